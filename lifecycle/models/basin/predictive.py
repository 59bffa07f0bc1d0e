"""Predictive checks: histories of the whole basin, simulated from the priors and from the posterior."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import listing
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.priors import draw_priors
from lifecycle.models.basin.settings import BasinModel
from lifecycle.models.bayes.diagnostics import interval
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.step import add_returns, brood_recruits, effective_spawners
from lifecycle.validation.tables import stacked

HISTORIES = 500
TAIL = 0.005  # a statistic is a misfit if a smaller share of the histories lies beyond it, on either side
_FEW_FISH = 10
_LEVELS = ("typical count", "mean age")  # the other statistics measure variation
_EXTREME = 50.0  # of ln recruits: vague priors give stocks that vanish or explode beyond the range of a float


class BasinHistories(NamedTuple):
    counts: np.ndarray  # history x stock x year
    mean_age: np.ndarray  # history x age sample


class BasinChecks(NamedTuple):
    table: pd.DataFrame  # by `check` and `statistic`; `p` is the share of the histories above the `observed` value
    yearly: pd.DataFrame  # by `check`, `region` and `year`: the typical count

    def misfits(self, check: str) -> list[str]:
        """Each statistic that the histories from the "prior" or the "posterior" fail to match, and which way."""
        rows = self.table[(self.table["check"] == check) & ~self.table["ok"]]
        directions = np.where(rows["p"] > 0.5, "high", "low")
        return [f"{name} (too {direction})" for name, direction in zip(rows["statistic"], directions, strict=True)]

    def problems(self) -> dict[str, list[str]]:
        """The two checks, each with its message if it fails."""
        narrow = []
        if self.misfits("prior"):
            narrow.append(
                f"Histories simulated from the priors miss the real data in: {listing(self.misfits('prior'))}. "
                "Review the priors."
            )
        unlike = []
        if self.misfits("posterior"):
            unlike.append(
                f"Histories simulated from the fit miss the real data in: {listing(self.misfits('posterior'))}. The "
                "model lacks something there, so its intervals, and projections from it, may be too sure."
            )
        return {"the priors allow these data": narrow, "the fit reproduces these data": unlike}


def predictive_checks(paths: BasinDraws, data: BasinData, model: BasinModel, seed: int) -> BasinChecks:
    """Set each statistic of the real data among those of histories from the priors, and from the posterior."""
    rng = np.random.default_rng(seed)
    fitted = paths.take(np.linspace(0, len(paths), HISTORIES, endpoint=False).astype(int))
    from_priors = draw_priors(fitted, data, model, rng)
    observed = statistics(_real_history(data), data)
    rows = []
    yearly = {}
    for check, draws in {"prior": from_priors, "posterior": fitted}.items():
        histories = simulate(draws, data, model, rng)
        for name, values in statistics(histories, data).items():
            p = np.mean(np.sign(values - observed[name]) + 1) / 2  # a tie counts as half
            may_exceed = check == "prior" and name not in _LEVELS  # vague priors allow wilder basins, and do no harm
            ok = p >= TAIL and (may_exceed or p <= 1 - TAIL)
            row = {"check": check, "statistic": name, "observed": observed[name][0]}
            rows.append({**row, **interval(values), "p": p, "ok": ok})
        yearly[check] = _typical_counts(histories.counts, data)
    return BasinChecks(pd.DataFrame(rows), stacked(yearly, "check"))


def _real_history(data: BasinData) -> BasinHistories:
    sampled = data.aged[:, _samples(data)]
    mean_age = data.ages @ sampled / sampled.sum(axis=0)
    return BasinHistories(data.columns["spawners"][None], mean_age[None])


def simulate(paths: BasinDraws, data: BasinData, model: BasinModel, rng: np.random.Generator) -> BasinHistories:
    """Each stock run forward from its first count, with new process errors, ages and samples.

    A draw keeps its yearly effects, the broods spawned before the first count, each year's hatchery share, and the
    share of each year's run that lived to spawn.
    """
    returns, spawners = _run_forward(paths, data, model, rng)
    counts = spawners * rng.lognormal(0, paths.count_sd(spawners, data.columns["spawners_cv"]))
    sampled_runs = returns[:, _samples(data)]
    sizes = data.aged.sum(axis=0)[_samples(data)].round().astype(int)
    aged = rng.multinomial(sizes, sampled_runs / sampled_runs.sum(axis=-1, keepdims=True))
    return BasinHistories(counts=np.where(counts < 1, 0.0, counts), mean_age=aged @ data.ages / sizes)


def _run_forward(
    paths: BasinDraws, data: BasinData, model: BasinModel, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Returns (history x stock x year x age), and spawners of both origins."""
    n_years = len(data.years)
    returns = np.nan_to_num(paths.returns[:, :, :n_years].astype(float), nan=1.0)
    spawning_share = np.where(data.active, paths.natural / returns.sum(axis=-1), 1.0)
    hatchery_odds = np.where(data.active, paths.hatchery / paths.natural.astype(float), 0.0)
    curve = CURVES[model.curve]
    beta = curve.beta_for(paths.ln_alpha, paths.ln_capacity)
    expected = paths.ln_alpha[..., None] + yearly_effects(paths, data)
    sigma = paths.sigma_process[:, None]
    kept = paths.error_kept[:, None]
    errors = np.zeros(paths.ln_alpha.shape)
    if kept.any():  # they start as widely spread as they will stay
        errors = rng.normal(0, sigma / np.sqrt(1 - kept**2), errors.shape)

    for year, is_fitted in enumerate(data.fitted.T):
        natural = returns[:, :, year].sum(axis=-1) * spawning_share[..., year]
        parents = effective_spawners(natural, natural * hatchery_odds[..., year], paths.success[:, None])
        errors = rng.normal(kept * errors, sigma)
        productivity = expected[..., year] + errors
        with np.errstate(over="ignore", under="ignore"):
            recruits = brood_recruits(curve, parents, productivity, beta).clip(np.exp(-_EXTREME), np.exp(_EXTREME))
        swings = rng.standard_normal((*parents.shape, len(data.ages) - 1)) @ paths.age_loadings.transpose(0, 2, 1)
        shares = special.softmax(paths.mean_ages + swings, axis=-1)
        add_returns(returns, year, data.ages, recruits[..., None] * shares, where=is_fitted)
    return returns, returns.sum(axis=-1) * spawning_share * (1 + hatchery_odds)


