"""What the basin model is given: the data and the priors, as the arrays that its density reads.

The axes are:

    stock, age     as in the data; the youngest age is first
    region         those with a mu: every region but "downriver", and none if there is no downriver stock
    brood year     from the first year of the data to the last brood of which some fish have returned
    brood          the brood years, with the earlier broods whose fish return in the data's first years before them
    padded year    the years of the data, with (ages - 1) more at each end for the other returns of part-seen broods

So the fish of the k-th age of brood b return in padded year b + k. A mask is 1 where it holds, and 0 elsewhere.
A refit's axes may end in empty places, as `padding` explains.
"""

from typing import Any, NamedTuple

import numpy as np

from lifecycle.models.basin import rough
from lifecycle.models.basin.count_error import stated_variance
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.settings import LEAST_SHARE, BasinModel
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.switches import curve_switches

_ZEROS_AT_A_TIME = 8  # so that tables with about as many zeros share a compilation


class BroodMasks(NamedTuple):
    """Stock x brood, but for `fitted`."""

    in_play: np.ndarray  # some of its fish return within the stock's years, from its first count to its last
    fitted: np.ndarray  # stock x brood year: it is in play, and was spawned within those years
    early: np.ndarray  # it is in play, but was spawned before them


class SpawnerCounts(NamedTuple):
    """A year without a count is in neither group."""

    above_zero: np.ndarray  # stock x padded year: a mask
    log_count: np.ndarray  # stock x padded year: of all spawners, where it is above zero
    zero_stocks: np.ndarray  # count of 0 x stock: a mask of the stock that it belongs to
    zero_years: np.ndarray  # count of 0 x padded year: and of its year
    stated_variance: np.ndarray | None  # stock x padded year: of ln count, or 0. None if errors are pooled


class JuvenileCounts(NamedTuple):
    """Stock x brood year."""

    counted: np.ndarray  # a mask
    log_count: np.ndarray


class OriginSamples(NamedTuple):
    """Stock x padded year: fish sampled where the hatchery share is estimated. Elsewhere, 0, and the share is given."""

    wild: np.ndarray
    hatchery: np.ndarray


class Removals(NamedTuple):
    """Stock x padded year, in the order in which a run meets them. They are taken as exact."""

    catch: np.ndarray  # fish. A catch in a year with a count has been turned into a harvest rate
    harvest_rate: np.ndarray
    upstream_survival: np.ndarray
    broodstock: np.ndarray | None  # fish; None if none was ever taken


class StockFacts(NamedTuple):
    real: np.ndarray  # stock: a mask of those that are not padding
    in_region: np.ndarray  # stock x region: a mask. A downriver stock is in none
    capacity_group: np.ndarray  # stock x group: a mask. Each region, downriver too, is a group unless they share one
    ln_areas: np.ndarray  # stock: its habitat, or 0 if none is given
    borrows_ages: np.ndarray  # stock: a mask of those whose mean ages were stated
    stated_ages: np.ndarray  # age x stock: ln of those shares
    early_centre: np.ndarray  # stock: its mean ln run, roughly, in its first years


class CovariateTerms(NamedTuple):
    """A term is a covariate, or a trend or step that is fitted beside it. It acts on delta, mu or some stocks."""

    design: np.ndarray  # brood year x term: standardised values
    on_series: np.ndarray  # (delta, then each mu) x term: -1 if it acts on delta, 1 if on mu, and otherwise 0
    on_stocks: np.ndarray  # stock x term: a mask of the stocks on which it acts directly


class PriorRows(NamedTuple):
    """The priors of `settings.BasinPriors`, as numbers."""

    mean_ln_alpha: np.ndarray
    mean_ln_capacity: np.ndarray
    mu_level: np.ndarray
    effect: np.ndarray
    sd_ln_alpha: np.ndarray
    sd_ln_capacity: np.ndarray
    sigma_process: np.ndarray
    sigma_observation: np.ndarray
    sd_ln_sigma: np.ndarray
    small_count: np.ndarray
    sigma_juvenile: np.ndarray
    sigma_year: np.ndarray
    sigma_mu: np.ndarray
    sigma_age: np.ndarray
    sd_age: np.ndarray
    success: np.ndarray
    rho: np.ndarray  # two Beta shapes


