"""The spawners of all the projected stocks together: as counted, and under the main actions."""

from functools import partial

import pandas as pd

from lifecycle.errors import listing
from lifecycle.plots.lead import total_spawners
from lifecycle.plots.projection import UNCERTAINTY_LABELS
from lifecycle.projection import Decision, Outcomes, Projection, Weights
from lifecycle.report.document import Figure, Part, Report, Table

HEADING = "The fish, past and projected"
_MOST_ACTIONS = 4


def add_totals(
    report: Report, projection: Projection, outcomes: Outcomes, weights: Weights, decision: Decision
) -> None:
    projected = outcomes._total_spawners(weights)
    rivals = [name for name in decision.actions()["action"] if name != outcomes._baseline]
    actions = [outcomes._baseline, *reversed(rivals[: _MOST_ACTIONS - 1])]
    drawn = pd.concat(projected[projected["action"] == name] for name in actions)
    observed, target = observed_totals(outcomes), _target(outcomes)

    several = len(projection.stocks) > 1
    whose = f"of all {len(projection.stocks)} stocks" if several else f"of {projection.stocks[0]}"
    said = [f"Spawners {whose}, as counted and as projected."]
    if all(model._has_states for model in projection.models) and projection.broods is None:
        said.append("Both are of natural origin only.")
    else:
        said.append("The counts include any hatchery-origin fish.")
    if len(rivals) >= _MOST_ACTIONS:
        said.append(f"The actions are '{outcomes._baseline}' and the {_MOST_ACTIONS - 1} best of the others.")
    weighed = [UNCERTAINTY_LABELS[name] for name in decision._uncertainties if len(decision._levels[name]) > 1]
    if weighed:
        said.append(f"The bands pool the runs of every {listing(weighed)}, by their weights.")
    if several and target:
        said.append("The target is the sum of the stocks' own, so a total above it can hide stocks below theirs.")
    if several and len(observed) < len(_counted(outcomes)):
        said.append("Years in which under half of the stocks were counted are not drawn.")
    figure = Figure("projection_totals", partial(total_spawners, observed, drawn, target), " ".join(said))
    caption = "Quantiles of the total spawners under each action, as weighted and then in each future."
    table = Table("projection_totals", projected, caption, printed=False)
    report.add(Part.RESULTS, HEADING, figure, table)


def _counted(outcomes: Outcomes) -> pd.DataFrame:
    """By year, the `sum` of the spawners and the `count` of the stocks behind it."""
    broods = outcomes._start.observed.dropna(subset="spawners")
    broods = broods[broods["stock"].isin(outcomes._start.stocks)]
    return broods.groupby("brood_year")["spawners"].agg(["sum", "count"])


def observed_totals(outcomes: Outcomes) -> pd.DataFrame:
    """No count is filled in: a year that lacks a stock is marked."""
    stocks, counted = len(outcomes._start.stocks), _counted(outcomes)
    counted = counted[counted["count"] >= stocks / 2]
    return pd.DataFrame({"year": counted.index, "spawners": counted["sum"], "complete": counted["count"] == stocks})


def _target(outcomes: Outcomes) -> tuple[str, float] | None:
    levels, stocks = outcomes._start.thresholds, len(outcomes._start.stocks)
    for name, by_stock in (("recovery target", levels.recovery), ("survival threshold", levels.survival)):
        if by_stock is not None:
            return name, float(by_stock.mean()) * stocks
    return None
