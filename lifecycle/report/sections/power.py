"""The report's account of what the data could detect, and what an experiment would need."""

import pandas as pd

from lifecycle.hypotheses.question import Question
from lifecycle.hypotheses.robustness import PowerSettings
from lifecycle.plots.hatchery import power_curves
from lifecycle.report.document import Block, Figure, Part, Report, Table, Text
from lifecycle.report.sections.hatchery import named, per_unit, series_name, table_with_reasons


def add_power(
    report: Report, question: Question, table: pd.DataFrame, curves: pd.DataFrame, settings: PowerSettings
) -> None:
    target, horizon = settings.target, settings.horizon
    runs_of = "1 year" if settings.block == 1 else f"{settings.block} years"
    assumed = "" if settings.slope else " The assumed slope is that of the regression without a trend."
    shown = named(table, "unit", "assumed_slope")
    if len(curves):
        shown.insert(2, "detectable_slope", table["detectable_slope"].astype(object).fillna("none"))
        for column in ("years_cut", "years_on_off"):
            shown[column] = [f"over {horizon}" if pd.isna(years) else f"{years:.0f}" for years in table[column]]
    caption = (
        f"The smallest slope ({per_unit(question)}) that the observed years would reveal {target:.0%} of the time; "
        "and, if the assumed slope were real, the further brood years that each "
        "plan needs."
    )
    blocks: list[Block] = [
        Text(
            f"Each figure comes from {settings.runs:,} simulated series with the real releases and noise like "
            "that observed. The observed years are put to the default test, and the "
            "plans to regression with a trend and AR(1) errors, which suits a regular schedule. The plans lower "
            f"releases by {settings.cut:.0%} from their last five years' mean, either for good or in alternate "
            f"runs of {runs_of}. They keep the past years, and assume "
            f"that mortality's trend and noise carry on. Add the years that the last brood takes to return.{assumed}"
        ),
        *table_with_reasons("power", table, caption, shown, "assumed_slope"),
    ]
    if len(curves):
        names = [series_name(*key) for key in zip(curves["model"], curves["passage"], strict=True)]
        figure = power_curves(curves.assign(series=names), target, f"True slope {per_unit(question)}")
        blocks += [
            Figure("power", figure, f"Simulated power of the test; the grey line is {target:.0%}."),
            Table("power_curves", curves, "Simulated power with its Monte Carlo error.", printed=False),
        ]
    report.add(Part.ROBUSTNESS, "Power", *blocks)
