"""Whether stocks' SARs may stand in one model: they end at one place, and no fish is counted twice."""

import numpy as np
import pandas as pd
from scipy import optimize

from lifecycle.errors import InputError, listing
from lifecycle.tags.groups import definition_columns, ends_of, one_definition
from lifecycle.validation.tables import name_key, source_of

# Agencies estimate a group's smolts afresh, so a total is near the sum of its parts and not equal to it.
_SMOLTS_WITHIN = 0.05
_ADULTS_WITHIN = 0.02
_SHARE_OF_YEARS = 0.75
_LEAST_EVIDENCE = 20  # the sum of ln adults over the years that match: a few small counts can agree by chance


def check_comparable(table: pd.DataFrame) -> list[str]:
    """Refuse stocks that are counted to different places or treat jacks differently. Gives what had to be assumed."""
    source = source_of(table, "The SAR table")
    ends = _stocks_by_definition(table, "reach")
    if len(ends) > 1:
        found = "; ".join(f"{listing(stocks, most=3)} at {place}" for place, stocks in ends.items())
        raise InputError(
            f"{source}: the stocks' adults are counted at different places: {found}. Losses between those places "
            "would be counted in the gaps between stocks. Smolts may start at different dams, but use SARs that end "
            "at one, and leave the others out with `filter` or `exclude`."
        )
    jacks = _stocks_by_definition(table, "jacks")
    if len(jacks) > 1:
        found = "; ".join(f"'{how}' for {listing(stocks, most=3)}" for how, stocks in jacks.items())
        raise InputError(
            f"{source}: the stocks treat jacks differently: {found}. The difference would be counted in the gaps "
            "between stocks. Use SARs that treat them alike."
        )
    stocks = table["stock"].nunique()
    assumed = []
    for words, stated in (("end at the same place", ends), ("treat jacks alike", jacks)):
        if stocks > 1 and sum(map(len, stated.values())) < stocks:
            assumed.append(words)
    return [f"The table does not say that all the SARs {' and '.join(assumed)}; that is assumed."] if assumed else []


def _stocks_by_definition(table: pd.DataFrame, what: str) -> dict[str, list[str]]:
    """The stocks that state each end of the `reach`, or each treatment of `jacks`."""
    if not definition_columns(table, what):
        return {}
    labels: dict[str, str] = {}
    stocks: dict[str, list[str]] = {}
    for stock in table["stock"].unique():
        stated = one_definition(table, (table["stock"] == stock).to_numpy(), what, stock=stock)
        if stated is None:
            continue
        key = ends_of(stated)[-1] if what == "reach" else name_key(stated)
        label = labels.setdefault(key, key.upper() if what == "reach" else stated)
        stocks.setdefault(label, []).append(stock)
    return stocks


def refuse_sums(table: pd.DataFrame) -> None:
    """Refuse a group whose fish are those of other groups again, which would pass for further evidence."""
    stock, names = pd.factorize(table["stock"])
    year = pd.factorize(table["migration_year"], sort=True)[0]
    smolts, adults = np.zeros((2, year.max() + 1, len(names)))
    smolts[year, stock] = table["smolts"]
    adults[year, stock] = table["adults"]

    problems = []
    counted_once = np.ones(len(names), bool)
    # The smallest first, so that a total of totals meets only their parts.
    for whole in np.argsort(smolts.max(axis=0), kind="stable"):
        name = names[whole]
        others = np.flatnonzero(counted_once & (np.arange(len(names)) != whole))
        parts = _parts_of(whole, others, smolts, adults)
        counted_once[whole] = not len(parts)
        if len(parts) > 1:
            problems.append(f"{name} is the sum of {listing(names[parts])}, so their fish would count twice")
        elif len(parts) == 1:
            problems.append(f"{name} has the same smolts and adults as {names[parts[0]]}, so they would count twice")
    if problems:
        source = source_of(table, "The SAR table")
        remedy = "Leave out one or the other, with `exclude`."
        raise InputError(*(f"{source}: {problem}. {remedy}" for problem in sorted(problems)))


def _parts_of(whole: int, others: np.ndarray, smolts: np.ndarray, adults: np.ndarray) -> np.ndarray:
    """The `others` that add up to stock `whole`, if any do. The counts are year x stock, and 0 where there are none."""
    tagged = smolts[:, whole] > 0
    larger = (smolts[tagged][:, others] > 1.2 * smolts[tagged, whole, None]).any(axis=0)
    others = others[~larger]
    # A total is often older than its parts, so each year in which another stock begins is tried as the first.
    for first in np.unique((smolts[:, others] > 0).argmax(axis=0)):
        years = tagged & (np.arange(len(tagged)) >= first)
        if not years.any():
            continue
        relative = [counts[years] / (counts[years, whole, None] + 1) for counts in (smolts, adults)]
        both = np.vstack(relative)
        shares = optimize.lsq_linear(both[:, others], both[:, whole], (0, 1), method="bvls").x
        parts = others[shares > 0.5]
        matched = np.ones(years.sum(), bool)
        for counts, within in ((smolts, _SMOLTS_WITHIN), (adults, _ADULTS_WITHIN)):
            matched &= np.isclose(counts[years][:, parts].sum(axis=1), counts[years, whole], rtol=within)
        evidence = np.log1p(adults[years, whole][matched]).sum()
        if matched.mean() >= _SHARE_OF_YEARS and evidence >= _LEAST_EVIDENCE:
            return np.asarray(parts)
    return others[:0]
