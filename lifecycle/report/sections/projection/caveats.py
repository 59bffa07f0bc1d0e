"""What a reader has to know about one projection before trusting its numbers."""

from collections.abc import Iterator

from lifecycle.errors import listing
from lifecycle.findings.projection import cautions, fit_doubts
from lifecycle.projection import Adults, EscapementGoal, Projection
from lifecycle.projection.results import NOT_CONVERGED
from lifecycle.report.sections.projection.continued import continued_caveats


def caveats(projection: Projection) -> Iterator[str]:
    found, names = cautions(projection), _short_names(projection)
    if not projection.converged:
        yield NOT_CONVERGED
    if found.fitted_stocks:
        yield _replayed(projection)
    yield from continued_caveats(projection)
    yield (
        "A Monte Carlo error says how far a projected figure would move with other random numbers, not how "
        f"well it is known. A chance of exactly 0 means less than about 3 in {projection.design.replicates:,}. Mean "
        "harvest can rest on a few replicates with vast runs; the median replicate is the steadier guide. Weights on "
        "hypotheses and models are judgements, not estimates."
    )
    if found.fitted_stocks:
        yield (
            "Each replayed year carries the error with which it was estimated, on top of new errors. With "
            f"{found.fitted_stocks} upriver {'stock' if found.fitted_stocks == 1 else 'stocks'}, that widens a stock's "
            f"own yearly variation by up to about {found.widening:.0%}, and so overstates the risk of low numbers."
        )
    if any(isinstance(rule, EscapementGoal) for adults in _adults(projection) for _, rule in adults):
        yield "A fishery with an escapement goal is taken to know each run exactly. A real one would miss more often."
    for doubt in fit_doubts(projection):
        if doubt.b_ratio is not None:
            yield (
                f"{doubt.model}: the projected fit is not the printed one. It gives each year an effect of its own, "
                f"and its density dependence b is a median {doubt.b_ratio:.2f} of the printed b."
            )
        if doubt.forced:
            yield (
                f"{doubt.model}: the data do not show density dependence for {listing(doubt.forced)}. Capacity there "
                "is set by forcing b above 0, so projected numbers of fish are an assumption and not an estimate."
            )
    if found.drawn_passage:
        yield (
            f"{listing(map(names.get, found.drawn_passage))}: each replicate draws its own past D and passage, within "
            "the table's errors. An action keeps or multiplies those draws; a value that it states is taken as exact."
        )
    for label in found.pooled_mu:
        yield (
            f"{label}: one mu stands for several years, so the good and bad years that upriver stocks share are "
            "partly lost, and the risk that they fall together is understated."
        )
    for label in found.relative_mortality:
        yield (
            f"{label}: m is a change since the baseline years, not a level. The hydro hypothesis and the linear "
            "hatchery form scale its level, so their results hold only if there was no mortality then."
        )
    if found.hydro_levels:
        levels = (
            f"{median:.2f} ({lower:.2f} to {upper:.2f}) in {names[label]}"
            for label, (median, lower, upper) in found.hydro_levels.items()
        )
        yield (
            "What better in-river survival gives under the hydro hypothesis depends on the level of in-river extra "
            f"mortality, which is {listing(levels)}."
        )
    if shares := found.often_reversed:
        yield (
            f"{listing(map(names.get, shares))}: extra mortality is negative in "
            f"{listing(f'{share:.0%}' for share in shares.values())} of drawn reference years. "
            "Under the hydro hypothesis, better in-river survival lowers later survival in those years."
        )
    if found.releases_beyond is not None:
        actions = listing(f"'{name}'" for name in found.releases_beyond)
        beyond = f" Releases under {actions} lie outside those of the reference years." if found.releases_beyond else ""
        yield f"The hatchery hypothesis treats an association with releases as if it were their effect.{beyond}"
    for kind, lacks in found.left_out.items():
        why = f": it needs {listing(lacks)}, which these data lack" if lacks else ""
        yield f"The {kind.replace('_', ' ')} hypothesis was not projected{why}. The ranking of actions ignores it."


def _short_names(projection: Projection) -> dict[str, str]:
    """By label. The passage model is named only if there is more than one."""
    several = len({model.passage_name for model in projection.models}) > 1
    return {model.label: model.label if several else model.name for model in projection.models}


def _adults(projection: Projection) -> list[Adults]:
    return [projection.design.adults, *(action.adults for action in projection.actions.values())]


def _replayed(projection: Projection) -> str:
    supplemented = any(adults.hatchery_spawners for adults in _adults(projection))
    hatchery = "count a hatchery fish as a wild one" if supplemented else "have no hatchery fish"
    return (
        f"The least-squares projections replay the conditions of {len(projection.reference_years)} past broods. Unless "
        f"a hypothesis adds one, they hold no trend in climate or habitat. They {hatchery} on the spawning grounds, "
        "and have fixed ages at return."
    )
