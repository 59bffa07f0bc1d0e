"""The scores of a rolling hindcast."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle.errors import check_choice, listing
from lifecycle.models.contract import Figure, notebook_html
from lifecycle.stats.scores import crps

NAIVE = "naive"
RICKER = "ricker"
# A refit only has to place a wide forecast, so it is held to less than a fit whose estimates are quoted.
REFIT_RHAT = 1.1
REFIT_DIVERGENT = 0.01
_CASE = ["cut_off", "lead", "stock"]


@dataclass(frozen=True, eq=False)
class RollingHindcast:
    """What `rolling_hindcast` returns; its help has an example.

    Forecasts are scored on ln(natural-origin spawners + 1). `crps` is like a mean absolute error that also charges
    for intervals that are too wide or too narrow: lower is better.

    Attributes
    ----------
    method : str
        The model's name in the tables, beside "naive" and "ricker": "delta", "alpha", "basin", "curve" or "ipm".
    notes : tuple of str
        What was taken as known, and what had to be changed to fit the early years.
    simulated : bool
        Whether the data were marked as simulated.
    """

    method: str
    notes: tuple[str, ...]
    simulated: bool
    _scores: pd.DataFrame
    _refits: pd.DataFrame
    _excluded: pd.DataFrame

    @property
    def cut_offs(self) -> tuple[int, ...]:
        """The last year of data in each refit."""
        return tuple(self._refits["cut_off"].tolist())

    @property
    def unsettled(self) -> tuple[int, ...]:
        """The cut-offs whose refit has an R-hat of 1.1, or 1% of its draws divergent. If any, quote no score."""
        refits = self._refits
        if "rhat" not in refits:
            return ()
        return tuple(int(row.cut_off) for row in refits.itertuples() if not passes(row.rhat, row.divergent))

    def __repr__(self) -> str:
        return f"Rolling hindcast ({self.method}) from {listing(self.cut_offs, most=12)}"

    def _repr_html_(self) -> str:
        from lifecycle import display

        notes = [display.skill_words.finding({self.method: self}).text, *self.notes]
        return notebook_html([repr(self)], self.comparison(), notes, self.simulated)

    def plot(self) -> Figure:
        """Each method's CRPS by lead and by cut-off, and the coverage of its 90% intervals by lead."""
        from lifecycle import display

        return display.labelled(display.skill_plots.skill_curves({self.method: self.skill()}), self.simulated)

    def scores(self) -> pd.DataFrame:
        """Each count beside each method's median and 90% interval, with the `crps` and whether it fell `inside`."""
        return self._scores.copy()

    def skill(self) -> pd.DataFrame:
        """For each `cut_off`, `lead` and `method`: the `n` counts, their mean `crps`, and `coverage_90`."""
        groups = self._scores.groupby(["cut_off", "lead", "method"])
        return groups.agg(n=("crps", "size"), crps=("crps", "mean"), coverage_90=("inside", "mean")).reset_index()

    def comparison(self, by: Literal["lead", "cut_off", "stock"] | None = None) -> pd.DataFrame:
        """The model beside each `baseline`, on the counts that both forecast.

        Parameters
        ----------
        by : {"lead", "cut_off", "stock"}, optional
            Give a row for each. By default all are pooled.

        Returns
        -------
        DataFrame
            `n`, `crps`, `baseline_crps`, `coverage_90`, `baseline_coverage_90`, and `gain`: the share by which the
            model's CRPS is below the baseline's.
        """
        check_choice("grouping", by, [None, *_CASE])
        scores = self._scores[[*_CASE, "method", "crps", "inside"]]
        ours = scores["method"] == self.method
        pairs = scores[~ours].rename(columns={"method": "baseline"}).merge(scores[ours], on=_CASE, suffixes=("_it", ""))
        table = pairs.groupby(["baseline", by] if by else "baseline").agg(
            n=("crps", "size"),
            crps=("crps", "mean"),
            baseline_crps=("crps_it", "mean"),
            coverage_90=("inside", "mean"),
            baseline_coverage_90=("inside_it", "mean"),
        )
        return table.assign(gain=1 - table["crps"] / table["baseline_crps"]).reset_index()

    def refits(self) -> pd.DataFrame:
        """By `cut_off`, the `stocks`; if sampled, the worst `rhat` and `ess`, the share `divergent`, and `draws`."""
        return self._refits.copy()

    def excluded(self) -> pd.DataFrame:
        """Each `cut_off`, `method` and `stock` that was not scored, with the `reason`."""
        return self._excluded.copy()


def passes(rhat: float, divergent: float) -> bool:
    """Whether a refit's chains are good enough to score."""
    return rhat < REFIT_RHAT and divergent < REFIT_DIVERGENT


def score(logs: np.ndarray, counts: pd.Series) -> pd.DataFrame:
    """Draws of ln(spawners + 1), as stock x draw, against one year's counts by stock. A blank in either is dropped."""
    seen = np.log1p(counts.to_numpy(float))
    lower, median, upper = np.quantile(logs, [0.05, 0.5, 0.95], axis=-1)
    fish = {name: np.expm1(level).clip(0) for name, level in {"q05": lower, "q50": median, "q95": upper}.items()}
    table = pd.DataFrame({"stock": counts.index, "observed": counts.to_numpy(float), **fish})
    return table.assign(crps=crps(logs, seen), inside=(lower <= seen) & (seen <= upper)).dropna(subset="crps")
