"""The outcomes of a projection, and the decision analysis."""

from collections.abc import Iterator
from functools import partial

from lifecycle.errors import listing
from lifecycle.findings.projection import likeliest_state, mean_harvest_unsteady, with_unsteady_marked
from lifecycle.plots import projection as figures
from lifecycle.plots.projection import METRIC_LABELS, UNCERTAINTY_LABELS
from lifecycle.projection import Decision, DSweep, Outcomes, Projection, Weights
from lifecycle.projection.decision.sweep import SurvivalSweep
from lifecycle.projection.running.outcomes import ALL_STOCKS, IN_FISH, METRICS
from lifecycle.report.document import Alert, Block, Bullets, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.projection.methods import readable
from lifecycle.report.sections.projection.totals import add_totals
from lifecycle.report.sections.projection.verdicts import (
    UNSTEADY_HARVEST,
    changes_by_condition,
    changes_given,
    changes_with,
    dependence,
    floor_alerts,
    measure,
)
from lifecycle.report.sections.projection.weights import DECISION
from lifecycle.validation.tables import stacked

_TABLED_YEARS = (24, 48, 100)


def add_results(
    report: Report, projection: Projection, outcomes: Outcomes, weights: Weights, decision: Decision
) -> None:
    add_totals(report, projection, outcomes, weights, decision)
    report.add(Part.PROJECTIONS, DECISION, *map(Alert, floor_alerts(outcomes)))
    if decision.metric == "mean_harvest" and mean_harvest_unsteady(outcomes, decision.stock):
        report.find(Topic.ACTIONS, Alert(UNSTEADY_HARVEST))
    report.add_appendix(Part.PROJECTIONS, DECISION, *_decision(decision), *_given(decision), *_sensitivity(decision))
    report.add_appendix(
        Part.PROJECTIONS,
        "Outcomes",
        *_outcomes(outcomes, weights, decision.stock),
        *_spawners(projection, outcomes, decision),
    )


def _outcomes(outcomes: Outcomes, weights: Weights, stock: str) -> Iterator[Block]:
    summary = outcomes.summary(weights)
    errors = summary.loc[(summary["stock"] == stock) & ~summary["metric"].isin(IN_FISH), "mc_se"]
    error = f" No chance or share has a Monte Carlo error above {errors.max():.2g}." if len(errors) else ""
    yield Bullets(tuple(f"{METRIC_LABELS[name].capitalize()}: the {METRICS[name]}." for name in outcomes.metrics))
    text = "For 'all stocks', a chance or share is the mean over stocks, and fish are their total."
    if outcomes.stocks[-1] != ALL_STOCKS:
        text += " The k-th best stock is ranked afresh for each measure in each scenario."
    yield Text(text)
    shown = outcomes._overview(stock, weights)
    if mean_harvest_unsteady(outcomes, stock):
        shown = shown.drop(columns="mean_harvest")
        yield Alert(f"{UNSTEADY_HARVEST} The mean is only in the files, where it is marked `unsteady`.")
    futures = ", and futures" if "future" in outcomes._levels else ""
    yield Table(
        "projection_summary",
        with_unsteady_marked(summary, outcomes),
        f"Outcomes for '{stock}', weighted over passage and life-cycle models{futures}.{error} The file has every "
        "stock, and every error.",
        shown.round(3).rename(columns=METRIC_LABELS),
    )
    caption = "Outcomes of every scenario and stock, before any weighting."
    yield Table("projection_scenarios", with_unsteady_marked(outcomes.scenarios(), outcomes), caption, printed=False)
    floored = outcomes.floored()
    if floored["share_floored"].any():
        caption = "The share of broods in which λ was held at its floor, for scenarios in which that happened."
        yield Table("projection_floored", floored, caption, readable(floored[floored["share_floored"] > 0]))


