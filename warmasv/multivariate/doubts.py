"""The warnings about a panel and its margins, gathered so that hundreds of assets stay readable."""

from collections.abc import Sequence

import numpy as np

from warmasv.data.dates import label_text
from warmasv.data.series import Assets
from warmasv.exceptions import DataWarning, SVWarning, gathered, grouped
from warmasv.multivariate.margins import Margin
from warmasv.numerics.jit import Floats

_STALE = 10  # rows; no market has so many holidays in a row
_SUSPECT_RATIO, _FEWEST_VALUES = 25, 5  # percent against fractions is 100


def margin_warnings(margins: Sequence[Margin], assets: Assets) -> tuple[SVWarning, ...]:
    pairs = zip(assets.names, margins, strict=True)
    return gathered({str(name): margin.warnings for name, margin in pairs})


def stale_assets(assets: Assets) -> dict[str, SVWarning]:
    """Return a warning for each asset whose returns have stopped."""
    seen = ~np.isnan(assets.returns)
    return {
        str(assets.names[i]): DataWarning(
            f"Its last return is of {label_text(assets.axis[seen[:, i]][-1])}, so its volatility "
            "is that of the day after. Bring it up to date, or hold none of it."
        )
        for i in np.flatnonzero(~seen[-_STALE:].any(axis=0))
    }


def appended_warnings(errors: Floats, assets: Assets) -> tuple[SVWarning, ...]:
    """Warn if the standardized errors of appended days are far too large, or all far too small."""
    sizes = np.abs(errors[~np.isnan(errors)])
    if len(sizes) >= _FEWEST_VALUES and (
        np.median(sizes) > _SUSPECT_RATIO or sizes.mean() < 1 / _SUSPECT_RATIO
    ):
        message = (
            f"A typical appended value is {np.median(sizes):.2g} times its forecast's volatility, "
            "so they look like other units, or like prices. Append returns on the original scale."
        )
        return (DataWarning(message),)
    dates, surprises = assets.axis[len(assets.axis) - len(errors) :], {}
    for row, column in np.argwhere(np.abs(errors) > _SUSPECT_RATIO):
        message = (
            f"Its return of {label_text(dates[row])} is {abs(errors[row, column]):,.0f} times its "
            "volatility, which its model may fail to follow. Check that price, and fit again."
        )
        surprises[str(assets.names[column])] = [DataWarning(message)]
    return grouped(surprises)
