"""The Delta model, for stock i and brood year t:

    ln(R/S) = a[i] - b[i] S - mu[t] - n[i,t] X + delta[t] + e

mu is the differential mortality of an upriver region, n the first-level dams passed, X the mortality
per dam and delta the year effect of all stocks, which sums to zero.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, Overturning, listing, year_spans
from lifecycle.models.delta_design import DeltaLayout, complete_dams, explain, lay_out
from lifecycle.models.draws import DeltaDraws
from lifecycle.models.linear import ConfoundedError, LeastSquares, indicators
from lifecycle.models.posterior import describe_prior, draw_coefficients
from lifecycle.models.results import StockFit, check_residual_df, t_inference
from lifecycle.models.rows import Rows
from lifecycle.models.sanity import residual_autocorrelation
from lifecycle.models.shared_years import SharedVariation, YearShocks, year_shocks
from lifecycle.stats.intervals import SIGNIFICANCE
from lifecycle.support.limits import check_count, check_span, check_year
from lifecycle.support.seeds import random_generator


def fit_delta(
    broods: pd.DataFrame,
    *,
    mu_from: int | None = None,
    mu_periods: Sequence[Sequence[int]] | None = None,
    shared_a: bool = False,
    dam_mortality: Literal["estimate", "none"] | float | None = None,
    years: tuple[int, int] | None = None,
    drop_zeros: bool = False,
    portable_draws: bool = False,
) -> "DeltaFit":
    """Fit the Delta model to a brood table, or say why it is not identified.

        ln(R/S) = a[i] - b[i] S - mu[t] (upriver only) - n[i,t] X + delta[t] + e

    Parameters
    ----------
    broods : DataFrame
        `stock`, `region` (`downriver` is the reference), `brood_year`, `spawners`, `recruits` and, optionally,
        `dams` (n).
    mu_from : int
        mu has a value for each brood year from this one on, and is 0 before.
    mu_periods : list of (first, last)
        Instead, one mu for each period, and 0 in other years.
    shared_a : bool
        One productivity a for all stocks.
    dam_mortality : "estimate", "none" or float
        The mortality per dam, X. By default it is estimated if the table has `dams`.
    years : (first, last)
        The brood years to fit; by default, all.
    drop_zeros : bool
        Leave out, and list in `excluded`, broods with 0 spawners or recruits. Otherwise they are an error.
    portable_draws : bool
        Make a seed give the same draws, and so the same projections, on any processor, as a study does.

    Returns
    -------
    DeltaFit
        Start with `summary()`, `plot()` and `mean_mu()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970)
    >>> fit
    Delta model: 507 broods of 13 stocks, 1952-1990
    >>> fit.confint().loc["X"].round(2).tolist()  # the simulated truth is 0.2
    [0.13, 0.31]
    """
    periods = [list(check_span(span, "A period of mu_periods")) for span in (() if mu_periods is None else mu_periods)]
    options: dict[str, Any] = {
        "mu_from": None if mu_from is None else check_year(mu_from, "mu_from"),
        "mu_periods": periods or None,
        "shared_a": bool(shared_a),
        "dam_mortality": dam_mortality,
        "years": None if years is None else list(check_span(years)),
        "drop_zeros": bool(drop_zeros),
    }
    if portable_draws:
        options["portable_draws"] = True
    rows = Rows.of(broods, options["years"])
    rows.keep_usable(drop_zeros)
    return _fit(rows, options)


def _fit(rows: Rows, options: dict[str, Any]) -> "DeltaFit":
    x = _dam_term(rows, options["dam_mortality"])
    layout = lay_out(rows, options["mu_from"], options["mu_periods"], options["shared_a"], x == "estimate")
    y = rows.log_recruits_per_spawner()
    if not isinstance(x, str):
        y = y + x * rows.column("dams")
    try:
        solution = LeastSquares(layout.design, y)
    except ConfoundedError as error:
        raise explain(layout, error.involved, rows.source) from None
    check_residual_df(solution, rows.source)
    years = tuple(layout.years.tolist())
    return DeltaFit(layout.stocks, years, rows, solution, layout.terms, {**options, "dam_mortality": x}, layout)


def _dam_term(rows: Rows, choice: Any) -> Any:
    if choice is None:
        choice = "estimate" if "dams" in rows and not np.isnan(rows.column("dams")).all() else "none"
    if isinstance(choice, Real) and not isinstance(choice, bool) and 0 <= float(choice) < np.inf:
        choice = float(choice)
    elif choice not in ("estimate", "none"):
        raise InputError(f"dam_mortality is {choice!r}. Give 'estimate', 'none' or a fixed X of 0 or more.")
    if choice == "none":
        return choice
    if "dams" not in rows:
        raise InputError(f"{rows.source} has no column 'dams'. Add it, or set dam_mortality to 'none'.")
    if (blank := np.isnan(rows.column("dams"))).any():
        places = (f"{stock} {year_spans(part['brood_year'])}" for stock, part in rows.kept[blank].groupby("stock"))
        raise InputError(f"{rows.source}: dams is blank for {listing(places)}. Fill it in; 0 means no dams.")
    return choice


@dataclass(frozen=True, eq=False, repr=False)
class DeltaFit(StockFit):
    """A fitted Delta model. Make one with `fit_delta`."""

    model: ClassVar[str] = "Delta"
    _YEAR_COLUMNS = ("se", "lower", "upper")

    _layout: DeltaLayout

    @property
    def equation(self) -> str:
        x = self._options["dam_mortality"]
        dams = {"estimate": " - n[i,t] X", "none": ""}[x] if isinstance(x, str) else f" - {x:g} n[i,t]"
        a = "a" if self._options["shared_a"] else "a[i]"
        mu = "mu[period]" if self._options["mu_periods"] else "mu[t]"
        return f"ln(R/S) = {a} - b[i] S - {mu} (upriver only){dams} + delta[t] + e"

    @property
    def baseline_years(self) -> tuple[int, ...]:
        """Years with upriver broods in which mu is 0 by definition."""
        layout = self._layout
        return tuple(layout.years[(layout.present & (layout.mu < 0)).any(axis=0)].tolist())

    @property
    def regions(self) -> tuple[str, ...]:
        """The region of each of `stocks`."""
        return tuple(self._rows.kept.groupby("stock", sort=False)["region"].first())

    @property
    def has_dam_term(self) -> bool:
        """Whether n X is part of total mortality."""
        return self._options["dam_mortality"] not in ("none", 0)

    def refit(self, broods: pd.DataFrame | None = None, **options: Any) -> "DeltaFit":
        return fit_delta(self.broods if broods is None else broods, **{**self._options, **options})

    def on_rows(self, rows: pd.DataFrame) -> "DeltaFit":
        return _fit(Rows(rows.copy(), self._rows.source), self._options)

    def alternatives(self) -> dict[str, dict[str, Any]]:
        shared_a, mu_from = self._options["shared_a"], self._options["mu_from"]
        changes: dict[str, Any] = {"an a for each stock" if shared_a else "one shared a": {"shared_a": not shared_a}}
        if self._options["dam_mortality"] != "none":
            changes["no dam term"] = {"dam_mortality": "none"}
        if mu_from is not None:
            changes["one constant mu"] = {"mu_from": None, "mu_periods": [(mu_from, self.years[-1])]}
        return changes

    def caveats(self) -> tuple[str, ...]:
        notes = []
        if self.baseline_years:
            notes.append(
                f"mu is 0 by definition in {year_spans(self.baseline_years)}, so elsewhere it is the change "
                "since those years, not a level."
            )
        if self._options["mu_periods"]:
            notes.append(
                "mu is one value for each period, so m, extra mortality and their intervals are those of the "
                "period's average. A single year can lie far outside them."
            )
        if self._options["shared_a"]:
            alike = "All stocks share one a, so any real difference in productivity between the regions is"
            notes.append(Overturning(f"{alike} counted as mortality."))
        if lacking := self._inference_lacking():
            notes.append(lacking)
        elif (test := self.shared_variation()) and self._plain_misleads:
            notes.append(
                f"Errors and intervals allow for yearly variation that the upriver stocks share (SD "
                f"{test.shared_sd:.2f}, p = {test.p:.2g}). Plain least squares, as in se of estimates.csv, does not."
            )
        return tuple(notes)

    @property
    def _plain_misleads(self) -> bool:
        return self._shocks is not None and self._shocks.test.p < SIGNIFICANCE

    def _inference_lacking(self) -> str:
        if self._shocks or not (self.baseline_years or self._options["mu_periods"]):
            return ""
        return (
            "There are too few years or stocks to measure what the upriver stocks share in years without a mu of "
            "their own, so errors and intervals are plain least squares and may be too small. Add baseline years."
        )

    def shared_variation(self) -> SharedVariation | None:
        """Test for yearly shocks common to a region's stocks in the years that have no mu of their own.

        None where there are too few such years; a yearly mu absorbs whatever its stocks share.
        """
        return self._shocks.test if self._shocks else None

    @cached_property
    def _shocks(self) -> YearShocks | None:
        layout = self._layout
        open_cells = layout.present & ((layout.mu < 0) | bool(self._options["mu_periods"]))
        cell = np.where(open_cells, np.cumsum(open_cells).reshape(open_cells.shape) - 1, -1)
        codes = np.where(layout.region >= 0, cell[layout.region, layout.year], -1)
        return year_shocks(self._solution, indicators(codes, int(open_cells.sum())))

    def _year_aware(self, level: float) -> dict[str, np.ndarray]:
        if not self._shocks:
            return t_inference(np.empty(0), np.empty(0), self.df, level)
        se, df = self._shocks.errors(self._solution.unit_variances(), self._shocks.response)
        return t_inference(self._solution.coef, se, df, level)

    def _year_covariance(self) -> np.ndarray:
        if not self._shocks:
            return np.empty((0, 0))
        test, response = self._shocks.test, self._shocks.response
        return test.within_sd**2 * self._solution.unit_covariance() + test.shared_sd**2 * response @ response.T

    def _x(self, theta: np.ndarray) -> np.ndarray:
        """X from a vector of shared terms, or from rows of them."""
        if self._layout.x is not None:
            return theta[..., self._layout.x]
        fixed = self._options["dam_mortality"]
        return np.full(theta.shape[:-1], 0.0 if fixed == "none" else fixed)

    def _mu(self, theta: np.ndarray) -> np.ndarray:
        """mu as (draw x) region x year."""
        layout = self._layout
        return np.where(layout.mu >= 0, theta[..., layout.mu], np.where(layout.present, 0.0, np.nan))

    @cached_property
    def _region(self) -> np.ndarray:
        """Each stock's position among the upriver regions; -1 downriver."""
        return self._layout.region[np.flatnonzero(np.diff(self._layout.design.stock, prepend=-1))]

    @cached_property
    def _dams(self) -> np.ndarray:
        """Stock x year, for the years of a stock's region as well as its own."""
        layout, shape = self._layout, (len(self.stocks), len(self.years))
        if self._options["dam_mortality"] == "none":
            return np.zeros(shape)
        dams = np.full(shape, np.nan)
        dams[layout.design.stock, layout.year] = self._rows.column("dams")
        for region in np.unique(self._region):
            dams[self._region == region] = complete_dams(dams[self._region == region])
        return dams

    def _shared_effect(self, new: pd.DataFrame) -> np.ndarray:
        stock = pd.Index(self.stocks).get_indexer(new["stock"])
        year, region = np.searchsorted(self.years, new["brood_year"]), self._region[stock]
        theta = self._solution.theta
        mu = np.where(region >= 0, self._mu(theta)[region, year], 0.0)
        effect = theta[self._layout.delta][year] - mu - self._x(theta) * self._dams[stock, year]
        if (lacking := new[np.isnan(effect)]).size:
            places = lacking["stock"] + " " + lacking["brood_year"].astype(str)
            raise InputError(f"There is no mu or no dam count for {listing(places)}. Leave those rows out.")
        return effect

    def mortality(self, level: float = 0.95) -> pd.DataFrame:
        """Total mortality m = mu + n X by upriver region and brood year, with its interval.

        `stock` is blank unless the region's stocks pass different numbers of dams. The interval allows for
        shared upriver variation wherever that can be measured.
        """
        table, weights = self._total_mortality()
        return pd.DataFrame(table | self._errors(table["m"], weights, level))

    def _total_mortality(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The rows of `mortality`, and each one's weights on the shared terms."""
        layout, theta = self._layout, self._solution.theta
        table, region, year = self._mortality_rows()
        weights = np.zeros((len(year), len(theta)))
        position = layout.mu[region, year]
        weights[np.flatnonzero(position >= 0), position[position >= 0]] = 1.0
        if layout.x is not None:
            weights[:, layout.x] = table["dams"]
        mu = self._mu(theta)[region, year]
        m = mu + self._x(theta) * table["dams"]
        return table | {"baseline": position < 0, "mu": mu, "m": m}, weights

    def _mean_m(self, rows: np.ndarray) -> tuple[float, float]:
        """The mean of m over these rows of `mortality`, and half its 95% interval, widened as that of `mean_mu` is."""
        table, weights = self._total_mortality()
        mean, weights = table["m"][rows].mean(keepdims=True), weights[rows].mean(axis=0, keepdims=True)
        upper = self._errors(mean, weights, 0.95, self._persistence(weights[0]))["upper"]
        return mean.item(), (upper - mean).item()

    def mean_mu(self, level: float = 0.95) -> pd.DataFrame:
        """Each upriver region's mu averaged over the years in which it is estimated.

        A run of good or bad years in one stock does not average out, so the interval also allows for the
        autocorrelation of the residuals.
        """
        layout, theta = self._layout, self._solution.theta
        counts = np.array([np.bincount(mu[mu >= 0], minlength=len(theta)) for mu in layout.mu])
        estimated = counts.any(axis=1)
        weights = counts[estimated] / counts[estimated].sum(axis=1, keepdims=True)
        inflation = np.array([self._persistence(row) for row in weights])
        regions, mu = np.array(layout.upriver)[estimated], weights @ theta
        return pd.DataFrame({"region": regions, "mu": mu} | self._errors(mu, weights, level, inflation))

    def _persistence(self, weights: np.ndarray) -> float:
        """The factor by which AR(1) errors within each stock widen the SE of `weights @ theta`."""
        layout, grid = self._layout, np.zeros((len(self.stocks), len(self.years)))
        grid[layout.design.stock, layout.year] = self._solution.row_weights(weights)
        rho = residual_autocorrelation(self._solution.residuals, layout.design.stock, layout.years[layout.year])
        correlation = np.clip(rho, 0, 0.95) ** np.abs(np.subtract.outer(layout.years, layout.years))
        return float(np.sqrt(max(1.0, ((grid @ correlation) * grid).sum() / (grid**2).sum())))

    def _errors(
        self, estimate: np.ndarray, weights: np.ndarray, level: float, inflation: np.ndarray | float = 1.0
    ) -> dict[str, np.ndarray]:
        """`se`, `lower` and `upper` of weighted sums of the shared terms."""
        solution = self._solution
        se, df = solution.shared_se(weights) * inflation, np.array(self.df)
        if self._shocks and self.sigma > 0:
            response = weights @ self._shocks.response[solution.own :]
            se, df = self._shocks.errors((se / self.sigma) ** 2, response)
        inference = t_inference(estimate, se, df, level)
        return {name: inference[name] for name in ("se", "lower", "upper")}

    def _mortality_rows(self) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
        layout, parts = self._layout, []
        for i, name in enumerate(layout.upriver):
            members = np.flatnonzero(self._region == i)
            alike = np.array_equal(self._dams[members], self._dams[members[[0] * len(members)]], equal_nan=True)
            for stock in members[:1] if alike else members:
                year = np.flatnonzero(layout.present[i] & ~np.isnan(self._dams[stock]))
                label = None if alike else self.stocks[stock]
                parts += [(layout.years[t], name, label, self._dams[stock, t], i, t) for t in year]
        *columns, region, year = map(np.array, zip(*parts, strict=True))
        return dict(zip(("brood_year", "region", "stock", "dams"), columns, strict=True)), region, year

    def draws(self, n: int = 2000, *, seed: int = 1, positive_b: bool = False) -> DeltaDraws:
        """Independent joint draws from the posterior; `prior` in the result states the prior."""
        n = check_count("The number of draws", n)
        solution, layout, rng = self._solution, self._layout, random_generator(seed)
        if not self._shocks:
            coef, sigma = draw_coefficients(solution, n, rng, positive_b, self._portable_draws)
        else:
            test, response = self._shocks.test, self._shocks.response.copy()
            within = copy(solution)  # the stocks' own errors; the shocks are added below
            within.sigma, within.df = test.within_sd, test.df_within
            within.rss = within.sigma**2 * within.df
            coef, sigma = draw_coefficients(within, n, rng, positive_b, self._portable_draws)
            if positive_b:  # the shocks barely move b, and must not push it below 0
                response[solution.b] = 0.0
            sd = test.shared_sd * np.sqrt(test.df / rng.chisquare(test.df, (n, 1)))
            coef += sd * rng.standard_normal((n, response.shape[1])) @ response.T
            sigma *= self.sigma / within.sigma
        theta, mu = coef[:, solution.own :], self._mu(coef[:, solution.own :])
        own_a = layout.design.own_a
        return DeltaDraws(
            stocks=self.stocks,
            regions=self.regions,
            years=layout.years.copy(),
            a=coef[:, : len(self.stocks)] if own_a else np.repeat(theta[:, :1], len(self.stocks), axis=1),
            b=coef[:, solution.b],
            sigma=sigma,
            x=self._x(theta),
            delta=theta[:, layout.delta],
            mu={name: mu[:, i] for i, name in enumerate(layout.upriver)},
            dams=self._dams.copy(),
            prior=describe_prior(positive_b),
            simulated=self.simulated,
        )
