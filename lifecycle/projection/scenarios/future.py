"""An action, laid out over the years of one projection."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecycle.errors import InputError, listing, unknown
from lifecycle.projection.histories.history import Columns, History, covariate_key, system_survival
from lifecycle.projection.histories.start import Start
from lifecycle.projection.running.engine import FISH, Ascent, Fishery, HabitatChange
from lifecycle.projection.scenarios.actions import SHARE_BARGED, Action, Adults, EscapementGoal, Times, given
from lifecycle.projection.scenarios.design import Design, by_stock
from lifecycle.projection.scenarios.operations import River, condition_key, no_operations
from lifecycle.projection.scenarios.passage import DrawnPassage, in_a_changed_river, stated_passage


@dataclass(frozen=True, eq=False)
class Future:
    """Tables are brood year x reference year; `ascents` has one entry for each projected year."""

    columns: dict[str, np.ndarray]  # passage, releases, covariates and conditions
    passage_mortality: np.ndarray  # -ln(omega[y] / omega[r])
    ascents: tuple[Ascent, ...]
    drawn: DrawnPassage | None = None  # stands in for the tables of passage where replicates differ in it
    covariates: tuple[str, ...] = ()  # those that the action sets
    conditions: tuple[str, ...] = ()  # likewise
    habitat: HabitatChange | None = None


class Futures(Mapping[str, Future]):
    """One model's future under each action. Their tables are made when needed, so that a large grid holds none."""

    def __init__(
        self,
        actions: Mapping[str, Action],
        passage_model: str,
        history: History,
        brood_years: np.ndarray,
        start: Start,
        design: Design,
        river: River | None,
    ) -> None:
        self._river = river
        self._passage_model = passage_model
        self._history = history
        self._brood_years = brood_years
        self._plans = {}
        for name in actions:
            in_turn = [(one, actions[one], year) for one, year in phases(name, actions, start.first_year, design.years)]
            ascents = ascents_of(name, actions, design, start, history.past_hatchery)
            self._plans[name] = in_turn, ascents, habitat_of(in_turn, brood_years, start)
            self[name]  # bad input is refused now

    def __getitem__(self, name: str) -> Future:
        in_turn, ascents, habitat = self._plans[name]
        future = future_of(in_turn, self._passage_model, self._history, self._brood_years, ascents, self._river)
        return replace(future, habitat=habitat)

    def __iter__(self) -> Iterator[str]:
        return iter(self._plans)

    def __len__(self) -> int:
        return len(self._plans)


def phases(name: str, actions: Mapping[str, Action], first_year: int, years: int) -> list[tuple[str, int]]:
    """The actions that hold in turn under `name`, each with its start year. Later entries override."""
    chain = [name]
    interim = actions[name].interim
    while interim is not None:
        if interim not in actions:
            raise InputError(f"Action '{chain[0]}', interim: {unknown('action', interim, actions)}")
        if interim in chain:
            raise InputError(f"The interim actions of {listing(chain)} go round in a circle. Remove one.")
        chain.insert(0, interim)
        interim = actions[interim].interim
    starts = [actions[link].start_year or first_year + actions[link].delay for link in chain]
    if not first_year <= starts[-1] < first_year + years:
        raise InputError(
            f"Action '{name}' starts in {starts[-1]}, but the projection covers "
            f"{first_year}-{first_year + years - 1}. Start it within those years."
        )
    return list(zip(chain, starts, strict=True))


def ascents_of(
    name: str, actions: Mapping[str, Action], design: Design, start: Start, past_hatchery: Callable[[], np.ndarray]
) -> tuple[Ascent, ...]:
    """Harvest, adult survival and supplementation in each projected year under one action."""
    ascents = [ascent_of(Adults(), design, start, past_hatchery)] * design.years
    for phase, year in phases(name, actions, start.first_year, design.years):
        ascent = ascent_of(actions[phase].adults, design, start, past_hatchery)
        for later in range(max(year - start.first_year, 0), design.years):
            ascents[later] = ascent
    return tuple(ascents)


