"""Correcting a one-day value at risk by the record of the model's own forecasts.

A PIT is the probability that a forecast gave to a return as low as the one that came. If a share α
of past PITs lie below α′, the model's quantile at α′ is the one that is breached at the rate α.
"""

import math

import numpy as np

from warmasv.numerics.jit import Floats

MEMORY = 2500  # PITs
_NEAREST_END = 1e-9  # a PIT can round to 0 or 1, where there is no quantile


def fewest_pits(alpha: float) -> int:
    """Fewer than this are expected to hold no breach, and say nothing of that quantile."""
    return math.ceil(1 / alpha)


def calibrated_level(pits: Floats, alpha: float) -> float:
    """The level α′ for the day after these PITs, or α while they are too few. NaN is skipped."""
    recent = pits[~np.isnan(pits)][-MEMORY:]
    if len(recent) < fewest_pits(alpha):
        return alpha
    # The next PIT falls below the kth of n with probability k/(n + 1), which is Weibull's rule.
    level = float(np.quantile(recent, alpha, method="weibull"))
    return min(max(level, _NEAREST_END), 1 - _NEAREST_END)


def calibrated_levels(earlier: Floats, pits: Floats, alpha: float) -> Floats:
    """The level for each day of `pits`, from the `earlier` PITs and those before that day."""
    record = np.concatenate([earlier, pits])
    known = ~np.isnan(record)
    counts, record = (np.cumsum(known) - known)[len(earlier) :], record[known]
    return np.array([calibrated_level(record[max(0, n - MEMORY) : n], alpha) for n in counts])
