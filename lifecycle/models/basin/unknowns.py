"""What the basin model estimates. `inputs` explains the axes."""

from typing import NamedTuple

from jax import Array


class StockCurves(NamedTuple):
    ln_alpha: Array  # stock: ln recruits per spawner at low density
    ln_capacity: Array  # stock: ln of the most recruits that the curve gives
    mean_ln_alpha: Array  # one for all regions
    mean_ln_capacity: Array  # capacity group: per unit of habitat
    sd_ln_alpha: Array  # between stocks
    sd_ln_capacity: Array
    correlation: Array  # of ln alpha with ln capacity, over stocks


class YearEffects(NamedTuple):
    """A series is delta, and then the mu of each region that has one."""

    delta: Array  # brood year: the gain in ln recruits that all stocks share. It averages exactly 0
    mu: Array  # region x brood year: the further mortality of an upriver region
    mu_level: Array  # region: exactly the average of its mu, over the broods that it shares with the downriver stocks
    effects: Array  # covariate term: the mortality that one unit of it adds
    centre: Array  # series: its long-run mean, apart from the covariates
    rho: Array  # series: its autocorrelation
    sigma: Array  # series: the SD of its innovations, which is sigma_year for delta and sigma_mu for a mu


class AgeSchedules(NamedTuple):
    """Shares by age are in proportion to exp(log weights)."""

    basin: Array  # age: the basin's mean log weights
    stocks: Array  # age x stock: each stock's
    sd_age: Array  # of a stock's log weights round the basin's
    sigma_age: Array  # age but the youngest: the residual SD, between broods, of its log ratio to the age before
    links: Array  # the slopes of each such ratio on every younger one, youngest first


class YearlyFish(NamedTuple):
    """The true numbers, as stock x padded year. They are several views of the same fish, and always agree."""

    log_returns: list[Array]  # by age: natural-origin adults coming back, before any is removed
    log_run_shares: list[Array]  # by age: its share of the year's run, which is those returns added up
    natural: Array  # natural-origin spawners: what the removals leave of the run, as `density.run_behind` says
    hatchery: Array  # hatchery-origin spawners
    log_spawners: Array  # natural + hatchery
    log_wild_share: Array  # natural / (natural + hatchery)
    log_hatchery_share: Array  # the rest. It is given only where the share is estimated


class StockErrors(NamedTuple):
    """What errors by stock add to pooled ones."""

    sigma_count: Array  # stock: the SD of ln count round ln spawners, where those are many
    sd_ln_sigma: Array  # of ln sigma_count between stocks, round ln sigma_observation
    small_count: Array  # over (spawners + 1), the further squared CV of a count
    rho_process: Array  # the autocorrelation of each stock's process errors


class JuvenileTerms(NamedTuple):
    level: Array  # stock: q, the ln of juveniles counted for each recruit that the curve gives
    freshwater_share: Array  # of a brood's process error, which the juveniles have met already
    sigma: Array  # the SD of ln juveniles round what is expected


class Unknowns(NamedTuple):
    curves: StockCurves
    years: YearEffects
    ages: AgeSchedules
    fish: YearlyFish
    sigma_process: Array  # the SD of the innovations of a brood's ln recruits round what is expected
    sigma_observation: Array  # the SD of ln count round ln spawners; with errors by stock, the typical sigma_count
    success: Array  # of a hatchery-origin spawner, where a wild one's is 1. It is idle if a fixed value is given
    by_stock: StockErrors | None  # None if errors are pooled
    juveniles: JuvenileTerms | None = None  # None if none were counted
