from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import hypotheses as h
from lifecycle.findings.association import Verdict, verdict
from lifecycle.findings.releases import negligible_slope, release_findings
from lifecycle.findings.robustness import GridTally, influence_range, tally_grid
from lifecycle.hypotheses.question import Question
from lifecycle.hypotheses.robustness import Checks, PowerSettings, run_power
from lifecycle.report.document import Report
from lifecycle.report.sections.findings import add_findings, worded

YEARS = np.arange(1960, 1985)
RELEASES = pd.Series(np.random.default_rng(0).uniform(2, 10, len(YEARS)), YEARS)
NOISE = np.random.default_rng(1).standard_normal(len(YEARS))


def judged(*totals, releases=RELEASES, test="chelton"):
    """The question and findings for some published series."""
    series = {
        ("m", str(i)): h.MortalitySeries(
            pd.DataFrame({"brood_year": YEARS, "total": np.asarray(total)}), default_test=test
        )
        for i, total in enumerate(totals)
    }
    question = Question(series, releases.rename("releases"), "million", (None,), lambda *_: 1)
    years = pd.concat(
        h.influence(one, releases, by="year").assign(model=m, passage=p) for (m, p), one in series.items()
    )
    checks = Checks(None, years.iloc[:0], years, None, None, None, None)
    return question, release_findings(question, 0.1, checks, pd.DataFrame({"detectable_slope": [0.25] * len(totals)}))


@pytest.fixture(scope="module")
def clear():
    question, (finding,) = judged(0.05 * RELEASES + 0.02 * NOISE)
    return question, finding


@pytest.mark.parametrize(
    ("n", "lower", "upper", "p", "expected"),
    [
        (9, 0.5, 0.9, 0.001, Verdict.CANNOT_SAY),
        (pd.NA, np.nan, np.nan, np.nan, Verdict.CANNOT_SAY),
        (30, 0.5, 0.9, 0.001, Verdict.POSITIVE),
        (30, -0.9, -0.5, 0.001, Verdict.NEGATIVE),
        (30, -0.05, 0.08, 0.6, Verdict.NEGLIGIBLE),
        (30, -0.05, 0.12, 0.6, Verdict.NO_EVIDENCE),
        (30, 0.01, 0.5, 0.07, Verdict.NO_EVIDENCE),
    ],
)
def test_the_rule_for_findings(n, lower, upper, p, expected):
    assert verdict(n, lower, upper, p, bound=0.1) == expected


@pytest.mark.parametrize(
    ("effect", "sd", "expected"),
    [(-0.05, 0.02, Verdict.NEGATIVE), (0, 0.3, Verdict.NO_EVIDENCE), (0, 0.005, Verdict.NEGLIGIBLE)],
)
def test_no_evidence_is_told_from_evidence_of_no_effect(effect, sd, expected):
    assert judged(effect * RELEASES + sd * NOISE)[1][0].verdict == expected


def test_a_negligible_slope_changes_survival_by_the_stated_share(clear):
    question, finding = clear
    table = question.series["m", "0"].beside(RELEASES)
    assert finding.negligible_slope * RELEASES.mean() / (1 - table["total"].mean()) == pytest.approx(0.1)
    assert finding.p_ar1 == pytest.approx(lc.regress(table, "releases", "total", detrend=True, errors="ar1").p_adjusted)


@pytest.mark.parametrize(
    ("words", "said", "unsaid"),
    [
        ("AR(1) errors does not confirm it", {"p_ar1": 0.051}, {"p_ar1": 0.049}),
        ("without any one of 1975", {"overturned_without": ("1975",)}, {}),
        ("No single stock or year", {}, {"overturned_without": None}),
        ("Only 9 brood years", {"verdict": Verdict.CANNOT_SAY, "n": 9}, {"n": 9}),
        ("rules out a change of 10%", {"verdict": Verdict.NEGLIGIBLE}, {"verdict": Verdict.NO_EVIDENCE}),
        (
            "does not survive allowing for the number",
            {"verdict": Verdict.NO_EVIDENCE, "p": 0.04, "p_holm": 0.08},
            {"verdict": Verdict.NO_EVIDENCE, "p": 0.06, "p_holm": 0.12},
        ),
        (
            "below about 0.25 could well",
            {"verdict": Verdict.NO_EVIDENCE},
            {"verdict": Verdict.NO_EVIDENCE, "detectable": np.nan},
        ),
    ],
)
def test_each_sentence_follows_its_numbers(clear, words, said, unsaid):
    question, finding = clear
    assert words in worded(replace(finding, **said), question, 0.1)
    assert words not in worded(replace(finding, **unsaid), question, 0.1)


