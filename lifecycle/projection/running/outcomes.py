"""From simulated spawners to outcomes, each with its Monte Carlo error."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifecycle.projection.running.engine import unbuffered

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
BATCHES = 40  # of replicates; their means give the error of anything combined across scenarios
ALL_STOCKS = "all stocks"
RECOVERY_YEARS = slice(40, 48)
WINDOW = 4  # years, in both definitions of quasi-extinction
_PATHS_AT_ONCE = 4000  # so that a century of them stays in the processor's cache
_WORTH_PICKING = 0.3  # of the paths: to pick out more than these takes longer than to work through them all

METRICS = {
    "survival_24": "share of the first 24 years above the survival threshold",
    "survival_100": "share of the first 100 years above the survival threshold",
    "recovery_48": "chance that the geometric mean of years 41-48 exceeds the recovery level",
    "quasi_extinction_consecutive": "chance of ever having four years running below the quasi-extinction level",
    "quasi_extinction_mean": "chance of ever having a four-year mean below the quasi-extinction level",
    "median_spawners": "mean yearly spawners in the median replicate",
    "median_harvest": "mean yearly harvest in the median replicate",
    "mean_harvest": "mean yearly harvest",
}
LOWER_IS_BETTER = ("quasi_extinction_consecutive", "quasi_extinction_mean")
IN_FISH = ("median_spawners", "median_harvest", "mean_harvest")


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The standards as columns by stock."""

    survival: np.ndarray | None
    recovery: np.ndarray | None
    quasi_extinction: np.ndarray
    kth_best: int | None
    record: float = np.inf  # the most spawners that were counted in one year, over all the stocks

    def metrics(self, years: int) -> tuple[str, ...]:
        """Those that have a threshold and fit in the projected years."""
        possible = {
            "survival_24": self.survival is not None and years >= 24,
            "survival_100": self.survival is not None and years >= 100,
            "recovery_48": self.recovery is not None and years >= RECOVERY_YEARS.stop,
            **dict.fromkeys(LOWER_IS_BETTER, years >= WINDOW),
        }
        return tuple(metric for metric in METRICS if possible.get(metric, True))

    def rows(self, stocks: tuple[str, ...]) -> tuple[str, ...]:
        """The stocks, all of them together, and the k-th best."""
        if (k := self.kth_best) is None:
            return (*stocks, ALL_STOCKS)
        suffix = "th" if k % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(k % 10, "th")
        return (*stocks, ALL_STOCKS, f"{k}{suffix} best stock")


def quantile_years(years: int) -> np.ndarray:
    """Positions of the years with quantiles: each of the first 24, then every fourth, and the last."""
    number = np.arange(1, years + 1)
    return np.flatnonzero((number <= 24) | (number % 4 == 0) | (number == years))


def summarise(
    spawners: np.ndarray, catch: np.ndarray, thresholds: Thresholds, *, quantiles: bool = True
) -> dict[str, np.ndarray]:
    """`estimate` and `mc_se` (metric x row), their `batches`, and `quantiles` (year x row x quantile).

    `above_record` is the share of years whose total is above any that was counted, from the years with quantiles.
    """
    with unbuffered():
        values = _by_replicate(spawners, catch, thresholds)
    summaries = [_summary(name, *values[name], thresholds.kth_best) for name in thresholds.metrics(len(spawners))]
    estimate, mc_se, batches = (np.array(part) for part in zip(*summaries, strict=True))
    found = {"estimate": estimate, "mc_se": mc_se, "batches": batches.astype(np.float32)}
    rows, ranks = np.empty((len(catch) + 1, catch.shape[1]), np.float32), _ranks(catch.shape[1], QUANTILES)
    years, above_record, picked = quantile_years(len(spawners)), 0, []
    for year, stands_for in zip(years, np.diff(years, prepend=-1).tolist(), strict=True):
        total = np.add.reduce(spawners[year], out=rows[-1])
        above_record += stands_for * int(np.count_nonzero(total > thresholds.record))
        if quantiles:
            rows[:-1] = spawners[year]
            rows.view(np.int32).sort()  # numbers from 0 up are in the same order as their bits, which sort faster
            picked.append(ranks.pick(rows))
    if quantiles:
        found["quantiles"], found["quantile_se"] = np.array(ranks.quantiles(np.array(picked)), np.float32)
    return found | {"above_record": np.array(above_record / (len(spawners) * catch.shape[1]))}


def _by_replicate(spawners: np.ndarray, catch: np.ndarray, levels: Thresholds) -> dict[str, tuple[np.ndarray, int]]:
    """Each metric as stock x replicate, with the number that it has yet to be divided by."""
    values = {"median_spawners": (spawners.mean(axis=0), 1), "median_harvest": (catch, 1), "mean_harvest": (catch, 1)}
    if levels.survival is not None:
        above = (spawners[:100] > levels.survival).view(np.uint8)
        values |= {f"survival_{years}": (above[:years].sum(axis=0, dtype=np.uint8), years) for years in (24, 100)}
    if levels.recovery is not None and len(spawners) >= RECOVERY_YEARS.stop:
        values["recovery_48"] = _recovered(spawners[RECOVERY_YEARS] / levels.recovery), 1
    if len(spawners) >= WINDOW:
        for name, extinct in zip(LOWER_IS_BETTER, _quasi_extinct(spawners, levels.quasi_extinction), strict=True):
            values[name] = extinct, 1
    return values


