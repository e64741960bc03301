"""This module checks scalar arguments, sets the size limits, and accepts R's spellings."""

import functools
import math
from collections.abc import Callable, Collection
from typing import Any, ParamSpec, TypeVar

import numpy as np

# Sizes beyond these are refused before any memory is taken. docs/limits.md lists them.
MAX_LENGTH = 50_000_000
MAX_ORDER = 50
MAX_LIKELIHOOD_ORDER = 12
MAX_REGRESSORS = 50
MAX_BLOCKS = 10_000
MAX_COMPONENTS = 30
MAX_PARTICLES = 1_000_000
MAX_REPLICATES = 1_000_000
MAX_CELLS = 100_000
MAX_FILE_BYTES = 100_000_000  # of a data file, and of all that is unpacked from it
MAX_INTRADAY_BYTES = 500_000_000  # of a plain file that is made daily
MAX_FILE_CELLS = 25_000_000  # of a workbook or a Parquet file, and lines of text
MAX_SAVED_BYTES = 2_500_000_000  # room for a fit to MAX_LENGTH dated observations
MAX_HORIZON = 100_000
MAX_ASSETS = 2000
MAX_DAYS_OF_A_SUM = 1000  # in a forecast of many assets
MAX_TABLE = 200_000_000  # numbers in one two-dimensional array

R_NAMES = {
    "errorType": "error_type",
    "wDecay": "w_decay",
    "logNu": "log_nu",
    "sigvMethod": "sigv_method",
    "Bartlett": "bartlett",
    "Amat": "amat",
    "del": "delta",
    "del_": "delta",
}

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def accepts_r_names(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let a public function take wARMASVp's spellings of its keyword arguments."""

    @functools.wraps(function)
    def translated(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        for r_name in R_NAMES.keys() & kwargs.keys() if kwargs else ():
            name = R_NAMES[r_name]
            if name in kwargs:
                raise ValueError(f"{r_name} and {name} are the same argument. Give only one.")
            kwargs[name] = kwargs.pop(r_name)
        return function(*args, **kwargs)

    return translated


def integer(name: str, value: Any, lowest: int, highest: int) -> int:
    """Check that the value is a whole number in range. As in R, 10.0 and 1e4 count."""
    if type(value) is not int:
        if not _is_number(value) or not float(value).is_integer():
            raise ValueError(f"{name}={value!r} is not a whole number. Give an integer.")
        value = int(value)
    if value < lowest:
        raise ValueError(f"{name}={value} is too small. Give at least {lowest}.")
    if value > highest:
        raise ValueError(f"{name}={value:,} is over the limit. Give at most {highest:,}.")
    return int(value)


def real(
    name: str,
    value: Any,
    lowest: float = -math.inf,
    highest: float = math.inf,
    *,
    closed: bool = False,
) -> float:
    """Check that the value is finite and between the ends, or with `closed` possibly on one."""
    if type(value) is not float and not _is_number(value):
        raise ValueError(f"{name}={value!r} is not a number. Give a single float.")
    number = float(value)
    if lowest < number < highest or (
        closed and number in (lowest, highest) and abs(number) < 1e308
    ):
        return number
    above, below = ("at least", "at most") if closed else ("above", "below")
    ends = [(above, lowest), (below, highest)]
    wanted = " and ".join(f"{word} {end:g}" for word, end in ends if math.isfinite(end))
    raise ValueError(
        f"{name}={number!r} is out of range. Give a finite value {wanted}".strip() + "."
    )


def flag(name: str, value: Any) -> bool:
    if value is True or value is False:
        return value
    if isinstance(value, np.bool_ | int | np.integer) and value in (0, 1):
        return bool(value)
    raise ValueError(f"{name}={value!r} is not a switch. Give True or False.")


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return the option that `value` names, whatever its letter case."""
    if isinstance(value, str):
        if value in options:
            return value
        for option in options:
            if option.lower() == value.lower():
                return option
    raise ValueError(f"{name}={value!r} is not known. Choose from {', '.join(map(repr, options))}.")


def check_table_size(what: str, rows: int, columns: int, remedy: str) -> None:
    if rows * columns > MAX_TABLE:
        raise ValueError(
            f"{what} would be {rows:,} × {columns:,} numbers, over the limit of {MAX_TABLE:,}. "
            f"{remedy}"
        )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
