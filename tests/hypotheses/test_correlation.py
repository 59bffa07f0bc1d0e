import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import signal, stats

import lifecycle as lc
from lifecycle import hypotheses as h
from lifecycle.hypotheses.chelton import associate, controls_for
from lifecycle.stats.ar1 import ar1_noise

XY = ("releases", "crisp_total")


def test_the_memos_headline_and_its_correction(memo):
    raw, flat, line = lc.correlate(memo, *XY), lc.correlate(memo, *XY, detrend=True), lc.regress(memo, *XY)
    assert (round(raw.r, 3), round(raw.n_effective, 1), round(raw.p_adjusted, 3)) == (0.714, 8.2, 0.043)
    assert (round(flat.r, 3), round(flat.p_adjusted, 2)) == (0.144, 0.51)
    assert (round(line.slope, 5), round(line.se, 5), round(line.intercept, 4)) == (0.05212, 0.00841, 0.2571)
    assert "Both series trend" in raw.warnings[0]
    assert flat.warnings == ()


def test_plain_values_match_scipy(memo):
    x, y = memo[XY[0]], memo[XY[1]]
    for result, expected in (
        (lc.correlate(memo, *XY), stats.pearsonr(x, y)),
        (lc.correlate(memo, *XY, method="spearman"), stats.spearmanr(x, y)),
        (lc.correlate(memo, *XY, difference=True), stats.pearsonr(np.diff(x), np.diff(y))),
        (lc.correlate(memo, *XY, lag=2), stats.pearsonr(x[2:], y[:-2])),
    ):
        assert (result.r, result.p) == pytest.approx(tuple(expected))


def test_without_autocorrelation_the_interval_is_fishers():
    table = pd.DataFrame({"year": np.arange(1900, 2000, 10), "x": np.arange(10) % 4, "y": np.arange(10) % 3})
    result = lc.correlate(table, "x", "y")
    assert result.n_effective == 10
    assert (result.lower, result.upper) == pytest.approx(stats.pearsonr(table.x, table.y).confidence_interval())


def test_adjusted_regression_matches_statsmodels(memo):
    options = {"detrend": True, "covariates": ["flush_inriver"], "years": (1964, 1990), "log_x": True}
    line = lc.regress(memo, *XY, log_y="survival", **options)
    formula = "I(-np.log(1 - crisp_total)) ~ np.log(releases) + brood_year + flush_inriver"
    reference = smf.ols(formula, memo[memo.brood_year >= 1964]).fit()
    term = "np.log(releases)"
    assert (line.slope, line.se, line.p) == pytest.approx(
        (reference.params[term], reference.bse[term], reference.pvalues[term])
    )
    assert lc.correlate(memo, *XY, log_y="survival", **options).p_adjusted == pytest.approx(line.p_adjusted)


def test_an_interval_at_the_level_of_p_just_touches_zero(memo):
    for errors in ("chelton", "ar1"):
        p = lc.regress(memo, *XY, errors=errors).p_adjusted
        assert lc.regress(memo, *XY, errors=errors, level=1 - p).lower == pytest.approx(0, abs=1e-8)


def test_lags_count_years_across_gaps(memo):
    gappy = memo[~memo.brood_year.isin([1960, 1961, 1975, 1983])]
    x, y = (dict(zip(gappy.brood_year, gappy[c] - gappy[c].mean(), strict=True)) for c in XY)
    n, inverse = len(x), 1 / len(x)
    for lag in range(1, math.ceil(n / 5) + 1):
        pairs = [t for t in x if t + lag in x]
        rx, ry = (
            n / len(pairs) * sum(s[t] * s[t + lag] for t in pairs) / sum(v * v for v in s.values()) for s in (x, y)
        )
        inverse += 2 / n * len(pairs) / n * rx * ry
    assert lc.correlate(gappy, *XY).n_effective == pytest.approx(1 / inverse)
    assert lc.correlate(gappy, *XY, difference=True).n == 31
    assert lc.correlate(gappy, *XY, lag=1).n == 31


def test_a_release_spike_is_found_at_its_lag():
    years, noise = np.arange(1980, 2001), np.random.default_rng(1).normal(0, 0.01, (2, 21))
    table = pd.DataFrame({"year": years, "x": (years == 1992) + noise[0], "y": (years == 1990) + noise[1]})
    lags = h.lagged_correlations(table, "x", "y", [0, 1, 2, 3, 40]).set_index("lag")
    assert lags["r"].idxmax() == 2
    assert lags.loc[2, "p_holm"] == pytest.approx(4 * lags.loc[2, "p_adjusted"])
    assert "do not overlap" in lags.loc[40, "note"]


def test_order_units_and_blank_rows_do_not_matter(memo):
    absent = memo[memo.brood_year != 1970]
    blank = memo.assign(releases=memo.releases.mask(memo.brood_year == 1970) * 1e6).sample(frac=1, random_state=1)
    one, other = (h.every_test(table, *XY, seed=1) for table in (absent, blank))
    pd.testing.assert_frame_equal(one[["n", "r", "p"]], other[["n", "r", "p"]])
    assert "1970" in other["note"][0]


