"""Which action is best, what that depends on, and what knowing more would be worth."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, check_choice
from lifecycle.models.contract import Figure, notebook_html
from lifecycle.projection.histories.start import Start
from lifecycle.projection.results import NOT_CONVERGED, Outcomes, Weights, joint_weights, uncertainties
from lifecycle.projection.running.outcomes import ALL_STOCKS, IN_FISH, LOWER_IS_BETTER, METRICS, batch_error

_EDGE = 1e-9  # a change of rank this close to the end of a range is a tie at that end


def choose_measure(metric: str | None, stock: str | None, start: Start) -> tuple[str, str]:
    """By default recovery, if it was computed, for the k-th best stock or else for all stocks."""
    metrics = start.metrics
    stocks = start.thresholds.rows(start.stocks)
    metric = metric or ("recovery_48" if "recovery_48" in metrics else metrics[0])
    stock = stock or stocks[-1]
    if metric in METRICS and metric not in metrics:
        raise InputError(f"{metric} is not computed. Give its level under `standards`, and project enough years.")
    check_choice("metric", metric, metrics)
    check_choice("stock", stock, stocks)
    return metric, stock


def decide(
    outcomes: Outcomes, *, metric: str | None = None, stock: str | None = None, weights: Weights | None = None
) -> "Decision":
    """Weigh the actions by one metric of one stock, 'all stocks' or the k-th best.

    Parameters
    ----------
    outcomes : Outcomes
        From `Projection.run`.
    metric : str, optional
        One of `Outcomes.metrics`. By default 'recovery_48', or else the first that was computed.
        Quasi-extinction is minimised, and all else is maximised.
    stock : str, optional
        One of `Outcomes.stocks`. By default the k-th best, or else 'all stocks'.
    weights : Weights, optional
        Belief in each hypothesis and model; by default equal.

    Returns
    -------
    Decision
        The ranking of actions, what it depends on, and what knowing more would be worth.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection, decide
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"as now": Action(), "fishing": Action(adults={"mainstem_harvest": 0.3})}
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], actions, {"persistent": Persistent()}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> decision = decide(projection.run(), metric="median_harvest")
    >>> decision.best
    'fishing'
    >>> figure = decision.plot("actions")
    """
    if not outcomes.converged:
        raise InputError(NOT_CONVERGED)
    metric, stock = choose_measure(metric, stock, outcomes._start)
    sign = -1 if metric in LOWER_IS_BETTER else 1
    gains = sign * _with_batches(outcomes, outcomes.metrics.index(metric), outcomes.stocks.index(stock))
    beliefs = tuple((weights or Weights()).of(outcomes._levels))
    repeats = outcomes._repeats(joint_weights(beliefs) > 0)
    return Decision(metric, stock, outcomes._levels, beliefs, gains, sign, outcomes.simulated, repeats)


def without_each_stock(decision: "Decision", outcomes: Outcomes) -> dict[str, "Decision"]:
    """The decision as each stock in turn stops counting; none if it is about one stock.

    A median total is taken to fall by the stock's own median. The k-th best of fewer than k stocks is the worst.
    """
    stocks = outcomes._start.stocks
    if decision.stock in stocks or len(stocks) == 1:
        return {}
    by_row = _with_batches(outcomes, outcomes.metrics.index(decision.metric))
    each = decision._sign * by_row[..., : len(stocks), :]  # the last axes are stock x (estimate, then batches)
    found = {}
    for k, stock in enumerate(stocks):
        rest = np.delete(each, k, axis=-2)
        if decision.stock != ALL_STOCKS:
            place = min(outcomes._start.thresholds.kth_best or 1, len(stocks) - 1) - 1
            ranked = np.argsort(-rest[..., :1], axis=-2, kind="stable")
            gains = np.take_along_axis(rest, ranked, axis=-2)[..., place, :]
        elif decision.in_fish:
            gains = decision._gains - each[..., k, :]
        else:
            gains = rest.mean(axis=-2)
        found[stock] = replace(decision, _gains=gains)
    return found


def _with_batches(outcomes: Outcomes, *index: int) -> np.ndarray:
    """The last axis holds the estimate, and then its batches."""
    estimate = outcomes._stacked("estimate", *index)
    batches = outcomes._stacked("batches", *index)
    return np.concatenate([estimate[..., None], batches], axis=-1)


@dataclass(frozen=True, eq=False)
class Decision:
    """What `decide` returns; its help has an example.

    A state is one hypothesis, passage model, life-cycle model and any future. Regrets are in the metric's unit.
    Errors come from batches of replicates, so those of differences gain from the common random numbers.

    Attributes
    ----------
    metric, stock : str
        What the actions are compared by.
    simulated : bool
        Whether the data were marked as simulated.
    """

    metric: str
    stock: str
    _levels: dict[str, tuple[str, ...]]
    _weights: tuple[np.ndarray, ...]
    _gains: np.ndarray  # action x each uncertainty x (the estimate, then its batches); more is better
    _sign: int
    simulated: bool = False
    _repeats: dict[str, str] = field(default_factory=dict)  # actions with exactly another's results, so no rivals

    def __repr__(self) -> str:
        return f"Decision on {self.metric} of {self.stock}: {self.best}"

    def _repr_html_(self) -> str:
        from lifecycle import display

        table = self.actions()[["action", "weighted", "weighted_mc_se", "worst_case", "maximum_regret"]]
        return notebook_html(
            [f"Decision on {self.metric} of {self.stock}"],
            table,
            [display.decision_words.ranking(self)],
            self.simulated,
        )

    @property
    def best(self) -> str:
        """The action with the best weighted outcome; the first of them if there is a tie."""
        best = self._levels["action"][self._expected()[:, 0].argmax()]
        return self._repeats.get(best, best)

    def actions(self) -> pd.DataFrame:
        """One row an action, the best first. `behind_best` is how far its weighted outcome falls short."""
        expected = self._expected()
        joint = self._joint()
        gains = self._gains[:, joint > 0]  # action x state x batch; a state without weight is not believed
        regret = _best_of(gains) - gains
        each = np.arange(len(gains))
        columns = {
            "weighted": self._sign * expected,
            "behind_best": _best_of(expected) - expected,
            "worst_case": self._sign * gains[each, gains[..., 0].argmin(axis=1)],
            "expected_regret": np.einsum("asb,s->ab", regret, joint[joint > 0]),
            "maximum_regret": regret[each, regret[..., 0].argmax(axis=1)],
        }
        table = pd.DataFrame({"action": self._levels["action"]})
        for name, values in columns.items():
            table[name] = values[:, 0] + 0.0  # never -0.0
            table[f"{name}_mc_se"] = _error(values)
        table["weight_where_best"] = (regret[..., 0] == 0) @ joint[joint > 0]
        return table.sort_values("behind_best", kind="stable", ignore_index=True)

    def states(self) -> pd.DataFrame:
        """Each action's outcome and regret in each state."""
        table = pd.DataFrame(product(*self._levels.values()), columns=list(self._levels))
        regret = _best_of(self._gains) - self._gains
        return table.assign(
            weight=np.tile(self._joint().ravel(), len(self._gains)),
            estimate=self._sign * self._gains[..., 0].ravel(),
            mc_se=_error(self._gains).ravel(),
            regret=regret[..., 0].ravel(),
            regret_mc_se=_error(regret).ravel(),
        )

    def given(self) -> pd.DataFrame:
        """Each action's weighted outcome if one alternative were known to be true."""
        parts = []
        for axis, factor in enumerate(self._uncertainties):
            gains = self._given(axis).swapaxes(0, 1)  # alternative x action x batch
            estimates = gains[..., 0]
            rows = product([factor], self._levels[factor], self._levels["action"])
            part = pd.DataFrame(rows, columns=["uncertainty", "alternative", "action"])
            part["weight"] = np.repeat(self._weights[axis], gains.shape[1])
            part["estimate"] = self._sign * estimates.ravel()
            part["mc_se"] = _error(gains).ravel()
            part["best"] = (estimates == estimates.max(axis=1, keepdims=True)).ravel()
            parts.append(part)
        return pd.concat(parts, ignore_index=True)

    def information(self) -> pd.DataFrame:
        """The value of perfect information on each uncertainty, the largest first, and then on all of them.

        `swing` is the most that the best action's lead over any other varies between the alternatives.
        """
        factors = enumerate(self._uncertainties)
        rows = [self._worth(name, self._given(axis), self._weights[axis]) for axis, name in factors]
        rows.sort(key=lambda row: (-row["value"], -row["swing"]))
        every = self._gains.reshape(len(self._gains), -1, self._gains.shape[-1])
        return pd.DataFrame([*rows, self._worth("all", every, self._joint().ravel())])

    def switches(self) -> pd.DataFrame:
        """The weights at which the best action changes, as one alternative's goes from 0 to 1.

        The other alternatives of that uncertainty share the rest in their present proportions.
        """
        rows = []
        for axis, factor in enumerate(self._uncertainties):
            weights = self._weights[axis]
            if len(weights) == 1:
                continue
            gains = self._given(axis)
            for k, name in enumerate(self._levels[factor]):
                rest = np.delete(weights, k)
                without = np.average(np.delete(gains, k, axis=1), axis=1, weights=rest if rest.any() else None)
                rows += [(factor, name, weights[k], *found) for found in self._crossings(without, gains[:, k])]
        names = ["uncertainty", "alternative", "weight_now", "weight", "mc_se", "best_below", "best_above"]
        return pd.DataFrame(rows, columns=names)

    def plot(self, kind: Literal["given", "actions", "information"] = "given") -> Figure:
        """Draw the table of that name, with bars of two Monte Carlo errors.

        Parameters
        ----------
        kind : {'given', 'actions', 'information'}
            Each action's outcome if one alternative were true; its weighted outcome and worst case; or the
            value of resolving each uncertainty.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from lifecycle import display

        return display.projection_plots.plot_decision(self, kind)

    def _leaders(self, low: np.ndarray, high: np.ndarray) -> list[str]:
        """The actions that are best just after the start of the way from `low` to `high`."""
        ahead = low[:, 0] + _EDGE * (high[:, 0] - low[:, 0])
        return [self._levels["action"][k] for k in np.flatnonzero(ahead == ahead.max())]

    def _crossings(self, low: np.ndarray, high: np.ndarray) -> Iterator[tuple[float, float, str, str]]:
        """Where the top one of the straight lines from `low` at 0 to `high` at 1 changes.

        Each is the place, its error, and the best actions before and after.
        """
        names = self._levels["action"]
        start = low[:, 0]
        slope = high[:, 0] - low[:, 0]
        rounding = _EDGE * np.abs(self._gains[..., 0]).max()
        top = int(np.argmax(start + _EDGE * slope))
        while True:
            steeper = np.flatnonzero(slope > slope[top] + rounding)  # only these can overtake it
            if not len(steeper):
                return
            meets = (start[top] - start[steeper]) / (slope[steeper] - slope[top])
            at = float(meets.min())
            if at > 1 - _EDGE:
                return
            after = int(max(steeper[meets <= at + _EDGE], key=lambda action: slope[action]))
            gap = (1 - at) * (low[after] - low[top]) + at * (high[after] - high[top])
            if at > _EDGE:
                yield at, float(_error(gap) / (slope[after] - slope[top])), names[top], names[after]
            top = after

    def _worth(self, name: str, gains: np.ndarray, weights: np.ndarray) -> dict:
        """A row of `information`, from action x alternative x batch."""
        gains = gains[:, weights > 0]
        weights = weights[weights > 0]
        best = self._expected()[:, 0].argmax()
        shortfall = _best_of(gains) - gains[best]
        value = weights @ shortfall
        return {
            "uncertainty": name,
            "value": value[0],
            "mc_se": float(_error(value)),
            "changes_best_action": bool((shortfall[:, 0] > 0).any()),
            "swing": np.ptp(gains[best, :, 0] - gains[..., 0], axis=1).max(),
        }

    @property
    def _uncertainties(self) -> list[str]:
        return uncertainties(self._levels)

    def _joint(self) -> np.ndarray:
        return joint_weights(self._weights)

    def _given(self, axis: int) -> np.ndarray:
        """Action x alternative x batch, weighted over the other uncertainties."""
        gains = self._gains
        for other in reversed(range(len(self._weights))):
            if other != axis:
                gains = np.average(gains, axis=other + 1, weights=self._weights[other])
        return gains

    def _expected(self) -> np.ndarray:
        """Action x (the weighted estimate, then its batches); more is better."""
        return np.average(self._given(0), axis=1, weights=self._weights[0])

    @property
    def in_fish(self) -> bool:
        """Whether the metric counts fish; if not, it is a chance or a share of years."""
        return self.metric in IN_FISH


def _best_of(gains: np.ndarray) -> np.ndarray:
    """The estimate and batches of whichever action has the best estimate."""
    return np.take_along_axis(gains, gains[..., :1].argmax(axis=0)[None], axis=0)[0]


def _error(gains: np.ndarray) -> np.ndarray:
    """The Monte Carlo error, from the batches that follow the estimate."""
    return batch_error(gains[..., 1:])
