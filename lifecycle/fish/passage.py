"""Passage quantities: system survival, dams passed, and D and P behind a published table."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing, unknown, year_spans
from lifecycle.fish.passage_error import ERROR_COLUMNS, SHARED_ERROR, error_columns
from lifecycle.support import limits
from lifecycle.validation.tables import TableSpec, name_key, source_of, validate

__all__ = ["count_dams", "passage_table", "recover_passage"]

PASSAGE = TableSpec(
    "passage",
    {"d": "number"},
    {
        "transported": "share",
        "share_barged": "share",
        "barge_survival": "survival",
        "brood_year": "year",
        "migration_year": "year",
        "direct_survival": "survival",
        "system_survival": "positive",  # above 1 is possible where D is
        "inriver_survival": "survival",
        "flow": "positive",
        "drift": "number",
        "releases": "count",
        **ERROR_COLUMNS,
    },
    key=("brood_year", "migration_year"),
    patterns={SHARED_ERROR: "number"},
    closed=True,
)
DAM_DATES = TableSpec("dam dates", {"dam": "label", "in_service": "year"}, {"removed": "year"}, key=("dam",))
DAMS_PASSED = TableSpec(
    "dams passed", {"dam": "label"}, {"stock": "label", "region": "label"}, key=("stock", "region", "dam")
)

COVARIATES = ("flow", "drift", "releases")
MAX_LAG = 10
BARGE_SURVIVAL = 0.98  # assumed, unless a table gives its own
_LAG = 2  # of yearling Chinook
MAX_D = 5.0
_ROUNDING = 0.01  # what survivals printed to two decimals can disagree by


def below_the_dams(share_barged: Any, inriver_survival: Any, barge_survival: Any) -> tuple[Any, Any]:
    """Direct survival and P, from the share of the smolts at the top dam that are barged from any dam."""
    barged = barge_survival * share_barged
    direct = barged + (1 - share_barged) * np.where(share_barged == 1, 0, inriver_survival)  # then V may be unknown
    return direct, barged / direct


def passage_table(frame: pd.DataFrame, *, lag: int = _LAG) -> pd.DataFrame:
    """Check one passage model's table and complete it.

        transport_factor = D P + 1 - P
        system_survival  = direct_survival x transport_factor
        direct_mortality = M = -ln(direct_survival)

    P is counted below the last dam. From the share p of the smolts at the top dam that are barged, from any dam,

        direct_survival = barge_survival p + (1 - p) V,    P = barge_survival p / direct_survival

    Parameters
    ----------
    frame : DataFrame
        One row a year: `migration_year` or `brood_year`, `direct_survival` or `system_survival`, `transported` (P)
        and `d`; optionally `inriver_survival` (V), `flow`, `drift` and `releases`. `share_barged` (p) may stand
        for P, and with V for direct survival too; `barge_survival` is 0.98 unless given. `inriver_survival_se` and
        `d_error`, the SE of ln D, state errors, as `TagFit.passage` does.
    lag : int
        Migration year minus brood year. A table with both years keeps its own lag, and refuses any other but the
        default.

    Returns
    -------
    DataFrame
        Both years, both survivals, `direct_mortality` and `transport_factor` beside the other columns. A year
        with no survival counts as absent, and is named in `attrs["notes"]`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecycle as lc
    >>> given = pd.DataFrame({"migration_year": [1992], "direct_survival": 0.6, "transported": 0.5, "d": 0.4})
    >>> lc.passage_table(given)[["brood_year", "transport_factor", "system_survival"]]
       brood_year  transport_factor  system_survival
    0        1990               0.7             0.42
    """
    lag = limits.check_count("lag", lag, 0, MAX_LAG)
    if callable(getattr(type(frame), "passage", None)):
        raise InputError(f"This takes a passage table, not a {type(frame).__name__}. Give its passage().")
    table = validate(frame, PASSAGE)
    source = source_of(frame, "passage table")
    if "d_shrunken" in table:
        _doubt_own_d(table, source)
    needed = [("migration_year", "brood_year"), ("transported", "share_barged")]
    if not {"share_barged", "inriver_survival"} <= set(table):
        needed.append(("direct_survival", "system_survival"))
    for pair in needed:
        if not any(column in table for column in pair):
            raise InputError(
                f"{source} needs a column {' or '.join(pair)}. Found: {listing(table.columns, most=30)}. "
                "Rename the column, or map it with `columns`."
            )
    named_by = "migration_year" if "migration_year" in table else "brood_year"
    table = _with_both_years(table, lag, source)
    table = table.reindex(columns=table.columns.union(["direct_survival", "system_survival"]))
    notes = tuple(frame.attrs.get("notes", ()))
    if "share_barged" in table:
        table = _from_share_barged(table, named_by, source)
    blank = table["direct_survival"].isna() & table["system_survival"].isna()
    if blank.all():
        raise InputError(f"{source} gives no survival for any year. Fill in direct_survival.")
    if blank.any():
        years = year_spans(table.loc[blank, named_by])
        notes += (f"{source}: {named_by} {years} has no survival and was left out.",)
    result = _complete(table[~blank].reset_index(drop=True), named_by, source)
    if "share_barged" not in table:
        _doubt_share_below(result, source)
    result.attrs = {**frame.attrs, "notes": notes} if notes else dict(frame.attrs)
    return result


def _doubt_own_d(table: pd.DataFrame, source: str) -> None:
    """A tag fit's yearly table passes for a passage table, and is not the one meant."""
    remedy = "For shrunken D with its errors, use tag_passage_model.csv, or the tag fit's passage()."
    needed = table.reindex(columns=["transported"])["transported"] > 0
    if (odd := needed & ~table["d"].between(0, MAX_D, inclusive="right")).any():
        years = table.filter(["migration_year", "brood_year"])[odd].iloc[:, :1]
        raise InputError(
            f"{source}: d is each year's own, and there are too few adults for one in "
            f"{year_spans(years.to_numpy().ravel())}. {remedy}"
        )
    caution(
        f"{source}: d is each year's own, which is mostly chance where adults are few, and is taken as exact. {remedy}"
    )