def ascent_of(adults: Adults, design: Design, start: Start, past_hatchery: Callable[[], np.ndarray]) -> Ascent:
    """One year under an action's `adults`. What they leave unsaid is as in the design."""
    usual = design.adults
    now = given(usual) | given(adults)
    return Ascent(
        mainstem=_fishery(now.get("mainstem_harvest", 0.0)),
        upstream_survival=_survival("upstream_survival", now, design, start),
        tributary=_fishery(now.get("tributary_harvest", 0.0)),
        prespawning_survival=_survival("prespawning_survival", now, design, start),
        broodstock=_overlaid(
            "broodstock_share", [usual.broodstock_share, adults.broodstock_share], start, past_hatchery
        ),
        hatchery=_overlaid(
            "hatchery_spawners", [usual.hatchery_spawners, adults.hatchery_spawners], start, past_hatchery
        ),
    )


def _survival(name: str, now: Mapping[str, Any], design: Design, start: Start) -> np.ndarray:
    """The survival to apply, as a column by stock: only its change, if the fitted recruits already hold the loss."""
    usual = given(design.adults)
    before = by_stock(name, usual.get(name, 1.0), start.stocks, start.known)
    after = by_stock(name, now.get(name, 1.0), start.stocks, start.known)
    if design.recruits_expanded is None and ((before < 1).any() or (after < 1).any()):
        raise InputError(
            f"{name} is below 1, and that loss would be counted twice if the fitted recruits were not "
            "expanded for it. Set recruits_expanded to true if they were counted before the loss, or to "
            "false if after it; then only an action's change to the loss is applied."
        )
    if design.recruits_expanded is not False:
        return after.astype(FISH)
    if name in now and name not in usual:
        raise InputError(
            f"An action sets {name}, but the fitted recruits already include today's loss. "
            f"Give today's {name} in the projection's own `adults`, so that the change can be applied."
        )
    return (after / before).astype(FISH)


def _overlaid(
    name: str, levels: Sequence[float | Times | dict[str, float] | None], start: Start, past: Callable[[], np.ndarray]
) -> np.ndarray | None:
    """A column by stock, or None if all are 0. Each level replaces the one before, for the stocks that it names."""
    column = np.zeros((len(start.stocks), 1))
    for level in levels:
        if isinstance(level, Times):
            column = level.times * past()
        elif isinstance(level, dict):
            before = dict(zip(start.stocks, column.ravel(), strict=True))
            column = by_stock(name, before | level, start.stocks, start.known)
        elif level is not None:
            column = np.full_like(column, level)
    return column.astype(FISH) if column.any() else None


def _fishery(harvest: float | tuple[tuple[float, float], ...] | EscapementGoal) -> Fishery:
    if isinstance(harvest, EscapementGoal):
        return Fishery(np.array([harvest.min_rate, harvest.max_rate], FISH), goal=harvest.escapement_goal)
    if not isinstance(harvest, tuple):
        return Fishery(np.array([[harvest]], FISH))
    runs = tuple(run for run, _ in harvest)
    rates = [rate for _, rate in harvest]
    if len(rates) == 1:
        return _fishery(rates[0])
    return Fishery(np.array(rates, FISH), steps=runs[1:])  # the first rate holds from a run of 0


def habitat_of(
    in_turn: Sequence[tuple[str, Action, int]], brood_years: np.ndarray, start: Start
) -> HabitatChange | None:
    """None if nothing changes. Each phase goes in equal steps from where the one before had got to."""
    years = np.arange(min(brood_years[0], start.first_year - 1), start.years[-1] + 1)
    multiples = {}
    for setting in ("productivity", "capacity"):
        by_year = np.ones((len(years), len(start.stocks), 1))
        for name, action, first in in_turn:
            level = getattr(action.habitat, setting)
            if isinstance(level, dict):
                level = dict.fromkeys(start.stocks, 1.0) | level
            target = by_stock(f"Action '{name}', habitat.{setting}", level, start.stocks, start.known)
            first = max(first, start.first_year)  # an interim cannot reach back before the run
            later = years >= first
            reached = by_year[~later][-1]
            done = np.minimum((years[later] - first + 1) / action.habitat.years, 1)
            by_year[later] = reached + done[:, None, None] * (target - reached)
        multiples[setting] = by_year[brood_years - years[0]].astype(FISH)
    if all((table == 1).all() for table in multiples.values()):
        return None
    return HabitatChange(**multiples)


