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
from lifecycle.tags.yearly import note_of_survivals_above_1, rows_within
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
    percent: bool | None = None,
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
        One row a `migration_year`, with `inriver_smolts`, `inriver_adults`, `transported_smolts` and
        `transported_adults`. In-river fish are those never detected at a collector dam (the C0 group). D needs
        `inriver_survival` (V); without it TIR is pooled. Passage also needs `share_barged`, which counts barging at
        every collector dam as a share of the smolts at the top one. A route may give its SAR instead, as in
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
        Assumed; D is inversely proportional to it. The Comparative Survival Study's D has its S_T here.
    inriver_survival_cv : float, optional
        An assumed CV of V, for the years without `inriver_survival_se`.
    percent : bool, optional
        Whether the SARs and their bounds are percentages. Unstated, they are proportions, and high ones are doubted.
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
    whole = validate(counts, TAGS)
    prefixes = [f"{route}_" for route in ROUTES]
    table, blank = rows_within(whole, years, [name for name in TAGS.optional if name != "share_barged"])
    table = table.assign(**{name: np.nan for name in ("inriver_survival", "share_barged") if name not in table})
    refuse_idle_options(table, percent, interval_level)
    river = read_group(table, "inriver_", percent, interval_level)
    barged = read_group(table, "transported_", percent, interval_level)

    year = table["migration_year"].to_numpy()
    smolts = np.where(river.known, river.smolts, 0) + np.where(barged.known, barged.smolts, 0)
    adults = np.where(river.known | barged.known, np.nansum([river.adults, barged.adults], axis=0), np.nan)
    at_sea = still_at_sea(
        year, smolts, adults, returns_through, ocean_years, is_simulated(table), last_with_adults(whole, prefixes)
    )
    for what in ("reach", "jacks"):
        one_definition(table, ~at_sea.rows, what, ["", *prefixes])
    v_error, about_v = error_of_v(table, inriver_survival_cv)
    above_1 = note_of_survivals_above_1(table, "D uses it as it stands, and direct survival and P take it as 1.")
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
    design, terms = _design(table, returns, d_periods, d_covariate, "d" if yearly.has_v else "tir")
    notes = [blank, at_sea.note, about_v, above_1, note_of_intervals(table, prefixes)]
    options: dict[str, Any] = {
        "returns_through": returns_through,
        "ocean_years": ocean_years,
        "d_periods": d_periods,
        "d_covariate": d_covariate,
        "inriver_survival_cv": inriver_survival_cv,
        "percent": percent,
        "interval_level": interval_level,
    }
    return TagFit(table, yearly, pool(returns, design), terms, int(lag), tuple(filter(None, notes)), options)


def known_by(fit: TagFit, year: int) -> TagFit:
    """The same fit to the smolts that had left, and the adults that had returned, by `year`."""
    table = fit._table[fit._table["migration_year"] <= year]
    if table.empty:
        raise InputError(f"{source_of(table, 'The tag table')} has no migration year up to {year}.")
    options = dict(fit._options)
    options["returns_through"] = min(year, options["returns_through"] or max(fit.years) + options["ocean_years"])
    # A period none of whose fish are back cannot be told from the one before.
    begun = sorted(span for span in options["d_periods"] or () if span[0] + options["ocean_years"] <= year)
    options["d_periods"] = None
    if len(begun) > 1:
        *earlier, (last_start, _) = begun
        options["d_periods"] = [*earlier, (last_start, year)]
    if "inriver_survival_se" in table and table["inriver_survival_se"].notna().all():
        options["inriver_survival_cv"] = None
    return fit_tags(table, barge_survival=fit.barge_survival, lag=fit._lag, **options)


def _returns(yearly: TagYears) -> Returns:
    river = yearly.inriver
    barged = yearly.transported
    counted = yearly.use == Use.POOLED
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = barged.smolts / river.smolts
        if yearly.has_v:
            odds = odds * yearly.barge_survival / yearly.v
        offset = np.log(odds)
    return Returns(
        transported=np.where(counted, barged.adults, 0),
        inriver=np.where(counted, river.adults, 0),
        offset=np.where(counted, offset, 0),
        v_error=yearly.v_error,
        counted=counted,
    )


