"""The limits that a study states of itself."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from lifecycle.errors import Overturning
from lifecycle.report.document import Report, Topic
from lifecycle.support.settings import Settings

_Subject = Literal[
    "unexplained",
    "hydrosystem",
    "releases",
    "actions",
    "populations",
    "curves",
    "yield",
    "effects",
    "forecast",
    "transport",
]


class Caveat(Settings):
    text: str
    about: _Subject | None = None  # the answer that it could change
    overturns: bool = False  # whether it could reverse that answer


def _text_or_table(caveat: object) -> str | Caveat:
    return caveat if isinstance(caveat, str) else Caveat.model_validate(caveat)


Caveats = tuple[Annotated[str | Caveat, BeforeValidator(_text_or_table)], ...]


def add_caveats(report: Report, caveats: Caveats, *usual: Topic) -> None:
    """`usual` is the topic of those that name none."""
    for given in caveats:
        caveat = Caveat(text=given) if isinstance(given, str) else given
        topics = (Topic[caveat.about.upper()],) if caveat.about else usual
        report.limit([Overturning(caveat.text) if caveat.overturns else caveat.text], *topics)
