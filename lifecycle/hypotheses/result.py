"""What the results of all tests of yearly series share."""

from __future__ import annotations

from typing import Any, Literal, Self

from lifecycle.hypotheses.pairs import Pair
from lifecycle.models.contract import Figure


class YearlyTest:
    # A slot, so that `vars` and `asdict` of a result give its numbers alone.
    __slots__ = ("_pair",)
    _pair: Pair

    def about(self, pair: Pair) -> Self:
        """Remember the series that were tested, to plot them."""
        object.__setattr__(self, "_pair", pair)
        return self

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        self.__dict__.update(state[0])
        self.about(state[1]["_pair"])

    def plot(self, kind: Literal["series", "scatter"] = "series") -> Figure:
        """The series by year, as given and with their trend removed; or y against x, as they were tested."""
        from lifecycle import display

        return display.association_plots.tested_pair(self._pair, kind, getattr(self, "slope", None))