class BasinInputs(NamedTuple):
    counts: SpawnerCounts
    aged: np.ndarray  # age x stock x padded year: natural-origin fish in the age samples
    origin: OriginSamples | None  # None if no hatchery share is estimated
    juveniles: JuvenileCounts | None
    removals: Removals
    real_years: np.ndarray  # brood year: a mask of those that are not padding
    broods: BroodMasks
    stocks: StockFacts
    covariates: CovariateTerms
    offset: np.ndarray  # brood year: ln system survival if a passage model is given (Alpha form only), or else 0
    curve: dict[str, float]  # by name: 1 for the curve that is fitted
    peak: float  # that curve's most recruits, over alpha / beta
    estimates_success: bool
    fixed_success: float  # used if it is not estimated
    priors: PriorRows
    most_rho: float  # the limit of every autocorrelation

    @property
    def errors_by_stock(self) -> bool:
        return self.counts.stated_variance is not None


def basin_inputs(data: BasinData, model: BasinModel) -> BasinInputs:
    """`model` must have its priors scaled to the data."""
    offset = np.zeros(len(data.brood_years))
    if data.offset is not None:
        offset = data.offset
    covariates = data.covariates
    return BasinInputs(
        counts=_counts(data, model),
        aged=data.padded(data.aged),
        origin=_origin(data),
        juveniles=_juveniles(data),
        removals=_removals(data),
        real_years=np.ones(len(data.brood_years)),
        broods=_broods(data),
        stocks=_stocks(data, model),
        covariates=CovariateTerms(
            covariates.design, covariates.on_series(len(data.shared)), covariates.on_stocks(data.stocks)
        ),
        offset=offset,
        curve=curve_switches(model.curve),
        peak=CURVES[model.curve].peak,
        estimates_success=model.success == "estimate",
        fixed_success=1.0 if model.success == "estimate" else model.success,
        priors=_priors(model),
        most_rho=model.most_rho,
    )


def _counts(data: BasinData, model: BasinModel) -> SpawnerCounts:
    counts = data.columns["spawners"]
    is_zero = data.padded(counts == 0)
    stocks, years = np.nonzero(is_zero)
    # An empty row only adds a constant to the density.
    empty_rows = ((0, -len(years) % _ZEROS_AT_A_TIME), (0, 0))
    stated = None
    if model.errors == "by-stock":
        stated = data.padded(stated_variance(data.columns["spawners_cv"]))
    return SpawnerCounts(
        above_zero=data.padded(counts > 0),
        log_count=data.padded(np.log(np.where(counts > 0, counts, 1))),
        zero_stocks=np.pad(np.eye(is_zero.shape[0])[stocks], empty_rows),
        zero_years=np.pad(np.eye(is_zero.shape[1])[years], empty_rows),
        stated_variance=stated,
    )


def _juveniles(data: BasinData) -> JuvenileCounts | None:
    if data.juveniles is None:
        return None
    return JuvenileCounts(counted=~np.isnan(data.juveniles), log_count=np.nan_to_num(np.log(data.juveniles)))


def _origin(data: BasinData) -> OriginSamples | None:
    estimated = np.isnan(data.columns["hatchery_share"])
    if not estimated.any():
        return None
    return OriginSamples(
        wild=data.padded(estimated * data.columns["wild"]),
        hatchery=data.padded(estimated * data.columns["hatchery"]),
    )


def _removals(data: BasinData) -> Removals:
    broodstock = data.columns["broodstock"]
    return Removals(
        catch=data.padded(data.columns["catch"]),
        harvest_rate=data.padded(data.columns["harvest_rate"]),
        upstream_survival=data.padded(data.columns["upstream_survival"], "edge"),
        broodstock=data.padded(broodstock) if broodstock.any() else None,
    )


def _broods(data: BasinData) -> BroodMasks:
    earlier_broods = data.ages[-1]
    fitted = np.pad(data.fitted, ((0, 0), (earlier_broods, 0)))
    return BroodMasks(in_play=data.in_play, fitted=data.fitted, early=data.in_play & ~fitted)


def _stocks(data: BasinData, model: BasinModel) -> StockFacts:
    first_years = data.active & (data.active.cumsum(axis=1) <= data.ages[-1])
    return StockFacts(
        real=np.ones(len(data.stocks)),
        in_region=data.in_region,
        capacity_group=data.capacity_groups(model.shared_capacity),
        ln_areas=data.ln_areas,
        borrows_ages=~np.isnan(data.borrowed[0]),
        stated_ages=np.log(np.nan_to_num(data.borrowed).clip(LEAST_SHARE)),
        early_centre=np.average(rough.log_runs(data), axis=1, weights=first_years),
    )


def _priors(model: BasinModel) -> PriorRows:
    rows: dict[str, Any] = {name: np.array(prior.as_row()) for name, prior in model.priors if name != "rho"}
    return PriorRows(**rows, rho=np.array(model.priors.rho))
