import threading
from concurrent.futures import CancelledError

import pytest

from warmasv.numerics.threads import distribute, parallel_map, stop_if_abandoned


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
