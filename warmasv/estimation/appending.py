"""This module warns when appended observations do not seem to continue a fit's series."""

import numpy as np

from warmasv.data.warning_signs import appended_warnings
from warmasv.exceptions import DataWarning
from warmasv.numerics.jit import Floats

FEWEST_TO_JUDGE = 5  # fewer could be a calm spell, or a crash
_NEAR = 250  # values on each side of the join: far from it, a series may really have changed size
_SUSPECT_RATIO = 25  # percent against fractions is 100, and March 2020 against 2019 under 20
_LONGEST_RISE = 25


def continuation_warnings(
    y: Floats, residuals: Floats, known: int, appended: int
) -> tuple[DataWarning, ...]:
    """Check the residuals after the first `known`. `appended` counts those of earlier calls too.

    Sizes are those of y itself, since a fitted mean would swamp returns that are far too small.
    """
    known -= int(np.isnan(residuals[:known]).sum())
    y, residuals = y[~np.isnan(y)], residuals[~np.isnan(residuals)]
    if (count := len(residuals) - known) == 0:
        return ()
    # Values that come one at a time are judged together with those just before them.
    join = len(y) - max(count, min(appended, FEWEST_TO_JUDGE))
    earlier, new = y[:join][-_NEAR:], y[join:][:_NEAR]
    return appended_warnings(residuals[:known], residuals[known:]) or _mismatch(
        earlier[earlier != 0], new[new != 0]
    )


def suggest_other_units(ratios: Floats) -> bool:
    """Say whether new sizes, each over the usual earlier one, are too far from 1 for a market."""
    # The mean is small only if all are, and the median is not made large by a crash.
    return len(ratios) >= FEWEST_TO_JUDGE and bool(
        ratios.mean() * _SUSPECT_RATIO < 1 or np.median(ratios) > _SUSPECT_RATIO
    )


def _mismatch(earlier: Floats, new: Floats) -> tuple[DataWarning, ...]:
    if min(len(earlier), len(new)) < FEWEST_TO_JUDGE:
        return ()
    usual, sizes = np.median(np.abs(earlier)), np.abs(new)
    if suggest_other_units(sizes / usual):
        sign = (
            f"The appended values have a typical size of {np.median(sizes):.2g}, and those before "
            f"them of {usual:.2g}, so they look like other units, such as fractions and percent."
        )
    elif len(new) >= _LONGEST_RISE and new.min() > 0 and np.mean(earlier < 0) > 1 / 3:
        sign = "No appended value is negative, so these look like prices or gross returns."
    else:
        return ()
    return (DataWarning(f"{sign} Append returns on the scale of the original series."),)
