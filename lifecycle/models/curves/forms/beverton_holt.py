"""The Beverton-Holt curve, which rises toward alpha / beta and so has no S_max.

R = alpha S / (1 + beta S)
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.models.curves.forms.curve import Plateau, Points


class BevertonHolt(Plateau):
    name = "beverton-holt"
    label = "Beverton-Holt"
    formula = "{alpha} S / (1 + {beta} S)"

    def recruits(self, alpha: np.ndarray, beta: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        return alpha * (spawners / (1 + beta * spawners))

    def crowding(self, pressure: Any, xp: Any) -> Any:
        return xp.log1p(pressure)

    def points(self, alpha: np.ndarray, viable: np.ndarray, beta: np.ndarray) -> Points:
        root = np.sqrt(viable)
        return {
            "s_msy": (root - 1) / beta,
            "u_msy": 1 - 1 / root,
            "msy": (root - 1) ** 2 / beta,
            "s_gen": (root - 1) / (viable - root + 1) / beta,
            "replacement": (viable - 1) / beta,
            "max_recruits": alpha / beta,
        }

    def loss(self, p: np.ndarray, qs: np.ndarray) -> tuple[np.ndarray, ArrayLike, ArrayLike]:
        slope = 1 / (p + qs)
        return -np.log(slope), slope, slope
