"""Chains on threads, run further until they pass the diagnostics. `nuts` and `hmc` supply the moves."""

import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from importlib import import_module
from typing import Any, Protocol
from unittest.mock import patch

import jax
import jax.experimental
import numpy as np

from lifecycle.models.bayes.diagnostics import Draws, Estimates, States, summarise
from lifecycle.models.bayes.kept import Summary, kept_or_sampled
from lifecycle.models.bayes.settings import Sampler
from lifecycle.support import progress

Arrays = dict[str, Any]

BATCH = 50  # iterations between updates of the progress bar, and chances to interrupt

# Double precision for one thread alone, so that a user's own JAX settings stay as they are.
_HOME_OF_X64: Any = jax if hasattr(jax, "enable_x64") else jax.experimental  # as older versions have it
enable_x64 = _HOME_OF_X64.enable_x64


def _own_stream(number: int) -> AbstractContextManager[object]:
    """JAX runs the calls in one stream in turn, whatever their threads, so each chain takes a stream of its own.

    That is a private part of jaxlib. Without it the chains are slower, and their draws are the same.
    """
    try:
        return import_module("jaxlib.xla_client").execution_stream_id(number)
    except (ImportError, AttributeError, TypeError):
        return nullcontext()


def _start_jax() -> None:
    """Have XLA compile a whole loop as one function, which is three times as fast for arrays as small as ours.

    It reads this setting once, from the environment. If it has started already, the chains are only slower.
    """
    before = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in before:
        options = ["xla_cpu_small_while_loop_byte_threshold=100000000", "xla_cpu_disable_loop_unrolling=1"]
        flag = f"--xla_backend_extra_options={','.join(options)}"
        with patch.dict(os.environ, XLA_FLAGS=f"{before} {flag}".strip()):
            jax.jit(lambda x: x).lower(0).compile()


_start_jax()


class Chain(Protocol):
    def advance(self, wanted: np.ndarray) -> Arrays:
        """Make `BATCH` more draws, of which the first of all are warm-up, and give those that are `wanted`."""

    def halve_steps(self) -> None: ...


class Sampleable(Protocol):
    def chains(self, sampler: Sampler, rng: np.random.Generator) -> list[Chain]: ...


class Chains:
    """Chains that can be run further. Their draws are the same for any number of workers.

    `sparse` names the bulky quantities, each with the number of draws in which one is kept.
    """

    def __init__(
        self,
        density: Sampleable,
        sampler: Sampler,
        seed: int,
        workers: int | None,
        sparse: Mapping[str, int] | None = None,
    ) -> None:
        self._sampler = sampler
        self._to_skip = sampler.warmup
        self._sparse = sparse or {}
        self._workers = min(workers or os.cpu_count() or 1, sampler.chains)
        self._density = density
        self._seed = seed

    @cached_property
    def _chains(self) -> list[Chain]:
        """They are compiled when they are first needed, and on a thread, which Python waits for before it ends.

        After Ctrl-C in the main thread, XLA would go on compiling while Python is taken down, and crash.
        """

        def start() -> list[Chain]:
            with enable_x64(True):
                return self._density.chains(self._sampler, np.random.default_rng(self._seed))

        thread = ThreadPoolExecutor(1)
        started = thread.submit(start)
        thread.shutdown(wait=False)
        return started.result()

    def sample(self, named: Callable[[Draws], tuple[Draws, States]], label: str | None) -> tuple[Arrays, Estimates]:
        """The draws, and the summary of what `named` makes of them.

        A round that fails the diagnostics is replaced by a longer one, or one with smaller steps.
        """

        def summary(arrays: Arrays, extensions: int) -> Estimates:
            terms, states = named(arrays)
            return summarise(terms, states, arrays["diverging"], extensions)

        given = (self._density, self._sampler, self._seed, dict(self._sparse))
        return kept_or_sampled(given, summary, lambda: self._until_converged(summary, label))

    def _until_converged(self, summary: Summary, label: str | None) -> tuple[Arrays, Estimates]:
        thin = 1
        for extensions in range(self._sampler.extensions + 1):
            if label and extensions == 1:
                label = f"{label} (extended)"
            arrays = self.draw(thin, label)
            estimates = summary(arrays, extensions)
            if estimates.diagnostics.converged:
                break
            if estimates.diagnostics.divergent:
                self.halve_steps()
            if not estimates.diagnostics.mixed:
                thin *= 3
        return arrays, estimates

    def halve_steps(self) -> None:
        with enable_x64(True):
            for chain in self._chains:
                chain.halve_steps()

    def draw(self, thin: int, label: str | None) -> Arrays:
        """The next draws, as chain x draw x ..., keeping one in `thin`. A label turns progress on."""
        kept = self._to_skip + thin * np.arange(self._sampler.draws)
        self._to_skip = 0
        n_batches = kept[-1] // BATCH + 1
        keep = np.isin(np.arange(n_batches * BATCH), kept).reshape(n_batches, BATCH)
        numbers = range(len(self._chains))
        stop = threading.Event()
        with (
            progress.task(label or "Sampling", len(numbers) * keep.size, unit="draws", shown=bool(label)) as bar,
            ThreadPoolExecutor(self._workers) as pool,
        ):
            try:
                chains = list(pool.map(lambda chain: self._run(chain, keep, bar, stop), numbers))
            finally:
                stop.set()  # after Ctrl-C, the threads end with their batch
        return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}

    def _run(self, chain: int, keep: np.ndarray, bar: progress.Task, stop: threading.Event) -> Arrays:
        """One chain's draws. `keep` marks those that are wanted, as batch x iteration."""
        batches = []
        kept_so_far = 0
        with enable_x64(True), _own_stream(chain + 1):
            for wanted in keep:
                if stop.is_set():
                    return {}
                batch = self._chains[chain].advance(wanted)
                places = kept_so_far + np.arange(wanted.sum())
                for name, every in self._sparse.items():
                    batch[name] = batch[name][places % every == 0]
                batches.append(batch)
                kept_so_far += len(places)
                bar.update(BATCH)
        return joined(batches)


def joined(parts: list[Arrays]) -> Arrays:
    """Runs of draws, end to end."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
