"""How the decision depends on one assumed value: D, or the survival of smolts under an action."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, check_choice
from lifecycle.models.contract import Figure, notebook_html
from lifecycle.projection.decision.decisions import Decision, choose_measure, decide
from lifecycle.projection.plan import Projection
from lifecycle.projection.results import NOT_CONVERGED, Outcomes, Weights, levels_of
from lifecycle.projection.running.grid import Store, run_cells
from lifecycle.projection.running.scenario import Arrays
from lifecycle.projection.scenarios.actions import Action, Passage, Recorded, given
from lifecycle.validation.tables import stacked

MOST_VALUES = 50


@dataclass(frozen=True, eq=False)
class Sweep:
    """The decision at each value of something assumed."""

    _column: ClassVar[str]

    _decisions: dict[float, Decision]
    simulated: bool = False

    @property
    def _name(self) -> str:
        """What was varied, in words."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"Best action by {self._name}: { {value: decision.best for value, decision in self._decisions.items()} }"

    def _repr_html_(self) -> str:
        from lifecycle import display

        heading = [
            f"The decision by {self._name}",
            f"The {display.decision_words.measure(next(iter(self._decisions.values())))}.",
        ]
        table = self.actions()[[self._column, "action", "weighted", "behind_best", "behind_best_mc_se"]]
        return notebook_html(heading, table, display.decision_words.changes_with(self), self.simulated)

    def plot(self) -> Figure:
        """Each action's weighted outcome by the value, with a dotted line wherever the best action changes."""
        from lifecycle import display

        return display.projection_plots.plot_sweep(self)

    def actions(self) -> pd.DataFrame:
        """`Decision.actions` for each value."""
        return stacked({value: decision.actions() for value, decision in self._decisions.items()}, self._column)

    def switches(self) -> pd.DataFrame:
        """Each value at which the best action changes, interpolated between the two either side."""
        rows = []
        best = ""
        for (low, below), (high, above) in pairwise(self._decisions.items()):
            ends = below._expected(), above._expected()
            leaders = below._leaders(*ends)
            if best and best not in leaders:  # an exact tie at a value that was run
                rows.append((low, float("nan"), low, low, best, leaders[0]))
            if best not in leaders:
                best = leaders[0]
            for at, error, before, after in below._crossings(*ends):
                rows.append((low + at * (high - low), error * (high - low), low, high, before, after))
                best = after
        name = self._column
        return pd.DataFrame(rows, columns=[name, "mc_se", f"{name}_below", f"{name}_above", "best_below", "best_above"])


@dataclass(frozen=True, eq=False, repr=False)
class DSweep(Sweep):
    """The decision at each value of D. `sweep_d` returns it, and its help has an example.

    Attributes
    ----------
    simulated : bool
        Whether the data were marked as simulated.
    """

    _column = "d"

    @property
    def _name(self) -> str:
        return "D"


@dataclass(frozen=True, eq=False, repr=False)
class SurvivalSweep(Sweep):
    """The decision at each in-river survival under one action. `sweep_survival` returns it, with an example.

    Attributes
    ----------
    simulated : bool
        Whether the data were marked as simulated.
    action : str
        The action whose survival was varied.
    """

    _column = "survival"

    action: str = ""

    @property
    def _name(self) -> str:
        return f"illustrative in-river survival under '{self.action}'"

    def given(self) -> dict[str, Self]:
        """The sweep if one alternative were known to be true, by names such as "hypothesis: hydro"."""
        first = next(iter(self._decisions.values()))
        found = {}
        for axis, factor in enumerate(first._uncertainties):
            names = first._levels[factor]
            if len(names) == 1:
                continue
            in_words = factor.replace("_cycle", "-cycle").replace("_", " ")
            for name in names:
                weights = list(first._weights)
                weights[axis] = np.array([float(other == name) for other in names])
                decisions = {value: replace(one, _weights=tuple(weights)) for value, one in self._decisions.items()}
                found[f"{in_words}: {name}"] = replace(self, _decisions=decisions)
        return found

    def _changing(self) -> tuple[str, ...]:
        """The alternatives under which, if one were true, the best action changes within the sweep."""
        return tuple(name.partition(": ")[2] for name, one in self.given().items() if len(one.switches()))


@dataclass(frozen=True, eq=False, repr=False)
class ConditionSweep(SurvivalSweep):
    """The decision at each amount that some actions add to the record of a condition. `sweep_condition` returns it."""

    _column = "plus"

    condition: str = ""

    @property
    def _name(self) -> str:
        return f"illustrative addition to {self.condition}"


