"""This module defines rare jumps in the log-variance, and rare outliers in the measure.

    w′ = φ w + σ_v v + B J,        B ~ Bernoulli(rate),  J ~ N(mean, sd²)
    e  ~ (1 − outlier_rate) N(0, 1) + outlier_rate N(0, outlier_scale²)

The two work together. A wide range with a large return is a jump, a wide range with a small return
is a bad tick, and a tiny range is a short session.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import flag, real
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.random import fill_normal, subkey, uniform

_RANGES = {
    "rate": (0, 0.5),
    "mean": (-5, 5),
    "sd": (0, 5),
    "outlier_rate": (0, 0.5),
    "outlier_scale": (1, 100),
}


class Jumps(NamedTuple):
    """These are the constants of jumps and outliers. A sample holds too few to estimate them."""

    rate: float = 0.003
    mean: float = 1.0
    sd: float = 1.5
    outlier_rate: float = 0.002
    outlier_scale: float = 5.0

    def moments(self) -> tuple[float, float]:
        """Return the mean and the variance of B J."""
        mean = self.rate * self.mean
        return mean, self.rate * (self.sd**2 + self.mean**2) - mean**2

    def log_mgf(self, a: Floats) -> Floats:
        """Return log E exp(a B J) for each a."""
        return np.log1p(self.rate * np.expm1(a * self.mean + (a * self.sd) ** 2 / 2))


NO_JUMPS = Jumps(rate=0.0, outlier_rate=0.0)


def checked_jumps(vol_jumps: Any, p: int) -> Jumps | None:
    """Return the constants that the argument `vol_jumps` asks for, or None for no jumps."""
    if not isinstance(vol_jumps, Mapping):
        if not flag("vol_jumps", vol_jumps):
            return None
        vol_jumps = {}
    if unknown := [name for name in vol_jumps if name not in _RANGES]:
        raise ValueError(
            f"vol_jumps has {unknown[0]!r}, which is not one of its constants. Give any of "
            f"{', '.join(_RANGES)}."
        )
    if p > 1:
        raise ValueError(f"vol_jumps cannot serve p={p}. Use p=1, or leave vol_jumps out.")
    return Jumps(
        **{
            name: real(f"vol_jumps[{name!r}]", value, *_RANGES[name], closed=True)
            for name, value in vol_jumps.items()
        }
    )


@kernel
def add_jumps(jumps: Jumps, key: int, w: Floats) -> None:
    """Add an independent draw of B J to each w."""
    if jumps.rate == 0:
        return
    size, position, count = np.empty(1), -1.0, 0
    while True:  # the waits between jumps are geometric, so only the jumps cost a draw
        position += 1 + np.floor(math.log(uniform(key, 2 * count)) / math.log1p(-jumps.rate))
        if position >= len(w):
            return
        fill_normal(subkey(key, 2 * count + 1), size)
        w[int(position)] += jumps.mean + jumps.sd * size[0]
        count += 1
