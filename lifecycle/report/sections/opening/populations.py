"""Are populations with more hatchery spawners less productive?"""

import pandas as pd

from lifecycle.findings.evidence import Change, representative, trust_in
from lifecycle.findings.populations import ShareLink, judge_slopes
from lifecycle.hypotheses.populations.ancova import CLUSTERED
from lifecycle.plots.evidence import Scale
from lifecycle.report.document import Answer, Topic
from lifecycle.report.sections.opening import phrases

_HEADLINES = {
    ShareLink.LOWER: "Yes",
    ShareLink.HIGHER: "No, the reverse",
    ShareLink.LOST_TO_CLUSTERING: "Perhaps, but not once related populations are counted together",
    ShareLink.UNCLEAR: "The data cannot say",
}
_PLAIN = {"weights 1/SE": "The main analysis", "weights 1/SE^2": "more weight on precise populations"}


def answer(slopes: pd.DataFrame, warned: bool) -> Answer:
    """`slopes` has a row for each version of the analysis, the headline first."""
    found = judge_slopes(slopes)
    ratios = slopes[["relative_performance", "relative_lower", "relative_upper"]].to_numpy()
    lines = [(_label(name), Change.of_ratio(*ratio)) for name, ratio in zip(slopes["variant"], ratios, strict=True)]
    text = (
        f"{_HEADLINES[found.link]}. By the trend across {slopes['populations'].iloc[0]} populations, one with only "
        f"hatchery spawners has productivity {phrases.in_words(lines[0][1])} than a wild one."
    )
    tally = f"{len(slopes) - found.including_zero} of {len(slopes)} versions of the analysis find a clear link."
    reasons = {
        tally: found.including_zero,
        "The findings carry a warning about it.": warned,
        "It is an association: hatcheries may be placed where wild fish were already doing badly.": True,
    }
    shown = representative(lines, lambda line: line[1].side, lines[:1])
    scale = Scale("Productivity, all-hatchery beside wild", [phrases.mark(change) for _, change in shown])
    caption = "Versions of the analysis, with 95% intervals."
    return Answer(
        Topic.POPULATIONS,
        "Are populations with more hatchery spawners less productive?",
        text,
        trust_in(clear=not found.including_zero, doubted=warned),
        phrases.those_that_apply(reasons),
        phrases.evidence_figure([label for label, _ in shown], [scale], caption, lead=0, of=len(lines)),
        support=() if found.including_zero else (tally,),
        settle="Populations followed before and after a hatchery opens or closes, beside others where nothing changed.",
    )


def _label(variant: str) -> str:
    words = "related populations counted together" if variant.startswith(CLUSTERED) else _PLAIN.get(variant, variant)
    return words[0].upper() + words[1:]
