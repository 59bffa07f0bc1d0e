"""Scheuerell et al. (2021): Skagit River steelhead, refitted with this package's default priors."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lifecycle.errors import LifecycleWarning
from lifecycle.inputs import read_series, read_table
from lifecycle.models.ipm import IpmFit, fit_ipm
from lifecycle.verify.claim import Claim, Mismatch

SOURCE = "Scheuerell et al. (2021)"
# Median, then the 95% interval. Summer flow's median is from the authors' results; see `claims`.
EFFECTS = {
    "flow_wtr": (-0.13, -0.26, 0.00),
    "flow_sum": (-0.02, -0.18, 0.14),
    "NPGO": (0.12, -0.05, 0.31),
    "Hrel": (-0.16, -0.34, 0.03),
}
EFFECT_TOLERANCE = 0.04
K = 7700
_LABELS = {"flow_wtr": "winter flow", "flow_sum": "summer flow", "NPGO": "NPGO", "Hrel": "hatchery releases"}
_POINTS = {"median": "median", "lower": "2.5%", "upper": "97.5%"}


def read_skagit(data: Path) -> list[pd.DataFrame]:
    """Escapement, catch, ages and covariates, in the order that `fit_ipm` takes them."""
    return [read_table(data / "skagit" / f"skagit_sthd_{n}.csv") for n in ("esc", "catch", "age", "covars")]


def claims(data: Path) -> list[Claim]:
    """Fits the model twice, which takes about a minute. `data` holds skagit/*.csv."""
    escapement, catch, ages, covariates = read_skagit(data)
    survival = read_series(data / "skagit" / "skagit_sthd_hsar.csv", year="out_yr", value="SAR")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is weakly identified", LifecycleWarning)
        fit = fit_ipm(escapement, catch, ages, covariates, errors="ma1")
        as_printed = fit_ipm(escapement, catch, ages, covariates, errors="ar1")
    return [*_reproduced(fit), *_mismatches(fit, as_printed, survival)]


def _reproduced(fit: IpmFit) -> list[Claim]:
    table = fit.tidy().set_index("term")
    found = [
        Claim(SOURCE, f"{_LABELS[name]} effect, {label}", printed, table.loc[name, point], EFFECT_TOLERANCE)
        for name, values in EFFECTS.items()
        for (point, label), printed in zip(_POINTS.items(), values, strict=True)
    ]
    # Shares of the printed value. Alpha, and the ends of an interval, lean on priors that differ from theirs.
    for name, values, shares in (("K", (K, 5900, 12_800), (0.1, 0.2, 0.2)), ("alpha", (4.8, 1.4, 41), (0.2, 0.2, 0.2))):
        found += [
            Claim(SOURCE, f"{name}, {label}", printed, table.loc[name, point], share * printed)
            for (point, label), printed, share in zip(_POINTS.items(), values, shares, strict=True)
        ]
    s_msy = fit.reference_points().set_index("quantity").loc["s_msy", "median"]
    return [*found, Claim(SOURCE, "spawners at MSY (printed as 2,000 to 3,000)", 2500, s_msy, 500)]


def _mismatches(fit: IpmFit, as_printed: IpmFit, survival: pd.Series) -> Iterator[Claim]:
    """A sampled value may drift by 0.01 to 0.02, since another machine gives other draws."""
    effects = fit.effects().set_index("term")
    why = "A misprint: the text calls the effect essentially zero, and its interval is centred on -0.02."
    name, ours = "summer flow effect, median as given in the text", effects.loc["flow_sum", "median"]
    yield Claim(SOURCE, name, 0.08, ours, EFFECT_TOLERANCE, Mismatch(-0.022, why, drift=0.5))

    why = "The paper prints AR(1) errors, but its estimates come from MA(1) errors."
    name, ours = "hatchery releases effect, median, with AR(1) errors", as_printed.coef()["Hrel"]
    yield Claim(SOURCE, name, EFFECTS["Hrel"][0], ours, EFFECT_TOLERANCE, Mismatch(-0.1, why, drift=0.15))

    why = "The printed mean and SD are not those of the authors' table for brood years 1978-2015."
    name, ours = "SD of hatchery releases (printed as 328,000 to 452,000)", effects.loc["Hrel", "sd"]
    yield Claim(SOURCE, name, 124_000, ours, 1000, Mismatch(155_561, why), "arithmetic")

    why = "The printed flows are below every winter flow in the authors' table."
    name, ours = "SD of winter flow (printed as 41 to 68 m3/s)", effects.loc["flow_wtr", "sd"]
    yield Claim(SOURCE, name, 27, ours, 1, Mismatch(188.1, why), "arithmetic")

    raw, detrended = fit.correlate_errors(survival, lag=2)["median"]
    why = "The paper does not say how it paired the series. Ours is at a lag of 2 years"
    known = Mismatch(0.466, f"{why}; after detrending it is {detrended:.2f}.", drift=0.05)
    name = "correlation of process errors with hatchery marine survival"
    yield Claim(SOURCE, name, 0.29, raw, EFFECT_TOLERANCE, known)
