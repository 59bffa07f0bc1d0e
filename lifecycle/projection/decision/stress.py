"""Whether a decision survives the other choices that an analyst could as well have made."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from lifecycle.errors import LifecycleWarning, caution
from lifecycle.models.contract import Display, Figure
from lifecycle.projection.decision import variants
from lifecycle.projection.decision.decisions import Decision, decide, without_each_stock
from lifecycle.projection.decision.reruns import RISK, Reruns, StressCheck
from lifecycle.projection.decision.sweep import check_decision, outcomes_of
from lifecycle.projection.decision.verdict import CLEAR_ERRORS, CheckKind, TradeOff, verdict_on
from lifecycle.projection.plan import Projection
from lifecycle.projection.results import Outcomes, Weights, joint_weights
from lifecycle.projection.running.grid import Store, run_cells
from lifecycle.projection.running.outcomes import ALL_STOCKS, batch_error
from lifecycle.projection.scenarios.actions import baseline_among
from lifecycle.support.limits import check_count, check_span

REPLICATES = 500
FEWEST_REPLICATES = 40
HARVESTS = ("median_harvest", "mean_harvest")
_MOST_STOCKS = 3


@dataclass(frozen=True, eq=False, repr=False)
class StressTest(Display):
    """What `stress_test` returns; its help has an example. Printing it gives the verdict.

    Attributes
    ----------
    decision : Decision
        The decision as projected.
    baseline : str
        The action that others are compared with: the first that changes nothing, or else the first.
    simulated : bool
        Whether the data were marked as simulated.
    """

    decision: Decision
    baseline: str
    _checks: pd.DataFrame
    _scenarios: pd.DataFrame
    _broods: pd.DataFrame
    _not_made: pd.DataFrame
    simulated: bool = False
    _trade_offs: tuple[TradeOff, ...] = ()

    def __repr__(self) -> str:
        return f"Stress test of the decision on {self.decision.metric} of {self.decision.stock}"

    @property
    def best(self) -> str | None:
        """The best action if it is safe to name one, and otherwise None."""
        return verdict_on(self._contest()).best

    def _contest(self) -> pd.DataFrame:
        """`checks`, without the actions that only repeat another."""
        return self._checks[~self._checks["action"].isin(list(self.decision._repeats))]

    def checks(self) -> pd.DataFrame:
        """Each action's outcome in each check, the best first, with its `gain` over the baseline action."""
        return self._checks.copy()

    def scenarios(self) -> pd.DataFrame:
        """For each scenario: the share of years `above_record`, and what doubling survival does to risk."""
        return self._scenarios.copy()

    def broods(self) -> pd.DataFrame:
        """The stocks whose chance of quasi-extinction under the baseline action moves by over 0.3 without one brood."""
        return self._broods.copy()

    def not_made(self) -> pd.DataFrame:
        """The checks that these models or data do not allow, each with the reason."""
        return self._not_made.copy()

    def plot(self) -> Figure:
        """Each action's outcome in each check that keeps the metric."""
        from lifecycle import display

        return display.projection_plots.plot_stress(self)

    def _display(self) -> tuple[list[str], pd.DataFrame, list[str], bool]:
        from lifecycle import display

        return display.stress_words.display(self)


def stress_test(
    projection: Projection,
    outcomes: Outcomes | None = None,
    *,
    metric: str | None = None,
    stock: str | None = None,
    weights: Weights | None = None,
    replicates: int = REPLICATES,
    reference_periods: Sequence[tuple[int, int]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: Store | None = None,
    progress: bool = False,
) -> StressTest:
    """Decide again under other metrics, curves and reference periods, and without each influential stock.

    It also looks for runs far beyond any observed, risk that rises with survival, and a stock whose fate rests
    on one brood.

    Parameters
    ----------
    projection : Projection
        The projection behind the decision.
    outcomes : Outcomes, optional
        What its `run` returned. Without them it is run first.
    metric, stock, weights
        What the actions are compared by, as for `decide`.
    replicates : int
        For the checks that need a run of their own; at most the projection's. They share their random numbers.
    reference_periods : list of (int, int), optional
        The first and last brood year of each. By default each half of the reference years, and a longer period.
    workers, scheduler, checkpoints, progress
        As for `Projection.run`.

    Returns
    -------
    StressTest
        Print it for the verdict. `best` is None unless one action holds up.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection, stress_test
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"as now": Action(), "fishing": Action(adults={"mainstem_harvest": 0.6})}
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], actions, {"persistent": Persistent()}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> stress = stress_test(projection, metric="median_spawners")
    >>> set(stress.checks().query("behind_best == 0")["action"])
    {'as now'}
    """
    replicates = min(check_count("replicates", replicates, FEWEST_REPLICATES), projection.design.replicates)
    periods = None
    if reference_periods is not None:
        periods = [check_span(span, "A period") for span in reference_periods]
    weights = weights or Weights()
    check_decision(projection, metric, stock, weights)
    outcomes = outcomes_of(projection, outcomes, workers, scheduler, checkpoints, progress)
    decision = decide(outcomes, metric=metric, stock=stock, weights=weights)
    run = partial(run_cells, workers=workers, scheduler=scheduler, store=checkpoints, progress=progress)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LifecycleWarning)  # the projection itself has given them
        reruns = Reruns(
            variants.redesigned(projection, replicates=replicates), baseline_among(projection.actions), weights, run
        )
        checks = [*_from_outcomes(projection, outcomes, decision, weights), *reruns.checks(periods)]
    for period in reruns.cut_short:
        caution(period)
    tables = [_table(check, decision, reruns.baseline) for check in checks]
    return StressTest(
        decision,
        reruns.baseline,
        pd.concat(tables, ignore_index=True),
        _scenario_table(outcomes, reruns.usual, reruns.with_more_survival(), weights),
        pd.DataFrame(reruns.fateful, columns=["stock", "brood_year", "risk", "risk_without"]),
        pd.DataFrame(reruns.not_made, columns=["kind", "check", "reason"]),
        projection.simulated,
        trade_offs(outcomes, decision, weights),
    )


