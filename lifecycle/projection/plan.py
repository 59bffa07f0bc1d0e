"""A projection: every action under every hypothesis and model, on common random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, check_choice, listing, unknown
from lifecycle.fish.passage import MAX_D
from lifecycle.models.contract import Figure, notebook_html
from lifecycle.projection.caveats import caveats_of
from lifecycle.projection.histories.start import Ages
from lifecycle.projection.idle import WhyIdle, idle_actions, idle_warnings
from lifecycle.projection.inputs_used import action_values
from lifecycle.projection.model import Model
from lifecycle.projection.results import NOT_CONVERGED, Outcomes, Weights
from lifecycle.projection.running.grid import Cell, Store, run_cells
from lifecycle.projection.running.prepared import Prepared, about, prepare, unused_settings
from lifecycle.projection.running.scenario import Arrays, Evaluated, Evaluator, Scenario, mortality_change, paths
from lifecycle.projection.scenarios.actions import Action, Adults, baseline_among, check_names
from lifecycle.projection.scenarios.design import Design
from lifecycle.projection.scenarios.hypotheses import BUILT_IN, Hypothesis, Persistent
from lifecycle.projection.scenarios.passage import too_large_a_d
from lifecycle.projection.scenarios.trends import CovariatePath
from lifecycle.projection.slips import slip_warnings
from lifecycle.projection.survival import operation_effects, projected_sars, survival_needed
from lifecycle.support.seeds import check_seed
from lifecycle.validation.tables import BROODS, is_simulated, validate

if TYPE_CHECKING:
    from lifecycle.tags.stocks.result import SarFit


class ScenarioPaths(NamedTuple):
    """Every replicate of one scenario."""

    years: np.ndarray
    stocks: tuple[str, ...]
    spawners: np.ndarray  # of natural origin: year x stock x replicate
    mean_harvest: np.ndarray  # stock x replicate
    brood_years: np.ndarray  # those at sea at the start, and then `years`
    reference_years: np.ndarray  # brood year x replicate
    mortality_change: np.ndarray  # m[y] - m[r], as brood year x stock x replicate


@dataclass(frozen=True, eq=False)
class Projection:
    """The scenarios to project. Making one checks everything; `run` does the work, and its result has `plot`.

    Parameters
    ----------
    models : list of Model
        Each life-cycle model with each passage model, once.
    actions : dict of Action
        By name.
    hypotheses : dict, optional
        By name: `Persistent`, `Hydro`, `RegimeShift`, `Hatchery`, `Delayed`, or your own function of `Conditions`.
        By default, `Persistent` alone.
    ages : dict or DataFrame, optional
        Shares of adults by age, as in {4: 0.6, 5: 0.4}, or a table by stock as `mean_ages` gives.
        Basin fits and IPMs have their own; other models need them.
    design : Design
        The stocks, years, replicates, standards and usual adult losses.
    releases : Series, optional
        Past hatchery releases by brood year; by default, the passage table's column.
    broods : DataFrame, optional
        The brood table that supplies the starting years; by default, that of the first fit. Basin fits and IPMs
        start from their own last states.
    seed : int
        For the random numbers, which all scenarios share.
    sar_models : dict of SarFit
        By name: the fits that `Design.operations`, a `Delayed` hypothesis or a future may name.
    futures : dict of CovariatePath
        By name. They are weighed as the models are, and the results gain a `future` column.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"as now": Action(), "fishing": Action(adults={"mainstem_harvest": 0.3})}
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], actions, {"persistent": Persistent()}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> projection
    Projection: 2 actions x 1 hypotheses x 1 models, 7 stocks from 1991
    >>> figure = projection.plot()
    """

    models: Sequence[Model]
    actions: Mapping[str, Action]
    hypotheses: Mapping[str, Hypothesis] = field(default_factory=lambda: {"persistent": Persistent()})
    _: KW_ONLY
    ages: Ages | None = None
    design: Design = field(default_factory=Design)
    releases: pd.Series | None = None
    broods: pd.DataFrame | None = None
    seed: int = 1
    sar_models: Mapping[str, "SarFit"] = field(default_factory=dict)
    futures: Mapping[str, CovariatePath] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", check_seed(self.seed))
        check_names("actions", self.actions, lambda action: isinstance(action, Action), "an Action")
        check_names(
            "hypotheses",
            self.hypotheses,
            lambda rule: isinstance(rule, BUILT_IN) or (callable(rule) and not isinstance(rule, type)),
            "a hypothesis such as Persistent(), or a function of the conditions",
        )
        if self.futures != {}:
            check_names("futures", self.futures, lambda future: isinstance(future, CovariatePath), "a CovariatePath")
        if self.sar_models != {}:
            from lifecycle.tags.stocks.result import SarFit

            check_names("sar_models", self.sar_models, lambda fit: isinstance(fit, SarFit), "a fit from fit_sars")
        models = tuple(self.models) if isinstance(self.models, Sequence) else (self.models,)
        if not models or not all(isinstance(model, Model) for model in models):
            raise InputError("Give the models as a list, as in [Model(fit, passage)].")
        check_grid([(model.name, model.passage_name) for model in models], self.actions)
        object.__setattr__(self, "models", models)
        object.__setattr__(self, "actions", dict(self.actions))
        object.__setattr__(self, "hypotheses", dict(self.hypotheses))
        object.__setattr__(self, "sar_models", dict(self.sar_models))
        object.__setattr__(self, "futures", dict(self.futures))
        for setting in unused_settings(self):  # this prepares everything, so bad input is refused before the run
            caution(f"{setting} Leave it out.")
        for doubt in self._doubts:
            caution(doubt)
        if not self.converged:
            caution(NOT_CONVERGED)

    def __repr__(self) -> str:
        futures = f"{len(self.futures)} futures x " if self.futures else ""
        return (
            f"Projection: {len(self.actions)} actions x {len(self.hypotheses)} hypotheses x {futures}"
            f"{len(self.models)} models, {len(self.stocks)} stocks from {self.first_year}"
        )

    def _repr_html_(self) -> str:
        heading = [
            repr(self),
            f"Hypotheses: {listing(self.hypotheses)}.",
            "run() gives the outcomes, to plot() or decide().",
        ]
        return notebook_html(heading, action_values(self), self.caveats(), self.simulated)

    @property
    def simulated(self) -> bool:
        """Whether any of its data were marked as simulated."""
        tables = [self._prepared.start.observed, *(m.passage for m in self.models if m.passage is not None)]
        fits = [*(model.fit for model in self.models), *self.sar_models.values()]
        return any(map(is_simulated, tables)) or any(fit.simulated for fit in fits)

    @property
    def converged(self) -> bool:
        """False if the chains of any Bayesian fit failed their diagnostics. Then do not quote the outcomes."""
        return all(model.converged for model in self.models)

    @property
    def stocks(self) -> tuple[str, ...]:
        """The projected stocks, in order of name."""
        return self._prepared.start.stocks

    @property
    def first_year(self) -> int:
        """The first projected spawning year."""
        return self._prepared.start.first_year

    @property
    def reference_years(self) -> tuple[int, ...]:
        """The past broods that the future is drawn from."""
        return tuple(self._prepared.bases[0].history.years.tolist())

    def observed(self) -> pd.DataFrame:
        """The brood table that the projection starts from."""
        if self.broods is not None:
            return validate(self.broods, BROODS)
        in_need = [model for model in self.models if not model._has_states]
        for model in in_need or self.models:
            if model._has_fit:
                return model._kind.broods_of(model.fit)
        raise InputError("Draws do not hold the starting years. Give the brood table as `broods`.")

    def caveats(self) -> tuple[str, ...]:
        """What a reader of the outcomes has to know."""
        return tuple(caveats_of(self))

    def run(
        self,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        checkpoints: Store | None = None,
        progress: bool = False,
    ) -> Outcomes:
        """Project every scenario.

        Parameters
        ----------
        workers : int, optional
            The number of processes. By default every core, unless the run is too small to gain from them.
            Results are identical for any number.
        scheduler : str, optional
            The address of a Dask scheduler to run on instead. It needs the `cluster` extra.
        checkpoints : Checkpoints, optional
            Where each finished scenario is saved. One whose inputs are unchanged is not run again.
        progress : bool
            Whether to show a progress bar.

        Returns
        -------
        Outcomes
        """
        return self._outcomes(run_cells(self._cells(), workers, scheduler, checkpoints, progress))

    def plot(self) -> Figure:
        """Run every scenario, and draw total spawners. For further figures, keep the result of `run` and plot that."""
        return self.run().plot()

    def operation_effects(self, weights: Weights | None = None) -> pd.DataFrame:
        """What each action multiplies survival by under each hypothesis: the median and 95% interval of replicates."""
        return operation_effects(self, weights or Weights())

    def sars(self, weights: Weights | None = None) -> pd.DataFrame:
        """The risk years' mean SAR, its 95% interval, and the shares of years that are low or meet the goal."""
        return projected_sars(self, weights or Weights())

    def survival_needed(
        self,
        risk: float,
        weights: Weights | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        checkpoints: Store | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """The multiple of survival that holds each stock's quasi-extinction risk to `risk`; NaN if none to 16 does."""
        run = partial(run_cells, workers=workers, scheduler=scheduler, store=checkpoints, progress=progress)
        return survival_needed(self, risk, weights or Weights(), run)

    def paths(
        self, action: str, hypothesis: str, *, model: Model | None = None, future: str | None = None
    ) -> ScenarioPaths:
        """Every replicate of one scenario, under one of `models` and of `futures` (default: the first)."""
        if future is None:
            future = next(iter(self._prepared.trends[0]))
        else:
            check_choice("future", future, self.futures)
        check_choice("action", action, self.actions)
        check_choice("hypothesis", hypothesis, self.hypotheses)
        if model is not None and model not in self.models:
            raise InputError("`model` must be one of the projection's own `models`.")
        index = 0 if model is None else self.models.index(model)
        basis = self._prepared.bases[index]
        evaluator = Evaluator()
        scenario = self._scenario(index, hypothesis, action, evaluator, future=future)
        chance = evaluator.chance(basis)
        spawners, catch, _ = paths(basis, chance, scenario)
        change, _ = mortality_change(chance, scenario)
        return ScenarioPaths(
            years=self._prepared.start.years.copy(),
            stocks=self.stocks,
            spawners=spawners,
            mean_harvest=catch,
            brood_years=basis.brood_years.copy(),
            reference_years=basis.history.years[chance.reference],
            mortality_change=np.broadcast_to(change, chance.productivity.shape),
        )

    def with_d(self, d: float) -> "Projection":
        """The same projection if D is, and always was, `d`. Alpha models are fitted again."""
        from lifecycle.fish.passage_error import with_exact_d

        if not 0 < d < np.inf:
            raise InputError(f"D is {d}. Give a number above 0.")
        if d > MAX_D:
            raise InputError(too_large_a_d(d))
        models = []
        for model in self.models:
            if model.passage is None:
                raise InputError(f"{model.label} has no passage table, so D plays no part. Give it one.")
            models.append(model.refitted(passage=with_exact_d(model.passage, d)))
        return replace(self, models=models)

    def _cells(self, *, quantiles: bool = True) -> list[Cell]:
        """In the order model, future, hypothesis, action, so that a process seldom changes model."""
        return [
            Cell(basis, partial(self._scenario, index, hypothesis, action, future=future, quantiles=quantiles))
            for index, basis in enumerate(self._prepared.bases)
            for future in self._prepared.trends[index]
            for hypothesis in self.hypotheses
            for action in self.actions
        ]

    def _scenario(
        self,
        index: int,
        hypothesis: str,
        action: str,
        evaluator: Evaluator,
        *,
        future: str = "",
        quantiles: bool = True,
    ) -> Scenario:
        """Without a `future` it is stationary."""
        basis = self._prepared.bases[index]
        under_action = self._prepared.futures[index][action]
        rule = self._prepared.rules[index][hypothesis]
        if type(self.hypotheses[hypothesis]) not in BUILT_IN:
            with about(hypothesis, basis.history):
                rule = Evaluated.of(rule, evaluator.chance(basis), under_action)
        label = f"Action '{action}' under '{hypothesis}' and {basis.history.label}"
        return Scenario(label, basis.key, under_action, rule, quantiles, self._prepared.trends[index].get(future))

    def _labels(self) -> list[tuple[str, ...]]:
        """The action, hypothesis, passage model, life-cycle model and any future of each of `_cells`."""
        futures: list[tuple[str, ...]] = [(name,) for name in self.futures]
        return [
            (action, hypothesis, model.passage_name, model.name, *future)
            for model in self.models
            for future in futures or [()]
            for hypothesis in self.hypotheses
            for action in self.actions
        ]

    def _outcomes(self, results: Sequence[Arrays]) -> Outcomes:
        scenarios = dict(zip(self._labels(), results, strict=True))
        return Outcomes(self._prepared.start, scenarios, self.simulated, self.converged, baseline_among(self.actions))

    @property
    def _adults(self) -> list[Adults]:
        """What adults meet without any action, and under each."""
        return [self.design.adults, *(action.adults for action in self.actions.values())]

    @cached_property
    def _prepared(self) -> Prepared:
        return prepare(self)

    @cached_property
    def _idle(self) -> dict[str, tuple[str | None, WhyIdle]]:
        return idle_actions(self)

    @cached_property
    def _doubts(self) -> list[str]:
        """Where the settings probably do not do what was meant."""
        return [*slip_warnings(self), *idle_warnings(self)]


def check_grid(pairs: Sequence[tuple[str, str]], actions: Mapping[str, Action]) -> None:
    """Each life-cycle model needs each passage model once, or their weights would be distorted."""
    models = list(dict.fromkeys(model for model, _ in pairs))
    passages = list(dict.fromkeys(passage for _, passage in pairs))
    problems = [
        f"The life-cycle model '{model}' is given {pairs.count((model, passage))} times with the passage "
        f"model '{passage}'. Give every pair once; the Alpha model needs a fit for each passage model."
        for model in models
        for passage in passages
        if pairs.count((model, passage)) != 1
    ]
    problems += [
        f"Action '{name}': {unknown('passage model', passage, passages)}"
        for name, action in actions.items()
        for passage in action.by_passage_model
        if passage not in passages
    ]
    if problems:
        raise InputError(*problems)
