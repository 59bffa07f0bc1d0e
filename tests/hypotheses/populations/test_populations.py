"""The search and the analysis of covariance, on simulated populations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from statsmodels.formula.api import ols, wls

from lifecycle.errors import InputError, NotIdentifiedError
from lifecycle.hypotheses.populations import (
    CHILCOTE_MODELS,
    SearchRules,
    hatchery_effect,
    index_check,
    mean_hatchery_share,
    search_indices,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
YEARS = np.arange(1981, 2001)


def simulate(seed=1, count=89, slope=-2.0):
    """Every population responds to `flow` a year after the brood."""
    rng = np.random.default_rng(seed)
    indices = {n: pd.Series(rng.normal(50, 9, 60), range(1960, 2020)) for n in ("snow", "flow", "pdo", "air")}
    traits = pd.DataFrame({"stock": [f"s{i:02}" for i in range(count)], "share": rng.uniform(0, 0.95, count)})
    traits["dams"] = rng.integers(0, 9, count)
    levels = {"species": "abc", "hatchery_type": "ab", "hatchery_legacy": "abc", "hatchery_location": "ab"}
    traits = traits.assign(**{name: rng.choice(list(values), count) for name, values in levels.items()})
    level = 2 + slope * traits["share"] - 0.66 * (traits["species"] == "c") - 0.07 * traits["dams"]
    level += rng.normal(0, 0.2, count) - 0.36 * (traits["hatchery_location"] == "b")
    s = rng.lognormal(6.7, 0.6, (count, 20))
    flow = ((indices["flow"] - indices["flow"].mean()) / indices["flow"].std())[YEARS + 1].to_numpy()
    r = s * np.exp(level.to_numpy()[:, None] - s / 1200 + 0.4 * flow + rng.normal(0, 0.3, s.shape))
    broods = pd.DataFrame({"stock": traits["stock"].repeat(20).to_numpy(), "brood_year": np.tile(YEARS, count)})
    return broods.assign(spawners=s.ravel(), recruits=r.ravel()), indices, traits


def populations(seed=1, **options):
    broods, indices, traits = simulate(seed, **options)
    return search_indices(broods, indices).populations.merge(traits).rename(columns={"share": "hatchery_share"})


@pytest.fixture(scope="module")
def table():
    return populations()


def test_the_search_matches_a_loop_of_regressions():
    broods, indices, _ = simulate(count=2)
    # Without the true index the weight is spread; with strong density dependence no curve is rejected.
    del indices["flow"]
    broods = broods.drop(index=[3, 4]).assign(recruits=lambda t: t["recruits"] * np.exp(-t["spawners"] / 500))
    search, rows = search_indices(broods, indices, baseline=(1970, 1999)), broods[broods["stock"] == "s00"]
    fits = []
    for series in indices.values():
        scaled = (series - series.loc[1970:1999].mean()) / series.loc[1970:1999].std()
        for lag in range(-2, 3):
            x = np.column_stack([np.ones(18), rows["spawners"], scaled[rows["brood_year"] + lag]])
            fit = sm.OLS(np.log(rows["recruits"] / rows["spawners"]).to_numpy(), x).fit()
            fits.append((fit.aic + 2 + 40 / 13, fit.params[0], fit.bse[0]))
    assert search.models[["aicc", "log_alpha", "se"]][:15].to_numpy() == approx(np.array(fits))
    aicc, log_alpha, se = np.array(sorted(fits)).T
    weights = np.exp(-aicc / 2) / np.exp(-aicc / 2).sum()
    count = np.argmax(weights.cumsum() >= 0.95) + 1
    mean = np.average(log_alpha[:count], weights=weights[:count])
    variance = np.average((se**2 + (log_alpha - mean) ** 2)[:count], weights=weights[:count])
    assert 1 < count < 15
    assert search.populations.loc[0, ["log_alpha", "se", "models_averaged"]].tolist() == approx(
        [mean, variance**0.5, count]
    )


def test_each_rejection_gives_its_reason():
    broods, indices, _ = simulate(count=6)
    s, r, noise = broods["spawners"], broods["recruits"], np.exp(0.001 * np.cos(broods.index**2))
    changed = {"s00": r * 1000, "s01": s * np.exp(s / 500), "s02": 2 * s * np.exp(-s / 1e5) * noise}
    for stock, recruits in changed.items():
        broods["recruits"] = broods["recruits"].mask(broods["stock"] == stock, recruits)
    broods.loc[broods["stock"] == "s03", "spawners"] = 700.1
    broods.loc[80:92, "recruits"] = np.nan
    found = search_indices(broods, indices).populations
    expected = [
        "alpha above 30",
        "no density dependence",
        "10 times the mean",
        "do not vary",
        "fewer than 10",
    ]
    assert all(words in reason for words, reason in zip(expected, found["reason"], strict=False))
    assert found["log_alpha"].notna().tolist() == [False] * 5 + [True]
    assert search_indices(broods, indices, rules=SearchRules(max_alpha=1e6)).populations["reason"][0] == ""


def test_zeros_and_index_gaps_are_listed():
    broods, indices, _ = simulate(count=2)
    broods.loc[22, "recruits"] = 0
    indices["pdo"] = indices["pdo"].loc[:2000]
    with pytest.raises(InputError, match="s01 in 1983"):
        search_indices(broods, indices)
    search = search_indices(broods, indices, drop_zeros=True)
    assert search.broods.query("stock == 's01' and reason != ''")["brood_year"].tolist() == [1983, 1999, 2000]
    wild = broods.rename(columns={"brood_year": "year"}).assign(
        wild_fraction=np.where(broods["brood_year"] > 1998, 0, 0.75)
    )
    wild.loc[0, "wild_fraction"] = np.nan
    assert mean_hatchery_share(search, wild)[["hatchery_share", "share_years"]].to_numpy().tolist() == [[0.25, 17]] * 2


def test_row_order_and_units_do_not_matter(table):
    broods, indices, _ = simulate()
    broods = broods.assign(spawners=broods["spawners"] / 1e6, recruits=broods["recruits"] / 1e6)
    again = search_indices(broods.sample(frac=1, random_state=1), {k: 3 * v + 1 for k, v in indices.items()})
    assert again.populations["log_alpha"].to_numpy() == approx(table["log_alpha"].to_numpy(), nan_ok=True)


def test_the_true_index_lag_and_model_are_found(table):
    assert ((table["best_index"] == "flow") & (table["best_lag"] == 1)).mean() > 0.9
    assert hatchery_effect(table, models=CHILCOTE_MODELS).ranking["id"][0] == 12


@pytest.mark.parametrize("slope", [-2.0, 0.0])
def test_the_slope_is_recovered(slope):
    effects = [hatchery_effect(populations(seed, slope=slope), models=CHILCOTE_MODELS[-1:]) for seed in range(20)]
    assert np.mean([effect.slope for effect in effects]) == approx(slope, abs=0.07)
    assert sum(effect.lower < np.exp(slope) < effect.upper for effect in effects) >= 16


def test_the_ancova_matches_a_formula(table):
    effect = hatchery_effect(table, ["species", "dams"], cluster="hatchery_legacy")
    theirs = wls("log_alpha ~ hatchery_share + species + dams", table, weights=1 / table["se"]).fit()
    assert effect.model == "hatchery_share + species + dams"
    assert [effect.lower, effect.upper] == approx(np.exp(theirs.conf_int().loc["hatchery_share"]).tolist())
    assert effect.adjusted_r_squared == approx(theirs.rsquared_adj)
    crossed = wls("log_alpha ~ hatchery_share * species", table, weights=1 / table["se"]).fit()
    bic = effect.ranking.set_index("model")["bic"]["hatchery_share + species + hatchery_share:species"]
    assert bic == approx(-2 * crossed.llf + 7 * np.log(crossed.nobs))
    assert effect.slopes["variant"].iloc[-1] == "errors clustered by hatchery_legacy (3 groups)"
    assert effect.fitted["leverage"].sum() == approx(5)


def test_no_effect_is_said_plainly():
    assert "does not include hatchery share" in hatchery_effect(populations(slope=0), "species").warnings[0]


def test_the_index_check(table):
    assert (index_check(table.assign(best_index="flow"))["p"].isna()).tolist()[0]
    tangled = table.assign(best_index=np.where(table["hatchery_share"] > 0.5, "pdo", "flow")).dropna()
    theirs = ols("np.arcsin(np.sqrt(hatchery_share)) ~ best_index", tangled).fit()
    found = index_check(tangled).iloc[0]
    assert found["f"] == approx(theirs.fvalue) and found["p"] < 1e-6


def test_what_cannot_be_fitted(table):
    holed = table.assign(dams=table["dams"].mask(table["stock"] == "s05"), twin=2 * table["hatchery_share"])
    effect = hatchery_effect(holed, ["dams", "twin"])
    assert effect.left_out.set_index("stock")["reason"]["s05"] == "no dams"
    assert "cannot be separated" in effect.ranking.set_index("model")["note"]["hatchery_share + twin"]
    with pytest.raises(NotIdentifiedError, match="must vary"):
        hatchery_effect(table.assign(hatchery_share=0.2))
    with pytest.raises(InputError, match="no column 'print"):
        hatchery_effect(table, models=[["hatchery_share", "print(1)"]])
    with pytest.raises(InputError, match="'eight' for s00"):
        hatchery_effect(table.assign(dams=["eight", *table["dams"][1:]]), "dams")


def test_results_plot_and_display_as_simulated():
    rng = np.random.default_rng(1)
    keys = pd.MultiIndex.from_product([list("ABCDEF"), range(1985, 2000)], names=["stock", "brood_year"])
    broods = keys.to_frame(index=False).assign(spawners=rng.uniform(100, 2000, 90), simulated=True)
    broods["recruits"] = broods["spawners"] * np.exp(1.5 - broods["spawners"] / 1000 + rng.normal(0, 0.2, 90))
    indices = {"pdo": pd.Series(rng.normal(size=30), index=range(1980, 2010))}
    search = search_indices(broods, indices)
    effect = hatchery_effect(search.populations.assign(hatchery_share=np.linspace(0, 1, 6), basin="x"), cluster="basin")
    assert "6 of 6 populations" in str(search) and "could not be clustered" in effect._repr_html_()
    for figure in (search.plot(), effect.plot(), effect.plot("slopes")):
        assert [text.get_text() for text in figure.texts] == ["SIMULATED DATA"]
    with pytest.raises(InputError, match="Did you mean 'slopes'"):
        effect.plot("slope")
    with pytest.raises(InputError, match="baseline is"):
        search_indices(broods, indices, baseline=(1980, 1990, 2000))
