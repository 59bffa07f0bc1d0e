"""The commands that prepare and check data."""

from pathlib import Path
from typing import Any

import click

from lifecycle.cli import options


@click.command()
@click.argument("returns", type=options.FILE)
@options.out
@click.option("--ages", metavar="A-B", callback=options.age_span, help="Count only these ages, as in 3-6.")
@click.option(
    "--age-data",
    type=click.Choice(["yearly", "fill", "mean"]),
    default="yearly",
    show_default=True,
    help="Each year's own ages, the stock's mean where a year has none, or the mean in every year.",
)
@options.reading
def broods(returns: Path, out: Path, ages: tuple[int, int] | None, age_data: str, **reading: Any) -> None:
    """Build a brood table from yearly spawners, harvest and ages."""
    from lifecycle.study.pipeline import build_study, run_settings
    from lifecycle.support.progress import say

    study = build_study(
        {
            "title": f"Brood table from {returns.name}",
            "returns": [{"file": returns.name, **options.read_options(reading)}],
            "reconstruction": {"ages": ages, "age_data": age_data},
        }
    )
    table = run_settings(study, returns.parent, out)["broods"]
    complete, written = table["recruits"].count(), out / "tables" / "broods.csv"
    say(f"{complete:,} complete and {len(table) - complete:,} incomplete broods are in {written}")


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Write a commented study, with simulated tables to replace by your own."""
    from lifecycle.study.starter import init_study
    from lifecycle.support.progress import say

    study = init_study(folder)
    say(f'Wrote {study} and its simulated tables. Try: lifecycle run "{study}" --out "{folder / "results"}"')


@click.command()
@click.argument("study", type=click.Path(path_type=Path))
@options.data
def check(study: Path, data: Path | None) -> None:
    """Validate a study and screen its data, without fitting. Exits with 2 if it cannot run."""

    from lifecycle.study.check import check_study

    result = check_study(study, data=data)
    click.echo(str(result), err=not result.ok)
    if not result.ok:
        raise click.exceptions.Exit(2)


COMMANDS: list[click.Command] = [init, check, broods]
