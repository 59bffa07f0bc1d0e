"""Each population's intrinsic productivity, averaged over environmental indices and lags.

    ln(R/S) = ln(alpha) - beta S + gamma E[index, t + lag] + e

Every population and model is fitted at once, on arrays of population x year.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.models.contract import Display, Figure
from lifecycle.models.curves.data import BLANK, ZERO, marked_like, yearly_values
from lifecycle.stats import criteria
from lifecycle.stats.criteria import confidence_set, model_average, model_weights, rescaled
from lifecycle.support.limits import MAX_YEAR_SPAN, check_count, year_range
from lifecycle.validation import table_slips
from lifecycle.validation.tables import BROODS, is_simulated, source_of, validate

_PARAMETERS = 4  # ln(alpha), beta, gamma and sigma
NO_INDEX = "an index has no value at one of the lags"


@dataclass(frozen=True, kw_only=True)
class SearchRules:
    """Which curves `search_indices` tries and keeps. The defaults are the paper's, which gives no `min_broods`.

    Parameters
    ----------
    lags : sequence of int
        Brood t takes the index of year t + lag.
    max_alpha : float
        A curve with a higher alpha is rejected.
    max_recruits_ratio : float
        So is one whose peak is above this many times the mean recruits.
    coverage : float
        The best curves that hold this share of the AICc weight are averaged.
    min_broods : int
        A population with fewer usable broods is left out.

    Examples
    --------
    >>> from lifecycle.hypotheses.populations import SearchRules
    >>> SearchRules(lags=[1, 2], min_broods=15).lags
    (1, 2)
    """

    lags: Sequence[int] = (-2, -1, 0, 1, 2)
    max_alpha: float = 30.0
    max_recruits_ratio: float = 10.0
    coverage: float = 0.95
    min_broods: int = 10

    def __post_init__(self) -> None:
        lags = tuple(check_count("A lag", lag, -50, 50) for lag in dict.fromkeys(self.lags))
        object.__setattr__(self, "lags", lags)
        check_count("The number of lags", len(lags))
        min_broods = check_count("min_broods", self.min_broods, _PARAMETERS + 2, MAX_YEAR_SPAN)
        object.__setattr__(self, "min_broods", min_broods)
        if not 0 < self.coverage <= 1:
            raise InputError(f"coverage is {self.coverage}. Give a share above 0 and up to 1, as in 0.95.")
        if not (self.max_alpha > 0 and self.max_recruits_ratio > 0):
            raise InputError("max_alpha and max_recruits_ratio must both be above 0.")


@dataclass(frozen=True, eq=False)
class IndexSearch(Display):
    """What `search_indices` found.

    Attributes
    ----------
    populations : DataFrame
        Each one's averaged `log_alpha` and `se`, or the `reason` that it has none.
    models : DataFrame
        Every fit, with its weight or why it was `rejected`.
    broods : DataFrame
        The stock and brood year of every row in the span, and any `reason` to leave it out.
    """

    populations: pd.DataFrame
    models: pd.DataFrame
    broods: pd.DataFrame

    def plot(self) -> Figure:
        """Each population's productivity, from the lowest to the highest."""
        from lifecycle import display

        return display.labelled(
            display.population_plots.productivity_figure(self.populations), is_simulated(self.populations)
        )

    def _display(self) -> tuple[list[str], pd.DataFrame, Sequence[str], bool]:
        table = self.populations[["stock", "n", "log_alpha", "se", "best_index", "best_lag", "reason"]]
        heading = [f"Productivity of {table['log_alpha'].count()} of {len(table)} populations"]
        return heading, table, (), is_simulated(self.populations)


class _Fits(NamedTuple):
    """Each is population x model."""

    log_alpha: np.ndarray
    se: np.ndarray
    beta: np.ndarray
    gamma: np.ndarray
    aicc: np.ndarray


