"""The stress tests that run the scenarios again, with fewer replicates and on common random numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, year_spans
from lifecycle.projection.decision import variants
from lifecycle.projection.decision.decisions import Decision
from lifecycle.projection.decision.verdict import CheckKind
from lifecycle.projection.histories.fit_used import least_squares_models, weightiest_broods
from lifecycle.projection.plan import Projection
from lifecycle.projection.results import Outcomes, Weights, joint_weights
from lifecycle.projection.running.engine import falls_beyond_peak
from lifecycle.projection.running.grid import Cell
from lifecycle.projection.running.scenario import Arrays
from lifecycle.projection.scenarios.hypotheses import Persistent

RISK = "quasi_extinction_mean"
FATEFUL = 0.3  # a change in one stock's chance of quasi-extinction
_MORE_SURVIVAL = 2  # large actions do as much
_MOST_CONTROLS = 2
_MOST_BROODS = 3


class StressCheck(NamedTuple):
    """The outcomes with one choice made otherwise."""

    kind: CheckKind
    label: str
    outcomes: Outcomes
    weights: Weights
    decision: Decision | None = None  # if not by the usual metric and stock


_Variant = tuple[CheckKind, str, Projection]


@dataclass(eq=False)
class Reruns:
    """`small` is the projection with fewer replicates. `checks` fills the lists."""

    small: Projection
    baseline: str
    weights: Weights
    run: Callable[[Sequence[Cell]], list[Arrays]]
    not_made: list[tuple[str, str, str]] = field(default_factory=list)  # kind, check and reason
    fateful: list[tuple[str, int, float, float]] = field(default_factory=list)  # stock, brood, risk with and without
    cut_short: list[str] = field(default_factory=list)  # of the periods that the analyst asked for

    @cached_property
    def usual(self) -> Outcomes:
        """The outcomes with nothing changed, to compare the others with."""
        return self._outcomes(self.small)

    def with_more_survival(self) -> Outcomes:
        cells = variants.with_more_survival(self.small._cells(quantiles=False), _MORE_SURVIVAL)
        return self.small._outcomes(self.run(cells))

    def checks(self, periods: list[variants.Span] | None) -> Iterator[StressCheck]:
        """Run each variant that these models and data allow."""
        for kind, label, variant in chain(self._curves(), self._periods(periods), self._controls()):
            yield StressCheck(kind, label, self._outcomes(variant), self.weights)
        for stock, year in self._suspect_broods().items():
            label = f"fitted without {stock}'s {year} brood"
            refit = self._tried(CheckKind.BROOD, label, partial(variants.without_broods, self.small, {stock: year}))
            if refit is None:
                continue
            outcomes = self._outcomes(refit)
            risk = self._risks(self.usual)[stock]
            risk_without = self._risks(outcomes)[stock]
            if abs(risk_without - risk) > FATEFUL:
                self.fateful.append((stock, year, risk, risk_without))
            yield StressCheck(CheckKind.BROOD, label, outcomes, self.weights)

    def _outcomes(self, projection: Projection, only: str | None = None) -> Outcomes:
        """Of every action, or of `only` one."""
        every = zip(projection._labels(), projection._cells(quantiles=False), strict=True)
        cells = {label: cell for label, cell in every if only in (None, label[0])}
        return Outcomes(projection._prepared.start, dict(zip(cells, self.run(list(cells.values())), strict=True)))

    def _tried(self, kind: CheckKind, label: str, make: Callable[[], Projection]) -> Projection | None:
        """The variant; or None, with the reason kept, if it is refused."""
        try:
            return make()
        except InputError as error:
            self.not_made.append((kind.value, label, error.problems[0]))
            return None

    def _curves(self) -> Iterator[_Variant]:
        curves = {history.curve.name: history.curve for history in self.small._prepared.histories}
        if len(curves) > 1:  # each is tried alone, from the outcomes
            return
        [curve] = curves.values()
        if not falls_beyond_peak(curve):
            reason = "Only one curve was fitted. Fit the other too, and project both."
            self.not_made.append((CheckKind.CURVE.value, "another curve", reason))
            return
        flat = self.small.design.flat_beyond_peak
        label = f"recruits {'falling' if flat else 'held flat'} beyond the {curve.label} peak"
        yield CheckKind.CURVE, label, variants.redesigned(self.small, flat_beyond_peak=not flat)

    def _periods(self, periods: list[variants.Span] | None) -> Iterator[_Variant]:
        seen = {self.small.reference_years}
        spans = variants.other_periods(self.small) if periods is None else periods
        for first, last in spans:
            make = partial(variants.over_period, self.small, (first, last))
            variant = self._tried(CheckKind.PERIOD, f"reference broods {first}-{last}", make)
            lost = set(range(first, last + 1)) - set(variant.reference_years if variant else ())
            if lost and periods is not None:
                self.cut_short.append(
                    f"The stress test cannot use {year_spans(lost)} of the reference period {first}-{last}. "
                    "Choose years for which every model has estimates."
                )
            if variant is None or variant.reference_years in seen:
                continue
            seen.add(variant.reference_years)
            label = f"reference broods {year_spans(variant.reference_years)}"
            filled = variants.years_without_passage(self.small, variant.reference_years)
            if filled:
                label += f" (mean passage in {year_spans(filled)})"
            yield CheckKind.PERIOD, label, variant
        if len(seen) == 1 and periods is None:
            self.not_made.append((CheckKind.PERIOD.value, "other reference broods", "The data hold no other period."))

    def _controls(self) -> Iterator[_Variant]:
        # Downriver stocks set extra mortality, which plays no part where it persists.
        if all(isinstance(hypothesis, Persistent) for hypothesis in self.small.hypotheses.values()):
            return
        for stock in variants.controls_by_influence(self.small)[:_MOST_CONTROLS]:
            label = f"fitted without {stock}"
            variant = self._tried(CheckKind.CONTROL, label, partial(variants.without_control, self.small, stock))
            if variant is not None:
                yield CheckKind.CONTROL, label, variant

    def _suspect_broods(self) -> dict[str, int]:
        """All stocks lose their weightiest brood in one run. These are the stocks whose fate that changes most."""
        label = "single broods left out"
        broods = weightiest_broods(self.small)
        if not least_squares_models(self.small):
            self.not_made.append((CheckKind.BROOD.value, label, "Only a Delta or Alpha fit is fitted again for this."))
        if not broods or RISK not in self.usual.metrics:
            return {}
        screen = self._tried(CheckKind.BROOD, label, partial(variants.without_broods, self.small, broods))
        if screen is None:
            return {}
        moves = (self._risks(self._outcomes(screen, self.baseline)) - self._risks(self.usual)).abs()[list(broods)]
        return {stock: broods[stock] for stock in moves[moves > FATEFUL].nlargest(_MOST_BROODS).index}

    def _risks(self, outcomes: Outcomes) -> pd.Series:
        """Each stock's weighted chance of quasi-extinction under the baseline action."""
        risks = outcomes._stacked("estimate", outcomes.metrics.index(RISK))
        own = risks[outcomes._levels["action"].index(self.baseline)]
        joint = joint_weights(self.weights.of(outcomes._levels))
        return pd.Series(np.tensordot(joint, own, joint.ndim), outcomes.stocks)
