"""One short sampled fit, made by the command, and everything that is said about it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text as Label

import lifecycle as lc
from lifecycle.fish.passage import passage_table
from lifecycle.models.basin import simulate_returns
from lifecycle.models.basin.posterior import find_problems, mu_assumption
from lifecycle.models.basin.settings import BasinModel, BasinSampler
from lifecycle.models.bayes.diagnostics import Diagnostics
from lifecycle.models.bayes.settings import Prior
from lifecycle.study.settings.schema import Study
from lifecycle.study.settings.versions import up_to_date
from lifecycle.study.stages import basin as stage

pytest.importorskip("numpyro")
pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")

MU_ASSUMPTION = mu_assumption(BasinModel())
ERRORS = {"rho_process": 0.5, "small_count": 20.0, "sd_ln_sigma": 0.3, "juvenile_stocks": 3}
BASIN = simulate_returns({"releases": 0.15, "mu_level": 1.0, "success": 0.5} | ERRORS, seed=1)
PASSAGE = pd.DataFrame({"brood_year": range(1990, 2000), "direct_survival": 0.6, "transported": 0.5, "d": 0.7})
STUDY = (
    'version = 2\ntitle = "Basin"\n[[returns]]\nfile = "returns.csv"\n[passage.tags]\nfile = "passage.csv"\n[basin]\n'
)


def converged(fit):
    return replace(fit, _estimates=fit._estimates._replace(diagnostics=Diagnostics(1.0, "a", 900, "a", 0, 200, 0)))


def write_study(folder, settings):
    BASIN.returns.to_csv(folder / "returns.csv", index=False)
    PASSAGE.to_csv(folder / "passage.csv", index=False)
    (folder / "study.toml").write_text(STUDY + settings, encoding="utf-8")
    return folder / "study.toml"


def check_the_command(result, out):
    assert result.exit_code == 0, result.output
    assert "NOT CONVERGED, so do not quote" in result.output
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "The basin model gives no finding. NOT CONVERGED" in page
    assert MU_ASSUMPTION in page
    assert "mu averages" not in page
    table = pd.read_csv(out / "tables/posterior.csv")
    assert list(table)[:6] == ["term", "median", "lower", "upper", "ess", "rhat"]
    assert not table["converged"].any()
    terms = table.drop_duplicates("term").set_index("term")
    for name, truth in BASIN.truth.items():
        estimate, lower, upper = terms.loc[name, ["median", "lower", "upper"]]
        assert abs(estimate - truth) < upper - lower, name  # about 4 posterior SDs
    assert terms.loc["releases", "lower"] > 0
    for name, truth in (("mu", BASIN.mu), ("delta", BASIN.delta)):
        assert table[table["term"] == name].set_index("brood_year")["median"].corr(truth) > 0.7
    spawners = pd.read_csv(out / "tables/basin_spawners.csv").merge(BASIN.returns).query("hatchery_sampled == 0")
    assert np.log(spawners["median"] / spawners["spawners"]).std() < BASIN.truth["sigma_observation"]


def check_the_contract(fit):
    assert fit.caveats()[0].startswith("NOT CONVERGED")
    assert fit.summary().splitlines()[1].startswith("NOT CONVERGED")
    assert fit.summary().startswith("Simulated data")
    assert all(caveat in fit.summary() for caveat in (MU_ASSUMPTION, *fit.caveats()))
    assert (fit.confint()["lower"] < fit.confint(0.5)["lower"]).all()
    assert list(fit.draws(5, seed=2)) == list(fit.coef().index) == list(fit.tidy(0.9)["term"])
    assert not fit.sanity()["ok"].iloc[0]
    assert "Basin model of 7 stocks, 1981-2010" in fit._repr_html_()
    for kind in ("years", "stocks", "juveniles", "predictive", "sensitivity"):
        assert {"SIMULATED DATA", "NOT CONVERGED"} <= {text.get_text() for text in fit.plot(kind).findobj(Label)}
    with pytest.raises(lc.InputError, match="kind of plot"):
        fit.plot("curve")


def check_extra_mortality(fit):
    mu = fit.states().query("quantity == 'mu'").set_index("year").loc[1990:1999]
    with pytest.warns(lc.LifecycleWarning, match="NOT CONVERGED"):
        extra = fit.extra_mortality(PASSAGE).summary()
    survival = np.exp(-mu["median"].to_numpy()) / 0.6
    np.testing.assert_allclose(extra["total"], 1 - survival, atol=1e-3)
    np.testing.assert_allclose(extra["inriver"], 1 - survival / 0.85, atol=1e-3)
    np.testing.assert_allclose(extra["transported"], 1 - 0.7 * survival / 0.85, atol=1e-3)
    exact, doubted = (fit.extra_mortality(passage_table(PASSAGE.assign(d_error=error))) for error in (0.0, 0.5))
    np.testing.assert_allclose(doubted.total, exact.total)
    added = np.log((1 - doubted.transported) / (1 - exact.transported))
    assert added.std() == pytest.approx(0.5 * 0.5 / 0.85, rel=0.1)  # the in-river part of system survival


def check_the_cautions(fit):
    priors, rng = fit.model.priors, np.random.default_rng(1)
    draws = {name: np.full((2, 500), prior.median or prior.mean) for name, prior in priors if name != "rho"}
    draws |= {"sigma": np.full((2, 500, 2), 0.4), "effects": np.zeros((2, 500, 2))}
    draws |= {"rho": np.zeros((2, 500, 2)), "rho_process": np.full((2, 500), 0.8)}
    firm, vague = (draws | {"success": rng.lognormal(0, sd, (2, 500))} for sd in (0.45, 0.65))
    assert not any(find_problems(firm, fit.model, fit.data).values())
    assert find_problems(vague, fit.model, fit.data)["success is identified"]
    (pressing,) = find_problems(firm | {"rho": firm["rho"] + [0.87, 0]}, fit.model, fit.data)[
        "priors agree with the data"
    ]
    assert pressing.startswith("The limit of 0.9 on autocorrelation is holding back rho_year.")
    for factor, weak in ((7.9, False), (8.1, True)):
        spread = firm | {"mean_ln_alpha": np.log([[2.0] * 500, [2 * factor] * 500])}
        assert bool(find_problems(spread, fit.model, fit.data)["productivity is identified"]) == weak
    for mean, strained in ((2.5, False), (2.7, True), (-2.7, True)):
        model = fit.model.model_copy(update={"priors": priors.model_copy(update={"mu_level": Prior(mean=mean, sd=1)})})
        assert bool(find_problems(firm, model, fit.data)["priors agree with the data"]) == strained


def test_one_sampled_fit(cli, tmp_path, monkeypatch):
    """One test, so that tests run in parallel do not each sample."""
    from lifecycle.models.bayes.hmc import _kernels

    fits, fit_prepared = [], stage.fit_prepared
    monkeypatch.setattr(stage, "fit_prepared", lambda *given: fits.append(fit_prepared(*given)) or fits[0])
    study, out = write_study(tmp_path, 'extra_mortality = "tags"\nrefit_sampler.draws = 100'), tmp_path / "out"
    BASIN.covariates.to_csv(tmp_path / "covariates.csv", index=False)
    short = ["--chains", 2, "--warmup", 150, "--draws", 100, "--extensions", 0, "--workers", 1, "--success", "estimate"]
    BASIN.juveniles.to_csv(tmp_path / "juveniles.csv", index=False)
    short += ["--juveniles", tmp_path / "juveniles.csv"]
    result = cli("basin", tmp_path / "returns.csv", "--covariates", tmp_path / "covariates.csv", "--out", out, *short)
    check_the_command(result, out)
    for check in (check_the_contract, check_extra_mortality, check_the_cautions):
        check(fits[0])
    assert lc.load_fit(out / "saved/basin-beverton-holt.npz").summary() == fits[0].summary()

    monkeypatch.setattr(stage, "fit_prepared", lambda *given: converged(fits[0]))
    compiled = _kernels.cache_info().misses
    tables = lc.run_study(study, tmp_path / "study")
    assert _kernels.cache_info().misses == compiled  # the refit without juveniles had the shape of the fit
    counted = tables["basin_sharpening"].query("has_juveniles")
    assert len(counted) == 6 and counted["narrower"].median() > 0
    assert tables["basin_extra_mortality"]["brood_year"].tolist() == list(range(1990, 2000))
    assert "mu averages" in (tmp_path / "study/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('extra_mortality = "tag"', "Did you mean 'tags'"),
        ('offset = "tags"', "offset only in the Alpha form"),
        ('extra_mortality = "tags"\nyears = [2000, 2010]', "do not overlap"),
        ("max_removal_ratio = 0.001", "broodstock is over"),
        ('also_curve = "beverton-holt"', "Name the other curve"),
        ('leave_out = "upriver 9"', "There is no stock 'upriver 9'"),
        ('leave_out = ["downriver 1", "downriver 2"]', "has one stock, downriver 3"),
        ('juvenile_totals = "upriver 1"', "no counts of juveniles"),
        ('errors = "pooled"\npriors.small_count.sd = 5', "priors.small_count does nothing"),
        ('series = "flow"', "There is no series 'flow'"),
        ('series = "x"\n[series.x]\nfile = "returns.csv"\nvalue = "spawners"\nstatistic = "mean"', "states no lag"),
        ("[delta.basin]\nmu_from = 1990", "as the basin model is"),
    ],
)
def test_a_study_is_checked_before_sampling(tmp_path, settings, words):
    assert words in " ".join(lc.check_study(write_study(tmp_path, settings)).problems)


@pytest.mark.parametrize(
    ("version", "errors", "compared"), [(1, "pooled", False), (2, "pooled", False), (3, "by-stock", True)]
)
def test_a_study_has_the_errors_of_its_version_unless_it_names_them(version, errors, compared):
    study = {"version": version, "title": "Basin", "returns": [{"file": "returns.csv"}]}
    unstated = Study.model_validate(up_to_date(study | {"basin": {}}, "")).basin
    assert (unstated.errors, unstated.compare_curves) == (errors, compared)
    assert up_to_date(study | {"basin": {"errors": "by-stock"}}, "")["basin"]["errors"] == "by-stock"


def test_the_help_gives_the_samplers_real_defaults(cli):
    said = " ".join(cli("basin", "--help").output.split())
    for name, value in BasinSampler():
        assert said.split(f"--{name.replace('_', '-')} ")[1].split("[default: ")[1].startswith(f"{value}]")
