"""The stress tests of a decision in plain words, for a report and a notebook alike."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from lifecycle.errors import listing
from lifecycle.findings.stress import BeyondRecord, OneBrood, Recommendation, recommendation
from lifecycle.plots import projection as figures
from lifecycle.plots.projection import METRIC_LABELS
from lifecycle.projection.decision.stress import StressTest
from lifecycle.projection.decision.verdict import CheckKind, Standing, Upset
from lifecycle.projection.running.outcomes import IN_FISH
from lifecycle.report.document import Bullets, Figure, Part, Report, Table, Text
from lifecycle.report.sections.projection.methods import readable
from lifecycle.report.sections.projection.verdicts import amount, measure, repeated

_HEADING = "Stress tests"
_VARIED = {
    CheckKind.HYPOTHESIS: "the hypothesis",
    CheckKind.MODEL: "the model",
    CheckKind.FUTURE: "the future",
    CheckKind.METRIC: "the metric",
    CheckKind.CURVE: "the curve",
    CheckKind.PERIOD: "the reference period",
    CheckKind.STOCK: "the stocks that count",
    CheckKind.CONTROL: "the downriver stocks",
    CheckKind.BROOD: "single broods",
}


def headline(found: Recommendation) -> str:
    """Whether any action can be recommended, and if not, why."""
    return " ".join(filter(None, [_standing(found), _no_better(found), trade_off(found), *repeated(found.repeats)]))


def _standing(found: Recommendation) -> str:
    if found.standing is Standing.NO_RIVAL:
        return ""
    if found.standing is Standing.HOLDS:
        if not found.tried:
            return f"'{found.leader}' does best, although these data allow no stress test of that."
        return f"'{found.leader}' does best{_still_best(found)}."
    if found.standing is Standing.TIED:
        names = listing(f"'{name}'" for name in (found.leader, *found.tied))
        text = f"No action is a safe winner: {names} come first, and cannot be told apart within Monte Carlo error."
    else:
        text = f"No action is a safe winner. '{found.leader}' comes first, by {_gap(found.lead, found.metric)}."
    if found.changes:
        others = listing((f"'{name}'" for name in dict.fromkeys(change.winner for change in found.changes)), most=3)
        text += f" Changes to {_varied(tuple(change.kind for change in found.changes))} put {others} ahead."
    elif found.standing is Standing.NARROW:
        text += " No stress test puts another clearly ahead" + ("." if found.swing else ", but some erase its lead.")
    if found.swing:
        before, after = (
            amount(v, found.metric in IN_FISH) for v in (found.gains[found.leader].level, found.swing.level)
        )
        text += (
            " The leading actions differ by less than the analyst's choices do: "
            f"the outcome of '{found.leader}' goes from {before} to {after} {in_case(found.swing.label)}."
        )
    return text


def _still_best(found: Recommendation) -> str:
    """Only the checks in which the leader was clearly ahead."""
    level = [check.label for check in found.draws_level]
    metrics = [metric for metric in found.other_metrics if metric not in level]
    kinds = tuple(kind for kind in found.tried if kind is not CheckKind.METRIC)
    cases = []
    if kinds:
        cases.append(f"with changes to {_varied(kinds)}")
    if metrics:
        cases.append(_judged_by(metrics))
    return f", and still does {', and '.join(cases)}" if cases else ""


def _no_better(found: Recommendation) -> str:
    if found.standing not in (Standing.HOLDS, Standing.NARROW):
        return ""
    return " ".join(
        f"Within Monte Carlo error, '{found.leader}' is no better than '{rival}' {cases}."
        for rival, cases in _cases_by_rival(found.draws_level).items()
    )


def trade_off(found: Recommendation) -> str:
    if not found.trade_offs:
        return ""
    by_winner: dict[str, list[str]] = {}
    for one in found.trade_offs:
        own, leaders = (amount(level, one.metric in IN_FISH) for level in (one.level, one.leaders_level))
        by_winner.setdefault(one.winner, []).append(f"'{METRIC_LABELS[one.metric]}' ({own} against {leaders})")
    ahead = "; ".join(f"'{name}' beats '{found.leader}' on {listing(each)}" for name, each in by_winner.items())
    return f"Harvest and conservation pull apart: {ahead}."


def what_changes(found: Recommendation) -> list[str]:
    """One sentence for each action that some check puts ahead of the leader."""
    return [f"'{winner}' is best {cases}." for winner, cases in _cases_by_rival(found.changes).items()]


def _cases_by_rival(checks: tuple[Upset, ...]) -> dict[str, str]:
    """Each rival's checks, as the end of a sentence."""
    said = {}
    for rival in dict.fromkeys(check.winner for check in checks):
        own = [check for check in checks if check.winner == rival]
        metrics = [check.label for check in own if check.kind is CheckKind.METRIC]
        cases = [in_case(check.label) for check in own if check.kind is not CheckKind.METRIC]
        cases = cases if len(cases) <= 6 else [*cases[:5], f"in {len(cases) - 5} more checks"]
        if metrics:
            cases.append(_judged_by(metrics))
        said[rival] = "; ".join(cases)
    return said


