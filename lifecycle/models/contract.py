"""What every fit offers, whatever its model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from lifecycle.support.safe_text import SIMULATED

if TYPE_CHECKING:
    import matplotlib.figure

Figure: TypeAlias = "matplotlib.figure.Figure"  # what `plot` returns, named without loading matplotlib


class Fit(ABC):
    """An immutable result. What `summary`, `confint` and `plot` show is the inference that findings rest on."""

    @property
    @abstractmethod
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""

    @abstractmethod
    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """One row a term, with at least `term`, `estimate`, `lower` and `upper`."""

    @abstractmethod
    def coef(self) -> pd.Series:
        """The estimates, by name."""

    @abstractmethod
    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """`lower` and `upper`, named as in `coef`."""

    @abstractmethod
    def draws(self, n: int = 2000, *, seed: int = 1) -> Any:
        """Joint draws of the parameters: a table with one row a draw, or arrays whose `to_frame()` gives one."""

    @abstractmethod
    def caveats(self) -> tuple[str, ...]:
        """What a reader of the estimates has to know."""

    @abstractmethod
    def sanity(self) -> pd.DataFrame:
        """Checks of the fit: `check`, `ok` and, where one fails, a `message` with the remedy."""

    @abstractmethod
    def plot(self) -> Figure:
        """The fit's main figure."""

    @abstractmethod
    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        """The lines that head the summary, a title first, and its table of estimates."""

    def _notes(self) -> list[str]:
        sanity, caveats = self.sanity(), self.caveats()
        failed = [f"Check: {message}" for message in sanity.loc[~sanity["ok"], "message"] if message not in caveats]
        return [*caveats, *failed]

    def _text(self, heading: list[str], table: pd.DataFrame) -> str:
        return _plain_text(heading, table, self._notes(), self.simulated)

    def summary(self) -> str:
        """The model, its main estimates, every caveat and each failed check, for printing."""
        return self._text(*self._overview())

    def _repr_html_(self) -> str:
        return notebook_html(*self._overview(), self._notes(), self.simulated)


class Display(ABC):
    """Gives a result that is not a fit the same look, printed and in a notebook."""

    @abstractmethod
    def _display(self) -> tuple[Sequence[str], pd.DataFrame, Sequence[str], bool]:
        """The arguments of `notebook_html`."""

    def __str__(self) -> str:
        return _plain_text(*self._display())

    def _repr_html_(self) -> str:
        return notebook_html(*self._display())


def _plain_text(heading: Sequence[str], table: pd.DataFrame, notes: Sequence[str], simulated: bool) -> str:
    label = [SIMULATED] if simulated else []
    return "\n".join([*label, *heading, "", _printed(table).to_string(index=False), "", *notes]).rstrip()


def notebook_html(heading: Sequence[str], table: pd.DataFrame, notes: Sequence[str], simulated: bool) -> str:
    """The notebook display of any result. The first line of `heading` is its title; all text is escaped."""
    label = f"<p><em>{SIMULATED}</em></p>" if simulated else ""
    title, details = escape(heading[0]), escape("\n".join(heading[1:]))
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    # The classes keep a notebook from reading a `$` in a stock's name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{label}<p><strong>{title}</strong></p>'
        f"<pre>{details}</pre><ul>{items}</ul>{_printed(table).to_html(index=False, border=0)}</div>"
    )


def sanity_table(problems: Mapping[str, object]) -> pd.DataFrame:
    """From each check's name and its message, which is empty or false where the check passes."""
    rows = [(check, not problem, problem or "") for check, problem in problems.items()]
    return pd.DataFrame(rows, columns=["check", "ok", "message"])


def _printed(table: pd.DataFrame) -> pd.DataFrame:
    def cell(value: object) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, float):
            return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
        return str(value)

    return table.astype(object).map(cell)
