"""Cross-validation of the curve: broods are left out of a refit, which then predicts the counts of their returns.

Each stock's years are cut into blocks, which take turns to be left out. Stocks take theirs at different times, so the
yearly effects are still seen, and what has to be predicted is the stock's own response to its spawners.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

from lifecycle.errors import InputError
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws

FOLDS = 3
WHOLE_BROODS = 3  # that return entirely within a block
_FEWEST_BLOCKS = 6
_RESAMPLES = 4000


def blocks_of(data: BasinData) -> np.ndarray:
    """Stock x year: the number of each year's block, or -1 if it is never left out.

    A stock's first years are not, as their fish come from broods that have no known parents. Nor is a year with
    hatchery fish but no wild one sampled, as only its count sets a limit to their number.
    """
    length = len(data.ages) - 1 + WHOLE_BROODS
    blocks = np.arange(len(data.years)) // length + np.arange(len(data.stocks))[:, None]
    has_parents = data.active & (data.active.cumsum(axis=1) > data.ages[-1])
    unbounded = np.isnan(data.columns["hatchery_share"]) & (data.columns["wild"] == 0)
    blocks = np.where(has_parents & ~unbounded, blocks, -1)
    counted = np.where(np.isnan(data.columns["spawners"]), -1, blocks)
    if sum(len(set(row) - {-1}) for row in counted) < _FEWEST_BLOCKS:
        raise InputError(
            f"Curves are compared on blocks of {length} years of a stock's counts, and these data have under "
            f"{_FEWEST_BLOCKS} that can be left out. Add years or stocks, or do without `compare_curves`."
        )
    return blocks


def left_out(data: BasinData, fold: int) -> np.ndarray:
    """Stock x year: whether this fold leaves it out."""
    blocks = blocks_of(data)
    return np.asarray((blocks >= 0) & (blocks % FOLDS == fold))


def without(data: BasinData, hidden: np.ndarray) -> BasinData:
    """The data with no counts or ages in the `hidden` years, and no juveniles of the broods that return within them."""
    columns = data.columns | {
        name: np.where(hidden, np.nan, data.columns[name]) for name in ("spawners", "spawners_cv")
    }
    juveniles = data.juveniles
    if juveniles is not None:
        broods = len(data.brood_years)
        unseen = np.pad(hidden, ((0, 0), (0, data.ages[-1])), mode="edge")
        is_hidden = np.all([unseen[:, age : age + broods] for age in data.ages], axis=0)
        juveniles = np.where(is_hidden, np.nan, juveniles)
    return replace(data, columns=columns, aged=data.aged * ~hidden, juveniles=juveniles)


def log_scores(paths: BasinDraws, data: BasinData) -> np.ndarray:
    """Stock x year: ln of the density that the draws give each ln count, or of their chance of a count of 0."""
    counts = data.columns["spawners"]
    spawners = (paths.natural + paths.hatchery).astype(float)
    predicted = stats.norm(np.log(spawners), paths.count_sd(spawners, data.columns["spawners_cv"]))
    by_draw = np.where(counts == 0, predicted.logcdf(0), predicted.logpdf(np.log(np.where(counts == 0, 1, counts))))
    return np.asarray(special.logsumexp(by_draw, axis=0) - np.log(len(paths)))


def compared(scores: Mapping[str, np.ndarray], data: BasinData, seed: int) -> pd.DataFrame:
    """A row for each curve, best first, from its `log_scores` of the counts that were left out.

    Blocks are taken as independent. The weights are pseudo-BMA+: exp(score), averaged over a Bayesian bootstrap.
    """
    blocks = blocks_of(data)
    scored = (blocks >= 0) & ~np.isnan(data.columns["spawners"])
    by_count = pd.DataFrame({curve: values[scored] for curve, values in scores.items()})
    by_block = by_count.groupby([np.nonzero(scored)[0], blocks[scored]]).sum()
    totals = by_block.sum().sort_values(ascending=False)
    gaps = by_block.sub(by_block[totals.index[0]], axis=0)
    n = len(by_block)
    resampled = n * np.random.default_rng(seed).dirichlet(np.ones(n), _RESAMPLES) @ gaps.to_numpy()
    table = pd.DataFrame(
        {
            "counts": len(by_count),
            "blocks": n,
            "log_score": totals,
            "difference": gaps.sum(),
            "se": np.sqrt(n) * gaps.std(),
            "weight": pd.Series(special.softmax(resampled, axis=1).mean(axis=0), gaps.columns),
        }
    )
    return table.loc[totals.index].rename_axis("curve").reset_index()
