"""Options and output that several commands share."""

import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def year_span(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{4})\s*[-–:]\s*(\d{4})\s*", text)
    if not match or int(match[1]) > int(match[2]):
        raise click.BadParameter(f"'{text}' is not a span of years. Write it as in 1975-1990.")
    return int(match[1]), int(match[2])


def age_span(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[int, int] | None:
    match = re.fullmatch(r"\s*(\d{1,2})\s*[-–:]\s*(\d{1,2})\s*", text or "")
    if text is not None and not match:
        raise click.BadParameter(f"'{text}' is not a span of ages. Write it as in 3-6.")
    return (int(match[1]), int(match[2])) if match else None


def _data_folder(ctx: click.Context, param: click.Parameter, folder: Path | None) -> Path | None:
    if folder is not None and not folder.is_dir():
        remedy = f'Correct the name, or fill it with a study\'s public files: lifecycle fetch STUDY --data "{folder}"'
        raise click.BadParameter(f"The folder '{folder}' does not exist. {remedy}")
    return folder


years = click.option("--years", metavar="A-B", callback=year_span, help="Use only these years, as in 1975-1990.")
out = click.option(
    "--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="Folder for the results."
)
data = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    callback=_data_folder,
    help="Folder with the input files that are not beside the study.",
)
seed = click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True, help="Random seed.")
drop_zeros = click.option("--drop-zeros", is_flag=True, help="Leave out, and list, rows with 0 spawners or 0 recruits.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


SAMPLER = ("chains", "warmup", "draws", "target_accept", "extensions")


def sampling(
    warmup: int, draws: int, target_accept: float, extensions: int
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the `SAMPLER` options and --workers. The arguments are the model's defaults, for the help."""
    listed = [
        click.option("--chains", type=int, help="[default: 4]"),
        click.option("--warmup", type=int, help=f"Warm-up iterations of each chain.  [default: {warmup}]"),
        click.option("--draws", type=int, help=f"Draws kept from each chain.  [default: {draws}]"),
        click.option("--target-accept", type=float, help=f"Higher takes smaller steps.  [default: {target_accept}]"),
        click.option(
            "--extensions", type=int, help=f"Further rounds if the diagnostics fail.  [default: {extensions}]"
        ),
        click.option("--workers", type=click.IntRange(min=1), help="Chains run at once.  [default: every core]"),
    ]

    def add(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(listed):
            command = option(command)
        return command

    return add


def convergence(worst: Any) -> str:
    """The verdict on a Bayesian fit, from its row of diagnostics."""
    verdict = "Converged" if worst["converged"] else "NOT CONVERGED, so do not quote these estimates"
    return (
        f"{verdict}: largest R-hat {worst['rhat']:.3f}, smallest ESS {worst['ess']:.0f}, "
        f"{worst['divergences']} divergences."
    )


def _pairs(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    """NAME=VALUE options as a mapping. A filter that is given twice keeps both values."""
    pairs: dict[str, Any] = {}
    several = param.name in ("filter", "exclude")  # these may also ask for a blank
    for text in given:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign and (value or several)):
            raise click.BadParameter(f"'{text}' is not in the form {param.metavar}.")
        if not several and pairs.get(name, value) != value:
            adding = f" To add the columns, write {name}={pairs[name]}+{value}." if param.name == "columns" else ""
            raise click.BadParameter(f"{name} is given twice, as {pairs[name]} and as {value}. Keep one.{adding}")
        pairs[name] = [*pairs.get(name, []), value] if several else value
    return pairs


def _conditions(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> tuple[dict[str, Any], ...]:
    """Each option is one condition, which may name several columns: stock=Alder,year=1995."""
    return tuple(_pairs(ctx, param, tuple(re.split(r",(?=[^,=]+=)", text))) for text in given)


_PAIRS: dict[str, Any] = {"multiple": True, "callback": _pairs}
_READING: dict[str, tuple[str, str, dict[str, Any]]] = {
    "format": ("NAME", "A published layout, such as noaa-populations.  [default: table]", {}),
    "sheet": ("NAME", "The sheet of a workbook, or the object of an R file.", {}),
    "encoding": ("NAME", "The text encoding, such as cp1252.", {}),
    "delimiter": ("MARK", "comma, semicolon, tab, space or one character.", {}),
    "decimal": ("MARK", "The decimal mark, . or , which settles 1,234.", {}),
    "header": ("LINE", "The line that holds the column names.", {"type": int}),
    "cells": ("RANGE", "The cells that hold the table and its header, as in B3:F40.", {}),
    "missing": ("CODE", "A missing-value code, such as -99. Repeatable.", {"multiple": True}),
    "earliest-year": ("YEAR", "Settles two-digit years: with 1950, 03 is 2003.", {"type": int}),
    "season-year": ("start|end", "The year that a season such as 2003-04 stands for.", {}),
    "age-notation": ("european|gilbert-rich", "Settles age classes such as 3.2.", {}),
    "blank-is-zero": ("", "A blank age, or a blank among added columns, is no fish.", {"is_flag": True}),
    "female-fraction": ("SHARE", "Only females were counted: their share of spawners, or its column.", {}),
    "columns": ("NAME=HEADER", "Read our column from another header, or from A+B added up. Repeatable.", _PAIRS),
    "ignore": ("HEADER", "Leave a column unread. Repeatable.", {"multiple": True}),
    "filter": ("COLUMN=VALUE", "Keep only these rows. Repeatable.", _PAIRS),
    "exclude": (
        "COLUMN=VALUE",
        "Leave out rows, as in year=1995 or stock=Alder,year=1995. Repeatable.",
        {"multiple": True, "callback": _conditions},
    ),
    "scale": ("COLUMN=FACTOR", "Multiply a column. Repeatable.", _PAIRS),
    "set": ("COLUMN=VALUE", "Give every row one value. Repeatable.", _PAIRS),
    "wide": ("COLUMN", "What the cells hold, in a table with a column per stock or year.", {}),
    "names": ("OLD=NEW", "Rename a stock, or join two spellings. Repeatable.", _PAIRS),
    "downriver": ("STOCK", "A reference stock; the others are upriver. Repeatable.", {"multiple": True}),
}


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of the table reader; the command takes them as `**reading`."""
    for name, (metavar, text, more) in reversed(_READING.items()):
        command = click.option(f"--{name}", metavar=metavar, help=text, **more)(command)
    return command


def read_options(given: dict[str, Any]) -> dict[str, Any]:
    """The values of the `reading` options, checked, as keyword arguments of `ReadOptions`."""
    from lifecycle.inputs.options import ReadOptions
    from lifecycle.support.problems import validated

    chosen = {name: value for name, value in given.items() if value is not False and value not in (None, (), {})}
    return validated(ReadOptions, chosen).model_dump(mode="json", exclude_unset=True)


def for_every_file(read: dict[str, Any]) -> dict[str, Any]:
    """A sheet or a column mapping belongs to one table; how the analyst's computer saves files does not."""
    return {key: read[key] for key in ("encoding", "decimal", "missing", "earliest_year", "season_year") if key in read}


def parse_reading(given: tuple[tuple[str, str], ...], file: str) -> dict[str, Any]:
    """One file's settings, from pairs of a file and a `reading` option without its dashes."""
    command = click.command()(reading(lambda **values: None))
    arguments = [f"--{text.lstrip('-')}" for name, text in given if name == file]
    return read_options(command.make_context("--read", arguments).params)


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON: an undefined number is null."""

    def defined(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: defined(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [defined(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    click.echo(json.dumps(defined(result), allow_nan=False))
