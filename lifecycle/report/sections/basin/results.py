"""The basin model's findings, tables and figures."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from lifecycle.errors import Overturning, year_spans
from lifecycle.findings.basin import BasinFindings, sensitivity_table
from lifecycle.findings.basin_outside import Comparison, Outside, OutsideKind
from lifecycle.findings.unexplained import basin_lines
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.posterior import mu_assumption
from lifecycle.plots import basin as plots
from lifecycle.report.document import Alert, Block, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.basin import wording
from lifecycle.report.sections.basin.methods import HEADING
from lifecycle.report.sections.ipm.analysis import headed
from lifecycle.report.sections.opening import basin as opening

_CHECKS = (
    "Each history runs every stock forward from its first count, with new process errors, ages and samples. Those "
    "from the fit keep its curves and its yearly effects; those from the priors draw these too. Both keep the fitted "
    "hatchery shares and rates of removal, and start at the fitted share of each stock's capacity. p is the share "
    "of histories above the real value, and is a misfit within 0.005 of 0 or 1. The priors may "
    "allow more variation than there is."
)
_REFITS = (
    "A baseline or a natural difference only moves mu, so those cases follow exactly from the fit's draws. The other "
    "assumption and each stock left out are short refits, used if their level of mu has an R-hat under 1.05 and an "
    "effective sample size of 100. The Monte Carlo error is that of the median."
)
_OUTSIDE = (
    "Each row covers the broods that both series have, and p allows for autocorrelation. The least-squares fits use "
    "the same counts, so they are no independent check. A published series is −ln(1 − total extra mortality), which "
    "leaves out the losses in passage that mu holds. SARs are set beside the year effect, and beside the year effect "
    "less mu, which is what upriver fish met."
)


@dataclass(frozen=True, eq=False)
class BasinAnalysis:
    fit: BasinFit
    others: Sequence[BasinFit]  # of other curves
    judged: BasinFindings | None  # None unless `fit` has converged
    outside: Sequence[Outside]
    comparisons: Sequence[Comparison]


def add_findings(report: Report, analysis: BasinAnalysis, units: Mapping[str, str], tested: Collection[str]) -> None:
    """`tested` are the covariates that have their finding among the tests against releases."""
    fit, judged = analysis.fit, analysis.judged
    differing = [one for one in analysis.comparisons if one.differs]
    contrasts = [(one, report.origins[f"contrast {one.name}"]) for one in differing]
    published = [one for one in analysis.comparisons if one.kind == OutsideKind.PUBLISHED]
    report.gaps += basin_lines(fit, judged, contrasts, published)
    _add_limits(report, analysis)
    if judged is None:
        report.findings.append(Alert(f"The basin model gives no finding. {fit.diagnostics}"))
        return
    levels = [wording.level(region, bool(fit.model.baseline)) for region in judged.regions]
    no_mu = (
        f"The basin model was fitted to {len(fit.data.stocks)} stocks. It has no mu, which needs both upriver and "
        "downriver stocks."
    )
    report.find(Topic.UNEXPLAINED, Text(" ".join([*levels, mu_assumption(fit.model)]) if levels else no_mu))
    if differing:
        report.find(Topic.UNEXPLAINED, Text(wording.beside_tags(differing)))
    effects = [effect for effect in judged.effects if effect.name not in tested]
    if effects:
        answer = opening.of_covariates(effects, units, bool(judged.misfits))
        report.answers.append(answer)
        report.find(answer.question, *(Text(wording.effect(one, units.get(one.name, ""))) for one in effects))


def _add_limits(report: Report, analysis: BasinAnalysis) -> None:
    fit, assumption = analysis.fit, mu_assumption(analysis.fit.model)
    for text in fit.caveats():
        if text == assumption:
            report.limit([Overturning(text)], Topic.UNEXPLAINED, of="Basin model")
        elif text not in fit.data.notes:
            report.limit([text], Topic.ACTIONS, Topic.UNEXPLAINED, of="Basin model")
    for other in analysis.others:
        if not other.converged:
            report.limit([str(other.diagnostics)], Topic.ACTIONS, of=f"Basin model, {other.name}")


def add_results(report: Report, analysis: BasinAnalysis, table_name: str) -> None:
    fit, comparisons = analysis.fit, analysis.comparisons
    caption = "The basin model by brood year, with 95% intervals."
    compared = {(one.name, one.kind) for one in comparisons}
    overlaid = [one for one in analysis.outside if (one.name, one.kind) in compared]
    if overlaid:
        caption += " Thin lines are the series that it is compared with; ln SARs are moved to the year effect's mean."
    if any(one.kind == OutsideKind.CONTRAST for one in overlaid):
        caption += " Tagged fish cover only smolt to adult, so their level need not be that of mu."
    states = fit.states().query("quantity != 'natural_spawners'")
    years = (
        partial(plots.years, states, overlaid) if overlaid else partial(plots.figure_of, "years", states, fit.converged)
    )
    checked = f"{fit.diagnostics} {wording.checks(fit.predictive_checks())}"
    report.add(Part.RESULTS, HEADING, Text(checked) if fit.converged else Alert(str(fit.diagnostics)))
    _add_estimates(report, fit, analysis.others, table_name)
    if comparisons:
        _add_comparisons(report, comparisons, analysis.outside)
    if analysis.judged and analysis.judged.regions:
        _add_sensitivity(report, analysis, analysis.judged)
    report.add_support(Part.RESULTS, HEADING, Figure("basin_years", years, caption))
    _add_checks(report, fit)


def _posterior(fit: BasinFit) -> pd.DataFrame:
    states = fit.states().query("quantity != 'natural_spawners'")
    parts = [fit.tidy().drop(columns="estimate"), states.rename(columns={"quantity": "term", "year": "brood_year"})]
    return _marked(pd.concat(parts, ignore_index=True).astype({"brood_year": "Int64"}), fit.converged)


def _marked(table: pd.DataFrame, converged: bool) -> pd.DataFrame:
    """A file may be read without the report, so it says if its figures are not to be quoted."""
    return table if converged else table.assign(converged=False)


def _add_estimates(report: Report, fit: BasinFit, others: Sequence[BasinFit], table_name: str) -> None:
    states, caption = fit.states(), "The file also has each stock's curve and each brood year's effects."
    spawners = states["quantity"] == "natural_spawners"
    by_year = states.loc[spawners, ["stock", "year", "median", "lower", "upper", "ess", "rhat"]].astype({"year": int})
    by_year = _marked(by_year, fit.converged)
    verdicts = pd.DataFrame(
        vars(one.diagnostics) | {"converged": one.converged, "curve": one.model.curve} for one in (fit, *others)
    )
    terms = headed(fit.tidy().drop(columns="estimate"))
    stocks = partial(plots.figure_of, "stocks", states[~spawners], fit.converged)
    blocks: list[Block] = [
        Table(table_name, _posterior(fit), f"The basin-wide terms: {fit.name}. {caption}", terms),
        Figure("basin_stocks", stocks, "Each stock's curve, with 95% intervals."),
        Table("basin_spawners", by_year, "Natural-origin spawners by stock and year.", printed=False),
        Table("basin_diagnostics", verdicts, "The worst R-hat and effective sample size of each fit.", printed=False),
    ]
    for other in others:
        name = f"basin_posterior_{other.model.curve.replace('-', '_')}"
        blocks.append(Table(name, _posterior(other), f"{other.name}. {other.diagnostics}", printed=False))
    report.add_appendix(Part.RESULTS, HEADING, *blocks)


def _add_comparisons(report: Report, comparisons: Sequence[Comparison], outside: Sequence[Outside]) -> None:
    table = pd.DataFrame(
        vars(one) | {"kind": str(one.kind), "years": year_spans(one.years), "broods": len(one.years)}
        for one in comparisons
    )
    table = table.assign(beside=[_ours(one) for one in comparisons])
    titles = {"name": "Series", "kind": "Kind", "beside": "Beside", "years": "Broods", "mean": "Its mean"}
    titles |= {"basin": "Mean mu", "r": "r", "r_detrended": "r, detrended", "p_detrended": "p"}
    yearly = pd.concat(
        pd.DataFrame({"name": one.name, "kind": str(one.kind), "brood_year": one.values.index, "value": one.values})
        for one in outside
    )
    report.add_support(
        Part.RESULTS, HEADING, Text(f"{wording.beside(comparisons)} Correlations are of detrended series.")
    )
    report.add_appendix(
        Part.RESULTS,
        HEADING,
        Text(_OUTSIDE),
        Table(
            "basin_comparison",
            table,
            "The basin model beside other estimates.",
            table[list(titles)].rename(columns=titles),
        ),
        Table("basin_compared_series", yearly, "The series that the basin model is compared with.", printed=False),
    )


def _ours(one: Comparison) -> str:
    if one.kind != OutsideKind.SAR:
        return f"{one.region} mu"
    return f"year effect less {one.region} mu" if one.region else "year effect"


def _add_sensitivity(report: Report, analysis: BasinAnalysis, judged: BasinFindings) -> None:
    cases = sensitivity_table(analysis.fit, analysis.others)
    said = [wording.sensitivity(found, cases[cases["region"] == found.region]) for found in judged.regions]
    report.add(Part.RESULTS, HEADING, *map(Text, said))
    shown = cases.drop(columns=["kind", "usable"] if len(judged.regions) > 1 else ["kind", "usable", "region"])
    shown = headed(shown.rename(columns={"mc_se": "Monte Carlo error"}))
    caption = "The level of mu in each case, with its 95% interval."
    report.add_appendix(
        Part.RESULTS,
        HEADING,
        Text(_REFITS),
        Figure("basin_sensitivity", partial(plots.sensitivity, cases), caption),
        Table("basin_sensitivity", cases, caption, shown if cases["note"].any() else shown.drop(columns="note")),
    )


def _add_checks(report: Report, fit: BasinFit) -> None:
    table, figure = (
        fit.predictive_checks(),
        partial(plots.figure_of, "predictive", fit.predictive.yearly, fit.converged),
    )
    shown = headed(table.assign(ok=table["ok"].map({True: "", False: "misfit"})).rename(columns={"ok": "verdict"}))
    caption = "The geometric mean of each region's counts (dots), and the middle 95% of simulated histories."
    report.add_appendix(
        Part.RESULTS,
        HEADING,
        Text(_CHECKS),
        Figure("basin_predictive", figure, caption),
        Table("basin_predictive_checks", table, "Features of the real data, and of simulated histories.", shown),
    )


def add_extra_mortality(report: Report, table: pd.DataFrame, passage: str, converged: bool) -> None:
    caption = (
        f"Extra mortality from the draws of mu and the passage model {passage}, with 95% intervals. Total mortality is "
        "taken to be mu, so any loss at dams that downriver stocks also pass is not in it."
    )
    listed = _marked(table.drop(columns=["stock", "baseline"]), converged)
    report.add_appendix(
        Part.RESULTS,
        HEADING,
        Figure("basin_extra_mortality", partial(plots.figure_of, "extra mortality", table, converged), caption),
        Table("basin_extra_mortality", listed, caption, printed=False),
    )
