"""`lifecycle curve`: one stock's curve from a plain file."""

from __future__ import annotations

import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifecycle.cli import options

if TYPE_CHECKING:
    from lifecycle.models.curves import CurveFit


def _lagged(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, int]:
    lags = {}
    for text in given:
        match = re.fullmatch(r"(.+):\s*([+-]?\d+)", text)
        name, lag = (match[1], int(match[2])) if match else (text, 0)
        if name in lags:
            raise click.BadParameter(f"{name} is given twice. For a second lag, copy its column.")
        lags[name] = lag
    return lags


class _CurveChoice(click.Choice):
    """Looks the curves up only when asked, so that other commands start without loading them."""

    def __init__(self) -> None:
        self.case_sensitive = True

    @cached_property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        from lifecycle.models.curves.forms import CURVES

        return tuple(CURVES)


def _choice(name: str, *choices: str, help: str) -> Any:
    return click.option(name, type=click.Choice(choices), default=choices[0], show_default=True, help=help)


@click.command()
@click.argument("table", type=options.FILE)
@click.option("--model", type=_CurveChoice(), default="ricker", show_default=True, help="The curve.")
@click.option("--spawners", metavar="COL", help="The column of spawners, if it has another name.")
@click.option("--recruits", metavar="COL", help="The column of recruits, if it has another name.")
@click.option("--stock", metavar="NAME", help="Which stock, if the table holds several.")
@click.option("--survival", type=float, metavar="SHARE", help="The share of smolts, fry or eggs that become adults.")
@options.years
@click.option(
    "--covariate",
    "lags",
    metavar="COL[:LAG]",
    multiple=True,
    callback=_lagged,
    help="A covariate column; brood t takes year t + LAG. Repeatable.",
)
@_choice("--errors", "lognormal", "additive", help="How recruits scatter around the curve.")
@_choice("--process", "independent", "ar1", "random-walk", help="How one year is related to the next.")
@_choice("--basis", "median", "mean", help="The recruitment behind the reference points.")
@options.drop_zeros
@options.seed
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw the fit in this PNG file.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Write a report in this folder.")
@options.as_json
@options.reading
def curve(table: Path, plot: Path | None, out: Path | None, as_json: bool, seed: int, **given: Any) -> None:
    """Fit a stock-recruit curve to a table of spawners and recruits, and give its reference points."""
    from lifecycle.models.curves.selection import fit_candidate
    from lifecycle.report.document import Report
    from lifecycle.study.context import Run
    from lifecycle.study.messages import plain_warnings
    from lifecycle.study.pipeline import build_study, run_settings
    from lifecycle.study.stages.curves_inputs import read_inputs
    from lifecycle.support.progress import say

    curves = {"analysis": [_analysis(table, given)]}
    study = build_study({"title": f"Stock-recruit curve for {table.name}", "seed": seed, "curves": curves})
    assert study.curves
    analysis, run = study.curves.analysis[0], Run(Report(study.title), table.parent, seed=seed)
    with plain_warnings() as about_the_table:
        inputs = read_inputs(analysis, run)
        fit = fit_candidate(inputs.candidates[0], inputs.data)
    seed = run.seed_for("curves", analysis.name)  # the report's, so that both give the same intervals
    if out:
        run_settings(study, table.parent, out)
    if plot:
        from lifecycle.plots import canvas, curves as figures
        from lifecycle.report.picture import write_picture

        write_picture(canvas.labelled(figures.curve_figure(fit, seed=seed), fit.simulated), plot)
    for note in run.reader_notes:
        say(note)
    result = _as_json(fit, analysis.basis, seed)
    result["warnings"] = [*about_the_table, *fit.warnings]
    if analysis.data and isinstance(share := analysis.data.female_fraction, float):
        result["s_msy_females"] = result["s_msy"] * share
    if as_json:
        options.print_json(result)
        return
    click.echo(fit.summary(basis=analysis.basis, seed=seed))
    if result.get("s_msy_females", 0) > 0:
        click.echo(f"Spawners count both sexes. S_MSY is {result['s_msy_females']:,.5g} females.")


def _analysis(table: Path, given: dict[str, Any]) -> dict[str, Any]:
    """The options as a [[curves.analysis]]. What is left of `given` belongs to the reader."""
    keys = {"model": "models", "process": "processes"}
    own = ("model", "errors", "process", "stock", "years", "basis", "drop_zeros", "survival")
    analysis = {keys.get(name, name): given.pop(name) for name in own}
    lags = given.pop("lags")
    named = {role: column for role in ("spawners", "recruits") if (column := given.pop(role))}
    if twice := [role for role in named if given["columns"].get(role, named[role]) != named[role]]:
        raise click.UsageError(f"{twice[0]} is given twice, with --{twice[0]} and with --columns. Keep one.")
    given["columns"] = given["columns"] | named
    return analysis | {
        "data": {"file": table.name, **options.read_options(given)},
        "covariates": list(lags),
        "lags": {name: lag for name, lag in lags.items() if lag},
        "every_subset": False,
    }


def _as_json(fit: CurveFit, basis: str, seed: int) -> dict[str, Any]:
    points = fit.reference_points(basis=basis, seed=seed)
    return {
        **{name: getattr(fit.candidate, name) for name in ("model", "errors", "process")},
        "basis": basis,
        "recruits": fit.stage.name,
        "survival": fit.stage.survival,
        **{name: getattr(fit, name) for name in ("stock", "n", "equation", "alpha", "beta", "sigma")},
        **points["estimate"].to_dict(),
        **{name: getattr(fit, name) for name in ("aic", "aicc", "bic")},
        "terms": fit.tidy().drop(columns="period").to_dict("records"),
        "reference_points": points.reset_index().to_dict("records"),
        "excluded": fit.excluded.to_dict("records"),
    }


COMMANDS: list[click.Command] = [curve]
