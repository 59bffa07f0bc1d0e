"""Scores of a forecast that is given as draws. The last axis of `draws` is the draw."""

import numpy as np


def crps(draws: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2, in the units of the draws. Lower is better.

    The second term is over pairs of different draws, so that the score does not favour a forecast with more draws.
    """
    n = draws.shape[-1]
    errors = np.sort(draws, axis=-1) - np.asarray(observed)[..., None]
    half_spread = errors @ (2 * np.arange(n) - (n - 1)) / (n * (n - 1))
    return np.asarray(np.abs(errors).mean(axis=-1) - half_spread)
