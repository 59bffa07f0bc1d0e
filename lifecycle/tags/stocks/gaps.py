"""The gap between two stocks' SARs, split into the part that their conditions account for and the rest."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import NotIdentifiedError
from lifecycle.stats.averaged_slopes import AveragedSlopes
from lifecycle.stats.mixture import NormalMixture
from lifecycle.stats.shared_series import ar1_covariance
from lifecycle.tags.groups import Group
from lifecycle.tags.stocks.delayed import DirectEffects
from lifecycle.tags.stocks.design import SarDesign

LEAST_SHARED_YEARS = 3
_FEW_ADULTS = 5  # expected in a year
_COMMON = 0.2  # as a share of a stock's years
_PARTS = ("gap", "from_conditions", "left_over")
_DIRECT_PARTS = ("direct", "delayed")


class StockPair:
    """Two stocks of one species, over the years that both have. Each difference is `against`'s value less `stock`'s."""

    def __init__(self, design: SarDesign, logits: np.ndarray, stock: str, against: str, conditions: list[str]) -> None:
        """`logits` are the fitted ones. Only `conditions` that act on every stock count: the others have no zero."""
        ours = np.flatnonzero(design.rows["stock"] == stock)
        theirs = np.flatnonzero(design.rows["stock"] == against)
        year = design.rows["migration_year"].to_numpy()
        self.years, in_ours, in_theirs = np.intersect1d(year[ours], year[theirs], return_indices=True)
        self.one_river = design.rows["river"].iloc[ours[0]] == design.rows["river"].iloc[theirs[0]]
        ours = ours[in_ours]
        theirs = theirs[in_theirs]
        if len(self.years) < LEAST_SHARED_YEARS:
            return
        fish = Group(design.rows["smolts"].to_numpy(), design.rows["adults"].to_numpy())
        our_mean, our_variance = _mean_log_sar(fish, logits, ours)
        their_mean, their_variance = _mean_log_sar(fish, logits, theirs)
        self.mean_gap = their_mean - our_mean
        self.counting_variance = our_variance + their_variance
        terms = design.terms.to_numpy() * design.terms.columns.isin(conditions)
        self.difference = (terms[theirs] - terms[ours]).mean(axis=0)
        # Whether the line is carried across values of a condition that neither stock met.
        below = terms[ours].max(axis=0) < terms[theirs].min(axis=0)
        above = terms[ours].min(axis=0) > terms[theirs].max(axis=0)
        self.extrapolated = list(design.terms.columns[below | above])

    def gap(self, slopes: AveragedSlopes) -> NormalMixture:
        """The lasting gap under these years' conditions, of which the stocks' own luck gives a blurred view."""
        variances = slopes.variances
        luck = self.counting_variance + 2 * variances.sd_stock_year**2 / len(self.years)
        if not self.one_river:
            positions = self.years - self.years[0]
            covariance = ar1_covariance(variances.sd_river, variances.rho_river, positions[-1] + 1)
            luck = luck + 2 * covariance[:, positions[:, None], positions].mean(axis=(1, 2))
        return NormalMixture(slopes.weights, np.full(len(luck), self.mean_gap), np.sqrt(luck))


def _mean_log_sar(fish: Group, logits: np.ndarray, rows: np.ndarray) -> tuple[float, float]:
    """Over these rows, with its variance from the counts.

    The logarithm of a small count is biased, by more the fewer fish were tagged. So a year with no adults takes its
    fitted SAR, as do all those with few if they are common.
    """
    fitted = special.expit(logits[rows])
    expected = fish.smolts[rows] * fitted
    few = expected < _FEW_ADULTS
    if few.mean() < _COMMON:
        few = fish.adults[rows] == 0
    log_sar, variance = Group(fish.smolts[rows], fish.adults[rows]).log_sar()
    total_variance = variance[~few].sum()
    if few.any():
        total_variance += few.sum() ** 2 / expected[few].sum()
    return float(np.where(few, np.log(fitted), log_sar).mean()), float(total_variance / len(rows) ** 2)


def gaps_if_curved(design: SarDesign, conditions: list[str], stock: str, against: str) -> pd.DataFrame:
    """One pair's row of `gap_table`, for each positive condition with its logarithm in its place."""
    rows = {}
    for name in conditions:
        if (design.terms[name] <= 0).any():
            continue
        curved = design.with_term(name, np.log(design.terms[name]))
        try:
            slopes = curved.solve()
        except NotIdentifiedError:  # the table of checks says so
            continue
        rows[name] = _row(StockPair(curved, slopes.fitted().total, stock, against, conditions), slopes, None, 0.95)
    return pd.DataFrame(list(rows.values()), index=list(rows))


def gap_table(
    design: SarDesign, slopes: AveragedSlopes, conditions: list[str], split: DirectEffects | None, level: float
) -> pd.DataFrame:
    """Every pair of one species, both ways round."""
    species = design.rows.groupby("stock", sort=False)["species"].first()
    measured = set(split.design.rows["stock"]) if split else set()
    logits = slopes.fitted().total
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for stock, against in permutations(species.index, 2):
        if species[stock] != species[against]:
            continue
        if (against, stock) in rows:
            rows[stock, against] = _reversed(rows[against, stock])
            continue
        pair = StockPair(design, logits, stock, against, conditions)
        rows[stock, against] = _row(pair, slopes, split if measured & {stock, against} else None, level)
    parts = _PARTS + _DIRECT_PARTS if split else _PARTS
    bounds = [f"{part}_{side}" for part in parts for side in ("lower", "upper")]
    columns = ["stock", "against", *parts, *bounds, "years", "extrapolated"]
    return pd.DataFrame([{"stock": a, "against": b, **row} for (a, b), row in rows.items()], columns=columns)


def _row(pair: StockPair, slopes: AveragedSlopes, split: DirectEffects | None, level: float) -> dict[str, Any]:
    row: dict[str, Any] = {"years": len(pair.years), "extrapolated": False}
    if len(pair.years) < LEAST_SHARED_YEARS:
        return row
    row["extrapolated"] = bool(pair.extrapolated)
    gap = pair.gap(slopes)
    explained = slopes.of_sum(pair.difference)
    # The slopes rest on changes within stocks, so their error is all but independent of the gap's.
    left_over = NormalMixture(slopes.weights, gap.means - explained.means, np.hypot(gap.sds, explained.sds))
    parts = {"gap": gap, "from_conditions": explained, "left_over": left_over}
    if split:
        difference = pair.difference[split.among_total]
        parts["direct"] = split.direct.of_sum(difference)
        parts["delayed"] = split.delayed(difference)
    for name, part in parts.items():
        row[name] = part.mean
        row[f"{name}_lower"], row[f"{name}_upper"] = part.interval(level)
    return row


def _reversed(row: dict[str, Any]) -> dict[str, Any]:
    turned = dict(row)
    for part in (*_PARTS, *_DIRECT_PARTS):
        if part in row:
            turned[part] = -row[part]
            turned[f"{part}_lower"] = -row[f"{part}_upper"]
            turned[f"{part}_upper"] = -row[f"{part}_lower"]
    return turned
