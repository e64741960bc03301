"""Time runs forwards, and dates are never dropped in silence."""

import numpy as np
import pandas as pd
import pytest

from tests.data.files import DATES, PRICES, RETURNS, assert_read, counted, table
from warmasv import DataWarning

MINUTES = pd.date_range("2022-01-03 09:30", periods=45, freq="min")
MONTHS = pd.date_range("2010-01-01", periods=45, freq="MS")
QUARTERS = pd.date_range("2010-01-01", periods=45, freq="QS")
EVERY_DAY = pd.date_range("2024-12-10", periods=45)
FRENCH = {12: "déc.", 1: "janv.", 2: "févr."}


def unix(dates, unit):
    return counted(dates, "1970-01-01", unit)


# Each has its line, its header, its dates, and what the line takes as n.
FORMS = {
    "histdata": ("{d:%Y%m%d %H%M%S};{p}", "", MINUTES, None),
    "histdata ticks": ("{d:%Y%m%d %H%M%S}000,{p}", "", MINUTES, None),
    "fix": ("{d:%Y%m%d-%H:%M:%S},{p}", "Sent,Last", MINUTES, None),
    "basic iso": ("{d:%Y%m%dT%H%M%S}Z,{p}", "at,Last", MINUTES, None),
    "a region's zone": ("{d:%Y%m%d  %H:%M:%S} US/Eastern,{p}", "bar,close", MINUTES, None),
    "a zone without a time": ("{d:%m/%d/%Y} EST,{p}", "As of,Close", DATES, None),
    "an offset without a time": ("{d:%Y-%m-%d}+01:00,{p}", "Tag,Close", DATES, None),
    "korean": ("{d:%Y}년 {d:%m}월 {d:%d}일,{p}", "날짜,종가", DATES, None),
    "japanese": ("{d:%Y}年{d.month}月{d.day}日(月),{p}", "日付,終値", DATES, None),
    "russian": ("{d:%d.%m.%Y} г.;{p}", "День;Цена", DATES, None),
    "french": ("{d.day} {n} {d.year};{p}", "Jour;Dernier", DATES, DATES.month.map(FRENCH)),
    "eurostat": ("{d:%Y}M{d:%m},{p}", "obs,Value", MONTHS, None),
    "quarters": ("{d:%Y}-Q{d.quarter},{p}", "obs,Value", QUARTERS, None),
    "kenneth french": ("{d:%Y%m},{p}", ",Index", MONTHS, None),
    "seconds under t": ("{n},{o},{p}", "t,open,close", EVERY_DAY, unix(EVERY_DAY, "s")),
    "polygon": ("{p},{n}", "c,t", DATES, unix(DATES, "ms")),
    "binance": ("{n},{p}", "open_time,close", EVERY_DAY, unix(EVERY_DAY, "us")),
    "databento": ("{n},{p}", "ts_event,close", MINUTES, unix(MINUTES, "ns")),
    "seconds, then milliseconds": (
        *("{n},{p}", "unix,close", EVERY_DAY),
        [*unix(EVERY_DAY[:15], "s"), *unix(EVERY_DAY[15:], "ms")],
    ),
    "milliseconds, then microseconds": (
        *("{n},{p}", "", EVERY_DAY),
        [*unix(EVERY_DAY[:22], "ms"), *unix(EVERY_DAY[22:], "us")],
    ),
    "serial days, unnamed": ("{n},{p}", "x,Close", DATES, counted(DATES, "1899-12-30", "D")),
    "serial times": ("{n:.10f},{p}", "", MINUTES, counted(MINUTES, "1899-12-30", "s") / 86_400),
    "stata": ("{n},{p}", "date,close", DATES, counted(DATES, "1960-01-01", "D")),
    "r": ("{n},{p}", "date,close", DATES, unix(DATES, "D")),
    "matlab": ("{n},{p}", "", DATES, unix(DATES, "D") + 719_529),
    "to the hour": ("{d:%Y%m%d%H},{p}", "time,close", DATES + pd.Timedelta(hours=9), None),
    "year mon day": ("{d.year} {d.month:2} {d.day:2} {p}", "year mon day close", DATES, None),
    "tag monat jahr": ("{d.day};{d.month};{d.year};{p}", "Tag;Monat;Jahr;Wert", DATES, None),
    "parts, unnamed": ("{d.year} {d:%b} {d.day} {p}", "", DATES, None),
    "year and quarter": ("{d.year},{d.quarter},{p}", "Year,Qtr,Value", QUARTERS, None),
    "year and period": ("X,{d.year},M{d:%m},{p}", "ID,Year,Period,Value", MONTHS, None),
    "year, period and label": (
        *("X,{d.year},M{d:%m},{d:%Y %b},{p}", "Series ID,Year,Period,Label,Value"),
        *(MONTHS, None),
    ),
    "a quarter beside days": ("{d:%Y}Q{d.quarter},{n},{p}", "q,t,close", DATES, unix(DATES, "s")),
    "finam": ("1,{d:%Y%m%d,%H%M%S},{p}", "<PER>,<DATE>,<TIME>,<CLOSE>", MINUTES, None),
    "hhmm, unnamed": ("{d:%m/%d/%Y},{d.hour}{d:%M},{p}", "", MINUTES + pd.Timedelta(days=12), None),
    "hours": (
        *("{d:%Y-%m-%d},{d.hour},{p}", "Date,Hour,Price"),
        *(pd.date_range("2022-01-03", periods=45, freq="h"), None),
    ),
    "a time with no heading": ("{d:%Y-%m-%d,%H:%M:%S},{o},{p}", "Date,Open,Close", MINUTES, None),
    "spaces around a time": ("{d:%Y-%m-%d %H:%M} {p}", "Date Close", MINUTES, None),
}


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_dates(read, form, step):
    line, header, dates, numbers = FORMS[form]
    assert_read(
        read(table(line, header, step, d=dates, n=dates if numbers is None else numbers)), dates
    )


