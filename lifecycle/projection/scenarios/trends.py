"""Futures: the path of a covariate that no action controls, such as the temperature of the sea."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from lifecycle.errors import InputError, year_spans
from lifecycle.projection.histories.history import History, covariate_key
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.scenarios.actions import Checked
from lifecycle.projection.scenarios.operations import TaggedFits
from lifecycle.support.settings import Year


def _from_series(path: Any) -> Any:
    return path.dropna().to_dict() if isinstance(path, pd.Series) else path


class CovariatePath(Checked):
    """One future. `CovariatePath()` is stationary: the years to come are like the reference years.

    Parameters
    ----------
    covariate : str, optional
        A condition of `sar_model`, or else a covariate of each projected fit.
    path : dict or Series
        Its smoothed value for each reference and projected brood year, in its own unit. Only the change from the
        path's mean over the reference years is used, so it may have any zero.
    sar_model : str, optional
        The name, among the projection's `sar_models`, of the fit that gives its effect.

    Examples
    --------
    >>> from lifecycle.projection import CovariatePath
    >>> warming = {year: 0.02 * (year - 2000) for year in range(1990, 2101)}
    >>> CovariatePath(covariate="sea temperature", path=warming, sar_model="wild fish").path[2050]
    1.0
    """

    covariate: str | None = None
    path: Annotated[dict[Year, float], BeforeValidator(_from_series)] = {}
    sar_model: str | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.covariate is None and (self.path or self.sar_model):
            raise ValueError("name the covariate, or leave everything out for a stationary future")
        return self


@dataclass(frozen=True, eq=False)
class Trend:
    """A path, laid out over the broods of one model."""

    change: np.ndarray  # by brood: from the reference years, in the covariate's unit
    effect: np.ndarray  # stock x replicate: of one unit, on mortality
    usual: float  # the covariate's mean in the reference years
    seen: tuple[float, float]  # the least and the most that the fit saw

    @property
    def mortality(self) -> np.ndarray:
        """Brood x stock x replicate."""
        return np.asarray(self.change.astype(FISH)[:, None, None] * self.effect)

    @property
    def beyond(self) -> np.ndarray:
        """By brood: whether an average year lies outside all that the fit saw."""
        level = self.usual + self.change
        return np.asarray((level < self.seen[0]) | (level > self.seen[1]))


def trend_of(
    future: CovariatePath,
    whole: History,
    reference_years: np.ndarray,
    brood_years: np.ndarray,
    first_year: int,
    tagged: TaggedFits,
) -> Trend | None:
    """None if the future is stationary. Smolts that left before `first_year` are beyond its reach."""
    name = future.covariate
    if name is None:
        return None
    if future.sar_model is not None:
        effect = -tagged.slope(future.sar_model, name)[None]
        rows = tagged.fit(future.sar_model).by_year()
        record = rows[name].astype(float).groupby(rows["migration_year"] - whole.smolt_age).mean()
    elif name in whole.effects:
        effect = whole.effects[name]
        record = pd.Series(whole.columns[covariate_key(name)], whole.years).dropna()
    else:
        raise InputError(f"{whole.label} has no effect of {name}. Fit it as a covariate, or name a `sar_model`.")
    usual = record.reindex(reference_years).mean()
    if np.isnan(usual):
        raise InputError(f"The fit has no {name} for the reference broods {year_spans(reference_years)}.")

    reached = brood_years + whole.smolt_age >= first_year
    absent = sorted({*reference_years.tolist(), *brood_years[reached].tolist()} - set(future.path))
    if absent:
        raise InputError(
            f"Its path lacks the brood years {year_spans(absent)}. It needs every reference and projected brood: "
            "extend it, or project fewer years."
        )
    path = pd.Series(future.path)
    change = np.zeros(len(brood_years))
    change[reached] = path[brood_years[reached]] - path[reference_years].mean()
    return Trend(change, effect.astype(FISH), float(usual), (float(record.min()), float(record.max())))
