"""One fitted curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, listing, unknown
from lifecycle.limits import check_count
from lifecycle.models.curves import diagnostics, wording
from lifecycle.models.curves.candidate import Candidate, check_choice
from lifecycle.models.curves.design import Shape, check_at
from lifecycle.models.curves.estimate import Estimate
from lifecycle.models.curves.noise import Noise, smooth_walk
from lifecycle.models.curves.profile import profile_curve, profile_intervals
from lifecycle.models.curves.reference import expected_recruits, yield_profiles
from lifecycle.models.curves.terms import term_values, with_errors
from lifecycle.models.curves.uncertainty import (
    check_survival,
    drawn_points,
    interval_table,
    points_of,
    reason_for,
)
from lifecycle.stats import criteria

DRAWS = 2_000


class Conditions(TypedDict, total=False):
    """Which of a fit's curves is meant."""

    period: str | None  # needed if the model has period effects
    at: Mapping[str, float] | None  # covariate values; the rest stay at their means
    basis: str  # "median" (the default) or "mean" recruitment
    survival: float  # turns smolt recruits into adults


@dataclass(frozen=True, eq=False, repr=False)
class CurveFit:
    """`alpha` and `beta` give median recruits with covariates at their means; NaN if not identified."""

    _estimate: Estimate = field(repr=False)

    @property
    def candidate(self) -> Candidate:
        return self._estimate.design.candidate

    @property
    def stock(self) -> str:
        return self._estimate.data.stock

    @property
    def periods(self) -> tuple[str, ...]:
        return self._estimate.data.periods

    @property
    def n(self) -> int:
        return len(self._estimate.data)

    @property
    def alpha(self) -> float:
        return _finite(self._shape().alpha[0])

    @property
    def beta(self) -> float:
        return _finite(self._shape().beta[0])

    @property
    def sigma(self) -> float:
        return self.noise.sigma

    @property
    def noise(self) -> Noise:
        fit = self._estimate
        sd = float(np.sqrt(fit.variance)) * (fit.design.recruit_unit if fit.design.additive else 1)
        if fit.process == "random-walk":
            return Noise(sd * (1 - fit.memory) ** 0.5, walk_sigma=sd * fit.memory**0.5)
        return Noise(sd, rho=fit.memory, lognormal=not fit.design.additive)

    @property
    def parameters(self) -> int:
        """The count that AIC and BIC use. As in R, it includes sigma."""
        return self._estimate.design.size + 1 + (self.candidate.process != "independent")

    @property
    def log_likelihood(self) -> float:
        """Of ln(recruits), or of recruits if errors are additive."""
        return self._estimate.log_likelihood

    @property
    def aic(self) -> float:
        return float(criteria.aic(self.log_likelihood, self.parameters))

    @property
    def aicc(self) -> float:
        return float(criteria.aicc(self.log_likelihood, self.parameters, self.n))

    @property
    def bic(self) -> float:
        return float(criteria.bic(self.log_likelihood, self.parameters, self.n))

    @cached_property
    def identification(self) -> tuple[str, ...]:
        """The ridges and boundaries; empty if the data pin the curve down."""
        return tuple(diagnostics.identification(self._estimate))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Ridges and boundaries, then rows left out and weaknesses of the data."""
        return (*self.identification, *diagnostics.data_cautions(self._estimate))

    @property
    def excluded(self) -> pd.DataFrame:
        rows = [(year, why) for why, years in self._estimate.data.excluded for year in years]
        return pd.DataFrame(sorted(rows), columns=[self._key, "reason"])

    @property
    def equation(self) -> str:
        return wording.equation(self.candidate)

    def tidy(self) -> pd.DataFrame:
        """`term`, `period`, `estimate` and `se`. Covariate effects are per unit, on ln(recruits)."""
        fit, noise = self._estimate, self.noise
        found = with_errors(fit, lambda theta: term_values(fit.design, theta))
        scatter = {"sigma": noise.sigma}
        if fit.process == "ar1":
            scatter |= {"rho": noise.rho, "long_run_sigma": noise.long_run_sigma}
        if fit.process == "random-walk":
            scatter["walk_sigma"] = noise.walk_sigma
        rows = [(*term, *values) for term, values in found.items()]
        rows += [(name, "", value, np.nan) for name, value in scatter.items()]
        return pd.DataFrame(rows, columns=["term", "period", "estimate", "se"])

    def coef(self) -> pd.Series:
        """The estimates by name, as in `alpha`, or `alpha[high]` when there are periods."""
        table = self.tidy()
        names = [wording.term_name(t, p, self.periods) for t, p in table[["term", "period"]].to_numpy()]
        return pd.Series(table["estimate"].to_numpy(), index=names, name="estimate")

    def confint(self, level: float = 0.95, *, cutoff: str = "t") -> pd.DataFrame:
        """Profile-likelihood intervals; an open end is infinite. `cutoff` may also be "chi-square"."""
        return profile_intervals(self._estimate, level, cutoff)

    def profile(self, term: str, *, period: str | None = None) -> pd.DataFrame:
        """The `relative_likelihood` of each `value` of one term of `confint`."""
        return profile_curve(self._estimate, term, period)

    def fitted(self) -> pd.DataFrame:
        """The fitted rows. Residuals are in ln(recruits), or in recruits if errors are additive."""
        fit, data = self._estimate, self._estimate.data
        expected = fit.design.recruits(fit.response - fit.residuals)
        residuals = data.recruits - expected if fit.design.additive else fit.residuals
        columns = {self._key: data.years, "period": np.array(data.periods)[data.period]}
        columns |= {"spawners": data.spawners, "recruits": data.recruits}
        return pd.DataFrame(columns | {"fitted": expected, "residual": residuals})

    def covariates(self) -> pd.DataFrame:
        """The model's covariates as they were lined up with the fitted broods."""
        data = self._estimate.data
        columns = {name: data.covariates[name] for name in self.candidate.covariates}
        return pd.DataFrame(columns, index=pd.Index(data.years, name=self._key), copy=True)

    def productivity_by_year(self) -> pd.DataFrame:
        """A random walk's smoothed `log_alpha` and its `se`, taking the curve's other terms as known."""
        if self.candidate.process != "random-walk":
            raise InputError("Productivity changes by year only in a fit with process='random-walk'.")
        fit = self._estimate
        walk = smooth_walk(fit.data.years, fit.residuals, self.noise)
        level = np.log(_finite(fit.design.shape(fit.theta[None]).alpha[0])) + walk["level"]
        table = pd.DataFrame({"log_alpha": level, "se": walk["se"], "change": walk["level"]})
        return table.rename_axis("brood_year").reset_index()

    def predict(self, spawners: ArrayLike, **conditions: Unpack[Conditions]) -> np.ndarray:
        """Recruits on the curve."""
        s = np.asarray(spawners, dtype=float)
        if (s < 0).any():
            raise InputError(f"Spawners of {s.min():g} were given. They must be 0 or more.")
        return heights(self.candidate.model, self._shape(None, **conditions), s.ravel())[0].reshape(s.shape)

    def draws(self, count: int = DRAWS, *, seed: int = 1, **conditions: Unpack[Conditions]) -> pd.DataFrame:
        """`alpha`, `beta` and `max_recruits` refitted to simulated data. A flat curve has infinite alpha."""
        theta = self._estimate.simulate(check_count("draws", count), random_generator(seed))
        return pd.DataFrame(self._shape(theta, **conditions)._asdict())

    def reference_points(
        self, *, level: float = 0.95, draws: int = DRAWS, seed: int = 1, **conditions: Unpack[Conditions]
    ) -> pd.DataFrame:
        """Each point's `estimate`, `lower`, `upper`, `undefined_share`, `note` and `basis`, by `quantity`."""
        model, best = self.candidate.model, self._shape(None, **conditions)
        drawn = Shape(*self.draws(draws, seed=seed, **conditions).to_numpy().T)
        values = {name: float(value[0]) for name, value in points_of(model, best).items()}
        table = interval_table(values, drawn_points(model, drawn), level, reason_for(model, best))
        return table.assign(basis=conditions.get("basis", "median"))

    def yield_profiles(
        self,
        spawners: ArrayLike | None = None,
        *,
        shares: Sequence[float] = (0.7, 0.8, 0.9),
        draws: int = DRAWS,
        seed: int = 1,
        **conditions: Unpack[Conditions],
    ) -> pd.DataFrame:
        """The chances of near-optimal yield, and of overfishing, at each escapement."""
        drawn = self.draws(draws, seed=seed, **conditions)
        table = yield_profiles(self.candidate.model, drawn["alpha"], drawn["beta"], spawners, shares=shares)
        return table.assign(basis=conditions.get("basis", "median"))

    def summary(self, *, basis: str = "median", seed: int = 1) -> str:
        """The equation, estimates, reference points and warnings, as text."""
        return wording.summary(self, basis, seed)

    def __repr__(self) -> str:
        return f"<CurveFit: {self.candidate.label}, {self.stock}, {self.n} broods; see .summary()>"

    @property
    def _key(self) -> str:
        return "brood_year" if self._estimate.data.dated else "row"

    def _shape(self, theta: np.ndarray | None = None, **conditions: Unpack[Conditions]) -> Shape:
        """The only place where the lognormal correction is applied."""
        if strange := [key for key in conditions if key not in Conditions.__annotations__]:
            raise InputError(unknown("option", strange[0], Conditions.__annotations__))
        fit, period, basis = self._estimate, conditions.get("period"), conditions.get("basis", "median")
        check_choice("basis", basis, ("median", "mean"))
        if period is not None:
            check_choice("period", period, self.periods)
        elif self.candidate.period_effects:
            raise InputError(
                f"This fit has a curve for each period ({listing(self.periods)}). "
                "Name one with `period`, or use tidy()."
            )
        at = check_at(conditions.get("at"), fit.data.covariates)
        place = 0 if period is None else self.periods.index(period)
        shape = fit.design.shape(fit.theta[None] if theta is None else theta, place, at)
        factor = check_survival(conditions.get("survival", 1.0))
        factor *= np.exp(self.noise.correction) if basis == "mean" else 1
        return Shape(shape.alpha * factor, shape.beta, shape.max_recruits * factor)


def heights(model: str, shape: Shape, spawners: np.ndarray) -> np.ndarray:
    """Recruits as curve x spawners, flat curves included."""
    alpha, beta, plateau = (np.asarray(values)[:, None] for values in shape)
    curve = expected_recruits("ricker" if model == "density-independent" else model, alpha, beta, spawners)
    return np.where(np.isinf(beta), plateau * (spawners > 0), curve)


def random_generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(check_count("seed", seed, 0, 2**63))


def _finite(value: float) -> float:
    return float(value) if np.isfinite(value) else np.nan
