"""Options and output that several commands share."""

import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def _span(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{4})\s*[-–:]\s*(\d{4})\s*", text)
    if not match or int(match[1]) > int(match[2]):
        raise click.BadParameter(f"'{text}' is not a span of years. Write it as in 1975-1990.")
    return int(match[1]), int(match[2])


years = click.option("--years", metavar="A-B", callback=_span, help="Use only these years, as in 1975-1990.")
out = click.option(
    "--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="Folder for the results."
)
data = click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Folder with the input files that are not beside the study.",
)
seed = click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True, help="Random seed.")
drop_zeros = click.option(
    "--drop-zeros", is_flag=True, help="Leave out, and list, rows with 0 spawners or 0 recruits."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of the table reader; the command takes them as `**reading`."""
    for name in ("sheet", "encoding", "delimiter", "decimal"):
        command = click.option(f"--{name}")(command)
    return command


def read_options(given: dict[str, Any]) -> dict[str, Any]:
    """The values of the `reading` options, as keyword arguments of `ReadOptions`."""
    return {name: value for name, value in given.items() if value is not None}


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON: an undefined number is null."""

    def defined(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: defined(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [defined(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    click.echo(json.dumps(defined(result), allow_nan=False))
