"""Kostow & Zhou (2006). Their counts are not public, so these claims follow one table from another.

Each tolerance is what the rounding of the printed inputs allows.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifecycle.models.curves.hatchery import curves_by_period
from lifecycle.stats.criteria import model_average, model_weights
from lifecycle.verify.claim import Claim, Mismatch

PAPER = "Kostow & Zhou 2006"

# Table 2's averages (a, b and the two period effects); Table 3's productivity, low then high.
_PERIODS = {
    ("smolts", "ricker"): ((105.9, 0.00083, -0.54, -0.00017), (61.67, 35.91)),
    ("smolts", "beverton-holt"): ((224.1, 36_819, -0.11, -2_129.2), (200.94, 180.21)),
    ("adults", "ricker"): ((53.9, 0.0018, -1.78, -0.00072), (9.14, 1.55)),
    ("adults", "beverton-holt"): ((87.3, 3_831, -0.50, 0), (52.75, 31.89)),
}
# Table 4's smolt models: delta-AICc, weights, each one's a, and the averaged a.
_SMOLT_MODELS = {
    "ricker": ((0, 0.50), (0.56, 0.44), (50.71, 49.57), 50.21),
    "beverton-holt": ((0, 1.37), (0.66, 0.34), (165.70, 150.50), 160.61),
}


def claims() -> list[Claim]:
    return [replace(claim, kind="arithmetic") for claim in (*_table_3(), *_weights(), *_hatchery_numbers())]


def _table_3() -> Iterator[Claim]:
    source = f"{PAPER}, Table 3"
    found = {key: curves_by_period(key[1], *terms) for key, (terms, _) in _PERIODS.items()}
    for (stage, model), (_, printed) in _PERIODS.items():
        for k, (period, ours) in enumerate(found[stage, model]["alpha"].items(), 1):
            value = printed[k - 1]  # the period effect is printed to 0.005, and is multiplied by K
            name = f"{stage}, {model}, recruits per spawner, {period} period"
            yield Claim(source, name, value, ours, value * (0.005 * k + 0.002) + 0.005)
    for period, printed_most in (("low", 34_374), ("high", 26_960)):
        ours = found["smolts", "ricker"].loc[period, "max_recruits"]
        yield Claim(source, f"smolts, ricker, maximum, {period} period", printed_most, ours, 0.01 * printed_most)
    saturating = found["smolts", "beverton-holt"]
    for period, capacity in (("low", 34_690), ("high", 32_561)):
        name = f"smolts, beverton-holt, b + beta K, {period} period"
        yield Claim(source, name, capacity, saturating.loc[period, "capacity"], 1)
    known = Mismatch(31_076, "the printed maximum leaves out the factor exp(alpha K) of equation 5")
    ours = saturating.loc["low", "max_recruits"]
    yield Claim(source, "smolts, beverton-holt, maximum, low period", 34_690, ours, 347, known)


def _weights() -> Iterator[Claim]:
    source = f"{PAPER}, Table 4"
    for model, (deltas, printed, each, average) in _SMOLT_MODELS.items():
        weights = model_weights(deltas)
        for delta, value, ours in zip(deltas, printed, weights, strict=True):
            yield Claim(source, f"smolts, {model}, weight at delta-AICc {delta}", value, float(ours), 0.005)
        ours = float(model_average(each, [0, 0], weights)[0])
        yield Claim(source, f"smolts, {model}, averaged a", average, ours, 0.02)
    known = Mismatch(0.5498, "the two weights are printed, and used, in the wrong order")
    ours = float(model_weights([0, 0.4])[0])
    yield Claim(f"{PAPER}, Table 2", "smolts, ricker, weight of the best model", 0.45, ours, 0.005, known)


def _hatchery_numbers() -> Iterator[Claim]:
    why = "it does not follow from the averaged effects printed in Table 4"
    cases = [
        ("Table 5", "smolts, ricker", 36.02, 32.99, 50.21, -0.00014 * 3_000),
        ("Table 5", "smolts, beverton-holt", 122.87, 108.74, 160.61, -0.00013 * 3_000),
        ("Table 6", "adults, ricker, 60,000 released", 5.71, 5.871, 8.24, -0.000035 * 3_000 - 0.0000039 * 60_000),
    ]
    for place, name, printed, pinned, a, effect in cases:
        quantity = f"{name}, recruits per spawner at 3,000 hatchery adults"
        ours = float(a * np.exp(effect))
        yield Claim(f"{PAPER}, {place}", quantity, printed, ours, 0.015 * printed, Mismatch(pinned, why))
