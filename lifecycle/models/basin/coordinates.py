"""The constants of the density: the data on a padded grid, the priors, and first guesses that only affect speed."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.rows import wild_share
from lifecycle.models.basin.settings import SIGNED, BasinModel, BasinPriors
from lifecycle.models.bayes.settings import Prior
from lifecycle.validation.tables import REFERENCE_REGION

SPREADS = ("sd_ln_alpha", "sd_ln_capacity", "sigma_process", "sigma_observation", "sd_age", "success")
LEAST_SHARE = 0.005  # of a borrowed age: the logistic normal has no share of 0
_ZERO_AS = 0.7  # fish: where the search for a count of 0 starts
_BROOD_VARIANCE = 0.35  # roughly, of one stock's evidence on one year's effect


def scaled(priors: BasinPriors, data: BasinData) -> BasinPriors:
    """`priors` with the default for capacity filled in, so that a change of units changes nothing else."""
    large = np.nanquantile(np.where(data.active, _log_runs(data), np.nan), 0.75, axis=1)
    large = (large - data.ln_areas).mean()
    return priors.model_copy(update={"mean_ln_capacity": priors.mean_ln_capacity or Prior(mean=float(large), sd=2.5)})


def constants(data: BasinData, model: BasinModel) -> dict[str, Any]:
    """Years are padded at both ends, to hold the returns of part-seen broods that fall outside the data."""
    priors, pad = model.priors, len(data.ages) - 1

    def padded(values: np.ndarray, mode: Any = "constant") -> np.ndarray:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(pad, pad)], mode)

    def if_any(values: np.ndarray) -> np.ndarray:
        """With no rows if all are 0, which leaves that part of the density out."""
        return values if values.any() else values[:0]

    column, counts = data.columns, data.columns["spawners"]
    log_counts, expected = _log_counts(data)
    log_runs, estimated = _log_runs(data), np.isnan(column["hatchery_share"])
    share = np.nan_to_num(column["hatchery_share"])
    wild, hatchery = column["wild"] + 1, column["hatchery"] + 1  # with the uniform prior on the share
    zero_stocks, zero_years = np.nonzero(counts == 0)
    spare = (0, -len(zero_years) % 8), (0, 0)  # empty rows add a constant, and let like tables share a compilation
    # The broods that have a return within each stock's years; the early ones have no known parents.
    inside = padded(data.active)
    n_broods = len(data.years) + pad
    in_play = np.any([inside[:, age : age + n_broods] for age in range(pad + 1)], axis=0)
    first_years = data.active & (data.active.cumsum(axis=1) <= data.ages[-1])
    values = {
        "inside": inside,
        "unused": [~inside & ~np.pad(in_play, ((0, 0), (age, pad - age))) for age in range(pad + 1)],
        "in_play": in_play,
        "reported": np.stack([np.pad(in_play, ((0, 0), (age, pad - age))) for age in range(pad + 1)], axis=-1)[:, pad:]
        & np.maximum.accumulate(inside, axis=1)[:, pad:, None],
        "fitted": data.fitted,
        "early": in_play & ~np.pad(data.fitted, ((0, 0), (data.ages[-1], 0))),
        "early_centre": np.average(log_runs, axis=1, weights=first_years),
        "counted": padded(counts > 0),
        "seen": padded(counts >= 0),
        "log_count": padded(log_counts, "edge"),
        "log_expected": padded(expected, "edge"),
        "log_run": padded(log_runs, "edge"),
        "log_typical": np.average(log_counts, axis=1, weights=data.active),
        "expansion": padded(_expansion(data), "edge"),
        "removed": padded(column["broodstock"] * _expansion(data) + column["catch"]),
        "broodstock": if_any(padded(column["broodstock"])),
        "zero_stocks": np.pad(np.eye(len(counts))[zero_stocks], spare),
        "zero_years": np.pad(np.eye(inside.shape[1])[zero_years + pad], spare),
        "log_wild_share": padded(np.log1p(-share)),
        "estimated": if_any(padded(estimated)),
        "wild": padded(estimated * wild),
        "hatchery": padded(estimated * hatchery),
        "sampled_odds": padded(np.log(hatchery / wild)),
        "sampled_error": padded(estimated * np.sqrt(1 / wild + 1 / hatchery)),
        "stated_odds": padded(share / (1 - share)),
        "success": 1.0 if model.success == "estimate" else model.success,
        "estimate_success": model.success == "estimate",
        "ricker": model.curve == "ricker",
        "aged": padded(data.aged),
        "offset": np.zeros(len(data.brood_years)) if data.offset is None else data.offset,
        "usual_spreads": np.log([0.5, 0.7, 0.4, 0.35, 0.4, 0.8]),
        "spread_priors": np.transpose([getattr(priors, name).as_row() for name in SPREADS]),
        "series_priors": np.transpose([p.as_row() for p in [priors.sigma_year] + [priors.sigma_mu] * len(data.shared)]),
        "age_prior": priors.sigma_age.as_row(),
        "rho_prior": priors.rho,
        **{f"{name}_prior": getattr(priors, name).as_row()[:2] for name in SIGNED},
        **_ages(data, padded(data.aged)),
        **_regions(data, model),
    }
    return {name: np.asarray(value, dtype=float) for name, value in values.items()}


def _expansion(data: BasinData) -> np.ndarray:
    return np.asarray(1 / data.columns["upstream_survival"] / (1 - data.columns["harvest_rate"]))


def _log_counts(data: BasinData) -> tuple[np.ndarray, np.ndarray]:
    """ln counts with the gaps guessed, and a guess at each from its stock, its year and its neighbours."""
    counts = data.columns["spawners"]
    logs = pd.DataFrame(np.log(np.where(counts == 0, _ZERO_AS, counts)))
    by_year = logs.sub(logs.mean(axis=1), axis=0).mean().interpolate(limit_direction="both")
    own = (logs - by_year).T
    window = own.rolling(11, center=True, min_periods=1)
    near = (window.sum().fillna(0) - own.fillna(0) + own.mean()) / (window.count() - own.notna() + 1)
    expected = near.T + by_year
    return logs.fillna(expected).to_numpy(), expected.to_numpy()


def _log_runs(data: BasinData) -> np.ndarray:
    column = data.columns
    wild = np.exp(_log_counts(data)[0]) * wild_share(column)
    return np.asarray(np.log((wild + column["broodstock"]) * _expansion(data) + column["catch"]))


def _ages(data: BasinData, aged: np.ndarray) -> dict[str, Any]:
    """Ages are moved as log ratios to the commonest."""
    totals, borrowed = data.aged.sum(axis=2), ~np.isnan(data.borrowed[0])
    stated = np.log(np.nan_to_num(data.borrowed).clip(LEAST_SHARE))
    commonest = (totals.sum(axis=1) + np.exp(stated).sum(axis=1)).argmax()
    others = np.delete(np.arange(len(data.ages)), commonest)
    fish, pooled = aged + 0.5, np.log(totals.sum(axis=1) + 1)
    by_stock = np.log(totals + 5 * np.exp(pooled - pooled.max())[:, None])
    return {
        "other_ages": np.eye(len(data.ages))[:, others],
        "age_steps": np.abs(np.tri(len(data.ages), len(others), -1)[others] - (np.arange(len(others)) < commonest)),
        "sample_ratios": np.log(fish[others] / fish[commonest]),
        "sample_precision": aged.any(axis=0) / (1 / fish[others] + 1 / fish[commonest]),
        "basin_ratios": pooled[others] - pooled[commonest],
        "stock_ratios": by_stock[others] - by_stock[commonest],
        "stated_ratios": stated[others] - stated[commonest],
        "has_ages": totals.any(axis=0),
        "borrowed": borrowed,
    }


def _regions(data: BasinData, model: BasinModel) -> dict[str, Any]:
    """The year effect and each mu are moved as cosine waves, which an AR(1) process leaves nearly independent."""
    n, design, in_region = len(data.brood_years), data.covariates.design, data.in_region
    frequencies = np.pi * np.arange(1, n) / n
    per_year = data.fitted.mean(axis=1)
    reference = per_year[data.regions == REFERENCE_REGION].sum()
    stocks = [per_year.sum(), *(upriver * reference / (upriver + reference) for upriver in per_year @ in_region)]
    signs, on_stocks = data.covariates.on_series(len(data.shared)), data.covariates.on_stocks(data.stocks)
    acts = np.vstack([signs, on_stocks])
    alike = (acts[:, :, None] == acts[:, None, :]).all(axis=0)
    centred = design - design.mean(axis=0)
    # Reflecting in these makes each region's first coordinate its stocks' mean, which is often far less certain.
    group = pd.get_dummies(data.regions).to_numpy()
    mirrors = group / np.sqrt(group.sum(axis=0)) + (group & (group.cumsum(axis=0) == 1))
    return {
        "waves": np.sqrt(2 / n) * np.cos(np.outer(frequencies, np.arange(n) + 0.5)),
        "cosines": np.cos(frequencies),
        "evidence": np.array(stocks) / _BROOD_VARIANCE,
        "in_region": in_region,
        "region_weights": per_year @ in_region / per_year.sum(),
        "shared": np.reshape([years / years.sum() for years in data.shared.values()], (-1, n)),
        "baseline": data.baseline / max(data.baseline.sum(), 1),
        "capacity_group": np.ones((len(group), 1)) if model.shared_capacity else group,
        "ln_areas": data.ln_areas,
        "mirrors": mirrors / np.linalg.norm(mirrors, axis=0),
        "design": design,
        "signs": signs,
        "on_stocks": on_stocks,
        "whitening": np.linalg.cholesky(np.linalg.inv(alike * (centred.T @ centred) + np.eye(design.shape[1]))),
    }
