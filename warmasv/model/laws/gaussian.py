"""This module defines the standard normal error law."""

import numpy as np
from scipy import special

from warmasv.model.laws.classic import GAUSSIAN, ClassicLaw
from warmasv.numerics.elementary import LOG_2PI
from warmasv.numerics.jit import Floats
from warmasv.numerics.tables import NO_TABLE


class Gaussian(ClassicLaw):
    """The error is the normal shock itself: u = ζ."""

    name = "Gaussian"
    aliases = ("normal",)
    kind = GAUSSIAN
    log_square_mixture = (  # of Kim, Shephard and Chib (1998)
        (0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750),
        (-11.40039, -5.24321, -9.83726, 1.50746, -0.65098, 0.52478, -2.35859),
        (5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261),
    )

    @property
    def variance(self) -> float:
        return 1.0

    def log_density(self, u: Floats) -> Floats:
        return -(LOG_2PI + u * u) / 2

    def cdf(self, u: Floats) -> Floats:
        return np.asarray(special.ndtr(u))

    def lower_mean(self, c: Floats) -> Floats:
        return -self.density(c)

    def link(self, u: Floats) -> Floats:
        return u

    def link_table(self) -> Floats:
        return NO_TABLE

    def quantile_table(self) -> Floats:
        return NO_TABLE
