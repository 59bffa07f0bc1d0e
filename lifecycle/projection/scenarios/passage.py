"""Juvenile passage under an action: as stated, and as each replicate draws it where the past has errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecycle.errors import InputError, year_spans
from lifecycle.fish.passage import MAX_D, below_the_dams
from lifecycle.projection.histories.history import PASSAGE_COLUMNS, Columns, History, system_survival
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.scenarios.actions import Times

_SHARES = ("transported", "share_barged")


def stated_passage(levels: dict[str, Any], history: History, where: str) -> Columns:
    """Future passage by reference year."""
    if levels and not history.has_passage:
        raise InputError(f"{where} changes passage, but the model has no passage table. Give it one.")
    values = _changed(levels, history.columns, history)
    years = history.years
    for column, level in levels.items():
        wrong = _impossible(column, values[column])
        if isinstance(level, Times) and wrong.any():
            raise InputError(
                f"{where}: {column} times {level.times:g} is {values[column][wrong].max():.3g} for "
                f"reference years {year_spans(years[wrong])}, which is impossible. "
                "Change the multiple, or give the values by year."
            )
        if wrong.any():  # the action's own type has checked every other bound
            raise InputError(f"{where}: {too_large_a_d(values[column][wrong].max())}")
        absent = np.isnan(values[column])
        if isinstance(level, dict) and column != "d" and absent.any():
            raise InputError(
                f"{where}: {column} has no value for reference years {year_spans(years[absent])} "
                "(brood years). Add them, or narrow reference_years."
            )
    wrong = np.isnan(values["transported"]) | (values["transported"] > 1)
    if "share_barged" in levels and wrong.any():
        raise InputError(
            f"{where}: in reference years {year_spans(years[wrong])}, share_barged needs an inriver_survival, or a "
            "direct_survival that is at least the survival of the barged fish alone. Give one in the action's passage."
        )
    absent = (values["transported"] > 0) & np.isnan(values["d"])
    if absent.any():
        raise InputError(
            f"{where} transports fish, but D is unknown for reference years "
            f"{year_spans(years[absent])}. Give d in the action's passage."
        )
    return values


def too_large_a_d(d: float) -> str:
    return f"d is {d:g}. It is a ratio of survivals, above 0 and at most {MAX_D:g}: write 85% as 0.85."


def _impossible(column: str, values: np.ndarray) -> np.ndarray:
    """A share may be 0, and D may be above 1. A survival may be neither."""
    if column in _SHARES:
        return values > 1
    if column == "d":
        return np.asarray((values == 0) | (values > MAX_D))
    return np.asarray((values > 1) | (values == 0))


def _changed(levels: dict[str, Any], past: Columns, history: History) -> Columns:
    """Past passage with an action's levels in place. The last axis of every array is the reference year."""
    values = {column: past[column] for column in PASSAGE_COLUMNS}
    values["share_barged"] = past["direct_survival"] * past["transported"] / history.barge_survival
    for column, level in levels.items():
        if isinstance(level, Times):
            values[column] = values[column] * level.times
        elif isinstance(level, dict):
            values[column] = np.array([level.get(year, np.nan) for year in history.years.tolist()])
        else:
            values[column] = np.full(len(history.years), level)
    if "share_barged" in levels and "direct_survival" in levels:
        values["transported"] = history.barge_survival * values["share_barged"] / values["direct_survival"]
    elif "share_barged" in levels:
        values["direct_survival"], values["transported"] = below_the_dams(
            values["share_barged"], values["inriver_survival"], history.barge_survival
        )
    return values


def in_a_changed_river(passage: Columns, log_gain: np.ndarray) -> Columns:
    """With V multiplied by exp(`log_gain`), up to 1. Barged fish keep their numbers and their later survival."""
    before = passage["inriver_survival"]
    after = np.minimum(before * np.exp(log_gain), 1)
    barged = passage["direct_survival"] * passage["transported"]
    direct = barged + (passage["direct_survival"] - barged) * (after / before)
    return passage | {"inriver_survival": after, "direct_survival": direct, "transported": barged / direct}


@dataclass(frozen=True, eq=False)
class DrawnPassage:
    """Tables are phase x replicate x reference year. Phase 0 is the past; `phase` gives that of each brood."""

    phase: np.ndarray
    tables: Columns  # the passage columns, and `mortality`: -ln(omega[y] / omega[r])

    @classmethod
    def of(
        cls, levels: list[dict[str, Any]], log_gains: dict[int, np.ndarray], phase: np.ndarray, history: History
    ) -> "DrawnPassage":
        """What an action leaves as it was, or multiplies, keeps the replicate's draw. What it states is exact.

        `log_gains` has the change in ln V, as replicate x reference year, of each phase that states conditions.
        """
        past = history.drawn
        if not past:
            past = {name: np.tile(history.columns[name], (len(history.sigma), 1)) for name in PASSAGE_COLUMNS}
        tables = {column: np.tile(past[column], (len(levels) + 1, 1, 1)) for column in PASSAGE_COLUMNS}
        for number, changes in enumerate(levels, 1):
            values = _changed(changes, past, history)
            if number in log_gains:
                values = in_a_changed_river(values, log_gains[number])
            for column, table in tables.items():
                # The stated multiple is possible, but may take a high draw past 1.
                table[number] = values[column] if column == "d" else np.minimum(values[column], 1)
        return cls.from_columns(phase, tables)

    @classmethod
    def from_columns(cls, phase: np.ndarray, columns: Columns) -> "DrawnPassage":
        """With the mortality that follows from the passage columns."""
        omega = system_survival(columns)
        tables = columns | {"mortality": np.log(omega[0] / omega)}
        return cls(phase, {name: table.astype(FISH) for name, table in tables.items()})

    def pick(self, name: str, reference: np.ndarray, *, past: bool = False) -> np.ndarray:
        """As brood x 1 x replicate, from the reference years as brood x replicate."""
        phase = 0 if past else self.phase[:, None]
        return np.asarray(self.tables[name][phase, np.arange(reference.shape[1]), reference][:, None, :])
