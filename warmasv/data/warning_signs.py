"""These checks warn that a series may not be what the user meant to pass."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from warmasv.data.series import census
from warmasv.exceptions import DataWarning
from warmasv.numerics.jit import Floats

_FEWEST_TO_ESTIMATE = 10  # different values
_STALE_RUN = 5  # zeros in a row


def data_warnings(
    y: Floats, residuals: Floats, levels_expected: bool, takes_logs: bool
) -> list[DataWarning]:
    """Warn of signs that `y` is not a series of returns as the model understands them."""
    warnings = []
    _, zeros, positive, _ = census(y)
    if positive == len(y) and not levels_expected:
        warnings.append(
            DataWarning(
                "Every value of y is positive, so these look like prices and not returns. Pass "
                "100 * np.log(prices).diff(), or model levels with an AR mean such as mean=1."
            )
        )
    # A few zeros matter only in a logarithm, and removing a mean moves them off zero.
    stale = zeros >= _STALE_RUN and sliding_window_view(y == 0, _STALE_RUN).all(axis=1).any()
    if zeros and ((takes_logs and residuals is y) or zeros > 0.01 * len(y) or stale):
        otherwise = '; otherwise use mean="constant" or a larger delta' if takes_logs else ""
        warnings.append(
            DataWarning(
                f"y has {zeros:,} exact zero{'s' * (zeros > 1)} among {len(y):,} values. They "
                "count as days of extreme calm, which distorts the fit. Drop them if they are "
                f"holidays or stale prices{otherwise}."
            )
        )
    return warnings


def measure_warnings(measure: Floats, estimating: bool) -> list[DataWarning]:
    """Warn of a scarce measure, and refuse one that is too scarce to estimate with."""
    present = measure[~np.isnan(measure)]
    counted = f"measure has a value on {len(present):,} of the {len(measure):,} days of y"
    if estimating and len(np.unique(present)) < _FEWEST_TO_ESTIMATE:
        raise ValueError(
            f"{counted}, and fewer than {_FEWEST_TO_ESTIMATE} different ones. Check that their "
            "dates match, or leave it out."
        )
    if 2 * len(present) >= len(measure):
        return []
    return [DataWarning(f"{counted}. If that is unexpected, check that their dates match.")]


def appended_warnings(earlier: Floats, new: Floats) -> tuple[DataWarning, ...]:
    """Warn if new residuals are on a far larger scale than the fit's own."""
    if len(new) == 0 or new.min() <= 10 * np.abs(earlier).max():
        return ()
    return (
        DataWarning(
            "Every new value is ten times the largest earlier one, so these look like prices, or "
            "returns in other units. Append returns on the scale of the original series."
        ),
    )
