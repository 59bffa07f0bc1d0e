"""Ages for a stock that has no age samples of its own."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, unknown
from lifecycle.fish.broods import RETURNS, AgeData, age_columns, mean_ages
from lifecycle.support.settings import Settings
from lifecycle.validation.tables import name_key, validate

Loan = str | Sequence[str] | Mapping[int, float]
_ROUNDING = 0.02


class Reconstruction(Settings):
    """How broods are made from returns: [reconstruction] in a study."""

    ages: tuple[int, int] | None = None
    age_data: AgeData = "yearly"
    borrowed_ages: dict[str, str | list[str] | dict[int, float]] = {}  # stock -> its lenders, or shares by age


def borrow_ages(returns: pd.DataFrame, loans: Mapping[str, Loan]) -> pd.DataFrame:
    """Give stocks without age samples the same stated ages in every year.

    Fixed ages spread a strong or weak brood over its neighbours, and wrong ones move it to another year.

    Parameters
    ----------
    returns : DataFrame
        The table that `reconstruct_broods` takes.
    loans : dict
        For each stock that borrows: shares by age, as in {4: 0.8, 5: 0.2}, or the name of a stock whose mean ages
        it takes, or a list of such stocks, which count equally.

    Returns
    -------
    DataFrame
        The returns, with `ages_borrowed` 1 in those stocks' rows. `reconstruct_broods` carries the mark on.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecycle as lc
    >>> returns = pd.DataFrame({"stock": "Alder", "year": range(2001, 2007), "spawners": [9, 8, 7, 6, 100, 200]})
    >>> broods = lc.reconstruct_broods(lc.borrow_ages(returns, {"Alder": {4: 0.75, 5: 0.25}}))
    >>> broods.loc[0, ["recruits", "ages_borrowed"]].to_dict()
    {'recruits': 125.0, 'ages_borrowed': True}
    """
    table = validate(returns, RETURNS)
    own = mean_ages(table).dropna() if age_columns(table) else pd.DataFrame()
    names = {name_key(stock): stock for stock in table["stock"].unique()}

    def stock_named(name: str) -> str:
        if name_key(name) not in names:
            raise InputError(f"Borrowed ages: {unknown('stock', name, names.values())}")
        return str(names[name_key(name)])

    shares = {}
    for name, loan in loans.items():
        if (stock := stock_named(name)) in own.index:
            raise InputError(f'{stock} has age samples of its own. To fill its other years, set age_data to "fill".')
        if isinstance(loan, Mapping):
            shares[stock] = _stated(stock, loan)
            continue
        lenders = [stock_named(lender) for lender in ([loan] if isinstance(loan, str) else loan)]
        if not lenders or set(lenders) - set(own.index):
            raise InputError(
                f"{stock} borrows the ages of {listing(lenders)}, but each lender needs age samples. "
                f"These have them: {listing(own.index, most=30)}."
            )
        shares[stock] = own.loc[lenders].mean()
        if "repeat_fraction" in table:  # which comes from the same samples
            repeats = table.groupby("stock")["repeat_fraction"].mean()
            if np.isnan(repeats[stock]):
                table.loc[table["stock"] == stock, "repeat_fraction"] = repeats[lenders].fillna(0.0).mean()
    if not shares:
        return table
    given = pd.DataFrame(shares).T
    ages = [*given.columns, *age_columns(table)]
    borrows = table["stock"].isin(list(shares)).to_numpy()
    for age in range(min(ages), max(ages) + 1):
        lent = table["stock"].map(given.reindex(columns=[age])[age].fillna(0.0))
        table[f"age_{age}"] = np.where(borrows, lent.where(lent > 0), table.get(f"age_{age}", np.nan))
    table["ages_borrowed"] = np.maximum(borrows, table.get("ages_borrowed", 0.0))
    return table


def _stated(stock: str, loan: Mapping[int, float]) -> pd.Series:
    shares = pd.to_numeric(pd.Series(loan, dtype=object), errors="coerce")
    if not (shares.index.isin(range(1, 100)).all() and (shares >= 0).all() and abs(shares.sum() - 1) <= _ROUNDING):
        raise InputError(
            f"The borrowed ages of {stock} are {dict(loan)}. Give each total age its share, summing to 1, "
            "as in {4: 0.8, 5: 0.2}."
        )
    return shares.rename(int) / shares.sum()
