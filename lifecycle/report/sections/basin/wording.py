"""The sentences that state what the basin model found."""

from collections.abc import Sequence

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.association import LEAST_YEARS, Verdict
from lifecycle.findings.basin import BasinEffect, CredibleInterval, LevelDependence, RegionFinding
from lifecycle.findings.basin_outside import Comparison, OutsideKind
from lifecycle.findings.tags import Side
from lifecycle.models.basin.covariates import in_words
from lifecycle.models.basin.sensitivity import Case

_LEVELS = {
    Side.ABOVE: "survived less well than the downriver stocks",
    Side.BELOW: "survived better than the downriver stocks",
    Side.UNCLEAR: "cannot be shown to have survived better or worse than the downriver stocks",
}
_CHANGES = {
    Side.ABOVE: "lost ground to the downriver stocks after the baseline years",
    Side.BELOW: "gained ground on the downriver stocks after the baseline years",
    Side.UNCLEAR: "cannot be shown to have lost or gained ground on the downriver stocks after the baseline years",
}
_DEPENDENCES = {
    LevelDependence.CURVE: "the curve",
    LevelDependence.CAPACITY: "what the regions are assumed to share",
    LevelDependence.STOCK: "which downriver stocks are used",
}
_ASSOCIATION = "beyond their common trend; this is an association, and does not show a cause"
_EFFECTS = {
    Verdict.POSITIVE: f"mortality was higher in years with more {{}}, {_ASSOCIATION}",
    Verdict.NEGATIVE: f"mortality was lower in years with more {{}}, {_ASSOCIATION}",
    Verdict.NO_EVIDENCE: "there is no evidence either way that mortality is related to {}, beyond their common trend; "
    "this is not evidence of no effect",
    Verdict.CANNOT_SAY: "the data cannot say whether mortality is related to {}",
}
_TOGETHER = {
    Verdict.POSITIVE: "rises and falls with",
    Verdict.NEGATIVE: "moves against",
    Verdict.NO_EVIDENCE: "does not clearly move with",
    Verdict.CANNOT_SAY: "shares too few independent years to be set against",
}
_CALLED = {
    OutsideKind.CONTRAST: "the tag contrast {}",
    OutsideKind.LEAST_SQUARES: "the least-squares {}",
    OutsideKind.PUBLISHED: "the published extra mortality {}",
    OutsideKind.SAR: "the {} SARs",
}


def with_interval(estimate: CredibleInterval, form: str = "z.2f") -> str:
    return f"{estimate.median:{form}} (95% interval {estimate.lower:{form}} to {estimate.upper:{form}})"


def level(found: RegionFinding, baseline: bool) -> str:
    said = (
        f"In the basin model, the {found.region} stocks {(_CHANGES if baseline else _LEVELS)[found.mu.side]}: mu "
        f"averages {with_interval(found.mu)} over broods {year_spans(found.years)}."
    )
    if found.extra_mortality:
        said += (
            f" Passage leaves a total extra mortality of {with_interval(found.extra_mortality)} over broods "
            f"{year_spans(found.extra_years)}."
        )
        if found.extra_mortality.median < 0:
            said += " Below 0 means that mu is less than the losses in passage."
    if found.depends_on:
        said += (
            f" The level of mu depends on {listing(_DEPENDENCES[one] for one in found.depends_on)}: other fits put it "
            f"between {found.lowest:.2f} and {found.highest:.2f}."
        )
    return said


def effect(found: BasinEffect, unit: str) -> str:
    said = (
        f"In the basin model, {_EFFECTS[found.verdict].format(found.name)}. Acting on {in_words(found.target)}, it "
        f"adds {with_interval(found.estimate, '.3g')} to log mortality per {unit or 'unit'}."
    )
    if found.rests_on:
        return (
            f"{said} It is not significant without {' or without '.join(found.rests_on)}, and one year does not "
            "make an association."
        )
    if found.verdict == Verdict.NO_EVIDENCE and found.estimate.side != Side.UNCLEAR:
        return f"{said} That does not survive allowing for the number of covariates (p = {found.p_holm:.2g})."
    return said


