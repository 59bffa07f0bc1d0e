"""What a kind of curve has to say about itself.

Users see `alpha` and `beta`. Fits use coordinates that keep every boundary at a finite place. With s and r the
spawners and recruits over their means, and x the periods and standardised covariates:

    ln r = ln s + x g - loss(p, q s)
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.models.curves.solver import Problem, Solution, solve

Points = dict[str, np.ndarray]


class Curve(ABC):
    """A kind of spawner-recruit curve: R = alpha S, times a share that falls as beta S rises.

    A subclass gives `name`, `label`, `formula`, `capacity` and `peak`, and the methods `recruits`, `points` and `loss`.
    With `crowding` it also serves in the basin model. `register_curve` checks it, and makes it known by its name.

    By default a curve has no p: ln(alpha) is the intercept in g, and q is beta, of either sign.
    """

    name: str
    label: str
    formula: str  # recruits, with {alpha} and {beta} to fill in
    capacity: str | None  # the reference point that q alone sets
    effects: tuple[str, ...] = ("productivity", "capacity")  # what may differ between periods
    peak = 1.0  # the most recruits, over alpha / beta
    bends: tuple[float, ...] = (0.0,)  # one search starts from each
    bounded = False  # whether p and q stop at 0
    smooth = True  # if not, `search` needs no starts, and a profile likelihood may fall and rise again
    why_flat = "recruits do not fall at the lowest spawner numbers seen"
    why_straight = "beta is {beta:.3g}"

    @abstractmethod
    def recruits(self, alpha: np.ndarray, beta: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        """The curve's height. The arguments broadcast."""

    @abstractmethod
    def points(self, alpha: np.ndarray, viable: np.ndarray, beta: np.ndarray) -> Points:
        """The reference points. `viable` is alpha where that is above 1, and NaN elsewhere."""

    @abstractmethod
    def loss(self, p: np.ndarray, qs: np.ndarray) -> tuple[np.ndarray, ArrayLike, ArrayLike]:
        """The loss in ln(recruits), and its derivatives by p and by q s."""

    def crowding(self, pressure: Any, xp: Any) -> Any:
        """ln(alpha S / R): how far density lowers ln(R/S), where `pressure` is beta S.

        `xp` is NumPy, or `jax.numpy` in a Bayesian model, so call `xp.log` and the like. Only a smooth curve has it.
        """
        raise NotImplementedError(f"The curve '{self.name}' has no `crowding`.")

    @property
    def has_crowding(self) -> bool:
        return type(self).crowding is not Curve.crowding

    def recruits_at(self, productivity: np.ndarray, beta: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        """`recruits`, from ln(alpha)."""
        return self.recruits(np.exp(productivity), beta, spawners)

    @cached_property
    def peak_pressure(self) -> float:
        """beta S_max. It is infinite if recruits never stop rising."""
        alpha = np.array(2.0)  # any would do
        return float(self.points(alpha, alpha, np.array(1.0)).get("s_max", np.inf))

    def beta_for(self, ln_alpha: Any, ln_most_recruits: Any, xp: Any = np) -> Any:
        """The beta of the curve that has this alpha and rises to these recruits."""
        return self.peak * xp.exp(ln_alpha - ln_most_recruits)

    def equation(self, alpha: str = "alpha", beta: str = "beta") -> str:
        return "R = " + self.formula.format(alpha=alpha, beta=beta)

    def beta_at(self, alpha: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """Beta, from the reference point that `capacity` names."""
        return 1 / capacity

    def productivity_columns(self, intercepts: np.ndarray, own_capacity: bool) -> tuple[np.ndarray, np.ndarray]:
        """Share the columns of productivity (period x column) between g and p."""
        return intercepts, intercepts[:, :0]

    def start(self, bend: float, x: np.ndarray, s: np.ndarray, log_ratio: np.ndarray) -> tuple[ArrayLike, ...]:
        """g, p and q of a curve with this bend that passes through the middle of the data."""
        return np.linalg.lstsq(x, log_ratio + bend * s, rcond=None)[0], 0.0, bend

    def search(self, problem: Problem) -> Solution:
        """Least squares. Going downhill is enough for a smooth curve."""
        return solve(problem)


class Plateau(Curve):
    """A curve that levels off. p = 0 is flat (alpha is infinite), and q = 0 is a straight line."""

    capacity = "max_recruits"
    bends: tuple[float, ...] = (0.02, 0.3, 0.7, 0.98)
    bounded = True
    why_straight = "beta is at its boundary of 0"

    def beta_at(self, alpha: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        return alpha / capacity

    def productivity_columns(self, intercepts: np.ndarray, own_capacity: bool) -> tuple[np.ndarray, np.ndarray]:
        if own_capacity:  # so that one period can be flat while another is not
            return intercepts[:, :0], intercepts
        return intercepts[:, 1:], np.ones((len(intercepts), 1))

    def start(self, bend: float, x: np.ndarray, s: np.ndarray, log_ratio: np.ndarray) -> tuple[ArrayLike, ...]:
        lifted = log_ratio + np.log(1 - bend + bend * s)
        *g, level = np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), lifted, rcond=None)[0]
        return g, (1 - bend) * np.exp(-level), bend * np.exp(-level)
