"""NumPyro's NUTS, compiled once for each shape of data, with chains on threads."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.experimental
import jax.numpy as jnp
import numpy as np
from jaxlib import xla_client
from numpyro.infer.hmc import hmc
from tqdm import tqdm

from lifecycle.models.bayes.diagnostics import Draws, Estimates, States, summarise
from lifecycle.models.bayes.settings import Sampler

Arrays = dict[str, Any]
Evaluate = Callable[[jax.Array, Arrays], tuple[jax.Array, Arrays]]

BATCH = 50  # iterations between updates of the progress bar, and chances to interrupt
TREE_DEPTHS = (7, 9)  # in warm-up, and after it

# Double precision for one thread alone, so that a user's own JAX settings stay as they are.
enable_x64: Any = getattr(jax if hasattr(jax, "enable_x64") else jax.experimental, "enable_x64")  # noqa: B009
# JAX runs the calls in one stream in turn, whatever their threads. Should streams go, chains are only slower.
_own_stream: Any = getattr(xla_client, "execution_stream_id", nullcontext)


class Density(NamedTuple):
    """`evaluate(position, constants)` gives the log density and the model's quantities by name.

    Those whose names begin with _ are not kept. Chains start within 1 of 0 in each of the `size` coordinates.
    """

    evaluate: Evaluate
    constants: Arrays
    size: int


def log_prior(log_value: jax.Array, prior: jax.Array) -> jax.Array:
    """The density of a logarithm, under a lognormal or a cut normal prior (`Prior.as_row`) on the quantity."""
    centre, scale, lognormal = prior
    value = jnp.where(lognormal, log_value, jnp.exp(log_value))
    return (1 - lognormal) * log_value - ((value - centre) / scale) ** 2 / 2


@lru_cache(maxsize=4)
def _kernels(evaluate: Evaluate, warmup: int, target_accept: float) -> tuple[Any, Any]:
    begin, step = hmc(potential_fn_gen=lambda c: lambda position: -evaluate(position, c)[0], algo="NUTS")

    def start(position: jax.Array, seed: jax.Array, c: Arrays) -> Any:
        return begin(
            position,
            warmup,
            step_size=0.05,
            target_accept_prob=target_accept,
            max_tree_depth=TREE_DEPTHS,
            trajectory_length=None,
            model_args=(c,),
            rng_key=jax.random.PRNGKey(seed),
        )

    def advance(state: Any, c: Arrays) -> tuple[Any, Arrays]:
        def once(state: Any, _: None) -> tuple[Any, Arrays]:
            state = step(state, model_args=(c,))
            record = {"diverging": state.diverging, "n_steps": state.num_steps, "energy": state.energy}
            return state, {k: v for k, v in evaluate(state.z, c)[1].items() if not k.startswith("_")} | record

        return jax.lax.scan(once, state, length=BATCH)

    return jax.jit(start), jax.jit(advance)


class Chains:
    """Chains that can be run further. Their draws are the same for any number of workers."""

    def __init__(self, density: Density, sampler: Sampler, seed: int, workers: int | None) -> None:
        evaluate, constants, size = density
        start, advance = _kernels(evaluate, sampler.warmup, sampler.target_accept)
        rng = np.random.default_rng(seed)
        self._sampler, self._to_skip = sampler, sampler.warmup
        self._workers = min(workers or os.cpu_count() or 1, sampler.chains)
        with enable_x64(True):
            self._constants = jax.device_put(constants)
            self._states = [
                start(rng.uniform(-1, 1, size), rng.integers(2**31), self._constants) for _ in range(sampler.chains)
            ]
            self._advance = advance.lower(self._states[0], self._constants).compile()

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
            self._states = [
                state._replace(adapt_state=state.adapt_state._replace(step_size=state.adapt_state.step_size / 2))
                for state in self._states
            ]

    def draw(self, thin: int, label: str | None) -> Arrays:
        """The next draws, as chain x draw x ..., keeping one in `thin`. A label turns progress on."""
        kept = self._to_skip + thin * np.arange(self._sampler.draws)
        self._to_skip = 0
        keep = np.isin(np.arange((kept[-1] // BATCH + 1) * BATCH), kept).reshape(-1, BATCH)
        numbers, stop = range(len(self._states)), threading.Event()
        with (
            tqdm(total=len(numbers) * keep.size, desc=label, disable=label is None, leave=False) as bar,
            ThreadPoolExecutor(self._workers) as pool,
        ):
            try:
                chains = list(pool.map(lambda chain: self._run(chain, keep, bar, stop), numbers))
            finally:
                stop.set()  # after Ctrl-C, the threads end with their batch
        return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}

    def _run(self, chain: int, keep: np.ndarray, bar: tqdm, stop: threading.Event) -> Arrays:
        batches = []
        with enable_x64(True), _own_stream(chain + 1):
            for wanted in keep:
                if stop.is_set():
                    return {}
                self._states[chain], record = self._advance(self._states[chain], self._constants)
                batches.append({name: np.asarray(values)[wanted] for name, values in record.items()})
                bar.update(BATCH)
        return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
