"""The outcomes of every scenario, and the weights that combine them."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.models.contract import Figure, notebook_html
from lifecycle.projection.histories.start import Start
from lifecycle.projection.running.outcomes import ALL_STOCKS, QUANTILES, batch_error, quantile_years
from lifecycle.projection.running.scenario import Arrays
from lifecycle.projection.scenarios.actions import Checked
from lifecycle.support.settings import Amount

UNCERTAINTIES = ("hypothesis", "passage_model", "life_cycle_model", "future")  # a projection may lack the last
FACTORS = ("action", *UNCERTAINTIES)
NOT_CONVERGED = (
    "NOT CONVERGED: a fit that is projected failed its diagnostics, so the projections support no finding. "
    "Run its chains for longer."
)


class Weights(Checked):
    """Belief in each alternative, by name. A group sums to 1; one that is left out has equal weights.

    Parameters
    ----------
    hypothesis, passage_model, life_cycle_model, future : dict, optional
        A weight for every name in the group; 0 is allowed.

    Examples
    --------
    >>> from lifecycle.projection import Weights
    >>> Weights(hypothesis={"persistent": 0.6, "hydro": 0.4}).hypothesis["hydro"]
    0.4
    """

    hypothesis: dict[str, Amount] = {}
    passage_model: dict[str, Amount] = {}
    life_cycle_model: dict[str, Amount] = {}
    future: dict[str, Amount] = {}

    def of(self, levels: Mapping[str, Sequence[str]]) -> list[np.ndarray]:
        """The weights of each uncertainty, in the order of its `levels`."""
        problems = []
        weights = []
        if self.future and "future" not in levels:
            problems.append("weights.future is given, but there are no futures. Add them, or leave it out.")
        for factor in uncertainties(levels):
            names = levels[factor]
            what = factor.replace("_", " ")
            given = getattr(self, factor) or dict.fromkeys(names, 1 / len(names))
            problems += [f"weights.{factor}: {unknown(what, name, names)}" for name in given if name not in names]
            absent = [name for name in names if name not in given]
            if absent:
                problems.append(f"weights.{factor} has none for {listing(absent)}. Give each one; 0 is allowed.")
            total = sum(given.values())
            if abs(total - 1) > 1e-6:
                problems.append(
                    f"weights.{factor} sum to {total:.7g}, not 1. Change them so that they sum to 1, "
                    "or leave them out for equal weights."
                )
            weights.append(np.array([given.get(name, 0.0) for name in names]))
        if problems:
            raise InputError(*problems)
        return [values / values.sum() for values in weights]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What `Projection.run` returns. Every table is made afresh.

    Attributes
    ----------
    simulated : bool
        Whether the data were marked as simulated.
    converged : bool
        False if the chains of any projected fit failed their diagnostics. Then do not quote these outcomes.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"as now": Action(), "fishing": Action(adults={"mainstem_harvest": 0.3})}
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], actions, {"persistent": Persistent()}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> outcomes = projection.run()
    >>> list(outcomes.summary())
    ['action', 'hypothesis', 'stock', 'metric', 'estimate', 'mc_se']
    >>> outcomes.plot("stocks", action="fishing").savefig("stocks.png")
    """

    _start: Start
    _scenarios: dict[tuple[str, ...], Arrays]
    simulated: bool = False
    converged: bool = True
    _baseline: str = ""  # the action that others are compared with

    def __repr__(self) -> str:
        return f"Outcomes of {len(self._scenarios)} scenarios: {listing(self.metrics)}"

    def _repr_html_(self) -> str:
        from lifecycle import display

        heading = [f"Outcomes of {len(self._scenarios)} scenarios", f"For {ALL_STOCKS}, with equal weights on models."]
        notes = [
            *display.decision_words.floor_alerts(self),
            "summary() has each stock and error. Read the projection's caveats() too.",
        ]
        if not self.converged:
            heading.insert(0, NOT_CONVERGED)
        return notebook_html(heading, self._overview(ALL_STOCKS), notes, self.simulated)

    @property
    def metrics(self) -> tuple[str, ...]:
        """Those that have a level in the standards, if they need one, and fit in the projected years."""
        return self._start.metrics

    @property
    def stocks(self) -> tuple[str, ...]:
        """The projected stocks, 'all stocks', and the k-th best if one was asked for."""
        return self._start.thresholds.rows(self._start.stocks)

    @cached_property
    def _levels(self) -> dict[str, tuple[str, ...]]:
        return levels_of(self._scenarios)

    def scenarios(self) -> pd.DataFrame:
        """Each metric for each scenario and stock, with its Monte Carlo error."""
        values = {name: self._stacked(name).swapaxes(-1, -2) for name in ("estimate", "mc_se")}
        return _long({**self._levels, "stock": self.stocks, "metric": self.metrics}, values)

    def summary(self, weights: Weights | None = None) -> pd.DataFrame:
        """Each metric by action, hypothesis and stock, weighted over the models and any futures."""
        return self._weighted_over(["passage_model", "life_cycle_model", "future"], weights)

    def by_future(self, weights: Weights | None = None) -> pd.DataFrame:
        """As `summary`, with each future apart."""
        return self._weighted_over(["passage_model", "life_cycle_model"], weights)

    def _weighted_over(self, factors: list[str], weights: Weights | None) -> pd.DataFrame:
        """`factors` are those that follow the action and the hypothesis, in order."""
        beliefs = dict(zip(uncertainties(self._levels), (weights or Weights()).of(self._levels), strict=True))
        each = [beliefs[factor] for factor in factors if factor in beliefs]
        axes = "plf"[: len(each)]  # passage model, life-cycle model and future

        def weighted(name: str) -> np.ndarray:
            return np.asarray(np.einsum(f"ah{axes}...,{','.join(axes)}->ah...", self._stacked(name), *each))

        estimate = weighted("estimate")
        # The scenarios share their random numbers, so the errors of several are not independent.
        mc_se = weighted("mc_se") if joint_weights(each).size == 1 else batch_error(weighted("batches"))
        keys = {factor: names for factor, names in self._levels.items() if factor not in factors}
        values = {"estimate": estimate.swapaxes(-1, -2), "mc_se": mc_se.swapaxes(-1, -2)}
        return _long({**keys, "stock": self.stocks, "metric": self.metrics}, values)

    def spawners(self) -> pd.DataFrame:
        """Quantiles q05 to q95 of spawners, and their errors, in years 1-24 and every fourth year after."""
        years = self._start.years[quantile_years(len(self._start.years))]
        values = {}
        for name, suffix in (("quantiles", ""), ("quantile_se", "_mc_se")):
            by_stock = self._stacked(name).swapaxes(-2, -3).astype(float)  # ends in stock x year x quantile
            for k, level in enumerate(QUANTILES):
                values[_quantile_name(level) + suffix] = by_stock[..., k]
        return _long({**self._levels, "stock": (*self._start.stocks, ALL_STOCKS), "year": years.tolist()}, values)

    def _total_spawners(self, weights: Weights) -> pd.DataFrame:
        """Quantiles of all stocks' spawners by action and year, with the states pooled by their weights.

        Where there are several futures, each has rows of its own after those, whose `future` is blank.
        """
        years = self._start.years[quantile_years(len(self._start.years))]
        beliefs = weights.of(self._levels)
        cases: dict[str | None, list[np.ndarray]] = {None: beliefs}
        futures = self._levels.get("future", ())
        if len(futures) > 1:
            for name, only_this in zip(futures, np.eye(len(futures)), strict=True):
                cases[name] = [*beliefs[:-1], only_this]
        rows = []
        for action, totals in zip(self._levels["action"], self._stacked("totals"), strict=True):
            for future, believed in cases.items():
                joint = joint_weights(believed)
                for year, by_state in zip(years, totals[joint > 0].swapaxes(0, 1), strict=True):
                    rows.append((action, future, year, *_pooled_quantiles(by_state, joint[joint > 0])))
        return pd.DataFrame(rows, columns=["action", "future", "year", *map(_quantile_name, QUANTILES)])

    def floored(self) -> pd.DataFrame:
        """For each scenario, the share of broods whose lambda had to be held at its floor."""
        return _long(self._levels, {"share_floored": self._stacked("floored")})

    def plot(
        self,
        kind: Literal["total", "stocks"] = "total",
        *,
        action: str | Sequence[str] | None = None,
        hypothesis: str | Sequence[str] | None = None,
        passage_model: str | None = None,
        life_cycle_model: str | None = None,
        future: str | None = None,
    ) -> Figure:
        """Fan charts of spawners: the median, and bands that hold 50% and 90% of replicates.

        Parameters
        ----------
        kind : {'total', 'stocks'}
            'total' has the stocks' total, with a panel for each action and hypothesis. 'stocks' has one
            scenario, with a panel for each stock that starts with its observed spawners.
        action, hypothesis : str or list of str, optional
            Those to draw. By default the first five actions and every hypothesis; for 'stocks', the first of each.
        passage_model, life_cycle_model, future : str, optional
            The one to draw; by default the first.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from lifecycle import display

        models = passage_model, life_cycle_model, future
        return display.projection_plots.plot_outcomes(self, kind, action, hypothesis, *models)

    def _overview(self, stock: str, weights: Weights | None = None) -> pd.DataFrame:
        """One stock's `summary`, with a column for each metric."""
        summary = self.summary(weights)
        estimates = summary.loc[summary["stock"] == stock, "estimate"].to_numpy().reshape(-1, len(self.metrics))
        keys = {factor: self._levels[factor] for factor in ("action", "hypothesis")}
        return _long(keys, dict(zip(self.metrics, estimates.T, strict=True)))

    def _repeats(self, believed: np.ndarray) -> dict[str, str]:
        """Each action whose results are exactly those of the baseline or an earlier action, with that action.

        `believed` flags the states that count, with an axis for each uncertainty.
        """
        estimates = dict(zip(self._levels["action"], self._stacked("estimate")[:, believed], strict=True))
        first_with: dict[bytes, str] = {}
        repeats = {}
        for action in sorted(estimates, key=lambda action: action != self._baseline):
            first = first_with.setdefault(estimates[action].tobytes(), action)
            if first != action:
                repeats[action] = first
        return repeats

    def _stacked(self, name: str, *index: int) -> np.ndarray:
        """One result as action x each uncertainty x its own axes."""
        values = np.array([self._scenarios[key][name][index] for key in product(*self._levels.values())])
        return values.reshape(*map(len, self._levels.values()), *values.shape[1:])


def _quantile_name(level: float) -> str:
    return f"q{level * 100:02.0f}"


def _pooled_quantiles(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`values` is state x equally likely value, and `weights` are the states'."""
    chances = np.repeat(weights / values.shape[1], values.shape[1])
    order = np.argsort(values, axis=None)
    below = np.cumsum(chances[order]) - chances[order] / 2
    return np.asarray(np.interp(QUANTILES, below, values.ravel()[order]))


def levels_of(labels: Iterable[tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """The names that each of `FACTORS` takes in these scenarios."""
    columns = zip(*labels, strict=True)
    return {factor: tuple(dict.fromkeys(names)) for factor, names in zip(FACTORS, columns, strict=False)}


def uncertainties(levels: Container[str]) -> list[str]:
    """Those that these scenarios have."""
    return [factor for factor in UNCERTAINTIES if factor in levels]


def joint_weights(beliefs: Sequence[np.ndarray]) -> np.ndarray:
    """The weight of each state, with an axis for each uncertainty."""
    return reduce(np.multiply.outer, beliefs)


def _long(keys: Mapping[str, Sequence[object]], values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row for each combination of `keys`, which are the axes of the arrays in `values`."""
    table = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    return table.assign(**{name: array.ravel() for name, array in values.items()})
