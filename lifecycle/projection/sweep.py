"""How the decision depends on D, the later survival of transported fish relative to in-river fish."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from lifecycle.errors import InputError
from lifecycle.models.contract import Figure, notebook_html
from lifecycle.projection.decisions import Decision, choose_measure, decide
from lifecycle.projection.grid import Store, run_cells
from lifecycle.projection.plan import Projection
from lifecycle.projection.results import Weights, levels_of
from lifecycle.tables import stacked

MOST_VALUES = 50


@dataclass(frozen=True, eq=False)
class DSweep:
    """The decision at each value of D. `sweep_d` returns it, and its help has an example.

    Attributes
    ----------
    simulated : bool
        Whether the data were marked as simulated.
    """

    _decisions: dict[float, Decision]
    simulated: bool = False

    def __repr__(self) -> str:
        return f"Best action by D: { {d: decision.best for d, decision in self._decisions.items()} }"

    def _repr_html_(self) -> str:
        from lifecycle.report.sections.projection.verdicts import changes_with_d, measure

        heading = ["The decision at each D", f"The {measure(next(iter(self._decisions.values())))}."]
        table = self.actions()[["d", "action", "weighted", "behind_best", "behind_best_mc_se"]]
        return notebook_html(heading, table, changes_with_d(self), self.simulated)

    def plot(self) -> Figure:
        """Each action's weighted outcome by D, with a dotted line wherever the best action changes."""
        from lifecycle.plots.projection import plot_sweep

        return plot_sweep(self)

    def actions(self) -> pd.DataFrame:
        """`Decision.actions` for each D."""
        return stacked({d: decision.actions() for d, decision in self._decisions.items()}, "d")

    def switches(self) -> pd.DataFrame:
        """Each D at which the best action changes, interpolated between the two values either side."""
        rows, best = [], ""
        for (low, below), (high, above) in pairwise(self._decisions.items()):
            ends = below._expected(), above._expected()
            leaders = below._leaders(*ends)
            if best and best not in leaders:  # an exact tie at a value that was run
                rows.append((low, float("nan"), low, low, best, leaders[0]))
            best = best if best in leaders else leaders[0]
            for at, error, before, best in below._crossings(*ends):
                rows.append((low + at * (high - low), error * (high - low), low, high, before, best))
        return pd.DataFrame(rows, columns=["d", "mc_se", "d_below", "d_above", "best_below", "best_above"])


def sweep_d(
    projection: Projection,
    values: Sequence[float],
    *,
    metric: str | None = None,
    stock: str | None = None,
    weights: Weights | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: Store | None = None,
    progress: bool = False,
) -> DSweep:
    """Run the projection with D at each value, in past and future years alike, and decide each time.

    Alpha models are fitted again. An action that states its own `d` keeps it.

    Parameters
    ----------
    projection : Projection
        Each of its models needs a passage table.
    values : list of float
        From 2 to 50 different values of D, the later survival of transported relative to in-river fish.
    metric : str, optional
        One of `Outcomes.metrics`. By default 'recovery_48', or else the first that was computed.
        Quasi-extinction is minimised, and all else is maximised.
    stock : str, optional
        One of `Outcomes.stocks`. By default the k-th best, or else 'all stocks'.
    weights : Weights, optional
        Belief in each hypothesis and model; by default equal.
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
    DSweep
        The decision at each D, and where the best action changes.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Persistent, Projection, sweep_d
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"barge": Action(passage={"direct_survival": 0.9, "transported": 1})}
    >>> actions["river"] = Action(passage={"direct_survival": 0.54, "transported": 0})
    >>> design = Design(replicates=50, years=20)
    >>> projection = Projection([model], actions, {"persistent": Persistent()}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> sweep = sweep_d(projection, [0.5, 0.7], metric="median_spawners")
    >>> sweep.switches()[["d", "best_below", "best_above"]].round(1)
         d best_below best_above
    0  0.6      river      barge
    """
    values = sorted({float(value) for value in values})
    if not 2 <= len(values) <= MOST_VALUES:
        raise InputError(f"Give from 2 to {MOST_VALUES} different values of D, not {len(values)}.")
    choose_measure(metric, stock, projection._prepared.start)
    (weights or Weights()).of(levels_of(projection._labels()))  # refused now, and not after the run
    variants = [projection.with_d(d) for d in values]
    cells = [cell for variant in variants for cell in variant._cells()]
    results, size = run_cells(cells, workers, scheduler, checkpoints, progress), len(cells) // len(values)
    outcomes = [v._outcomes(results[k * size : (k + 1) * size]) for k, v in enumerate(variants)]
    decisions = [decide(found, metric=metric, stock=stock, weights=weights) for found in outcomes]
    return DSweep(dict(zip(values, decisions, strict=True)), projection.simulated)
