"""The hockey stick: recruits rise in a straight line up to a break at S_max = 1 / beta, and are level beyond it.

    R = alpha min(S, 1 / beta)

Its likelihood has a kink wherever the break meets a brood's spawners, and may have a peak between any two, so
going downhill is not enough: every place for the break is tried. Data cannot place a break that is outside their
range of spawners. Such a fit is given as the flat curve or the straight line that it equals on those data.
"""

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.models.curves.forms.curve import Plateau, Points
from lifecycle.models.curves.solver import Problem, Solution, solve

_P, _Q = -2, -1  # their places among the parameters; the break is at s = p / q
_CELLS = 500_000  # fits x broods held at once


class HockeyStick(Plateau):
    name = "hockey-stick"
    label = "Hockey stick"
    formula = "{alpha} min(S, 1 / {beta})"
    effects = ("productivity",)  # the search is for one break
    bends = (0.5,)
    smooth = False
    why_flat = "the break is at or below the fewest spawners seen"
    why_straight = "the break is not identified, being at or above the most spawners seen"

    def recruits(self, alpha: np.ndarray, beta: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        return alpha * (spawners / np.maximum(1, beta * spawners))

    def points(self, alpha: np.ndarray, viable: np.ndarray, beta: np.ndarray) -> Points:
        return {
            "s_msy": np.where(viable > 1, 1 / beta, np.nan),
            "u_msy": 1 - 1 / viable,
            "msy": (viable - 1) / beta,
            "s_gen": 1 / (viable * beta),
            "s_max": 1 / beta,
            "replacement": viable / beta,
            "max_recruits": alpha / beta,
        }

    def loss(self, p: np.ndarray, qs: np.ndarray) -> tuple[np.ndarray, ArrayLike, ArrayLike]:
        larger = np.maximum(p, qs)
        return np.log(larger), (p >= qs) / larger, (p < qs) / larger

    @np.errstate(all="ignore")  # with p or q held at 0, no break is inside the data
    def search(self, problem: Problem) -> Solution:
        """The best of a flat curve, a straight line and a break inside the data. The first two win a tie."""
        p, q = (problem.start * problem.fixed)[:, _P:].T  # 0 unless held
        flat = p, np.maximum(1, 2 * p / problem.s.min(axis=1))
        straight = np.maximum(1, 2 * q * problem.s.max(axis=1)), q
        starts = [np.column_stack([problem.start[:, :_P], *ends]) for ends in (flat, straight)]
        starts.append(_with_break(problem, _best_break(problem)).theta)
        found = [solve(problem._replace(start=np.where(problem.fixed, problem.start, start))) for start in starts]
        best = np.argmin([found[0].rss, found[1].rss, found[2].rss * (1 + 1e-9) + 1e-20], axis=0)
        return Solution(*(np.array(values)[best, np.arange(len(best))] for values in zip(*found, strict=True)))


def _best_break(problem: Problem) -> np.ndarray:
    """Between two neighbouring broods the sum of squares is a parabola in ln(break), so three fits find its lowest.

    With additive errors it is nearly one over a short gap, so long gaps are split and the solver finishes the job.
    """
    logs = np.log(problem.s).T
    splits = np.linspace(logs.min(axis=0), logs.max(axis=0), 0 if problem.logged else 16)
    knots = np.sort(np.vstack([logs, splits]), axis=0)  # knot x fit
    middles = (knots[1:] + knots[:-1]) / 2
    at_knots, between = _squares(problem, np.exp(knots)), _squares(problem, np.exp(middles))
    slope, bend = (at_knots[1:] - at_knots[:-1]) / 2, at_knots[1:] + at_knots[:-1] - 2 * between
    step = np.clip(-slope / np.maximum(bend, 1e-300), -1, 1)  # from the middle, in half gaps
    best = np.argmin(np.nan_to_num(between + slope * step + bend * step**2 / 2, nan=np.inf), axis=0)
    return np.exp(middles + step * (knots[1:] - middles))[best, np.arange(len(best))]


def _squares(problem: Problem, breaks: np.ndarray) -> np.ndarray:
    """The sum of squares at each break, as break x fit."""
    rows, size = np.indices(breaks.shape)[1].ravel(), max(1, _CELLS // problem.s.shape[1])
    parts = [slice(i, i + size) for i in range(0, breaks.size, size)]
    found = [_with_break(problem.take(rows[part]), breaks.ravel()[part]).rss for part in parts]
    return np.concatenate(found).reshape(breaks.shape)


def _with_break(problem: Problem, breaks: np.ndarray) -> Solution:
    """With its break known, the curve is a straight line in min(s, break), and is linear in ln(p)."""

    def mean(theta: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p = np.exp(theta[:, [_P]])
        expected, jacobian = problem.mean(np.hstack([theta[:, :_P], p, np.zeros_like(p)]), s)
        jacobian[:, _P] *= p
        return expected, jacobian

    capped, start, fixed = np.minimum(problem.s, breaks[:, None]), problem.start.copy(), problem.fixed.copy()
    held = start[:, _P] if fixed[_P] else start[:, _Q] * breaks
    fixed[_P:] = fixed[_P:].any(), True
    start[:, _P] = np.log(held if fixed[_P] else capped.mean(axis=1))
    found = solve(problem._replace(mean=mean, s=capped, start=start, fixed=fixed, bounded=np.zeros_like(fixed)))
    found.theta[:, _P] = np.exp(found.theta[:, _P])
    found.theta[:, _Q] = found.theta[:, _P] / breaks
    return found
