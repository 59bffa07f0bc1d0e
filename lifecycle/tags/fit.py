"""Passage and D from tagged fish."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, year_spans
from lifecycle.fish.passage import BARGE_SURVIVAL, MAX_LAG
from lifecycle.support import limits
from lifecycle.tags.at_sea import still_at_sea
from lifecycle.tags.counts import ROUTES, TAGS, TagYears, Use, error_of_v
from lifecycle.tags.groups import last_with_adults, note_of_intervals, one_definition, read_group, refuse_idle_options
from lifecycle.tags.pooling import Returns, is_bounded, pool
from lifecycle.tags.result import TagFit
from lifecycle.tags.yearly import rows_within
from lifecycle.validation.tables import TableSpec, is_simulated, source_of, validate


def fit_tags(
    counts: pd.DataFrame,
    *,
    years: tuple[int, int] | None = None,
    returns_through: int | None = None,
    ocean_years: int = 3,
    d_periods: Sequence[tuple[int, int]] | None = None,
    d_covariate: str | None = None,
    barge_survival: float = BARGE_SURVIVAL,
    inriver_survival_cv: float | None = None,
    percent: bool = False,
    interval_level: float | None = None,
    lag: int = 2,
) -> TagFit:
    """Estimate D, passage and survival below the dams from tagged smolts and their adults.

        SAR = adults / smolts                TIR = SAR transported / SAR in-river
        D = TIR V / barge survival           ln D[t] varies round a pooled value

    The likelihood is binomial, so a year with few adults, or none, counts for what it is worth.

    Parameters
    ----------
    counts : DataFrame
        One row a `migration_year`, with `inriver_survival` (V), `share_barged` at the top dam, `inriver_smolts`,
        `inriver_adults`, `transported_smolts` and `transported_adults`. A route may give its SAR instead, as in
        `inriver_sar`, with its smolts or with `inriver_sar_lower` and `inriver_sar_upper`. `inriver_survival_se`,
        `reach` and `jacks` are optional; the last two may be given by route.
    years : (int, int), optional
        The first and last migration years to use.
    returns_through : int, optional
        The last year in which adults were counted. Without it, years still at sea are recognised by blank or very
        low counts at the end of the table, or failing that by today's date.
    ocean_years : int
        The years from migration to the return of the oldest adults.
    d_periods : list of (int, int), optional
        Spans of migration years, each with its own pooled D. Together they cover every year.
    d_covariate : str, optional
        A column on which ln D depends linearly.
    barge_survival : float
        Assumed; D is inversely proportional to it.
    inriver_survival_cv : float, optional
        An assumed CV of V, for the years without `inriver_survival_se`.
    percent : bool
        The SARs and their bounds are percentages.
    interval_level : float, optional
        The level of the SARs' intervals, such as 0.9. It is needed if there are any.
    lag : int
        Migration year minus brood year.

    Returns
    -------
    TagFit
        With `tidy()` for pooled D, `by_year()`, and `passage()` for the life-cycle models.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_tags(lc.simulate_tags(seed=1, d=0.6))
    >>> bool(fit.confint().loc["d", "lower"] < 0.6 < fit.confint().loc["d", "upper"])
    True
    """
    lag = limits.check_count("lag", lag, 0, MAX_LAG)
    if not isinstance(barge_survival, Real) or not 0 < barge_survival <= 1:
        raise InputError(f"barge_survival is {barge_survival!r}. Give a proportion above 0; 98% is 0.98.")
    whole, prefixes = validate(counts, TAGS), [f"{route}_" for route in ROUTES]
    table, blank = rows_within(whole, years, [*TAGS.optional, "inriver_survival"])
    if table["share_barged"].isna().all():
        raise InputError(
            f"{source_of(table, 'The tag table')}: share_barged is blank in every year. Give the share of all smolts "
            "put on barges at the top dam, for one year at least. D does not depend on it; direct survival and P do."
        )
    refuse_idle_options(table, percent, interval_level)
    river, barged = (read_group(table, prefix, percent, interval_level) for prefix in prefixes)
    year, simulated = table["migration_year"].to_numpy(), is_simulated(table)
    smolts = sum(np.where(group.known, group.smolts, 0) for group in (river, barged))
    adults = np.where(river.known | barged.known, np.nansum([river.adults, barged.adults], axis=0), np.nan)
    at_sea = still_at_sea(
        year, smolts, adults, returns_through, ocean_years, simulated, last_with_adults(whole, prefixes)
    )
    for what in ("reach", "jacks"):
        one_definition(table, ~at_sea.rows, what, ["", *prefixes])
    v_error, about_v = error_of_v(table, inriver_survival_cv)
    yearly = TagYears(
        year,
        river.without(at_sea.rows),
        barged.without(at_sea.rows),
        at_sea.rows,
        table["inriver_survival"].to_numpy(),
        v_error,
        table["share_barged"].to_numpy(),
        float(barge_survival),
    )
    returns = _returns(yearly)
    design, terms = _design(table, returns, d_periods, d_covariate)
    notes = tuple(filter(None, [blank, at_sea.note, about_v, note_of_intervals(table, prefixes)]))
    options: dict[str, Any] = {"returns_through": returns_through, "ocean_years": ocean_years, "d_periods": d_periods}
    options |= {"d_covariate": d_covariate, "inriver_survival_cv": inriver_survival_cv}
    options |= {"percent": percent, "interval_level": interval_level}
    return TagFit(table, yearly, pool(returns, design), terms, int(lag), notes, options)


def known_by(fit: TagFit, year: int) -> TagFit:
    """The same fit to the smolts that had left, and the adults that had returned, by `year`."""
    options, table = dict(fit._options), fit._table[fit._table["migration_year"] <= year]
    if table.empty:
        raise InputError(f"{source_of(table, 'The tag table')} has no migration year up to {year}.")
    options["returns_through"] = min(year, options["returns_through"] or max(fit.years) + options["ocean_years"])
    # A period none of whose fish are back cannot be told from the one before.
    begun = sorted(span for span in options["d_periods"] or () if span[0] + options["ocean_years"] <= year)
    options["d_periods"] = [*begun[:-1], (begun[-1][0], year)] if len(begun) > 1 else None
    if "inriver_survival_se" in table and table["inriver_survival_se"].notna().all():
        options["inriver_survival_cv"] = None
    return fit_tags(table, barge_survival=fit.barge_survival, lag=fit._lag, **options)


def _returns(yearly: TagYears) -> Returns:
    river, barged, counted = yearly.inriver, yearly.transported, yearly.use == Use.POOLED
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = np.log(barged.smolts / river.smolts * yearly.barge_survival / yearly.v)
    transported, inriver, offset = np.where(counted, [barged.adults, river.adults, offset], 0)
    return Returns(transported, inriver, offset, yearly.v_error, counted)


def _design(
    table: pd.DataFrame, returns: Returns, periods: Sequence[tuple[int, int]] | None, covariate: str | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The design of ln D, and each reported term as a weighted sum of its coefficients."""
    source, year, counted = source_of(table, "The tag table"), table["migration_year"], returns.counted
    members = _periods(year, periods) if periods is not None else {"": np.ones(len(year), bool)}
    for name, rows in members.items():
        within = f" in {name}" if name else ""
        if not (counted & rows).any():
            raise NotIdentifiedError(
                f"{source} has no year{within} with in-river survival and complete returns on both routes, so D "
                "cannot be estimated. Fill in inriver_survival, add years, or check returns_through."
            )
        for route in (route for route in ROUTES if not getattr(returns, route)[rows].any()):
            raise NotIdentifiedError(
                f"{source}: no {route} adult came back{within}, so D has a bound on one side only. Add years"
                + (", or join periods." if name else ".")
            )
    design, spread = np.column_stack(list(members.values())).astype(float), 1.0
    if covariate is not None:
        values = validate(table, TableSpec("tag counts", {covariate: "number"}))[covariate].to_numpy(float)
        if (blank := np.isnan(values)).any():
            raise InputError(
                f"{source}: {covariate} is blank in {year_spans(year[blank])}. Fill it in, or set `years`."
            )
        spread = float(values[counted].std()) or 1.0
        design = np.column_stack([design, (values - values[counted].mean()) / spread])
        if not is_bounded(returns, design):
            raise NotIdentifiedError(
                f"{source}: the effect of {covariate} on D is not identified. It must vary, within periods, among "
                "years that have adults on both routes. Add years, or remove d_covariate."
            )
    unit, terms = np.eye(design.shape[1]), {"d": design[counted].mean(axis=0)}
    if periods is not None:
        terms |= {f"d {name}": unit[k] for k, name in enumerate(members)}
        terms |= {f"d ratio {b} to {a}": unit[k + 1] - unit[k] for k, (a, b) in enumerate(pairwise(members))}
    if covariate is not None:
        terms[f"ln d per {covariate}"] = unit[-1] / spread
    return design, terms


def _periods(year: pd.Series, periods: Sequence[tuple[int, int]]) -> dict[str, np.ndarray]:
    spans = sorted(limits.check_span(span, "A period of d_periods") for span in periods)
    members = {f"{first}-{last}": year.between(first, last).to_numpy() for first, last in spans}
    if len(members) < 2:
        raise InputError(f"d_periods is {listing(members)}. Give two or more, as in [(1994, 2005), (2006, 2018)].")
    if (odd := np.sum(list(members.values()), axis=0) != 1).any():
        raise InputError(
            f"Migration years {year_spans(year[odd])} are in no period of d_periods, or in two. Put each year in one, "
            "or leave it out with `years`."
        )
    return members
