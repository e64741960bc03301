"""This module defines Student's t error law."""

import math

import numpy as np
from scipy import special

from warmasv.model.declaration import Parameter, Transform
from warmasv.model.laws.classic import NOT_HEAVY, STUDENT_T, STUDENT_T_RANGE, ClassicLaw
from warmasv.numerics.jit import Floats
from warmasv.numerics.tables import NO_TABLE, tabulate

# On 1/√ν the likelihood does not flatten out as the law nears the normal.
_INVERSE_ROOT = Transform(
    lambda nu: nu**-0.5, lambda x: 1 / max(x**2, 1e-6), lambda nu: -2 * nu**1.5
)


class StudentT(ClassicLaw):
    """The error is u = ζ / √λ with λ ~ Gamma(ν/2, rate ν/2). It is not scaled to unit variance.

    Given u, ζ = u / √(ν + u²) · s with s ~ χ(ν + 1).
    """

    name = "Student-t"
    aliases = ("t",)
    declared = (
        Parameter(
            "nu",
            _INVERSE_ROOT,
            (2, 1e6),
            STUDENT_T_RANGE,
            10,
            (4, 30),
            NOT_HEAVY,
            prior=("expon", 2, 10),
            meaningful=(2, math.inf),
        ),
    )
    is_mixture = True
    kind = STUDENT_T

    @property
    def variance(self) -> float:
        return self.nu / (self.nu - 2)

    def log_density(self, u: Floats) -> Floats:
        nu = self.nu
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
        return constant - (nu + 1) / 2 * np.log1p(u * u / nu)

    def cdf(self, u: Floats) -> Floats:
        return np.asarray(special.stdtr(self.nu, u))

    def lower_mean(self, c: Floats) -> Floats:
        return -(self.nu + c**2) / (self.nu - 1) * self.density(c)

    def link(self, u: Floats) -> Floats:
        return u / np.sqrt(self.nu + u * u)

    def link_table(self) -> Floats:
        shoulder = math.log(self.nu) / 2
        return tabulate(lambda x: np.log(self.link(np.exp(x))), shoulder - 10, shoulder + 10, 800)

    def quantile_table(self) -> Floats:
        return NO_TABLE

    def log_scale_table(self) -> Floats:
        shape = self.nu / 2
        return tabulate(lambda z: -np.log(_gamma_at_scores(shape, z) / shape) / 2, -8, 8, 96)

    def factor_at(self, scores: Floats) -> Floats:
        return np.sqrt(2 * _gamma_at_scores((self.nu + 1) / 2, scores))

    @property
    def mean_factor(self) -> float:
        return math.sqrt(2) * float(special.poch((self.nu + 1) / 2, 0.5))


def _gamma_at_scores(shape: float, scores: Floats) -> Floats:
    """Return quantiles of Gamma(shape, 1) at rising normal scores, each from its nearer tail."""
    tails = special.ndtr(-np.abs(scores))
    lower = special.gammaincinv(shape, tails[scores < 0])
    return np.concatenate([lower, special.gammainccinv(shape, tails[scores >= 0])])
