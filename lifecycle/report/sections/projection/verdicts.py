"""The verdicts on a projection in plain words, for a report and a notebook alike."""

from lifecycle.errors import listing
from lifecycle.findings.projection import UNSTEADY, RestsOn, choice, levels_disputed, often_floored, release_doubt
from lifecycle.hypotheses.default_test import DefaultTest
from lifecycle.plots.projection import UNCERTAINTY_LABELS
from lifecycle.projection import Decision, DSweep, Outcomes, Projection
from lifecycle.projection.decision.sweep import SurvivalSweep, Sweep
from lifecycle.projection.running.outcomes import ALL_STOCKS, METRICS

_DEPENDENCE = {
    RestsOn.NO_RIVAL: "",
    RestsOn.NOTHING: " No other action does clearly better under any hypothesis or model that has weight.",
    RestsOn.COMBINATION: " Another action does better only under some combinations of hypothesis and models.",
}
UNSTEADY_HARVEST = (
    "Mean harvest is not to be quoted: a few replicates with vast runs set it, and its Monte Carlo error is over "
    f"{UNSTEADY:.0%} of it. Use the median harvest."
)


def measure(decision: Decision) -> str:
    whose = decision.stock
    if whose == ALL_STOCKS:
        whose = "all stocks together" if decision.in_fish else "the average stock"
    elif whose.endswith(" best stock"):
        whose = f"the {whose}"
    return f"{METRICS[decision.metric]}, for {whose}"


def finding(
    projection: Projection,
    decision: Decision,
    sweep: DSweep | None,
    illustrative: bool,
    stressed: str | None = None,
    by_survival: Sweep | None = None,
    default_test: DefaultTest = "association",
) -> list[str]:
    """Paragraphs: the verdict, each action's outcome, and what they rest on.

    `stressed` is the headline of the stress tests, which takes the place of the plain ranking.
    """
    lead = "Projections, on illustrative assumptions." if illustrative else "Projections."
    first, *rest = [ranking(decision)] if stressed is None else filter(None, [stressed, _outcomes(decision)])
    sentences = []
    if sweep and len(switches := sweep.switches()):
        at = listing(f"{d:.2f}" for d in switches["d"])
        sentences.append(f"The best action changes where D, the relative later survival of barged fish, is about {at}.")
    if by_survival:
        sentences += changes_with(by_survival)
    if levels := levels_disputed(projection):
        fitted, stated = (listing(dict.fromkeys(f"{level:.2f}" for level in each)) for each in levels)
        sentences.append(
            "What better in-river survival gives under the hydro hypothesis depends on the level of extra mortality, "
            f"and the fitted level ({fitted}) disagrees with the stated one ({stated})."
        )
    if doubt := release_doubt(projection, default_test):
        where = "" if doubt.unclear == doubt.slopes else f" in {doubt.unclear} of {doubt.slopes} cases"
        how = (
            "the test of releases finds no association"
            if doubt.tested
            else "the 95% interval of their slope includes 0"
        )
        unclear = f"; {how}{where}" if doubt.unclear else ""
        assumed = "Any gain from changing releases assumes that they affect mortality, which these data cannot prove"
        sentences.append(f"{assumed}{unclear}.")
    return [f"{lead} {first}", *rest, *([" ".join(sentences)] if sentences else [])]


def ranking(decision: Decision) -> str:
    """Which actions do best before any stress test, each one's outcome, and what the choice depends on."""
    text, found = _outcomes(decision), choice(decision)
    if len(decision.actions()) - len(decision._repeats) > 1:
        leaders = listing(f"'{name}'" for name in found.leaders)
        verdict = "do best, and cannot be told apart within Monte Carlo error" if found.leaders[1:] else "does best"
        text = f"{leaders} {verdict}. That is before any stress test. {text}"
    return " ".join([text + dependence(decision), *repeated(decision._repeats)])


def repeated(repeats: dict[str, str]) -> list[str]:
    return [
        f"'{action}' gives exactly the results of '{first}': under the hypotheses and models that have weight, "
        "nothing that sets it apart is used."
        for action, first in repeats.items()
    ]


def dependence(decision: Decision) -> str:
    """A sentence to add to another, or none."""
    found = choice(decision)
    if found.dependence is not RestsOn.ONE_UNCERTAINTY:
        return _DEPENDENCE[found.dependence]
    cases = listing((f"'{action}' is best under '{alternative}'" for alternative, action in found.rivals), most=3)
    return f" The choice depends most on the {UNCERTAINTY_LABELS[found.uncertainty]}: {cases}."


def _outcomes(decision: Decision) -> str:
    each = (f"{amount(row.weighted, decision.in_fish)} under '{row.action}'" for row in decision.actions().itertuples())
    over = "hypotheses, models and futures" if "future" in decision._levels else "hypotheses and models"
    return f"Weighted over {over}, the {measure(decision)}, is {listing(each, most=8)}."


def amount(value: float, in_fish: bool) -> str:
    if not in_fish:
        return f"{value:.1%}"
    return f"{value:,.0f} fish" if abs(value) >= 100 else f"{value:.3g} fish"


def floor_alerts(outcomes: Outcomes) -> list[str]:
    if (share := often_floored(outcomes)) is None:
        return []
    return [f"λ was held at its floor in up to {share:.0%} of a scenario's broods, so the floor shapes those results."]


def changes_with(sweep: Sweep) -> list[str]:
    """Where the best action changes, or that it does not."""
    values, switches = list(sweep._decisions), sweep.switches()
    article = "a" if isinstance(sweep, DSweep) else "an"
    return [
        f"At {article} {sweep._name} of about {at:.2f} the best action changes from '{below}' to '{above}'."
        for at, below, above in zip(
            switches[sweep._column], switches["best_below"], switches["best_above"], strict=True
        )
    ] or [f"The best action is the same for every {sweep._name} from {values[0]:g} to {values[-1]:g}."]


def changes_by_condition(sweep: SurvivalSweep) -> str:
    """As weighted, and then the alternatives under which the best action changes within the sweep."""
    text = " ".join(changes_with(sweep))
    changing = [f"'{name}'" for name in sweep._changing()]
    if changing:
        text += f" That is with the study's weights. It changes within that range under {listing(changing)}."
    return text


def changes_given(sweep: SurvivalSweep) -> list[str]:
    """From what survival the swept action is best, if one hypothesis or model is true."""
    cases: dict[str, list[str]] = {}
    for name, one in sweep.given().items():
        cases.setdefault(_when_best(one), []).append(f"'{name.partition(': ')[2]}'")
    said = "; ".join(f"{when} under {listing(names)}" for when, names in cases.items())
    return [f"If one hypothesis or model is true, '{sweep.action}' is best {said}."] if cases else []


def _when_best(sweep: SurvivalSweep) -> str:
    switches, best_at_first = sweep.switches(), next(iter(sweep._decisions.values())).best == sweep.action
    turns = [
        f"{'from' if row.best_above == sweep.action else 'up to'} {row.survival:.2f}"
        for row in switches.itertuples()
        if sweep.action in (row.best_below, row.best_above)
    ]
    return " ".join(turns) or ("at every value tried" if best_at_first else "at no value tried")
