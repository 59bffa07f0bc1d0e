"""How much mortality is unexplained: each line of evidence in percent survival, and what they amount to together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from lifecycle.findings.association import long_enough
from lifecycle.findings.basin import BasinFindings
from lifecycle.findings.basin_outside import Comparison
from lifecycle.findings.evidence import Change, EvidenceSource, Origin, Trust, representative
from lifecycle.findings.tags import Side, side_of
from lifecycle.fish.mortality import mean_extra_mortality
from lifecycle.hypotheses.series import distinct_places, places
from lifecycle.models.basin import BasinFit
from lifecycle.models.delta import DeltaFit
from lifecycle.tags.contrast import SarContrast
from lifecycle.validation.tables import REFERENCE_REGION

FEW_CONTROLS = 3  # downriver stocks


class LifeSpan(StrEnum):
    """The part of the life cycle that a line measures."""

    SMOLT_TO_ADULT = "smolt to adult"
    WHOLE_LIFE = "whole life cycle"
    UNSTATED = "as published"


_SPANS = {EvidenceSource.CONTRAST: LifeSpan.SMOLT_TO_ADULT, EvidenceSource.PUBLISHED: LifeSpan.UNSTATED}


class Footing(StrEnum):
    """What a gap is measured from. Only levels can be set against each other."""

    LEVEL = auto()
    SINCE_BASELINE = auto()
    AFTER_DAM_TERM = auto()


class Doubt(StrEnum):
    NOT_CONVERGED = auto()
    NO_CONTROLS = auto()
    FEW_CONTROLS = auto()
    SENSITIVE = auto()  # to a choice of the model's, or to one stock
    FAILED_CHECKS = auto()
    LOWER_BOUND = auto()
    ERRORS_UNKNOWN = auto()


class Lack(StrEnum):
    """Why no line gives the mortality that is left after passage."""

    FEW_YEARS = auto()
    CHANGE_ONLY = auto()
    NOT_CONVERGED = auto()
    NO_PASSAGE = auto()
    NO_CONTROLS = auto()


class Stance(StrEnum):
    AGREES = auto()  # clearly on the same side, and the intervals meet
    AGREES_ON_WHOLE = "agrees on the whole gap"  # and has no estimate of the unexplained part, which is quoted
    DISAGREES = auto()  # the intervals do not meet
    DIFFERS = "differs, but measures another quantity"  # the same, but over another part of the life cycle
    INCONCLUSIVE = auto()


_UNRECONCILED = (Stance.DISAGREES, Stance.DIFFERS)


@dataclass(frozen=True)
class Gap:
    """Upriver survival against that expected, averaged on the log scale over some brood years."""

    change: Change
    years: tuple[int, ...]
    footing: Footing = Footing.LEVEL
    lower_bound: bool = False  # the true loss is at least this
    has_interval: bool = True  # otherwise the bounds are the worst and the best single years

    @property
    def judged(self) -> bool:
        return long_enough(len(self.years))

    @property
    def comparable(self) -> bool:
        return self.judged and self.footing is Footing.LEVEL

    @property
    def side(self) -> Side:
        if not self.has_interval:
            return side_of(self.change.estimate, self.change.estimate, 0)
        return Side.UNCLEAR if self.lower_bound and self.change.side is Side.ABOVE else self.change.side

    def wholly_above(self, other: "Gap") -> bool:
        intervals = self.has_interval and other.has_interval
        return intervals and not self.lower_bound and self.change.lower > other.change.upper


@dataclass(frozen=True)
class GapLine:
    origin: Origin
    whole: Gap | None = None  # against downriver fish, with the losses in passage
    unexplained: Gap | None = None  # after them
    doubts: frozenset[Doubt] = frozenset()
    # Tagged fish whose gap is clearly another, over the broods that both have. Each comes with the difference in the
    # rest of the life cycle that would reconcile the two.
    unlike: tuple[tuple[Origin, Change], ...] = ()
    place: str = ""  # the region or stock, where a fit has several
    other_fits: tuple[float, float] | None = None  # the least and most of its whole gap, in percent, if that is wide
    below_published: bool = False  # over the broods that they share, an earlier study's loss is clearly greater

    @property
    def span(self) -> LifeSpan:
        return _SPANS.get(self.origin.source, LifeSpan.WHOLE_LIFE)


@dataclass(frozen=True)
class OpenQuestion:
    """Tags and counts give different gaps. Both hold if upriver stocks do `ratio` times as well in the other stages."""

    tags: GapLine
    counts: GapLine
    ratio: float
    bounds: tuple[float, float] | None  # 95%, if the two were compared over the same broods


@dataclass(frozen=True)
class Unexplained:
    """`gap` is the lead's unexplained one, or its whole one if there is a `lack`."""

    lines: tuple[GapLine, ...]
    lead: GapLine | None
    gap: Gap | None
    lack: Lack | None
    stances: dict[GapLine, Stance]  # of the other lines that can be set against the lead
    trust: Trust

    @property
    def disputed(self) -> bool:
        return Stance.DISAGREES in self.stances.values()

    @property
    def open_question(self) -> OpenQuestion | None:
        """From the most direct line that differs from the lead."""
        other = next((line for line, stance in self.stances.items() if stance is Stance.DIFFERS), None)
        if other is None or self.lead is None:
            return None
        tags, counts = sorted((self.lead, other), key=lambda line: line.origin.source)
        compared = dict(counts.unlike).get(tags.origin)
        if compared:
            ratio, lower, upper = (1 + percent / 100 for percent in astuple(compared))
            return OpenQuestion(tags, counts, ratio, (lower, upper))
        of_counts, of_tags = next(pair for pair in _comparable_gaps(counts, tags) if _apart(*pair))
        return OpenQuestion(tags, counts, (100 + of_counts.change.estimate) / (100 + of_tags.change.estimate), None)

    def shown(self) -> list[GapLine]:
        first = [self.lead] if self.lead else []
        first += [line for line, stance in self.stances.items() if stance in _UNRECONCILED][:1]
        return representative(self.lines, lambda line: (line.origin.source, self.stances.get(line)), first)


