"""The outcomes of a projection, and the decision analysis."""

from collections.abc import Iterator

import pandas as pd

from lifecycle.errors import listing
from lifecycle.plots import projection as figures
from lifecycle.projection import DSweep
from lifecycle.projection.outcomes import ALL_STOCKS, METRICS
from lifecycle.report.document import Alert, Block, Bullets, Figure, Part, Report, Table, Text
from lifecycle.report.sections.projection.findings import FACTORS, HEADERS, Results, finding
from lifecycle.report.sections.projection.methods import readable

_TABLED_YEARS = (24, 48, 100)


def add_results(report: Report, results: Results) -> None:
    report.findings.append(Text(finding(results)))
    report.add(Part.PROJECTIONS, "Outcomes", *_outcomes(results), *_spawners(results))
    report.add(Part.PROJECTIONS, "Decision analysis", *_decision(results), *_sensitivity(results))
    if results.sweep:
        report.add(Part.PROJECTIONS, "Sensitivity to D", *_sweep(results, results.sweep))


def _outcomes(results: Results) -> Iterator[Block]:
    outcomes, stock = results.outcomes, results.decision.stock
    summary = outcomes.summary(results.weights)
    rows = summary[summary["stock"] == stock]
    keys = rows[["action", "hypothesis"]].drop_duplicates()
    shown = keys.join(
        rows.pivot(index=list(keys), columns="metric", values="estimate")[list(outcomes.metrics)],
        on=list(keys),
    )
    chances = [metric for metric in outcomes.metrics if not metric.startswith(("median", "mean"))]
    largest = rows.loc[rows["metric"].isin(chances), "mc_se"].max()
    error = f" No chance or share has a Monte Carlo error above {largest:.2g}."
    yield Bullets(tuple(f"{HEADERS[metric].capitalize()}: the {METRICS[metric]}." for metric in outcomes.metrics))
    yield Text(
        "For 'all stocks', a chance or share is the mean over stocks, and fish are their total."
        + " The k-th best stock is ranked afresh for each measure in each scenario."
        * (outcomes.stocks[-1] != ALL_STOCKS)
    )
    yield Table(
        "projection_summary",
        summary,
        f"Outcomes for '{stock}', weighted over passage and life-cycle models.{error * bool(chances)} The "
        "file has every stock, and every error.",
        shown.round(3).rename(columns=HEADERS),
    )
    caption = "Outcomes of every scenario and stock, before any weighting."
    yield Table("projection_scenarios", outcomes.scenarios(), caption, printed=False)
    floored = outcomes.floored()
    if (most := floored["share_floored"].max()) > 0:
        if most > 0.01:
            yield Alert(
                f"λ was held at its floor in up to {most:.0%} of a scenario's broods, so the floor shapes "
                "those results."
            )
        caption = "The share of broods in which λ was held at its floor, for scenarios in which that happened."
        yield Table("projection_floored", floored, caption, readable(floored[floored["share_floored"] > 0]))


def _spawners(results: Results) -> Iterator[Block]:
    projection, table = results.projection, results.outcomes.spawners()
    number = table["year"] - projection.first_year + 1
    states = results.decision.states()
    likeliest = states.loc[states["weight"].idxmax()]
    ranked = results.decision.actions()["action"][: figures.MOST_COLUMNS].tolist()
    actions = [name for name in projection.actions if name in ranked]
    charted = (table["passage_model"] == likeliest["passage_model"]) & table["action"].isin(actions)
    yield Table(
        "projection_spawners",
        table[number.isin([*_TABLED_YEARS, number.max()]) | (charted & (table["stock"] == ALL_STOCKS))],
        "Quantiles of spawners, with Monte Carlo errors: every scenario and stock in years 24, 48 and 100 "
        "or the last, and the totals that the fan charts show.",
        printed=False,
    )
    bands = "The line is the median; the bands hold 50% and 90% of replicates."
    passage = f" and the passage model '{likeliest['passage_model']}'" * (projection.models[0].passage is not None)
    only = f" Only the {len(actions)} best actions are shown." * (len(actions) < len(projection.actions))
    totals = table[charted & (table["stock"] == ALL_STOCKS)]
    for k, (model, rows) in enumerate(totals.groupby("life_cycle_model", sort=False), 1):
        caption = f"Total spawners by action (columns) and hypothesis (rows), with {model}{passage}."
        yield Figure(f"projection_fans_{k}", figures.fans(rows), f"{caption} {bands}{only}")
    state = [likeliest["hypothesis"], likeliest["life_cycle_model"], results.decision.best]
    one = charted & (table[["hypothesis", "life_cycle_model", "action"]] == state).all(axis=1)
    stocks = projection.stocks[: figures.MOST_PANELS]
    yield Figure(
        "projection_stocks_fans",
        figures.stock_fans(table[one & table["stock"].isin(stocks)], projection.observed()),
        f"Observed (black) and projected spawners under '{state[2]}', with the hypothesis '{state[0]}', "
        f"{state[1]}{passage}. {bands}"
        + f" Only the first {len(stocks)} stocks are shown."
        * (stocks != projection.stocks),
    )