def _spawners(projection: Projection, outcomes: Outcomes, decision: Decision) -> Iterator[Block]:
    table, state = outcomes.spawners(), likeliest_state(decision)
    number = table["year"] - projection.first_year + 1
    ranked = decision.actions()["action"][: figures.MOST_COLUMNS].tolist()
    actions = [name for name in projection.actions if name in ranked]
    charted = (table["passage_model"] == state.passage_model) & table["action"].isin(actions)
    yield Table(
        "projection_spawners",
        table[number.isin([*_TABLED_YEARS, number.max()]) | (charted & (table["stock"] == ALL_STOCKS))],
        "Quantiles of spawners, with Monte Carlo errors: every scenario and stock in years 24, 48 and 100 "
        "or the last, and the totals that the fan charts show.",
        printed=False,
    )
    bands = "The line is the median; the bands hold 50% and 90% of replicates."
    passage = "" if projection.models[0].passage is None else f" and the passage model '{state.passage_model}'"
    future = state.get("future")
    if future is not None:
        passage += f", in the future '{future}'"
    only = f" Only the {len(actions)} best actions are shown." if len(actions) < len(projection.actions) else ""
    for k, model in enumerate(table["life_cycle_model"].unique(), 1):
        caption = f"Total spawners by action (columns) and hypothesis (rows), with {model}{passage}."
        hypotheses = list(projection.hypotheses)
        fans = partial(figures.fans, outcomes, actions, hypotheses, state.passage_model, model, future)
        yield Figure(f"projection_fans_{k}", fans, f"{caption} {bands}{only}")
    scenario = decision.best, state.hypothesis, state.passage_model, state.life_cycle_model, future
    yield Figure(
        "projection_stocks_fans",
        partial(figures.stock_fans, outcomes, *scenario, most=figures.MOST_PANELS),
        f"Observed (black) and projected spawners under '{decision.best}', with the hypothesis '{state.hypothesis}', "
        f"{state.life_cycle_model}{passage}. {bands}{stocks_not_shown(len(projection.stocks))}",
    )


def stocks_not_shown(stocks: int) -> str:
    return f" Only the first {figures.MOST_PANELS} stocks are shown." if stocks > figures.MOST_PANELS else ""


def _decision(decision: Decision) -> Iterator[Block]:
    actions = decision.actions()
    state = listing(UNCERTAINTY_LABELS[name] for name in decision._uncertainties)
    yield Text(
        f"Actions are compared by the {measure(decision)}. A state is one {state}, "
        "and its weight is the product of theirs. An action's regret in a state is how "
        f"far it falls short of the best action there.{dependence(decision)}"
    )
    errors = {"weighted_mc_se": "MC error", "behind_best_mc_se": "MC error of gap", "behind_best": "gap to best"}
    shown = actions.drop(columns=[c for c in actions if c.endswith("_mc_se") and c not in errors])
    yield Table(
        "projection_decision",
        actions,
        "Regrets and worst cases, the best action first. The worst case and maximum regret are over the states that "
        "have weight. The last column is the total weight of the states in which the action is best or "
        "tied for best.",
        readable(shown.round(4), **errors),
    )


def _given(decision: Decision) -> Iterator[Block]:
    caption = f"The {measure(decision)}, if each alternative were true. Bars are two Monte Carlo errors either side."
    yield Figure("projection_given", partial(figures.outcomes_given, decision), caption)
    caption = "Outcome and regret of each action in each state."
    yield Table("projection_states", decision.states(), caption, printed=False)


def _sensitivity(decision: Decision) -> Iterator[Block]:
    worth, switches = decision.information(), decision.switches()
    yield Table(
        "projection_information",
        worth,
        "The value of perfect information: how much the weighted outcome would improve, on average, if an "
        "uncertainty were resolved before choosing. Swing is the most that the best action's lead over "
        "another varies across that uncertainty.",
        readable(worth.assign(uncertainty=worth["uncertainty"].map(UNCERTAINTY_LABELS)).round(4)),
    )
    if switches.empty:
        yield Text("No one weight, moved anywhere from 0 to 1, changes the best action.")
    yield Table(
        "projection_switches",
        switches,
        "The weight on one alternative at which the best action changes. The other alternatives share the "
        "rest in their present proportions.",
        readable(switches.assign(uncertainty=switches["uncertainty"].map(UNCERTAINTY_LABELS)), weight="changes at"),
        printed=not switches.empty,
    )


