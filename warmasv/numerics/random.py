"""Counter-based random streams: draw number i is a pure function of a key and i.

There is no state to share or to advance, so results do not depend on the number of threads, and
the loops vectorize. The hash is SplitMix64 (Steele, Lea and Flood 2014).
"""

import math

import numpy as np

from warmasv.numerics.elementary import log, sine
from warmasv.numerics.intrinsics import float_from
from warmasv.numerics.jit import Floats, inline, kernel

Seed = int | np.integer | np.random.Generator | None

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)
_ONE_BITS = 0x3FF0000000000000


def key_from(seed: Seed) -> int:
    """The key of the stream that a user's seed stands for."""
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
    """64 random bits: draw `index` of a stream, or the key of its substream of that number."""
    z = np.uint64(key) + np.uint64(index + 1) * _INCREMENT
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MIX
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MIX
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@inline
def _fraction(bits: int, width: int) -> float:
    """The low `width` bits as the midpoint of one of 2^width cells of (0, 1)."""
    cell = bits & ((1 << width) - 1)
    return float_from(_ONE_BITS | (cell << (52 - width)) | (1 << (51 - width))) - 1


@inline
def uniform(key: int, index: int) -> float:
    """Draw `index` of a stream, uniform strictly between 0 and 1."""
    return _fraction(subkey(key, index), 51)


@inline
def _normal_pair(bits: int) -> tuple[float, float]:
    """Box–Muller: 40 bits for the radius, which reaches 7.5, and 24 for the angle."""
    radius = math.sqrt(-2 * log(_fraction(bits, 40)))
    # From half the angle, one sine gives both coordinates of a point on the half circle.
    s = sine((_fraction(bits >> 40, 23) - 0.5) * (math.pi / 2))
    radius = -radius if bits < 0 else radius
    return radius * (1 - 2 * s * s), radius * 2 * s * math.sqrt(1 - s * s)


@kernel
def fill_normal(key: int, out: Floats) -> None:
    """Fill `out` with the first standard normal draws of a stream."""
    pairs = len(out) // 2
    for i in range(pairs):
        out[2 * i], out[2 * i + 1] = _normal_pair(subkey(key, i))
    if len(out) % 2:
        out[-1] = _normal_pair(subkey(key, pairs))[0]
