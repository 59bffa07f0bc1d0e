import pandas as pd
import pytest

from lifecycle.findings.tags import Side, judge_contrast, judge_transport
from lifecycle.tags.doubts import doubts_about_contrast, doubts_about_d


def summary(**bounds):
    return pd.DataFrame([(term, *pair) for term, pair in bounds.items()], columns=["term", "lower", "upper"])


TIRS = pd.DataFrame([(1.01, 2), (1.2, 3), (0.99, 2), (0.5, 0.99), (None, None)], columns=["tir_lower", "tir_upper"])


@pytest.mark.parametrize(("d", "side"), [((0.5, 0.99), "below"), ((0.5, 1.01), "unclear"), ((1.01, 2), "above")])
def test_d_is_judged_against_1(d, side):
    assert judge_transport(summary(d=d), TIRS).d == side


def test_changes_in_d_and_the_years_in_which_barging_helped():
    found = judge_transport(summary(d=(0.5, 0.8), **{"d ratio b to a": (0.9, 2), "ln d per flow": (0.1, 0.2)}), TIRS)
    assert found.changes == {"d ratio b to a": Side.UNCLEAR, "ln d per flow": Side.ABOVE}
    assert (found.years_compared, found.years_barging_helped, found.years_barging_harmed) == (4, 2, 1)


def test_a_lower_bound_can_show_extra_mortality_but_not_its_absence():
    negative, positive = (summary(mu=(0.1, 1), inriver_extra_mortality=pair) for pair in ((-1, -0.1), (0.1, 0.5)))
    assert judge_contrast(negative, lower_bound=False).extra_mortality == Side.BELOW
    assert judge_contrast(negative, lower_bound=True).extra_mortality == Side.UNCLEAR
    assert judge_contrast(positive, lower_bound=True).extra_mortality == Side.ABOVE
    assert judge_contrast(summary(mu=(-0.1, 1)), lower_bound=False).mu == Side.UNCLEAR


def test_doubts_on_both_sides_of_their_thresholds():
    years = pd.DataFrame({"migration_year": range(2001, 2007), "inriver_adults": [5, 1, 1, 1, 1, 1]})
    years = years.assign(transported_adults=9, inriver_below_dams=1.0, transported_below_dams=0.1)
    assert not any(vars(doubts_about_d(years, 0.05)).values()) and not doubts_about_d(years, 5).implausible
    found = doubts_about_d(years.iloc[:5].assign(inriver_below_dams=[1.01, 0, 0, 0, 0]), 0.049)
    assert found.few_years and found.few_adults and found.implausible and found.impossible_years == (2001,)
    assert not any(vars(doubts_about_contrast(6, 3.4)).values())
    assert doubts_about_contrast(5, 0).few_years and doubts_about_contrast(6, -3.5).implausible
