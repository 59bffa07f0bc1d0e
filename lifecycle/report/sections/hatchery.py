"""The report's account of the tests of mortality against hatchery releases."""

from functools import partial

import pandas as pd

from lifecycle.errors import Overturning, year_spans
from lifecycle.findings import SIGNIFICANCE
from lifecycle.findings.association import LEAST_YEARS, long_enough
from lifecycle.findings.evidence import Origin
from lifecycle.findings.unexplained import published_line
from lifecycle.hypotheses.battery import TEST_NAMES
from lifecycle.hypotheses.grid import window_name
from lifecycle.hypotheses.question import Key, Question
from lifecycle.hypotheses.series.base import within
from lifecycle.plots import hatchery as figures
from lifecycle.report import names
from lifecycle.report.document import Block, Bullets, Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.tags.stocks.releases import SLOPE_AMONG_STOCKS

HEADING = "Do releases account for the mortality?"
_MAIN_PANELS, _MOST_PANELS = 4, 12  # series in a figure of the main text, and in any
_CHELTON = """1/N* = 1/N + (2/N) sum over j = 1..ceil(N/5) of (n_j/N) rx(j) ry(j)
t = r sqrt(df / (1 - r^2)),   df = N* - 2, or N* - 3 after detrending"""

_OF_DRAWS = (
    "The yearly values of a basin fit lean towards what its covariates predict, so it takes no part in the other "
    "tests. Its test of mu is the posterior effect of releases, and p is twice the share of draws beyond 0. Extra "
    "mortality, or other years than the fit's, are regressed on releases draw by draw. To leave out a year, the draws "
    "are moved and widened as much as a regression on the yearly medians is."
)
_METHODS = {  # for each default test: what leads up to Chelton's, what else an association needs, and a limit
    "association": (
        "The default test is therefore a regression on releases and a straight line in time, with autocorrelated "
        "errors. It is averaged over errors that are AR(1), AR(1) plus white noise, and AR(1) plus a smoothly bent "
        "trend, each weighted by how well it fits. The test beside it, which the correlations also use,",
        ", and stays so without any one year",
        "A step that mortality and releases happen to take in the same year can still look like an association.",
    ),
    "chelton": (
        "The default test therefore",
        "",
        "Only a straight trend is removed. A step or bend that mortality and releases happen to share can still "
        "look like an association.",
    ),
}


def per_unit(question: Question) -> str:
    return f"per {question.unit or 'unit of releases'}"


def _releases_label(question: Question) -> str:
    return f"Releases ({question.unit or 'as given'})"


def series_name(model: str, passage: str) -> str:
    return f"{model} without passage" if passage == "none" else f"{model} with {passage}"


def plain_names(report: Report, question: Question) -> dict[Key, str]:
    return {key: names.plain(origin) for key, origin in names.of_series(question, report.origins).items()}


def years_tested(question: Question) -> dict[Key, int]:
    return {key: len(series.overlap(question.releases, question.window)) for key, series in question.series.items()}


def with_years(table: pd.DataFrame, question: Question) -> pd.DataFrame:
    """With `n`, by which the page knows a series that is too short to print."""
    years = years_tested(question)
    return table.assign(n=[years[key] for key in zip(table["model"], table["passage"], strict=True)])


