"""This module defines the generalized error law (GED)."""

import math

import numpy as np
from scipy import special

from warmasv.model.declaration import LOG, POSITIVE, Parameter
from warmasv.model.laws.classic import (
    GED,
    GED_RANGE,
    NOT_HEAVY,
    ClassicLaw,
    ged_from_normal,
    ged_log_scale,
    mean_absolute,
)
from warmasv.numerics.jit import Floats


class GeneralizedError(ClassicLaw):
    """The density is proportional to exp(−|u/a|^ν), with the a that gives unit variance."""

    name = "GED"
    declared = (
        Parameter(
            "nu",
            LOG,
            GED_RANGE,
            GED_RANGE,
            1.6,
            (0.8, 3),
            NOT_HEAVY,
            prior=("lognorm", 0.5, 0, 1.5),
            meaningful=POSITIVE,
        ),
    )
    kind = GED

    @property
    def tail_power(self) -> float:
        return self.nu

    @property
    def variance(self) -> float:
        return 1.0

    def log_density(self, u: Floats) -> Floats:
        constant = math.log(self.nu / 2) - ged_log_scale(self.nu) - math.lgamma(1 / self.nu)
        log_densities: Floats = constant - self._power(u)
        return log_densities

    def cdf(self, u: Floats) -> Floats:
        tail = special.gammaincc(1 / self.nu, self._power(u)) / 2
        return np.asarray(np.where(u < 0, tail, 1 - tail))

    def lower_mean(self, c: Floats) -> Floats:
        beyond = special.gammaincc(2 / self.nu, self._power(c))
        return np.asarray(-mean_absolute(self.kind, self.nu) * beyond / 2)

    def log_quantile(self, log_scores: Floats) -> Floats:
        sizes = np.empty(len(log_scores))
        ged_from_normal(self.nu, np.exp(log_scores), sizes)
        return np.log(sizes)

    def _power(self, u: Floats) -> Floats:
        """Return |u/a|^ν."""
        with np.errstate(over="ignore"):
            return np.asarray((np.abs(u) * math.exp(-ged_log_scale(self.nu))) ** self.nu)
