"""A job gives the same result, warnings and errors in any process."""

import multiprocessing
import os
from concurrent.futures import wait
from functools import partial

import pytest

from lifecycle import InputError, LifecycleWarning
from lifecycle.errors import caution
from lifecycle.support import workers


def elsewhere(pool, call):
    """Waiting without working leaves the job to another process."""
    job = pool.submit(call)
    wait([job.outcome])
    return job


def test_another_process_sends_back_results_warnings_and_errors():
    def refuse():
        raise InputError("One.", "Two.")

    before = set(multiprocessing.active_children())
    with workers.pool(2) as pool:
        assert elsewhere(pool, os.getpid).result() != os.getpid()
        warned = elsewhere(pool, partial(caution, "Take care."))
        with pytest.warns(LifecycleWarning, match="Take care"):
            warned.result()
        with pytest.raises(InputError) as refused:
            elsewhere(pool, refuse).result()
        assert refused.value.problems == ("One.", "Two.")
        with pytest.raises(InputError, match="A worker process stopped"):
            elsewhere(pool, partial(os._exit, 1)).result()
    assert set(multiprocessing.active_children()) == before


def test_one_worker_is_this_process_and_a_job_has_its_own_copy():
    values = [1, 2]
    with workers.pool(1) as pool:
        assert workers.spread([os.getpid], "one") == [os.getpid()]
        job = pool.submit(partial(sum, values))
        values.append(3)
        assert job.result() == 3


def test_what_is_needed_later_waits_and_results_keep_their_order():
    with workers.pool(1) as pool:
        later = pool.submit(os.getpid, later=True)
        assert workers.spread([partial(abs, -n) for n in range(5)], "sizes") == [0, 1, 2, 3, 4]
        assert not later.outcome.done()


def test_a_pool_within_a_pool_or_a_job_starts_nothing():
    def size_within():
        with workers.pool(8) as inner:
            return inner.size

    with workers.pool(1):
        assert size_within() == 1
    assert workers.spread([size_within], "sizes") == [1]


@pytest.mark.parametrize("forbidden_by", ["the system", "multiprocessing"])
def test_where_no_process_may_start_this_one_does_the_work(monkeypatch, forbidden_by):
    def refuse(*_, **__):
        raise PermissionError if forbidden_by == "the system" else AssertionError

    monkeypatch.setattr(workers, "ProcessPoolExecutor", refuse)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", forbidden_by == "multiprocessing")
    with workers.run_pool(4):
        assert workers.spread([os.getpid] * 3, "any") == [os.getpid()] * 3


def test_a_process_that_cannot_start_takes_no_job():
    with workers.pool(2, preload=["a_module_that_is_not_there"]) as pool:
        ((_, feeder),) = pool._others
        feeder.join(timeout=60)
        assert not feeder.is_alive()
        assert workers.spread([os.getpid] * 3, "any") == [os.getpid()] * 3
