import io
import json
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lifecycle import InputError, fit_alpha, fit_delta, simulate_basin
from lifecycle.projection import Action, Design, Model, Persistent, Projection
from lifecycle.report.saved import write_archive
from lifecycle.study.saved.fits import load_draws, load_fit, save_draws, save_fit

FROZEN = Path(__file__).parent / "saved_v1"


@pytest.fixture(scope="module", params=["delta", "alpha"])
def fit(request):
    basin = simulate_basin(seed=2, upriver=2, downriver=3)
    broods = basin.broods.replace({"stock": {"Simulated upriver 1": "=Río/$1"}, "region": {"upriver": "a/b"}})
    broods.loc[5, "recruits"] = np.nan
    if request.param == "delta":
        return fit_delta(broods, mu_from=1970, years=(1955, 1990))
    return fit_alpha(broods, basin.passage.assign(inriver_survival=np.nan), step_from=1970, releases=True)


def test_a_fit_comes_back_exactly(fit, tmp_path):
    save_fit(fit, tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.tidy(), fit.tidy(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.excluded, fit.excluded)
    assert loaded.options == fit.options


def test_draws_come_back_exactly_and_project_alike(fit, tmp_path):
    draws = fit.draws(20, seed=1, positive_b=True)
    save_draws(draws, tmp_path / "draws.npz")
    loaded = load_draws(tmp_path / "draws.npz")
    for field in fields(draws):
        np.testing.assert_equal(getattr(loaded, field.name), getattr(draws, field.name))
    with np.load(tmp_path / "draws.npz", allow_pickle=False) as plain:
        np.testing.assert_array_equal(plain["a"], draws.a)
    shared = {"ages": {4: 1}, "broods": fit.broods, "design": Design(replicates=20)}
    before, after = (
        Projection([Model(d, getattr(fit, "passage", None))], {"a": Action()}, {"p": Persistent()}, **shared).run()
        for d in (draws, loaded)
    )
    assert after.scenarios().equals(before.scenarios())


def test_version_1_files_still_load():
    fit, draws = load_fit(FROZEN / "fit.json"), load_draws(FROZEN / "draws.npz")
    assert fit.stocks == draws.stocks == ("Simulated downriver 1", "Simulated upriver 1")
    assert fit.years == tuple(draws.years) == tuple(range(1981, 1991))
    assert draws.total_mortality("Simulated upriver 1").shape == (3, 10)
    assert not draws.mu["upriver"][:, :7].any()


def edited(tmp_path, change):
    document = json.loads((FROZEN / "fit.json").read_text(encoding="utf-8"))
    change(document)
    (tmp_path / "fit.json").write_text(json.dumps(document), encoding="utf-8")
    return tmp_path / "fit.json"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=2), "format version 2.*Upgrade"),
        (lambda d: d.update(format="other"), "not written by save_fit"),
        (lambda d: d.update(model="os.system"), "damaged"),
        (lambda d: d.pop("broods"), "damaged"),
        (lambda d: d["options"].update(surprise=1), "damaged"),
        (lambda d: d["broods"]["recruits"].reverse(), "do not give its saved estimates"),
    ],
)
def test_an_altered_fit_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_fit(edited(tmp_path, change))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    ("member", "content", "message"),
    [
        ("header.json", b'{"format": "salmon-lifecycle draws", "version": 2}', "format version 2"),
        ("a.npy", npy(np.array([{"pickled": 1}])), "damaged"),
        ("a.npy", npy(np.zeros((2, 2))), "damaged"),
        ("a.npy", npy(np.zeros((3, 2)))[:-8], "damaged"),
    ],
    ids=["newer", "pickle", "shape", "short"],
)
def test_altered_draws_are_refused(tmp_path, member, content, message):
    with zipfile.ZipFile(FROZEN / "draws.npz") as good, zipfile.ZipFile(tmp_path / "bad.npz", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, content if name == member else good.read(name))
    with pytest.raises(InputError, match=message):
        load_draws(tmp_path / "bad.npz")


@pytest.mark.parametrize(("load", "name"), [(load_fit, "fit.json"), (load_draws, "draws.npz")])
def test_missing_and_truncated_files_are_refused(tmp_path, load, name):
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path / name)
    content = (FROZEN / name).read_bytes()
    for size in range(0, len(content) - 2, 97):
        (tmp_path / name).write_bytes(content[:size])
        with pytest.raises(InputError, match="damaged"):
            load(tmp_path / name)


def test_a_file_is_overwritten_only_on_request(tmp_path):
    fit, path = load_fit(FROZEN / "fit.json"), tmp_path / "mine.json"
    path.write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match="already exists"):
        save_fit(fit, path)
    assert path.read_text(encoding="utf-8") == "mine"
    save_fit(fit, path, overwrite=True)
    assert load_fit(path).n == 20
    assert list(tmp_path.iterdir()) == [path]


def repacked(path, header=None, compression=zipfile.ZIP_STORED, **members):
    with zipfile.ZipFile(FROZEN / "draws.npz") as old, zipfile.ZipFile(path, "w", compression) as new:
        parts = {name: old.read(name) for name in old.namelist()} | {f"{k}.npy": v for k, v in members.items()}
        parts["header.json"] = json.dumps(json.loads(parts["header.json"]) | (header or {}))
        for name, content in parts.items():
            new.writestr(name, content)
    return path


@pytest.mark.parametrize("header", [{"regions": ["upriver"]}, {"mu": ["elsewhere"]}, {"stocks": "abcde"}])
def test_draws_whose_labels_do_not_fit_are_refused(header, tmp_path):
    with pytest.raises(InputError, match="is damaged"):
        load_draws(repacked(tmp_path / "d.npz", header))


def test_a_packed_file_is_measured_before_it_is_expanded(tmp_path, monkeypatch):
    monkeypatch.setattr("lifecycle.support.limits.MAX_FILE_BYTES", 100_000)
    assert len(load_draws(repacked(tmp_path / "d.npz", compression=zipfile.ZIP_DEFLATED)).sigma)
    with pytest.raises(InputError, match="the limit is 100,000"):
        load_draws(repacked(tmp_path / "d.npz", compression=zipfile.ZIP_DEFLATED, sigma=bytes(10**6)))


@pytest.mark.parametrize(("file", "load"), [("basin.npz", load_fit), ("draws.npz", load_draws)])
def test_any_array_of_a_wrong_shape_is_refused(file, load, tmp_path):
    with np.load(FROZEN / file) as saved:
        header = saved["header.json"]
        arrays = {name: saved[name] for name in saved if name != "header.json"}
    for name, array in arrays.items():
        for wrong in (array[1:], array[..., :0], array[..., None]):
            write_archive(tmp_path / file, json.loads(header), arrays | {name: wrong}, overwrite=True)
            with pytest.raises(InputError, match="is damaged"):
                load(tmp_path / file)


def test_a_least_squares_fit_of_a_wrong_shape_is_refused(tmp_path):
    saved = json.loads((FROZEN / "fit.json").read_text(encoding="utf-8"))
    for name in ("broods", "estimates", "options"):
        for wrong in (5, [], {"stock": [[1]]}, {key: [value] for key, value in saved[name].items()}):
            (tmp_path / "fit.json").write_text(json.dumps(saved | {name: wrong}))
            with pytest.raises(InputError):
                load_fit(tmp_path / "fit.json")
