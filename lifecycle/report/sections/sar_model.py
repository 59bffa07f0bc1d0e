"""The report's account of the model of several stocks' SARs."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from lifecycle.errors import Overturning, listing, year_spans
from lifecycle.findings.association import LEAST_YEARS
from lifecycle.findings.evidence import Trust
from lifecycle.findings.hydrosystem import ConditionFinding, SarFindings
from lifecycle.findings.tags import Side
from lifecycle.plots import sar_model as plots
from lifecycle.report.document import Bullets, Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.opening import hydrosystem as words, phrases
from lifecycle.report.sections.tags import failed_checks
from lifecycle.tags.stocks.checks import SarChecks
from lifecycle.tags.stocks.result import SarFit
from lifecycle.validation.tables import stacked_last

HEADING = "Every tagged stock in one model"
_SUMMARY = (
    "Stocks that pass different numbers of dams go to the same ocean. So a year that is bad for all of them can be "
    "told from one that is worse for those with the longer journey. Each stock's smolt-to-adult returns (SARs) are set "
    "against the conditions that its smolts met, with its own average left free."
)
_EQUATIONS = """adults ~ binomial(smolts, SAR)
logit SAR = the stock's level + b · conditions + ocean[t] + species[t] + river[t] + e
ln V = the stock's level + c · conditions + year effects
direct effect = c          delayed effect = b − c"""
_METHOD = (
    "The three year effects are AR(1), and e is independent. The intervals average over their SDs and "
    "autocorrelations, with half-normal priors of scale 1 and uniform ones. V is in-river survival. A gap is the mean "
    "difference in ln SAR over the years that two stocks share, and the part from conditions is b times their mean "
    f"difference in conditions. A link needs {LEAST_YEARS} years, and p below 0.05 after allowing for the number of "
    "conditions. A check speaks against it if the refit's interval includes 0, or lies on the other side."
)
_TITLES = {"model": "Model", "term": "Term", "estimate": "Estimate", "lower": "Lower", "upper": "Upper", "p": "p"}
_MOST_GAPS = 12  # rows of the main text's table


def add_sar_models(
    report: Report,
    fits: Mapping[str, SarFit],
    added: Mapping[str, SarFit],
    checks: Mapping[str, SarChecks],
    findings: Mapping[str, SarFindings],
) -> None:
    """`added` are the `fits` again, each with one further condition. The first of the `fits` leads."""
    report.add(Part.METHODS, HEADING, Text(_SUMMARY))
    report.add_appendix(Part.METHODS, HEADING, Equation(_EQUATIONS), Text(_METHOD))
    _add_slopes(report, fits, added)
    _add_gaps(report, fits)
    if checks:
        _add_checks(report, checks)
    rows = stacked_last({name: fit.by_year() for name, fit in fits.items()}, "model")
    report.add_appendix(Part.DATA, HEADING, Table("sar_rows", rows, "The SARs that were fitted.", printed=False))

    notes: dict[str, list[str]] = {}
    for number, (name, fit) in enumerate(fits.items(), 1):
        if fit.conditions:
            caption = (
                f"Model '{name}': each SAR beside its stock's average, net of the year effects that rivers share "
                "and of any other condition. The line is the slope, with its 95% interval."
            )
            figure = Figure(f"sar_slopes_{number}", partial(plots.of_kind, fit, "conditions"), caption)
            (report.add if number == 1 else report.add_appendix)(Part.RESULTS, HEADING, figure)
        for note in fit.caveats():
            notes.setdefault(note, []).append(name)
        said = map(Text, finding(name, fit, findings[name]))
        report.find(Topic.HYDROSYSTEM, *said, *failed_checks(name, fit.sanity()))
        for (stock, reason), years in fit.excluded().groupby(["stock", "reason"])["migration_year"]:
            report.exclude(f"SAR model '{name}' (migration years)", stock, years, reason)
    for name, fit in added.items():
        for note in fit._not_separated():
            notes.setdefault(note, []).append(name)
    listed = tuple(f"{listing(who)}: {note}" for note, who in notes.items())
    report.add_appendix(Part.RESULTS, HEADING, Bullets(listed))
    report.gap_split = next(iter(findings.values())).gap
    _add_shares(report, findings)
    if any(fit.conditions for fit in fits.values()):
        limit = Overturning(
            "The links between SARs and conditions are associations. Upriver fish could suffer more in some years for "
            "another reason, such as drought in their streams, which only the check with barged fish speaks to."
        )
        report.limit([limit], Topic.HYDROSYSTEM)
    if any(fit._split for fit in fits.values()):
        limit = Overturning(
            "Delayed mortality is a remainder. Whatever the in-river survivals miss of a condition's effect, through "
            "error or because few stocks have them, is counted as delayed."
        )
        report.limit([limit], Topic.HYDROSYSTEM)


def _add_slopes(report: Report, fits: Mapping[str, SarFit], added: Mapping[str, SarFit]) -> None:
    slopes = stacked_last({name: fit.tidy() for name, fit in {**fits, **added}.items()}, "model")
    shown = slopes.dropna(subset="p")[list(_TITLES)].rename(columns=_TITLES)
    caption = "The change in logit SAR for one unit, with its 95% interval: −0.1 is about 10% fewer adults."
    report.add(Part.RESULTS, HEADING, Table("sar_model", slopes, caption, shown))
    split = {name: fit.direct_and_delayed() for name, fit in fits.items() if fit._split}
    if split:
        table = stacked_last(split, "model")
        shown = table[["model", "term", "part", "estimate", "lower", "upper", "p"]]
        caption = "Each slope, its direct part on in-river survival, and the delayed rest, with 95% intervals."
        shown = shown.rename(columns=_TITLES | {"part": "Part"})
        report.add_appendix(Part.RESULTS, HEADING, Table("sar_delayed", table, caption, shown))


def _add_gaps(report: Report, fits: Mapping[str, SarFit]) -> None:
    gaps = stacked_last({name: fit.gaps() for name, fit in fits.items()}, "model")
    largest = gaps[(gaps["model"] == next(iter(fits))) & (gaps["gap"] > 0)].sort_values("gap", ascending=False)
    shown = largest[["stock", "against"]].rename(columns=str.capitalize)
    for part, title in (("gap", "Gap"), ("from_conditions", "From conditions"), ("left_over", "Left over")):
        values = largest[[part, f"{part}_lower", f"{part}_upper"]].to_numpy()
        shown[title] = ["{:.2f} ({:.2f} to {:.2f})".format(*row) for row in values]
    caption = f"Model '{next(iter(fits))}': how far each stock falls below another, in ln SAR, with 95% intervals."
    if len(shown) > _MOST_GAPS:
        caption += f" These are the {_MOST_GAPS} largest gaps; the file has every pair."
    report.add_support(Part.RESULTS, HEADING, Table("sar_gaps", gaps, caption, shown.head(_MOST_GAPS)))


def _add_shares(report: Report, findings: Mapping[str, SarFindings]) -> None:
    rows = []
    for name, found in findings.items():
        if found.gap and found.gap.counted:
            cases = {f"ln {condition}": percent for condition, percent in found.gap.if_curved.items()}
            for case, percent in {"straight lines": found.gap.percent, **cases}.items():
                rows.append((name, found.gap.stock, found.gap.against, case, *percent))
    if rows:
        table = pd.DataFrame(rows, columns=["model", "stock", "against", "response", "percent", "lower", "upper"])
        caption = "The share of the gap in ln SAR that goes with the conditions, in percent, with its 95% interval."
        report.add_support(Part.RESULTS, HEADING, Table("sar_shares", table, caption, table.round(0)))


def _add_checks(report: Report, checks: Mapping[str, SarChecks]) -> None:
    slopes = stacked_last({name: one.slopes for name, one in checks.items()}, "model")
    shown = stacked_last({name: one.weakest_years() for name, one in checks.items()}, "model")
    shown = shown[["model", "check", "case", "term", "estimate", "lower", "upper", "p"]]
    caption = (
        "The slopes under each check, with 95% intervals. Of the years left out, each term shows its weakest. For "
        "barged fish the slope is that of ln TIR, which should be the opposite of the fit's. The file says why a "
        "blank could not be estimated."
    )
    held_out = stacked_last({name: one.held_out for name, one in checks.items()}, "model")
    of_held_out = (
        "The error in predicting how the stocks of a species differ in ln SAR, without and with the conditions. "
        "A span of years is forecast from those before it."
    )
    report.add_appendix(
        Part.ROBUSTNESS,
        HEADING,
        Table("sar_checks", slopes, caption, shown.rename(columns=_TITLES | {"check": "Check", "case": "Case"})),
        Table("sar_held_out", held_out, of_held_out, held_out[["model", *held_out.columns.drop("model")]].dropna()),
    )


def finding(name: str, fit: SarFit, found: SarFindings) -> list[str]:
    """A paragraph on the slopes, and one on any gap."""
    stocks = "one stock" if len(fit.stocks) == 1 else f"{len(fit.stocks)} stocks"
    said = [f"SAR model '{name}', of {stocks} in migration years {year_spans(fit.years)}."]
    if found.trust is Trust.NONE:
        return [f"{said[0]} A finding needs {LEAST_YEARS} years, so these data cannot say what the conditions do."]
    for condition in found.conditions:
        said += [words.slope_sentence(condition), _split(condition)]
    said += words.against(found.clear)
    said.append(words.held_out(found))
    paragraphs = [" ".join(filter(None, said))]
    if found.gap:
        paragraphs.append(
            f"How much of the gap goes with those conditions? {words.gap_sentences(found.gap)} What is "
            f"left over makes survival {phrases.in_words(found.gap.left_over)}."
        )
    return paragraphs


def _split(found: ConditionFinding) -> str:
    if not (found.clear and found.direct and found.delayed):
        return ""
    said = f"The part in the river is {phrases.mark(found.direct).words}, leaving {phrases.mark(found.delayed).words}"
    if found.delayed.side is Side.UNCLEAR:
        return f"{said} below the dams, and no clear delayed effect."
    return f"{said} as a delayed effect."
