"""Escapement goals, and how uncounted hatchery spawners would move them."""

from collections.abc import Mapping

import pandas as pd

from lifecycle.errors import listing
from lifecycle.models.curves import EscapementGoals
from lifecycle.models.curves.goals import METHODS
from lifecycle.models.curves.wording import number
from lifecycle.plots.curves import goal_figure
from lifecycle.report.document import Block, Bullets, Equation, Figure, Part, Report, Table, Text
from lifecycle.report.sections.curves.results import CurveHeading, numbers, once, spans, term_labels, with_span
from lifecycle.validation.tables import stacked


def add_goals(report: Report, heading: CurveHeading, goals: EscapementGoals, draws: int) -> None:
    table = goals.summary
    text = (
        f"Recruits were multiplied by each assumed survival to adulthood. For each curve, {draws:,} pairs "
        f"of parameters were drawn from uniform priors: productivity from 0 to {goals.max_productivity:g} "
        "adults per spawner, and the Ricker S_max or Beverton-Holt maximum recruits from 0 to "
        f"{number(goals.max_capacity)}. Each pair was weighted by its lognormal likelihood, with no "
        "covariates. The product multiplies the two curves' distributions of S_MSY, as Yuen & Sharma (2005) "
        "did; that counts the same data twice, so it is too narrow. The average mixes them by AICc weight, "
        "and is the one to quote. Except in the product, a pair with no surplus counts as an S_MSY of 0."
    )
    shown = pd.DataFrame({"Survival": once(f"{rate:.1%}" for rate in table["survival"])})
    shown["Method"], shown["Mean"] = table["method"].map(METHODS), numbers(table["mean"], "undefined")
    shown["CV"], shown["Median"] = table["cv"].round(2), numbers(table["median"])
    shown["95% interval"], shown["Effective draws"] = spans(table), table["effective_draws"].round()
    blocks: list[Block] = [
        Text(text),
        Table(heading.file("goals"), table, f"Median-based S_MSY ({heading.unit}) by assumed survival.", shown),
        Figure(heading.file("goals"), goal_figure(goals, heading.unit), "The distributions of S_MSY."),
        Table(heading.file("goal_distribution"), goals.distribution, "The probability of each bin.", printed=False),
    ]
    if goals.warnings:
        blocks.append(Bullets(goals.warnings))
    report.add(Part.RESULTS, f"{heading.title}: escapement goals", *blocks)
    values = [
        with_span(row.median, row.lower, row.upper) + (f" at {row.survival:.1%} survival" if row.survival < 1 else "")
        for row in table[table["method"] == "average"].itertuples()
    ]
    caution = " Some of these depend on the priors or on few draws; see the results." if goals.warnings else ""
    report.find(
        report.answers[-1].question,
        Text(f"{heading.title}: averaged over both curves, the median S_MSY is {listing(values)}.{caution}"),
    )


def add_strays(
    report: Report,
    heading: CurveHeading,
    survival: float | None,
    steady: Mapping[str, pd.DataFrame],
    varying: Mapping[str, pd.DataFrame],
    effectiveness: float,
    replicates: int,
) -> None:
    table, spread = stacked(steady, "curve"), stacked(varying, "curve")
    assumed = f" {heading.assumed(survival)}." if heading.recruits != "adults" else ""
    text = (
        "If a share p of the spawners were hatchery fish that went uncounted, the curves were fitted to too "
        "few spawners. They were refitted with the spawners below. Reference points are "
        f"median-based.{assumed}"
    )
    shown = pd.DataFrame({"Curve": once(table["curve"]), "Hatchery share": table["hatchery_share"]})
    for column, label in (("alpha", "Alpha"), ("s_msy", "S_MSY"), ("replacement", "Replacement")):
        shown[label] = numbers(table[column], "undefined")
    shown["Change in S_MSY"] = [f"{change:+.0%}" if pd.notna(change) else "" for change in table["s_msy_change"]]
    random = pd.DataFrame({"Curve": once(spread["curve"]), "Quantity": term_labels(spread, "quantity")})
    random["As counted"], random["Mean"] = numbers(spread["without_strays"], "undefined"), numbers(spread["mean"])
    random["CV"], random["95% of refits"] = spread["cv"].round(2), spans(spread)
    random["Undefined"] = [f"{share:.1%}" if share else "" for share in spread["undefined_share"]]
    caption = (
        f"Each year's share drawn uniformly from 0 to {table['hatchery_share'].max():g}, in {replicates:,} refits."
    )
    report.add(
        Part.ROBUSTNESS,
        f"{heading.title}: uncounted hatchery spawners",
        Text(text),
        Equation(f"spawners = counted × (1 + {effectiveness:g} p / (1 − p))"),
        Table(heading.file("strays_systematic"), table, "The same share in every year.", shown),
        Table(heading.file("strays_random"), spread, caption, random),
    )
