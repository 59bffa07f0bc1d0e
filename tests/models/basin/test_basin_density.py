"""The density against the equations run forward, brood by brood, in plain NumPy and SciPy.

The two are densities of different coordinates, so they must differ by the log Jacobian (taken here by finite
differences) and a constant.
"""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lifecycle as lc
from lifecycle.models.basin.data import prepare
from lifecycle.models.basin.rough import scaled
from lifecycle.models.basin.settings import BasinModel
from lifecycle.models.curves import register_curve

jax = pytest.importorskip("jax")
from lifecycle.models.basin.target import basin_target, evaluate, report, without_padding  # noqa: E402
from lifecycle.models.bayes.hmc import _split  # noqa: E402
from lifecycle.models.bayes.sampler import enable_x64  # noqa: E402

AGES, YEARS, BROODS = np.array([2, 3, 4]), np.arange(2000, 2014), np.arange(2000, 2012)
SPANS = {
    "a": (2000, 2013),
    "b": (2003, 2013),
    "c": (2000, 2010),
    "d": (2000, 2013),
    "e": (2001, 2012),
    "f": (2000, 2013),
}
DELTA = dict(zip(SPANS, ["downriver", "downriver", "north", "north", "south", "south"], strict=True))
STATED = {2: 0.1, 3: 0.6, 4: 0.3}  # the ages of f; e has none
FLOW = pd.Series(np.random.default_rng(0).normal(50, 9, 10), BROODS[2:])
SEA, HEAT = (pd.Series(np.random.default_rng(seed).normal(size=12), BROODS) for seed in (3, 4))
AREAS = dict(zip(SPANS, [3, 40, 7, 0.5, 12, 9], strict=True))
SURVIVAL = pd.Series(np.linspace(0.3, 0.6, 12) + 0.1 * np.sin(BROODS), BROODS)
JUVENILES = pd.DataFrame(
    [("a", 2000, 900), ("a", 2001, 40), ("a", 2007, 3000), ("d", 2008, 0.5), ("d", 2011, 0.2), ("e", 2004, 70)],
    columns=["stock", "brood_year", "juveniles"],
)


@partial(jax.jit, static_argnums=2)
def forward(z, c, shapes):
    return evaluate(_split(z, shapes), c)


def awkward_returns(regions):
    rng = np.random.default_rng(1)
    table = pd.DataFrame([(s, y) for s, (a, b) in SPANS.items() for y in range(a, b + 1)], columns=["stock", "year"])
    n, stock, year = len(table), table["stock"], table["year"]
    table["region"] = stock.map(regions)
    table["spawners"] = rng.integers(20, 400, n).astype(float)
    table.loc[(stock == "a") & (year == 2005), "spawners"] = 0
    table.loc[(stock == "c") & year.isin([2004, 2005]), "spawners"] = np.nan
    for age in AGES:
        table[f"age_{age}"] = rng.integers(0, 9, n) * (stock < "e") * (year % 3 > 0)
    table["wild_sampled"] = rng.integers(0, 20, n)
    table["hatchery_sampled"] = rng.integers(1, 9, n) * ((stock == "d") & (year > 2005))
    table["wild_fraction"] = np.where(stock == "b", rng.uniform(0.4, 1, n), np.nan)
    table.loc[stock == "b", ["wild_sampled", "hatchery_sampled"]] = np.nan
    table["harvest_rate"] = np.where(stock == "c", np.nan, rng.uniform(0, 0.5, n))
    table["catch"] = np.where(stock == "c", rng.integers(0, 90, n), np.nan)
    table["upstream_survival"] = rng.uniform(0.6, 1, n)
    table["broodstock"] = rng.integers(0, 150, n) * (stock == "d")
    table["spawners_cv"] = np.where(stock.isin(["a", "e"]) & (year > 2003), rng.uniform(0.05, 0.6, n), np.nan)
    return table


def ratios(log_weights):
    return log_weights[1:] - log_weights[0]


def ratio_density(values, means, sds):
    contrast = np.column_stack([-np.ones(2), np.eye(2)])
    return stats.multivariate_normal(means, contrast @ np.diag(sds**2 * np.ones(3)) @ contrast.T).logpdf(values)


def series_density(series, centre, rho, sigma):
    """AR(1) round a centre whose prior is flat."""
    lags = np.abs(np.subtract.outer(BROODS, BROODS))
    return stats.multivariate_normal(cov=sigma**2 / (1 - rho**2) * rho**lags).logpdf(series - centre)


