import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import hypotheses as h
from lifecycle.findings.association import Verdict, support
from lifecycle.hypotheses.chelton import associate, controls_for
from lifecycle.hypotheses.default_test import smallest_detected
from lifecycle.hypotheses.pairs import pair_up
from lifecycle.stats.ar1 import ar1_noise
from lifecycle.stats.slope import SlopeModel

YEARS = np.arange(1980, 2010)


@pytest.fixture(scope="module")
def table():
    x, noise = np.random.default_rng(1).standard_normal((2, len(YEARS)))
    return pd.DataFrame({"year": YEARS, "x": 5 + x, "noise": noise, "y": 1 + 0.2 * x + 0.05 * noise})


def test_a_known_slope_is_found_with_its_sign(table):
    test = lc.association(table, "x", "y")
    assert test.lower < 0.2 < test.upper < 0.25
    assert (test.verdict, test.rests_on) == (Verdict.POSITIVE, ())
    assert lc.association(table.assign(y=-table.y), "x", "y").verdict == Verdict.NEGATIVE
    assert lc.association(table, "x", "noise").verdict == Verdict.NO_EVIDENCE
    assert lc.association(table.head(9), "x", "y").verdict == Verdict.CANNOT_SAY
    assert test.p_chelton == pytest.approx(lc.correlate(table, "x", "y", detrend=True).p_adjusted, abs=0)


def test_order_units_and_a_trend_do_not_matter(table):
    one = lc.association(table, "x", "noise")
    changed = table.assign(x=table.x * 1e6, noise=table.noise * 1e-3 + table.year, year=table.year - 500)
    other = lc.association(changed.sample(frac=1, random_state=1), "x", "noise")
    assert (other.slope * 1e9, other.upper * 1e9, other.p) == pytest.approx((one.slope, one.upper, one.p), rel=1e-5)
    narrow = lc.association(table, "x", "noise", level=1 - one.p)
    assert min(abs(narrow.lower), abs(narrow.upper)) == pytest.approx(0, abs=1e-7)


def test_an_exact_line_is_an_association(table):
    test = lc.association(table.assign(y=3 * table.x), "x", "y")
    assert (test.slope, test.lower, test.upper, test.verdict) == pytest.approx((3, 3, 3, Verdict.POSITIVE))


@pytest.mark.parametrize("others_vary", [0, 1])
def test_one_odd_year_is_named_and_makes_no_association(table, others_vary):
    odd = table.year == 2001
    table = table.assign(x=others_vary * table.x + 15 * odd, y=table.noise + 15 * odd)
    test = lc.association(table, "x", "y")
    assert test.p < 0.001
    assert (test.verdict, test.rests_on) == (Verdict.NO_EVIDENCE, (2001,))
    assert "not without year 2001" in test.summary()
    if others_vary:
        row = test.without_each_year().set_index("year").loc[2001]
        assert row["p"] == pytest.approx(lc.association(table[~odd], "x", "y").p)


def test_the_change_in_survival_does_not_depend_on_how_y_is_written(table):
    survival = np.exp(-table.y)
    logged = lc.association(table, "x", "y", measure="log mortality")
    expected = [100 * (np.exp(-slope) - 1) for slope in (logged.slope, logged.upper, logged.lower)]
    for y, options in (
        (table.y, {"measure": "log mortality"}),
        (-table.y, {"measure": "log survival"}),
        (1 - survival, {"log_y": "survival"}),
        (100 * survival, {"measure": "survival", "log_y": True}),
    ):
        test = lc.association(table.assign(y=y), "x", "y", **options)
        assert [test.percent_change, test.percent_lower, test.percent_upper] == pytest.approx(expected)
    for y, measure in ((1 - survival, "mortality"), (survival, "survival")):
        test = lc.association(table.assign(y=y), "x", "y", measure=measure)
        assert test.percent_change == pytest.approx(-100 * abs(test.slope) / survival.mean())
    assert "say what y is" in lc.association(table, "x", "y").summary()
    assert "% change in survival" in logged._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "mortality"}, "not a share of fish"),
        ({"measure": "mortallity"}, "Did you mean 'mortality'"),
        ({"measure": "mortality", "log_y": True}, "is no change in survival"),
        ({"level": 95}, "such as 0.95"),
    ],
)
def test_what_cannot_be_meant_is_refused(table, options, message):
    with pytest.raises(lc.InputError, match=message):
        lc.association(table, "x", "y", **options)


def test_a_shared_bend_misleads_chelton_and_not_the_default_test():
    years, rng = np.arange(39), np.random.default_rng(1)
    controls, bend = controls_for(years, detrend=True), np.maximum(np.linspace(-4, 4, 39), 0)
    xs, ys = ar1_noise(years, np.full(1000, 0.5), rng).reshape(2, -1, 39) + bend
    assert np.mean(associate(xs, ys, years, controls).p() < 0.05) > 0.15
    # 7.5% and two Monte Carlo SEs; benchmarks/ has the rate itself.
    assert np.mean([SlopeModel(x, controls, years).fit(y).p < 0.05 for x, y in zip(xs, ys, strict=True)]) < 0.1


