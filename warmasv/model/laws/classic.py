"""This module has wARMASVp's three laws as its closed form knows them: by a number and a shape ν.

The kernels of those two, and no others, switch on the number.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from warmasv.model.laws.base import SymmetricLaw, law_named
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.special import digamma, gamma_upper_quantile, trigamma

GAUSSIAN, STUDENT_T, GED = range(3)

# Where an estimate of ν is sought.
STUDENT_T_RANGE = (2.01, 500.0)
GED_RANGE = (0.1, 20.0)
NOT_HEAVY = 'The data show no heavy tails; error_type="Gaussian" may do.'  # at their upper ends


@dataclass(frozen=True)
class ClassicLaw(SymmetricLaw):
    nu: float = math.nan

    kind: ClassVar[int]

    @property
    def log_square_mean(self) -> float:
        return log_square_mean(self.kind, self.nu)

    @property
    def log_square_variance(self) -> float:
        return log_square_variance(self.kind, self.nu)


def classic_law_named(error_type: Any) -> type[ClassicLaw]:
    law = law_named(error_type)
    if not issubclass(law, ClassicLaw):
        raise ValueError(f"error_type={error_type!r} has no closed form. Fit it with svp_mle.")
    return law


@kernel
def ged_log_scale(nu: float) -> float:
    """Return log a, where the unit-variance GED has a density proportional to exp(−|u/a|^ν)."""
    return (math.lgamma(1 / nu) - math.lgamma(3 / nu)) / 2


@kernel
def log_square_mean(kind: int, nu: float) -> float:
    """Return m(ν) = E log u²."""
    if kind == GED:
        return 2 / nu * digamma(1 / nu) + 2 * ged_log_scale(nu)
    if kind == STUDENT_T:
        return digamma(0.5) - digamma(nu / 2) + math.log(nu)
    return digamma(0.5) + math.log(2)


@kernel
def log_square_variance(kind: int, nu: float) -> float:
    """Return s²(ν) = Var log u², which falls as ν rises."""
    if kind == GED:
        return (2 / nu) ** 2 * trigamma(1 / nu)
    return math.pi**2 / 2 + (trigamma(nu / 2) if kind == STUDENT_T else 0.0)


@kernel
def mean_absolute(kind: int, nu: float) -> float:
    """Return E|u|."""
    if kind == GED:
        return math.exp(ged_log_scale(nu) + math.lgamma(2 / nu) - math.lgamma(1 / nu))
    if kind == STUDENT_T:
        return math.sqrt(nu / math.pi) * math.exp(math.lgamma((nu - 1) / 2) - math.lgamma(nu / 2))
    return math.sqrt(2 / math.pi)


@kernel
def ged_from_normal(nu: float, scores: Floats, out: Floats) -> None:
    """Return Q_ν(Φ(z)) for positive scores z."""
    scale = math.exp(ged_log_scale(nu))
    for i in range(len(scores)):
        both_tails = math.erfc(scores[i] / math.sqrt(2))
        out[i] = scale * gamma_upper_quantile(1 / nu, both_tails) ** (1 / nu)
