"""Verdicts on projections: ties and winners, what the choice depends on, hindcasts, and which cautions apply."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from lifecycle.findings import excludes_zero
from lifecycle.findings.association import Verdict, association
from lifecycle.hypotheses.default_test import DefaultTest
from lifecycle.hypotheses.series import MortalitySeries
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.results import StockFit
from lifecycle.projection import Decision, Hatchery, Hindcast, Hydro, Model, Outcomes, Projection
from lifecycle.projection.histories.fit_used import curves_used
from lifecycle.projection.inputs_used import release_slopes
from lifecycle.projection.running.outcomes import ALL_STOCKS
from lifecycle.projection.scenarios.hypotheses import KINDS

CLEAR_ERRORS = 2  # a difference counts if it is more than this many Monte Carlo errors
POOR_COVERAGE = 0.8  # of a 90% interval
OFTEN_FLOORED = 0.01  # of a scenario's broods
UNSTEADY = 0.25  # a Monte Carlo error this large a share of a mean shows that a few replicates set it
OFTEN_REVERSED = 0.05  # of drawn reference years
OFTEN_CUT = 0.1  # the chance that b is 0 or less, above which holding it over 0 sets a stock's capacity
UNLIKE_PRINTED = 1.25  # the factor by which the typical projected b may differ from the printed one, unremarked


class Dependence(StrEnum):
    """What would have to be true for another action to do clearly better."""

    NO_RIVAL = "no rival"  # there is one action, or all give the same
    NOTHING = "nothing"
    COMBINATION = "combination"
    ONE_UNCERTAINTY = "one uncertainty"


class Coverage(StrEnum):
    UNTESTED = "untested"
    POOR = "poor"
    ADEQUATE = "adequate"


class MissingInput(StrEnum):
    INRIVER_SURVIVAL = "in-river survival for the reference years"
    RELEASES = "releases for the reference years"
    STEP = "a step in the Alpha model"


@dataclass(frozen=True)
class Choice:
    leaders: tuple[str, ...]  # the best action, and those that cannot be told from it
    dependence: Dependence
    uncertainty: str = ""  # the one that matters most
    rivals: tuple[tuple[str, str], ...] = ()  # its alternatives under which another action is best, with that action


@dataclass(frozen=True)
class ReleaseDoubt:
    slopes: int
    unclear: int  # those that cannot be told from 0
    tested: bool = False  # whether by the default test of releases; if not, by the 95% interval of the draws


@dataclass(frozen=True)
class FitDoubt:
    """How a least-squares fit, as it is projected, departs from the printed one."""

    model: str
    b_ratio: float | None  # the median of estimated over printed b; None if they are alike
    forced: tuple[str, ...]  # stocks whose capacity is set by holding b above 0


@dataclass(frozen=True)
class Cautions:
    """Models are named by their labels."""

    fitted_stocks: int  # of the least-squares models; 0 without one
    widening: float  # of a stock's yearly variation, as a share
    drawn_passage: tuple[str, ...]  # models whose passage table states errors
    pooled_mu: tuple[str, ...]  # models in which one mu stands for several years
    relative_mortality: tuple[str, ...]  # models whose m is scaled as a level, but is only a change
    often_reversed: dict[str, float]  # models whose extra mortality is scaled, but often negative; with that share
    hydro_levels: dict[str, tuple[float, ...]]  # the extra mortality that the hydro hypothesis scales: median, 95%
    releases_beyond: tuple[str, ...] | None  # actions outside past releases; None without a hatchery hypothesis
    left_out: dict[str, tuple[MissingInput, ...]]  # hypotheses that were not projected, with what each lacks


def choice(decision: Decision) -> Choice:
    actions, worth = decision.actions(), decision.information()
    leaders = tuple(actions.loc[actions["behind_best"] <= CLEAR_ERRORS * actions["behind_best_mc_se"], "action"])
    clear = worth.loc[worth["value"] > CLEAR_ERRORS * worth["mc_se"], "uncertainty"].tolist()
    if not clear:
        return Choice(leaders, Dependence.NOTHING if actions["maximum_regret"].any() else Dependence.NO_RIVAL)
    if clear == ["all"]:
        return Choice(leaders, Dependence.COMBINATION)
    winners = decision.given().query("uncertainty == @clear[0] and best and weight > 0")
    by_alternative = winners.groupby("alternative", sort=False)["action"].agg(list)
    rivals = tuple((name, best[0]) for name, best in by_alternative.items() if decision.best not in best)
    return Choice(leaders, Dependence.ONE_UNCERTAINTY, clear[0], rivals)


def likeliest_state(decision: Decision) -> pd.Series:
    """The hypothesis, passage model and life-cycle model with the most weight."""
    states = decision.states()
    return states.loc[states["weight"].idxmax()]


def rests_on_releases(projection: Projection) -> bool:
    """Whether an action changes releases, and a hypothesis gives them an effect."""
    changed = any(action.releases is not None for action in projection.actions.values())
    return changed and not release_slopes(projection).empty


def release_doubt(projection: Projection, default_test: DefaultTest = "association") -> ReleaseDoubt | None:
    """None unless an action changes releases and a hypothesis gives them an effect.

    A slope from a least-squares fit is judged as the report's other findings on releases are, by `default_test`.
    """
    if not rests_on_releases(projection):
        return None
    slopes = release_slopes(projection)
    clear, tested = excludes_zero(slopes).tolist(), False
    models = {(model.name, model.passage_name): model for model in projection.models}
    for k, row in enumerate(slopes.itertuples()):
        model, rule = models[row.life_cycle_model, row.passage_model], projection.hypotheses[row.hypothesis]
        estimated = isinstance(rule, Hatchery) and rule.slope is None and isinstance(model.fit, StockFit)
        if estimated and default_test == "association":
            clear[k], tested = _associated(projection, model, getattr(rule, "years", None), row.stock), True
    return ReleaseDoubt(len(clear), clear.count(False), tested)


def _associated(projection: Projection, model: Model, years: tuple[int, int] | None, stock: str) -> bool:
    """Whether the default test finds an association, in the series and years that the slope is drawn from."""
    fit, releases = model.fit, projection.releases
    if releases is None:
        assert model.passage is not None  # or there would be no slope
        releases = model.passage.set_index("brood_year")["releases"]
    if isinstance(fit, AlphaFit):
        series, years = MortalitySeries(fit), None
    else:
        stock = projection.stocks[0] if stock == "each" else stock
        place = stock if (fit.mortality()["stock"] == stock).any() else fit.regions[fit.stocks.index(stock)]
        series = MortalitySeries(fit, model.passage, place)
        years = years or (projection.reference_years[0], projection.reference_years[-1])
    try:
        table, mortality, covariates = series.regression_table(releases, years)
        verdict = association(table, "releases", mortality, years=years, covariates=covariates).verdict
    except InputError:  # too few years to test
        return False
    return verdict in (Verdict.POSITIVE, Verdict.NEGATIVE)


def levels_disputed(projection: Projection) -> tuple[list[float], list[float]] | None:
    """The fits' levels of extra mortality and those stated, if both are projected and an interval misses one."""
    fitted = cautions(projection).hydro_levels.values()
    stated = [h.extra_mortality for h in projection.hypotheses.values() if isinstance(h, Hydro)]
    levels = [level for level in stated if level is not None]
    if all(lower <= level <= upper for _, lower, upper in fitted for level in levels):
        return None
    return [median for median, _, _ in fitted], levels


def fit_doubts(projection: Projection) -> list[FitDoubt]:
    curves, found = curves_used(projection), []
    for model, rows in curves.groupby("model", sort=False) if len(curves) else ():
        ratio = float((rows["b_estimated"] / rows["b_printed"]).median())
        alike = 1 / UNLIKE_PRINTED <= ratio <= UNLIKE_PRINTED
        found.append(FitDoubt(model, None if alike else ratio, tuple(rows.loc[rows["share_cut"] > OFTEN_CUT, "stock"])))
    return found


def often_floored(outcomes: Outcomes) -> float | None:
    """The largest share of a scenario's broods with lambda at its floor, if that is enough to shape results."""
    most = outcomes.floored()["share_floored"].max()
    return most if most > OFTEN_FLOORED else None


def mean_harvest_unsteady(outcomes: Outcomes, stock: str) -> bool:
    """Whether a few replicates with vast runs set the mean harvest of any scenario."""
    table = outcomes.scenarios()
    rows = table[(table["metric"] == "mean_harvest") & (table["stock"] == stock)]
    return bool((rows["mc_se"] > UNSTEADY * rows["estimate"]).any())


def spawner_coverage(hindcast: Hindcast) -> tuple[Coverage, pd.Series]:
    """The verdict, and the row of `coverage()` that it rests on: the spawners of all stocks."""
    rows = hindcast.coverage()
    rows = rows[(rows["stock"] == ALL_STOCKS) & (rows["quantity"] == "spawners")]
    if rows.empty:
        return Coverage.UNTESTED, pd.Series()
    return Coverage.POOR if rows["within_90"].item() < POOR_COVERAGE else Coverage.ADEQUATE, rows.iloc[0]


