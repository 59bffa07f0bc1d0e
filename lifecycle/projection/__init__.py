"""Projections of management actions under competing hypotheses, and the decision analysis of them."""

from lifecycle.projection.decision.decisions import Decision, decide
from lifecycle.projection.decision.stress import StressTest, stress_test
from lifecycle.projection.decision.sweep import DSweep, SurvivalSweep, sweep_condition, sweep_d, sweep_survival
from lifecycle.projection.hindcasts import Hindcast, RollingHindcast, hindcast, rolling_hindcast
from lifecycle.projection.model import Model
from lifecycle.projection.plan import Projection
from lifecycle.projection.results import Outcomes, Weights
from lifecycle.projection.scenarios.actions import Action, Adults, EscapementGoal, Habitat, Passage
from lifecycle.projection.scenarios.conditions import Conditions
from lifecycle.projection.scenarios.design import Depensation, Design, Operations, Standards
from lifecycle.projection.scenarios.hypotheses import Delayed, Hatchery, Hydro, Persistent, RegimeShift
from lifecycle.projection.scenarios.trends import CovariatePath

__all__ = [
    "Action",
    "Adults",
    "Conditions",
    "CovariatePath",
    "DSweep",
    "Decision",
    "Delayed",
    "Depensation",
    "Design",
    "EscapementGoal",
    "Habitat",
    "Hatchery",
    "Hindcast",
    "Hydro",
    "Model",
    "Operations",
    "Outcomes",
    "Passage",
    "Persistent",
    "Projection",
    "RegimeShift",
    "RollingHindcast",
    "Standards",
    "StressTest",
    "SurvivalSweep",
    "Weights",
    "decide",
    "hindcast",
    "rolling_hindcast",
    "stress_test",
    "sweep_condition",
    "sweep_d",
    "sweep_survival",
]
