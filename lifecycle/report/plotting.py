"""The look that every figure shares."""

import numpy as np
from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B6B6B"
WIDTH = 7.0  # inches: the text width of a printed page


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.2, *, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, np.ndarray]:
    """A page-wide figure, outside pyplot, and its axes as a flat array."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False).ravel()
    for ax in axes:
        ax.set_prop_cycle(color=COLOURS)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes
