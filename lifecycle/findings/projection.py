"""Verdicts on projections: ties and winners, what the choice depends on, and hindcasts."""

from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from lifecycle.errors import InputError
from lifecycle.findings import excludes_zero
from lifecycle.findings.association import Verdict, association
from lifecycle.hypotheses.default_test import DefaultTest
from lifecycle.hypotheses.series import MortalitySeries
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.results import StockFit
from lifecycle.projection import Decision, Hatchery, Hindcast, Hydro, Model, Outcomes, Projection
from lifecycle.projection.caveats.hypotheses import hydro_levels
from lifecycle.projection.decision.verdict import CLEAR_ERRORS
from lifecycle.projection.inputs_used import release_slopes
from lifecycle.projection.running.outcomes import ALL_STOCKS

POOR_COVERAGE = 0.8  # of a 90% interval
OFTEN_FLOORED = 0.01  # of a scenario's broods
UNSTEADY = 0.25  # a Monte Carlo error this large a share of a mean shows that a few replicates set it


class RestsOn(StrEnum):
    """What would have to be true for another action to do clearly better."""

    NO_RIVAL = "no rival"  # there is one action, or all give the same
    NOTHING = "nothing"
    COMBINATION = "combination"
    ONE_UNCERTAINTY = "one uncertainty"


class Coverage(StrEnum):
    UNTESTED = "untested"
    POOR = "poor"
    ADEQUATE = "adequate"


@dataclass(frozen=True)
class Choice:
    leaders: tuple[str, ...]  # the best action, and those that cannot be told from it
    dependence: RestsOn
    uncertainty: str = ""  # the one that matters most
    rivals: tuple[tuple[str, str], ...] = ()  # its alternatives under which another action is best, with that action


@dataclass(frozen=True)
class ReleaseDoubt:
    slopes: int
    unclear: int  # those that cannot be told from 0
    tested: bool = False  # whether by the default test of releases; if not, by the 95% interval of the draws


def choice(decision: Decision) -> Choice:
    actions, worth = decision.actions(), decision.information()
    actions = actions[~actions["action"].isin(list(decision._repeats))]
    leaders = tuple(actions.loc[actions["behind_best"] <= CLEAR_ERRORS * actions["behind_best_mc_se"], "action"])
    clear = worth.loc[worth["value"] > CLEAR_ERRORS * worth["mc_se"], "uncertainty"].tolist()
    if not clear:
        return Choice(leaders, RestsOn.NOTHING if actions["maximum_regret"].any() else RestsOn.NO_RIVAL)
    if clear == ["all"]:
        return Choice(leaders, RestsOn.COMBINATION)
    winners = decision.given().query("uncertainty == @clear[0] and best and weight > 0")
    winners = winners[winners["action"].isin(actions["action"])]
    by_alternative = winners.groupby("alternative", sort=False)["action"].agg(list)
    rivals = tuple((name, best[0]) for name, best in by_alternative.items() if decision.best not in best)
    return Choice(leaders, RestsOn.ONE_UNCERTAINTY, clear[0], rivals)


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
    fitted = hydro_levels(projection).values()
    stated = [h.extra_mortality for h in projection.hypotheses.values() if isinstance(h, Hydro)]
    levels = [level for level in stated if level is not None]
    if all(lower <= level <= upper for _, lower, upper in fitted for level in levels):
        return None
    return [median for median, _, _ in fitted], levels


def often_floored(outcomes: Outcomes) -> float | None:
    """The largest share of a scenario's broods with lambda at its floor, if that is enough to shape results."""
    most = outcomes.floored()["share_floored"].max()
    return most if most > OFTEN_FLOORED else None


def mean_harvest_unsteady(outcomes: Outcomes, stock: str) -> bool:
    """Whether a few replicates with vast runs set the mean harvest of any scenario."""
    return stock in _unsteady_stocks(outcomes)


def with_unsteady_marked(table: pd.DataFrame, outcomes: Outcomes) -> pd.DataFrame:
    """A table by `stock` and `metric`, with `unsteady` true for the mean harvests that a report would withhold."""
    return table.assign(unsteady=(table["metric"] == "mean_harvest") & table["stock"].isin(_unsteady_stocks(outcomes)))


def _unsteady_stocks(outcomes: Outcomes) -> set[str]:
    rows = outcomes.scenarios().query("metric == 'mean_harvest'")
    return set(rows.loc[rows["mc_se"] > UNSTEADY * rows["estimate"], "stock"])


def spawner_coverage(hindcast: Hindcast) -> tuple[Coverage, pd.Series]:
    """The verdict, and the row of `coverage()` that it rests on: the spawners of all stocks."""
    rows = hindcast.coverage()
    rows = rows[(rows["stock"] == ALL_STOCKS) & (rows["quantity"] == "spawners")]
    if rows.empty:
        return Coverage.UNTESTED, pd.Series()
    return Coverage.POOR if rows["within_90"].item() < POOR_COVERAGE else Coverage.ADEQUATE, rows.iloc[0]
