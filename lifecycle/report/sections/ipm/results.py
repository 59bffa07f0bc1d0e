"""Estimates, covariate effects, reference points and process errors."""

import pandas as pd

from lifecycle.errors import listing
from lifecycle.findings.ipm import EffectFinding, Evidence, YieldVerdict, judge_effects, judge_yield
from lifecycle.models.curves.reference import LABELS
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.posterior import rounded
from lifecycle.plots import ipm as figures
from lifecycle.report.document import Alert, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.ipm.analysis import IpmAnalysis, errors_in_words, estimate, finding, headed
from lifecycle.report.sections.ipm.methods import TITLE
from lifecycle.report.sections.opening import ipm as opening


def add_estimates(report: Report, analysis: IpmAnalysis) -> None:
    fit, table = analysis.fit, analysis.fit.tidy().drop(columns="estimate")
    rows = table.set_index("term")
    text = f"The integrated population model of {analysis.stock} ({fit.name}) puts productivity (alpha) at "
    text += estimate(rows.loc["alpha"], "recruits per spawner")
    if "K" in rows.index:
        text += f" and the unfished equilibrium (K) at {estimate(rows.loc['K'], 'fish')}"
    text += "."
    if weak := fit.weakly_identified:
        text += f" The data say little about {listing(weak)}, so the priors matter."
    report.find(Topic.YIELD, finding(text, fit))
    report.findings += [Alert(warning) for warning in fit.posterior.data.warnings]
    others = []
    for other in analysis.by_errors[1:]:
        name, parameters = f"posterior_{other.posterior.model.errors}", other.tidy().drop(columns="estimate")
        others.append(Table(name, parameters, f"Parameters: {other.name}.", printed=False))
    shown = headed(table[table["term"] != "ln_alpha"])
    report.add(
        Part.RESULTS,
        TITLE,
        (Text if fit.converged else Alert)(str(fit.diagnostics)),
        Table("posterior", table, f"Parameters: {fit.name}. ESS is the bulk effective sample size.", shown),
        *others,
        Figure("ipm_run", figures.run_figure(fit), "The run before harvest: median and 95% interval."),
        Figure(
            "ipm_curve",
            figures.curve_figure(fit),
            "Spawners and their recruits, with 95% intervals, and the curve with any covariates at their means.",
        ),
        Figure(
            "ipm_productivity",
            figures.productivity_figure(fit),
            "Posterior distributions, with medians and 95% intervals. The last bar holds all larger values.",
        ),
        Table("ipm_states", fit.states(), "Run, spawners, harvest rate, recruits and errors by year.", printed=False),
    )


def _percent(row: pd.Series) -> str:
    # A limit just below 0 must keep its sign.
    values = row[["percent_median", "percent_lower", "percent_upper"]]
    return "{} ({} to {})".format(*(f"{value:+.{int(abs(value) < 1)}f}%" for value in values))


def effect_in_words(effect: EffectFinding, effects: pd.DataFrame, unit: str) -> str:
    rows = effects[effects["term"] == effect.name]
    step = f"{rounded(rows['sd'].iloc[0], 3)} {unit}".rstrip()
    sizes = listing(f"{_percent(row)} with {errors_in_words(row['errors'])}" for _, row in rows.iterrows())
    sizes = sizes.replace("(", "(95% interval ", 1)
    marginal = listing(map(errors_in_words, effect.marginal_under))
    verdict = {
        Evidence.CLEAR: "",
        Evidence.MARGINAL: f" With {marginal} the 95% interval ends almost at zero.",
        Evidence.DEPENDS_ON_ERRORS: " Whether the 95% interval excludes zero depends on the error model.",
        Evidence.REVERSED_BY_ERRORS: " Its direction depends on the error model.",
        Evidence.UNCLEAR: f" {'Each' if len(rows) > 1 else 'The'} 95% interval includes no change.",
    }[effect.evidence]
    return f"A rise of one SD in {effect.name} ({step}) goes with a change in recruits of {sizes}.{verdict}"


