"""Maximum likelihood for one candidate, and the refits and forecasts that follow from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.optimize import minimize_scalar

from lifecycle.errors import check_choice
from lifecycle.models.curves import noise
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.data import StockData
from lifecycle.models.curves.design import CurveDesign, build_design
from lifecycle.models.curves.solver import Solution
from lifecycle.stats.intervals import check_level


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit in the design's own coordinates."""

    data: StockData
    design: CurveDesign
    theta: np.ndarray
    rss: float
    converged: bool
    memory: float  # rho, or the walk's share of the variance
    whitener: np.ndarray | None

    @property
    def process(self) -> str:
        return self.design.candidate.process

    @property
    def df(self) -> int:
        return len(self.data) - self.design.size

    @property
    def variance(self) -> float:
        return self.rss / self.df

    @property
    def response(self) -> np.ndarray:
        return self.design.response(self.data.recruits)

    @property
    def residuals(self) -> np.ndarray:
        return self.response - self.design.mean(self.theta[None])[0][0]

    @property
    def at_boundary(self) -> np.ndarray:
        return self.design.bounded & (self.theta <= 0)

    @property
    def log_likelihood(self) -> float:
        """Of ln(recruits), or of recruits if errors are additive."""
        scaled = noise.log_likelihood(self.process, self.rss, len(self.data), self.whitener)
        return scaled - self.design.additive * len(self.data) * float(np.log(self.design.recruit_unit))

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the parameters, holding at 0 any that ended there."""
        jacobian = self.design.mean(self.theta[None])[1][0]
        jacobian = jacobian if self.whitener is None else jacobian @ self.whitener.T
        inverse = np.linalg.pinv(jacobian.T * ~self.at_boundary)
        return self.variance * inverse @ inverse.T

    def slack(self, level: float = 0.95, cutoff: str = "t") -> float:
        """How many times the least sum of squares an interval allows. "t" is exact for linear models, as in R."""
        check_choice("cutoff", cutoff, ("t", "chi-square"))
        if cutoff == "t":
            return float(1 + stats.f.ppf(check_level(level), 1, self.df) / self.df)
        return float(np.exp(stats.chi2.ppf(check_level(level), 1) / len(self.data)))

    @cached_property
    def could_be_zero(self) -> np.ndarray:
        """Flags each p or q that is 0, or might be at the 95% level: a flat curve or a straight line."""
        limit = self.rss * self.slack()
        flags = np.zeros(self.design.size, dtype=bool)
        for place in (*self.design.places.slopes, *self.design.places.crowding):
            flags[place] = self.theta[place] <= 0 or self.hold(place, 0) <= limit
        return flags

    def unlimited(self, term: str, period: int) -> bool:
        """Whether a ridge or a boundary leaves a period's term with no upper limit."""
        if term == "max_recruits":
            return bool(self.could_be_zero[self.design.places.crowding] @ self.design.crowding[period])
        steep = bool(self.could_be_zero[self.design.places.slopes] @ self.design.slopes[period])
        return steep and term in ("alpha", "log_alpha", "beta")

    def refit(self, recruits: np.ndarray | None = None, spawners: np.ndarray | None = None) -> Solution:
        """Fit again to each row of altered recruits or spawners (batch x brood)."""
        design = self.design
        design = design if spawners is None else replace(design, s=spawners / design.spawner_unit)
        response = self.response if recruits is None else design.response(recruits)
        return design.solve(response, self.theta, self.whitener)

    def hold(self, place: int, values: ArrayLike) -> np.ndarray:
        """The lowest sum of squares with one parameter held at each of some values."""
        searching = self.design.curve.smooth and not self.design.linear
        starts = np.vstack([self.theta, *(self.design.starts(self.data.recruits) if searching else [])])
        batch = np.tile(starts, (np.size(values), 1))
        batch[:, place] = np.repeat(values, len(starts))
        rss = self.design.solve(self.response, batch, self.whitener, place).rss
        return rss.reshape(*np.shape(values), -1).min(axis=-1)

    def simulate(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Parameters refitted to data simulated from the fit; NaN where a refit did not settle.

        Each data set has its own sigma, drawn from sigma's uncertainty. For a linear model this gives
        exactly the t distribution; for the others it also finds the boundaries.
        """
        mean = self.response - self.residuals
        root = None if self.whitener is None else np.linalg.inv(self.whitener)
        batches = []
        for size in np.diff([*range(0, count, 2_000), count]):
            errors = rng.standard_normal((size, len(mean)))
            errors *= np.sqrt(self.rss / rng.chisquare(self.df, (size, 1)))
            response = mean + (errors if root is None else errors @ root.T)
            batches.append(self.design.solve(response, self.theta, self.whitener).settled())
        return np.vstack(batches)

    def forecast(self, brood: StockData) -> tuple[float, float]:
        """The mean and SD of one later brood's response, allowing for the parameters' uncertainty."""
        years = np.append(self.data.years, brood.years)
        joint = noise.covariance(self.process, self.memory, years, years[-2])
        carried = np.linalg.solve(joint[:-1, :-1], joint[:-1, -1])
        mean, jacobian = self.design.for_rows(brood).mean(self.theta[None])
        slope = jacobian[0, :, 0] - self.design.mean(self.theta[None])[1][0] @ carried
        variance = self.variance * (joint[-1, -1] - carried @ joint[:-1, -1]) + slope @ self.covariance @ slope
        return float(mean[0, 0] + carried @ self.residuals), float(np.sqrt(variance))


def estimate(candidate: Candidate, data: StockData) -> Estimate:
    design = build_design(candidate, data)
    response, guesses = design.response(data.recruits), design.starts(data.recruits)

    def given(memory: float, starts: np.ndarray = guesses) -> Estimate:
        white = noise.whitener(candidate.process, memory, data.years)
        found = design.solve(response, starts, white).best()
        # Rounding must not turn an exact boundary into an enormous alpha or S_MSY.
        theta = found.theta[0]
        theta[(np.arange(design.size) >= design.x.shape[1]) & (np.abs(theta) < 1e-10)] = 0
        return Estimate(data, design, theta, float(found.rss[0]), bool(found.converged[0]), memory, white)

    if candidate.process == "independent":
        return given(0.0)
    data.need_years(candidate.label)
    # The likelihood can have two peaks, so a grid finds the higher before it is polished.
    grid = np.linspace(*noise.RANGES[candidate.process], 12)
    if candidate.process == "random-walk":
        grid = grid**3  # small shares are the usual ones
    fits = [given(float(memory)) for memory in grid]
    i = int(np.argmax([fit.log_likelihood for fit in fits]))
    around = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    near = fits[i].theta[None]
    peak = minimize_scalar(lambda m: -given(m, near).log_likelihood, bounds=around, options={"xatol": 1e-6})
    return max(fits[i], given(float(peak.x)), key=lambda fit: fit.log_likelihood)
