"""What a report says about projections."""

from lifecycle.report.sections.projection.findings import Results
from lifecycle.report.sections.projection.hindcasts import add_hindcasts
from lifecycle.report.sections.projection.methods import add_methods
from lifecycle.report.sections.projection.results import add_results

__all__ = ["Results", "add_hindcasts", "add_methods", "add_results"]
