"""The study's weights on hypotheses and models, and the panel in which a reader tries others."""

from base64 import b64encode

from lifecycle.errors import listing
from lifecycle.findings.projection import mean_harvest_unsteady
from lifecycle.plots.projection import METRIC_LABELS, UNCERTAINTY_LABELS
from lifecycle.projection import Decision, Outcomes, decide
from lifecycle.projection.decision.verdict import CLEAR_ERRORS
from lifecycle.report.document import Part, Report, Text
from lifecycle.report.sections.projection.verdicts import measure
from lifecycle.report.weighing import Alternatives, Measure, Weighing
from lifecycle.support.safe_text import printable

MOST_VALUES = 1_500_000  # estimates and batches in the page: about 8 MB


def add_weights(report: Report, outcomes: Outcomes, decision: Decision) -> None:
    if len(decision._levels["action"]) == 1:
        return
    groups = tuple(
        Alternatives(UNCERTAINTY_LABELS[name], decision._levels[name], tuple(weights.tolist()))
        for name, weights in zip(decision._uncertainties, decision._weights, strict=True)
    )
    report.add(Part.PROJECTIONS, "The weights", Text(_own_weights(groups)), _weighing(outcomes, decision, groups))


def _own_weights(groups: tuple[Alternatives, ...]) -> str:
    sentences = []
    for group in groups:
        if len(group.names) > 1:
            each = (f"'{name}' {100 * weight:.3g}%" for name, weight in zip(group.names, group.weights, strict=True))
            sentences.append(f"The study's own weight on each {group.label}: {listing(each, most=len(group.names))}.")
    own = " ".join(sentences) or "There is one hypothesis and one model, so there is nothing to weigh."
    what = "other weights, metrics and stocks" if sentences else "other metrics and stocks"
    return f"{own} To try {what}, open report.html in a browser that runs JavaScript."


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