def _judged_by(metrics: list[str]) -> str:
    return "if judged by " + listing((f"'{METRIC_LABELS[metric]}'" for metric in metrics), last="or")


def flags(found: Recommendation) -> list[str]:
    sentences = []
    for flag in found.flags:
        if isinstance(flag, BeyondRecord):
            others = listing(f"'{name}'" for name in flag.actions if name != flag.action)
            also = f" They often do under {others} too." if len(flag.actions) > 1 else ""
            sentences.append(
                f"Runs go beyond anything observed: under '{flag.action}' and the hypothesis '{flag.hypothesis}', "
                f"total spawners exceed the largest on record in {flag.share:.0%} of projected years, in the scenario "
                f"that does so most.{also} No data show how the stocks behave at such numbers."
            )
        elif isinstance(flag, OneBrood):
            sentences.append(
                f"The fate of {flag.stock} rests on one brood: without that of {flag.brood_year}, its chance of "
                f"quasi-extinction under '{found.baseline}' goes from {flag.risk:.0%} to {flag.risk_without:.0%}."
            )
        else:
            sentences.append(
                f"Risk rises with survival: under '{flag.action}' and the hypothesis '{flag.hypothesis}', "
                "doubling survival takes the average stock's chance of quasi-extinction from "
                f"{flag.risk:.0%} to {flag.risk_with_more_survival:.0%}. Large runs can crash under a Ricker curve, so "
                "a better action can look worse."
            )
    return sentences


def _varied(kinds: tuple[CheckKind, ...]) -> str:
    return listing((_VARIED[kind] for kind in dict.fromkeys(kinds)), last="or")


def in_case(label: str) -> str:
    """A check's label, as the end of a sentence."""
    if label.startswith("without"):
        return label
    return f"when {label}" if label.startswith("fitted") else f"with {label}"


def _gap(value: float, metric: str) -> str:
    if metric in IN_FISH:
        return amount(value, in_fish=True)
    return f"{100 * value:.1f} percentage points" if value >= 0.0005 else "under 0.1 of a percentage point"


def _winners(stress: StressTest, leader: str) -> pd.DataFrame:
    """One row a check."""
    checks = stress._contest()
    best = checks.drop_duplicates(["kind", "check"]).reset_index(drop=True)
    own = checks[checks["action"] == leader].reset_index(drop=True)
    return pd.DataFrame(
        {
            "check": best["check"].where(
                best["kind"] != CheckKind.METRIC, "judged by " + best["metric"].map(METRIC_LABELS)
            ),
            "best action": best["action"],
            "its outcome": best["estimate"],
            f"gap from '{leader}'": own["behind_best"],
            "MC error of gap": own["behind_best_mc_se"],
        }
    ).round(3)


def _not_made(stress: StressTest) -> Iterator[str]:
    return (f"Not tried: {row.check}. {row.reason}" for row in stress.not_made().itertuples())


def display(stress: StressTest) -> tuple[list[str], pd.DataFrame, list[str], bool]:
    found = recommendation(stress)
    heading = [repr(stress), f"Actions are compared by the {measure(stress.decision)}."]
    notes = [*filter(None, [headline(found)]), *what_changes(found), *flags(found), *_not_made(stress)]
    return heading, _winners(stress, found.leader), notes, stress.simulated


def add_stress(report: Report, stress: StressTest, found: Recommendation) -> None:
    checks, changes = stress.checks(), what_changes(found)
    if found.standing is Standing.NO_RIVAL:
        text = "The outcome was worked out again with one choice changed at a time."
    else:
        ending = "These put another action ahead" if changes else "None puts another action clearly ahead"
        text = f"The decision was made again with one choice changed at a time. {ending} of '{found.leader}'."
    caption = (
        f"The {measure(stress.decision)}, in each stress test that keeps that measure. Where the rows differ more "
        "than the symbols within a row, the analyst's choices matter more than the action."
    )
    report.add_support(
        Part.PROJECTIONS,
        _HEADING,
        Text(text),
        *([Bullets(tuple(changes))] if changes else []),
        Figure("projection_stress", partial(figures.outcomes_by_check, checks, stress.decision), caption),
        *map(Text, flags(found)),
    )
    report.add_appendix(
        Part.PROJECTIONS,
        _HEADING,
        Text(
            "Other hypotheses, models, metrics and stocks are read from the projection itself. Of the stocks, those "
            "that move the gaps between actions most are shown, and any that changes the best one. The other checks "
            "are smaller runs that share their random numbers. A gap counts if it exceeds two Monte Carlo errors."
        ),
        Table(
            "projection_stress",
            checks,
            "The best action in each stress test. The file has every action.",
            _winners(stress, found.leader),
        ),
        Table(
            "projection_stress_scenarios",
            stress.scenarios(),
            "For each scenario: how often total spawners exceed the record, and what more survival does to risk.",
            printed=False,
        ),
        Table(
            "projection_stress_broods",
            stress.broods(),
            f"Stocks whose chance of quasi-extinction under '{found.baseline}' rests on one brood.",
            readable(stress.broods()),
        ),
        *map(Text, _not_made(stress)),
    )
