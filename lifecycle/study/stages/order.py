"""The analyses that a study can hold, in the order in which they run."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lifecycle.study.context import Run
from lifecycle.study.settings.schema import Study
from lifecycle.study.stages import (
    basin,
    curves,
    fits,
    hatchery,
    ipm,
    populations,
    projection,
    rolling_hindcasts,
    sar_models,
    tags,
)

# For the progress display, where a module's own name would not do.
_TITLES = {
    "tags": "tagged fish",
    "sar_models": "the model of all tagged stocks",
    "fits": "least-squares fits",
    "basin": "the basin model",
    "hatchery": "tests against releases",
    "projection": "projections",
    "ipm": "the integrated model",
}


class Stage(NamedTuple):
    """`check` reads and validates what the stage needs, quickly; `execute` does the work."""

    settings: Any
    check: Callable[[Any, Run], None]
    execute: Callable[[Any, Run], None]

    @property
    def title(self) -> str:
        name = self.execute.__module__.rpartition(".")[2]
        return _TITLES.get(name, name.replace("_", " "))


def stages(study: Study) -> Iterator[Stage]:
    # Unless it needs their fits, a projection's findings come before those on one stock.
    waits = study.projection and study.projection.of_one_stock([*study.delta, *study.alpha])
    for settings, module in (
        (study if study.tags or study.sars or study.contrasts else None, tags),
        (study if study.sar_models else None, sar_models),
        (study if study.delta or study.alpha else None, fits),
        (study if study.basin else None, basin),
        (study if study.tests or study.extra_mortality else None, hatchery),
        (study if study.projection and not waits else None, projection),
        (study.populations, populations),  # its answer on hatcheries comes before single curves
        (study.curves, curves),
        (study.ipm, ipm),
        (study if waits else None, projection),
        (study if study.rolling_hindcasts else None, rolling_hindcasts),
    ):
        if settings:
            yield Stage(settings, module.check, module.execute)
