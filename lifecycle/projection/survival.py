"""Outcomes in terms of survival: what each action multiplies it by, the SARs that follow, and the gain needed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, year_spans
from lifecycle.projection.histories.history import system_survival
from lifecycle.projection.results import Weights, levels_of
from lifecycle.projection.running.grid import Cell
from lifecycle.projection.running.outcomes import IN_WINDOW
from lifecycle.projection.running.scenario import Arrays, Evaluated, Evaluator, Scenario, mortality_change
from lifecycle.projection.scenarios.actions import Action
from lifecycle.projection.scenarios.conditions import Chance

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

# Of survival. The gain needed is sought between these.
MULTIPLES = (1, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6, 8, 12, 16)
_MEDIAN_AND_95 = (0.5, 0.025, 0.975)


@dataclass(frozen=True, eq=False)
class _EachYearOnce(Chance):
    """Its k-th brood is paired with the k-th reference year, in every replicate."""

    def _reference(self) -> np.ndarray:
        return np.tile(np.arange(len(self.history.years))[:, None], len(self.history.sigma))


def operation_effects(projection: "Projection", weights: Weights) -> pd.DataFrame:
    """In full effect, as a geometric mean over the reference years and the stocks."""
    prepared = projection._prepared
    ratios: dict[tuple[str, str], list[np.ndarray]] = {}
    for index, basis in enumerate(prepared.bases):
        last_brood = np.full(len(basis.history.years), basis.brood_years[-1])
        chance = _EachYearOnce(basis.history, last_brood, 1, basis.seed)
        futures = prepared.futures_of(index, projection.actions, last_brood)
        unchanged = prepared.futures_of(index, {"": Action()}, last_brood)[""]
        for action, hypothesis in product(projection.actions, projection.hypotheses):
            rule = prepared.rules[index][hypothesis]
            before, _ = mortality_change(chance, Scenario("", basis.key, unchanged, rule))
            after, _ = mortality_change(chance, Scenario("", basis.key, futures[action], rule))
            ratio = np.exp((before - after).mean(axis=(0, 1), dtype=float))
            ratios.setdefault((action, hypothesis), []).append(ratio)
    beliefs = _of_each_model(projection, weights)
    rows = [(*names, *_pooled(by_model, beliefs)) for names, by_model in ratios.items()]
    return pd.DataFrame(rows, columns=["action", "hypothesis", "survival_ratio", "lower", "upper"])


def projected_sars(projection: "Projection", weights: Weights) -> pd.DataFrame:
    """Each brood has its reference year's SAR, times the change in survival."""
    settings = projection.design.operations
    if settings is None:
        raise InputError("SARs need the record of a tagged stock. Name it in the design's `operations`.")
    lowest, highest = settings.sar_goal
    means: dict[tuple[str, str, str], list[np.ndarray]] = {}
    shares: dict[tuple[str, str, str], list[list[float]]] = {}
    for index in range(len(projection.models)):
        for names, sars in _yearly_sars(projection, index):
            means.setdefault(names, []).append(sars.mean(axis=0))
            in_goal = (sars >= lowest) & (sars <= highest)
            with np.errstate(divide="ignore"):  # a year without adults makes the geometric mean 0
                typical = np.exp(np.log(sars).mean())
            own = [typical, (sars < settings.low_sar).mean(), in_goal.mean(), (sars > highest).mean()]
            shares.setdefault(names, []).append(own)
    beliefs = _of_each_model(projection, weights)
    rows = [(*names, *_pooled(means[names], beliefs), *(beliefs @ np.array(shares[names]))) for names in means]
    columns = ["action", "hypothesis", "future", "mean_sar", "lower", "upper"]
    table = pd.DataFrame(
        rows, columns=[*columns, "geometric_mean_sar", "share_low", "share_in_goal", "share_above_goal"]
    )
    return table if projection.futures else table.drop(columns="future")


def risk_years(projection: "Projection") -> np.ndarray:
    """Those of the standards, or else all. SARs are given for the smolts of the same years."""
    start = projection._prepared.start
    if IN_WINDOW in start.metrics:
        return start.years[start.thresholds.window]
    return start.years


def reference_sars(projection: "Projection", index: int) -> np.ndarray:
    """Of all smolts, by reference year. The record is of those that stayed in the river."""
    history = projection._prepared.histories[index]
    river = projection._prepared.rivers[index]
    assert river is not None  # it comes with `operations`
    years = history.years + history.smolt_age
    in_river = river.record("sar").reindex(years).to_numpy()
    if np.isnan(in_river).any():
        raise InputError(
            f"operations: {river.settings.stock} has no SAR for the migration years "
            f"{year_spans(years[np.isnan(in_river)])}. Choose other reference years."
        )
    return np.asarray(in_river * system_survival(history.columns) / history.require("inriver_survival"))


