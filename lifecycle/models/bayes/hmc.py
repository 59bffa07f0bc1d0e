"""Hamiltonian Monte Carlo with trajectories of random length: for densities of thousands of coordinates.

There, NUTS spends as long on its tree as on the density, and throws half of each trajectory away. Here a trajectory
is followed in single precision, and its end is accepted or refused in double precision, so the draws are still exact.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lifecycle.models.bayes.sampler import Arrays, Chain
from lifecycle.models.bayes.settings import Sampler

Shapes = tuple[tuple[str, tuple[int, ...]], ...]
Evaluate = Callable[[Arrays, Any], tuple[jax.Array, Any]]

TRAJECTORIES = 4  # from one draw to the next
LENGTH = 4.5  # of the average trajectory, in the coordinates' own scales
MOST_STAGES = (10, 100)  # in a trajectory, while the scales are rough and after
DIVERGENT = 1000.0  # error in energy
_WINDOW = 10  # draws of warm-up between chances to change the scales
# The three-stage integrator of Blanes, Casas and Sanz-Serna (2014), which errs far less than three leapfrog steps.
_OUTER_DRIFT, _OUTER_KICK = 0.11888010966548, 0.29619504261126
_KICKS = np.array([_OUTER_KICK, 1 - 2 * _OUTER_KICK, _OUTER_KICK], np.float32)
_DRIFTS = np.array([0.5 - _OUTER_DRIFT, 0.5 - _OUTER_DRIFT, 2 * _OUTER_DRIFT], np.float32)
# XLA's defaults suit large arrays. These halve the time to compile and to run; any that it does not know are left out.
_FOR_SMALL_ARRAYS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    "xla_cpu_multi_thread_eigen": False,
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
    "xla_cpu_enable_fast_math": True,
    "xla_cpu_fast_math_honor_nans": True,
    "xla_cpu_fast_math_honor_infs": True,
}


class Target(NamedTuple):
    """`evaluate(coordinates, constants)` gives the log density and what `report(that, constants)` makes a draw from.

    Both keep the precision of their arguments. Chains start within 1 of 0 in every coordinate.
    """

    evaluate: Evaluate
    report: Callable[[Any, Any], Arrays]
    constants: Any  # arrays of floats, in dictionaries or named tuples
    shapes: dict[str, tuple[int, ...]]  # of each group of coordinates

    def chains(self, sampler: Sampler, rng: np.random.Generator) -> list[Chain]:
        shapes, double = tuple(self.shapes.items()), jax.device_put(self.constants)
        single = jax.device_put(jax.tree.map(np.float32, self.constants))
        size = sum(math.prod(shape) for _, shape in shapes)
        move, report = _kernels(self.evaluate, self.report, shapes)
        kernels = partial(move, single, double), partial(report, double)
        chains = [_HmcChain(*kernels, size, sampler, own) for own in rng.spawn(sampler.chains)]
        # A chain that is thrown away compiles the kernels, or else every thread would.
        _HmcChain(*kernels, size, sampler, np.random.default_rng(0)).window(np.zeros(_WINDOW, bool))
        return list(chains)


class _State(NamedTuple):
    position: Any
    log_density: Any
    log_step: Any


class _Dice(NamedTuple):
    """What is random in each trajectory, and how far its outcome may change the size of the steps."""

    momentum: Any
    length: Any
    shrink: Any
    threshold: Any
    gain: Any


class _HmcChain:
    def __init__(self, move: Any, report: Any, size: int, sampler: Sampler, rng: np.random.Generator) -> None:
        self._move, self._report, self._sampler, self._rng = move, report, sampler, rng
        self._state = _State(rng.uniform(-1, 1, size).astype(np.float32), np.float64(-np.inf), np.log(0.03))
        self._scales = np.ones(size, np.float32)
        self._done = self._rescaled = 0  # draws so far, and when the scales were last set
        self._seen: list[tuple[np.ndarray, np.ndarray]] = []

    def advance(self, wanted: np.ndarray) -> Arrays:
        windows = [self.window(chosen) for chosen in wanted.reshape(-1, _WINDOW)]
        return {name: np.concatenate([window[name] for window in windows]) for name in windows[0]}

    def halve_steps(self) -> None:
        self._state = self._state._replace(log_step=self._state.log_step - math.log(2))

    def window(self, wanted: np.ndarray) -> Arrays:
        rng, count, warmup = self._rng, _WINDOW * TRAJECTORIES, self._sampler.warmup
        since = (self._done - self._rescaled) * TRAJECTORIES + np.arange(count)
        dice = _Dice(
            rng.standard_normal((count, len(self._scales)), np.float32),
            LENGTH * rng.uniform(0.5, 1.5, count),
            rng.uniform(0.6, 1, count),  # small steps now and then get through narrow places
            np.log1p(-rng.random(count)),
            np.where(self._done + np.arange(count) // TRAJECTORIES < warmup, 1.5 / (2 + since) ** 0.75, 0),
        )
        most = MOST_STAGES[self._done >= 2 * _WINDOW]
        self._state, moves = self._move(self._state, dice, self._scales, most, self._sampler.target_accept)
        positions, gradients, diverging, steps = map(np.asarray, moves)
        self._done += _WINDOW
        if self._done <= 0.8 * warmup:
            self._seen.append((positions, gradients))
            if self._done >= 1.5 * self._rescaled:
                self._rescale()
        record = self._report(positions[TRAJECTORIES - 1 :: TRAJECTORIES]) | {
            "diverging": diverging.reshape(_WINDOW, -1).any(axis=1),
            "n_steps": steps.reshape(_WINDOW, -1).sum(axis=1),
        }
        return {name: np.asarray(values)[wanted] for name, values in record.items()}

    def _rescale(self) -> None:
        """Between each coordinate's SD and its SD given all others, which its gradients show far sooner."""
        positions, gradients = (np.concatenate(part) for part in zip(*self._seen, strict=True))
        if len(np.unique(positions[:, 0])) >= 5:  # or the chain has hardly moved
            self._scales = np.sqrt(positions.std(axis=0) / gradients.std(axis=0).clip(1e-6)).clip(1e-4, 1e2)
        self._seen, self._rescaled = [], self._done


