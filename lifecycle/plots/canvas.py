"""The look that every figure shares, and its conversion to a picture."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from lifecycle.support.safe_text import SIMULATED, printable

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#6B6B6B"
WIDTH = 7.0  # inches: the text width of a printed page
DPI = 160
_BANNER_HEIGHT = 0.22
_BANNER_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "weight": "bold", "color": "#7A3E00"}


class _PlainLog(ticker.Formatter):
    """Labels the same ticks as Matplotlib's own formatter, as 0.1 and 1,000 in place of markup."""

    def __init__(self, chooser: ticker.Formatter) -> None:
        self.chooser = chooser

    def set_locs(self, locs: Sequence[float]) -> None:
        self.chooser.set_locs(list(locs))

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{x:,.7g}") if self.chooser(x, pos) else ""


@contextmanager
def _literal_text(figure: Figure) -> Iterator[None]:
    """Turn off math markup, both in the text so far and in the ticks that drawing will create."""
    with mpl.rc_context({"text.parse_math": False, "text.usetex": False}):
        for ax in figure.axes:
            for ticks in (ax.xaxis.major, ax.xaxis.minor, ax.yaxis.major, ax.yaxis.minor):
                if isinstance(ticks.formatter, ticker.LogFormatterMathtext | ticker.LogitFormatter):
                    ticks.formatter = _PlainLog(ticks.formatter)
                elif isinstance(ticks.formatter, ticker.ScalarFormatter):
                    ticks.formatter.set_useMathText(False)
                    ticks.formatter.set_useOffset(False)  # or years read as 0.5 + 1.99e3
        for text in figure.findobj(Text):
            text.set_parse_math(False)
            text.set_usetex(False)
            text.set_text(printable(text.get_text()))
        yield


class _LiteralFigure(Figure):
    """Draws every label as written, so that a `$` in a stock's name is a dollar sign."""

    def draw(self, renderer: Any) -> None:
        with _literal_text(self):
            super().draw(renderer)

    def show(self, warn: bool = True) -> None:
        """Open a window. Until now the figure was outside pyplot, which would otherwise keep every one alive."""
        from matplotlib import pyplot

        pyplot.figure(FigureClass=cast(Any, lambda **_: self))
        pyplot.show()

    def _repr_png_(self) -> bytes:
        return to_png(self)


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.2, *, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, np.ndarray]:
    """A page-wide figure, outside pyplot, and its axes as a flat array. Labels are never markup."""
    figure = _LiteralFigure(figsize=(WIDTH, height), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False).ravel()
    for ax in axes:
        ax.set_prop_cycle(color=COLOURS)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def labelled(figure: Figure, simulated: bool) -> Figure:
    """The figure, under a line that says so if its data are simulated. Reports use the banner of `to_png`."""
    return headed_by(figure, "SIMULATED DATA") if simulated else figure


def headed_by(figure: Figure, line: str) -> Figure:
    """The figure, made taller to hold a line of warning above all that it has."""
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + _BANNER_HEIGHT)
    below = height / (height + _BANNER_HEIGHT)
    layout = cast(Any, figure.get_layout_engine())
    layout.set(rect=(0, 0, 1, layout.get()["rect"][3] * below))
    for legend in figure.legends:  # an upper one hangs from the top of the figure, not of the layout
        if legend.get_window_extent().y0 > figure.bbox.height / 2:
            # Padding, in font sizes, because the layout keeps no room for a legend that has been given an anchor.
            legend.borderaxespad += 72 * _BANNER_HEIGHT / legend.prop.get_size_in_points()
    for earlier in (text for text in figure.texts if text.get_gid() == "banner"):
        earlier.set_y(earlier.get_position()[1] * below)
    figure.text(0.5, (1 + below) / 2, line, gid="banner", **_BANNER_TEXT)
    return figure


def to_png(figure: Figure, *, simulated: bool = False) -> bytes:
    """The figure as a PNG file, under a banner if its data are simulated."""
    picture = _draw(figure)
    notes = PngInfo()
    if simulated:
        banner = _banner(picture.width)
        stamped = Image.new("RGB", (picture.width, picture.height + banner.height))
        stamped.paste(banner)
        stamped.paste(picture, (0, banner.height))
        picture = stamped
        notes.add_text("Warning", SIMULATED)
    file = io.BytesIO()
    picture.save(file, "png", dpi=(DPI, DPI), pnginfo=notes)
    return file.getvalue()


def _draw(figure: Figure) -> Image.Image:
    """Lays out once and draws once, where savefig would do each twice."""
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    with _literal_text(figure), _laid_out(figure):
        ink, frame = figure.get_tightbbox(canvas.get_renderer()), figure.bbox_inches
        if frame.contains(*ink.min) and frame.contains(*ink.max):
            Figure.draw(figure, canvas.get_renderer())
            return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        file = io.BytesIO()  # a long label runs over the edge: enlarge the picture to hold it
        figure.savefig(file, format="png", dpi=DPI, bbox_inches=ink.padded(0.05), pil_kwargs={"compress_level": 0})
        return Image.open(file).convert("RGB")


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    if (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(layout)


@cache
def _banner(pixels: int) -> Image.Image:
    figure = Figure(figsize=(pixels / DPI + 0.01, _BANNER_HEIGHT), facecolor="#FFF1D6")
    figure.text(0.5, 0.45, "SIMULATED DATA", **_BANNER_TEXT)
    return _draw(figure)
