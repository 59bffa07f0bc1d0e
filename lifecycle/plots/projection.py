"""Fan charts, and figures of the decision analysis."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from lifecycle.errors import InputError, check_choice, listing, unknown
from lifecycle.plots.canvas import COLOURS, GREY, labelled, new_figure
from lifecycle.projection import Decision, Hindcast, Outcomes
from lifecycle.projection.decision.stress import StressTest
from lifecycle.projection.decision.sweep import ConditionSweep, SurvivalSweep, Sweep
from lifecycle.projection.decision.verdict import CheckKind
from lifecycle.projection.running.outcomes import ALL_STOCKS, IN_FISH

MOST_COLUMNS = 5
MOST_PANELS = 28  # on a page of a report
METRIC_LABELS = {
    "survival_24": "survival, 24 years",
    "survival_100": "survival, 100 years",
    "recovery_48": "recovery, 48 years",
    "quasi_extinction_consecutive": "quasi-extinction, running",
    "quasi_extinction_mean": "quasi-extinction, mean",
    "quasi_extinction_window": "quasi-extinction, risk years",
    "median_spawners": "median spawners",
    "median_harvest": "median harvest",
    "mean_harvest": "mean harvest",
}
UNCERTAINTY_LABELS = {
    "hypothesis": "hypothesis",
    "passage_model": "passage model",
    "life_cycle_model": "life-cycle model",
    "future": "future",
    "all": "all together",
}
_MARKERS = "os^Dv<>P"
_BARS = "Error bars: two Monte Carlo errors"

Names = str | Sequence[str] | None


def plot_outcomes(
    outcomes: Outcomes,
    kind: str,
    action: Names,
    hypothesis: Names,
    passage_model: Names,
    life_cycle_model: Names,
    future: Names,
) -> Figure:
    check_choice("kind of plot", kind, ("total", "stocks"))
    models = _one(outcomes, "passage_model", passage_model), _one(outcomes, "life_cycle_model", life_cycle_model)
    chosen = None
    if "future" in outcomes._levels:
        chosen = _one(outcomes, "future", future)
    elif future is not None:
        raise InputError("These outcomes have no futures. Leave `future` out.")
    if kind == "stocks":
        scenario = _one(outcomes, "action", action), _one(outcomes, "hypothesis", hypothesis)
        return labelled(stock_fans(outcomes, *scenario, *models, chosen), outcomes.simulated)
    actions = _named(outcomes, "action", action)[: MOST_COLUMNS if action is None else None]
    hypotheses = _named(outcomes, "hypothesis", hypothesis)
    return labelled(fans(outcomes, actions, hypotheses, *models, chosen), outcomes.simulated)


def plot_decision(decision: Decision, kind: str) -> Figure:
    figures = {"given": outcomes_given, "actions": ranked_actions, "information": value_of_information}
    check_choice("kind of plot", kind, figures)
    return labelled(figures[kind](decision), decision.simulated)


def plot_sweep(sweep: Sweep) -> Figure:
    figure = survival_given(sweep) if isinstance(sweep, SurvivalSweep) else outcomes_by_value(sweep)
    return labelled(figure, sweep.simulated)


def plot_stress(stress: StressTest) -> Figure:
    return labelled(outcomes_by_check(stress.checks(), stress.decision), stress.simulated)


def plot_hindcast(hindcast: Hindcast, kind: str) -> Figure:
    check_choice("kind of plot", kind, ("spawners", "recruits"))
    return labelled(hindcast_fans(hindcast, kind), hindcast.simulated)


def _named(outcomes: Outcomes, factor: str, wanted: Names) -> list[str]:
    """The actions, hypotheses or models asked for; by default all of them."""
    known = outcomes._levels[factor]
    if wanted is None:
        return list(known)
    names = list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    if not names:
        raise InputError(f"{factor} is empty. Name any of {listing(known)}, or leave it out.")
    if absent := [name for name in names if name not in known]:
        raise InputError(*(unknown(factor.replace("_", " "), name, known) for name in absent))
    return names


def _one(outcomes: Outcomes, factor: str, wanted: Names) -> str:
    first, *others = _named(outcomes, factor, wanted)
    if others and wanted is not None:
        raise InputError(f"This figure shows one {factor.replace('_', ' ')}. Name one, and draw a figure for each.")
    return first


def fans(
    outcomes: Outcomes,
    actions: Sequence[str],
    hypotheses: Sequence[str],
    passage_model: str,
    life_cycle_model: str,
    future: str | None = None,
) -> Figure:
    """Quantiles of one model's total spawners, by hypothesis (rows) and action (columns)."""
    table = _spawners(outcomes, passage_model, life_cycle_model, future)
    table = table[(table["stock"] == ALL_STOCKS) & table["action"].isin(actions) & table["hypothesis"].isin(hypotheses)]
    height = max(1.1 + 1.15 * len(hypotheses), 2.8)
    figure, axes = new_figure(len(hypotheses), len(actions), height, sharex=True, sharey=True)
    for row, hypothesis in zip(axes.reshape(len(hypotheses), -1), hypotheses, strict=True):
        row[0].set_ylabel(_wrapped(hypothesis, 16), size=9)
        for ax, action in zip(row, actions, strict=True):
            _fan(ax, table[(table["hypothesis"] == hypothesis) & (table["action"] == action)])
    for ax, action in zip(axes, actions, strict=False):
        ax.set_title(_wrapped(action, max(80 // len(actions), 6)), size=9)
    unit = "fish, log scale" if _scale(axes[0], table) else "fish"
    about = _model_label(outcomes, passage_model, life_cycle_model, future)
    if len(actions) < (count := len(outcomes._levels["action"])):
        about += f"; {len(actions)} of {count} actions"
    return _with_axes_named(figure, "Spawning year", f"Total spawners ({unit})", about)


def stock_fans(
    outcomes: Outcomes,
    action: str,
    hypothesis: str,
    passage_model: str,
    life_cycle_model: str,
    future: str | None = None,
    most: int | None = None,
) -> Figure:
    """One scenario's spawner quantiles for each stock, or the first `most`, after the spawners observed."""
    table, broods = _spawners(outcomes, passage_model, life_cycle_model, future), outcomes._start.observed
    table = table[(table["action"] == action) & (table["hypothesis"] == hypothesis) & (table["stock"] != ALL_STOCKS)]
    figure, panels = by_stock(table, most)
    for ax, stock, rows in panels:
        seen = broods[broods["stock"] == stock].set_index("brood_year")["spawners"]
        ax.plot(seen.reindex(range(seen.index.min(), seen.index.max() + 1)), color="black", linewidth=0.7)
        _fan(ax, rows)
        ax.set_ylim(bottom=0)
    about = f"'{action}' under '{hypothesis}', {_model_label(outcomes, passage_model, life_cycle_model, future)}"
    return _with_axes_named(figure, "Spawning year", "Spawners (fish)", f"{about}. Black: observed")


def hindcast_fans(hindcast: Hindcast, quantity: str = "spawners", most: int | None = None) -> Figure:
    """The projected quantiles and the observations of each stock, or of the first `most`."""
    table = hindcast.table()
    figure, panels = by_stock(table[table["quantity"] == quantity], most)
    for ax, _, rows in panels:
        _fan(ax, rows)
        inside = rows["observed"].between(rows["q05"], rows["q95"])
        ax.plot("year", "observed", "o", data=rows[inside], color="black", markersize=2)
        ax.plot("year", "observed", "x", data=rows[~inside], color=COLOURS[1], markersize=4)
        ax.set_ylim(bottom=0)
    year = "Spawning year" if quantity == "spawners" else "Brood year"
    about = f"Fitted to the data of {hindcast.last_year}. Dots and crosses: observed"
    return _with_axes_named(figure, year, f"{quantity.capitalize()} (fish)", about)


def alternatives(decision: Decision) -> pd.DataFrame:
    """`decision.given()` as it is shown: every hypothesis, and models where there are several."""
    given = decision.given()
    several = given.groupby("uncertainty")["alternative"].transform("nunique") > 1
    shown = given[several | (given["uncertainty"] == "hypothesis")]
    return shown.assign(uncertainty=shown["uncertainty"].map(UNCERTAINTY_LABELS))


def outcomes_given(decision: Decision) -> Figure:
    """Each action's outcome under each alternative."""
    table = alternatives(decision)
    names = (table["uncertainty"] + ": " + table["alternative"]).unique()
    return _actions_in_rows(table, names, _outcome_label(decision.metric, decision.stock))


def outcomes_by_future(table: pd.DataFrame, metric: str, stock: str) -> Figure:
    """A panel for each future, with a row for each action and a symbol for each hypothesis."""
    actions = table["action"].unique()
    hypotheses = table["hypothesis"].unique()
    futures = table.groupby("future", sort=False)
    figure, axes = new_figure(1, len(futures), 1.8 + 0.36 * len(actions), sharex=True, sharey=True)
    offsets = (np.arange(len(hypotheses)) - (len(hypotheses) - 1) / 2) * 0.75 / len(hypotheses)
    for ax, (future, rows) in zip(axes, futures, strict=True):
        for (_, own), offset, marker in zip(rows.groupby("hypothesis", sort=False), offsets, cycle(_MARKERS)):
            ax.errorbar(own["estimate"], np.arange(len(actions)) + offset, xerr=2 * own["mc_se"], fmt=marker, ms=3.5)
        for edge in np.arange(len(actions) - 1) + 0.5:
            ax.axhline(edge, color="0.9", linewidth=0.6)
        ax.set_title(_wrapped(str(future), 75 // len(futures)), size=9)
        ax.tick_params(labelsize=8)
    axes[0].set_yticks(range(len(actions)), [_wrapped(name, 24) for name in actions], size=8)
    axes[0].set_ylim(len(actions) - 0.5, -0.5)
    axes[0].set_xlim(left=0)
    figure.supxlabel(f"{_outcome_label(metric, stock)}\n{_BARS}", size=9)
    _legend(figure, axes[0].containers, hypotheses)
    return figure


def outcomes_by_check(checks: pd.DataFrame, decision: Decision) -> Figure:
    """Each action's outcome in each stress test that keeps the metric. Of stocks left out, the most influential."""
    left_out = checks.loc[checks["kind"] == CheckKind.STOCK, "check"].unique()
    table = checks[(checks["kind"] != CheckKind.METRIC) & ~checks["check"].isin(left_out[1:])]
    by_action = table.sort_values(
        "action", key=lambda names: names.map(decision._levels["action"].index), kind="stable"
    )
    figure = _actions_in_rows(by_action, table["check"].unique(), _outcome_label(decision.metric, decision.stock))
    figure.axes[0].axvline(table["estimate"].iloc[0], color=GREY, linestyle=":", linewidth=0.8)
    return figure


def _actions_in_rows(table: pd.DataFrame, names: Sequence[str], label: str) -> Figure:
    """Each action has a row of `table` for each of `names`, in their order."""
    actions = table.groupby("action", sort=False)
    figure, ax = _rows(names)
    offsets = (np.arange(len(actions)) - (len(actions) - 1) / 2) * 0.65 / len(actions)
    for (_, rows), offset, marker in zip(actions, offsets, cycle(_MARKERS), strict=False):
        ax.errorbar(rows["estimate"], np.arange(len(names)) + offset, xerr=2 * rows["mc_se"], fmt=marker, ms=4.5)
    ax.set_xlabel(f"{label}\n{_BARS}")
    _legend(figure, ax.containers, table["action"].unique())
    return figure


def ranked_actions(decision: Decision) -> Figure:
    """Each action's weighted outcome and worst case, the best first."""
    table = decision.actions()
    figure, ax = _rows(table["action"])
    for column, style in (("weighted", "o"), ("worst_case", "x")):
        ax.errorbar(table[column], table.index, xerr=2 * table[f"{column}_mc_se"], fmt=style, ms=5)
    ax.set_xlabel(f"{_outcome_label(decision.metric, decision.stock)}\n{_BARS}")
    _legend(figure, ax.containers, ["weighted outcome", "worst case"])
    return figure


def value_of_information(decision: Decision) -> Figure:
    """How much the weighted outcome would improve if each uncertainty were resolved before choosing."""
    table = decision.information()
    figure, ax = _rows(table["uncertainty"].map(UNCERTAINTY_LABELS))
    bars = ax.barh(table.index, table["value"], height=0.55, xerr=2 * table["mc_se"], color=COLOURS[0])
    ax.bar_label(bars, fmt="{:,.3g}", padding=4, size=8)  # or a value of 0 would look like a missing one
    ax.set_xlim(0, 1.2 * (table["value"] + 2 * table["mc_se"]).max() or 1)
    ax.set_xlabel(f"Value of perfect information\n{_outcome_label(decision.metric, decision.stock)}\n{_BARS}")
    return figure


def outcomes_by_value(sweep: Sweep) -> Figure:
    """Each action's weighted outcome by the value swept, with a dotted line wherever the best action changes."""
    figure, (ax,) = new_figure()
    _swept(figure, [ax], [sweep])
    ax.set_xlabel(_swept_label(sweep))
    return figure


def survival_given(sweep: SurvivalSweep) -> Figure:
    """The same, weighted and then with a panel for each hypothesis and model alone."""
    panels = {"weighted": sweep, **sweep.given()}
    columns = min(len(panels), 4)
    rows = -(-len(panels) // columns)
    figure, axes = new_figure(rows, columns, 1.3 + 1.3 * rows, sharey=True)
    for ax, title in zip(axes, panels, strict=False):
        ax.set_title(_wrapped(title, 96 // columns), size=8)
        ax.tick_params(labelsize=7)
    for spare in axes[len(panels) :]:
        spare.remove()
    _swept(figure, list(axes[: len(panels)]), list(panels.values()))
    figure.supxlabel(_swept_label(sweep), size=9)
    return figure


def _swept(figure: Figure, axes: Sequence[Axes], sweeps: Sequence[Sweep]) -> None:
    decision, column = next(iter(sweeps[0]._decisions.values())), sweeps[0]._column
    actions = decision._levels["action"]
    for ax, sweep in zip(axes, sweeps, strict=True):
        outcomes = np.array([one._sign * one._expected()[:, 0] for one in sweep._decisions.values()])
        for values, marker in zip(outcomes.T, cycle(_MARKERS), strict=False):
            ax.plot(list(sweep._decisions), values, marker=marker, markersize=4.5 if len(axes) == 1 else 2.5)
        for value in sweep.switches()[column]:
            ax.axvline(value, color=GREY, linestyle=":")
    _legend(figure, axes[0].lines[: len(actions)], actions)
    figure.supylabel(fill(_outcome_label(decision.metric, decision.stock), 38), size=9, ma="center")


def _swept_label(sweep: Sweep) -> str:
    if isinstance(sweep, ConditionSweep):
        return f"Illustrative addition to {sweep.condition}"
    if isinstance(sweep, SurvivalSweep):
        return f"Illustrative in-river survival under '{sweep.action}'"
    return "D (later survival of transported fish / in-river fish)"


def _outcome_label(metric: str, stock: str) -> str:
    unit = "fish a year" if metric in IN_FISH else "proportion"
    return f"{METRIC_LABELS[metric].capitalize()} ({unit}), {stock}"


def _model_label(outcomes: Outcomes, passage_model: str, life_cycle_model: str, future: str | None) -> str:
    several = len(outcomes._levels["passage_model"]) > 1
    label = f"{life_cycle_model} with passage model '{passage_model}'" if several else life_cycle_model
    return label if future is None else f"{label}, future '{future}'"


def _spawners(outcomes: Outcomes, passage_model: str, life_cycle_model: str, future: str | None) -> pd.DataFrame:
    table = outcomes.spawners()
    if future is not None:
        table = table[table["future"] == future]
    return table[(table["passage_model"] == passage_model) & (table["life_cycle_model"] == life_cycle_model)]


def _rows(names: Sequence[str]) -> tuple[Figure, Axes]:
    """Axes with a row for each name, the first at the top."""
    figure, (ax,) = new_figure(height=1.4 + 0.24 * len(names))
    ax.set_yticks(range(len(names)), [_wrapped(name, 50) for name in names], size=8)
    for edge in np.arange(len(names) - 1) + 0.5:
        ax.axhline(edge, color="0.9", linewidth=0.6)
    ax.set_ylim(len(names) - 0.5, -0.5)
    return figure, ax


def _fan(ax: Axes, rows: pd.DataFrame) -> None:
    for low, high, alpha in (("q05", "q95", 0.18), ("q25", "q75", 0.32)):
        ax.fill_between(rows["year"], rows[low], rows[high], color=COLOURS[0], alpha=alpha, linewidth=0)
    ax.plot(rows["year"], rows["q50"], color=COLOURS[0], linewidth=1.1)
    ax.tick_params(labelsize=7)
    ax.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 4, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def _scale(ax: Axes, table: pd.DataFrame) -> bool:
    """Logarithmic if the upper bands would flatten the medians."""
    top = table["q95"].max()
    if top <= 12 * table["q50"].median() or top == 0:
        ax.set_ylim(bottom=0)
        return False
    ax.set_yscale("log")
    ax.set_ylim(max(table["q05"].min(), top / 1e5), top * 1.2)
    ax.yaxis.set_minor_locator(NullLocator())
    return True


def by_stock(table: pd.DataFrame, most: int | None) -> tuple[Figure, Iterator[tuple[Axes, str, pd.DataFrame]]]:
    table = table[table["stock"].isin(table["stock"].unique()[:most])]
    groups = table.groupby("stock", sort=False)
    columns = min(len(groups), 4)
    rows = -(-len(groups) // columns)
    figure, axes = new_figure(rows, columns, max(min(1.2 + 1.3 * rows, 8.6), 1.2 * rows))
    for ax, stock in zip(axes, table["stock"].unique(), strict=False):
        ax.set_title(_wrapped(stock, 100 // columns), size=7.5)
    for spare in axes[len(groups) :]:
        spare.remove()
    return figure, ((ax, stock, part) for ax, (stock, part) in zip(axes, groups, strict=False))


def _with_axes_named(figure: Figure, x: str, y: str, about: str) -> Figure:
    """A figure may be copied without its caption, so it says what its fans show."""
    note = fill(f"{about}. Line: median; bands: 50% and 90%.", 105)
    figure.supxlabel(f"{x}\n{note}", size=9)
    figure.supylabel(y, size=9)
    return figure


def _legend(figure: Figure, handles: Iterable, names: Iterable[str]) -> None:
    labels = [_wrapped(name, 20) for name in names]
    figure.legend(
        list(handles), labels, loc="outside upper center", ncols=min(len(labels), 4), frameon=False, fontsize=8.5
    )


def _wrapped(name: str, width: int) -> str:
    return fill(name, width, max_lines=3, placeholder="…")
