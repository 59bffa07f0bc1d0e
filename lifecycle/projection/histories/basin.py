"""A basin fit, as a projection needs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.fish.passage import passage_table
from lifecycle.projection.histories.basin_states import DrawnStock, last_states
from lifecycle.projection.histories.continued import spread_over
from lifecycle.projection.histories.covariates import CovariateEffects
from lifecycle.projection.histories.extra_mortality import ExtraMortalityForm, MuMortality
from lifecycle.projection.histories.history import Columns
from lifecycle.projection.histories.processes import Ar1
from lifecycle.projection.histories.state_space import StateSpaceChance, StateSpaceDraws, StateSpaceHistory
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.scenarios.conditions import Chance
from lifecycle.validation.tables import REFERENCE_REGION

if TYPE_CHECKING:
    from lifecycle.models.basin.data import BasinData
    from lifecycle.models.basin.result import BasinFit

# A fit with pooled errors takes them as independent, but a stock that has lately done better or worse than its curve
# goes on doing so for a while. So each brood keeps this share of its recent error, which hindcasts chose.
ERROR_KEPT = 0.9
_NO_LOSS = {"harvest_rate": 0, "catch": 0, "broodstock": 0, "upstream_survival": 1}


@dataclass(frozen=True, eq=False, kw_only=True)
class BasinReplicates(StateSpaceDraws):
    """Each stock also loses its region's mu, if the fit has downriver stocks to measure that from."""

    mu: dict[str, Ar1]  # by region, less what covariates explain; empty in the Alpha form
    on_mu: np.ndarray  # by term of the covariates: 1 where it acts through mu
    regions: tuple[str, ...]  # by stock
    hatchery: np.ndarray  # brood x stock: spawners of that origin, as posterior means
    recent_errors: np.ndarray  # stock x replicate: e of the last fitted brood; if errors are pooled, of the last few
    rho_process: np.ndarray | None  # by replicate; None if errors are pooled

    def mortality_form(self, stocks: list[int]) -> ExtraMortalityForm:
        if not self.mu:
            return super().mortality_form(stocks)
        regions, region_of = np.unique([self.regions[stock] for stock in stocks], return_inverse=True)
        if len(regions) == 1:
            region_of = region_of[:1]  # one row serves every stock
        return MuMortality(tuple(self.mu[region] for region in regions), region_of, self.on_mu)


@dataclass(frozen=True, eq=False, kw_only=True)
class BasinHistory(StateSpaceHistory):
    """It knows its past hatchery-origin spawners, and each stock's recent errors."""

    model = "Basin"
    fit_type = "lifecycle.models.basin.result.BasinFit"

    hatchery: np.ndarray  # fitted brood x stock
    recent_errors: np.ndarray  # stock x replicate
    rho_process: np.ndarray | None

    @classmethod
    def _own_fields(
        cls, draws: Any, stocks: Sequence[str], count: int, columns: Columns, drawn: Columns
    ) -> dict[str, Any]:
        chosen = [draws.stocks.index(stock) for stock in stocks]
        own = {
            "hatchery": draws.hatchery[:, chosen],
            "recent_errors": draws.recent_errors[chosen].astype(FISH),
            "rho_process": draws.rho_process,
        }
        return super()._own_fields(draws, stocks, count, columns, drawn) | own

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
        if fit.data.offset is None:
            return True
        both = passage_table(fit.data.tables["passage"]).merge(passage, on="brood_year", suffixes=("", "_given"))
        fitted = both[["direct_survival", "transported"]]
        given = both[["direct_survival_given", "transported_given"]]
        return np.allclose(fitted, given, equal_nan=True)

    @staticmethod
    def broods_of(fit: "BasinFit") -> pd.DataFrame:
        """The natural-origin part of each count, and the estimated recruits."""
        data = fit.data
        natural = fit.paths.natural.mean(axis=0)  # stock x year
        wild_fraction = natural / (natural + fit.paths.hatchery.mean(axis=0))
        returns = fit.paths.returns.mean(axis=0)  # stock x year x age
        broods = len(data.brood_years)
        recruits = np.full(natural.shape, np.nan)
        recruits[:, :broods] = sum(returns[:, age : age + broods, place] for place, age in enumerate(data.ages))
        counts = counts_of(data)
        return counts.assign(spawners=counts["spawners"] * wild_fraction[data.active], recruits=recruits[data.active])

    @staticmethod
    def draw(fit: "BasinFit", count: int, seed: int) -> BasinReplicates:
        data = fit.data
        paths = fit.paths
        taken = spread_over(count, len(paths), seed)
        rows = data.stocks.get_indexer(projected_stocks(data))
        regions = tuple(data.regions[rows])
        curve = BasinHistory.form_of(fit)
        a = paths.ln_alpha[taken][:, rows]
        b = curve.beta_for(a, paths.ln_capacity[taken][:, rows])

        signs = data.covariates.on_series(len(data.shared))  # series x term, with delta first and then each mu
        year_effect, mu = _yearly_processes(fit, taken, signs)
        covariates = _covariates(data, paths.effects[taken], signs, rows)
        offset = 0.0 if data.offset is None else data.offset

        stocks = []
        for place, row in enumerate(rows):
            year_effects = year_effect.past - covariates.of([place]).mortality()[:, 0] + np.reshape(offset, (-1, 1))
            if mu:
                year_effects = year_effects - mu[regions[place]].past
            stocks.append(DrawnStock(fit, row, taken, curve, a[:, place], b[:, place], year_effects))

        states, recent_errors = last_states(fit, stocks, taken, seed)
        rho_process = None
        if paths.rho_process is None:
            recent_errors = np.array([stock.recent_error() for stock in stocks])
        else:
            rho_process = paths.rho_process[taken].astype(FISH)

        return BasinReplicates(
            stocks=tuple(data.stocks[rows]),
            years=data.brood_years,
            a=a,
            b=b,
            sigma=paths.sigma_process[taken],
            year_effect=year_effect,
            covariates=covariates,
            offset=offset,
            baseline=data.baseline,
            distinct=len(paths),
            losses=frozenset(name for name, none in _NO_LOSS.items() if (data.columns[name][rows] != none).any()),
            ended_early=_ended_early(data),
            states=states,
            mu=mu,
            on_mu=signs[1:].max(axis=0, initial=0),
            regions=regions,
            hatchery=paths.hatchery.mean(axis=0)[rows, : len(data.brood_years)].T,
            recent_errors=recent_errors,
            rho_process=rho_process,
        )

    @property
    def had_hatchery(self) -> bool:
        return bool((self.hatchery[self.fitted_rows] > 0).any())

    def past_hatchery(self) -> np.ndarray:
        fish = self.hatchery[self.fitted_rows]
        if np.isnan(fish).all(axis=0).any():
            raise InputError(
                f"{self.label}: a stock has no counts in the reference years {year_spans(self.years)}, so its "
                "hatchery_spawners cannot be a multiple of those. Give numbers of fish."
            )
        return np.nanmean(fish, axis=0)[:, None]

    def chance(self, brood_years: np.ndarray, block_years: int, seed: int) -> Chance:
        return BasinChance(self, brood_years, block_years, seed)


