"""Do barged fish survive as well as others, once below the dams?"""

from collections.abc import Mapping

from lifecycle.findings.evidence import MOST_LINES, Change, trust_in
from lifecycle.findings.tags import Side, judge_transport
from lifecycle.plots.evidence import Scale
from lifecycle.report.document import Answer, Topic
from lifecycle.report.sections.opening import phrases
from lifecycle.tags.result import TagFit

_HEADLINES = {Side.BELOW: "No", Side.ABOVE: "They survive better", Side.UNCLEAR: "These fish cannot say"}


def answer(fits: Mapping[str, TagFit]) -> Answer:
    """The first set of tagged fish is quoted."""
    changes = {
        f"Tagged fish ({name})": Change.of_ratio(*fit.tidy().set_index("term").loc["d", ["estimate", "lower", "upper"]])
        for name, fit in list(fits.items())[:MOST_LINES]
    }
    first, change = next(iter(fits.values())), next(iter(changes.values()))
    judged, failed = judge_transport(first.tidy(), first.by_year()), not first.sanity()["ok"].all()
    split = any(other.side is not change.side for other in changes.values())
    reasons = {
        "The other tagged fish do not all say the same.": split,
        "Some checks of the estimate call for care.": failed,
        "Barged fish also escape the dams. Counting that, barging clearly raised returns in "
        f"{judged.years_barging_helped} of {judged.years_compared} years, and clearly lowered them in "
        f"{judged.years_barging_harmed}.": True,
    }
    scale = Scale("Survival of barged beside in-river fish", list(map(phrases.mark, changes.values())))
    caption = "In a typical year, with 95% intervals."
    return Answer(
        Topic.TRANSPORT,
        "Once below the dams, do barged fish survive as well as those left in the river?",
        f"{_HEADLINES[judged.d]}: in a typical year, their survival was {phrases.in_words(change)}.",
        trust_in(clear=judged.d is not Side.UNCLEAR, doubted=split or failed),
        phrases.those_that_apply(reasons),
        phrases.evidence_figure(list(changes), [scale], caption, lead=0, of=len(fits)),
    )
