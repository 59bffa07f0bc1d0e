"""The same numbers wherever, and in however many sittings, the scenarios are run."""

import multiprocessing
import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from lifecycle import InputError, LifecycleWarning, MissingExtraError
from lifecycle.projection import Action, Adults, Hydro, Model, Passage, Standards, decide
from lifecycle.projection.running import cluster
from lifecycle.study.saved.fits import Checkpoints


def assert_identical(found, expected):
    for table in ("scenarios", "summary", "spawners", "floored"):
        assert getattr(found, table)().equals(getattr(expected, table)())
    assert decide(found).actions().equals(decide(expected).actions())


class Watched(Checkpoints):
    """Counts the scenarios that are run, and calls `then` when `after` of them are saved."""

    def __init__(self, folder, after=None, then=None):
        super().__init__(folder)
        self.saved, self.after, self.then = 0, after, then

    def put(self, key, arrays):
        super().put(key, arrays)
        self.saved += 1
        if self.saved == self.after:
            self.then()


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def grid(project, hypotheses):
    """30 scenarios, 6 of them under a function that cannot be pickled."""
    return project(
        hypotheses={
            **hypotheses,
            "warming": lambda c: 0.004 * (c.brood_year - 1990) + 0.1 * c.extra_mortality,
        }
    )


@pytest.fixture(scope="module")
def expected(grid):
    return grid.run(workers=1)


def test_two_workers(grid, expected):
    assert_identical(grid.run(workers=2), expected)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupted_run_resumes(grid, expected, tmp_path, workers):
    with pytest.raises(KeyboardInterrupt):
        grid.run(workers=workers, checkpoints=Watched(tmp_path, 7, interrupt))
    store = Watched(tmp_path)
    assert_identical(grid.run(workers=1, checkpoints=store), expected)
    assert store.saved == 30 - 7


def test_a_damaged_checkpoint_is_run_again(grid, expected, tmp_path):
    grid.run(checkpoints=Checkpoints(tmp_path))
    cut, flipped, swapped, source = sorted(tmp_path.iterdir())[:4]
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 0xFF
    flipped.write_bytes(content)
    swapped.write_bytes(source.read_bytes())
    store = Watched(tmp_path)
    assert_identical(grid.run(checkpoints=store), expected)
    assert store.saved == 3


def test_changed_inputs_are_never_resumed_from(basin, delta, project, tmp_path):
    state = {"rate": 0.1}
    usual = {
        "models": [delta],
        "actions": {"it": Action(passage=Passage(inriver_survival=0.5))},
        "hypotheses": {"it": Hydro()},
    }
    own = {"hypotheses": {"it": lambda c: state["rate"]}}

    def scenarios_run(changes):
        store = Watched(tmp_path)
        project(**usual | changes).run(checkpoints=store)
        return store.saved

    nudged = basin.broods.assign(spawners=basin.broods["spawners"] + (basin.broods["brood_year"] == 1990))
    for changes in [
        {},
        own,
        {"seed": 2},
        {"replicates": 81},
        {"years": 51},
        {"block_years": 2},
        {"reference_years": (1975, 1990)},
        {"ages": {4: 0.5, 5: 0.5}},
        {"broods": nudged},
        {"models": [delta.refitted(broods=nudged)]},
        {"models": [Model(delta.fit, basin.passage.assign(d=0.5))]},
        {"standards": Standards(survival=401, recovery=700, kth_best=2)},
        {"adults": Adults(mainstem_harvest=[(0, 0.1), (900, 0.2)])},
        {"adults": Adults(mainstem_harvest=[(0, 0.1), (901, 0.2)])},
        {"depensation": {"below": 20}},
        {"hypotheses": {"it": Hydro(floor=0.3)}},
        {"actions": {"it": Action(passage=Passage(inriver_survival=0.51))}},
    ]:
        assert (scenarios_run(changes), scenarios_run(changes)) == (1, 0), changes
    state["rate"] = 0.2  # the same function, reading another value
    assert scenarios_run(own) == 1


SCRIPT = """
import multiprocessing, sys
import lifecycle
from lifecycle.projection import *
print('started', flush=True)
basin = lifecycle.simulate_basin(seed=1)
model = Model(lifecycle.fit_delta(basin.broods, mu_from=1970))
def worse(conditions): return 0.1
class Warming:
    def __call__(self, conditions): return 0.01 * (conditions.brood_year - 1990)
class Renamed(Persistent): pass
hypotheses = {'function': worse, 'class': Warming(), 'subclass': Renamed(), 'built in': Persistent()}
grid = Projection([model], {'a': Action()}, hypotheses, ages={4: 1}, design=Design(replicates=10))
"""


