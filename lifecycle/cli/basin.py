"""The command that fits the basin model."""

from pathlib import Path
from typing import Any

import click

from lifecycle.cli import options

_SETTINGS = (
    *("curve", "also_curve", "errors", "juvenile_totals", "years", "success", "age_sample_size", "oldest_age"),
    *("acts_on", "baseline", "shared_capacity", "areas", "refits"),
)
_CURVES = click.Choice(["beverton-holt", "ricker"])


def _success(ctx: click.Context, param: click.Parameter, text: str) -> str | float:
    try:
        return text if text == "estimate" else float(text)
    except ValueError:
        raise click.BadParameter(f"'{text}' is not 'estimate' or a number.") from None


def _pairs(param: click.Parameter, given: tuple[str, ...]) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in given:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise click.BadParameter(f"'{text}' is not in the form {param.metavar}.")
        pairs.setdefault(name, []).append(value)
    return pairs


def _targets(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str | list[str]]:
    return {name: named[0] if named in (["mu"], ["year"]) else named for name, named in _pairs(param, given).items()}


def _areas(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, float] | None:
    try:
        return {stock: float(area) for stock, (area,) in _pairs(param, given).items()} or None
    except ValueError:
        raise click.BadParameter("Give each stock one area, as a number.") from None


@click.command()
@click.argument("returns", type=options.FILE)
@click.option(
    "--curve",
    type=_CURVES,
    default="beverton-holt",
    show_default=True,
    help="The spawner-recruit curve.",
)
@click.option("--also-curve", type=_CURVES, help="Fit the other curve too, and score both on broods left out.")
@click.option(
    "--errors",
    type=click.Choice(["by-stock", "pooled"]),
    default="by-stock",
    show_default=True,
    help="Count error by stock and size, with autocorrelated process errors; or one SD of each, and independent.",
)
@options.years
@click.option("--juveniles", type=options.FILE, help="Parr or smolts: columns stock, brood_year and juveniles.")
@click.option(
    "--juvenile-total",
    "juvenile_totals",
    multiple=True,
    metavar="STOCK",
    help="A stock whose juveniles are whole numbers and no index, for its survival to adults. Repeat it for several.",
)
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
@click.option("--oldest-age", type=int, help="Count older fish as of this age.")
@click.option(
    "--acts-on",
    multiple=True,
    callback=_targets,
    metavar="NAME=TARGET",
    help="What a covariate acts on: mu, year, or a stock. Repeat it for several stocks.",
)
@click.option("--baseline", metavar="A-B", callback=options.year_span, help="The brood years in which mu averages 0.")
@click.option("--shared-capacity", is_flag=True, help="Assume one mean capacity for all regions.")
@click.option(
    "--area", "areas", multiple=True, callback=_areas, metavar="STOCK=X", help="Habitat area, for each stock."
)
@click.option("--refits", is_flag=True, help="Refit under the other assumption, and without each downriver stock.")
@click.option("--saved", type=options.FILE, multiple=True, help="Read this fit in place of sampling.")
@click.option(
    "--hindcast",
    type=int,
    multiple=True,
    metavar="YEAR",
    help="Refit to the data up to this year, and score the next ten. Repeat it for several cut-offs.",
)
@options.sampling(warmup=200, draws=2000, target_accept=0.85, extensions=1)
@options.seed
@options.out
@options.reading
def basin(returns: Path, out: Path, workers: int | None, seed: int, **given: Any) -> None:
    """Fit the Bayesian basin model to the yearly returns of all stocks.

    For priors, passage or borrowed ages, write a study file with a [basin] table.
    """
    from lifecycle.study.pipeline import build_study, run_settings
    from lifecycle.support.progress import say

    settings: dict[str, Any] = {name: given.pop(name) for name in _SETTINGS}
    settings["saved"] = [str(path) for path in given.pop("saved")]
    settings["sampler"] = {name: value for name in options.SAMPLER if (value := given.pop(name)) is not None}
    tests = {"basin": {"cut_offs": years, "sampler": settings["sampler"]}} if (years := given.pop("hindcast")) else {}
    files = {name: given.pop(name) for name in ("covariates", "juveniles")}
    read = options.read_options(given)
    settings |= {name: {"file": str(path), **options.for_every_file(read)} for name, path in files.items() if path}
    study = {"title": f"Basin model of {returns.name}", "seed": seed, "returns": [{"file": str(returns), **read}]}
    study |= {"basin": settings, "rolling_hindcasts": tests}
    tables = run_settings(build_study(study), Path(), out, workers=workers, progress=True)
    say(f"{options.convergence(tables['basin_diagnostics'].iloc[0])} Open {out / 'report.html'}")


COMMANDS: list[click.Command] = [basin]
