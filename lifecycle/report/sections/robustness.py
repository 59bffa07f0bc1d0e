"""The report's account of how far the tests against releases hold."""

import pandas as pd

from lifecycle.errors import listing
from lifecycle.findings.robustness import influence_range, tally_grid
from lifecycle.hypotheses.question import Question
from lifecycle.hypotheses.robustness import Checks, RobustnessSettings
from lifecycle.models.posterior import describe_prior
from lifecycle.passage_error import has_error
from lifecycle.plots import hatchery as figures
from lifecycle.report.document import Block, Bullets, Figure, Part, Report, Table, Text
from lifecycle.report.sections.hatchery import named, per_unit, refusals, series_name, table_with_reasons

_PLOTTED = 60  # stocks or years in one influence panel


def _uncertainty(question: Question, checks: Checks, settings: RobustnessSettings) -> list[Block]:
    doubts = [f"{name} (CV {cv:g})" for name, cv in (("D", settings.d_cv), ("M", settings.passage_cv)) if cv]
    passage = [series.passage for series in question.series.values() if series.passage is not None]
    said = [f"They carry lognormal error in {listing(doubts)}."] if doubts else []
    if any(map(has_error, passage)):
        said.append("They carry the errors that come with the passage values.")
    shown = named(checks.slopes, "group", "uncertainty", "median", "lower", "upper", "n", "n_effective")
    draws = Text(
        f"Each fit has {settings.draws:,} joint posterior draws, with a prior that is "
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
    report.add(Part.ROBUSTNESS, "Full uncertainty of the slope", *_uncertainty(question, checks, settings))
    report.add(Part.ROBUSTNESS, "Every specification", *_grid(checks.grid))
    report.add(Part.ROBUSTNESS, "One stock or year left out", *_influence(question, checks))
    shown = named(checks.d, "d", "group", "mean_mortality", "slope", "lower", "upper", "p")
    report.add(
        Part.ROBUSTNESS,
        "Sensitivity to D",
        Text("Total extra mortality does not depend on D, which only divides it between the two groups of fish."),
        *table_with_reasons("d_sensitivity", checks.d, "The default test with D held at each value.", shown, "p"),
    )
    columns = ("cv", "b_ratio", "mean_mortality", "slope", "slope_low", "slope_high", "share_significant")
    caption = (
        "The default test after adding lognormal error to every spawner count (cv 0 is the fit itself). b_ratio is "
        "the typical change in density dependence, and slope_low to slope_high spans 90% of the runs. The counts "
        "hold error already, so the drift shows which way that error has pushed each estimate."
    )
    report.add(
        Part.ROBUSTNESS,
        "Sensitivity to error in spawner counts",
        *table_with_reasons("spawner_error", checks.spawners, caption, named(checks.spawners, *columns), "slope"),
    )


def _grid(grid: pd.DataFrame) -> list[Block]:
    tested = grid.dropna(subset="r")
    table = Table("robustness_grid", grid, "Every specification, with its reason where it has no test.", printed=False)
    if tested.empty:
        return [table, *refusals(grid, "r")]
    lines = tuple(
        f"{'Detrended' if tally.detrended else 'Raw'}: r runs from {tally.lowest_r:.2f} to {tally.highest_r:.2f}. Of "
        f"{tally.tests} tests, {tally.plain} are significant by the plain test, {tally.adjusted} after allowing for "
        f"autocorrelation, and {tally.holm} after also allowing for the number of tests."
        for tally in tally_grid(grid)
    )
    caption = "Each specification's correlation with its 95% interval (above), and the choices behind it (below)."
    return [
        Text(
            f"The correlation with releases was computed for {len(tested)} of {len(grid)} combinations of model, fish "
            "group, window, detrending, transform and lag. About one test in twenty passes by chance; Holm's "
            "method allows for that, and is cautious because the tests overlap."
        ),
        Bullets(lines),
        Figure("specification_curve", figures.specification_curve(grid), caption),
        table,
    ]


def _influence(question: Question, checks: Checks) -> list[Block]:
    blocks: list[Block] = [
        Text(
            "The model was refitted and the default test repeated without each stock and each brood year. The "
            "downriver stocks are the Delta model's controls, so they matter most; years that one of them alone "
            "controls are left out with it."
            if question.has_fits
            else "The default test was repeated without each brood year."
        )
    ]
    rows = []
    for number, key in enumerate(question.series, 1):
        tables = checks.left_out(*key)
        for what, table in tables.items():
            rows.append({"series": series_name(*key), "left out": what.lower(), **influence_range(table)})
        if plotted := {what: table for what, table in tables.items() if len(table) <= _PLOTTED + 1}:
            caption = (
                f"{series_name(*key)}: the slope and its 95% interval with one thing left out. A line that reaches "
                "the edge goes on beyond it."
            )
            if any(table["slope"].isna().any() for table in plotted.values()):
                caption += " A star marks a case that cannot be computed."
            blocks.append(
                Figure(f"influence_{number}", figures.influence(plotted, f"Slope {per_unit(question)}"), caption)
            )
    if rows:
        blocks.insert(
            1, Table("influence_summary", pd.DataFrame(rows), "The range of results with one thing left out.")
        )
    return [
        *blocks,
        Table("influence_of_stocks", checks.stocks, "Each stock left out.", printed=False),
        *refusals(checks.stocks, "slope"),
        Table("influence_of_years", checks.years, "Each brood year left out.", printed=False),
        *refusals(checks.years, "slope"),
    ]
