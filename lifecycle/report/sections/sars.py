"""The report's account of smolt-to-adult returns: contrasts between stocks, and tests against conditions."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.association import Verdict
from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.findings.life_stages import life_stages
from lifecycle.findings.sars import LevelConflict
from lifecycle.findings.tags import Side, judge_contrast
from lifecycle.findings.unexplained import contrast_line
from lifecycle.plots import tags as plots
from lifecycle.report import names
from lifecycle.report.document import Block, Bullets, Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.tags import HEADING, failed_checks, with_interval
from lifecycle.tags.contrast import SarContrast
from lifecycle.tags.sars import SarSeries
from lifecycle.validation.tables import stacked_last

_EQUATIONS = """mu = −ln(SAR upriver / SAR downriver)
in-river extra mortality = 1 − (SAR upriver / V upriver) / (SAR downriver / V downriver)"""
_MU_MEANS = {
    Side.ABOVE: "{up} smolts returned less well than {down} smolts, whether because of dams or of the rivers.",
    Side.BELOW: "{up} smolts returned better than {down} smolts.",
    Side.UNCLEAR: "These years cannot say which stock returns better.",
}
_EXTRA_MEANS = {
    Side.ABOVE: "so losses in passage do not account for the whole difference",
    Side.BELOW: "so the upriver fish did better than their passage implies",
    Side.UNCLEAR: "which does not show whether there is any",
}
_DIRECTIONS = {Verdict.POSITIVE: "lower", Verdict.NEGATIVE: "higher"}


def add_sars(report: Report, series: Mapping[str, SarSeries], contrasted: bool) -> None:
    """If they are `contrasted`, the main text draws them there."""
    columns = ["migration_year", "brood_year", "smolts", "adults", "sar", "sar_lower", "sar_upper"]
    table = stacked_last({name: one.by_year()[columns] for name, one in series.items()}, "stock")
    notes = [f"{name}: {note}" for name, one in series.items() for note in one.caveats()]
    reaches = [f"{name} {one.reach}" for name, one in series.items() if one.reach]
    caption = "SARs with 95% intervals." + (f" The reaches are {listing(reaches)}." if reaches else "")
    (report.add_appendix if contrasted else report.add)(
        Part.DATA,
        "Smolt-to-adult returns",
        Figure("sars", partial(plots.sars, list(series.values())), caption),
        Table("sars", table, "Each stock's SARs as proportions, with 95% intervals.", printed=False),
        Bullets(tuple(notes)),
    )


def add_contrasts(report: Report, contrasts: Mapping[str, SarContrast]) -> None:
    summary_of_method = (
        "Upriver and downriver stocks are compared by the SARs of their tagged smolts. The gap is their differential "
        "mortality, mu, and the part that losses in passage do not cover is extra mortality."
    )
    report.add(Part.METHODS, HEADING, Text(summary_of_method))
    report.add_appendix(
        Part.METHODS,
        "Upriver against downriver SARs",
        Equation(_EQUATIONS),
        Text(
            "V is each stock's in-river survival to below the last dam. Both quantities are averaged over years on "
            "the log scale, with intervals that allow for autocorrelation."
        ),
    )
    summary = stacked_last(
        {name: one.tidy().assign(lower_bound=one.lower_bound) for name, one in contrasts.items()}, "contrast"
    )
    summary["lower_bound"] &= summary["term"] != "mu"
    yearly = stacked_last({name: one.by_year() for name, one in contrasts.items()}, "contrast")
    shown = summary[["contrast", *summary.columns.drop("contrast")]]
    heading = "Upriver against downriver SARs"
    report.add_appendix(
        Part.RESULTS,
        heading,
        Table("sar_contrast_summary", summary, "Means over n years, with 95% intervals.", shown),
        Table("sar_contrasts", yearly, "Each year's contrast, with 95% intervals.", printed=False),
    )
    stocks = {stock.name: stock for one in contrasts.values() for stock in (one.upriver, one.downriver)}
    figure = partial(plots.of_contrasts, list(stocks.values()), contrasts)
    caption = "Each stock's smolt-to-adult returns, and each contrast's mu, with 95% intervals."
    report.add_support(Part.RESULTS, heading, Figure("sar_contrasts", figure, caption))
    notes: dict[str, list[str]] = {}
    for name, one in contrasts.items():
        of_stocks = (f"{one.upriver.name}: ", f"{one.downriver.name}: ")  # these stand with the data
        for note in (note for note in one.caveats() if not note.startswith(of_stocks)):
            notes.setdefault(note, []).append(name)
        report.gaps.append(contrast_line(origin_of(one), one))
        report.stages = report.stages or life_stages(one)
        report.find(Topic.UNEXPLAINED, Text(contrast_finding(name, one)), *failed_checks(name, one.sanity()))
    report.add_support(Part.RESULTS, heading, Bullets(tuple(f"{listing(who)}: {note}" for note, who in notes.items())))


def origin_of(contrast: SarContrast) -> Origin:
    return Origin(EvidenceSource.CONTRAST, (f"{contrast.upriver.name} against {contrast.downriver.name}",))


def add_conflicts(report: Report, conflicts: Sequence[LevelConflict]) -> None:
    for one in conflicts:
        said = (
            f"Two quantities differ. From smolt to adult, contrast '{one.contrast}' gives a mu of "
            f"{with_interval(one.of_contrast)}. Over the whole life cycle, {names.of_model(one.fit, report.origins)} "
            f"gives {with_interval(one.of_fit)}, which rests on all stocks having one productivity. They may also "
            "cover other years and stocks."
        )
        report.find(Topic.UNEXPLAINED, Text(said))


def contrast_finding(name: str, contrast: SarContrast) -> str:
    summary, years = contrast.tidy(), year_spans(contrast.by_year()["migration_year"])
    judged, terms = judge_contrast(summary, contrast.lower_bound), summary.set_index("term")
    said = f"Contrast '{name}', migration years {years}: mu averages {with_interval(terms.loc['mu'])}. "
    said += _MU_MEANS[judged.mu].format(up=contrast.upriver.name, down=contrast.downriver.name)
    if judged.extra_mortality is not None:
        row = terms.loc["inriver_extra_mortality"]
        said += f" In-river extra mortality over {row['n']:.0f} years is {with_interval(row)}, "
        said += f"{_EXTRA_MEANS[judged.extra_mortality]}."
    if contrast.lower_bound:
        said += f" That is a lower bound, because the passage survival of {contrast.downriver.name} is taken as 1."
    return said


def add_sar_tests(
    report: Report,
    tables: Mapping[str, pd.DataFrame],
    findings: Mapping[str, pd.DataFrame],
    batteries: Mapping[str, pd.DataFrame],
) -> None:
    """By stock: its yearly table with the conditions, the rows of `sar_findings`, and every other test."""
    whole = stacked_last(findings, "stock")
    titles = {
        "stock": "Stock",
        "against": "Against",
        "n": "Years",
        **({"per": "Units"} if (whole["per"] != 1).any() else {}),
        "percent_change": "% change",
        "percent_lower": "Lower",
        "percent_upper": "Upper",
        "p": "p",
        "p_holm": "p, Holm",
        "p_chelton": "p, Chelton",
        "percent_given_others": "% given the others",
        "p_given_others": "p given the others",
    }
    more = "so many more units" if "per" in titles else "one more unit"
    heading = "SARs against river and ocean conditions"
    method = (
        "−ln SAR is regressed on each condition, with a trend and autocorrelated errors. An association has to "
        "hold after allowing for the number of conditions, and without any one year. In the file, detectable_slope is "
        "the least that these years would reveal four times in five."
    )
    blocks: list[Block] = [
        Table(
            "sar_associations",
            whole,
            f"The change in SAR for {more} of each condition, with its 95% interval. Conditions go together, as slow "
            "water does with low spill, so none of this shows a cause.",
            whole[list(titles)].dropna(axis=1, how="all").rename(columns=titles),
        ),
        Table("sar_tests", stacked_last(batteries, "stock"), "The same pairs under every other test.", printed=False),
    ]
    report.add_support(Part.RESULTS, heading, *blocks)
    report.add_appendix(Part.RESULTS, heading, Text(method))
    for number, (name, rows) in enumerate(findings.items(), 1):
        caption = f"{name}: each year's SAR against its conditions, before any trend is removed."
        figure = partial(plots.against, tables[name], list(rows["against"]))
        report.add_appendix(Part.RESULTS, heading, Figure(f"sar_conditions_{number}", figure, caption))
        report.find(Topic.HYDROSYSTEM, Text(condition_finding(name, rows)))


def condition_finding(name: str, findings: pd.DataFrame) -> str:
    said, unclear = [], []
    for row in findings.itertuples():
        per = "for each unit" if row.per == 1 else f"for each {row.per:g}"
        if row.verdict in _DIRECTIONS:
            said.append(
                f"{name} SARs were {_DIRECTIONS[row.verdict]} in years with more {row.against}, beyond their trends: "
                f"{row.percent_change:+.3g}% {per} (95% interval {row.percent_lower:+.3g}% to "
                f"{row.percent_upper:+.3g}%). This does not show a cause."
            )
        elif row.verdict == Verdict.CANNOT_SAY:
            said.append(f"{name} SARs cannot be tested against {row.against}. {row.note}")
        elif row.rests_on:
            said.append(
                f"{name} SARs were {'lower' if row.percent_change < 0 else 'higher'} in years with more {row.against} "
                f"(p = {row.p:.2g}), but one year does not make an association: it is not clear without "
                f"{row.rests_on.replace(' ', ', or without ')}."
            )
        else:
            unclear.append(row.against)
    if unclear:
        said.append(f"There is no evidence either way that {name} SARs go with {listing(unclear)}.")
    return " ".join(said)
