"""The report's account of Delta and Alpha fits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.plots import fits as figures
from lifecycle.report.document import Alert, Block, Bullets, Equation, Figure, Part, Report, Table, Text
from lifecycle.tables import REFERENCE_REGION

Fits = Mapping[str, DeltaFit | AlphaFit]

_PANELS, _PAGES = 16, 3  # stocks in one spawner-recruit figure, and such figures for one fit
_COVERAGE = (0.92, 0.98)
_SHARED_YEARS = {f"{name}_year": f"{name} (shared years)" for name in ("estimate", "se", "p")}
_SYMBOLS = {
    "Delta": "S is spawners and R recruits of stock i in brood year t. a is productivity, b density dependence, "
    "mu the differential mortality of upriver stocks, n the first-level dams passed, X the mortality per dam, "
    "and delta the year effect of all stocks, which sums to zero.",
    "Alpha": "S is spawners and R recruits of upriver stock i in brood year t. a is productivity, b density "
    "dependence and M direct passage mortality. F is spring flow, E the ocean drift index, P the transported "
    "share and D the later survival of transported relative to in-river fish. b0 makes alpha sum to zero. "
    "The columns that end in _year come from a second fit with a free effect for each year, whose effects are "
    "regressed on the terms of alpha with AR(1) errors, and on a trend too if releases are a term.",
}


def stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One table for all fits, with the fit's name last so that the fixed columns come first."""
    table = pd.concat([table.assign(model=name) for name, table in tables.items()], ignore_index=True)
    return table[[*table.columns.drop("model"), "model"]]


def add_fits(report: Report, fits: Fits, passage: Mapping[str, str]) -> None:
    for name, fit in fits.items():
        title = f"{fit.model} model" + f" '{name}'" * (name.casefold() != fit.model.casefold())
        for (reason, stock), rows in fit.excluded.groupby(["reason", "stock"]):
            report.exclude(title, stock, rows["brood_year"], reason)
        report.add(Part.METHODS, title, Equation(fit.equation), Text(_described(fit, passage.get(name))))
        report.add(Part.RESULTS, title, *_results(name, title, fit))
        report.limits += [f"{title}: {caveat}" for caveat in fit.caveats()]
        if len(regions := set(fit.data.get("region", ())) - {REFERENCE_REGION}) > 1:
            report.limits.append(
                f"{title}: {listing(sorted(regions))} are all given the same passage values and releases"
                f"{', and one alpha' * isinstance(fit, AlphaFit)}. If their rivers differ, give each its own study."
            )
        if isinstance(fit, DeltaFit):
            report.findings += _delta_findings(title, fit)
        elif not any(isinstance(other, DeltaFit) for other in fits.values()):
            report.findings.append(_alpha_finding(title, fit))
    _add_tables(report, fits)


def _described(fit: DeltaFit | AlphaFit, passage: str | None) -> str:
    step = fit.options.get("step_from")
    return (
        f"{_SYMBOLS[fit.model]} Fitted by least squares to {fit.n} broods of {len(fit.stocks)} stocks in "
        f"{year_spans(fit.years)}, with independent normal errors e."
        + f" Passage values are those of {passage}." * bool(passage)
        + f" Step is 1 from brood year {step}." * bool(step)
    )


def _results(name: str, title: str, fit: DeltaFit | AlphaFit) -> list[Block]:
    blocks: list[Block] = [
        Text(
            f"The residual SD is {fit.sigma:.3f} on {fit.df} degrees of freedom; AICc is {fit.aicc:.1f} and BIC "
            f"{fit.bic:.1f}."
        )
    ]
    sanity = fit.sanity()
    if problems := tuple(sanity.loc[~sanity["ok"], "message"]):
        blocks += [
            Alert(f"{len(problems)} of the {len(sanity)} checks of this fit call for care:"),
            Bullets(problems),
        ]
    if isinstance(fit, DeltaFit):
        caption = f"{title}: upriver differential mortality and the year effect of all stocks, with 95% intervals."
        blocks.append(Figure(f"{name}_effects", figures.delta_effects(fit), caption))
    else:
        caption = f"{title}: the fitted alpha, and the mortality that it leaves unexplained (higher is worse)."
        blocks += [_alpha_finding(title, fit), Figure(f"{name}_effects", figures.alpha_effects(fit), caption)]
    pages = [fit.stocks[i : i + _PANELS] for i in range(0, len(fit.stocks), _PANELS)]
    for number, stocks in enumerate(pages[:_PAGES], 1):
        caption = (
            f"{title}: each brood (points), the median curve under the stock's average conditions (solid) and "
            "replacement (dotted)."
        )
        blocks.append(Figure(f"{name}_spawner_recruit_{number}", figures.spawner_recruit(fit, stocks), caption))
    if len(pages) > _PAGES:
        blocks.append(Text(f"The figures show the first {_PANELS * _PAGES} stocks; the tables hold all of them."))
    return [
        *blocks,
        Figure(f"{name}_residuals", figures.residuals(fit), f"{title}: residuals of each brood."),
    ]


