"""This module normalizes and resamples weights, as every particle filter must."""

import math

import numpy as np
from numpy.typing import NDArray

from warmasv.numerics.elementary import rough_exp
from warmasv.numerics.intrinsics import bits_of, float_from
from warmasv.numerics.jit import Floats, inline, inline_loop, kernel

# Unsigned, so that indexing needs no test for a negative index.
Indices = NDArray[np.uint32]

_FRACTION_BITS = 42  # which leaves room for the largest swarm
SLOT = 2**_FRACTION_BITS  # one child, in fixed point
_MAGNITUDE_BITS = 0x7FFFFFFFFFFFFFFF


@inline
def _ordered(bits: int) -> int:
    """Map the bits of floats to integers in the same order, and back."""
    return bits ^ ((bits >> 63) & _MAGNITUDE_BITS)


@kernel
def largest(values: Floats) -> float:
    """Return the maximum, with NaN taken as −inf. It compares integers, because that vectorizes."""
    best = _ordered(bits_of(-math.inf))
    for i in range(len(values)):
        value = values[i] if values[i] == values[i] else -math.inf
        best = max(best, _ordered(bits_of(value)))
    return float_from(_ordered(best))


@kernel
def exponentiate(weights: Floats) -> tuple[float, float, float]:
    """Turn log weights into weights relative to the largest, in place. A NaN has no weight.

    Returns the log of that largest, and the sums of the weights and of their squares.
    """
    peak, total, squares = largest(weights), 0.0, 0.0
    for i in range(len(weights)):
        below = weights[i] - peak
        weights[i] = weight = rough_exp(below) if below == below else 0.0
        total += weight
        squares += weight * weight
    return peak, total, squares


@kernel
def normalize(weights: Floats) -> tuple[float, float]:
    """Turn log weights into weights that sum to one, in place.

    Returns the log of the mean weight, and the effective sample size. A NaN has no weight. If no
    particle has any, the result is (−inf, 0) and the weights are equal.
    """
    count = len(weights)
    peak, total, squares = exponentiate(weights)
    if not math.isfinite(peak):
        weights[:] = 1 / count
        return -math.inf, 0.0
    for i in range(count):
        weights[i] /= total
    return peak + math.log(total / count), total * total / squares


@kernel
def resample(weights: Floats, offset: float, ancestors: Indices) -> None:
    """Resample systematically, from weights that sum to one and an offset in (0, 1).

    Each particle writes its number at its first slot. One with no offspring is overwritten by the
    next, and a running maximum fills the gaps, so no branch depends on the weights.
    """
    count = len(ancestors)
    ancestors[:] = 0
    # In fixed point, since each sum waits for the last and an integer's takes one cycle.
    position, unit = int(offset * 2.0**_FRACTION_BITS), count * 2.0**_FRACTION_BITS
    for i in range(len(weights)):
        if position >> _FRACTION_BITS >= count:
            break
        ancestors[np.uint64(position >> _FRACTION_BITS)] = i
        position += int(unit * weights[i])
    _fill_gaps(ancestors)


@inline_loop
def _fill_gaps(numbers: Indices) -> None:
    latest = np.uint32(0)
    for slot in range(len(numbers)):
        numbers[slot] = latest = max(latest, numbers[slot])


@kernel
def replacements(
    weights: Floats, total: float, position: int, end: int, dead: Indices, copied: Indices
) -> tuple[int, int]:
    """Resample systematically the particles whose children lie from `position` to `end` `SLOT`s.

    Lists those with no child, and those with more than one, once for each further child. Returns
    the lengths of the lists.
    """
    count, unit = len(weights), (end - position) / total if total > 0 else 0.0
    filled, last = position >> _FRACTION_BITS, end >> _FRACTION_BITS
    surplus, deaths, copies = last - filled - count, 0, 0
    copied[: last - filled] = 0
    for i in range(count):
        position += int(unit * weights[i])
        children = min(position >> _FRACTION_BITS, last) - filled
        dead[np.uint64(deaths)] = copied[np.uint64(copies)] = i
        filled, deaths, copies = (
            filled + children,
            deaths + (children == 0),
            copies + max(children - 1, 0),
        )
    _fill_gaps(copied[: deaths + surplus])  # which makes good a child that rounding has lost
    return deaths, deaths + surplus


@kernel
def gather(source: Floats, ancestors: Indices, out: Floats) -> None:
    for i in range(len(ancestors)):
        out[i] = source[ancestors[i]]


@kernel
def weighted_moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """Return the mean and variance under weights that sum to one."""
    mean = variance = 0.0
    for i in range(len(weights)):
        mean += weights[i] * values[i]
    for i in range(len(weights)):
        variance += weights[i] * (values[i] - mean) ** 2
    return mean, variance


def log_mean_exp(logliks: Floats) -> tuple[float, float]:
    """Average likelihoods on their natural scale, with the jackknife error: NaN for only one."""
    n = len(logliks)
    value = float(np.logaddexp.reduce(logliks)) - math.log(n)
    if np.isfinite(logliks).sum() < 2:
        return value, math.nan
    before = np.logaddexp.accumulate(np.append(-np.inf, logliks[:-1]))
    after = np.logaddexp.accumulate(np.append(-np.inf, logliks[:0:-1]))[::-1]
    return value, float(np.logaddexp(before, after).std()) * math.sqrt(n - 1)