def unknowns(z, c, shapes, table):
    """The model's own unknowns at a position of the sampler."""
    q = jax.tree.map(np.asarray, forward(z, c, shapes)[1])
    u = q.curves._asdict() | {
        name: getattr(q.years, name) for name in ("rho", "sigma", "effects", "mu_level", "centre")
    }
    u |= {name: getattr(q, name) for name in ("sigma_process", "sigma_observation", "success")}
    u |= {"sd_age": q.ages.sd_age, "sigma_age": q.ages.sigma_age, "age_links": q.ages.links}
    u |= {"changes": np.diff(np.vstack([q.years.delta, q.years.mu])), "stock_ages": ratios(q.ages.stocks)}
    u["basin_ages"] = ratios(q.ages.basin)
    odds, returns = (q.fish.hatchery / q.fish.natural)[3, 2:-2][YEARS > 2005], np.array(q.fish.log_returns)
    u["hatchery_share"] = odds / (1 + odds)
    idle = np.ones(returns.shape, bool)
    for i, (stock, (first, last)) in enumerate(SPANS.items()):
        cells = np.arange(3)[:, None], i, np.arange(first - 4, last - 1) + AGES[:, None] - 1998
        u[f"ln_recruits {stock}"], u[f"ages {stock}"] = (
            special.logsumexp(returns[cells], axis=0),
            ratios(returns[cells]),
        )
        idle[cells] = False
    unsampled = np.ones(idle.shape[1:], bool)
    unsampled[3, 8:-2] = False
    idle = np.append(unsampled, idle)
    u["idle"] = z[-idle.size :][idle]
    if q.by_stock:
        u |= q.by_stock._asdict()
        u["ln_sigma_count"] = np.log(u.pop("sigma_count"))
    if q.juveniles:
        has_juveniles = np.isin(list(SPANS), JUVENILES["stock"])
        u |= {"freshwater_share": q.juveniles.freshwater_share, "sigma_juvenile": q.juveniles.sigma}
        u["levels"] = q.juveniles.level[has_juveniles]
        u["idle"] = np.append(u["idle"], z[-idle.size - len(SPANS) : -idle.size][~has_juveniles])
    return u


