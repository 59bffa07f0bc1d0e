"""A candidate's mean function, in coordinates that keep every boundary at a finite place.

With s and r the spawners and recruits over their typical sizes, and x the standardised covariates:

    ricker          r = s exp(x g - b s)
    beverton-holt   r = s exp(x g) / (p + q s),   p >= 0, q >= 0

p = 0 is a flat curve (alpha infinite) and q = 0 a straight line (no density dependence). Parameter arrays
are batch x parameter, in the order g, p, then b or q.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifecycle.errors import InputError, NotIdentifiedError, listing, unknown
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.data import StockData


class Shape(NamedTuple):
    """Curves in the data's units. A flat one has infinite alpha and beta, and a finite `max_recruits`."""

    alpha: np.ndarray
    beta: np.ndarray
    max_recruits: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    candidate: Candidate
    periods: tuple[str, ...]
    spawner_unit: float
    recruit_unit: float
    centres: np.ndarray  # of the covariates
    spreads: np.ndarray
    # For each period, its row of the columns that g, p and b or q multiply.
    levels: np.ndarray
    slopes: np.ndarray
    crowding: np.ndarray
    # For each row of data; `s` may also be batch x row.
    s: np.ndarray
    period: np.ndarray
    covariates: np.ndarray

    @property
    def saturating(self) -> bool:
        return self.candidate.model == "beverton-holt"

    @property
    def additive(self) -> bool:
        return self.candidate.errors == "additive"

    @property
    def linear(self) -> bool:
        return not (self.saturating or self.additive)

    @property
    def places(self) -> list[np.ndarray]:
        """Where the levels, covariate effects, p, and b or q are in a parameter vector."""
        sizes = [self.levels.shape[1], len(self.centres), self.slopes.shape[1], self.crowding.shape[1]]
        ends = np.cumsum(sizes)
        return [np.arange(end - size, end) for size, end in zip(sizes, ends, strict=True)]

    @property
    def size(self) -> int:
        return self.levels.shape[1] + len(self.centres) + self.slopes.shape[1] + self.crowding.shape[1]

    @property
    def x(self) -> np.ndarray:
        return np.hstack([self.levels[self.period], self.covariates])

    @property
    def bounded(self) -> np.ndarray:
        return self.saturating & (np.arange(self.size) >= self.levels.shape[1] + len(self.centres))

    def for_rows(self, data: StockData) -> "Design":
        """The same coordinates, for other rows."""
        values = _covariate_matrix(self.candidate, data)
        scaled = (values - self.centres) / self.spreads
        return replace(self, s=data.spawners / self.spawner_unit, period=data.period, covariates=scaled)

    def response(self, recruits: np.ndarray) -> np.ndarray:
        scaled = recruits / self.recruit_unit
        return scaled if self.additive else np.log(scaled)

    def recruits(self, response: np.ndarray) -> np.ndarray:
        return self.recruit_unit * (response if self.additive else np.exp(response))

    def mean(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The expected response (batch x row) and its derivatives (batch x parameter x row)."""
        x, z, w = self.x.T, self.slopes[self.period].T, self.crowding[self.period].T
        first, second = len(x), len(x) + len(z)
        s = np.atleast_2d(self.s)
        log_mean = np.log(s) + theta[:, :first] @ x
        crowding = s * (theta[:, second:] @ w)
        jacobian = np.empty((len(theta), theta.shape[1], s.shape[1]))
        if self.saturating:
            divisor = theta[:, first:second] @ z + crowding
            log_mean -= np.log(divisor)
        else:
            divisor = np.ones_like(s)
            log_mean -= crowding
        mean = np.exp(log_mean) if self.additive else log_mean
        rate = mean if self.additive else np.ones_like(mean)
        np.multiply(rate[:, None], x, out=jacobian[:, :first])
        rate = -rate / divisor
        np.multiply(rate[:, None], z, out=jacobian[:, first:second])
        np.multiply((rate * s)[:, None], w, out=jacobian[:, second:])
        return mean, jacobian

    def log_multiplier(self, theta: np.ndarray, period: int, at: Mapping[str, float]) -> np.ndarray:
        """x g for one period. A covariate that `at` leaves out is at its mean."""
        levels, effects, _, _ = self.places
        values = [at.get(n, mean) for n, mean in zip(self.candidate.covariates, self.centres, strict=True)]
        scaled = (np.array(values) - self.centres) / self.spreads
        return theta[:, levels] @ self.levels[period] + theta[:, effects] @ scaled

    def shape(self, theta: np.ndarray, period: int = 0, at: Mapping[str, float] | None = None) -> Shape:
        _, _, slopes, crowding = self.places
        b = theta[:, crowding] @ self.crowding[period]
        with np.errstate(all="ignore"):
            height = self.recruit_unit * np.exp(self.log_multiplier(theta, period, at or {}))
            p = theta[:, slopes] @ self.slopes[period] if self.saturating else 1.0
            most = np.where(b > 0, height / b / (1 if self.saturating else np.e), np.nan)
            return Shape(height / p / self.spawner_unit, b / p / self.spawner_unit, most)

    def starts(self, recruits: np.ndarray) -> np.ndarray:
        """Curves from nearly straight to nearly flat, each passed through the middle of the data."""
        levels, _, slopes, crowding = self.places
        scaled = recruits / self.recruit_unit
        # Zeros can reach here only with additive errors; the floor moves the start, never the fit.
        log_ratio = np.log(np.maximum(scaled, 0.01 if self.additive else 0) / self.s)
        x = self.x
        bends = (0.02, 0.3, 0.7, 0.98) if self.saturating else (0.0, -1.5, 0.5, 1.0, 2.5, 6.0)
        starts = np.zeros((len(bends), self.size))
        for start, bend in zip(starts, bends, strict=True):
            if self.saturating:
                lifted = log_ratio + np.log(1 - bend + bend * self.s)
                g = np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), lifted, rcond=None)[0]
                start[: x.shape[1]] = g[:-1]
                start[slopes], start[crowding] = (1 - bend) * np.exp(-g[-1]), bend * np.exp(-g[-1])
            else:
                lifted = log_ratio + bend * self.s * bool(len(crowding))
                start[: x.shape[1]] = np.linalg.lstsq(x, lifted, rcond=None)[0]
                start[crowding] = bend
                if self.additive:  # one huge brood must not put the start far above the data
                    with np.errstate(all="ignore"):  # the solver passes over a start that overflows
                        start[levels] += np.log(scaled.sum() / self.mean(start[None])[0].sum())
        return starts[:1] if self.linear else starts


def check_periods(candidates: Sequence[Candidate], data: StockData) -> None:
    if any(candidate.period_effects for candidate in candidates) and len(data.periods) == 1:
        raise InputError(
            f"{data.stock}: a period effect needs broods in two or more periods. Set `periods` to a column "
            "of labels, or to a year inside the fitted span."
        )


def build_design(candidate: Candidate, data: StockData) -> Design:
    """The design of one candidate, or an error that says what the data cannot estimate."""
    check_periods([candidate], data)
    count = max(len(data.periods), 1)  # with no usable rows there are no periods
    each, shared, none = np.eye(count), np.ones((count, 1)), np.empty((count, 0))
    productivity, capacity = (effect in candidate.period_effects for effect in ("productivity", "capacity"))
    crowding = none if candidate.model == "density-independent" else each if capacity else shared
    if candidate.model != "beverton-holt":
        levels, slopes = each if productivity else shared, none
    elif productivity and capacity:  # so that one period can be flat while another is not
        levels, slopes = none, each
    else:
        levels, slopes = each[:, 1:] if productivity else none, shared
    values = _covariate_matrix(candidate, data)
    intercepts = each if productivity else shared
    _check_identified(candidate, data, intercepts[data.period], crowding[data.period], values)
    units = float(data.spawners.mean()), float(data.recruits.mean())
    scaling = values.mean(axis=0), values.std(axis=0)
    rows = data.spawners, data.period, values
    return Design(candidate, data.periods, *units, *scaling, levels, slopes, crowding, *rows).for_rows(data)


def check_at(at: Mapping[str, float] | None, known: Mapping[str, object]) -> dict[str, float]:
    """Covariate values at which to evaluate a curve."""
    for name, value in (at or {}).items():
        if name not in known:
            raise InputError(unknown("covariate", name, known))
        if isinstance(value, str) or not np.isfinite(value):
            raise InputError(f"{name} is set to {value!r}. Give a finite number.")
    return dict(at or {})


def _covariate_matrix(candidate: Candidate, data: StockData) -> np.ndarray:
    columns = [data.covariates[name] for name in candidate.covariates]
    return np.column_stack(columns) if columns else np.empty((len(data), 0))


def _check_identified(
    candidate: Candidate, data: StockData, intercepts: np.ndarray, crowding: np.ndarray, values: np.ndarray
) -> None:
    columns = np.hstack([intercepts, crowding * data.spawners[:, None], values])
    needed = columns.shape[1] + 1 + 2 * (candidate.process != "independent")
    if len(data) < needed:
        left_out = "".join(f" Left out, {data.where(years)}: {why}." for why, years in data.excluded)
        raise NotIdentifiedError(
            f"{data.stock} has {len(data)} usable broods, and {candidate.label} needs at least {needed}. "
            f"Add years or fit a simpler model.{left_out}"
        )
    if not data.recruits.any():
        raise NotIdentifiedError(f"{data.stock} has 0 recruits in every brood, so there is no curve to fit.")
    terms = ["productivity"] * intercepts.shape[1] + ["density dependence"] * crowding.shape[1]
    terms += candidate.covariates
    lengths = np.linalg.norm(columns, axis=0)
    _, singular, directions = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1), full_matrices=False)
    tangled = np.abs(directions[singular < 1e-7 * singular[0]]).sum(axis=0) > 1e-4
    if tangled.any():
        involved = list(dict.fromkeys(term for term, flag in zip(terms, tangled, strict=True) if flag))
        if set(involved) & set(candidate.covariates):
            remedy = "A covariate is constant, or repeats other terms, in the fitted years: leave it out."
        else:
            remedy = "Spawners must vary" + " within each period" * bool(candidate.period_effects) + "."
        verb = "separate" if len(involved) > 1 else "estimate"
        raise NotIdentifiedError(f"{data.stock}: the data cannot {verb} {listing(involved)}. {remedy}")
