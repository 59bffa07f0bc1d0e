"""Running scenarios in this process, or on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from types import ModuleType
from typing import Any

from lifecycle.errors import InputError
from lifecycle.projection.scenario import Arrays, Basis, Evaluator, Scenario

Job = tuple[Any, Scenario]  # the first item comes back with the result
Done = tuple[Any, Arrays]

MOST_WORKERS = 61  # the limit of a process pool on Windows

_evaluator = Evaluator()


def evaluate(basis: Basis, scenario: Scenario) -> Arrays:
    """What a worker process runs."""
    return _evaluator(basis, scenario)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_here(bases: dict[str, Basis], jobs: Iterable[Job]) -> Iterator[Done]:
    evaluator = Evaluator()
    for tag, scenario in jobs:
        yield tag, evaluator(bases[scenario.basis], scenario)


def run_on_cores(bases: dict[str, Basis], jobs: Iterable[Job], workers: int) -> Iterator[Done]:
    workers = min(workers, MOST_WORKERS)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_follow_parent)

    def submit(scenario: Scenario) -> Any:
        with _without_main_script():
            return pool.submit(evaluate, bases[scenario.basis], scenario)

    try:
        yield from keep_busy(jobs, submit, lambda sent: wait(sent, None, FIRST_COMPLETED).done, lambda: 2 * workers)
    except BrokenProcessPool:
        raise InputError(
            "A worker process stopped, perhaps for lack of memory. Run again with fewer workers or replicates."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def keep_busy(
    jobs: Iterable[Job],
    submit: Callable[[Scenario], Any],
    finished: Callable[[list[Any]], Iterable[Any]],
    room: Callable[[], int],
) -> Iterator[Done]:
    """Keep only a few scenarios in flight, so that memory does not grow with the grid."""
    waiting = iter(jobs)
    sent: dict[Any, Any] = {}
    while True:
        for tag, scenario in islice(waiting, max(room() - len(sent), 0)):
            sent[submit(scenario)] = tag
        if not sent:
            return
        for future in finished(list(sent)):
            yield sent.pop(future), future.result()


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A spawned process would first run the user's script again. Workers need nothing from it, so hiding
    it lets a script without `if __name__ == "__main__"` use every core."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
