"""A progress bar that appears only once the work has proved slow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 2.0  # seconds


@contextmanager
def progress_bar(total: int, label: str, enabled: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each amount of finished work."""
    if not enabled:
        yield lambda amount: None
        return
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # tqdm's watchdog thread would outlive the call

    with Bar(total=total, desc=label, delay=_PATIENCE, leave=False) as bar:
        yield bar.update
