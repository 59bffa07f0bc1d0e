import pytest

import lifecycle as lc
from lifecycle.errors import check_choice


def test_a_caution_from_deep_in_the_package_points_at_the_callers_line():
    basin = lc.simulate_basin(seed=1)
    with pytest.warns(lc.LifecycleWarning, match="lacks values") as caught:
        lc.fit_alpha(basin.broods, basin.passage.iloc[3:])
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("value", ["rickr", ["ricker"], None])
def test_a_bad_choice_of_any_type_is_refused_with_the_choices(value):
    check_choice("model", "ricker", {"ricker": 1})
    with pytest.raises(lc.InputError, match=r"There is no model .* Found: ricker\."):
        check_choice("model", value, {"ricker": 1})
