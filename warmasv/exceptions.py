"""The warnings that mark a doubtful result, and the errors that callers must tell apart."""

import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from warnings import warn as issue_warning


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
    """The data may be wrong or too few: prices for returns, exact zeros, a split or a long gap."""


class BoundaryWarning(SVWarning):
    """An estimate lies on a bound of its range, so it says little about the data."""


class NoSignalWarning(SVWarning):
    """The data show no stochastic volatility at this order."""


class ConvergenceWarning(SVWarning):
    """A search stopped without reaching a clear maximum."""


class AccuracyWarning(SVWarning):
    """A numerical approximation is too coarse for these data and parameters."""


class PowerWarning(SVWarning):
    """A test had little chance to reject, so its large p-value is no support for the null."""


class UnknownLawError(ValueError):
    """No error law of this name has been defined. A file that needs one is not damaged."""


class UnsoundLawError(ValueError):
    """The definition of an error law is wrong. A file that needs it is not damaged."""


def class_names(warnings: Iterable[SVWarning]) -> str:
    return ", ".join(dict.fromkeys(type(warning).__name__ for warning in warnings))


def plain_warnings(warnings: Iterable[SVWarning]) -> list[dict[str, str]]:
    return [{"class": type(warning).__name__, "message": str(warning)} for warning in warnings]


def restored_warnings(plain: Iterable[Mapping[str, str]]) -> tuple[SVWarning, ...]:
    classes = {kind.__name__: kind for kind in SVWarning.__subclasses__()}
    return tuple(classes.get(entry["class"], SVWarning)(entry["message"]) for entry in plain)


def grouped(warnings: Mapping[str, Iterable[SVWarning]]) -> tuple[SVWarning, ...]:
    """One warning of each class for many labelled results: the first, and where they all arose."""
    first: dict[type[SVWarning], SVWarning] = {}
    labels: dict[type[SVWarning], dict[str, None]] = {}
    for label, raised in warnings.items():
        for warning in raised:
            first.setdefault(type(warning), warning)
            labels.setdefault(type(warning), {})[label] = None
    merged = []
    for kind, warning in first.items():
        where, *others = labels[kind]
        shown = ", ".join(others[:5]) + (f" and {len(others) - 5:,} more" if others[5:] else "")
        merged.append(kind(f"{where}: {warning}" + (f" Also in doubt: {shown}." if others else "")))
    return tuple(merged)


def gathered(warnings: Mapping[str, Iterable[SVWarning]]) -> tuple[SVWarning, ...]:
    """Do as `grouped` does, but give the first of each kind of doubt within a class too."""
    kinds: dict[str, dict[str, list[SVWarning]]] = {}
    for label, raised in warnings.items():
        for warning in raised:
            kinds.setdefault(kind_of_doubt(warning), {}).setdefault(label, []).append(warning)
    return one_of_each_class([warning for kind in kinds.values() for warning in grouped(kind)])


def kind_of_doubt(warning: SVWarning) -> str:
    """Return the first words of a warning, without any names and numbers."""
    return re.sub(r"'.*?'|[\W\d]", "", str(warning))[:20]


def one_of_each_class(warnings: Sequence[SVWarning]) -> tuple[SVWarning, ...]:
    return tuple(
        kind(" ".join(dict.fromkeys(str(each) for each in warnings if type(each) is kind)))
        for kind in dict.fromkeys(map(type, warnings))
    )


def warn(warnings: Iterable[SVWarning]) -> None:
    """Issue each warning from the line of the user's code that called into the package."""
    for warning in warnings:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("warmasv."):
            frame, level = frame.f_back, level + 1
        issue_warning(warning, stacklevel=level)
