import pandas as pd
import pytest

from warmasv.data.exchanges import trading_days

calendars = pytest.importorskip("exchange_calendars")
DAY = pd.Timedelta(days=1)


def after(name, day, count):
    return list(trading_days(name, pd.DatetimeIndex([day]), count)[0])


@pytest.mark.parametrize("days_left", [40, 1, 0, -400])
def test_past_its_last_known_day_a_calendar_goes_on_by_days_of_the_week(days_left):
    last = calendars.get_calendar("XSHG").bound_max()
    day = last - days_left * DAY
    known = calendars.get_calendar("XSHG", start=last - 100 * DAY, end=last).sessions
    expected = [*known[known > day], *pd.bdate_range(max(day, last) + DAY, periods=50)]
    assert after("XSHG", day, 50) == expected[:50]


def test_the_days_of_the_week_are_the_exchanges_own():
    days = after("XSAU", calendars.get_calendar("XSAU").bound_max(), 10)
    assert {day.day_name()[:3] for day in days} == {"Sun", "Mon", "Tue", "Wed", "Thu"}


def test_a_long_closure_is_skipped():
    assert after("ASEX", "2015-06-26", 1) == [pd.Timestamp("2015-08-03")]


def test_data_that_end_before_the_calendar_begins():
    first = calendars.get_calendar("XSHG").bound_min()
    assert after("XSHG", first - DAY, 1) == [first]
    with pytest.raises(ValueError, match=f"XSHG.: its calendar begins on {first.date()}.*Leave it"):
        after("XSHG", first - 30 * DAY, 1)
