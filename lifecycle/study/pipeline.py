"""Running a study from its settings to its output folder."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from lifecycle.errors import caution
from lifecycle.inputs.study_file import read_study_file
from lifecycle.projection.running.cluster import connect
from lifecycle.report.document import Bullets, Part, Report
from lifecycle.report.folder import output_folder
from lifecycle.report.pictures import finish_drawing, start_drawing
from lifecycle.report.sections.opening.pooled import add_pooled_answers
from lifecycle.report.sections.provenance import add_provenance
from lifecycle.study.data import load_data
from lifecycle.study.files import check_fetched, study_file
from lifecycle.study.messages import plain_warnings
from lifecycle.study.record import RecordedRun, manifest_of, without_folders
from lifecycle.study.saved.kept import kept_fits
from lifecycle.study.settings.caveats import add_caveats
from lifecycle.study.settings.schema import Study
from lifecycle.study.settings.versions import VERSION, up_to_date
from lifecycle.study.stages.order import stages
from lifecycle.support import limits
from lifecycle.support.problems import validated
from lifecycle.support.progress import display
from lifecycle.support.workers import run_pool

MAX_WORKERS = 1024


def load_study(path: str | PathLike[str]) -> Study:
    """Read a study file, or raise an InputError that lists every problem in its settings."""
    path = study_file(path)
    file = read_study_file(path)
    return validated(Study, up_to_date(file.settings, path.name), path.name, file.lines)


def build_study(settings: Mapping[str, Any]) -> Study:
    """A study from the keys of a study file; `version` may be left out. Bad settings raise InputError."""
    return validated(Study, up_to_date({"version": VERSION, **settings}, "The study"))


def run_study(
    study: str | PathLike[str],
    out: str | PathLike[str],
    *,
    data: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    r"""Run a study file, write its folder, and return its tables by name.

    Parameters
    ----------
    study : path or str
        The study file, its folder, or the name of a bundled study such as "snake_hydrosystem".
    out : path
        The folder for the report, tables, figures and manifest.
    data : path, optional
        A second folder to look for the input files in, such as one that `fetch_study` has filled.
    workers : int, optional
        Processes for the figures, robustness checks and simulations; by default, every core.
    scheduler : str, optional
        The address of a Dask scheduler for the projections.
    progress : bool
        Say on standard error what is running.

    Returns
    -------
    dict of DataFrame
        Each table of the report, by the name of its CSV file.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from pathlib import Path
    >>> lc.simulate_basin(seed=1).broods.to_csv("broods.csv", index=False)
    >>> _ = Path("study.toml").write_text('version = 3\ntitle = "Example"\n[broods]\nfile = "broods.csv"')
    >>> "broods" in lc.run_study("study.toml", "results")
    True
    """
    path = study_file(study)
    with plain_warnings():
        settings = load_study(path)
    check_fetched(settings, study, data)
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
    paths: Mapping[str, Path] | None = None,
) -> dict[str, pd.DataFrame]:
    """Run a study that is in memory. Its files are relative to `folder`, unless `paths` places them."""
    if workers is not None:
        workers = limits.check_count("workers", workers, most=MAX_WORKERS)
    study, absolute = without_folders(study)
    report = Report(study.title, study.description, study.simulated)
    add_caveats(report, study.caveats)
    run = RecordedRun(report, folder, Path(data) if data else None, study.seed, workers, scheduler, progress)
    run.paths.update({**absolute, **(paths or {})})

    analyses = list(stages(study))
    with (
        output_folder(out) as results,
        kept_fits(results.fits) as kept,
        plain_warnings() as warned,
        run_pool(workers),
        display(len(analyses) + 2, shown=progress) as steps,
    ):
        steps.step("Reading and checking the data")
        run.checkpoints = results.checkpoints
        load_data(study, run)
        for stage in analyses:
            stage.check(stage.settings, run)
        results.check(run.paths.values())
        if scheduler is not None:
            _try_scheduler(scheduler, study)
        for stage in analyses:
            steps.step(f"Running {stage.title}")
            start_drawing(report)
            stage.execute(stage.settings, run)
            kept.say_reused()

        steps.step("Writing the report")
        add_pooled_answers(report)
        finish_drawing(report)
        _add_notes(report, run.reader_notes, warned)
        manifest = manifest_of(study, run, out)
        add_provenance(report, manifest, study.model_dump(mode="json", by_alias=True, exclude_defaults=True))
        return results.write(report, manifest, run.paths.values())


def _try_scheduler(address: str, study: Study) -> None:
    """A wrong address should not wait until the fits and tests have run."""
    if study.projection:
        connect(address).close()
    else:
        caution("The scheduler is not used, as only [projection] runs on it and the study has none. Leave it out.")


def _add_notes(report: Report, reader_notes: list[str], warned: list[str]) -> None:
    if reader_notes:
        report.add_appendix(Part.DATA, "How the files were read", Bullets(tuple(dict.fromkeys(reader_notes))))
    said = [*report.limits, *reader_notes, *(finding.text for finding in report.findings)]
    said += [text for section in report.sections for text in section.texts()]
    if unsaid := tuple(warning for warning in warned if not any(warning in text for text in said)):
        report.add(Part.LIMITS, "Warnings from this run", Bullets(unsaid))
