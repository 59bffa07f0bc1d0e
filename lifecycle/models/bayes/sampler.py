"""Chains on threads, run further until they pass the diagnostics. `nuts` and `hmc` supply the moves."""

import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, Protocol
from unittest.mock import patch

import jax
import jax.experimental
import numpy as np
from jaxlib import xla_client

from lifecycle.models.bayes.diagnostics import Draws, Estimates, States, summarise
from lifecycle.models.bayes.settings import Sampler
from lifecycle.support import progress

Arrays = dict[str, Any]

BATCH = 50  # iterations between updates of the progress bar, and chances to interrupt

# Double precision for one thread alone, so that a user's own JAX settings stay as they are.
enable_x64: Any = getattr(jax if hasattr(jax, "enable_x64") else jax.experimental, "enable_x64")  # noqa: B009
# JAX runs the calls in one stream in turn, whatever their threads. Should streams go, chains are only slower.
_own_stream: Any = getattr(xla_client, "execution_stream_id", nullcontext)


def _start_jax() -> None:
    """Have XLA compile a whole loop as one function, which is three times as fast for arrays as small as ours.

    It reads this setting once, from the environment. If it has started already, the chains are only slower.
    """
    before = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in before:
        options = "xla_cpu_small_while_loop_byte_threshold=100000000", "xla_cpu_disable_loop_unrolling=1"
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
        self._sampler, self._to_skip, self._sparse = sampler, sampler.warmup, sparse or {}
        self._workers = min(workers or os.cpu_count() or 1, sampler.chains)
        with enable_x64(True):
            self._chains = density.chains(sampler, np.random.default_rng(seed))

    def sample(self, named: Callable[[Draws], tuple[Draws, States]], label: str | None) -> tuple[Arrays, Estimates]:
        """The draws, and the summary of what `named` makes of them.

        A round that fails the diagnostics is replaced by a longer one, or one with smaller steps.
        """
        thin = 1
        for extensions in range(self._sampler.extensions + 1):
            arrays = self.draw(thin, f"{label} (extended)" if label and extensions else label)
            estimates = summarise(*named(arrays), arrays["diverging"], extensions)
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
        keep = np.isin(np.arange((kept[-1] // BATCH + 1) * BATCH), kept).reshape(-1, BATCH)
        numbers, stop = range(len(self._chains)), threading.Event()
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
        batches, count = [], 0
        with enable_x64(True), _own_stream(chain + 1):
            for wanted in keep:
                if stop.is_set():
                    return {}
                batch = self._chains[chain].advance(wanted)
                batches.append(batch | {k: batch[k][-count % n :: n].copy() for k, n in self._sparse.items()})
                count += wanted.sum()
                bar.update(BATCH)
        return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
