"""Chilcote, Goodson & Falcy (2011). We lack their table of populations, so the slope is not refitted."""

from dataclasses import replace
from itertools import product

import pandas as pd

from lifecycle.hypotheses.populations.ancova import (
    CHILCOTE_MODELS,
    PUBLISHED_SLOPE,
    SHARE,
    design_columns,
    relative_performance,
)
from lifecycle.verify.claim import Claim

PAPER = "Chilcote et al. 2011"
_DEGREES_OF_FREEDOM = (12, 9, 8, 8, 7, 8, 9, 10, 9, 11, 6, 7)
_LEVELS: dict[str, tuple[object, ...]] = {
    SHARE: (0.0, 1.0),
    "dams": (0, 8),
    "species": ("Chinook", "coho", "steelhead"),
    "hatchery_type": ("integrated", "segregated"),
    "hatchery_legacy": ("short", "moderate", "long"),
    "hatchery_location": ("in", "out"),
}


def claims() -> list[Claim]:
    # The slope is printed to 0.005, which moves its exponential by 0.0006; 0.128 is itself rounded.
    ours = relative_performance(PUBLISHED_SLOPE)
    found = [Claim(f"{PAPER}, Results", "relative performance from the printed slope", 0.128, ours, 0.0012)]
    levels = pd.DataFrame(product(*_LEVELS.values()), columns=list(_LEVELS))
    for number, (terms, printed) in enumerate(zip(CHILCOTE_MODELS, _DEGREES_OF_FREEDOM, strict=True), 1):
        count = design_columns(terms, levels).shape[1] + 1
        found.append(Claim(f"{PAPER}, Table 2", f"parameters of model {number}, with sigma", printed, count, 0))
    return [replace(claim, kind="arithmetic") for claim in found]
