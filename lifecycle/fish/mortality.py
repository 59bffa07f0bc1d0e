"""Extra mortality: what the Delta model's total mortality m leaves after passage is accounted for.

    lambda = exp(-m) / (exp(-M) (D P + 1 - P))
    in-river = 1 - lambda,   transported = 1 - D lambda,   total = 1 - lambda (D P + 1 - P)

It can be negative, and is never clipped.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifecycle.errors import InputError, caution, year_spans
from lifecycle.fish.passage import passage_table
from lifecycle.fish.passage_error import draw_passage, has_error, log_errors
from lifecycle.models.contract import Figure
from lifecycle.models.delta import DeltaFit
from lifecycle.models.draws import DeltaDraws
from lifecycle.models.results import check_fit
from lifecycle.stats.intervals import upper_quantile
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import is_simulated, source_of

GROUPS = ("inriver", "transported", "total")
_KEYS = ["brood_year", "region", "stock", "baseline"]


def split_mortality(survival: ArrayLike, transported: ArrayLike, d: ArrayLike) -> dict[str, np.ndarray]:
    """Each group's extra mortality from the survival of all fish after passage, exp(M - m)."""
    survival, share = np.asarray(survival, float), np.asarray(transported, float)
    ratio = np.where(share > 0, np.asarray(d, float), 1.0)
    inriver = survival / (ratio * share + 1 - share)
    return {
        "inriver": 1 - inriver,
        "transported": np.where(share > 0, 1 - ratio * inriver, np.nan),
        "total": 1 - survival,
    }


def join_passage(mortality: pd.DataFrame, passage: pd.DataFrame) -> pd.DataFrame:
    """The rows of a fit's `mortality()` that a complete passage table covers, with its M, P and D."""
    row = pd.Index(passage["brood_year"]).get_indexer(mortality["brood_year"])
    if not (covered := row >= 0).any():
        raise InputError(
            f"{source_of(passage, 'passage table')} covers brood years {year_spans(passage['brood_year'])}, "
            f"which do not overlap the fitted upriver broods, {year_spans(mortality['brood_year'])}. Check the "
            "years, and the lag from brood to migration year."
        )
    values = {name: mortality[name].to_numpy()[covered] for name in mortality}
    joined = {name: passage[name].to_numpy()[row[covered]] for name in ("direct_mortality", "transported", "d")}
    return pd.DataFrame(values | joined)


def groups_at(joined: pd.DataFrame, column: str = "m") -> dict[str, np.ndarray]:
    """Each group's extra mortality if total mortality were that in `column`."""
    survival = np.exp(joined["direct_mortality"].to_numpy() - joined[column].to_numpy())
    return split_mortality(survival, joined["transported"], joined["d"])


def _rows_in(passage: pd.DataFrame, joined: pd.DataFrame) -> np.ndarray:
    return np.asarray(pd.Index(passage["brood_year"]).get_indexer(joined["brood_year"]))


def covered_by(mortality: pd.DataFrame, passage: pd.DataFrame) -> pd.DataFrame:
    table = join_passage(mortality, passage)
    if lacking := set(mortality["brood_year"]) - set(table["brood_year"]):
        caution(
            f"{source_of(passage, 'The passage table')} has no values for brood years {year_spans(lacking)}, "
            "so they have no extra mortality."
        )
    return table


def extra_mortality(fit: DeltaFit, passage: pd.DataFrame, *, level: float = 0.95) -> pd.DataFrame:
    """In-river, transported and total extra mortality by brood year, with intervals from those of m and of passage.

    Parameters
    ----------
    fit : DeltaFit
        From `fit_delta`.
    passage : DataFrame
        One passage model, as for `passage_table`. Its values are exact unless it states their errors, as
        `TagFit.passage()` does. `mortality_draws` can add an assumed doubt.
    level : float
        Of the intervals.

    Returns
    -------
    DataFrame
        By `brood_year` and `region`: `inriver`, `transported` and `total`, each with `_lower` and `_upper`, and
        `mu` and `m`. `baseline` marks the years in which mu is 0 by definition. `stock` is blank unless a region's
        stocks pass different numbers of dams.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> extra = lc.extra_mortality(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> extra[["brood_year", "total", "total_lower", "total_upper"]].tail(1).round(2)
        brood_year  total  total_lower  total_upper
    38        1990   0.65         0.43         0.78
    """
    passage = passage_table(passage)
    table = covered_by(check_fit(fit, "extra_mortality").mortality(level), passage)
    groups = {
        group + suffix: values
        for suffix, column in (("", "m"), ("_lower", "lower"), ("_upper", "upper"))
        for group, values in groups_at(table, column).items()
    }
    if has_error(passage):
        for group, error in log_errors(passage).items():
            # On the log scale of survival the two errors are independent, so their squares add.
            added = special.ndtri(upper_quantile(level)) * error[_rows_in(passage, table)]
            for bound, sign in (("lower", 1), ("upper", -1)):
                reach = np.hypot((table[bound] - table["m"]).to_numpy(), added)
                groups[f"{group}_{bound}"] = 1 - (1 - groups[group]) * np.exp(sign * reach)
    result = pd.DataFrame({"brood_year": table["brood_year"], **groups})
    result = result.join(table[["region", "stock", "baseline", "mu", "m"]])
    result.attrs["simulated"] = fit.simulated or is_simulated(passage)
    return result