def sensitivity(found: RegionFinding, cases: pd.DataFrame) -> str:
    """`cases` are this region's rows of the table of sensitivity."""
    usable = cases[cases["usable"]]
    said = [f"As fitted, the level of mu in the {found.region} region is {found.mu.median:z.2f}."]
    for row in usable.itertuples():
        value = with_interval(CredibleInterval(row.median, row.lower, row.upper))
        if row.kind == Case.CURVE:
            said.append(f"With the {row.case} it is {value}.")
        elif row.kind in (Case.ASSUMPTION, Case.BASELINE):
            said.append(f"If {row.case}, it is {value}.")
    if (cases["kind"] == Case.NATURAL).any():
        said.append(
            "A natural difference comes off it one for one: it is 0.69 lower if the downriver stocks are naturally "
            "twice as productive, and 0.69 higher if the upriver stocks are."
        )
    stocks = found.alternatives[found.alternatives["kind"] == Case.STOCK]
    if len(settled := stocks[stocks["usable"]]):
        said.append(
            f"Leaving out one downriver stock gives {settled['median'].min():.2f} to {settled['median'].max():.2f}, "
            f"with Monte Carlo errors of up to {settled['mc_se'].max():.2f}."
        )
        if len(moved := settled[settled["sizeable"]]):
            changes = (f"by {row.change:+.2f} {row.case}" for row in moved.itertuples())
            said.append(f"It changes {listing(changes)}.")
    if len(failed := cases.loc[~cases["usable"], "case"]):
        said.append(f"These cases gave no usable fit, for the reasons in the table: {listing(failed)}.")
    if stocks.empty:
        said.append("It was not refitted under another assumption, or without each downriver stock: ask for `refits`.")
    return " ".join(said)


def checks(table: pd.DataFrame) -> str:
    """From a fit's `predictive_checks`. Its caveats name the features that fail."""
    passed = table.groupby("check")["ok"].sum()
    return (
        f"Of {table['statistic'].nunique()} features of the counts and ages, histories simulated from the fit match "
        f"{passed['posterior']}, and those from the priors allow {passed['prior']}."
    )


def called(name: str, kind: OutsideKind) -> str:
    return _CALLED[kind].format(name)


def beside_tags(comparisons: Sequence[Comparison]) -> str:
    """Of those whose level `differs`."""
    gaps = (
        f"{called(one.name, one.kind)} averages {one.mean:.2f} over broods {year_spans(one.years)}, against "
        f"{one.basin:.2f} for its {one.region} stocks, a median gap of "
        f"{with_interval(CredibleInterval(one.gap, one.gap_lower, one.gap_upper))}"
        for one in comparisons
    )
    return (
        f"Tagged fish and the basin model measure different things, and their levels differ: {'; '.join(gaps)}. Tags "
        "cover smolt to adult, and the model the whole life cycle, on an assumption about productivity that its counts "
        "cannot test."
    )


def beside(comparisons: Sequence[Comparison]) -> str:
    """Whether the model's yearly values move with each other series, and whether tags confirm its level."""
    groups: dict[tuple[str, Verdict], list[str]] = {}
    several = len({one.region for one in comparisons} - {None}) > 1
    for one in comparisons:
        if one.kind == OutsideKind.SAR and one.region:
            continue
        ours = (
            "The year effect" if one.kind == OutsideKind.SAR else f"The mu of {one.region}" if several else "Yearly mu"
        )
        figures = f"r = {one.r_detrended:.2f}, " if len(one.years) >= LEAST_YEARS and pd.notna(one.r_detrended) else ""
        item = f"{called(one.name, one.kind)} ({figures}{len(one.years)} broods)"
        groups.setdefault((ours, one.verdict), []).append(item)
    said = [f"{ours} {_TOGETHER[verdict]} {listing(items)}." for (ours, verdict), items in groups.items()]
    said += [
        f"Mean mu is {'lower' if one.gap > 0 else 'higher'} than that of {called(one.name, one.kind)} by "
        f"{abs(one.gap):.2f}, which is {'beyond' if one.differs else 'within'} their errors."
        for one in comparisons
        if pd.notna(one.gap)
    ]
    others = [one for one in comparisons if pd.notna(one.mean) and pd.isna(one.gap)]
    if means := [f"{one.basin:.2f} against {one.mean:.2f} for {called(one.name, one.kind)}" for one in others]:
        said.append(f"Over their own broods, mu averages {listing(means)}.")
    return " ".join(said)
