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
from lifecycle.projection.running.engine import Population
from lifecycle.projection.running.scenario import Basis
from lifecycle.projection.scenarios.conditions import Stream
from lifecycle.projection.scenarios.future import Future, Futures, phases
from lifecycle.projection.scenarios.hypotheses import BUILT_IN, Hatchery, Rule, unused_keys
from lifecycle.validation.tables import TableSpec, validate

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

_RELEASES = TableSpec("releases", {"brood_year": "year", "releases": "count"}, key=("brood_year",))


@dataclass(frozen=True, eq=False)
class Prepared:
    start: Start
    bases: tuple[Basis, ...]  # by model
    futures: tuple[Mapping[str, Future], ...]  # by model and action
    rules: tuple[dict[str, Rule], ...]  # by model and hypothesis
    fitted_years: frozenset[int]  # the broods of any model

    @property
    def histories(self) -> list[History]:
        """By model, over the reference years."""
        return [basis.history for basis in self.bases]


def prepare(projection: "Projection") -> Prepared:
    models, design = projection.models, projection.design
    stocks = choose_stocks(design.stocks, {model.label: model.stocks for model in models})
    last_years = {model.label: year for model in models if (year := model._kind.last_year_of(model.fit)) is not None}
    start = start_of(projection.observed(), stocks, design, list(last_years.values()))
    for label, year in last_years.items():
        check_first_year(label, year, start)
    histories = _histories(projection, stocks)
    years = choose_reference_years(design.reference_years, histories)
    from_table = cache(partial(_from_table, projection, start))
    bases = tuple(_basis(projection, start, history.at(years), from_table) for history in histories)
    futures = tuple(
        Futures(projection.actions, model.passage_name, basis.history, basis.brood_years, start, design)
        for model, basis in zip(models, bases, strict=True)
    )
    rules = tuple(
        {name: _rule(projection, name, model, history, years) for name in projection.hypotheses}
        for model, history in zip(models, histories, strict=True)
    )
    return Prepared(start, bases, futures, rules, frozenset(int(year) for past in histories for year in past.years))


def _histories(projection: "Projection", stocks: Sequence[str]) -> list[History]:
    """With one set of draws for each fit, whatever passage models it is paired with."""
    count, seed = projection.design.replicates, Stream.POSTERIOR.seed(projection.seed)
    releases, fits = _releases(projection.releases), {id(model.fit): model for model in projection.models}
    draws = {key: model.draws(count, seed) for key, model in fits.items()}
    return [
        model._kind.of(model.label, model.curve, draws[id(model.fit)], model.passage, stocks, count, releases, seed)
        for model in projection.models
    ]


def _from_table(projection: "Projection", start: Start) -> Population:
    if projection.ages is None:
        names = listing(dict.fromkeys(model.name for model in projection.models if not model._has_states))
        raise InputError(f"{names} needs `ages`, the shares of adults by age, as in {{4: 0.6, 5: 0.4}}.")
    return starting_population(start, projection.ages)


def _basis(projection: "Projection", start: Start, history: History, from_table: Callable[[], Population]) -> Basis:
    design = projection.design
    population, depensation = history.own_population(start, design) or from_table(), depensation_of(start, design)
    population = replace(
        population, curve=history.curve, flat_beyond_peak=design.flat_beyond_peak, depensation=depensation
    )
    brood_years = np.arange(start.first_year - len(population.spawners), start.years[-1] + 1)
    return Basis(history, population, start.thresholds, brood_years, design.block_years, projection.seed)


def _rule(projection: "Projection", name: str, model: Model, history: History, reference_years: np.ndarray) -> Rule:
    hypothesis = projection.hypotheses[name]
    if not isinstance(hypothesis, BUILT_IN):
        return hypothesis
    with about(name, history):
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
    design, start = projection.design, projection._prepared.start
    histories = [basis.history for basis in projection._prepared.bases]
    for name, hypothesis in projection.hypotheses.items():
        for key in unused_keys(hypothesis, histories):
            yield f"Hypothesis '{name}' does not use `{key}` with these models and its other settings."
    for name in projection.actions:
        *earlier, (_, begins) = phases(name, projection.actions, start.first_year, design.years)
        if earlier and min(year for _, year in earlier) >= begins:
            yield f"Action '{name}' starts no later than its `interim`, which therefore never holds."
        for covariate in projection.actions[name].covariates:
            if not any(history.effects[covariate].any() for history in histories):
                yield f"Action '{name}' sets {covariate}, which acts on none of the projected stocks."
    for level, metric, years in (("survival", "survival_24", 24), ("recovery", "recovery_48", 48)):
        if getattr(design.standards, level) is not None and metric not in start.metrics:
            yield f"standards.{level} is not used when fewer than {years} years are projected."
    idle = {
        "ages": projection.ages is not None and all(model._has_states for model in projection.models),
        "block_years": design.block_years > 1 and not any(history.uses_blocks for history in histories),
        "reference_years": design.reference_years and not any(history.uses_reference_years for history in histories),
        "flat_beyond_peak": design.flat_beyond_peak and all(history.curve != "ricker" for history in histories),
    }
    for key in filter(idle.get, idle):
        yield f"`{key}` has no effect on {listing(dict.fromkeys(model.name for model in projection.models))}."


@contextmanager
def about(hypothesis: str, history: History) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Hypothesis '{hypothesis}' cannot be evaluated for {history.label}. {error}") from None
