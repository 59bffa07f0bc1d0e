"""Stock-recruit curves for one stock: fits, model choice, reference points and hatchery effects."""

from lifecycle.models.curves.anova import before_after
from lifecycle.models.curves.candidate import Candidate, candidate_set
from lifecycle.models.curves.counts import broods_from_counts, river_mouth_broods
from lifecycle.models.curves.fit import compare_curves, fit_curve, fit_stocks
from lifecycle.models.curves.forms import Curve
from lifecycle.models.curves.forms.registration import register_curve
from lifecycle.models.curves.goals import EscapementGoals, escapement_goals
from lifecycle.models.curves.hatchery import hatchery_periods
from lifecycle.models.curves.monte_carlo import input_error
from lifecycle.models.curves.reference import reference_points, yield_profiles
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.selection import CurveSet
from lifecycle.models.curves.strays import random_strays, systematic_strays

__all__ = [
    "Candidate",
    "Curve",
    "CurveFit",
    "CurveSet",
    "EscapementGoals",
    "before_after",
    "broods_from_counts",
    "candidate_set",
    "compare_curves",
    "escapement_goals",
    "fit_curve",
    "fit_stocks",
    "hatchery_periods",
    "input_error",
    "random_strays",
    "reference_points",
    "register_curve",
    "river_mouth_broods",
    "systematic_strays",
    "yield_profiles",
]
