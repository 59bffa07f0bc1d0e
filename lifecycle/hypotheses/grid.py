"""The same question asked under every reasonable choice of model, fish group and method."""

from collections.abc import Mapping, Sequence
from itertools import product

import pandas as pd

from lifecycle.errors import check_choice
from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.correlation import CORRELATION_COLUMNS, correlate, holm
from lifecycle.hypotheses.pairs import Pairing
from lifecycle.hypotheses.series import MortalitySeries, Window
from lifecycle.support.limits import MAX_TESTS, check_product, check_span, is_whole

TRANSFORMS: dict[str, Pairing] = {
    "levels": {},
    "log releases": {"log_x": True},
    "log survival": {"log_y": "survival"},
    "log mortality": {"log_y": True},
    "log both": {"log_x": True, "log_y": True},
}
CHOICES = ("model", "passage", "group", "window", "detrended", "transform", "lag")


def window_name(window: Window) -> str:
    return "all years" if window is None else "{}-{}".format(*check_span(window))


def transforms_for(series: MortalitySeries, names: Sequence[str]) -> list[str]:
    """A series that is on the log scale already is not logged again."""
    for name in names:
        check_choice("transform", name, TRANSFORMS)
    return [name for name in names if not (series.on_log_scale and "log_y" in TRANSFORMS[name])]


def check_grid_size(windows: Sequence[Window], transforms: Sequence[str], lags: Sequence[int]) -> None:
    check_product({"windows": max(len(windows), 1), "transforms": len(transforms), "lags": len(lags)}, MAX_TESTS)


def robustness_grid(
    series: Mapping[tuple[str, str], MortalitySeries],
    releases: pd.Series,
    *,
    windows: Sequence[Window] = (None,),
    transforms: Sequence[str] = ("levels", "log releases", "log survival"),
    lags: Sequence[int] = (-1, 0, 1),
) -> pd.DataFrame:
    """Correlate each (life-cycle model, passage model) with releases, raw and detrended, under each choice.

    Parameters
    ----------
    series : mapping
        A MortalitySeries for each (name of the life-cycle model, name of the passage model).
    releases : Series
        Indexed by brood year.
    windows : sequence of (int, int) or None
        Spans of years; None is all years.
    transforms : sequence of str
        Among "levels", "log releases", "log survival", "log mortality" and "log both".
    lags : sequence of int
        Mortality of brood t meets the releases of brood t + each of these.

    Returns
    -------
    DataFrame
        One row a choice. `p_holm` allows for the number of tests. A choice that cannot be tested keeps its row,
        and `note` says why; it also names any years whose logarithm is undefined, which that row leaves out.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> releases = lc.passage_table(basin.passage).set_index("brood_year")["releases"] / 1e6
    >>> series = lc.hypotheses.MortalitySeries(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> len(lc.hypotheses.robustness_grid({("Delta", "A"): series}, releases, transforms=["levels"], lags=[0]))
    6
    """
    check_grid_size(windows, transforms, lags)
    lags = [int(lag) if is_whole(lag) else lag for lag in lags]
    rows = []
    for (model, passage), one in series.items():
        table = one.beside(releases)
        choices = product(one.groups, windows, (False, True), transforms_for(one, transforms), lags)
        for group, window, detrend, transform, lag in choices:
            options = {"years": window, "detrend": detrend, "lag": lag, **TRANSFORMS[transform]}
            labels = (model, passage, group, window_name(window), detrend, transform, lag)
            result = attempt(correlate, table, "releases", group, drop_undefined=True, **options)
            rows.append({**dict(zip(CHOICES, labels, strict=True)), **result})
    grid = tabulate(rows, *CHOICES, *CORRELATION_COLUMNS)
    grid.insert(len(grid.columns) - 1, "p_holm", holm(grid["p_adjusted"]))
    return grid
