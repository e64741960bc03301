"""This module spreads kernels over threads.

Kernels release the GIL, so plain threads run them in parallel. numba's own parallel loops would
abort the process after a fork, or when two Python threads call them at once.
"""

# joblib imports this module, which cannot be imported once the main thread has returned.
import concurrent.futures.process  # noqa: F401
import functools
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 256
_BATCH = 8  # items for each worker, on a backend that returns its outcomes all at once
_pool = ThreadPoolExecutor(_MOST_THREADS, "warmasv")  # starts a thread only when none is idle


def _renew_pool() -> None:
    """Make a new pool, since a forked child inherits the old one but none of its threads."""
    global _pool
    _pool = ThreadPoolExecutor(_MOST_THREADS, "warmasv")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_pool)


def thread_count(n_jobs: Any) -> int:
    """Count the threads to use. None and −1 mean all cores, and −2 all but one, as in joblib.

    "All" is within a container's CPU quota, and None keeps within ``joblib.parallel_config`` too.
    """
    if n_jobs is None:
        # The configured number may be meant for a cluster, and these threads run here.
        return min(thread_count(_configured_jobs()), thread_count(-1))
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise ValueError(
            f"n_jobs={n_jobs!r} is not a number of threads. Give a positive integer, or None for "
            "all cores."
        )
    if n_jobs < 0:
        n_jobs += 1 + _cores(os.getpid())
    return min(max(int(n_jobs), 1), _MOST_THREADS)


@functools.cache
def _cores(process: int) -> int:
    """Count the cores once in each process, since that takes a tenth of a Monte Carlo test."""
    return int(_joblib().cpu_count())


@functools.cache
def _joblib() -> Any:
    """Import joblib, and undo the change that this makes to the environment."""
    was_set = "KMP_INIT_AT_FORK" in os.environ
    import joblib

    if not was_set:
        os.environ.pop("KMP_INIT_AT_FORK", None)
    return joblib


def _configured_jobs() -> int:
    """Return the `n_jobs` of the user's ``joblib.parallel_config``, or else −1."""
    # Under a hint of threads, joblib would report 1 whatever was configured.
    return int(_joblib().parallel.get_active_backend(prefer=None, require=None)[1] or -1)


@dataclass
class _Job:
    """This lets the main thread, which alone gets Ctrl-C, tell the others to stop."""

    abandoned: bool = False
    threads: int = 1  # that each of its tasks may use

    def run(self, function: Callable[..., Outcome], *arguments: Any) -> Outcome:
        token = _jobs.set((*_jobs.get(), self))
        try:
            return function(*arguments)
        finally:
            _jobs.reset(token)


_jobs: ContextVar[tuple[_Job, ...]] = ContextVar("jobs", default=())


def stop_if_abandoned() -> None:
    """Stop if the caller has left. Long loops call this now and then."""
    if any(job.abandoned for job in _jobs.get()):
        raise CancelledError


def threads_of_task() -> int:
    """Count the threads that the running task of `distribute` may use itself."""
    return _jobs.get()[-1].threads if _jobs.get() else 1


def _start(job: _Job, work: Callable[[], None]) -> Future[None]:
    """Offer the work to another thread. If there can be none, the future stays pending."""
    future: Future[None] = Future()
    context = copy_context()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(context.run(job.run, work))
            except BaseException as error:
                future.set_exception(error)

    try:
        _pool.submit(run)
    except RuntimeError:  # Python closes every pool when the main thread returns
        with suppress(RuntimeError):  # and from 3.12 on it starts no thread in an exit handler
            threading.Thread(target=run, name="warmasv").start()
    return future


def parallel_map(
    function: Callable[[Item], Outcome], items: Sequence[Item], threads: int
) -> list[Outcome]:
    """Do as `map` does, on threads. After an error or Ctrl-C no further item is started.

    The caller is one of the workers, so a nested call never waits for a free thread.
    """
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    outcomes: dict[int, Outcome] = {}
    waiting: SimpleQueue[int] = SimpleQueue()
    for position in range(len(items)):
        waiting.put(position)
    job, stopped = _Job(), False

    def work() -> None:
        nonlocal stopped
        try:
            while not stopped:
                try:
                    position = waiting.get_nowait()
                except Empty:
                    return
                outcomes[position] = function(items[position])
        finally:
            stopped = True

    helpers = [_start(job, work) for _ in range(min(threads, len(items)) - 1)]
    try:
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    finally:
        job.abandoned = True
    return [outcomes[position] for position in range(len(items))]


def distribute(
    function: Callable[[Item], Outcome], items: Sequence[Item], n_jobs: Any
) -> Iterator[tuple[int, Outcome]]:
    """Yield positions and outcomes as they finish, on threads or on the user's joblib backend."""
    joblib, threads = _joblib(), thread_count(n_jobs)
    backend, workers = _usable_backend(), n_jobs or _configured_jobs()
    # With only a few tasks, some cores would be idle for much of the time.
    shares_cores = (
        isinstance(backend, joblib.parallel.ThreadingBackend) and len(items) < 2 * threads
    )
    job = _Job(threads=threads if shares_cores else 1)
    tasks = [joblib.delayed(job.run)(_numbered, function, *pair) for pair in enumerate(items)]
    try:
        if backend is None or workers == 1:
            yield from (run(*arguments) for run, arguments, _ in tasks)
        elif backend.supports_return_generator:
            yield from joblib.Parallel(workers, backend, return_as="generator_unordered")(tasks)
        else:  # in batches, so that progress is shown and checkpoints are written on the way
            size = _BATCH * thread_count(workers)
            with joblib.Parallel(workers, backend) as parallel:
                for start in range(0, len(tasks), size):
                    yield from parallel(tasks[start : start + size])
    finally:
        job.abandoned = True


def _usable_backend() -> Any:
    """Return the user's backend, threads if it can start no process, or None for a plain loop."""
    parallel, main = _joblib().parallel, threading.main_thread()
    backend = parallel.get_active_backend(prefer="threads")[0]
    in_exit_handler = not main.is_alive() and threading.current_thread() is main
    if in_exit_handler or isinstance(backend, parallel.SequentialBackend):
        return None
    starts_processes = isinstance(backend, parallel.LokyBackend | parallel.MultiprocessingBackend)
    if starts_processes and (not main.is_alive() or multiprocessing.current_process().daemon):
        return parallel.ThreadingBackend(nesting_level=backend.nesting_level)
    return backend


def in_processes(wanted: bool) -> AbstractContextManager[Any]:
    """Make `distribute` use processes in this context. They take a second or two to start."""
    return _joblib().parallel_config(backend="loky") if wanted else nullcontext()


def _numbered(
    function: Callable[[Item], Outcome], position: int, item: Item
) -> tuple[int, Outcome]:
    return position, function(item)
