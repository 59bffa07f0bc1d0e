"""The level of mu, and a basin fit beside series that it never saw."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifecycle.findings.basin import judge_basin
from lifecycle.findings.basin_outside import Outside, OutsideKind, compare
from lifecycle.report.sections.basin import wording


@pytest.fixture(scope="module")
def made(made_up_basin):
    return made_up_basin({"upriver": 2, "downriver": 2, "mu_level": 1.0}, spread=0.1, covariates=False)


@pytest.mark.parametrize(
    ("sign", "edge", "words"),
    [(1, 0.001, "survived less well"), (-1, 0.001, "survived better"), (1, -0.001, "cannot be shown")],
)
def test_the_level_is_judged_by_its_interval(made, sign, edge, words):
    fit, draws = made[1], made[1]._estimates.terms["mu_level"]
    moved = sign * (draws - np.quantile(draws, 0.025) + edge)
    found = judge_basin(replace(fit, _estimates=fit._estimates._replace(terms={"mu_level": moved}))).regions[0]
    assert words in wording.level(found, False) and f"averages {np.median(moved):.2f}" in wording.level(found, False)
    assert "after the baseline years" in wording.level(found, True)


def test_extra_mortality_is_averaged_on_the_log_scale(made):
    basin, fit = made
    passage = pd.DataFrame({"brood_year": basin.mu.index, "direct_survival": 0.6, "transported": 0.5, "d": 0.7})
    found = judge_basin(fit, fit.extra_mortality(passage)).regions[0]
    assert found.extra_mortality.upper == pytest.approx(1 - np.exp(-found.mu.upper) / 0.6, abs=1e-4)
    assert f"extra mortality of {found.extra_mortality.median:.2f}" in wording.level(found, False)
    harsher = judge_basin(fit, fit.extra_mortality(passage.assign(direct_survival=0.2))).regions[0]
    assert ["Below 0 means" in wording.level(one, False) for one in (found, harsher)] == [False, True]


def test_tagged_fish_differ_in_level_only_beyond_both_errors(made):
    basin, fit = made
    noise = np.random.default_rng(1).normal(0, 0.05, 15)
    tags = basin.mu.iloc[-15:] + noise - noise.mean()
    near, far = compare(
        fit, [Outside(name, OutsideKind.CONTRAST, tags + gap) for name, gap in (("A", 0.15), ("B", 1))], 1
    )
    assert (near.differs, far.differs) == (False, True)
    assert (far.gap, far.gap_upper - far.gap_lower) == pytest.approx((1, 3.92 * 0.1), abs=0.04)
    assert far.r == pytest.approx(tags.corr(basin.mu)) and far.years == tuple(tags.index)
    since = replace(fit, model=fit.model.model_copy(update={"baseline": (1981, 1985)}))
    (change,) = compare(since, [Outside("B", OutsideKind.CONTRAST, tags + 1)], 1)
    assert not change.differs and "level" not in wording.beside([change]) and change.r == far.r
    (memo,) = compare(fit, [Outside("M", OutsideKind.PUBLISHED, tags + 2)], 1)
    said = wording.beside([near, far, memo])
    assert f"mu averages {memo.basin:.2f} against {tags.mean() + 2:.2f} for the published extra mortality M" in said
    assert f"Yearly mu rises and falls with the tag contrast A (r = {near.r_detrended:.2f}, 15 broods)" in said
    assert f"lower than that of the tag contrast A by {near.gap:.2f}, which is within their errors" in said
    assert f"B by {far.gap:.2f}, which is beyond their errors" in said
    assert f"averages {tags.mean() + 1:.2f} over broods 1994-2008, against {far.basin:.2f}" in wording.beside_tags(
        [far]
    )


def test_sars_are_set_beside_the_year_effect_with_and_without_mu(made):
    basin, fit = made
    noise = pd.Series(np.random.default_rng(1).normal(0, 0.01, 28), basin.mu.index)
    series = {"up": basin.delta - basin.mu + noise, "odd": noise - basin.delta, "other": noise, "few": noise[:5]}
    found = compare(
        fit, [Outside(name, OutsideKind.SAR, values) for name, values in (series | {"none": noise[:2]}).items()], 1
    )
    assert [(one.name, one.region) for one in found] == [(name, at) for name in series for at in (None, "upriver")]
    assert found[1].r > 0.999 > found[0].r
    for words in (
        "falls with the up SARs",
        "moves against the odd",
        "not clearly move with the other",
        "against the few",
    ):
        assert words in wording.beside(found)
    failed = fit._estimates._replace(diagnostics=replace(fit.diagnostics, rhat=1.1))
    assert compare(replace(fit, _estimates=failed), [Outside("up", OutsideKind.SAR, noise)], 1) == []
