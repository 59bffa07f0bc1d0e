"""The data, the equations as fitted, the priors and the limits."""

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.ipm import Limit, limits
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.settings import FORMS
from lifecycle.report.document import Equation, Part, Report, Table, Text, Topic
from lifecycle.report.sections.ipm.analysis import IpmAnalysis, errors_in_words

TITLE = "Integrated population model"
_ERRORS = {"ar1": "phi e[t−1] + v[t]", "ma1": "v[t] + phi v[t−1]", "independent": "v[t]"}
_CAPACITY = {"beverton-holt": "(alpha − 1) / beta", "ricker": "ln(alpha) / beta"}
_LIMITS = {
    Limit.EXACT_CATCH: "Catch is taken as exact.",
    Limit.DENSITY_DEPENDENCE_ASSUMED: "The curve assumes density dependence (beta above 0), so a finite K is not "
    "evidence for it. Reference points assume that the past curve holds in future.",
    Limit.EFFECTS_ARE_ASSOCIATIONS: "Covariate effects are associations. A covariate that changes slowly cannot be "
    "told apart from other slow changes, and how much of them it is credited with depends on the error model.",
    Limit.ONE_ERROR_MODEL: "Only one error model was fitted here: set also_errors to see another.",
}


def add_data(report: Report, analysis: IpmAnalysis) -> None:
    data = analysis.fit.posterior.data
    table = pd.DataFrame({"year": data.years, "escapement": data.escapement, "catch": data.catch})
    table[[f"age_{age}" for age in data.ages]] = data.age_counts
    text = (
        f"The model covers {analysis.stock} in {year_spans(data.years)}, and estimates the recruits of brood "
        f"years {year_spans(data.brood_years)}. It has {data.counted.sum()} escapement counts and "
        f"{data.age_counts.sum():,.0f} aged fish. Years without a count: "
        f"{year_spans(data.years[~data.counted])}. Years without an age sample: "
        f"{year_spans(data.years[~data.age_counts.any(axis=1)])}. Nothing is filled in: the model estimates those "
        "years from the others."
    )
    if data.step > 1:
        text += (
            f" Every fish returns at age {data.step} and only one line is counted, so that line is fitted alone. "
            f"The errors' phi links one generation to the next, {data.step} years later."
        )
    blocks = [Table("ipm_data", table, "Escapement, catch and numbers of fish aged, as fitted.", printed=False)]
    if data.covariates.names:
        values = data.covariates.values.loc[data.brood_years].rename_axis("brood_year").reset_index()
        blocks.append(Table("ipm_covariates", values, "Covariates by brood year, after lags.", printed=False))
    report.add(Part.DATA, TITLE, Text(text), *blocks)
    for reason, years in data.left_out:
        report.exclude(TITLE, analysis.stock, years, reason)


def _equations(fits: list[IpmFit]) -> str:
    model, data = fits[0].posterior.model, fits[0].posterior.data
    effects = " + Σ effect[k] X[k, t]" if data.covariates.names else ""
    height = FORMS[model.curve].formula.format(alpha="alpha", beta="beta").replace("S", "S[t]")
    lines = [f"ln R[t] = ln({height}){effects} + e[t]"]
    lines += [f"e[t] = {_ERRORS[e]}    ({errors_in_words(e)})" for e in (fit.posterior.model.errors for fit in fits)]
    lines += [
        "v[t] ~ Normal(0, SD sigma_process)",
        "p[t] ~ Dirichlet(age_precision × mean_age)",
        "N[a, t] = R[t−a] p[a, t−a]",
        "S[t] = Σ N[a, t] − H[t]",
        "ln escapement[t] ~ Normal(ln S[t], SD sigma_observation)",
        "fish aged[t] ~ Multinomial(sample size, N[a, t] / Σ N[a, t])",
        f"ln catch[t] ~ Normal(ln H[t], SD {model.catch_sd:g})" if model.catch_sd else "catch[t] = H[t]",
    ]
    if model.curve in _CAPACITY:
        lines.append(f"K = {_CAPACITY[model.curve]}, or 0 where alpha ≤ 1")
    return "\n".join(lines)


def add_methods(report: Report, analysis: IpmAnalysis) -> None:
    data, sampler = analysis.fit.posterior.data, analysis.sampler
    covariates = (
        " Each covariate X is lagged to the brood year and scaled to mean 0 and SD 1 over the fitted broods. "
        "Its effect acts on that brood alone, and is not carried forward by phi."
    )
    report.add(
        Part.METHODS,
        TITLE,
        Text(
            "The model follows Scheuerell, Ruff, Anderson and Beamer (2021). It estimates the true "
            "spawners S and recruits R of every brood t together with the curve that links them, so that "
            "error in the counts and age samples is not mistaken for change in the stock. A brood returns "
            f"in shares p at ages a = {listing(data.ages, most=20)}; N is the run by age and H the harvest. "
            f"The process errors e start from their long-run distribution.{covariates if data.covariates.names else ''}"
        ),
    )
    report.add_appendix(
        Part.METHODS,
        TITLE,
        Equation(_equations(analysis.by_errors)),
        Table(
            "ipm_priors",
            analysis.fit.priors(),
            "Priors. inverse_beta is 1/beta, in fish; the variances are the squares of the sigmas; "
            "early_recruits are the recruits of the broods that hatched before the first count.",
        ),
        Text(
            f"The posterior was sampled by NumPyro's No-U-Turn sampler: {sampler.chains} chains of "
            f"{sampler.draws:,} draws after {sampler.warmup:,} warm-up iterations. Estimates are medians "
            "with central 95% credible intervals. The draws are in draws.nc, which ArviZ opens."
        ),
    )


def add_limits(report: Report, analysis: IpmAnalysis) -> None:
    fit = analysis.fit
    texts = [text for text in fit.caveats() if text != str(fit.diagnostics)]
    texts.append(
        "Escapement counts are taken as unbiased, the age samples as random samples of the run, and every "
        "spawner as a natural-origin fish that spawns once. Hatchery strays in the counts, or a fishery that "
        "selects by age, would bias the estimates."
    )
    texts += [_LIMITS[limit] for limit in limits(fit.posterior.model, fit.posterior.data, len(analysis.by_errors))]
    report.limit(texts, Topic.YIELD, of=TITLE)