def _delta_findings(title: str, fit: DeltaFit) -> list[Text]:
    found = []
    mortality = fit.mortality().drop_duplicates(["region", "brood_year"])
    for region, mean, _, lower, upper in fit.mean_mu().itertuples(index=False):
        rows = mortality[~mortality["baseline"] & (mortality["region"] == region)]
        baseline = mortality.loc[mortality["baseline"] & (mortality["region"] == region), "brood_year"]
        against = (
            f"from their standing against the downriver stocks in {year_spans(baseline)}"
            if len(baseline) and not fit.options["shared_a"]
            else "if they were as productive as the downriver stocks"
        ) + ", once the mortality per dam (n X) is allowed for" * (fit.options["dam_mortality"] not in ("none", 0))
        found.append(
            Text(
                f"{title}: in brood years {year_spans(rows['brood_year'])}, the {region} stocks returned "
                f"{np.exp(-mean):.0%} (95% interval {np.exp(-upper):.0%} to {np.exp(-lower):.0%}) of the recruits "
                f"expected {against}. Their differential mortality mu averages {mean:.2f}."
                + " The interval includes no difference."
                * (lower < 0 < upper)
            )
        )
    return found


def _alpha_finding(title: str, fit: AlphaFit) -> Text:
    table, words = fit.tidy(), {"inverse_flow": "flow", "drift_over_flow": "ocean drift", "step": "the step"}
    terms = table[table["term"].isin(fit.terms)].dropna(subset="p_year")
    clear = [words.get(term, term) for term in terms.loc[terms["p_year"] < 0.05, "term"]]
    spread = fit.by_year()["residual_mortality"].std()
    said = f"{title}: after passage and the terms of alpha, yearly mortality still varies with SD {spread:.2f}."
    if clear:
        return Text(f"{said} With each year counted once, mortality is associated with {listing(clear)}.")
    return Text(said + " With each year counted once, no term of alpha is clearly different from 0." * (len(terms) > 0))


def _add_tables(report: Report, fits: Fits) -> None:
    estimates = stack({name: fit.tidy() for name, fit in fits.items()})
    columns = ["model", "term", "estimate", "se", "estimate_year", "se_year", "p_year"]
    common = estimates[estimates["stock"].isna() & estimates["brood_year"].isna()]
    blocks = [
        Table(
            "estimates",
            estimates,
            "Terms common to all stocks and years; the file also has each a, b, mu and delta. se is plain least "
            "squares, and the others allow for what stocks share within a year (the _year columns of the file).",
            shown=common.filter(columns).dropna(axis=1, how="all").rename(columns=_SHARED_YEARS),
        ),
        Table("residuals", stack({n: f.data for n, f in fits.items()}), "Each brood as fitted.", printed=False),
        Table(
            "fit_checks",
            stack({n: f.sanity() for n, f in fits.items()}),
            "The checks of each fit.",
            printed=False,
        ),
    ]
    if alpha := {name: fit.by_year() for name, fit in fits.items() if isinstance(fit, AlphaFit)}:
        blocks.append(Table("alpha", stack(alpha), "Alpha and residual mortality by brood year.", printed=False))
    if delta := {name: fit.mortality() for name, fit in fits.items() if isinstance(fit, DeltaFit)}:
        blocks.append(Table("total_mortality", stack(delta), "Total mortality m = mu + n X.", printed=False))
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
    rows, untested = [], []
    for name, fit in fits.items():
        if test := fit.shared_variation():
            table = fit.tidy().query("term not in ('a', 'b', 'delta')")
            ratio = (table["se_year"] / table["se"]).median()
            rows.append({"model": name, **vars(test), "correlation": test.correlation, "se_ratio": ratio})
        else:
            untested.append(name)
    blocks: list[Block] = [
        Text(
            "Plain standard errors take each stock's error as its own. The F test asks whether upriver stocks "
            "also share a yearly shock that the model leaves out. A yearly mu absorbs such shocks, so a Delta "
            "fit is tested in its other years."
        )
    ]
    if rows:
        caption = "Shared shocks in log units. se_ratio is the typical se_year over the plain se."
        blocks.append(Table("shared_variation", pd.DataFrame(rows), caption))
    if untested:
        blocks.append(Text(f"{listing(untested)}: no test is possible, for want of years or stocks to measure it in."))
    report.add(Part.ROBUSTNESS, "Variation that the stocks share", *blocks)


def add_coverage(report: Report, coverage: Mapping[str, pd.DataFrame], skipped: list[str]) -> None:
    blocks: list[Block] = []
    if coverage:
        table, (low, high) = stack(coverage), _COVERAGE
        blocks += [
            Text(
                "Each Delta fit was taken as the truth, new histories were simulated from it, with spawners "
                "descending from earlier recruits, and the model was fitted again. These simulations have "
                "independent errors and exact counts; with real data, coverage can be lower."
            ),
            Table(
                "interval_coverage",
                table,
                "Bias, and the share of 95% intervals that held the truth (simulated).",
            ),
        ]
        for row in table[~table["coverage"].between(low, high)].itertuples():
            said = (
                f"Fit '{row.model}': in simulations the 95% intervals of {row.term} held the truth "
                f"{row.coverage:.1%} of the time (Monte Carlo SE {row.mc_se:.1%}), with a bias of {row.bias:+.2f}. "
                f"They are too {'narrow' if row.coverage < low else 'wide'}."
            )
            blocks.append(Alert(said))
            report.limits.append(said)
    if skipped:
        blocks.append(Text(f"Coverage was not simulated for {listing(skipped)}. Set coverage_runs to have it."))
    report.add(Part.ROBUSTNESS, "Do the intervals hold the truth?", *blocks)
