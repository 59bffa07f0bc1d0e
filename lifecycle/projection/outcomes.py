"""From simulated spawners to outcomes, each with its Monte Carlo error."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifecycle.projection.engine import FISH, blank

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
BATCHES = 40  # of replicates; their means give the error of anything combined across scenarios
ALL_STOCKS = "all stocks"
RECOVERY_YEARS = slice(40, 48)
WINDOW = 4  # years, in both definitions of quasi-extinction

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


class Tally:
    """What the outcomes need of one scenario's spawners. It takes each year while that is in the processor's cache."""

    def __init__(self, levels: Thresholds, years: int, shape: tuple[int, ...], *, quantiles: bool = True) -> None:
        self.levels, self.years, self.year, self.quantiles = levels, years, 0, quantiles
        self.total, self.log_recovery, self.lowest_sum, *self.sums = blank(6, shape)
        self.lowest_sum[:] = np.inf
        self.above = self.above_in_24 = np.zeros(shape, np.uint8)  # years above the survival level
        self.low_years, self.most_low_years = np.zeros((2, *shape), np.uint8)  # in a row
        self.shown, self.above_record = set(quantile_years(years).tolist()), 0
        self.ranked: list[np.ndarray] = []

    def add(self, spawners: np.ndarray) -> None:
        """The next year, as stock x replicate."""
        year, levels = self.year, self.levels
        self.total += spawners
        if levels.survival is not None and year < 100:
            self.above += (spawners > levels.survival).view(np.uint8)
            if year == 23:
                self.above_in_24 = self.above.copy()
        if levels.recovery is not None and RECOVERY_YEARS.start <= year < RECOVERY_YEARS.stop:
            with np.errstate(divide="ignore", under="ignore"):  # one year without spawners makes the mean 0
                self.log_recovery += np.log(spawners / levels.recovery)
        self._watch_for_extinction(spawners)
        if year in self.shown:
            self._rank(spawners)
        self.year += 1

    def _watch_for_extinction(self, spawners: np.ndarray) -> None:
        """The longest spell of low years, and the lowest sum of four years, which is that of two pairs of years."""
        self.low_years += 1  # it may wrap round, but only after its highest value has been kept
        self.low_years *= (spawners < self.levels.quasi_extinction).view(np.uint8)
        np.maximum(self.most_low_years, self.low_years, out=self.most_low_years)
        first_pair, second_pair, last_year = self.sums
        last_year += spawners
        if self.year >= WINDOW - 1:
            first_pair += last_year
            np.minimum(self.lowest_sum, first_pair, out=self.lowest_sum)
        first_pair[:] = spawners
        self.sums = [second_pair, last_year, first_pair]

    def _rank(self, spawners: np.ndarray) -> None:
        total = np.add.reduce(spawners, keepdims=True)
        self.above_record += int(np.count_nonzero(total > self.levels.record))
        if self.quantiles:
            rows = np.concatenate([spawners, total], dtype=FISH)
            rows.view(np.int32).sort()  # numbers from 0 up are in the same order as their bits, which sort faster
            self.ranked.append(_ranks(rows.shape[1], QUANTILES).pick(rows))

    def outcomes(self, catch: np.ndarray) -> dict[str, np.ndarray]:
        """`estimate` and `mc_se` (metric x row), their `batches`, and `quantiles` (year x row x quantile).

        `above_record` is the share of the years with quantiles whose total is above any that was counted.
        """
        levels, count = self.levels, catch.shape[1]
        by_replicate = {  # each metric is one of these over its divisor
            "survival_24": (self.above_in_24, 24),
            "survival_100": (self.above, 100),
            "recovery_48": (self.log_recovery > 0, 1),
            "quasi_extinction_consecutive": (self.most_low_years >= WINDOW, 1),
            "quasi_extinction_mean": (self.lowest_sum < WINDOW * levels.quasi_extinction, 1),
            "median_spawners": (self.total / self.years, 1),
            "median_harvest": (catch, 1),
            "mean_harvest": (catch, 1),
        }
        summaries = [_summary(name, *by_replicate[name], levels.kth_best) for name in levels.metrics(self.years)]
        estimate, mc_se, batches = (np.array(part) for part in zip(*summaries, strict=True))
        found = {"estimate": estimate, "mc_se": mc_se, "batches": batches.astype(np.float32)}
        if self.quantiles:
            quantiles, errors = _ranks(count, QUANTILES).quantiles(np.array(self.ranked))
            found |= {"quantiles": quantiles.astype(np.float32), "quantile_se": errors.astype(np.float32)}
        return found | {"above_record": np.array(self.above_record / (len(self.shown) * count))}


def _summary(metric: str, values: np.ndarray, divisor: int, kth_best: int | None) -> tuple[np.ndarray, ...]:
    """Estimate, error and batch means by row. All stocks together have their total fish or mean chance."""
    stocks, count = values.shape
    rows = np.empty((stocks + 1, count))
    rows[:-1] = values
    np.add.reduce(rows[:-1], out=rows[-1])
    scale = np.append(np.ones(stocks), 1 if metric in IN_FISH else stocks) * divisor
    if metric.startswith("median"):
        # The median's influence function: per-replicate values whose mean varies as the median does.
        ranks = _ranks(count, (0.5,))
        median, error = ranks.quantiles(np.vstack([ranks.pick(np.sort(part)) for part in (values, rows[-1:])]))
        rows[:] = (rows > median).view(np.int8) - (rows < median).view(np.int8)
        rows -= rows.mean(axis=1, keepdims=True)
        rows *= error * np.sqrt(count)
        rows += median
    edges = np.linspace(0, count, min(BATCHES, count) + 1).astype(int)
    sums = np.add.reduceat(rows, edges[:-1], axis=1)
    mean = sums.sum(axis=1) / count
    rows -= mean[:, None]
    estimate, batches = mean / scale, sums / np.diff(edges) / scale[:, None]
    mc_se = np.sqrt(np.einsum("ij,ij->i", rows, rows) / (count - 1) / count) / scale
    shown = list(range(stocks + 1))
    if kth_best is not None:
        ranked = np.argsort(estimate[:stocks] * (1 if metric in LOWER_IS_BETTER else -1), kind="stable")
        shown.append(int(ranked[kth_best - 1]))
    return estimate[shown], mc_se[shown], batches[shown]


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
