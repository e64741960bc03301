"""This module skews any symmetric law by the sinh–arcsinh map of Jones and Pewsey (2009)."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from warmasv.model.declaration import EVERYWHERE, IDENTITY, Parameter
from warmasv.model.laws.base import ErrorLaw, SymmetricLaw
from warmasv.numerics.jit import Floats

SKEW = Parameter("skew", IDENTITY, (-2, 2), (-2, 2), prior=("norm", 0, 0.5), meaningful=EVERYWHERE)


@dataclass(frozen=True)
class Skewed(ErrorLaw):
    """The error is u = v cosh ε + (√(1 + v²) − k) sinh ε, where k = E √(1 + v²) keeps E u = 0.

    A negative ε lengthens the left tail. The map rises, so u has the probabilities and the normal
    shock of v.
    """

    base: SymmetricLaw
    skew: float

    @property
    def symmetric(self) -> SymmetricLaw:
        return self.base

    @property
    def shape(self) -> dict[str, float]:
        return self.base.shape | {SKEW.name: self.skew}

    def with_shape(self, **values: float) -> "Skewed":
        skew = values.pop(SKEW.name, self.skew)
        return Skewed(self.base.with_shape(**values) if values else self.base, skew)

    def describe(self) -> str:
        return f"skewed {self.base.name}"

    @property
    def mirrored(self) -> "Skewed":
        return Skewed(self.base, -self.skew)

    def from_symmetric(self, v: Floats) -> Floats:
        return v * math.cosh(self.skew) + (_root(v) - self._k) * math.sinh(self.skew)

    def log_density(self, u: Floats) -> Floats:
        v, slope = self._to_symmetric(u)
        return self.base.log_density(v) + np.log(slope)

    def cdf(self, u: Floats) -> Floats:
        return self.base.cdf(self._to_symmetric(u)[0])

    def link(self, u: Floats) -> Floats:
        return self.base.link(self._to_symmetric(u)[0])

    def lower_mean(self, c: Floats) -> Floats:
        v, base = self._to_symmetric(c)[0], self.base
        beyond = base.expect_beyond(_root, np.abs(v)) - self._k * base.cdf(-np.abs(v))
        even_part = np.where(v < 0, beyond, -beyond)  # its mean over the whole line is zero
        return base.lower_mean(v) * math.cosh(self.skew) + even_part * math.sinh(self.skew)

    @property
    def variance(self) -> float:
        of_base, cosh, sinh = self.base.variance, math.cosh(self.skew), math.sinh(self.skew)
        return of_base * cosh**2 + (1 + of_base - self._k**2) * sinh**2

    @cached_property
    def _k(self) -> float:
        return _mean_root(self.base)

    def _to_symmetric(self, u: Floats) -> tuple[Floats, Floats]:
        """Return the symmetric error v that goes with u, and dv/du."""
        cosh, sinh = math.cosh(self.skew), math.sinh(self.skew)
        r = u + self._k * sinh
        root = _root(r)
        return r * cosh - root * sinh, cosh - r / root * sinh


@lru_cache(maxsize=8)  # a change of the skew alone leaves it as it is
def _mean_root(law: SymmetricLaw) -> float:
    return 1 + law.expect(lambda size: _root(size) - 1)


def _root(v: Floats) -> Floats:
    return np.sqrt(1 + v * v)