def recursion(u, table, model, early_centres, has_passage, names):
    priors, regions = model.priors, table.groupby("stock")["region"].first()
    upriver = sorted(set(regions) - {"downriver"}) if "downriver" in set(regions) else []
    success = u["success"] if model.success == "estimate" else model.success
    total = stats.norm.logpdf(u["idle"]).sum()
    for name in (
        "sd_ln_alpha",
        "sd_ln_capacity",
        "sigma_process",
        "sigma_observation",
        "sd_age",
        "sigma_age",
        "success",
    ):
        total += getattr(priors, name).distribution().logpdf(u[name]).sum()
    for name, key in [(n, n) for n in ("mean_ln_alpha", "mean_ln_capacity", "mu_level")] + [("effect", "effects")]:
        total += stats.norm.logpdf(u[key], getattr(priors, name).mean, getattr(priors, name).sd).sum()
    by_stock, juveniles = model.errors == "by-stock", {}
    if by_stock:
        total += stats.halfnorm.logpdf(u["sd_ln_sigma"], 0, 0.5) + stats.lognorm.logpdf(u["small_count"], 1.5, 0, 3)
        total += stats.norm.logpdf(u["ln_sigma_count"], np.log(u["sigma_observation"]), u["sd_ln_sigma"]).sum()
        total += stats.beta.logpdf(u["rho_process"], *priors.rho, -0.9, 1.8)
    if "levels" in u:
        total += stats.lognorm.logpdf(u["sigma_juvenile"], 0.8, 0, 0.4) + stats.uniform.logpdf(u["freshwater_share"])
        juveniles = JUVENILES.set_index(["stock", "brood_year"])["juveniles"].to_dict()
    total += stats.beta.logpdf((u["rho"] / (0.9 if by_stock else 1) + 1) / 2, *priors.rho).sum() + stats.beta.logpdf(
        (u["correlation"] + 1) / 2, 3, 3
    )
    total += priors.sigma_year.distribution().logpdf(u["sigma"][0])
    total += priors.sigma_mu.distribution().logpdf(u["sigma"][1:]).sum() + ratio_density(u["basin_ages"], [0, 0], 2.5)

    def explained_by(series, *terms):
        covered = pd.DataFrame({"own": series, "trend": series.index})
        design = ((covered - covered.mean()) / covered.std()).assign(step=1.0).reindex(BROODS).fillna(0)
        return design.iloc[:, : len(terms)] @ [effects[term] for term in terms]

    effects, nothing = dict(zip(names, u["effects"], strict=True)), pd.Series(0.0, BROODS)
    explained = explained_by(FLOW, "flow", "trend 2002-2011", "step 2002-2011")
    of_year, of_stocks = nothing if upriver else explained, dict.fromkeys(SPANS, nothing)
    if model.acts_on:
        of_year = explained_by(SEA, "sea", "trend 2000-2011 of the year effect")
        of_stocks["a"] = of_stocks["c"] = explained_by(HEAT, "heat", "trend 2000-2011 of a and c")
    delta, *swings = (pd.Series(np.append(0, changes.cumsum()), BROODS) for changes in u["changes"])
    delta -= delta.mean()
    total += series_density(delta + of_year, u["centre"][0], u["rho"][0], u["sigma"][0])
    mu = dict.fromkeys(regions, 0 * delta)
    for i, region in enumerate(upriver):
        mu[region] = u["mu_level"][i] + swings[i] - swings[i].mean()
        total += series_density(mu[region] - explained, u["centre"][i + 1], u["rho"][i + 1], u["sigma"][i + 1])

    total += stats.norm.logpdf(u["age_links"], 0, 0.7).sum()
    loadings = np.array([[1, 0], [1 + u["age_links"][0], 1]]) * u["sigma_age"]  # ln(age 4 / age 2) adds up two ratios
    sds = np.array([u["sd_ln_alpha"], u["sd_ln_capacity"]])
    covariance = np.outer(sds, sds) * [[1, u["correlation"]], [u["correlation"], 1]]
    for i, (stock, (first, last)) in enumerate(SPANS.items()):
        group = 0 if model.shared_capacity else sorted(set(regions)).index(regions[stock])
        means = [u["mean_ln_alpha"], u["mean_ln_capacity"][group] + (np.log(AREAS[stock]) if model.areas else 0)]
        total += stats.multivariate_normal(means, covariance).logpdf([u["ln_alpha"][i], u["ln_capacity"][i]])
        centre = ratios(np.log(list(STATED.values()))) if stock == "f" else u["basin_ages"]
        total += ratio_density(u["stock_ages"][:, i], centre, u["sd_age"])
        total += (
            stats.multivariate_normal(u["stock_ages"][:, i], loadings @ loadings.T).logpdf(u[f"ages {stock}"].T).sum()
        )
        broods = range(first - 4, last - 1)
        recruits = dict(zip(broods, np.exp(u[f"ln_recruits {stock}"]), strict=True))
        shares = dict(zip(broods, special.softmax(np.insert(u[f"ages {stock}"], 0, 0, axis=0), axis=0).T, strict=True))
        total += stats.norm.logpdf(u[f"ln_recruits {stock}"][:4], early_centres[i], 1.5).sum()
        alpha, capacity = np.exp([u["ln_alpha"][i], u["ln_capacity"][i]])
        errors = []
        for row in table[table["stock"] == stock].fillna({"harvest_rate": 0, "catch": 0}).itertuples():
            by_age = np.array([recruits[row.year - age] * shares[row.year - age][age - 2] for age in AGES])
            escaped = (by_age.sum() - row.catch) * (1 - row.harvest_rate)
            if row.catch and row.spawners > 0:
                escaped = by_age.sum() * row.spawners / (row.spawners + row.catch * row.upstream_survival)
            natural = escaped * row.upstream_survival - row.broodstock
            total += stats.uniform.logpdf(row.broodstock, 0, natural + row.broodstock) if row.broodstock else 0
            share = 1 - row.wild_fraction if stock == "b" else 0
            if row.hatchery_sampled > 0:
                share = u["hatchery_share"][row.year - 2006]
                total += stats.binom.logpmf(row.hatchery_sampled, row.hatchery_sampled + row.wild_sampled, share)
            hatchery = natural * share / (1 - share)
            variance = u["sigma_observation"] ** 2
            if by_stock:
                variance = np.exp(2 * u["ln_sigma_count"][i]) + np.log(1 + u["small_count"] / (natural + hatchery + 1))
            if by_stock and row.spawners_cv > 0 and row.spawners > 0:
                variance = np.log(1 + row.spawners_cv**2)
            count = stats.lognorm(np.sqrt(variance), scale=natural + hatchery)
            if not np.isnan(row.spawners):
                total += count.logpdf(row.spawners) if row.spawners else count.logcdf(1)
            total += np.log(by_age / by_age.sum()) @ [row.age_2, row.age_3, row.age_4]
            if row.year in recruits:
                s = natural + success * hatchery
                curves = {
                    "beverton-holt": alpha * s / (1 + alpha * s / capacity),
                    "ricker": alpha * s * np.exp(-alpha * s / (np.e * capacity)),
                    "squared": alpha * s / (1 + alpha * s / (4 * capacity)) ** 2,
                }
                mean = (
                    np.log(curves[model.curve])
                    + delta[row.year]
                    - mu[row.region][row.year]
                    - of_stocks[stock][row.year]
                )
                mean += np.log(SURVIVAL[row.year]) if has_passage else 0
                errors.append(np.log(recruits[row.year]) - mean)
                if (stock, row.year) in juveniles:
                    young = curves[model.curve] * np.exp(
                        u["levels"]["ade".index(stock)] + u["freshwater_share"] * errors[-1]
                    )
                    total += stats.lognorm.logpdf(juveniles[stock, row.year], u["sigma_juvenile"], scale=young)
        rho, lags = u.get("rho_process", 0.0), np.abs(np.subtract.outer(*2 * [np.arange(len(errors))]))
        total += stats.multivariate_normal(cov=u["sigma_process"] ** 2 / (1 - rho**2) * rho**lags).logpdf(errors)
    return total


