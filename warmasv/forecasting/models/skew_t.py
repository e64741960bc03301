"""Hansen's (1994) skew t, as arch fits it, with a tail mean for many points at once."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.model.laws import StudentT
from warmasv.numerics.jit import Floats

_MOST_ASYMMETRY = 1 - 1e-6  # arch's fit may end on ±1, where one half has no width


class HansenSkewT(NamedTuple):
    """Halves of a t, with widths as 1 − λ to 1 + λ. Its mean is 0 and its variance 1."""

    nu: float
    asymmetry: float  # λ

    @property
    def variance(self) -> float:
        return 1.0

    @property
    def mirrored(self) -> "HansenSkewT":
        return HansenSkewT(self.nu, -self.asymmetry)

    def log_density(self, u: Floats) -> Floats:
        t, (_, scale) = self._to_t(u)[0], self._mode_and_scale()
        return StudentT(self.nu).log_density(t) - math.log(scale)

    def density(self, u: Floats) -> Floats:
        return np.exp(self.log_density(u))

    def cdf(self, u: Floats) -> Floats:
        t, width = self._to_t(u)
        tail = width * StudentT(self.nu).cdf(-np.abs(t))
        return np.where(t < 0, tail, 1 - tail)

    def lower_mean(self, c: Floats) -> Floats:
        """E[u; u < c]. Above the mode it is minus the mean of the upper tail."""
        (t, width), (mode, scale), law = self._to_t(c), self._mode_and_scale(), StudentT(self.nu)
        from_mode = np.where(t < 0, mode, -mode) * law.cdf(-np.abs(t))
        return width * (from_mode + scale * width * law.lower_mean(t))

    @property
    def _lambda(self) -> float:
        return min(max(self.asymmetry, -_MOST_ASYMMETRY), _MOST_ASYMMETRY)

    def _mode_and_scale(self) -> tuple[float, float]:
        law = StudentT(self.nu)
        mean = -4 * self._lambda * float(law.lower_mean(np.zeros(1))[0])
        deviation = math.sqrt((1 + 3 * self._lambda**2) * law.variance - mean**2)
        return -mean / deviation, 1 / deviation

    def _to_t(self, u: Floats) -> tuple[Floats, Floats]:
        """The t that gives each u, and the width of its half."""
        mode, scale = self._mode_and_scale()
        width = np.where(u < mode, 1 - self._lambda, 1 + self._lambda)
        return (u - mode) / (scale * width), width
