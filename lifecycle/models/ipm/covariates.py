"""Covariates, lagged to brood years and standardised over the fitted broods."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, unknown, year_spans
from lifecycle.support.limits import check_count
from lifecycle.validation import table_slips
from lifecycle.validation.tables import TableSpec, source_of, validate

# The model's own terms, which share the `term` column of the posterior table with the covariates.
_RESERVED = r"alpha|ln_alpha|beta|K|phi|sigma_process|sigma_observation|age_precision|mean_age_\d+"
MOST_LAG = 20


@dataclass(frozen=True, eq=False)
class IpmCovariates:
    values: pd.DataFrame  # by brood year, in the user's units; years after the last fitted brood are kept
    lags: pd.Series
    mean: pd.Series
    sd: pd.Series

    @property
    def names(self) -> list[str]:
        return list(self.values.columns)

    def standardised(self, brood_years: np.ndarray) -> np.ndarray:
        return ((self.values.reindex(brood_years) - self.mean) / self.sd).to_numpy(dtype=float)


def yearly_table(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A table of numeric series, indexed by its `year` or `brood_year` column."""
    columns = [str(column) for column in getattr(frame, "columns", ())]
    if "simulated" in columns:  # the mark of a simulated table, not a series
        frame = frame.drop(columns="simulated")
    if "year" in columns and "brood_year" in columns:
        raise InputError(f"{source_of(frame, name)} has both year and brood_year. Keep one of them.")
    key = "brood_year" if "brood_year" in columns else "year"
    spec = TableSpec(name, {key: "year"}, key=(key,), patterns={r"(?s).*": "number"})
    return validate(frame, spec).set_index(key).rename(columns=str)


def align_covariates(
    frame: pd.DataFrame | None, lags: Mapping[str, int] | None, brood_years: np.ndarray
) -> IpmCovariates:
    """Brood year t takes each covariate's value in year t + lag."""
    table = pd.DataFrame(index=brood_years) if frame is None else yearly_table(frame, "covariates")
    source = source_of(table, "covariates table")
    if frame is not None and table.columns.empty:
        raise InputError(f"{source} has only years. Add a column for each covariate.")
    for name, lag in (lags or {}).items():
        if name not in table:
            raise InputError(f"lags: {unknown('covariate', name, table.columns)}")
        check_count(f"The lag of {name}", lag, -MOST_LAG, MOST_LAG)
        if table.index.name == "year":
            table_slips.warn(table_slips.backward_lag(name, lag, name))
    shifts = pd.Series({name: (lags or {}).get(name, 0) for name in table}, dtype=int)
    years = np.arange(brood_years[0], max(table.index.max() + MOST_LAG, brood_years[-1]) + 1)
    values = pd.DataFrame(
        {name: table[name].reindex(years + lag).to_numpy() for name, lag in shifts.items()}, index=years
    )
    fitted = values.loc[brood_years]
    if problems := [p for name, lag in shifts.items() for p in _problems(fitted[name], lag)]:
        raise InputError(*(f"{source}: {problem}" for problem in problems))
    aligned = IpmCovariates(values, shifts, fitted.mean(), fitted.std())
    _check_separable(aligned, brood_years, source)
    return aligned


def _problems(values: pd.Series, lag: int) -> list[str]:
    name, gaps = values.name, values.index[values.isna()]
    if re.fullmatch(_RESERVED, str(name)):
        return [f"'{name}' is the name of one of the model's own terms. Rename the covariate."]
    if len(gaps):
        needed = f" (with its lag of {lag}, that is {year_spans(gaps + lag)})" if lag else ""
        return [
            f"{name} has no value for brood years {year_spans(gaps)}{needed}. The model needs brood years "
            f"{year_spans(values.index)}: add the values, narrow `years`, or leave the covariate out."
        ]
    if values.nunique() == 1:
        return [f"{name} is {values.iloc[0]:g} in every brood year, so it has no effect to fit. Remove it."]
    return []


def _check_separable(covariates: IpmCovariates, brood_years: np.ndarray, source: str) -> None:
    names = covariates.names
    if not names:
        return
    if len(names) > len(brood_years) - 4:
        raise NotIdentifiedError(
            f"{source}: {len(names)} covariates are too many for {len(brood_years)} broods. Use fewer."
        )
    _, sizes, directions = np.linalg.svd(covariates.standardised(brood_years), full_matrices=False)
    if sizes[-1] < 1e-6 * sizes[0]:
        tied = [name for name, weight in zip(names, directions[-1], strict=True) if abs(weight) > 1e-4]
        raise NotIdentifiedError(
            f"{source}: {listing(tied)} are exact linear functions of each other, so their effects "
            "cannot be separated. Leave one out."
        )
