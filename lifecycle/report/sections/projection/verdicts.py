"""The verdicts on a projection in plain words, for a report and a notebook alike."""

from lifecycle.errors import listing
from lifecycle.findings.projection import Dependence, choice, often_floored, release_doubt
from lifecycle.plots.projection import UNCERTAINTY_LABELS
from lifecycle.projection import Decision, DSweep, Outcomes, Projection
from lifecycle.projection.outcomes import ALL_STOCKS, METRICS

_DEPENDENCE = {
    Dependence.NO_RIVAL: "",
    Dependence.NOTHING: " No other action does clearly better under any hypothesis or model that has weight.",
    Dependence.COMBINATION: " Another action does better only under some combinations of hypothesis and models.",
}


def measure(decision: Decision) -> str:
    whose = decision.stock
    if whose == ALL_STOCKS:
        whose = "all stocks together" if decision.in_fish else "the average stock"
    elif whose.endswith(" best stock"):
        whose = f"the {whose}"
    return f"{METRICS[decision.metric]}, for {whose}"


def finding(projection: Projection, decision: Decision, sweep: DSweep | None, illustrative: bool) -> str:
    sentences = ["Projections, on illustrative assumptions." if illustrative else "Projections.", ranking(decision)]
    if sweep and len(switches := sweep.switches()):
        at = listing(f"{d:.2f}" for d in switches["d"])
        sentences.append(f"The best action changes where D, the relative later survival of barged fish, is about {at}.")
    if doubt := release_doubt(projection):
        where = "" if doubt.unclear == doubt.slopes else f" in {doubt.unclear} of {doubt.slopes} cases"
        unclear = f"; the 95% interval of their slope includes 0{where}" if doubt.unclear else ""
        assumed = "Any gain from changing releases assumes that they affect mortality, which these data cannot prove"
        sentences.append(f"{assumed}{unclear}.")
    return " ".join(sentences)


def ranking(decision: Decision) -> str:
    """Which actions do best, each one's outcome, and what the choice depends on."""
    table, found = decision.actions(), choice(decision)
    each = (f"{_amount(row.weighted, decision.in_fish)} under '{row.action}'" for row in table.itertuples())
    text = f"Weighted over hypotheses and models, the {measure(decision)}, is {listing(each, most=6)}."
    if len(table) > 1:
        leaders = listing(f"'{name}'" for name in found.leaders)
        verdict = "do best, and cannot be told apart within Monte Carlo error" if found.leaders[1:] else "does best"
        text = f"{leaders} {verdict}. {text}"
    if found.dependence is not Dependence.ONE_UNCERTAINTY:
        return text + _DEPENDENCE[found.dependence]
    cases = listing((f"'{action}' is best under '{alternative}'" for alternative, action in found.rivals), most=3)
    return f"{text} The choice depends most on the {UNCERTAINTY_LABELS[found.uncertainty]}: {cases}."


def _amount(value: float, in_fish: bool) -> str:
    if not in_fish:
        return f"{value:.1%}"
    return f"{value:,.0f} fish" if abs(value) >= 100 else f"{value:.3g} fish"


def floor_alerts(outcomes: Outcomes) -> list[str]:
    if (share := often_floored(outcomes)) is None:
        return []
    return [f"λ was held at its floor in up to {share:.0%} of a scenario's broods, so the floor shapes those results."]


def changes_with_d(sweep: DSweep) -> list[str]:
    values = sweep.actions()["d"]
    return [
        f"At a D of about {row.d:.2f} the best action changes from '{row.best_below}' to '{row.best_above}'."
        for row in sweep.switches().itertuples()
    ] or [f"The best action is the same for every D from {values.min():g} to {values.max():g}."]
