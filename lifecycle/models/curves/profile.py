"""Profile-likelihood intervals, left open where the data set no limit."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from lifecycle.errors import InputError, unknown
from lifecycle.models.curves.design import CurveDesign
from lifecycle.models.curves.estimate import Estimate

_EXACT = 1e-20  # a sum of squares that is only rounding error
_FAR = 12  # doublings of the standard error before a side counts as open


class _Term(NamedTuple):
    """A reported term that rises or falls with just one parameter."""

    name: str
    period: str
    place: int
    value: Callable[[float], float]


def profile_intervals(fit: Estimate, level: float, cutoff: str) -> pd.DataFrame:
    limit = fit.rss * fit.slack(level, cutoff)
    terms = list(_terms(fit.design))
    ends = {place: [_end(fit, place, side, limit) for side in (-1, 1)] for place in {t.place for t in terms}}
    rows = []
    for term in terms:
        best = term.value(fit.theta[term.place])
        lower, upper = sorted(term.value(end) for end in ends[term.place])
        rows.append((term.name, term.period, best if np.isfinite(best) else np.nan, lower, upper))
    return pd.DataFrame(rows, columns=["term", "period", "estimate", "lower", "upper"])


def profile_curve(fit: Estimate, name: str, period: str | None, points: int = 41) -> pd.DataFrame:
    terms = [term for term in _terms(fit.design) if term.name == name]
    if not terms:
        raise InputError(unknown("profiled term", name, [term.name for term in _terms(fit.design)]))
    chosen = [term for term in terms if term.period in ("", period) or (period is None and len(terms) == 1)]
    if not chosen:
        raise InputError(unknown("period", period, [term.period for term in terms]))
    place, value = chosen[0].place, chosen[0].value
    centre, limit = fit.theta[place], fit.rss * fit.slack(0.995)
    ends = np.array([_end(fit, place, side, limit) for side in (-1, 1)])
    ends = np.where(np.isfinite(ends), ends, centre + np.array([-8, 8]) * _stride(fit, place))
    grid = np.append(np.linspace(ends[0], ends[1], points), centre)
    relative = (max(fit.rss, _EXACT) / np.maximum(fit.hold(place, grid), _EXACT)) ** (len(fit.data) / 2)
    table = pd.DataFrame({"value": map(value, grid), "relative_likelihood": relative})
    return table[np.isfinite(table["value"])].sort_values("value", ignore_index=True)


def _stride(fit: Estimate, place: int) -> float:
    return min(float(np.sqrt(fit.covariance[place, place])), 1.0) or 0.05


def _end(fit: Estimate, place: int, side: int, limit: float) -> float:
    """Walk out until the fit is too poor, then close in on the crossing."""

    def excess(at: float) -> float:
        return min(float(fit.hold(place, at)), 1e6 * limit) - limit

    centre, smooth = float(fit.theta[place]), fit.design.curve.smooth
    floor = 0.0 if fit.design.bounded[place] else -np.inf
    if fit.rss < _EXACT:
        return centre
    if side < 0 and floor == 0 and excess(0.0) <= 0:
        return 0.0
    distances = _stride(fit, place) * 2 ** np.arange(1, _FAR, 1 if smooth else 0.25)
    trail = [centre, *dict.fromkeys(np.maximum(centre + side * distances, floor))]
    # The interval has to hold every value that fits, even beyond some that do not.
    first = 0 if smooth else np.flatnonzero(fit.hold(place, trail) <= limit).max(initial=0)
    for inside, outside in pairwise(trail[first:]):
        if excess(outside) > 0:
            return float(brentq(excess, inside, outside, xtol=1e-12, rtol=1e-7))
    return side * np.inf


def _terms(design: CurveDesign) -> Iterator[_Term]:
    levels, effects, slopes, crowding = design.places
    ratio = design.recruit_unit / design.spawner_unit

    def over(top: float) -> Callable[[float], float]:
        return lambda at: top / at if at > 0 else np.inf

    def per(unit: float) -> Callable[[float], float]:
        return lambda at: at / unit

    def labelled(places: np.ndarray) -> Iterator[tuple[str, int]]:
        # A multiplier leaves p and q describing the first period alone.
        own = len(places) > 1 or len(design.periods) == 1 or (len(slopes) and len(levels))
        return zip(design.periods if own else [""], places, strict=False)

    if len(slopes):
        yield from (_Term("alpha", period, i, over(ratio)) for period, i in labelled(slopes))
        yield from (_Term("max_recruits", p, i, over(design.recruit_unit)) for p, i in labelled(crowding))
        for period, i in zip(design.periods[1:], levels, strict=False):
            yield _Term("productivity_effect", period, i, per(1))
    else:
        for period, i in labelled(levels):
            yield _Term("alpha", period, i, lambda at: ratio * np.exp(at) if at < 600 else np.inf)
        for period, i in labelled(crowding):
            yield _Term("beta", period, i, per(design.spawner_unit))
            yield _Term(str(design.curve.capacity), period, i, over(design.spawner_unit))
    for name, i, spread in zip(design.candidate.covariates, effects, design.spreads, strict=True):
        yield _Term(name, "", i, per(spread))