def _operated(action: Action, river: River | None, history: History, where: str) -> tuple[Columns, np.ndarray | None]:
    """What the action states under `conditions`, by reference year, and any change in ln V that follows."""
    if not action.conditions:
        return {}, None
    try:
        if river is None:
            raise no_operations(action.conditions)
        stated = river.stated(action, history)
        if not action.river_conditions:
            return stated, None
        return stated, river.log_gain({name: stated[name] for name in action.river_conditions}, history)
    except InputError as error:
        raise InputError(f"{where} cannot be projected. {error}") from None


def future_of(
    in_turn: Sequence[tuple[str, Action, int]],
    passage_model: str,
    history: History,
    brood_years: np.ndarray,
    ascents: tuple[Ascent, ...],
    river: River | None,
) -> Future:
    """Passage, releases, covariates and conditions under the (name, action, start year) phases of one action."""
    migration = brood_years + history.smolt_age
    columns = {name: np.tile(past, (len(brood_years), 1)) for name, past in history.columns.items()}
    levels = []  # the passage that each phase sets
    log_gains = {}  # by the number of each phase that states conditions
    phase = np.zeros(len(brood_years), int)  # by brood; 0 until the first phase starts
    for name, action, start in in_turn:
        levels.append(action.passage_under(passage_model))
        where = f"Action '{name}' under {history.label}"
        stated, log_gain = _operated(action, river, history, where)
        if SHARE_BARGED in stated:
            levels[-1][SHARE_BARGED] = dict(zip(history.years.tolist(), stated.pop(SHARE_BARGED), strict=True))
        values = history.columns | stated_passage(levels[-1], history, where)
        values |= {condition_key(condition): by_year for condition, by_year in stated.items()}
        if log_gain is not None:
            log_gains[len(levels)] = log_gain
            values = in_a_changed_river(values, log_gain.mean(axis=0))
        values["releases"] = _scheduled(action.releases, values["releases"], migration)
        for covariate, level in action.covariates.items():
            values[covariate_key(covariate)] = _scheduled(level, _past(covariate, history, where), brood_years)
        phase[migration >= start] = len(levels)
        for column, table in columns.items():
            np.copyto(table, values[column], where=(migration >= start)[:, None])
    covariates = tuple(dict.fromkeys(name for _, action, _ in in_turn for name in action.covariates))
    conditions = tuple(dict.fromkeys(name for _, action, _ in in_turn for name in action.river_conditions))
    future = replace(with_passage(columns, history, ascents), covariates=covariates, conditions=conditions)
    if history.drawn or log_gains:
        future = replace(future, drawn=DrawnPassage.of(levels, log_gains, phase, history))
    return future


def with_passage(columns: dict[str, np.ndarray], history: History, ascents: tuple[Ascent, ...]) -> Future:
    """The future of these columns, with the mortality that their change of passage adds."""
    omega = system_survival(columns)
    mortality = np.zeros_like(omega)
    if history.has_passage:
        mortality = np.log(system_survival(history.columns) / omega)
    return Future(columns, mortality.astype(FISH), ascents)


def _past(covariate: str, history: History, where: str) -> np.ndarray:
    """A covariate by reference year, if an action may set it."""
    if not history.effects:
        raise InputError(f"{where} sets {covariate}, but that model has no covariate that an action can set.")
    if covariate not in history.effects:
        raise InputError(f"{where}: {unknown('covariate', covariate, history.effects)}")
    try:
        return history.require(covariate_key(covariate))
    except InputError as error:
        raise InputError(f"{where} cannot be projected. {error}") from None


def _scheduled(level: float | Times | dict[int, float] | None, past: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Future values as brood year x reference year. `years` dates each brood as a schedule does."""
    table = np.tile(past, (len(years), 1))
    if isinstance(level, Times):
        table *= level.times
    elif isinstance(level, dict):
        for year in sorted(level):
            table[years >= year] = level[year]
    elif level is not None:
        table[:] = level
    return table
