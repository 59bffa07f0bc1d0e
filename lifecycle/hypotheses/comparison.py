"""Ranking variants of the Delta and Alpha models. Only fits to the same rows can be ranked."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import StockFit

FREE_YEARS = "Delta form: a free effect for each year"


def compare_fits(fits: Mapping[str, StockFit], *, free_years: bool = False) -> pd.DataFrame:
    """AICc and BIC, their differences and weights, best first.

    A Delta fit holds downriver rows and an Alpha fit does not, so the two are never ranked together.
    `free_years` sets the Delta model's form for one region beside Alpha fits instead, on their rows.
    """
    if not fits:
        raise InputError("There are no fits to compare.")
    (first_name, first), *others = fits.items()
    for name, fit in others:
        if not same_rows(first, fit):
            raise InputError(
                f"'{first_name}' ({first!r}) and '{name}' ({fit!r}) were fitted to different rows, so AICc and "
                "BIC cannot rank them. Refit both to the same stocks and years."
            )
    rows = {name: fit.criteria() for name, fit in fits.items()}
    if free_years and isinstance(first, AlphaFit) and (criteria := first.free_year_criteria()):
        rows[FREE_YEARS] = criteria
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("variant").assign(n=first.n)
    for name in ("aicc", "bic"):
        if np.isinf(table[name]).all():
            raise InputError(f"{first!r} leaves too few degrees of freedom for AICc to rank fits. Add data.")
        table[f"delta_{name}"] = table[name] - table[name].min()
        table[f"{name}_weight"] = special.softmax(-table[f"delta_{name}"].to_numpy() / 2)
    return table.sort_values(["aicc", "bic"]).reset_index()


def same_rows(one: StockFit, other: StockFit) -> bool:
    columns = ["stock", "brood_year", "spawners", "recruits"]
    return bool(np.array_equal(one.data[columns].to_numpy(), other.data[columns].to_numpy()))


def variants(fit: DeltaFit | AlphaFit) -> dict[str, StockFit]:
    """The identified fits that differ from this one in one choice."""
    options, changes = fit.options, dict[str, dict[str, Any]]()
    if isinstance(fit, DeltaFit):
        changes["an a for each stock" if options["shared_a"] else "one shared a"] = {
            "shared_a": not options["shared_a"]
        }
        if options["dam_mortality"] != "none":
            changes["no dam term"] = {"dam_mortality": "none"}
        if options["mu_from"] is not None:
            changes["one constant mu"] = {
                "mu_from": None,
                "mu_periods": [(options["mu_from"], fit.years[-1])],
            }
    else:
        if "step" in fit.terms:
            changes["no step"] = {"step_from": None}
        if "inverse_flow" in fit.terms:
            changes["no flow or drift"] = {"climate": False}
        changes["no releases" if options["releases"] else "with releases"] = {"releases": not options["releases"]}
    found: dict[str, StockFit] = {}
    for name, change in changes.items():
        with suppress(InputError):  # a variant that these data cannot fit is no candidate
            found[name] = fit.refit(fit.data, **change)
    return {name: variant for name, variant in found.items() if same_rows(fit, variant)}
