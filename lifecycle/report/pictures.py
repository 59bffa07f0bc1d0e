"""A report's figures as pictures, each drawn once, by whichever worker is free."""

import warnings
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import matplotlib.style

from lifecycle.plots.canvas import to_png
from lifecycle.report.document import Figure, Report
from lifecycle.support import workers


class Picture(NamedTuple):
    png: bytes
    lacks_glyphs: bool
    too_crowded: bool

    def captioned(self, caption: str) -> str:
        lacking = " A box in a label stands for a character that the figure's font lacks."
        return caption + lacking if self.lacks_glyphs else caption


def start_drawing(report: Report) -> list[workers.Job[Picture]]:
    """Hand the figures so far to the workers, to draw while the run goes on."""
    blocks = [block for section in report.sections for block in section.blocks]
    blocks += [answer.figure for answer in report.opening_answers() if answer.figure]
    return [_job(block, report.simulated) for block in blocks if isinstance(block, Figure)]


def finish_drawing(report: Report) -> None:
    workers.gather(start_drawing(report), "figures")


def drawn(figure: Figure, simulated: bool) -> Picture:
    return _job(figure, simulated).result()


def _job(figure: Figure, simulated: bool) -> workers.Job[Picture]:
    if simulated not in figure.drawings:
        bare = replace(figure)  # without its drawings
        figure.drawings[simulated] = workers.current().submit(partial(_draw, bare, simulated), later=True)
    return figure.drawings[simulated]


def _draw(figure: Figure, simulated: bool) -> Picture:
    with matplotlib.style.context("default"):  # a worker would not have the style that the user's script has set
        built = figure.built()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            png = to_png(built, simulated=simulated)
    said = " ".join(str(warning.message) for warning in caught)
    return Picture(png, lacks_glyphs="missing from" in said, too_crowded="collapsed to zero" in said)
