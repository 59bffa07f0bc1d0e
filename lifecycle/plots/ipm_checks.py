"""Checks of the integrated population model: priors against posteriors, and simulated against real data."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.checks import IpmHistories
from lifecycle.models.ipm.posterior import terms
from lifecycle.models.ipm.priors import draw_priors
from lifecycle.plots.canvas import COLOURS, GREY, new_figure
from lifecycle.plots.ipm import band, flagged, legend_above, wrapped, year_axis

_LOGGED = {"alpha": "recruits per spawner", "beta": "per fish", "K": "fish", "age_precision": "no unit"}
_UNITS = _LOGGED | {"phi": "no unit", "sigma_process": "ln scale", "sigma_observation": "ln scale"}


def _panels(count: int, row_height: float) -> tuple[Figure, np.ndarray]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure, axes = new_figure(rows, columns, height=0.5 + min(row_height * rows, 8))
    for ax in axes[count:]:
        ax.remove()
    return figure, axes[:count]


def _log_ticks(low: float, high: float) -> list[float]:
    """Three round values, or two long ones: a panel has no room for more written in full."""
    steps = (1,) if high > 100 * low else (1, 2, 5)
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    ticks = [step * 10.0**power for power in powers for step in steps if low <= step * 10.0**power <= high]
    if len(ticks) > 2 and (ticks[-1] >= 1e5 or ticks[0] < 1e-3):
        return [ticks[0], ticks[-1]]
    return ticks[:: -(-len(ticks) // 3)] if ticks else [low, high]


def prior_posterior_figure(fit: IpmFit, seed: int) -> Figure:
    model, data = fit.posterior.model, fit.posterior.data
    priors = terms(draw_priors(model, data, 40_000, np.random.default_rng(seed)), model, data)
    draws = fit.draws()
    names = [name for name in draws if (name in _UNITS or name in data.covariates.names) and draws[name].any()]
    figure, axes = _panels(len(names), 1.55)
    for ax, name in zip(axes, names, strict=True):
        prior, posterior = priors[name], draws[name].to_numpy()
        both = [v[v > 0] if name in _LOGGED else v for v in (prior, posterior)]
        span = np.concatenate([np.quantile(v, [0.005, 0.995]) for v in both if v.size])
        bins = (np.geomspace if name in _LOGGED else np.linspace)(span.min(), span.max(), 60)
        for values, kind, colour, label in (
            (posterior, "stepfilled", COLOURS[5], "Posterior" if ax is axes[0] else None),
            (prior, "step", "black", "Prior" if ax is axes[0] else None),
        ):
            shares = np.full(len(values), 100 / len(values))
            ax.hist(values, bins, weights=shares, histtype=kind, color=colour, label=label)
        if name in _LOGGED:
            ax.set_xscale("log")
            ax.xaxis.set_major_locator(FixedLocator(_log_ticks(span.min(), span.max())))
            ax.xaxis.set_minor_locator(NullLocator())
            ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))
        ax.set_xlabel(wrapped(name, _UNITS.get(name, "ln recruits per SD"), 30), fontsize=8.5)
        ax.tick_params(labelsize=8)
    figure.supylabel("Draws (%)", fontsize=10)
    legend_above(figure)
    return flagged(figure, fit)


def predictive_figure(fit: IpmFit, histories: dict[str, IpmHistories]) -> Figure:
    data = fit.posterior.data
    figure, axes = new_figure(1, 2, height=3)
    for ax, (name, simulated), colour in zip(axes, histories.items(), (GREY, COLOURS[0]), strict=True):
        # Under vague priors some stocks vanish; without a limit they would flatten the rest of the panel.
        low, high = np.nanmin(data.escapement) / 1e4, np.nanmax(data.escapement) * 1e4
        band(ax, data.years, simulated.escapement.clip(low, high), colour)
        ax.plot(data.years, data.escapement, "o", color="black", markersize=2.5)
        ax.set(yscale="log", ylabel="Escapement (fish)")
        ax.set_title(f"Simulated from the {name}", fontsize=10)
        year_axis(ax, ticks=5)
    return flagged(figure, fit)


def ages_figure(fit: IpmFit) -> Figure:
    data = fit.posterior.data
    fish = data.age_counts[data.aged]
    sizes = fish.sum(axis=1)
    figure, axes = _panels(len(data.ages), 1.9)
    for i, ax in enumerate(axes):
        band(ax, data.years, fit.posterior.pooled["age_shares"][:, :, i])
        ax.scatter(data.years[data.aged], fish[:, i] / sizes, 2 + 16 * sizes / sizes.max(), "black", linewidths=0)
        ax.set_title(f"Age {data.ages[i]}", fontsize=9)
        ax.tick_params(labelsize=8)
        year_axis(ax, "", 4)
    figure.supxlabel("Return year", fontsize=10)
    figure.supylabel("Share of the run", fontsize=10)
    return flagged(figure, fit)
