"""Covariates of mortality by brood year, each over the years that it covers and beside a trend."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, unknown, year_spans
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import TableSpec, source_of, validate

COVARIATES = TableSpec("covariates", {"brood_year": "year"}, key=("brood_year",))
FEWEST_YEARS = 10
_OUR_TERMS = (
    *("mean_ln_", "sd_ln_", "sd_age", "sigma_", "rho_", "mu_level", "success", "trend", "step ", "correlation"),
    *("small_count", "freshwater_share"),
)


Target = str | tuple[str, ...]  # "mu", "year" or some stocks


class BasinCovariates(NamedTuple):
    names: list[str]  # the user's columns
    terms: list[str]  # these, then their trends and steps
    targets: list[Target]  # of each term
    design: np.ndarray  # brood year x term: 0 where not covered, and elsewhere with mean 0 and SD 1 (a step is 1)
    centres: np.ndarray  # of each term: its own value where `design` is 0
    scales: np.ndarray  # of each term: its own units in one unit of `design`

    def on_series(self, regions: int) -> np.ndarray:
        """(delta, then each region's mu) x term: the sign of each effect, so that a positive one is more mortality."""
        on_year = np.array([target == "year" for target in self.targets], dtype=float)
        on_mu = np.array([target == "mu" for target in self.targets], dtype=float)
        return np.vstack([-on_year, np.tile(on_mu, (regions, 1))])

    def on_stocks(self, stocks: pd.Index) -> np.ndarray:
        """Stock x term: 1 where the term lowers that stock's ln recruits directly."""
        acts = np.zeros((len(stocks), len(self.targets)))
        for term, target in enumerate(self.targets):
            if not isinstance(target, str):
                acts[:, term] = stocks.isin(target)
        return acts


def brood_covariates(
    table: pd.DataFrame | None,
    acts_on: Mapping[str, str | list[str]],
    fitted: pd.DataFrame,
    shared: Mapping[str, np.ndarray],
    notes: list[str],
) -> BasinCovariates:
    """Years that a covariate covers get a level and a trend of their own, so no other year bears on its effect.

    `fitted` marks the broods that have data, by stock and brood year, and `shared` those that inform each mu.
    """
    brood_years = fitted.columns.to_numpy()
    if table is None:
        if acts_on:
            raise InputError("`acts_on` does nothing without covariates. Give them, or remove it.")
        return BasinCovariates([], [], [], np.zeros((len(brood_years), 0)), np.zeros(0), np.zeros(0))
    source = source_of(table, "covariates table")
    values = _read(table, source, notes).reindex(brood_years).astype(float)
    names = list(values.columns)
    strays = [name for name in acts_on if name not in names]
    if strays:
        raise InputError(f"acts_on: {unknown('covariate', strays[0], names)}")
    usual = "mu" if shared else "year"
    targets = {name: _target(name, acts_on.get(name, usual), fitted.index, bool(shared)) for name in names}
    steps = {}
    for name in names:
        target = targets[name]
        informed = _informed(target, fitted, shared)
        values[name] = values[name].where(informed)
        covered = values[name].notna().to_numpy()
        if covered.sum() < FEWEST_YEARS or values[name].nunique() < 2:
            raise InputError(
                f"{source}: {name} must vary, over at least {FEWEST_YEARS} of the brood years "
                f"{year_spans(brood_years[informed])}. Check its years, or remove it."
            )
        span = year_spans(brood_years[covered], most=len(covered))
        where = span
        if target != usual:
            where = f"{span} of {in_words(target)}"
        values[f"trend {where}"] = np.where(covered, brood_years, np.nan)
        targets[f"trend {where}"] = target
        if not covered[informed].all() or (target == "mu" and not covered.all()):
            steps[f"step {where}"] = covered.astype(float)
            targets[f"step {where}"] = target
        if covered.sum() < informed.sum():
            notes.append(f"The effect of {name} rests on the brood years {span} alone.")
    design = ((values - values.mean()) / values.std()).fillna(0.0).assign(**steps)
    for target in dict.fromkeys(targets.values()):
        _check_distinct(design[[term for term in design if targets[term] == target]], names, source)
    return BasinCovariates(
        names=names,
        terms=list(design.columns),
        targets=[targets[term] for term in design],
        design=design.to_numpy(),
        centres=np.append(values.mean().to_numpy(), np.zeros(len(steps))),
        scales=np.append(values.std().to_numpy(), np.ones(len(steps))),
    )


def _read(given: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    """The user's covariates as numbers, indexed by brood year."""
    table = validate(given, COVARIATES).rename(columns=str)
    if not matching(given.columns, "brood_year"):
        notes.append(
            f"{source}: its years were read as brood years. If they are the years of release, subtract the lag."
        )
    names = [name for name in table if name not in ("brood_year", "simulated")]
    if not names:
        raise InputError(f"{source} has no column beside brood_year. Add one for each covariate.")
    taken = [name for name in names if name.startswith(_OUR_TERMS)]
    if taken:
        raise InputError(f"{source}: {listing(taken)} is named like one of the model's own terms. Rename it.")
    table = validate(table, TableSpec("covariates", dict.fromkeys(names, "number")))
    return table.set_index("brood_year")[names]


def in_words(target: Target) -> str:
    if target == "mu":
        return "mu"
    if target == "year":
        return "the year effect"
    return listing(target, most=len(target))


def _target(name: str, given: str | list[str], stocks: pd.Index, has_mu: bool) -> Target:
    """Where a covariate acts, from its entry in `acts_on`."""
    if given == "mu" and not has_mu:
        raise InputError(f'acts_on: {name} cannot act on mu, as there are no downriver stocks. Use "year".')
    if isinstance(given, str):
        return given
    strays = [stock for stock in given if stock not in stocks]
    if strays:
        raise InputError(f"acts_on: for {name}, {unknown('stock', strays[0], list(stocks))}")
    if not 0 < len(set(given)) < len(stocks):
        raise InputError(f'acts_on: list some of the stocks for {name}. For all of them, use "year".')
    return tuple(sorted(set(given)))


def _informed(target: Target, fitted: pd.DataFrame, shared: Mapping[str, np.ndarray]) -> np.ndarray:
    """The brood years in which the data bear on a target."""
    if target == "mu":
        return np.asarray(np.any(list(shared.values()), axis=0))
    if target == "year":
        return np.ones(fitted.shape[1], bool)
    return fitted.loc[list(target)].any().to_numpy()


def _check_distinct(design: pd.DataFrame, names: list[str], source: str) -> None:
    """Refuse covariates that add nothing to each other, or to the trends and steps that act in the same place."""
    own = [name for name in names if name in design]
    constant = np.ones(len(design))
    whole = np.column_stack([design, constant])
    without = np.column_stack([design.drop(columns=own).to_numpy(), constant])
    if np.linalg.matrix_rank(whole, tol=1e-6) < np.linalg.matrix_rank(without, tol=1e-6) + len(own):
        raise NotIdentifiedError(
            f"{source}: the effects of {listing(own)} cannot be told from each other or from a straight line in "
            "time, which is always fitted beside them. Remove the covariate that repeats another, or the trend."
        )
