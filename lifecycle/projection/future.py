"""An action, laid out over the years of one projection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecycle.errors import InputError, listing, unknown
from lifecycle.projection.actions import Action, Adults, Times, given
from lifecycle.projection.design import Design, by_stock
from lifecycle.projection.engine import FISH, Ascent, Fishery
from lifecycle.projection.history import History, system_survival
from lifecycle.projection.passage import DrawnPassage, stated_passage

_SURVIVALS = ("upstream_survival", "prespawning_survival")


@dataclass(frozen=True, eq=False)
class Future:
    """Tables are brood year x reference year; `ascents` has one entry for each projected year."""

    columns: dict[str, np.ndarray]  # passage and releases
    passage_mortality: np.ndarray  # -ln(omega[y] / omega[r])
    ascents: tuple[Ascent, ...]
    drawn: DrawnPassage | None = None  # stands in for the tables of passage where the past has errors


def phases(name: str, actions: Mapping[str, Action], first_year: int, years: int) -> list[tuple[str, int]]:
    """The actions that hold in turn under `name`, each with its start year. Later entries override."""
    chain = [name]
    while (interim := actions[chain[0]].interim) is not None:
        if interim not in actions:
            raise InputError(f"Action '{chain[0]}', interim: {unknown('action', interim, actions)}")
        if interim in chain:
            raise InputError(f"The interim actions of {listing(chain)} go round in a circle. Remove one.")
        chain.insert(0, interim)
    starts = [actions[link].start_year or first_year + actions[link].delay for link in chain]
    if not first_year <= starts[-1] < first_year + years:
        raise InputError(
            f"Action '{name}' starts in {starts[-1]}, but the projection covers "
            f"{first_year}-{first_year + years - 1}. Start it within those years."
        )
    return list(zip(chain, starts, strict=True))


def ascents_of(
    name: str,
    actions: Mapping[str, Action],
    design: Design,
    first_year: int,
    stocks: Sequence[str],
    known: Sequence[str],
) -> tuple[Ascent, ...]:
    """Harvest and adult survival in each projected year under one action."""
    ascents = [ascent_of(Adults(), design, stocks, known)] * design.years
    for phase, start in phases(name, actions, first_year, design.years):
        later = range(max(start - first_year, 0), design.years)
        ascents[later.start :] = [ascent_of(actions[phase].adults, design, stocks, known)] * len(later)
    return tuple(ascents)


def ascent_of(adults: Adults, design: Design, stocks: Sequence[str], known: Sequence[str]) -> Ascent:
    usual = given(design.adults)
    now = usual | given(adults)
    survivals = []
    for name in _SURVIVALS:
        before, after = (by_stock(name, values.get(name, 1.0), stocks, known) for values in (usual, now))
        if design.recruits_expanded is None and ((before < 1).any() or (after < 1).any()):
            raise InputError(
                f"{name} is below 1, and that loss would be counted twice if the fitted recruits were not "
                "expanded for it. Set recruits_expanded to true if they were counted before the loss, or to "
                "false if after it; then only an action's change to the loss is applied."
            )
        if design.recruits_expanded is False and name in now and name not in usual:
            raise InputError(
                f"An action sets {name}, but the fitted recruits already include today's loss. "
                f"Give today's {name} in the projection's own `adults`, so that the change can be applied."
            )
        survivals.append((after / before if design.recruits_expanded is False else after).astype(FISH))
    mainstem, tributary = (_fishery(now.get(name, 0.0)) for name in ("mainstem_harvest", "tributary_harvest"))
    return Ascent(mainstem, survivals[0], tributary, survivals[1])


def _fishery(harvest: float | tuple[tuple[float, float], ...]) -> Fishery:
    runs, rates = zip(*(harvest if isinstance(harvest, tuple) else [(0, harvest)]), strict=True)
    return Fishery(np.array(rates if len(rates) > 1 else [rates], FISH), runs[1:])


def future_of(
    in_turn: Sequence[tuple[str, Action, int]],
    passage_model: str,
    history: History,
    brood_years: np.ndarray,
    ascents: tuple[Ascent, ...],
) -> Future:
    """Passage and releases under the (name, action, start year) phases of one action."""
    migration = brood_years + history.smolt_age
    columns = {name: np.tile(past, (len(brood_years), 1)) for name, past in history.columns.items()}
    levels, phase = [], np.zeros(len(brood_years), int)
    for name, action, start in in_turn:
        levels.append(action.passage_under(passage_model))
        values = stated_passage(levels[-1], history, f"Action '{name}' under {history.label}")
        values["releases"] = _releases(action.releases, history, migration)
        phase[migration >= start] = len(levels)
        for column, table in columns.items():
            np.copyto(table, values[column], where=(migration >= start)[:, None])
    future = with_passage(columns, history, ascents)
    return replace(future, drawn=DrawnPassage.of(levels, phase, history)) if history.drawn else future


def with_passage(columns: dict[str, np.ndarray], history: History, ascents: tuple[Ascent, ...]) -> Future:
    future = system_survival(columns)
    mortality = np.log(system_survival(history.columns) / future) if history.has_passage else np.zeros_like(future)
    return Future(columns, mortality.astype(FISH), ascents)


def _releases(
    level: float | Times | dict[int, float] | None, history: History, release_years: np.ndarray
) -> np.ndarray:
    """Future releases as brood year x reference year."""
    table = np.tile(history.columns["releases"], (len(release_years), 1))
    if isinstance(level, Times):
        table *= level.times
    elif isinstance(level, dict):
        for year in sorted(level):
            table[release_years >= year] = level[year]
    elif level is not None:
        table[:] = level
    return table