def _design(
    table: pd.DataFrame, returns: Returns, periods: Sequence[tuple[int, int]] | None, covariate: str | None, ratio: str
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The design of the log of the `ratio` ("d" or "tir"), and each term as a weighted sum of its coefficients."""
    members = {"": np.ones(len(table), bool)}
    if periods is not None:
        members = _periods(table["migration_year"], periods)
    for name, rows in members.items():
        _check_period(table, returns, name, rows, ratio.upper())
    design = np.column_stack(list(members.values())).astype(float)
    if covariate is not None:
        standardised, spread = _standardised(table, covariate, returns.counted)
        design = np.column_stack([design, standardised])
        if not is_bounded(returns, design):
            raise NotIdentifiedError(
                f"{source_of(table, 'The tag table')}: the effect of {covariate} on {ratio.upper()} is not identified. "
                "It must vary, within periods, among years that have adults on both routes. Add years, or remove "
                "d_covariate."
            )

    alone = np.eye(design.shape[1])  # each row picks out one coefficient
    terms = {ratio: design[returns.counted].mean(axis=0)}
    if periods is not None:
        of_period = dict(zip(members, alone, strict=False))
        for name in members:
            terms[f"{ratio} {name}"] = of_period[name]
        for earlier, later in pairwise(members):
            terms[f"{ratio} ratio {later} to {earlier}"] = of_period[later] - of_period[earlier]
    if covariate is not None:
        terms[f"ln {ratio} per {covariate}"] = alone[-1] / spread
    return design, terms


def _check_period(table: pd.DataFrame, returns: Returns, name: str, rows: np.ndarray, ratio: str) -> None:
    """The `name` is empty if there is only one."""
    source = source_of(table, "The tag table")
    within = f" in {name}" if name else ""
    if not (returns.counted & rows).any():
        if ratio == "TIR":
            raise NotIdentifiedError(
                f"{source} has no year{within} with complete returns on both routes, so TIR cannot be estimated. Add "
                "years, or check returns_through."
            )
        raise NotIdentifiedError(
            f"{source} has no year{within} with in-river survival and complete returns on both routes, so D "
            "cannot be estimated. Fill in inriver_survival, add years, or check returns_through."
        )
    remedy = "Add years, or join periods." if name else "Add years."
    for route, adults in (("inriver", returns.inriver), ("transported", returns.transported)):
        if not adults[rows].any():
            raise NotIdentifiedError(
                f"{source}: no {route} adult came back{within}, so {ratio} has a bound on one side only. {remedy}"
            )


def _standardised(table: pd.DataFrame, covariate: str, counted: np.ndarray) -> tuple[np.ndarray, float]:
    """The covariate about its mean and in SDs, over the years that are pooled; and that SD."""
    values = validate(table, TableSpec("tag counts", {covariate: "number"}))[covariate].to_numpy(float)
    blank = table.loc[np.isnan(values), "migration_year"]
    if len(blank):
        source = source_of(table, "The tag table")
        raise InputError(f"{source}: {covariate} is blank in {year_spans(blank)}. Fill it in, or set `years`.")
    spread = float(values[counted].std()) or 1.0
    return (values - values[counted].mean()) / spread, spread


def _periods(year: pd.Series, periods: Sequence[tuple[int, int]]) -> dict[str, np.ndarray]:
    """Whether each row is in each period, by the period's name."""
    spans = sorted(limits.check_span(span, "A period of d_periods") for span in periods)
    members = {f"{first}-{last}": year.between(first, last).to_numpy() for first, last in spans}
    if len(members) < 2:
        raise InputError(f"d_periods is {listing(members)}. Give two or more, as in [(1994, 2005), (2006, 2018)].")
    misplaced = year[np.sum(list(members.values()), axis=0) != 1]
    if len(misplaced):
        raise InputError(
            f"Migration years {year_spans(misplaced)} are in no period of d_periods, or in two. Put each year in one, "
            "or leave it out with `years`."
        )
    return members
