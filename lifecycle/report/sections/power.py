"""The report's account of what the data could detect, and what an experiment would need."""

from functools import partial

import pandas as pd

from lifecycle.findings.association import long_enough
from lifecycle.hypotheses.question import Question
from lifecycle.hypotheses.robustness import PowerSettings
from lifecycle.plots.hatchery import power_curves
from lifecycle.report.document import Figure, Part, Report, Table, Text
from lifecycle.report.sections.hatchery import named, per_unit, plain_names, table_with_reasons, with_years

_ASSUMED = (
    " The assumed slope is that of the regression without a trend. A shared trend alone can make it large, and a "
    "smaller true slope would need more years."
)


def add_power(
    report: Report, question: Question, table: pd.DataFrame, curves: pd.DataFrame, settings: PowerSettings
) -> None:
    target, horizon, plain = settings.target, settings.horizon, plain_names(report, question)
    runs_of = "1 year" if settings.block == 1 else f"{settings.block} years"
    assumed = "" if settings.slope else _ASSUMED
    shown = named(with_years(table, question), "n", "unit", "assumed_slope")
    shown["series"] = [plain[key] for key in zip(table["model"], table["passage"], strict=True)]
    if len(curves):
        slopes = table["detectable_slope"]
        shown.insert(3, "detectable_slope", slopes.astype(object).where(slopes.notna(), "none"))
        for column, title in (("years_cut", "years of a cut"), ("years_on_off", "years on and off")):
            shown[title] = [f"over {horizon}" if pd.isna(years) else f"{years:.0f}" for years in table[column]]
    caption = (
        f"The smallest slope ({per_unit(question)}) that the n observed years would reveal {target:.0%} of the time; "
        f"and, if the assumed slope were real, the further brood years needed with releases {settings.cut:.0%} lower, "
        "for good or on and off."
    ) + assumed
    report.add_appendix(Part.ROBUSTNESS, "Power", *table_with_reasons("power", table, caption, shown, "assumed_slope"))
    method = (
        f"Each figure comes from {settings.runs:,} simulated series with the real releases and noise like "
        "that observed. The observed years are put to the default test, and the "
        "plans to regression with a trend and AR(1) errors, which suits a regular schedule. The plans lower "
        f"releases by {settings.cut:.0%} from their last five years' mean, either for good or in alternate "
        f"runs of {runs_of}. They keep the past years, and assume "
        "that mortality's trend and noise carry on. Add the years that the last brood takes to return."
    )
    if curves.empty:
        return
    files = Table("power_curves", curves, "Simulated power with its Monte Carlo error.", printed=False)
    report.add_appendix(Part.ROBUSTNESS, "Power", Text(method), files)
    if len(judged := curves[with_years(curves, question)["n"].map(long_enough).to_numpy()]):
        series = [plain[key] for key in zip(judged["model"], judged["passage"], strict=True)]
        figure = partial(power_curves, judged.assign(series=series), target, f"True slope {per_unit(question)}")
        caption = f"Simulated power of the test; the grey line is {target:.0%}."
        report.add_appendix(Part.ROBUSTNESS, "Power", Figure("power", figure, caption))
