"""This module turns intraday prices into daily closes and realized measures of variance."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.arguments import real
from warmasv.data.columns import columns_of
from warmasv.data.dates import as_dates, label_text
from warmasv.data.tables import Table
from warmasv.exceptions import DataWarning, warn
from warmasv.numerics.jit import Floats, Ints

MEASURES = ("realized_variance", "bipower_variation")
_HOUR, _DAY = 3600 * 10**6, 86_400 * 10**6  # in microseconds, as every time here is
_FEW = 0.5  # of the usual day's intervals with a price; a half day at Christmas has just over
_WILD = 100  # times the median day's variance


class Sampling(NamedTuple):
    interval: int
    zone: Any
    day_ends: int | None  # after midnight

    @classmethod
    def checked(cls, interval: Any = "5min", tz: Any = None, day_ends: Any = None) -> "Sampling":
        try:
            is_a_time = not re.fullmatch(r"[\d.]+", str(interval))  # pandas would take nanoseconds
            step = pd.Timedelta(interval).value // 1000 if is_a_time else 0
        except (ValueError, TypeError):
            step = 0
        if not 0 < step <= _DAY / 2:
            raise ValueError(f'interval={interval!r} is no part of a day. Give one such as "5min".')
        try:
            zone = tz and pd.Timestamp(0, tz=tz).tz
        except (KeyError, ValueError, TypeError, OSError):
            raise ValueError(
                f'tz={tz!r} is no zone. Give one such as "America/New_York".'
            ) from None
        if clock := re.fullmatch(r"(\d\d?)(?::([0-5]\d))?(?::00)?", str(day_ends)):
            day_ends = int(clock[1]) + int(clock[2] or 0) / 60
        elif isinstance(day_ends, str):
            raise ValueError(f'day_ends={day_ends!r} is no time of day. Give one such as "16:30".')
        hour = None if day_ends is None else real("day_ends", day_ends, 0, 24, closed=True)
        return cls(step, zone, None if hour is None else round((hour or 24) * _HOUR))

    @classmethod
    def asked(cls, daily: Any) -> "Sampling | None":
        """Read the option `daily`, which is a switch or the options of `realized_measures`."""
        if isinstance(daily, Mapping) and daily.keys() <= {"interval", "tz", "day_ends"}:
            return cls.checked(**daily)
        if not isinstance(daily, bool | None):
            raise ValueError(
                f"daily={daily!r} is not True, or a dict of interval, tz and day_ends."
            )
        return cls.checked() if daily else None


def realized_measures(
    prices: Any, interval: Any = "5min", *, tz: Any = None, day_ends: Any = None
) -> pd.DataFrame:
    """Compute each day's close, realized variance and bipower variation from intraday prices.

    A day's returns r run from its first price through the last price at or before each multiple of
    the interval on the clock, to its close. So the overnight return is left out. The realized
    variance is Σ r², and the bipower variation ``π/2 Σ |r_i r_{i−1}|``, which ignores a jump.

    Parameters
    ----------
    prices : pandas.Series or table
        Prices by their times, or a frame with a column "close", as from `read_prices`.
    interval : str or timedelta
        The time between samples.
    tz : str, optional
        The market's time zone. Times without a zone are then taken as UTC. By default the days are
        those of the times as they stand.
    day_ends : number or str, optional
        For a market that never closes, the hour at which a day ends, such as 17 or "16:30". A later
        price belongs to the next date. By default a day is a date.

    Returns
    -------
    pandas.DataFrame
        By day: `close`; `realized_variance` and `bipower_variation`, in percent squared and ready
        for ``measure=``; and `bars`, the number of prices. The two measures are NaN on a day that
        has prices in fewer than half as many intervals as the median day.

    Warns
    -----
    DataWarning
        If some days have so few bars, or a variance that suggests a wrong price.

    Examples
    --------
    >>> import pandas as pd
    >>> from warmasv import realized_measures
    >>> times = pd.date_range("2024-03-01 09:30", periods=3, freq="5min")
    >>> realized_measures(pd.Series([100, 101, 100], times))["realized_variance"].round(2).tolist()
    [1.98]
    """
    table, doubts = by_day(_prices_by_time(prices), Sampling.checked(interval, tz, day_ends))
    warn(map(DataWarning, doubts))
    return table


def _prices_by_time(given: Any) -> pd.Series:
    if not isinstance(given, pd.Series | pd.DataFrame):  # polars has its times in a column
        given = pd.DataFrame({label: list(cells) for label, cells in columns_of(given, "prices")})
    table = pd.DataFrame(given)
    fields = (label[0] if isinstance(label, tuple) else label for label in table.columns)
    table = table.set_axis([str(field).lower() for field in fields], axis=1)
    dated = [label for label, dtype in table.dtypes.items() if dtype.kind == "M"]
    if dated and table.index.dtype.kind != "M":  # a column of dates may stand beside the times
        table = table.set_index(max(dated, key=lambda label: table[label].nunique()))
    table = table.drop(columns=dated, errors="ignore")
    named = [label for label in ("close", "price") if label in table]
    if (closes := table[named[:1]] if named else table).shape[1] != 1:
        raise ValueError('prices has several columns, and not just one "close". Give one series.')
    return closes.iloc[:, 0].astype(float).set_axis(as_dates(table.index))


def by_day(prices: pd.Series, sampling: Sampling) -> tuple[pd.DataFrame, list[str]]:
    """Compute `realized_measures`, and return the text of its warnings in place of raising them."""
    values, times, days = _in_order(prices, sampling)
    opens = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    bars = np.diff(opens, append=len(days))
    if np.median(np.add.reduceat(np.diff(times, prepend=times[0] - 1) > 0, opens)) < 3:
        raise ValueError("Most days have prices at fewer than three times. Give intraday prices.")
    day = np.repeat(np.arange(len(opens)), bars)
    ends = -(-times // sampling.interval)  # of each price's interval
    last = np.flatnonzero(np.append((np.diff(ends) != 0) | (np.diff(day) != 0), True))
    logs, day, ends = 100 * np.log(values), day[last], ends[last]
    is_first = np.diff(day, prepend=-1) != 0
    sizes = np.abs(logs[last] - np.where(is_first, logs[opens][day], np.roll(logs[last], 1)))
    # An interval without a price has a return of zero, which parts those on its two sides.
    products = sizes * np.roll(sizes, 1) * (~is_first & (np.diff(ends, prepend=0) == 1))
    variances = np.array([np.bincount(day, sizes**2), math.pi / 2 * np.bincount(day, products)])
    is_thin = (filled := np.bincount(day)) < _FEW * np.median(filled)
    variances[:, is_thin] = np.nan
    dates = pd.DatetimeIndex(days[opens].astype("datetime64[D]"), name="date").as_unit("us")
    columns = {"close": values[opens + bars - 1], **dict(zip(MEASURES, variances, strict=True))}
    moves = logs[opens + bars - 1] - logs[opens]
    is_wild = variances[0] > _WILD * np.fmax(np.nanmedian(variances[0]), moves**2)
    doubts = _thin_day_warnings(dates[is_thin], sampling) + _wild_day_warnings(dates[is_wild])
    return Table(columns | {"bars": bars}, dates), doubts


def _in_order(prices: pd.Series, sampling: Sampling) -> tuple[Floats, Ints, Ints]:
    """Return the prices, their times on a clock that never changes, and the number of their day."""
    stamps = prices.index
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.hasnans or prices.isna().all():
        raise ValueError("The prices have no times. Give a series with a DatetimeIndex.")
    prices = prices.dropna()
    if len(bad := prices[(prices <= 0) | np.isinf(prices)]):
        raise ValueError(f"The price at {bad.index[0]} is {bad.iloc[0]:g}. Drop it, or mend it.")
    prices = prices[::-1] if prices.index[0] > prices.index[-1] else prices
    stamps = prices.index.as_unit("us")
    if sampling.zone:
        stamps = (stamps if stamps.tz else stamps.tz_localize("UTC")).tz_convert(sampling.zone)
    times, clock, values = stamps.asi8, stamps.tz_localize(None).asi8, prices.to_numpy()
    steps = np.diff(times)
    if stamps.tz is None and np.all((steps >= 0) | ((steps < -_HOUR / 2) & (steps >= -_HOUR))):
        times = np.maximum.accumulate(times)  # a local clock that goes back repeats an hour
    order = np.argsort(times, kind="stable")
    times, clock, values = times[order], clock[order], values[order]
    ending = clock if sampling.day_ends is None else clock + _DAY - sampling.day_ends - 1
    days = np.maximum.accumulate(ending // _DAY)
    return values, times + (clock - times)[np.searchsorted(days, days)], days


def _thin_day_warnings(dates: pd.Index, sampling: Sampling) -> list[str]:
    if dates.empty:
        return []
    at_weekends = sampling.day_ends is None and (dates.day_of_week >= 5).mean() > 0.5
    remedy = (
        "If the market trades through midnight, give day_ends (--day-ends) and tz (--tz)."
        if at_weekends
        else "Check that those days are whole."
    )
    return [
        f"There are few bars on {len(dates):,} of the days, last on {label_text(dates[-1])}, so "
        f"those have no realized measures. {remedy}"
    ]


def _wild_day_warnings(dates: pd.Index) -> list[str]:
    if dates.empty:
        return []
    return [
        f"The realized variance of {len(dates):,} of the days, last on {label_text(dates[-1])}, "
        "dwarfs both the usual one and the day's own move. Look for a wrong price, and drop it."
    ]