def test_the_year_that_makes_an_association_is_named():
    releases = RELEASES.mask(YEARS == 1975, 40)
    _, (finding,) = judged(0.02 * NOISE + 0.5 * (YEARS == 1975), releases=releases)
    assert (finding.verdict, finding.overturned_without) == (Verdict.POSITIVE, ("1975",))


def test_the_headline_says_when_models_disagree(clear):
    question, finding = clear

    def headline(*verdicts):
        report = Report("t")
        add_findings(report, question, [replace(finding, verdict=one) for one in verdicts], 0.1)
        return report.findings[0].text

    assert headline(Verdict.POSITIVE, Verdict.NO_EVIDENCE).startswith("The answer depends on the model.")
    assert headline(Verdict.CANNOT_SAY, Verdict.POSITIVE, Verdict.POSITIVE).startswith("Mortality was higher")
    assert "(2 of the 3 analyses)" in headline(Verdict.CANNOT_SAY, Verdict.POSITIVE, Verdict.POSITIVE)
    assert headline(Verdict.NEGATIVE).startswith("Mortality was lower")


def test_holm_allows_for_the_other_series():
    strong, weak = judged(0.05 * RELEASES + 0.02 * NOISE, 0.1 * NOISE)[1]
    assert (strong.p_holm, weak.p_holm) == pytest.approx((2 * strong.p, weak.p), rel=1e-9, abs=0)


def test_robustness_is_summed_up():
    grid = pd.DataFrame(
        {
            "r": [0.1, 0.5, 0.7, np.nan],
            "p": [0.04, 0.01, 0, 0],
            "p_adjusted": [0.2, 0.04, 0, 0],
            "p_holm": [1, 0.1, 0, 0],
        }
    )
    assert tally_grid(grid.assign(detrended=True)) == [GridTally(True, 0.1, 0.7, 3, 3, 2, 1)]
    table = pd.DataFrame({"left_out": ["nothing", "a", "b"], "slope": [1, 1.2, 0.5], "p": [0.01, 0.01, 0.2]})
    summary = influence_range(table.assign(mean_mortality=[9, 2, 3]))
    assert list(summary.values()) == [2, 3, 0.5, 1.2, "b", "1 of 2"]


def test_one_year_cannot_make_an_association():
    releases = RELEASES.mask(YEARS == 1975, 40)
    question, (finding,) = judged(0.02 * NOISE + 0.5 * (YEARS == 1975), releases=releases, test="association")
    assert finding.p_holm < 0.001
    assert (finding.verdict, finding.rests_on) == (Verdict.NO_EVIDENCE, ("1975",))
    assert "not significant without brood year 1975" in worded(finding, question, 0.1)


def test_a_finding_is_the_test_of_association_and_gives_the_change_in_survival():
    question, (finding,) = judged(0.05 * RELEASES + 0.02 * NOISE, test="association")
    table = question.series["m", "0"].beside(RELEASES)
    test = lc.association(table, "releases", "total", measure="mortality")
    for name in ("slope", "lower", "upper", "p", "p_chelton", "percent_change", "percent_lower"):
        assert getattr(finding, name) == pytest.approx(getattr(test, name), rel=1e-9, abs=0)
    assert finding.verdict == test.verdict == Verdict.POSITIVE
    assert f"change in survival of {-100 * test.slope / (1 - table.total.mean()):.1f}% per million" in worded(
        finding, question, 0.1
    )


def test_a_year_that_matters_only_through_the_fit_also_overturns_an_association():
    question, _ = judged(0.05 * RELEASES + 0.02 * NOISE, test="association")
    refits = pd.DataFrame(
        {"model": "m", "passage": "0", "left_out": ["nothing", "1961"], "slope": 0.05, "p": [0, 0.06]}
    )
    checks = Checks(None, refits.iloc[:0], refits, None, None, None, None)
    (finding,) = release_findings(question, 0.1, checks, pd.DataFrame({"detectable_slope": [0.25]}))
    assert (finding.verdict, finding.rests_on) == (Verdict.NO_EVIDENCE, ("1961",))


def test_slopes_in_log_units_are_converted_for_each_kind_of_series(clear):
    logged = h.MortalitySeries.of_log_mortality(pd.Series(NOISE, YEARS), "mu")
    assert np.exp(-negligible_slope(logged, RELEASES, None, 0.3) * RELEASES.mean()) == pytest.approx(0.7)
    power, _ = run_power(clear[0], PowerSettings(slope=0.2, runs=100, horizon=1))
    assert power["assumed_slope"].item() == pytest.approx(0.2 * (1 - np.mean(0.05 * RELEASES + 0.02 * NOISE)))
