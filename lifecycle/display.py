"""The one door from a result up to its figures and its words.

Numerical code knows nothing of figures, verdicts or wording. A result still has a `plot()` and shows itself in a
notebook, so those methods alone import this module, when they are called.
"""

from lifecycle.plots import (
    associations as association_plots,
    basin as basin_plots,
    curves as curve_plots,
    fits as fit_plots,
    ipm_kinds as ipm_plots,
    populations as population_plots,
    projection as projection_plots,
    sar_model as sar_model_plots,
    skill as skill_plots,
    tags as tag_plots,
)
from lifecycle.plots.canvas import labelled
from lifecycle.report.sections.projection import (
    hindcasts as hindcast_words,
    skill as skill_words,
    stress as stress_words,
    verdicts as decision_words,
)

__all__ = [
    "association_plots",
    "basin_plots",
    "curve_plots",
    "decision_words",
    "fit_plots",
    "hindcast_words",
    "ipm_plots",
    "labelled",
    "population_plots",
    "projection_plots",
    "sar_model_plots",
    "skill_plots",
    "skill_words",
    "stress_words",
    "tag_plots",
]
