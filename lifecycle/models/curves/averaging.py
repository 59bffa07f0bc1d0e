"""Averages over fits, with errors that include the choice of model."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.curves.design import CurveDesign, check_at
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.terms import EFFECTS, Term, combined, with_errors


def _caution(fits: Sequence[CurveFit], weights: np.ndarray, value: float) -> str:
    if np.isnan(value):
        return "not identified in at least one of the models"
    share = sum(weight for fit, weight in zip(fits, weights, strict=True) if fit.identification)
    return f"{share:.0%} of the weight is on fits with a ridge or boundary" if share >= 0.05 else ""


def average_terms(fits: Sequence[CurveFit], weights: np.ndarray, level: float) -> pd.DataFrame:
    estimates, rows = [fit._estimate for fit in fits], []
    found = [with_errors(estimate) for estimate in estimates]
    for term in dict.fromkeys(term for one in found for term in one):
        value, *spread = combined(estimates, weights, found, term, level)
        holding = float(sum(weight for one, weight in zip(found, weights, strict=True) if term in one))
        multiplier = term[0] == EFFECTS[0] or not term[1]  # a ridge in the curve's shape leaves these alone
        note = "" if multiplier and np.isfinite(value) else _caution(fits, weights, value)
        rows.append((fits[0].candidate.model, *term, value, *spread, holding, len(fits), note))
    columns = ["curve", "term", "period", "estimate", "se", "lower", "upper", "weight", "models", "note"]
    return pd.DataFrame(rows, columns=columns)


def _scenario_terms(
    period: int, first: Mapping[str, float], at: Mapping[str, float], design: CurveDesign, theta: np.ndarray
) -> dict[Term, np.ndarray]:
    alpha = design.shape(theta, period, at).alpha
    shift = design.log_multiplier(theta, period, at) - design.log_multiplier(theta, period, first)
    return {("alpha", design.periods[period]): alpha, ("shift", ""): shift}


def productivity(
    fits: Sequence[CurveFit], weights: np.ndarray, scenarios: Sequence[Mapping[str, float]], level: float
) -> pd.DataFrame:
    if not len(scenarios) or not all(isinstance(scenario, Mapping) for scenario in scenarios):
        raise InputError("Give a list of scenarios, as in [{'releases': 0}, {'releases': 100000}].")
    estimates = [fit._estimate for fit in fits]
    known = {name: values for fit in fits for name, values in fit._estimate.data.covariates.items()}
    given = [check_at(scenario, known) for scenario in scenarios]
    means = {name: float(known[name].mean()) for scenario in given for name in scenario}
    rows = []
    for i, period in enumerate(fits[0].periods):
        for at in given:
            found = [with_errors(estimate, partial(_scenario_terms, i, given[0], at)) for estimate in estimates]
            # A model without the covariate, or the first scenario itself, shifts by exactly 0.
            found = [one | {("shift", ""): (0.0, 0.0)} if one["shift", ""][0] == 0 else one for one in found]
            alpha = np.delete(combined(estimates, weights, found, ("alpha", period), level), 1)
            ratio = np.exp(np.delete(combined(estimates, weights, found, ("shift", ""), level), 1))
            beyond = [n for n, value in at.items() if not known[n].min() <= value <= known[n].max()]
            notes = [f"{name} is outside its fitted range" for name in beyond]
            note = "; ".join(filter(None, [*notes, _caution(fits, weights, alpha[0])]))
            rows.append((fits[0].candidate.model, period, *(means | at).values(), *alpha, *ratio, note))
    figures = [f"{name}{end}" for name in ("alpha", "ratio") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(rows, columns=["curve", "period", *means, *figures, "note"])