def add_effects(report: Report, analysis: IpmAnalysis) -> None:
    fits, table = analysis.by_errors, analysis.effects
    answer = opening.of_effects(table, analysis.units, all(fit.converged for fit in fits))
    report.answers.append(answer)
    for effect in judge_effects(table):
        report.find(
            answer.question, finding(effect_in_words(effect, table, analysis.units.get(effect.name, "")), *fits)
        )
    shown = headed(table[["term", "lag", "errors", "median", "lower", "upper"]])
    shown["errors"] = table["errors"].map(errors_in_words)
    shown["change in recruits"] = table.apply(_percent, axis=1)
    shown["chance below 0"] = table["probability_negative"]
    report.add(
        Part.RESULTS,
        "Covariate effects",
        Table("ipm_effects", table, "Change in ln recruits for a rise of one SD, and as a percentage.", shown),
        Figure(
            "ipm_effects",
            figures.effects_figure(fits, analysis.units),
            "Each covariate by brood year, and the posterior distribution of its effect.",
        ),
    )


def yield_in_words(verdict: YieldVerdict, points: pd.DataFrame, weak: list[str]) -> str:
    s_msy, u_msy = points.loc["s_msy"], points.loc["u_msy"]
    barren = f"In {s_msy['undefined_share']:.0%} of draws the stock cannot replace itself"
    if verdict in (YieldVerdict.NONE, YieldVerdict.MOST_DRAWS_HAVE_NONE):
        return f"{barren}, so no maximum sustained yield (MSY) is given."
    text = (
        f"Maximum sustained yield (MSY) comes at {estimate(s_msy, 'spawners')} and a harvest rate of {estimate(u_msy)}."
    )
    if "K" in weak:
        text += " The data show little density dependence, so that escapement comes largely from the prior."
    return text if verdict is YieldVerdict.FOUND else f"{text} {barren}; they count as 0."


def add_reference_points(report: Report, fit: IpmFit) -> None:
    points = fit.reference_points()
    rows = points.set_index("quantity")
    verdict = judge_yield(rows.loc["s_msy"])
    report.find(Topic.YIELD, finding(yield_in_words(verdict, rows, fit.weakly_identified), fit))
    report.answers.append(opening.of_yield(rows, fit.weakly_identified, fit.converged))
    if verdict is YieldVerdict.NONE:
        return
    yields, rates = fit.yield_profiles(), fit.overfishing_profile()
    report.add(
        Part.RESULTS,
        "Yield and overfishing",
        Table(
            "ipm_reference_points",
            points,
            "Reference points of the median curve (no lognormal correction), with any covariates at their "
            "means. U_MSY is a harvest rate; the rest are fish. S_gen is the escapement that rebuilds to "
            "S_MSY in one generation. Draws with alpha of 1 or less (the undefined share) count as 0.",
            headed(points.drop(columns="note").assign(quantity=points["quantity"].map(LABELS))),
        ),
        Figure(
            "ipm_profiles",
            figures.profiles_figure(fit, yields, rates),
            "Left: the chance that an escapement sustains a share of MSY. Middle: the chance that it falls "
            "short through overfishing. Right: the chance that a harvest rate is above each limit; beyond "
            "1 − 1/alpha the stock dies out. Ticks mark the estimates for past years.",
        ),
        Table("ipm_yield_profiles", yields, "Yield and overfishing profiles, by spawners.", printed=False),
        Table("ipm_overfishing_profile", rates, "Overfishing profile, by harvest rate.", printed=False),
    )


def add_errors(report: Report, fit: IpmFit) -> None:
    caption = "Productivity that neither density nor any covariate explains: median and 95% interval."
    report.add(Part.RESULTS, "Process errors", Figure("ipm_errors", figures.errors_figure(fit), caption))


def add_survival(
    report: Report, fit: IpmFit, table: pd.DataFrame, survival: pd.Series, name: str, lag: int, unit: str
) -> None:
    text = (
        f"Over {len(survival)} broods, the correlation of the process errors with {name} in brood year "
        f"{lag:+d} is {estimate(table.iloc[0])}."
    )
    if table["median"].notna().all():
        text += f" With a linear trend removed from both, it is {estimate(table.iloc[1])}."
    text += (
        " These intervals show only the uncertainty in the process errors. They are not a test: two "
        "unrelated series that change slowly often correlate by chance."
    )
    report.add(
        Part.RESULTS,
        f"Process errors and {name}",
        Text(text),
        Table("ipm_survival", table, f"Pearson correlation of the process errors with {name}.", headed(table)),
        Figure(
            "ipm_survival",
            figures.survival_figure(fit, survival, figures.wrapped(name, unit, 80)),
            f"Each brood's process error, with its 95% interval, against {name}.",
        ),
    )
