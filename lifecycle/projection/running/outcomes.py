"""From simulated spawners to outcomes, each with its Monte Carlo error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
TOTAL_LEVELS = tuple((step + 0.5) / 50 for step in range(50))  # of equal chance, so that scenarios can be pooled
BATCHES = 40  # of replicates; their means give the error of anything combined across scenarios
ALL_STOCKS = "all stocks"
RECOVERY_YEARS = slice(40, 48)
WINDOW = 4  # years, in both definitions of quasi-extinction
_SURVIVAL_YEARS = {"survival_24": 24, "survival_100": 100}
IN_WINDOW = "quasi_extinction_window"

METRICS = {
    "survival_24": "share of the first 24 years above the survival threshold",
    "survival_100": "share of the first 100 years above the survival threshold",
    "recovery_48": "chance that the geometric mean of years 41-48 exceeds the recovery level",
    "quasi_extinction_consecutive": "chance of ever having four years running below the quasi-extinction level",
    "quasi_extinction_mean": "chance of ever having a four-year mean below the quasi-extinction level",
    IN_WINDOW: "chance of a four-year mean below the quasi-extinction level within the risk years",
    "median_spawners": "mean yearly spawners in the median replicate",
    "median_harvest": "mean yearly harvest in the median replicate",
    "mean_harvest": "mean yearly harvest",
}
LOWER_IS_BETTER = ("quasi_extinction_consecutive", "quasi_extinction_mean", IN_WINDOW)
IN_FISH = ("median_spawners", "median_harvest", "mean_harvest")


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The standards as columns by stock."""

    survival: np.ndarray | None
    recovery: np.ndarray | None
    quasi_extinction: np.ndarray
    kth_best: int | None
    record: float = np.inf  # the most spawners that were counted in one year, over all the stocks
    risk_years: tuple[int, int] | None = None  # the first and last, counted from 1

    @property
    def window(self) -> slice:
        """The positions of the risk years; of all years if there are none."""
        if self.risk_years is None:
            return slice(None)
        return slice(self.risk_years[0] - 1, self.risk_years[1])

    def metrics(self, years: int) -> tuple[str, ...]:
        """Those that have a threshold and fit in the projected years."""
        possible = {
            "survival_24": self.survival is not None and years >= 24,
            "survival_100": self.survival is not None and years >= 100,
            "recovery_48": self.recovery is not None and years >= RECOVERY_YEARS.stop,
            **dict.fromkeys(LOWER_IS_BETTER, years >= WINDOW),
            IN_WINDOW: self.risk_years is not None and years >= self.risk_years[1],
        }
        return tuple(metric for metric in METRICS if possible.get(metric, True))

    def rows(self, stocks: tuple[str, ...]) -> tuple[str, ...]:
        """The stocks, all of them together, and the k-th best."""
        if self.kth_best is None:
            return (*stocks, ALL_STOCKS)
        return (*stocks, ALL_STOCKS, f"{_ordinal(self.kth_best)} best stock")


def _ordinal(number: int) -> str:
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")


class _Summary(NamedTuple):
    """One metric. Each has a row for each stock, and then for all of them together."""

    estimate: np.ndarray
    mc_se: np.ndarray
    batches: np.ndarray  # row x batch


def quantile_years(years: int) -> np.ndarray:
    """Positions of the years with quantiles: each of the first 24, then every fourth, and the last."""
    number = np.arange(1, years + 1)
    return np.flatnonzero((number <= 24) | (number % 4 == 0) | (number == years))


def summarise(
    spawners: np.ndarray, catch: np.ndarray, thresholds: Thresholds, *, quantiles: bool = True
) -> dict[str, np.ndarray]:
    """`estimate` and `mc_se` (metric x row), their `batches`, and `quantiles` (year x row x quantile).

    `totals` are the total spawners at each of `TOTAL_LEVELS` (year x level).
    `above_record` is the share of years whose total is above any that was counted, from the years with quantiles.
    """
    summaries = []
    for metric, values in _by_replicate(spawners, catch, thresholds).items():
        summary = _summary(metric, values)
        summaries.append(_with_kth_best(summary, metric, thresholds.kth_best))
    found = {
        "estimate": np.array([summary.estimate for summary in summaries]),
        "mc_se": np.array([summary.mc_se for summary in summaries]),
        "batches": np.array([summary.batches for summary in summaries], np.float32),
    }

    years = quantile_years(len(spawners))
    totals = np.array([spawners[year].sum(axis=0) for year in years])  # year x replicate
    if quantiles:
        ordered = np.empty((len(years), len(catch) + 1, catch.shape[1]), np.float32)
        for row, year in enumerate(years):
            ordered[row, :-1] = spawners[year]
        ordered[:, -1] = totals
        ordered.sort(axis=-1)
        levels, errors = _quantiles(ordered, QUANTILES)
        found["quantiles"] = levels.astype(np.float32)
        found["quantile_se"] = errors.astype(np.float32)
        found["totals"] = _quantiles(ordered[:, -1], TOTAL_LEVELS)[0].astype(np.float32)

    stands_for = np.diff(years, prepend=-1)  # itself, and the years that were skipped before it
    years_above = stands_for @ np.count_nonzero(totals > thresholds.record, axis=1)
    found["above_record"] = np.array(years_above / (len(spawners) * catch.shape[1]))
    return found


