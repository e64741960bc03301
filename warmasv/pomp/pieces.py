"""This module compiles a model's functions, its pieces, and hands each its covariates.

The engine knows one signature for each role. It writes a date's covariates under the parameters, in
the first particle's column, and a small wrapper passes them on as the piece's further arguments.
"""

import functools
import inspect
import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from warmasv.numerics.jit import Floats, callback

Piece = Callable[..., None]

_ROWS, _VALUES = numba.float64[:, ::1], numba.float64[::1]
_ARGUMENTS = {
    "start": (_ROWS, _ROWS, _ROWS),
    "step": (_ROWS, _ROWS, _ROWS, _VALUES),
    "log_density": (_ROWS, _ROWS, _VALUES, _VALUES),
    "observe": (_ROWS, _ROWS, _ROWS, _ROWS),
}
_compiling = threading.Lock()


def covariates_named(piece: Piece, role: str) -> list[str]:
    return list(inspect.signature(piece).parameters)[len(_ARGUMENTS[role]) :]


def compiled(
    piece: Piece, role: str, cache: bool, version: str, parameters: int, covariates: tuple[str, ...]
) -> Any:
    """Compile a piece. `version` is only a cache key, for a constant that may have changed."""
    with _compiling:
        if not covariates:
            return _compile(piece, role, 0, cache, version)
        rows = tuple(parameters + covariates.index(name) for name in covariates_named(piece, role))
        return _wrapped(_compile(piece, role, len(rows), cache, version), role, parameters, rows)


@functools.lru_cache(maxsize=256)
def _compile(piece: Piece, role: str, covariates: int, cache: bool, version: str) -> Any:
    try:
        return callback(piece, numba.void(*_ARGUMENTS[role], *[numba.float64] * covariates), cache)
    except numba.core.errors.NumbaError as error:
        raise ValueError(
            f"numba cannot compile {role}. Keep to numbers, NumPy arrays and math, and decorate "
            f"any helper with numba.njit. It says: {error}"
        ) from None


@functools.lru_cache(maxsize=256)
def _wrapped(piece: Any, role: str, parameters: int, rows: tuple[int, ...]) -> Any:
    places, count = np.array(rows, int), len(rows)

    def of_three(state: Floats, params: Floats, third: Floats) -> None:
        piece(state, params[:parameters], third, *to_fixed_tuple(params[:, 0][places], count))

    def of_four(state: Floats, params: Floats, third: Floats, fourth: Floats) -> None:
        values = to_fixed_tuple(params[:, 0][places], count)
        piece(state, params[:parameters], third, fourth, *values)

    wrapper: Piece = of_three if role == "start" else of_four
    return callback(wrapper, numba.void(*_ARGUMENTS[role]), False)
