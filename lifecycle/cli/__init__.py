"""The `lifecycle` command. Commands import the numerical libraries only when they run."""

import io
import sys
from typing import Any

import click

from lifecycle import __version__
from lifecycle.cli import curve, data, fits, ipm, studies, verify
from lifecycle.errors import InputError


class _Group(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a Windows code page may lack a character of the user's names
                stream.reconfigure(errors="backslashreplace")
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(str(error), err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)  # Click's own 1 would read as a miss of `verify` or `rerun`


@click.group(
    cls=_Group,
    commands=[command for module in (studies, data, fits, curve, ipm, verify) for command in module.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Salmon life-cycle models: dam passage, extra mortality, hatchery effects and projections."""
