"""Numbers that are in range but probably not meant: missing-value codes, and a percent among proportions."""

import re

import numpy as np

_CODES = (-9.9, -9.99, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 99.99, 999, 999.9, 9999)
_FILL = 1e20  # gridded climate files mark a gap with this, or with 9.97e36
_NINES = re.compile(r"-?9+\.9+|-99+|999+")
_OTHER_CODES = re.compile(r"-(1|7+|8+|9|32768)|888+|99+(\.9+)?")
_FEWEST = 8
_NEIGHBOURS = 5  # on each side, which reaches the other strong years of a cycle
_TIMES_ABOVE, _TIMES_BELOW = 6, 20  # a run can all but fail, but seldom leaps
_USUAL_STEPS = 5
_LEAST_STEP = 0.42  # so that even a steady series may change 8-fold, as a harvest rate can


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Codes such as -999 that lie far outside the other values, or well outside them several times."""
    coded = np.isin(values, _CODES) | (np.isfinite(values) & (np.abs(values) >= _FILL))
    rest = values[~coded & np.isfinite(values)]
    if coded.any() and rest.size >= 3:
        far = np.abs(values) > 3 * np.abs(rest).max()
        if (found := coded & (far | ((values <= -99) & (rest.min() >= 0)))).any():
            return found
    return _repeated_extreme(values, _NINES, gap=0.5)


def possible_codes(values: np.ndarray) -> np.ndarray:
    """Runs of a value such as -1, 99 or 9999, which could also be real."""
    return _repeated_extreme(values, _OTHER_CODES, gap=2)


def _repeated_extreme(values: np.ndarray, code: re.Pattern[str], gap: float) -> np.ndarray:
    """The smallest or largest value, if it is a code, repeats, and lies `gap` ranges beyond all the others."""
    found, known = np.zeros(len(values), dtype=bool), values[np.isfinite(values)]
    for extreme in (known.min(), known.max()) if known.size else ():
        if code.fullmatch(f"{extreme:.10g}") and (known == extreme).sum() > 1:
            rest = known[known != extreme]
            if np.unique(rest).size >= 3 and np.abs(rest - extreme).min() > gap * np.ptp(rest):
                found |= values == extreme
    return found


def stray_percents(values: np.ndarray) -> np.ndarray:
    """A few values that would lie among the others, all proportions, if they were divided by 100."""
    above, rest = values > 1, values[values <= 1]
    if rest.size < 5 or not 0 < above.sum() <= rest.size / 4 or rest.min() < 0:
        return np.zeros_like(above)
    shrunk = values[above] / 100
    fits = (shrunk <= min(1, 2 * rest.max())).all() and (shrunk > rest.max() / 10).all()
    return above & fits


def lone_values(values: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
    """Values many times above or below all those around them, in a series whose steps are otherwise far smaller.

    The values are in order of group, and then of time. Zeros are passed over, and so is a series with both signs.
    """
    lone = np.zeros(len(values), dtype=bool)
    rows = np.flatnonzero(values > 0)
    if len(rows) < _FEWEST or (values < 0).any():
        return lone
    logs = np.log(values[rows])
    group = np.zeros(len(rows)) if groups is None else groups[rows]
    # Only a value with a jump, or the end of its series, on both sides needs a closer look.
    ends = group[1:] != group[:-1]
    jumps = np.abs(np.diff(logs)) > np.log(_TIMES_ABOVE)
    apart = np.concatenate([[True], jumps | ends, [True]])
    for i in np.flatnonzero(apart[:-1] & apart[1:]):
        own = np.arange(np.searchsorted(group, group[i]), np.searchsorted(group, group[i], side="right"))
        if len(own) < _FEWEST:
            continue
        others = own[own != i]
        around = logs[others[np.abs(others - i) <= _NEIGHBOURS]]
        above, below = logs[i] - around.max(), around.min() - logs[i]
        if above > np.log(_TIMES_ABOVE) or below > np.log(_TIMES_BELOW):
            usual_step = max(np.median(np.abs(np.diff(logs[others]))), _LEAST_STEP)
            lone[rows[i]] = abs(logs[i] - np.median(around)) > _USUAL_STEPS * usual_step
    return lone
