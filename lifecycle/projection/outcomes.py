"""From simulated spawners to outcomes, each with its Monte Carlo error."""

from dataclasses import dataclass

import numpy as np

from lifecycle.projection.engine import unbuffered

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


def summarise(spawners: np.ndarray, catch: np.ndarray, thresholds: Thresholds) -> dict[str, np.ndarray]:
    """`estimate` and `mc_se` (metric x row), their `batches`, and `quantiles` (year x row x quantile)."""
    with unbuffered():
        values = _by_replicate(spawners, catch, thresholds)
    summaries = [_summary(name, values[name], thresholds.kth_best) for name in thresholds.metrics(len(spawners))]
    estimate, mc_se, batches = (np.array(part) for part in zip(*summaries, strict=True))
    quantiles, errors = _spawner_quantiles(spawners)
    return {
        "estimate": estimate,
        "mc_se": mc_se,
        "batches": batches.astype(np.float32),
        "quantiles": quantiles.astype(np.float32),
        "quantile_se": errors.astype(np.float32),
    }


def _by_replicate(spawners: np.ndarray, catch: np.ndarray, levels: Thresholds) -> dict[str, np.ndarray]:
    """Each metric as stock x replicate."""
    values = {"median_spawners": spawners.mean(axis=0), "median_harvest": catch, "mean_harvest": catch}
    if levels.survival is not None:
        above = (spawners[:100] > levels.survival).view(np.uint8)
        values["survival_24"] = above[:24].sum(axis=0, dtype=np.uint8) / 24
        values["survival_100"] = above.sum(axis=0, dtype=np.uint8) / 100
    if levels.recovery is not None and len(spawners) >= RECOVERY_YEARS.stop:
        with np.errstate(divide="ignore", under="ignore"):  # one year without spawners makes the mean 0
            values["recovery_48"] = np.log(spawners[RECOVERY_YEARS] / levels.recovery).sum(axis=0) > 0
    if len(spawners) >= WINDOW:
        low = spawners < levels.quasi_extinction
        twice = low[1:] & low[:-1]
        values["quasi_extinction_consecutive"] = (twice[2:] & twice[:-2]).any(axis=0)
        values["quasi_extinction_mean"] = _lowest_four_year_sum(spawners) < WINDOW * levels.quasi_extinction
    return values


def _lowest_four_year_sum(spawners: np.ndarray) -> np.ndarray:
    # Year by year, because whole-array sums fall out of the processor's cache.
    pairs = [spawners[0] + spawners[1], spawners[1] + spawners[2]]
    lowest = np.full_like(spawners[0], np.inf)
    for year in range(3, len(spawners)):
        pairs.append(spawners[year - 1] + spawners[year])
        np.minimum(lowest, pairs.pop(0) + pairs[-1], out=lowest)
    return lowest


def _summary(metric: str, values: np.ndarray, kth_best: int | None) -> tuple[np.ndarray, ...]:
    """Estimate, error and batch means by row. All stocks together have their total fish or mean chance."""
    stocks, count = values.shape
    together = values.sum(axis=0, dtype=float) / (1 if metric in IN_FISH else stocks)
    rows = np.vstack([values, together])
    if metric.startswith("median"):
        # The median's influence function: per-replicate values whose mean varies as the median does.
        median, error = order_statistics(np.sort(rows), (0.5,))
        side = np.sign(rows - median)
        rows = median + (side - side.mean(axis=1, keepdims=True)) * (error * np.sqrt(count))
    estimate = rows.mean(axis=1)
    mc_se = rows.std(axis=1, ddof=1) / np.sqrt(count)
    edges = np.linspace(0, count, min(BATCHES, count) + 1).astype(int)
    batches = np.add.reduceat(rows, edges[:-1], axis=1) / np.diff(edges)
    shown = list(range(stocks + 1))
    if kth_best is not None:
        ranked = np.argsort(estimate[:stocks] * (1 if metric in LOWER_IS_BETTER else -1), kind="stable")
        shown.append(int(ranked[kth_best - 1]))
    return estimate[shown], mc_se[shown], batches[shown]


def _spawner_quantiles(spawners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    years = quantile_years(len(spawners))
    ordered = np.empty((len(years), spawners.shape[1] + 1, spawners.shape[2]), spawners.dtype)
    for rows, year in zip(ordered, years, strict=True):
        rows[:-1] = spawners[year]
        spawners[year].sum(axis=0, out=rows[-1])
        rows.sort()
    return order_statistics(ordered, QUANTILES)


def order_statistics(ordered: np.ndarray, levels: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles along a sorted last axis, and their errors from the ranks two binomial SDs either side."""
    count = ordered.shape[-1]

    def at(share: np.ndarray) -> np.ndarray:
        rank = share * (count - 1)
        below = np.minimum(rank.astype(int), count - 2)
        low, high = ordered[..., below].astype(float), ordered[..., below + 1].astype(float)
        return low + (high - low) * (rank - below)

    p = np.array(levels)
    sd = np.sqrt(p * (1 - p) / count)
    lower, upper = np.maximum(p - 2 * sd, 0), np.minimum(p + 2 * sd, 1)
    return at(p), (at(upper) - at(lower)) * sd / (upper - lower)


def batch_error(batches: np.ndarray) -> np.ndarray:
    """The standard error of a mean, from the means of its batches along the last axis."""
    return batches.std(axis=-1, ddof=1, dtype=float) / np.sqrt(batches.shape[-1])
