"""Averages over fits, with errors that include the choice of model."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import InputError
from lifecycle.models.curves.design import Design, Shape, check_at
from lifecycle.models.curves.result import Conditions, CurveFit
from lifecycle.models.curves.terms import EFFECTS, LOGGED, Term, term_values, with_errors
from lifecycle.models.curves.uncertainty import Drawn, drawn_points, interval_table, quantiles
from lifecycle.stats.criteria import model_average
from lifecycle.stats.intervals import upper_quantile

_Found = dict[Term, tuple[float, float]]


def _combine(
    fits: Sequence[CurveFit], weights: np.ndarray, found: list[_Found], term: Term, level: float
) -> np.ndarray:
    """The average, its SE and its interval."""
    values, errors = np.array([one.get(term, (0.0, 0.0)) for one in found]).T
    if term[0] in LOGGED:
        values, errors = np.log(values), errors / values
    mean, se = model_average(values, errors, weights)
    reach = se * stats.t.ppf(upper_quantile(level), min(fit._estimate.df for fit in fits))
    lower, upper = mean - reach, mean + reach
    if term[1] and np.isfinite(mean):  # a symmetric interval would close what a ridge leaves open
        above, below = weights @ np.array([_open_ends(fit, term) for fit in fits]) > (1 - level) / 2
        lower, upper = -np.inf if below else lower, np.inf if above else upper
    if term[0] in LOGGED:
        with np.errstate(over="ignore"):
            return np.exp([mean, mean, lower, upper]) * [1, se, 1, 1]
    return np.array([mean, se, lower, upper])


def _open_ends(fit: CurveFit, term: Term) -> tuple[bool, bool]:
    """Whether a term has no upper limit, and no lower one. A change between periods is open if either of them is."""
    estimate, period = fit._estimate, fit.periods.index(term[1])
    _, _, slopes, crowding = estimate.design.places
    changes = {"productivity_effect": ("alpha", slopes), "max_recruits_effect": ("max_recruits", crowding)}
    if term[0] not in changes:
        return estimate.unlimited(term[0], period), False
    quantity, places = changes[term[0]]
    separate = len(places) > 1
    return separate and estimate.unlimited(quantity, period), separate and estimate.unlimited(quantity, 0)


def _caution(fits: Sequence[CurveFit], weights: np.ndarray, value: float) -> str:
    if np.isnan(value):
        return "not identified in at least one of the models"
    share = sum(weight for fit, weight in zip(fits, weights, strict=True) if fit.identification)
    return f"{share:.0%} of the weight is on fits with a ridge or boundary" if share >= 0.05 else ""


def average_terms(fits: Sequence[CurveFit], weights: np.ndarray, level: float) -> pd.DataFrame:
    found = [with_errors(fit._estimate, partial(term_values, fit._estimate.design)) for fit in fits]
    rows = []
    for term in dict.fromkeys(term for one in found for term in one):
        value, *spread = _combine(fits, weights, found, term, level)
        holding = float(sum(weight for one, weight in zip(found, weights, strict=True) if term in one))
        multiplier = term[0] == EFFECTS[0] or not term[1]  # a ridge in the curve's shape leaves these alone
        note = "" if multiplier and np.isfinite(value) else _caution(fits, weights, value)
        rows.append((fits[0].candidate.model, *term, value, *spread, holding, len(fits), note))
    columns = ["curve", "term", "period", "estimate", "se", "lower", "upper", "weight", "models", "note"]
    return pd.DataFrame(rows, columns=columns)


def _scenario_terms(
    design: Design, period: int, first: Mapping[str, float], at: Mapping[str, float], theta: np.ndarray
) -> dict[Term, np.ndarray]:
    alpha = design.shape(theta, period, at).alpha
    shift = design.log_multiplier(theta, period, at) - design.log_multiplier(theta, period, first)
    return {("alpha", design.periods[period]): np.where(np.isfinite(alpha), alpha, np.nan), ("shift", ""): shift}


def productivity(
    fits: Sequence[CurveFit], weights: np.ndarray, scenarios: Sequence[Mapping[str, float]], level: float
) -> pd.DataFrame:
    if not len(scenarios) or not all(isinstance(scenario, Mapping) for scenario in scenarios):
        raise InputError("Give a list of scenarios, as in [{'releases': 0}, {'releases': 100000}].")
    data = fits[0]._estimate.data
    known = {name: values for fit in fits for name, values in fit._estimate.data.covariates.items()}
    given = [check_at(scenario, known) for scenario in scenarios]
    means = {name: float(known[name].mean()) for scenario in given for name in scenario}
    rows = []
    for i, period in enumerate(data.periods):
        for at in given:
            terms = [partial(_scenario_terms, fit._estimate.design, i, given[0], at) for fit in fits]
            found = [with_errors(fit._estimate, term) for fit, term in zip(fits, terms, strict=True)]
            # A model without the covariate, or the first scenario itself, shifts by exactly 0.
            found = [one | {("shift", ""): (0.0, 0.0)} if one["shift", ""][0] == 0 else one for one in found]
            alpha = np.delete(_combine(fits, weights, found, ("alpha", period), level), 1)
            ratio = np.exp(np.delete(_combine(fits, weights, found, ("shift", ""), level), 1))
            beyond = [n for n, value in at.items() if not known[n].min() <= value <= known[n].max()]
            notes = [f"{name} is outside its fitted range" for name in beyond]
            note = "; ".join(filter(None, [*notes, _caution(fits, weights, alpha[0])]))
            rows.append((fits[0].candidate.model, period, *(means | at).values(), *alpha, *ratio, note))
    figures = [f"{name}{end}" for name in ("alpha", "ratio") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(rows, columns=["curve", "period", *means, *figures, "note"])


def pooled_points(
    fits: Sequence[CurveFit], counts: np.ndarray, level: float, seed: int, conditions: Conditions
) -> pd.DataFrame:
    parts = []
    for i, (fit, count) in enumerate(zip(fits, counts, strict=True)):
        if count:
            drawn = fit.draws(count, seed=seed + i, **conditions)
            parts.append(drawn_points(fit.candidate.model, Shape(*drawn.to_numpy().T)))
    shared = [name for name in parts[0].values if all(name in part.values for part in parts)]
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in shared}
    limits = {name: np.concatenate([part.limits[name] for part in parts]) for name in shared}
    medians = {
        name: float(quantiles(limits[name], [0.5])[0]) if np.isnan(values[name]).mean() < 0.5 else np.nan
        for name in shared
    }
    table = interval_table(medians, Drawn(values, limits), level, "most draws have no finite, positive value")
    return table.assign(basis=conditions.get("basis", "median"))
