"""Sharing work among this machine's cores.

A pool of n is this process and up to n - 1 others. They take jobs from one queue, this process whenever it would
otherwise wait. Every job runs on its own copy of its arguments, so its result is the same wherever it runs.

The others are started afresh, never forked, which Windows cannot do and JAX does not survive. Unlike the standard
library's, loky's do not run the user's script again, so it needs no main guard.
"""

import gc
import importlib
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import count
from typing import Any, Generic, TypeVar

import cloudpickle
from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count
from threadpoolctl import threadpool_limits

from lifecycle.errors import InputError
from lifecycle.support.progress import task

T = TypeVar("T")

MOST_PROCESSES = 60
_WORKER_SETTINGS = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # loky would take a projection's random numbers for a leak
}
_NEW_OBJECTS = 50_000  # between collections of garbage, which at Python's own rate take a twentieth of a run
_STOP, _NEEDED_NOW, _NEEDED_LATER = range(3)  # the order of the queue

# What a fresh process has to repeat to be like this one, such as registering a user's curve.
BEFORE_EACH_JOB: dict[str, Callable[[], None]] = {}

_open: ContextVar["Pool | None"] = ContextVar("pool", default=None)


class Job(Generic[T]):
    """A call that some process of a pool will make."""

    def __init__(self, pool: "Pool") -> None:
        self._pool = pool
        self.outcome: Future[tuple[T, list[Warning]]] = Future()

    def result(self) -> T:
        """Work until it is done. Its warnings are given now, so that their order does not depend on the workers."""
        self._pool.finished([self])
        value, cautions = self.outcome.result()
        for warning in cautions:
            warnings.warn(warning, stacklevel=2)
        return value


class Pool:
    """`preload` names the modules that a process imports before it takes a job, so that no job waits for them."""

    def __init__(self, size: int, preload: Sequence[str] = ()) -> None:
        # A worker of the user's own multiprocessing pool may start no process.
        self.size = 1 if multiprocessing.current_process().daemon else min(size, MOST_PROCESSES)
        self._preload = preload
        self._queue: queue.PriorityQueue[tuple[int, int, Any, bytes]] = queue.PriorityQueue()
        self._tickets = count()
        self._others: list[tuple[ProcessPoolExecutor, threading.Thread]] = []
        if preload and self.size > 1:
            self._add_process()

    def submit(self, call: Callable[[], T], *, later: bool = False) -> Job[T]:
        """Queue a call as it stands now. One that is needed only `later` fills the gaps between the others."""
        job: Job[T] = Job(self)
        packed = cloudpickle.dumps((list(BEFORE_EACH_JOB.values()), call))
        self._queue.put((_NEEDED_LATER if later else _NEEDED_NOW, next(self._tickets), job, packed))
        if len(self._others) < min(self.size - 1, self._queue.qsize()):
            self._add_process()
        return job

    def finished(self, jobs: Sequence[Job[T]]) -> list[Job[T]]:
        """Work until at least one of these is done, and return those that are."""
        while not (done := [job for job in jobs if job.outcome.done()]):
            try:
                _, _, job, call = self._queue.get_nowait()
            except queue.Empty:
                # With a time limit, as Ctrl-C cannot end a wait on Windows.
                wait([job.outcome for job in jobs], timeout=0.5, return_when=FIRST_COMPLETED)
                continue
            try:
                job.outcome.set_result(_perform(call))
            except Exception as error:
                job.outcome.set_exception(error)
        return done

    def close(self) -> None:
        for _ in self._others:
            self._queue.put((_STOP, next(self._tickets), None, b""))
        for process, thread in self._others:
            process.shutdown(kill_workers=True)
            thread.join()
        self._others.clear()

    def _add_process(self) -> None:
        try:
            process = ProcessPoolExecutor(1, initializer=_follow_parent, env=_WORKER_SETTINGS)
            ready = process.submit(_load, self._preload)
        except (OSError, NotImplementedError):  # this system allows no more, so go on with those that there are
            self.size = len(self._others) + 1
            return
        thread = threading.Thread(target=self._feed, args=[process, ready], daemon=True)
        self._others.append((process, thread))
        thread.start()

    def _feed(self, process: ProcessPoolExecutor, ready: Future[None]) -> None:
        if self._preload:
            try:
                ready.result()
            except Exception:  # it could not start, as where Python is part of another program: the rest do the work
                return
        while True:
            _, _, job, call = self._queue.get()
            if job is None:
                return
            try:
                job.outcome.set_result(process.submit(_perform, call).result())
            except BrokenProcessPool:
                remedy = "Run again with fewer workers or replicates."
                job.outcome.set_exception(InputError(f"A worker process stopped, perhaps for lack of memory. {remedy}"))
            except Exception as error:
                job.outcome.set_exception(error)


@contextmanager
def pool(size: int | None, preload: Sequence[str] = ()) -> Iterator[Pool]:
    """A pool of `size` processes, by default one a core. If one is open already, that one is shared."""
    outer = _open.get()
    opened = outer or Pool(size or cpu_count(), preload)
    token, usual = _open.set(opened), gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS)
    try:
        with threadpool_limits(1):  # as in the other processes: threads would compete with them, and round differently
            yield opened
    finally:
        gc.set_threshold(*usual)
        _open.reset(token)
        if opened is not outer:
            opened.close()


def run_pool(size: int | None) -> AbstractContextManager[Pool]:
    """The pool of a whole study. Its first worker starts at once, so open it before any slow import."""
    return pool(size, preload=["lifecycle.report.files", "lifecycle.hypotheses"])


def current() -> Pool:
    """The open pool, or else this process alone."""
    return _open.get() or Pool(1)


def spread(calls: Iterable[Callable[[], T]], label: str) -> list[T]:
    """The results of these calls, made on the open pool and counted in the progress display."""
    shared = current()
    return gather([shared.submit(call) for call in calls], label)


def gather(jobs: Sequence[Job[T]], label: str) -> list[T]:
    results = []
    with task(label, len(jobs)) as counted:
        for job in jobs:
            results.append(job.result())
            counted.update()
    return results


def _perform(packed: bytes) -> tuple[Any, list[Any]]:
    token = _open.set(Pool(1))  # a job starts no processes of its own
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            preparations, call = pickle.loads(packed)
            for prepare in preparations:
                prepare()
            value = call()
    finally:
        _open.reset(token)
    return value, [warning.message for warning in caught]


def _load(modules: Sequence[str]) -> None:
    gc.set_threshold(_NEW_OBJECTS)
    for name in modules:
        importlib.import_module(name)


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
