"""The basin model, sampled again from the counts up to a cut-off."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.fish.broods import RETURNS, age_columns
from lifecycle.models.basin.covariates import COVARIATES, FEWEST_YEARS
from lifecycle.models.basin.data import BasinData, prepare
from lifecycle.models.basin.fit import check_ready, fit_prepared
from lifecycle.models.basin.posterior import unused_priors
from lifecycle.models.basin.result import BasinFit
from lifecycle.models.basin.settings import BasinModel, BasinPriors, BasinSampler
from lifecycle.models.basin.unsampled import UnsampledFit
from lifecycle.projection.hindcasts.baselines import RECENT
from lifecycle.projection.hindcasts.record import Record
from lifecycle.projection.hindcasts.state_space import StateSpaceSubject
from lifecycle.projection.hindcasts.subject import Trial, remaining
from lifecycle.projection.model import Model
from lifecycle.projection.scenarios.actions import Adults, given
from lifecycle.validation.tables import validate


class _EarlyBasin(NamedTuple):
    data: BasinData
    model: BasinModel
    short_covariates: list[str]  # left out


class BasinSubject(StateSpaceSubject):
    fit_type = BasinFit
    method = "basin"

    @staticmethod
    def record_of(fit: Any, given: Record) -> Record:
        table = validate(fit.data.tables["returns"], RETURNS)
        return replace(given, returns=table[table["year"].between(*fit.data.years[[0, -1]])])

    def counted(self, trial: Trial, refitted: Model, spawners: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if refitted.fit.paths.sigma_count is None:
            counts = super().counted(trial, refitted, spawners, rng)
        else:
            counts = spawners * rng.lognormal(0, _count_sd(refitted.fit, trial.stocks, spawners, rng))
        return np.where(counts < 1, 0, counts)

    def at(self, cut_off: int, stocks: tuple[str, ...]) -> Trial:
        data, model, short = _basin_until(self.model.fit.data, self.model.fit.asked, self.record, cut_off)
        left_out = {
            stock: f"no brood had returned in full by {cut_off}" for stock in stocks if stock not in data.stocks
        }
        stocks = remaining(stocks, left_out)
        sampler = self.sampler(BasinSampler)
        check_ready(data, model, sampler)
        passage = self.record.passage_until(self.model.passage, cut_off)

        def refit(seed: int) -> Model:
            def fit_with(how: BasinSampler) -> BasinFit:
                return fit_prepared(data, model, how, seed, self.effort.workers, False, self.model.fit)

            return replace(self.model, fit=self.settled(fit_with, sampler), passage=passage)

        recent = _recent_adults(data)
        notes = []
        if short:
            notes.append(f"Where it had under {FEWEST_YEARS} broods to go on, a refit left out {listing(short)}.")
        if recent.keys() & {"hatchery_spawners", "broodstock_share"}:
            notes.append(
                f"Hatchery-origin spawners and the share taken as broodstock stay as in the last {RECENT} counts."
            )
        settings: dict[str, Any] = {"adults": Adults(**given(self.design.adults) | recent)}
        if "upstream_survival" in recent:
            settings["recruits_expanded"] = True
        trial = Trial(
            cut_off, int(data.brood_years[-1]), stocks, left_out, refit, settings=settings, notes=tuple(notes)
        )
        self.rehearse(trial, replace(self.model, fit=UnsampledFit(data, model), passage=passage))
        return trial


def _count_sd(fit: BasinFit, stocks: tuple[str, ...], natural: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Of ln count, in the shape of the `natural` spawners: year x stock x replicate.

    A stock keeps its recent hatchery-origin spawners, who are counted too, and any CV stated for its last count.
    """
    data = fit.data
    rows = data.stocks.get_indexer(stocks)
    hatchery = pd.Series(_recent_adults(data).get("hatchery_spawners", 0.0), data.stocks).to_numpy()
    spawners = np.ones((natural.shape[2], len(data.stocks), len(natural)))  # as a fit has them
    spawners[:, rows] = natural.T + hatchery[rows, None]
    last_cv = [cv[active][-1:] for cv, active in zip(data.columns["spawners_cv"], data.active, strict=True)]
    draws = fit.paths.take(rng.integers(len(fit.paths), size=len(spawners)))
    return draws.count_sd(spawners, np.array(last_cv))[:, rows].T


