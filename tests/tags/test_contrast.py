import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.stats.ar1 import ar1_noise
from lifecycle.stats.series_mean import SeriesMean

YEARS = pd.DataFrame({"migration_year": range(2001, 2011), "smolts": 5000})
UP, DOWN = YEARS.assign(adults=50), YEARS.assign(adults=200)


def css(shared, group, **options):
    columns = {"migration_year": "mig.yr", "sar": "sar.est", "smolts": "juv.pop", "reach": "sar.reach"}
    table = lc.read_table(shared / "data/tags/sarMeta.rds", columns=columns, filter={"css.grp": group})
    return lc.sar_series(table, name=group, percent=True, **options)


def test_the_published_sars_give_the_known_mu(shared):
    snake = css(shared, "AGCW")
    assert lc.contrast_sars(snake, css(shared, "JDAC")).coef()["mu"] == pytest.approx(1.49, abs=0.005)
    assert lc.contrast_sars(snake, css(shared, "ROSA")).coef()["mu"] == pytest.approx(0.95, abs=0.005)
    assert any("1994-1999" in note and "biased low" in note for note in snake.caveats())
    assert not any("biased low" in note for note in css(shared, "AGCW", years=(2000, 2022)).caveats())


def test_a_downriver_survival_of_1_gives_a_lower_bound():
    bound = lc.contrast_sars(UP, DOWN, upriver_survival=0.5)
    full = lc.contrast_sars(UP, DOWN, upriver_survival=0.5, downriver_survival=0.8)
    assert bound.coef().tolist() == pytest.approx([np.log(4), 0.5]) and full.coef().iloc[1] == pytest.approx(0.6)
    assert bound.lower_bound and "lower bound" in bound.summary()
    assert not full.lower_bound and "lower bound" not in full.summary()
    for contrast in (bound, full):
        assert ("lower bound" in contrast.mortality("inriver_extra_mortality").measure) == contrast.lower_bound
        assert (contrast.by_year()["extra_mortality_is_lower_bound"] == contrast.lower_bound).all()
    assert "lower bound" in bound.plot().axes[2].get_ylabel()
    assert lc.contrast_sars(UP, DOWN, upriver_survival=0.5, downriver_survival=1).lower_bound


def test_yearly_intervals_hold_both_counts_and_the_error_of_v():
    survival = YEARS.assign(inriver_survival=0.5, inriver_survival_se=0.05).iloc[:8]
    contrast = lc.contrast_sars(UP, DOWN, upriver_survival=survival)
    year, variance = contrast.by_year().iloc[0], 1 / 50 + 1 / 200 - 2 / 5000
    assert year["mu_upper"] - year["mu"] == pytest.approx(1.96 * variance**0.5, rel=1e-4)
    lowest = 1 - 0.5 * np.exp(1.96 * (variance + 0.01) ** 0.5)
    assert year["inriver_extra_mortality_lower"] == pytest.approx(lowest, rel=1e-4)
    assert contrast.tidy()["n"].tolist() == [10, 8] and "2009-2010 have no in-river survival" in contrast.summary()


@pytest.mark.parametrize("rho", [0.0, 0.6])
def test_the_interval_of_mean_mu_allows_for_autocorrelation(rho):
    years = np.arange(23)
    series = ar1_noise(years, np.full(400, rho), np.random.default_rng(1))
    means = [SeriesMean.of(one, years, 1e-9) for one in series]
    assert 0.92 <= np.mean([abs(found.mean) < found.reach(0.975) for found in means]) <= 0.99


def test_a_year_without_adults_stays_in():
    contrast = lc.contrast_sars(UP.assign(adults=[0] + [50] * 9), DOWN)
    assert contrast.by_year()["mu"].iloc[0] == pytest.approx(np.log(400)) and "half of one" in contrast.summary()


@pytest.mark.parametrize(
    ("up", "down", "message"),
    [
        (UP.assign(reach="LGR-LGR"), DOWN.assign(reach="JDA-BOA"), "different reaches: upriver is LGR-LGR"),
        (UP.assign(reach=["LGR-LGR"] + ["LGR-BOA"] * 9), DOWN, "different reaches"),
        (UP.assign(jacks="included"), DOWN.assign(jacks="excluded"), "treat jacks differently"),
        (UP, YEARS.assign(sar=0.9), "percent taken for a proportion"),
        (UP.assign(adults=6000), DOWN, "more adults than smolts"),
        (UP.iloc[:2], DOWN, "at least 3"),
    ],
)
def test_sars_that_do_not_compare_are_refused(up, down, message):
    with pytest.raises(lc.InputError, match=message):
        lc.contrast_sars(up, down)


def test_only_what_the_tables_leave_unsaid_is_assumed():
    said = lc.contrast_sars(UP.assign(reach="LGR-BOA"), DOWN.assign(reach="JDA-BOA")).summary()
    assert "treat jacks alike" in said and "end at the same place" not in said
    assert "end at the same place" in lc.contrast_sars(UP, DOWN).summary()


def test_draws_agree_with_the_intervals():
    contrast = lc.contrast_sars(UP.assign(adults=np.arange(30, 80, 5) % 47), DOWN, upriver_survival=0.5)
    below = [(contrast.draws(20_000) < bound).mean().tolist() for _, bound in contrast.confint(0.8).items()]
    assert np.ravel(below) == pytest.approx([0.1, 0.1, 0.9, 0.9], abs=0.007)


def test_the_errors_of_both_survivals_widen_a_year_s_extra_mortality():
    years = pd.DataFrame({"migration_year": range(2001, 2007), "smolts": 5000})
    survival = years[["migration_year"]]
    contrast = lc.contrast_sars(
        years.assign(adults=50),
        years.assign(adults=200),
        upriver_survival=survival.assign(inriver_survival=0.5, inriver_survival_se=0.05),
        downriver_survival=survival.assign(inriver_survival=0.8, inriver_survival_se=0.16),
    )
    se = np.sqrt(1 / 50 + 1 / 200 - 2 / 5000 + 0.1**2 + 0.2**2)
    upper = 1 - (50 / 0.5) / (200 / 0.8) * np.exp(-1.959964 * se)
    np.testing.assert_allclose(contrast.by_year()["inriver_extra_mortality_upper"], upper, rtol=1e-6)
