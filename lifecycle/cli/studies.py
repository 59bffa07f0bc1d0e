"""The commands that run whole studies."""

from pathlib import Path

import click

from lifecycle.cli import options

DEMOS = ("path_hatchery", "demo_basin")

workers = click.option(
    "--workers", type=click.IntRange(min=1), help="Processes to share the work.  [default: every core]"
)


@click.command()
@click.argument("study", type=click.Path(path_type=Path))
@options.data
@options.out
@workers
@click.option("--scheduler", metavar="ADDRESS", help="Run the projections on this Dask scheduler.")
def run(study: Path, data: Path | None, out: Path, workers: int | None, scheduler: str | None) -> None:
    """Run a study and write its report, tables and figures.

    STUDY is a study file, its folder, or the name of a bundled study such as snake_hydrosystem.
    """
    from lifecycle.support.progress import say
    from lifecycle.support.workers import run_pool

    with run_pool(workers):
        from lifecycle.study.pipeline import run_study

        run_study(study, out, data=data, workers=workers, scheduler=scheduler, progress=True)
    say(f"Done. Open {out / 'report.html'}")


@click.command()
@click.argument("study", type=click.Path(path_type=Path))
@click.option("--data", required=True, type=click.Path(file_okay=False, path_type=Path), help="Folder for the files.")
@click.option(
    "--mirror", metavar="URL", help="Download from this copy of a data folder instead.  [default: $LIFECYCLE_MIRROR]"
)
def fetch(study: Path, data: Path, mirror: str | None) -> None:
    """Download the public files that a study needs, with their credits and terms.

    STUDY is a study file, its folder, or the name of a bundled study such as snake_hydrosystem. No file is replaced.
    """
    from lifecycle.study.fetch import fetch_study
    from lifecycle.study.messages import plain_warnings
    from lifecycle.support.progress import say

    with plain_warnings():
        files = fetch_study(study, data, mirror=mirror)
    if files.empty:
        say("This study names no public files, so there is nothing to fetch.")
        return
    new = files["downloaded"].sum()
    say(f"Downloaded {new}, and already had {len(files) - new}. Each has the hash of the published file. Next:")
    say(f'    lifecycle run "{study}"' + (f' --data "{data}"' if data.is_dir() else "") + " --out results")


@click.command()
@options.out
@workers
def demo(out: Path, workers: int | None) -> None:
    """Run the bundled studies: a published table and a simulated basin."""
    from lifecycle.support.progress import say
    from lifecycle.support.workers import run_pool

    with run_pool(workers):
        from lifecycle.inputs.bundled import bundled
        from lifecycle.report.folder import output_folder
        from lifecycle.study.pipeline import run_study

        for name in DEMOS:
            with output_folder(out / name):
                pass  # a conflict in the second folder is refused before the first is replaced
        for name in DEMOS:
            say(f"Study {name}")
            run_study(bundled("analyses", name, "study.toml"), out / name, workers=workers, progress=True)
    say("Done. Open " + " and ".join(str(out / name / "report.html") for name in DEMOS))


@click.command()
@click.argument("manifest", type=click.Path(exists=True, path_type=Path))
@options.data
@options.out
@workers
def rerun(manifest: Path, data: Path | None, out: Path, workers: int | None) -> None:
    """Repeat a run from its manifest.json and compare the tables.

    Exits with 0 if they match, 1 if they differ, and 2 if an input has changed or is missing.
    """
    from lifecycle.study.rerun import rerun_study
    from lifecycle.support.progress import say

    result = rerun_study(manifest, out, data=data, workers=workers, progress=True)
    say(str(result))
    if not result.matches:
        raise click.exceptions.Exit(1)


COMMANDS: list[click.Command] = [run, fetch, demo, rerun]
