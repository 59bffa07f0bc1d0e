"""A finished fit outlives its run, and is reused only if all that made it is unchanged."""

import shutil
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from lifecycle.models.bayes import kept
from lifecycle.models.bayes.settings import Sampler
from lifecycle.models.fingerprint import fingerprint
from lifecycle.models.ipm import simulate_stock
from lifecycle.models.ipm.data import prepare
from lifecycle.models.ipm.settings import IpmModel
from lifecycle.report.folder import WORK, output_folder
from lifecycle.study.saved.kept import kept_fits
from lifecycle.study.stages import basin as basin_stage

pytest.importorskip("numpyro")
STARTED = []


class Normal(NamedTuple):
    """A density whose chains are independent draws, so that nothing is compiled."""

    constants: dict

    def chains(self, sampler, rng):
        STARTED.append(self)
        return [NormalChain(self.constants["mean"], own) for own in rng.spawn(sampler.chains)]


class NormalChain(NamedTuple):
    mean: np.ndarray
    rng: np.random.Generator

    def advance(self, wanted):
        return {"x": self.rng.normal(self.mean, 1, wanted.sum()), "diverging": np.zeros(wanted.sum(), bool)}


def sample(mean=0.0, seed=1, workers=1, term=lambda x: x, **sampler):
    """The draws and their estimates, and whether chains were run for them."""
    from lifecycle.models.bayes.sampler import Chains

    STARTED.clear()
    chains = Chains(Normal({"mean": np.array(mean)}), Sampler(**{"draws": 300} | sampler), seed, workers)
    arrays, estimates = chains.sample(lambda draws: ({"x": term(draws["x"])}, {}), None)
    return arrays, estimates, bool(STARTED)


def in_a_run(out, **changes):
    with output_folder(out) as results, kept_fits(results.fits):
        return sample(**changes)


def test_a_fit_is_reused_after_an_interruption_with_any_number_of_workers(tmp_path, capsys):
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path) as results, kept_fits(results.fits):
        first, estimates, _ = sample()
        raise KeyboardInterrupt
    assert "Kept 1 sampled fit, which the next run" in capsys.readouterr().err
    for workers in (1, 2):
        again, its_estimates, sampled = in_a_run(tmp_path, workers=workers)
        assert not sampled and fingerprint(again) == fingerprint(first)
        pd.testing.assert_frame_equal(its_estimates.parameters, estimates.parameters, check_exact=True)
    assert sample()[2]  # outside a run


@pytest.mark.parametrize("change", [{"mean": 1e-9}, {"seed": 2}, {"warmup": 501}, {"term": np.square}])
def test_any_change_is_sampled_afresh_and_replaces_the_old_fit(tmp_path, change):
    in_a_run(tmp_path)
    assert in_a_run(tmp_path, **change)[2]
    assert len(list((tmp_path / WORK / "fits").iterdir())) == 1


def test_so_is_a_fit_of_other_code(tmp_path, monkeypatch):
    in_a_run(tmp_path / "out")
    package = tmp_path / "lifecycle"
    for folder in ("models", "stats"):
        shutil.copytree(kept.Path(kept.__file__).parents[2] / folder, package / folder)
    monkeypatch.setattr(kept, "__file__", str(package / "models/bayes/kept.py"))
    monkeypatch.setattr(kept, "_software", kept._software.__wrapped__)
    assert not in_a_run(tmp_path / "out")[2]
    with (package / "models/basin/density.py").open("a") as file:
        file.write("# edited")
    assert in_a_run(tmp_path / "out")[2]


def test_a_damaged_file_is_sampled_again_and_a_run_without_fits_leaves_nothing(tmp_path):
    in_a_run(tmp_path)
    [file] = (tmp_path / WORK / "fits").iterdir()
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert in_a_run(tmp_path)[2]
    with output_folder(tmp_path) as results, kept_fits(results.fits):
        pass
    assert not (tmp_path / WORK).exists()


def test_the_integrated_model_is_known_by_its_data_and_settings():
    from lifecycle.models.ipm.density import density
    from lifecycle.models.ipm.priors import scaled

    def key(stock, **settings):
        model = IpmModel(**settings)
        data = prepare(stock.escapement, stock.catch, stock.ages, None, None, model)
        return fingerprint(density(data, model.model_copy(update={"priors": scaled(model.priors, data)})))

    stock = simulate_stock()
    changes = [{"curve": "ricker"}, {"errors": "ma1"}, {"catch_sd": 0.1}, {"priors": {"alpha": {"sd": 2}}}]
    assert key(stock) == key(simulate_stock())
    assert len({key(stock), key(simulate_stock(seed=2)), *(key(stock, **change) for change in changes)}) == 6


@pytest.fixture
def late_error(cases, tmp_path):
    """That case, with short chains."""
    study = shutil.copytree(cases / "actions", tmp_path / "study") / "late_error.toml"
    study.write_text(study.read_text().replace("draws = 2500", "warmup = 50, draws = 50, extensions = 0"))
    return study


def test_a_late_error_loses_no_fit(late_error, cli, tmp_path, monkeypatch):
    from lifecycle.models.bayes.hmc import Target

    fits = []
    fit_prepared = basin_stage.fit_prepared

    def watched(*args, **options):
        fits.append(fit_prepared(*args, **options))
        return fits[-1]

    monkeypatch.setattr(basin_stage, "fit_prepared", watched)
    failed = cli("run", late_error, "--out", tmp_path / "out")
    assert failed.exit_code == 2 and "grow beyond any number" in failed.output and "Kept 1 sampled fit" in failed.output

    late_error.write_text(late_error.read_text().replace("4000000", "4"))
    monkeypatch.delattr(Target, "chains")
    mended = cli("run", late_error, "--out", tmp_path / "out")
    assert mended.exit_code == 0 and "Reused 1 sampled fit" in mended.output
    sampled, reused = fits
    assert fingerprint(sampled.paths) == fingerprint(reused.paths)
    pd.testing.assert_frame_equal(sampled._estimates.parameters, reused._estimates.parameters, check_exact=True)


INTERRUPTED_WHILE_COMPILING = """
import os, signal, threading
from jax._src import compiler
from lifecycle.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)
usual = compiler.compile_or_get_cached

def interrupted(backend, module, *args, **options):
    if "jit_move" in str(module.operation.attributes["sym_name"]):
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    return usual(backend, module, *args, **options)

compiler.compile_or_get_cached = interrupted
main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C there")
def test_ctrl_c_while_a_model_compiles_ends_with_130(late_error, tmp_path):
    command = [sys.executable, "-c", INTERRUPTED_WHILE_COMPILING, "run", late_error, "--out", tmp_path / "out"]
    done = subprocess.run([*command, "--workers", "2"], capture_output=True, text=True)
    # On a busy machine, the workers' resource tracker may add a line of its own after the program has ended.
    assert done.returncode == 130 and "Interrupted.\n" in done.stderr and "Traceback" not in done.stderr, done.stderr