SET_PRIORS = {"sigma_process": {"sd": 0.7}, "mu_level": {"mean": 0.5, "sd": 0.4}, "rho": (4, 1.5)}
OPTIONS = {"areas": AREAS, "shared_capacity": True, "acts_on": {"sea": "year", "heat": ["c", "a"]}}


def target_of(regions, settings):
    table, model = awkward_returns(regions), BasinModel(**settings)
    passage = pd.DataFrame({"brood_year": BROODS, "direct_survival": SURVIVAL, "transported": 0, "d": 1})
    covariates = pd.DataFrame({"flow": FLOW} | ({"sea": SEA, "heat": HEAT} if model.acts_on else {}))
    given = lc.borrow_ages(table, {"f": STATED}), covariates.rename_axis("brood_year").reset_index()
    juveniles = JUVENILES if model.success != 1 else None
    data = prepare(*given, None if regions is DELTA else passage, model, juveniles)
    model = model.model_copy(update={"priors": scaled(model.priors, data)})
    target = basin_target(data, model)
    shapes = tuple(target.shapes.items())
    return table, model, data, target.constants, shapes, int(sum(np.prod(shape) for _, shape in shapes))


@pytest.mark.parametrize(
    ("regions", "settings"),
    [
        (DELTA, {"success": "estimate"}),
        (DELTA, {"curve": "ricker", "success": 0.4, "errors": "pooled", "priors": SET_PRIORS, **OPTIONS}),
        (dict.fromkeys(SPANS, "upriver"), {}),
        (DELTA, {"curve": "squared", "errors": "pooled"}),
    ],
    ids=[
        "Delta, success estimated, juveniles",
        "Delta, Ricker, pooled, every option",
        "Alpha with passage",
        "a registered curve",
    ],
)
def test_the_density_is_that_of_the_forward_recursion(regions, settings, squared_curve):
    register_curve(squared_curve())
    table, model, data, constants, shapes, size = target_of(regions, settings)
    assert shapes[-1][0] == "cells 2"
    gaps, densities, known = [], [], (constants.given.stocks.early_centre, regions is not DELTA, data.covariates.terms)
    with enable_x64(True):
        c = jax.device_put(constants)

        def flat(z):
            return np.concatenate([np.ravel(value) for value in unknowns(z, c, shapes, table).values()])

        for z in np.random.default_rng(2).uniform(-1.5, 1.5, (3, size)):
            here = flat(z)
            jacobian = np.array([flat(z + step) - here for step in 1e-7 * np.eye(size)]) / 1e-7
            expected = recursion(unknowns(z, c, shapes, table), table, model, *known)
            densities.append(float(forward(z, c, shapes)[0]))
            gaps.append(densities[-1] - expected - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(densities) > 10
    assert np.ptp(gaps) < 1e-4


def test_the_kept_draws_are_the_unknowns_and_a_baseline_changes_no_brood():
    table, _, data, constants, shapes, size = target_of(DELTA, {"success": "estimate"})
    with_baseline = target_of(DELTA, {"success": "estimate", "baseline": (2001, 2003)})[3]
    z, kept = np.random.default_rng(5).uniform(-1.5, 1.5, size), jax.jit(report)
    with enable_x64(True):
        u, q = unknowns(z, constants, shapes, table), forward(z, constants, shapes)[1]
        plain, moved = (jax.tree.map(np.asarray, kept(q, c)) for c in (constants, with_baseline))
    for i, (stock, (first, last)) in enumerate(SPANS.items()):
        broods = np.arange(first, last - 1) - 2000
        by_age = plain["returns"][i, broods[:, None] + AGES, AGES - 2]
        np.testing.assert_allclose(np.log(by_age.sum(axis=1)), u[f"ln_recruits {stock}"][4:], rtol=1e-5)
        assert np.isfinite(plain["returns"][i]).sum() == 3 * (last - first + 1) + 3
    home = (plain["returns"][:, :14].sum(axis=2) - data.columns["catch"]) * (1 - data.columns["harvest_rate"])
    left = home * data.columns["upstream_survival"] - data.columns["broodstock"]
    np.testing.assert_allclose(plain["natural"], np.where(data.active, left, np.nan), atol=0.01)
    share = plain["hatchery"] / (plain["hatchery"] + plain["natural"])
    np.testing.assert_allclose(share[3, 6:], u["hatchery_share"], rtol=1e-5)
    np.testing.assert_allclose(share[1, 3:], 1 - table.query("stock == 'b'")["wild_fraction"], rtol=1e-5)
    np.testing.assert_allclose(plain["age_loadings"], [[0, 0], [1, 0], [1 + u["age_links"][0], 1]] * u["sigma_age"])
    np.testing.assert_allclose(plain["mu_level"], plain["mu"].mean(axis=1))

    np.testing.assert_allclose(moved["mu"][:, 1:4].mean(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(moved["mu_level"], np.delete(moved["mu"], [1, 2, 3], axis=1).mean(axis=1))
    for name in ("ln_alpha", "ln_capacity"):
        before, after = (draw[name][:, None] - data.in_region @ draw["mu"] for draw in (plain, moved))
        np.testing.assert_allclose(after, before)
    np.testing.assert_allclose(*(draw["ln_alpha"] + draw["juvenile_level"] for draw in (plain, moved)))
    np.testing.assert_allclose(moved["mu"] - moved["centre"][1:, None], plain["mu"] - plain["centre"][1:, None])


def test_padding_to_the_shape_of_a_larger_fit_changes_neither_the_density_nor_the_draws():
    """The refit has fewer stocks, years, covariates and capacities, and no origin samples, broodstock or juveniles."""
    regions = DELTA | {"d": "downriver", "e": "north", "f": "north"}
    table = awkward_returns(regions)
    covariates = pd.DataFrame({"flow": FLOW}).rename_axis("brood_year").reset_index()
    whole = prepare(table, covariates, None, BasinModel(), JUVENILES)
    model = BasinModel(shared_capacity=True, priors=scaled(BasinModel().priors, whole))
    part = prepare(table.query("stock != 'd' and year < 2011"), None, None, model)
    larger = basin_target(whole, BasinModel(priors=model.priors))
    own, padded = basin_target(part, model), basin_target(part, model, larger)
    assert padded.shapes == larger.shapes
    assert jax.tree.map(np.shape, padded.constants) == jax.tree.map(np.shape, larger.constants)

    def at(target, values):
        z = np.zeros(target.size)
        z[target.moving] = values
        density, q = forward(z, target.constants, tuple(target.shapes.items()))
        kept = jax.jit(report)(q, target.constants)
        return float(density), without_padding({name: np.asarray(x)[None, None] for name, x in kept.items()}, part)

    gaps = []
    with enable_x64(True):
        for values in np.random.default_rng(3).uniform(-1.5, 1.5, (3, own.size)):
            (density, draw), (padded_density, padded_draw) = at(own, values), at(padded, values)
            gaps.append(padded_density - density)
            assert draw.keys() == padded_draw.keys()
            for name in draw:
                np.testing.assert_allclose(padded_draw[name], draw[name], rtol=1e-6, atol=1e-9, err_msg=name)
    assert np.ptp(gaps) < 1e-8


def test_single_precision_stays_single_and_nothing_is_scattered():
    """Either would make the sampler several times slower, and change no result."""
    *_, constants, shapes, _ = target_of(DELTA, OPTIONS | {"success": "estimate"})
    z, single = {name: np.zeros(shape, "f") for name, shape in shapes}, jax.tree.map(np.float32, constants)
    with enable_x64(True):
        program = str(jax.make_jaxpr(jax.grad(lambda z, c: evaluate(z, c)[0]))(z, single))
    assert not re.search(r"f64\[\d|scatter", program)
