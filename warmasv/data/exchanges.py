"""This module finds an exchange's trading days, with the optional exchange_calendars."""

import functools
from typing import Any

import pandas as pd

_DAY = pd.Timedelta(days=1)
_LONGEST_CLOSURE = 366 * _DAY


def check_exchange(name: str) -> str:
    """Check the name of an exchange, and return it as its calendar spells it."""
    try:
        import exchange_calendars
    except ImportError:
        raise ValueError(
            "exchange= needs the calendars. Run: pip install exchange_calendars"
        ) from None
    known = {own.upper(): own for own in exchange_calendars.get_calendar_names()}
    if name.upper() not in known:
        raise ValueError(
            f'exchange="{name}" is not known. Give a code such as XNYS, XLON or XFRA. The codes '
            f"are {', '.join(exchange_calendars.get_calendar_names(include_aliases=False))}."
        )
    return str(known[name.upper()])


def trading_days(name: str, dates: pd.Index, count: int) -> tuple[pd.Index, int]:
    """Return the `count` trading days after `dates`, and how many the calendar knows.

    Past the last day that the calendar knows, they follow its days of the week.
    """
    if not isinstance(dates, pd.DatetimeIndex) or not dates.normalize().is_unique:
        raise ValueError("exchange= needs one dated row for each day. Leave it out.")
    import exchange_calendars

    try:
        return _sessions_after(name, dates[-1].tz_localize(None).normalize(), count)
    except (ValueError, OverflowError, exchange_calendars.errors.CalendarError) as error:
        raise ValueError(f'exchange="{name}": {str(error).rstrip(".")}. Leave it out.') from None


@functools.lru_cache(maxsize=64)
def _sessions_after(name: str, day: Any, count: int) -> tuple[pd.Index, int]:
    from exchange_calendars import get_calendar

    end = day + 2 * count * _DAY + _LONGEST_CLOSURE
    try:
        calendar = get_calendar(name, start=day, end=end)
    except ValueError:  # past a bound; to look those up beforehand would double the usual time
        usual = get_calendar(name)
        first, last = usual.bound_min() or pd.Timestamp.min, usual.bound_max() or pd.Timestamp.max
        if day + _DAY < first:
            raise ValueError(f"its calendar begins on {first.date()}, after the data") from None
        end = min(end, last)
        # A calendar must hold a session, and there may be none between the day and the end.
        calendar = get_calendar(name, start=max(min(day, end) - _LONGEST_CLOSURE, first), end=end)
    sessions = calendar.sessions[calendar.sessions > day][:count]
    if not (lacking := count - len(sessions)):
        return sessions, count
    after = max(day, end) + _DAY
    later = pd.bdate_range(after, periods=lacking, freq="C", weekmask=calendar.weekmask)
    return later if sessions.empty else sessions.append(later), len(sessions)
