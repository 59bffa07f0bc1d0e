"""The caveats of operations and futures, and where they go beyond what their fits saw."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lifecycle.errors import Overturning, listing
from lifecycle.projection.scenarios.actions import Habitat
from lifecycle.projection.scenarios.hypotheses import Delayed
from lifecycle.projection.scenarios.operations import condition_key, stated_conditions

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection


class Unseen(NamedTuple):
    """An action's values of one condition, of which some lie outside a record."""

    action: str
    condition: str
    values: np.ndarray  # by reference year
    record: np.ndarray
    sar_model: str = ""  # if the record is that of all its stocks

    def __str__(self) -> str:
        outside = (self.values < self.record.min()) | (self.values > self.record.max())
        return (
            f"'{self.action}' sets {self.condition} to {_range(self.values)}, outside {_range(self.record)} in "
            f"{outside.sum()} of {len(outside)} reference years"
        )


def _range(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (values.min(), values.max())))


def adds_a_trend(projection: "Projection") -> str:
    """What could, in this projection."""
    sources = ["a hypothesis"]
    if projection.futures:
        sources.append("a future")
    if any(action.habitat != Habitat() for action in projection.actions.values()):
        sources.append("an action")
    return listing(sources, last="or")


def unseen_conditions(projection: "Projection") -> Iterator[Unseen]:
    """Outside the record of the stock that stands for those projected, or of all the stocks of a fit that is used."""
    river = projection._prepared.rivers[0]
    if river is None:
        return
    fits = [river.settings.sar_model]
    fits += [one.sar_model for one in projection.hypotheses.values() if isinstance(one, Delayed) and one.sar_model]
    rows = {name: river.tagged.fit(name).by_year() for name in fits}
    for name, action in projection.actions.items():
        for condition in action.river_conditions:
            values = projection._prepared.futures[0][name].columns[condition_key(condition)][-1]
            records = {"": river.record(condition), **{fit: table[condition] for fit, table in rows.items()}}
            for fit, record in records.items():
                if values.min() < record.min() or values.max() > record.max():
                    yield Unseen(name, condition, values, record.to_numpy(float), fit)


def years_beyond_record(projection: "Projection") -> dict[str, int]:
    """By future: the first migration year in which an average year lies outside all that the fit saw."""
    prepared = projection._prepared
    first_years: dict[str, int] = {}
    for basis, trends in zip(prepared.bases, prepared.trends, strict=True):
        migration = basis.brood_years + basis.history.smolt_age
        for name, trend in trends.items():
            if trend is None:
                continue
            beyond = migration[trend.beyond & (migration <= prepared.start.years[-1])]
            if len(beyond):
                first_years[name] = min(int(beyond[0]), first_years.get(name, int(beyond[0])))
    return first_years


def extrapolations(projection: "Projection") -> Iterator[str]:
    """Those that a reader must not miss. A condition that no stock has met is among the projection's warnings."""
    operations = projection.design.operations
    own = [str(one) for one in unseen_conditions(projection) if not one.sar_model]
    if operations and own:
        yield Overturning(
            f"Some conditions lie outside the record of {operations.stock}, so their effect is carried over from "
            f"other stocks and along a straight line: {'; '.join(own)}."
        )
    for name, year in years_beyond_record(projection).items():
        yield (
            f"Under '{name}', from the smolts of {year} on, the {projection.futures[name].covariate} of an average "
            "year is beyond that of any year in the fit. No data show how survival responds there."
        )


def caveats(projection: "Projection") -> Iterator[str]:
    if stated_conditions(projection.actions):
        yield Overturning(
            "What conditions do to survival is taken from associations among tagged stocks, as if they were effects. "
            "Barged fish keep their survival, and nothing is credited to adults."
        )
    if any(isinstance(one, Delayed) for one in projection.hypotheses.values()):
        stating = []
        for name, action in projection.actions.items():
            if any(action.states_survival(model.passage_name) for model in projection.models):
                stating.append(f"'{name}'")
        if stating:
            yield f"Delayed mortality follows conditions, so a survival stated by {listing(stating)} does not move it."
    covariates = dict.fromkeys(future.covariate for future in projection.futures.values() if future.covariate)
    if covariates:
        yield Overturning(
            f"The effect of {listing(covariates)} was measured between years, and may not hold for a lasting trend. "
            "Each path is taken as known, and nothing else changes with it."
        )
    yield from extrapolations(projection)
