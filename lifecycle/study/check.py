"""Validating a study and screening its data, without fitting anything."""

import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning
from lifecycle.fish.screening import screen_broods, screen_overlap
from lifecycle.report.document import Report
from lifecycle.study.context import Run, YearlySeries
from lifecycle.study.data import UnreadError, collecting, read_data
from lifecycle.study.files import check_fetched, study_file
from lifecycle.study.pipeline import load_study
from lifecycle.study.settings.schema import Study
from lifecycle.study.stages.order import stages


@dataclass(frozen=True)
class StudyCheck:
    """`problems` stop a run; `cautions` do not. `notes` say what the readers skipped or assumed."""

    problems: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        groups = {"How the files were read": self.notes, "Cautions": self.cautions, "Problems": self.problems}
        parts = ["\n".join([f"{title}:", *(f"- {item}" for item in items)]) for title, items in groups.items() if items]
        count = len(self.problems)
        verdict = f"{count} problem{'' if count == 1 else 's'} to mend." if count else "The study is ready to run."
        return "\n\n".join([*parts, verdict])


class _PartialRun(Run):
    """A run that stops a stage's check where it asks for data whose problem is already listed."""

    unread: frozenset[str] = frozenset()

    def __getattribute__(self, name: str) -> Any:
        if name in object.__getattribute__(self, "unread"):
            raise UnreadError
        return super().__getattribute__(name)

    def named_series(self, name: str) -> YearlySeries:
        if name in self.unread_series:
            raise UnreadError
        return super().named_series(name)


def check_study(study: str | PathLike[str], *, data: str | PathLike[str] | None = None) -> StudyCheck:
    """Read a study and all its files, and return every problem and caution at once.

    Parameters
    ----------
    study : path or str
        The study file, its folder, or the name of a bundled study.
    data : path, optional
        A second folder to look for the input files in.

    Returns
    -------
    StudyCheck
        `ok`, with the `problems` that stop a run, `cautions`, and the readers' `notes`. Print it to read them.

    Examples
    --------
    >>> import lifecycle as lc
    >>> lc.check_study(lc.init_study("my_study")).ok
    True
    """
    try:
        settings = load_study(study)
        check_fetched(settings, study, data)
    except InputError as error:
        return StudyCheck(error.problems)
    folder = study_file(study).parent
    run = _PartialRun(Report(settings.title), folder, Path(data) if data else None, settings.seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LifecycleWarning)
        problems, _ = read_data(settings, run)
        cautions = _screen(run)
        _hide_unread(run, settings)
        for stage in stages(settings):
            with collecting(problems):
                stage.check(stage.settings, run)
    cautions += [str(w.message) for w in caught if issubclass(w.category, LifecycleWarning)]
    return StudyCheck(*(tuple(dict.fromkeys(found)) for found in (problems, cautions, run.reader_notes)))


def _screen(run: Run) -> list[str]:
    if run.broods is None:
        return []
    years = {f"The passage model {name}": pd.Index(table["brood_year"]) for name, table in run.passage.items()}
    years |= {f"The series {name}": series.by_brood_year().index for name, series in run.series.items()}
    return screen_broods(run.broods) + screen_overlap(run.broods, years)


def _hide_unread(run: _PartialRun, settings: Study) -> None:
    failed = {
        "returns": bool(settings.returns) and run.returns is None,
        "broods": bool(settings.returns or settings.broods)
        and (run.broods is None or (settings.dams is not None and "dams" not in run.broods)),
        "passage": not set(settings.passage) <= set(run.passage) or len(run.tags) < len(settings.tags),
        "tags": len(run.tags) < len(settings.tags),
    }
    run.unread_series = frozenset(settings.series) - set(run.series)
    run.unread = frozenset(name for name, lost in failed.items() if lost)