def search_indices(
    broods: pd.DataFrame,
    indices: Mapping[str, pd.Series],
    *,
    years: tuple[int, int] | None = None,
    baseline: tuple[int, int] | None = None,
    drop_zeros: bool = False,
    rules: SearchRules = SearchRules(),
) -> IndexSearch:
    """Fit a Ricker curve with each index at each lag, reject implausible ones, and average the rest.

    Parameters
    ----------
    broods : DataFrame
        `stock`, `brood_year`, `spawners` of both origins, and their wild `recruits`.
    indices : dict of Series
        Environmental indices, each indexed by calendar year.
    years : (int, int), optional
        The first and last brood year to use.
    baseline : (int, int), optional
        The years over which each index is standardised (by default all of its own), so that alpha refers to the
        same average conditions for every population.
    drop_zeros : bool
        Leave out, and list, broods with 0 spawners or 0 recruits. Otherwise they are an error.
    rules : SearchRules
        The lags, and the limits of a plausible curve.

    Returns
    -------
    IndexSearch
        Its `populations` table has each one's `log_alpha` and `se`.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from lifecycle.hypotheses.populations import search_indices
    >>> rng = np.random.default_rng(1)
    >>> pdo = pd.Series(rng.normal(size=30), index=range(1980, 2010))
    >>> broods = pd.DataFrame({"stock": "Simulated", "brood_year": range(1985, 2005)})
    >>> s = broods["spawners"] = rng.uniform(100, 2000, 20)
    >>> broods["recruits"] = s * np.exp(1.5 - s / 1000 + 0.5 * pdo.loc[1986:2005].to_numpy() + rng.normal(0, 0.1, 20))
    >>> search_indices(broods, {"pdo": pdo}).populations["best_lag"].tolist()
    [1]
    """
    rows, stocks, span, environment = usable_rows(broods, indices, years, baseline, drop_zeros, rules)
    used = rows[rows["reason"] == ""]
    at = stocks.get_indexer(used["stock"]), used["brood_year"].to_numpy() - span[0]
    spawners, recruits = np.zeros((2, len(stocks), len(span)))
    spawners[at], recruits[at] = used["spawners"], used["recruits"]
    count = (spawners > 0).sum(axis=1)
    with np.errstate(all="ignore"):
        fits = _fit_all(spawners, recruits, np.nan_to_num(environment))
        peak = np.exp(fits.log_alpha - 1) / fits.beta / (recruits.sum(axis=1) / count)[:, None]
        rejections = {
            f"fewer than {rules.min_broods} usable broods": (count < rules.min_broods)[:, None],
            "spawners or the index do not vary": ~np.isfinite(fits.aicc + fits.se),
            f"alpha above {rules.max_alpha:g}": fits.log_alpha > np.log(rules.max_alpha),
            "no density dependence": fits.beta <= 0,
            f"maximum recruits above {rules.max_recruits_ratio:g} times the mean": peak > rules.max_recruits_ratio,
        }
    verdict = np.select(list(rejections.values()), range(1, len(rejections) + 1), 0)
    words = np.array(["", *rejections], dtype=object)
    weights = np.nan_to_num(model_weights(np.where(verdict == 0, fits.aicc, np.nan)))
    kept = np.nan_to_num(rescaled(weights * confidence_set(weights, rules.coverage)))

    pairs = pd.DataFrame(product(indices, rules.lags), columns=["index", "lag"])
    models = pairs.iloc[np.tile(pairs.index, len(stocks))].reset_index(drop=True)
    models.insert(0, "stock", stocks.repeat(len(pairs)))
    figures = {name: np.where(np.isin(verdict, (1, 2)), np.nan, v) for name, v in fits._asdict().items()}
    figures |= {"weight": weights, "weight_in_set": kept, "rejected": words[verdict]}
    models = models.assign(**{name: values.ravel() for name, values in figures.items()})
    populations = _averaged(fits, weights, kept, pairs).assign(reason=_reasons(verdict, words))
    populations.insert(0, "n", count)
    populations.insert(0, "stock", stocks)
    listed = rows[["stock", "brood_year", "reason"]].reset_index(drop=True)
    return IndexSearch(marked_like(populations, broods), models, listed)


