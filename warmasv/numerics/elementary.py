"""This module has branch-free exp, log and tanh, good to a few units in the last place.

numba calls the C library for one value at a time, which keeps any loop around the call from
vectorizing. These are plain arithmetic, so a loop over them runs at the width of the processor.
"""

import math

from numpy.polynomial import Chebyshev, Polynomial

from warmasv.numerics.intrinsics import bits_of, float_from, half_power_of_two, polynomial
from warmasv.numerics.jit import inline
from warmasv.numerics.lanes import Lanes, if_less

LOG_2PI = math.log(2 * math.pi)

_LN2 = math.log(2)
_LOG2_E = 1 / _LN2
# log 2 in two parts. The first has 21 trailing zero bits, so its multiples are exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds a float to an integer, which then sits in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
SMALLEST_NORMAL = 2.0**-1022
ONE_BITS = 0x3FF0000000000000


def _economized(series: list[float], domain: tuple[float, float], terms: int) -> tuple[float, ...]:
    """Shorten a power series by dropping Chebyshev terms, which spreads its error over `domain`."""
    kept = Polynomial(series).convert(kind=Chebyshev, domain=domain).truncate(terms)
    return tuple(map(float, kept.convert(kind=Polynomial).coef))


_EXP_SERIES = [1 / math.factorial(n) for n in range(16)]
_TWICE_EXP2_SERIES = [2 * _LN2**n * term for n, term in enumerate(_EXP_SERIES)]
_TWICE_ATANH_SERIES = [2 / n for n in range(1, 31, 2)]  # of 2 atanh(s) / s, in s²

# The leading terms stay exact, so that small results keep their relative accuracy.
_TWICE_EXP = (2.0, 2.0, *(2 * term for term in _economized(_EXP_SERIES[2:], (-0.347, 0.347), 10)))
_TWICE_ATANH = (2.0, *_economized(_TWICE_ATANH_SERIES[1:], (0, 0.0295), 7))
_ROUGH_TWICE_ATANH = _economized(_TWICE_ATANH_SERIES, (0, 1 / 9), 7)
_TWICE_EXP2, _ROUGH_TWICE_EXP2 = (_economized(_TWICE_EXP2_SERIES, (-0.5, 0.5), n) for n in (10, 8))


@inline
def exp(x: float) -> float:
    """Return eˣ of one number, flushed to zero below x = −708. A loop around it vectorizes.

    Examples
    --------
    >>> from warmasv import pomp
    >>> round(pomp.exp(1.0), 6)
    2.718282
    """
    rounded = x * _LOG2_E + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    # 2^k overflows just before eˣ does, so build 2^(k−1) and double.
    value: float = polynomial(r, _TWICE_EXP) * half_power_of_two(rounded)
    value = 0.0 if x < -708.0 else value
    return math.inf if x > 709.782712893384 else value


@inline
def rough_exp(x: float) -> float:
    """Return `exp` to a relative 1e-10 in two thirds of its time, for Monte Carlo work."""
    rounded = x * _LOG2_E + _ROUNDER
    fraction = x * _LOG2_E - (rounded - _ROUNDER)
    value: float = polynomial(fraction, _ROUGH_TWICE_EXP2) * half_power_of_two(rounded)
    value = 0.0 if x < -708.0 else value
    return math.inf if x > 709.782712893384 else value


@inline
def exp_of_lanes(x: Lanes) -> Lanes:
    """Return `exp` for x below 709, in fewer steps and to a relative 2e-13."""
    rounded = x * _LOG2_E + _ROUNDER
    fraction = x * _LOG2_E - (rounded - _ROUNDER)
    value = polynomial(fraction, _TWICE_EXP2) * half_power_of_two(rounded)
    return if_less(x, -708.0, 0.0, value)


@inline
def power_of_two_near_exp(x: Lanes) -> Lanes:
    """Return a power of two within a factor of 3 of eˣ, for |x| below 708."""
    power: Lanes = half_power_of_two(x * _LOG2_E + _ROUNDER)
    return power


@inline
def log_add_exp(a: Lanes, b: Lanes) -> Lanes:
    """Return log(eᵃ + eᵇ) in each lane, to within 2e-11."""
    larger, smaller = if_less(a, b, b, a), if_less(a, b, a, b)
    ratio = exp_of_lanes(smaller - larger)
    s = ratio / (2 + ratio)  # log(1 + ratio) = 2 atanh(s)
    return larger + s * polynomial(s * s, _ROUGH_TWICE_ATANH)


@inline
def log_of_ordinary(x: float, doublings: float) -> float:
    """Return log(x / 2^doublings), for an x that is positive, finite and not subnormal."""
    # The exponent keeps its bias, because AVX2 cannot shift a negative number of 64 bits.
    biased = ((bits_of(x) - _SQRT_HALF_BITS + ONE_BITS) >> 52) & 0x7FF
    mantissa = float_from(bits_of(x) + ONE_BITS - (biased << 52))  # in [√½, √2)
    k = float_from(_ROUNDER_BITS | biased) - (_ROUNDER + 1023 + doublings)
    s = (mantissa - 1) / (mantissa + 1)
    return k * _LN2 + s * polynomial(s * s, _TWICE_ATANH)


@inline
def log(x: float) -> float:
    """Return the natural logarithm of one number. A loop around it vectorizes.

    Examples
    --------
    >>> from warmasv import pomp
    >>> round(pomp.log(2.0), 6)
    0.693147
    """
    subnormal = x < SMALLEST_NORMAL
    value = log_of_ordinary(x * 2.0**54 if subnormal else x, 54.0 if subnormal else 0.0)
    value = value if x < math.inf else x
    value = -math.inf if x == 0 else value
    return math.nan if x < 0 else value


@inline
def tanh(x: float) -> float:
    """Return the hyperbolic tangent of one number, to within 4e-16. A loop around it vectorizes.

    Examples
    --------
    >>> from warmasv import pomp
    >>> round(pomp.tanh(1.0), 6)
    0.761594
    """
    return 1 - 2 / (exp(2 * x) + 1)


@inline
def clip(x: float, lowest: float, highest: float) -> float:
    """Return x held within [lowest, highest]; NaN stays NaN."""
    x = lowest if x < lowest else x
    return highest if x > highest else x
