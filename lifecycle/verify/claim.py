"""One published figure beside ours."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Mismatch(NamedTuple):
    """Our value where the printed one is known not to reproduce, the reason, and the share that ours may move by."""

    pinned: float
    why: str
    drift: float = 0.001


@dataclass(frozen=True)
class Claim:
    """`tolerance` is absolute. An "estimator" is run on data; "arithmetic" only combines printed numbers."""

    source: str
    quantity: str
    printed: float
    ours: float
    tolerance: float
    mismatch: Mismatch | None = None
    kind: Literal["estimator", "arithmetic"] = "estimator"

    @property
    def status(self) -> str:
        if known := self.mismatch:
            return "known mismatch" if abs(self.ours - known.pinned) <= known.drift * abs(known.pinned) else "MISS"
        return "ok" if abs(self.ours - self.printed) <= self.tolerance else "MISS"
