"""The part of a fit that follows from its draws alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.errors import caution
from lifecycle.models.bayes.diagnostics import Diagnostics, Estimates, interval
from lifecycle.models.contract import Fit, sanity_table
from lifecycle.support.limits import check_count
from lifecycle.support.seeds import check_seed


@dataclass(frozen=True, eq=False, repr=False)
class BayesFit(Fit):
    """Estimates are medians with central credible intervals. If the chains failed, every table warns of it."""

    name: str
    _estimates: Estimates
    _problems: Mapping[str, list[str]]  # each of the model's own checks, and its messages if it fails

    @property
    def diagnostics(self) -> Diagnostics:
        """The worst R-hat and effective sample size, and the divergences. Print it for the verdict."""
        return self._estimates.diagnostics

    @property
    def converged(self) -> bool:
        """Whether the chains passed every diagnostic. If not, do not quote the estimates."""
        return self.diagnostics.converged

    def _flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table, with a warning if the chains failed."""
        if not self.converged:
            caution(str(self.diagnostics))
        return table

    def _table(self, level: float = 0.95) -> pd.DataFrame:
        table = pd.DataFrame({"term": name} | interval(values, level) for name, values in self._estimates.terms.items())
        return table.join(self._estimates.parameters[["ess", "rhat"]])

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """Each `term`'s `median` (also as `estimate`), `lower` and `upper` at `level`, bulk `ess` and `rhat`."""
        table = self._table(level)
        return self._flagged(table.assign(estimate=table["median"]))

    def coef(self) -> pd.Series:
        """The posterior medians, by term."""
        return self._flagged(self._table()).set_index("term")["median"].rename("estimate")

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """`lower` and `upper` of the central credible interval at `level`, by term."""
        return self._flagged(self._table(level)).set_index("term")[["lower", "upper"]]

    def states(self) -> pd.DataFrame:
        """Each `quantity` that the model estimates year by year, with `median`, 95% interval, `ess` and `rhat`."""
        return self._flagged(self._estimates.states.copy())

    def draws(self, n: int | None = None, *, seed: int | None = None) -> pd.DataFrame:
        """A column for each term and a row for each draw: all, chain after chain, or `n` picked at random by `seed`."""
        table = pd.DataFrame({name: values.ravel() for name, values in self._estimates.terms.items()})
        if n is None and seed is None:
            return self._flagged(table)
        if n is None:
            n = len(table)
        if seed is None:
            seed = 1
        n = check_count("n, out of the draws that the sampler kept,", n, 1, len(table))
        rng = np.random.default_rng(check_seed(seed))
        return self._flagged(table.sample(n, random_state=rng, ignore_index=True))

    def sanity(self) -> pd.DataFrame:
        """Convergence, then the model's own checks: `check`, `ok` and, where one fails, a `message`."""
        return sanity_table({check: " ".join(texts) for check, texts in self._checks().items()})

    def caveats(self) -> tuple[str, ...]:
        """What a reader of the estimates has to know. A failure to converge comes first."""
        return tuple(text for texts in self._checks().values() for text in texts)

    def _checks(self) -> dict[str, list[str]]:
        """Each check, with its messages if it fails."""
        failures = []
        if not self.converged:
            failures.append(str(self.diagnostics))
        return {"chains converged": failures, **self._problems}

    def _notes(self) -> list[str]:
        return [text for text in self.caveats() if text != str(self.diagnostics)]

    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        heading = [self._title(), str(self.diagnostics)]
        if not self.converged:
            heading.reverse()  # the failure comes first
        table = self._table().round({"ess": 0})
        return heading, table.assign(rhat=table["rhat"].map("{:.3f}".format))

    def _title(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return self.summary()
