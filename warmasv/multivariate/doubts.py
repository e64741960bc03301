"""The warnings about a panel and its margins, gathered so that hundreds of assets stay readable."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.data.series import Assets
from warmasv.estimation.appending import FEWEST_TO_JUDGE, suggest_other_units
from warmasv.exceptions import DataWarning, SVWarning, gathered, grouped
from warmasv.multivariate.margins import Margin
from warmasv.numerics.jit import Floats

_STALE = 10  # rows; no market has so many holidays in a row
_SPARSE = 3  # rows from one return to the next; weekends beside a coin make a median of 1
_FEWEST_SHARED = 10  # rows
_SURPRISE = 25  # standard deviations
_RECENT = 250  # rows


def margin_warnings(margins: Sequence[Margin], assets: Assets) -> tuple[SVWarning, ...]:
    """Return one warning of each class, which gives each kind of doubt with its assets."""
    parts = zip(assets.names, margins, calendar_warnings(assets), strict=True)
    return gathered({str(name): [*margin.warnings, *more] for name, margin, more in parts})


def calendar_warnings(assets: Assets) -> Iterator[list[SVWarning]]:
    """Yield each asset's warnings of dates that do not go with the others'."""
    seen = ~np.isnan(assets.returns)
    counts = seen.sum(axis=1)
    for own in seen.T:
        rows, messages, has_others = np.flatnonzero(own), [], counts > own
        shared = has_others[rows].sum()
        if len(rows) > 2 and (spacing := np.median(np.diff(rows))) >= _SPARSE:
            messages.append(
                f"It has a return only every {spacing:.0f} rows. So its risk of a day is that of "
                "such a step, and its correlations are too weak. Give all the assets one frequency."
            )
        if shared < _FEWEST_SHARED < min(len(rows), has_others.sum()):
            messages.append(
                f"It shares only {shared} rows with other assets, so its correlations are "
                "unknown. Check that their dates are labelled alike."
            )
        yield [*map(DataWarning, messages)]


def stale_assets(assets: Assets) -> dict[str, SVWarning]:
    """Return a warning for each asset whose price has stopped."""
    moved = np.abs(assets.returns) > 0
    return {
        str(assets.names[i]): DataWarning(
            f"Its price last moved on {label_text(assets.axis[moved[:, i]][-1])}, so its "
            "volatility rests on the days until then. Bring it up to date, or hold none of it."
        )
        for i in np.flatnonzero(moved.any(axis=0) & ~moved[-_STALE:].any(axis=0))
    }


def appended_warnings(errors: Floats, assets: Assets, window: int) -> tuple[SVWarning, ...]:
    """Warn of appended days that do not seem to continue the first `window` rows.

    `errors` are the standardized errors of the last rows, which are new.
    """
    # Values that come a few at a time are judged together with those just before them.
    rows = max(len(errors), math.ceil(FEWEST_TO_JUDGE / len(assets.names)))
    earlier = assets.rows(slice(max(window - _RECENT, 0), window))
    new = assets.rows(slice(max(len(assets.axis) - rows, window), None))
    sizes = {"returns": (np.abs(earlier.returns), np.abs(new.returns))}
    if earlier.measure is not None and new.measure is not None:
        sizes["measures"] = np.sqrt(earlier.measure), np.sqrt(new.measure)
    for what, pair in sizes.items():
        if _differ_in_units(*pair):
            message = (
                f"The appended {what} are far from the size of the earlier ones, so they look like "
                f"other units, such as fractions and percent. Append {what} on the original scale."
            )
            return (DataWarning(message),)
    dates, surprises = assets.axis[len(assets.axis) - len(errors) :], {}
    for row, column in np.argwhere(np.abs(errors) > _SURPRISE):
        message = (
            f"Its return of {label_text(dates[row])} is {abs(errors[row, column]):,.0f} times its "
            "volatility, which its model may fail to follow. Check that price, and fit again."
        )
        surprises[str(assets.names[column])] = [DataWarning(message)]
    return grouped(surprises)


def _differ_in_units(earlier: Floats, new: Floats) -> bool:
    usual = pd.DataFrame(np.where(earlier > 0, earlier, np.nan)).median().to_numpy()
    ratios = new / usual
    return suggest_other_units(ratios[ratios > 0])
