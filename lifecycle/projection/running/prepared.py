"""A projection's inputs, checked and laid out as the engine needs them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.projection.histories.history import History, choose_reference_years, choose_stocks
from lifecycle.projection.histories.start import Start, check_first_year, depensation_of, start_of, starting_population
from lifecycle.projection.model import Model
from lifecycle.projection.running.engine import Population, Recruitment, falls_beyond_peak
from lifecycle.projection.running.outcomes import IN_WINDOW
from lifecycle.projection.running.scenario import Basis
from lifecycle.projection.scenarios.actions import Action
from lifecycle.projection.scenarios.conditions import Stream
from lifecycle.projection.scenarios.design import Design
from lifecycle.projection.scenarios.future import Future, Futures, phases
from lifecycle.projection.scenarios.hypotheses import BUILT_IN, Delayed, Hatchery, Rule, unused_keys
from lifecycle.projection.scenarios.operations import River, TaggedFits, stated_conditions
from lifecycle.projection.scenarios.trends import Trend, trend_of
from lifecycle.validation.tables import TableSpec, validate

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

_RELEASES = TableSpec("releases", {"brood_year": "year", "releases": "count"}, key=("brood_year",))


@dataclass(frozen=True, eq=False)
class Prepared:
    """All that the scenarios of a projection are made from."""

    start: Start
    bases: tuple[Basis, ...]  # by model
    futures: tuple[Mapping[str, Future], ...]  # by model and action
    rules: tuple[dict[str, Rule], ...]  # by model and hypothesis
    whole_histories: list[History]  # by model, over all its fitted years
    rivers: tuple[River | None, ...]  # by model; None without `operations`
    trends: tuple[dict[str, Trend | None], ...]  # by model and future; one named "" if there are no futures
    passage_names: tuple[str, ...]  # by model
    design: Design

    def futures_of(self, index: int, actions: Mapping[str, Action], brood_years: np.ndarray | None = None) -> Futures:
        """Other actions under one model, or the same in other broods."""
        basis = self.bases[index]
        if brood_years is None:
            brood_years = basis.brood_years
        name = self.passage_names[index]
        return Futures(actions, name, basis.history, brood_years, self.start, self.design, self.rivers[index])

    @property
    def histories(self) -> list[History]:
        """By model, over the reference years."""
        return [basis.history for basis in self.bases]


def prepare(projection: "Projection") -> Prepared:
    """Whatever cannot be projected is refused here."""
    models = projection.models
    design = projection.design
    stocks = choose_stocks(design.stocks, {model.label: model.stocks for model in models})
    last_years = {model.label: model._kind.last_year_of(model.fit) for model in models}
    with_states = {label: year for label, year in last_years.items() if year is not None}
    start = start_of(projection.observed(), stocks, design, list(with_states.values()))
    for label, year in with_states.items():
        check_first_year(label, year, start)

    tagged = TaggedFits(projection.sar_models, design.replicates, Stream.SAR_SLOPES.seed(projection.seed))
    rivers = tuple(River(design.operations, tagged, model.passage) if design.operations else None for model in models)
    histories = []
    for history, river in zip(_histories(projection, stocks), rivers, strict=True):
        if river is not None:
            history = replace(history, columns=history.columns | river.past(history))
        histories.append(history)
    years = choose_reference_years(design.reference_years, histories)
    from_table = cache(partial(_from_table, projection, start))
    bases = tuple(_basis(projection, start, history.at(years), from_table) for history in histories)
    futures = tuple(
        Futures(projection.actions, model.passage_name, basis.history, basis.brood_years, start, design, river)
        for model, basis, river in zip(models, bases, rivers, strict=True)
    )
    rules = tuple(
        {name: _rule(projection, name, model, history, years, river) for name in projection.hypotheses}
        for model, history, river in zip(models, histories, rivers, strict=True)
    )
    trends = tuple(
        _trends(projection, history, basis, start, tagged) for history, basis in zip(histories, bases, strict=True)
    )
    passage_names = tuple(model.passage_name for model in models)
    return Prepared(start, bases, futures, rules, histories, rivers, trends, passage_names, design)


def _trends(
    projection: "Projection", whole: History, basis: Basis, start: Start, tagged: TaggedFits
) -> dict[str, Trend | None]:
    trends: dict[str, Trend | None] = {}
    for name, future in projection.futures.items():
        try:
            trends[name] = trend_of(future, whole, basis.history.years, basis.brood_years, start.first_year, tagged)
        except InputError as error:
            raise InputError(f"The future '{name}' cannot be projected. {error}") from None
    return trends or {"": None}


def _histories(projection: "Projection", stocks: Sequence[str]) -> list[History]:
    """With one set of draws for each fit, whatever passage models it is paired with."""
    count = projection.design.replicates
    seed = Stream.POSTERIOR.seed(projection.seed)
    releases = _releases(projection.releases)
    each_fit_once = {id(model.fit): model for model in projection.models}
    draws = {key: model.draws(count, seed) for key, model in each_fit_once.items()}
    histories = []
    for model in projection.models:
        curve = model._kind.form_of(model.fit)
        own_draws = draws[id(model.fit)]
        histories.append(model._kind.of(model.label, curve, own_draws, model.passage, stocks, count, releases, seed))
    return histories


def _from_table(projection: "Projection", start: Start) -> Population:
    """The start of the models that have no states of their own."""
    if projection.ages is None:
        names = listing(dict.fromkeys(model.name for model in projection.models if not model._has_states))
        raise InputError(f"{names} needs `ages`, the shares of adults by age, as in {{4: 0.6, 5: 0.4}}.")
    return starting_population(start, projection.ages)


def _basis(projection: "Projection", start: Start, history: History, from_table: Callable[[], Population]) -> Basis:
    design = projection.design
    population = history.own_population(start, design) or from_table()
    held_flat = design.flat_beyond_peak and falls_beyond_peak(history.curve)
    recruitment = Recruitment(history.curve, history.b, held_flat, depensation_of(start, design))
    brood_years = np.arange(start.first_year - len(population.spawners), start.years[-1] + 1)
    return Basis(history, population, recruitment, start.thresholds, brood_years, design.block_years, projection.seed)


def _rule(
    projection: "Projection",
    name: str,
    model: Model,
    history: History,
    reference_years: np.ndarray,
    river: River | None,
) -> Rule:
    """A hypothesis, fitted to one model. A user's own function is its own rule."""
    hypothesis = projection.hypotheses[name]
    if not isinstance(hypothesis, BUILT_IN):
        return hypothesis
    with about(name, history):
        if isinstance(hypothesis, Delayed):
            return hypothesis.rule(river, stated_conditions(projection.actions))
        if isinstance(hypothesis, Hatchery) and hypothesis.slope is None and model._has_fit:
            seed = Stream.POSTERIOR.seed(projection.seed)
            history = history.with_release_term(model.fit, trend=hypothesis.detrend, seed=seed)
        return hypothesis.bind(history, reference_years, projection.seed)


