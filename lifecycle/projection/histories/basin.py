"""A basin fit, as a projection needs it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.projection.histories.continued import (
    ERROR_BROODS,
    ContinuedDraws,
    ContinuedHistory,
    LastStates,
    Terms,
    spread_over,
)
from lifecycle.projection.histories.processes import Ar1, LogisticAges
from lifecycle.projection.running.engine import FISH
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import REFERENCE_REGION

if TYPE_CHECKING:
    from lifecycle.models.basin.data import BasinData
    from lifecycle.models.basin.result import BasinFit

RECENT_YEARS = 5  # whose losses and hatchery fish a stock keeps, between its last count and the basin's
_NO_LOSS = {"harvest_rate": 0, "catch": 0, "broodstock": 0, "upstream_survival": 1}


class BasinHistory(ContinuedHistory):
    model = "Basin"
    fit_type = "lifecycle.models.basin.result.BasinFit"

    @staticmethod
    def stocks_of(fit: "BasinFit") -> list[str]:
        return projected_stocks(fit.data)

    @staticmethod
    def curve_of(fit: "BasinFit") -> str:
        return fit.model.curve

    @staticmethod
    def last_year_of(fit: "BasinFit") -> int:
        return int(fit.data.years[-1])

    @staticmethod
    def takes_passage(fit: "BasinFit") -> bool:
        return holds_passage(fit.data)

    @staticmethod
    def agrees_with(fit: "BasinFit", passage: pd.DataFrame) -> bool:
        """D is not compared, as a sweep of it changes the table."""
        from lifecycle.fish.passage import passage_table

        if fit.data.offset is None:
            return True
        both = passage_table(fit.data.tables["passage"]).merge(passage, on="brood_year", suffixes=("", "_given"))
        fitted, given = both[["direct_survival", "transported"]], both[["direct_survival_given", "transported_given"]]
        return np.allclose(fitted, given, equal_nan=True)

    @staticmethod
    def broods_of(fit: "BasinFit") -> pd.DataFrame:
        """The natural-origin part of each count, and the estimated recruits."""
        data, paths = fit.data, fit.paths
        natural, returns = paths.natural.mean(axis=0), paths.returns.mean(axis=0)
        wild = natural / (natural + paths.hatchery.mean(axis=0))
        recruits, broods = np.full(natural.shape, np.nan), len(data.brood_years)
        recruits[:, :broods] = sum(returns[:, age : age + broods, k] for k, age in enumerate(data.ages))
        counts = counts_of(data)
        return counts.assign(spawners=counts["spawners"] * wild[data.active], recruits=recruits[data.active])

    @staticmethod
    def draw(fit: "BasinFit", count: int, seed: int) -> ContinuedDraws:
        from lifecycle.models.curves.forms import CURVES

        data, covariates, taken = fit.data, fit.data.covariates, spread_over(count, len(fit.paths), seed)
        rows = data.stocks.get_indexer(projected_stocks(data))
        # The yearly states are large, and few of them are needed.
        paths = replace(fit.paths, **dict.fromkeys(["natural", "hatchery", "returns"], np.empty(len(fit.paths))))
        paths, signs = paths.take(taken), covariates.on_series(len(data.shared))
        series = np.concatenate([paths.delta[:, None], paths.mu], axis=1)
        series -= (paths.effects[:, None] * signs) @ covariates.design.T
        year_effect, *mu = (
            Ar1(data.brood_years, series[:, k].T.copy(), paths.centre[:, k], paths.rho[:, k], paths.sigma[:, k], known)
            for k, known in enumerate([None, *data.shared.values()])
        )
        stocks = covariates.on_stocks(data.stocks).reshape(len(data.stocks), -1) - signs[0] + data.in_region @ signs[1:]
        values, later = _covariates(data)
        on_mu = signs[1:].max(axis=0, initial=0)
        ends = np.where(data.active, data.years, data.years[0]).max(axis=1)
        draws = ContinuedDraws(
            stocks=tuple(data.stocks[rows]),
            years=data.brood_years,
            a=paths.ln_alpha[:, rows],
            b=CURVES[fit.model.curve].peak * np.exp(paths.ln_alpha - paths.ln_capacity)[:, rows],
            sigma=paths.sigma_process,
            year_effect=year_effect,
            terms=Terms(values, covariates.design, covariates.scales, paths.effects, stocks[rows], on_mu, later),
            distinct=len(fit.paths),
            mu=dict(zip(data.shared, mu, strict=True)),
            regions=tuple(data.regions[rows]),
            baseline=data.baseline,
            offset=0.0 if data.offset is None else data.offset,
            hatchery=fit.paths.hatchery.mean(axis=0)[rows, : len(data.brood_years)].T,
            losses=frozenset(name for name, none in _NO_LOSS.items() if (data.columns[name][rows] != none).any()),
            ended_early={stock: int(end) for stock, end in zip(data.stocks, ends, strict=True) if end < data.years[-1]},
        )
        errors = np.array([_recent_error(fit, draws, k, taken) for k in range(len(rows))])
        return replace(draws, states=_last_states(fit, draws, taken, seed), recent_errors=errors)


def projected_stocks(data: "BasinData") -> list[str]:
    """The upriver stocks or, in the Alpha form, all."""
    return data.stocks[data.regions != REFERENCE_REGION].tolist() if data.shared else data.stocks.tolist()


def holds_passage(data: "BasinData") -> bool:
    """Whether a term of the model does: mu, or the offset."""
    return bool(data.shared) or data.offset is not None


def counts_of(data: "BasinData") -> pd.DataFrame:
    stock, year = np.nonzero(data.active)
    keys = {"stock": data.stocks[stock], "region": data.regions[stock], "brood_year": data.years[year]}
    return pd.DataFrame(keys).assign(spawners=data.columns["spawners"][data.active])


def _covariates(data: "BasinData") -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each covariate in its own units, in the broods where the fit used it; and the design of the later broods.

    A covariate's effect holds only beside its trend. So a later brood keeps the last fitted brood's trends, and is on
    record only if both broods have every covariate.
    """
    from lifecycle.models.basin.posterior import covariate_values

    covariates, broods, values = data.covariates, len(data.brood_years), {}
    later = np.tile(covariates.design[-1], (data.ages[0], 1))
    for term, name in enumerate(covariates.names):
        given = covariate_values(data, name).reindex(data.years).to_numpy()
        scaled = (given - covariates.centres[term]) / covariates.scales[term]
        values[name] = np.where(np.isclose(scaled[:broods], covariates.design[:, term]), given[:broods], np.nan)
        later[:, term] = np.nan if np.isnan(values[name][-1]) else scaled[broods:]
    later[np.isnan(later).any(axis=1)] = np.nan
    return values, later