def usable_rows(
    broods: pd.DataFrame,
    indices: Mapping[str, pd.Series],
    years: tuple[int, int] | None,
    baseline: tuple[int, int] | None,
    drop_zeros: bool,
    rules: SearchRules,
) -> tuple[pd.DataFrame, pd.Index, np.ndarray, np.ndarray]:
    """Rows, with any `reason` to leave them out; stocks; years; and the indices as model x year."""
    table = validate(broods, BROODS)[["stock", "brood_year", "spawners", "recruits"]]
    table_slips.warn(table_slips.brood_slips(table))
    if not indices:
        raise InputError("Give at least one environmental index, as in {'pdo': series}.")
    rows = table[table["brood_year"].between(*year_range(years))]
    if rows.empty:
        raise InputError(f"No brood is in the years {years}. The table has {year_spans(table['brood_year'])}.")
    span = np.arange(rows["brood_year"].min(), rows["brood_year"].max() + 1)
    lagged = (span + np.array(rules.lags)[:, None]).ravel()
    scaled = [_standardised(name, series, baseline).reindex(lagged) for name, series in indices.items()]
    environment = np.array(scaled).reshape(-1, len(span))
    counts = rows[["spawners", "recruits"]].to_numpy()
    flags = {
        BLANK: np.isnan(counts).any(axis=1),
        NO_INDEX: np.isnan(environment).any(axis=0)[rows["brood_year"] - span[0]],
        ZERO: (counts == 0).any(axis=1),
    }
    rows = rows.assign(reason=np.select(list(flags.values()), list(flags), ""))
    zeros = rows[rows["reason"] == ZERO]
    if len(zeros) and not drop_zeros:
        places = [f"{stock} in {year_spans(y)}" for stock, y in zeros.groupby("stock")["brood_year"]]
        raise InputError(
            f"{source_of(broods, 'broods table')}: there are 0 spawners or 0 recruits for {listing(places)}, "
            f"and ln(R/S) is undefined there. Set drop_zeros to leave these {len(zeros)} rows out; "
            "the results will list them."
        )
    return rows, pd.Index(table["stock"].unique()), span, environment


def _standardised(name: str, series: pd.Series, baseline: tuple[int, int] | None) -> pd.Series:
    values = yearly_values(name, series).dropna()
    base = values[values.index.to_series().between(*year_range(baseline, "baseline"))]
    if base.nunique() < 2:
        raise InputError(
            f"The index {name} does not vary in the baseline years, so it cannot be standardised. "
            f"It has values for {year_spans(values.index)}."
        )
    return (values - base.mean()) / base.std()


def _fit_all(spawners: np.ndarray, recruits: np.ndarray, environment: np.ndarray) -> _Fits:
    """Two predictors have a closed form in centred sums of squares and products. Unused cells hold 0."""
    used = spawners > 0
    n = used.sum(axis=1, keepdims=True)
    y = np.where(used, np.log(recruits / spawners), 0)
    s_mean, y_mean = (values.sum(axis=1, keepdims=True) / n for values in (spawners, y))
    s, y = (spawners - s_mean) * used, (y - y_mean) * used
    e_mean, e_squares = used @ environment.T / n, used @ environment.T**2
    ss, sy, yy = ((a * b).sum(axis=1, keepdims=True) for a, b in ((s, s), (s, y), (y, y)))
    se, ey, ee = s @ environment.T, y @ environment.T, e_squares - n * e_mean**2
    determinant = ss * ee - se**2
    determinant[determinant <= 1e-12 * (ss + n * s_mean**2) * e_squares] = np.nan
    slope, gamma = (ee * sy - se * ey) / determinant, (ss * ey - se * sy) / determinant
    rss = np.maximum(yy - slope * sy - gamma * ey, 1e-15 * yy)
    leverage = 1 / n + (s_mean**2 * ee - 2 * s_mean * e_mean * se + e_mean**2 * ss) / determinant
    aicc = criteria.aicc(criteria.normal_log_likelihood(rss, n), _PARAMETERS, n)
    return _Fits(y_mean - slope * s_mean - gamma * e_mean, np.sqrt(rss / (n - 3) * leverage), -slope, gamma, aicc)


def _averaged(fits: _Fits, weights: np.ndarray, kept: np.ndarray, pairs: pd.DataFrame) -> pd.DataFrame:
    log_alpha, se = model_average(fits.log_alpha, fits.se, kept)
    best = weights.argmax(axis=1)
    columns = {"log_alpha": log_alpha, "se": se, "best_index": pairs["index"].to_numpy()[best]}
    columns |= {"best_lag": pairs["lag"].to_numpy()[best], "best_weight": weights.max(axis=1)}
    columns |= {"best_gamma": fits.gamma[np.arange(len(best)), best], "models_averaged": (kept > 0).sum(axis=1)}
    table = pd.DataFrame(columns).astype({"best_lag": "Int64", "models_averaged": "Int64"})
    return table.where(table["log_alpha"].notna(), axis=0)


def _reasons(verdict: np.ndarray, words: np.ndarray) -> list[str]:
    found = [sorted(set(row)) for row in verdict.tolist()]
    return [
        "" if 0 in codes else words[1] if 1 in codes else f"every model was rejected: {'; '.join(words[codes])}"
        for codes in found
    ]
