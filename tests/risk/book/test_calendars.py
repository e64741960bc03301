"""Books of series whose dates differ: new listings, holidays, time zones and weekends."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.risk.book.books import book_of, closes, follower
from tests.risk.markets import at_risk, made_up, said
from tests.support import sampled

FIRST = made_up(71, 260)["Close"]
HEDGE = {"ALP": 100_000, "BRV": -100_000}


@pytest.mark.parametrize("seed", sampled(range(221, 231), 221))
@pytest.mark.parametrize("rows", [slice(-40, None), slice(-1)], ids=["listing", "closed"])
def test_a_small_holding_changes_neither_the_date_nor_the_risk(seed, rows):
    first, options = made_up(seed, 700)["Close"], {"model": None, "days": [1, 10]}
    alone = book_of({"ALP": first}, {"ALP": 5e6}, **options)
    prices = {"ALP": first, "BRV": follower(seed, first).iloc[rows]}
    book = book_of(prices, {"ALP": 5e6, "BRV": 1000}, **options)
    assert book["date"] == alone["date"]
    for days in (1, 10):
        assert at_risk(book, days) == pytest.approx(at_risk(alone, days), 0.01)


def test_a_closed_market_is_a_note_and_an_old_file_a_warning():
    closed, old = (book_of({"ALP": FIRST, "BRV": follower(1, FIRST)[:-n]}, HEDGE) for n in (1, 5))
    assert any("no price of BRV" in note for note in closed["notes"])
    assert (said(closed, "up to date"), said(old, "Bring 'BRV' up to date")) == (False, True)


@pytest.mark.parametrize(
    ("zone", "hour"),
    sampled([("Australia/Sydney", 10), ("Asia/Tokyo", 0), ("Europe/Berlin", 0)], ("Asia/Tokyo", 0)),
)
def test_stamps_in_utc_go_back_to_their_own_days(zone, hour):
    second = follower(71, FIRST)
    right = book_of({"ALP": FIRST, "BRV": second}, HEDGE)
    local = (second.index + pd.Timedelta(hours=hour)).tz_localize(zone)
    stamps = pd.Index(local.as_unit("s").astype("int64"), name="timestamp")
    book = book_of({"ALP": FIRST, "BRV": second.set_axis(stamps)}, HEDGE)
    assert at_risk(book) == pytest.approx(at_risk(right))
    assert said(book, "BRV .* a day early")


def test_dates_that_may_be_a_day_early_get_a_warning():
    early = follower(71, FIRST).shift(-1, "D")
    assert said(book_of({"ALP": FIRST, "BRV": early}, HEDGE), "BRV .* Sundays and no Fridays")


def test_a_market_that_hears_a_day_late_has_the_same_ten_days():
    held = {"ALP": 50_000, "BRV": 50_000}
    together, late = (
        book_of({"ALP": FIRST, "BRV": follower(91, FIRST, lag)}, held, days=10) for lag in (0, 1)
    )
    assert at_risk(late, 10) == pytest.approx(at_risk(together, 10), 0.2)
    assert any("time zones" in note for note in late["notes"])


def test_a_coin_does_not_shorten_the_days_of_stocks():
    stocks = closes(300)[["ALP", "BRV"]]
    dates = pd.date_range(stocks.index[0], stocks.index[-1], name="Date")
    coin = pd.Series(np.exp(np.random.default_rng(1).normal(0, 0.03, len(dates)).cumsum()), dates)
    held, prices = {"ALP": 5e5, "BRV": 5e5, "COIN": 2e5}, dict(stocks.items())
    book = book_of(prices | {"COIN": coin}, held, days=10)
    by_weekday = book_of(prices | {"COIN": coin[stocks.index]}, held, days=10)
    assert (book["date"], at_risk(book, 10)) == (
        by_weekday["date"],
        pytest.approx(at_risk(by_weekday, 10)),
    )
    assert any("A day is a weekday" in note for note in book["notes"])
    coins = book_of({"A": coin, "B": follower(1, coin)}, {"A": 1, "B": 1})
    assert pd.Timestamp(coins["date"]).day_name() == "Saturday"


@pytest.mark.parametrize("names", [("ALP", "BRV"), ("Alpha Works", "Bravo Mills")])
def test_a_long_table_is_named_by_its_tickers_and_still_knows_its_companies(risk, names):
    prices, companies = closes(130), {"ALP": "Alpha Works", "BRV": "Bravo Mills"}
    parts = [{"Company": own, "Ticker": k, "Close": prices[k]} for k, own in companies.items()]
    pd.concat(map(pd.DataFrame, parts)).to_csv("prices.csv")
    Path("book.csv").write_text(f"{names[0]},20000\n{names[1]},35000")
    results = risk("prices.csv", "--holdings", "book.csv", "--days", 1)
    found = {each["series"]: each["position"] for each in results}
    assert found == {"ALP": 20_000, "BRV": 35_000, "whole book": 55_000}
