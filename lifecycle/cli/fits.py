"""The commands that fit one model or make one test."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from lifecycle.cli import options

_PASSAGE = ("passage", "passage_sheet", "lag")


def _passage(required: bool) -> Callable[[Callable[..., None]], Callable[..., None]]:
    text = "A passage table. To rename or rescale its columns, use a study file."
    file = click.option("--passage", type=options.FILE, required=required, help=text)
    sheet = click.option("--passage-sheet", metavar="NAME", help="Its sheet, in a workbook.")
    lag = click.option("--lag", default=2, show_default=True, help="Years from brood to migration.")
    return lambda command: file(sheet(lag(command)))


def _dam_mortality(ctx: click.Context, param: click.Parameter, text: str | None) -> str | float | None:
    try:
        return text if text in (None, "estimate", "none") else float(str(text))
    except ValueError:
        raise click.BadParameter(f"'{text}' is not 'estimate', 'none' or a number.") from None


def _run(model: str, keys: tuple[str, ...], out: Path, given: dict[str, Any]) -> None:
    """`keys` name the model's own options among those `given`."""
    from lifecycle.support.progress import say
    from lifecycle.support.workers import run_pool

    with run_pool(None):
        from lifecycle.study.pipeline import build_study, run_settings

        run_settings(build_study(_study(model, keys, given)), Path(), out)
    say(f"Done. Open {out / 'report.html'}")


def _study(model: str, keys: tuple[str, ...], given: dict[str, Any]) -> dict[str, Any]:
    settings = {key: given.pop(key) for key in keys}
    broods, passage, sheet, lag = (given.pop(key) for key in ("broods", *_PASSAGE))
    seed, read = given.pop("seed", 1), options.read_options(given)
    study = {
        "title": f"{model.capitalize()} model of {broods.name}",
        "seed": seed,
        "broods": {"file": str(broods), **read},
        model: {model: settings},
    }
    if passage:
        shared = options.for_every_file(read)
        study["passage"] = {passage.stem: {"file": str(passage), "sheet": sheet, "lag": lag, **shared}}
    return study


@click.command()
@click.argument("broods", type=options.FILE)
@click.option("--mu-from", type=int, required=True, metavar="YEAR", help="First brood year with a mu of its own.")
@click.option("--shared-a", is_flag=True, help="Give all stocks one productivity a.")
@click.option(
    "--dam-mortality",
    callback=_dam_mortality,
    metavar="estimate|none|X",
    help="The mortality per dam. By default it is estimated if there is a dams column.",
)
@options.years
@options.drop_zeros
@_passage(required=False)
@options.seed
@options.out
@options.reading
def delta(out: Path, **given: Any) -> None:
    """Fit the Delta model to a brood table."""
    _run("delta", ("mu_from", "shared_a", "dam_mortality", "years", "drop_zeros"), out, given)


@click.command()
@click.argument("broods", type=options.FILE)
@_passage(required=True)
@click.option("--step-from", type=int, metavar="YEAR", help="Fit a step from this brood year on.")
@click.option("--releases", is_flag=True, help="Fit a term for the passage table's releases.")
@click.option("--climate/--no-climate", default=True, help="Fit the flow and drift terms (the default).")
@options.years
@options.drop_zeros
@options.out
@options.reading
def alpha(out: Path, **given: Any) -> None:
    """Fit the Alpha model to the upriver stocks of a brood table."""
    _run("alpha", ("step_from", "releases", "climate", "years", "drop_zeros"), out, given)


@click.command()
@click.argument("table", type=options.FILE)
@click.option("--x", required=True, metavar="COL", help="One column, such as releases.")
@click.option("--y", required=True, metavar="COL", help="The other column.")
@click.option("--year", metavar="COL", help="The column of years, if it is not brood_year or year.")
@options.years
@click.option("--detrend", is_flag=True, help="Remove a straight line in time from both. Recommended.")
@click.option("--difference", is_flag=True, help="Use changes between consecutive years.")
@click.option("--lag", default=0, help="Pair y with the x of this many years later.")
@click.option("--covariate", "covariates", multiple=True, metavar="COL", help="Adjust for a column; may be repeated.")
@click.option("--spearman", is_flag=True, help="Correlate ranks.")
@click.option("--log-x", is_flag=True, help="Take the logarithm of x.")
@click.option("--log-y", is_flag=True, help="Take the logarithm of y.")
@click.option("--drop-undefined", is_flag=True, help="Leave out, and name, years with no logarithm.")
@options.as_json
@options.reading
def correlate(table: Path, x: str, y: str, spearman: bool, as_json: bool, **given: Any) -> None:
    """Correlate two yearly series, allowing for autocorrelation."""
    from lifecycle.hypotheses import correlation
    from lifecycle.hypotheses.pairs import Pairing, series_spec
    from lifecycle.inputs.options import ReadOptions
    from lifecycle.inputs.table import load

    pairing = {key: given.pop(key) for key in Pairing.__annotations__}
    spec = series_spec([x, y, *pairing["covariates"]], pairing["year"])
    frame = load(table, ReadOptions(**options.read_options(given)), spec)
    result = correlation.correlate(frame, x, y, method="spearman" if spearman else "pearson", **pairing)
    for warning in (*frame.attrs.get("notes", ()), *result.warnings):
        click.echo(warning, err=True)
    if as_json:
        options.print_json(vars(result))
        return
    detrended = ", detrended" if pairing["detrend"] else ""
    click.echo(
        f"{y} against {x}, {result.first_year}-{result.last_year}{detrended}\n"
        f"r = {result.r:.3f} (95% interval {result.lower:.3f} to {result.upper:.3f})\n"
        f"p = {result.p:.3g} if the {result.n} years were independent\n"
        f"p = {result.p_adjusted:.3g} for their {result.n_effective:.1f} effective years (modified Chelton)"
    )


COMMANDS: list[click.Command] = [delta, alpha, correlate]
