"""Lines of evidence side by side: a row for each, with its estimate and interval drawn and written."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lifecycle.plots.canvas import COLOURS, GREY, WIDTH, new_figure

_ROW, _HEAD, _TICKS, _DIRECTIONS = 0.175, 0.19, 0.17, 0.12  # inches
_LETTER = 0.06  # inches, at _SIZE
_SIZE = 7.5
_LONGEST_LABELS = (56, 42)  # letters on one line, beside one scale and beside more


class Mark(NamedTuple):
    """An estimate with its interval, and the same in words. Without an estimate, the words say why."""

    words: str
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    hollow: bool = False
    dotted: bool = False


class GroupTitle(str):
    """A label that heads the rows below it. It sets apart estimates of different quantities."""


class Scale(NamedTuple):
    """One column of the figure. An interval that goes beyond `limits` ends in an arrow."""

    title: str
    marks: Sequence[Mark]
    tick: str = "{:+g}%"
    reference: float | None = 0.0
    limits: tuple[float, float] = (-100, 100)
    directions: tuple[str, str] | None = None  # what left and right of 0 mean

    @property
    def has_arrow(self) -> bool:
        return any(mark.lower < self.limits[0] or mark.upper > self.limits[1] for mark in self.marks)


def side_by_side(
    labels: Sequence[str], scales: Sequence[Scale], lead: int | None = None, room_above: float = 0
) -> Figure:
    """Row `lead` stands out. Placed by hand, so that the height is known before it is drawn."""
    foot = _TICKS + (_DIRECTIONS if any(scale.directions for scale in scales) else 0)
    head = _HEAD + room_above
    height = head + _ROW * len(labels) + foot
    figure, axes = new_figure(1, len(scales), height=height)
    figure.set_layout_engine("none")
    letters = _LONGEST_LABELS[len(scales) > 1]
    longest = max(len(label) for label in labels if not isinstance(label, GroupTitle))
    left = 0.15 + _LETTER * min(longest, letters)
    room = (WIDTH - left) / len(scales)
    for number, (ax, scale) in enumerate(zip(axes, scales, strict=True)):
        words = 0.3 + _LETTER * max((len(mark.words) for mark in scale.marks if np.isfinite(mark.estimate)), default=0)
        drawn = max(room - words, room / 3)
        ax.set_position(((left + number * room) / WIDTH, foot / height, drawn / WIDTH, _ROW * len(labels) / height))
        _draw_scale(ax, scale, lead)
    for row, label in enumerate(labels):
        middle = 1 - (head + _ROW * (row + 0.5)) / height
        if isinstance(label, GroupTitle):
            _draw_group_title(figure, label, middle, _ROW / height)
            continue
        text = fill(label, letters)
        look: dict[str, Any] = {"size": _SIZE, "color": COLOURS[1] if row == lead else "black"}
        if "\n" in text:
            text, look["size"] = fill(label, letters + 6, max_lines=2, placeholder="…"), 6.3
        figure.text(0.003, middle, text, va="center", linespacing=0.95, **look)
    return figure


def _draw_group_title(figure: Figure, title: str, middle: float, height: float) -> None:
    """On a band across the whole figure, which cuts the scale in two."""
    figure.add_artist(Rectangle((0, middle - 0.45 * height), 1, 0.9 * height, color="#E8EEF3", linewidth=0))
    figure.text(0.003, middle, fill(title, 115, max_lines=1, placeholder="…"), va="center", size=_SIZE, weight="bold")


def _draw_scale(ax: Axes, scale: Scale, lead: int | None) -> None:
    low, high = _extent(scale)
    for row, mark in enumerate(scale.marks):
        colour, beside = COLOURS[1] if row == lead else COLOURS[0], ax.get_yaxis_transform()
        if not np.isfinite(mark.estimate):
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            ax.text(0, row, mark.words, transform=beside, va="center", size=7, color=GREY, style="italic", bbox=backing)
            continue
        ends = np.clip([mark.lower, mark.upper], low, high)
        ax.plot(ends, [row, row], color=colour, linewidth=1.4, linestyle=":" if mark.dotted else "-")
        for end, beyond, arrow in ((low, mark.lower < low, "<"), (high, mark.upper > high, ">")):
            if beyond:
                ax.plot(end, row, arrow, color=colour, markersize=3.5, clip_on=False)
        if low <= mark.estimate <= high:
            face = "white" if mark.hollow else colour
            ax.plot(mark.estimate, row, "o", color=colour, markerfacecolor=face, markersize=4.5, clip_on=False)
        ax.annotate(mark.words, (1, row), (5, 0), xycoords=beside, textcoords="offset points", va="center", size=_SIZE)
    if not any(np.isfinite(mark.estimate) for mark in scale.marks):
        ax.set_axis_off()
    elif scale.reference is not None:
        ax.axvline(scale.reference, color=GREY, linewidth=0.7, zorder=0)
    ax.set(xlim=(low, high), ylim=(len(scale.marks) - 0.5, -0.5), yticks=[])
    ax.set_title(scale.title, loc="left", size=_SIZE, weight="bold", pad=3)
    ax.xaxis.set_major_locator(MaxNLocator(max(2, int(ax.get_position().width * WIDTH / 0.5)), steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: scale.tick.format(x).replace("-", "−") if x else "0"))
    ax.tick_params(labelsize=6.5, length=2, pad=1.5)
    ax.spines["left"].set_visible(False)
    if scale.directions:
        _label_directions(ax, *scale.directions)


def _label_directions(ax: Axes, left: str, right: str) -> None:
    look: dict[str, Any] = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points", "size": 7}
    ax.annotate(f"← {left}", (0, 0), (-4, -18), ha="right", **look)
    ax.annotate(f"{right} →", (0, 0), (4, -18), ha="left", **look)


def _extent(scale: Scale) -> tuple[float, float]:
    values = np.array([[mark.estimate, mark.lower, mark.upper] for mark in scale.marks]).ravel()
    values = np.append(values, [] if scale.reference is None else scale.reference)
    values = np.clip(values[np.isfinite(values)], *scale.limits)
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    margin = 0.06 * (high - low or abs(high) or 1)
    return max(low - margin, scale.limits[0]), min(high + margin, scale.limits[1])
