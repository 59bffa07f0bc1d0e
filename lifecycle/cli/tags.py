"""The commands for tagged fish."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from lifecycle.cli import options

_SHARED = ("years", "returns_through", "ocean_years", "percent", "interval_level")
_OF_TAGS = (*_SHARED, "d_periods", "d_covariate", "barge_survival", "inriver_survival_cv", "first_year", "lag")
_OF_SARS = (*_SHARED, "conditions", "acts_on", "gap", "drop_blanks", "checks")


def _spans(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[Any] | None:
    return [options.year_span(ctx, param, text) for text in texts] or None


_SHARED_OPTIONS = (
    options.years,
    click.option("--returns-through", type=int, metavar="YEAR", help="The last year in which adults were counted."),
    click.option("--ocean-years", default=3, show_default=True, help="Years at sea of the oldest adults."),
    click.option("--percent/--proportions", default=None, help="The unit of the SARs.  [default: proportions]"),
    click.option("--interval-level", type=float, help="The level of the SARs' intervals, such as 0.9."),
)


def _of_tagged_fish(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_SHARED_OPTIONS):
        command = option(command)
    return command


@click.command()
@click.argument("counts", type=options.FILE)
@_of_tagged_fish
@click.option(
    "--d-period",
    "d_periods",
    multiple=True,
    callback=_spans,
    metavar="A-B",
    help="Years with their own D. Repeatable.",
)
@click.option("--d-covariate", metavar="COL", help="A column on which ln D depends.")
@click.option("--barge-survival", default=0.98, show_default=True, help="Assumed survival on the barges.")
@click.option("--inriver-survival-cv", type=float, help="An assumed CV of V, where the table gives no SE.")
@click.option("--first-year", type=int, metavar="YEAR", help="The first row's migration year, if no column has it.")
@click.option("--lag", default=2, show_default=True, help="Years from brood to migration.")
@options.out
@options.reading
def tags(counts: Path, out: Path, **given: Any) -> None:
    """Estimate D and passage from tagged smolts and their adults."""
    from lifecycle.study.pipeline import build_study, run_settings
    from lifecycle.support.progress import say

    settings = {key: given.pop(key) for key in _OF_TAGS}
    source = {"file": str(counts), **settings, **options.read_options(given)}
    run_settings(build_study({"title": f"Tagged fish of {counts.name}", "tags": {counts.stem: source}}), Path(), out)
    say(f"Done. Open {out / 'report.html'}")


def _places(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]]:
    places: dict[str, list[str]] = {}
    for text in texts:
        condition, _, place = (part.strip() for part in text.partition("="))
        if not (condition and place):
            raise click.BadParameter(f"'{text}' is not in the form {param.metavar}.")
        places.setdefault(condition, []).append(place)
    return places


@click.command()
@click.argument("table", type=options.FILE)
@click.option("--condition", "conditions", multiple=True, metavar="COL", help="A column to fit against. Repeatable.")
@click.option(
    "--acts-on",
    multiple=True,
    callback=_places,
    metavar="COL=NAME",
    help="A condition acts only on this stock or river, beside a trend. Repeatable.",
)
@click.option("--gap", nargs=2, metavar="STOCK AGAINST", help="The two stocks whose gap the report opens with.")
@click.option("--drop-blanks", is_flag=True, help="Leave out, and list, rows with a blank condition.")
@click.option("--checks/--no-checks", default=True, help="Refit without each year and river, and with curves.")
@_of_tagged_fish
@options.out
@options.reading
def sars(table: Path, out: Path, **given: Any) -> None:
    """Fit the SARs of several stocks against their conditions."""
    from lifecycle.study.pipeline import build_study, run_settings
    from lifecycle.support.progress import say

    settings = {key: given.pop(key) for key in _OF_SARS}
    source = {"file": str(table), **settings, **options.read_options(given)}
    run_settings(build_study({"title": f"SARs of {table.name}", "sar_models": {table.stem: source}}), Path(), out)
    say(f"Done. Open {out / 'report.html'}")


COMMANDS: list[click.Command] = [tags, sars]