def _doubt_share_below(table: pd.DataFrame, source: str) -> None:
    """Warn if the survivals are those that `transported` would give were it p, and not those that it gives as P."""
    direct, v, share = table[["direct_survival", "inriver_survival", "transported"]].to_numpy(float).T
    barge = table.get("barge_survival", pd.Series(np.nan, table.index)).fillna(BARGE_SURVIVAL).to_numpy()
    as_top, as_below = below_the_dams(share, v, barge)[0], 1 / (share / barge + (1 - share) / v)
    telling = np.abs(as_top - as_below) > 3 * _ROUNDING
    if telling.any() and (np.abs(direct - as_top)[telling] <= _ROUNDING).all():
        caution(
            f"{source}: transported looks like the share of all smolts barged, because direct_survival is barge "
            "survival x transported + (1 - transported) x inriver_survival. It was taken as P, the share below the "
            "last dam, which is larger. If it is counted at the top dam, call it share_barged."
        )


def _with_both_years(table: pd.DataFrame, lag: int, source: str) -> pd.DataFrame:
    if "brood_year" not in table:
        return table.assign(brood_year=table["migration_year"] - lag)
    if "migration_year" not in table:
        return table.assign(migration_year=table["brood_year"] + lag)
    lags = table["migration_year"] - table["brood_year"]
    odd = (lags != lags.mode()[0]) | ~lags.between(0, MAX_LAG)
    if odd.any():
        raise InputError(
            f"{source}: migration_year is {listing(lags[odd].unique())} years after brood_year "
            f"{year_spans(table.loc[odd, 'brood_year'])}. It must follow by the same 0 to {MAX_LAG} years "
            "in every row: correct the years, or keep only one of the two columns."
        )
    if lag not in (lags.iloc[0], _LAG):
        raise InputError(
            f"{source}: migration_year is {lags.iloc[0]} years after brood_year, but `lag` is {lag}. "
            "Remove `lag`, or drop one of the two columns (in a file, list it under `ignore`)."
        )
    return table


