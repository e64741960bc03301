"""This module shows a progress bar once the work has proved slow, and only on a screen."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from warmasv.numerics.threads import Item, Outcome, distribute

_PATIENCE = 2.0  # seconds


@contextmanager
def progress_bar(total: int | None, label: str, enabled: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function to call, from any thread, with each amount of finished work.

    Without a total, it only counts.
    """
    most = sys.maxsize if total is None else total
    due, lock = time.monotonic() + _PATIENCE, threading.Lock()
    bar, done, usable = None, 0, enabled and _is_screen(sys.stderr)

    def advance(amount: int) -> None:
        nonlocal bar, done, usable
        with lock:
            if not usable:
                return
            # Ctrl-C inside tqdm leaves its lock held, and another thread would wait for ever.
            usable, done = False, min(done + amount, most)
            if bar is not None:
                bar.update(done - bar.n)
            elif done < most and time.monotonic() > due:
                bar = _new_bar(total=total, initial=done, desc=label, leave=False, mininterval=0.5)
            usable = True

    try:
        yield advance
    finally:
        with lock:
            usable = False
            if bar is not None:
                bar.close()


def with_progress(items: Iterable[Item], total: int, label: str, enabled: bool) -> Iterator[Item]:
    with progress_bar(total, label, enabled) as advance:
        for item in items:
            yield item
            advance(1)


def map_with_progress(
    function: Callable[[Item], Outcome],
    items: Sequence[Item],
    n_jobs: Any,
    label: str,
    enabled: bool,
    size: Callable[[Item], int] = lambda item: 1,
) -> list[Outcome]:
    """Return the outcomes in order, from threads or the user's joblib backend."""
    outcomes: dict[int, Outcome] = {}
    with progress_bar(sum(map(size, items)), label, enabled) as advance:
        for position, outcome in distribute(function, items, n_jobs):
            outcomes[position] = outcome
            advance(size(items[position]))
    return [outcomes[position] for position in range(len(items))]


def _is_screen(stream: Any) -> bool:
    """Tell whether this is a terminal or a notebook. In a file, each redraw would stay."""
    if any(kind.__module__.startswith("ipykernel.") for kind in type(stream).__mro__):
        return True
    return is_terminal(stream)


def is_terminal(stream: Any) -> bool:
    try:
        return bool(stream.isatty())
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


def _new_bar(**options: Any) -> Any:
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # tqdm's watchdog thread would outlive the call

    Bar.set_lock(threading.RLock())  # its own, so that an interrupted bar cannot block a later one
    return Bar(**options)