def _by_replicate(spawners: np.ndarray, catch: np.ndarray, levels: Thresholds) -> dict[str, np.ndarray]:
    """Each metric that can be computed, as stock x replicate. Those of survival are still numbers of years."""
    metrics = levels.metrics(len(spawners))
    values = {"median_spawners": spawners.mean(axis=0), "median_harvest": catch, "mean_harvest": catch}
    if "survival_24" in metrics:
        above = spawners[:100] > levels.survival
        for metric, years in _SURVIVAL_YEARS.items():
            values[metric] = above[:years].sum(axis=0, dtype=np.uint8)
    if "recovery_48" in metrics:
        with np.errstate(all="ignore"):  # one year without spawners makes the geometric mean 0
            values["recovery_48"] = np.log(spawners[RECOVERY_YEARS] / levels.recovery).sum(axis=0) > 0
    if "quasi_extinction_mean" in metrics:
        running, on_average = _quasi_extinct(spawners, levels.quasi_extinction)
        values["quasi_extinction_consecutive"] = running
        values["quasi_extinction_mean"] = on_average
    if IN_WINDOW in metrics:
        _, values[IN_WINDOW] = _quasi_extinct(spawners[levels.window], levels.quasi_extinction)
    return {metric: values[metric] for metric in metrics}


def _quasi_extinct(spawners: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether four years running, and a four-year mean, were ever below the level. Both are stock x replicate."""
    running = np.zeros(spawners.shape[1:], bool)
    on_average = np.zeros(spawners.shape[1:], bool)
    for stock, own_level in enumerate(np.broadcast_to(level, (len(running), 1))):
        # Either needs one year below the level, which most replicates never have.
        at_risk = np.flatnonzero(spawners[:, stock].min(axis=0) < own_level)
        fish = spawners[:, stock].take(at_risk, axis=1)
        # Four years are two pairs of years.
        low = fish < own_level
        low_pairs = low[:-1] & low[1:]
        running[stock, at_risk] = (low_pairs[:-2] & low_pairs[2:]).any(axis=0)
        pair_totals = fish[:-1] + fish[1:]
        on_average[stock, at_risk] = (pair_totals[:-2] + pair_totals[2:]).min(axis=0) < WINDOW * own_level
    return running, on_average


def _summary(metric: str, values: np.ndarray) -> _Summary:
    """From stock x replicate. All stocks together have their total fish, or their mean chance."""
    stocks = len(values)
    rows = np.vstack([values, values.sum(axis=0, dtype=float)])
    if metric.startswith("median"):
        return _medians(rows)
    divisor = np.full(stocks + 1, _SURVIVAL_YEARS.get(metric, 1))
    if metric not in IN_FISH:
        divisor[-1] *= stocks
    means = _means(rows)
    return _Summary(means.estimate / divisor, means.mc_se / divisor, means.batches / divisor[:, None])


def _with_kth_best(summary: _Summary, metric: str, kth_best: int | None) -> _Summary:
    """With one more row, which repeats that of the stock in this place."""
    if kth_best is None:
        return summary
    by_stock = summary.estimate[:-1]
    best_first = np.argsort(by_stock if metric in LOWER_IS_BETTER else -by_stock, kind="stable")
    rows = [*range(len(summary.estimate)), best_first[kth_best - 1]]
    return _Summary(summary.estimate[rows], summary.mc_se[rows], summary.batches[rows])


def _means(rows: np.ndarray) -> _Summary:
    """Of row x replicate."""
    count = rows.shape[1]
    edges = np.linspace(0, count, min(BATCHES, count) + 1).astype(int)
    batch_sums = np.add.reduceat(rows, edges[:-1], axis=1)
    mean = batch_sums.sum(axis=1) / count
    deviations = rows - mean[:, None]
    variance = np.einsum("ij,ij->i", deviations, deviations) / (count - 1)
    return _Summary(mean, np.sqrt(variance / count), batch_sums / np.diff(edges))


def _medians(rows: np.ndarray) -> _Summary:
    """Of row x replicate.

    Batches come from the median's influence function: values for each replicate whose mean varies as the median does.
    They are its side of the median, -1 or 1, on the scale of the median's error.
    """
    median, error = _quantiles(np.sort(rows), (0.5,))
    sides = _means(np.sign(rows - median))
    scale = error * np.sqrt(rows.shape[1])
    batches = median + (sides.batches - sides.estimate[:, None]) * scale
    return _Summary(median[:, 0], sides.mc_se * scale[:, 0], batches)


def _quantiles(ordered: np.ndarray, levels: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles along a sorted last axis, and their errors from the ranks two binomial SDs either side."""
    count = ordered.shape[-1]

    def at(shares: np.ndarray) -> np.ndarray:
        rank = shares * (count - 1)
        below = np.minimum(rank.astype(int), count - 2)
        low = ordered[..., below].astype(float)
        high = ordered[..., below + 1].astype(float)
        return np.asarray(low + (high - low) * (rank - below))

    shares = np.array(levels)
    sd = np.sqrt(shares * (1 - shares) / count)
    lower = np.maximum(shares - 2 * sd, 0)
    upper = np.minimum(shares + 2 * sd, 1)
    return at(shares), (at(upper) - at(lower)) * (sd / (upper - lower))


def batch_error(batches: np.ndarray) -> np.ndarray:
    """The standard error of a mean, from the means of its batches along the last axis."""
    return batches.std(axis=-1, ddof=1, dtype=float) / np.sqrt(batches.shape[-1])
