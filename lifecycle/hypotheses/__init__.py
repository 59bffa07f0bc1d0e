"""Tests of mortality against hatchery releases, and of how far their conclusions hold."""

from lifecycle.hypotheses import populations as populations
from lifecycle.hypotheses.battery import every_test
from lifecycle.hypotheses.comparison import compare_fits
from lifecycle.hypotheses.correlation import (
    compare_correlations,
    correlate,
    correlation_matrix,
    lagged_correlations,
    surrogate_test,
)
from lifecycle.hypotheses.coverage import interval_coverage
from lifecycle.hypotheses.grid import robustness_grid
from lifecycle.hypotheses.pairs import Pairing
from lifecycle.hypotheses.power import detectable_effect, years_needed
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.sensitivity import d_sensitivity, influence, spawner_error_sensitivity
from lifecycle.hypotheses.series import MortalitySeries
from lifecycle.hypotheses.slopes import slope_draws

__all__ = [
    "MortalitySeries",
    "Pairing",
    "compare_correlations",
    "compare_fits",
    "correlate",
    "correlation_matrix",
    "d_sensitivity",
    "detectable_effect",
    "every_test",
    "influence",
    "interval_coverage",
    "lagged_correlations",
    "regress",
    "robustness_grid",
    "slope_draws",
    "spawner_error_sensitivity",
    "surrogate_test",
    "years_needed",
]
