"""The command that fits the integrated population model."""

from pathlib import Path
from typing import Any

import click

from lifecycle.cli import options

_ERRORS = click.Choice(["ar1", "ma1", "independent"])
_FILES = ("escapement", "catch", "ages", "covariates")


def _lags(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, int]:
    try:
        pairs = {(name.strip(), int(lag)) for name, lag in (text.rsplit("=", 1) for text in given)}
    except ValueError:
        raise click.BadParameter("write a covariate and whole years, as in releases=2.") from None
    if len(dict(pairs)) < len(pairs):
        raise click.BadParameter("a covariate has two lags. Give it one; for both, copy its column.")
    return dict(sorted(pairs))


@click.command()
@click.option("--escapement", required=True, type=options.FILE, help="Columns year and escapement.")
@click.option("--catch", required=True, type=options.FILE, help="Columns year and catch.")
@click.option("--ages", required=True, type=options.FILE, help="Fish aged: columns year, age_3, age_4, ...")
@click.option("--covariates", type=options.FILE, help="Column year, and one for each covariate.")
@click.option(
    "--curve",
    type=click.Choice(["beverton-holt", "ricker", "linear"]),
    default="beverton-holt",
    show_default=True,
    help="The spawner-recruit curve; linear is density-independent.",
)
@click.option("--errors", type=_ERRORS, default="ar1", show_default=True, help="The process errors.")
@options.out
@click.option("--also-errors", type=_ERRORS, multiple=True, help="Refit with these errors too. Repeatable.")
@click.option("--compare", is_flag=True, help="Rank the three curves, with and without covariates, by LOO.")
@click.option(
    "--lag",
    "lags",
    metavar="NAME=YEARS",
    multiple=True,
    callback=_lags,
    help="Brood t takes this covariate from year t + YEARS. Repeatable.  [default: 0]",
)
@click.option("--catch-sd", type=float, help="SD of the error in ln catch.  [default: 0, exact]")
@click.option("--age-range", metavar="A-B", callback=options.age_span, help="[default: the ages with a column]")
@click.option("--max-catch-ratio", type=float, help="Most catch per largest escapement.  [default: 10]")
@options.years
@click.option("--drop-zeros", is_flag=True, help="Treat an escapement of 0 as missing, and list it.")
@options.sampling(warmup=500, draws=1500, target_accept=0.97, extensions=2)
@options.seed
@click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1252.")
@click.option("--delimiter", metavar="MARK", help="comma, semicolon, tab, space or one character.")
@click.option("--decimal", metavar="MARK", help="The decimal mark, . or , which settles 1,234.")
@click.option("--missing", metavar="CODE", multiple=True, help="A missing-value code. Repeatable.")
@click.option("--earliest-year", metavar="YEAR", type=int, help="Settles two-digit years.")
@click.option("--season-year", metavar="start|end", help="The year that a season such as 2003-04 stands for.")
@click.option("--age-notation", metavar="european|gilbert-rich", help="Settles age classes such as 3.2.")
@click.option(
    "--read",
    "by_file",
    nargs=2,
    multiple=True,
    metavar="FILE SETTING",
    type=(click.Choice(_FILES), str),
    help="Any reader's setting for one file, as in: --read catch columns=catch=sport+net. Repeatable.",
)
def ipm(out: Path, workers: int | None, seed: int, **given: Any) -> None:
    """Fit the Bayesian integrated population model to one stock.

    The options for reading apply to every file. For priors or forecasts, write a study file
    with an [ipm] table.
    """
    from lifecycle.study.pipeline import build_study, run_settings
    from lifecycle.study.stages.ipm import IpmSettings
    from lifecycle.support.progress import say

    given = {name: value for name, value in given.items() if value is not None}
    files = {name: given.pop(name) for name in _FILES if name in given}
    sampler = {name: given.pop(name) for name in options.SAMPLER if name in given}
    settings = {name: given.pop(name) for name in IpmSettings.model_fields if name in given}
    by_file = given.pop("by_file")
    if absent := [name for name, _ in by_file if name not in files]:
        raise click.BadParameter(f"there is no --{absent[0]} file.", param_hint="--read")
    reading = {name: options.read_options(given) | options.parse_reading(by_file, name) for name in files}
    settings |= {name: {"file": str(path.resolve()), **reading[name]} for name, path in files.items()}
    title = f"Integrated population model of {files['escapement'].name}"
    study = build_study({"title": title, "seed": seed, "ipm": settings | {"sampler": sampler}})
    tables = run_settings(study, Path(), out, workers=workers, progress=True)
    say(tables["posterior"].to_string(index=False, float_format="{:.5g}".format))
    say(f"{options.convergence(tables['ipm_diagnostics'].iloc[0])} Open {out / 'report.html'}")


COMMANDS: list[click.Command] = [ipm]
