import builtins
import io
import multiprocessing
import os
import threading
from concurrent.futures import CancelledError

import joblib
import pandas as pd
import pytest

from tests.support import quietly, run_python, sp500
from warmasv import backtest, compare, svp_many
from warmasv.numerics import threads
from warmasv.numerics.threads import (
    distribute,
    parallel_map,
    stop_if_abandoned,
    thread_count,
    threads_of_task,
)


def test_nested_maps_keep_their_order():
    table = parallel_map(lambda i: parallel_map(lambda j: i * j, range(20), 3), range(20), 3)
    assert table == [[i * j for j in range(20)] for i in range(20)]


@pytest.mark.parametrize("failing", range(4))
def test_an_error_on_any_thread_reaches_the_caller(failing):
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda i: 1 / (i - failing), range(1000), 2)


@pytest.mark.parametrize("through_joblib", [False, True])
def test_work_on_other_threads_stops_once_the_caller_has_left(through_joblib):
    running, stopped, caller = threading.Event(), threading.Event(), threading.current_thread()

    def work(item):
        if item == 0 if through_joblib else threading.current_thread() is caller:
            assert running.wait(30)
            raise ZeroDivisionError
        running.set()
        try:
            while not stopped.wait(0.001):
                stop_if_abandoned()
        except CancelledError:
            stopped.set()

    with pytest.raises(ZeroDivisionError):
        list(distribute(work, range(2), 2) if through_joblib else parallel_map(work, range(2), 2))
    assert stopped.wait(30)


@pytest.fixture
def container(monkeypatch):
    """A quota of 4 processors, on a host with 64."""
    quota, exists, real_open = "/sys/fs/cgroup/cpu.max", os.path.exists, open

    def open_with_quota(path, *arguments, **options):
        if path == quota:
            return io.StringIO("400000 100000")
        return real_open(path, *arguments, **options)

    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(os.path, "exists", lambda path: path == quota or exists(path))
    monkeypatch.setattr(builtins, "open", open_with_quota)
    monkeypatch.setattr(threads, "_cores", threads._cores.__wrapped__)


def test_all_cores_means_those_of_the_quota(container):
    assert [thread_count(n_jobs) for n_jobs in (None, -1, -2, 8)] == [4, 4, 3, 8]


@pytest.mark.parametrize(
    ("config", "threads"),
    [
        ({"n_jobs": 3}, 3),
        ({"n_jobs": -3}, 2),
        ({"n_jobs": 200}, 4),
        ({"prefer": "threads"}, 4),
        ({"prefer": "threads", "n_jobs": 2}, 2),
    ],
)
def test_the_default_follows_joblibs_configuration(container, config, threads):
    with joblib.parallel_config(**config):
        assert (thread_count(None), thread_count(5)) == (threads, 5)


@pytest.mark.parametrize(("n_jobs", "stays_here"), [(None, True), (2, False)])
def test_work_is_spread_as_configured_unless_n_jobs_is_given(container, n_jobs, stays_here):
    with joblib.parallel_config(n_jobs=1):
        used = dict(distribute(lambda _: threading.get_ident(), range(4), n_jobs))
    assert (set(used.values()) == {threading.get_ident()}) == stays_here


LATE = """
import atexit, threading
from warmasv.numerics.threads import distribute, in_processes, parallel_map

def work():
    print(parallel_map(abs, [-1, -2], 2))
    for wanted in (False, True):
        with in_processes(wanted):
            print([size for _, size in sorted(distribute(abs, [-1, -2], 2))])

def after_the_script():
    threading.main_thread().join()
    work()
    together = threading.Barrier(2, timeout=30)
    print(sorted(parallel_map(lambda _: together.wait() + 1, range(2), 2)))

atexit.register(work)
threading.Thread(target=after_the_script).start()
"""


def test_work_goes_on_after_the_main_thread_has_returned():
    assert run_python(LATE).splitlines() == ["[1, 2]"] * 7


def test_the_caller_does_it_all_where_no_thread_can_start(monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threads._pool, "submit", refuse)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert parallel_map(abs, [-1, -2, -3], 3) == [1, 2, 3]


def tables(n_jobs):
    y, models = sp500()[:400], ["SV-warma", "GARCH"]
    with quietly():
        return [
            svp_many(pd.DataFrame({"y": y, "twice": 2 * y}), method="mle", n_jobs=n_jobs),
            compare(y, models=models, n_jobs=n_jobs),
            backtest(y, models, window=300, refit=50, n_jobs=n_jobs).to_frame(),
        ]


@pytest.mark.filterwarnings("error:.*cannot be nested")
def test_the_multiprocessing_backend_and_its_workers_give_the_same_results():
    expected = tables(1)
    with joblib.parallel_config(backend="multiprocessing"):
        assert dict(distribute(abs, range(0, -40, -1), 2)) == {n: n for n in range(40)}
        assert dict(distribute(abs, [-1], 1)) == {0: 1}
        found = tables(2)
        with multiprocessing.Pool(1) as pool:  # a forked worker inherits the configuration
            within = pool.apply(tables, [2])
    for ours, theirs in zip([*found, *within], expected * 2, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize(
    ("tasks", "n_jobs", "expected"), [(1, 2, 2), (3, 2, 2), (4, 2, 1), (1, 1, 1)]
)
def test_a_few_tasks_may_each_use_all_the_threads(tasks, n_jobs, expected):
    found = distribute(lambda _: threads_of_task(), range(tasks), n_jobs)
    assert [count for _, count in found] == [expected] * tasks
    assert threads_of_task() == 1