def _decision(results: Results) -> Iterator[Block]:
    decision = results.decision
    actions, given = decision.actions(), decision.given()
    yield Text(
        f"Actions are compared by the {results.measure}. A state is one hypothesis, passage model and "
        "life-cycle model, and its weight is the product of theirs. An action's regret in a state is how "
        "far it falls short of the best action there."
    )
    errors = {
        "weighted_mc_se": "MC error",
        "behind_best_mc_se": "MC error of gap",
        "behind_best": "gap to best",
    }
    shown = actions.drop(columns=[c for c in actions if c.endswith("_mc_se") and c not in errors])
    yield Table(
        "projection_decision",
        actions,
        "Decision table, the best action first. The worst case and maximum regret are over the states that "
        "have weight. The last column is the total weight of the states in which the action is best or "
        "tied for best.",
        readable(shown.round(4), **errors),
    )
    varied = given[
        given.groupby("uncertainty")["alternative"].transform("nunique").gt(1) | given["uncertainty"].eq("hypothesis")
    ]
    varied = varied.assign(uncertainty=varied["uncertainty"].map(FACTORS))
    keys = ["uncertainty", "alternative", "weight"]
    wide = varied.pivot(index=keys, columns="action", values="estimate")[list(results.projection.actions)]
    shown = wide.loc[pd.MultiIndex.from_frame(varied[keys].drop_duplicates())].reset_index(allow_duplicates=True)
    caption = "The weights, and each action's outcome if one alternative were known to be true."
    yield Table("projection_given", given, caption, shown.round(3))
    yield Figure(
        "projection_given",
        figures.outcomes_given(varied, results.axis_label),
        f"The {results.measure}, if each alternative were true. Bars are two Monte Carlo errors either side.",
    )
    yield Table(
        "projection_states",
        decision.states(),
        "Outcome and regret of each action in each state.",
        printed=False,
    )


def _sensitivity(results: Results) -> Iterator[Block]:
    worth, switches = results.decision.information(), results.decision.switches()
    yield Table(
        "projection_information",
        worth,
        "The value of perfect information: how much the weighted outcome would improve, on average, if an "
        "uncertainty were resolved before choosing. Swing is the most that the best action's lead over "
        "another varies across that uncertainty.",
        readable(worth.assign(uncertainty=worth["uncertainty"].map(FACTORS)).round(4)),
    )
    if switches.empty:
        yield Text("No one weight, moved anywhere from 0 to 1, changes the best action.")
    yield Table(
        "projection_switches",
        switches,
        "The weight on one alternative at which the best action changes. The other alternatives share the "
        "rest in their present proportions.",
        readable(switches.assign(uncertainty=switches["uncertainty"].map(FACTORS)), weight="changes at"),
        printed=not switches.empty,
    )


def _sweep(results: Results, sweep: DSweep) -> Iterator[Block]:
    table, switches = sweep.actions(), sweep.switches()
    own = [
        f"'{n}'"
        for n, a in results.projection.actions.items()
        if any(p.d for p in (a.passage, *a.by_passage_model.values()))
    ]
    changes = [
        f"At a D of about {row.d:.2f} the best action changes from '{row.best_below}' to '{row.best_above}'."
        for row in switches.itertuples()
    ]
    yield Text(
        "The whole analysis was run again with D at each value in every year, past and future, and in "
        "every passage model; any Alpha model was fitted again. "
        + f"The future D stated for {listing(own)} was kept. " * bool(own)
        + (
            " ".join(changes)
            or f"The best action is the same for every D from {table['d'].min():g} to {table['d'].max():g}."
        )
    )
    ordered = pd.concat(table[table["action"] == name] for name in results.projection.actions)
    caption = f"The weighted {results.measure}, by D. Lines are straight between the values that were run."
    yield Figure("projection_d", figures.outcomes_by_d(ordered, switches["d"], results.axis_label), caption)
    yield Table("projection_d", table, "The decision table at each D.", printed=False)
    caption = "Values of D at which the best action changes, interpolated between those that were run."
    yield Table("projection_d_switches", switches, caption, printed=False)
