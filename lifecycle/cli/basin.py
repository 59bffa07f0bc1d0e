"""The command that fits the basin model."""

from pathlib import Path
from typing import Any

import click

from lifecycle.cli import options

_MODEL = ("curve", "years", "success", "age_sample_size")


def _success(ctx: click.Context, param: click.Parameter, text: str) -> str | float:
    try:
        return text if text == "estimate" else float(text)
    except ValueError:
        raise click.BadParameter(f"'{text}' is not 'estimate' or a number.") from None


@click.command()
@click.argument("returns", type=options.FILE)
@click.option(
    "--curve",
    type=click.Choice(["beverton-holt", "ricker"]),
    default="beverton-holt",
    show_default=True,
    help="The spawner-recruit curve.",
)
@options.years
@click.option("--covariates", type=options.FILE, help="Column brood_year, and one for each covariate of mu.")
@click.option(
    "--success",
    default="1",
    show_default=True,
    callback=_success,
    metavar="estimate|X",
    help="What a hatchery-origin spawner is worth, where a wild one is 1.",
)
@click.option("--age-sample-size", type=float, help="The fish behind each year's ages, where they are proportions.")
@options.sampling(draws=2500, target_accept=0.9, extensions=1)
@options.seed
@options.out
@options.reading
def basin(returns: Path, covariates: Path | None, out: Path, workers: int | None, seed: int, **given: Any) -> None:
    """Fit the Bayesian basin model to the yearly returns of all stocks.

    For priors, passage or borrowed ages, write a study file with a [basin] table.
    """
    from lifecycle.study.messages import say
    from lifecycle.study.pipeline import build_study, run_settings

    settings = {name: given.pop(name) for name in _MODEL}
    settings["sampler"] = {name: value for name in options.SAMPLER if (value := given.pop(name)) is not None}
    read = options.read_options(given)
    if covariates:
        settings["covariates"] = {"file": str(covariates), **options.for_every_file(read)}
    study = {"title": f"Basin model of {returns.name}", "seed": seed, "returns": [{"file": str(returns), **read}]}
    tables = run_settings(build_study(study | {"basin": settings}), Path(), out, workers=workers, progress=True)
    say(f"{options.convergence(tables['basin_diagnostics'].iloc[0])} Open {out / 'report.html'}")


COMMANDS: list[click.Command] = [basin]
