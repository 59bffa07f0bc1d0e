"""What the page needs to rank the actions under a reader's own weights. templates/weights.js reads it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Alternatives:
    """The hypotheses, or one kind of model, with the study's weights."""

    label: str
    names: tuple[str, ...]
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Measure:
    """One metric of one stock. The arrays are in base 64, and signed so that more is better."""

    words: str
    in_fish: bool
    lower_is_better: bool
    estimates: str  # action x state, as 8-byte floats
    batches: str  # action x state x batch, as 4-byte floats


@dataclass(frozen=True)
class Weighing:
    """A block that shows on screen only: not on paper, in Word, or without JavaScript."""

    actions: tuple[str, ...]
    groups: tuple[Alternatives, ...]
    metrics: tuple[str, ...]
    stocks: tuple[str, ...]
    chosen: tuple[int, int]  # the study's own metric and stock
    measures: tuple[tuple[Measure, ...], ...]  # by metric and stock
    clear_errors: float  # actions closer than so many Monte Carlo errors are tied
    note: str
    baseline: int = 0  # the action that others are compared with
