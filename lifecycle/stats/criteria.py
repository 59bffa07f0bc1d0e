"""Information criteria, model weights and averages. The last axis is the model; NaN marks one that is left out."""

import numpy as np
from numpy.typing import ArrayLike


def normal_log_likelihood(rss: ArrayLike, n: ArrayLike) -> np.ndarray:
    """At its maximum, for independent normal errors."""
    size = np.asarray(n)
    return -size / 2 * (np.log(2 * np.pi * np.maximum(rss, np.finfo(float).tiny) / size) + 1)


def aic(log_likelihood: ArrayLike, parameters: ArrayLike) -> np.ndarray:
    """`parameters` are counted as in R: sigma is one of them."""
    return 2 * np.asarray(parameters) - 2 * np.asarray(log_likelihood)


def aicc(log_likelihood: ArrayLike, parameters: ArrayLike, n: ArrayLike) -> np.ndarray:
    """NaN where there are too few rows for it."""
    k, spare = np.asarray(parameters), np.asarray(n) - np.asarray(parameters) - 1
    return aic(log_likelihood, k) + 2 * k * (k + 1) / np.where(spare > 0, spare, np.nan)


def bic(log_likelihood: ArrayLike, parameters: ArrayLike, n: ArrayLike) -> np.ndarray:
    return np.asarray(parameters) * np.log(n) - 2 * np.asarray(log_likelihood)


def differences(scores: ArrayLike) -> np.ndarray:
    """Each AICc or BIC minus the lowest."""
    values = np.asarray(scores, dtype=float)
    return values - np.fmin.reduce(values, axis=-1, keepdims=True)


def model_weights(scores: ArrayLike) -> np.ndarray:
    """exp(-difference / 2), scaled to sum to 1."""
    return rescaled(np.exp(-differences(scores) / 2))


def rescaled(weights: np.ndarray) -> np.ndarray:
    total = np.nansum(weights, axis=-1, keepdims=True)
    return weights / np.where(total > 0, total, np.nan)


def confidence_set(weights: np.ndarray, coverage: float) -> np.ndarray:
    """Flags the fewest top-ranked models whose weights reach `coverage`."""
    order = np.argsort(-weights, axis=-1, kind="stable")
    ranked = np.take_along_axis(weights, order, axis=-1)
    needed = np.cumsum(ranked, axis=-1) - ranked < coverage
    return np.take_along_axis(needed, np.argsort(order, axis=-1), axis=-1)


def model_average(estimates: ArrayLike, se: ArrayLike, weights: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean, and its unconditional SE: sqrt(sum w (se^2 + (estimate - mean)^2))."""
    values, w = np.asarray(estimates, dtype=float), rescaled(np.asarray(weights, dtype=float))
    used = w > 0
    mean = np.where(used.any(axis=-1), np.where(used, w * values, 0).sum(axis=-1), np.nan)
    spread = np.asarray(se) ** 2 + (values - mean[..., None]) ** 2
    return mean, np.where(np.isnan(mean), np.nan, np.sqrt(np.where(used, w * spread, 0).sum(axis=-1)))
