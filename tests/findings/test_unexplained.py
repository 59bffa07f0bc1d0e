"""The answer on unexplained mortality follows its lines of evidence."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.basin import judge_basin
from lifecycle.findings.evidence import Change, EvidenceSource, Origin, Trust
from lifecycle.findings.unexplained import (
    Doubt,
    Footing,
    Gap,
    GapLine,
    basin_lines,
    contrast_line,
    delta_lines,
    judge_unexplained,
    published_line,
)
from lifecycle.fish.passage import passage_table
from lifecycle.plots.evidence import GroupTitle
from lifecycle.report.names import of_fits, plain
from lifecycle.report.sections.opening import sources
from lifecycle.report.sections.opening.basin import of_covariates
from lifecycle.report.sections.opening.unexplained import answer

TAGS, BASIN, DELTA, MEMO = map(
    Origin, (EvidenceSource.CONTRAST, EvidenceSource.BASIN, EvidenceSource.DELTA, EvidenceSource.PUBLISHED)
)


def gap(*percent, years=20, **options):
    return Gap(Change(*percent), tuple(range(1990, 1990 + years)), **options)


def left(origin, *percent, **options):
    return GapLine(origin, unexplained=gap(*percent, **options))


def said(*lines):
    found = answer(judge_unexplained(lines))
    return found.text, found.trust, " ".join([*found.support, *found.doubts])


LOSS = left(TAGS, -60, -79, -26)
FAILED = GapLine(BASIN, doubts=frozenset({Doubt.NOT_CONVERGED}))


@pytest.mark.parametrize(
    ("percent", "start", "numbers"),
    [
        ((-60, -79, -26), "After allowing", "60% lower survival than downriver fish (95% interval 26% to 79% lower)"),
        ((-20, -50, 12), "There may be none.", "(95% interval 50% lower to 12% higher)"),
        ((30, 5, 70), "None shows.", "30% higher survival than downriver fish (95% interval 5% to 70% higher)"),
        ((-99.7, -99.99, -0.4), "After", "99.7% lower survival than downriver fish (95% interval 0.4% to 99.9% lower)"),
    ],
)
def test_the_sentence_gives_the_size_the_interval_and_the_source(percent, start, numbers):
    text = said(left(TAGS, *percent))[0]
    assert text.startswith(start)
    source = "tagged fish that were left in the river, from smolt to adult,"
    cause = " The cause is not known: it need not be the dams." if percent[0] < 0 else ""
    assert text.endswith(f"{numbers}, going by {source} in brood years 1990-2009.{cause}")


@pytest.mark.parametrize(
    ("others", "trust", "words"),
    [
        ([], Trust.LOW, "No other line of evidence checks it."),
        ([left(BASIN, -40, -60, -10)], Trust.MODERATE, "supported by spawner counts."),
        ([left(TAGS.further("B"), -40, -60, -10)], Trust.LOW, "supported by other tagged fish."),
        ([left(BASIN, -10, -26, 20)], Trust.LOW, "nor ruled out by spawner counts."),
        ([left(BASIN, -10, -25, -5)], Trust.LOW, "only if upriver stocks do about 2.2 times better"),
        ([left(BASIN, -90, -95, -80)], Trust.LOW, "only if upriver stocks do about 4 times worse"),
        ([left(TAGS.further("B"), -10, -25, -5)], Trust.LOW, "contradicted by other tagged fish."),
        (
            [left(BASIN, -40, -60, -10), left(DELTA, 0, -20, 20)],
            Trust.LOW,
            "supported by 1 of 2 estimates from spawner counts. Spawner counts show upriver fish doing better",
        ),
        ([left(DELTA, 0, -20, 20, years=9)], Trust.LOW, "No other line"),
        ([left(DELTA, 0, -20, 20, footing=Footing.SINCE_BASELINE)], Trust.LOW, "No other line"),
        ([left(MEMO, -50, -90, 30, has_interval=False)], Trust.LOW, "A similar average comes from an earlier study"),
        ([left(MEMO, -5, -9, -1, has_interval=False)], Trust.LOW, "nor ruled out by an earlier study."),
        (
            [replace(left(BASIN, 80, -48, 326), unlike=((TAGS, Change(480, 150, 1200)),))],
            Trust.LOW,
            "about 6 times better than downriver ones in the rest of the cycle. Whether they do is an open question.",
        ),
        ([replace(left(BASIN, -10, -26, 20), below_published=True)], Trust.LOW, "smaller loss than an earlier study"),
        ([FAILED], Trust.LOW, "The full model of spawner counts did not converge, and is left out."),
    ],
)
def test_trust_follows_the_other_lines_in_any_order(others, trust, words):
    text, rated, reasons = said(LOSS, *others)
    assert (text, rated) == (("The evidence conflicts. " if "contradicted" in words else "") + said(LOSS)[0], trust)
    assert words in reasons
    assert said(LOSS, *reversed(others)) == (text, rated, reasons)


@pytest.mark.parametrize(
    ("doubt", "trust", "words"),
    [
        (Doubt.FEW_CONTROLS, Trust.LOW, "one or two downriver stocks"),
        (Doubt.SENSITIVE, Trust.LOW, "depends on the model's assumptions"),
        (Doubt.FAILED_CHECKS, Trust.LOW, "checks of the fit"),
        (Doubt.LOWER_BOUND, Trust.MODERATE, "may be larger"),
    ],
)
def test_a_doubt_about_the_quoted_line_is_said(doubt, trust, words):
    support = left(BASIN, -40, -60, -10)
    _, rated, reasons = said(replace(LOSS, doubts=frozenset({doubt})), support)
    assert rated is trust
    assert words in reasons and words not in said(LOSS, support)[2]


def test_a_lower_bound_is_not_contradicted_by_a_larger_loss_and_shows_no_gain():
    assert "supported" in said(left(TAGS, -30, -40, -20, lower_bound=True), left(BASIN, -90, -95, -80))[2]
    assert said(left(TAGS, 30, 5, 70, lower_bound=True))[0].startswith("There may be none")


def test_a_line_without_losses_at_the_dams_supports_only_the_whole_gap():
    whole, other = gap(-77, -88, -58), GapLine(DELTA, gap(-60, -75, -40))
    _, trust, reasons = said(replace(LOSS, whole=whole), other)
    assert trust is Trust.LOW and reasons.startswith(
        "Only the total gap, dams included, is supported by spawner counts."
    )
    assert said(GapLine(TAGS, whole), other)[2].startswith("It is supported by spawner counts.")


def test_lines_that_differ_only_in_the_whole_gap_still_differ():
    lines = replace(LOSS, whole=gap(-77, -88, -58)), GapLine(DELTA, gap(-17, -46, 26), gap(-3, -36, 48))
    assert "about 4 times better" in said(*lines)[2]  # 0.83 / 0.23


def test_two_models_of_the_counts_are_rivals_but_tags_and_counts_are_not():
    counts = left(BASIN, -60, -79, -26), left(DELTA, 0, -20, 20)
    assert said(*counts)[0].startswith("The evidence conflicts.") and "open question" not in said(*counts)[2]
    text, _, reasons = said(LOSS, counts[1])
    assert "conflict" not in text and "contradicted" not in reasons and "open question" in reasons


def test_the_findings_give_the_figures_behind_the_open_question():
    yakima = TAGS.further("Yakima")
    unlike = ((TAGS, Change(480, 150, 1200)), (yakima, Change(220, 50, 550)))
    found = answer(judge_unexplained([LOSS, replace(left(BASIN, 45, -18, 147), unlike=unlike, other_fits=(-48, 21))]))
    assert found.details[found.doubts[0]] == (
        "That factor has a 95% interval of 2.5 to 13. Going by tagged fish (Yakima), it is 3.2. The gap left "
        "unexplained: Basin model +45% (−18 to +147). Over the model's refits, the counts' whole gap runs from −48% "
        "to +21%."
    )


def test_what_would_settle_it_follows_what_is_lacking():
    cases = {
        "own survival through their dams": [left(TAGS, -60, -79, -26, lower_bound=True)],
        "smolts for each spawner": [LOSS, left(DELTA, 0, -20, 20)],
        "from a passage model": [GapLine(DELTA, gap(-72, -90, -20))],
    }
    for words in cases:
        assert [key for key, lines in cases.items() if words in answer(judge_unexplained(lines)).settle] == [words]


@pytest.mark.parametrize(
    ("line", "why", "trust"),
    [
        (left(DELTA, -50, -70, -20, years=9), "fewer than 10 years", Trust.NONE),
        (left(DELTA, -50, -70, -20, footing=Footing.SINCE_BASELINE), "only how mortality has changed", Trust.NONE),
        (FAILED, "model of spawner counts did not converge", Trust.NONE),
        (
            GapLine(Origin(EvidenceSource.ALPHA), doubts=frozenset({Doubt.NO_CONTROLS})),
            "no downriver stocks",
            Trust.NONE,
        ),
        (GapLine(DELTA, gap(-72, -90, -20)), "With the dams' losses included, upriver fish had 72% lower", Trust.LOW),
        (GapLine(DELTA, gap(-36, -79, 92, footing=Footing.SINCE_BASELINE)), "than in the baseline years", Trust.LOW),
    ],
)
def test_data_that_cannot_answer_say_why(line, why, trust):
    text, rated, _ = said(line)
    assert text.startswith("These data cannot say, because") and why in text
    assert (rated, "%" in text) == (trust, trust is Trust.LOW)


def test_a_crowded_figure_keeps_the_dissenter_and_every_source():
    alike = [left(TAGS.further(str(i)), -60, -79, -26) for i in range(9)]
    dissent, memo = left(TAGS.further("odd"), 0, -9, 9), left(MEMO, -50, -90, 30, has_interval=False)
    found = judge_unexplained([*alike, dissent, memo, FAILED])
    assert len(found.shown()) == 6
    assert {alike[0], dissent, memo, FAILED} <= set(found.shown())
    assert "6 more rows" in answer(found).figure.caption


def test_the_figure_draws_the_quoted_measure_and_explains_only_the_marks_that_it_has():
    def drawn(*lines):
        figure = answer(judge_unexplained(lines)).figure
        (scale,) = figure.figure.args[1]
        titles = [label for label in figure.figure.args[0] if isinstance(label, GroupTitle)]
        assert len(titles) == (len({line.span for line in lines}) if len(lines) > 1 else 0)
        return scale._replace(marks=[mark for mark in scale.marks if mark.words]), figure.caption

    both, whole = replace(LOSS, whole=gap(-77, -88, -58)), GapLine(DELTA, gap(-72, -90, -20))
    scale, caption = drawn(both, left(BASIN, 83, -51, 314), whole, left(MEMO, -63, -96, 21, has_interval=False))
    assert [mark.words for mark in scale.marks] == [
        "−60% (−79 to −26)",
        "+83% (−51 to +314)",
        "gives only the total gap, dams included",
        "−63% (no margin of error)",
    ]
    assert np.isnan(scale.marks[-1].upper) and scale.title.endswith("removed")
    assert "Orange" in caption and "arrowhead" in caption and "open point" not in caption
    assert "open point is a change" in drawn(LOSS, left(DELTA, 0, -20, 20, footing=Footing.SINCE_BASELINE))[1]
    scale, caption = drawn(whole)
    assert (scale.title.split()[-1], scale.marks[0].estimate, caption) == ("included", -72, "Bars are 95% intervals.")
    assert said(whole)[0].endswith("How much of this the dams cause is not known.")


def test_lines_go_by_what_they_rest_on_and_no_two_by_one_name():
    origins = [BASIN.further("after CSS passage"), DELTA.further("no loss per dam"), *map(MEMO.further, "AB")]
    assert sources.labels(origins) == [
        "Spawner counts (full model, dam losses removed)",
        "Spawner counts (simple model, downriver dams ignored)",
        "An earlier study (version 1)",
        "An earlier study (version 2)",
    ]
    assert (
        "supported by other models of spawner counts" in said(left(BASIN, -60, -79, -26), left(DELTA, -40, -60, -9))[2]
    )


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=1)


def test_a_delta_line_is_the_geometric_mean_of_survival_and_holds_the_truth(basin):
    fit = lc.fit_delta(basin.broods, mu_from=1970)
    (line,) = delta_lines(DELTA, fit, {"A": passage_table(basin.passage)})
    estimated, true = (
        100 * (np.exp(np.log(1 - table.query("brood_year >= 1970")["total"]).mean()) - 1)
        for table in (lc.extra_mortality(fit, basin.passage), basin.truth)
    )
    change = line.unexplained.change
    assert change.estimate == pytest.approx(estimated)
    assert change.lower < true < change.upper
    assert (line.whole.footing, line.unexplained.footing) == (Footing.SINCE_BASELINE, Footing.LEVEL)


def test_regions_that_differ_are_no_conflict(basin):
    other = basin.broods["stock"] == "Simulated upriver 1"
    harmed = np.where(other & (basin.broods["brood_year"] >= 1970), 0.05, 1)
    broods = basin.broods.assign(
        region=basin.broods["region"].mask(other, "Methow"), recruits=basin.broods.recruits * harmed
    )
    first, second = delta_lines(DELTA, lc.fit_delta(broods, mu_from=1970), {"A": passage_table(basin.passage)})
    assert second.unexplained.wholly_above(first.unexplained)
    text, _, reasons = said(first, second)
    assert (
        text.startswith("After allowing") and "(simple model, Methow)" in text and reasons.startswith("No other line")
    )


def test_without_a_dam_term_exact_passage_only_shifts_the_interval_of_mean_mu(basin):
    fit, passage = lc.fit_delta(basin.broods, mu_from=1970, dam_mortality="none"), passage_table(basin.passage)
    (line,) = delta_lines(DELTA, fit, {"A": passage})
    survival = np.exp(-passage.query("brood_year >= 1970")["direct_mortality"].mean())
    whole, after = (100 + np.array([*vars(one.change).values()]) for one in (line.whole, line.unexplained))
    np.testing.assert_allclose(after, whole / survival)
    assert line.unexplained.footing is Footing.SINCE_BASELINE


def test_a_contrast_and_a_published_table_in_percent():
    years = pd.DataFrame({"migration_year": range(2001, 2013), "smolts": 500_000})
    line = contrast_line(
        TAGS, lc.contrast_sars(years.assign(adults=1000), years.assign(adults=4000), upriver_survival=0.5)
    )
    assert (line.whole.change.estimate, line.unexplained.change.estimate) == pytest.approx((-75, -50), abs=0.1)
    assert line.doubts == {Doubt.LOWER_BOUND}
    memo = published_line(MEMO, pd.DataFrame({"brood_year": range(1980, 1990), "total": [0, 0.75] * 5}))
    assert "50% lower survival than downriver fish (from year to year, 75% lower to 0% higher)" in said(memo)[0]


def test_the_basin_model_in_percent(made_up_basin):
    _, fit = made_up_basin({"upriver": 2, "downriver": 2, "years": 20, "releases": 0.3, "sigma_mu": 0.1})
    passage = pd.DataFrame({"brood_year": fit.data.brood_years, "direct_survival": 0.5, "transported": 0, "d": 1})
    judged = judge_basin(fit, fit.extra_mortality(passage))
    (line,) = basin_lines(fit, judged)
    survival = np.exp(-judged.regions[0].mu.median)
    assert line.whole.change.estimate == pytest.approx(100 * (survival - 1))
    assert line.unexplained.change.estimate == pytest.approx(100 * (survival / 0.5 - 1), abs=3)
    assert Doubt.FEW_CONTROLS in line.doubts
    assert list(basin_lines(fit, None)) == [FAILED]
    (effect,) = judged.effects
    for target, whose in {"mu": "Upriver recruits", "year": "Recruits", ("A", "B"): "Recruits of A and B"}.items():
        text = of_covariates([replace(effect, target=target)], {}, misfit=False).text
        assert text.startswith(f"{whose} were {1 - np.exp(-0.3):.0%} lower")


def test_fits_are_named_by_what_tells_them_apart(basin):
    fit = lc.fit_delta(basin.broods, mu_from=1970)

    def named(**fits):
        return [plain(origin) for origin in of_fits(fits, {}).values()]

    assert named(shared_a=fit) == ["Delta model"]
    assert named(a=fit, shared_a=fit.refit(shared_a=True)) == [
        "Delta model (change since 1952-1969)",
        "Delta model (equal productivity)",
    ]
    assert named(a=fit, b=fit.refit(dam_mortality="none"))[1] == "Delta model (no loss per dam)"
    assert named(a=fit, b=fit) == ["Delta model ('a')", "Delta model ('b')"]