@pytest.mark.parametrize("zone", ["+09:00", "-05:00"])
def test_a_live_row_leaves_the_other_days_alone(read, zone):
    times = ["00:00:00"] * 44 + ["14:31:07"]
    assert_read(read(table("{d:%Y-%m-%d} {t}" + zone + ",{p}", t=times)))


def test_an_early_close_leaves_evening_rows_on_their_days(read):
    hours = np.where(np.arange(45) == 20, 13, 20)
    y = read(table("{d:%Y-%m-%d} {h}:00-05:00,{p}", h=hours))
    assert_read(y, DATES + pd.to_timedelta(hours, unit="h"))


@pytest.mark.parametrize(
    ("form", "settled_by"),
    [
        ("{d:%Y}w{d:%j}", "%Yw%j"),
        ("{d:%d%m%Y}", "%d%m%Y"),
        ("{d:%y%m%d}", "%y%m%d"),
        ("{d:%d_%m_%Y}", "%d_%m_%Y"),
        ("day {d:%j} of {d:%Y}", "day %j of %Y"),
    ],
)
def test_dates_that_cannot_be_read_are_named(read, form, settled_by):
    text = table(form + ",{p}", "When,Close", -1)
    with pytest.warns(DataWarning, match="'When' may hold dates.*--date-format"):
        read(text)
    assert_read(read(text, date_format=settled_by))
    np.testing.assert_allclose(read(text, date_column=False, newest_first=True), RETURNS)


@pytest.mark.parametrize(
    "stamps",
    [
        MINUTES.strftime("%H:%M:%S"),
        (2000 + np.arange(45) / 12).round(3),
        [f"{day} Oca 2024" for day in range(45)],
        np.arange(45),  # a count that runs backwards, once the rows are reversed
    ],
    ids=["times", "decimal years", "another language", "a count"],
)
def test_other_signs_of_the_order_of_time_are_named(read, stamps):
    with pytest.warns(DataWarning, match="'When' may hold dates or times.*--newest-first"):
        read(table("{n},{p}", "When,Close", -1, n=stamps))


@pytest.mark.parametrize("other", ["{i}", "US0378331005", "{o}", "{i}.5M"])
def test_columns_that_are_no_dates_stay_quiet(read, other):
    np.testing.assert_allclose(read(table(other + ",{p}", "x,Close")), RETURNS)


def test_day_numbers_of_an_uncertain_origin_are_doubted(read):
    with pytest.warns(DataWarning, match="1899-12-30.*Stata and SAS"):
        read(table("{n},{p}", n=counted(EVERY_DAY, "1960-01-01", "D")))


def test_seconds_since_1960_are_doubted(read):
    ahead = unix(pd.date_range(pd.Timestamp.now().normalize(), periods=45), "s") + 315_619_200
    with pytest.warns(DataWarning, match="future.*1960"):
        read(table("{n},{p}", "datetime,close", n=ahead))


def test_a_format_need_not_cover_the_time(read):
    text = table("{d:%y%m%d,%H%M%S},{p}", "<DATE>,<TIME>,<CLOSE>", d=MINUTES)
    assert_read(read(text, date_format="%y%m%d"), MINUTES)


@pytest.mark.parametrize("stamp", ["2022-01-03 09:71", "2522-01-03 09:31:00.5"])
def test_an_impossible_time_is_refused(read, stamp):
    with pytest.raises(ValueError, match=f"row 3 has '{stamp}' among the dates"):
        read(table("{d:%Y-%m-%d %H:%M},{p}", d=MINUTES).replace("2022-01-03 09:31", stamp))


@pytest.mark.parametrize("kept", ["first", "last"])
def test_one_date_in_all_is_refused(read, kept):
    with pytest.raises(ValueError, match="same date, 2024-01-02, so one is left"):
        read("Date,Close\n2024-01-02,5\n2024-01-02,6\n", duplicates=kept)


def test_a_date_that_is_too_coarse_names_the_option(read):
    weeks = pd.date_range("2022-07-01", periods=len(PRICES), freq="W-FRI")
    with pytest.raises(ValueError, match=r"same date.*--date-column"):
        read(table("{d:%Y},{d:%V},{p}", "Year,Period,Close", d=weeks))
