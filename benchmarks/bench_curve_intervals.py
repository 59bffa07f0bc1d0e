"""How often the curves' 95% intervals hold the truth, on simulated stocks of 30 broods."""

import warnings

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lifecycle.errors import LifecycleWarning
from lifecycle.models.curves import fit_curve, reference_points
from lifecycle.models.curves.reference import expected_recruits

ALPHA, BROODS = 4.0, 30
# model, beta, errors, rho
CASES = {
    "ricker": ("ricker", 0.001, "lognormal", 0.0),
    "beverton_holt": ("beverton-holt", 0.003, "lognormal", 0.0),
    "hockey_stick": ("hockey-stick", 0.00125, "lognormal", 0.0),
    "ricker_additive": ("ricker", 0.001, "additive", 0.0),
    "ricker_ar1": ("ricker", 0.001, "lognormal", 0.6),
}


def _covered(model, beta, errors, rho, rng):
    spawners = rng.lognormal(6.7, 0.7, BROODS)
    noise = rng.standard_normal(BROODS)
    noise[0] /= np.sqrt(1 - rho**2)
    for t in range(1, BROODS):
        noise[t] += rho * noise[t - 1]
    mean = expected_recruits(model, ALPHA, beta, spawners)
    recruits = mean * np.exp(0.5 * noise) if errors == "lognormal" else np.maximum(mean + 200 * noise, 0)
    table = pd.DataFrame({"year": 1970 + np.arange(BROODS), "spawners": spawners, "recruits": recruits})
    fit = fit_curve(table, model, errors=errors, process="ar1" if rho else "independent")
    alpha = fit.confint().set_index("term").loc["alpha"]
    s_msy = fit.reference_points(draws=1000, seed=int(rng.integers(2**31))).loc["s_msy"]
    truth = reference_points(model, ALPHA, beta)["s_msy"]
    held = np.nan if np.isnan(s_msy["estimate"]) else s_msy["lower"] <= truth <= s_msy["upper"]
    return alpha["lower"] <= ALPHA <= alpha["upper"], held


def measure(quick: bool) -> dict:
    stocks, result = 5 if quick else 500, {}
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)
        for name, case in CASES.items():
            rng = np.random.default_rng(1)
            held = np.array([_covered(*case, rng) for _ in range(stocks)], dtype=float)
            alpha, s_msy = np.nanmean(held, axis=0).tolist()
            result[name] = {"alpha": alpha, "s_msy": s_msy, "no_s_msy": float(np.isnan(held[:, 1]).mean())}
    return {"stocks": stocks, **result}
