"""Find the days of the week on which each asset trades, since coins do on all and stocks do not."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warmasv.data.dates import is_daily
from warmasv.data.series import Assets

_RECENT = 250  # rows
_LEAST_SHARE = 0.3  # of its busiest weekday's share, below which a weekday's rows are strays


def trading_weekdays(assets: Assets) -> NDArray[np.bool_]:
    """Mark the weekdays of each asset: 7 × assets. Where the data cannot tell, it trades."""
    recent, is_open = assets.rows(slice(-_RECENT, None)), np.ones((7, len(assets.names)), bool)
    if not is_daily(recent.axis):
        return is_open
    seen, weekdays = ~np.isnan(recent.returns), np.eye(7)[recent.axis.day_of_week].T
    in_life = np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]
    chances = weekdays @ in_life
    shares = weekdays @ seen / np.maximum(chances, 1)
    return np.asarray((shares > _LEAST_SHARE * shares.max(axis=0)) | (chances < 2))


def open_days(is_open: NDArray[np.bool_], dates: pd.Index) -> NDArray[np.bool_]:
    """Mark the dates on which each asset has a return: dates × assets.

    One that is closed on them all has its next return on the first, so that its risk is not zero.
    """
    if not isinstance(dates, pd.DatetimeIndex):
        return np.ones((len(dates), is_open.shape[1]), bool)
    marks = np.array(is_open[dates.day_of_week])
    marks[0] |= ~marks.any(axis=0)
    return marks
