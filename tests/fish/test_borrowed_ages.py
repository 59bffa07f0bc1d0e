import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

YEARS = pd.DataFrame({"year": range(2001, 2011), "spawners": np.arange(100.0, 1100, 100)})
RETURNS = pd.concat(
    [
        YEARS.assign(stock="Alder", age_3=0.1, age_4=0.7, age_5=0.2),
        YEARS.assign(stock="Birch", age_3=0.1, age_4=0.3, age_5=0.6),
        YEARS.assign(stock="Cedar"),
    ],
    ignore_index=True,
)


@pytest.mark.filterwarnings("error::lifecycle.LifecycleWarning")
@pytest.mark.parametrize(
    ("loan", "recruits"), [("alder", 510), (["Alder", "Birch"], 530), ({4: 0.5, 5: 0.5}, 550), ({5: 0.5, 6: 0.5}, 650)]
)
def test_a_stock_borrows_ages_and_is_marked(loan, recruits):
    returns = RETURNS.assign(spawners=RETURNS["spawners"] * np.repeat([2, 3, 1], 10))
    broods = lc.reconstruct_broods(lc.borrow_ages(returns, {"Cedar": loan}))
    cedar = broods["stock"] == "Cedar"
    assert broods.loc[cedar, "recruits"].iloc[0] == pytest.approx(recruits)
    assert broods["ages_borrowed"].tolist() == cedar.tolist()
    own = lc.reconstruct_broods(returns.iloc[:20])
    pd.testing.assert_series_equal(broods.loc[~cedar, "recruits"], own["recruits"])


@pytest.mark.parametrize(
    ("loans", "message"),
    [
        ({"Alder": "Birch"}, "has age samples of its own"),
        ({"Cedar": "Cedar"}, "each lender needs age samples"),
        ({"Cedar": "Aldr"}, "Did you mean 'Alder'"),
        ({"Cedar": {4: 80, 5: 20}}, "summing to 1"),
        ({"Cedar": {4.5: 1}}, "each total age"),
    ],
)
def test_bad_loans_are_refused(loans, message):
    with pytest.raises(lc.InputError, match=message):
        lc.borrow_ages(RETURNS, loans)
