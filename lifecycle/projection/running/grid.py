"""Running a grid of scenarios: where, with what progress, and from which saved results."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple, Protocol

from loky import cpu_count

from lifecycle.errors import caution
from lifecycle.models.fingerprint import fingerprint
from lifecycle.projection.running.cluster import run_on_cluster
from lifecycle.projection.running.scenario import Arrays, Basis, Evaluator, Scenario
from lifecycle.projection.running.workers import Done, Job, run_here, run_on_cores
from lifecycle.support.limits import check_count
from lifecycle.support.progress import task
from lifecycle.support.workers import current

# About a second's work. A process takes that long to start, so by default each gets at least this much.
_STOCK_YEARS_A_PROCESS = 100_000_000


class Store(Protocol):
    """Finished scenarios, by the fingerprint of all their inputs."""

    def get(self, key: str) -> Arrays | None: ...

    def put(self, key: str, arrays: Arrays) -> None: ...


class Cell(NamedTuple):
    """A scenario is made only when its turn comes, because a user's hypothesis can make it large."""

    basis: Basis
    make: Callable[[Evaluator], Scenario]


def run_cells(
    cells: Sequence[Cell], workers: int | None, scheduler: str | None, store: Store | None, progress: bool
) -> list[Arrays]:
    """The outcomes of each cell, in order."""
    if workers is not None:
        workers = check_count("workers", workers, most=1024)
        if scheduler is not None:
            caution("`workers` is not used with a scheduler. Leave it out.")
    results: dict[int, Arrays] = {}
    with task("scenarios", len(cells), shown=progress) as bar:

        def unfinished() -> Iterator[Job]:
            evaluator = Evaluator()
            for index, cell in enumerate(cells):
                scenario = cell.make(evaluator)
                if store is None:
                    yield (index, ""), scenario
                    continue
                key = fingerprint(scenario)
                saved = store.get(key)
                if saved is None:
                    yield (index, key), scenario
                else:
                    results[index] = saved
                    bar.update()

        with closing(_run(cells, unfinished(), workers, scheduler)) as finished:
            for (index, key), arrays in finished:
                results[index] = arrays
                if store is not None:
                    store.put(key, arrays)
                bar.update()
    return [results[index] for index in range(len(cells))]


def _run(
    cells: Sequence[Cell], jobs: Iterator[Job], workers: int | None, scheduler: str | None
) -> Generator[Done, None, None]:
    bases = {cell.basis.key: cell.basis for cell in cells}
    if workers is None:
        work = sum(cell.basis.history.a.size * len(cell.basis.brood_years) for cell in cells)
        workers = max(min(cpu_count(), work // _STOCK_YEARS_A_PROCESS), current().size)
    workers = min(workers, len(cells))
    if scheduler is not None:
        yield from run_on_cluster(bases, jobs, scheduler)
    elif workers > 1:
        yield from run_on_cores(bases, jobs, workers)
    else:
        yield from run_here(bases, jobs)
