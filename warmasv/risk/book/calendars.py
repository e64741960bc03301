"""Set the series of a book side by side: each on its own days, under one meaning of a day."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from warmasv.data.dates import by_local_day, is_daily, is_dated, label_text
from warmasv.data.history import History
from warmasv.data.partial_days import joined_to_weekdays
from warmasv.data.series import Assets

_SATURDAY, _SUNDAY = 5, 6
_AFTERNOON = 13  # hours. Sydney's midnight is the earliest in UTC, after any close on a Sunday.
_FEWEST_WEEKENDS = 3
_RECENT = 120  # rows
_USUAL_SHARE = 0.3  # of the busiest weekday's rows, from which a weekday is a trading day


def on_own_dates(history: History) -> History:
    """Drop a series' gaps, and label each row by the date of its own market."""
    history = history.with_levels(history.levels.dropna()) if history.levels.hasnans else history
    stamps = history.levels.index
    if isinstance(stamps, pd.PeriodIndex):
        return _relabelled(history, stamps.to_timestamp())
    if not is_dated(stamps):
        return history
    clock = stamps.tz_localize(None)
    if (days := _days_after_late_stamps(clock)) is not None:
        first = stamps[days != clock.normalize()][0]
        return _relabelled(history, days).warning(
            f"Its stamps put it a day early, as UTC does to a market in the east: it has Sundays, "
            f"and rows such as {label_text(first)}. Those were moved to the next day. If that is "
            "wrong, give its dates without times, and start any state anew."
        )
    days = by_local_day(pd.Series(0, stamps)).index
    days = days if days.tz is None else days.tz_convert(None)
    return _relabelled(history, days).warning(*_shifted_week(days))


def _relabelled(history: History, labels: pd.Index) -> History:
    if labels.equals(history.levels.index):
        return history
    prices, returns, measure = (
        None if own is None else own.set_axis(labels[len(labels) - len(own) :])
        for own in (history.prices, history.returns, history.measure)
    )
    return history._replace(prices=prices, returns=returns, measure=measure, volume=None, bars=None)


def _days_after_late_stamps(clock: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Return the dates with each late stamp on the next day, if that clears the weekends."""
    is_late = (clock.hour >= _AFTERNOON) & (clock.minute % 15 == 0)
    if not is_daily(clock) or not (is_late & (clock.day_of_week == _SUNDAY)).any():
        return None
    days = clock.normalize() + pd.to_timedelta(is_late.astype(int), "D")
    is_clear = (days.day_of_week >= _SATURDAY).mean() < 0.01 and len(days) > 5
    return days if is_clear and days.is_unique else None


def _trading_days(dates: pd.Index) -> np.ndarray:
    """Mark the days of the week on which a series has lately had rows."""
    if not is_daily(dates := dates[-_RECENT:]):
        return np.arange(7) < _SATURDAY
    counts = np.bincount(dates.day_of_week, minlength=7)
    return np.asarray(counts > _USUAL_SHARE * counts.max())


def _shifted_week(dates: pd.Index) -> list[str]:
    is_open = _trading_days(dates)
    for weekend, weekday, days, side in (
        (_SUNDAY, 4, "Sundays and no Fridays", "early"),
        (_SATURDAY, 0, "Saturdays and no Mondays", "late"),
    ):
        if is_open[weekend] and not is_open[weekday] and len(dates) > 5 * _FEWEST_WEEKENDS:
            return [
                f"It has {days}. If its market trades from Monday to Friday, its stamps put it a "
                f"day {side}, and its correlations are wrong. Give its local dates."
            ]
    return []


def on_common_weeks(
    histories: Mapping[str, History], held: Collection[str]
) -> tuple[dict[str, History], list[str]]:
    """Count weekends with the Mondays after them, unless all that is held trades then.

    Otherwise one coin would shorten a stock's ten days to about seven. The notes say what a day is.
    """
    weeks = {name: _trading_days(each.levels.index) for name, each in histories.items()}
    if not (at_weekends := [name for name, week in weeks.items() if week[_SATURDAY:].any()]):
        return dict(histories), []
    if len({weeks[name].tobytes() for name in held}) == 1 and set(held) <= set(at_weekends):
        return dict(histories), ["A day is any date with a price, so it may fall on a weekend."]
    joined = {name: joined_to_weekdays(histories[name]) for name in at_weekends}
    more = f" and {len(at_weekends) - 5:,} more" * (len(at_weekends) > 5)
    return dict(histories) | joined, [
        f"A day is a weekday. The weekend's moves of {', '.join(at_weekends[:5])}{more} count "
        "towards Monday, so ten days are two weeks."
    ]


def with_a_past(history: History, proxy: History) -> History:
    """Put another series' returns, and its measure, before the first of a short history."""
    past = proxy.returns[proxy.returns.index <= history.levels.index[0]]
    past = past[past.index < history.returns.index[0]]
    returns, measure = pd.concat([past, history.returns]), history.measure
    if measure is not None and proxy.measure is not None:
        measure = pd.concat([proxy.measure[past.index], measure])
    measure = None if measure is None else measure.reindex(returns.index)
    return history._replace(returns=returns, measure=measure)


def side_by_side(histories: Mapping[str, History], with_measure: bool) -> Assets:
    """Lay the returns on the union of their dates, in the order of their names."""
    names = tuple(sorted(histories))
    dates = [histories[name].returns.index.as_unit("us").to_numpy() for name in names]
    axis = np.unique(np.concatenate(dates))
    returns, measure = np.full((2, len(axis), len(names)), np.nan)
    for column, (name, own) in enumerate(zip(names, dates, strict=True)):
        rows, history = axis.searchsorted(own), histories[name]
        returns[rows, column] = history.returns
        if with_measure and history.measure is not None:
            measure[rows, column] = history.measure
    has_measure = not np.isnan(measure).all()
    return Assets(names, pd.DatetimeIndex(axis), returns, measure if has_measure else None)
