"""Least squares for many data sets at once: Levenberg-Marquardt steps on a batch, with bounds at 0.

SciPy solves one problem a call. Intervals and Monte Carlo runs need thousands of small ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_STEPS = 300
_TOLERANCE = 1e-14  # of the gain still to be had, relative to the sum of squares
_EXACT = 1e-26  # a sum of squares that is only rounding error
_CELLS = 200_000  # derivatives held at once: small enough to stay in the processor's cache


class Problem(NamedTuple):
    """A batch of fits. `s`, `response` and `start` have a row for each."""

    mean: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]  # of theta and s, with its derivatives
    s: np.ndarray
    response: np.ndarray
    start: np.ndarray
    whitener: np.ndarray | None  # turns correlated errors into independent ones
    fixed: np.ndarray  # flags the parameters that stay at `start`
    bounded: np.ndarray  # flags those that stop at 0
    logged: bool  # whether the response is ln(recruits)

    def take(self, rows: np.ndarray | slice) -> "Problem":
        return self._replace(s=self.s[rows], response=self.response[rows], start=self.start[rows])


class Solution(NamedTuple):
    theta: np.ndarray
    rss: np.ndarray
    converged: np.ndarray

    def best(self) -> "Solution":
        """The lowest sum of squares, as a batch of one."""
        i = int(np.argmin(self.rss))
        return Solution(*(values[i : i + 1] for values in self))

    def settled(self) -> np.ndarray:
        """The parameters, as NaN where the search did not settle."""
        return np.where(self.converged[:, None], self.theta, np.nan)


def solve(problem: Problem) -> Solution:
    """Go downhill from each start."""
    count, size = len(problem.start), max(1, _CELLS // (len(problem.fixed) * problem.s.shape[1]))
    with np.errstate(all="ignore"):  # a wild trial step overflows, and is then refused
        parts = [_descend(problem.take(slice(i, i + size))) for i in range(0, count, size)]
    return Solution(*(np.concatenate(values) for values in zip(*parts, strict=True)))


def _linearise(problem: Problem, rows: np.ndarray | slice, theta: np.ndarray) -> tuple[np.ndarray, ...]:
    """The sum of squares, J'r and J'J."""
    mean, jacobian = problem.mean(theta, problem.s[rows])
    residuals, whitener = problem.response[rows] - mean, problem.whitener
    if whitener is not None:
        residuals, jacobian = residuals @ whitener.T, jacobian @ whitener.T
    rss = np.einsum("bn,bn->b", residuals, residuals)
    pull = np.einsum("bkn,bn->bk", jacobian, residuals)
    curvature = jacobian @ jacobian.transpose(0, 2, 1)
    return np.where(np.isfinite(rss + curvature.sum(axis=(1, 2))), rss, np.inf), pull, curvature


def _step(pull: np.ndarray, curvature: np.ndarray, damping: np.ndarray, held: np.ndarray) -> np.ndarray:
    diagonal = np.arange(pull.shape[1])
    system = np.where(held[:, :, None] | held[:, None, :], 0.0, curvature)
    scale = system[:, diagonal, diagonal]
    system[:, diagonal, diagonal] = np.where(scale > 1e-200, scale * (1 + damping[:, None]), 1.0)
    return np.linalg.solve(system, np.where(held, 0.0, pull)[:, :, None])[:, :, 0]


def _descend(problem: Problem) -> Solution:
    theta, bounded = problem.start.copy(), problem.bounded
    rss, pull, curvature = _linearise(problem, slice(None), theta)
    damping = np.full(len(theta), 1e-13 if problem.logged and not bounded.any() else 1e-4)
    converged = np.zeros(len(theta), dtype=bool)
    live = np.flatnonzero(np.isfinite(rss))
    for _ in range(_STEPS):
        held = problem.fixed | (bounded & (theta[live] <= 0) & (pull[live] <= 0))
        step = _step(pull[live], curvature[live], damping[live], held)
        hoped = np.einsum("bk,bk->b", step, pull[live])
        done = (hoped * (1 + damping[live]) <= _TOLERANCE * rss[live] + _EXACT) | (damping[live] > 1e10)
        converged[live[done]] = True
        live, step, hoped = live[~done], step[~done], hoped[~done]
        if not len(live):
            break
        trial = theta[live] + step
        trial[bounded & (trial < 0)] = 0
        new = _linearise(problem, live, trial)
        gain = (rss[live] - new[0]) / hoped
        better = gain > 0
        moved = live[better]
        theta[moved] = trial[better]
        rss[moved], pull[moved], curvature[moved] = (values[better] for values in new)
        # A step that gains far less than it promised has overshot, so the next one is held back.
        eased = np.maximum(damping[live] * np.where(gain > 0.75, 0.1, 1.0), 1e-13)
        damping[live] = np.where(gain > 0.25, eased, np.maximum(damping[live] * 4, 1e-3))
    return Solution(theta, rss, converged)
