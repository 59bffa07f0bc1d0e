"""A curve for each of many stocks."""

import numpy as np
import pandas as pd

from lifecycle.findings.curves import stock_outcomes
from lifecycle.report.document import Block, Part, Report, Table, Text
from lifecycle.report.sections.curves.results import CurveHeading, numbers, once

_PRINTED = 40  # rows


def add_stocks(report: Report, heading: CurveHeading, table: pd.DataFrame) -> None:
    flags, stocks = stock_outcomes(table), table["stock"].nunique()
    tally = flags.groupby(table["model"].rename("Model"), sort=False).sum()
    tally.columns = ["Fitted", "With an S_MSY", "Free of ridges and boundaries", "Not fitted"]
    some, firm = (table.loc[flags[flag], "stock"].nunique() for flag in ("fitted", "firm"))
    report.findings.append(
        Text(
            f"{heading.title}: {some} of {stocks} stocks could be fitted, and {firm} have a curve that is "
            "free of ridges and boundaries. The results give the reason for each stock that has no fit or "
            "no S_MSY."
        )
    )
    shown = pd.DataFrame({"Stock": once(table["stock"]), "Model": table["model"], "Broods": table["n"]})
    for column, label in (("alpha", "Alpha"), ("s_msy", "S_MSY"), ("max_recruits", "Maximum recruits")):
        shown[label] = numbers(table[column].astype(float))
    ridge = np.where(flags["fitted"] & ~flags["firm"], "ridge or boundary", "")
    shown["Note"] = [
        next(filter(None, notes), "") for notes in zip(table["reason"], table["no_s_msy"], ridge, strict=True)
    ]
    caption = "Each stock's median-based estimates and warnings, or the reason that it has none."
    blocks: list[Block] = [
        Table(heading.file("tally"), tally.reset_index(), f"What became of the {stocks} stocks."),
        Table(heading.file("stocks"), table, caption, shown, printed=len(table) <= _PRINTED),
    ]
    report.add(Part.RESULTS, heading.title, *blocks)
