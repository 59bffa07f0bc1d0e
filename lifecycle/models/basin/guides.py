"""First guesses and scales for `coordinates`. They change the sampler's speed, and never the posterior.

The axes are those of `inputs`. An "other age" is any but the commonest, to which ages are moved as log ratios.
"""

from typing import NamedTuple

import numpy as np

from lifecycle.models.basin import rough
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.inputs import BasinInputs
from lifecycle.validation.tables import REFERENCE_REGION

_BROOD_VARIANCE = 0.35  # roughly, of one stock's evidence on one year's effect
_POOLED_FISH = 5  # how many fish the basin's ages count for, in the guess at a stock's


class CurveGuides(NamedTuple):
    log_typical: np.ndarray  # stock: its mean ln count
    mirrors: np.ndarray  # stock x region, downriver too: unit vectors to reflect in


class YearGuides(NamedTuple):
    waves: np.ndarray  # wave x brood year: cosines of length 1 and mean 0
    cosines: np.ndarray  # wave: of its frequency
    evidence: np.ndarray  # series: roughly the precision with which the data show one year of it
    region_weights: np.ndarray  # region: its share of the broods
    shared: np.ndarray  # region x brood year: weights that average over the broods shared with the downriver stocks
    whitening: np.ndarray  # term x term: makes the covariates' effects roughly independent


class AgeGuides(NamedTuple):
    other_ages: np.ndarray  # age x other age: turns log ratios into log weights
    steps: np.ndarray  # other age x age but the youngest: a mask of the steps between it and the commonest
    basin_ratios: np.ndarray  # other age: of all samples
    stock_ratios: np.ndarray  # other age x stock: of each stock's samples
    stated_ratios: np.ndarray  # other age x stock: of borrowed ages
    has_samples: np.ndarray  # stock: a mask
    sample_ratios: np.ndarray  # other age x stock x padded year: of each sample
    sample_precision: np.ndarray  # the same: 0 without a sample


class FishGuides(NamedTuple):
    """Stock x padded year."""

    inside: np.ndarray  # a mask of the stock's years
    seen: np.ndarray  # a mask of those with a count, even of 0
    unused: np.ndarray  # age x ...: a mask of the returns that belong to no brood in play
    log_count: np.ndarray  # with the gaps guessed
    log_expected: np.ndarray  # a guess at the count from the others
    log_run: np.ndarray
    spawners: np.ndarray  # a guess from both, for the size of the count's error


class OriginGuides(NamedTuple):
    """Stock x padded year."""

    estimated: np.ndarray  # a mask of where the hatchery share is
    log_odds: np.ndarray  # there, those of the sample
    error: np.ndarray  # and their standard error
    stated_log_wild_share: np.ndarray  # elsewhere, the share that is given
    stated_odds: np.ndarray  # of hatchery to natural origin


class Guides(NamedTuple):
    curves: CurveGuides
    years: YearGuides
    ages: AgeGuides
    fish: FishGuides
    origin: OriginGuides


def guides_for(data: BasinData, given: BasinInputs) -> Guides:
    return Guides(_curves(data), _years(data, given), _ages(data, given), _fish(data), _origin(data))


def _curves(data: BasinData) -> CurveGuides:
    members = data.capacity_groups(shared=False)
    region_means = members / np.sqrt(members.sum(axis=0))
    first_stocks = members & (members.cumsum(axis=0) == 1)
    # A reflection in the sum of two unit vectors swaps them, but for their sign.
    mirrors = region_means + first_stocks
    return CurveGuides(
        log_typical=np.average(rough.log_counts(data), axis=1, weights=data.active),
        mirrors=mirrors / np.linalg.norm(mirrors, axis=0),
    )


