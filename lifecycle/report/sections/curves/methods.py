"""How the curves were fitted, and what they cannot show."""

from collections.abc import Sequence

import pandas as pd

from lifecycle.errors import Overturning, listing, year_spans
from lifecycle.findings.curves import CurveLimit, curve_limits
from lifecycle.models.curves import Candidate
from lifecycle.models.curves.counts import harvest_columns
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.result import MEMORY_KNOWN
from lifecycle.report.document import Block, Equation, Part, Report, Text, Topic
from lifecycle.report.sections.curves.results import CurveHeading
from lifecycle.report.sections.opening.curves import doubt_last

_LINES = {name: f"{c.label:22}{c.equation('α', 'β').replace('-', '−')}" for name, c in CURVES.items()} | {
    "covariates": "Covariates            R is multiplied by exp(c (x − mean of x)) for each x",
    "periods": "Periods               α (productivity) or β (capacity) has a value for each",
    "lognormal": "Lognormal errors      ln(observed R) = ln(R) + e",
    "additive": "Additive errors       observed R = R + e",
    "ar1": "AR(1) errors          e[t] = ρ e[t−1] + u[t]; sigma is the SD of u",
    "random-walk": "Random walk           ln α[t] = ln α[t−1] + step[t]",
}
_LIMITS = {
    CurveLimit.EXACT_SPAWNERS: "The stock-recruit curves take spawners to be counted without error. Counting error, "
    "and the fact that one brood's recruits are later spawners, tend to overstate productivity and density dependence.",
    CurveLimit.MEMORY_KNOWN: MEMORY_KNOWN,
    CurveLimit.ASSOCIATION: Overturning(
        "A covariate or period effect on a curve is an association. Anything else that changed in "
        "the same years could produce it."
    ),
}


def add_methods(report: Report, candidates: Sequence[Candidate]) -> None:
    used = {choice for c in candidates for choice in (c.model, c.errors, c.process)}
    used |= {"covariates" for c in candidates if c.covariates}
    used |= {"periods" for c in candidates if c.period_effects}
    blocks: list[Block] = [
        Text(
            "S is the spawners of a brood year and R their recruits. Alpha (α) is recruits per spawner at "
            "low density, beta (β) is the strength of density dependence, and the errors e are normal with "
            "SD sigma."
        ),
        Equation("\n".join(line for key, line in _LINES.items() if key in used)),
        Text(
            "Each model was fitted by maximum likelihood from several starting curves. A term lies on a "
            "ridge if a flat curve, or a straight line, is inside its 95% profile-likelihood interval. AICc "
            "and BIC count sigma as a parameter. A model's weight is exp(−Δ/2), scaled to sum to 1, where Δ "
            "is its distance from the best."
        ),
        Text(
            "S_MSY is the escapement with the maximum sustained yield, and U_MSY the harvest rate that "
            "takes it. S_gen is the escapement whose recruits would reach S_MSY in one generation. S_max "
            "gives the most recruits, and at replacement abundance recruits equal spawners. All are exact. "
            "Their intervals come from 2,000 refits to data simulated from the fit; a refit with no density "
            "dependence counts as infinite and one with no surplus as 0. Pooled values are the medians of "
            "refits of every model, mixed in proportion to its weight."
        ),
    ]
    report.add(Part.METHODS, "Stock-recruit curves", *blocks)
    report.limit([_LIMITS[limit] for limit in curve_limits(candidates)], Topic.CURVES)


def add_counts(report: Report, heading: CurveHeading, counts: pd.DataFrame, relative_success: float | None) -> None:
    fisheries = harvest_columns(counts)
    lines = ["run[y] = count[y]" + "".join(f" / (1 − {name}[y])" for name in fisheries)]
    lines.append("recruits[t] = Σ over ages a of run[t + a] × share[t + a, a]")
    text = "Recruits were rebuilt from yearly counts and their ages. A brood with a missing year has none."
    if relative_success is not None:
        lines.append(f"wild recruits[t] = recruits[t] × wild[t] / (wild[t] + {relative_success:g} hatchery[t])")
        text += (
            " The offspring of hatchery spawners were taken out, on the assumption that each produced "
            f"{relative_success:g} times as many as a wild spawner."
        )
    report.add(Part.METHODS, f"{heading.title}: recruits", Text(text), Equation("\n".join(lines)))


def add_circularity(report: Report, heading: CurveHeading, relative_success: float | None) -> None:
    doubt_last(report, "It rests on an assumption about how well hatchery spawners breed.")
    report.find(
        report.answers[-1].question,
        Text(
            f"{heading.title}: this rests on the assumed relative success of hatchery spawners, {relative_success:g}. "
            "Recruits were lowered most in the years with most hatchery spawners, so too high a value makes them "
            "look harmful by itself. Run it again with relative_success = 0 to see how much of the effect remains."
        ),
    )


def add_threshold(report: Report, heading: CurveHeading, threshold: float, fitted: pd.DataFrame) -> None:
    periods = [f"{name} in {year_spans(rows.iloc[:, 0])}" for name, rows in fitted.groupby("period")]
    text = (
        f"A brood is in the high period if hatchery fish were {threshold:.0%} or more of its spawners. "
        f"The share was {listing(periods).replace(' and low', ', and low')}."
    )
    report.add(Part.METHODS, f"{heading.title}: periods", Text(text))
