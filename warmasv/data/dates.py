"""This module formats, checks and continues the index of a series."""

from typing import Any

import numpy as np
import pandas as pd

_DAY = pd.Timedelta(days=1)
_MONTH = pd.Timedelta(days=30.44)


def is_dated(index: pd.Index | None) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def is_daily(index: pd.Index) -> bool:
    """Say whether the rows are days, which takes at least three of them to tell."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return False
    steps = index[1:] - index[:-1]
    return bool(steps.median() > 0.8 * _DAY and steps.min() < 1.9 * _DAY)


def label_text(label: Any) -> str:
    """Write an index label as a person would: a date without its midnight."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def as_dates(index: pd.Index) -> pd.Index:
    """Convert ISO text or date objects to a DatetimeIndex, and leave any other index alone."""
    if is_dated(index) or index.inferred_type not in ("string", "date", "datetime"):
        return index
    if isinstance(index[0], str) and "-" not in index[0]:
        return index
    try:
        return pd.to_datetime(index, format="ISO8601")
    except ValueError:
        return index


def by_local_day(series: pd.Series) -> pd.Series:
    """Label daily rows by their own local date, since markets close at different hours."""
    if not isinstance(series.index, pd.DatetimeIndex):
        return series
    days = series.index.tz_localize(None).normalize()
    return series.set_axis(days) if days.is_unique else series


def check_order(index: pd.Index, name: str) -> None:
    """Refuse dates that do not run forwards: the model would be fitted to reversed time."""
    if not is_dated(index) or (index.is_monotonic_increasing and index.is_unique):
        return
    if index.hasnans:
        raise ValueError(f"{name} has a missing date. Drop it: {name}[{name}.index.notna()].")
    if not index.is_unique:
        raise ValueError(
            f"{name} has more than one value for {label_text(index[index.duplicated()][0])}. "
            f"Keep one for each date, or drop the dates with {name}.to_numpy()."
        )
    if index.is_monotonic_decreasing:
        fault = "run from newest to oldest"
    else:
        fault = f"go backwards at {label_text(index[1 + np.argmax(index[1:] < index[:-1])])}"
    raise ValueError(
        f"The dates of {name} {fault}. Sort the prices with .sort_index() before taking "
        "differences, or the returns if they were computed forwards in time."
    )


def following(index: pd.Index, count: int) -> pd.Index:
    """Return the next `count` labels. Daily data keep their weekdays, holidays included."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=count, name=index.name)
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1:
        try:
            dates = pd.date_range(
                index[-1], periods=count + 1, freq=_spacing(index), name=index.name
            )
        except (OverflowError, ValueError):
            raise ValueError(
                f"{count:,} steps go past the last date that pandas can hold. Take fewer steps, "
                "or fit y.to_numpy(), which has no dates."
            ) from None
        return dates[dates > index[-1]][:count]
    start = index[-1] + 1 if pd.api.types.is_integer_dtype(index) else len(index)
    return pd.RangeIndex(start, start + count)


def _spacing(index: pd.DatetimeIndex) -> Any:
    recent = index[-60:]
    gap = (recent[1:] - recent[:-1]).median()
    if gap == _DAY and len(recent) > 5 and recent.day_of_week.max() < 5:
        return "B"
    if known := index.freq or _exact_rule(recent, gap) or _trading_week(recent, gap):
        return known
    months = round(gap / _MONTH)
    if months and abs(gap - months * _MONTH) <= 2.6 * _DAY:
        return pd.offsets.MonthEnd(months) if recent[-1].day > 25 else pd.DateOffset(months=months)
    return gap


def _exact_rule(dates: pd.DatetimeIndex, gap: pd.Timedelta) -> Any:
    """Find the calendar rule that gives just these dates, if there is one.

    pandas' `infer_freq` would warn of a change in its result, and no filter on warnings is safe
    among threads.
    """
    if len(dates) < 3:
        return None
    offsets, last = pd.offsets, dates[-1]
    rules = []
    if months := round(gap / _MONTH):
        edges = (offsets.MonthEnd, offsets.MonthBegin, offsets.BMonthEnd, offsets.BMonthBegin)
        rules += [edge(months) for edge in edges]
    if days := round(gap / _DAY):
        rules += [
            offsets.Day(days) if days % 7 else offsets.Week(days // 7, weekday=last.weekday())
        ]
    if months == 1 and last.day <= 28:
        rules += [offsets.WeekOfMonth(week=(last.day - 1) // 7, weekday=last.weekday())]
    if days == 1:
        rules += [offsets.BDay()]
    if gap == _DAY / 24:
        rules += [offsets.Hour(), offsets.BusinessHour()]
    clock = dates.tz_localize(None)
    for rule in rules:
        if pd.date_range(clock[0], periods=len(clock), freq=rule).equals(clock):
            return rule
    return None


def _trading_week(dates: pd.DatetimeIndex, gap: pd.Timedelta) -> Any:
    """Find the weekdays on which a market is open, despite holidays and stray rows."""
    days = dates.tz_localize(None).normalize()
    if not 0.9 * _DAY < gap < 5 * _DAY or days[-1] - days[0] < 13 * _DAY:
        return None
    counts = np.bincount(days.unique().day_of_week, minlength=7)
    is_open = counts > counts.max() / 3
    # Rows that are merely irregular leave some days rare, but miss the others in many weeks too.
    if is_open.all() or counts[is_open].mean() < 0.6 * (days[-1] - days[0]).days / 7:
        return None
    return pd.offsets.CustomBusinessDay(weekmask="".join(map(str, is_open.astype(int))))
