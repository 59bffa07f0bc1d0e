"""NumPyro's NUTS, compiled once for each shape of data: for densities of up to some hundreds of coordinates."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np
from numpyro.infer.hmc import hmc

from lifecycle.models.bayes.sampler import BATCH, Arrays, Chain
from lifecycle.models.bayes.settings import Sampler

Evaluate = Callable[[jax.Array, Arrays], tuple[jax.Array, Arrays]]
TREE_DEPTHS = (7, 9)  # in warm-up, and after it


class Density(NamedTuple):
    """`evaluate(position, constants)` gives the log density and the model's quantities by name.

    Those whose names begin with _ are not kept. Chains start within 1 of 0 in each of the `size` coordinates.
    """

    evaluate: Evaluate
    constants: Arrays
    size: int

    def chains(self, sampler: Sampler, rng: np.random.Generator) -> list[Chain]:
        start, advance = _kernels(self.evaluate, sampler.warmup, sampler.target_accept)
        constants = jax.device_put(self.constants)
        states = [start(rng.uniform(-1, 1, self.size), rng.integers(2**31), constants) for _ in range(sampler.chains)]
        compiled = advance.lower(states[0], constants).compile()
        return [_NutsChain(compiled, state, constants) for state in states]


class _NutsChain:
    def __init__(self, advance: Any, state: Any, constants: Arrays) -> None:
        self._advance = advance
        self._state = state
        self._constants = constants

    def advance(self, wanted: np.ndarray) -> Arrays:
        self._state, record = self._advance(self._state, self._constants)
        return {name: np.asarray(values)[wanted] for name, values in record.items()}

    def halve_steps(self) -> None:
        adapted = self._state.adapt_state
        self._state = self._state._replace(adapt_state=adapted._replace(step_size=adapted.step_size / 2))


@lru_cache(maxsize=4)
def _kernels(evaluate: Evaluate, warmup: int, target_accept: float) -> tuple[Any, Any]:
    """The two compiled functions: one starts a chain, and one makes a batch of draws."""

    def potential_for(c: Arrays) -> Callable[[jax.Array], jax.Array]:
        return lambda position: -evaluate(position, c)[0]

    begin, step = hmc(potential_fn_gen=potential_for, algo="NUTS")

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
        def once(state: Any, _nothing: None) -> tuple[Any, Arrays]:
            state = step(state, model_args=(c,))
            _, quantities = evaluate(state.z, c)
            kept = {name: values for name, values in quantities.items() if not name.startswith("_")}
            return state, kept | {"diverging": state.diverging, "n_steps": state.num_steps, "energy": state.energy}

        return jax.lax.scan(once, state, length=BATCH)

    return jax.jit(start), jax.jit(advance)
