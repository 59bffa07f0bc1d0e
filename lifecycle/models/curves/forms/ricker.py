"""The Ricker curve, which falls again beyond S_max = 1 / beta.

R = alpha S exp(-beta S)
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import lambertw

from lifecycle.models.curves.forms.curve import Curve, Points


class Ricker(Curve):
    name = "ricker"
    label = "Ricker"
    formula = "{alpha} S exp(-{beta} S)"
    capacity = "s_max"
    peak = 1 / np.e
    bends = (0.0, -1.5, 0.5, 1.0, 2.5, 6.0)

    def recruits(self, alpha: np.ndarray, beta: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        return alpha * spawners * np.exp(-beta * spawners)

    def recruits_at(self, productivity: np.ndarray, beta: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        return spawners * np.exp(productivity - beta * spawners)  # one exponential serves for both

    def crowding(self, pressure: Any, xp: Any) -> Any:
        return pressure

    def points(self, alpha: np.ndarray, viable: np.ndarray, beta: np.ndarray) -> Points:
        log_alpha = np.log(viable)
        w = lambertw(np.e / viable).real
        hilborn = log_alpha * (0.5 - 0.07 * log_alpha) / beta
        return {
            "s_msy": (1 - w) / beta,
            "s_msy_hilborn": np.where(hilborn > 0, hilborn, np.nan),
            "u_msy": 1 - w,
            "msy": (1 - w) ** 2 / (w * beta),
            "s_gen": -lambertw((w - 1) / viable).real / beta,
            "s_max": 1 / beta,
            "replacement": log_alpha / beta,
            "max_recruits": alpha / (np.e * beta),
        }

    def loss(self, p: np.ndarray, qs: np.ndarray) -> tuple[np.ndarray, ArrayLike, ArrayLike]:
        return qs, 0.0, 1.0
