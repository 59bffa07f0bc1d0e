"""The data behind a model, and each part of them as it stood at a cut-off."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing
from lifecycle.fish.borrowed_ages import Loan, Reconstruction, borrow_ages
from lifecycle.fish.broods import RETURNS, age_columns, harvest_rates, mean_ages, reconstruct_broods, with_wild_fraction
from lifecycle.projection.histories.start import Ages, age_shares
from lifecycle.tags.fit import known_by
from lifecycle.tags.result import TagFit
from lifecycle.validation.tables import BROODS, name_key, validate

_NO_AGES = "Give `ages`, as in {4: 0.6, 5: 0.4}, or `returns` with ages to take them from."


@dataclass(frozen=True, eq=False)
class Record:
    """Without `reconstruction`, the brood table cannot be made again from the returns."""

    returns: pd.DataFrame | None
    broods: pd.DataFrame | None = None
    reconstruction: Reconstruction | None = None
    ages: Ages | None = None  # stated, and so taken as known all along
    tags: TagFit | None = None

    def checked(self) -> Self:
        """With its tables validated."""
        if self.reconstruction and self.returns is None:
            raise InputError("`reconstruction` makes the broods again from the returns. Give `returns` too.")
        unknown_means = []
        if not self._loans:
            unknown_means += _marked(self.returns, "ages_borrowed")
        if not self.reconstruction:
            unknown_means += _marked(self.broods, "ages_borrowed") + _marked(self.broods, "ages_filled")
        if unknown_means:
            raise InputError(
                f"The ages of {listing(sorted(set(unknown_means)))} were borrowed or filled in from means over all "
                "years, which would let later years into a hindcast. Give `returns`, and in `reconstruction` the "
                "`borrowed_ages` or `age_data` that you used, so that the means can be taken again at each cut-off."
            )
        returns = None if self.returns is None else validate(self.returns, RETURNS)
        broods = None if self.broods is None else validate(self.broods, BROODS)
        return replace(self, returns=returns, broods=broods)

    @property
    def _loans(self) -> Mapping[str, Loan]:
        return self.reconstruction.borrowed_ages if self.reconstruction else {}

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """By `stock` and `year`: the count of `natural` spawners, and any `harvest_rate` and `upstream_survival`."""
        if self.returns is None:
            assert self.broods is not None
            table = self.broods.rename(columns={"brood_year": "year", "spawners": "natural"})
            return table[["stock", "year", "natural"]].astype({"natural": float})
        table = with_wild_fraction(self.returns)
        wild = table.get("wild_fraction", pd.Series(1.0, table.index))
        never_sampled = wild.groupby(table["stock"]).transform("count") == 0
        wild = wild.mask((table["spawners"] == 0) | never_sampled, 1.0)
        found = table.filter(["stock", "year", "upstream_survival"]).assign(natural=table["spawners"] * wild)
        return found.assign(harvest_rate=harvest_rates(table.assign(wild_fraction=wild))).dropna(axis=1, how="all")

    def counts(self, stocks: tuple[str, ...]) -> pd.DataFrame:
        """Natural-origin spawners as year x stock, with a row for every year from the first count to the last."""
        rows = self.yearly[self.yearly["stock"].isin(stocks)].dropna(subset="natural")
        if rows.empty:
            raise InputError(f"There is no count of natural-origin spawners of {listing(stocks)} to test against.")
        wide = rows.pivot(index="year", columns="stock", values="natural").astype(float)
        return wide.reindex(index=range(wide.index.min(), wide.index.max() + 1), columns=list(stocks))

    def returns_until(self, cut_off: int) -> pd.DataFrame:
        """With borrowed ages from the lenders' samples so far. If those have none yet, nor has the borrower."""
        assert self.returns is not None
        early = self.returns[self.returns["year"] <= cut_off].copy()
        if early.empty:
            raise InputError(f"The returns have no year up to {cut_off}.")
        if not self._loans:
            return early
        if "ages_borrowed" in early:
            early.loc[early.pop("ages_borrowed") > 0, list(age_columns(early).values())] = np.nan
        present = set(map(name_key, early["stock"]))
        aged = set(map(name_key, mean_ages(early).dropna().index)) if age_columns(early) else set()
        loans: dict[str, Loan] = {}
        for stock, loan in self._loans.items():
            if isinstance(loan, str):
                loan = [loan]
            if not isinstance(loan, Mapping):
                loan = [lender for lender in loan if name_key(lender) in aged]
            if loan and name_key(stock) in present:
                loans[stock] = loan
        return borrow_ages(early, loans)

    def broods_until(self, cut_off: int) -> pd.DataFrame:
        """Recruits are blank unless the whole brood had returned."""
        assert self.broods is not None
        how = self.reconstruction
        if not how:
            return as_it_stood(self.broods, cut_off, self._oldest_age())
        early = self.broods[self.broods["brood_year"] <= cut_off]
        again = reconstruct_broods(self.returns_until(cut_off), ages=how.ages, age_data=how.age_data)
        key = ["stock", "brood_year"]
        return early.assign(recruits=early[key].merge(again, how="left", on=key)["recruits"].to_numpy())

    def _oldest_age(self) -> int:
        """That a brood's recruits may hold, by the stated ages and by the returns."""
        ages = []
        if self.ages is not None:
            ages.append(len(age_shares(self.ages, stocks_with(self.ages, ("any",)))))
        if self.returns is not None:
            ages += [age for age, name in age_columns(self.returns).items() if self.returns[name].gt(0).any()]
        if not ages:
            raise InputError(_NO_AGES)
        return max(ages)

    def ages_until(self, cut_off: int) -> Ages:
        """As stated, or else each stock's means so far."""
        if self.ages is not None:
            return self.ages
        if self.returns is None:
            raise InputError(_NO_AGES)
        counted = self.reconstruction.ages if self.reconstruction else None
        return mean_ages(self.returns_until(cut_off), ages=counted).dropna()

    def passage_until(self, passage: pd.DataFrame | None, cut_off: int) -> pd.DataFrame | None:
        """With D pooled over the tagged fish that had returned, if the table came from `tags`."""
        if passage is None:
            return None
        if self.tags:
            return known_by(self.tags, cut_off).passage()
        early = passage[passage["migration_year"] <= cut_off]
        if early.empty:
            raise InputError(f"The passage table has no migration year up to {cut_off}.")
        return early


def as_it_stood(broods: pd.DataFrame, cut_off: int, oldest_age: int) -> pd.DataFrame:
    """A brood table up to the cut-off, without the recruits of the broods that were still at sea."""
    early = broods[broods["brood_year"] <= cut_off]
    return early.assign(recruits=early["recruits"].where(early["brood_year"] + oldest_age <= cut_off))


def _marked(table: pd.DataFrame | None, mark: str) -> list[str]:
    """The stocks that have this mark in any row."""
    if table is None or mark not in table:
        return []
    return list(table.loc[table[mark] > 0, "stock"].unique())


def stocks_with(ages: Ages, stocks: tuple[str, ...]) -> tuple[str, ...]:
    """The stocks that a table of ages covers. Shares that are stated once cover all of `stocks`."""
    if isinstance(ages, Mapping):
        return stocks
    return tuple(ages["stock"] if "stock" in ages else ages.dropna().index)
