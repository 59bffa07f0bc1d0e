"""Which broods each stock has."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lifecycle.plots.canvas import COLOURS, GREY, new_figure


def coverage_figure(broods: pd.DataFrame) -> Figure:
    stocks = broods.sort_values([c for c in ("region", "stock") if c in broods])["stock"].unique()
    figure, (ax,) = new_figure(height=1.2 + 0.16 * len(stocks))
    row = broods["stock"].map({stock: i for i, stock in enumerate(stocks)}).to_numpy()
    counts = broods[["spawners", "recruits"]]
    incomplete = counts.isna().any(axis=1).to_numpy()
    zero = (counts == 0).any(axis=1).to_numpy() & ~incomplete
    for label, chosen, marker, face, edge in (
        ("Complete", ~incomplete & ~zero, "s", COLOURS[0], COLOURS[0]),
        ("0 spawners or recruits", zero, "X", COLOURS[1], COLOURS[1]),
        ("Incomplete", incomplete, "o", "none", GREY),
    ):
        if chosen.any():
            years = broods["brood_year"].to_numpy()[chosen]
            ax.scatter(years, row[chosen], 12, marker=marker, facecolors=face, edgecolors=edge, lw=0.6, label=label)
    ax.set_yticks(range(len(stocks)), [s if len(s) <= 42 else f"{s[:25]}…{s[-16:]}" for s in stocks], fontsize=7.5)
    ax.set(xlabel="Brood year", ylabel="Stock", ylim=(len(stocks) - 0.3, -0.7))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=8)
    return figure
