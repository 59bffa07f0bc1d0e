"""The basin model's curves: their form, their reference points, the juveniles, and hatchery-origin spawners."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd

from lifecycle.errors import listing
from lifecycle.findings.basin_curves import (
    SuccessFinding,
    judge_success,
    preferred_curve,
    shared_side,
    typical_sharpening,
)
from lifecycle.findings.tags import Side
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.juveniles import juvenile_curves
from lifecycle.models.curves.forms import CURVES
from lifecycle.models.curves.reference import LABELS
from lifecycle.plots import basin as plots
from lifecycle.plots.projection import MOST_PANELS
from lifecycle.report.document import Alert, Figure, Part, Report, Table, Text
from lifecycle.report.sections.basin.methods import HEADING
from lifecycle.report.sections.basin.wording import with_interval
from lifecycle.report.sections.opening import basin as opening
from lifecycle.report.sections.projection.results import stocks_not_shown
from lifecycle.validation.tables import stacked

_SUCCESS = {
    Side.BELOW: "hatchery-origin spawners left fewer recruits than natural-origin ones",
    Side.ABOVE: "hatchery-origin spawners left more recruits than natural-origin ones",
    Side.UNCLEAR: "hatchery-origin spawners cannot be shown to have left more or fewer recruits than the others",
    None: "whether hatchery-origin spawners differ from natural-origin ones depends on the curve",
}
_SHARPENED = {"ln_alpha": "productivity", "ln_capacity": "capacity"}
_POINTS = (
    "Each stock's reference points, with 95% intervals. They are for the median recruits of an average fitted year, "
    "net of mu, any passage and any loss upstream, from natural-origin spawners. A draw in which the stock does not "
    "replace itself counts as 0, and no value is given if half of the draws are such."
)
_SCORES = (
    "Each stock's years are cut into blocks that hold three whole broods. Each of three short refits lacks the counts "
    "and ages of every third block, and is scored by the log density that it gives those counts. The standard error "
    "takes blocks as independent. The weights are pseudo-BMA+."
)
_UNSETTLED = (
    "The short refits for {} did not settle, so nothing is said of it. Raise the `draws` and `target_accept` of "
    "`refit_sampler`."
)


def add_curves(report: Report, fits: Sequence[BasinFit], totals: Collection[str]) -> None:
    """The first fit is the main one, and has converged. `totals` are the stocks whose juveniles are no index."""
    fit = fits[0]
    found = judge_success(fits)
    if found:
        answer = opening.of_success(found, bool(fit.predictive.misfits("posterior")))
        report.answers.append(answer)
        report.find(answer.question, Text(success(found)))
    if "curve_scores" in fit.compared:
        _add_curve_scores(report, fit.compared["curve_scores"])
    if fit.data.juveniles is not None:
        _add_juveniles(report, fit, totals)
    if "sharpening" in fit.compared:
        _add_sharpening(report, fit.compared["sharpening"])
    _add_reference_points(report, [one for one in fits if one.converged])


def success(found: Sequence[SuccessFinding]) -> str:
    values = []
    for one in found:
        doubt = "" if one.informed else ", which is mostly its prior"
        values.append(f"{with_interval(one.estimate)} with the {CURVES[one.curve].label} curve{doubt}")
    return (
        f"In the basin model, {_SUCCESS[shared_side(found)]}. Their relative reproductive success is "
        f"{listing(values)}. It comes from how recruits vary with the mix of spawners, not from parentage, so it takes "
        "in whatever else differs where and when hatchery fish spawn."
    )


def preference(scores: pd.DataFrame) -> str:
    """From a fit's `curve_scores`."""
    labels = [CURVES[curve].label for curve in scores["curve"]]
    second = scores.iloc[1]
    margin = f"{abs(second['difference']):.1f} (standard error {second['se']:.1f}) over {second['counts']:,} counts"
    if preferred_curve(scores):
        said = f"The {labels[0]} curve predicts broods left out of the basin model better, by a log score of {margin}."
    else:
        said = (
            f"Broods left out of the basin model do not clearly favour a curve: the {labels[0]} curve leads by a log "
            f"score of {margin}."
        )
    weights = listing(f"{label} {weight:.2f}" for label, weight in zip(labels, scores["weight"], strict=True))
    return (
        f"{said} As a guide for projections, that suggests weights of {weights}. It judges the curves only at the "
        "numbers of spawners that were seen, and changes no weight in this report."
    )


def _add_curve_scores(report: Report, scores: pd.DataFrame) -> None:
    usable = bool(scores["usable"].all())
    report.findings.append(Text(preference(scores) if usable else _UNSETTLED.format("the choice of curve")))
    shown = scores.drop(columns="usable").round(2).rename(columns={"log_score": "log score", "se": "its SE"})
    table = Table("basin_curve_scores", scores, "Each curve's score on broods left out.", shown, printed=usable)
    report.add_appendix(Part.RESULTS, HEADING, Text(_SCORES), table)


