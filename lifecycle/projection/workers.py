"""Running scenarios in this process, or on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from loky import FIRST_COMPLETED, BrokenProcessPool, ProcessPoolExecutor, wait

from lifecycle.errors import InputError
from lifecycle.projection.scenario import Arrays, Basis, Evaluator, Scenario

Job = tuple[Any, Scenario]  # the first item comes back with the result
Done = tuple[Any, Arrays]

MOST_WORKERS = 60  # within the limit of a process pool on Windows

_evaluator = Evaluator()


def evaluate(basis: Basis, scenario: Scenario) -> Arrays:
    """What a worker process runs."""
    return _evaluator(basis, scenario)


def run_here(bases: dict[str, Basis], jobs: Iterable[Job]) -> Iterator[Done]:
    evaluator = Evaluator()
    for tag, scenario in jobs:
        yield tag, evaluator(bases[scenario.basis], scenario)


def run_on_cores(bases: dict[str, Basis], jobs: Iterable[Job], workers: int) -> Iterator[Done]:
    """Unlike the standard library's, loky's workers do not run the user's script again, so it needs no main guard."""
    workers = min(workers, MOST_WORKERS)
    pool = ProcessPoolExecutor(workers, initializer=_follow_parent)

    def submit(scenario: Scenario) -> Any:
        return pool.submit(evaluate, bases[scenario.basis], scenario)

    try:
        yield from keep_busy(jobs, submit, lambda sent: wait(sent, None, FIRST_COMPLETED).done, lambda: 2 * workers)
    except BrokenProcessPool:
        raise InputError(
            "A worker process stopped, perhaps for lack of memory. Run again with fewer workers or replicates."
        ) from None
    finally:
        pool.shutdown()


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


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=[multiprocessing.parent_process()], daemon=True).start()


def _end_with(parent: multiprocessing.process.BaseProcess) -> None:
    if sys.platform == "win32":
        parent.join()
    else:  # loky gives no handle to wait on here, but an orphan gets a new parent
        while os.getppid() == parent.pid:
            time.sleep(0.5)
    os._exit(1)
