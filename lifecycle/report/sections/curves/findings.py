"""What one stock's curves say, in plain words."""

import numpy as np

from lifecycle.errors import listing
from lifecycle.findings.curves import CurveFinding, Ranged
from lifecycle.models.curves.leading import LeadingCurves
from lifecycle.models.curves.wording import number
from lifecycle.report.document import Alert, Text
from lifecycle.report.sections.curves.results import CurveHeading, with_span

_CHANGED = {"productivity_effect": "productivity", "max_recruits_effect": "maximum recruits"}


def word_finding(heading: CurveHeading, curves: LeadingCurves, found: CurveFinding) -> Text | Alert:
    best = curves.fits.best.candidate
    said = [f"{heading.title}.", *_effects(curves, found)]
    if found.ranked > 1:
        said.append(f"The best of {found.ranked} models is {best.label}, with {found.weight:.0%} of the weight.")
    else:
        said.append(f"The model is {best.label}.")
    if found.unranked and len(curves.fits.fits) > 1:
        said.append(
            f"{found.unranked} more could not be ranked against it, and may tell another story: see the ranking."
        )
    if found.alpha:
        means = " and average covariates" if best.covariates else ""
        latest = ", at the latest productivity," if best.process == "random-walk" else ""
        said.append(f"At low density{means}{latest} it gives {with_span(*found.alpha)} {heading.recruits} per spawner.")
    if found.s_msy:
        assumed = f" if {heading.assumed(curves.survival)}" if heading.recruits != "adults" else ""
        said.append(
            f"Its {curves.basis}-based S_MSY, the escapement with the most sustained yield, is "
            f"{with_span(*found.s_msy)}{assumed}."
        )
    return (Alert if found.cautions else Text)(" ".join([*said, *found.cautions]))


def _effects(curves: LeadingCurves, found: CurveFinding) -> list[str]:
    best, said = curves.fits.best, []
    for period, terms in found.effects.periods.items():
        changes = [f"the change in {_CHANGED[term]} is {_percent(change)}" for term, change in terms.items()]
        said.append(f"In the period '{period}' against '{best.periods[0]}', {listing(changes)}.")
    for name, (sd, change) in found.effects.clear.items():
        said.append(f"A rise of {number(sd)} (one SD) in {name} goes with a change in recruits of {_percent(change)}.")
    if found.effects.unclear:
        said.append(f"The data neither show nor rule out an effect of {listing(found.effects.unclear)}.")
    if said and len(curves.fits.fits) > 1:
        among = f"the {'leading ' if curves.within else ''}{best.candidate.curve.label} models"
        said[0] = f"Averaged over {among}, {said[0][0].lower()}{said[0][1:]}"
    return said


def _percent(change: Ranged | None) -> str:
    if change is None:
        return "not identified"
    middle, lower, upper = change
    return f"{middle:+.0%} (95% interval {lower:+.0%} to {'no limit' if np.isinf(upper) else f'{upper:+,.0%}'})"
