"""The right column, and one series at a time."""

import numpy as np
import pandas as pd
import pytest

from tests.data.files import DATES, PRICES, assert_read, counted, table, walk, xlsx
from warmasv import DataWarning

DAYS = np.arange(45)
BEFORE_DIVIDENDS = (PRICES * np.where(DAYS < 12, 1.02, 1) * np.where(DAYS < 30, 1.01, 1)).round(2)
OPENS = (np.r_[990, PRICES[:-1]] + np.random.default_rng(1).normal(0, 1, 45)).round(2)
BAR = {"o": OPENS, "h": np.maximum(OPENS, PRICES) + 2, "l": np.minimum(OPENS, PRICES) - 2}
OTHER = walk(45, 6, start=50)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("header", "unadjusted"),
    [
        ("Fecha,Cierre,Cierre ajustado", BEFORE_DIVIDENDS),
        ("Date,Clôture,Cours corrigé", BEFORE_DIVIDENDS),
        ("日付,終値,調整後終値", np.where(DAYS < 20, 5 * PRICES, PRICES).round(2)),
        ("Datum,Schlusskurs,Bereinigt", np.where(DAYS < 20, PRICES / 10, PRICES).round(2)),
        ("Data,Chiusura,Chiusura aggiustata", (1.3 * BEFORE_DIVIDENDS).round(2)),  # cut short
    ],
)
def test_an_adjusted_close_is_known_by_its_moves(read, header, unadjusted, step):
    y = read(table("{d:%Y-%m-%d},{u},{p}", header, step, u=unadjusted))
    assert_read(y)
    assert y.name == header.split(",")[2]


@pytest.mark.parametrize(
    ("heading", "other"),
    [
        ("Unadjusted close", BEFORE_DIVIDENDS),
        ("Close before splits", np.where(DAYS < 20, 2 * PRICES, PRICES)),
        ("Market value", PRICES * np.where(DAYS < 20, 1e6, 1.1e6)),
        ("Close in euros", (PRICES * OTHER / 50).round(2)),
        ("Last", np.where(DAYS == 20, PRICES + 3, PRICES)),
    ],
)
def test_other_columns_do_not_pass_for_it(read, heading, other):
    assert_read(read(table("{d:%Y-%m-%d},{p},{x}", f"Date,Close,{heading}", x=other)))


def test_what_may_be_an_adjusted_close_is_named(read):
    text = table("{d:%Y-%m-%d},{u},{p}", "Date,Close,TR", u=(1.3 * BEFORE_DIVIDENDS).round(2))
    with pytest.warns(DataWarning, match="'TR' may be the same prices adjusted.*--column"):
        assert read(text).name == "Close"


@pytest.mark.parametrize(
    ("line", "header"),
    [
        ("{d:%Y-%m-%d},{p},{o},{h},{l},9{i}000", "날짜,종가,시가,고가,저가,거래량"),
        ("{d:%Y-%m-%d},{o},{h},{l},{p}", "Tarih,Açılış,Yüksek,Düşük,Kapanış"),
        ("{d:%Y.%m.%d},00:00,{o},{h},{l},{p},{i}", ""),  # MetaTrader
    ],
)
def test_a_close_is_known_by_the_next_open(read, line, header):
    assert_read(read(table(line, header, -1, **BAR)))


def test_four_unrelated_series_are_no_bar(read):
    columns = {"a": walk(45, 1, 5000), "b": walk(45, 2), "c": OTHER}
    with pytest.raises(ValueError, match="could each be meant"):
        read(table("{d:%Y-%m-%d},{a},{b},{p},{c}", "Date,A,B,C,D", **columns))


@pytest.mark.parametrize(
    "notes",
    [
        {"D5": "checked"},
        {"C5": 0.25},
        {"D3": "Mean", "E3": 1.5, "D4": "As of", "E4": "2024-02-02"},
    ],
)
def test_notes_beside_a_workbooks_table(read, notes):
    assert_read(read(xlsx(**notes)))


def test_a_note_in_a_table_that_a_spreadsheet_exported(read):
    assert_read(read(table("{d:%Y-%m-%d},{p},,{n}", "Date,Close,,", n=["", "checked"] + [""] * 43)))


def test_a_workbook_whose_prices_start_late(read):
    y = read(xlsx(**{f"B{row}": None for row in range(2, 8)}), "Close")
    assert_read(y, DATES[6:], PRICES[6:])


def test_a_title_that_begins_like_a_date(read):
    assert_read(read("2024 FutureReturns,\n" + table()))


