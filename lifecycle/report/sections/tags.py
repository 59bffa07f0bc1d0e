"""The report's account of D and passage from tagged fish."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.tags import Side, judge_transport
from lifecycle.plots import tags as plots
from lifecycle.report.document import Alert, Bullets, Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.opening import transport
from lifecycle.tags.counts import Use
from lifecycle.tags.result import TagFit
from lifecycle.validation.tables import stacked_last

_EQUATIONS = """SAR = adults / smolts          TIR = SAR transported / SAR in-river
D = TIR V / barge survival
direct survival = barge survival × p + (1 − p) V
P = barge survival × p / direct survival
survival below the dams = SAR / V in the river, SAR / barge survival by barge"""
HEADING = "Tagged fish"
_SUMMARY = (
    "Tagged smolts that were barged are compared with those left in the river, by the share that return as adults "
    "(the smolt-to-adult return, SAR). D is their relative survival once below the dams, pooled over years."
)
_METHOD = (
    "SAR is the smolt-to-adult return, V in-river survival, p the share of smolts barged from any collector dam, "
    "and P the transported share of those that arrive below the last dam. In-river fish are those never detected at a "
    "collector dam, the Comparative Survival Study's C0 group. Its own D divides by S_T, which also counts losses on "
    "the way to the lower collectors, and so is a little higher. "
    "ln D varies between years round a pooled value. Given a "
    "year's adults, the number that were transported is binomial, so a year with few adults, or none, counts for what "
    "it is worth. The intervals average over the spread between years, whose prior has a median of 0.5. A year's own "
    "intervals are Jeffreys's."
)
_SHRUNKEN = (
    "The passage model uses each year's D given all years (d_shrunken), not its own: a year's own D is mostly chance "
    "when adults are few. The errors of D and V are carried into extra mortality, the draws of slopes and projections."
)
_D_MEANS = {
    Side.BELOW: "In a typical year, once below the dams, transported fish survive less well than in-river fish.",
    Side.ABOVE: "In a typical year, once below the dams, transported fish survive better than in-river fish.",
    Side.UNCLEAR: "These fish cannot say which group survives better once below the dams.",
}
_CHANGES = {Side.BELOW: "a fall", Side.ABOVE: "a rise", Side.UNCLEAR: "no clear change"}
_FIGURES = {
    "d": "each year's D, and pooled D, with 95% intervals. A bar that leaves the figure has no bound on that side.",
    "survival": "survival from below the dams to adult return, with 95% intervals.",
    "passage": "passage by year. Bands, where V has an error, are 95% intervals.",
}
_FIGURES_WITHOUT_V = {
    "d": "each year's TIR, and pooled TIR, with 95% intervals.",
    "survival": "each route's SARs, with 95% intervals.",
}
_WITHOUT_V = "Without in-river survival there is no D, which compares the two groups once below the dams."


def with_interval(row: pd.Series, form: str = ".2f") -> str:
    return f"{row['estimate']:{form}} (95% interval {row['lower']:{form}} to {row['upper']:{form}})"


def failed_checks(name: str, sanity: pd.DataFrame) -> list[Alert]:
    return [Alert(f"{name}: {message}") for message in sanity.query("not ok")["message"]]


def add_tags(report: Report, fits: Mapping[str, TagFit]) -> None:
    report.add(Part.METHODS, HEADING, Text(_SUMMARY))
    report.add_appendix(Part.METHODS, HEADING, Equation(_EQUATIONS), Text(_METHOD), Text(_SHRUNKEN))
    summary = stacked_last({name: fit.tidy() for name, fit in fits.items()}, "tags")
    yearly = stacked_last({name: fit.by_year() for name, fit in fits.items()}, "tags")
    heading = "D and passage from tagged fish"
    report.add_appendix(
        Part.RESULTS,
        heading,
        Table(
            "tag_summary",
            summary,
            "The pooled value, which is that of the median year, and the SD of its logarithm between years, with 95% "
            "intervals.",
            summary[["tags", "term", "estimate", "lower", "upper"]].rename(columns=str.capitalize),
        ),
        Table("tag_passage", yearly, "Each year's own estimates. The file has the intervals of all.", _shown(yearly)),
    )
    models = {name: fit.passage() for name, fit in fits.items() if not fit._lack_for_passage}
    if models:
        caption = "The passage table, with shrunken D and its errors."
        table = Table("tag_passage_model", stacked_last(models, "tags"), caption, printed=False)
        report.add_appendix(Part.RESULTS, heading, table)
    report.answers.append(transport.answer(fits))
    for number, (name, fit) in enumerate(fits.items(), 1):
        for kind, caption in (_FIGURES if fit._yearly.has_v else _FIGURES_WITHOUT_V).items():
            if kind == "passage" and fit._lack_for_passage:
                continue
            figure = Figure(f"tag_{kind}_{number}", partial(plots.of_fit, fit, kind, 2.3), f"{name}: {caption}")
            (report.add_support if (kind, number) == ("d", 1) else report.add_appendix)(Part.RESULTS, heading, figure)
        report.add_support(Part.RESULTS, heading, Bullets(tuple(f"{name}: {note}" for note in fit.caveats())))
        report.find(Topic.TRANSPORT, Text(finding(name, fit.tidy(), fit.by_year())))
        report.find(Topic.TRANSPORT, *failed_checks(name, fit.sanity()))
        for use, years in fit.by_year().query(f"use != '{Use.POOLED}'").groupby("use")["migration_year"]:
            report.exclude("Pooled D (migration years)", name, years, str(use))


def finding(name: str, summary: pd.DataFrame, by_year: pd.DataFrame) -> str:
    judged, terms = judge_transport(summary, by_year), summary.set_index("term")
    years = year_spans(by_year.loc[by_year["use"] == Use.POOLED, "migration_year"])
    pooled = str(terms.index[0])
    said = [
        f"Tagged fish '{name}', migration years {years}: pooled {pooled.upper()} is {with_interval(terms.iloc[0])}.",
        _D_MEANS[judged.d] if pooled == "d" else _WITHOUT_V,
        f"Counting the dams too, barging clearly raised returns in {judged.years_barging_helped} of "
        f"{judged.years_compared} years, and clearly lowered them in {judged.years_barging_harmed}.",
    ]
    changes = [f"{t} is {with_interval(terms.loc[t], '.3g')}, {_CHANGES[side]}" for t, side in judged.changes.items()]
    if changes:
        said.append(f"The {listing(changes)}.")
    return " ".join(said)


def _shown(yearly: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame(
        {
            "Tags": yearly["tags"],
            "Migration year": yearly["migration_year"],
            "In-river adults": yearly["inriver_adults"].round(),
            "Barged adults": yearly["transported_adults"].round(),
            "TIR": yearly["tir"].round(2),
            **{
                title: yearly[f"d{end}"].round(2)
                for title, end in (("Own D", ""), ("Lower", "_lower"), ("Upper", "_upper"))
            },
            "Shrunken D": yearly["d_shrunken"].round(2),
            "Direct survival": yearly["direct_survival"].round(2),
            "P": yearly["transported"].round(2),
        }
    )
    shown = shown.dropna(axis=1, how="all")
    return shown if yearly["tags"].nunique() > 1 else shown.drop(columns="Tags")
