"""The report's account of Delta and Alpha fits."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings import fits as findings
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import StockFit
from lifecycle.plots import fits as figures
from lifecycle.report.document import Alert, Block, Bullets, Equation, Figure, Part, Report, Table, Text
from lifecycle.tables import stacked_last

Fits = Mapping[str, StockFit]

_PANELS, _PAGES = 16, 3  # stocks in one spawner-recruit figure, and such figures for one fit


class _Account(NamedTuple):
    """What the report says in its own way of one model."""

    symbols: str
    pooled: str  # what several upriver regions have to share
    figure: str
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


_ACCOUNTS = {
    "Alpha": _Account(
        symbols="S is spawners and R recruits of upriver stock i in brood year t. a is productivity, b density "
        "dependence and M direct passage mortality. F is spring flow, E the ocean drift index, P the transported "
        "share and D the later survival of transported relative to in-river fish. b0 makes alpha sum to zero. "
        "The terms of alpha are reported from a second fit with a free effect for each year, whose effects are "
        "regressed on those terms with AR(1) errors, and on a trend too if releases are a term.",
        pooled="passage values and releases, and one alpha",
        figure="any terms of alpha, with each year counted once; the least-squares alpha; and the mortality that it "
        "leaves unexplained (higher is worse).",
        sentences=_alpha_sentences,
        yearly=AlphaFit.by_year,
        yearly_name="alpha",
        yearly_caption="Alpha and residual mortality by brood year.",
    ),
    "Delta": _Account(
        symbols="S is spawners and R recruits of stock i in brood year t. a is productivity, b density dependence, "
        "mu the differential mortality of upriver stocks, n the first-level dams passed, X the mortality per dam, "
        "and delta the year effect of all stocks, which sums to zero.",
        pooled="passage values and releases",
        figure="upriver differential mortality and the year effect of all stocks, with 95% intervals.",
        sentences=_delta_sentences,
        yearly=DeltaFit.mortality,
        yearly_name="total_mortality",
        yearly_caption="Total mortality m = mu + n X.",
    ),
}


def add_fits(report: Report, fits: Fits, passage: Mapping[str, str]) -> None:
    headline = findings.headline_fits(fits)
    for name, fit in fits.items():
        account = _ACCOUNTS[fit.model]
        title = f"{fit.model} model" if name.casefold() == fit.model.casefold() else f"{fit.model} model '{name}'"
        for (reason, stock), rows in fit.excluded.groupby(["reason", "stock"]):
            report.exclude(title, stock, rows["brood_year"], reason)
        report.add(Part.METHODS, title, Equation(fit.equation), Text(_described(fit, passage.get(name))))
        found = [Text(f"{title}: {sentence}") for sentence in account.sentences(fit)]
        report.add(Part.RESULTS, title, *found, *_results(name, title, fit))
        if name in headline:
            report.findings += found
        report.limits += [f"{title}: {caveat}" for caveat in fit.caveats()]
        if regions := findings.pooled_regions(fit):
            report.limits.append(
                f"{title}: {listing(regions)} are all given the same {account.pooled}. If their rivers differ, give "
                "each its own study."
            )
    _add_tables(report, fits)


def _described(fit: StockFit, passage: str | None) -> str:
    said = (
        f"{_ACCOUNTS[fit.model].symbols} Fitted by least squares to {fit.n} broods of {len(fit.stocks)} stocks in "
        f"{year_spans(fit.years)}, with independent normal errors e."
    )
    if passage:
        said += f" Passage values are those of {passage}."
    if step := fit.options.get("step_from"):
        said += f" Step is 1 from brood year {step}."
    return said


def _results(name: str, title: str, fit: StockFit) -> list[Block]:
    blocks: list[Block] = [
        Text(
            f"The residual SD is {fit.sigma:.3f} on {fit.df} degrees of freedom; AICc is {fit.aicc:.1f} and BIC "
            f"{fit.bic:.1f}."
        )
    ]
    sanity = fit.sanity()
    if problems := tuple(sanity.loc[~sanity["ok"], "message"]):
        blocks += [Alert(f"{len(problems)} of the {len(sanity)} checks of this fit call for care:"), Bullets(problems)]
    blocks.append(Figure(f"{name}_effects", figures.effects(fit), f"{title}: {_ACCOUNTS[fit.model].figure}"))
    pages = [fit.stocks[i : i + _PANELS] for i in range(0, len(fit.stocks), _PANELS)]
    for number, stocks in enumerate(pages[:_PAGES], 1):
        caption = (
            f"{title}: each brood (points), the median curve under the stock's average conditions (solid) and "
            "replacement (dotted)."
        )
        blocks.append(Figure(f"{name}_spawner_recruit_{number}", figures.spawner_recruit(fit, stocks), caption))
    if len(pages) > _PAGES:
        blocks.append(Text(f"The figures show the first {_PANELS * _PAGES} stocks; the tables hold all of them."))
    return [*blocks, Figure(f"{name}_residuals", figures.residuals(fit), f"{title}: residuals of each brood.")]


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
    report.add(Part.RESULTS, "Estimates", *blocks)


def add_comparison(report: Report, rankings: list[pd.DataFrame]) -> None:
    table = pd.concat(rankings, ignore_index=True)
    shown = table[["variant", "n", "parameters", "delta_aicc", "aicc_weight", "delta_bic", "bic_weight"]]
    report.add(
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
    report.add(Part.ROBUSTNESS, "Variation that the stocks share", *blocks)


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
                f"Fit '{row.model}': in simulations the 95% intervals of {row.term} held the truth "
                f"{row.coverage:.1%} of the time (Monte Carlo SE {row.mc_se:.1%}), with a bias of {row.bias:+.2f}. "
                f"They are too {row.width}."
            )
            blocks.append(Alert(said))
            report.limits.append(said)
    if skipped:
        blocks.append(Text(f"Coverage was not simulated for {listing(skipped)}. Set coverage_runs to have it."))
    report.add(Part.ROBUSTNESS, "Do the intervals hold the truth?", *blocks)