def judge_unexplained(evidence: Sequence[GapLine]) -> Unexplained:
    """The most direct line with enough years leads, whatever its size or the width of its interval."""
    lines = tuple(sorted(evidence, key=lambda line: line.origin.source))
    lead = next((line for line in lines if line.unexplained and line.unexplained.comparable), None)
    gap, lack = lead.unexplained if lead else None, None
    if lead is None:
        lack = _lack(lines)
        levels = [line for line in lines if line.whole and line.whole.comparable]
        lead = next(iter(levels or [line for line in lines if line.whole and line.whole.judged]), None)
        gap = lead.whole if lead else None
    if lead is None or gap is None:
        return Unexplained(lines, None, None, lack, {}, Trust.NONE)
    stances = {line: stance for line in lines if line is not lead and (stance := _stance(line, lead))}
    confirmed = any(
        stance is Stance.AGREES and line.origin.source not in (lead.origin.source, EvidenceSource.PUBLISHED)
        for line, stance in stances.items()
    )
    weak = lack or gap.side is Side.UNCLEAR or lead.doubts - {Doubt.LOWER_BOUND}
    firm = confirmed and not weak and not any(stance in _UNRECONCILED for stance in stances.values())
    return Unexplained(lines, lead, gap, lack, stances, Trust.MODERATE if firm else Trust.LOW)


def _lack(lines: Sequence[GapLine]) -> Lack:
    gaps = [line.unexplained for line in lines if line.unexplained]
    if gaps:
        return Lack.FEW_YEARS if any(gap.footing is Footing.LEVEL for gap in gaps) else Lack.CHANGE_ONLY
    if any(Doubt.NOT_CONVERGED in line.doubts for line in lines):
        return Lack.NOT_CONVERGED
    if not (wholes := [line.whole for line in lines if line.whole]):
        return Lack.NO_CONTROLS
    return Lack.CHANGE_ONLY if all(gap.footing is Footing.SINCE_BASELINE for gap in wholes) else Lack.NO_PASSAGE


def _comparable_gaps(line: GapLine, other: GapLine) -> list[tuple[Gap, Gap]]:
    """The unexplained gaps of the two lines, and then their whole gaps, where both have a level."""
    both = ((line.unexplained, other.unexplained), (line.whole, other.whole))
    return [(ours, theirs) for ours, theirs in both if ours and theirs and ours.comparable and theirs.comparable]


def _apart(ours: Gap, theirs: Gap) -> bool:
    return ours.wholly_above(theirs) or theirs.wholly_above(ours)


def _stance(line: GapLine, lead: GapLine) -> Stance | None:
    if line.place and lead.place and line.place != lead.place:  # other fish can differ without any conflict
        return None
    if lead.origin in dict(line.unlike) or line.origin in dict(lead.unlike):
        return Stance.DIFFERS
    pairs = _comparable_gaps(line, lead)
    if not pairs:
        return None
    if any(_apart(*pair) for pair in pairs):
        return Stance.DISAGREES if line.span is lead.span else Stance.DIFFERS
    ours, theirs = pairs[0]
    if not ours.has_interval and not theirs.change.lower <= ours.change.estimate <= theirs.change.upper:
        return Stance.INCONCLUSIVE
    if ours.side is Side.UNCLEAR or ours.side is not theirs.side:
        return Stance.INCONCLUSIVE
    if theirs is lead.whole and lead.unexplained and lead.unexplained.comparable:
        return Stance.AGREES_ON_WHOLE
    return Stance.AGREES


def doubts_that_apply(cases: Mapping[Doubt, object]) -> frozenset[Doubt]:
    return frozenset(doubt for doubt, applies in cases.items() if applies)


