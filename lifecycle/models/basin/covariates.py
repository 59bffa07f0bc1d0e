"""Covariates of mortality by brood year, each over the years that it covers and beside a trend."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, year_spans
from lifecycle.headers import matching
from lifecycle.tables import TableSpec, source_of, validate

COVARIATES = TableSpec("covariates", {"brood_year": "year"}, key=("brood_year",))
FEWEST_YEARS = 10
_OUR_TERMS = ("mean_ln_", "sd_ln_", "sd_age", "sigma_", "rho_", "mu_level", "success", "trend", "step ", "correlation")


class Covariates(NamedTuple):
    names: list[str]  # the user's columns
    terms: list[str]  # these, then their trends and steps
    design: np.ndarray  # brood year x term: 0 where not covered, and elsewhere with mean 0 and SD 1
    scales: np.ndarray  # of each term: its own units in one unit of `design`


def brood_covariates(
    table: pd.DataFrame | None, brood_years: np.ndarray, informed: np.ndarray, notes: list[str]
) -> Covariates:
    """Years that a covariate covers get a level and a trend of their own, so no other year bears on its effect."""
    if table is None:
        return Covariates([], [], np.zeros((len(brood_years), 0)), np.zeros(0))
    given, source = table, source_of(table, "covariates table")
    table = validate(given, COVARIATES).rename(columns=str)
    if not matching(given.columns, "brood_year"):
        notes.append(
            f"{source}: its years were read as brood years. If they are the years of release, subtract the lag."
        )
    names = [name for name in table if name not in ("brood_year", "simulated")]
    if not names:
        raise InputError(f"{source} has no column beside brood_year. Add one for each covariate.")
    if taken := [name for name in names if name.startswith(_OUR_TERMS)]:
        raise InputError(f"{source}: {listing(taken)} is named like one of the model's own terms. Rename it.")
    table = validate(table, TableSpec("covariates", dict.fromkeys(names, "number")))
    values = table.set_index("brood_year")[names].reindex(brood_years).astype(float)
    values.loc[~informed] = np.nan
    steps = {}
    for name in names:
        covered = values[name].notna().to_numpy()
        if covered.sum() < FEWEST_YEARS or values[name].nunique() < 2:
            raise InputError(
                f"{source}: {name} must vary, over at least {FEWEST_YEARS} of the brood years "
                f"{year_spans(brood_years[informed])}. Check its years, or remove it."
            )
        span = year_spans(brood_years[covered], most=len(covered))
        values[f"trend {span}"] = np.where(covered, brood_years, np.nan)
        if not covered.all():
            steps[f"step {span}"] = covered.astype(float)
        if covered.sum() < informed.sum():
            notes.append(f"The effect of {name} rests on the brood years {span} alone.")
    scales = np.append(values.std().to_numpy(), np.ones(len(steps)))
    design = ((values - values.mean()) / values.std()).fillna(0.0).assign(**steps)
    own, added = design.iloc[:, : len(names)], design.iloc[:, len(names) :].assign(level=1.0)
    if np.linalg.matrix_rank(added.join(own), tol=1e-6) < np.linalg.matrix_rank(added, tol=1e-6) + len(names):
        raise NotIdentifiedError(
            f"{source}: the effects of {listing(names)} cannot be told from each other or from a straight line in "
            "time, which is always fitted beside them. Remove the covariate that repeats another, or the trend."
        )
    return Covariates(names, list(design.columns), design.to_numpy(), scales)
