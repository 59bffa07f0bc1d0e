"""Whether releases account for the mortality: what the verdicts on all the series amount to together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifecycle.findings.association import Verdict
from lifecycle.findings.evidence import Change, Origin, Trust, representative
from lifecycle.findings.releases import ReleaseFinding, disagree
from lifecycle.findings.tags import Side

_ASSOCIATIONS = (Verdict.POSITIVE, Verdict.NEGATIVE)


@dataclass(frozen=True, eq=False)
class ReleaseLine:
    origin: Origin
    finding: ReleaseFinding

    @property
    def judged(self) -> bool:
        return self.finding.verdict is not Verdict.CANNOT_SAY

    @property
    def linked(self) -> bool:
        return self.finding.verdict in _ASSOCIATIONS

    @property
    def change(self) -> Change | None:
        """For one more unit of releases."""
        found = self.finding
        known = self.judged and not np.isnan(found.percent_change)
        return Change(found.percent_change, found.percent_lower, found.percent_upper) if known else None


@dataclass(frozen=True)
class ReleaseEvidence:
    lines: tuple[ReleaseLine, ...]
    lead: ReleaseLine | None  # None if no series can be judged
    judged: int
    alike: int  # lines with the lead's verdict, itself included
    split: bool
    reversed: bool  # associations of both signs
    discounted: bool  # an interval leaves out 0, but the series rests on one year or is lost among many
    fragile: bool  # leaving out a stock or a year overturns the lead's association
    trust: Trust

    def examples(self) -> dict[Verdict, ReleaseLine]:
        """A line for each verdict: the lead for its own, and otherwise the most direct."""
        found = {self.lead.finding.verdict: self.lead} if self.lead else {}
        for line in self.lines:
            found.setdefault(line.finding.verdict, line)
        return found

    def shown(self) -> list[ReleaseLine]:
        """Of those that can be judged. Every verdict is among them."""
        judged = [line for line in self.lines if line.judged]
        return representative(judged, lambda line: line.origin.source, self.examples().values())


def judge_releases(evidence: Sequence[ReleaseLine]) -> ReleaseEvidence:
    """The lead is the most precise of the lines with an association, or of them all if none has one."""
    lines = tuple(sorted(evidence, key=lambda line: line.origin.source))
    judged = [line for line in lines if line.judged]
    if not judged:
        return ReleaseEvidence(lines, None, 0, 0, False, False, False, False, Trust.NONE)
    linked = [line for line in judged if line.linked]
    lead = min(linked or judged, key=lambda line: line.change.upper - line.change.lower if line.change else np.inf)
    verdicts = [line.finding.verdict for line in judged]
    split, fragile = disagree([line.finding for line in judged]), bool(linked and lead.finding.overturned_without)
    firm = len(judged) > 1 and not (split or fragile) and lead.finding.verdict is not Verdict.NO_EVIDENCE
    return ReleaseEvidence(
        lines,
        lead,
        judged=len(judged),
        alike=verdicts.count(lead.finding.verdict),
        split=split,
        reversed=set(_ASSOCIATIONS) <= set(verdicts),
        discounted=any(line.change and line.change.side is not Side.UNCLEAR for line in judged if not line.linked),
        fragile=fragile,
        trust=Trust.MODERATE if firm else Trust.LOW,
    )
