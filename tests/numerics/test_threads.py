import builtins
import io
import os
import threading
from concurrent.futures import CancelledError

import joblib
import pytest

from warmasv.numerics import threads
from warmasv.numerics.threads import distribute, parallel_map, stop_if_abandoned, thread_count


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
