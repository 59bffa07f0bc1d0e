"""The same projection with one of the analyst's choices made otherwise."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecycle.errors import InputError
from lifecycle.models.alpha import AlphaFit
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import StockFit
from lifecycle.projection.model import Model
from lifecycle.projection.plan import Projection
from lifecycle.projection.running.grid import Cell
from lifecycle.projection.running.scenario import Evaluator, Scenario
from lifecycle.projection.scenarios.conditions import Conditions
from lifecycle.projection.scenarios.hypotheses import Hatchery, Rule
from lifecycle.validation.tables import REFERENCE_REGION

Span = tuple[int, int]

_FEWEST_IN_A_HALF = 3
_HELD_AT_MEAN = ("direct_survival", "inriver_survival", "transported", "d", "flow", "drift")


def redesigned(projection: Projection, **design: Any) -> Projection:
    return replace(projection, design=projection.design.model_copy(update=design))


def other_periods(projection: Projection) -> list[Span]:
    """Each half of the reference years, and a period half as long again at each end, as far as the data go."""
    years = projection.reference_years
    half = len(years) // 2
    halves = [(years[0], years[half - 1]), (years[half], years[-1])] if half >= _FEWEST_IN_A_HALF else []
    longer = [*years, *(year for year in _comparable_years(projection) if years[0] - half <= year <= years[-1] + half)]
    return [*halves, (min(longer), max(longer))]


def _comparable_years(projection: Projection) -> list[int]:
    """The broods that most stocks have complete, from the start of mu or the step, with releases if they matter."""
    broods = projection.observed()
    complete = broods[broods["stock"].isin(projection.stocks)].dropna(subset=["spawners", "recruits"])
    stocks = complete["brood_year"].value_counts()
    years = stocks.index[2 * stocks >= len(projection.stocks)]
    for model in projection.models:
        options = model.fit.options if isinstance(model.fit, StockFit) else {}
        starts = [options.get("mu_from"), options.get("step_from"), *(a for a, _ in options.get("mu_periods") or ())]
        years = years[years >= min(filter(None, starts), default=0)]
    if any(isinstance(hypothesis, Hatchery) for hypothesis in projection.hypotheses.values()):
        releases, passage = projection.releases, projection.models[0].passage
        if releases is None and passage is not None and "releases" in passage:
            releases = passage.set_index("brood_year")["releases"]
        years = years if releases is None else years.intersection(releases.dropna().index)
    return years.tolist()


def over_period(projection: Projection, span: Span) -> Projection:
    """With these reference years. Passage that they lack is held at its mean, and an Alpha fit is extended to them."""
    own = projection.reference_years
    # Or the hatchery slope would be estimated afresh from a few years, and two things would change at once.
    hypotheses = {
        name: rule.model_copy(update={"years": (own[0], own[-1])})
        if isinstance(rule, Hatchery) and rule.years is None
        else rule
        for name, rule in projection.hypotheses.items()
    }
    return replace(
        projection,
        models=[_reaching(model, span, own) for model in projection.models],
        hypotheses=hypotheses,
        design=projection.design.model_copy(update={"reference_years": span}),
    )


def years_without_passage(projection: Projection, years: tuple[int, ...]) -> list[int]:
    tables = [model.passage for model in projection.models if model.passage is not None]
    return [year for year in years if any(year not in table["brood_year"].to_numpy() for table in tables)]


def _reaching(model: Model, span: Span, own: tuple[int, ...]) -> Model:
    if model.passage is None or (own[0] <= span[0] and span[1] <= own[-1]):
        return model
    passage = _filled(model.passage, span, own)
    if not isinstance(model.fit, AlphaFit):
        return model.refitted(passage=passage)
    fitted = model.fit.years
    fit = model.fit.refit(passage=passage, years=(min(span[0], fitted[0]), max(span[1], fitted[-1])), drop_zeros=True)
    return replace(model, fit=fit, passage=None)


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

    def refitted(model: Model) -> Model:
        table = model.fit.broods
        table.loc[table["brood_year"] == table["stock"].map(broods), "recruits"] = np.nan
        return model.refitted(broods=table)

    models = [refitted(model) if isinstance(model.fit, StockFit) else model for model in projection.models]
    return replace(projection, models=models, broods=projection.observed())


def without_control(projection: Projection, stock: str) -> Projection:
    """With each Delta model fitted again without one downriver stock."""
    models = [
        model.refitted(broods=model.fit.broods[model.fit.broods["stock"] != stock])
        if isinstance(model.fit, DeltaFit)
        else model
        for model in projection.models
    ]
    return replace(projection, models=models, broods=projection.observed())


def controls_by_influence(projection: Projection) -> list[str]:
    """The Delta fits' downriver stocks, first those without which mu moves most, or cannot be estimated."""
    moves: dict[str, float] = {}
    for fit in {id(model.fit): model.fit for model in projection.models if isinstance(model.fit, DeltaFit)}.values():
        data, mu = fit.data, _mu(fit)
        for stock in data.loc[data["region"] == REFERENCE_REGION, "stock"].unique():
            try:
                move = (_mu(fit.on_rows(data[data["stock"] != stock])) - mu).abs().mean()
            except InputError:
                move = np.inf
            moves[stock] = max(move, moves.get(stock, 0.0))
    return sorted(moves, key=lambda stock: -moves[stock])


def _mu(fit: DeltaFit) -> pd.Series:
    return fit.coef(plain=True).filter(regex=r"^mu\[")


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
