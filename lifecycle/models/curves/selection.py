"""Several candidates fitted to the same rows: ranking, averaging and forecast skill."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, check_choice
from lifecycle.models.contract import Display, Figure
from lifecycle.models.curves import averaging
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.data import StockData
from lifecycle.models.curves.estimate import estimate
from lifecycle.models.curves.reference import drawn_points, pooled_table, without_yield
from lifecycle.models.curves.result import DRAWS, CurveFit
from lifecycle.models.curves.terms import RESERVED
from lifecycle.models.curves.validation import leave_future_out
from lifecycle.stats.criteria import differences, model_weights
from lifecycle.support.limits import check_count, is_whole


@dataclass(frozen=True, eq=False)
class CurveSet(Display):
    """Fits to the same rows, as `compare_curves` returns them. You can also make one of your own fits.

    Parameters
    ----------
    fits : sequence of CurveFit
        Fits to different rows or units are refused.
    criterion : str
        Rank and weight them by "aicc" or "bic".
    failures : tuple of (str, str)
        The label of each model that could not be fitted, and the reason.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import CurveSet, fit_curve
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> fits = CurveSet([fit_curve(made_up, "density-independent"), fit_curve(made_up, "ricker")])
    >>> fits.ranking()["model"].tolist()
    ['Ricker', 'Density-independent']
    """

    fits: Sequence[CurveFit]
    criterion: str = "aicc"
    failures: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        check_choice("criterion", self.criterion, ("aicc", "bic"))
        object.__setattr__(self, "fits", tuple(self.fits))
        if not self.fits:
            raise InputError("There are no fits to compare. Give at least one.")
        first = self.fits[0]
        for fit in self.fits[1:]:
            if not fit._estimate.data.same_rows(first._estimate.data):
                raise InputError(
                    f"{first.candidate.label} ({first.n} broods) and {fit.candidate.label} ({fit.n} broods) "
                    "were fitted to different rows or units, so they cannot be ranked together. "
                    "Use compare_curves, which fits every model to the rows that all can use."
                )

    def __repr__(self) -> str:
        return f"<CurveSet: {len(self.fits)} fits to {self.fits[0].stock}; see .ranking()>"

    @property
    def simulated(self) -> bool:
        """Whether the table was marked as simulated."""
        return self.fits[0].simulated

    def plot(self, kind: Literal["curve", "likelihood", "yield", "walk"] = "curve") -> Figure:
        """The leading fits together, in the kinds of `CurveFit.plot`."""
        from lifecycle import display

        return display.curve_plots.plot_fits(self.leaders(), kind)

    def _display(self) -> tuple[list[str], pd.DataFrame, Sequence[str], bool]:
        table = self.ranking()[["model", "parameters", f"delta_{self.criterion}", f"{self.criterion}_weight", "note"]]
        heading = [f"{self.fits[0].stock}: {len(table)} models of {self.fits[0].n} broods"]
        notes = [f"{fit.candidate.label}: {caveat}" for fit in self.leaders() for caveat in fit.caveats()]
        return heading, table.round(3), notes, self.simulated

    @property
    def best(self) -> CurveFit:
        """The fit that ranks first."""
        return self.fits[int(np.nanargmin(self._usable_scores()))]

    def leaders(self) -> list[CurveFit]:
        """The best fit of each kind of curve, best first, and then the best unranked random walk."""
        order = np.argsort(self._scores(self.criterion), kind="stable").tolist()
        found: dict[str, CurveFit] = {}
        for fit in (self.fits[i] for i in order if not self._walks_apart(self.fits[i])):
            found.setdefault(fit.candidate.model, fit)
        walks = sorted(filter(self._walks_apart, self.fits), key=lambda fit: fit.bic)
        return [*found.values(), *walks[:1]]

    def ranking(self) -> pd.DataFrame:
        """AICc and BIC with their differences and weights, best first."""
        table = pd.DataFrame([(f.candidate.label, f.n, f.parameters) for f in self.fits])
        table.columns = ["model", "n", "parameters"]
        for name in ("aicc", "bic"):
            scores = self._scores(name)
            table[name], table[f"delta_{name}"] = scores, differences(scores)
            table[f"{name}_weight"] = model_weights(scores)
        table["note"] = [self._why_unranked(f) or ("ridge or boundary" if f.identification else "") for f in self.fits]
        failed = pd.DataFrame(list(self.failures), columns=["model", "note"])
        table = table.sort_values(self.criterion, kind="stable")
        return pd.concat([table, failed] if self.failures else [table], ignore_index=True)

    def average(self, *, within: float | None = None, level: float = 0.95) -> pd.DataFrame:
        """Each term averaged within each kind of curve, with its unconditional SE and interval.

        `within=2` keeps the models within 2 of that kind's best. A model without a term counts it as 0.
        """
        tables = [averaging.average_terms(*family, level) for family in self._families(within)]
        return pd.concat(tables, ignore_index=True)

    def productivity(
        self, scenarios: Sequence[Mapping[str, float]], *, within: float | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Averaged alpha at each scenario's covariate values, and its `ratio` to the first scenario's."""
        tables = [averaging.productivity(*family, scenarios, level) for family in self._families(within)]
        return pd.concat(tables, ignore_index=True)

    def reference_points(
        self,
        *,
        level: float = 0.95,
        draws: int = DRAWS,
        seed: int = 1,
        period: str | None = None,
        at: Mapping[str, float] | None = None,
        basis: str = "median",
        survival: float | None = None,
    ) -> pd.DataFrame:
        """Medians and intervals of every model's draws, pooled in proportion to the models' weights.

        `period`, `at`, `basis` and `survival` say which curve is meant, as for a `CurveFit`.
        """
        if is_whole(seed):
            seed = int(seed)  # a NumPy integer can overflow when it is added to
        stage = self.fits[0].stage
        survival = stage.survival_or(survival)
        weights = np.nan_to_num(model_weights(self._usable_scores()))
        counts = np.diff(np.round(np.cumsum([0, *weights]) * check_count("draws", draws))).astype(int)
        parts = [
            drawn_points(
                fit.candidate.model, fit._shape(fit._refits(count, seed + i), period, at, basis, survival or 1)
            )
            for i, (fit, count) in enumerate(zip(self.fits, counts, strict=True))
            if count
        ]
        table = pooled_table(parts, level).assign(basis=basis)
        return table if survival else without_yield(table, stage.why_no_yield)

    def validate(self, *, min_broods: int = 10, horizon: int = 1) -> pd.DataFrame:
        """Leave-future-out skill: each brood is forecast from those at least `horizon` years earlier."""
        return leave_future_out([fit._estimate for fit in self.fits], min_broods, horizon)

    def _walks_apart(self, fit: CurveFit) -> bool:
        mixed = any(other.candidate.process != "random-walk" for other in self.fits)
        return mixed and fit.candidate.process == "random-walk"

    def _scores(self, criterion: str) -> np.ndarray:
        """Beside additive errors, a likelihood of ln(recruits) is converted to one of recruits."""
        mixed = len({fit.candidate.errors for fit in self.fits}) > 1
        shift = 2 * np.log(self.fits[0]._estimate.data.recruits).sum() if mixed else 0
        scores = [getattr(fit, criterion) + (shift if fit.noise.lognormal else 0) for fit in self.fits]
        return np.where([self._walks_apart(fit) for fit in self.fits], np.nan, scores)

    def _usable_scores(self) -> np.ndarray:
        scores = self._scores(self.criterion) if len(self.fits) > 1 else np.zeros(1)
        if np.isnan(scores).all():
            raise NotIdentifiedError(
                f"{self.fits[0].stock} has {self.fits[0].n} broods, too few for the AICc of any of these "
                "models. Add years, fit one model, or rank by BIC."
            )
        return scores

    def _why_unranked(self, fit: CurveFit) -> str:
        if self._walks_apart(fit):
            return "not ranked: a random walk's likelihood is of another kind; compare forecasts"
        return "too few broods for AICc" if np.isnan(fit.aicc) else ""

    def _families(self, within: float | None) -> Iterator[tuple[list[CurveFit], np.ndarray]]:
        """Alpha and beta mean different things in different curves, so each kind is averaged apart."""
        if within is not None and not within > 0:
            raise InputError(f"within is {within}. Give a difference above 0, as in 2.")
        scores = self._usable_scores()
        models = np.array([fit.candidate.model for fit in self.fits])
        for model in dict.fromkeys(models):
            kept = np.flatnonzero(differences(np.where(models == model, scores, np.nan)) < (within or np.inf))
            if len(kept):
                yield [self.fits[i] for i in kept.tolist()], model_weights(scores[kept])


def fit_candidate(candidate: Candidate, data: StockData) -> CurveFit:
    if taken := [name for name in candidate.covariates if name in RESERVED]:
        raise InputError(f"A covariate cannot be named '{taken[0]}', which is a term of the curve. Rename it.")
    return CurveFit(estimate(candidate, data))


def attempt(candidates: Sequence[Candidate], data: StockData) -> tuple[list[CurveFit], list[tuple[str, str]]]:
    """The fits; and the label of each candidate that the data cannot identify, with the reason."""
    fits, failures = [], []
    for candidate in candidates:
        try:
            fits.append(fit_candidate(candidate, data))
        except NotIdentifiedError as error:
            failures.append((candidate.label, str(error)))
    return fits, failures


def fit_candidates(candidates: Sequence[Candidate], data: StockData, criterion: str = "aicc") -> CurveSet:
    fits, failures = attempt(candidates, data)
    if not fits:
        raise NotIdentifiedError(failures[0][1])
    return CurveSet(fits, criterion, tuple(failures))
