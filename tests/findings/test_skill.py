"""What is said of a rolling hindcast follows its numbers."""

import numpy as np
import pandas as pd
import pytest

from lifecycle.findings.skill import Contest, skill
from lifecycle.projection import RollingHindcast
from lifecycle.report.document import Alert, Text
from lifecycle.report.sections.projection.skill import finding


def hindcast_with(by_cut_off, *, by_lead=(1, 1), inside=9, rhat=1.02, divergent=0.0):
    """Ten stocks. The naive forecast scores 1 throughout, and the Ricker curves 2."""
    cut_offs = 1990 + 5 * np.arange(len(by_cut_off))
    rows = [
        {"cut_off": year, "lead": lead, "stock": stock, "method": method, "crps": crps, "inside": stock < inside}
        for year, own in zip(cut_offs, by_cut_off, strict=True)
        for lead, factor in enumerate(by_lead, 1)
        for stock in range(10)
        for method, crps in {"basin": own * factor, "naive": 1.0, "ricker": 2.0}.items()
    ]
    refits = pd.DataFrame({"cut_off": cut_offs, "rhat": 1.0, "divergent": 0.0})
    refits.loc[0, ["rhat", "divergent"]] = rhat, divergent
    return RollingHindcast("basin", (), False, pd.DataFrame(rows), refits, pd.DataFrame())


@pytest.mark.parametrize(
    ("by_cut_off", "contest", "kind", "words"),
    [
        ([0.8, 0.8, 0.8], Contest.BETTER, Text, "beat the mean of the last five counts (error 20% lower), and beat"),
        (
            [0.5, 1.3, 0.6],
            Contest.BETTER,
            Text,
            "It lost to the five-count mean in forecasts made from 1995 (error 30% higher).",
        ),
        ([0.97, 0.97, 0.97], Contest.LEVEL, Text, "not clearly better or worse than the mean of the last five"),
        ([0.1, 1.1, 1.2], Contest.LEVEL, Text, "from 1995 and 2000 (worst from 2000, error 20% higher)"),
        ([1.2, 1.2, 1.5], Contest.WORSE, Alert, "did worse than the mean of the last five counts (error 30% higher)"),
        ([3.0, 3.0, 3.0], Contest.WORSE, Alert, "did worse than a Ricker curve for each stock (error 50% higher)"),
    ],
)
def test_a_model_beats_a_baseline_only_by_a_clear_margin_and_from_most_cut_offs(by_cut_off, contest, kind, words):
    hindcast = hindcast_with(by_cut_off)
    said = finding({"it": hindcast})
    assert skill(hindcast).against["naive"].contest is contest
    assert type(said) is kind
    assert words in said.text
    assert ("It lost" in said.text) == (max(by_cut_off) > 1)


def test_the_leads_at_which_it_lost_are_named():
    assert (
        "lost to the five-count mean in forecasts made 3-4 years ahead."
        in finding({"it": hindcast_with([0.5] * 3, by_lead=(1, 1, 2.1, 2.2))}).text
    )


def test_narrow_intervals_and_few_cut_offs_are_said():
    sound, narrow, few = (
        finding({"it": one})
        for one in (hindcast_with([0.8] * 3), hindcast_with([0.8] * 3, inside=7), hindcast_with([0.8]))
    )
    assert sound.text.endswith("held 90% of 60 counts.")
    assert isinstance(narrow, Alert)
    assert narrow.text.endswith("held 70% of 60 counts. Take its projected chances as less sure than they look.")
    assert few.text.endswith("So few cut-offs are weak evidence either way.")


@pytest.mark.parametrize("failure", [{"rhat": 1.1}, {"divergent": 0.01}])
def test_a_refit_that_failed_leaves_no_verdict(failure):
    said = finding({"it": hindcast_with([0.8] * 3, **failure)})
    assert isinstance(said, Alert)
    assert "refits to 1990 did not converge" in said.text
    assert "beat" not in said.text


def test_the_figure_draws_the_scores_by_lead_and_by_cut_off():
    by_lead, by_cut_off, coverage = hindcast_with([0.5, 1.0], by_lead=(1, 2), inside=8).plot().axes
    assert [line.get_ydata().tolist() for line in by_lead.lines] == [[0.75, 1.5], [1, 1], [2, 2]]
    assert by_cut_off.lines[0].get_xydata().tolist() == [[1990, 0.75], [1995, 1.5]]
    assert coverage.lines[0].get_ydata().tolist() == [0.8, 0.8]