def test_columns_of_a_workbook_keep_their_numbers(read):
    far = {f"H{row}": price for row, price in enumerate(["Gold", *OTHER.tolist()], start=1)}
    assert_read(read(xlsx(**far), 8), prices=OTHER)


def stacked(keys, hours, by_date=True, values=(PRICES, OTHER), key="ticker"):
    frames = [
        pd.DataFrame({"date": DATES + pd.Timedelta(hours=hour), key: name, "value": series})
        for name, hour, series in zip(keys, hours, values, strict=True)
    ]
    frame = pd.concat(frames)
    return (frame.sort_values("date", kind="stable") if by_date else frame).to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (stacked(["ALFA", "BRAV"], [6, 21]), "'ticker' .*'ALFA', 'BRAV'"),
        (stacked(["ALFA", "BRAV"], [6, 21], by_date=False), "'ticker' .*'ALFA', 'BRAV'"),
        (stacked([10107, 14593], [0, 0], key="PERMNO"), "'PERMNO' .*'10107', '14593'"),
        (stacked(["open", "close"], [0, 0], key="field"), "'field' .*'open', 'close'"),
    ],
    ids=["own times", "in blocks", "codes", "fields"],
)
def test_stacked_series_are_refused_by_their_column(read, text, named):
    with pytest.raises(ValueError, match=named):
        read(text, "value")


def test_stacked_returns_are_doubted(read):
    returns = np.random.default_rng(2).normal(size=(2, 45)).round(3)
    with pytest.warns(DataWarning, match="'ticker' divides the rows into 2 series"):
        read(stacked(["ALFA", "BRAV"], [6, 21], values=returns))


def test_one_series_after_another_is_doubted(read):
    prices, names = np.where(DAYS < 20, PRICES, 1.2 * PRICES), np.where(DAYS < 20, "ALFA", "BRAV")
    with pytest.warns(DataWarning, match="row 22.*'Ticker'"):
        read(table("{d:%Y-%m-%d},{t},{p}", "Date,Ticker,Close", p=prices, t=names))


@pytest.mark.parametrize(
    "labels",
    [
        DATES.day_name(),
        np.where(DAYS < 20, "FB", "META"),
        np.where(np.diff(PRICES, prepend=0) > 0, "up", "down"),
    ],
)
def test_labels_of_one_series_stay_quiet(read, labels):
    assert_read(read(table("{d:%Y-%m-%d},{t},{p}", "Date,Label,Close", t=labels)))


def test_versions_of_one_series_can_be_chosen_among(read):
    text = stacked(["provisional", "final"], [0, 0], values=(OTHER, PRICES))
    assert_read(read(text, duplicates="last"))


LATER = pd.bdate_range("2023-12-11", periods=45)


@pytest.mark.parametrize(
    ("line", "header"),
    [
        ("{e:%Y-%m-%d},{x},{d:%Y-%m-%d},{p}", "Date,Shares,Date,Gold"),
        ("{e:%d.%m.%Y},{x},,{d:%m/%d/%Y},{p}", "Date,Shares,,Date.1,Gold"),
        ("{e:%Y-%m-%d},{x},{d:%Y%m%d},{p}", "Date,Shares,Date,Gold"),
        ("{x},{e:%Y%m%d},{p},{d:%Y%m%d}", "Shares,Shares date,Gold,Gold date"),
    ],
)
def test_series_side_by_side_have_their_own_dates(read, line, header):
    text = table(line, header, e=LATER, x=OTHER)
    assert_read(read(text, "Gold"))
    assert_read(read(text, "Shares"), LATER, OTHER)


@pytest.mark.parametrize("dates", [DATES.date, counted(DATES, "1899-12-30", "D")])
def test_a_series_outlasts_its_neighbour(read, dates):
    short = [f"{date},{price}" for date, price in zip(dates[:30], OTHER, strict=False)]
    text = table("{s},{d},{p}", "Date,Shares,Date,Gold", d=dates, s=short + [","] * 15)
    assert_read(read(text, "Gold"))


def test_nearer_dates_of_another_kind_are_named(read):
    text = table("{d:%Y-%m-%d},{i},{e:%Y-%m-%d},{p}", "Traded,Lots,Settled,Close", e=LATER)
    with pytest.warns(DataWarning, match="'Traded' and 'Settled'.*--date-column"):
        assert_read(read(text))
    assert_read(read(text, date_column="Settled"), LATER)


def test_a_day_of_export_is_not_the_date(read):
    line = "2024-03-01,2024-03-01,{d:%Y-%m-%d},{p}"
    assert_read(read(table(line, "realtime_start,realtime_end,observed,value")))
