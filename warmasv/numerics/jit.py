"""This module has the decorators that compile a function, and the array types they take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import config
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from warmasv.numerics.cache import cache_for, callee_cache
from warmasv.numerics.notice import announce_compiling

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

_REORDERED = {"contract", "reassoc", "nsz", "arcp"}

announce_compiling()


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Suspend NUMBA_DISABLE_JIT for one compilation, since our intrinsics have no Python form.

    numba reads that setting whenever it compiles its own version of a function such as `np.empty`.
    """
    with global_compiler_lock:
        config.reload_config()  # or the compiler would do so midway, if the environment has changed
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


class _Compiled(CPUDispatcher):  # type: ignore[misc]
    """Compiled callers get a twin without the entry from Python, which is slow to compile."""

    def compile(self, sig: Any) -> Any:
        with _jit_enabled():
            return super().compile(sig)

    @cached_property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    @cached_property
    def _callee(self) -> Any:
        callee = CPUDispatcher(self.py_func, {}, self.targetoptions | {"no_cpython_wrapper": True})
        callee._cache = callee_cache(self._cache)
        return callee


def _compile(function: Function, **options: Any) -> Function:
    # Each kind sets every option, since numba would take a missing one from the first caller.
    # NumPy's error model drops the check for a zero divisor, which would stop vectorization.
    options.update(nopython=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    compiled = _Compiled(function, {}, options)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a loop over arrays. Its sums may be reordered; NaN and infinity keep their rules."""
    return _compile(function, fastmath=_REORDERED, forceinline=False, _nrt=True)


def inline_loop(function: Function) -> Function:
    """Compile a short loop into its callers' loops. It counts no references, so cannot allocate."""
    return _compile(function, fastmath=_REORDERED, forceinline=True, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small function into its callers, keeping the order of its arithmetic."""
    return _compile(function, fastmath={"contract"}, forceinline=True, _nrt=False)


def interpreted(function: Function) -> Function:
    """Return a kernel as plain Python, so that only the kernels which it calls are compiled.

    It raises an `ArithmeticError` where the compiled one would go on with an infinity or a NaN.
    """
    return cast(Function, function.py_func)  # type: ignore[attr-defined]


def callback(function: Callable[..., Any], signature: Any, cache: bool) -> Any:
    """Compile a function that a kernel calls by address, so that the kernel can stay cached."""
    options = {"error_model": "numpy", "fastmath": _REORDERED, "forceinline": False, "_nrt": True}
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    if cache:
        compiled._cache = cache_for(function)
    with _jit_enabled():
        compiled.compile()
    return compiled
