"""The command for tagged fish."""

from pathlib import Path
from typing import Any

import click

from lifecycle.cli import options

_OWN = (
    "years",
    "returns_through",
    "ocean_years",
    "d_periods",
    "d_covariate",
    "barge_survival",
    "inriver_survival_cv",
    "percent",
    "interval_level",
    "first_year",
    "lag",
)


def _spans(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[Any] | None:
    return [options.year_span(ctx, param, text) for text in texts] or None


@click.command()
@click.argument("counts", type=options.FILE)
@options.years
@click.option("--returns-through", type=int, metavar="YEAR", help="The last year in which adults were counted.")
@click.option("--ocean-years", default=3, show_default=True, help="Years at sea of the oldest adults.")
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
@click.option("--percent", is_flag=True, help="The SARs are percentages.")
@click.option("--interval-level", type=float, help="The level of the SARs' intervals, such as 0.9.")
@click.option("--first-year", type=int, metavar="YEAR", help="The first row's migration year, if no column has it.")
@click.option("--lag", default=2, show_default=True, help="Years from brood to migration.")
@options.out
@options.reading
def tags(counts: Path, out: Path, **given: Any) -> None:
    """Estimate D and passage from tagged smolts and their adults."""
    from lifecycle.study.pipeline import build_study, run_settings
    from lifecycle.support.progress import say

    settings = {key: given.pop(key) for key in _OWN}
    source = {"file": str(counts), **settings, **options.read_options(given)}
    run_settings(build_study({"title": f"Tagged fish of {counts.name}", "tags": {counts.stem: source}}), Path(), out)
    say(f"Done. Open {out / 'report.html'}")


COMMANDS: list[click.Command] = [tags]