def _basin_until(whole: BasinData, asked: BasinModel, record: Record, cut_off: int) -> _EarlyBasin:
    """The data up to a cut-off, and the settings less those that these years give nothing to act on."""
    returns = record.returns_until(cut_off)
    counts = returns.dropna(subset="spawners").groupby("stock")
    long_enough = (counts["year"].max() - counts["year"].min() >= whole.ages[-1]) & (counts["spawners"].max() > 0)
    stocks = long_enough.index[long_enough]
    if not (counts["year"].max()[stocks] == cut_off).any():
        raise InputError(f"No stock has both a count for {cut_off} and a brood that had returned in full.")
    returns = returns[returns["stock"].isin(stocks)]
    covariates, short = _covariates_of(whole, np.arange(returns["year"].min(), cut_off - whole.ages[0] + 1))
    changes: dict[str, Any] = {"years": None, "success": 1.0}
    if asked.areas:
        changes["areas"] = {stock: area for stock, area in asked.areas.items() if stock in stocks}
    changes["acts_on"] = {
        name: target if isinstance(target, str) else [stock for stock in target if stock in stocks]
        for name, target in asked.acts_on.items()
        if name not in short
    }
    if not any(returns[name].gt(0).any() for age, name in age_columns(returns).items() if age > whole.ages[-1]):
        changes["oldest_age"] = None
    model = asked.model_copy(update=changes)
    data = prepare(returns, covariates, record.passage_until(whole.tables.get("passage"), cut_off), model)
    data = data.with_juveniles_of(whole)
    if (data.columns["hatchery_share"] != 0).any():
        model = model.model_copy(update={"success": asked.success})
    idle = {name: getattr(BasinPriors(), name) for name in unused_priors(model, data)}
    return _EarlyBasin(data, model.model_copy(update={"priors": model.priors.model_copy(update=idle)}), short)


def _covariates_of(whole: BasinData, brood_years: np.ndarray) -> tuple[pd.DataFrame | None, list[str]]:
    """The covariates of these broods, and the names of those that are too short or too flat to fit."""
    names = whole.covariates.names
    if not names:
        return None, []
    table = validate(whole.tables["covariates"], COVARIATES).rename(columns=str)
    values = table[table["brood_year"].isin(brood_years)].set_index("brood_year")[names]
    short = [name for name in names if values[name].count() < FEWEST_YEARS or values[name].nunique() < 2]
    if short == names:
        return None, short
    return values.drop(columns=short).reset_index(), short


def _recent_adults(data: BasinData) -> dict[str, Any]:
    """Each stock's hatchery-origin spawners, broodstock share and upstream survival over its last counts."""
    columns = data.columns
    counted = ~np.isnan(columns["spawners"])  # stock x year
    later_counts = counted.sum(axis=1, keepdims=True) - counted.cumsum(axis=1)
    recent = counted & (later_counts < RECENT)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.mean(values, axis=1, where=recent))

    sampled = columns["hatchery"] / np.maximum(columns["wild"] + columns["hatchery"], 1)
    share = np.where(np.isnan(columns["hatchery_share"]), sampled, columns["hatchery_share"])
    natural = mean(columns["spawners"] * (1 - share))
    taken = mean(columns["broodstock"])
    levels = {
        "hatchery_spawners": mean(columns["spawners"] * share),
        "broodstock_share": taken / (taken + np.maximum(natural, 1)),
        "upstream_survival": mean(columns["upstream_survival"]),
    }
    neutral = {"hatchery_spawners": 0, "broodstock_share": 0, "upstream_survival": 1}
    return {
        name: dict(zip(data.stocks, values.tolist(), strict=True))
        for name, values in levels.items()
        if (values != neutral[name]).any()
    }