def mean_extra_mortality(fit: DeltaFit, passage: pd.DataFrame, rows: pd.DataFrame) -> tuple[float, float, float]:
    """The mean of m - M, which is -ln(1 - total), over `rows` of the fit's `mortality()`, with its 95% interval.

    `passage` is complete, and covers the rows. Its errors are taken to be shared by all years, and so not to cancel.
    """
    years = _rows_in(passage, rows)
    m, reach = fit._mean_m(rows.index.to_numpy())
    if has_error(passage):
        reach = np.hypot(reach, special.ndtri(upper_quantile(0.95)) * log_errors(passage)["total"][years].mean())
    mean = m - passage["direct_mortality"].to_numpy()[years].mean()
    return mean, mean - reach, mean + reach


@dataclass(frozen=True, eq=False)
class MortalityDraws:
    """Each group's array is draw x row, for the rows of `index` (brood_year, region, stock, baseline)."""

    index: pd.DataFrame
    inriver: np.ndarray
    transported: np.ndarray
    total: np.ndarray
    prior: str
    simulated: bool = False

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Medians and equal-tailed intervals, named as in `extra_mortality`."""
        upper, table = upper_quantile(level), self.index.copy()
        for group in GROUPS:
            columns = [group, f"{group}_lower", f"{group}_upper"]
            table[columns] = np.quantile(getattr(self, group), [0.5, 1 - upper, upper], axis=0).T
        return table

    def plot(self, level: float = 0.95) -> Figure:
        """Each group's median and interval by brood year."""
        from lifecycle import display

        return display.labelled(display.fit_plots.extra_mortality(self.summary(level)), self.simulated)


def total_mortality_draws(draws: DeltaDraws, rows: pd.DataFrame) -> np.ndarray:
    """m as draw x row, for rows of the fit's `mortality()`."""
    year = np.searchsorted(draws.years, rows["brood_year"])
    mu = np.column_stack([draws.mu[region][:, t] for region, t in zip(rows["region"], year, strict=True)])
    return mu + np.outer(draws.x, rows["dams"])


def passage_draws(passage: pd.DataFrame, joined: pd.DataFrame, n: int, seed: int) -> dict[str, np.ndarray]:
    """M, P and D for the rows of `joined`: as draw x row if the passage table states errors."""
    names = ("direct_mortality", "transported", "d")
    if not has_error(passage):
        return {name: joined[name].to_numpy() for name in names}
    drawn = draw_passage(passage, n, seed)
    drawn["direct_mortality"] = -np.log(drawn["direct_survival"])
    return {name: drawn[name][:, _rows_in(passage, joined)] for name in names}


def mortality_draws(
    fit: DeltaFit,
    passage: pd.DataFrame,
    n: int = 2000,
    *,
    seed: int,
    positive_b: bool = False,
    d_cv: float = 0.0,
    passage_cv: float = 0.0,
    by_year: bool = False,
) -> MortalityDraws:
    """Carry posterior draws of the fit, and any doubt about passage, through to extra mortality.

    Parameters
    ----------
    fit : DeltaFit
        From `fit_delta`.
    passage : DataFrame
        One passage model, as for `passage_table`. Any errors that it states are drawn too.
    n : int
        The number of draws.
    seed : int
        The same seed gives the same draws.
    positive_b : bool
        Restrict each stock's b to be above 0.
    d_cv, passage_cv : float
        The CVs of lognormal factors (median 1) on D and on direct mortality M, so survival stays within (0, 1].
        They come on top of the table's own errors.
    by_year : bool
        Give each year its own factors. Otherwise a draw has one for all years, as a biased passage model would.

    Returns
    -------
    MortalityDraws
        The draws of each group, with `summary()` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> fit = lc.fit_delta(basin.broods, mu_from=1970)
    >>> lc.mortality_draws(fit, basin.passage, 500, seed=1, d_cv=0.2).inriver.shape
    (500, 39)
    """
    for name, cv in (("d_cv", d_cv), ("passage_cv", passage_cv)):
        if not 0 <= cv <= 2:
            raise InputError(f"{name} is {cv}. Give a coefficient of variation from 0 to 2; 20% is 0.2.")
    if by_year and not (d_cv or passage_cv):
        caution("by_year does nothing without d_cv or passage_cv. Set one.")
    passage = passage_table(passage)
    table = covered_by(check_fit(fit, "mortality_draws").mortality(), passage)
    draws = fit.draws(n, seed=seed, positive_b=positive_b)
    m, year = total_mortality_draws(draws, table), np.searchsorted(draws.years, table["brood_year"])
    rng = random_generator(seed, 1)
    values = passage_draws(passage, table, n, seed)

    def doubted(column: str, cv: float) -> np.ndarray:
        noise = rng.standard_normal((n, len(draws.years)))[:, year if by_year else [0]]
        return np.asarray(values[column] * np.exp(np.sqrt(np.log1p(cv**2)) * noise))

    survival = np.exp(doubted("direct_mortality", passage_cv) - m)
    groups = split_mortality(survival, values["transported"], doubted("d", d_cv))
    return MortalityDraws(table[_KEYS], **groups, prior=draws.prior, simulated=fit.simulated or is_simulated(passage))
