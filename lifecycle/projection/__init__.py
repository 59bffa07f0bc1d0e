"""Projections of management actions under competing hypotheses, and the decision analysis of them."""

from lifecycle.projection.actions import Action, Adults, EscapementGoal, Passage
from lifecycle.projection.conditions import Conditions
from lifecycle.projection.decisions import Decision, decide
from lifecycle.projection.design import Depensation, Design, Standards
from lifecycle.projection.hindcasts import Hindcast, RollingHindcast, hindcast, rolling_hindcast
from lifecycle.projection.hypotheses import Hatchery, Hydro, Persistent, RegimeShift
from lifecycle.projection.model import Model
from lifecycle.projection.plan import Projection
from lifecycle.projection.results import Outcomes, Weights
from lifecycle.projection.stress import StressTest, stress_test
from lifecycle.projection.sweep import DSweep, SurvivalSweep, sweep_d, sweep_survival

__all__ = [
    "Action",
    "Adults",
    "Conditions",
    "DSweep",
    "Decision",
    "Depensation",
    "Design",
    "EscapementGoal",
    "Hatchery",
    "Hindcast",
    "Hydro",
    "Model",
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
    "sweep_d",
    "sweep_survival",
]
