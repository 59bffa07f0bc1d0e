"""The decision table under the study's weights, and the panel in which a reader tries others."""

from base64 import b64encode

import pandas as pd

from lifecycle.findings.projection import mean_harvest_unsteady
from lifecycle.plots.projection import METRIC_LABELS, UNCERTAINTY_LABELS
from lifecycle.projection import Decision, Outcomes, decide
from lifecycle.projection.decision.verdict import CLEAR_ERRORS
from lifecycle.report.document import Part, Report, Table, Text
from lifecycle.report.sections.projection.verdicts import amount, measure
from lifecycle.report.weighing import Alternatives, Measure, Weighing
from lifecycle.support.safe_text import printable

DECISION = "The decision"
MOST_VALUES = 1_500_000  # estimates and batches in the page: about 8 MB
_WEIGHTED = "All, as weighted"  # these two are in weights.js too
_BEST = "*"


def add_weights(report: Report, outcomes: Outcomes, decision: Decision) -> None:
    table = _table(decision)
    if len(decision._levels["action"]) == 1:
        report.add(Part.PROJECTIONS, DECISION, table)
        return
    groups = tuple(
        Alternatives(UNCERTAINTY_LABELS[name], decision._levels[name], tuple(weights.tolist()))
        for name, weights in zip(decision._uncertainties, decision._weights, strict=True)
    )
    weighed = any(len(group.names) > 1 for group in groups)
    what = "other weights, metrics and stocks" if weighed else "other metrics and stocks"
    invitation = Text(f"To try {what}, open report.html in a browser that runs JavaScript.")
    report.add(Part.PROJECTIONS, DECISION, table, invitation, _weighing(outcomes, decision, groups))


def _table(decision: Decision) -> Table:
    """A column for each action. Below the weighted row is one for each hypothesis, model and future."""
    actions, given = list(decision._levels["action"]), decision.given()

    def cells(by_action: pd.Series) -> list[str]:
        values = by_action[actions]
        is_best = (decision._sign * values == (decision._sign * values).max()) & (len(actions) > 1)
        shown = [amount(value, decision.in_fish).removesuffix(" fish") for value in values]
        return [f"{_BEST}{text}" if best else text for text, best in zip(shown, is_best, strict=True)]

    rows = [[_WEIGHTED, "", *cells(decision.actions().set_index("action")["weighted"])]]
    for (uncertainty, name), own in given.groupby(["uncertainty", "alternative"], sort=False):
        if len(decision._levels[uncertainty]) > 1:
            label = f"{UNCERTAINTY_LABELS[uncertainty].capitalize()}: {name}"
            weight = f"{100 * own['weight'].iloc[0]:.3g}%"
            rows.append([label, weight, *cells(own.set_index("action")["estimate"])])
    caption = f"The {measure(decision)}. {'Less' if decision._sign < 0 else 'More'} is better"
    caption += f", and {_BEST} marks the best in a row." if len(actions) > 1 else "."
    if len(rows) > 1:
        caption += " A row takes its alternative as true, and weighs the other uncertainties."
    error = given["mc_se"].max()
    largest = f"{error:,.3g} fish" if decision.in_fish else f"{100 * error:.1f} points"
    caption += f" No Monte Carlo error is over {largest}."
    return Table("projection_given", given, caption, pd.DataFrame(rows, columns=["If true", "Weight", *actions]))


def _weighing(outcomes: Outcomes, decision: Decision, groups: tuple[Alternatives, ...]) -> Weighing:
    metrics, stocks, note = outcomes.metrics, outcomes.stocks, ""
    if decision.metric != "mean_harvest" and mean_harvest_unsteady(outcomes, decision.stock):
        metrics = tuple(metric for metric in metrics if metric != "mean_harvest")
    if decision._gains.size * len(metrics) * len(stocks) > MOST_VALUES:
        stocks, note = (decision.stock,), "To keep this file small, only the study's own stock is offered."
    if decision._gains.size * len(metrics) > MOST_VALUES:
        metrics, note = (
            (decision.metric,),
            "To keep this file small, only the study's own metric and stock are offered.",
        )
    return Weighing(
        tuple(map(printable, decision._levels["action"])),
        groups,
        tuple(METRIC_LABELS[metric] for metric in metrics),
        stocks,
        (metrics.index(decision.metric), stocks.index(decision.stock)),
        tuple(tuple(_measure(decide(outcomes, metric=metric, stock=stock)) for stock in stocks) for metric in metrics),
        CLEAR_ERRORS,
        note,
        decision._levels["action"].index(outcomes._baseline),
    )


def _measure(decision: Decision) -> Measure:
    estimates, batches = decision._gains[..., 0].astype("<f8"), decision._gains[..., 1:].astype("<f4")
    packed = (b64encode(array.tobytes()).decode("ascii") for array in (estimates, batches))
    return Measure(printable(measure(decision)), decision.in_fish, decision._sign < 0, *packed)
