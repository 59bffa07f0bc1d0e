"""What the basin model brings to the opening page."""

from collections.abc import Mapping, Sequence

from lifecycle.errors import listing
from lifecycle.findings.association import Verdict
from lifecycle.findings.basin import BasinEffect
from lifecycle.findings.evidence import Change, trust_in
from lifecycle.report.document import Answer, Topic
from lifecycle.report.sections.opening import effects, phrases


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
    return Answer(Topic.EFFECTS, question, effects.sentence(tested), trust, reasons, effects.figure(tested))


def _whose_recruits(effect: BasinEffect) -> str:
    if effect.target == "year":
        return "recruits"
    if effect.target == "mu":
        return "upriver recruits"
    return f"recruits of {listing(map(phrases.clipped, effect.target), most=2)}"
