"""Predictive checks: histories of the whole basin, simulated from the priors and from the posterior."""

import math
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
        return [f"{row.statistic} (too {'high' if row.p > 0.5 else 'low'})" for row in rows.itertuples()]

    def problems(self) -> dict[str, list[str]]:
        prior, posterior = self.misfits("prior"), self.misfits("posterior")
        narrow = f"Histories simulated from the priors miss the real data in: {listing(prior)}. Review the priors."
        unlike = (
            f"Histories simulated from the fit miss the real data in: {listing(posterior)}. The model lacks something "
            "there, so its intervals, and projections from it, may be too sure."
        )
        return {
            "the priors allow these data": [narrow] if prior else [],
            "the fit reproduces these data": [unlike] if posterior else [],
        }


def predictive_checks(paths: BasinDraws, data: BasinData, model: BasinModel, seed: int) -> BasinChecks:
    rng = np.random.default_rng(seed)
    fitted = paths.take(np.linspace(0, len(paths), HISTORIES, endpoint=False).astype(int))
    sampled = data.aged[:, _samples(data)]
    real = BasinHistories(data.columns["spawners"][None], (data.ages @ sampled / sampled.sum(axis=0))[None])
    observed, rows, yearly = statistics(real, data), [], {}
    for check, draws in {"prior": draw_priors(fitted, data, model, rng), "posterior": fitted}.items():
        histories = simulate(draws, data, model, rng)
        for name, values in statistics(histories, data).items():
            p = np.mean(np.sign(values - observed[name]) + 1) / 2
            row = {"check": check, "statistic": name, "observed": observed[name][0], **interval(values)}
            may_exceed = check == "prior" and name not in _LEVELS  # vague priors allow wilder basins, and do no harm
            rows.append(row | {"p": p, "ok": p >= TAIL and (may_exceed or p <= 1 - TAIL)})
        yearly[check] = _typical_counts(histories.counts, data)
    return BasinChecks(pd.DataFrame(rows), stacked(yearly, "check"))


def simulate(paths: BasinDraws, data: BasinData, model: BasinModel, rng: np.random.Generator) -> BasinHistories:
    """Each stock run forward from its first count, with new process errors, ages and samples.

    A draw keeps its yearly effects, the broods spawned before the first count, each year's hatchery share, and the
    share of each year's run that lived to spawn.
    """
    n_years, returns = len(data.years), np.nan_to_num(paths.returns.astype(float), nan=1.0)
    spawning = np.where(data.active, paths.natural / returns[:, :, :n_years].sum(axis=-1), 1.0)
    odds = np.where(data.active, paths.hatchery / paths.natural.astype(float), 0.0)
    of_stocks = (data.covariates.on_stocks(data.stocks) * paths.effects[:, None]) @ data.covariates.design.T
    survival = paths.delta[:, None] - data.in_region @ paths.mu - of_stocks
    if data.offset is not None:
        survival += data.offset
    for t, fitted in enumerate(data.fitted.T):
        parents = returns[:, :, t].sum(axis=-1) * spawning[..., t] * (1 + paths.success[:, None] * odds[..., t])
        uncrowded = paths.ln_alpha + np.log(parents)
        pressure = np.exp(uncrowded - paths.ln_capacity)
        crowding = pressure / math.e if model.curve == "ricker" else np.log1p(pressure)
        log_recruits = rng.normal(uncrowded - crowding + survival[..., t], paths.sigma_process[:, None])
        swings = rng.standard_normal((*parents.shape, len(data.ages) - 1)) @ paths.age_loadings.transpose(0, 2, 1)
        shares = special.softmax(paths.mean_ages + swings, axis=-1)
        by_age = np.exp(log_recruits.clip(-_EXTREME, _EXTREME))[..., None] * shares
        for i, age in enumerate(data.ages):
            returns[:, fitted, t + age, i] = by_age[:, fitted, i]
    returns = returns[:, :, :n_years]
    spawners = returns.sum(axis=-1) * spawning * (1 + odds)
    counts = spawners * rng.lognormal(0, paths.sigma_observation[:, None, None], spawners.shape)
    sampled, sizes = returns[:, _samples(data)], data.aged.sum(axis=0)[_samples(data)].round().astype(int)
    aged = rng.multinomial(sizes, sampled / sampled.sum(axis=-1, keepdims=True))
    return BasinHistories(np.where(counts < 1, 0.0, counts), aged @ data.ages / sizes)


def _samples(data: BasinData) -> np.ndarray:
    return np.asarray(data.aged.sum(axis=0).round() >= 1)


def statistics(histories: BasinHistories, data: BasinData) -> dict[str, np.ndarray]:
    """Features that matter to a forecast, by history, over the stocks and years that were really counted."""
    counted, both = ~np.isnan(data.columns["spawners"]), (1, 2)
    logs = np.where(counted, np.log1p(histories.counts), 0.0)
    swings = counted * (logs - logs.mean(axis=2, where=counted, keepdims=True))
    neighbours = (data.regions[:, None] == data.regions).astype(float)
    own = counted * (swings - neighbours @ swings / np.maximum(neighbours @ counted, 1))
    time = counted * (data.years - (counted @ data.years / counted.sum(axis=1))[:, None])
    paired = counted[:, 1:] & counted[:, :-1]
    own_squares = np.maximum((own**2).sum(axis=both), 1e-12)  # all stocks of a history may have died out
    found = {
        "typical count": np.expm1(logs.mean(axis=both, where=counted)),
        f"share of counts under {_FEW_FISH} fish": (histories.counts < _FEW_FISH).mean(axis=both, where=counted),
        "a stock's largest count over its typical one": np.exp(swings.max(axis=2).mean(axis=1)),
        "SD of ln counts within a stock": swings.std(axis=both, where=counted),
        "spread of the stocks' trends": (10 * (own * time).sum(axis=2) / (time**2).sum(axis=1)).std(axis=1),
        "SD of a stock's departures from its region": np.sqrt(own_squares / counted.sum()),
    }
    if paired.any():
        found["persistence of those departures"] = (own[..., 1:] * own[..., :-1]).sum(axis=both) / own_squares
        found["yearly change in ln counts, up or down"] = np.abs(np.diff(logs)).mean(axis=both, where=paired)
    stock = np.nonzero(_samples(data))[0]
    if len(stock) > len(set(stock)):
        by_stock = pd.DataFrame(histories.mean_age.T).groupby(stock).transform("mean").to_numpy().T
        found["mean age"] = histories.mean_age.mean(axis=1)
        found["SD of a stock's yearly mean age"] = (histories.mean_age - by_stock).std(axis=1)
    return found


def _typical_counts(counts: np.ndarray, data: BasinData) -> pd.DataFrame:
    """The geometric mean over the stocks of a region that were counted in each year."""
    real, tables = data.columns["spawners"], {}
    for region in np.unique(data.regions):
        counted = ~np.isnan(real) & (data.regions == region)[:, None]
        years = counted.any(axis=0)
        observed, simulated = (
            np.expm1(np.log1p(values[..., years]).mean(axis=-2, where=counted[:, years])) for values in (real, counts)
        )
        table = pd.DataFrame(map(interval, simulated.T))
        tables[region] = pd.DataFrame({"year": data.years[years], "observed": observed}).join(table)
    return stacked(tables, "region")