def _from_share_barged(table: pd.DataFrame, named_by: str, source: str) -> pd.DataFrame:
    """Fill in P and direct survival from p, where they are not given."""
    given = table.reindex(columns=["share_barged", "barge_survival", "inriver_survival", "transported"])
    share, barge = given["share_barged"], given["barge_survival"].fillna(BARGE_SURVIVAL)
    barged, by_v = barge * share, below_the_dams(share, given["inriver_survival"], barge)[0]
    direct = table["direct_survival"].fillna(
        table["system_survival"] + (barged * (1 - table["d"])).where(share != 0, 0)
    )
    direct = direct.fillna(by_v)
    derived = given["transported"].isna()
    if (odd := derived & ((barged > direct + _ROUNDING) | ((direct - by_v).abs() > 2 * _ROUNDING))).any():
        raise InputError(
            f"{source}: in {named_by} {year_spans(table.loc[odd, named_by])}, direct survival is not barge_survival x "
            "share_barged + (1 - share_barged) x inriver_survival. share_barged is counted at the top dam: if this "
            "is the share below the last one, call it transported."
        )
    below = np.minimum(barged / direct, 1)  # above it only by rounding
    if (odd := (given["transported"] - below).abs() > 3 * _ROUNDING).any():
        caution(
            f"{source}: in {named_by} {year_spans(table.loc[odd, named_by])}, transported is not the P that "
            "share_barged implies. transported was used: drop it if it is counted at the top dam."
        )
    own_survival = ~derived & table["system_survival"].notna()
    return table.assign(
        transported=given["transported"].fillna(below),
        direct_survival=direct.mask(own_survival, table["direct_survival"]),
    )


def _complete(table: pd.DataFrame, named_by: str, source: str) -> pd.DataFrame:
    share, d, given = table["transported"], table["d"], table["system_survival"]
    factor = (d * share + 1 - share).where(share != 0, 1.0)
    direct = table["direct_survival"].fillna(given / factor)
    system = direct * factor
    odd_d = (d > MAX_D) | (d < 0) | ((d == 0) & (share > 0))
    faults = {
        "transported is blank in {years}. Write 0 where no fish were transported.": share.isna(),
        "d is blank in {years}, when fish were transported. Fill it in.": d.isna() & (share > 0),
        "d is {d} in {years}. It is a ratio of survivals, "
        f"above 0 and at most {MAX_D:g}: write 85% as 0.85.": odd_d,
        "system_survival is {system_survival} in {years}, which needs a direct survival above 1. "
        "Correct it; if these are percentages, write 85 as 0.85 or set `scale` to 0.01.": direct > 1,
        "system_survival is {system_survival} in {years}, which is not direct_survival x (D P + 1 - P). "
        "Correct it, or keep only one of the two survivals.": (given - system).abs() > _ROUNDING,
    }
    if "inriver_survival_se" in table:
        v, se = table.get("inriver_survival", np.nan), table["inriver_survival_se"]
        text = "inriver_survival_se in {years} is too large for inriver_survival, or that is blank. Check both."
        faults[text] = (se > 0) & ~(se**2 < v * (1 - v))
    problems = [
        f"{source}: "
        + text.format(
            years=f"{named_by} {year_spans(table.loc[rows, named_by])}",
            **{c: listing(f"{v:g}" for v in table.loc[rows, c].unique()) for c in ("d", "system_survival")},
        )
        for text, rows in faults.items()
        if rows.any()
    ]
    if problems:
        raise InputError(*problems)
    kept = ("barge_survival", *error_columns(table), *COVARIATES, "simulated")
    return pd.DataFrame(
        {
            "brood_year": table["brood_year"],
            "migration_year": table["migration_year"],
            "direct_survival": direct,
            "direct_mortality": 0.0 - np.log(direct),
            "inriver_survival": table.get("inriver_survival", np.nan),
            "transported": share,
            "d": d,
            "transport_factor": factor,
            "system_survival": system,
            **{column: table[column] for column in kept if column in table},
        }
    )


def count_dams(
    broods: pd.DataFrame,
    dates: pd.DataFrame,
    passed: Mapping[str, Iterable[str]] | pd.DataFrame,
    *,
    lag: int = _LAG,
) -> pd.DataFrame:
    """`broods` with a `dams` column: how many of its dams each brood met as smolts.

    A dam counts when in_service <= brood year + `lag` < removed.

    Parameters
    ----------
    broods : DataFrame
        With `stock`, `brood_year` and, optionally, `region`.
    dates : DataFrame
        One row a dam: `dam`, `in_service` and, optionally, `removed`.
    passed : mapping or DataFrame
        The dams that count for each stock or region, or a table of `stock` or `region` and `dam`. A stock's own
        entry wins over its region's.
    lag : int
        Migration year minus brood year.

    Returns
    -------
    DataFrame
        A copy of `broods`, with `dams`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecycle as lc
    >>> broods = pd.DataFrame({"stock": "Marsh Creek", "brood_year": [1972, 1973]})
    >>> dates = pd.DataFrame({"dam": ["Bonneville", "Lower Granite"], "in_service": [1938, 1975]})
    >>> lc.count_dams(broods, dates, {"Marsh Creek": ["Bonneville", "Lower Granite"]})["dams"].tolist()
    [1, 2]
    """
    lag = limits.check_count("lag", lag, 0, MAX_LAG)
    table = validate(broods, TableSpec("broods", {"stock": "label", "brood_year": "year"}))
    dates = validate(dates, DAM_DATES)
    routes = _routes(passed, table, dates)
    route = table["stock"].map(name_key)
    if "region" in table:
        route = route.where(route.isin(list(routes)), table["region"].astype(str).map(name_key))
    unlisted = table.loc[~route.isin(list(routes)).to_numpy(), "stock"].unique()
    if len(unlisted):
        raise InputError(
            f"No dams are listed for {listing(unlisted)}. Add each stock or its region to `passed`, "
            "with an empty list if it passes none."
        )
    year = (table["brood_year"] + lag).to_numpy()[:, None]
    removed = dates["removed"].to_numpy(dtype=float) if "removed" in dates else np.nan
    standing = (dates["in_service"].to_numpy() <= year) & ~(year >= removed)
    on_route = np.array([routes[name] for name in route])
    return table.assign(dams=(standing & on_route).sum(axis=1))


