"""The section of a projection whose fit did not converge."""

from lifecycle.projection import Outcomes, Weights
from lifecycle.projection.results import NOT_CONVERGED
from lifecycle.report.document import Alert, Part, Report, Table, Topic


def add_unconverged(report: Report, outcomes: Outcomes, weights: Weights) -> None:
    """In place of every result and finding. The numbers are only in a file, marked as they are."""
    report.find(Topic.ACTIONS, Alert(NOT_CONVERGED))
    summary = outcomes.summary(weights).assign(converged=False)
    table = Table("projection_summary", summary, "NOT CONVERGED: outcomes that should not be quoted.", printed=False)
    report.add(Part.PROJECTIONS, "Outcomes", Alert(NOT_CONVERGED), table)
