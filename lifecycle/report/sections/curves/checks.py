"""Tests of a stock's curves: before against after, forecasts, and error in the inputs."""

from collections.abc import Mapping

import pandas as pd

from lifecycle.errors import listing
from lifecycle.findings.curves import close_forecasts, moved_terms
from lifecycle.report.document import Alert, Part, Report, Table, Text
from lifecycle.report.sections.curves.results import CURVE_LABELS, CurveHeading, numbers, once, spans, term_labels
from lifecycle.report.sections.opening.curves import doubt_last
from lifecycle.validation.tables import stacked


def add_before_after(report: Report, heading: CurveHeading, table: pd.DataFrame, year: int) -> None:
    shown = table.assign(curve=once(table["curve"].map(CURVE_LABELS)), sum_of_squares=numbers(table["sum_of_squares"]))
    shown = shown.drop(columns="mean_square").set_axis(["Curve", "Source", "df", "Sum of squares", "F", "p"], axis=1)
    tests = [
        f"{CURVE_LABELS[row.curve]} F = {row.f:.2f}, p {'< 0.001' if row.p < 0.001 else f'= {row.p:.3f}'}"
        for row in table[table["source"] == "interaction"].itertuples()
    ]
    text = (
        "Each curve is made a straight line in spawners, with ln(R/S) as the Ricker response and S/R as the "
        f"Beverton-Holt. A period term, 0 before {year} and 1 from then on, and its interaction with "
        f"spawners are added in turn. The interaction asks whether the slope changed: {'; '.join(tests)}. "
        "The tests take broods to be independent, so their p-values are too small if residuals run in "
        "streaks."
    )
    caption = "Analysis of variance, with sequential sums of squares."
    blocks = Text(text), Table(heading.file("before_after"), table, caption, shown)
    report.add(Part.RESULTS, f"{heading.title}: before and after {year}", *blocks)


def add_validation(
    report: Report, heading: CurveHeading, table: pd.DataFrame | str, min_broods: int, horizon: int
) -> None:
    """`table` is the reason, if there were too few broods."""
    title = f"{heading.title}: forecasts"
    if isinstance(table, str):
        report.add(Part.ROBUSTNESS, title, Alert(f"The forecasts could not be tested. {table}"))
        return
    first, close = table.iloc[0], close_forecasts(table)
    text = (
        f"After the first {min_broods} broods, each was forecast by refitting every model to the broods at "
        f"least {horizon} year{'s' if horizon > 1 else ''} earlier: {first['forecasts']} forecasts, for "
        f"{first['years']}. {first['model']} forecast best, and {close} of the other {len(table) - 1} came "
        "within two standard errors of it."
    )
    if first["skipped"]:
        text += f" Some model could not yet be fitted for {first['skipped']}, so none was scored there."
    columns = {"model": "Model", "log_score": "Log score", "difference": "Behind the best"}
    columns |= {"difference_se": "SE", "rmse": f"RMS error ({heading.unit})"}
    caption = "Leave-future-out skill. The log score is the mean log density of the recruits; higher is better."
    shown = table[list(columns)].round({"log_score": 2, "difference": 2, "difference_se": 2}).head(10)
    blocks = Text(text), Table(heading.file("validation"), table, caption, shown.rename(columns=columns))
    report.add(Part.ROBUSTNESS, title, *blocks)


def add_input_error(
    report: Report,
    heading: CurveHeading,
    tables: Mapping[str, pd.DataFrame],
    relative_success_sd: float,
    age_precision: float | None,
    replicates: int,
) -> None:
    table = stacked(tables, "model")
    rows = table[table["term"] != "log_alpha"]
    shown = pd.DataFrame({"Model": once(rows["model"]), "Term": term_labels(rows)})
    shown["Estimate"], shown["SE"] = numbers(rows["estimate"], "undefined"), numbers(rows["se"])
    shown["95% of refits"], shown["SD of refits"] = spans(rows), numbers(rows["sd"])
    shown["Undefined"] = [f"{share:.0%}" if share else "" for share in rows["undefined_share"]]
    precision = f"of {age_precision:g}" if age_precision else "matched to the spread between years"
    text = (
        f"Recruits were rebuilt {replicates:,} times, and the best fit of each curve was refitted. Each "
        "year's ages were drawn from a Dirichlet distribution around its sample, with a precision "
        f"{precision}. Any fisheries took binomial catches, one after another."
    )
    if relative_success_sd:
        text += (
            " The relative success of hatchery spawners was drawn once a replicate, from a normal "
            f"distribution with SD {relative_success_sd:g}, cut off at 0."
        )
    text += " Where the SD of the refits is well below the SE, these errors add little to the uncertainty."
    caption = "Estimates beside their spread under input error."
    blocks = Text(text), Table(heading.file("input_error"), table, caption, shown)
    report.add(Part.ROBUSTNESS, f"{heading.title}: error in the inputs", *blocks)
    if terms := term_labels(moved_terms(next(iter(tables.values()))), labels={}):
        doubt_last(report, "Error in the inputs makes the intervals too narrow.")
        report.find(
            report.answers[-1].question,
            Alert(
                f"{heading.title}: error in the inputs moves the best model's {listing(terms)} by more than "
                "the standard error, so the intervals above are too narrow. See the robustness section."
            ),
        )
