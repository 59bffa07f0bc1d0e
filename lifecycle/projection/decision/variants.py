"""The same projection with one of the analyst's choices made otherwise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.projection.model import Model
from lifecycle.projection.plan import Projection
from lifecycle.projection.running.grid import Cell
from lifecycle.projection.running.scenario import Evaluator, Scenario
from lifecycle.projection.scenarios.conditions import Conditions
from lifecycle.projection.scenarios.hypotheses import Hatchery, Rule

Span = tuple[int, int]

_FEWEST_IN_A_HALF = 3
_HELD_AT_MEAN = ("direct_survival", "inriver_survival", "transported", "d", "flow", "drift")


def redesigned(projection: Projection, **design: Any) -> Projection:
    """With these settings of its design changed."""
    return replace(projection, design=projection.design.model_copy(update=design))


def other_periods(projection: Projection) -> list[Span]:
    """Each half of the reference years, and a period half as long again at each end, as far as the data go."""
    years = projection.reference_years
    half = len(years) // 2
    periods = []
    if half >= _FEWEST_IN_A_HALF:
        periods.append((years[0], years[half - 1]))
        periods.append((years[half], years[-1]))
    nearby = [year for year in _comparable_years(projection) if years[0] - half <= year <= years[-1] + half]
    longer = [*years, *nearby]
    periods.append((min(longer), max(longer)))
    return periods


def _comparable_years(projection: Projection) -> list[int]:
    """The broods that most stocks have complete, from the start of mu or the step, with releases if they matter."""
    broods = projection.observed()
    complete = broods[broods["stock"].isin(projection.stocks)].dropna(subset=["spawners", "recruits"])
    stocks = complete["brood_year"].value_counts()
    years = stocks.index[2 * stocks >= len(projection.stocks)]
    for model in projection.models:
        if model._has_fit:
            years = years[years >= model._kind.first_affected_brood(model.fit)]
    releases = _releases_that_matter(projection)
    if releases is not None:
        years = years.intersection(releases.dropna().index)
    return years.tolist()


def _releases_that_matter(projection: Projection) -> pd.Series | None:
    """Past releases by brood year, if a hypothesis gives them an effect."""
    if not any(isinstance(hypothesis, Hatchery) for hypothesis in projection.hypotheses.values()):
        return None
    passage = projection.models[0].passage
    if projection.releases is None and passage is not None and "releases" in passage:
        return passage.set_index("brood_year")["releases"]
    return projection.releases


def over_period(projection: Projection, span: Span) -> Projection:
    """With these reference years. Passage that they lack is held at its mean, and an Alpha fit is extended to them."""
    own = projection.reference_years
    hypotheses = dict(projection.hypotheses)
    for name, hypothesis in projection.hypotheses.items():
        # Or the hatchery slope would be estimated afresh from a few years, and two things would change at once.
        if isinstance(hypothesis, Hatchery) and hypothesis.years is None:
            hypotheses[name] = hypothesis.model_copy(update={"years": (own[0], own[-1])})
    return replace(
        projection,
        models=[_reaching(model, span, own) for model in projection.models],
        hypotheses=hypotheses,
        design=projection.design.model_copy(update={"reference_years": span}),
    )


def years_without_passage(projection: Projection, years: tuple[int, ...]) -> list[int]:
    """Those of these broods that some model's passage table lacks."""
    tables = [model.passage for model in projection.models if model.passage is not None]
    return [year for year in years if any(year not in table["brood_year"].to_numpy() for table in tables)]


def _reaching(model: Model, span: Span, own: tuple[int, ...]) -> Model:
    """The model, able to take its reference years from `span` as well as from its `own`."""
    if model.passage is None or (own[0] <= span[0] and span[1] <= own[-1]):
        return model
    passage = _filled(model.passage, span, own)
    if not model._has_fit:
        return model.refitted(passage=passage)
    return model._with(model._kind.extended(model.fit, span, passage), passage)


def _filled(passage: pd.DataFrame, span: Span, own: tuple[int, ...]) -> pd.DataFrame:
    """With a row for each year of `span` that it lacks, holding the means of the years `own`."""
    years = np.setdiff1d(np.arange(span[0], span[1] + 1), passage["brood_year"])
    if not len(years):
        return passage
    lag = passage["migration_year"].iloc[0] - passage["brood_year"].iloc[0]
    means = passage[passage["brood_year"].isin(own)].filter(_HELD_AT_MEAN).mean().dropna()
    added = pd.DataFrame({"brood_year": years, "migration_year": years + lag, **means.to_dict()})
    return pd.concat([passage, added]).sort_values("brood_year", ignore_index=True)


def without_broods(projection: Projection, broods: Mapping[str, int]) -> Projection:
    """With each least-squares model fitted again without one brood of each of these stocks."""
    return _refitted(projection, lambda model: model._kind.without_broods(model.fit, broods, model.passage))


def without_control(projection: Projection, stock: str) -> Projection:
    """With each Delta model fitted again without one downriver stock."""
    return _refitted(projection, lambda model: model._kind.without_control(model.fit, stock))


def controls_by_influence(projection: Projection) -> list[str]:
    """The Delta fits' downriver stocks, first those without which mu moves most, or cannot be estimated."""
    each_fit_once = {id(model.fit): model for model in projection.models if model._has_fit}
    moves: dict[str, float] = {}
    for model in each_fit_once.values():
        for stock, move in model._kind.influence_of_controls(model.fit).items():
            moves[stock] = max(move, moves.get(stock, 0.0))
    return sorted(moves, key=lambda stock: -moves[stock])


def _refitted(projection: Projection, refit: Callable[[Model], Any]) -> Projection:
    """With the fit that `refit` gives for each model, and the same starting years. Draws stay as they are."""
    models = []
    for model in projection.models:
        if model._has_fit:
            model = model._with(refit(model), model.passage)
        models.append(model)
    return replace(projection, models=models, broods=projection.observed())


def with_more_survival(cells: list[Cell], factor: float) -> list[Cell]:
    """The same scenarios, with every brood's recruits multiplied by `factor`."""

    def improved(cell: Cell, evaluator: Evaluator) -> Scenario:
        scenario = cell.make(evaluator)
        return replace(scenario, rule=_Relieved(scenario.rule, float(np.log(factor))))

    return [cell._replace(make=partial(improved, cell)) for cell in cells]


@dataclass(frozen=True, eq=False)
class _Relieved:
    rule: Rule
    mortality: float

    def __call__(self, conditions: Conditions) -> ArrayLike:
        return np.asarray(self.rule(conditions)) - self.mortality
