"""The report's account of how far the tests against releases hold."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from lifecycle.errors import listing
from lifecycle.findings.association import long_enough
from lifecycle.findings.robustness import influence_range, significant_repeats, tally_grid
from lifecycle.fish.passage_error import has_error
from lifecycle.hypotheses.question import Question
from lifecycle.hypotheses.robustness import Checks, RobustnessSettings
from lifecycle.models.posterior import describe_prior
from lifecycle.plots import hatchery as figures
from lifecycle.report.document import Block, Bullets, Figure, Part, Report, Table, Text
from lifecycle.report.sections.hatchery import (
    named,
    per_unit,
    plain_names,
    refusals,
    series_name,
    table_with_reasons,
    with_years,
    years_tested,
)
from lifecycle.validation.tables import REFERENCE_REGION

HEADING = "How far the tests against releases hold"
_PLOTTED = 60  # stocks or years in one influence panel
_MOST_PANELS = {"Stock": 5, "Brood year": 12}


def _uncertainty(question: Question, checks: Checks, settings: RobustnessSettings) -> list[Block]:
    doubts = [f"{name} (CV {cv:g})" for name, cv in (("D", settings.d_cv), ("M", settings.passage_cv)) if cv]
    passage = [series.passage for series in question.series.values() if series.passage is not None]
    said = [f"They carry lognormal error in {listing(doubts)}."] if doubts else []
    if any(map(has_error, passage)):
        said.append("They carry the errors that come with the passage values.")
    shown = named(checks.slopes, "group", "uncertainty", "median", "lower", "upper", "n", "n_effective")
    draws = Text(
        f"Each least-squares fit has {settings.draws:,} joint posterior draws, with a prior that is "
        f"{describe_prior(settings.positive_b)}. " + (" ".join(said) or "Passage values are taken as exact.")
    )
    blocks: list[Block] = [
        Text(
            "The slope is uncertain in two ways. Parameter: each year's mortality is only estimated. Sampling: "
            "other years would have given another slope. Total has both, and is a little wide, since estimation "
            "error is also part of the scatter between years. More draws do not narrow these intervals: the "
            "evidence is n_effective years. A published table comes without its errors, so it has sampling "
            "uncertainty alone."
        )
    ]
    if question.has_fits:
        blocks.append(draws)
    caption = f"The detrended slope {per_unit(question)}, with 95% intervals."
    blocks += table_with_reasons("slope_uncertainty", checks.slopes, caption, shown, "median")
    if len(checks.bands):
        caption = "Medians and 95% intervals of extra mortality from the same draws."
        blocks.append(Table("extra_mortality_draws", checks.bands, caption, printed=False))
    return blocks


def add_checks(report: Report, question: Question, checks: Checks, settings: RobustnessSettings) -> None:
    report.add_appendix(Part.ROBUSTNESS, "Full uncertainty of the slope", *_uncertainty(question, checks, settings))
    _add_grid(report, question, checks.grid)
    _add_influence(report, question, checks)
    shown = named(with_years(checks.d, question), "d", "group", "n", "mean_mortality", "slope", "lower", "upper", "p")
    report.add_appendix(
        Part.ROBUSTNESS,
        "Sensitivity to D",
        Text("Total extra mortality does not depend on D, which only divides it between the two groups of fish."),
        *table_with_reasons("d_sensitivity", checks.d, "The default test with D held at each value.", shown, "p"),
    )
    columns = ("cv", "n", "b_ratio", "mean_mortality", "slope", "slope_low", "slope_high", "share_significant")
    caption = (
        "The default test after adding lognormal error to every spawner count (cv 0 is the fit itself). b_ratio is "
        "the typical change in density dependence, and slope_low to slope_high spans 90% of the runs. The counts "
        "hold error already, so the drift shows which way that error has pushed each estimate."
    )
    shown = named(with_years(checks.spawners, question), *columns)
    report.add_appendix(
        Part.ROBUSTNESS,
        "Sensitivity to error in spawner counts",
        *table_with_reasons("spawner_error", checks.spawners, caption, shown, "slope"),
    )


def _add_grid(report: Report, question: Question, grid: pd.DataFrame) -> None:
    heading, tested = "Every specification", grid.dropna(subset="r")
    table = Table("robustness_grid", grid, "Every specification, with its reason where it has no test.", printed=False)
    if tested.empty:
        report.add_appendix(Part.ROBUSTNESS, heading, table, *refusals(grid, "r"))
        return
    report.add_appendix(Part.ROBUSTNESS, heading, table)
    if (tested := tested[tested["n"].map(long_enough)]).empty:
        return
    lines = tuple(
        f"{'Detrended' if tally.detrended else 'Raw'}: r runs from {tally.lowest_r:.2f} to {tally.highest_r:.2f}. Of "
        f"{tally.tests} tests, {tally.plain} are significant by the plain test, {tally.adjusted} after allowing for "
        f"autocorrelation, and {tally.holm} after also allowing for the number of tests."
        for tally in tally_grid(tested)
    )
    enough = "all" if len(tested) == len(grid) else len(tested)
    said = (
        f"Of {len(grid)} combinations of model, fish group, window, detrending, transform and lag, {enough} have "
        "a correlation with releases over enough years to judge. About one test in twenty passes by chance; Holm's "
        "method allows for that, and is cautious because the tests overlap."
    )
    covered = set(zip(tested["model"], tested["passage"], strict=True))
    absent = [name for key, name in plain_names(report, question).items() if key not in covered]
    if absent:
        said += f" The combinations leave out {listing(absent)}."
    report.add(Part.ROBUSTNESS, HEADING, Text(said), Bullets(lines))
    caption = "Each specification's correlation with its 95% interval (above), and the choices behind it (below)."
    figure = Figure("specification_curve", partial(figures.specification_curve, tested), caption)
    report.add_appendix(Part.ROBUSTNESS, heading, figure)


def _add_influence(report: Report, question: Question, checks: Checks) -> None:
    blocks: list[Block] = [
        Text(
            "The model was refitted and the default test repeated without each stock and each brood year. The "
            "downriver stocks are the Delta model's controls, so they matter most; years that one of them alone "
            "controls are left out with it."
            if question.has_fits
            else "The default test was repeated without each brood year."
        )
    ]
    rows, years = [], years_tested(question)
    judged: dict[str, dict[str, pd.DataFrame]] = {what: {} for what in _MOST_PANELS}
    for key in question.series:
        for what, table in checks.left_out(*key).items():
            rows.append(
                {"series": series_name(*key), "left out": what.lower(), **influence_range(table), "n": years[key]}
            )
            if long_enough(years[key]):
                judged[what][series_name(*key)] = table
    if rows:
        shown, caption = pd.DataFrame(rows), "The range of results with one thing left out, over n years."
        blocks.append(Table("influence_summary", shown.drop(columns="n"), caption, shown))
    if tables := [table for each in judged.values() for table in each.values()]:
        passed, repeats = significant_repeats(tables)
        thing = "stock or brood year" if judged["Stock"] else "brood year"
        said = (
            f"The default test was repeated {repeats:,} times, each without one {thing}. Before any allowance for "
            f"their number, it is significant in {passed:,} of them."
        )
        report.add(Part.ROBUSTNESS, HEADING, Text(said))
    report.add_appendix(
        Part.ROBUSTNESS,
        "One stock or year left out",
        *blocks,
        *(figure for what, each in judged.items() for figure in _influence_figures(question, what, each)),
        Table("influence_of_stocks", checks.stocks, "Each stock left out.", printed=False),
        *refusals(checks.stocks, "slope"),
        Table("influence_of_years", checks.years, "Each brood year left out.", printed=False),
        *refusals(checks.years, "slope"),
    )


def _influence_figures(question: Question, what: str, tables: dict[str, pd.DataFrame]) -> Iterator[Figure]:
    plot, name = (figures.influence_of_stocks, "stocks") if what == "Stock" else (figures.influence_of_years, "years")
    caption = (
        f"The slope and its 95% interval with one {what.lower()} left out, and with none (dashed). A line that reaches "
        "the edge goes on beyond it, and a gap is a case that cannot be computed."
    )
    if any((table["region"] == REFERENCE_REGION).any() for table in tables.values()):
        caption += " Downriver stocks, the controls, are in orange."
    plotted, most = [item for item in tables.items() if len(item[1]) <= _PLOTTED + 1], _MOST_PANELS[what]
    for number, first in enumerate(range(0, len(plotted), most), 1):
        figure = partial(plot, dict(plotted[first : first + most]), f"Slope {per_unit(question)}")
        yield Figure(f"influence_of_{name}_{number}", figure, caption)
