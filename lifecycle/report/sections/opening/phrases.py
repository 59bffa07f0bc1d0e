"""What the answers share: percentages in words, and their figure."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from lifecycle.findings.evidence import Change
from lifecycle.findings.tags import Side
from lifecycle.plots.evidence import GroupTitle, Mark, Scale, side_by_side
from lifecycle.report.document import Figure

_LONGEST_NAME = 48  # letters of a user's name in a sentence; the rest of the report has it whole
_ROUNDING_ERROR = 1e-10  # percent; an effect of one released fish is about a millionth


def clipped(name: str) -> str:
    """Both ends are kept, because long names often differ only in their last word."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def quoted(name: str) -> str:
    return f"'{clipped(name)}'"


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


def signed_change(value: float, in_fish: bool) -> str:
    """In fish, or in percentage points."""
    digits = count(abs(round(value))) if in_fish else size(abs(value) if abs(value) >= 0.05 else 0)
    return "0" if digits == "0" else f"{'−' if value < 0 else '+'}{digits}"


def level(value: float, in_fish: bool) -> str:
    """An outcome: a number of fish, or a chance."""
    if in_fish:
        return count(value)
    if 0.001 <= value < 0.995:
        return f"{size(100 * value)}%"
    return f"close to {value:.0%}"  # a few hundred replicates cannot show that a chance is under 0.1%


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


def mark(change: Change, *, clear: bool = True) -> Mark:
    """A link that is not `clear` says so, unless its bar shows that by crossing 0."""
    words = f"{signed(change.estimate)}% ({signed(change.lower)} to {signed(change.upper)})"
    if not clear and change.side is not Side.UNCLEAR:
        words += ", no clear link"
    return Mark(words, change.estimate, change.lower, change.upper)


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
    lines = sum(not isinstance(label, GroupTitle) for label in labels)
    if lead is not None and lines > 1:
        caption += " Orange is quoted above."
    if any(scale.has_arrow for scale in scales):
        caption += " A bar with an arrowhead goes further."
    if (more := of - lines) > 0:
        caption += f" The report has {more} more {'row' if more == 1 else 'rows'}."
    return Figure("answer", partial(side_by_side, labels, scales, lead), caption.lstrip())
