"""What a reader has to know about one projection before trusting its numbers."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from lifecycle.errors import listing
from lifecycle.projection.future import Future
from lifecycle.projection.history import History
from lifecycle.projection.hypotheses import KINDS, Hatchery, Hydro, Hypothesis

_NEEDS = {"hydro": ("inriver_survival", "in-river survival"), "hatchery": ("releases", "releases")}


def caveats(
    histories: Sequence[History], futures: Mapping[str, Future], hypotheses: Collection[Hypothesis]
) -> Iterator[str]:
    """`histories` hold each model's reference years, and `futures` the first model's actions."""
    yield from _general(len(histories[0].years), len(histories[0].sigma))
    yield from _replayed_error(histories)
    if any(isinstance(h, Hydro) or (isinstance(h, Hatchery) and h.form == "linear") for h in hypotheses):
        for history in histories:
            yield from _level_of_mortality(history)
    if any(isinstance(h, Hatchery) for h in hypotheses):
        yield _releases(histories[0].columns["releases"], futures)
    present = {getattr(hypothesis, "kind", "") for hypothesis in hypotheses}
    yield from (_left_out(kind, histories) for kind in KINDS if kind not in present)


def _general(years: int, replicates: int) -> Iterator[str]:
    yield (
        f"The projections replay the conditions of {years} past broods. Unless a hypothesis adds one, they "
        "hold no trend in climate or habitat. They have no hatchery fish on the spawning grounds, and "
        "fixed ages at return. Weights on hypotheses and models are judgements, not estimates."
    )
    yield (
        "A Monte Carlo error says how far a projected figure would move with other random numbers, not how "
        f"well it is known. A chance of exactly 0 means less than about 3 in {replicates:,}. Mean harvest "
        "can rest on a few replicates with b near 0; the median replicate is the steadier guide."
    )


def _replayed_error(histories: Sequence[History]) -> Iterator[str]:
    """A year's effect holds its stocks' mean error, its draw adds as much again, and then a new error is drawn."""
    stocks = min(history.fitted_stocks for history in histories)
    yield (
        "Each replayed year carries the error with which it was estimated, on top of new errors. With "
        f"{stocks} upriver stock{'s' * (stocks > 1)}, that widens a stock's own yearly variation by up to about "
        f"{np.sqrt(1 + 2 / stocks) - 1:.0%}, and so overstates the risk of low numbers."
    )
    for label in dict.fromkeys(history.label for history in histories if not history.yearly_mu):
        yield (
            f"{label}: one mu stands for several years, so the good and bad years that upriver stocks share are "
            "partly lost, and the risk that they fall together is understated."
        )


def _level_of_mortality(history: History) -> Iterator[str]:
    if not history.extra_is_level:
        yield (
            f"{history.label}: m is a change since the baseline years, not a level. The hydro hypothesis "
            "and the linear hatchery form scale its level, so their results hold only if there was no "
            "mortality then."
        )
    if (negative := history.share_reversed()) > 0.05:
        yield (
            f"{history.label}: extra mortality is negative in {negative:.0%} of drawn reference years. "
            "Under the hydro hypothesis, better in-river survival lowers later survival in those years."
        )


def _releases(past: np.ndarray, futures: Mapping[str, Future]) -> str:
    typical = {name: np.median(future.columns["releases"][-1]) for name, future in futures.items()}
    beyond = [f"'{name}'" for name, releases in typical.items() if not past.min() <= releases <= past.max()]
    return "The hatchery hypothesis treats an association with releases as if it were their effect." + (
        f" Releases under {listing(beyond)} lie outside those of the reference years." if beyond else ""
    )


def _left_out(kind: str, histories: Sequence[History]) -> str:
    """That one of the four hypotheses is missing, and why if the data show it."""
    lacks = []
    if kind in _NEEDS and any(np.isnan(h.columns[_NEEDS[kind][0]]).any() for h in histories):
        lacks.append(f"{_NEEDS[kind][1]} for the reference years")
    if kind in ("hydro", "regime_shift") and any(h.lacks_step for h in histories):
        lacks.append("a step in the Alpha model")
    why = f": it needs {listing(lacks)}, which these data lack" if lacks else ""
    return f"The {kind.replace('_', ' ')} hypothesis was not projected{why}. The ranking of actions ignores it."