def test_power_is_that_of_the_verdict(table):
    noise = np.random.default_rng(2).standard_normal((4, len(YEARS)))
    for errors, slope in zip(noise, smallest_detected(pair_up(table, "x", "y", detrend=True), noise), strict=True):
        verdicts = [
            lc.association(table.assign(y=(slope + s) * table.x + errors), "x", "y").verdict for s in (-0.01, 0.01)
        ]
        assert verdicts == [Verdict.NO_EVIDENCE, Verdict.POSITIVE]
    strict, lenient = (h.detectable_effect(table, "x", "y", seed=1, runs=200, errors=e) for e in ("association", "ar1"))
    assert lenient.needed < strict.needed < 1.5 * lenient.needed


def test_a_measured_mortality_goes_through_the_checks_with_its_errors(table):
    by_year = table.set_index("year")
    series = h.MortalitySeries.of_log_mortality(by_year.y, "tag mu", se=pd.Series(0.1, YEARS))
    test = lc.association(table, "x", "y")
    assert (series.test(by_year.x)["slope"], series.unit, series.measure) == (test.slope, "log units", "tag mu")
    slopes = series.slope_uncertainty(by_year.x, None, h.series.DrawSettings(draws=20_000), 1)[0].set_index(
        "uncertainty"
    )
    assert list(slopes.loc["sampling", ["lower", "upper"]]) == pytest.approx([test.lower, test.upper], abs=0.001)
    half = (slopes["upper"] - slopes["lower"]) / 2
    assert half["parameter"] == pytest.approx(1.96 * 0.1 / table.x.std() / np.sqrt(len(YEARS) - 2), rel=0.15)
    assert half["total"] == pytest.approx(np.hypot(half["parameter"], half["sampling"]), rel=0.05)


def test_an_alpha_fit_is_tested_on_its_year_effects():
    basin = lc.simulate_basin(seed=8, upriver=3, downriver=1, hatchery_effect=0.05)
    fit = lc.fit_alpha(basin.broods, basin.passage, releases=True)
    releases = fit.passage.set_index("brood_year")["releases"]
    found = h.MortalitySeries(fit, default_test="association").test(releases)
    test = lc.association(fit.year_effects(), "releases", "mortality", covariates=["inverse_flow", "drift_over_flow"])
    assert (found["slope"], found["p"]) == pytest.approx((test.slope, test.p), rel=1e-6, abs=0)


def test_a_slope_that_turns_round_or_vanishes_is_no_support():
    left_out = pd.DataFrame({"slope": [2.0, -2.0, np.nan], "p": [0.01, 0.01, np.nan]})
    assert list(support(left_out, slope=1.5)) == [0.01, 1, 1]


def test_years_in_the_index_are_years(table):
    gappy = table.drop([3, 4, 5])
    indexed = gappy.set_index("year").sample(frac=1, random_state=1)
    assert lc.association(indexed, "x", "y") == lc.association(gappy, "x", "y")
    assert lc.correlate(indexed.rename_axis("t"), "x", "y", year="t", lag=1) == lc.correlate(gappy, "x", "y", lag=1)
    assert "No column holds years" in lc.association(indexed.rename_axis("row"), "x", "y").summary()


def test_a_table_with_two_kinds_of_year_says_which_was_used(table):
    both = table.rename(columns={"year": "migration_year"}).assign(brood_year=YEARS - 2)
    by_default = lc.association(both, "x", "y", years=(1980, 2009))
    assert "28 brood years" in by_default.summary() and "chosen by brood_year" in by_default.summary()
    named = lc.association(both, "x", "y", years=(1980, 2009), year="migration_year")
    assert "30 migration years" in named.summary() and not named.warnings
    assert named.plot().axes[-1].get_xlabel() == "Migration year"


def test_a_percent_change_beyond_the_data_is_called_so(table):
    assert "beyond the data" in lc.association(table.assign(x=table.x / 50), "x", "y", measure="survival").summary()
    assert not lc.association(table, "x", "y", measure="survival").warnings
    with pytest.raises(lc.InputError, match="not a survival"):
        lc.association(table, "x", "noise", measure="survival")


def test_one_huge_year_in_x_hides_no_detectable_slope(table):
    spiked = table.assign(x=table.x + 500 * (table.year == 2001))
    found = h.detectable_effect(spiked, "x", "noise", errors="association", seed=1, runs=200).needed
    # The verdict then turns on one test, that of the other years.
    without = h.detectable_effect(table[table.year != 2001], "x", "noise", errors="ar1", seed=1, runs=200).needed
    assert found == pytest.approx(without, rel=0.25)
    alone = table.assign(x=1.0 * (table.year == 2001))
    assert h.detectable_effect(alone, "x", "noise", errors="association", seed=1, runs=200).needed is None
