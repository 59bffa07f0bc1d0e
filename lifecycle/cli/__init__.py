"""The `lifecycle` command. Commands import the numerical libraries only when they run."""

import errno
import gc
import io
import os
import sys
import threading
from typing import Any

import click

from lifecycle import __version__
from lifecycle.cli import basin, curve, data, fits, ipm, studies, tags, verify
from lifecycle.errors import InputError

_INTERRUPTED = 130
_OUT_OF_MEMORY = (
    "There is not enough memory for this run. Ask for fewer replicates, draws, years or stocks, run fewer "
    "processes (--workers 1), or use a machine with more memory."
)
# How JAX, the threads of a worker pool and the loading of a library say so.
_SAYS_OUT_OF_MEMORY = ("RESOURCE_EXHAUSTED", "can't start new thread", "failed to map segment", "paging file is too")


def _out_of_memory(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, is a lack of memory."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    worded = isinstance(error, RuntimeError | ImportError) and any(words in str(error) for words in _SAYS_OUT_OF_MEMORY)
    return worded or _out_of_memory(error.__cause__)


def _free_locks() -> None:
    """The workers' locks would otherwise be reported as leaked. The threads that fed their queues hold them last."""
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(timeout=1)
    gc.collect()


class _Group(click.Group):
    def __call__(self, *args: Any, **options: Any) -> Any:
        """As the program itself, end at once after Ctrl-C. All is tidy by then, but XLA may still be compiling."""
        try:
            return super().__call__(*args, **options)
        except SystemExit as end:
            if end.code != _INTERRUPTED or "jax" not in sys.modules or args or options:
                raise
        _free_locks()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(_INTERRUPTED)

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
            ctx.exit(_INTERRUPTED)  # Click's own 1 would read as a miss of `verify` or `rerun`
        except Exception as error:
            if not _out_of_memory(error):
                raise
            click.echo(_OUT_OF_MEMORY, err=True)
            ctx.exit(2)


@click.group(
    cls=_Group,
    commands=[
        command for module in (studies, data, fits, tags, curve, ipm, basin, verify) for command in module.COMMANDS
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Salmon life-cycle models: dam passage, extra mortality, hatchery effects and projections."""
