"""The answer on hatchery releases follows the verdicts on its series."""

from dataclasses import fields

import numpy as np
import pytest

from lifecycle.findings.association import Verdict
from lifecycle.findings.evidence import EvidenceSource, Origin, Trust
from lifecycle.findings.release_evidence import ReleaseLine, judge_releases
from lifecycle.findings.releases import ReleaseFinding
from lifecycle.report.sections.opening.releases import answer


def line(verdict, percent=(np.nan,) * 3, source=EvidenceSource.DELTA, n=20, overturned_without=()):
    values = dict.fromkeys(field.name for field in fields(ReleaseFinding))
    values |= dict(zip(("percent_change", "percent_lower", "percent_upper"), percent, strict=True))
    values |= {"verdict": verdict, "n": n, "overturned_without": overturned_without}
    return ReleaseLine(Origin(source), ReleaseFinding(**values))


HARM, GAIN = line(Verdict.POSITIVE, (-9, -14, -3)), line(Verdict.NEGATIVE, (20, 5, 40), EvidenceSource.TAGS)
OPEN, VAGUE = (
    line(Verdict.NO_EVIDENCE, (2, -1, 4), EvidenceSource.BASIN),
    line(Verdict.NO_EVIDENCE, (20, -2, 48), EvidenceSource.TAGS),
)
SMALL, SHORT = line(Verdict.NEGLIGIBLE, (0.1, -0.4, 0.6)), line(Verdict.CANNOT_SAY, (-50, -60, -40), n=7)


@pytest.mark.parametrize(
    ("lines", "start", "trust", "words"),
    [
        ([HARM], "Survival was lower in", Trust.LOW, "9% lower per million released (95% interval 3% to 14% lower)"),
        ([HARM, HARM], "Survival was lower in", Trust.MODERATE, "does not show that they are the cause"),
        ([GAIN, SHORT], "Survival was higher in", Trust.LOW, "No other line of evidence"),
        ([VAGUE, OPEN], "There is no evidence either way", Trust.LOW, "from spawner counts, has survival 2% higher"),
        ([VAGUE, OPEN], "There is no evidence either way", Trust.LOW, "not show that releases are harmless"),
        ([SMALL, SMALL], "Not from year to year", Trust.MODERATE, "(95% interval 0.4% lower to 0.6% higher)"),
        ([OPEN, HARM, VAGUE], "It depends on the evidence used. In 1 of 3", Trust.LOW, "survival 9% lower"),
        ([HARM, GAIN], "It depends on the evidence", Trust.LOW, "a link in the opposite direction"),
        ([line(Verdict.NO_EVIDENCE, (-9, -14, -3))], "There is no evidence", Trust.LOW, "rests on one year"),
        (
            [line(Verdict.POSITIVE, (-9, -14, -3), overturned_without=("A",))] * 2,
            "Survival",
            Trust.LOW,
            "remove the link",
        ),
        ([line(Verdict.POSITIVE)], "Survival was lower in years with more releases.", Trust.LOW, "No other line"),
        ([SHORT], "These data cannot say", Trust.NONE, "fewer than 10 years"),
        ([line(Verdict.CANNOT_SAY, n=np.nan)], "These data cannot say", Trust.NONE, "could not be made"),
    ],
)
def test_the_answer_and_its_trust(lines, start, trust, words):
    found = answer(judge_releases(lines), "million")
    assert found.text.startswith(start) and found.trust is trust
    assert words in " ".join([found.text, *found.reasons])
    assert "50%" not in found.text  # the short series' estimate


def test_what_could_have_been_missed_is_put_at_average_releases():
    found = answer(judge_releases([line(Verdict.NO_EVIDENCE, (-10, -50, 100)), OPEN]), "million", 2)
    assert found.reasons[0].endswith("allows survival from 2% lower to 8% higher.")  # 0.99 and 1.04, squared
    assert found.details[found.support[0]] == "Their estimates run from −10% to +2% per million released."
    assert answer(judge_releases([HARM, GAIN]), "million", 2).support == ()


def test_the_number_released_gives_the_effect_its_scale():
    assert answer(judge_releases([HARM]), "million smolts", 14.8).text.endswith(
        "15 million smolts a year in the years tested."
    )
    assert answer(judge_releases([HARM]), "", 2040).text.count("averaged 2,000 units a year") == 1
    assert "averaged" not in answer(judge_releases([SHORT]), "million", 14.8).text


def test_an_effect_of_each_single_fish_is_not_rounded_to_nothing():
    text = answer(judge_releases([line(Verdict.POSITIVE, (-9.4e-6, -1.5e-5 - 1e-7, -3e-6))]), "smolt").text
    assert "0.000009% lower per smolt released (95% interval 0.000003% to 0.00002% lower)" in text


def test_the_figure_shows_every_verdict_and_no_number_for_a_short_series():
    many = [line(Verdict.NO_EVIDENCE, (i, -50, 50), EvidenceSource.TAGS) for i in range(9)]
    _, (scale,), lead = answer(judge_releases([*many, SMALL, HARM]), "").figure.figure.args
    assert [mark.words for mark in scale.marks[-2:]] == ["+0.1% (−0.4 to +0.6)", "−9% (−14 to −3)"]
    assert lead == 5
    chance = answer(judge_releases([line(Verdict.NO_EVIDENCE, (-9, -14, -3))]), "").figure.figure.args[1][0]
    assert chance.marks[0].words == "−9% (−14 to −3), no clear link"
    figure = answer(judge_releases([OPEN, SHORT]), "").figure
    assert figure.figure.args[0] == ["Spawner counts (full model)"] and figure.caption.endswith(
        "1 analysis cannot be judged."
    )
