"""Findings and limits stand under their questions, and a long report keeps its main text short."""

import pytest

import lifecycle as lc
from lifecycle.errors import Overturning
from lifecycle.findings.evidence import Trust
from lifecycle.report.document import Alert, Answer, Bullets, Definitions, Part, Report, Text, Topic
from lifecycle.report.layout import lay_out
from lifecycle.study.pipeline import build_study
from lifecycle.study.settings.caveats import add_caveats

THREE = (Topic.UNEXPLAINED, Topic.RELEASES, Topic.ACTIONS)
FOUR = (*THREE, Topic.TRANSPORT)


def asking(*topics):
    return Report("t", answers=[Answer(topic, f"{topic.name}?", "Yes.", Trust.LOW, ("Doubt.",)) for topic in topics])


def sections(chapters, part):
    """The words under each heading of a part."""
    found = {}
    for section in (section for one in chapters if one.heading.text == part.value for section in one.sections):
        words = found.setdefault(section.heading.text if section.heading else "", [])
        for item in section.items:
            if isinstance(item, Text | Bullets) and item.lead:
                words.append(item.lead)
            if isinstance(item, Text | Alert | Bullets):
                words += item.items if isinstance(item, Bullets) else [item.text]
    return found


def test_a_question_has_its_answer_the_evidence_both_ways_and_what_would_settle_it():
    doubts = ("One.", "Two.", "Three.", "Four.")
    answer = Answer(Topic.RELEASES, "Why?", "So.", Trust.LOW, doubts, None, ("For.",), "Tags.", {"Two.": "By 2%."})
    report = Report("t", answers=[answer])
    report.find(Topic.RELEASES, Alert("Take care."))
    layout = lay_out(report)
    assert sections(layout.main, Part.FINDINGS)["Why?"] == [
        *("The answer.", "So.", "Take care.", "For it", "For."),
        *("Against it, or in doubt", "One.", "Two. By 2%.", "Three.", "Four.", "What would settle it.", "Tags."),
    ]
    assert layout.opening.answers[0].reasons == "(1) One. (2) Two. (3) Three."


@pytest.mark.parametrize(("topics", "models", "moved"), [(THREE, 2, False), (THREE, 3, True), (FOUR, 1, True)])
def test_the_models_own_paragraphs_give_way_but_are_never_lost(topics, models, moved):
    report, own = asking(*topics), [f"Model {number}." for number in range(models)]
    report.find(Topic.UNEXPLAINED, *map(Text, own), Alert("Failed."))
    report.find(Topic.HYDROSYSTEM, Text("Not asked."), Alert("Unasked warning."))
    layout = lay_out(report)
    main, appendix = sections(layout.main, Part.FINDINGS), sections(layout.appendices, Part.FINDINGS)
    assert appendix.get("UNEXPLAINED?") == (own if moved else None)
    assert (own[0] in main["UNEXPLAINED?"]) != moved and "Failed." in main["UNEXPLAINED?"]
    assert main[""] == ["Unasked warning."]
    assert (appendix if report.is_long else main)["Other findings"] == ["Not asked."]


def test_each_of_several_questions_on_one_topic_keeps_its_own_findings():
    report = Report("t", answers=[Answer(Topic.CURVES, name, ".", Trust.LOW, ()) for name in ("A?", "B?")])
    report.find("B?", Text("Of B."))
    main = sections(lay_out(report).main, Part.FINDINGS)
    assert ("Of B." in main["A?"], "Of B." in main["B?"]) == (False, True)


@pytest.mark.parametrize(("topics", "in_main"), [(THREE, ["Quoted", "Idle"]), (FOUR, ["Quoted"])])
def test_a_long_report_moves_what_no_answer_quotes(topics, in_main):
    report = asking(*topics)
    for heading in ("Quoted", "Idle"):
        report.add_support(Part.RESULTS, heading, Text("A fit."))
    report.keep_in_main("Quoted")
    layout = lay_out(report)
    assert list(sections(layout.main, Part.RESULTS)) == in_main
    assert [*in_main, *sections(layout.appendices, Part.RESULTS)] == ["Quoted", "Idle"]


@pytest.mark.parametrize("topics", [THREE, FOUR])
def test_limits_are_grouped_by_answer_with_the_gravest_first(topics):
    report = asking(*topics)
    caveats = ["Old ages.", {"text": "No controls.", "about": "unexplained", "overturns": True}]
    add_caveats(report, build_study({"title": "t", "caveats": caveats}).caveats)
    report.limit(["Few draws.", Overturning("An association.")], Topic.HYDROSYSTEM, Topic.ACTIONS, of="Model")
    layout = lay_out(report)
    main, appendix = sections(layout.main, Part.LIMITS), sections(layout.appendices, Part.LIMITS)
    assert list(main)[:2] == ["On unexplained mortality", "On the actions"]
    assert main["On unexplained mortality"] == ["Could overturn the answer", "No controls."]
    on_actions = main["On the actions"] + appendix.get("On the actions", [])
    assert on_actions == ["Could overturn the answer", "Model: An association.", "Lesser limits", "Model: Few draws."]
    assert (appendix if report.is_long else main)["On the study as a whole"] == ["Old ages."]


def test_a_caveat_stays_text_or_is_refused_by_its_key():
    assert build_study({"title": "t", "caveats": ["As written."]}).caveats == ("As written.",)
    with pytest.raises(lc.InputError, match=r"about.*'releases'"):
        build_study({"title": "t", "caveats": [{"text": "x", "about": "release"}]})


@pytest.mark.parametrize(
    ("text", "terms"),
    [("Yes.", []), ("Its SAR fell.", ["SAR"]), ("Under 'wet', yes.", ["Smolt", "'wet'"])],
)
def test_only_the_terms_that_the_findings_use_are_defined_and_they_come_first(text, terms):
    report = Report("t", answers=[Answer(Topic.ACTIONS, "Which?", text, Trust.LOW, ())])
    report.terms = {"'wet'": "a future in which smolts meet more water.", "'dry'": "the reverse."}
    first = lay_out(report).main[0].items()[0]
    assert ([term for term, _ in first.items] if isinstance(first, Definitions) else []) == terms
