"""The report's account of extra mortality."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from lifecycle.errors import year_spans
from lifecycle.findings.mortality import ExtraMortality, Reading, judge_extra_mortality
from lifecycle.hypotheses.series import places
from lifecycle.models.delta import DeltaFit
from lifecycle.plots.fits import extra_mortalities
from lifecycle.report import names
from lifecycle.report.document import Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.fits import HEADING

_OVERLAID, _WORDED = 4, 12  # series in one figure, and in all
_EQUATIONS = """m = mu + n X
lambda = exp(-m) / (exp(-M) (D P + 1 - P))
in-river extra mortality    = 1 - lambda
transported extra mortality = 1 - D lambda
total extra mortality       = 1 - lambda (D P + 1 - P)"""


def add_extra_mortality(
    report: Report, tables: Mapping[tuple[str, str], pd.DataFrame], fits: Mapping[str, DeltaFit]
) -> None:
    """`tables` has one table for each (Delta fit, passage model)."""
    if not tables:
        return
    summary = (
        "Extra mortality, the mortality that the dams leave unexplained, is the share of the fish that survive "
        "passage and are then lost, beyond what downriver stocks lose."
    )
    report.add_support(Part.METHODS, HEADING, Text(summary))
    report.add_appendix(
        Part.METHODS,
        "Extra mortality",
        Equation(_EQUATIONS),
        Text(
            "Extra mortality is what total mortality m leaves after passage. exp(-M) is direct passage survival, "
            "P the transported share of the fish that arrive below the last dam, and D the later survival of "
            "transported relative to in-river fish. A negative value means that fish survived better than the "
            "passage model implies. The intervals are those of m, and of any errors that the passage table states, "
            "as that of tagged fish does. Other passage values are taken as exact."
        ),
    )
    whole = pd.concat([t.assign(model=m, passage=p) for (m, p), t in tables.items()], ignore_index=True)
    parts = list(whole.groupby(["model", "passage", places(whole)], sort=False))
    series: dict[str, pd.DataFrame] = {}
    found: list[Text] = []
    for (model, passage, place), table in parts[:_WORDED]:
        title = f"{names.of_model(model, report.origins)} with {passage} passage"
        if len(set(places(whole))) > 1:
            title += f", {place}"
        series[title] = table
        if verdict := judge_extra_mortality(table, fits[model]):
            found.append(_finding(title, verdict))
    report.find(Topic.UNEXPLAINED, *found)
    for first in range(0, len(series), _OVERLAID):
        some = dict(list(series.items())[first : first + _OVERLAID])
        caption = "Extra mortality with 95% intervals. Equal steps on the axis are equal ratios of survival."
        if len(series) == 1:
            caption = f"{next(iter(series))}. {caption}"
        figure = Figure(f"extra_mortality_{first // _OVERLAID + 1}", partial(extra_mortalities, some), caption)
        (report.add_appendix if first else report.add_support)(Part.RESULTS, HEADING, figure)
    if len(parts) > _WORDED:
        report.add_support(Part.RESULTS, HEADING, Text(f"The first {_WORDED} of {len(parts)} series are shown."))
    caption = "Extra mortality by brood year, with 95% intervals."
    report.add_support(Part.RESULTS, HEADING, Table("extra_mortality", whole, caption, printed=False))
    limit = (
        "Extra mortality is only as complete as m. Any mortality that the baseline years or the downriver stocks "
        "also suffered, and that n X does not hold, is missing from it, and it is then too low."
    )
    report.limit([limit], Topic.UNEXPLAINED)


def _finding(title: str, found: ExtraMortality) -> Text:
    readings = {
        Reading.CHANGE_ONLY: "This fit has no dam term and counts mortality only from its baseline years, so the level "
        "is too low by whatever was already being lost then. Read its changes, not its level.",
        Reading.UNCERTAIN: "Most single years are too uncertain to show any.",
        Reading.LOSS: f"That is, {found.typical:.0%} of the fish that survived passage were then lost, unexplained.",
        Reading.GAIN: "Below 0, the fish did better than the passage model implies.",
    }
    return Text(
        f"{title}: in brood years {year_spans(found.years)}, extra mortality is typically {found.typical:.2f}, and its "
        f"interval lies above 0 in {found.years_above_zero} of {len(found.years)} years. {readings[found.reading]}"
    )