def named(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """For printing: model and passage in one column, then those of `columns` that hold anything."""
    series = [series_name(*key) for key in zip(table["model"], table["passage"], strict=True)]
    shown = table.reindex(columns=list(columns)).dropna(axis=1, how="all")
    return shown.assign(series=series)[["series", *shown.columns]]


def refusals(table: pd.DataFrame, result: str) -> list[Block]:
    """The reasons why some rows have no `result`."""
    refused = table[table.reindex(columns=[result])[result].isna() & table["note"].notna()]
    who: dict[str, list[str]] = {}
    for row in refused.drop_duplicates([c for c in ("model", "passage") if c in refused]).to_dict("records"):
        name = series_name(row["model"], row["passage"]) if "model" in row else row["passage"]
        case = f", leaving out {row['left_out']}" if isinstance(row.get("left_out"), str) else ""
        who.setdefault(row["note"], []).append(name + case)
    lines = tuple(f"{'; '.join(names)}: {note}" for note, names in who.items())
    return [Text("Not computed (the table's note column has every case):"), Bullets(lines)] if lines else []


def table_with_reasons(name: str, table: pd.DataFrame, caption: str, shown: pd.DataFrame, result: str) -> list[Block]:
    """A table that prints its computed rows, and then why the others could not be computed."""
    computed = shown[shown.reindex(columns=[result])[result].notna()]
    if computed.empty:
        caption = "The cases that could not be computed, each with its reason."
    return [Table(name, table, caption, shown=computed), *refusals(table, result)]


def add_methods(report: Report, question: Question, negligible: float) -> None:
    introduction, surviving, bend = _METHODS[question.default_test]
    heading = "Tests against hatchery releases"
    summary = (
        "Two series that both rise over time correlate whether or not they are related. So each series of mortality "
        "is set against releases only after allowing for their trends, and for runs of good and bad years. An "
        f"association needs {LEAST_YEARS} years, and p below {SIGNIFICANCE} after allowing for the number of series. "
        f"Findings use {window_name(question.window)}."
    )
    report.add(Part.METHODS, heading, Text(summary))
    report.add_appendix(
        Part.METHODS,
        heading,
        Text(
            "Two series that both rise over time correlate whether or not they are related, and consecutive "
            f"years are not independent. {introduction} removes a straight line in time from both "
            "series, and replaces the N years by an effective number N* (the modified Chelton method of Pyper and "
            "Peterman 1998). rx(j) and ry(j) are the autocorrelations of the n_j pairs of years that lie j apart."
        ),
        Equation(_CHELTON),
        Text(
            "A Delta fit is tested only in the years in which its mu is estimated, never in its baseline. Slopes of "
            "extra mortality are in shares of the fish, and all others in log units, -ln(survival). "
            "For an Alpha fit the default test is the releases term itself, beside a trend, with each year counted "
            f"once. Findings use {window_name(question.window)}, and the first of these rules that applies:"
        ),
        Bullets(
            (
                f"Cannot say: the test cannot be made, or rests on fewer than {LEAST_YEARS} years.",
                f"An association: p is below {SIGNIFICANCE} after Holm's allowance for the number of series "
                f"tested{surviving}.",
                "Evidence of no sizeable effect: the whole 95% interval of the slope implies that average releases "
                f"change survival by less than {negligible:.0%}.",
                "No evidence either way: anything else.",
            )
        ),
    )
    own_tests = {series.own_test(question.releases, question.window) for series in question.series.values()}
    if own_tests - {None, SLOPE_AMONG_STOCKS}:
        report.add_appendix(Part.METHODS, heading, Text(_OF_DRAWS))
    grave = [
        "Detrending also removes any real effect that built up slowly with releases. The tests see only what "
        "releases do from year to year, and the appendix on power says how large that would have to be.",
        "An association is not a cause. Releases were not assigned at random, and may have risen in answer to the "
        "same conditions that raised mortality.",
    ]
    report.limit([*map(Overturning, grave), bend], Topic.RELEASES)


def add_series(report: Report, question: Question) -> None:
    origins, tables, with_units = names.of_series(question, report.origins), [], {}
    judged: dict[str, pd.DataFrame] = {}
    for (model, passage), series in question.series.items():
        table = series.beside(question.releases).dropna(subset=list(series.groups), how="all")
        tables.append(table.assign(model=model, passage=passage))
        both, name = series.overlap(question.releases, question.window), names.plain(origins[model, passage])
        if isinstance(series.source, pd.DataFrame):
            rows = table[within(table["brood_year"], question.window)].dropna(subset="total")
            _add_published(report, origins[model, passage], rows)
        if long_enough(len(both)) and len(judged) < _MOST_PANELS:
            judged[name] = with_units[f"{name}: {series.unit}"] = both.assign(mortality=both[series.main])
    whole = pd.concat(tables, ignore_index=True)
    report.add(Part.RESULTS, HEADING, Table("tested_series", whole, "The series tested, by brood year.", printed=False))
    if not judged:
        return
    label = _releases_label(question)
    cut = f" At most {_MOST_PANELS} series are drawn." if len(question.series) > _MOST_PANELS else ""
    caption = (
        f"Each mortality beside releases, with straight trends removed. An association shows as lines in step.{cut}"
    )
    add = report.add_support if len(judged) <= _MAIN_PANELS else report.add_appendix
    add(Part.RESULTS, HEADING, Figure("releases", partial(figures.against_releases, judged, label), caption))
    releases = pd.concat(judged.values()).drop_duplicates("brood_year")
    figure = partial(figures.as_estimated, with_units, releases, label)
    report.add_appendix(Part.RESULTS, HEADING, Figure("releases_raw", figure, f"The series with their trends.{cut}"))


def _add_published(report: Report, origin: Origin, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    report.gaps.append(published_line(origin, rows))
    report.find(
        Topic.UNEXPLAINED,
        Text(
            f"{names.plain(origin)}: total extra mortality averages {rows['total'].mean():.2f} in brood years "
            f"{year_spans(rows['brood_year'])}, and runs from {rows['total'].min():.2f} to {rows['total'].max():.2f}."
        ),
    )


def _add_untested(report: Report, text: str) -> None:
    report.add_appendix(Part.RESULTS, HEADING, Text(text))


def add_passage(report: Report, question: Question, passage: dict[str, pd.DataFrame], tests: pd.DataFrame) -> None:
    if not passage:
        _add_untested(report, "The study has no passage survivals, so they cannot be tested against releases.")
        return
    figure = partial(figures.passage_survival, passage, question.releases, _releases_label(question))
    caption = "Correlations of passage survival with releases."
    report.add_appendix(
        Part.RESULTS,
        "Passage survival against releases",
        Text("Hatcheries were built partly to make up for passage losses, so the two may move together."),
        Figure("passage_and_releases", figure, "Direct passage survival and hatchery releases."),
        *table_with_reasons("passage_correlations", tests, caption, tests.drop(columns="note"), "r"),
    )


def add_matrices(report: Report, table: pd.DataFrame) -> None:
    keys = ["model", "group", "window", "first", "second"]
    with_releases = table[(table["second"] == "releases") & (table["first"] != "brood_year")]
    raw, flat = (with_releases[with_releases["detrended"] == d].set_index(keys) for d in (False, True))
    shown = raw[["n", "r", "p", "p_adjusted"]].join(flat[["r", "p_adjusted"]].add_suffix("_detrended"))
    shown = shown.reset_index().drop(columns="second").rename(columns={"first": "passage"}).dropna(subset="r")
    caption = (
        "Pearson correlations with releases; p takes the years as independent, and p_adjusted does not. The file "
        "has the whole matrices, with the brood year and between passage models."
    )
    report.add_appendix(Part.RESULTS, "Correlations", Table("correlations", table, caption, shown))


def add_tests(report: Report, question: Question, battery: pd.DataFrame, lags: pd.DataFrame) -> None:
    main = question.main_rows(battery)
    name = TEST_NAMES[question.default_test]
    default = (main["test"] == name) & (main["group"] != "residual_mortality")
    main = main.assign(test=main["test"].mask(default, f"{name} (default)"))
    alpha = ""
    if (main["group"] == "residual_mortality").any():
        alpha = " An Alpha fit's finding rests on none of these, but on releases as a term of the model."
    report.add_appendix(
        Part.RESULTS,
        "Every test",
        *table_with_reasons(
            "tests",
            battery,
            "Each test of the main series; the file has every fish group and window. The interval is that of r, "
            "or of the slope where one is given. The first three tests find too much in trending series." + alpha,
            named(main, "test", "n", "n_effective", "r", "slope", "lower", "upper", "p"),
            "p",
        ),
        Table(
            "lagged_correlations",
            lags,
            "Detrended correlations with the releases of later (lag above 0) and earlier broods.",
            shown=named(question.main_rows(lags), "lag", "n", "r", "lower", "upper", "p_adjusted", "p_holm"),
        ),
    )


def add_regressions(report: Report, question: Question, lines: pd.DataFrame, terms: pd.DataFrame) -> None:
    columns = ("transform", "detrended", "n", "intercept", "slope", "se", "lower", "upper", "p_adjusted")
    caption = (
        f"Mortality = b0 + b1 releases. In levels the slope is {per_unit(question)}. se is plain least squares; the "
        "95% interval and p allow for autocorrelation. A logarithm leaves out the years in which it is undefined, "
        "and the file names them."
    )
    blocks = table_with_reasons("regressions", lines, caption, named(question.main_rows(lines), *columns), "slope")
    if len(terms):
        caption = (
            f"Releases as a term of the Alpha model, in log units {per_unit(question)}. Plain least squares counts "
            "every brood as new evidence; conclusions rest on the test with shared years and a trend."
        )
        if question.default_test == "association":
            caption += (
                " Its errors are AR(1) here; the findings repeat it with the default test's wider range of errors."
            )
        shown = named(terms, "window", "test", "n", "estimate", "se", "lower", "upper", "p")
        blocks += table_with_reasons("alpha_releases", terms, caption, shown, "p")
    report.add_appendix(Part.RESULTS, "Regression on releases", *blocks)


def add_contrast(report: Report, table: pd.DataFrame) -> None:
    if table.empty:
        _add_untested(
            report, "No series splits extra mortality between transported and in-river fish, to compare them."
        )
        return
    columns = ("window", "detrended", "n", "r_transported", "r_inriver", "p", "p_adjusted")
    caption = "Williams' test of the two dependent correlations, over the years with transport."
    report.add_appendix(
        Part.RESULTS,
        "Transported against in-river fish",
        Text(
            "If hatchery fish stress wild fish in the barges, transported fish should follow releases more "
            "closely than in-river fish. The two series differ only through D, so this is a test of the "
            "passage model's D as much as of the fish."
        ),
        *table_with_reasons("transport_contrast", table, caption, named(table, *columns), "p"),
    )
