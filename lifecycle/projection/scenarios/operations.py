"""Actions as operations: the conditions that smolts meet, and what the fits of tagged stocks say those do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown, year_spans
from lifecycle.fish.passage import BARGE_SURVIVAL
from lifecycle.projection.histories.history import Columns, History
from lifecycle.projection.scenarios.actions import SHARE_BARGED, Action, ConditionLevel, Recorded, Times
from lifecycle.projection.scenarios.design import Operations

if TYPE_CHECKING:
    from lifecycle.tags.stocks.result import SarFit

_ROUNDING = 1e-9  # of a share that was worked back from a passage table


def condition_key(name: str) -> str:
    """Its place in `History.columns`, apart from passage."""
    return f"condition {name}"


@dataclass(frozen=True, eq=False)
class TaggedFits:
    """A projection's SAR models. Each gives a replicate one joint draw, whatever it is used for."""

    fits: Mapping[str, "SarFit"]
    replicates: int
    seed: int
    _draws: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    def fit(self, name: str) -> "SarFit":
        if not self.fits:
            raise InputError(f"There is no SAR model '{name}'. Give it under `sar_models`.")
        if name not in self.fits:
            raise InputError(unknown("SAR model", name, self.fits))
        return self.fits[name]

    def draws(self, name: str) -> pd.DataFrame:
        if name not in self._draws:
            self._draws[name] = self.fit(name).draws(self.replicates, seed=self.seed)
        return self._draws[name]

    def slope(self, name: str, condition: str) -> np.ndarray:
        """The change in ln SAR for one unit, by replicate."""
        known = self.fit(name).conditions
        if condition not in known:
            raise InputError(f"The SAR model '{name}': {unknown('condition', condition, known)}")
        return self.draws(name)[condition].to_numpy()


@dataclass(frozen=True, eq=False)
class River:
    """What the projected stocks' smolts have met, under one passage model. Records are by migration year."""

    settings: Operations
    tagged: TaggedFits
    passage: pd.DataFrame | None

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return self.tagged.fit(self.settings.sar_model).by_year().set_index("migration_year")

    @cached_property
    def direct(self) -> Columns:
        """By condition that an action may state: the change in ln V for one unit, by replicate."""
        name = self.settings.sar_model
        draws = self.tagged.draws(name)
        conditions = [one for one in self.tagged.fit(name).conditions if f"direct {one}" in draws]
        if not conditions:
            raise InputError(
                f"operations: the SAR model '{name}' has no direct effects, so it cannot say what conditions do in "
                "the river. Fit it with in-river survival, or name another."
            )
        return {one: draws[f"direct {one}"].to_numpy() for one in conditions}

    def record(self, column: str, stock: str | None = None) -> pd.Series:
        """Of a condition, the share barged or `sar`; by default for the stock that stands for those projected."""
        if column == SHARE_BARGED:
            if self.passage is None or stock is not None:
                raise InputError("share_barged has a record only in the model's own passage table.")
            table = self.passage.set_index("migration_year")
            barge_survival = table.reindex(columns=["barge_survival"])["barge_survival"].fillna(BARGE_SURVIVAL)
            return table["direct_survival"] * table["transported"] / barge_survival
        stock = stock or self.settings.stock
        stocks = self._rows["stock"]
        if not (stocks == stock).any():
            raise InputError(f"The SAR model '{self.settings.sar_model}': {unknown('stock', stock, stocks.unique())}")
        return self._rows.loc[stocks == stock, column].astype(float)

    def past(self, history: History) -> Columns:
        """Each condition by brood year, to go among the history's columns."""
        years = history.years + history.smolt_age
        return {condition_key(name): self.record(name).reindex(years).to_numpy() for name in self.direct}

    def stated(self, action: Action, history: History) -> Columns:
        """The conditions and any share barged that an action states, by reference year."""
        years = history.years + history.smolt_age
        values = {}
        for name, level in action.conditions.items():
            if name != SHARE_BARGED and name not in self.direct:
                raise InputError(unknown("condition", name, [*self.direct, SHARE_BARGED]))
            values[name] = self._values(name, level, years)
        if SHARE_BARGED in values:
            shares = values[SHARE_BARGED]
            wrong = (shares < -_ROUNDING) | (shares > 1 + _ROUNDING)
            if wrong.any():
                raise InputError(
                    f"share_barged would be {shares[wrong][0]:.3g} in {years[wrong][0]}. Keep it from 0 to 1."
                )
            values[SHARE_BARGED] = shares.clip(0, 1)
        return values

    def _values(self, name: str, level: ConditionLevel, years: np.ndarray) -> np.ndarray:
        past = _in_years(self.record(name), years, f"The record of {name} for {self.settings.stock}")
        if isinstance(level, Times):
            return past * level.times
        if isinstance(level, dict):
            return _in_years(pd.Series(level, dtype=float), years, f"Its table of {name}")
        if not isinstance(level, Recorded):
            return np.full(len(years), level)
        record = self.record(name, level.stock)
        whose = f"The record of {name} for {level.stock or self.settings.stock}"
        if level.years is None:
            return _in_years(record, years, whose) + level.plus
        period = np.arange(level.years[0], level.years[1] + 1)
        return np.full(len(years), _in_years(record, period, whose).mean() + level.plus)

    def log_gain(self, conditions: Columns, history: History) -> np.ndarray:
        """c . dx, the change in ln V, as replicate x reference year."""
        history.require("inriver_survival")
        gain = np.zeros((self.tagged.replicates, len(history.years)))
        for name, values in conditions.items():
            gain += np.outer(self.direct[name], values - history.columns[condition_key(name)])
        return gain


def _in_years(record: pd.Series, years: np.ndarray, what: str) -> np.ndarray:
    values = record.reindex(years).to_numpy(float)
    absent = np.isnan(values)
    if absent.any():
        has = year_spans(record.dropna().index) or "none"
        raise InputError(f"{what} lacks the migration years {year_spans(years[absent])}; it has {has}. Choose others.")
    return values


def stated_conditions(actions: Mapping[str, Action]) -> list[str]:
    """Those that any action states, other than the share barged."""
    return list(dict.fromkeys(name for action in actions.values() for name in action.river_conditions))


def no_operations(names: Mapping[str, object]) -> InputError:
    return InputError(
        f"It states {listing(names)}, which needs a fit of tagged stocks. Name that and the stock whose conditions "
        'these fish meet, as in operations = {sar_model = "wild fish", stock = "Snake Chinook"}.'
    )
