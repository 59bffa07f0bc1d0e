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
    """The first set of tagged fish is quoted. If none has in-river survival, the answer is on TIR and not on D."""
    with_d = {name: fit for name, fit in fits.items() if fit._yearly.has_v}
    fits = with_d or fits
    changes = {
        f"Tagged fish ({name})": Change.of_ratio(*fit.tidy().loc[0, ["estimate", "lower", "upper"]])
        for name, fit in list(fits.items())[:MOST_LINES]
    }
    first, change = next(iter(fits.values())), next(iter(changes.values()))
    judged, failed = judge_transport(first.tidy(), first.by_year()), not first.sanity()["ok"].all()
    split = any(other.side is not change.side for other in changes.values())
    reasons = {
        "The other tagged fish do not all say the same.": split,
        "Some checks of the estimate call for care.": failed,
    }
    by_year = (
        f"clearly raised returns in {judged.years_barging_helped} of {judged.years_compared} years, and clearly "
        f"lowered them in {judged.years_barging_harmed}."
    )
    if with_d:
        question = "Once below the dams, do barged fish survive as well as those left in the river?"
        reasons[f"Barged fish also escape the dams. Counting that, barging {by_year}"] = True
        settle = "Measured survival on the barges, and in-river survival with its errors, would remove two assumptions."
    else:
        question = "Do barged fish survive to adulthood as well as those left in the river?"
        reasons[f"Barging {by_year} Their survival once below the dams needs in-river survival."] = True
        settle = "In-river survival would show how the two groups do once below the dams."
    support = {
        f"It pools {judged.years_compared} years in which both groups were tagged.": judged.d is not Side.UNCLEAR,
        "The other tagged fish say the same.": len(changes) > 1 and not split,
    }
    scale = Scale("Survival of barged beside in-river fish", list(map(phrases.mark, changes.values())))
    caption = "In a typical year, with 95% intervals."
    return Answer(
        Topic.TRANSPORT,
        question,
        f"{_HEADLINES[judged.d]}: in a typical year, their survival was {phrases.in_words(change)}.",
        trust_in(clear=judged.d is not Side.UNCLEAR, doubted=split or failed),
        phrases.those_that_apply(reasons),
        phrases.evidence_figure(list(changes), [scale], caption, lead=0, of=len(fits)),
        phrases.those_that_apply(support),
        settle,
    )
