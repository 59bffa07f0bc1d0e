"""How the decision depends on D, the later survival of transported fish relative to in-river fish."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from lifecycle.errors import InputError
from lifecycle.projection.decisions import Decision, choose_measure, decide
from lifecycle.projection.grid import Store, run_cells
from lifecycle.projection.plan import Projection
from lifecycle.projection.results import Weights

MOST_VALUES = 50


@dataclass(frozen=True, eq=False)
class DSweep:
    """The decision at each value of D."""

    _decisions: dict[float, Decision]

    def __repr__(self) -> str:
        return f"Best action by D: { {d: decision.best for d, decision in self._decisions.items()} }"

    def actions(self) -> pd.DataFrame:
        """`Decision.actions` for each D."""
        tables = {d: decision.actions() for d, decision in self._decisions.items()}
        return pd.concat(tables, names=["d"]).reset_index("d").reset_index(drop=True)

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

    An action that states its own `d` keeps it.
    """
    values = sorted({float(value) for value in values})
    if not 2 <= len(values) <= MOST_VALUES:
        raise InputError(f"Give from 2 to {MOST_VALUES} different values of D, not {len(values)}.")
    start = projection._prepared.start
    choose_measure(metric, stock, start.thresholds.metrics(len(start.years)), start.thresholds.rows(start.stocks))
    variants = [projection.with_d(d) for d in values]
    cells = [cell for variant in variants for cell in variant._cells()]
    results, size = run_cells(cells, workers, scheduler, checkpoints, progress), len(cells) // len(values)
    outcomes = [v._outcomes(results[k * size : (k + 1) * size]) for k, v in enumerate(variants)]
    decisions = [decide(found, metric=metric, stock=stock, weights=weights) for found in outcomes]
    return DSweep(dict(zip(values, decisions, strict=True)))
