"""`Paths` holds the moments of the state over time, which every filter returns."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.numerics.elementary import log
from warmasv.numerics.jit import Floats, kernel

PREDICTED, FILTERED, SMOOTHED = range(3)


class Paths(NamedTuple):
    """These are the means and variances of the state over time. Kernels fill the arrays in."""

    w: Floats  # 3 × T: predicted, filtered and smoothed
    P: Floats  # their variances
    xi_filtered: Floats  # p × T
    presample: Floats  # the smoothed w_1, w_0, …, w_{2−p}
    log_density: Floats  # of each y_t, given those before it
    next_mean: Floats  # the prediction of the state for T + 1
    next_covariance: Floats

    @classmethod
    def empty(cls, p: int, T: int) -> "Paths":
        vectors = np.empty((3, T)), np.empty((3, T)), np.empty((p, T)), np.empty(p), np.empty(T)
        return cls(*vectors, np.zeros(p), np.empty((p, p)))

    def xi_smoothed(self) -> Floats:
        """Return the smoothed state, whose lagged elements are the smoothed w, shifted."""
        p, T = self.xi_filtered.shape
        padded = np.concatenate([self.presample[:0:-1], self.w[SMOOTHED]])
        return np.array([padded[p - 1 - lag :][:T] for lag in range(p)])


def check_no_zeros(total: float, delta: float) -> None:
    """Refuse zero returns without an offset. `total` is a sum or a mean of log(y² + δ)."""
    if not math.isfinite(total):
        raise ValueError(
            f"y has zeros, whose logarithm is infinite at delta={delta:g}. "
            "Give a positive delta, or drop the zeros."
        )


@kernel
def log_squares(y: Floats, delta: float) -> Floats:
    out = np.empty(len(y))
    for t in range(len(y)):
        out[t] = log(y[t] * y[t] + delta)
    return out
