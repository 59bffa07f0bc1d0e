"""What a reader has to know about the projection of a basin fit, a curve or an IPM."""

from collections.abc import Iterable, Iterator

from lifecycle.errors import listing, year_spans
from lifecycle.findings.continued import continued_cautions
from lifecycle.projection import Outcomes, Projection, Weights
from lifecycle.projection.histories.basin import RECENT_YEARS
from lifecycle.projection.results import NOT_CONVERGED
from lifecycle.report.document import Alert, Part, Report, Table


def continued_caveats(projection: Projection) -> Iterator[str]:
    if (found := continued_cautions(projection)) is None:
        return
    if found.reverting:
        yield (
            f"{listing(found.reverting)}: survival returns to its average over the broods of "
            f"{year_spans(projection.reference_years)}. There is no trend in climate or habitat unless a "
            "hypothesis adds one."
        )
    if found.walking:
        yield (
            f"{listing(found.walking)}: productivity walks at random from its latest level, with no average to return "
            "to. Over many years that reaches levels far beyond any seen."
        )
    if found.fewest_draws < projection.design.replicates:
        yield f"The {projection.design.replicates:,} replicates share as few as {found.fewest_draws:,} draws of a fit."
    if found.ended_early:
        stocks = listing([f"{stock} ({year})" for stock, year in found.ended_early.items()], most=30)
        yield (
            f"Counts end early for {stocks}. From then until the projection starts, spawners are simulated under the "
            f"fitted year effects, with the losses and hatchery fish of the stock's last {RECENT_YEARS} years."
        )
    for name, share in found.cut.items():
        yield (
            f"{name}: {share:.0%} of its draws were left out, with no density dependence or no limit to productivity. "
            "The data do not rule those curves out, so risk and catch are less certain than they look."
        )
    if found.hatchery_ends:
        yield "Hatchery fish spawned in the reference years, but none do in the projection unless an action says so."
    for name, success in found.success_assumed.items():
        yield f"{name}: a hatchery-origin spawner counts as {success:g} of a wild one. That is assumed, not estimated."
    if found.not_taken:
        yield f"The past had {listing(found.not_taken)}, but the projection takes none unless an action says so."
    if found.scales_mu:
        yield "The hydro hypothesis scales the level of mu, so its results rest on the assumption that sets that level."
    if found.counted_twice:
        yield "Adults meet a loss that the fitted returns do not record. If it took place then, it is counted twice."
    if found.covariates:
        beyond = f" Under {_quoted(found.extrapolated)}, that is beyond the reference years' range."
        yield (
            f"Setting {listing(found.covariates)} treats an association with survival as if it were an effect."
            + (beyond if found.extrapolated else "")
        )
    if found.with_passage:
        yield (
            f"Under {_quoted(found.with_passage)}, both passage and a covariate change. If the covariate acts through "
            "passage, the change is counted twice."
        )


def add_unconverged(report: Report, outcomes: Outcomes, weights: Weights) -> None:
    """In place of every result and finding. The numbers are only in a file, marked as they are."""
    report.findings.append(Alert(NOT_CONVERGED))
    summary = outcomes.summary(weights).assign(converged=False)
    table = Table("projection_summary", summary, "NOT CONVERGED: outcomes that should not be quoted.", printed=False)
    report.add(Part.PROJECTIONS, "Outcomes", Alert(NOT_CONVERGED), table)


def _quoted(names: Iterable[str]) -> str:
    return listing(f"'{name}'" for name in names)
