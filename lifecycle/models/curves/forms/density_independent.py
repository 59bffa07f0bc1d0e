"""The straight line, which has no capacity and so no reference points.

R = alpha S
"""

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.models.curves.forms.beverton_holt import BevertonHolt
from lifecycle.models.curves.forms.curve import Curve, Points


class DensityIndependent(Curve):
    name = "density-independent"
    label = "Density-independent"
    formula = "{alpha} S"
    capacity = None
    effects = ("productivity",)

    def recruits(self, alpha: np.ndarray, beta: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        return alpha * spawners

    def points(self, alpha: np.ndarray, viable: np.ndarray, beta: np.ndarray) -> Points:
        """Pooled with other curves, a line counts as a Beverton-Holt curve whose beta has run to 0."""
        return BevertonHolt().points(alpha, viable, beta)

    def loss(self, p: np.ndarray, qs: np.ndarray) -> tuple[np.ndarray, ArrayLike, ArrayLike]:
        return qs, 0.0, 1.0
