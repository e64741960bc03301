"""These random streams are counter-based: draw number i is a pure function of a key and i.

There is no state to share or to advance, so results do not depend on the number of threads, and
the loops vectorize. The hash is SplitMix64 (Steele, Lea and Flood 2014).
"""

import math
import secrets

import numpy as np

from warmasv.numerics.elementary import ONE_BITS, log_of_ordinary
from warmasv.numerics.intrinsics import float_from, polynomial
from warmasv.numerics.jit import Floats, inline, kernel

Seed = int | np.integer | np.random.Generator | None

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)
_BLOCK = 512
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(6))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(7))


def key_from(seed: Seed) -> int:
    """Return the key of the stream that a user's seed stands for."""
    if seed is None:  # making a generator would take a twentieth of a Monte Carlo test
        return secrets.randbits(63)
    try:
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed={seed!r} is not a seed. Give a non-negative integer, a "
            "numpy.random.Generator or None."
        ) from None
    return int(generator.integers(2**63))


@inline
def subkey(key: int, index: int) -> int:
    """Return 64 random bits: draw `index` of a stream, or the key of its substream `index`."""
    return _mixed(np.uint64(key) + np.uint64(index + 1) * _INCREMENT)


@inline
def _mixed(z: np.uint64) -> int:
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MIX
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MIX
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@inline
def _fraction(bits: int, width: int) -> float:
    """Return the low `width` bits as the midpoint of one of 2^width cells of (0, 1)."""
    cell = bits & ((1 << width) - 1)
    return float_from(ONE_BITS | (cell << (52 - width)) | (1 << (51 - width))) - 1


@inline
def uniform(key: int, index: int) -> float:
    """Return draw `index` of a stream, uniform strictly between 0 and 1."""
    return _fraction(subkey(key, index), 51)


@kernel
def fill_normal(key: int, out: Floats) -> None:
    """Fill `out` with the first standard normal draws of a stream.

    Box–Muller, with 40 bits for the radius, which reaches 7.5, and 24 for the angle. It runs as
    three short loops, because the processor overlaps those better than one long chain.
    """
    block = np.empty((2, _BLOCK))
    squares, angles, counter = block[0], block[1], np.uint64(key)
    for first in range(0, (len(out) + 1) // 2, _BLOCK):
        part = out[2 * first : 2 * (first + _BLOCK)]
        pairs = (len(part) + 1) // 2
        for i in range(pairs):
            counter += _INCREMENT  # as in `subkey`, but with one multiplication less
            bits = _mixed(counter)
            squares[i] = _fraction(bits, 40)
            angles[i] = 2 * _fraction(bits >> 40, 24) - 1
        for i in range(pairs):
            squares[i] = -2 * log_of_ordinary(squares[i], 0.0)
        for i in range(len(part) // 2):
            part[2 * i], part[2 * i + 1] = _on_circle(math.sqrt(squares[i]), angles[i])
        if len(part) % 2:
            part[-1] = _on_circle(math.sqrt(squares[pairs - 1]), angles[pairs - 1])[0]


@inline
def _on_circle(radius: float, angle: float) -> tuple[float, float]:
    """Turn an angle in (−1, 1) into a point on a circle, on the half that its sign picks."""
    half = (abs(angle) - 0.5) * (math.pi / 2)  # within ±π/4, where the short series give 11 digits
    sine, cosine = half * polynomial(half**2, _SINE), polynomial(half**2, _COSINE)
    radius = math.copysign(radius, angle)
    return radius * (1 - 2 * sine**2), radius * 2 * sine * cosine


def normal_draws(covariance: Floats, count: int, key: int) -> Floats:
    """Draw normal vectors of mean zero, one to a column. The covariance may be singular."""
    draws = np.empty((len(covariance), count))
    fill_normal(key, draws.reshape(-1))
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return np.ascontiguousarray(np.einsum("ij,jm->im", root, draws))
