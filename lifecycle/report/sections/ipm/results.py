"""Estimates, covariate effects, reference points and process errors."""

import numpy as np
import pandas as pd

from lifecycle.errors import listing
from lifecycle.models.curves.reference import LABELS
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.diagnostics import weakly_identified
from lifecycle.models.ipm.posterior import rounded
from lifecycle.models.ipm.survival import correlate_errors
from lifecycle.plots import ipm as figures
from lifecycle.report.document import Alert, Block, Figure, Part, Report, Table, Text
from lifecycle.report.sections.ipm.analysis import Analysis, errors_of, estimate, finding, headed
from lifecycle.report.sections.ipm.methods import TITLE


def add_estimates(report: Report, analysis: Analysis) -> None:
    fit, table = analysis.fit, analysis.fit.tidy()
    rows = table.set_index("term")
    text = f"The integrated population model of {analysis.stock} ({fit.name}) puts productivity (alpha) at "
    text += estimate(rows.loc["alpha"], "recruits per spawner")
    if "K" in rows.index:
        text += f" and the unfished equilibrium (K) at {estimate(rows.loc['K'], 'fish')}"
    text += "."
    if weak := weakly_identified(table, fit.posterior.model):
        text += f" The data say little about {listing(weak)}, so the priors matter."
    report.findings.append(finding(text, fit))
    report.findings += [Alert(warning) for warning in fit.posterior.data.warnings]
    others = [
        Table(
            f"posterior_{other.posterior.model.errors}",
            other.tidy(),
            f"Parameters: {other.name}.",
            printed=False,
        )
        for other in analysis.by_errors[1:]
    ]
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
        Table(
            "ipm_states",
            fit.states(),
            "Run, spawners, harvest rate, recruits and errors by year.",
            printed=False,
        ),
    )


def _percent(row: pd.Series) -> str:
    # A limit just below 0 must keep its sign.
    values = row[["percent_median", "percent_lower", "percent_upper"]]
    return "{} ({} to {})".format(*(f"{value:+.{int(abs(value) < 1)}f}%" for value in values))


def _effect_in_words(name: str, rows: pd.DataFrame, unit: str) -> str:
    step = f"{rounded(rows['sd'].iloc[0], 3)} {unit}".rstrip()
    sizes = listing(f"{_percent(row)} with {row['errors']}" for _, row in rows.iterrows())
    sizes = sizes.replace("(", "(95% interval ", 1)
    clear = (rows["lower"] > 0) | (rows["upper"] < 0)
    # So near the edge that another seed could put zero on the other side.
    marginal = ((rows["probability_negative"] - 0.5).abs() - 0.475).abs() < 0.007
    if marginal.any():
        verdict = f" With {listing(rows.loc[marginal, 'errors'])} the 95% interval ends almost at zero."
    elif clear.all():
        verdict = ""
    elif clear.any():
        verdict = " Whether the 95% interval excludes zero depends on the error model."
    else:
        verdict = f" {'Each' if len(rows) > 1 else 'The'} 95% interval includes no change."
    return f"A rise of one SD in {name} ({step}) goes with a change in recruits of {sizes}.{verdict}"


def add_effects(report: Report, analysis: Analysis) -> None:
    fits, names = analysis.by_errors, analysis.fit.posterior.data.covariates.names
    table = pd.concat(fit.effects().assign(errors=errors_of(fit), converged=fit.converged) for fit in fits)
    table = table.sort_index(kind="stable").reset_index(drop=True)
    largest_first = sorted(names, key=lambda name: -abs(table.loc[table["term"] == name, "median"].iloc[0]))
    report.findings += [
        finding(_effect_in_words(name, table[table["term"] == name], analysis.units.get(name, "")), *fits)
        for name in largest_first
    ]
    shown = headed(table[["term", "lag", "errors", "median", "lower", "upper"]]).assign(
        **{
            "change in recruits": table.apply(_percent, axis=1),
            "chance below 0": table["probability_negative"],
        }
    )
    table["errors"] = np.tile([fit.posterior.model.errors for fit in fits], len(names))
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


def add_reference_points(report: Report, fit: IpmFit) -> None:
    heading, points = "Yield and overfishing", fit.reference_points()
    rows = points.set_index("quantity")
    undefined = rows.loc["s_msy", "undefined_share"]
    if undefined == 1:
        report.add(Part.RESULTS, heading, Alert("Alpha is 1 or less in every draw: there is no sustained yield."))
        return
    text = (
        f"Maximum sustained yield (MSY) comes at {estimate(rows.loc['s_msy'], 'spawners')} and a harvest "
        f"rate of {estimate(rows.loc['u_msy'])}."
    )
    if "K" in weakly_identified(fit.tidy(), fit.posterior.model):
        text += " The data show little density dependence, so that escapement comes largely from the prior."
    if undefined >= 0.005:
        text += f" That leaves out the {undefined:.0%} of draws in which the stock cannot replace itself."
    report.findings.append(finding(text, fit))
    yields, rates = fit.yield_profiles(), fit.overfishing_profile()
    blocks: list[Block] = [
        Table(
            "ipm_reference_points",
            points,
            "Reference points of the median curve (no lognormal correction), with any covariates at their "
            "means. U_MSY is a harvest rate; the rest are fish. S_gen is the escapement that rebuilds to "
            "S_MSY in one generation. A point is undefined in draws where alpha is 1 or less.",
            headed(points.assign(quantity=points["quantity"].map(LABELS))),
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
    ]
    report.add(Part.RESULTS, heading, *blocks)


def add_errors(report: Report, fit: IpmFit) -> None:
    caption = "Productivity that neither density nor any covariate explains: median and 95% interval."
    report.add(Part.RESULTS, "Process errors", Figure("ipm_errors", figures.errors_figure(fit), caption))


def add_survival(report: Report, fit: IpmFit, survival: pd.Series, name: str, lag: int, unit: str) -> None:
    table = correlate_errors(fit.posterior, survival)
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
