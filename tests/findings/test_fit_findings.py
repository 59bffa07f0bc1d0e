"""Verdicts on Delta and Alpha fits, and the sentences that the report makes of them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings import fits as findings
from lifecycle.findings.mortality import Reading, judge_extra_mortality
from lifecycle.report.document import Report, Table
from lifecycle.report.sections import fits as sections
from lifecycle.report.sections.mortality import add_extra_mortality


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=1)


@pytest.fixture(scope="module")
def delta(basin):
    return lc.fit_delta(basin.broods, mu_from=1970)


@pytest.fixture(scope="module")
def alpha(basin):
    return lc.fit_alpha(basin.broods, basin.passage, releases=True)


@pytest.fixture
def reported():
    def report(**fits):
        sections.add_fits(made := Report("t"), fits, {})
        return made

    return report


def returning(share, delta):
    """The same fit, but that the upriver stocks return `share` of what is expected."""
    broods = delta.broods
    late = (broods.region == "upriver") & (broods.brood_year >= 1970)
    return delta.refit(broods.assign(recruits=broods.recruits * (share * np.exp(delta.mean_mu()["mu"][0])) ** late))


@pytest.mark.parametrize(("share", "clear"), [(0.25, True), (0.95, False), (1.05, False), (2, True)])
def test_the_headline_is_the_share_of_expected_recruits(delta, reported, share, clear):
    fit = returning(share, delta)
    half = np.exp((fit.mean_mu()["upper"][0] - fit.mean_mu()["lower"][0]) / 2)
    (said,) = (text.text for text in reported(delta=fit).findings)
    assert said.startswith(
        f"Delta model: in brood years 1970-1990, the upriver stocks returned {share:.0%} (95% interval "
        f"{share / half:.0%} to {share * half:.0%}) of the recruits expected from their standing against the "
        "downriver stocks in 1952-1969, once the mortality per dam (n X) is allowed for. Their differential "
        f"mortality mu averages {-np.log(share):.2f}."
    )
    assert ("includes no difference" not in said) == clear


@pytest.mark.parametrize("dams", ["none", 0])
def test_the_headline_names_what_is_expected(delta, reported, dams):
    (said,) = reported(delta=delta.refit(shared_a=True, dam_mortality=dams)).findings
    assert "expected if they were as productive as the downriver stocks. Their" in said.text


def test_terms_are_clear_below_the_threshold_and_untested_ones_are_neither():
    table = pd.DataFrame({"term": ["a", "step", "releases", "inverse_flow"], "p": [0, 0.049, 0.05, np.nan]})
    years = pd.DataFrame({"residual_mortality": [-1, 0, 1]})
    fit = SimpleNamespace(tidy=lambda plain: table, terms=tuple(table["term"][1:]), by_year=lambda: years)
    assert findings.alpha_terms(fit) == findings.AlphaTerms(1, clear=["step"], unclear=["releases"])


def test_the_report_names_the_terms_that_act_and_no_others(basin, alpha, reported):
    assert alpha.release_test()["p"][0] < 0.05  # plain least squares is misled
    assert "no term of alpha is clearly different" in reported(alpha=alpha).findings[0].text
    flow = basin.broods.brood_year.map(alpha.passage.set_index("brood_year").flow)
    moved = alpha.refit(basin.broods.assign(recruits=basin.broods.recruits * np.exp(-5000 / flow)))
    assert reported(alpha=moved).findings[0].text.endswith("mortality is associated with flow.")
    untested = alpha.refit(years=(1985, 1990))
    assert "counted once" not in reported(alpha=untested).findings[0].text


def test_the_printed_table_allows_for_shared_years_and_the_file_is_plain(alpha, reported):
    blocks = [block for section in reported(alpha=alpha).sections for block in section.blocks]
    table = next(block for block in blocks if isinstance(block, Table) and block.name == "estimates")
    tests, columns = alpha.release_test(), ["estimate", "se", "lower", "upper"]
    assert list(table.shown.set_index("term").loc["releases", [*columns, "p"]]) == list(tests.iloc[-1][1:])
    assert list(table.frame.set_index("term").loc["releases", columns]) == list(tests.iloc[0][columns])


def test_alpha_heads_a_report_only_without_delta(delta, alpha, reported):
    assert [text.text[:5] for text in reported(alpha=alpha, delta=delta).findings] == ["Delta"]


def test_regions_that_share_a_passage_table_are_named(basin, delta, reported):
    assert not findings.pooled_regions(delta)
    region = basin.broods.region.mask(basin.broods.stock == "Simulated upriver 1", "Methow")
    limits = reported(delta=delta.refit(basin.broods.assign(region=region))).limits
    assert "Methow and upriver are all given the same passage values" in list(limits)[-1]


def test_the_ratio_of_errors_is_shared_over_plain(alpha):
    ratios = np.sqrt(np.diag(alpha.vcov()) / np.diag(alpha.vcov(plain=True)))[-len(alpha.terms) :]
    assert findings.shared_years(alpha)["se_ratio"] == pytest.approx(np.median(ratios))


@pytest.mark.parametrize(("coverage", "widths"), [(0.919, ["narrow"]), (0.92, []), (0.98, []), (0.981, ["wide"])])
def test_coverage_is_flagged_on_either_side(coverage, widths):
    table = pd.DataFrame({"term": ["mean mu"], "bias": 0.1, "coverage": coverage, "mc_se": 0.01})
    sections.add_coverage(report := Report("t"), {"main": table}, [])
    assert [said.rpartition("They are too ")[2].strip(".") for said in report.limits] == widths


def extra(total, lower):
    table = pd.DataFrame({"total": [-5, *total], "total_lower": [-9, *lower], "total_upper": 0.99, "inriver": np.nan})
    years = 1969 + table.index
    return table.assign(brood_year=years, baseline=years < 1970, transported=np.nan, region="upriver", stock=None)


@pytest.mark.parametrize(
    ("total", "lower", "reading", "words"),
    [
        (
            [0, 0.75],
            [0.1, 0.1],
            Reading.LOSS,
            "typically 0.50, and its interval lies above 0 in 2 of 2 years. That is, 50%",
        ),
        ([0.2, 0.2], [0.1, 0.1], Reading.LOSS, "That is, 20% of the fish"),
        ([0, 0.75], [-0.1, 0.1], Reading.UNCERTAIN, "1 of 2 years. Most single years are too uncertain"),
        ([0.01, 0.01], [-1, -1], Reading.UNCERTAIN, "too uncertain"),
        ([-0.01, -0.01], [-1, -1], Reading.GAIN, "the fish did better"),
    ],
)
def test_extra_mortality_is_read_by_its_size_and_its_certainty(delta, total, lower, reading, words):
    assert judge_extra_mortality(extra(total, lower), delta).reading is reading
    add_extra_mortality(report := Report("t"), {("main", "p"): extra(total, lower)}, {"main": delta})
    assert "brood years 1970-1971" in report.findings[0].text
    assert words in report.findings[0].text


def test_extra_mortality_is_only_a_change_with_a_baseline_and_no_dam_term(delta):
    table, no_dams = extra([0.5], [0.1]), delta.refit(dam_mortality="none")
    assert judge_extra_mortality(table, no_dams).reading is Reading.CHANGE_ONLY
    assert judge_extra_mortality(table, no_dams.refit(mu_from=1952, shared_a=True)).reading is Reading.LOSS
    assert judge_extra_mortality(table[:1], delta) is None
