"""How well projections from earlier years covered what followed."""

from collections.abc import Iterator, Mapping
from functools import partial

from lifecycle.errors import year_spans
from lifecycle.findings.projection import Coverage, spawner_coverage
from lifecycle.plots import projection as figures
from lifecycle.projection import Hindcast
from lifecycle.projection.running.outcomes import ALL_STOCKS
from lifecycle.report.document import Alert, Block, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.projection.results import stocks_not_shown
from lifecycle.validation.tables import stacked

_HEADERS = {
    "within_50": "in 50% interval",
    "within_90": "in 90% interval",
    "below_90": "below it",
    "above_90": "above it",
}


def add_hindcasts(report: Report, hindcasts: Mapping[str, Hindcast]) -> None:
    coverage = stacked({name: test.coverage() for name, test in hindcasts.items()}, "hindcast")
    values = stacked({name: test.table() for name, test in hindcasts.items()}, "hindcast")
    pooled = coverage[coverage["stock"] == ALL_STOCKS]
    report.find(Topic.ACTIONS, finding(hindcasts))
    report.add_support(
        Part.PROJECTIONS,
        "Hindcast",
        Text(
            "The model was fitted again to what was known in an earlier year, and projected with "
            "persistent extra mortality. 'Spawners' tests the whole projection. 'Recruits' tests one "
            "generation, from each later brood's observed spawners. Stocks share their good and bad years, "
            "so the observations are far from independent, and coverage can stray widely from 50% and 90% "
            "even under a true model."
        ),
        Table(
            "projection_hindcast_coverage",
            coverage,
            "The share of observations inside the projected intervals, over all stocks. The file has each stock.",
            pooled.drop(columns="stock").round(2).rename(columns=_HEADERS),
        ),
    )
    report.add_appendix(
        Part.PROJECTIONS,
        "Hindcast",
        Table("projection_hindcast", values, "Each observation beside its projected quantiles.", printed=False),
    )
    for number, (name, test) in enumerate(hindcasts.items(), 1):
        report.add_appendix(Part.PROJECTIONS, "Hindcast", *_each(number, name, test))
        for (stock, reason), rows in test.excluded().groupby(["stock", "reason"]):
            report.exclude(f"Hindcast '{name}'", stock, rows["year"], reason)


def finding(hindcasts: Mapping[str, Hindcast]) -> Text | Alert:
    verdicts = {name: spawner_coverage(test) for name, test in hindcasts.items()}
    cases = "; ".join(
        f"{row.within_90:.0%} of {row.observations} later spawner counts when fitted to the data up to "
        f"{hindcasts[name].last_year} ('{name}': {row.below_90:.0%} fell below and {row.above_90:.0%} above)"
        for name, (verdict, row) in verdicts.items()
        if verdict is not Coverage.UNTESTED
    )
    if not cases:
        return Alert("No later spawner count could be compared with a hindcast, so the projections are untested.")
    text = f"The method was tried on past years. The projected 90% intervals held {cases}."
    if any(verdict is Coverage.POOR for verdict, _ in verdicts.values()):
        return Alert(f"{text} Take the projected chances as less sure than they look.")
    return Text(text)


def _each(number: int, name: str, test: Hindcast) -> Iterator[Block]:
    yield Text(
        f"'{name}' uses the data of {test.last_year}: it fits the broods of {year_spans(test.fitted_years)} "
        f"and draws reference years from {year_spans(test.reference_years)}. {' '.join(test.notes)}"
    )
    yield Figure(
        f"projection_hindcast_{number}",
        partial(figures.hindcast_fans, test, most=figures.MOST_PANELS),
        f"Hindcast '{name}': the projected median and 50% and 90% intervals, and the spawners observed. "
        f"Crosses lie outside the 90% interval.{stocks_not_shown(test.table()['stock'].nunique())}",
    )