def _recent_error(fit: "BasinFit", draws: ContinuedDraws, k: int, taken: np.ndarray) -> np.ndarray:
    """Stock k's mean process error over the basin's last broods, by replicate. A brood that it lacks counts as 0."""
    from lifecycle.models.curves.forms import CURVES

    data, paths, row = fit.data, fit.paths, fit.data.stocks.get_loc(draws.stocks[k])
    effects, total = draws.fitted_effects(k), np.zeros(len(taken))
    for brood in np.flatnonzero(data.fitted[row] & (data.brood_years > data.brood_years[-1] - ERROR_BROODS)):
        parents = paths.natural[:, row, brood] + paths.success * paths.hatchery[:, row, brood]
        recruits = paths.returns[:, row, brood + data.ages, np.arange(len(data.ages))].sum(axis=1)
        expected = CURVES[fit.model.curve].recruits(np.exp(draws.a[:, k]), draws.b[:, k], parents[taken])
        total += np.log(recruits[taken] / expected) - effects[brood]
    return total / ERROR_BROODS


def _last_states(fit: "BasinFit", draws: ContinuedDraws, taken: np.ndarray, seed: int) -> LastStates:
    paths, rows = fit.paths, fit.data.stocks.get_indexer(list(draws.stocks))
    log_weights = paths.mean_ages[:, rows, ::-1][taken].T
    means = np.ascontiguousarray(log_weights - log_weights.max(axis=0), FISH)
    ages = LogisticAges(means, np.ascontiguousarray(np.moveaxis(paths.age_loadings[taken, ::-1], 0, -1), FISH))
    each = [_caught_up(fit, draws, k, ages, taken, random_generator(seed, 4, row)) for k, row in enumerate(rows)]
    spawners, at_sea = (np.stack(part, axis=-2) for part in zip(*each, strict=True))
    shares = np.exp(means) / np.exp(means).sum(axis=0)
    return LastStates(spawners, at_sea, shares.mean(axis=2), ages, paths.success[taken].astype(FISH))


def _caught_up(
    fit: "BasinFit", draws: ContinuedDraws, k: int, ages: LogisticAges, taken: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Stock k's latest spawners and its fish at sea. If its counts end early, it is run on through the fitted years."""
    from lifecycle.models.curves.forms import CURVES

    data, paths, row = fit.data, fit.paths, fit.data.stocks.get_loc(draws.stocks[k])
    counted, oldest, success = np.flatnonzero(data.active[row]), data.ages[-1], paths.success[taken]
    first = counted[-max(oldest, RECENT_YEARS) :][0]  # years are counted from here: earlier ones play no part
    end, years = counted[-1] + 1 - first, len(data.years) - first
    natural, hatchery, returns = (
        np.moveaxis(values[taken, row, first:], 0, -1).astype(float)
        for values in (paths.natural, paths.hatchery, paths.returns)
    )
    if end < years:
        recent = slice(max(end - RECENT_YEARS, 0), end)
        spawning = (natural[recent] / returns[recent].sum(axis=1)).mean(axis=0)
        hatchery[end:] = hatchery[recent].mean(axis=0)
        effects = draws.fitted_effects(k)[first:]
        for year in range(end - data.ages[0], years):
            if year >= end:
                natural[year] = spawning * returns[year].sum(axis=0)
            if year < len(effects):  # later broods are left to the scenario
                alpha = np.exp(draws.a[:, k] + effects[year] + rng.normal(0, draws.sigma))
                parents = natural[year] + success * hatchery[year]
                recruits = CURVES[fit.model.curve].recruits(alpha, draws.b[:, k], parents)
                returns[year + data.ages, np.arange(len(data.ages))] = recruits * ages.of([k]).draw(rng)[::-1, 0]
    return (natural + success * hatchery)[-oldest:], np.nan_to_num(returns[years:, ::-1])
