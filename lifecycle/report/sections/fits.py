"""The report's account of Delta and Alpha fits."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from lifecycle.errors import Overturning, listing, year_spans
from lifecycle.findings import fits as findings
from lifecycle.findings.unexplained import Doubt, GapLine
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import StockFit
from lifecycle.plots import fits as figures
from lifecycle.report import names
from lifecycle.report.document import Alert, Block, Bullets, Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.validation.tables import stacked_last

Fits = Mapping[str, StockFit]

HEADING = "Least-squares models"
_PANELS, _PAGES = 35, 2  # stocks in one spawner-recruit figure, and such figures
_OVERLAID = 7  # fits in one figure


class _Account(NamedTuple):
    """What the report says in its own way of one model."""

    summary: str
    symbols: str
    pooled: str  # what several upriver regions have to share
    panels: Callable[[Any], dict[str, pd.DataFrame]]
    sentences: Callable[[Any], list[str]]
    yearly: Callable[[Any], pd.DataFrame]
    yearly_name: str
    yearly_caption: str


def _delta_sentences(fit: DeltaFit) -> list[str]:
    sentences = []
    for found in findings.region_returns(fit):
        against = "if they were as productive as the downriver stocks"
        if found.baseline:
            against = f"from their standing against the downriver stocks in {year_spans(found.baseline)}"
        if fit.has_dam_term:
            against += ", once the mortality per dam (n X) is allowed for"
        said = (
            f"in brood years {year_spans(found.years)}, the {found.region} stocks returned {found.share:.0%} "
            f"(95% interval {found.lower:.0%} to {found.upper:.0%}) of the recruits expected {against}. "
            f"Their differential mortality mu averages {found.mu:.2f}."
        )
        sentences.append(said if found.clear else f"{said} The interval includes no difference.")
    return sentences


def _alpha_sentences(fit: AlphaFit) -> list[str]:
    found = findings.alpha_terms(fit)
    words = {"inverse_flow": "flow", "drift_over_flow": "ocean drift", "step": "the step", "releases": "releases"}
    said = f"after passage and the terms of alpha, yearly mortality still varies with SD {found.residual_sd:.2f}."
    if found.clear:
        said += f" With each year counted once, mortality is associated with {listing(map(words.get, found.clear))}."
    elif found.unclear:
        said += " With each year counted once, no term of alpha is clearly different from 0."
    return [said]


def _delta_panels(fit: DeltaFit) -> dict[str, pd.DataFrame]:
    by_region = figures.yearly_mu(fit).groupby("region")
    panels = {f"Differential mortality μ, {region}": rows for region, rows in by_region}
    return panels | {"Year effect δ of all stocks": fit.tidy(plain=False).query("term == 'delta'")}


def _alpha_panels(fit: AlphaFit) -> dict[str, pd.DataFrame]:
    table, titles = fit.by_year(), {"alpha": "Least-squares α", "residual_mortality": "Mortality that α leaves"}
    return {title: table.assign(estimate=table[column]) for column, title in titles.items()}


_ACCOUNTS = {
    "Alpha": _Account(
        summary="The Alpha model uses the upriver stocks alone. It takes passage mortality as given, and fits a "
        "further mortality, alpha, that they all share. It shows how mortality varies between years, not its level.",
        symbols="S is spawners and R recruits of upriver stock i in brood year t. a is productivity, b density "
        "dependence and M direct passage mortality. F is spring flow, E the ocean drift index, P the transported "
        "share and D the later survival of transported relative to in-river fish. b0 makes alpha sum to zero. "
        "The terms of alpha are reported from a second fit with a free effect for each year, whose effects are "
        "regressed on those terms with AR(1) errors, and on a trend too if releases are a term.",
        pooled="passage values and releases, and one alpha",
        panels=_alpha_panels,
        sentences=_alpha_sentences,
        yearly=AlphaFit.by_year,
        yearly_name="alpha",
        yearly_caption="Alpha and residual mortality by brood year.",
    ),
    "Delta": _Account(
        summary="The Delta model fits a Ricker curve to each stock, with a year effect that all stocks share. What "
        "the upriver stocks lose beyond that is their differential mortality, mu.",
        symbols="S is spawners and R recruits of stock i in brood year t. a is productivity, b density dependence, "
        "mu the differential mortality of upriver stocks, n the first-level dams passed, X the mortality per dam, "
        "and delta the year effect of all stocks, which sums to zero.",
        pooled="passage values and releases",
        panels=_delta_panels,
        sentences=_delta_sentences,
        yearly=DeltaFit.mortality,
        yearly_name="total_mortality",
        yearly_caption="Total mortality m = mu + n X.",
    ),
}


def add_fits(report: Report, fits: Fits, passage: Mapping[str, str]) -> None:
    origins, headline = names.of_fits(fits, passage), findings.headline_fits(fits)
    titles = {name: names.plain(origin) for name, origin in origins.items()}
    summaries = dict.fromkeys(_ACCOUNTS[fit.model].summary for fit in fits.values())
    report.add_support(Part.METHODS, HEADING, Text(" ".join([*summaries, "Counts are taken as exact."])))
    for name, fit in fits.items():
        keyed = f"{fit.model} model" if name.casefold() == fit.model.casefold() else f"{fit.model} model '{name}'"
        for (reason, stock), rows in fit.excluded.groupby(["reason", "stock"]):
            report.exclude(keyed, stock, rows["brood_year"], reason)
        described = Text(f"{titles[name]}, '{name}' in the tables. {_described(fit, passage.get(name))}")
        report.add_appendix(Part.METHODS, HEADING, described, Equation(fit.equation))
        found = [Text(f"{titles[name]}: {sentence}") for sentence in _ACCOUNTS[fit.model].sentences(fit)]
        if name in headline:
            report.find(Topic.UNEXPLAINED, *found)
        else:
            report.add_support(Part.RESULTS, HEADING, *found)
        if name in headline and fit.model == "Alpha":
            report.gaps.append(GapLine(origins[name], doubts=frozenset({Doubt.NO_CONTROLS})))
    symbols = dict.fromkeys(_ACCOUNTS[fit.model].symbols for fit in fits.values())
    report.add_appendix(Part.METHODS, HEADING, *map(Text, symbols))
    limits = _said_once({titles[name]: _limits(fit) for name, fit in fits.items()})
    report.limit(limits, Topic.UNEXPLAINED)
    _add_results(report, fits, titles)


def _limits(fit: StockFit) -> list[str]:
    limits = list(fit.caveats())
    if regions := findings.pooled_regions(fit):
        limits.append(
            f"{listing(regions)} are all given the same {_ACCOUNTS[fit.model].pooled}. If their rivers differ, give "
            "each its own study."
        )
    return limits


def _said_once(texts: Mapping[str, list[str]]) -> list[str]:
    """Each text, after the names of all the fits that it is true of."""
    whose: dict[str, list[str]] = {}
    for title, each in texts.items():
        for text in each:
            whose.setdefault(text, []).append(title)
    said = []
    for text, titles in whose.items():
        named = f"{listing(titles, most=len(titles))}: {text}"
        said.append(Overturning(named) if isinstance(text, Overturning) else named)
    return said


def _described(fit: StockFit, passage: str | None) -> str:
    said = (
        f"Fitted by least squares to {fit.n} broods of {len(fit.stocks)} stocks in "
        f"{year_spans(fit.years)}, with independent normal errors e."
    )
    if passage:
        said += f" Passage values are those of {passage}."
    if step := fit.options.get("step_from"):
        said += f" Step is 1 from brood year {step}."
    return said


def _add_results(report: Report, fits: Fits, titles: Mapping[str, str]) -> None:
    failed = {titles[name]: list(fit.sanity().query("not ok")["message"]) for name, fit in fits.items()}
    table = pd.DataFrame(
        {"name": titles[name], "model": name, "brood_years": year_spans(fit.years), "stocks": len(fit.stocks)}
        | {"broods": fit.n, "sigma": fit.sigma, "df": fit.df, "aicc": fit.aicc, "bic": fit.bic}
        | {"failed_checks": len(failed[titles[name]])}
        for name, fit in fits.items()
    )
    headers = {"name": "fit", "model": "in the tables", "sigma": "residual SD", "aicc": "AICc", "bic": "BIC"}
    caption = "The fits. AICc and BIC compare only those to the same broods."
    if any(failed.values()):
        caption += " The appendix says what each failed check means."
    panels: dict[str, dict[str, pd.DataFrame]] = {}
    for name, fit in list(fits.items())[:_OVERLAID]:
        for title, yearly in _ACCOUNTS[fit.model].panels(fit).items():
            panels.setdefault(title, {})[titles[name]] = yearly
    cut = f" The first {_OVERLAID} fits are drawn." if len(fits) > _OVERLAID else ""
    yearly_caption = f"By brood year, in log units. Bands are 95% intervals, and higher mortality is worse.{cut}"
    report.add_support(
        Part.RESULTS,
        HEADING,
        Table("fits", table, caption, table.rename(columns=headers)),
        Figure("least_squares_years", partial(figures.overlaid, panels), yearly_caption),
    )
    if problems := tuple(_said_once(failed)):
        report.add_appendix(Part.RESULTS, HEADING, Alert("These checks of the fits call for care:"), Bullets(problems))
    _add_tables(report, fits)
    drawn = {titles[name]: fit for name, fit in list(fits.items())[:_OVERLAID]}
    report.add_appendix(Part.RESULTS, "Each stock's curve, and the residuals", *_by_stock(drawn, cut))


def _by_stock(fits: Fits, cut: str) -> Iterator[Block]:
    points = {title: figures.curve_points(fit) for title, fit in fits.items()}
    stocks = list(dict.fromkeys(stock for fit in fits.values() for stock in fit.stocks))
    pages = [stocks[i : i + _PANELS] for i in range(0, len(stocks), _PANELS)]
    caption = (
        f"Each brood (points), the median curves under the stock's average conditions, and replacement (dotted).{cut}"
    )
    for number, page in enumerate(pages[:_PAGES], 1):
        yield Figure(f"spawner_recruit_{number}", partial(figures.stock_curves, points, page), caption)
    if len(pages) > _PAGES:
        yield Text(f"The figures show the first {_PANELS * _PAGES} stocks; the tables hold all of them.")
    residuals = partial(figures.residuals_of, {title: fit.data for title, fit in fits.items()})
    yield Figure("residuals", residuals, f"The residual of each brood.{cut}")


def _add_tables(report: Report, fits: Fits) -> None:
    common = stacked_last({name: fit.tidy(plain=False) for name, fit in fits.items()}, "model").query(
        "stock.isna() and brood_year.isna()"
    )
    # The report marks every table of a simulation itself.
    broods = stacked_last({name: fit.data for name, fit in fits.items()}, "model").drop(
        columns="simulated", errors="ignore"
    )
    checks = stacked_last({name: fit.sanity() for name, fit in fits.items()}, "model")
    blocks = [
        Table(
            "estimates",
            stacked_last({name: fit.tidy(plain=True) for name, fit in fits.items()}, "model"),
            "Terms common to all stocks and years, with 95% intervals. The file also has each a, b, mu and delta. "
            "There, estimate, se, lower and upper are plain least squares, to compare with other software, and the "
            "values that allow for shared years, to conclude from, are in the columns that end in _year.",
            shown=common[["model", "term", "estimate", "se", "lower", "upper", "p", "inference"]],
        ),
        Table("residuals", broods, "Each brood as fitted.", printed=False),
        Table("fit_checks", checks, "The checks of each fit.", printed=False),
    ]
    for model, account in _ACCOUNTS.items():
        if yearly := {name: account.yearly(fit) for name, fit in fits.items() if fit.model == model}:
            blocks.append(
                Table(account.yearly_name, stacked_last(yearly, "model"), account.yearly_caption, printed=False)
            )
    report.add_appendix(Part.RESULTS, HEADING, *blocks)


def add_comparison(report: Report, rankings: list[pd.DataFrame]) -> None:
    table = pd.concat(rankings, ignore_index=True)
    shown = table[["variant", "n", "parameters", "delta_aicc", "aicc_weight", "delta_bic", "bic_weight"]]
    report.add_appendix(
        Part.ROBUSTNESS,
        "Variants of the models",
        Text(
            "Fits are ranked only against fits to the same rows, so each block of the table starts again at 0. "
            "Delta fits hold downriver rows that Alpha fits lack; to compare the two, the Delta model's form is "
            "fitted to the Alpha model's rows. Both criteria count every brood as independent, and so they "
            "overrate any term that varies only by year."
        ),
        Table("model_comparison", table, "Variants by AICc, best first.", shown=shown.round(3)),
    )


def add_shared_variation(report: Report, fits: Fits) -> None:
    tests = {name: findings.shared_years(fit) for name, fit in fits.items()}
    blocks: list[Block] = [
        Text(
            "Plain standard errors take each stock's error as its own. The F test asks whether upriver stocks "
            "also share a yearly shock that the model leaves out. A yearly mu absorbs such shocks, so a Delta "
            "fit is tested in its other years."
        )
    ]
    if rows := [{"model": name, **test} for name, test in tests.items() if test]:
        caption = "Shared shocks in log units. se_ratio is the typical se_year over the plain se."
        blocks.append(Table("shared_variation", pd.DataFrame(rows), caption))
    if untested := [name for name, test in tests.items() if not test]:
        blocks.append(Text(f"{listing(untested)}: no test is possible, for want of years or stocks to measure it in."))
    report.add_appendix(Part.ROBUSTNESS, "Variation that the stocks share", *blocks)


def add_coverage(report: Report, coverage: Mapping[str, pd.DataFrame], skipped: list[str]) -> None:
    blocks: list[Block] = []
    if coverage:
        table = stacked_last(coverage, "model")
        blocks += [
            Text(
                "Each Delta fit was taken as the truth, new histories were simulated from it, with spawners "
                "descending from earlier recruits, and the model was fitted again. These simulations have "
                "independent errors and exact counts; with real data, coverage can be lower."
            ),
            Table("interval_coverage", table, "Bias, and the share of 95% intervals that held the truth (simulated)."),
        ]
        for row in findings.miscovered(table).itertuples():
            said = (
                f"{names.of_model(row.model, report.origins)}: in simulations the 95% intervals of {row.term} held "
                f"the truth {row.coverage:.1%} of the time (Monte Carlo SE {row.mc_se:.1%}), with a bias of "
                f"{row.bias:+.2f}. They are too {row.width}."
            )
            blocks.append(Alert(said))
            report.limit([said], Topic.UNEXPLAINED)
    if skipped:
        blocks.append(Text(f"Coverage was not simulated for {listing(skipped)}. Set coverage_runs to have it."))
    report.add_appendix(Part.ROBUSTNESS, "Do the intervals hold the truth?", *blocks)
