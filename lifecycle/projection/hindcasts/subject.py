"""What a rolling hindcast asks of each kind of model."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, year_spans
from lifecycle.projection.hindcasts.later import as_observed, past_projection
from lifecycle.projection.hindcasts.record import Record, stocks_with
from lifecycle.projection.histories.history import choose_stocks
from lifecycle.projection.histories.start import Ages, age_shares, missing_start
from lifecycle.projection.model import Model
from lifecycle.projection.plan import Projection
from lifecycle.projection.running.scenario import paths
from lifecycle.projection.scenarios.design import Design

FEWEST_BROODS = 5  # of a stock, for a refit


@contextmanager
def quietly() -> Iterator[None]:
    """The fit to the whole record has given the cautions about its data; each refit would only repeat them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)
        yield


class Effort(NamedTuple):
    """How a Bayesian model is fitted again."""

    sampler: Mapping[str, Any] | None = None
    workers: int | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """One cut-off, checked and ready. Only `refit` may be slow."""

    cut_off: int
    last_brood: int  # of those fitted
    stocks: tuple[str, ...]  # that can be projected
    left_out: dict[str, str]  # the others, with the reason
    refit: Callable[[int], Model]  # from a seed
    broods: pd.DataFrame | None = None  # as they stood; with `ages`, the start of a model that has no states
    ages: Ages | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # changes to the design
    notes: tuple[str, ...] = ()

    def projection(self, model: Model, design: Design, seed: int) -> Projection:
        """The design's reference years keep their number, and end with the last fitted brood."""
        changes: dict[str, Any] = {**self.settings, "stocks": self.stocks, "first_year": self.cut_off + 1}
        if design.reference_years:
            first, last = design.reference_years
            changes["reference_years"] = (self.last_brood - (last - first), self.last_brood)
        return past_projection(model, design.model_copy(update=changes), self.ages, self.broods, seed)


def natural_spawners(projection: Projection, record: Record) -> np.ndarray:
    """Year x stock x replicate, under the harvest that followed."""
    basis = projection._prepared.bases[0]
    scenario, _ = as_observed(projection, record.yearly)
    spawners, _, _ = paths(basis, basis.chance(), scenario)
    return spawners


@dataclass(frozen=True, eq=False)
class Subject(ABC):
    """A model under test, with its data."""

    fit_type: ClassVar[Any]
    method: ClassVar[str]  # its name in the tables
    sampled: ClassVar[bool] = False

    model: Model
    record: Record
    design: Design
    effort: Effort

    @staticmethod
    @abstractmethod
    def record_of(fit: Any, given: Record) -> Record:
        """What the user gave, with the fit's own tables."""

    @cached_property
    def counts(self) -> pd.DataFrame:
        """Natural-origin spawners, as year x stock."""
        with quietly():
            return self.record.counts(choose_stocks(self.design.stocks, {self.model.label: self.model.stocks}))

    @abstractmethod
    def at(self, cut_off: int, stocks: tuple[str, ...]) -> Trial:
        """Raises InputError if the model cannot be fitted to the data up to this year."""

    def rehearse(self, trial: Trial, model: Model) -> Projection:
        """A projection of two replicates, so that whatever would stop the real one is refused now."""
        return trial.projection(model, self.design.model_copy(update={"replicates": 2}), 1)

    def counted(self, trial: Trial, refitted: Model, spawners: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The counts that would be made of these spawners. Least squares takes counts as exact."""
        return spawners

    def diagnostics(self, refitted: Model) -> dict[str, float]:
        """The columns that a refit adds to `RollingHindcast.refits`."""
        return {}

    def for_ricker(self, trial: Trial) -> tuple[pd.DataFrame, Ages]:
        """The brood table and ages, as they stood, that single-stock Ricker curves are fitted to."""
        assert trial.broods is not None
        assert trial.ages is not None
        return trial.broods, trial.ages


def without_a_start(broods: pd.DataFrame, ages: Ages, stocks: tuple[str, ...], cut_off: int) -> dict[str, str]:
    """The stocks that a brood table cannot start a projection of, with the reason."""
    aged = tuple(stock for stock in stocks if stock in stocks_with(ages, stocks))
    reasons = lacking_start_years(broods, ages, aged, cut_off) if aged else {}
    return reasons | {stock: f"no ages by {cut_off}" for stock in stocks if stock not in aged}


def lacking_start_years(broods: pd.DataFrame, ages: Ages, stocks: tuple[str, ...], cut_off: int) -> dict[str, str]:
    """The stocks without spawners for a brood that is at sea at the cut-off, with the reason."""
    gaps = missing_start(broods, age_shares(ages, stocks), stocks, cut_off + 1)
    return {stock: f"no spawners for the starting years {year_spans(years)}" for stock, years in gaps.items()}


def remaining(stocks: Sequence[str], left_out: Mapping[str, str]) -> tuple[str, ...]:
    """The stocks that are not left out. There must be one."""
    kept = tuple(stock for stock in stocks if stock not in left_out)
    if not kept:
        reasons = list(dict.fromkeys(left_out[stock] for stock in stocks))
        raise InputError(f"No stock can be projected: {'; '.join(reasons[:3])}.")
    return kept
