"""What one stock's curves say: what changes its recruits or, with nothing to test, how many spawners it needs."""

from dataclasses import replace

from lifecycle.findings.curves import CurveFinding, Ranged
from lifecycle.findings.evidence import MOST_LINES, Change, Trust, is_bounded, trust_in
from lifecycle.findings.tags import Side
from lifecycle.models.curves.leading import LeadingCurves
from lifecycle.models.curves.wording import number
from lifecycle.plots.evidence import Scale
from lifecycle.report.document import Answer, Report, Topic
from lifecycle.report.sections.curves.results import CurveHeading
from lifecycle.report.sections.opening import effects, phrases

SETTLE_YIELD = "More broods from both very few and very many spawners, which is where curves differ."
_CHANGED = {"productivity_effect": "productivity", "max_recruits_effect": "capacity"}


def answer(heading: CurveHeading, curves: LeadingCurves, found: CurveFinding) -> Answer:
    doubts = phrases.those_that_apply(
        {
            "The fit has weaknesses, which the findings list.": found.cautions,
            "Some models could not be ranked, and may tell another story.": found.unranked and curves.fits.fits[1:],
        }
    )
    title = phrases.clipped(heading.title)
    if tested := _effects(curves, found):
        trust = trust_in(clear=any(effect.clear for effect in tested), doubted=doubts)
        question, reasons = f"{title}: what changes the recruits?", (*doubts, effects.ASSOCIATION)
        return Answer(
            Topic.CURVES,
            question,
            effects.sentence(tested),
            trust,
            reasons,
            effects.figure(tested),
            settle=effects.SETTLE,
        )
    question = f"{title}: how many spawners give the most yield?"
    if found.s_msy is None:
        why = "the best curve has no such number"
        if curves.survival is None:
            why = f"the study does not give the share of {heading.recruits} that become adults"
        return Answer(Topic.CURVES, question, f"These data cannot say, because {why}.", Trust.NONE, ())
    estimate, lower, upper = found.s_msy
    assumed = f", if {heading.assumed(curves.survival)}" if heading.recruits != "adults" else ""
    unit, bounded = phrases.clipped(heading.unit), is_bounded(lower, upper)
    text = f"About {phrases.count_in_words(estimate, lower, upper, unit=unit)}{assumed}."
    if not bounded:
        text = f"The data hardly say. The best curve gives {phrases.count_in_words(*found.s_msy, unit=unit)}{assumed}."
    rows = curves.points.query("quantity == 's_msy'").head(MOST_LINES)
    marks = [phrases.count_mark(row.estimate, row.lower, row.upper) for row in rows.itertuples()]
    scale = Scale(f"Spawners for the most yield ({unit})", marks, "{:,.10g}", limits=(0, 4 * estimate))
    figure = phrases.evidence_figure(
        list(rows["curve"]), [scale], "By each shape of curve, with 95% intervals.", lead=0
    )
    reasons = (*doubts, "Counts are taken as exact, and the past as a guide to the future.")
    return Answer(
        Topic.CURVES, question, text, trust_in(clear=bounded, doubted=doubts), reasons, figure, settle=SETTLE_YIELD
    )


def doubt_last(report: Report, reason: str) -> None:
    """For what a later check finds wrong with the analysis that was answered last."""
    last = report.answers[-1]
    if last.trust is not Trust.NONE:
        report.answers[-1] = replace(last, trust=Trust.LOW, doubts=(reason, *last.doubts))


def _percent(ranged: Ranged) -> Change:
    return Change(*(100 * share for share in ranged))


def _effects(curves: LeadingCurves, found: CurveFinding) -> list[effects.Effect]:
    tested = []
    for period, terms in found.effects.periods.items():
        condition = f"in the period '{phrases.clipped(period)}' than '{phrases.clipped(curves.fits.best.periods[0])}'"
        for term, ranged in terms.items():
            change, name = _percent(ranged) if ranged else None, _CHANGED[term]
            clear = bool(change and change.side is not Side.UNCLEAR)
            label = f"{name.capitalize()}, period '{period}'"
            tested.append(effects.Effect(f"the period on {name}", label, f"{name} was", condition, change, clear))
    sds = curves.covariates.set_index("covariate")["sd"]
    tested += [
        effects.of_covariate(name, number(sd), _percent(ranged), clear=True)
        for name, (sd, ranged) in found.effects.clear.items()
    ]
    return tested + [effects.of_covariate(name, number(sds[name]), None, clear=False) for name in found.effects.unclear]
