"""What the observed years could reveal, and what a planned change in releases would, by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution
from lifecycle.hypotheses.chelton import associate, controls_for, residualise
from lifecycle.hypotheses.default_test import smallest_detected
from lifecycle.hypotheses.pairs import Pair, pair_up
from lifecycle.models.contract import Figure
from lifecycle.stats.ar1 import Ar1Regression, chance_below_zero, fit_ar1
from lifecycle.stats.intervals import SIGNIFICANCE
from lifecycle.support.limits import check_count
from lifecycle.support.seeds import random_generator

_MOST_RUNS = 10_000
_TAIL = SIGNIFICANCE / 2


@dataclass(frozen=True, eq=False)
class Power:
    """`needed` is the slope, or the number of years, that reaches `target`; None if none in `curve` does."""

    needed: float | None
    target: float
    curve: pd.DataFrame
    simulated: bool = False  # whether the data were

    def plot(self) -> Figure:
        """The chance of detection against the slope, or against the years added."""
        from lifecycle import display

        return display.association_plots.power_curve(self)


def _setting(
    table: pd.DataFrame, x: str, y: str, years: tuple[int, int] | None, covariates: Sequence[str], power: float
) -> tuple[Pair, Ar1Regression]:
    if not SIGNIFICANCE < power < 1:
        raise InputError(f"power is {power}. Give a proportion between 0.05 and 1, such as 0.8.")
    pair = pair_up(table, x, y, years=years, detrend=True, covariates=covariates)
    return pair, fit_ar1(pair.y, np.column_stack([pair.controls, pair.x]), pair.years)


def _detected(pair: Pair, noise: np.ndarray, slopes: np.ndarray, errors: str) -> list[float]:
    """For each true slope, the share of simulated series in which the test finds a positive one."""
    simulated = (slope * pair.x + noise for slope in slopes)
    if errors == "ar1":
        design, n = np.column_stack([pair.controls, pair.x]), len(pair.years)
        return [float(np.mean(chance_below_zero(ys, design, pair.years, n, _TAIL) < _TAIL)) for ys in simulated]
    tests = (associate(pair.x, ys, pair.years, pair.controls) for ys in simulated)
    return [float(np.mean((test.p() < SIGNIFICANCE) & (test.r > 0))) for test in tests]


def _curve(name: str, steps: np.ndarray, power: list[float], runs: int) -> pd.DataFrame:
    shares = np.array(power)
    return pd.DataFrame({name: steps, "power": shares, "mc_se": np.sqrt(shares * (1 - shares) / runs)})


def detectable_effect(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    seed: int,
    years: tuple[int, int] | None = None,
    covariates: Sequence[str] = (),
    errors: Literal["chelton", "ar1", "association"] = "chelton",
    power: float = 0.8,
    runs: int = 1000,
) -> Power:
    """The smallest slope that a test beside a trend would reveal, with x as it was and noise like y's.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    seed : int
        For the random numbers.
    years : (int, int), optional
        The first and last year to use.
    covariates : sequence of str
        Columns that the test adjusts for.
    errors : "chelton", "ar1" or "association"
        The test: as for `lifecycle.regress`, or the verdict of `lifecycle.association`, which no one year may overturn.
    power : float
        The chance of detection that is wanted.
    runs : int
        The number of simulated series.

    Returns
    -------
    Power
        The slope `needed`, the `curve` of power against slope, and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> lc.hypotheses.detectable_effect(table, "releases", "total", seed=1, runs=100).needed > 0
    True
    """
    if errors not in ("chelton", "ar1", "association"):
        raise InputError(f"errors is {errors!r}. Give 'chelton', 'ar1' or 'association'.")
    pair, model = _setting(table, x, y, years, covariates, power)
    noise = model.noise(pair.years, check_count("runs", runs, 100, _MOST_RUNS), random_generator(seed))
    spread = np.median(np.linalg.norm(residualise(noise, pair.controls), axis=1)) / np.sqrt(model.df)
    slopes = spread / np.linalg.norm(residualise(pair.x, pair.controls)) * np.geomspace(0.5, 50, 30)
    if errors == "association":
        # Where one year holds nearly all of x's variation, the other years need a far larger slope.
        smallest = smallest_detected(pair, noise)
        if slopes[-1] <= (needed := np.quantile(smallest, power, method="higher")) < np.inf:
            slopes = np.geomspace(needed / 30, 3 * needed, 30)
        shares = list((smallest < slopes[:, None]).mean(axis=1))
    else:
        shares = _detected(pair, noise, slopes, errors)
    curve = _curve("slope", slopes, shares, runs)
    reached = np.flatnonzero(curve["power"] >= power)
    if not len(reached):
        return Power(None, power, curve, pair.simulated)
    around = curve.iloc[max(reached[0] - 1, 0) : reached[0] + 1]
    return Power(float(np.interp(power, around["power"], around["slope"])), power, curve, pair.simulated)


def years_needed(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    slope: float,
    seed: int,
    schedule: Literal["cut", "on-off"] = "cut",
    cut: float = 0.5,
    block: int = 1,
    years: tuple[int, int] | None = None,
    covariates: Sequence[str] = (),
    power: float = 0.8,
    horizon: int = 50,
    runs: int = 1000,
) -> Power:
    """The brood years that a planned change in releases needs to reveal `slope`, with the past years kept.

    The test is regression with a trend and AR(1) errors: the Chelton correction would take a regular schedule's
    own rhythm for autocorrelation, and lose power as years were added.

    Parameters
    ----------
    table : DataFrame
        One row a year.
    x, y : str
        The columns, such as releases and a mortality.
    slope : float
        The effect to reveal, in units of y for one unit of x.
    seed : int
        For the random numbers.
    schedule : "cut" or "on-off"
        Releases fall for good, or in alternate runs of `block` years.
    cut : float
        The share by which releases fall from the mean of their last five years.
    block : int
        Years on, and then off.
    years : (int, int), optional
        The first and last year to use.
    covariates : sequence of str
        Columns that the test adjusts for. They stay at the mean of their last five years.
    power : float
        The chance of detection that is wanted.
    horizon : int
        The most years to try.
    runs : int
        The number of simulated series.

    Returns
    -------
    Power
        `needed` is the first year from which power stays at its target; with the `curve` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> table = basin.truth.assign(releases=basin.passage["releases"] / 1e6)
    >>> len(lc.hypotheses.years_needed(table, "releases", "total", slope=0.05, seed=1, horizon=5, runs=100).curve)
    6
    """
    if schedule not in ("cut", "on-off"):
        raise InputError(f"schedule is {schedule!r}. Give 'cut' or 'on-off'.")
    if schedule == "cut" and block != 1:
        caution(f"block is {block}, but a lasting cut has no runs of years. It counts only with schedule='on-off'.")
    if not 0 < cut <= 1:
        raise InputError(f"cut is {cut}. Give the share by which releases fall, above 0 and at most 1.")
    if not np.isfinite(slope) or slope == 0:
        raise InputError(f"slope is {slope}. Give the effect to detect, in units of y for one unit of x.")
    pair, model = _setting(table, x, y, years, covariates, power)
    horizon = check_count("horizon", horizon, 1, 200)
    ahead = np.arange(horizon)
    lowered = ahead // check_count("block", block, 1, 200) % 2 == 0 if schedule == "on-off" else ahead >= 0
    planned = np.concatenate([pair.x, pair.x[-5:].mean() * (1 - cut * lowered)])
    calendar = np.concatenate([pair.years, pair.years[-1] + 1 + ahead])
    noise = model.noise(calendar, check_count("runs", runs, 100, _MOST_RUNS), random_generator(seed))
    past = pair.controls[:, 2:]
    adjusted = np.vstack([past, np.tile(past[-5:].mean(axis=0), (horizon, 1))])
    design = np.column_stack([controls_for(calendar, detrend=True), adjusted, np.sign(slope) * planned])
    below = chance_below_zero(slope * planned + noise, design, calendar, len(pair.years), _TAIL)
    shares = list((below < _TAIL).mean(axis=1))
    curve = _curve("years", np.arange(horizon + 1), shares, runs)
    short = np.flatnonzero(curve["power"] < power)
    needed = int(short[-1]) + 1 if len(short) else 0
    return Power(needed if needed <= horizon else None, power, curve, pair.simulated)
