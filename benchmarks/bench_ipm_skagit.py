"""The Skagit fit with default settings against the published figures, for several seeds.

The first seed's times include importing JAX and compiling; the others reuse that work.
"""

import time
import warnings

from ipm_stocks import skagit

from lifecycle.models.ipm import fit_ipm
from lifecycle.verify.scheuerell import EFFECT_TOLERANCE, EFFECTS, K


def one_seed(tables: list, seed: int) -> dict:
    wall, cpu = time.perf_counter(), time.process_time()
    fit = fit_ipm(*tables, curve="beverton-holt", errors="ma1", seed=seed)
    medians, checks = fit.tidy().set_index("term")["median"], fit.diagnostics
    effect_gap = max(abs(medians[name] - published[0]) for name, published in EFFECTS.items())
    k_gap = abs(medians["K"] / K - 1)
    return {
        "seed": seed,
        "met": bool(fit.converged and effect_gap <= EFFECT_TOLERANCE and k_gap <= 0.1),
        **medians[["alpha", "K", *EFFECTS]].to_dict(),
        "largest_effect_gap": effect_gap,
        "k_gap": k_gap,
        "rhat": checks.rhat,
        "ess": checks.ess,
        "slowest": checks.slowest,
        "divergences": checks.divergences,
        "extensions": checks.extensions,
        "wall_seconds": time.perf_counter() - wall,
        "cpu_seconds": time.process_time() - cpu,
    }


def measure(quick: bool) -> dict:
    warnings.simplefilter("ignore")
    tables = skagit()
    seeds = [one_seed(tables, seed) for seed in range(1, 2 if quick else 6)]
    return {"every_target_met": all(seed["met"] for seed in seeds), "seeds": seeds}
