"""The package's Hamiltonian sampler against NumPyro's NUTS, on the same density of the 29 reference stocks.

Each gives its effective draws of the slowest basin-wide term, per CPU second of warm-up and sampling. Compiling is
given apart. All have the same coordinates and target acceptance, and run one chain at a time. NUTS has its usual
diagonal mass matrix and tree depth, in double precision. It runs twice: with XLA's default settings, as NumPyro's
users have it, and with those that this package makes for its own sampler.
Needs reference/basin_returns.csv in the folder that LIFECYCLE_DATA names.
"""

import time
import warnings

import numpy as np
from bench_basin import EIGHT
from bench_basin_reference import reference_folder
from loky import ProcessPoolExecutor

import lifecycle as lc
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.rough import scaled
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.basin.target import basin_target
from lifecycle.models.bayes.hmc import Target, _known_options, _split
from lifecycle.models.bayes.sampler import Chains, enable_x64
from lifecycle.stats.mixing import mixing

CHAINS = 2
# Too low a threshold to catch any loop here. The package makes no settings of its own where a user has made one.
DEFAULT_XLA = {"XLA_FLAGS": "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1024"}


def eight_terms(unknowns, constants) -> dict:
    curves = unknowns.curves
    return {
        "mean_ln_alpha": curves.mean_ln_alpha,
        "sd_ln_alpha": curves.sd_ln_alpha,
        "mean_ln_capacity": curves.mean_ln_capacity.mean(),
        "sd_ln_capacity": curves.sd_ln_capacity,
        "rho_year": unknowns.years.rho[0],
        "sigma_year": unknowns.years.sigma[0],
        "sigma_process": unknowns.sigma_process,
        "sigma_observation": unknowns.sigma_observation,
    }


def run_hamiltonian(target: Target, sampler: BasinSampler) -> tuple[dict, float, float]:
    """Chain x draw arrays, and the CPU seconds of compiling and of sampling."""
    started = time.process_time()
    chains = Chains(target, sampler, seed=1, workers=1)
    compiled = time.process_time()
    draws = chains.draw(1, None)
    return draws, compiled - started, time.process_time() - compiled


def run_nuts(target: Target, sampler: BasinSampler, xla_options: dict) -> tuple[dict, float, float]:
    """The same, with a chain compiled as one loop."""
    import jax
    from numpyro.infer.hmc import hmc

    def evaluate(position):
        return target.evaluate(_split(position, tuple(target.shapes.items())), constants)

    begin, step = hmc(potential_fn=lambda position: -evaluate(position)[0], algo="NUTS")

    def once(state, _):
        state = step(state)
        terms = target.report(evaluate(state.z)[1], constants)
        return state, terms | {"diverging": state.diverging, "n_steps": state.num_steps}

    def chain(position, key):
        options = {"step_size": 0.03, "target_accept_prob": sampler.target_accept, "trajectory_length": None}
        state = begin(position, sampler.warmup, rng_key=key, **options)
        return jax.lax.scan(once, state, length=sampler.warmup + sampler.draws)[1]

    with enable_x64(True):
        started = time.process_time()
        constants = jax.device_put(target.constants)
        positions = np.random.default_rng(1).uniform(-1, 1, (sampler.chains, target.size))
        keys = jax.random.split(jax.random.PRNGKey(1), sampler.chains)
        run = jax.jit(chain, compiler_options=xla_options).lower(positions[0], keys[0]).compile()
        compiled = time.process_time()
        runs = [jax.device_get(run(position, key)) for position, key in zip(positions, keys, strict=True)]
    draws = {name: np.array([one[name][sampler.warmup :] for one in runs]) for name in runs[0]}
    return draws, compiled - started, time.process_time() - compiled


def figures(draws: dict, compiling: float, sampling: float) -> dict:
    mixed = {name: mixing(draws[name]) for name in EIGHT}
    slowest = min(EIGHT, key=lambda name: mixed[name]["ess"])
    ess = float(mixed[slowest]["ess"])
    return {
        "ess_per_cpu_second": ess / sampling,
        "ess_per_cpu_second_with_compiling": ess / (sampling + compiling),
        "slowest": slowest,
        "ess": ess,
        "largest_rhat": max(float(one["rhat"]) for one in mixed.values()),
        "divergences": int(draws["diverging"].sum()),
        "gradients_a_draw": float(draws["n_steps"].mean()),
        "cpu_seconds": sampling,
        "compiling_cpu_seconds": compiling,
    }


def measure(quick: bool) -> dict:
    """`largest_gap_in_sd` is between the two samplers' medians."""
    warnings.simplefilter("ignore")
    data = prepare(lc.read_returns(reference_folder() / "basin_returns.csv"), None, None, BasinModel())
    target = basin_target(data, BasinModel(priors=scaled(BasinModel().priors, data)))._replace(report=eight_terms)
    ours = BasinSampler(chains=CHAINS)
    theirs = BasinSampler(chains=CHAINS, warmup=300)
    if quick:
        ours = theirs = BasinSampler(chains=CHAINS, warmup=100, draws=100)
    runs = {"hamiltonian": run_hamiltonian(target, ours), "nuts_tuned_xla": run_nuts(target, theirs, _known_options())}
    with ProcessPoolExecutor(1, env=DEFAULT_XLA) as fresh_process:  # XLA reads its settings once
        runs["nuts_default_xla"] = fresh_process.submit(run_nuts, target, theirs, {}).result()

    found = {name: figures(*run) for name, run in runs.items()}
    rates = {name: one["ess_per_cpu_second"] for name, one in found.items()}
    our_draws = runs["hamiltonian"][0]
    their_draws = runs["nuts_tuned_xla"][0]
    gaps = [abs(np.median(our_draws[name]) - np.median(their_draws[name])) / our_draws[name].std() for name in EIGHT]
    return {
        "ratio": rates["hamiltonian"] / rates["nuts_default_xla"],
        "ratio_to_tuned": rates["hamiltonian"] / rates["nuts_tuned_xla"],
        "largest_gap_in_sd": float(max(gaps)),
        **found,
    }
