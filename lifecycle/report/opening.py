"""The opening page: which answers it holds, and how they are made to fit."""

import io
from dataclasses import dataclass
from math import ceil

from PIL import Image

from lifecycle.plots.canvas import WIDTH
from lifecycle.report.document import Answer, Report
from lifecycle.report.pictures import drawn

# In inches, and a little more than report.css and word.py take, on Letter or A4 paper.
_PAGE, _BANNER, _ROUND_AN_ANSWER = 9.35, 0.35, 0.22
_TYPE = {  # letters in a line, and its height
    "title": (68, 0.27),
    "question": (88, 0.19),
    "answer": (104, 0.17),
    "small": (130, 0.15),
    "note": (150, 0.135),
}
_SMALLEST_FIGURE = 0.5  # of its own size
_FIRST_DOUBLE_WIDTH = "\u2e80"  # where Chinese, Japanese and Korean characters begin


@dataclass(frozen=True)
class PlacedAnswer:
    question: str
    text: str
    rating: str
    reasons: str
    stem: str = ""  # of the figure, if there is one
    png: bytes = b""
    caption: str = ""


@dataclass(frozen=True)
class Opening:
    answers: list[PlacedAnswer]
    note: str
    has_description: bool  # otherwise it starts the next page
    figure_width: float  # in inches


def open_with(report: Report, note: str) -> Opening:
    """To fit, the description moves on, and then the figures shrink."""
    chosen = report.opening_answers()
    answers = [_place(answer, number, report.simulated) for number, answer in enumerate(chosen, start=1)]
    room = _PAGE - _height(report.title, "title") - _height(note, "note") - sum(map(_height_of_text, answers))
    if report.simulated:
        room -= _BANNER
    sizes = (Image.open(io.BytesIO(answer.png)).size for answer in answers if answer.png)
    figures = sum(WIDTH * height / width for width, height in sizes)
    has_description = not answers or figures + _height(report.description, "small") <= room
    share = min(1.0, max(room / figures, _SMALLEST_FIGURE)) if figures else 1.0
    return Opening(answers, note, has_description, share * WIDTH)


def _place(answer: Answer, number: int, simulated: bool) -> PlacedAnswer:
    words = answer.question, answer.text, f"How far to trust it: {answer.trust}.", _in_order(answer.reasons)
    if not answer.reasons:  # the answer is that there is none, and has said why
        words = answer.question, answer.text, "", ""
    if answer.figure is None:
        return PlacedAnswer(*words)
    picture = drawn(answer.figure, simulated)
    return PlacedAnswer(*words, f"answer_{number}", picture.png, picture.captioned(answer.figure.caption))


def _in_order(reasons: tuple[str, ...]) -> str:
    if len(reasons) == 1:
        return reasons[0]
    return " ".join(f"({number}) {reason}" for number, reason in enumerate(reasons, start=1))


def _height_of_text(answer: PlacedAnswer) -> float:
    pieces = {"question": answer.question, "answer": answer.text, "note": answer.caption}
    pieces["small"] = answer.rating + answer.reasons
    return _ROUND_AN_ANSWER + sum(_height(text, style) for style, text in pieces.items())


def _height(text: str, style: str) -> float:
    letters, line = _TYPE[style]
    capitals, double_width = sum(map(str.isupper, text)), sum(letter >= _FIRST_DOUBLE_WIDTH for letter in text)
    return line * ceil((len(text) + 0.4 * capitals + double_width) / letters)
