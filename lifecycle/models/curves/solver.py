"""Least squares for many data sets at once: Levenberg-Marquardt steps on a batch, with bounds at 0.

SciPy solves one problem a call. Intervals and Monte Carlo runs need thousands of small ones.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifecycle.models.curves.design import Design

_STEPS = 300
_TOLERANCE = 1e-14  # of the gain still to be had, relative to the sum of squares
_EXACT = 1e-26  # a sum of squares that is only rounding error
_CELLS = 200_000  # derivatives held at once: small enough to stay in the processor's cache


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


def solve(
    design: Design,
    response: np.ndarray,
    start: np.ndarray,
    whitener: np.ndarray | None = None,
    fixed: np.ndarray | None = None,
) -> Solution:
    """Fit each row of the batch. `response`, `start` and `design.s` broadcast along it.

    `whitener` turns correlated errors into independent ones; parameters flagged in `fixed` stay at `start`.
    """
    arrays = [np.atleast_2d(values) for values in (design.s, response, start)]
    count = max(len(values) for values in arrays)
    s, y, theta = (np.broadcast_to(values, (count, values.shape[1])) for values in arrays)
    held = np.zeros(design.size, dtype=bool) if fixed is None else fixed
    size = max(1, _CELLS // (design.size * y.shape[1]))
    with np.errstate(all="ignore"):  # a wild trial step overflows, and is then refused
        parts = [
            _descend(replace(design, s=s[i : i + size]), y[i : i + size], theta[i : i + size], whitener, held)
            for i in range(0, count, size)
        ]
    return Solution(*(np.concatenate(values) for values in zip(*parts, strict=True)))


def _linearise(
    design: Design, y: np.ndarray, theta: np.ndarray, whitener: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sum of squares, J'r and J'J."""
    mean, jacobian = design.mean(theta)
    residuals = y - mean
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


def _descend(
    design: Design, y: np.ndarray, start: np.ndarray, whitener: np.ndarray | None, fixed: np.ndarray
) -> Solution:
    theta, bounded = start.copy(), design.bounded
    rss, pull, curvature = _linearise(design, y, theta, whitener)
    damping = np.full(len(theta), 1e-13 if design.linear else 1e-4)
    converged = np.zeros(len(theta), dtype=bool)
    live = np.flatnonzero(np.isfinite(rss))
    for _ in range(_STEPS):
        held = fixed | (bounded & (theta[live] <= 0) & (pull[live] <= 0))
        step = _step(pull[live], curvature[live], damping[live], held)
        hoped = np.einsum("bk,bk->b", step, pull[live])
        done = (hoped * (1 + damping[live]) <= _TOLERANCE * rss[live] + _EXACT) | (damping[live] > 1e10)
        converged[live[done]] = True
        live, step, hoped = live[~done], step[~done], hoped[~done]
        if not len(live):
            break
        trial = theta[live] + step
        trial[bounded & (trial < 0)] = 0
        new = _linearise(replace(design, s=design.s[live]), y[live], trial, whitener)
        gain = (rss[live] - new[0]) / hoped
        better = gain > 0
        moved = live[better]
        theta[moved] = trial[better]
        rss[moved], pull[moved], curvature[moved] = (values[better] for values in new)
        # A step that gains far less than it promised has overshot, so the next one is held back.
        eased = np.maximum(damping[live] * np.where(gain > 0.75, 0.1, 1.0), 1e-13)
        damping[live] = np.where(gain > 0.25, eased, np.maximum(damping[live] * 4, 1e-3))
    return Solution(theta, rss, converged)
