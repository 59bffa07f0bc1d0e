"""The one progress display, on standard error. A run names its steps, and long tasks within them count their work.

A terminal shows one line that is redrawn. A log file or a notebook gets a line for each step, and one now and then
from a task that is slow.
"""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

_LOG_SECONDS = 15.0  # between the lines of a task, where they cannot be redrawn
_BAR = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"

_open: ContextVar["ProgressDisplay | None"] = ContextVar("display", default=None)


def say(text: str) -> None:
    """Print a line above the display, escaping any character that the console's code page lacks."""
    tqdm.write(_encodable(text), file=sys.stderr)
    sys.stderr.flush()


def _encodable(text: str) -> str:
    encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


class Task:
    """Work that can be counted. Any thread may call `update`."""

    def __init__(self, display: "ProgressDisplay | None", label: str, total: int, unit: str) -> None:
        self._display, self.label, self.total, self.unit = display, label, total, unit
        self.done = 0

    def update(self, count: int = 1) -> None:
        if self._display is not None:
            self._display.advance(self, count)


class ProgressDisplay:
    def __init__(self, steps: int, shown: bool) -> None:
        self.steps, self._shown = steps, shown
        self._number, self._step = 0, ""
        self._task: Task | None = None
        self._lock, self._last_line = threading.Lock(), time.monotonic()
        self._bar = None
        if shown and sys.stderr.isatty():
            width, height = shutil.get_terminal_size()  # tqdm would show nothing in a terminal that states no size
            self._bar = tqdm(bar_format="{desc}", leave=False, ncols=width - 1, nrows=height, miniters=1)

    def step(self, name: str) -> None:
        self._number += 1
        self._step = f"[{self._number}/{self.steps}] {name}"
        if self._bar is not None:
            self._redraw()
        elif self._shown:
            self._log(self._step)

    @contextmanager
    def task(self, label: str, total: int, unit: str) -> Iterator[Task]:
        """A task within another is not shown, so the outer one keeps its count."""
        if not self._shown or self._task is not None:
            yield Task(None, label, total, unit)
            return
        self._task = Task(self, label, total, unit)
        self._redraw()
        try:
            yield self._task
            if self._bar is None and not self.steps:  # or nothing at all would be said of a quick task
                self._log(self._count(self._task))
        finally:
            self._task = None
            self._redraw()

    def advance(self, task: Task, count: int) -> None:
        with self._lock:
            task.done += count
            if self._bar is not None:
                self._bar.update(count)
            elif time.monotonic() - self._last_line >= _LOG_SECONDS:
                self._log(self._count(task))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _heading(self) -> str:
        return ": ".join(filter(None, [self._step, self._task.label if self._task else ""]))

    def _count(self, task: Task) -> str:
        return f"{self._heading()}, {task.done:,} of {task.total:,} {task.unit}".rstrip()

    def _log(self, line: str) -> None:
        self._last_line = time.monotonic()
        say(line)

    def _redraw(self) -> None:
        if self._bar is not None:
            self._bar.bar_format = _BAR if self._task else "{desc}"
            self._bar.set_description_str(_encodable(self._heading()), refresh=False)
            self._bar.reset(self._task.total if self._task else None)


@contextmanager
def display(steps: int = 0, *, shown: bool = True) -> Iterator[ProgressDisplay]:
    """Open the display for a run of so many steps. Every task until it closes reports into it."""
    opened = ProgressDisplay(steps, shown)
    token = _open.set(opened)
    try:
        yield opened
    finally:
        _open.reset(token)
        opened.close()


@contextmanager
def task(label: str, total: int, *, unit: str = "", shown: bool = False) -> Iterator[Task]:
    """Count some work in the run's display. Outside a run it has a display of its own, if `shown`."""
    if (outer := _open.get()) is not None:
        with outer.task(label, total, unit) as counted:
            yield counted
    else:
        with display(shown=shown) as own, own.task(label, total, unit) as counted:
            yield counted
