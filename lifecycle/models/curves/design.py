"""A candidate's mean function, in the coordinates of `forms.curve`.

Parameter arrays are batch x parameter, in the order of `Places`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecycle.errors import InputError, NotIdentifiedError, check_choice, listing
from lifecycle.models.curves.candidate import Candidate
from lifecycle.models.curves.data import StockData
from lifecycle.models.curves.forms.curve import Curve
from lifecycle.models.curves.reference import Shape
from lifecycle.models.curves.solver import Problem, Solution


class Places(NamedTuple):
    """Where each kind of parameter is in a parameter vector."""

    levels: np.ndarray  # the periods' part of g
    effects: np.ndarray  # the covariates' part
    slopes: np.ndarray  # p
    crowding: np.ndarray  # q


@dataclass(frozen=True, eq=False)
class CurveDesign:
    candidate: Candidate
    periods: tuple[str, ...]
    spawner_unit: float
    recruit_unit: float
    centres: np.ndarray  # of the covariates
    spreads: np.ndarray
    # For each period, its row of the columns that g, p and q multiply.
    levels: np.ndarray
    slopes: np.ndarray
    crowding: np.ndarray
    # For each row of data.
    s: np.ndarray
    period: np.ndarray
    covariates: np.ndarray

    @property
    def curve(self) -> Curve:
        return self.candidate.curve

    @property
    def additive(self) -> bool:
        return self.candidate.errors == "additive"

    @property
    def linear(self) -> bool:
        return not (self.curve.bounded or self.additive)

    @cached_property
    def places(self) -> Places:
        sizes = [self.levels.shape[1], len(self.centres), self.slopes.shape[1], self.crowding.shape[1]]
        ends = np.cumsum(sizes)
        return Places(*(np.arange(end - size, end) for size, end in zip(sizes, ends, strict=True)))

    @property
    def size(self) -> int:
        return sum(map(len, self.places))

    @property
    def x(self) -> np.ndarray:
        return np.hstack([self.levels[self.period], self.covariates])

    @property
    def bounded(self) -> np.ndarray:
        return self.curve.bounded & (np.arange(self.size) >= self.levels.shape[1] + len(self.centres))

    def for_rows(self, data: StockData) -> "CurveDesign":
        """The same coordinates, for other rows."""
        values = _covariate_matrix(self.candidate, data)
        scaled = (values - self.centres) / self.spreads
        return replace(self, s=data.spawners / self.spawner_unit, period=data.period, covariates=scaled)

    def response(self, recruits: np.ndarray) -> np.ndarray:
        scaled = recruits / self.recruit_unit
        return scaled if self.additive else np.log(scaled)

    def recruits(self, response: np.ndarray) -> np.ndarray:
        return self.recruit_unit * (response if self.additive else np.exp(response))

    def mean(self, theta: np.ndarray, s: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The expected response (batch x row) and its derivatives (batch x parameter x row)."""
        x, z, w = self.x.T, self.slopes[self.period].T, self.crowding[self.period].T
        first, second = len(x), len(x) + len(z)
        s = self.s if s is None else s
        loss, by_p, by_qs = self.curve.loss(theta[:, first:second] @ z, s * (theta[:, second:] @ w))
        log_mean = np.log(s) + theta[:, :first] @ x - loss
        mean = np.exp(log_mean) if self.additive else log_mean
        rate = mean if self.additive else np.ones_like(mean)
        jacobian = np.empty((len(theta), theta.shape[1], mean.shape[1]))
        np.multiply(rate[:, None], x, out=jacobian[:, :first])
        np.multiply((rate * by_p)[:, None], -z, out=jacobian[:, first:second])
        np.multiply((rate * by_qs * s)[:, None], -w, out=jacobian[:, second:])
        return mean, jacobian

    def solve(
        self, response: np.ndarray, start: np.ndarray, whitener: np.ndarray | None, held: int | None = None
    ) -> Solution:
        """Fit each row of a batch, along which `s`, `response` and `start` broadcast. `held` stays at its start."""
        arrays = [np.atleast_2d(values) for values in (self.s, response, start)]
        s, response, start = (np.broadcast_to(one, (max(map(len, arrays)), one.shape[1])) for one in arrays)
        fixed, logged = np.arange(self.size) == held, not self.additive
        return self.curve.search(Problem(self.mean, s, response, start, whitener, fixed, self.bounded, logged))

    def log_multiplier(self, theta: np.ndarray, period: int, at: Mapping[str, float]) -> np.ndarray:
        """x g for one period. A covariate that `at` leaves out is at its mean."""
        values = [at.get(n, mean) for n, mean in zip(self.candidate.covariates, self.centres, strict=True)]
        scaled = (np.array(values) - self.centres) / self.spreads
        return theta[:, self.places.levels] @ self.levels[period] + theta[:, self.places.effects] @ scaled

    def shape(self, theta: np.ndarray, period: int = 0, at: Mapping[str, float] | None = None) -> Shape:
        q = theta[:, self.places.crowding] @ self.crowding[period]
        p = theta[:, self.places.slopes] @ self.slopes[period] if self.slopes.size else 1.0
        with np.errstate(all="ignore"):
            height = self.recruit_unit * np.exp(self.log_multiplier(theta, period, at or {}))
            most = np.where(q > 0, self.curve.peak * height / q, np.nan)
            return Shape(height / p / self.spawner_unit, q / p / self.spawner_unit, most)

    def starts(self, recruits: np.ndarray) -> np.ndarray:
        """Curves from nearly straight to nearly flat, each passed through the middle of the data."""
        scaled = recruits / self.recruit_unit
        # Zeros can reach here only with additive errors; the floor moves the start, never the fit.
        log_ratio = np.log(np.maximum(scaled, 0.01 if self.additive else 0) / self.s)
        bends = self.curve.bends[:1] if self.linear else self.curve.bends
        starts, places, x = np.zeros((len(bends), self.size)), self.places, self.x
        for start, bend in zip(starts, bends, strict=True):
            g, start[places.slopes], start[places.crowding] = self.curve.start(bend, x, self.s, log_ratio)
            start[: x.shape[1]] = g
            if self.additive and not self.slopes.size:  # one huge brood must not put the start far above the data
                with np.errstate(all="ignore"):  # the solver passes over a start that overflows
                    start[places.levels] += np.log(scaled.sum() / self.mean(start[None])[0].sum())
        return starts


