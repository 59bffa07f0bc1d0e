"""The life cycle of tagged fish, upriver beside downriver, and the parts of the gap between them."""

from functools import partial

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.findings.hydrosystem import GapFinding
from lifecycle.findings.life_stages import LifeStages
from lifecycle.plots.evidence import GroupTitle, Mark, Scale
from lifecycle.plots.lead import life_cycle
from lifecycle.report.document import Figure, Part, Section, Table
from lifecycle.report.sections.opening import phrases
from lifecycle.report.sections.opening.hydrosystem import spoken

HEADING = "The life cycle, stage by stage"


def has_parts(split: GapFinding | None) -> bool:
    return bool(split and split.counted and split.direct and split.delayed)


def section(stages: LifeStages, split: GapFinding | None) -> Section:
    """`split` is a model's account of a gap by the conditions that the smolts met."""
    up, down = phrases.clipped(stages.upriver.name), phrases.clipped(stages.downriver.name)
    rows = {
        GroupTitle(f"As measured: {up} beside {down}"): Mark(""),
        "Direct: lost in passing the dams": Mark(f"{phrases.signed(stages.in_passage)}%", stages.in_passage),
        "Unexplained by passage": phrases.mark(stages.after_passage),
    }
    caption = (
        f"Tagged in-river fish in migration years {year_spans(stages.years)}, as geometric means. Bars are 95% "
        "intervals, and the parts of a group multiply to its whole gap."
    )
    if has_parts(split):
        assert split and split.direct and split.delayed
        stocks = f"{phrases.clipped(split.stock)} beside {phrases.clipped(split.against)}"
        rows |= {
            GroupTitle(f"As the conditions would have it: {stocks}"): Mark(""),
            "Direct: goes with conditions, in the river": phrases.mark(split.direct),
            "Delayed: goes with them, below the dams": phrases.mark(split.delayed),
            "Unexplained by conditions": phrases.mark(split.left_over),
        }
        caption += (
            f" The lower group splits the gap of {year_spans(split.years)} in another way: it carries the year-to-year "
            f"links with {listing(map(spoken, split.counted))} from one stock to the other, along straight lines. "
            "So its direct part need not be all that is lost in passage, and its delayed part can exceed what passage "
            "leaves unexplained."
        )
    scale = Scale("The gap in survival from smolt to adult", list(rows.values()))
    if scale.has_arrow:
        caption += " A bar with an arrowhead goes further."
    table = pd.DataFrame(
        {"stock": stock.name, "through_dams": stock.through_dams, "below_dams": stock.below_dams, "sar": stock.sar}
        for stock in (stages.upriver, stages.downriver)
    )
    blocks = (
        Figure("life_stages", partial(life_cycle, stages, list(rows), scale), caption),
        Table("life_stages", table, "The survival of tagged in-river fish at each stage.", printed=False),
    )
    return Section(Part.RESULTS, HEADING, blocks)
