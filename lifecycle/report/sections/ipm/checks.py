"""Convergence, predictive checks and the comparison of models."""

from dataclasses import asdict

import pandas as pd

from lifecycle.findings.ipm import LooRanking, judge_ranking, misfits
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.checks import HISTORIES, IpmChecks
from lifecycle.models.ipm.compare import PARETO_LIMIT, comparison_cautions
from lifecycle.plots import ipm_checks as figures
from lifecycle.report.document import Alert, Block, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.ipm.analysis import IpmAnalysis, finding, headed


def add_convergence(report: Report, analysis: IpmAnalysis) -> None:
    fits = analysis.by_errors
    report.findings[:0] = [Alert(f"{fit.name}: {fit.diagnostics}") for fit in fits if not fit.converged]
    table = pd.DataFrame({"model": f.name, "converged": f.converged} | asdict(f.diagnostics) for f in fits)
    caption = (
        "The largest R-hat and smallest bulk effective sample size (ESS) over every parameter and yearly "
        "estimate. An extension is a further round, longer or with smaller steps, that replaced a failed one."
    )
    shown = headed(table.drop(columns=["highest_rhat", "draws"]))
    report.add_appendix(Part.ROBUSTNESS, "Convergence of the chains", Table("ipm_diagnostics", table, caption, shown))


def add_predictive_checks(report: Report, fit: IpmFit, checks: IpmChecks, seed: int) -> None:
    table, histories = checks
    verdict: Text | Alert = Text(
        "Every feature of the data that was checked lies within the central 95% of the fitted model's histories."
    )
    if missed := misfits(table):
        verdict = Alert(f"The fitted integrated population model does not reproduce: {'; '.join(missed)}.")
        report.limit([verdict.text], Topic.YIELD)
    blocks: list[Block] = [
        Figure(
            "ipm_prior_posterior",
            figures.prior_posterior_figure(fit, seed),
            "Priors and posteriors. Where a posterior ends with its prior, the prior sets that limit.",
        ),
        Text(
            f"{HISTORIES:,} histories of the stock were simulated from the priors, and as many from the "
            "posterior, with new process errors and the observed harvest rates, covariates and sample sizes. "
            "Vague priors give far wider and wilder histories than the real one; the posterior should not."
        ),
        Table(
            "ipm_predictive_checks",
            table,
            "Features of the data and of the simulated histories, and the share of histories above the data.",
            headed(table.rename(columns={"p": "share_above"})),
        ),
        Figure(
            "ipm_predictive",
            figures.predictive_figure(fit, histories),
            "Counts (points), and the median and 95% interval of simulated counts. The band is cut off at a "
            "factor of 10,000 from the data.",
        ),
    ]
    if len(fit.posterior.data.ages) > 1:
        caption = "Ages in the run: median and 95% interval, and the samples. Larger points are larger samples."
        blocks.append(Figure("ipm_ages", figures.ages_figure(fit), caption))
    report.add(Part.ROBUSTNESS, "Priors and predictive checks", verdict)
    report.add_appendix(Part.ROBUSTNESS, "Priors and predictive checks", *blocks)


def ranking_in_words(ranking: LooRanking, models: int) -> str:
    text = f"Of {models} models, leave-one-out cross-validation favours {ranking.best}."
    if ranking.tied:
        text = (
            f"Leave-one-out cross-validation does not single out one of the {models} models: "
            f"{ranking.tied + 1} are within two standard errors of the best score."
        )
    return text if ranking.reliable else f"{text} High Pareto k values make the ranking unreliable."


def add_comparison(report: Report, fits: list[IpmFit], table: pd.DataFrame, pointwise: pd.DataFrame) -> None:
    report.findings.append(finding(ranking_in_words(judge_ranking(table), len(table)), *fits))
    names = {"looic": "LOOIC", "looic_se": "SE", "looic_difference": "difference"}
    names |= {"difference_se": "SE of difference", "high_k": f"k above {PARETO_LIMIT}", "max_k": "largest k"}
    shown = table[["model", *names, "converged"]].round(1).rename(columns=names)
    data = fits[0].posterior.data
    report.add(
        Part.ROBUSTNESS,
        "Comparison of curves and covariates",
        Text(
            f"Each of {data.counted.sum()} escapement counts and {data.aged.sum()} age samples is left out "
            "in turn, by Pareto-smoothed importance sampling. LOOIC is "
            "−2 times the expected log predictive density: smaller is better. Differences are from the best "
            "model, with the standard error (SE) of the paired differences."
        ),
        *(Alert(text) for text in comparison_cautions(table)),
        Table("ipm_loo", table, "Leave-one-out comparison, best first.", shown),
        Table("ipm_loo_pointwise", pointwise, "Each observation's score and Pareto k.", printed=False),
    )