@np.errstate(all="ignore")  # one year without spawners makes the mean 0
def _recovered(ratios: np.ndarray) -> np.ndarray:
    """Whether their geometric mean is above 1. Logs are slow, and are needed only where the product leaves doubt."""
    product = ratios.prod(axis=0)
    above, doubtful = product > 1, ~(np.abs(product - 1) > 1e-4)
    above[doubtful] = sum(np.log(ratios[:, doubtful])) > 0
    return np.asarray(above)


def _quasi_extinct(spawners: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Whether four years running, and a four-year mean, were below the level. Either needs one year below it."""
    every, levels = spawners.reshape(len(spawners), -1), np.broadcast_to(level, spawners.shape[1:]).ravel()
    at_risk, extinct = np.flatnonzero(every.min(axis=0) < levels), np.zeros((2, len(levels)), bool)
    few = len(at_risk) < _WORTH_PICKING * len(levels)
    for first in range(0, len(at_risk if few else levels), _PATHS_AT_ONCE):
        part = slice(first, first + _PATHS_AT_ONCE)
        paths = at_risk[part] if few else part
        fish = every.take(at_risk[part], axis=1) if few else every[:, part]
        low = fish < levels[paths]
        twice, pairs = low[1:] & low[:-1], fish[1:] + fish[:-1]
        extinct[0, paths] = (twice[2:] & twice[:-2]).any(axis=0)
        extinct[1, paths] = (pairs[2:] + pairs[:-2]).min(axis=0) < WINDOW * levels[paths]
    return extinct.reshape(2, *spawners.shape[1:])


def _summary(metric: str, values: np.ndarray, divisor: int, kth_best: int | None) -> tuple[np.ndarray, ...]:
    """Estimate, error and batch means by row. All stocks together have their total fish or mean chance."""
    stocks, count = values.shape
    rows = np.empty((stocks + 1, count))
    rows[:-1] = values
    np.add.reduce(rows[:-1], out=rows[-1])
    if metric.startswith("median"):
        # The median's influence function: per-replicate values whose mean varies as the median does.
        ranks = _ranks(count, (0.5,))
        median, error = ranks.quantiles(np.vstack([ranks.pick(np.sort(part)) for part in (values, rows[-1:])]))
        rows[:] = (rows > median).view(np.int8) - (rows < median).view(np.int8)
        mean, mc_se, batches = _means(rows)
        scale = error * np.sqrt(count)
        estimate, mc_se, batches = median[:, 0], mc_se * scale[:, 0], median + (batches - mean[:, None]) * scale
    else:
        scale = np.array([divisor] * stocks + [divisor if metric in IN_FISH else divisor * stocks])
        estimate, mc_se, batches = ((values.T / scale).T for values in _means(rows))
    shown = list(range(stocks + 1))
    if kth_best is not None:
        ranked = np.argsort(estimate[:stocks] * (1 if metric in LOWER_IS_BETTER else -1), kind="stable")
        shown.append(int(ranked[kth_best - 1]))
    return estimate[shown], mc_se[shown], batches[shown]


def _means(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's mean, its standard error, and the means of its batches. It overwrites `rows`."""
    count = rows.shape[1]
    edges = _batch_edges(count)
    sums = np.add.reduceat(rows, edges[:-1], axis=1)
    mean = sums.sum(axis=1) / count
    rows -= mean[:, None]
    return mean, np.sqrt(np.einsum("ij,ij->i", rows, rows) / (count - 1) / count), sums / (edges[1:] - edges[:-1])


@lru_cache(8)
def _batch_edges(count: int) -> np.ndarray:
    return np.linspace(0, count, min(BATCHES, count) + 1).astype(int)


class _Ranks:
    """Quantiles of `count` sorted values, and their errors from the ranks two binomial SDs either side."""

    def __init__(self, count: int, levels: tuple[float, ...]) -> None:
        p = np.array(levels)
        sd = np.sqrt(p * (1 - p) / count)
        lower, upper = np.maximum(p - 2 * sd, 0), np.minimum(p + 2 * sd, 1)
        rank = np.array([lower, p, upper]) * (count - 1)
        below = np.minimum(rank.astype(int), count - 2)
        self.places, self.beyond, self.to_error = np.array([below, below + 1]), rank - below, sd / (upper - lower)

    def pick(self, ordered: np.ndarray) -> np.ndarray:
        """The few values that matter, from a sorted last axis."""
        return ordered.take(self.places, axis=-1)

    def quantiles(self, picked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = picked[..., 0, :, :].astype(float), picked[..., 1, :, :].astype(float)
        at = low + (high - low) * self.beyond
        return at[..., 1, :], (at[..., 2, :] - at[..., 0, :]) * self.to_error


_ranks = lru_cache(8)(_Ranks)


def batch_error(batches: np.ndarray) -> np.ndarray:
    """The standard error of a mean, from the means of its batches along the last axis."""
    return batches.std(axis=-1, ddof=1, dtype=float) / np.sqrt(batches.shape[-1])
