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
RHAT_LIMIT, LEAST_ESS, DIVERGENT_LIMIT = 1.05, 100, 0.01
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
    rows = level_rows(fit, fit, Case.FITTED, Case.FITTED.value)
    for row in list(rows):
        exact = {"region": row["region"], "usable": row["usable"]}
        mu = fit.yearly_draws(row["region"])
        first, last = baseline or (mu.columns[0], mu.columns[: min(BASELINE_BROODS, mu.shape[1] // 2)][-1])
        if baseline:
            baseline_broods(baseline, fit.data.brood_years, fit.data.shared)
        if baseline or not fit.model.baseline:
            before = mu.loc[:, first:last]
            found = interval((mu.drop(columns=before.columns).mean(axis=1) - before.mean(axis=1)).to_numpy())
            case = {"kind": Case.BASELINE, "case": f"mu was 0 in broods {year_spans(before.columns)}"}
            rows.append(exact | case | found | {"change": found["median"] - row["median"]})
        for ratio in () if fit.model.baseline else NATURAL_RATIOS:
            case = {"kind": Case.NATURAL, "case": f"{REFERENCE_REGION} stocks naturally {ratio:g} times as productive"}
            moved = {name: row[name] - math.log(ratio) for name in ("median", "lower", "upper")}
            rows.append(exact | case | moved | {"change": -math.log(ratio)})
    return rows


def level_rows(other: BasinFit, fit: BasinFit, kind: Case, case: str) -> list[dict[str, Any]]:
    """mu_level in the `other` fit, by region. `change` is from `fit`, over the broods of the other."""
    rows, estimates = [], other._estimates
    for region, shared in other.data.shared.items():
        term = of_region("mu_level", region, other.data)
        row = estimates.parameters.set_index("term").loc[term].to_dict()
        before, note = np.median(fit._estimates.terms[term]), ""
        broods = other.data.brood_years[shared]
        if len(broods) < fit.data.shared[region].sum():
            mu, baseline = fit.yearly_draws(region), fit.data.brood_years[fit.data.baseline]
            mu = mu.drop(columns=baseline)
            before += (mu.filter(items=broods).mean(axis=1) - mu.mean(axis=1)).mean()
            note = f"It covers the broods {year_spans(broods)}, as does its change."
        mixed = row["rhat"] < RHAT_LIMIT and row["ess"] >= LEAST_ESS
        smooth = other.diagnostics.divergences < DIVERGENT_LIMIT * other.diagnostics.draws
        usable = fit.converged and (other.converged if kind == Case.CURVE else mixed and smooth)
        if fit.converged and not usable:
            note = "Its chains did not settle, so it is not used. Run them for longer."
        error = _MEDIAN_ERROR * estimates.terms[term].std() / math.sqrt(max(row["ess"], 1))
        row |= {"change": row["median"] - before, "mc_se": error, "usable": usable, "note": note}
        rows.append({"region": region, "kind": kind, "case": case} | row)
    return rows


def refitted(fit: BasinFit, sampler: BasinSampler, seed: int, workers: int | None, progress: bool) -> pd.DataFrame:
    """A row for each refit and region. One that the data do not allow says why."""
    from lifecycle.models.basin.fit import fit_prepared

    cases, rows, tables = list(_cases(fit)), [], fit.data.tables
    seeds = random_generator(seed).integers(2**31, size=len(cases))
    with task("Refits of the basin model", total=len(cases), unit="fits", shown=progress) as bar:
        for (kind, case, returns, model), own_seed in zip(cases, seeds, strict=True):
            try:
                data = prepare(returns, tables.get("covariates"), None, model)
            except InputError as error:
                refused = {"kind": kind, "case": case, "usable": False, "note": " ".join(error.problems)}
                rows += [{"region": region} | refused for region in fit.data.shared]
            else:
                rows += level_rows(fit_prepared(data, model, sampler, int(own_seed), workers, False), fit, kind, case)
            bar.update()
    return tabulated(rows)


def tabulated(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """In the order of the regions, and of `Case`."""
    rows = sorted(rows, key=lambda row: (row["region"], list(Case).index(row["kind"])))
    return pd.DataFrame([{"note": ""} | row | {"kind": str(row["kind"])} for row in rows]).reindex(columns=COLUMNS)


def _cases(fit: BasinFit) -> Iterator[tuple[Case, str, pd.DataFrame, BasinModel]]:
    returns, model = validate(fit.data.tables["returns"], RETURNS), fit.asked
    for shared, words in ((False, "regions share alpha alone"), (True, "regions share alpha and capacity")):
        if model.baseline or shared != model.shared_capacity:
            changes = {"shared_capacity": shared, "baseline": None}
            yield Case.ASSUMPTION, words, returns, model.model_copy(update=changes)
    for stock in fit.data.stocks[fit.data.regions == REFERENCE_REGION]:
        yield Case.STOCK, f"without {stock}", returns[returns["stock"] != stock], _without(model, stock)


def _without(model: BasinModel, stock: str) -> BasinModel:
    areas = model.areas and {name: area for name, area in model.areas.items() if name != stock}
    acts_on = {
        name: target if isinstance(target, str) else [one for one in target if one != stock]
        for name, target in model.acts_on.items()
    }
    return model.model_copy(update={"areas": areas, "acts_on": acts_on})