def _split(vector: jax.Array, shapes: Shapes) -> Arrays:
    parts = jnp.split(vector, np.cumsum([math.prod(shape) for _, shape in shapes])[:-1])
    return {name: part.reshape(shape) for (name, shape), part in zip(shapes, parts, strict=True)}


def _trajectory(gradient: Any, start: tuple[jax.Array, ...], stages: jax.Array, shapes: Shapes) -> list[jax.Array]:
    """The position, momentum and last gradient. Groups are moved apart, as joining them at each step is slow."""
    position, momentum, step = (_split(vector, shapes) for vector in start)

    def moved(values: Arrays, share: Any, rates: Arrays) -> Arrays:
        return {name: values[name] + share * step[name] * rates[name] for name in values}

    def once(i: jax.Array, state: tuple[Arrays, Arrays, Arrays]) -> tuple[Arrays, Arrays, Arrays]:
        slope = gradient(state[0])
        pushed = moved(state[1], jnp.asarray(_KICKS)[i % 3], slope)
        drift = jnp.where(i == 3 * stages - 1, _OUTER_DRIFT, jnp.asarray(_DRIFTS)[i % 3])
        return moved(state[0], drift, pushed), pushed, slope

    end = jax.lax.fori_loop(0, 3 * stages, once, (moved(position, _OUTER_DRIFT, momentum), momentum, momentum))
    return [jnp.concatenate([groups[name].ravel() for name, _ in shapes]) for groups in end]


@lru_cache(maxsize=4)
def _kernels(evaluate: Evaluate, report: Any, shapes: Shapes) -> tuple[Any, Any]:
    def move(single: Arrays, double: Arrays, state: _State, dice: _Dice, scales: Any, most: Any, target: Any) -> Any:
        gradient = jax.grad(lambda z: evaluate(z, single)[0])

        def once(carried: tuple[_State, jax.Array], die: _Dice) -> Any:
            old, old_slope = carried
            step = jnp.exp(old.log_step) * die.shrink
            stages = jnp.clip(jnp.round(die.length / step), 1, most).astype(int)
            start = old.position, die.momentum, step.astype(np.float32) * scales
            position, momentum, slope = _trajectory(gradient, start, stages, shapes)
            log_density = evaluate(_split(position.astype(float), shapes), double)[0]
            heat = (momentum.astype(float) ** 2 - die.momentum.astype(float) ** 2).sum() / 2
            log_ratio = jnp.where(jnp.isfinite(log_density - heat), log_density - heat - old.log_density, -np.inf)
            taken = log_ratio > die.threshold
            new = _State(
                jnp.where(taken, position, old.position),
                jnp.where(taken, log_density, old.log_density),
                old.log_step + die.gain * (jnp.exp(jnp.minimum(log_ratio, 0)) - target),
            )
            slope = jnp.where(taken, slope, old_slope)
            return (new, slope), (new.position, slope, log_ratio < -DIVERGENT, 3 * stages)

        (state, _), moves = jax.lax.scan(once, (state, jnp.zeros_like(scales)), dice)
        return state, moves

    def reports(double: Arrays, positions: jax.Array) -> Arrays:
        return jax.lax.map(lambda z: report(evaluate(_split(z.astype(float), shapes), double)[1], double), positions)

    options = _known_options()
    return jax.jit(move, compiler_options=options), jax.jit(reports, compiler_options=options)


@lru_cache(maxsize=1)
def _known_options() -> dict[str, Any]:
    def known(name: str) -> bool:
        try:
            jax.jit(lambda x: x).lower(0).compile({name: _FOR_SMALL_ARRAYS[name]})
        except jax.errors.JaxRuntimeError:
            return False
        return True

    return {name: value for name, value in _FOR_SMALL_ARRAYS.items() if known(name)}