def sharpened(table: pd.DataFrame) -> str:
    """From a fit's `sharpening`."""
    widths = []
    moves = []
    for quantity, row in typical_sharpening(table).iterrows():
        name = _SHARPENED[str(quantity)]
        change = "about as wide"
        if row["changed"]:
            change = f"{abs(row['narrower']):.0%} {'narrower' if row['narrower'] > 0 else 'wider'}"
        widths.append(f"that of ln {name} is {change}")
        moves.append(f"{name} from {_rounded(np.exp(row['adults_median']))} to {_rounded(np.exp(row['median']))}")
    stocks = table.loc[table["has_juveniles"], "stock"].nunique()
    return (
        f"The basin model has juveniles for {stocks} of its {table['stock'].nunique()} stocks. Beside the 95% "
        f"intervals from adults alone, in the median such stock {listing(widths)}. In an average year, they move the "
        f"median {listing(moves)} recruits. That assumes that crowding has done all its work by the time that the "
        "juveniles are counted."
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _add_sharpening(report: Report, table: pd.DataFrame) -> None:
    usable = bool(table["usable"].all())
    said = Text(sharpened(table) if usable else _UNSETTLED.format("what the juveniles add"))
    report.findings.append(said)
    caption = "Each stock's curve in an average year, with the juveniles and from the adults alone."
    report.add_appendix(Part.RESULTS, HEADING, Table("basin_sharpening", table, caption, printed=False))


def _add_juveniles(report: Report, fit: BasinFit, totals: Collection[str]) -> None:
    table = fit.juveniles(totals)
    curves = juvenile_curves(fit.paths, fit.data, fit.model.curve)
    caption = (
        f"Juveniles counted against the estimated spawners, with the fitted {CURVES[fit.model.curve].label} curve and "
        f"its 95% interval. Each stock's counts have a scale of their own.{stocks_not_shown(table['stock'].nunique())}"
    )
    figure = partial(plots.juveniles, pd.concat([table, curves], ignore_index=True), MOST_PANELS)
    report.add_support(Part.RESULTS, HEADING, Figure("basin_juveniles", figure, caption))
    listed = Table("basin_juveniles", table, "Juveniles, spawners, recruits and survival by brood.", printed=False)
    report.add_appendix(Part.RESULTS, HEADING, listed)
    known = table.dropna(subset="survival")
    if known.empty:
        said = "No survival from juvenile to adult is given, as no stock is named in `juvenile_totals`."
        report.add_support(Part.RESULTS, HEADING, Text(said))
        return
    caption = "Survival from juvenile to adult, before harvest. The 95% intervals take the juveniles' counts as exact."
    figure = partial(plots.juvenile_survival, known, MOST_PANELS)
    report.add_support(Part.RESULTS, HEADING, survival(known), Figure("basin_juvenile_survival", figure, caption))


def survival(known: pd.DataFrame) -> Text | Alert:
    """From the rows of a fit's `juveniles` that have one."""
    impossible = known.loc[known["survival_lower"] > 1, "stock"].unique()
    if len(impossible):
        return Alert(
            f"Some broods of {listing(impossible)} have more adults than juveniles, so those counts are not totals. "
            "Check their unit, or take them out of `juvenile_totals`."
        )
    by_stock = known.groupby("stock")["survival"].agg(["median", "min", "max"])
    values = [
        f"{row['median']:.2%} for {stock} ({row['min']:.2%} to {row['max']:.2%} by brood)"
        for stock, row in by_stock.iterrows()
    ]
    return Text(f"The median survival from juvenile to adult is {listing(values)}.")


def _add_reference_points(report: Report, fits: Sequence[BasinFit]) -> None:
    points = {fit.model.curve: fit.reference_points() for fit in fits}
    main = points[fits[0].model.curve]
    shown = pd.DataFrame({"Stock": main["stock"].unique()})
    for quantity, form in {"s_msy": ",.0f", "u_msy": ".2f", "s_gen": ",.0f"}.items():
        rows = main[main["quantity"] == quantity]
        shown[LABELS[quantity]] = [_point(row, form) for _, row in rows.iterrows()]
    shown["Draws with no surplus"] = [f"{share:.0%}" for share in rows["undefined_share"]]
    caption = f"{_POINTS} These are of the {CURVES[fits[0].model.curve].label} curve."
    report.add_appendix(
        Part.RESULTS, HEADING, Table("basin_reference_points", stacked(points, "curve"), caption, shown)
    )


def _point(row: pd.Series, form: str) -> str:
    if np.isnan(row["median"]):
        return "none"
    return f"{row['median']:{form}} ({row['lower']:{form}} to {row['upper']:{form}})"
