"""The least-squares fit that was projected, beside the printed one."""

from lifecycle.projection import Projection
from lifecycle.projection.histories.fit_used import checks_used, curves_used
from lifecycle.report.document import Bullets, Part, Report, Table, Text
from lifecycle.report.sections.projection.methods import readable

_HEADING = "The fit that was projected"


def add_fit_used(report: Report, projection: Projection) -> None:
    curves, checks = curves_used(projection), checks_used(projection)
    if curves.empty:
        return
    text = "The replicates are drawn with every b held above 0."
    if len(checks):
        text += (
            " For the Alpha model they come from a fit with a free effect for each year, which is not the printed "
            "one: good and bad years that the stocks share can pass for crowding in that."
        )
    shown = curves.drop(columns=["b_se", "b_lower", "b_upper", *(["model"] if curves["model"].nunique() == 1 else [])])
    report.add_appendix(
        Part.PROJECTIONS,
        _HEADING,
        Text(text),
        Table(
            "projection_curves",
            curves,
            "Each stock's b as printed, as estimated in the fit that is drawn from, and in the median draw. The share "
            "cut is the chance that b is 0 or less, which the draws leave out. Recruits are most at the peak "
            "spawners, 1 / b; beside it is the largest count that was fitted.",
            readable(shown.round({"share_cut": 2, "peak_spawners": 0, "most_spawners": 0})),
        ),
    )
    if len(checks):
        failed = tuple(f"{row.model}: {row.message}" for row in checks[~checks["ok"]].itertuples())
        report.add_appendix(
            Part.PROJECTIONS,
            _HEADING,
            Text(
                f"That fit was put through the checks of the printed one, and {'fails these:' if failed else 'passes.'}"
            ),
            *([Bullets(failed)] if failed else []),
            Table("projection_curves_checks", checks, "Checks of the fit that was projected.", printed=False),
        )
