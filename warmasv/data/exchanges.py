"""The days on which an exchange is open, from the optional exchange_calendars."""

import functools
from typing import Any

import pandas as pd


def check_exchange(name: str) -> str:
    """The calendar's own name."""
    try:
        import exchange_calendars
    except ImportError:
        raise ValueError(
            "--exchange needs the calendars. Run: pip install exchange_calendars"
        ) from None
    known = {own.upper(): own for own in exchange_calendars.get_calendar_names()}
    if name.upper() not in known:
        raise ValueError(
            f"--exchange {name} is not known. Give a code such as XNYS, XLON or XFRA. The codes "
            f"are {', '.join(exchange_calendars.get_calendar_names(include_aliases=False))}."
        )
    return str(known[name.upper()])


def trading_days(name: str, dates: pd.Index, count: int) -> pd.Index:
    """The next `count` after the last of `dates`."""
    if not isinstance(dates, pd.DatetimeIndex) or not dates.normalize().is_unique:
        raise ValueError("--exchange needs one dated row for each day. Leave it out.")
    return _sessions_after(name, dates[-1].tz_localize(None).normalize(), count)


@functools.lru_cache(maxsize=64)
def _sessions_after(name: str, day: Any, count: int) -> pd.Index:
    import exchange_calendars

    end = day + pd.Timedelta(days=2 * count + 30)
    try:
        sessions = exchange_calendars.get_calendar(name, start=day, end=end).sessions
    except (ValueError, exchange_calendars.errors.CalendarError) as error:
        raise ValueError(f"--exchange {name}: {error} Leave it out.") from None
    return sessions[sessions > day][:count]
