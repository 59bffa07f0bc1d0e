"""No list, count or product of counts can ask for endless work."""

import errno
import socket

import pytest

from lifecycle import simulate_basin
from lifecycle.errors import InputError
from lifecycle.study.pipeline import build_study
from lifecycle.support import limits
from lifecycle.support.problems import validated
from lifecycle.support.settings import Settings

VALUES = [0.1 + i / 10_000 for i in range(5_000)]
PROJECTION = {
    "models": {"Delta": "a"},
    "actions": {str(i): {} for i in range(400)},
    "hypotheses": {str(i): {"kind": "hydro"} for i in range(400)},
}
PROJECTED = """version = 1
title = "Simulated"
broods = { file = "broods.csv" }
passage.A = { file = "passage.csv" }
delta.Delta = { mu_from = 1970 }
[projection]
models = { Delta = "Delta" }
ages = { 4 = 1 }
actions.now = {}
hypotheses.persistent = {}
"""


def study(**parts):
    return build_study({"title": "x", "broods": {"file": "broods.csv"}, **parts})


def test_a_list_added_later_has_a_limit_without_asking():
    class Part(Settings):
        size: int = 1

    class Later(Settings):
        numbers: tuple[float, ...] = ()
        parts: dict[str, Part] = {}
        names: dict[str, list[str]] = {}

    for key, most, make in (
        ("numbers", limits.MAX_NUMBERS, lambda n: [1.0] * n),
        ("parts", limits.MAX_TABLES, lambda n: {str(i): {} for i in range(n)}),
        ("names", limits.MAX_NAMES, lambda n: {"a": ["b"] * n}),
    ):
        assert getattr(validated(Later, {key: make(most)}), key)
        with pytest.raises(InputError, match=f"{key}: there are {most + 1:,} items, and the limit is {most:,}"):
            validated(Later, {key: make(most + 1)})


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"tests": {"robustness": {"spawner_cvs": VALUES[:1000]}}}, "spawner_cvs: there are 1,000"),
        ({"tests": {"robustness": {"d_values": VALUES * 4}}}, "d_values: there are 20,000"),
        ({"tests": {"lags": [0] * 40_000}}, "lags: there are 40,000"),
        ({"tests": {"lags": list(range(40_000))}}, "Give 20 or less"),
        ({"tests": {"windows": [[1900, 1990]] * 400}}, "windows: there are 400"),
        ({"tests": {"robustness": {"spawner_cvs": VALUES[:100], "spawner_runs": 10_000}}}, "100 spawner_cvs x 10,000"),
        ({"tests": {"windows": [[1900, 1990]] * 100, "lags": [0] * 40}}, "100 windows x 3 transforms x 40 lags"),
        ({"projection": PROJECTION}, "400 actions x 400 hypotheses is too many"),
        ({"curves": {"analysis": [{"strays": {"shares": VALUES}}]}}, "shares.*at most 1000"),
    ],
)
def test_long_lists_are_refused(parts, words):
    with pytest.raises(InputError, match=words):
        study(**parts)


def test_a_filter_may_list_many_years():
    assert (
        len(study(broods={"file": "a.csv", "filter": {"year": list(range(1600, 2000))}}).broods.filter["year"]) == 400
    )


def test_a_number_too_long_to_print_is_refused_too():
    for refuse in (lambda n: limits.check_count("n", n), lambda n: limits.check_year(n, "n")):
        with pytest.raises(InputError, match="n is a number of over 30 digits"):
            refuse(10**5000)
    with pytest.raises(InputError, match="over 80 digits"):
        study(delta={"a": {"mu_from": 10**5000}})


@pytest.fixture
def failing(cli, tmp_path, monkeypatch):
    def run(error):
        def fail(*args):
            raise error

        monkeypatch.setattr("lifecycle.study.pipeline.load_data", fail)
        (tmp_path / "study.toml").write_text('version = 1\ntitle = "x"\n[broods]\nfile = "broods.csv"')
        return cli("run", tmp_path / "study.toml", "--out", tmp_path / "out")

    return run


@pytest.mark.parametrize(
    "error", [MemoryError(), OSError(errno.ENOMEM, "Cannot allocate memory"), RuntimeError("RESOURCE_EXHAUSTED: ...")]
)
def test_a_lack_of_memory_exits_with_2_and_a_remedy(failing, error):
    result = failing(error)
    assert result.exit_code == 2
    assert "not enough memory for this run. Ask for fewer replicates" in result.stderr


def test_another_fault_is_not_taken_for_a_lack_of_memory(failing):
    with pytest.raises(RuntimeError, match="a fault"):
        failing(RuntimeError("a fault"))


def test_a_scheduler_is_tried_before_the_analyses(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("lifecycle.projection.running.cluster.CONNECT_SECONDS", 0.5)
    basin = simulate_basin(seed=1)
    basin.broods.to_csv(tmp_path / "broods.csv", index=False)
    basin.passage.to_csv(tmp_path / "passage.csv", index=False)
    (tmp_path / "study.toml").write_text(PROJECTED)
    with socket.socket() as reserved:  # bound, so nothing else can answer, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = cli("run", tmp_path / "study.toml", "--out", tmp_path / "out", "--scheduler", address)
    assert result.exit_code == 2
    assert f"No Dask scheduler answers at {address}" in result.stderr
    assert "Running" not in result.stderr
