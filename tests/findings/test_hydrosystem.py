"""The verdicts on the model of several stocks' SARs, and their sentences, as the numbers change."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.association import Verdict
from lifecycle.findings.evidence import Trust
from lifecycle.findings.hydrosystem import Share, judge_sar_model, share_of_gap
from lifecycle.report.sections.opening import phrases
from lifecycle.report.sections.opening.hydrosystem import answer
from lifecycle.report.sections.sar_model import finding
from lifecycle.tags.stocks.checks import EACH_YEAR, Check, SarChecks

GAP = ("River 1 Chinook", "River 3 Chinook")


def fitted(table=None, conditions=("travel_time",), **design):
    design = {"seed": 1, "rivers": 3, "slopes": (-0.25, 0), "direct_slopes": (-0.05, 0), "smolts": 10**5} | design
    return lc.fit_sars(lc.simulate_sars(**design) if table is None else table, conditions, returns_through=2030)


@pytest.fixture(scope="module")
def fit():
    return fitted()


def made_up_checks(failing=None, gains=(0.2, 0.1)):
    """Every check bears out a falling slope, but for the one `failing`."""
    cases = {Check.YEAR: "2001", Check.RIVER: "Snake", Check.OTHER_STOCKS: "hatchery fish", Check.ADDED: "warmth"}
    cases[Check.LOGARITHM] = "travel_time"
    rows = []
    for check in Check:
        term = "travel_time squared" if check is Check.SQUARE else "travel_time"
        significant = (check is Check.SQUARE) == (check is failing)
        estimate = 0.1 if check is Check.BARGED else -0.1
        rows.append((check.value, cases.get(check, "steelhead"), term, estimate, 0.01 if significant else 0.3))
    held_out = pd.DataFrame({"held_out": [EACH_YEAR, "2018-2020"], "gain": gains})
    return SarChecks(
        pd.DataFrame(rows, columns=["check", "case", "term", "estimate", "p"]).assign(note=""), held_out, True
    )


def test_with_nothing_against_it_the_trust_is_moderate(fit):
    found = answer(judge_sar_model(fit, made_up_checks(), GAP), hydrosystem=True)
    assert found.trust is Trust.MODERATE
    assert found.question == "How much of the gap between stocks goes with the hydrosystem?"
    assert "not clear" not in " ".join(found.reasons)
    assert "Barged fish, which skip the river, bear out the link with travel time." in found.support


@pytest.mark.parametrize(
    ("check", "words"),
    [
        (Check.YEAR, "not clear without 2001"),
        (Check.RIVER, "not clear without the Snake stocks"),
        (Check.SPECIES, "not clear without steelhead"),
        (Check.TRENDS, "not clear beside trends"),
        (Check.LOGARITHM, "not clear if it is curved"),
        (Check.SQUARE, "not a straight line"),
        (Check.BARGED, "not clear when barged fish are the control"),
        (Check.ADDED, "not clear beside warmth"),
        (Check.OTHER_STOCKS, "not clear in hatchery fish"),
    ],
)
def test_counter_evidence_lowers_the_trust_and_is_named(fit, check, words):
    found = judge_sar_model(fit, made_up_checks(check), GAP)
    assert found.trust is Trust.LOW
    assert f"The link with travel time is {words}." in answer(found, True).reasons
    assert words in finding("wild", fit, found)[0]
    assert found.conditions[0].verdict is (Verdict.NO_EVIDENCE if check is Check.YEAR else Verdict.NEGATIVE)


@pytest.mark.parametrize(
    ("check", "words"),
    [(Check.YEAR, "without any one year"), (Check.TRENDS, "beside trends"), (Check.SQUARE, "No bend in the line")],
)
def test_only_a_check_that_was_passed_is_evidence_for(fit, check, words):
    passed, failed = (answer(judge_sar_model(fit, made_up_checks(one)), True).support[0] for one in (None, check))
    assert words in passed and words not in failed


def test_other_analyses_speak_against_it_with_their_figures(fit):
    found = judge_sar_model(fit, made_up_checks(Check.OTHER_STOCKS), GAP, units={"travel_time": "day"})
    table = lc.simulate_sars(seed=1, rivers=3, slopes=(0, 0), smolts=10**6)
    twin = table[table["stock"] == GAP[0]].assign(stock="Twin", adults=lambda rows: rows["adults"] // 10)
    other = judge_sar_model(fitted(pd.concat([table, twin], ignore_index=True)))
    said = answer(found, True, "wild fish", {"hatchery fish": other}, {"Snake": ["travel_time"], "Yakima": ["PDO"]})
    assert "for each day of travel time" in said.support[0]
    assert f"by {phrases.mark(other.conditions[0].change).words} for each unit" in said.details[said.doubts[0]]
    assert said.doubts[-2] == "The Snake SARs alone show no clear link with travel time."
    assert "In hatchery fish, Twin had 9" in said.doubts[-1] and other.natural_gap.change.estimate == pytest.approx(
        -90, abs=2
    )
    assert "alone" not in " ".join(answer(found, True).doubts)


def test_the_delayed_part_is_called_a_remainder(fit):
    doubts = [
        " ".join(answer(judge_sar_model(one, None, GAP), True).doubts)
        for one in (fit, fitted(direct_slopes=(-0.25, 0)))
    ]
    assert all("The delayed part is not observed" in said for said in doubts)
    assert ["It is not clear for travel time." in said for said in doubts] == [False, True]


def test_a_clear_slope_of_the_other_sign_counts_against(fit):
    checks = made_up_checks()
    turned = replace(checks, slopes=checks.slopes.assign(estimate=-checks.slopes["estimate"]))
    found = judge_sar_model(fit, turned)
    assert set(found.conditions[0].against) == set(Check) - {Check.SQUARE}
    reasons = " ".join(answer(found, True).reasons)
    assert "runs the other way in hatchery fish" in reasons and "not clear" not in reasons


@pytest.mark.parametrize(
    ("checks", "words"),
    [
        (made_up_checks(gains=(-0.1, 0.1)), "do not help to predict"),
        (made_up_checks(gains=(0.1, -0.1)), "worsen the forecast of 2018-2020"),
        (made_up_checks(gains=(np.nan, np.nan)), "could not be held out"),
        (None, "has not been checked"),
    ],
)
def test_so_do_years_held_out_and_a_lack_of_checks(fit, checks, words):
    found = answer(judge_sar_model(fit, checks), hydrosystem=False)
    assert found.trust is Trust.LOW
    assert words in " ".join(found.doubts)
    assert found.question == "Does survival from smolt to adult go with travel time?"


@pytest.mark.parametrize(
    ("gap", "explained", "share"),
    [
        (0.1, 1, Share.NO_GAP),
        (1, 0.1, Share.UNCLEAR),
        (1, -1, Share.NONE),
        (1, 0.5, Share.PART),
        (1, 0.9, Share.POSSIBLY_ALL),
        (1, 2, Share.MORE_THAN_ALL),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_share_of_a_gap(gap, explained, share, sign):
    parts = {"gap": gap, "from_conditions": explained, "left_over": gap - explained}
    sides = {"lower": -0.3, "upper": 0.3}
    row = {f"{part}_{side}": sign * value + reach for part, value in parts.items() for side, reach in sides.items()}
    assert share_of_gap(pd.Series(row)) is share


def said(fit):
    return answer(judge_sar_model(fit, None, GAP), True).text


def test_the_answer_follows_the_truth(fit):
    assert said(fit).startswith("Possibly all of it, and at least")
    gap = judge_sar_model(fit, None, GAP).gap
    assert gap.percent_delayed[1] < 80 < gap.percent_delayed[2]
    assert f"About {gap.percent_delayed[0]:.0f}% of that effect" in said(fit)
    assert "not clear that any of that is delayed" in said(fitted(direct_slopes=(-0.25, 0), years=(2009, 2020)))
    assert said(fitted(slopes=(0, 0))).startswith("There is no clear gap")
    table = lc.simulate_sars(seed=1, rivers=3, slopes=(-0.25, 0), smolts=10**6)
    worse = table.assign(adults=np.where(table["river"] == "River 1", table["adults"] * np.exp(-3.4), table["adults"]))
    percent, lower, upper = judge_sar_model(fitted(worse.round({"adults": 0})), None, GAP).gap.percent
    assert lower < 50 < upper
    assert said(fitted(worse.round({"adults": 0}))).startswith(f"About {percent:.0f}% of it")


def test_the_share_is_also_given_at_its_worst_under_a_curved_response(fit):
    table = lc.simulate_sars(seed=1, rivers=3, slopes=(-0.25, 0), direct_slopes=(-0.05, 0), smolts=10**5)
    logged = judge_sar_model(fitted(table.assign(travel_time=np.log(table["travel_time"]))), None, GAP).gap
    found = judge_sar_model(fit, made_up_checks(), GAP)
    assert found.gap.least_if_curved == pytest.approx(logged.percent[1])
    for least, words in ((13, "could be as little as 13%"), (-5, "could be none"), (500, "straight lines. From")):
        assert words in answer(replace(found, gap=replace(found.gap, if_curved={"x": (100, least, 200)})), True).text


def test_only_conditions_in_which_the_stocks_differ_are_named_in_a_gap():
    table = lc.simulate_sars(seed=1, rivers=3, slopes=(-0.25, 0), smolts=10**5)
    table["sst"] = np.sin(table["migration_year"])
    assert said(fitted(table, ["sst"])).startswith("None that can be shown")
    fit = lc.fit_sars(table, ["travel_time", "sst", "powerhouses"], acts_on={"powerhouses": "River 1"})
    assert "links with travel time would" in said(fit) and "leaves out powerhouses" in said(fit)
    assert [one.delayed is None for one in judge_sar_model(fit).conditions] == [False, True, True]


def test_few_years_give_no_answer():
    found = answer(judge_sar_model(fitted(years=(2012, 2020))), True)
    assert (found.trust, found.text) == (Trust.NONE, "These data cannot say, because they cover fewer than 10 years.")


def test_a_condition_in_small_units_is_quoted_for_many_of_them():
    table = lc.simulate_sars(seed=1, rivers=3, slopes=(-0.25, 0), smolts=10**5)
    texts = [
        answer(judge_sar_model(fitted(table.assign(travel_time=k * table["travel_time"]))), True).text for k in (1, 1e6)
    ]
    assert texts[1] == texts[0].replace("each unit", "each 1,000,000 units")
