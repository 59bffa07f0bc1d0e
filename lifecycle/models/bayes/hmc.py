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

from lifecycle.models.bayes.sampler import Arrays, Chain, joined
from lifecycle.models.bayes.settings import Sampler

Shapes = tuple[tuple[str, tuple[int, ...]], ...]
Evaluate = Callable[[Arrays, Any], tuple[jax.Array, Any]]

TRAJECTORIES = 4  # from one draw to the next
LENGTH = 4.5  # of the average trajectory, in the coordinates' own scales
MOST_STAGES = 100  # in a trajectory
MOST_STAGES_AT_FIRST = 10  # while the scales are rough
DIVERGENT = 1000.0  # error in energy
_WINDOW = 10  # draws of warm-up between chances to change the scales
_TUNING_SHARE = 0.8  # of the warm-up, after which the scales stay and only the size of the steps is tuned
# The three-stage integrator of Blanes, Casas and Sanz-Serna (2014), which errs far less than three leapfrog steps.
_OUTER_DRIFT = 0.11888010966548
_OUTER_KICK = 0.29619504261126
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
    used: dict[str, tuple[int, ...]] | None = None  # the first part of each group, if the rest is padding

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return sum(math.prod(shape) for shape in self.shapes.values())

    @property
    def moving(self) -> np.ndarray:
        """Whether each coordinate is used. The others stay at 0."""
        used = self.used or self.shapes
        groups = []
        for name, shape in self.shapes.items():
            group = np.zeros(shape, bool)
            group[tuple(slice(size) for size in used[name])] = True
            groups.append(group.ravel())
        return np.concatenate(groups)

    def chains(self, sampler: Sampler, rng: np.random.Generator) -> list[Chain]:
        double = jax.device_put(self.constants)
        single = jax.device_put(jax.tree.map(np.float32, self.constants))
        move, report = _kernels(self.evaluate, self.report, tuple(self.shapes.items()))
        new_chain = partial(_HmcChain, partial(move, single, double), partial(report, double), self.moving, sampler)
        # A chain that is thrown away compiles the kernels, or else every thread would.
        new_chain(np.random.default_rng(0)).window(np.zeros(_WINDOW, bool))
        return [new_chain(own_rng) for own_rng in rng.spawn(sampler.chains)]


class _State(NamedTuple):
    position: Any
    log_density: Any
    log_step: Any  # of the size of a stage, in the coordinates' own scales


class _Dice(NamedTuple):
    """What is random in each trajectory, and how far its outcome may change the size of the steps."""

    momentum: Any
    length: Any
    shrink: Any  # of the step
    threshold: Any  # the trajectory is accepted if its log ratio of densities is above this
    gain: Any  # 0 after the warm-up


class _Moves(NamedTuple):
    """Where each trajectory left the chain."""

    position: Any
    gradient: Any
    diverging: Any
    n_steps: Any


class _HmcChain:
    def __init__(self, move: Any, report: Any, moving: np.ndarray, sampler: Sampler, rng: np.random.Generator) -> None:
        self._move = move
        self._report = report
        self._sampler = sampler
        self._rng = rng
        self._moving = moving
        start = moving * rng.uniform(-1, 1, len(moving)).astype(np.float32)
        self._state = _State(start, log_density=np.float64(-np.inf), log_step=np.log(0.03))
        self._scales = moving.astype(np.float32)  # a step is 0 where its scale is
        self._done = 0  # draws so far
        self._rescaled_at = 0  # the draw at which the scales were last set
        self._seen: list[_Moves] = []  # since then

    def advance(self, wanted: np.ndarray) -> Arrays:
        return joined([self.window(chosen) for chosen in wanted.reshape(-1, _WINDOW)])

    def halve_steps(self) -> None:
        self._state = self._state._replace(log_step=self._state.log_step - math.log(2))

    def window(self, wanted: np.ndarray) -> Arrays:
        """Make `_WINDOW` draws, and give those that are `wanted`."""
        most_stages = MOST_STAGES
        if self._done < 2 * _WINDOW:
            most_stages = MOST_STAGES_AT_FIRST
        self._state, moves = self._move(
            self._state, self._roll_dice(), self._scales, most_stages, self._sampler.target_accept
        )
        moves = jax.tree.map(np.asarray, moves)
        self._done += _WINDOW
        if self._done <= _TUNING_SHARE * self._sampler.warmup:
            self._seen.append(moves)
            if self._done >= 1.5 * self._rescaled_at:
                self._rescale()
        last_of_each_draw = moves.position.reshape(_WINDOW, TRAJECTORIES, -1)[:, -1]
        record = self._report(last_of_each_draw)
        record["diverging"] = moves.diverging.reshape(_WINDOW, TRAJECTORIES).any(axis=1)
        record["n_steps"] = moves.n_steps.reshape(_WINDOW, TRAJECTORIES).sum(axis=1)
        return {name: np.asarray(values)[wanted] for name, values in record.items()}

    def _roll_dice(self) -> _Dice:
        """For each trajectory of the next window."""
        rng = self._rng
        count = _WINDOW * TRAJECTORIES
        trajectory = np.arange(count)
        warming_up = self._done + trajectory // TRAJECTORIES < self._sampler.warmup
        since_rescaled = (self._done - self._rescaled_at) * TRAJECTORIES + trajectory
        return _Dice(
            momentum=rng.standard_normal((count, len(self._scales)), np.float32),
            length=LENGTH * rng.uniform(0.5, 1.5, count),
            shrink=rng.uniform(0.6, 1, count),  # small steps now and then get through narrow places
            threshold=np.log1p(-rng.random(count)),
            gain=np.where(warming_up, 1.5 / (2 + since_rescaled) ** 0.75, 0),
        )

    def _rescale(self) -> None:
        """Between each coordinate's SD and its SD given all others, which its gradients show far sooner."""
        positions = np.concatenate([moves.position for moves in self._seen])
        gradients = np.concatenate([moves.gradient for moves in self._seen])
        has_moved = len(np.unique(positions[:, 0])) >= 5
        if has_moved:
            scales = np.sqrt(positions.std(axis=0) / gradients.std(axis=0).clip(1e-6)).clip(1e-4, 1e2)
            self._scales = self._moving * scales
        self._seen = []
        self._rescaled_at = self._done


