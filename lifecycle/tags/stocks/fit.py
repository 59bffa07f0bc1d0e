"""Fitting the SARs of several stocks against the conditions that their smolts met."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, caution, listing, unknown, year_spans
from lifecycle.stats.shared_series import Variances
from lifecycle.support import limits
from lifecycle.tags.stocks.delayed import direct_effects
from lifecycle.tags.stocks.design import SarDesign, stocks_acted_on, terms_of, trend_of
from lifecycle.tags.stocks.result import SarFit
from lifecycle.tags.stocks.table import KEY, SURVIVAL, usable_rows, with_conditions, with_survivals
from lifecycle.tags.yearly import stocks_and_years
from lifecycle.validation.tables import name_key, source_of

_MOST_STOCKS = 1000
_MOST_SPECIES = 20
_MOST_YEARS = 150
_MOST_CONDITIONS = 30


def fit_sars(
    table: pd.DataFrame,
    conditions: Sequence[str] = (),
    *,
    acts_on: Mapping[str, Sequence[str]] | None = None,
    inriver_survival: Mapping[str, pd.DataFrame] | None = None,
    years: tuple[int, int] | None = None,
    returns_through: int | None = None,
    ocean_years: int = 3,
    percent: bool | None = None,
    interval_level: float | None = None,
    drop_blanks: bool = False,
) -> SarFit:
    """Fit the smolt-to-adult returns (SARs) of any number of stocks against the conditions that their smolts met.

        adults[s, t] ~ binomial(smolts[s, t], SAR[s, t])
        logit SAR[s, t] = level[s] + b . conditions[s, t] + ocean[t] + species[t] + river[t] + e[s, t]

    The three year effects are autocorrelated. Each stock's level is free, so the slopes b rest on changes within
    stocks, and not on any likeness of the rivers. They are associations, and do not show a cause.

    Parameters
    ----------
    table : DataFrame
        One row a `stock` and `migration_year`, with `smolts` and `adults` (or SARs, as for `sar_series`) and the
        conditions. Give `river` and `species` where stocks share them. `reach` and `jacks` are checked if they are
        there. An `inriver_survival`, for any stocks and years, splits each effect into direct and delayed mortality.
    conditions : list of str
        Columns of numbers, such as water travel time, powerhouse passages or sea temperature.
    acts_on : dict, optional
        For a condition such as hatchery releases, the stocks or rivers that it acts on. They also get a trend.
    inriver_survival : dict, optional
        In place of that column: for a stock, a table by `migration_year`, such as a tag fit's `passage()`.
    years : (int, int), optional
        The first and last migration years to use.
    returns_through : int, optional
        The last year in which adults were counted, as for `fit_tags`.
    ocean_years : int
        The years from migration to the return of the oldest adults.
    percent : bool, optional
        Whether the SARs and their bounds are percentages. Unstated, they are proportions, and high ones are doubted.
    interval_level : float, optional
        The level of the SARs' intervals, such as 0.9. It is needed if there are any.
    drop_blanks : bool
        Leave out, and list, the rows with a blank condition. Otherwise they are refused.

    Returns
    -------
    SarFit
        With `tidy()` for the slopes, `gaps()` between stocks, `direct_and_delayed()` and `checks()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_sars(lc.simulate_sars(seed=1, slopes=(-0.1, 0)), conditions=["travel_time", "powerhouses"])
    >>> bool(fit.confint().loc["travel_time", "upper"] < 0)
    True
    """
    conditions = _names(conditions, "conditions")
    places = _places(acts_on, conditions)
    whole = with_conditions(table, conditions)
    if inriver_survival is not None:
        if not isinstance(inriver_survival, Mapping):
            raise InputError('inriver_survival gives a table for each stock, as in {"Snake": tags.passage()}.')
        whole = with_survivals(whole, inriver_survival)
    span = None if years is None else limits.check_span(years)
    chosen = whole["migration_year"].between(*limits.year_range(span))
    if not chosen.any():
        raise InputError(
            f"{source_of(whole, 'The SAR table')} has none of the years asked for; its years are "
            f"{year_spans(whole['migration_year'])}. Check `years`."
        )
    rows, left_out, notes = usable_rows(whole, chosen, returns_through, ocean_years, percent, interval_level)
    _check_size(rows, conditions)

    acted_on = {condition: stocks_acted_on(rows, condition, names) for condition, names in places.items()}
    blank = _blank_conditions(rows, conditions, acted_on, drop_blanks)
    design = SarDesign(_with_groups(rows[~blank]), terms_of(rows[~blank], conditions, acted_on))
    fitted = design.without_barren_stocks()
    if fitted.rows.empty:
        raise NotIdentifiedError(f"{source_of(whole, 'The SAR table')}: no adult came back. Check the adults.")
    barren = design.rows.drop(fitted.rows.index)
    left_out = pd.concat(
        [
            left_out,
            rows.loc[blank, KEY].assign(reason="a blank condition"),
            barren[KEY].assign(reason="no adult in any year, which says nothing about the conditions"),
        ]
    )

    slopes = fitted.solve()
    on_all = [condition for condition in conditions if condition not in places]
    split = None
    if on_all and fitted.rows["inriver_survival"].notna().any():
        try:
            split = direct_effects(fitted, slopes, on_all)
        except NotIdentifiedError as error:  # the slopes stand without it
            notes.append(f"Direct and delayed mortality are not estimated. {error}")
            caution(notes[-1])
    options: dict[str, Any] = {
        "conditions": conditions,
        "acts_on": places,
        "years": span,
        "returns_through": None if returns_through is None else int(returns_through),
        "ocean_years": int(ocean_years),
        "percent": None if percent is None else bool(percent),
        "interval_level": None if interval_level is None else float(interval_level),
        "drop_blanks": bool(drop_blanks),
    }
    fit = SarFit(whole, options, fitted, slopes, split, left_out.reset_index(drop=True), tuple(notes))
    for warning in (fit._doubt_about_rivers, fit._doubt_about_units):
        if warning:
            caution(f"{source_of(whole, 'The SAR table')}: {warning}")
    return fit


def _names(given: Any, what: str) -> list[str]:
    """R sends a single name as text, and not as a list of one."""
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str | Integral) for name in names):
        raise InputError(f"{what} is {given!r}. Give a list of names.")
    names = [str(name) for name in names]
    if len(set(map(name_key, names))) < len(names):
        raise InputError(f"{what} names one thing twice: {listing(names)}. Name each once.")
    return names


def _places(acts_on: Mapping[str, Sequence[str]] | None, conditions: list[str]) -> dict[str, list[str]]:
    if not isinstance(acts_on, Mapping | None):
        raise InputError('acts_on gives stocks or rivers for a condition, as in {"releases": ["Snake"]}.')
    places = {}
    for condition, names in (acts_on or {}).items():
        if condition not in conditions:
            raise InputError(f"acts_on: {unknown('condition', condition, conditions)} Add it to the conditions.")
        places[condition] = _names(names, f"acts_on, for {condition},")
        if not places[condition]:
            raise InputError(f"acts_on names no stock or river for {condition}. Name one, or leave it out.")
    taken = [name for name in conditions if name in (*Variances._fields, *map(trend_of, places))]
    if taken:
        raise InputError(f"The model has a term of its own called {listing(taken)}. Rename the condition.")
    return places


def _check_size(rows: pd.DataFrame, conditions: list[str]) -> None:
    limits.check_count("The number of conditions", len(conditions), 0, _MOST_CONDITIONS)
    limits.check_count("The number of stocks", rows["stock"].nunique(), 1, _MOST_STOCKS)
    limits.check_count("The span of migration years", int(np.ptp(rows["migration_year"])) + 1, 1, _MOST_YEARS)
    if "species" in rows:
        limits.check_count("The number of species", rows["species"].nunique(), 1, _MOST_SPECIES)


def _blank_conditions(
    rows: pd.DataFrame, conditions: list[str], acted_on: Mapping[str, pd.Series], drop: bool
) -> pd.Series:
    """Whether each row lacks a condition that acts on it."""
    source = source_of(rows, "The SAR table")
    lacking = pd.Series(False, rows.index)
    problems = []
    for condition in conditions:
        blank = rows[condition].isna() & acted_on.get(condition, True)
        lacking |= blank
        if blank.any():
            problems.append(
                f"{source}: {condition} is blank in {stocks_and_years(rows[blank])}. Fill it in, or "
                "set drop_blanks (--drop-blanks) to leave those rows out."
            )
    if lacking.all():
        raise InputError(f"{source}: every row has a blank among {listing(conditions)}. Fill them in, or use fewer.")
    if problems and not drop:
        raise InputError(*problems)
    return lacking


def _with_groups(rows: pd.DataFrame) -> pd.DataFrame:
    """Unless the table says otherwise, each stock has a river to itself, and all are one species."""
    absent = {"river": rows["stock"], "species": "", **dict.fromkeys(SURVIVAL, np.nan)}
    rows = rows.assign(**{name: value for name, value in absent.items() if name not in rows})
    return rows[[*KEY, "river", "species", "smolts", "adults", *SURVIVAL]]