@dataclass(frozen=True, eq=False)
class BasinChance(StateSpaceChance):
    history: BasinHistory

    def _process_errors(self) -> np.ndarray:
        """Each stock's go on from the last fitted brood. If they are pooled, only its recent error does, and fades."""
        history = self.history
        errors = super()._process_errors()  # the innovations, to begin with
        before = history.recent_errors
        for brood in np.flatnonzero(self.brood_years > history.year_effect.years[-1]):
            if history.rho_process is None:
                before = ERROR_KEPT * before
                errors[brood] += before
            else:
                errors[brood] += history.rho_process * before
                before = errors[brood]
        return errors


def projected_stocks(data: "BasinData") -> list[str]:
    """The upriver stocks or, in the Alpha form, all."""
    if not data.shared:
        return data.stocks.tolist()
    return data.stocks[data.regions != REFERENCE_REGION].tolist()


def holds_passage(data: "BasinData") -> bool:
    """Whether a term of the model does: mu, or the offset."""
    return bool(data.shared) or data.offset is not None


def counts_of(data: "BasinData") -> pd.DataFrame:
    """The counts, as the spawners of a brood table."""
    stock, year = np.nonzero(data.active)
    keys = {"stock": data.stocks[stock], "region": data.regions[stock], "brood_year": data.years[year]}
    return pd.DataFrame(keys).assign(spawners=data.columns["spawners"][data.active])


def _ended_early(data: "BasinData") -> dict[str, int]:
    """The stocks whose counts stop before the basin's, each with its last year."""
    last_years = np.where(data.active, data.years, data.years[0]).max(axis=1)
    return {stock: int(year) for stock, year in zip(data.stocks, last_years, strict=True) if year < data.years[-1]}


def _yearly_processes(fit: "BasinFit", taken: np.ndarray, signs: np.ndarray) -> tuple[Ar1, dict[str, Ar1]]:
    """The year effect, delta, and each region's mu, less what covariates explain of them."""
    data = fit.data
    paths = fit.paths
    series = np.concatenate([paths.delta[taken, None], paths.mu[taken]], axis=1)  # replicate x series x brood
    series -= (paths.effects[taken, None] * signs) @ data.covariates.design.T

    def process(place: int, informed: np.ndarray | None) -> Ar1:
        return Ar1(
            years=data.brood_years,
            past=series[:, place].T.copy(),
            mean=paths.centre[taken, place],
            rho=paths.rho[taken, place],
            sigma=paths.sigma[taken, place],
            informed=informed,
        )

    mu = {region: process(place, data.shared[region]) for place, region in enumerate(data.shared, start=1)}
    return process(0, None), mu


def _covariates(data: "BasinData", effects: np.ndarray, signs: np.ndarray, rows: np.ndarray) -> CovariateEffects:
    """For the stocks in `rows`, with each covariate's own values in the broods where the fit used them.

    A covariate's effect holds only beside its trend. So a later brood keeps the last fitted brood's trends, and is on
    record only if both broods have every covariate.
    """
    from lifecycle.models.basin.posterior import covariate_values

    covariates = data.covariates
    broods = len(data.brood_years)
    values = {}
    later = np.tile(covariates.design[-1], (data.ages[0], 1))
    for term, name in enumerate(covariates.names):
        given = covariate_values(data, name).reindex(data.years).to_numpy()
        scaled = (given - covariates.centres[term]) / covariates.scales[term]
        was_used = np.isclose(scaled[:broods], covariates.design[:, term])
        values[name] = np.where(was_used, given[:broods], np.nan)
        later[:, term] = scaled[broods:] if was_used[-1] else np.nan
    later[np.isnan(later).any(axis=1)] = np.nan

    # A term reaches a stock directly, through delta (which is survival, not mortality) or through its region's mu.
    directly = covariates.on_stocks(data.stocks).reshape(len(data.stocks), -1)
    reaches = directly - signs[0] + data.in_region @ signs[1:]
    return CovariateEffects(
        values=values,
        design=covariates.design,
        later=later,
        scales=covariates.scales,
        effects=effects,
        stocks=reaches[rows],
    )
