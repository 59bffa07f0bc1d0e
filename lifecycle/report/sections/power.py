"""The report's account of what the data could detect, and what an experiment would need."""

from typing import Any

import pandas as pd

from lifecycle.plots.hatchery import power_curves
from lifecycle.report.document import Block, Figure, Part, Report, Table, Text
from lifecycle.report.sections.hatchery import Question, named, series_name, table_with_reasons


def add_power(
    report: Report,
    question: Question,
    table: pd.DataFrame,
    curves: list[pd.DataFrame],
    settings: dict[str, Any],
) -> None:
    target, horizon = settings["target"], settings["horizon"]
    shown = named(table, "unit", "assumed_slope")
    if curves:
        shown.insert(2, "detectable_slope", table["detectable_slope"].astype(object).fillna("none"))
        for column in ("years_cut", "years_on_off"):
            shown[column] = [f"over {horizon}" if pd.isna(years) else f"{years:.0f}" for years in table[column]]
    caption = (
        f"The smallest slope ({question.per_unit}) that the observed years would reveal {target:.0%} of the time; "
        "and, if the assumed slope were real, the further brood years that each "
        "plan needs."
    )
    blocks: list[Block] = [
        Text(
            f"Each figure comes from {settings['runs']:,} simulated series with the real releases and noise like "
            "that observed. The observed years are put to the default test, and the "
            "plans to regression with a trend and AR(1) errors, which suits a regular schedule. The plans lower "
            f"releases by {settings['cut']:.0%} from their last five years' mean, either for good or in alternate "
            f"runs of {settings['block']} year{'s' * (settings['block'] > 1)}. They keep the past years, and assume "
            "that mortality's trend and noise carry on. Add the years that the last brood takes to return."
            + " The assumed slope is that of the regression without a trend."
            * (not settings["slope"])
        ),
        *table_with_reasons("power", table, caption, shown, "assumed_slope"),
    ]
    if curves:
        whole = pd.concat(curves, ignore_index=True)
        names = [series_name(*key) for key in zip(whole["model"], whole["passage"], strict=True)]
        figure = power_curves(whole.assign(series=names), target, f"True slope {question.per_unit}")
        blocks += [
            Figure("power", figure, f"Simulated power of the test; the grey line is {target:.0%}."),
            Table("power_curves", whole, "Simulated power with its Monte Carlo error.", printed=False),
        ]
    report.add(Part.ROBUSTNESS, "Power", *blocks)
