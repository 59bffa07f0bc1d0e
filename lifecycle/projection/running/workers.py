"""Running scenarios in this process, or on this machine's cores."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from lifecycle.projection.running.scenario import Arrays, Basis, Evaluator, Scenario
from lifecycle.support.workers import pool

Job = tuple[Any, Scenario]  # the first item comes back with the result
Done = tuple[Any, Arrays]

_evaluator = Evaluator()


def evaluate(basis: Basis, scenario: Scenario) -> Arrays:
    """What a worker process runs."""
    return _evaluator(basis, scenario)


def run_here(bases: dict[str, Basis], jobs: Iterable[Job]) -> Iterator[Done]:
    evaluator = Evaluator()
    for tag, scenario in jobs:
        yield tag, evaluator(bases[scenario.basis], scenario)


def run_on_cores(bases: dict[str, Basis], jobs: Iterable[Job], workers: int) -> Iterator[Done]:
    global _evaluator
    with pool(workers) as shared:

        def submit(scenario: Scenario) -> Any:
            return shared.submit(partial(evaluate, bases[scenario.basis], scenario))

        try:
            yield from keep_busy(jobs, submit, shared.finished, lambda: 2 * shared.size)
        finally:
            _evaluator = Evaluator()  # this process took part, and need not keep the random numbers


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
