"""The ways in which the package compiles a function, and the array types they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.ccallback import CFunc
from numpy.typing import NDArray

from warmasv.numerics.cache import cache_for

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_REORDERED = {"contract", "reassoc", "nsz", "arcp"}


def _compile(function: Function, **options: Any) -> Function:
    # Each kind sets every option, since numba would take a missing one from the first caller.
    # NumPy's error model drops the check for a zero divisor, which would stop vectorization.
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    compiled = numba.njit(**options)(function)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a loop over arrays. Its sums may be reordered; NaN and infinity keep their rules."""
    return _compile(function, fastmath=_REORDERED, forceinline=False, _nrt=True)


def inline_loop(function: Function) -> Function:
    """Compile a short loop into its callers' loops. It counts no references, so cannot allocate."""
    return _compile(function, fastmath=_REORDERED, forceinline=True, _nrt=False)


def inline(function: Function) -> Function:
    """The same for a small function whose arithmetic must keep the order given."""
    return _compile(function, fastmath={"contract"}, forceinline=True, _nrt=False)


def callback(function: Callable[..., Any], signature: Any, cache: bool) -> Any:
    """Compile a function that a kernel calls by address, so that the kernel can stay cached."""
    options = {"error_model": "numpy", "fastmath": _REORDERED, "forceinline": False, "_nrt": True}
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    if cache:
        compiled._cache = cache_for(function)
    compiled.compile()
    return compiled