def cautions(projection: Projection) -> Cautions:
    histories, hypotheses = [basis.history for basis in projection._prepared.bases], projection.hypotheses.values()
    hydro = any(isinstance(h, Hydro) and h.extra_mortality is None for h in hypotheses)
    scales_level = hydro or any(isinstance(h, Hatchery) and h.form == "linear" for h in hypotheses)
    scaled = histories if scales_level else []
    stocks = min((history.fitted_stocks for history in histories if history.replays), default=0)
    present = {getattr(hypothesis, "kind", "") for hypothesis in hypotheses}
    if not any(model._kind.takes_passage(model.fit) or len(model.stocks) > 1 for model in projection.models):
        present |= set(KINDS)  # the hypotheses are about the dams, so a single stock's projection lacks none
    lacking = {
        MissingInput.INRIVER_SURVIVAL: any(np.isnan(h.columns["inriver_survival"]).any() for h in histories),
        MissingInput.RELEASES: any(np.isnan(h.columns["releases"]).any() for h in histories),
        MissingInput.STEP: any(history.lacks_step for history in histories),
    }
    needs = {
        "hydro": [MissingInput.INRIVER_SURVIVAL, MissingInput.STEP],
        "regime_shift": [MissingInput.STEP],
        "hatchery": [MissingInput.RELEASES],
    }
    return Cautions(
        fitted_stocks=stocks,
        # A year's effect holds its stocks' mean error, its draw adds as much again, and then a new error is drawn.
        widening=np.sqrt(1 + 2 / stocks) - 1 if stocks else 0.0,
        drawn_passage=tuple(history.label for history in histories if history.drawn),
        pooled_mu=tuple(dict.fromkeys(history.label for history in histories if not history.yearly_mu)),
        relative_mortality=tuple(history.label for history in scaled if not history.extra_is_level),
        often_reversed={h.label: share for h in scaled if (share := h.share_reversed()) > OFTEN_REVERSED},
        hydro_levels={history.label: _level(history.extra) for history in histories if hydro},
        releases_beyond=_releases_beyond(projection) if any(isinstance(h, Hatchery) for h in hypotheses) else None,
        left_out={kind: tuple(filter(lacking.get, needs.get(kind, []))) for kind in KINDS if kind not in present},
    )


def _level(extra: np.ndarray) -> tuple[float, ...]:
    return tuple(np.quantile(-np.expm1(-extra.mean(axis=(0, 1))), [0.5, 0.025, 0.975]).tolist())


def _releases_beyond(projection: Projection) -> tuple[str, ...]:
    past, futures = projection._prepared.bases[0].history.columns["releases"], projection._prepared.futures[0]
    typical = {name: np.median(future.columns["releases"][-1]) for name, future in futures.items()}
    return tuple(name for name, releases in typical.items() if not past.min() <= releases <= past.max())
