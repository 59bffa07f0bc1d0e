"""The answers that rest on more than one analysis, and so wait until all have run."""

from dataclasses import replace

from lifecycle.findings.advice import overall
from lifecycle.report.document import Part, Report, Topic
from lifecycle.report.sections import life_cycle
from lifecycle.report.sections.hatchery import HEADING as RELEASES_HEADING
from lifecycle.report.sections.opening import actions, unexplained
from lifecycle.report.sections.projection import totals

# Where an answer's figure stands when the opening page has no room for it.
_SECTIONS = {Topic.UNEXPLAINED: unexplained.HEADING, Topic.RELEASES: RELEASES_HEADING}
_LEADING = (totals.HEADING, life_cycle.HEADING, unexplained.HEADING)  # the results, in this order


def add_pooled_answers(report: Report) -> None:
    if report.gaps:
        unexplained.add_answer(report)
    if report.stages:
        report.sections.append(life_cycle.section(report.stages, report.gap_split))
    if report.advice:
        report.answers.append(actions.answer(report.advice, overall(report.trials)))
    if {*_SECTIONS, Topic.HYDROSYSTEM, Topic.ACTIONS} <= {answer.topic for answer in report.answers}:
        _make_room(report)
    places = {heading: place for place, heading in enumerate(_LEADING)}
    report.sections.sort(key=lambda section: places.get(section.heading, len(places)))


def _make_room(report: Report) -> None:
    """A page holds four answers, but at most two figures that can be read."""
    split_is_drawn = report.stages and life_cycle.has_parts(report.gap_split)
    for number, answer in enumerate(report.answers):
        if answer.topic is Topic.HYDROSYSTEM and split_is_drawn:
            report.answers[number] = replace(answer, figure=None)
        if answer.topic in _SECTIONS and answer.figure:
            caption = answer.figure.caption.replace("quoted above", "quoted on the opening page")
            figure = replace(answer.figure, name=f"evidence_{answer.topic.name.lower()}", caption=caption)
            report.add(Part.RESULTS, _SECTIONS[answer.topic], figure)
            report.answers[number] = replace(answer, figure=None)
