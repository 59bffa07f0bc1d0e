"""What the actions do to survival, the SARs that follow, and the outcomes in each future."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.plots import projection as figures
from lifecycle.projection import Decision, Outcomes, Projection, Weights
from lifecycle.projection.caveats.operations import extrapolations
from lifecycle.projection.running.engine import falls_beyond_peak
from lifecycle.projection.survival import MULTIPLES, reference_sars, risk_years
from lifecycle.report.document import Alert, Figure, Part, Report, Table, Text
from lifecycle.report.sections.projection.verdicts import amount, measure

_SURVIVAL = "What the actions do to survival"


def _across(table: pd.DataFrame, cells: pd.Series, rows: list[str], columns: str) -> pd.DataFrame:
    """With a column for each value of `columns`, and everything in the order of the table."""
    wide = table.assign(cell=cells).pivot(index=rows, columns=columns, values="cell")
    order = table.drop_duplicates(rows).set_index(rows).index
    return wide.loc[order, table[columns].unique()].rename_axis(columns=None).reset_index(allow_duplicates=True)


def _with_interval(table: pd.DataFrame, column: str, form: str) -> pd.Series:
    each = table[[column, "lower", "upper"]].map(form.format)
    return each[column] + " (" + each["lower"] + " to " + each["upper"] + ")"


def add_operations(report: Report, projection: Projection, weights: Weights, notes: Sequence[str]) -> None:
    """`notes` go beside the SARs."""
    effects = projection.operation_effects(weights)
    caption = (
        "What each action, in full effect, multiplies survival from smolt to returning adult by, against the reference "
        "years: the median and 95% interval of the replicates. Harvest and habitat act at other stages, and are not "
        "in it."
    )
    shown = _across(effects, _with_interval(effects, "survival_ratio", "{:.2f}"), ["action"], "hypothesis")
    report.add(Part.PROJECTIONS, _SURVIVAL, Table("operation_effects", effects, caption, shown))
    try:
        sars = projection.sars(weights)
    except InputError as error:
        report.add(Part.PROJECTIONS, _SURVIVAL, Text(f"SARs are not projected. {error}"))
        return
    settings = projection.design.operations
    assert settings is not None  # or there would be no SARs
    lowest, highest = (f"{100 * level:g}" for level in settings.sar_goal)
    past = reference_sars(projection, 0)
    caption = (
        f"The mean SAR of the smolts of {year_spans(risk_years(projection))}, against a goal of {lowest}-{highest}%, "
        f"and after it the share of years under {100 * settings.low_sar:g}%. Each year takes a reference year's SAR "
        f"of {settings.stock}, with its barged fish counted in, times the change in survival. Those {len(past)} SARs "
        f"have a mean of {past.mean():.2%}. The file has intervals, and the share of years that meet the goal."
    )
    cells = sars["mean_sar"].map("{:.2%}".format) + ";\N{NO-BREAK SPACE}" + sars["share_low"].map("{:.0%}".format)
    rows = ["future", "action"] if projection.futures else ["action"]
    shown = _across(sars, cells, rows, "hypothesis")
    if projection.futures:
        shown = shown.sort_values("future", key=lambda names: names.map(list(projection.futures).index), kind="stable")
    report.add_support(Part.PROJECTIONS, _SURVIVAL, Table("projection_sars", sars, caption, shown), *map(Text, notes))


def add_extrapolations(report: Report, projection: Projection) -> None:
    alerts = [Alert(text) for text in extrapolations(projection)]
    if alerts:
        report.add_support(Part.PROJECTIONS, "Beyond the record", *alerts)


def add_futures(report: Report, outcomes: Outcomes, weights: Weights, decision: Decision) -> None:
    table = outcomes.by_future(weights)
    own = table[(table["stock"] == decision.stock) & (table["metric"] == decision.metric)]
    about = f"The {measure(decision)}, in each future and under each hypothesis, weighted over the models."
    cells = own["estimate"].map(partial(amount, in_fish=decision.in_fish))
    order = own["future"].map(outcomes._levels["future"].index).sort_values(kind="stable").index
    shown = _across(own.loc[order], cells, ["future", "action"], "hypothesis")
    figure = partial(figures.outcomes_by_future, own, decision.metric, decision.stock)
    report.add_appendix(Part.PROJECTIONS, "The futures", Figure("projection_futures", figure, about))
    caption = f"{about} The file has every stock and measure."
    report.add_appendix(Part.PROJECTIONS, "The futures", Table("projection_futures", table, caption, shown))


def add_survival_needed(report: Report, projection: Projection, needed: pd.DataFrame, risk: float) -> None:
    heading = "The gain in survival that each stock needs"
    caption = (
        "The multiple of survival, from the first year on and with no other change, that would hold a stock's chance "
        f"of a four-year mean below the quasi-extinction level in {year_spans(risk_years(projection))} to "
        f"{100 * risk:g}%. It is 1 where no gain is needed, and 'none' where no multiple up to {MULTIPLES[-1]} does."
    )
    falling = [history.curve for history in projection._prepared.histories if falls_beyond_peak(history.curve)]
    if falling and not projection.design.flat_beyond_peak:
        caption += f" Under a {falling[0].label} curve large runs can crash, so more survival may not lower the risk."
    case = needed["life_cycle_model"]
    if projection.futures:
        case = case + ", " + needed["future"]
    ratios = needed["survival_ratio_needed"].fillna(float("inf"))
    rows = []
    for name, own in ratios.groupby(case, sort=False):
        spread = [_ratio(value) for value in (own.min(), own.median(), own.max())]
        rows.append((name, *spread, f"{(own > MULTIPLES[-1]).sum()} of {len(own)}"))
    shown = pd.DataFrame(rows, columns=["under", "least", "median stock", "most", "stocks with none"])
    report.add_support(Part.PROJECTIONS, heading, Table("projection_survival_needed", needed, caption, shown))


def _ratio(value: float) -> str:
    return f"{value:.1f}" if value <= MULTIPLES[-1] else "none"
