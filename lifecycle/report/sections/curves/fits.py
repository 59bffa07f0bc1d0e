"""One stock's fitted curves: their ranking, estimates, averages and reference points."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.curves import cautions, judge_curves
from lifecycle.models.curves.leading import LeadingCurves, short_name
from lifecycle.plots import curves as figures
from lifecycle.report.document import Block, Bullets, Equation, Figure, Part, Report, Table, Text
from lifecycle.report.sections.curves.findings import word_finding
from lifecycle.report.sections.curves.results import CURVE_LABELS, CurveHeading, numbers, once, spans, term_labels
from lifecycle.report.sections.opening import curves as opening

_SHOWN_MODELS = 10


def add_fits(report: Report, heading: CurveHeading, results: LeadingCurves, lags: Mapping[str, int]) -> None:
    best = results.fits.best
    for reason, rows in best.excluded.groupby("reason"):
        report.exclude(heading.title, best.stock, rows.iloc[:, 0], str(reason))
    found = judge_curves(results)
    answer = opening.answer(heading, results, found)
    report.answers.append(answer)
    report.find(answer.question, word_finding(heading, results, found))
    report.add(Part.DATA, heading.title, *_data(heading, results, lags))
    for add, parts in (
        (report.add, (_curves, _reference_points)),
        (report.add_appendix, (_ranking, _estimates, _averages)),
    ):
        add(Part.RESULTS, heading.title, *(block for part in parts for block in part(heading, results)))


def _data(heading: CurveHeading, results: LeadingCurves, lags: Mapping[str, int]) -> list[Block]:
    rows = results.fits.best.fitted()
    when = f", {year_spans(rows['brood_year'])}" if "brood_year" in rows else ""
    low, high = numbers([rows["spawners"].min(), rows["spawners"].max()])
    text = (
        f"Every model was fitted to the same {len(rows)} broods{when}. Spawners ran from {low} to {high} "
        f"({heading.unit}), and recruits are {heading.recruits}."
    )
    fitted = Table(heading.file("fitted"), rows, "The fitted broods, with the best model's values.", printed=False)
    if results.covariates.empty:
        return [Text(text), fitted]
    table = results.covariates.copy()
    table.insert(1, "lag", [lags.get(name, 0) for name in table["covariate"]])
    shown = table.assign(**{name: numbers(table[name]) for name in table.columns[2:]})
    shown.columns = ["Covariate", "Lag (years)", "Mean", "SD", "Lowest", "Highest"]
    caption = "Covariates over the fitted broods, in their own units. Brood t takes the value of year t + lag."
    return [Text(text), fitted, Table(heading.file("covariates"), table, caption, shown)]


def _curves(heading: CurveHeading, results: LeadingCurves) -> list[Block]:
    leaders = results.fits.leaders()
    figure = figures.curve_figure(leaders, unit=heading.unit, recruits=heading.recruits, seed=results.seed)
    means = ", with covariates at their means" if any(fit.candidate.covariates for fit in leaders) else ""
    caption = (
        f"Left: broods and the median curves{means}; the band is the 95% interval of the "
        f"{short_name(leaders[0])} curve. Right: that fit's residuals."
    )
    blocks: list[Block] = [Figure(heading.file("fit"), figure, caption)]
    for fit, walk in results.walks.items():
        caption = f"{fit.candidate.label}: smoothed productivity against the latest. "
        caption += "The 95% band takes the curve's other terms as known."
        blocks.append(Figure(heading.file(f"walk_{fit.candidate.model}"), figures.walk_figure(walk), caption))
        name = heading.file(f"productivity_by_year_{fit.candidate.model}")
        blocks.append(Table(name, walk, "The smoothed productivity of each brood.", printed=False))
    return blocks


def _ranking(heading: CurveHeading, results: LeadingCurves) -> list[Block]:
    table, criterion = results.ranking, results.fits.criterion
    columns = {"model": "Model", "parameters": "Parameters", "delta_aicc": "ΔAICc", "aicc_weight": "AICc weight"}
    columns |= {"delta_bic": "ΔBIC", "bic_weight": "BIC weight", "note": "Note"}
    shown = table[list(columns)].round({"aicc_weight": 3, "bic_weight": 3, "delta_aicc": 1, "delta_bic": 1})
    caption = f"Models ranked by {'AICc' if criterion == 'aicc' else 'BIC'}."
    if len(table) > _SHOWN_MODELS:
        caption += f" The first {_SHOWN_MODELS} of {len(table)} are printed."
    if results.fits.failures:
        caption += f" {len(results.fits.failures)} could not be fitted; the file gives the reasons."
    shown = shown.head(_SHOWN_MODELS).rename(columns=columns)
    return [Table(heading.file("ranking"), table, caption, shown, printed=len(table) > 1)]


def _estimates(heading: CurveHeading, results: LeadingCurves) -> list[Block]:
    leaders, table = results.fits.leaders(), results.estimates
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
        for warning in cautions(fit):
            said.setdefault(warning, []).append(short_name(fit))
    if notes := [f"{listing(who)}: {text}" for text, who in said.items()]:
        blocks.append(Bullets(tuple(notes)))
    bending = [fit for fit in leaders if fit.candidate.curve.capacity and fit not in results.walks]
    if plain := [fit for fit in bending if not fit.candidate.period_effects]:
        figure = figures.likelihood_figure(plain, unit=heading.unit)
        caption = "Profile likelihoods. Where a line stays above the dashed 95% cutoff, the data set no limit."
        blocks.append(Figure(heading.file("likelihood"), figure, caption))
    return blocks


def _averages(heading: CurveHeading, results: LeadingCurves) -> list[Block]:
    table = results.averaged
    among = f"the models within {results.within:g} of that curve's best" if results.within else "its models"
    blocks: list[Block] = []
    if len(results.fits.fits) > len(results.fits.leaders()):
        rows = table[table["term"] != "log_alpha"]
        shown = pd.DataFrame({"Curve": once(rows["curve"].map(CURVE_LABELS)), "Term": term_labels(rows)})
        shown["Average"], shown["95% interval"] = numbers(rows["estimate"], "undefined"), spans(rows)
        shown["Weight"], shown["Note"] = rows["weight"].round(2).to_numpy(), once(rows["note"])
        caption = (
            f"Each curve's terms averaged over {among}, with intervals that include the choice of model. "
            "Weight is the share held by the models that have the term; the others count it as 0."
        )
        blocks.append(Table(heading.file("averaged"), table, caption, shown))
    if (table := results.scenarios) is not None:
        given = table.columns[2 : table.columns.get_loc("alpha")]
        periods = np.where(table["period"] == "all", "", ", " + table["period"])
        shown = pd.DataFrame({"Curve": once(table["curve"].map(CURVE_LABELS) + periods)}).join(table[given])
        shown["Alpha"], shown["95% interval"] = numbers(table["alpha"], "undefined"), spans(table, "alpha_")
        shown["Ratio"], shown["Ratio's interval"] = numbers(table["ratio"]), spans(table, "ratio_")
        caption = (
            f"Productivity ({heading.recruits} per spawner) at given covariate values, averaged over "
            f"{among}, and its ratio to the first row's. Other covariates are at their means."
        )
        notes = table[table["note"] != ""].assign(note=lambda rows: rows["note"].str.split("; "))
        for curve, texts in notes.explode("note").groupby("curve", sort=False)["note"]:
            caption += f" {CURVE_LABELS[curve]}: {'; '.join(texts.unique())}."
        blocks.append(Table(heading.file("scenarios"), table, caption, shown))
    return blocks


def _reference_points(heading: CurveHeading, results: LeadingCurves) -> list[Block]:
    table = results.points
    rows = table[table["estimate"].notna() | ~table.duplicated(["curve", "note"])]
    rows = rows[rows["quantity"] != "s_msy_hilborn"]
    shown = pd.DataFrame({"Curve": once(rows["curve"]), "Quantity": term_labels(rows, "quantity")})
    shown["Estimate"], shown["95% interval"] = numbers(rows["estimate"]), spans(rows)
    shown["Note"] = once(rows["note"])
    caption = f"Reference points ({heading.unit}; U_MSY is a rate), based on {results.basis} recruitment"
    if results.survival is None:
        young = heading.recruits.capitalize()
        caption += f". {young} have no sustained yield without their survival to adults, so S_MSY is not given"
    elif heading.recruits != "adults":
        caption += f", if {heading.assumed(results.survival)}"
    blocks: list[Block] = [Table(heading.file("reference_points"), table, f"{caption}.", shown)]
    if (table := results.profiles) is not None:
        caption = (
            "The chance that holding escapement at each level yields 90% or more of the maximum sustained yield "
            "(MSY), and the chance that it yields less for want of spawners. Every draw counts; one with no surplus "
            "gives neither."
        )
        blocks.append(Figure(heading.file("yield"), figures.yield_figure(table, heading.unit), caption))
        caption = "Yield and overfishing profiles for 70%, 80% and 90% of MSY."
        blocks.append(Table(heading.file("yield_profiles"), table, caption, printed=False))
    return blocks