def _years(data: BasinData, given: BasinInputs) -> YearGuides:
    brood_years = len(data.brood_years)
    frequencies = np.pi * np.arange(1, brood_years) / brood_years
    coverage = data.fitted.mean(axis=1)
    upriver = coverage @ data.in_region  # stocks in an average year
    downriver = coverage[data.regions == REFERENCE_REGION].sum()
    # All stocks show delta. A mu is a difference between two means.
    stocks = np.append(coverage.sum(), upriver * downriver / (upriver + downriver))
    shared = [years / years.sum() for years in data.shared.values()]
    return YearGuides(
        waves=np.sqrt(2 / brood_years) * np.cos(np.outer(frequencies, np.arange(brood_years) + 0.5)),
        cosines=np.cos(frequencies),
        evidence=stocks / _BROOD_VARIANCE,
        region_weights=upriver / coverage.sum(),
        shared=np.reshape(shared, (-1, brood_years)),
        whitening=_whitening(given),
    )


def _whitening(given: BasinInputs) -> np.ndarray:
    """From the covariance that a regression would give. Only terms that act in the same place compete."""
    terms = given.covariates
    places = np.vstack([terms.on_series, terms.on_stocks])
    same_place = (places[:, :, None] == places[:, None, :]).all(axis=0)
    centred = terms.design - terms.design.mean(axis=0)
    precision = same_place * (centred.T @ centred) + np.eye(centred.shape[1])
    return np.linalg.cholesky(np.linalg.inv(precision))


def _ages(data: BasinData, given: BasinInputs) -> AgeGuides:
    n_ages = len(data.ages)
    by_stock = data.aged.sum(axis=2)
    in_basin = by_stock.sum(axis=1)
    stated = given.stocks.stated_ages
    commonest = (in_basin + np.exp(stated).sum(axis=1)).argmax()
    others = np.delete(np.arange(n_ages), commonest)

    def to_commonest(log_fish: np.ndarray) -> np.ndarray:
        return np.asarray(log_fish[others] - log_fish[commonest])

    log_basin = np.log(in_basin + 1)
    log_stocks = np.log(by_stock + _POOLED_FISH * np.exp(log_basin - log_basin.max())[:, None])
    sampled = given.aged + 0.5
    steps_from_youngest = np.tri(n_ages, n_ages - 1, -1)
    return AgeGuides(
        other_ages=np.eye(n_ages)[:, others],
        steps=np.abs(to_commonest(steps_from_youngest)),
        basin_ratios=to_commonest(log_basin),
        stock_ratios=to_commonest(log_stocks),
        stated_ratios=to_commonest(stated),
        has_samples=by_stock.any(axis=0),
        sample_ratios=to_commonest(np.log(sampled)),
        sample_precision=given.aged.any(axis=0) / (1 / sampled[others] + 1 / sampled[commonest]),
    )


def _fish(data: BasinData) -> FishGuides:
    inside = data.padded(data.active)
    return FishGuides(
        inside=inside,
        seen=data.padded(data.columns["spawners"] >= 0),
        unused=~inside & ~data.returns_in_play,
        log_count=data.padded(rough.log_counts(data), "edge"),
        log_expected=data.padded(rough.log_expected(data), "edge"),
        log_run=data.padded(rough.log_runs(data), "edge"),
        spawners=data.padded(np.exp((rough.log_counts(data) + rough.log_expected(data)) / 2), "edge"),
    )


def _origin(data: BasinData) -> OriginGuides:
    estimated = np.isnan(data.columns["hatchery_share"])
    stated = np.nan_to_num(data.columns["hatchery_share"])
    # The uniform prior counts as one more fish of each origin.
    wild = data.columns["wild"] + 1
    hatchery = data.columns["hatchery"] + 1
    return OriginGuides(
        estimated=data.padded(estimated),
        log_odds=data.padded(np.log(hatchery / wild)),
        error=data.padded(estimated * np.sqrt(1 / wild + 1 / hatchery)),
        stated_log_wild_share=data.padded(np.log1p(-stated)),
        stated_odds=data.padded(stated / (1 - stated)),
    )