def add_sweep(report: Report, projection: Projection, decision: Decision, sweep: DSweep) -> None:
    text = (
        "The whole analysis was run again with D at each value in every year, past and future, and in "
        "every passage model; any Alpha model was fitted again."
    )
    passages = {
        name: (action.passage, *action.by_passage_model.values()) for name, action in projection.actions.items()
    }
    if own := [f"'{name}'" for name, each in passages.items() if any(passage.d for passage in each)]:
        text += f" The future D stated for {listing(own)} was kept."
    lines = f"The weighted {measure(decision)}, by D. Lines are straight between the values that were run."
    switches = "Values of D at which the best action changes, interpolated between those that were run."
    report.add_appendix(
        Part.PROJECTIONS,
        "Sensitivity to D",
        Text(" ".join([text, *changes_with(sweep)])),
        Figure("projection_d", partial(figures.outcomes_by_value, sweep), lines),
        Table("projection_d", sweep.actions(), "The decision table at each D.", printed=False),
        Table("projection_d_switches", sweep.switches(), switches, printed=False),
    )


def add_condition_sweep(report: Report, decision: Decision, sweep: SurvivalSweep, condition: str) -> None:
    heading = f"The {condition} that is assumed"
    text = f"The decision was made again at each of several illustrative additions to the recorded {condition}."
    caption = (
        f"The {measure(decision)}, by that addition: weighted, and if one alternative were true. A dotted line marks "
        "a change of the best action."
    )
    figure = Figure("projection_condition", partial(figures.survival_given, sweep), caption)
    report.add_support(Part.PROJECTIONS, heading, Text(f"{text} {changes_by_condition(sweep)}"), figure)
    each = {"weighted": sweep, **sweep.given()}
    actions = stacked({name: one.actions() for name, one in each.items()}, "given")
    switches = stacked({name: one.switches() for name, one in each.items()}, "given")
    report.add_appendix(
        Part.PROJECTIONS,
        heading,
        Table("projection_condition", actions, "The decision table at each illustrative addition.", printed=False),
        Table(
            "projection_condition_switches",
            switches,
            "Illustrative additions at which the best action changes, interpolated between those that were run.",
            readable(switches.drop(columns=["plus_below", "plus_above"]).round(3)),
        ),
    )


def add_survival_sweep(report: Report, decision: Decision, sweep: SurvivalSweep) -> None:
    heading = f"The survival assumed for '{sweep.action}'"
    text = "No passage model has estimated it, so the decision was made again at each of several illustrative values."
    caption = (
        f"The {measure(decision)}, by the illustrative in-river survival under '{sweep.action}': weighted, and if "
        "one hypothesis or model were true. A dotted line marks a change of the best action."
    )
    report.add_support(
        Part.PROJECTIONS,
        heading,
        Text(" ".join([text, *changes_with(sweep), *changes_given(sweep)])),
        Figure("projection_survival", partial(figures.survival_given, sweep), caption),
    )
    switches = stacked({name: one.switches() for name, one in {"weighted": sweep, **sweep.given()}.items()}, "given")
    report.add_appendix(
        Part.PROJECTIONS,
        heading,
        Table(
            "projection_survival", sweep.actions(), "The decision table at each illustrative survival.", printed=False
        ),
        Table(
            "projection_survival_switches",
            switches,
            "Illustrative survivals at which the best action changes, interpolated between those that were run.",
            readable(switches.drop(columns=["survival_below", "survival_above"]).round(3)),
        ),
    )
