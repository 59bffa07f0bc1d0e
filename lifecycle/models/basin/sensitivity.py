"""How the level of mu depends on the assumption that identifies it, and on each downriver stock.

The counts show each upriver stock's ln alpha less mu, and never the two apart. So a baseline, or a stated natural
difference in alpha, only moves mu, and follows exactly from the draws. The other cases change how the stocks are
pooled, and need a refit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, year_spans
from lifecycle.fish.broods import RETURNS
from lifecycle.models.basin.data import baseline_broods, prepare
from lifecycle.models.basin.posterior import of_region
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.bayes.diagnostics import interval
from lifecycle.support.progress import task
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import REFERENCE_REGION, validate

if TYPE_CHECKING:
    from lifecycle.models.basin.result import BasinFit

# A short refit is judged on mu_level alone.
RHAT_LIMIT = 1.05
LEAST_ESS = 100
DIVERGENT_LIMIT = 0.01
NATURAL_RATIOS = (0.5, 2.0)  # of downriver alpha to upriver alpha
BASELINE_BROODS = 5
COLUMNS = ["region", "kind", "case", "median", "lower", "upper", "change", "mc_se", "ess", "rhat", "usable", "note"]
_MEDIAN_ERROR = math.sqrt(math.pi / 2)  # beside that of a mean


class RefitSampler(BasinSampler):
    chains: int = Field(default=2, ge=2, le=32)
    warmup: int = Field(default=100, ge=50, le=20_000)
    draws: int = Field(default=400, ge=50, le=20_000)
    extensions: int = Field(default=0, ge=0, le=4)


class Case(StrEnum):
    FITTED = "as fitted"
    CURVE = "curve"
    ASSUMPTION = "assumption"
    BASELINE = "baseline"
    NATURAL = "natural difference"
    STOCK = "stock left out"


def from_draws(fit: BasinFit, baseline: tuple[int, int] | None) -> list[dict[str, Any]]:
    """The fit itself, and the cases that need no refit."""
    if baseline:
        baseline_broods(baseline, fit.data.brood_years, fit.data.shared)  # refuses years that cannot be one
    as_fitted = level_rows(fit, fit, Case.FITTED, Case.FITTED.value)
    rows = list(as_fitted)
    for fitted in as_fitted:
        if baseline or not fit.model.baseline:
            rows.append(_baseline_row(fit, fitted, baseline))
        if not fit.model.baseline:
            rows += [_natural_difference_row(fitted, ratio) for ratio in NATURAL_RATIOS]
    return rows


def _baseline_row(fit: BasinFit, fitted: dict[str, Any], baseline: tuple[int, int] | None) -> dict[str, Any]:
    """The level of mu in the other broods, if it averaged 0 in the baseline. By default that is the first few."""
    mu = fit.yearly_draws(fitted["region"])
    if baseline:
        first, last = baseline
        before = mu.loc[:, first:last]
    else:
        before = mu.iloc[:, : min(BASELINE_BROODS, mu.shape[1] // 2)]
    after = mu.drop(columns=before.columns)
    level = interval((after.mean(axis=1) - before.mean(axis=1)).to_numpy())
    return {
        "region": fitted["region"],
        "kind": Case.BASELINE,
        "case": f"mu was 0 in broods {year_spans(before.columns)}",
        **level,
        "change": level["median"] - fitted["median"],
        "usable": fitted["usable"],
    }


def _natural_difference_row(fitted: dict[str, Any], ratio: float) -> dict[str, Any]:
    """The level of mu, if the downriver stocks' alpha is naturally `ratio` times that of the upriver ones."""
    change = -math.log(ratio)
    return {
        "region": fitted["region"],
        "kind": Case.NATURAL,
        "case": f"{REFERENCE_REGION} stocks naturally {ratio:g} times as productive",
        **{name: fitted[name] + change for name in ("median", "lower", "upper")},
        "change": change,
        "usable": fitted["usable"],
    }


