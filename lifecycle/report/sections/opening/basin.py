"""What the basin model brings to the opening page."""

from collections.abc import Mapping, Sequence

from lifecycle.errors import listing
from lifecycle.findings.association import Verdict
from lifecycle.findings.basin import BasinEffect
from lifecycle.findings.basin_curves import SuccessFinding, shared_side
from lifecycle.findings.evidence import Change, trust_in
from lifecycle.findings.tags import Side
from lifecycle.models.curves.forms import CURVES
from lifecycle.report.document import Answer, Topic
from lifecycle.report.sections.opening import effects, phrases

_SUCCESS = {
    Side.BELOW: "They appear to leave fewer.",
    Side.ABOVE: "They appear to leave more.",
    Side.UNCLEAR: "The counts cannot tell.",
    None: "It depends on the curve.",
}


def of_covariates(found: Sequence[BasinEffect], units: Mapping[str, str], misfit: bool) -> Answer:
    tested = []
    for effect in found:
        change = Change.of_log_mortality(effect.estimate.median, effect.estimate.lower, effect.estimate.upper)
        step = f"1 {phrases.clipped(units.get(effect.name) or 'unit')}"
        judged, clear = effect.verdict is not Verdict.CANNOT_SAY, effect.verdict in (Verdict.POSITIVE, Verdict.NEGATIVE)
        worded = effects.of_covariate(effect.name, step, change if judged else None, clear)
        tested.append(worded._replace(subject=f"{_whose_recruits(effect)} were"))
    doubts = phrases.those_that_apply({"Some checks of the fit call for care.": misfit})
    trust, reasons = trust_in(clear=any(one.clear for one in tested), doubted=doubts), (*doubts, effects.ASSOCIATION)
    question = "In the basin model, what changes the recruits?"
    return Answer(
        Topic.EFFECTS, question, effects.sentence(tested), trust, reasons, effects.figure(tested), settle=effects.SETTLE
    )


def of_success(found: Sequence[SuccessFinding], misfit: bool) -> Answer:
    side = shared_side(found)
    values = [
        f"{one.estimate.median:.2f} ({one.estimate.lower:.2f} to {one.estimate.upper:.2f}) with the "
        f"{CURVES[one.curve].label} curve"
        for one in found
    ]
    text = f"{_SUCCESS[side]} Where a wild spawner counts as 1, a hatchery one counts as {listing(values)}."
    doubts = phrases.those_that_apply(
        {
            "Some checks of the fit call for care.": misfit,
            "The counts say little about it.": not all(one.informed for one in found),
        }
    )
    trust = trust_in(clear=side in (Side.BELOW, Side.ABOVE), doubted=doubts)
    question = "Do hatchery fish that spawn in the wild leave as many offspring as wild fish?"
    agreed = len(found) > 1 and side in (Side.BELOW, Side.ABOVE)
    support = phrases.those_that_apply({"The 95% interval leaves out 1 under each curve.": agreed})
    doubts = (effects.ASSOCIATION, *doubts)
    settle = (
        "Parentage studies, which trace each adult to its parents, measure this relative reproductive success directly."
    )
    return Answer(Topic.EFFECTS, question, text, trust, doubts, support=support, settle=settle)


def _whose_recruits(effect: BasinEffect) -> str:
    if effect.target == "year":
        return "recruits"
    if effect.target == "mu":
        return "upriver recruits"
    return f"recruits of {listing(map(phrases.clipped, effect.target), most=2)}"
