"""What the answers share: percentages in words, and their figure."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from lifecycle.findings.evidence import Change, Origin, Source
from lifecycle.plots.evidence import Mark, Scale, side_by_side
from lifecycle.report.document import Figure
from lifecycle.report.names import plain

_LONGEST_NAME = 48  # letters of a user's name in a sentence; the rest of the report has it whole
_ROUNDING_ERROR = 1e-10  # percent; an effect of one released fish is about a millionth


def clipped(name: str) -> str:
    """Both ends are kept, because long names often differ only in their last word."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def in_sentence(origin: Origin) -> str:
    """'the basin model', 'tagged fish (Snake against John Day)'."""
    name = plain(Origin(origin.source, (clipped(", ".join(origin.details)),) if origin.details else ()))
    if origin.source in (Source.DELTA, Source.ALPHA):
        return f"the {name}"
    return ("the " if origin.source is Source.BASIN else "") + name[0].lower() + name[1:]


def those_that_apply(reasons: Mapping[str, object]) -> tuple[str, ...]:
    return tuple(reason for reason, applies in reasons.items() if applies)


def size(percent: float) -> str:
    """Without its sign. A small one keeps a digit, and a loss short of all the fish does not print as 100."""
    value = abs(percent)
    if -100 < percent <= -99.5:
        return f"{min(value, 99.9):.1f}"
    if value >= 1000:
        return count(value)
    if value >= 0.95:
        return f"{value:,.0f}"
    if value < _ROUNDING_ERROR:
        return "0"
    return np.format_float_positional(value, precision=1, fractional=False, trim="-")


def signed(percent: float) -> str:
    if np.isinf(percent):
        return "no limit"
    digits = size(percent)
    return digits if digits == "0" else f"{'−' if percent < 0 else '+'}{digits}"


def lower_or_higher(percent: float) -> str:
    return f"{size(percent)}% {'lower' if percent < 0 else 'higher'}"


def interval(change: Change) -> str:
    """'26% to 79% lower', or '40% lower to 12% higher'."""
    if np.isinf(change.upper):
        return f"{lower_or_higher(change.lower)} to no limit"
    if change.upper < 0:
        return f"{size(change.upper)}% to {lower_or_higher(change.lower)}"
    if change.lower >= 0:
        return f"{size(change.lower)}% to {lower_or_higher(change.upper)}"
    return f"{lower_or_higher(change.lower)} to {lower_or_higher(change.upper)}"


def in_words(change: Change) -> str:
    return f"{lower_or_higher(change.estimate)} (95% interval {interval(change)})"


def mark(change: Change, *, hollow: bool = False) -> Mark:
    words = f"{signed(change.estimate)}% ({signed(change.lower)} to {signed(change.upper)})"
    return Mark(words, change.estimate, change.lower, change.upper, hollow)


def count(fish: float) -> str:
    """To two digits, which is as many as any such estimate has."""
    return "no limit" if np.isinf(fish) else f"{float(f'{fish:.2g}'):,.10g}"


def count_in_words(estimate: float, lower: float, upper: float, *, unit: str) -> str:
    ends = f" (95% interval {count(lower)} to {count(upper)})" if lower < upper else ""
    return f"{count(estimate)} {unit}{ends}"


def count_mark(estimate: float, lower: float, upper: float) -> Mark:
    if not np.isfinite(estimate):
        return Mark("gives no number")
    ends = f" ({count(lower)} to {count(upper)})" if lower < upper else ""
    return Mark(count(estimate) + ends, estimate, lower, upper)


def too_few(years: float) -> Mark:
    return Mark(f"{years:.0f} {'year' if years == 1 else 'years'}: too few to judge")


def evidence_figure(
    labels: Sequence[str], scales: Sequence[Scale], caption: str, *, lead: int | None = None, of: int = 0
) -> Figure:
    """`of` is the number of lines that there are, shown or not."""
    if of > len(labels):
        caption += f" These are {len(labels)} of {of}; the report has all."
    return Figure("answer", partial(side_by_side, labels, scales, lead), caption)