def test_detrending_uses_only_the_years_both_have(memo):
    both = memo.dropna()
    expected = stats.pearsonr(signal.detrend(both.releases), signal.detrend(both.crisp_transported))[0]
    assert lc.correlate(memo, "releases", "crisp_transported", detrend=True).r == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"years": (1987, 1990)}, "only 4 years in common"),
        ({}, {"years": (1952, 1960)}, "releases is constant"),
        ({}, {"years": (2000, 2010)}, "do not overlap"),
        ({}, {"log_x": True}, "0 or less in 1952-1960 and 1962.*drop_undefined"),
        ({"releases": lambda t: t.brood_year * 0.1}, {"detrend": True}, "fully explained by the trend"),
        ({"releases": lambda t: t.brood_year * 0.1}, {"difference": True}, "change in releases is constant"),
        ({"brood_year": lambda t: t.brood_year // 2 * 2}, {}, "duplicate"),
        ({"pdo": 1.0}, {"covariates": ["pdo"]}, "covariate pdo is constant"),
    ],
)
@pytest.mark.parametrize("test", [lc.correlate, lc.regress, lambda *a, **k: h.surrogate_test(*a, seed=1, **k)])
def test_series_that_cannot_be_tested_are_refused(memo, test, change, options, message):
    with pytest.raises(lc.InputError, match=message):
        test(memo.assign(**change), *XY, **options)


def test_no_independent_years_give_no_evidence():
    swing = np.array([1, -1, 1, -1, 1, -1.0])
    table = pd.DataFrame({"year": range(1990, 1996), "x": swing, "y": swing + np.arange(6) ** 2 / 100})
    result = lc.correlate(table, "x", "y", detrend=True)
    assert result.r > 0.99
    assert (result.p_adjusted, result.lower, result.upper) == (1, -1, 1)
    assert "almost no independent years" in " ".join(result.warnings)


@pytest.mark.parametrize("n", [16, 39])
def test_the_default_test_holds_its_level_where_pearson_does_not(n):
    years = np.arange(n)
    x, y = ar1_noise(years, np.full(20_000, 0.5), np.random.default_rng(n)).reshape(2, -1, n) + 4 * years / n
    assert np.mean(associate(x, y, years, controls_for(years, False)).p(adjusted=False) < 0.05) > 0.5
    assert np.mean(associate(x, y, years, controls_for(years, True)).p() < 0.05) < 0.075


def test_surrogates_agree_with_the_t_test_on_white_noise():
    x, noise = np.random.default_rng(2).standard_normal((2, 200))
    table = pd.DataFrame({"year": range(1800, 2000), "x": x, "y": 0.1 * x + noise})
    result = h.surrogate_test(table, "x", "y", seed=1, surrogates=9999)
    assert result.p == pytest.approx(stats.pearsonr(table.x, table.y).pvalue, abs=0.02)


def test_williams_test_matches_a_worked_example():
    # By hand: t = -0.1 sqrt(102 x 1.1 / (2 x 1.02 x 0.62 + 0.45^2 x 0.9^3)) = -0.891.
    noise = np.random.default_rng(1).standard_normal((103, 3))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0]
    values = white @ np.linalg.cholesky([[1, 0.4, 0.5], [0.4, 1, 0.1], [0.5, 0.1, 1]]).T
    table = pd.DataFrame(values, columns=["x", "a", "b"]).assign(year=range(1900, 2003))
    result = h.compare_correlations(table, "x", "a", "b")
    assert result.difference == pytest.approx(-0.1)
    assert stats.t.isf(result.p / 2, 100) == pytest.approx(0.89, abs=0.005)
    with pytest.raises(lc.InputError, match="perfectly correlated"):
        h.compare_correlations(table.assign(b=1 - 0.6 * (1 - table.a)), "x", "a", "b")


def test_without_years_the_rows_are_consecutive_and_that_is_said(memo):
    bare = lc.correlate(memo[list(XY)], *XY, detrend=True)
    assert bare.p_adjusted == pytest.approx(lc.correlate(memo, *XY, detrend=True).p_adjusted)
    assert "No column holds years" in bare.warnings[0]
    assert lc.correlate(memo.rename(columns={"brood_year": "BY"}), *XY).first_year == 1952
    with pytest.raises(lc.InputError, match="no column of years"):
        lc.correlate(memo[list(XY)], *XY, years=(1975, 1990))


def test_a_lag_is_never_ignored_and_never_overflows(memo):
    with pytest.raises(lc.InputError, match="lags replaces it"):
        h.lagged_correlations(memo, *XY, [0, 1], lag=2)
    for lag in (10**20, 0.5, "2"):
        with pytest.raises(lc.InputError, match="whole number"):
            lc.correlate(memo, *XY, lag=lag)
    assert lc.correlate(memo, *XY, lag=2.0) == lc.correlate(memo, *XY, lag=2)


def test_holm_agrees_with_statsmodels():
    from statsmodels.stats.multitest import multipletests

    from lifecycle.hypotheses.correlation import holm

    p = pd.Series([0.04, np.nan, 0.001, 0.6, 0.011, 0.01, 0.6])
    assert holm(p).dropna().tolist() == pytest.approx(multipletests(p.dropna(), method="holm")[1])
    assert holm(p).isna().tolist() == p.isna().tolist()
