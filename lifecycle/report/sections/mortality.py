"""The report's account of extra mortality."""

from collections.abc import Mapping

import pandas as pd

from lifecycle.errors import year_spans
from lifecycle.findings.mortality import ExtraMortality, Reading, judge_extra_mortality
from lifecycle.hypotheses.series import places
from lifecycle.models.delta import DeltaFit
from lifecycle.plots.fits import extra_mortality
from lifecycle.report.document import Block, Equation, Figure, Part, Report, Table, Text

_FIGURES = 12
_EQUATIONS = """m = mu + n X
lambda = exp(-m) / (exp(-M) (D P + 1 - P))
in-river extra mortality    = 1 - lambda
transported extra mortality = 1 - D lambda
total extra mortality       = 1 - lambda (D P + 1 - P)"""


def add_extra_mortality(
    report: Report, tables: Mapping[tuple[str, str], pd.DataFrame], fits: Mapping[str, DeltaFit], position: int = 0
) -> None:
    """`tables` has one table for each (Delta fit, passage model). Their findings go in at `position`."""
    if not tables:
        return
    report.add(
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
    figures: list[Block] = []
    found: list[Text] = []
    for (model, passage, place), table in parts[:_FIGURES]:
        title = f"Fit '{model}' with passage model {passage}"
        if len(set(places(whole))) > 1:
            title += f", {place}"
        caption = f"{title}: extra mortality with 95% intervals. Equal steps on the axis are equal ratios of survival."
        figures.append(Figure(f"extra_mortality_{len(figures) + 1}", extra_mortality(table), caption))
        if verdict := judge_extra_mortality(table, fits[model]):
            found.append(_finding(title, verdict))
    report.findings[position:position] = found
    if len(parts) > _FIGURES:
        figures.append(Text(f"The first {_FIGURES} of {len(parts)} series are shown; the table has all of them."))
    table = Table("extra_mortality", whole, "Extra mortality by brood year, with 95% intervals.", printed=False)
    report.add(Part.RESULTS, "Extra mortality", *figures, table)
    report.limits.append(
        "Extra mortality is only as complete as m. Any mortality that the baseline years or the downriver stocks "
        "also suffered, and that n X does not hold, is missing from it, and it is then too low."
    )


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
