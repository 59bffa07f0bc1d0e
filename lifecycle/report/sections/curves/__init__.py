"""What a report says about spawner-recruit curves."""

from lifecycle.report.sections.curves.checks import add_before_after, add_input_error, add_validation
from lifecycle.report.sections.curves.fits import add_fits
from lifecycle.report.sections.curves.goals import add_goals, add_strays
from lifecycle.report.sections.curves.methods import add_circularity, add_counts, add_methods, add_threshold
from lifecycle.report.sections.curves.results import CurveHeading
from lifecycle.report.sections.curves.stocks import add_stocks

__all__ = [
    "CurveHeading",
    "add_before_after",
    "add_circularity",
    "add_counts",
    "add_fits",
    "add_goals",
    "add_input_error",
    "add_methods",
    "add_stocks",
    "add_strays",
    "add_threshold",
    "add_validation",
]