def _yearly_sars(projection: "Projection", index: int) -> Iterator[tuple[tuple[str, str, str], np.ndarray]]:
    """For each action, hypothesis and future of one model: year x replicate."""
    basis = projection._prepared.bases[index]
    evaluator = Evaluator()
    chance = evaluator.chance(basis)
    broods = np.isin(basis.brood_years + basis.history.smolt_age, risk_years(projection))
    past = reference_sars(projection, index)[chance.reference[broods]]
    for action, hypothesis in product(projection.actions, projection.hypotheses):
        scenario = projection._scenario(index, hypothesis, action, evaluator)
        change, _ = mortality_change(chance, scenario)
        mortality = change[broods].mean(axis=1)
        for future, trend in projection._prepared.trends[index].items():
            at_sea = 0.0 if trend is None else trend.mortality[broods].mean(axis=1)
            yield (action, hypothesis, future), np.minimum(past * np.exp(-mortality - at_sea), 1)


def survival_needed(
    projection: "Projection", risk: float, weights: Weights, run: Callable[[Sequence[Cell]], list[Arrays]]
) -> pd.DataFrame:
    """Without any action, and with extra mortality as it was.

    Life-cycle models are kept apart. Under one whose large runs crash, no gain may be enough, and an average with it
    would hide what the others need.
    """
    prepared = projection._prepared
    metrics = prepared.start.metrics
    metric = IN_WINDOW if IN_WINDOW in metrics else "quasi_extinction_mean"
    if not 0 < risk < 1:
        raise InputError(f"The risk is {risk}. Give a chance between 0 and 1: write 5% as 0.05.")
    if metric not in metrics:
        raise InputError("The risk of quasi-extinction needs at least four projected years. Project more.")
    levels = levels_of(projection._labels())
    of_passage = dict(zip(levels["passage_model"], weights.of(levels)[1], strict=True))
    futures = list(prepared.trends[0])
    cells = [
        Cell(basis, partial(_with_multiple, projection, index, future, multiple))
        for index, basis in enumerate(prepared.bases)
        for future in futures
        for multiple in MULTIPLES
    ]
    risks = np.array([result["estimate"][metrics.index(metric)] for result in run(cells)])
    risks = risks.reshape(len(projection.models), len(futures), len(MULTIPLES), -1)
    rows = []
    for name in levels["life_cycle_model"]:
        beliefs = [of_passage[model.passage_name] * (model.name == name) for model in projection.models]
        for future, by_multiple in zip(futures, np.tensordot(beliefs, risks, 1), strict=True):
            for stock, own in zip(projection.stocks, by_multiple.T, strict=False):  # the rest are of all stocks
                needed = _first_below(own, risk, projection.design.replicates)
                rows.append((stock, name, future, metric, own[0], needed, own.min()))
    columns = ["stock", "life_cycle_model", "future", "metric", "risk", "survival_ratio_needed", "lowest_risk"]
    table = pd.DataFrame(rows, columns=columns)
    return table if projection.futures else table.drop(columns="future")


def _with_multiple(projection: "Projection", index: int, future: str, multiple: float, _: Evaluator) -> Scenario:
    prepared = projection._prepared
    basis = prepared.bases[index]
    reached = basis.brood_years + basis.history.smolt_age >= projection.first_year
    rule = Evaluated(-np.log(multiple) * reached[:, None, None])
    unchanged = prepared.futures_of(index, {"": Action()})[""]
    scenario = Scenario(f"Survival times {multiple:g}", basis.key, unchanged, rule, quantiles=False)
    return replace(scenario, trend=prepared.trends[index][future])


def _first_below(risks: np.ndarray, level: float, replicates: int) -> float:
    """The least multiple with a risk of at most `level`; NaN if none was enough."""
    enough = np.flatnonzero(risks <= level)
    if not len(enough):
        return np.nan
    if enough[0] == 0:
        return 1.0
    either_side = [enough[0], enough[0] - 1]
    # Risk falls along an S, which is nearly straight in normal scores. A risk of 0 or 1 is half a replicate from it.
    scores = special.ndtri(risks[either_side].clip(0.5 / replicates, 1 - 0.5 / replicates))
    return float(np.exp(np.interp(special.ndtri(level), scores, np.log(MULTIPLES)[either_side])))


def _of_each_model(projection: "Projection", weights: Weights) -> np.ndarray:
    """The weight of each of the projection's `models`."""
    levels = levels_of(projection._labels())
    _, of_passage, of_life_cycle, *_ = weights.of(levels)
    passage = dict(zip(levels["passage_model"], of_passage, strict=True))
    life_cycle = dict(zip(levels["life_cycle_model"], of_life_cycle, strict=True))
    return np.array([passage[model.passage_name] * life_cycle[model.name] for model in projection.models])


def _pooled(by_model: list[np.ndarray], beliefs: np.ndarray) -> list[float]:
    """The median and 95% interval of all the models' replicates, each with its model's weight."""
    values = np.concatenate(by_model)
    order = np.argsort(values)
    cumulative = np.repeat(beliefs, len(by_model[0]))[order].cumsum()
    return values[order][np.searchsorted(cumulative / cumulative[-1], _MEDIAN_AND_95)].tolist()
