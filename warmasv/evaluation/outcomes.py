"""What any candidate model reports, in sample and out of it."""

from typing import NamedTuple

import numpy as np

from warmasv.exceptions import SVWarning
from warmasv.numerics.jit import Floats


class InSample(NamedTuple):
    loglik: float
    loglik_se: float
    n_params: int
    observations: int
    warnings: tuple[SVWarning, ...]


class OneStep(NamedTuple):
    """Each day's forecast from the days before it, at parameters from the first `known` days."""

    mean: Floats
    variance: Floats
    log_score: Floats
    value_at_risk: Floats
    expected_shortfall: Floats
    warnings: tuple[SVWarning, ...]

    @classmethod
    def missing(cls, days: int, warnings: tuple[SVWarning, ...]) -> "OneStep":
        """For a fit that failed, and so forecasts nothing."""
        blank = np.full(days, np.nan)
        return cls(blank, blank, blank, blank, blank, warnings)