def level_rows(other: BasinFit, fit: BasinFit, kind: Case, case: str) -> list[dict[str, Any]]:
    """mu_level in the `other` fit, by region. `change` is from `fit`, over the broods of the other."""
    estimates = other._estimates
    rows = []
    for region, shared in other.data.shared.items():
        term = of_region("mu_level", region, other.data)
        row = estimates.parameters.set_index("term").loc[term].to_dict()
        before = np.median(fit._estimates.terms[term])
        note = ""
        broods = other.data.brood_years[shared]
        if len(broods) < fit.data.shared[region].sum():
            baseline = fit.data.brood_years[fit.data.baseline]
            mu = fit.yearly_draws(region).drop(columns=baseline)
            before += (mu.filter(items=broods).mean(axis=1) - mu.mean(axis=1)).mean()
            note = f"It covers the broods {year_spans(broods)}, as does its change."
        usable = fit.converged and _has_settled(other, row, kind)
        if fit.converged and not usable:
            note = "Its chains did not settle, so it is not used. Run them for longer."
        error = _MEDIAN_ERROR * estimates.terms[term].std() / math.sqrt(max(row["ess"], 1))
        row |= {"change": row["median"] - before, "mc_se": error, "usable": usable, "note": note}
        rows.append({"region": region, "kind": kind, "case": case} | row)
    return rows


def _has_settled(fit: BasinFit, level: dict[str, Any], kind: Case) -> bool:
    """A full fit of another curve has to pass every diagnostic, and a short refit only those of its `level` of mu."""
    if kind == Case.CURVE:
        return fit.converged
    mixed = level["rhat"] < RHAT_LIMIT and level["ess"] >= LEAST_ESS
    return bool(mixed and fit.diagnostics.divergences < DIVERGENT_LIMIT * fit.diagnostics.draws)


def refitted(fit: BasinFit, sampler: BasinSampler, seed: int, workers: int | None, progress: bool) -> pd.DataFrame:
    """A row for each refit and region. One that the data do not allow says why."""
    from lifecycle.models.basin.fit import fit_prepared

    cases = list(_cases(fit))
    rows: list[dict[str, Any]] = []
    seeds = random_generator(seed).integers(2**31, size=len(cases))
    with task("Refits of the basin model", total=len(cases), unit="fits", shown=progress) as bar:
        for (kind, case, returns, model), own_seed in zip(cases, seeds, strict=True):
            try:
                data = prepare(returns, fit.data.tables.get("covariates"), None, model).with_juveniles_of(fit.data)
            except InputError as error:
                refused = {"kind": kind, "case": case, "usable": False, "note": " ".join(error.problems)}
                rows += [{"region": region} | refused for region in fit.data.shared]
            else:
                refit = fit_prepared(data, model, sampler, int(own_seed), workers, progress=False, like=fit)
                rows += level_rows(refit, fit, kind, case)
            bar.update()
    return tabulated(rows)


def tabulated(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """In the order of the regions, and of `Case`."""
    rows = sorted(rows, key=lambda row: (row["region"], list(Case).index(row["kind"])))
    return pd.DataFrame([{"note": ""} | row | {"kind": str(row["kind"])} for row in rows]).reindex(columns=COLUMNS)


def _cases(fit: BasinFit) -> Iterator[tuple[Case, str, pd.DataFrame, BasinModel]]:
    """Each refit's kind, name, returns table and settings."""
    returns = validate(fit.data.tables["returns"], RETURNS)
    model = fit.asked
    for shared, words in ((False, "regions share alpha alone"), (True, "regions share alpha and capacity")):
        if model.baseline or shared != model.shared_capacity:
            changes = {"shared_capacity": shared, "baseline": None}
            yield Case.ASSUMPTION, words, returns, model.model_copy(update=changes)
    for stock in fit.data.stocks[fit.data.regions == REFERENCE_REGION]:
        yield Case.STOCK, f"without {stock}", returns[returns["stock"] != stock], _without(model, stock)


def _without(model: BasinModel, stock: str) -> BasinModel:
    """The settings, with no mention of this stock."""
    areas = model.areas and {name: area for name, area in model.areas.items() if name != stock}
    acts_on = dict(model.acts_on)
    for name, target in model.acts_on.items():
        if isinstance(target, list):
            acts_on[name] = [one for one in target if one != stock]
    return model.model_copy(update={"areas": areas, "acts_on": acts_on})