def contrast_line(origin: Origin, contrast: SarContrast) -> GapLine:
    means, yearly = contrast.tidy().set_index("term")[["estimate", "lower", "upper"]], contrast.by_year()
    whole, unexplained = Gap(Change.of_log_mortality(*means.loc["mu"]), tuple(yearly["brood_year"])), None
    if (extra := "inriver_extra_mortality") in means.index:
        years = tuple(yearly.dropna(subset=extra)["brood_year"])
        unexplained = Gap(Change.of_share_lost(*means.loc[extra]), years, lower_bound=contrast.lower_bound)
    cases = {Doubt.LOWER_BOUND: contrast.lower_bound, Doubt.FAILED_CHECKS: not contrast.sanity()["ok"].all()}
    return GapLine(origin, whole, unexplained, doubts_that_apply(cases))


def delta_lines(origin: Origin, fit: DeltaFit, passages: dict[str, pd.DataFrame]) -> Iterator[GapLine]:
    """A line for each place and passage model."""
    few = fit.regions.count(REFERENCE_REGION) < FEW_CONTROLS
    doubts = doubts_that_apply({Doubt.FEW_CONTROLS: few, Doubt.FAILED_CHECKS: not fit.sanity()["ok"].all()})
    of_extra = Footing.SINCE_BASELINE if fit.baseline_years and not fit.has_dam_term else Footing.LEVEL
    of_whole = Footing.AFTER_DAM_TERM if fit.has_dam_term else Footing.LEVEL
    if fit.baseline_years and not fit.options["shared_a"]:
        of_whole = Footing.SINCE_BASELINE
    table, means, each = fit.mortality().query("not baseline"), fit.mean_mu().set_index("region"), distinct_places(fit)
    for place in each:
        rows, named = table[places(table) == place], origin.further(place) if len(each) > 1 else origin
        mu = means.loc[rows["region"].iloc[0], ["mu", "lower", "upper"]]
        whole = Gap(Change.of_log_mortality(*mu), tuple(rows["brood_year"]), of_whole)
        line = GapLine(named, whole, None, doubts, place=place if len(each) > 1 else "")
        if not passages:
            yield line
        for name, passage in passages.items():
            covered, extra = rows[rows["brood_year"].isin(passage["brood_year"])], None
            if len(covered):
                change = Change.of_log_mortality(*mean_extra_mortality(fit, passage, covered))
                extra = Gap(change, tuple(covered["brood_year"]), of_extra)
            paired = named.further(f"{name} passage") if len(passages) > 1 else named
            yield replace(line, origin=paired, unexplained=extra)


def basin_lines(
    fit: BasinFit,
    judged: BasinFindings | None,
    differing: Sequence[tuple[Comparison, Origin]] = (),
    published: Sequence[Comparison] = (),
) -> Iterator[GapLine]:
    """`differing` has each contrast whose mu is clearly not that of a region. `published` are earlier studies."""
    origin = Origin(EvidenceSource.BASIN)
    if judged is None or not judged.regions:
        yield GapLine(origin, doubts=frozenset({Doubt.NO_CONTROLS if judged else Doubt.NOT_CONVERGED}))
        return
    footing = Footing.SINCE_BASELINE if fit.model.baseline else Footing.LEVEL
    few = (fit.data.regions == REFERENCE_REGION).sum() < FEW_CONTROLS
    for found in judged.regions:
        whole, extra = Gap(Change.of_log_mortality(*astuple(found.mu)), found.years, footing), None
        if found.extra_mortality:
            extra = Gap(Change.of_share_lost(*astuple(found.extra_mortality)), found.extra_years)
        cases = {Doubt.FEW_CONTROLS: few, Doubt.SENSITIVE: found.depends_on, Doubt.FAILED_CHECKS: judged.misfits}
        place = found.region if len(judged.regions) > 1 else ""
        unlike = tuple(
            (other, Change.of_log_mortality(-one.gap, -one.gap_upper, -one.gap_lower))
            for one, other in differing
            if one.region == found.region
        )
        other_fits = None
        if found.depends_on:
            other_fits = (100 * np.expm1(-found.highest), 100 * np.expm1(-found.lowest))
        below = any(one.region == found.region and one.mean > one.basin_upper for one in published)
        named = origin.further(place) if place else origin
        yield GapLine(named, whole, extra, doubts_that_apply(cases), unlike, place, other_fits, below)


def published_line(origin: Origin, table: pd.DataFrame) -> GapLine:
    """From `total` by `brood_year`, which comes without errors. A year with no survivor has no logarithm."""
    rows, gap = table[table["total"] < 1], None
    if len(rows):
        logs = -np.log1p(-rows["total"])
        change = Change.of_log_mortality(logs.mean(), logs.min(), logs.max())
        gap = Gap(change, tuple(rows["brood_year"]), has_interval=False)
    return GapLine(origin, None, gap, frozenset({Doubt.ERRORS_UNKNOWN}))
