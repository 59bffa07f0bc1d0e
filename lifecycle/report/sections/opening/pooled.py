"""The answers that rest on more than one analysis, and so wait until all have run."""

from lifecycle.findings.advice import overall
from lifecycle.report.document import Report
from lifecycle.report.sections.opening import actions, unexplained


def add_pooled_answers(report: Report) -> None:
    if report.gaps:
        unexplained.add_answer(report)
    if report.advice:
        report.answers.append(actions.answer(report.advice, overall(report.trials)))
