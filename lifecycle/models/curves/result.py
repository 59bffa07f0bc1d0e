"""One fitted curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError, check_choice, listing
from lifecycle.models.contract import Figure, Fit, sanity_table
from lifecycle.models.curves import diagnostics, reference, wording
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.design import check_at
from lifecycle.models.curves.estimate import Estimate
from lifecycle.models.curves.life_stage import LifeStage, check_survival
from lifecycle.models.curves.noise import Noise, smooth_walk
from lifecycle.models.curves.numbered_rows import named_and_numbered
from lifecycle.models.curves.profile import profile_curve, profile_intervals
from lifecycle.models.curves.reference import Shape
from lifecycle.models.curves.terms import combined, with_errors
from lifecycle.stats import criteria
from lifecycle.support.limits import check_count
from lifecycle.support.seeds import random_generator

DRAWS = 2_000
MEMORY_KNOWN = (
    "Intervals from AR(1) and random-walk fits take rho, or the walk's share of the variance, as "
    "known. In a short series that makes them somewhat too narrow."
)


@dataclass(frozen=True, eq=False, repr=False)
class CurveFit(Fit):
    """A fitted stock-recruit curve, as `fit_curve` returns it.

    `predict`, `draws`, `reference_points` and `yield_profiles` take four keywords that say which curve is meant:

    period : str
        Needed if the model has period effects.
    at : dict
        Covariate values. Those left out stay at their means.
    basis : str
        "median" (the default) or "mean" recruitment.
    survival : float
        Turns young recruits into adults. Reference points and yields take the fit's own by default.
    """

    _estimate: Estimate = field(repr=False)

    @property
    def candidate(self) -> Candidate:
        """The model that was fitted."""
        return self._estimate.design.candidate

    @property
    def stock(self) -> str:
        """The stock's name."""
        return self._estimate.data.stock

    @property
    def periods(self) -> tuple[str, ...]:
        """The periods' labels; just "all" if there are none."""
        return self._estimate.data.periods

    @property
    def curve_periods(self) -> tuple[str | None, ...]:
        """The `period` that names each of the fit's curves: just None if it has one curve."""
        return self.periods if self.candidate.period_effects else (None,)

    @property
    def simulated(self) -> bool:
        """Whether the table was marked as simulated."""
        return self._estimate.data.simulated

    @property
    def stage(self) -> LifeStage:
        """What the recruits are (its `name`), and their `survival` to adults if that is known."""
        return self._estimate.data.stage

    @property
    def n(self) -> int:
        """The number of broods fitted."""
        return len(self._estimate.data)

    @property
    def alpha(self) -> float:
        """Median recruits per spawner at low density, with covariates at their means; NaN if not identified."""
        return _finite(self._shape().alpha[0])

    @property
    def beta(self) -> float:
        """Density dependence, per spawner; NaN if not identified."""
        return _finite(self._shape().beta[0])

    @property
    def sigma(self) -> float:
        """The SD of one year's new error."""
        return self.noise.sigma

    @property
    def noise(self) -> Noise:
        """`sigma`, `rho`, `long_run_sigma` and `walk_sigma`."""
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
        """Akaike's criterion, counting sigma. `CurveSet` says which fits it can rank."""
        return float(criteria.aic(self.log_likelihood, self.parameters))

    @property
    def aicc(self) -> float:
        """AIC corrected for a small sample; NaN if there are too few broods."""
        return float(criteria.aicc(self.log_likelihood, self.parameters, self.n))

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting sigma."""
        return float(criteria.bic(self.log_likelihood, self.parameters, self.n))

    @cached_property
    def identification(self) -> tuple[str, ...]:
        """The ridges and boundaries; empty if the data pin the curve down."""
        return tuple(chain(*diagnostics.identification(self._estimate).values()))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Ridges and boundaries, then rows left out and weaknesses of the data."""
        data = self._estimate.data
        left_out = [f"Left out, {data.where(years)}: {reason}." for reason, years in data.excluded]
        return (*self.identification, *left_out, *chain(*diagnostics.weaknesses(self._estimate).values()))

    def caveats(self) -> tuple[str, ...]:
        """The `warnings`, and what the intervals of a model with memory take for granted."""
        return self.warnings if self.candidate.process == "independent" else (*self.warnings, MEMORY_KNOWN)

    def sanity(self) -> pd.DataFrame:
        """Each `check`, whether it is `ok`, and the `message` of one that fails."""
        checks = diagnostics.identification(self._estimate) | diagnostics.weaknesses(self._estimate)
        return sanity_table({check: " ".join(messages) for check, messages in checks.items()})

    @property
    def excluded(self) -> pd.DataFrame:
        """Each row that was left out, with its `reason`."""
        rows = [(year, why) for why, years in self._estimate.data.excluded for year in years]
        return pd.DataFrame(sorted(rows), columns=[self._key, "reason"])

    @property
    def equation(self) -> str:
        """The model, written out."""
        return wording.equation(self.candidate)

    def coef(self) -> pd.Series:
        """The estimates by name, as in `alpha`, or `alpha[high]` when there are periods."""
        table = self._terms()
        return pd.Series(table["estimate"].to_numpy(), index=self._names(table), name="estimate")

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """`term`, `period`, `estimate`, `se`, `lower` and `upper`. Covariate effects are per unit, on ln(recruits).

        `interval` is "profile" for a profile-likelihood interval, and "delta" for a t interval from the SE, which
        is left open where a ridge sets no limit. The terms of the errors have none.
        """
        return self._with_ends(profile_intervals(self._estimate, level, "t"), level)

    def confint(self, level: float = 0.95, *, cutoff: str = "t") -> pd.DataFrame:
        """`lower` and `upper`, named as in `coef`; an open end is infinite.

        The profiled terms come first, and the rest of `tidy` follows. `cutoff` is for the profiles: "t", or
        "chi-square" for the narrower large-sample one.
        """
        profiled = profile_intervals(self._estimate, level, cutoff)
        rest = self._with_ends(profiled, level).drop(columns="se")
        table = pd.concat([profiled.assign(interval="profile"), rest[~rest["term"].isin(profiled["term"])]])
        return named_and_numbered(table, self._names(table))

    def profile(self, term: str, *, period: str | None = None) -> pd.DataFrame:
        """The `relative_likelihood` of each `value` of one profiled term of `confint`."""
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

    def predict(
        self,
        spawners: ArrayLike,
        *,
        period: str | None = None,
        at: Mapping[str, float] | None = None,
        basis: str = "median",
        survival: float = 1.0,
    ) -> np.ndarray:
        """Recruits on the curve."""
        s = np.asarray(spawners, dtype=float)
        if (s < 0).any():
            raise InputError(f"Spawners of {s.min():g} were given. They must be 0 or more.")
        shape = self._shape(None, period, at, basis, survival)
        return reference.heights(self.candidate.model, shape, s.ravel())[0].reshape(s.shape)

    def draws(
        self,
        n: int = DRAWS,
        *,
        seed: int = 1,
        count: int | None = None,
        period: str | None = None,
        at: Mapping[str, float] | None = None,
        basis: str = "median",
        survival: float = 1.0,
    ) -> pd.DataFrame:
        """`alpha`, `beta` and `max_recruits`, refitted to `n` (or `count`) data sets simulated from the fit.

        A flat curve has infinite alpha and beta. A refit that did not settle is NaN.
        """
        if count is not None and n != DRAWS:
            raise InputError("n and count are two names for the number of draws. Give one of them.")
        refits = self._refits(n if count is None else count, seed)
        return pd.DataFrame(self._shape(refits, period, at, basis, survival)._asdict())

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
        """Each point's `estimate`, `lower`, `upper`, `undefined_share`, `note` and `basis`, by `quantity`."""
        survival = self.stage.survival_or(survival)
        model, best = self.candidate.model, self._shape(None, period, at, basis, survival or 1)
        drawn = reference.drawn_points(model, self._shape(self._refits(draws, seed), period, at, basis, survival or 1))
        values, reason = reference.points_of(model, best), reference.why_undefined(model, best)
        table = reference.interval_table(values, drawn, level, reason).assign(basis=basis)
        return table if survival else reference.without_yield(table, self.stage.why_no_yield)

    def yield_profiles(
        self,
        spawners: ArrayLike | None = None,
        *,
        shares: Sequence[float] = (0.7, 0.8, 0.9),
        draws: int = DRAWS,
        seed: int = 1,
        period: str | None = None,
        at: Mapping[str, float] | None = None,
        basis: str = "median",
        survival: float | None = None,
    ) -> pd.DataFrame:
        """The chances of near-optimal yield, and of overfishing, at each escapement: see `curves.yield_profiles`."""
        survival = self.stage.needed_survival(survival)
        alpha, beta, most = self._shape(self._refits(draws, seed), period, at, basis, survival)
        table = reference.yield_profiles(self.candidate.model, alpha, beta, spawners, shares=shares, max_recruits=most)
        return table.assign(basis=basis)

    def plot(self, kind: Literal["curve", "likelihood", "yield", "walk"] = "curve") -> Figure:
        """The curve and its residuals; or its profile likelihoods, its yield profiles, or a random walk's path."""
        from lifecycle import display

        return display.curve_plots.plot_fits([self], kind)

    def summary(self, *, basis: str = "median", seed: int = 1) -> str:
        """The equation, estimates, caveats, and the reference points for this `basis`, as text."""
        lines = [super().summary()]
        for period in self.curve_periods:
            raised = f" (ln alpha raised by {self.noise.correction:.5g})" if basis == "mean" else ""
            title = {
                f"Reference points, {basis}-based{raised}": True,
                f"period '{period}'": period,
                f"if {100 * (self.stage.survival or 1):.3g}% of {self.stage.name} become adults": (
                    self.stage.survival not in (None, 1)
                ),
                "covariates at their means": self.candidate.covariates,
                "at the latest productivity": self.candidate.process == "random-walk",
            }
            lines += ["", ", ".join(part for part, applies in title.items() if applies)]
            lines += wording.point_lines(self.reference_points(period=period, basis=basis, seed=seed))
        return "\n".join(lines)

    def _notes(self) -> list[str]:
        return list(self.caveats())  # they include every failed check

    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        data, number = self._estimate.data, wording.number
        lines = [f"{self.stock}: {self.candidate.label}, {self.n} broods ({data.where(data.years)})", self.equation]
        lines += [f"{name} has mean {number(values.mean(), 5)}" for name, values in self.covariates().items()]
        lines.append(f"AIC {self.aic:.3f}, AICc {number(self.aicc, 6)}, BIC {self.bic:.3f} (sigma is counted)")
        if self.candidate.process == "random-walk":
            lines.append("These rest on a diffuse likelihood, so they compare only with other random walks.")
        table = self.tidy()
        shown = {"term": self._names(table), "estimate": [number(value, 5) for value in table["estimate"]]}
        ends = [wording.span(row.lower, row.upper, 4) for row in table.itertuples()]
        return lines, pd.DataFrame(shown | {"SE": table["se"], "95% interval": ends, "from": table["interval"]})

    def __repr__(self) -> str:
        return f"<CurveFit: {self.candidate.label}, {self.stock}, {self.n} broods; see .summary()>"

    @property
    def _key(self) -> str:
        return "brood_year" if self._estimate.data.dated else "row"

    def _names(self, table: pd.DataFrame) -> list[str]:
        rows = table[["term", "period"]].to_numpy()
        return [f"{term}[{period}]" if period and len(self.periods) > 1 else term for term, period in rows]

    def _terms(self) -> pd.DataFrame:
        scatter = {"independent": [], "ar1": ["rho", "long_run_sigma"], "random-walk": ["walk_sigma"]}
        rows = [(*term, *values) for term, values in with_errors(self._estimate).items()]
        rows += [(name, "", getattr(self.noise, name), np.nan) for name in ["sigma", *scatter[self.candidate.process]]]
        return pd.DataFrame(rows, columns=["term", "period", "estimate", "se"])

    def _with_ends(self, profiled: pd.DataFrame, level: float) -> pd.DataFrame:
        ends = {(row.term, row.period): np.array([row.lower, row.upper]) for row in profiled.itertuples()}
        with np.errstate(divide="ignore"):
            ends |= {("log_alpha", period): np.log(two) for (name, period), two in ends.items() if name == "alpha"}
        fit, found, rows = self._estimate, with_errors(self._estimate), []
        for name, period in found:
            if (two := ends.get((name, period), ends.get((name, "")))) is not None:
                rows.append((*two, "profile"))
            elif np.isfinite(found[name, period]).all():
                *_, lower, upper = combined([fit], np.ones(1), [found], (name, period), level)
                rows.append((max(lower, 0) if name == "beta" else lower, upper, "delta"))
            else:
                rows.append((np.nan, np.nan, ""))
        return self._terms().join(pd.DataFrame(rows, columns=["lower", "upper", "interval"])).fillna({"interval": ""})

    def _refits(self, count: int, seed: int) -> np.ndarray:
        return self._estimate.simulate(check_count("draws", count), random_generator(seed))

    def _shape(
        self,
        theta: np.ndarray | None = None,
        period: str | None = None,
        at: Mapping[str, float] | None = None,
        basis: str = "median",
        survival: float = 1.0,
    ) -> Shape:
        """The only place where the lognormal correction is applied."""
        fit = self._estimate
        check_choice("basis", basis, ("median", "mean"))
        if period is not None:
            check_choice("period", period, self.periods)
        elif self.candidate.period_effects:
            raise InputError(
                f"This fit has a curve for each period ({listing(self.periods)}). "
                "Name one with `period`, or use tidy()."
            )
        at = check_at(at, fit.data.covariates)
        place = 0 if period is None else self.periods.index(period)
        shape = fit.design.shape(fit.theta[None] if theta is None else theta, place, at)
        factor = check_survival(survival) * (np.exp(self.noise.correction) if basis == "mean" else 1)
        return Shape(shape.alpha * factor, shape.beta, shape.max_recruits * factor)


def _finite(value: float) -> float:
    return float(value) if np.isfinite(value) else np.nan
