"""This module makes special functions available inside kernels."""

import ctypes
from collections.abc import Callable
from typing import Any

import llvmlite.binding
from numba import types
from scipy.special import cython_special

from warmasv.numerics.intrinsics import polynomial
from warmasv.numerics.jit import inline

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)


def _from_scipy(name: str, arity: int) -> Callable[..., float]:
    """Link SciPy's C function by name, since a kernel that held its address could not be cached.

    Cython adds a last integer argument, for which callers pass 0.
    """
    signature = f"double ({'double, ' * arity}int __pyx_skip_dispatch)".encode()
    exported: dict[str, Any] = cython_special.__pyx_capi__
    variants = [name, *(f"__pyx_fuse_{i}{name}" for i in range(4))]
    capsule = next(
        exported[variant]
        for variant in variants
        if variant in exported and _capsule_name(exported[variant]) == signature
    )
    symbol = f"warmasv_scipy_{name}"
    llvmlite.binding.add_symbol(symbol, _capsule_address(capsule, signature))
    arguments = [types.float64] * arity + [types.intc]
    function: Callable[..., float] = types.ExternalFunction(symbol, types.float64(*arguments))
    return function


_psi = _from_scipy("psi", 1)
_gammainccinv = _from_scipy("gammainccinv", 2)


@inline
def digamma(x: float) -> float:
    return _psi(x, 0)


@inline
def gamma_upper_quantile(shape: float, tail: float) -> float:
    """Return the value that a Gamma(shape, 1) variable exceeds with probability `tail`."""
    return _gammainccinv(shape, tail, 0)


@inline
def trigamma(x: float) -> float:
    """Return ψ₁(x) for x > 0, which SciPy does not export to C: recur up, then expand in 1/x."""
    total = 0.0
    while x < 10:
        total += 1 / (x * x)
        x += 1
    r = 1 / x
    return total + r + r * r * (0.5 + r * polynomial(r * r, _BERNOULLI))
