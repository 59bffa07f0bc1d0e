"""One stock's fitted curves: their ranking, estimates, averages and reference points."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.models.curves import CurveFit
from lifecycle.models.curves.candidate import MODELS
from lifecycle.plots import curves as figures
from lifecycle.report.document import Block, Bullets, Equation, Figure, Part, Report, Table, Text
from lifecycle.report.sections.curves.findings import findings
from lifecycle.report.sections.curves.results import (
    CurveResults,
    numbers,
    once,
    short_name,
    spans,
    stacked,
    term_labels,
)

_SHOWN_MODELS = 10


def add_fits(
    report: Report, results: CurveResults, scenarios: Sequence[Mapping[str, float]], lags: Mapping[str, int]
) -> None:
    heading, best = results.heading, results.fits.best
    for reason, rows in best.excluded.groupby("reason"):
        report.exclude(heading.title, best.stock, rows.iloc[:, 0], str(reason))
    report.findings += findings(results)
    report.add(Part.DATA, heading.title, *_data(results, lags))
    blocks = [*_curves(results), *_ranking(results), *_estimates(results), *_averages(results, scenarios)]
    report.add(Part.RESULTS, heading.title, *blocks, *_reference_points(results))


def _data(results: CurveResults, lags: Mapping[str, int]) -> list[Block]:
    heading, rows = results.heading, results.fits.best.fitted()
    when = f", {year_spans(rows['brood_year'])}" if "brood_year" in rows else ""
    low, high = numbers([rows["spawners"].min(), rows["spawners"].max()])
    text = (
        f"Every model was fitted to the same {len(rows)} broods{when}. Spawners ran from {low} to {high} "
        f"({heading.unit}), and recruits are {heading.recruits}."
    )
    covariates = {name: values for fit in results.fits.fits for name, values in fit.covariates().items()}
    fitted = Table(heading.file("fitted"), rows, "The fitted broods, with the best model's values.", printed=False)
    if not covariates:
        return [Text(text), fitted]
    table = pd.DataFrame(
        [(name, lags.get(name, 0), v.mean(), v.std(), v.min(), v.max()) for name, v in covariates.items()],
        columns=["covariate", "lag", "mean", "sd", "lowest", "highest"],
    )
    shown = table.assign(**{name: numbers(table[name]) for name in table.columns[2:]})
    shown.columns = ["Covariate", "Lag (years)", "Mean", "SD", "Lowest", "Highest"]
    caption = "Covariates over the fitted broods, in their own units. Brood t takes the value of year t + lag."
    return [Text(text), fitted, Table(heading.file("covariates"), table, caption, shown)]


def _curves(results: CurveResults) -> list[Block]:
    heading, leaders = results.heading, results.leaders
    figure = figures.curve_figure(leaders, unit=heading.unit, recruits=heading.recruits, seed=results.seed)
    means = ", with covariates at their means" * any(fit.candidate.covariates for fit in leaders)
    caption = (
        f"Left: broods and the median curves{means}; the band is the 95% interval of the "
        f"{short_name(leaders[0])} curve. Right: that fit's residuals."
    )
    blocks: list[Block] = [Figure(heading.file("fit"), figure, caption)]
    for fit in leaders:
        if fit.candidate.process == "random-walk":
            walk = fit.productivity_by_year()
            caption = f"{fit.candidate.label}: smoothed productivity against the latest. "
            caption += "The 95% band takes the curve's other terms as known."
            blocks.append(Figure(heading.file(f"walk_{fit.candidate.model}"), figures.walk_figure(walk), caption))
            name = heading.file(f"productivity_by_year_{fit.candidate.model}")
            blocks.append(Table(name, walk, "The smoothed productivity of each brood.", printed=False))
    return blocks


def _ranking(results: CurveResults) -> list[Block]:
    table, criterion = results.fits.ranking(), results.fits.criterion
    columns = {
        "model": "Model",
        "parameters": "Parameters",
        "delta_aicc": "ΔAICc",
        "aicc_weight": "AICc weight",
    }
    columns |= {"delta_bic": "ΔBIC", "bic_weight": "BIC weight", "note": "Note"}
    shown = table[list(columns)].round({"aicc_weight": 3, "bic_weight": 3, "delta_aicc": 1, "delta_bic": 1})
    caption = f"Models ranked by {'AICc' if criterion == 'aicc' else 'BIC'}."
    if len(table) > _SHOWN_MODELS:
        caption += f" The first {_SHOWN_MODELS} of {len(table)} are printed."
    if results.fits.failures:
        caption += f" {len(results.fits.failures)} could not be fitted; the file gives the reasons."
    shown = shown.head(_SHOWN_MODELS).rename(columns=columns)
    return [Table(results.heading.file("ranking"), table, caption, shown, printed=len(table) > 1)]


def _with_intervals(fit: CurveFit) -> pd.DataFrame:
    """A term that all periods share is given once."""
    table, ends = fit.tidy(), fit.confint().drop(columns="estimate")
    if not fit.candidate.period_effects:
        table = table.drop_duplicates("term").assign(period="")
        ends = ends.assign(period="")
    shared = table["term"].isin(ends.loc[ends["period"] == "", "term"])
    table = table.assign(period=table["period"].mask(shared, "")).drop_duplicates(["term", "period"])
    return table.merge(ends, how="left", on=["term", "period"])


def _estimates(results: CurveResults) -> list[Block]:
    heading, leaders = results.heading, results.leaders
    table = stacked({fit.candidate.label: _with_intervals(fit) for fit in leaders}, "model")
    rows = table[table["term"] != "log_alpha"]
    names = {fit.candidate.label: short_name(fit) for fit in leaders}
    shown = pd.DataFrame({"Curve": once(rows["model"].map(names)), "Term": term_labels(rows)})
    shown["Estimate"], shown["SE"] = numbers(rows["estimate"], "undefined"), numbers(rows["se"])
    shown["95% profile interval"] = spans(rows)
    caption = (
        f"The best fit of each curve. Alpha is in {heading.recruits} per spawner, beta is per spawner, and a "
        "covariate's effect is the change in ln(recruits) for one of its units."
    )
    blocks: list[Block] = [
        Equation("\n\n".join(f"{fit.candidate.label}\n{fit.equation}" for fit in leaders)),
        Table(heading.file("estimates"), table, caption, shown),
    ]
    said: dict[str, list[str]] = {}
    for fit in leaders:
        for warning in fit.warnings:
            said.setdefault(warning, []).append(short_name(fit))
    if notes := [f"{listing(who)}: {text}" for text, who in said.items() if not text.startswith("Left out")]:
        blocks.append(Bullets(tuple(notes)))
    plain = [
        fit for fit in leaders if short_name(fit) in ("Ricker", "Beverton-Holt") and not fit.candidate.period_effects
    ]
    if plain:
        figure = figures.likelihood_figure(plain[:2], unit=heading.unit)
        caption = "Profile likelihoods. Where a line stays above the dashed 95% cutoff, the data set no limit."
        blocks.append(Figure(heading.file("likelihood"), figure, caption))
    return blocks


def _averages(results: CurveResults, scenarios: Sequence[Mapping[str, float]]) -> list[Block]:
    heading, table = results.heading, results.averaged
    among = f"the models within {results.within:g} of that curve's best" if results.within else "its models"
    blocks: list[Block] = []
    if len(results.fits.fits) > len(results.leaders):
        rows = table[table["term"] != "log_alpha"]
        shown = pd.DataFrame({"Curve": once(rows["curve"].map(MODELS)), "Term": term_labels(rows)})
        shown["Average"], shown["95% interval"] = numbers(rows["estimate"], "undefined"), spans(rows)
        shown["Weight"], shown["Note"] = rows["weight"].round(2).to_numpy(), once(rows["note"])
        caption = (
            f"Each curve's terms averaged over {among}, with intervals that include the choice of model. "
            "Weight is the share held by the models that have the term; the others count it as 0."
        )
        blocks.append(Table(heading.file("averaged"), table, caption, shown))
    if scenarios:
        table = results.fits.productivity(scenarios, within=results.within)
        given = table.columns[2 : table.columns.get_loc("alpha")]
        periods = np.where(table["period"] == "all", "", ", " + table["period"])
        shown = pd.DataFrame({"Curve": once(table["curve"].map(MODELS) + periods)}).join(table[given])
        shown["Alpha"], shown["95% interval"] = numbers(table["alpha"], "undefined"), spans(table, "alpha_")
        shown["Ratio"], shown["Ratio's interval"] = numbers(table["ratio"]), spans(table, "ratio_")
        caption = (
            f"Productivity ({heading.recruits} per spawner) at given covariate values, averaged over "
            f"{among}, and its ratio to the first row's. Other covariates are at their means."
        )
        notes = table[table["note"] != ""].assign(note=lambda rows: rows["note"].str.split("; "))
        for curve, texts in notes.explode("note").groupby("curve", sort=False)["note"]:
            caption += f" {MODELS[curve]}: {'; '.join(texts.unique())}."
        blocks.append(Table(heading.file("scenarios"), table, caption, shown))
    return blocks


def _reference_points(results: CurveResults) -> list[Block]:
    heading, table = results.heading, results.points
    rows = table[table["estimate"].notna() | ~table.duplicated(["curve", "note"])]
    rows = rows[rows["quantity"] != "s_msy_hilborn"]
    shown = pd.DataFrame({"Curve": once(rows["curve"]), "Quantity": term_labels(rows, "quantity")})
    shown["Estimate"], shown["95% interval"] = numbers(rows["estimate"]), spans(rows)
    shown["Note"] = once(rows["note"])
    caption = f"Reference points ({heading.unit}; U_MSY is a rate), based on {results.basis} recruitment"
    if results.survival is None:
        caption += ". Smolts have no sustained yield without a smolt-to-adult survival, so S_MSY is not given"
    elif heading.recruits == "smolts":
        caption += f", if {results.survival:.1%} of smolts become adults"
    blocks: list[Block] = [Table(heading.file("reference_points"), table, f"{caption}.", shown)]
    defined = set(table.loc[(table["quantity"] == "s_msy") & table["estimate"].notna(), "curve"])
    profiles = {
        label: fit.yield_profiles(seed=results.seed, **results.conditions(period))
        for label, fit, period in results.curves()
        if label in defined
    }
    if profiles:
        caption = (
            "Among the draws that have a maximum sustained yield (MSY): the chance that holding escapement "
            "at each level yields 90% of it or more, and the chance that it yields less for want of "
            "spawners."
        )
        table = stacked(profiles, "curve")
        blocks.append(Figure(heading.file("yield"), figures.yield_figure(table, heading.unit), caption))
        caption = "Yield and overfishing profiles for 70%, 80% and 90% of MSY."
        blocks.append(Table(heading.file("yield_profiles"), table, caption, printed=False))
    return blocks
