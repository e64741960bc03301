"""Fast normal draws in single precision, for particle filters whose main cost is random numbers.

A vector register holds twice as many such numbers, and their polynomials need half the terms.
A draw is good to about five decimals, and the largest is 6.66.
"""

import math

import numpy as np
from numpy.typing import NDArray

from warmasv.numerics.intrinsics import bits_of_single, polynomial, single_from
from warmasv.numerics.jit import Floats, inline, inline_loop, kernel
from warmasv.numerics.random import subkey

_single = np.float32  # numba would widen a sum with any other number
_SQRT_HALF_BITS = 0x3F3504F3
_MINUS_FOUR_ATANH = tuple(-4 / n for n in (1, 3, 5, 7))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(4))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(5))


@inline
def _radius(bits: np.int32) -> np.float32:
    """Return √(−2 log u), for the u in (0, 1] that the low 31 bits make."""
    u = (_single(np.int32(bits & 0x7FFFFFFF)) + _single(0.5)) * _single(2.0**-31)
    exponent = np.int32(np.int32(bits_of_single(u) - _SQRT_HALF_BITS) >> 23)
    mantissa = single_from(np.int32(bits_of_single(u) - (exponent << 23)))  # in [√½, √2)
    s = (mantissa - _single(1)) / (mantissa + _single(1))
    square = s * polynomial(s * s, _MINUS_FOUR_ATANH) - _single(exponent) * _single(2 * math.log(2))
    return _single(np.sqrt(square))


@inline
def _on_circle(radius: np.float32, bits: np.int32) -> tuple[np.float32, np.float32]:
    """Turn bits into a point on a circle."""
    half = _single(np.int32(bits << 1)) * _single(math.pi / 4 * 2.0**-31)
    sine, cosine = half * polynomial(half * half, _SINE), polynomial(half * half, _COSINE)
    radius = -radius if bits < 0 else radius
    return radius * (_single(1) - _single(2) * sine * sine), radius * _single(2) * sine * cosine


@inline_loop
def _box_muller(bits: NDArray[np.int32], draws: NDArray[np.float32]) -> None:
    """Turn bits into normals, in short loops of one precision, which the processor runs best."""
    pairs = len(bits) // 2
    angles, first, second = bits[pairs:], draws[:pairs], draws[pairs:]
    for i in range(pairs):
        first[i] = _radius(bits[i])
    for i in range(pairs):
        first[i], second[i] = _on_circle(first[i], angles[i])


@kernel
def fill_noise(key: int, out: Floats, work: Floats) -> None:
    """Fill `out` with standard normal draws. `work` must be longer than it."""
    pairs = (len(out) + 1) // 2
    bits, draws = work[:pairs].view(np.int64), work[pairs : 2 * pairs].view(np.float32)
    for i in range(pairs):
        bits[i] = subkey(key, i)
    _box_muller(bits.view(np.int32), draws)
    for i in range(len(out)):
        out[i] = draws[i]
