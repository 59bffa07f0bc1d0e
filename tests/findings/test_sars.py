from types import SimpleNamespace

import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.sars import level_conflicts
from lifecycle.report.document import Report
from lifecycle.report.sections.sars import add_conflicts


def contrast(lower, upper):
    table = pd.DataFrame({"term": ["mu"], "estimate": (lower + upper) / 2, "lower": lower, "upper": upper})
    return {"tags": SimpleNamespace(tidy=lambda: table)}


@pytest.fixture(scope="module")
def fit():
    return lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1952, shared_a=True, dam_mortality="none")


def test_levels_of_mu_conflict_only_where_their_intervals_do_not_meet(fit):
    mu, lower, upper = fit.mean_mu().loc[0, ["mu", "lower", "upper"]]
    for bounds, conflicts in (((upper + 0.01, 9), 1), ((upper - 0.01, 9), 0), ((-9, lower - 0.01), 1), ((-9, mu), 0)):
        report = Report("t")
        add_conflicts(report, level_conflicts({"d": fit}, contrast(*bounds)))
        assert [f"life cycle, Fit 'd' gives {mu:.2f}" in said.text for said in report.findings] == [True] * conflicts


@pytest.mark.parametrize("change", [{"mu_from": 1970}, {"dam_mortality": 0.1}])
def test_a_mu_that_means_something_else_is_not_compared(fit, change):
    assert level_conflicts({"d": fit.refit(**change)}, contrast(8, 9)) == []