def _split(vector: jax.Array, shapes: Shapes) -> Arrays:
    """The sampler's vector, as its groups of coordinates."""
    ends = np.cumsum([math.prod(shape) for _, shape in shapes])
    parts = jnp.split(vector, ends[:-1])
    return {name: part.reshape(shape) for (name, shape), part in zip(shapes, parts, strict=True)}


def _as_vector(groups: Arrays, shapes: Shapes) -> jax.Array:
    return jnp.concatenate([groups[name].ravel() for name, _ in shapes])


class _Point(NamedTuple):
    """On a trajectory."""

    position: Any
    momentum: Any
    gradient: Any  # the last that was worked out


def _trajectory(
    gradient_at: Any, position: jax.Array, momentum: jax.Array, step: jax.Array, stages: jax.Array, shapes: Shapes
) -> _Point:
    """Its end. The groups of coordinates are moved apart, as joining them at each step is slow."""
    steps = _split(step, shapes)
    n_kicks = 3 * stages

    def moved(values: Arrays, share: Any, rates: Arrays) -> Arrays:
        return {name: values[name] + share * steps[name] * rates[name] for name in values}

    def kick_and_drift(i: jax.Array, point: _Point) -> _Point:
        gradient = gradient_at(point.position)
        pushed = moved(point.momentum, jnp.asarray(_KICKS)[i % 3], gradient)
        # A stage's last drift is joined with the next one's first, unless there is no next.
        drift = jnp.where(i == n_kicks - 1, _OUTER_DRIFT, jnp.asarray(_DRIFTS)[i % 3])
        return _Point(moved(point.position, drift, pushed), pushed, gradient)

    momenta = _split(momentum, shapes)
    drifted = moved(_split(position, shapes), _OUTER_DRIFT, momenta)
    start = _Point(drifted, momenta, gradient=momenta)  # that gradient only gives the shapes
    end = jax.lax.fori_loop(0, n_kicks, kick_and_drift, start)
    return _Point(*(_as_vector(groups, shapes) for groups in end))


@lru_cache(maxsize=4)
def _kernels(evaluate: Evaluate, report: Any, shapes: Shapes) -> tuple[Any, Any]:
    """The two compiled functions: a window of trajectories, and the reports of its draws.

    `single` and `double` are the model's constants in the two precisions.
    """

    def move(
        single: Any, double: Any, state: _State, dice: _Dice, scales: Any, most_stages: Any, target_accept: Any
    ) -> tuple[_State, _Moves]:
        gradient_at = jax.grad(lambda z: evaluate(z, single)[0])

        def once(carried: tuple[_State, jax.Array], die: _Dice) -> tuple[tuple[_State, jax.Array], _Moves]:
            old, old_gradient = carried
            step = jnp.exp(old.log_step) * die.shrink
            stages = jnp.clip(jnp.round(die.length / step), 1, most_stages).astype(int)
            end = _trajectory(gradient_at, old.position, die.momentum, step.astype(np.float32) * scales, stages, shapes)

            log_density, _ = evaluate(_split(end.position.astype(float), shapes), double)
            kinetic_gain = (end.momentum.astype(float) ** 2 - die.momentum.astype(float) ** 2).sum() / 2
            is_finite = jnp.isfinite(log_density - kinetic_gain)
            log_ratio = jnp.where(is_finite, log_density - kinetic_gain - old.log_density, -np.inf)
            accepted = log_ratio > die.threshold
            chance = jnp.exp(jnp.minimum(log_ratio, 0))
            new = _State(
                position=jnp.where(accepted, end.position, old.position),
                log_density=jnp.where(accepted, log_density, old.log_density),
                log_step=old.log_step + die.gain * (chance - target_accept),
            )
            gradient = jnp.where(accepted, end.gradient, old_gradient)
            return (new, gradient), _Moves(new.position, gradient, log_ratio < -DIVERGENT, 3 * stages)

        (state, _), moves = jax.lax.scan(once, (state, jnp.zeros_like(scales)), dice)
        return state, moves

    def reports(double: Any, positions: jax.Array) -> Arrays:
        def of_draw(position: jax.Array) -> Arrays:
            _, quantities = evaluate(_split(position.astype(float), shapes), double)
            return report(quantities, double)

        return jax.lax.map(of_draw, positions)

    options = _known_options()
    return jax.jit(move, compiler_options=options), jax.jit(reports, compiler_options=options)


@lru_cache(maxsize=1)
def _known_options() -> dict[str, Any]:
    """Those of `_FOR_SMALL_ARRAYS` that this version of XLA accepts."""

    def known(name: str) -> bool:
        try:
            jax.jit(lambda x: x).lower(0).compile({name: _FOR_SMALL_ARRAYS[name]})
        except jax.errors.JaxRuntimeError:
            return False
        return True

    return {name: value for name, value in _FOR_SMALL_ARRAYS.items() if known(name)}
