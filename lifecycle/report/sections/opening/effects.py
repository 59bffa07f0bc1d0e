"""What goes with more or fewer recruits, in one stock's curves or its integrated model."""

from collections.abc import Sequence
from typing import NamedTuple

from lifecycle.errors import listing
from lifecycle.findings.evidence import Change, representative
from lifecycle.plots.evidence import Mark, Scale
from lifecycle.report.document import Figure
from lifecycle.report.sections.opening import phrases

ASSOCIATION = "These are associations: anything else that changed in the same years could be the cause."
SETTLE = "More years would narrow the intervals. Only a change that is made on purpose would show a cause."
_QUOTED = 2


class Effect(NamedTuple):
    name: str
    label: str  # in the figure
    subject: str  # what changes
    condition: str
    change: Change | None
    clear: bool


def of_covariate(name: str, step: str, change: Change | None, clear: bool) -> Effect:
    name = phrases.clipped(name.replace("_", " "))
    return Effect(name, f"{name}, up by {step}", "recruits were", f"when {name} rose by {step}", change, clear)


def sentence(effects: Sequence[Effect]) -> str:
    def said(effect: Effect) -> str:
        assert effect.change is not None
        return f"{effect.subject} {phrases.in_words(effect.change)} {effect.condition}"

    if clear := [effect for effect in effects if effect.clear]:
        text = "; ".join(map(said, clear[:_QUOTED]))
        others = f" The findings give {len(clear) - _QUOTED} more." if clear[_QUOTED:] else ""
        return f"{text[0].upper()}{text[1:]}.{others}"
    sizes = {effect: abs(effect.change.estimate) for effect in effects if effect.change}
    if not sizes:
        return f"The data neither show nor rule out an effect of {listing((one.name for one in effects), most=3)}."
    return f"Nothing does clearly. In the largest estimate, {said(max(sizes, key=sizes.__getitem__))}."


def figure(effects: Sequence[Effect]) -> Figure | None:
    if not any(effect.change for effect in effects):
        return None
    shown = representative(effects, lambda effect: effect.clear, [effect for effect in effects if effect.clear])
    marks = [phrases.mark(one.change, clear=one.clear) if one.change else Mark("not clear") for one in shown]
    caption = "With 95% intervals. A bar that crosses 0 is not a clear effect."
    return phrases.evidence_figure([one.label for one in shown], [Scale("Change", marks)], caption, of=len(effects))
