"""The Delta model's design matrix, and why a design is not identified."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, year_spans
from lifecycle.models.linear import LinearDesign, ThinMatrix, sum_to_zero
from lifecycle.models.results import Term
from lifecycle.models.rows import Rows
from lifecycle.validation.tables import REFERENCE_REGION


@dataclass(frozen=True, eq=False)
class DeltaLayout:
    """Where each row, year and region stands among the shared terms (a, X, mu, delta)."""

    stocks: tuple[str, ...]
    years: np.ndarray
    upriver: tuple[str, ...]
    year: np.ndarray  # of each row, as a position in `years`
    region: np.ndarray  # of each row, as a position in `upriver`; -1 downriver
    present: np.ndarray  # region x year: has broods
    mu: np.ndarray  # region x year: position among the shared terms; -1 where mu is 0
    x: int | None  # position among the shared terms
    terms: list[Term]
    design: LinearDesign

    @property
    def delta(self) -> slice:
        return slice(self.design.shared.width - len(self.years), self.design.shared.width)


def lay_out(
    rows: Rows, mu_from: int | None, periods: Sequence[Sequence[int]] | None, shared_a: bool, with_x: bool
) -> DeltaLayout:
    stock, stocks = rows.number_stocks()
    rows.check_stocks(stock, stocks, own_a=not shared_a)
    years, year = np.unique(rows.column("brood_year"), return_inverse=True)
    regions = _regions(rows, stock)
    upriver = tuple(sorted(set(regions) - {REFERENCE_REGION}))
    region = np.array([-1 if name == REFERENCE_REGION else upriver.index(name) for name in regions])[stock]
    present = np.zeros((len(upriver), len(years)), bool)
    present[region[region >= 0], year[region >= 0]] = True

    period = _periods(years, mu_from, periods)
    cells = np.where(present & (period >= 0), np.arange(len(upriver))[:, None] * len(years) + period, -1)
    used = np.unique(cells[cells >= 0])
    if not len(used):
        raise InputError(
            f"{rows.source}: the years chosen for mu hold no upriver broods, which are from "
            f"{year_spans(years[present.any(axis=0)])}. Set --mu-from (mu_from) to one of those."
        )
    common = {"a": np.ones(len(year))} if shared_a else {}
    if with_x:
        common["X"] = -rows.column("dams")
    mu = np.where(cells >= 0, len(common) + np.searchsorted(used, cells), -1)
    terms = [Term(term, name) for term in ("b" if shared_a else "ab") for name in stocks] + list(map(Term, common))
    for cell in used:
        place = cell // len(years)
        span = years[cells[place] == cell]
        terms.append(Term("mu", None, span[0], upriver[place], last_year=span[-1] if periods else 0))
    terms += [Term("delta", brood_year=one) for one in years.tolist()]

    first_delta, own_mu = len(common) + len(used), np.where(region >= 0, mu[region, year], -1)
    shared = ThinMatrix(
        columns=np.array([*(np.full(len(year), j) for j in range(len(common))), own_mu.clip(0), first_delta + year]),
        values=np.array([*common.values(), np.where(own_mu >= 0, -1.0, 0.0), np.ones(len(year))]),
        width=first_delta + len(years),
    )
    basis = np.eye(shared.width, shared.width - 1)
    basis[first_delta:, first_delta:] = sum_to_zero(len(years))
    design = LinearDesign(stock, rows.column("spawners"), shared, basis, own_a=not shared_a)
    return DeltaLayout(
        stocks, years, upriver, year, region, present, mu, len(common) - 1 if with_x else None, terms, design
    )


def _regions(rows: Rows, stock: np.ndarray) -> np.ndarray:
    """Each stock's region."""
    if "region" not in rows:
        raise InputError(
            f"{rows.source} has no column 'region'. The Delta model needs one that says "
            f"'{REFERENCE_REGION}' for the reference stocks and names the region of the others."
        )
    by_stock = rows.column("region")[np.flatnonzero(np.diff(stock, prepend=-1))]
    regions = sorted(set(by_stock))
    if REFERENCE_REGION not in regions:
        raise NotIdentifiedError(
            f"{rows.source}: no stock with usable broods has the region '{REFERENCE_REGION}' (found "
            f"{listing(regions)}), so mu is confounded with the year effect delta. Label the reference "
            f"stocks '{REFERENCE_REGION}', or fit the Alpha model, which needs none."
        )
    if len(regions) == 1:
        raise InputError(
            f"{rows.source}: every stock with usable broods is '{REFERENCE_REGION}', so there is no "
            "differential mortality to estimate. Add upriver stocks."
        )
    return np.asarray(by_stock)


