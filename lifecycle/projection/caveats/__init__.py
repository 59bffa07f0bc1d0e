"""What a reader has to know about one projection before trusting its numbers."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lifecycle.errors import Overturning, listing
from lifecycle.projection.caveats import continued, hypotheses, least_squares, operations
from lifecycle.projection.results import NOT_CONVERGED
from lifecycle.projection.scenarios.actions import EscapementGoal

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection


def caveats_of(projection: "Projection") -> Iterator[str]:
    """In the order that a report prints them."""
    if not projection.converged:
        yield Overturning(NOT_CONVERGED)
    yield from map(Overturning, projection._doubts)
    yield from least_squares.replayed_years(projection)
    yield from continued.caveats(projection)
    yield (
        "A Monte Carlo error says how far a projected figure would move with other random numbers, not how "
        f"well it is known. A chance of exactly 0 means less than about 3 in {projection.design.replicates:,}. Mean "
        "harvest can rest on a few replicates with vast runs; the median replicate is the steadier guide."
    )
    if len(projection.hypotheses) * len(projection.models) > 1 or len(projection.futures) > 1:
        yield Overturning("Weights on hypotheses, models and futures are judgements, not estimates.")
    yield from least_squares.widened_variation(projection)
    if any(isinstance(rule, EscapementGoal) for adults in projection._adults for _, rule in adults):
        yield "A fishery with an escapement goal is taken to know each run exactly. A real one would miss more often."
    yield from least_squares.unlike_the_printed_fit(projection)
    names = _short_names(projection)
    with_errors = [names[history.label] for history in projection._prepared.histories if history.drawn]
    if with_errors:
        yield (
            f"{listing(with_errors)}: each replicate draws its own past D and passage, within "
            "the table's errors. An action keeps or multiplies those draws; a value that it states is taken as exact."
        )
    yield from least_squares.pooled_mu(projection)
    yield from hypotheses.caveats(projection, names)
    yield from operations.caveats(projection)


def _short_names(projection: "Projection") -> dict[str, str]:
    """By label. The passage model is named only if there is more than one."""
    if len({model.passage_name for model in projection.models}) > 1:
        return {model.label: model.label for model in projection.models}
    return {model.label: model.name for model in projection.models}
