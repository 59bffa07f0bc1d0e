"""Running a study from its settings to its output folder."""

import tomllib
from os import PathLike
from pathlib import Path

import pandas as pd

from lifecycle.report.document import Report
from lifecycle.report.folder import write_folder
from lifecycle.study.context import Run
from lifecycle.study.data import load_data
from lifecycle.study.schema import Study
from lifecycle.study.stages import stages


def run_study(
    study: str | PathLike[str],
    out: str | PathLike[str],
    *,
    data: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    """Run a study file, write its folder, and return its tables by name."""
    path = Path(study)
    settings = Study.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
    return run_settings(
        settings, path.parent, Path(out), data=data, workers=workers, scheduler=scheduler, progress=progress
    )


def run_settings(
    study: Study,
    folder: Path,
    out: Path,
    *,
    data: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    """Run a study that is already in memory. Its files are relative to `folder`."""
    report = Report(study.title, study.description, study.simulated, limits=list(study.caveats))
    run = Run(report, folder, Path(data) if data else None, study.seed, workers, scheduler, progress)
    run.checkpoints = out / ".checkpoints"
    load_data(study, run)
    for stage in stages(study):
        stage.check(stage.settings, run)
    for stage in stages(study):
        stage.execute(stage.settings, run)
    write_folder(report, {}, out)
    return report.tables()
