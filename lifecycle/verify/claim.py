"""One published figure beside ours."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Claim:
    """`tolerance` is absolute. `mismatch` says why a printed figure is known not to reproduce."""

    source: str
    quantity: str
    printed: float
    ours: float
    tolerance: float
    mismatch: str = ""

    @property
    def status(self) -> str:
        if abs(self.ours - self.printed) <= self.tolerance:
            return "ok"
        return "known mismatch" if self.mismatch and math.isfinite(self.ours) else "MISS"