def sweep_d(
    projection: Projection,
    values: Sequence[float],
    *,
    metric: str | None = None,
    stock: str | None = None,
    weights: Weights | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: Store | None = None,
    progress: bool = False,
) -> DSweep:
    """Run the projection with D at each value, in past and future years alike, and decide each time.

    Alpha models are fitted again. An action that states its own `d` keeps it.

    Parameters
    ----------
    projection : Projection
        Each of its models needs a passage table.
    values : list of float
        From 2 to 50 different values of D, the later survival of transported relative to in-river fish.
    metric : str, optional
        One of `Outcomes.metrics`. By default 'recovery_48', or else the first that was computed.
        Quasi-extinction is minimised, and all else is maximised.
    stock : str, optional
        One of `Outcomes.stocks`. By default the k-th best, or else 'all stocks'.
    weights : Weights, optional
        Belief in each hypothesis and model; by default equal.
    workers : int, optional
        The number of processes. By default every core, unless the run is too small to gain from them.
        Results are identical for any number.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead. It needs the `cluster` extra.
    checkpoints : Checkpoints, optional
        Where each finished scenario is saved. One whose inputs are unchanged is not run again.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    DSweep
        The decision at each D, and where the best action changes.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection, sweep_d
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"barge": Action(passage={"direct_survival": 0.9, "transported": 1})}
    >>> actions["river"] = Action(passage={"direct_survival": 0.54, "transported": 0})
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], actions, {"persistent": Persistent()}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> sweep = sweep_d(projection, [0.5, 0.7], metric="median_spawners")
    >>> sweep.switches()[["d", "best_below", "best_above"]].round(1)
         d best_below best_above
    0  0.6      river      barge
    """
    values = _in_order(values, "D")
    check_decision(projection, metric, stock, weights)
    with _said_already():
        variants = [projection.with_d(d) for d in values]
    cells = [cell for variant in variants for cell in variant._cells(quantiles=False)]
    results = run_cells(cells, workers, scheduler, checkpoints, progress)
    decisions = {}
    for value, variant, own in zip(values, variants, _in_parts(results, len(values)), strict=True):
        decisions[value] = decide(variant._outcomes(own), metric=metric, stock=stock, weights=weights)
    return DSweep(decisions, projection.simulated)


def _in_parts(results: list[Arrays], parts: int) -> list[list[Arrays]]:
    size = len(results) // parts
    return [results[first : first + size] for first in range(0, len(results), size)]


def sweep_survival(
    projection: Projection,
    action: str,
    values: Sequence[float],
    *,
    outcomes: Outcomes | None = None,
    metric: str | None = None,
    stock: str | None = None,
    weights: Weights | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: Store | None = None,
    progress: bool = False,
) -> SurvivalSweep:
    """Decide again with one action's in-river survival at each value, where no passage model has estimated it.

    Parameters
    ----------
    projection : Projection
        The projection behind the decision.
    action : str
        It must set `share_barged`, or `transported` to 0, so that direct survival follows from in-river survival.
    values : list of float
        From 2 to 50 different survivals.
    outcomes : Outcomes, optional
        What the projection's `run` returned, to save running the other actions again.
    metric, stock, weights
        What the actions are compared by, as for `decide`.
    workers, scheduler, checkpoints, progress
        As for `Projection.run`.

    Returns
    -------
    SurvivalSweep
        The decision at each survival, and where the best action changes.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection, sweep_survival
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"barge": Action(passage={"direct_survival": 0.9, "transported": 1, "d": 0.6})}
    >>> actions["breach"] = Action(passage={"inriver_survival": 0.6, "share_barged": 0})
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], actions, {"persistent": Persistent()}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> sweep = sweep_survival(projection, "breach", [0.5, 0.6], metric="median_spawners")
    >>> sweep.switches()[["survival", "best_below", "best_above"]].round(2)
       survival best_below best_above
    0      0.54      barge     breach
    """
    check_choice("action", action, projection.actions)
    values = _in_order(values, "survival")
    check_decision(projection, metric, stock, weights)
    varied = {value: {action: with_survival(action, projection.actions[action], value)} for value in values}
    judge = partial(decide, metric=metric, stock=stock, weights=weights)
    decisions = _decided_again(projection, varied, outcomes, judge, workers, scheduler, checkpoints, progress)
    return SurvivalSweep(decisions, projection.simulated, action)


def sweep_condition(
    projection: Projection,
    condition: str,
    values: Sequence[float],
    *,
    outcomes: Outcomes | None = None,
    metric: str | None = None,
    stock: str | None = None,
    weights: Weights | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: Store | None = None,
    progress: bool = False,
) -> SurvivalSweep:
    """Decide again with each value as the `plus` of one condition, in every action that gives it one.

    Parameters
    ----------
    projection : Projection
        The projection behind the decision.
    condition : str
        As the actions name it.
    values : list of float
        From 2 to 50 different amounts, in the condition's unit.
    outcomes, metric, stock, weights, workers, scheduler, checkpoints, progress
        As for `sweep_survival`.

    Returns
    -------
    SurvivalSweep
        Its tables have the column `plus` in place of `survival`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Projection, sweep_condition
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> tags = {"tags": lc.fit_sars(lc.simulate_sars(seed=1, years=(1972, 1992), rivers=2), ["travel_time"])}
    >>> actions = {"as now": Action(), "faster": Action(conditions={"travel_time": {"plus": -3}})}
    >>> design = Design(replicates=50, years=20, operations={"sar_model": "tags", "stock": "River 1 Chinook"})
    >>> projection = Projection([model], actions, ages={4: 0.6, 5: 0.4}, design=design, sar_models=tags)
    >>> sweep_condition(projection, "travel_time", [-4, -2]).actions()["plus"].tolist()
    [-4.0, -4.0, -2.0, -2.0]
    """
    values = _in_order(values, "plus")
    check_decision(projection, metric, stock, weights)
    varied = {value: with_addition(projection.actions, condition, value) for value in values}
    judge = partial(decide, metric=metric, stock=stock, weights=weights)
    decisions = _decided_again(projection, varied, outcomes, judge, workers, scheduler, checkpoints, progress)
    return ConditionSweep(decisions, projection.simulated, condition=condition)


