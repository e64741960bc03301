"""This module prints one line that says why a first run is slow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from warmasv.numerics.progress import is_terminal

_TEXT = "warmasv: compiling for this machine. This happens once, and can take half a minute."


class _Notice(event.Listener):  # type: ignore[misc]
    said = even_in_a_log = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if self.said or not module.startswith("warmasv."):
            return
        if self.even_in_a_log or is_terminal(sys.stderr):
            self.said = True
            with suppress(AttributeError, ValueError, OSError):  # no stream, closed, or full
                sys.stderr.write(f"{_TEXT}\n")

    def on_end(self, _: Any) -> None:
        pass


_NOTICE = _Notice()


def announce_compiling() -> None:
    """Announce compilation from now on, if stderr is a terminal."""
    event.register("numba:compile", _NOTICE)


@contextmanager
def announced_anywhere() -> Iterator[None]:
    """Announce compilation even off a terminal, for the command, whose stderr is its log."""
    _NOTICE.even_in_a_log = True
    try:
        yield
    finally:
        _NOTICE.even_in_a_log = False
