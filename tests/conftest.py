import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

ROOT = Path(__file__).resolve().parent.parent

# The tests already run on every core, so a run starts no workers unless it is told to.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"):
    os.environ.setdefault(name, "1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LIFECYCLE_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/."""
    folder = Path(os.environ.get("LIFECYCLE_DATA", ROOT.parent / "shared"))
    if not ((folder / "data").is_dir() and (folder / "reference").is_dir()):
        pytest.skip("the public data files are not here; set LIFECYCLE_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def run_r():
    """Run R code in a folder, and give what it prints."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed; on Debian, install r-base-core")

    def run(code, folder):
        (folder / "script.R").write_text(code, encoding="utf-8")
        done = subprocess.run(["Rscript", "--vanilla", "script.R"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def cases():
    """Made-up inputs that were once misread."""
    return ROOT / "tests" / "cases"


@pytest.fixture(scope="session")
def cli():
    """Run the command line in this process; a traceback fails the test."""
    from lifecycle.cli import main

    return lambda *args: CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)


@pytest.fixture
def squared_curve():
    """The class of a curve from outside the package, R = alpha S / (1 + beta S)^2. A test registers it."""
    import numpy as np

    from lifecycle.models.curves import Curve
    from lifecycle.models.curves.forms import BUILT_IN, CURVES
    from lifecycle.support import workers

    class Squared(Curve):
        name = "squared"
        label = "Squared"
        formula = "{alpha} S / (1 + {beta} S)^2"
        capacity = "s_max"
        peak = 1 / 4

        def recruits(self, alpha, beta, spawners):
            return alpha * spawners / (1 + beta * spawners) ** 2

        def crowding(self, pressure, xp):
            return 2 * xp.log(1 + pressure)

        def loss(self, p, qs):
            return 2 * np.log(1 + qs), 0.0, 2 / (1 + qs)

        def points(self, alpha, viable, beta):
            # At S_MSY the slope is 1, so y = 1 + beta S solves y^3 + alpha y = 2 alpha.
            root = np.sqrt(viable**2 + viable**3 / 27)
            y = np.cbrt(viable + root) + np.cbrt(viable - root)
            half = viable / (y - 1) / 2 - 1
            return {
                "s_msy": (y - 1) / beta,
                "u_msy": 1 - y**2 / viable,
                "msy": (viable / y**2 - 1) * (y - 1) / beta,
                "s_gen": 1 / (half + np.sqrt(half**2 - 1)) / beta,
                "s_max": 1 / beta,
                "replacement": (np.sqrt(viable) - 1) / beta,
                "max_recruits": alpha / (4 * beta),
            }

    yield Squared
    for name in set(CURVES) - set(BUILT_IN):
        del CURVES[name]
    workers.BEFORE_EACH_JOB.clear()


@pytest.fixture(scope="session")
def made_up_basin():
    """A simulated basin and a converged `BasinFit` of it, made without sampling.

    Each draw is the truth, with independent noise of SD `spread` in alpha, capacity, the effects and the level of mu.
    """
    import numpy as np

    from lifecycle.models.basin import BasinFit, simulate_returns
    from lifecycle.models.basin.data import prepare
    from lifecycle.models.basin.paths import BasinDraws
    from lifecycle.models.basin.posterior import find_problems, states, terms
    from lifecycle.models.basin.rough import scaled
    from lifecycle.models.basin.settings import BasinModel, BasinSampler
    from lifecycle.models.bayes.diagnostics import summarise

    def make(design=None, *, seed=1, spread=0.05, covariates=True):
        basin, shape, rng = simulate_returns(design, seed=seed), (2, 500), np.random.default_rng(seed)
        errors = "pooled" if basin.paths.rho_process is None else "by-stock"
        curve = (design or {}).get("curve", "beverton-holt")
        asked = BasinModel(curve=curve, success=basin.truth["success"], errors=errors)
        data = prepare(basin.returns, basin.covariates if covariates else None, None, asked, basin.juveniles)
        model = asked.model_copy(update={"priors": scaled(asked.priors, data)})
        truth = {name: value[0] for name, value in basin.paths.arrays().items()}
        if errors == "by-stock":
            truth["sd_ln_sigma"] = basin.truth["sd_ln_sigma"]
        if basin.juveniles is not None:
            truth["sigma_juvenile"] = basin.truth["sigma_juvenile"]
        truth |= basin.truth[["mean_ln_alpha", "sd_ln_alpha", "mean_ln_capacity", "sd_ln_capacity"]].to_dict()
        truth |= {"correlation": 0.1, "sd_age": 0.3, "sigma_age": np.full(len(data.ages) - 1, 0.55)}
        truth["effects"] = truth["effects"][: len(data.covariates.terms)]
        draws = {name: np.multiply.outer(np.ones(shape), value) for name, value in truth.items()}

        def noise(*cells):
            return rng.normal(0, spread, (*shape, *cells))

        for name in ("ln_alpha", "ln_capacity", "effects"):
            draws[name] += noise(len(truth[name]))
        level = noise(len(data.shared))
        draws["mu"] += level[..., None]
        draws["centre"][..., 1:] += level
        draws["mu_level"] = draws["mu"].mean(axis=-1)
        estimates = summarise(terms(draws, model, data), states(draws, data), np.zeros(shape, bool))
        passed = estimates._replace(diagnostics=replace(estimates.diagnostics, rhat=1.0, ess=1000.0))
        problems, paths = find_problems(draws, model, data), BasinDraws.of_chains(draws, 1)
        return basin, BasinFit("made up", passed, problems, data, model, paths, asked, BasinSampler())

    return make


@pytest.fixture(scope="session")
def made_up_ipm():
    """A converged `IpmFit` of a simulated stock without covariates, around made-up draws."""
    import numpy as np

    from lifecycle.models.bayes.diagnostics import Diagnostics, summarise
    from lifecycle.models.ipm import IpmFit, simulate_stock
    from lifecycle.models.ipm.data import prepare
    from lifecycle.models.ipm.posterior import Posterior, terms
    from lifecycle.models.ipm.settings import IpmModel

    def make(errors="ar1"):
        stock, model = simulate_stock({"missing": 0, "errors": errors}), IpmModel(curve="ricker", errors=errors)
        data = prepare(stock.escapement, stock.catch, stock.ages, None, None, model)
        spawners, ages = stock.spawners.to_numpy(), np.array([0.2, 0.5, 0.3])
        run = np.append(spawners + data.catch, [500, 900])
        values = {"alpha": 3.0, "beta": 0.0025, "phi": 0.6, "effects": np.zeros(0), "age_precision": 10.0}
        values |= {"sigma_process": 0.3, "sigma_observation": 0.1, "mean_age": ages, "diverging": False}
        values |= {"spawners": spawners, "catch": data.catch, "age_shares": np.tile(ages, (40, 1))}
        values["recruits"] = sum(share * run[3 + k : 40 + k] for k, share in enumerate(ages))
        values["process_error"] = np.linspace(-0.6, 0.6, 37)
        arrays = {name: np.broadcast_to(value, (2, 2000, *np.shape(value))) for name, value in values.items()}
        arrays["alpha"] = np.random.default_rng(1).lognormal(np.log(3), 0.1, (2, 2000))
        estimates = summarise(terms(arrays, model, data), {}, arrays["diverging"])
        passed = estimates._replace(diagnostics=Diagnostics(1, "", 999, "", 0, 999, 0))
        return IpmFit("made up", passed, {}, Posterior(data, model, arrays, simulated=True))

    return make


@pytest.fixture(scope="session")
def well_laid_out():
    """Hold a written report to the rules of its layout, and give the text of its opening page."""
    import re

    import lxml.html

    def check(folder):
        page = lxml.html.fromstring((folder / "report.html").read_text(encoding="utf-8"))
        for heading in page.xpath("//h2 | //h3[not(parent::summary)]"):
            after = heading.getnext()
            assert after is not None and after.tag not in ("h2", heading.tag), heading.text
        assert all(len(fold) for fold in page.xpath("//details/div"))
        assert all(caption.getnext().xpath(".//td") for caption in page.xpath("//div[@id]/p[@class='caption']"))
        assert {link[1:] for link in page.xpath("//a/@href")} <= set(page.xpath("//@id"))
        for table in page.xpath("//table[.//th[. = 'p' or . = 'p adjusted']]"):
            years = [k for k, name in enumerate(table.xpath(".//th/text()"), 1) if name in ("n", "Years")]
            assert all(int(n.replace(",", "")) >= 10 for k in years for n in table.xpath(f".//td[{k}]/text()"))
        opening = " ".join(page.xpath("//header/*[not(self::h1 or @class = 'description')]//text()"))
        assert not re.findall(r"\b(mu|R-hat|CRPS|AR\(1\)|nan|\w+_\w+)\b|\bp [=<]", opening)
        return opening

    return check


@pytest.fixture
def refit_to_truth(monkeypatch):
    """Makes each refit of a made-up basin without covariates its own draws, cut short."""
    import numpy as np

    from lifecycle.projection.hindcasts import basin

    pytest.importorskip("numpyro")

    def patch(fit):
        def refit(data, *_):
            paths, years, broods = fit.paths, len(data.years), len(data.brood_years)
            seen = np.arange(years + len(data.ages) - 1)[:, None] - data.ages < broods
            early = {name: getattr(paths, name)[..., :broods] for name in ("delta", "mu")}
            early |= {name: getattr(paths, name)[..., :years] for name in ("natural", "hatchery")}
            early["returns"] = np.where(seen, paths.returns[:, :, : len(seen)], np.nan)
            return replace(fit, data=data, paths=replace(paths, **early))

        monkeypatch.setattr(basin, "fit_prepared", refit)

    return patch