def check_periods(candidates: Sequence[Candidate], data: StockData) -> None:
    if any(candidate.period_effects for candidate in candidates) and len(data.periods) == 1:
        raise InputError(
            f"{data.stock}: a period effect needs broods in two or more periods. Set `periods` to a column "
            "of labels, or to a year inside the fitted span."
        )


def build_design(candidate: Candidate, data: StockData) -> CurveDesign:
    """The design of one candidate, or an error that says what the data cannot estimate."""
    check_periods([candidate], data)
    count = max(len(data.periods), 1)  # with no usable rows there are no periods
    each, shared, none = np.eye(count), np.ones((count, 1)), np.empty((count, 0))
    productivity, capacity = (effect in candidate.period_effects for effect in ("productivity", "capacity"))
    crowding = each if capacity else shared if candidate.curve.capacity else none
    intercepts = each if productivity else shared
    levels, slopes = candidate.curve.productivity_columns(intercepts, capacity)
    values = _covariate_matrix(candidate, data)
    _check_identified(candidate, data, intercepts[data.period], crowding[data.period], values)
    units = float(data.spawners.mean()), float(data.recruits.mean())
    scaling = values.mean(axis=0), values.std(axis=0)
    rows = data.spawners, data.period, values
    return CurveDesign(candidate, data.periods, *units, *scaling, levels, slopes, crowding, *rows).for_rows(data)


def check_at(at: Mapping[str, float] | None, known: Mapping[str, object]) -> dict[str, float]:
    """Covariate values at which to evaluate a curve."""
    for name, value in (at or {}).items():
        check_choice("covariate", name, known)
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
            remedy = "Spawners must vary within each period." if candidate.period_effects else "Spawners must vary."
        verb = "separate" if len(involved) > 1 else "estimate"
        raise NotIdentifiedError(f"{data.stock}: the data cannot {verb} {listing(involved)}. {remedy}")