@pytest.mark.parametrize("has_file", [True, False], ids=["script", "as in a notebook"])
def test_code_without_a_main_guard_can_use_workers(tmp_path, has_file):
    code = SCRIPT + "print(grid.run(workers=2, progress=True).scenarios().equals(grid.run(workers=1).scenarios()))"
    (tmp_path / "script.py").write_text(code, encoding="utf-8")
    arguments = [tmp_path / "script.py"] if has_file else ["-c", code]
    done = subprocess.run([sys.executable, *arguments], capture_output=True, encoding="utf-8", errors="replace")
    assert done.stdout.split() == ["started", "True"], done.stderr
    assert "scenario" in done.stderr
    assert "Warning" not in done.stderr


def test_workers_end_when_their_parent_is_killed():
    code = SCRIPT + (
        "class Stalled:\n"
        "    def get(self, key): return None\n"
        "    def put(self, key, arrays):\n"
        "        print(*(child.pid for child in multiprocessing.active_children()), flush=True)\n"
        "        sys.stdin.read()\n"
        "grid.run(workers=3, checkpoints=Stalled())\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as parent:
        parent.stdout.readline()
        workers = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]
        parent.kill()
        try:
            parent.communicate(timeout=120)  # returns once no worker holds the pipe
        except subprocess.TimeoutExpired:
            for worker in workers:
                worker.kill()
            raise
    assert len(workers) == 2


def test_a_lost_worker_is_explained_and_finished_scenarios_are_kept(grid, expected, tmp_path):
    others = set(multiprocessing.active_children())
    store = Watched(tmp_path, 3, lambda: (set(multiprocessing.active_children()) - others).pop().terminate())
    with pytest.raises(InputError, match="A worker process stopped"):
        grid.run(workers=2, checkpoints=store)
    again = Watched(tmp_path)
    assert_identical(grid.run(workers=1, checkpoints=again), expected)
    assert again.saved == 30 - store.saved


@pytest.fixture
def scheduler():
    """A scheduler on loopback, as yet without workers."""
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet) as dask:
        yield dask


@pytest.fixture
def two_workers(scheduler, tmp_path):
    options = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"
    command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address, *options.split()]
    workers = [subprocess.Popen([*command, "--local-directory", tmp_path / f"worker{k}"]) for k in range(2)]
    try:
        scheduler.wait_for_workers(2, timeout=180)
        yield workers
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def test_a_dask_cluster_even_if_a_worker_is_killed(grid, expected, scheduler, two_workers, tmp_path):
    address = scheduler.scheduler_address
    assert_identical(grid.run(scheduler=address), expected)
    store = Watched(tmp_path / "saved", 3, two_workers[0].kill)
    assert_identical(grid.run(scheduler=address, checkpoints=store), expected)
    assert store.saved == 30
    assert two_workers[0].wait() != 0


def test_a_scheduler_without_workers(grid, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.1)
    with pytest.raises(InputError, match=r"no workers.*`dask worker tcp://127\.0\.0\.1"):
        grid.run(scheduler=scheduler.scheduler_address)


def test_a_scheduler_that_stops_during_the_run(grid, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    submit = cluster._Cluster.submit

    def submit_and_stop(self, scenario):
        future = submit(self, scenario)
        scheduler.close()
        return future

    monkeypatch.setattr(cluster._Cluster, "submit", submit_and_stop)
    with pytest.raises(InputError, match="could not finish the run"):
        grid.run(scheduler=scheduler.scheduler_address)


def test_an_unreachable_scheduler(grid, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:  # bound, so nothing else can answer, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            grid.run(scheduler=address)


def test_the_missing_extra_is_named(grid, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MissingExtraError, match=r"\[cluster\]"):
        grid.run(scheduler="unused")


def test_workers_beside_a_scheduler_are_not_ignored_in_silence(grid, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.warns(LifecycleWarning, match="`workers` is not used"), pytest.raises(MissingExtraError):
        grid.run(workers=2, scheduler="unused")


def test_a_hypothesis_of_the_user_can_restate_a_built_in_one(project):
    def hydro(c):
        ratio = (1 - c.future("inriver_survival")) / (1 - c.past("inriver_survival"))
        if c.model == "alpha":
            return c.extra_mortality * (ratio - 1)
        return -np.log(1 - (1 - np.exp(-c.extra_mortality)) * ratio) - c.extra_mortality

    grid = project(hypotheses={"ours": Hydro(), "theirs": hydro})
    for model in grid.models:
        ours, theirs = (grid.paths("breach", name, model=model) for name in grid.hypotheses)
        np.testing.assert_allclose(theirs.mortality_change, ours.mortality_change, atol=1e-5)
