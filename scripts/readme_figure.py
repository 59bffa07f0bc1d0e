"""Draw the README's figure from a run of the Snake River study: python scripts/readme_figure.py RESULTS [FILE.png]."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from lifecycle.plots.canvas import COLOURS, GREY, new_figure, to_png

PICTURE = Path(__file__).resolve().parent.parent / "docs/snake_river.png"
TICKS = {0.25: "75% lower", 0.5: "50% lower", 1: "the same", 2: "twice", 4: "four times"}


def draw(gaps: pd.DataFrame) -> Figure:
    # Only the study's own estimates have intervals; the other rows are published tables.
    gaps = gaps[(gaps["measure"] == "unexplained") & (gaps["bounds"] == "95% interval")]
    ratios = 1 + gaps[["percent_estimate", "percent_lower", "percent_upper"]].to_numpy() / 100
    figure, (ax,) = new_figure(height=0.9 + 0.38 * len(gaps))
    for row, (line, (estimate, lower, upper)) in enumerate(zip(gaps["line"], ratios, strict=True)):
        colour = COLOURS[1] if line.startswith("Tagged") else COLOURS[0]
        ax.plot([lower, upper], [row, row], color=colour, linewidth=2)
        ax.plot(estimate, row, "o", color=colour)
    ax.axvline(1, color=GREY, linewidth=0.8, zorder=0)
    ax.set_xscale("log")
    ax.set_xticks(list(TICKS), list(TICKS.values()))
    ax.set_yticks(range(len(gaps)), gaps["line"] + "\nbroods " + gaps["brood_years"])
    ax.set_ylim(len(gaps) - 0.5, -0.5)
    ax.minorticks_off()
    ax.tick_params(labelsize=9, left=False)
    ax.spines["left"].set_visible(False)
    ax.set_xlabel("Survival beside that of downriver stocks, with 95% intervals", size=9)
    figure.suptitle("Snake River Chinook: the gap that passage through the dams leaves unexplained", size=10.5)
    return figure


def main(results: str, picture: str | Path = PICTURE) -> None:
    gaps = pd.read_csv(Path(results, "tables/unexplained_mortality.csv"))
    Path(picture).write_bytes(to_png(draw(gaps)))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