def _routes(
    passed: Mapping[str, Iterable[str]] | pd.DataFrame, broods: pd.DataFrame, dates: pd.DataFrame
) -> dict[str, np.ndarray]:
    """For each stock or region, which rows of `dates` lie on its way to the sea."""
    if isinstance(passed, pd.DataFrame):
        by = [column for column in ("stock", "region") if column in passed]
        if not by:
            raise InputError(f"{source_of(passed, 'The table of dams passed')} needs a column stock or region.")
        passed = validate(passed, DAMS_PASSED).groupby(by[0])["dam"].agg(list).to_dict()
    names = [name for column in ("region", "stock") if column in broods for name in broods[column].unique()]
    known, dams = {name_key(name) for name in names}, dates["dam"].map(name_key)
    routes, problems = {}, []
    for name, listed in passed.items():
        route = [listed] if isinstance(listed, str) else list(listed)
        if name_key(name) not in known:
            problems.append(f"Dams passed: {unknown('stock or region', name, names)}")
        problems += [
            f"Dams passed by {name}: {unknown('dam', dam, dates['dam'])}"
            for dam in route
            if name_key(dam) not in set(dams)
        ]
        routes[name_key(name)] = dams.isin([name_key(dam) for dam in route]).to_numpy()
    if problems:
        raise InputError(*problems)
    return routes


def recover_passage(
    table: pd.DataFrame, *, inriver: str = "inriver", transported: str = "transported", total: str = "total"
) -> pd.DataFrame:
    """The P (`transported`) and D (`d`) behind a table of extra mortality, by `brood_year`.

        D = (1 - transported) / (1 - inriver)
        P = (total - inriver) / (transported - inriver)

    Parameters
    ----------
    table : DataFrame
        Extra mortality by `brood_year`.
    inriver, transported, total : str
        The names of its three columns.

    Returns
    -------
    DataFrame
        `brood_year`, `transported` and `d`, which carry the table's rounding error. P is 0 where the transported
        column is blank, D is undefined where P is 0, and P is undefined where D is 1.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecycle as lc
    >>> table = pd.DataFrame({"brood_year": [1985], "inriver": 0.5, "transported": 0.8, "total": 0.65})
    >>> lc.recover_passage(table)
       brood_year  transported    d
    0        1985          0.5  0.4
    """
    kinds = dict.fromkeys((inriver, transported, total), "number")
    rows = validate(table, TableSpec("extra mortality", {"brood_year": "year", **kinds}, key=("brood_year",)))  # type: ignore[dict-item]
    river, barged, both = rows[inriver], rows[transported], rows[total]
    share = ((both - river) / (barged - river) + 0.0).mask(barged.isna() & (both == river), 0.0)
    d = ((1 - barged) / (1 - river)).where(share != 0)
    bad = (share < 0) | (share > 1) | (river >= 1) | (barged > 1) | (barged.isna() & ((both - river).abs() > 0))
    if bad.any():
        raise InputError(
            f"{source_of(table, 'extra mortality table')}: no D and P give the values of brood_year "
            f"{year_spans(rows.loc[bad, 'brood_year'])}. Extra mortality is a proportion below 1, and "
            f"{total} must lie between {inriver} and {transported}. Check those rows."
        )
    found = pd.DataFrame({"brood_year": rows["brood_year"], "transported": share, "d": d})
    return found.reset_index(drop=True)