def _periods(years: np.ndarray, mu_from: int | None, periods: Sequence[Sequence[int]] | None) -> np.ndarray:
    """For each year, the position of the first year that shares its mu; -1 in baseline years."""
    if (mu_from is None) == (not periods):
        raise InputError("Give either mu_from (a mu for each year from then on) or mu_periods, but not both.")
    if not periods:
        return np.where(years >= mu_from, np.arange(len(years)), -1)
    if any(a[1] >= b[0] for a, b in pairwise(sorted(map(tuple, periods)))):
        raise InputError(f"mu_periods {list(periods)} overlap. Give each year to one period.")
    period = np.full(len(years), -1)
    for first, last in periods:
        inside = (years >= first) & (years <= last)
        if not inside.any():
            raise InputError(f"The mu period {first}-{last} has no broods; there are {year_spans(years)}.")
        period[inside] = inside.argmax()
    return period


def explain(layout: DeltaLayout, involved: np.ndarray, source: str) -> NotIdentifiedError:
    """Name what is confounded, from the commonest cause to the rarest."""
    controlled = np.isin(np.arange(len(layout.years)), layout.year[layout.region < 0])
    estimated = layout.mu >= 0
    confounded = estimated & involved[layout.mu]
    problems = []

    compared = np.isin(layout.mu, layout.mu[estimated & controlled])
    if (alone := (confounded & ~compared).any(axis=0)).any():
        problems.append(
            f"There is no downriver stock in {year_spans(layout.years[alone])}, so mu cannot be separated "
            "from the year effect delta there. Add downriver broods, leave those years out with --years "
            f"(years), or use mu_periods. Downriver broods cover {year_spans(layout.years[controlled])}."
        )
    baseline = np.asarray((layout.present & ~estimated & controlled).any(axis=1))
    floating = [r for i, r in enumerate(layout.upriver) if not baseline[i] and (confounded & compared)[i].any()]
    if floating and layout.design.own_a:
        problems.append(
            f"mu is estimated in every year that {listing(floating)} shares with the downriver stocks, so "
            "the level of mu is confounded with those stocks' a. Keep baseline years with a later --mu-from "
            "(mu_from), or give all stocks one a with --shared-a (shared_a)."
        )
    if layout.x is not None and involved[layout.x]:
        problems.append(
            "The mortality per dam X is confounded with a, mu or delta: dam counts must change over time, "
            "differently between stocks, in years where mu does not absorb the change. Add such years, fix X "
            "with --dam-mortality VALUE, or drop the term with --dam-mortality none (dam_mortality)."
        )
    if not problems and np.bincount(layout.year[layout.region < 0]).max() == 1 and not baseline.any():
        problems.append(
            "No year has two downriver stocks, so delta fits each downriver brood exactly, and those stocks' b is "
            "confounded with delta and mu. Add a downriver stock, or keep baseline years with a later --mu-from."
        )
    if not problems:
        shared: dict[str, list[int]] = {}
        for term in compress(layout.terms[-len(involved) :], involved):
            shared.setdefault(term.term, []).append(term.brood_year)
        parts = [f"{term} for {year_spans(years)}" if all(years) else term for term, years in shared.items()]
        problems.append(
            f"The data cannot separate {listing(parts)} from the stocks' own a and b: some stocks share too "
            "few years with the rest. Remove those stocks or years, or add stocks that overlap them."
        )
    return NotIdentifiedError(*(f"{source}: the Delta model is not identified. {p}" for p in problems))


def complete_dams(dams: np.ndarray) -> np.ndarray:
    """One region's dam counts (stock x year), with the years that a stock lacks filled where they are certain.

    That is where all the stocks that never contradict it agree, or where its own counts on both sides do.
    """
    low, high = np.fmin.reduce(dams), np.fmax.reduce(dams)
    if np.array_equal(low, high, equal_nan=True):
        return np.tile(low, (len(dams), 1))
    filled = dams.copy()
    for row in np.flatnonzero(np.isnan(dams).any(axis=1)):
        difference = np.abs(dams - dams[row])
        peers = dams[(difference == 0).any(axis=1) & ~(difference > 0).any(axis=1)]
        low, high = np.fmin.reduce(peers), np.fmax.reduce(peers)
        filled[row] = np.where(low == high, low, np.nan)
    before, after = pd.DataFrame(filled).ffill(axis=1).to_numpy(), pd.DataFrame(filled).bfill(axis=1).to_numpy()
    return np.where(before == after, before, np.nan)
