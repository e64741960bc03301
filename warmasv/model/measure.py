"""This module models a measure M of the day's variance, such as its range or realized variance.

    log M = a + b (w + s) + τ₁ z + τ₂ (z² − 1) + σ_m e

z is the expected normal shock given the return and w, and e is a standard normal. The τ terms are
those of Hansen, Huang and Shek (2012): a large return forces a large range.
"""

import math
from typing import NamedTuple

from warmasv.model.declaration import LOG, POSITIVE, Parameter
from warmasv.numerics.jit import Floats, inline

DECLARED = (
    Parameter("measure_level", prior=("norm", 0, 100)),
    Parameter("measure_slope", start=0.95, prior=("norm", 1, 1)),
    Parameter("measure_sign", prior=("norm", 0, 1)),
    Parameter("measure_size", start=0.3, prior=("norm", 0, 1)),
    Parameter(
        "measure_sd",
        LOG,
        (0, 100),
        (0.02, 10.0),
        0.55,
        prior=("halfnorm", 0, 2),
        meaningful=POSITIVE,
    ),
)


class MeasureEquation(NamedTuple):
    level: float
    slope: float
    sign: float
    size: float
    sd: float

    def by_name(self) -> dict[str, float]:
        return {parameter.name: value for parameter, value in zip(DECLARED, self, strict=True)}

    @property
    def resolution(self) -> float:
        """Return the change in w that moves log M by σ_m, on a day whose z is about 2."""
        return self.sd / max(math.hypot(self.slope, 4 * self.size), 1e-9)


@inline
def expected_log_measure(equation: MeasureEquation, w: Floats, z: Floats) -> Floats:
    """Return E log M, for lanes or uncompiled for arrays. `w` includes the regressors' part."""
    return equation.level + equation.slope * w + equation.sign * z + equation.size * (z * z - 1)
