"""The sentences about tagged fish follow their numbers."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.sars import sar_findings
from lifecycle.report.sections.sars import condition_finding, contrast_finding
from lifecycle.report.sections.tags import finding

YEARS = pd.DataFrame({"migration_year": range(2001, 2017), "smolts": 50_000})


@pytest.mark.parametrize(
    ("d", "words"),
    [
        (0.2, ["survive less well", "raised returns in 0 of 25 years, and clearly lowered them in 25"]),
        (1.0, ["cannot say which group"]),
        (2.0, ["survive better", "raised returns in 25 of 25 years, and clearly lowered them in 0"]),
    ],
)
def test_pooled_d(d, words):
    fit = lc.fit_tags(lc.simulate_tags(seed=1, d=d, sd_ln_d=0.05, smolts=50_000))
    said = finding("A", fit.tidy(), fit.by_year())
    assert all(part in said for part in [f"pooled D is {fit.coef()['d']:.2f}", *words])


@pytest.mark.parametrize(("later", "words"), [(0.3, "a fall"), (0.6, "no clear change"), (1.2, "a rise")])
def test_a_change_in_d(later, words):
    parts = [lc.simulate_tags(seed=1, years=span, d=d) for span, d in (((1981, 2000), 0.6), ((2001, 2020), later))]
    fit = lc.fit_tags(pd.concat(parts), d_periods=[(1981, 2000), (2001, 2020)])
    assert finding("A", fit.tidy(), fit.by_year()).endswith(f"{words}.")


@pytest.mark.parametrize(
    ("adults", "downriver_survival", "words"),
    [
        (100, None, ["returned less well", "do not account", "That is a lower bound"]),
        (400, 0.9, ["cannot say which stock", "did better than their passage implies"]),
        (800, None, ["returned better", "does not show whether there is any"]),
    ],
)
def test_a_contrast(adults, downriver_survival, words):
    stocks = YEARS.assign(adults=adults), YEARS.assign(adults=400)
    said = contrast_finding("A", lc.contrast_sars(*stocks, upriver_survival=0.5, downriver_survival=downriver_survival))
    assert all(part in said for part in words) and ("lower bound" in said) == (downriver_survival is None)


def test_sars_against_conditions():
    slow, cold, noise, other = np.random.default_rng(1).standard_normal((4, 16))
    table = YEARS.assign(slow=slow, cold=cold, other=other, drought=0.01 * other + (np.arange(16) == 6))

    def judged(log_sar, *conditions, years=16):
        series = lc.sar_series(table.assign(sar=0.01 * np.exp(log_sar + 0.03 * noise)).iloc[:years])
        found = sar_findings(series.by_year(), conditions, seed=1)
        return found, condition_finding("A", found)

    found, said = judged(-0.3 * slow, "slow", "other")
    assert found["percent_change"].iloc[0] == pytest.approx(100 * np.expm1(-0.3), abs=2)
    assert found["p_holm"].iloc[0] == pytest.approx(2 * found["p"].iloc[0], abs=0)
    assert "lower in years with more slow" in said and "no evidence either way that A SARs go with other." in said
    table["slow_share"] = slow / 10
    shares, said = judged(-0.3 * slow, "slow_share")
    assert shares["percent_change"].item() == pytest.approx(found["percent_change"].iloc[0]) and "for each 0.1" in said
    assert shares["slope"].item() == pytest.approx(10 * found["slope"].iloc[0])
    assert "higher in years with more cold" in judged(0.3 * cold, "cold")[1]
    found, said = judged(-2.0 * (np.arange(16) == 6), "drought")
    assert found["p"].item() < 0.001 and "not make an association: it is not clear without 2007." in said
    assert "lower in years with more drought" in said
    assert "higher in years with more drought" in judged(2.0 * (np.arange(16) == 6), "drought")[1]
    assert "cannot be tested" in judged(slow / 3, "slow", years=9)[1]