def trade_offs(outcomes: Outcomes, decision: Decision, weights: Weights) -> tuple[TradeOff, ...]:
    """Where the best action for catch is clearly not the best for conservation, or the reverse."""
    metrics = ["median_harvest"]
    if decision.metric in HARVESTS:
        metrics = [metric for metric in outcomes.metrics if metric not in HARVESTS]
    found = []
    for metric in metrics:
        other = decide(outcomes, metric=metric, stock=decision.stock, weights=weights)
        ranked = other.actions().set_index("action")
        own = ranked.loc[decision.best]
        if own["behind_best"] > CLEAR_ERRORS * own["behind_best_mc_se"]:
            found.append(TradeOff(metric, other.best, float(ranked["weighted"].iloc[0]), float(own["weighted"])))
    return tuple(found)


def _from_outcomes(
    projection: Projection, outcomes: Outcomes, decision: Decision, weights: Weights
) -> Iterator[StressCheck]:
    """The checks that need no further run."""
    yield StressCheck(CheckKind.NONE, CheckKind.NONE.value, outcomes, weights)
    several_curves = len({model.curve for model in projection.models}) > 1
    kinds = {
        "hypothesis": (CheckKind.HYPOTHESIS, "hypothesis"),
        "passage_model": (CheckKind.MODEL, "passage model"),
        "life_cycle_model": (CheckKind.CURVE if several_curves else CheckKind.MODEL, "model"),
        "future": (CheckKind.FUTURE, "future"),
    }
    for factor, beliefs in zip(decision._uncertainties, decision._weights, strict=True):
        kind, what = kinds[factor]
        names = outcomes._levels[factor]
        # A curve is tried even without weight: it may have been fitted for just that.
        tried = [name for name, belief in zip(names, beliefs, strict=True) if belief > 0 or kind is CheckKind.CURVE]
        if len(tried) < 2:
            continue
        for name in tried:
            alone = weights.model_copy(update={factor: {other: float(other == name) for other in names}})
            yield StressCheck(kind, f"the {what} '{name}' alone", outcomes, alone)
    for metric in outcomes.metrics:
        # Catch and conservation are different aims, and not two ways to measure one.
        if metric != decision.metric and (metric in HARVESTS) == (decision.metric in HARVESTS):
            other = decide(outcomes, metric=metric, stock=decision.stock, weights=weights)
            yield StressCheck(CheckKind.METRIC, metric, outcomes, weights, other)
    for stock, other in _influential(without_each_stock(decision, outcomes), decision).items():
        yield StressCheck(CheckKind.STOCK, f"without {stock}", outcomes, weights, other)


def _influential(without: dict[str, Decision], decision: Decision) -> dict[str, Decision]:
    """The stocks that move the gaps between actions most, and any others that change the best action."""
    usual = decision._expected()[:, 0]
    moves = {stock: np.ptp(other._expected()[:, 0] - usual) for stock, other in without.items()}
    influential = {}
    for place, stock in enumerate(sorted(moves, key=lambda stock: -moves[stock])):
        if place < _MOST_STOCKS or without[stock].best != decision.best:
            influential[stock] = without[stock]
    return influential


def _table(check: StressCheck, usual: Decision, baseline: str) -> pd.DataFrame:
    """One check's rows of `StressTest.checks`."""
    decision = check.decision or decide(check.outcomes, metric=usual.metric, stock=usual.stock, weights=check.weights)
    actions = decision._levels["action"]
    expected = decision._expected()  # action x (the estimate, then its batches)
    gain = expected - expected[actions.index(baseline)]
    behind = expected[expected[:, 0].argmax()] - expected
    table = pd.DataFrame({"kind": check.kind.value, "check": check.label, "metric": decision.metric, "action": actions})
    for name, values in {"estimate": decision._sign * expected, "gain": gain, "behind_best": behind}.items():
        table[name] = values[:, 0] + 0.0  # never -0.0
        table[f"{name}_mc_se"] = batch_error(values[:, 1:])
    table["median_spawners"] = np.nan
    if check.decision is None:
        fish = decide(check.outcomes, metric="median_spawners", stock=ALL_STOCKS, weights=check.weights)
        table["median_spawners"] = fish._expected()[:, 0]
    return table.rename(columns={"estimate_mc_se": "mc_se"}).sort_values("behind_best", kind="stable")


def _scenario_table(outcomes: Outcomes, usual: Outcomes, improved: Outcomes, weights: Weights) -> pd.DataFrame:
    """Scenarios with weight. The risks are the average stock's, from the smaller runs."""
    levels = outcomes._levels
    table = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)
    table["above_record"] = outcomes._stacked("above_record").ravel()
    table[["risk", "risk_with_more_survival", "rise_mc_se"]] = np.nan
    if RISK in outcomes.metrics:
        index = outcomes.metrics.index(RISK), outcomes.stocks.index(ALL_STOCKS)
        table["risk"] = usual._stacked("estimate", *index).ravel()
        table["risk_with_more_survival"] = improved._stacked("estimate", *index).ravel()
        rise = improved._stacked("batches", *index) - usual._stacked("batches", *index)
        table["rise_mc_se"] = batch_error(rise).ravel()
    believed = joint_weights(weights.of(levels)).ravel() > 0
    return table[np.tile(believed, len(levels["action"]))].reset_index(drop=True)
