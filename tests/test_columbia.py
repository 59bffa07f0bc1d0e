"""The real Columbia data, against tables computed from them independently."""

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

FITS = {
    "baseline": ("delta_baseline_1970_74.csv", {"mu_from": 1975, "years": (1970, 2002)}),
    "shared_a": ("delta_shared_a.csv", {"mu_from": 1970, "shared_a": True, "years": (1970, 2002)}),
    "Alpha": ("alpha_estimates.csv", {"years": (1996, 2008)}),
}


def assert_matches(ours, reference, keys, **tolerance):
    reference = pd.read_csv(reference)
    ours, reference = (t.astype(dict.fromkeys(set(keys) & {"brood_year"}, float)) for t in (ours, reference))
    both = reference.merge(ours[list(reference)], on=keys, how="outer", validate="1:1", suffixes=("", "_ours"))
    assert len(both) == len(reference) == len(ours)
    for column in reference.select_dtypes("number").columns.difference(keys):
        np.testing.assert_allclose(both[f"{column}_ours"], both[column], **tolerance, err_msg=column)


@pytest.mark.parametrize("name", FITS)
def test_fits_match_from_the_reference_tables(shared, name):
    folder, (file, options) = shared / "reference", FITS[name]
    broods = lc.read_broods(folder / "columbia_broods.csv")
    if name == "Alpha":
        fit = lc.fit_alpha(broods, lc.read_passage(folder / "compass_passage.csv"), drop_zeros=True, **options)
        assert_matches(fit.by_year(), folder / "alpha_by_year.csv", ["brood_year"], rtol=1e-6)
    else:
        fit = lc.fit_delta(broods, drop_zeros=True, **options)
    assert_matches(fit.tidy(), folder / file, ["term", "stock", "brood_year"], rtol=1e-6)


def test_the_study_goes_from_the_raw_files_to_the_report(root, shared, tmp_path, well_laid_out):
    tables = lc.run_study(root / "analyses/columbia_chinook/study.toml", tmp_path, data=shared / "data", workers=1)
    folder = shared / "reference"
    # The reference rounds broods to 4 decimals and passage to 6, and its fits start from those.
    complete = tables["broods"].dropna(subset=["spawners", "recruits"])
    assert_matches(complete, folder / "columbia_broods.csv", ["stock", "region", "brood_year"], atol=5.1e-5, rtol=0)
    assert_matches(tables["passage"], folder / "compass_passage.csv", ["migration_year"], atol=5.1e-7, rtol=0)
    for name, (file, _) in FITS.items():
        estimates = tables["estimates"][tables["estimates"]["model"] == name]
        assert_matches(estimates, folder / file, ["term", "stock", "brood_year"], rtol=1e-3)

    opening = well_laid_out(tmp_path)
    assert "These data cannot say, because fewer than 10 years" in opening
    assert "There is no evidence either way" in opening
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    caveats = (
        "control stocks",
        "part of mu",
        "not a level",
        "D is assumed",
        "Astoria",
        "different model runs",
    )
    sections = ("Every specification", "Sensitivity to D", "Power", "Full uncertainty", "Projections")
    assert [words for words in (*caveats, *sections) if words not in page] == []
    assert tables["projection_summary"]["stock"].str.contains("Marsh Creek").any()

    terms = tables["alpha_releases"].set_index("test")["p"]
    assert terms["plain least squares"] < 0.001
    assert terms["shared years and a trend"] > 0.05

    # Against an audit of these projections with an independent engine.
    stress = tables["projection_stress"]
    risk = stress.query("action == 'Current operations'").set_index("check")["estimate"]
    best = stress.drop_duplicates("check").set_index("check")["action"]
    flat, longer = "recruits held flat beyond the Ricker peak", "reference broods 1990-2008 (mean passage in 1990-1995)"
    assert risk[["as projected", flat, longer]].tolist() == pytest.approx([0.31, 0.23, 0.60], abs=0.02)
    assert best[flat] == "Halved releases"
    assert (best[stress["check"][stress["kind"] == "metric"].unique()] == "Halved releases").sum() == 4
    brood = tables["projection_stress_broods"].squeeze().tolist()
    assert brood == ["Yankee Fork", 2008, pytest.approx(0.02, abs=0.02), pytest.approx(1.0, abs=0.02)]
    said = ("No action is a safe winner", "Risk rises with survival", "beyond anything observed", "median 0.41 of")
    assert [words for words in said if words not in page] == []
