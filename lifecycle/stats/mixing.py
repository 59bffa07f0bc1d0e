"""Bulk effective sample size and rank-normalised split R-hat (Vehtari et al. 2021), of many quantities at once.

ArviZ gives the same numbers, but takes one quantity at a time, and a basin has thousands.
"""

from typing import Any

import numpy as np
from scipy import fft, special


def mixing(values: np.ndarray) -> dict[str, Any]:
    """`ess` and `rhat` of ... x chain x draw values."""
    half = values.shape[-1] // 2
    halves = np.concatenate([values[..., :half], values[..., -half:]], axis=-2)
    bulk = _normal_scores(halves)
    tails = _normal_scores(np.abs(halves - np.median(halves, axis=(-2, -1), keepdims=True)))
    with np.errstate(all="ignore"):
        ess, rhat = _effective_size(bulk), np.maximum(_rhat(bulk), _rhat(tails))
    # Chains that never moved have no R-hat, and must not pass for want of one.
    moved = np.isfinite(ess + rhat) & np.isfinite(values).all(axis=(-2, -1)) & (np.ptp(values, axis=(-2, -1)) > 0)
    sampled = values.any(axis=(-2, -1))  # a harvest rate without catch, for one, is not
    return {
        "ess": np.where(sampled, np.where(moved, ess, 0.0), np.nan)[()],
        "rhat": np.where(sampled, np.where(moved, rhat, np.inf), np.nan)[()],
    }


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Each draw's rank among all chains, as a normal quantile. Ties share their mean rank."""
    flat = values.reshape(-1, values.shape[-2] * values.shape[-1])
    n, order = flat.shape[1], flat.argsort(axis=1)
    rises = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) > 0
    places, edge = np.arange(n), np.ones((len(flat), 1), bool)
    first = np.maximum.accumulate(np.where(np.hstack([edge, rises]), places, 0), axis=1)
    last = np.minimum.accumulate(np.where(np.hstack([rises, edge]), places, n)[:, ::-1], axis=1)[:, ::-1]
    quantiles = special.ndtri((np.arange(2 * n - 1) / 2 + 5 / 8) / (n + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, quantiles[first + last], axis=1)
    return scores.reshape(values.shape)


def _rhat(chains: np.ndarray) -> np.ndarray:
    within, between = chains.var(axis=-1, ddof=1).mean(axis=-1), chains.mean(axis=-1).var(axis=-1, ddof=1)
    return np.asarray(np.sqrt(between / within + 1 - 1 / chains.shape[-1]))


def _effective_size(chains: np.ndarray) -> np.ndarray:
    """Autocorrelations are summed in pairs while these stay positive, and no pair may exceed an earlier one."""
    n, total = chains.shape[-1], chains.shape[-1] * chains.shape[-2]
    means, length = chains.mean(axis=-1, keepdims=True), fft.next_fast_len(2 * n, real=True)
    power = (np.abs(fft.rfft(chains - means, length)) ** 2).mean(axis=-2)
    covariance = fft.irfft(power, length)[..., :n] / n
    variance = covariance[..., :1]
    rho = 1 - (variance * n / (n - 1) - covariance) / (variance + means.var(axis=-2, ddof=1))
    rho[..., 0] = 1
    even, odd = rho[..., 0 : 2 * ((n - 1) // 2) : 2], rho[..., 1 : 2 * ((n - 1) // 2) : 2]
    pairs = even + odd
    counted = np.logical_and.accumulate(pairs > 0, axis=-1)
    counted[..., -1] = False
    stop = counted.sum(axis=-1, keepdims=True)
    last, last_pair = (np.take_along_axis(part, stop, axis=-1)[..., 0] for part in (even, pairs))
    time = 2 * (counted * np.minimum.accumulate(pairs, axis=-1)).sum(axis=-1) - 1
    time = time + np.where((last > 0) | (last_pair >= 0), last, 0)
    return np.asarray(total / np.maximum(time, 1 / np.log10(total)))