def with_addition(actions: Mapping[str, Action], condition: str, plus: float) -> dict[str, Action]:
    """The actions that add something to the record of a condition, with this in its place."""
    changed = {}
    for name, action in actions.items():
        level = action.conditions.get(condition)
        if isinstance(level, Recorded) and level.plus:
            conditions = action.conditions | {condition: Recorded(stock=level.stock, years=level.years, plus=plus)}
            changed[name] = action.model_copy(update={"conditions": conditions})
    if not changed:
        raise InputError(f"No action gives the condition '{condition}' a `plus`, so there is nothing to sweep.")
    return changed


def _decided_again(
    projection: Projection,
    varied: dict[float, dict[str, Action]],
    outcomes: Outcomes | None,
    judge: Callable[[Outcomes], Decision],
    workers: int | None,
    scheduler: str | None,
    checkpoints: Store | None,
    progress: bool,
) -> dict[float, Decision]:
    """Only the `varied` actions are run again, and any that might have one as an interim."""
    outcomes = outcomes_of(projection, outcomes, workers, scheduler, checkpoints, progress)
    cells = {}
    for value, changed in varied.items():
        moved = [name for name, one in projection.actions.items() if name in changed or one.interim]
        with _said_already():
            variant = replace(projection, actions={**projection.actions, **changed})
        for label, cell in zip(variant._labels(), variant._cells(quantiles=False), strict=True):
            if label[0] in moved:
                cells[value, label] = cell
    finished = run_cells(list(cells.values()), workers, scheduler, checkpoints, progress)
    results = dict(zip(cells, finished, strict=True))

    decisions = {}
    for value in varied:
        scenarios = [results.get((value, label), usual) for label, usual in outcomes._scenarios.items()]
        decisions[value] = judge(projection._outcomes(scenarios))
    return decisions


def with_survival(name: str, action: Action, survival: float) -> Action:
    """The action with this in-river survival under every passage model, and the direct survival that follows."""
    if action.conditions:
        raise InputError(f"Action '{name}' states conditions, so its survival is not assumed. Sweep a condition.")

    def changed(passage: Passage) -> Passage:
        values = {key: value for key, value in given(passage).items() if key != "direct_survival"}
        if values.get("transported") == 0:
            values["direct_survival"] = survival
        elif passage.share_barged is None:
            raise InputError(
                f"Action '{name}' does not say what share of smolts it barges, so its direct survival cannot follow "
                "in-river survival. Give it share_barged, which is 0 for breaching."
            )
        return Passage(**values | {"inriver_survival": survival})

    by_model = {model: changed(own.over(action.passage)) for model, own in action.by_passage_model.items()}
    general = action.passage
    if given(general) or not by_model:
        general = changed(general)
    return action.model_copy(update={"passage": general, "by_passage_model": by_model})


def outcomes_of(
    projection: Projection,
    outcomes: Outcomes | None,
    workers: int | None,
    scheduler: str | None,
    checkpoints: Store | None,
    progress: bool,
) -> Outcomes:
    """The projection's own outcomes: those given, or else from a run."""
    if outcomes is None:
        return projection.run(workers=workers, scheduler=scheduler, checkpoints=checkpoints, progress=progress)
    if not isinstance(outcomes, Outcomes) or outcomes._start is not projection._prepared.start:
        raise InputError("`outcomes` must be what this projection's own run() returned. Give those, or leave them out.")
    return outcomes


def check_decision(projection: Projection, metric: str | None, stock: str | None, weights: Weights | None) -> None:
    """What `decide` would refuse is refused now, and not after the run."""
    if not projection.converged:
        raise InputError(NOT_CONVERGED)
    choose_measure(metric, stock, projection._prepared.start)
    (weights or Weights()).of(levels_of(projection._labels()))


def _in_order(values: Sequence[float], name: str) -> list[float]:
    values = sorted({float(value) for value in values})
    if not 2 <= len(values) <= MOST_VALUES:
        raise InputError(f"Give from 2 to {MOST_VALUES} different values of {name}, not {len(values)}.")
    return values


def _said_already() -> AbstractContextManager[None]:
    """The projection has given its own warnings, and one swept value may well repeat another action."""
    return warnings.catch_warnings(action="ignore", category=LifecycleWarning)