def _releases(releases: pd.Series | None) -> pd.Series | None:
    if releases is None:
        return None
    if not isinstance(releases, pd.Series):
        raise InputError(f"releases must be a pandas Series by brood year, not {type(releases).__name__}.")
    table = pd.DataFrame({"brood_year": releases.index, "releases": releases.to_numpy()})
    return validate(table, _RELEASES).set_index("brood_year")["releases"]


def unused_settings(projection: "Projection") -> Iterator[str]:
    """Settings that can have no effect. Study files may hold them, so they are not refused."""
    design = projection.design
    start = projection._prepared.start
    histories = projection._prepared.histories
    for name, hypothesis in projection.hypotheses.items():
        for key in unused_keys(hypothesis, histories):
            yield f"Hypothesis '{name}' does not use `{key}` with these models and its other settings."
        if isinstance(hypothesis, Delayed) and not stated_conditions(projection.actions):
            yield f"Hypothesis '{name}' has no effect, as no action states conditions."
    for name in projection.actions:
        starts = [year for _, year in phases(name, projection.actions, start.first_year, design.years)]
        if len(starts) > 1 and min(starts[:-1]) >= starts[-1]:
            yield f"Action '{name}' starts no later than its `interim`, which therefore never holds."
        for covariate in projection.actions[name].covariates:
            if not any(history.effects[covariate].any() for history in histories):
                yield f"Action '{name}' sets {covariate}, which acts on none of the projected stocks."
    for level, metric, years in (("survival", "survival_24", 24), ("recovery", "recovery_48", 48)):
        if getattr(design.standards, level) is not None and metric not in start.metrics:
            yield f"standards.{level} is not used when fewer than {years} years are projected."
    if design.standards.risk_years and IN_WINDOW not in start.metrics:
        yield f"standards.risk_years is not used when fewer than {design.standards.risk_years[1]} years are projected."
    idle = {
        "ages": projection.ages is not None and all(model._has_states for model in projection.models),
        "block_years": design.block_years > 1 and not any(history.uses_blocks for history in histories),
        "reference_years": design.reference_years and not any(history.uses_reference_years for history in histories),
        "flat_beyond_peak": design.flat_beyond_peak and not any(falls_beyond_peak(one.curve) for one in histories),
    }
    models = listing(dict.fromkeys(model.name for model in projection.models))
    for key, is_idle in idle.items():
        if is_idle:
            yield f"`{key}` has no effect on {models}."


@contextmanager
def about(hypothesis: str, history: History) -> Iterator[None]:
    """Says which hypothesis and model a refusal is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Hypothesis '{hypothesis}' cannot be evaluated for {history.label}. {error}") from None
