"""Older studies keep their draws, and a new one's do not depend on choices that a processor is free to make."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.study.pipeline import build_study
from lifecycle.study.settings.versions import up_to_date

BASIN = lc.simulate_basin(seed=1)
FITS = {
    "delta": lambda **options: lc.fit_delta(BASIN.broods, mu_from=1970, **options),
    "alpha": lambda **options: lc.fit_alpha(BASIN.broods, BASIN.passage, releases=True, **options),
}


def another_processor(monkeypatch):
    """Every other eigenvector, and column of Q, changes its sign."""
    eigh, qr = np.linalg.eigh, np.linalg.qr

    def other_eigh(matrix):
        values, vectors = eigh(matrix)
        return values, vectors * (-1) ** np.arange(len(values))

    def other_qr(matrix):
        q, r = qr(matrix)
        signs = (-1) ** np.arange(q.shape[-1])
        return q * signs, r * signs[:, None]

    monkeypatch.setattr(np.linalg, "eigh", other_eigh)
    monkeypatch.setattr(np.linalg, "qr", other_qr)


@pytest.mark.parametrize("positive_b", [False, True])
@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize("model", FITS)
def test_only_portable_draws_are_the_same_on_another_processor(model, portable, positive_b, monkeypatch, tmp_path):
    fit = FITS[model](portable_draws=portable)
    here = fit.draws(20, positive_b=positive_b).to_frame()
    lc.save_fit(fit, tmp_path / "fit.json")
    another_processor(monkeypatch)
    there = lc.load_fit(tmp_path / "fit.json").refit().draws(20, positive_b=positive_b).to_frame()
    assert np.allclose(here, there, rtol=1e-9, atol=1e-12) == portable


def test_portable_draws_have_the_least_squares_covariance():
    fit = FITS["delta"](portable_draws=True)
    covariance = fit.vcov(plain=True)
    drawn = fit.draws(20_000).to_frame()[covariance.columns].cov()
    se = np.sqrt(np.diag(covariance))
    assert (abs(drawn - covariance) / np.outer(se, se)).max(axis=None) < 0.05  # five Monte Carlo errors


@pytest.mark.parametrize(("version", "portable"), [(1, False), (2, False), (3, True)])
def test_a_study_draws_as_its_version_did(version, portable, tmp_path):
    BASIN.broods.to_csv(tmp_path / "broods.csv", index=False)
    BASIN.passage.to_csv(tmp_path / "passage.csv", index=False)
    (tmp_path / "study.toml").write_text(
        f'version = {version}\ntitle = "Simulated"\nbroods.file = "broods.csv"\npassage.A.file = "passage.csv"\n'
        "delta.main = {mu_from = 1970, coverage_runs = 0}\n"
        '[projection]\nmodels.Delta = "main"\nreplicates = 20\nages = {4 = 1}\nstress.run = false\nactions.Now = {}'
    )
    lc.run_study(tmp_path / "study.toml", tmp_path / "out", workers=1)
    saved = lc.load_fit(next((tmp_path / "out/saved").glob("*.json")))
    expected = FITS["delta"](portable_draws=True) if portable else FITS["delta"]()
    pd.testing.assert_frame_equal(saved.draws(5).to_frame(), expected.draws(5).to_frame(), check_like=True)


def test_migration_keeps_what_a_study_states_and_adds_no_table():
    assert up_to_date({"version": 1, "portable_draws": True}, "") == {"version": 3, "portable_draws": True}
    assert build_study({"title": "Made by a command"}).portable_draws


def test_a_manifest_asks_for_the_same_hindcast_chains_as_its_study():
    study = build_study({"title": "Simulated", "rolling_hindcasts": {"basin": {"sampler": {"draws": 50}}}})
    again = build_study(study.model_dump(mode="json", by_alias=True))
    assert again.rolling_hindcasts["basin"].sampler.model_dump(exclude_unset=True) == {"draws": 50}