def yearly_effects(paths: BasinDraws, data: BasinData) -> np.ndarray:
    """History x stock x brood year: delta - mu + offset - the covariates of the stock."""
    own_mortality = (data.covariates.on_stocks(data.stocks) * paths.effects[:, None]) @ data.covariates.design.T
    effects = paths.delta[:, None] - data.in_region @ paths.mu - own_mortality
    if data.offset is not None:
        effects += data.offset
    return np.asarray(effects)


def _samples(data: BasinData) -> np.ndarray:
    """Stock x year: whether any fish was aged."""
    return np.asarray(data.aged.sum(axis=0).round() >= 1)


def statistics(histories: BasinHistories, data: BasinData) -> dict[str, np.ndarray]:
    """Features that matter to a forecast, by history, over the stocks and years that were really counted."""
    return _count_statistics(histories.counts, data) | _age_statistics(histories.mean_age, data)


def _count_statistics(counts: np.ndarray, data: BasinData) -> dict[str, np.ndarray]:
    cells = (1, 2)  # the axes of stock and year
    counted = ~np.isnan(data.columns["spawners"])
    logs = np.where(counted, np.log1p(counts), 0.0)
    swings = counted * (logs - logs.mean(axis=2, where=counted, keepdims=True))

    same_region = (data.regions[:, None] == data.regions).astype(float)
    regional_swings = same_region @ swings / np.maximum(same_region @ counted, 1)
    departures = counted * (swings - regional_swings)
    squares = np.maximum((departures**2).sum(axis=cells), 1e-12)  # all stocks of a history may have died out

    middle_year = counted @ data.years / counted.sum(axis=1)
    time = counted * (data.years - middle_year[:, None])
    trends = 10 * (departures * time).sum(axis=2) / (time**2).sum(axis=1)  # for a decade
    found = {
        "typical count": np.expm1(logs.mean(axis=cells, where=counted)),
        f"share of counts under {_FEW_FISH} fish": (counts < _FEW_FISH).mean(axis=cells, where=counted),
        "a stock's largest count over its typical one": np.exp(swings.max(axis=2).mean(axis=1)),
        "SD of ln counts within a stock": swings.std(axis=cells, where=counted),
        "spread of the stocks' trends": trends.std(axis=1),
        "SD of a stock's departures from its region": np.sqrt(squares / counted.sum()),
    }
    consecutive = counted[:, 1:] & counted[:, :-1]
    if consecutive.any():
        lagged_products = (departures[..., 1:] * departures[..., :-1]).sum(axis=cells)
        found["persistence of those departures"] = lagged_products / squares
        found["yearly change in ln counts, up or down"] = np.abs(np.diff(logs)).mean(axis=cells, where=consecutive)
    return found


def _age_statistics(mean_age: np.ndarray, data: BasinData) -> dict[str, np.ndarray]:
    """There are none unless some stock has two samples."""
    stock_of_sample, _ = np.nonzero(_samples(data))
    if len(stock_of_sample) == len(set(stock_of_sample)):
        return {}
    of_stock = pd.DataFrame(mean_age.T).groupby(stock_of_sample).transform("mean").to_numpy().T
    return {"mean age": mean_age.mean(axis=1), "SD of a stock's yearly mean age": (mean_age - of_stock).std(axis=1)}


def _typical_counts(counts: np.ndarray, data: BasinData) -> pd.DataFrame:
    """The geometric mean over the stocks of a region that were counted in each year."""
    real = data.columns["spawners"]
    tables = {}
    for region in np.unique(data.regions):
        counted = ~np.isnan(real) & (data.regions == region)[:, None]
        years = counted.any(axis=0)
        observed = _geometric_mean(real[:, years], counted[:, years])
        simulated = _geometric_mean(counts[..., years], counted[:, years])
        intervals = pd.DataFrame([interval(in_year) for in_year in simulated.T])
        tables[region] = pd.DataFrame({"year": data.years[years], "observed": observed}).join(intervals)
    return stacked(tables, "region")


def _geometric_mean(counts: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Over stocks, with one fish added so that a count may be 0."""
    return np.asarray(np.expm1(np.log1p(counts).mean(axis=-2, where=counted)))
