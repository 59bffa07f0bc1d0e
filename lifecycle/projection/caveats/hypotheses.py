"""The caveats of the hypotheses: what they rest on, and which were left out."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.errors import Overturning, listing
from lifecycle.projection.scenarios.hypotheses import KINDS, Hatchery, Hydro

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

OFTEN_REVERSED = 0.05  # of drawn reference years


class MissingInput(StrEnum):
    INRIVER_SURVIVAL = "in-river survival for the reference years"
    RELEASES = "releases for the reference years"
    STEP = "a step in the Alpha model"


_NEEDS = {
    "hydro": [MissingInput.INRIVER_SURVIVAL, MissingInput.STEP],
    "regime_shift": [MissingInput.STEP],
    "hatchery": [MissingInput.RELEASES],
}


def caveats(projection: "Projection", names: Mapping[str, str]) -> Iterator[str]:
    """`names` has each model's name in a sentence, by its label."""
    hatchery = [one for one in projection.hypotheses.values() if isinstance(one, Hatchery)]
    if scales_fitted_level(projection) or any(one.form == "linear" for one in hatchery):
        yield from _scaled_level(projection, names)
    if hatchery:
        text = "The hatchery hypothesis treats an association with releases as if it were their effect."
        beyond = [f"'{name}'" for name in _releases_beyond(projection)]
        if beyond:
            text += f" Releases under {listing(beyond)} lie outside those of the reference years."
        yield Overturning(text)
    for kind, lacks in not_projected(projection).items():
        text = f"The {kind.replace('_', ' ')} hypothesis was not projected"
        if lacks:
            text += f": it needs {listing(lacks)}, which these data lack"
        yield f"{text}. The ranking of actions ignores it."


def scales_fitted_level(projection: "Projection") -> bool:
    """Whether a hydro hypothesis takes the level of extra mortality from the fit."""
    return any(isinstance(one, Hydro) and one.extra_mortality is None for one in projection.hypotheses.values())


def hydro_levels(projection: "Projection") -> dict[str, list[float]]:
    """By model's label, the extra mortality that the hydro hypothesis scales: its median and 95% interval."""
    if not scales_fitted_level(projection):
        return {}
    levels = {}
    for history in projection._prepared.histories:
        by_replicate = -np.expm1(-history.extra.mean(axis=(0, 1)))
        levels[history.label] = np.quantile(by_replicate, [0.5, 0.025, 0.975]).tolist()
    return levels


def not_projected(projection: "Projection") -> dict[str, tuple[MissingInput, ...]]:
    """The kinds of hypothesis that were left out, each with what it needs and the data lack."""
    if not any(model._kind.takes_passage(model.fit) or len(model.stocks) > 1 for model in projection.models):
        return {}  # the hypotheses are about the dams, so a single stock's projection lacks none
    histories = projection._prepared.histories
    lacking = {
        MissingInput.INRIVER_SURVIVAL: any(np.isnan(one.columns["inriver_survival"]).any() for one in histories),
        MissingInput.RELEASES: any(np.isnan(one.columns["releases"]).any() for one in histories),
        MissingInput.STEP: any(one.lacks_step for one in histories),
    }
    projected = {getattr(hypothesis, "kind", "") for hypothesis in projection.hypotheses.values()}
    if projection.design.operations is None:  # delayed mortality, as measured, is a matter of conditions
        projected.add("delayed")
    left_out = {}
    for kind in KINDS:
        if kind not in projected:
            left_out[kind] = tuple(need for need in _NEEDS.get(kind, []) if lacking[need])
    return left_out


def _scaled_level(projection: "Projection", names: Mapping[str, str]) -> Iterator[str]:
    """For hypotheses whose effect is in proportion to the level of extra mortality."""
    histories = projection._prepared.histories
    for history in histories:
        if not history.extra_is_level:
            yield Overturning(
                f"{history.label}: m is a change since the baseline years, not a level. The hydro hypothesis and the "
                "linear hatchery form scale its level, so their results hold only if there was no mortality then."
            )
    levels = [
        f"{median:.2f} ({lower:.2f} to {upper:.2f}) in {names[label]}"
        for label, (median, lower, upper) in hydro_levels(projection).items()
    ]
    if levels:
        yield Overturning(
            "What better in-river survival gives under the hydro hypothesis depends on the level of in-river extra "
            f"mortality, which is {listing(levels)}."
        )
    often_negative = [history for history in histories if history.share_reversed() > OFTEN_REVERSED]
    if often_negative:
        models = listing(names[history.label] for history in often_negative)
        shares = listing(f"{history.share_reversed():.0%}" for history in often_negative)
        yield (
            f"{models}: extra mortality is negative in {shares} of drawn reference years. "
            "Under the hydro hypothesis, better in-river survival lowers later survival in those years."
        )


def _releases_beyond(projection: "Projection") -> Iterator[str]:
    """The actions whose typical releases, in full effect, lie outside those of the reference years."""
    past = projection._prepared.histories[0].columns["releases"]
    for name, future in projection._prepared.futures[0].items():
        if not past.min() <= np.median(future.columns["releases"][-1]) <= past.max():
            yield name
