"""Running scenarios on a Dask cluster."""

import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from lifecycle.errors import InputError, MissingExtraError
from lifecycle.projection.running.scenario import Basis, Scenario
from lifecycle.projection.running.workers import Done, Job, evaluate, keep_busy

CONNECT_SECONDS = 15.0
NO_WORKER_SECONDS = 60.0


def run_on_cluster(bases: dict[str, Basis], jobs: Iterable[Job], address: str) -> Iterator[Done]:
    with connect(address) as client:
        from distributed import KilledWorker

        cluster = _Cluster(client, address, bases)
        try:
            yield from keep_busy(jobs, cluster.submit, cluster.finished, lambda: 2 * max(cluster.threads(), 1))
        except (CancelledError, ConnectionError, KilledWorker, ImportError, OSError) as error:
            raise InputError(
                f"The Dask cluster at {address} could not finish the run ({type(error).__name__}: {error}). "
                "Check that the scheduler and workers are up, have enough memory and have salmon-lifecycle "
                "installed, then run again."
            ) from None


def connect(address: str) -> Any:
    """A Dask client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError.of("cluster", "Running on a Dask scheduler") from None
    remedy = "Start one with `dask scheduler`, give its address as in tcp://127.0.0.1:8786, or leave it out."
    if not address.strip():
        raise InputError(f"The scheduler's address is blank. {remedy}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {remedy}") from None


class _Cluster:
    def __init__(self, client: Any, address: str, bases: dict[str, Basis]) -> None:
        self.client = client
        self.address = address
        self.bases = bases
        self.shared: dict[str, Any] = {}

    def threads(self) -> int:
        return sum(self.client.nthreads().values())

    def submit(self, scenario: Scenario) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if scenario.basis not in self.shared:
                # A task rather than scattered data, so that the scheduler can make it again if a worker is
                # lost.
                self.shared = {scenario.basis: self.client.submit(_Held(self.bases[scenario.basis]), pure=False)}
            return self.client.submit(_Held(scenario).run, self.shared[scenario.basis], pure=False)

    def finished(self, sent: list[Any]) -> list[Any]:
        """Wait until some are done, and give those."""
        from distributed import wait

        last_seen = time.monotonic()
        while not any(future.done() for future in sent):
            with suppress(TimeoutError), self.client.as_current():
                wait(sent, timeout=1, return_when="FIRST_COMPLETED")
            if self.threads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > NO_WORKER_SECONDS:
                raise InputError(
                    f"The Dask scheduler at {self.address} has had no workers for {NO_WORKER_SECONDS:g} "
                    f"seconds. Start some with `dask worker {self.address}`, then run again."
                )
        return [future for future in sent if future.done()]


class _Held:
    """Keeps Dask from taking a dataclass argument apart in search of other tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value

    def run(self, basis: Basis) -> Any:
        return evaluate(basis, self.value)
