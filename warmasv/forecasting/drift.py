"""How much of the sample mean a figure may lean on.

Years of prices give the mean of a day only to within its own size, and a boom that gave a high one
does not go on. Over a long horizon that mean would outweigh the volatility.
"""

import numpy as np

from warmasv.numerics.jit import Floats

_MOST = 0.2  # standard deviations of the sum of the days
STEADY = 0.5  # standard deviations of a day; only a crawling peg or an accrual has such a mean


def supported_means(mean: float, sd: float, days: int, side: int) -> Floats:
    """Return the mean of each day ahead, for a long position if `side` is 1 and a short if −1."""
    horizons = np.arange(days + 1)
    limits = _MOST * sd * np.sqrt(horizons)
    if side * mean < 0:
        limits = np.maximum(limits, (abs(mean) - STEADY * sd) * horizons)
    totals = np.clip(mean * horizons, -limits, limits)
    return np.where(totals[1:] == mean * horizons[1:], mean, np.diff(totals))
