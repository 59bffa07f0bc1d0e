"""The refits that a reviewer of the model of several stocks' SARs will ask for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.models.contract import Display
from lifecycle.stats.averaged_slopes import AveragedSlopes
from lifecycle.support.workers import spread
from lifecycle.tags.groups import Group
from lifecycle.tags.result import TagFit
from lifecycle.tags.stocks.design import SarDesign
from lifecycle.validation.tables import source_of

_FORECAST_YEARS = 3
_MOST_CUT_OFFS = 4
_LEAST_YEARS_BEFORE = 10
_COLUMNS = ["check", "case", "term", "estimate", "lower", "upper", "p", "se", "note"]
EACH_YEAR = "each year in turn"
ACTS_ON_NONE = "It acts on none of the stocks that are left."

Rows = list[dict[str, Any]]


class Check(StrEnum):
    YEAR = "without a year"
    RIVER = "without a river"
    SPECIES = "without a species"
    TRENDS = "with a trend for each river"
    LOGARITHM = "with a condition's logarithm"
    SQUARE = "with a condition's square"
    BARGED = "barged fish"
    ADDED = "with another condition"
    OTHER_STOCKS = "other stocks"


@dataclass(frozen=True, eq=False, repr=False)
class SarChecks(Display):
    """The checks of a `SarFit`. Make one with its `checks()`.

    `slopes` has a row for each `check`, `case` and `term`, with a 95% interval, or with a `note` where a refit could
    not be made. For barged fish the slope is that of ln TIR, which should be the opposite of the fit's.

    `held_out` has the error in predicting how the stocks of a species differ in ln SAR, in years that the fit did
    not see: `error_without` the conditions, `error_with` them, and the `gain` as a share of the first.
    """

    slopes: pd.DataFrame
    held_out: pd.DataFrame
    simulated: bool

    def __repr__(self) -> str:
        return f"Checks of a model of SARs: {len(self.slopes[['check', 'case']].drop_duplicates())} refits"

    def weakest_years(self) -> pd.DataFrame:
        """`slopes` with, of the years left out, only the one that weakens each term most."""
        yearly = self.slopes[self.slopes["check"] == Check.YEAR]
        weakest = yearly.sort_values("p", ascending=False, na_position="first").drop_duplicates("term").index
        return self.slopes.drop(yearly.index.difference(weakest))

    def _display(self) -> tuple[list[str], pd.DataFrame, list[str], bool]:
        heading = [repr(self), "Of the years left out, each term shows its weakest. The intervals are 95%."]
        notes = [
            f"Held out, {row.held_out}: the error is {row.error_with:.2f} with the conditions, and "
            f"{row.error_without:.2f} without."
            for row in self.held_out.dropna().itertuples()
        ]
        return heading, self.weakest_years().drop(columns="se"), notes, self.simulated


def slope_rows(slopes: AveragedSlopes, terms: pd.Index, level: float = 0.95) -> Rows:
    rows = []
    for term, alone in zip(terms, np.eye(len(terms)), strict=True):
        slope = slopes.of_sum(alone)
        lower, upper = slope.interval(level)
        rows.append({"term": term, "estimate": slope.mean, "lower": lower, "upper": upper})
        rows[-1] |= {"p": slope.p, "se": slope.sd}
    return rows


def run_checks(
    design: SarDesign, conditions: list[str], barged: Mapping[str, TagFit], others: Rows, simulated: bool
) -> SarChecks:
    """`others` are rows of slopes from fits that have been made already."""
    years = np.unique(design.rows["migration_year"])
    calls: list[Callable[[], tuple[Rows, pd.DataFrame | None]]] = []
    calls += [partial(_without_year, design, year, conditions) for year in years]
    calls += [partial(_refit, *variant) for variant in _variants(design, conditions)]
    calls += [partial(_refit, *_barged(design, conditions, stock, tags)) for stock, tags in barged.items()]
    cut_offs = _cut_offs(years)
    calls += [partial(_forecast, design, cut_off) for cut_off in cut_offs]
    results = spread(calls, "checks of the SARs")

    slopes = pd.DataFrame([*(row for rows, _ in results for row in rows), *others], columns=_COLUMNS)
    errors = [error for _, error in results]
    held_out = [_skill(EACH_YEAR, errors[: len(years)])]
    for cut_off, error in zip(cut_offs, errors[len(errors) - len(cut_offs) :], strict=True):
        held_out.append(_skill(f"{cut_off + 1}-{cut_off + _FORECAST_YEARS}", [error]))
    return SarChecks(slopes.assign(note=slopes["note"].astype(object).fillna("")), pd.DataFrame(held_out), simulated)


def _variants(design: SarDesign, conditions: list[str]) -> Iterator[tuple[Check, str, SarDesign, list[str]]]:
    """Each check, its case, the design to fit and the terms to report."""
    rows, terms = design.rows, design.terms
    for check, column in ((Check.RIVER, "river"), (Check.SPECIES, "species")):
        if rows[column].nunique() > 1:
            for name in rows[column].unique():
                yield check, name, design.where(rows[column] != name), conditions

    # These take the place of any trend that the fit has, which would be their sum.
    year = rows["migration_year"] - rows["migration_year"].mean()
    trends = {f"trend of {river}": year.where(rows["river"] == river, 0) for river in rows["river"].unique()}
    yield Check.TRENDS, "", design.with_terms(terms[conditions].assign(**trends)), conditions

    for name in conditions:
        values = terms[name]
        if (values > 0).all():
            yield Check.LOGARITHM, name, design.with_term(name, np.log(values)), conditions
        square = f"{name} squared"
        yield Check.SQUARE, name, design.with_term(square, (values - values.mean()) ** 2), [square]


def _barged(
    design: SarDesign, conditions: list[str], stock: str, tags: TagFit
) -> tuple[Check, str, SarDesign, list[str]]:
    """Barged fish leave the same streams and meet the same ocean, but skip the river.

    Of a year's adults, the number that were barged is binomial, with odds of TIR times the ratio of the smolts. So it
    is fitted as a SAR is, with all the adults for "smolts".
    """
    if not isinstance(tags, TagFit):
        raise InputError(f"The barged fish of {stock} must be a fit from `fit_tags`, not a {type(tags).__name__}.")
    own = design.where(design.rows["stock"] == stock)
    if own.rows.empty:
        raise InputError(f"For barged fish: {unknown('stock', stock, design.rows['stock'].unique())}")
    counts = tags.by_year().set_index("migration_year").reindex(own.rows["migration_year"]).set_axis(own.rows.index)
    rows = own.rows.assign(
        adults=counts["transported_adults"],
        smolts=counts["transported_adults"] + counts["inriver_adults"],
        offset=np.log(counts["transported_smolts"].replace(0, np.nan) / counts["inriver_smolts"].replace(0, np.nan)),
    )
    rows.attrs = {"source": f"The barged fish of {source_of(own.rows, 'the SAR table')}"}
    usable = (rows["smolts"] > 0) & rows["offset"].notna()
    return Check.BARGED, stock, SarDesign(rows, own.terms).where(usable), conditions


def _solved(design: SarDesign) -> tuple[SarDesign, AveragedSlopes]:
    design = design.without_barren_stocks().without_idle_terms()
    offset = design.rows["offset"].to_numpy() if "offset" in design.rows else 0.0
    return design, design.solve(offset)


def _reported(check: Check, case: str, terms: list[str], found: Rows, note: str) -> Rows:
    by_term = {row["term"]: row for row in found}
    return [{"check": check.value, "case": case, **by_term.get(term, {"term": term, "note": note})} for term in terms]


def _refit(check: Check, case: str, design: SarDesign, terms: list[str]) -> tuple[Rows, None]:
    try:
        design, slopes = _solved(design)
    except InputError as error:
        return _reported(check, case, terms, [], str(error)), None
    found = slope_rows(slopes, design.terms.columns)
    return _reported(check, case, terms, found, ACTS_ON_NONE), None


def _without_year(design: SarDesign, year: int, conditions: list[str]) -> tuple[Rows, pd.DataFrame | None]:
    left_out = design.rows["migration_year"] == year
    try:
        seen, slopes = _solved(design.where(~left_out))
        errors = _errors(seen, slopes, design.where(left_out))
    except InputError as error:
        return _reported(Check.YEAR, str(year), conditions, [], str(error)), None
    found = slope_rows(slopes, seen.terms.columns)
    return _reported(Check.YEAR, str(year), conditions, found, "It is 0 in every other year."), errors


def _cut_offs(years: np.ndarray) -> list[int]:
    latest_first = [int(years[-1]) - _FORECAST_YEARS * steps for steps in range(1, _MOST_CUT_OFFS + 1)]
    return [cut_off for cut_off in reversed(latest_first) if (years <= cut_off).sum() >= _LEAST_YEARS_BEFORE]


def _forecast(design: SarDesign, cut_off: int) -> tuple[Rows, pd.DataFrame | None]:
    year = design.rows["migration_year"]
    try:
        seen, slopes = _solved(design.where(year <= cut_off))
        return [], _errors(seen, slopes, design.where(year.between(cut_off + 1, cut_off + _FORECAST_YEARS)))
    except InputError:
        return [], None


def _errors(seen: SarDesign, slopes: AveragedSlopes, unseen: SarDesign) -> pd.DataFrame | None:
    """The errors in ln SAR `with` and `without` conditions, about a species' yearly mean: the ocean is not forecast."""
    unseen = unseen.where(unseen.rows["stock"].isin(seen.rows["stock"]))
    unseen = unseen.where(unseen.rows.duplicated(["species", "migration_year"], keep=False))
    if unseen.rows.empty:
        return None
    log_sar = Group(unseen.rows["smolts"].to_numpy(), unseen.rows["adults"].to_numpy()).log_sar()[0]
    errors = {}
    for name, fitted in (("with", slopes), ("without", seen.with_terms(seen.terms[[]]).solve())):
        levels = pd.Series(fitted.fitted().level, seen.rows["stock"]).groupby(level=0).first()
        logits = unseen.rows["stock"].map(levels)
        if name == "with":
            logits += (unseen.terms[seen.terms.columns] - seen.terms.mean()) @ fitted.estimate
        error = log_sar + np.logaddexp(0, -logits)
        errors[name] = error - error.groupby([unseen.rows["species"], unseen.rows["migration_year"]]).transform("mean")
    return pd.DataFrame(errors)


def _skill(held_out: str, errors: list[pd.DataFrame | None]) -> dict[str, Any]:
    made = [error for error in errors if error is not None]
    if not made:
        return {"held_out": held_out, "n": 0, "error_without": np.nan, "error_with": np.nan, "gain": np.nan}
    together = pd.concat(made)
    size = np.sqrt((together**2).mean())
    row = {"held_out": held_out, "n": len(together), "error_without": size["without"], "error_with": size["with"]}
    return row | {"gain": 1 - size["with"] / size["without"] if size["without"] else np.nan}
