"""The figures that lead the results show the fish as they were counted and projected."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.findings.evidence import Trust
from lifecycle.findings.hydrosystem import judge_sar_model
from lifecycle.findings.life_stages import life_stages
from lifecycle.projection import Action, Design, Hydro, Model, Persistent, Projection, Standards, Weights, decide
from lifecycle.projection.running import scenario as scenarios
from lifecycle.projection.running.outcomes import QUANTILES
from lifecycle.projection.running.scenario import paths
from lifecycle.report.document import Answer, Part, Report, Topic
from lifecycle.report.sections import life_cycle
from lifecycle.report.sections.opening.pooled import add_pooled_answers
from lifecycle.report.sections.projection.totals import add_totals, observed_totals

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")
YEARS = pd.DataFrame({"migration_year": range(2001, 2013), "smolts": 500_000})


@pytest.fixture(scope="module")
def projected():
    """The projection, its outcomes, and each scenario's total spawners as year x replicate."""
    basin = lc.simulate_basin(seed=1, upriver=3, downriver=3)
    broods = basin.broods.query("not (stock == 'Simulated upriver 1' and brood_year == 1960)")
    model = Model(lc.fit_delta(broods, mu_from=1970), basin.passage)
    actions = {
        "Now": Action(),
        "Breach": Action(passage={"direct_survival": 0.8, "inriver_survival": 0.8, "transported": 0}),
    }
    design = Design(years=24, replicates=2000, standards=Standards(recovery=700))
    projection = Projection(
        [model], actions, {"same": Persistent(), "hydro": Hydro(extra_mortality=0.8)}, ages={4: 1}, design=design
    )
    totals = []

    def recorded(*given):
        found = paths(*given)
        totals.append(found[0].sum(axis=1))
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scenarios, "paths", recorded)
        outcomes = projection.run(workers=1)
    return projection, outcomes, totals, broods


def test_the_bands_are_those_of_all_the_runs_pooled_by_weight(projected):
    _, outcomes, totals, _ = projected
    medians = (
        outcomes.spawners().query("action == 'Breach' and stock == 'all stocks'").groupby("hypothesis")["q50"].last()
    )
    same, hydro = (
        min((run[-1] for run in totals), key=lambda run: abs(np.median(run) - medians[name]))
        for name in ("same", "hydro")
    )
    assert np.median(hydro) > 1.2 * np.median(same)
    found = outcomes._total_spawners(Weights(hypothesis={"same": 0.75, "hydro": 0.25})).iloc[-1]
    pooled = np.concatenate([same, same, same, hydro])
    shares_below = [(pooled < found[name]).mean() for name in ("q05", "q25", "q50", "q75", "q95")]
    assert shares_below == pytest.approx(QUANTILES, abs=0.01)  # half the step between the levels that are kept


def test_the_counts_are_summed_and_a_gap_is_marked_and_not_filled(projected):
    _, outcomes, _, broods = projected
    found = observed_totals(outcomes).set_index("year")
    expected = broods.query("region == 'upriver'").groupby("brood_year")["spawners"].sum()
    np.testing.assert_allclose(found["spawners"], expected)
    assert found.index[~found["complete"]].tolist() == [1960]


def test_the_two_figures_lead_and_the_target_is_the_stocks_sum(projected):
    projection, outcomes, _, _ = projected
    report = Report("t")
    report.stages = life_stages(
        lc.contrast_sars(YEARS.assign(adults=1000), YEARS.assign(adults=4000), upriver_survival=0.5)
    )
    report.add(Part.RESULTS, "A model")
    add_totals(report, projection, outcomes, Weights(), decide(outcomes))
    add_pooled_answers(report)
    first, second = (section.blocks[0] for section in report.sections[:2])
    assert (first.name, second.name) == ("projection_totals", "life_stages")
    axes = first.built().axes
    assert [ax.get_title() for ax in axes] == ["Now", "Breach"]
    assert [line.get_ydata()[0] for line in axes[0].lines if line.get_label() == "recovery target"] == [2100]
    assert "include any hatchery-origin fish" in first.caption and "every hypothesis, by" in first.caption


@pytest.mark.parametrize(("downriver", "expected"), [(None, (1, 0.008, -50, -50)), (0.8, (0.8, 0.01, -37.5, -60))])
def test_the_stages_multiply_to_the_sar_and_their_gaps_to_the_whole(downriver, expected):
    up, down = YEARS.assign(adults=1000), YEARS.assign(adults=4000)
    stages = life_stages(lc.contrast_sars(up, down, upriver_survival=0.5, downriver_survival=downriver))
    assert stages.upriver[1:] == pytest.approx((0.5, 0.004), rel=1e-3)
    found = (*stages.downriver[1:], stages.in_passage, stages.after_passage.estimate)
    assert found == pytest.approx(expected, rel=1e-3)
    written = [text.get_text() for text in life_cycle.section(stages, None).blocks[0].built().axes[-1].texts]
    assert ("100%, assumed" in written) == (downriver is None) and "upriver: 2 adults" in written


def test_there_are_no_stages_without_enough_years_of_in_river_survival():
    up, down = YEARS.assign(adults=1000), YEARS.assign(adults=4000)
    assert life_stages(lc.contrast_sars(up, down)) is None
    assert life_stages(lc.contrast_sars(up[:9], down, upriver_survival=0.5)) is None


def test_the_models_split_is_a_group_of_its_own():
    stages = life_stages(lc.contrast_sars(YEARS.assign(adults=1000), YEARS.assign(adults=4000), upriver_survival=0.5))
    table = lc.simulate_sars(seed=1, rivers=3, slopes=(-0.25, 0), direct_slopes=(-0.05, 0), smolts=10**5)
    gap = judge_sar_model(
        lc.fit_sars(table, ["travel_time"], returns_through=2030), None, ("River 1 Chinook", "River 3 Chinook")
    ).gap
    with_split, without = (life_cycle.section(stages, one).blocks[0] for one in (gap, replace(gap, direct=None)))
    parts = [1 + mark.estimate / 100 for mark in with_split.figure.args[2].marks[-3:]]
    assert np.prod(parts) == pytest.approx(1 + gap.whole.estimate / 100, rel=0.01)
    assert ["lower group" in one.caption for one in (with_split, without)] == [True, False]
    assert len(without.figure.args[1]) == 3

    topics = (Topic.UNEXPLAINED, Topic.HYDROSYSTEM, Topic.RELEASES, Topic.ACTIONS)
    for split in (gap, None):  # a crowded opening page does not draw the split a second time
        answers = [Answer(topic, "?", ".", Trust.LOW, (), with_split) for topic in topics]
        report = Report("t", answers=answers, stages=stages, gap_split=split)
        add_pooled_answers(report)
        assert (report.answers[1].figure is None) == bool(split)
