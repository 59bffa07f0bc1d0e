"""The outcomes of every scenario, and the weights that combine them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, listing, unknown
from lifecycle.projection.actions import Checked
from lifecycle.projection.outcomes import ALL_STOCKS, QUANTILES, batch_error, quantile_years
from lifecycle.projection.scenario import Arrays
from lifecycle.projection.start import Start

UNCERTAINTIES = ("hypothesis", "passage_model", "life_cycle_model")
FACTORS = ("action", *UNCERTAINTIES)

_Weight = Annotated[float, Field(ge=0)]


class Weights(Checked):
    """Belief in each alternative, by name. A group sums to 1; one that is left out has equal weights."""

    hypothesis: dict[str, _Weight] = {}
    passage_model: dict[str, _Weight] = {}
    life_cycle_model: dict[str, _Weight] = {}

    def of(self, levels: Mapping[str, Sequence[str]]) -> list[np.ndarray]:
        """The weights of each uncertainty, in the order of its `levels`."""
        problems, weights = [], []
        for factor in UNCERTAINTIES:
            names, what = levels[factor], factor.replace("_", " ")
            given = getattr(self, factor) or dict.fromkeys(names, 1 / len(names))
            problems += [f"weights.{factor}: {unknown(what, name, names)}" for name in given if name not in names]
            if absent := [name for name in names if name not in given]:
                problems.append(f"weights.{factor} has none for {listing(absent)}. Give each one; 0 is allowed.")
            if abs((total := sum(given.values())) - 1) > 1e-6:
                problems.append(
                    f"weights.{factor} sum to {total:.7g}, not 1. Change them so that they sum to 1, "
                    "or leave them out for equal weights."
                )
            weights.append(np.array([given.get(name, 0.0) for name in names]))
        if problems:
            raise InputError(*problems)
        return [values / values.sum() for values in weights]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What `Projection.run` returns. Every table is made afresh."""

    _start: Start
    _scenarios: dict[tuple[str, str, str, str], Arrays]

    def __repr__(self) -> str:
        return f"Outcomes of {len(self._scenarios)} scenarios: {listing(self.metrics)}"

    @property
    def metrics(self) -> tuple[str, ...]:
        return self._start.thresholds.metrics(len(self._start.years))

    @property
    def stocks(self) -> tuple[str, ...]:
        """The projected stocks, 'all stocks', and the k-th best if one was asked for."""
        return self._start.thresholds.rows(self._start.stocks)

    @cached_property
    def _levels(self) -> dict[str, tuple[str, ...]]:
        columns = zip(*self._scenarios, strict=True)
        return {factor: tuple(dict.fromkeys(names)) for factor, names in zip(FACTORS, columns, strict=True)}

    def scenarios(self) -> pd.DataFrame:
        """Each metric for each scenario and stock, with its Monte Carlo error."""
        values = {name: self._stacked(name).swapaxes(-1, -2) for name in ("estimate", "mc_se")}
        return _long({**self._levels, "stock": self.stocks, "metric": self.metrics}, values)

    def summary(self, weights: Weights | None = None) -> pd.DataFrame:
        """Each metric by action, hypothesis and stock, weighted over the passage and life-cycle models."""
        _, passage, model = (weights or Weights()).of(self._levels)
        estimate = np.einsum("ahpl...,p,l->ah...", self._stacked("estimate"), passage, model)
        if len(passage) * len(model) == 1:
            mc_se = self._stacked("mc_se")[:, :, 0, 0]
        else:  # the scenarios share their random numbers, so their errors are not independent
            mc_se = batch_error(np.einsum("ahpl...,p,l->ah...", self._stacked("batches"), passage, model))
        keys = {factor: self._levels[factor] for factor in ("action", "hypothesis")}
        values = {"estimate": estimate.swapaxes(-1, -2), "mc_se": mc_se.swapaxes(-1, -2)}
        return _long({**keys, "stock": self.stocks, "metric": self.metrics}, values)

    def spawners(self) -> pd.DataFrame:
        """Quantiles q05 to q95 of spawners, and their errors, in years 1-24 and every fourth year after."""
        years = self._start.years[quantile_years(len(self._start.years))]
        values = {
            f"q{level * 100:02.0f}{suffix}": array[..., k].swapaxes(-1, -2).astype(float)
            for array, suffix in ((self._stacked("quantiles"), ""), (self._stacked("quantile_se"), "_mc_se"))
            for k, level in enumerate(QUANTILES)
        }
        return _long({**self._levels, "stock": (*self._start.stocks, ALL_STOCKS), "year": years.tolist()}, values)

    def floored(self) -> pd.DataFrame:
        """For each scenario, the share of broods whose lambda had to be held at its floor."""
        return _long(self._levels, {"share_floored": self._stacked("floored")})

    def _stacked(self, name: str, *index: int) -> np.ndarray:
        """One result as action x hypothesis x passage model x life-cycle model x its own axes."""
        values = np.array([self._scenarios[key][name][index] for key in product(*self._levels.values())])  # type: ignore[index]
        return values.reshape(*map(len, self._levels.values()), *values.shape[1:])


def _long(keys: Mapping[str, Sequence[object]], values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    table = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    return table.assign(**{name: array.ravel() for name, array in values.items()})
