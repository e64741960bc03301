"""The warnings that mark a doubtful result."""

import inspect
import warnings
from collections.abc import Iterable


class SVWarning(UserWarning):
    """Base class of every warning from warmasv.

    Examples
    --------
    >>> import warnings
    >>> from warmasv import SVWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SVWarning)  # stop at the first doubt
    """


class DataWarning(SVWarning):
    """The series may not be what was meant: prices, exact zeros, or a scale too small for δ."""


class BoundaryWarning(SVWarning):
    """An estimate lies on a bound of its range, so it says little about the data."""


class NoSignalWarning(SVWarning):
    """The data show no stochastic volatility at this order."""


class AccuracyWarning(SVWarning):
    """A numerical approximation is too coarse for these data and parameters."""


def warn(doubts: Iterable[SVWarning]) -> None:
    """Issue each warning from the line of the user's code that called into the package."""
    for doubt in doubts:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("warmasv."):
            frame, level = frame.f_back, level + 1
        warnings.warn(doubt, stacklevel=level)
