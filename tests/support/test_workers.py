"""Tasks run where joblib's configuration says, with no more threads than cores."""

import os
import threading
import time

import joblib
import pytest
import threadpoolctl
from joblib import _parallel_backends

from jusd.support import workers


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(_parallel_backends, "cpu_count", lambda: 2)


def place(_=None):
    return os.getpid(), threading.get_ident()


def stays_in_its_thread(_):
    return set(workers.run(place, range(4), "inner")) == {place()}


def blas_threads(_=None):
    pools = threadpoolctl.threadpool_info()
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


def test_by_default_threads_share_the_tasks_and_the_order_is_kept():
    both = threading.Barrier(2, timeout=60)
    assert workers.run(lambda k: (both.wait(), k)[1], range(6), "") == list(range(6))
    assert workers.run(place, [], "") == []


@pytest.mark.parametrize("options", [{"n_jobs": 1}, {"backend": "sequential"}])
def test_one_job_is_the_callers_thread(options):
    with joblib.parallel_config(**options):
        assert stays_in_its_thread(None)


def test_a_task_starts_no_threads_of_its_own():
    assert all(workers.run(stays_in_its_thread, range(3), "outer"))


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_nor_does_one_of_joblibs_workers(backend):
    parallel = joblib.Parallel(2, backend=backend)
    assert all(parallel(map(joblib.delayed(stays_in_its_thread), range(3))))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"prefer": "processes"}, {"backend": "loky"}])
def test_processes_are_used_when_asked_for(options):
    with joblib.parallel_config(**options):
        assert os.getpid() not in {process for process, _ in workers.run(place, range(3), "")}
        assert all(workers.run(stays_in_its_thread, range(3), ""))


def test_blas_has_one_thread_meanwhile():
    with threadpoolctl.threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS cannot be limited")
        assert workers.run(blas_threads, range(2), "") == [{1}, {1}]
        assert blas_threads() == {2}


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_or_an_interrupt_stops_even_a_task_under_way(error):
    begun, ended, steps = threading.Event(), threading.Event(), []

    def task(k):
        if k == 0:
            begun.wait(60)
            raise error
        begun.set()
        try:
            workers.run(lambda step: steps.append(time.sleep(0.01)), range(3000), "")
        finally:
            ended.set()

    with pytest.raises(error):
        workers.run(task, range(2), "")
    assert ended.wait(60)
    assert len(steps) < 3000
