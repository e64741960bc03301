import inspect

import numpy as np
import pandas as pd
import pytest

from tests.data.bars import assert_bars, bars
from warmasv import DataWarning, read_prices, read_returns

pytestmark = pytest.mark.filterwarnings("error")

BARS, OTHER = bars(), bars(2)
TITLED = BARS.rename(columns=str.title)
FACTOR = np.repeat([0.49, 0.495, 0.99, 1], 20)  # two dividends and a split
RAW = BARS.mul(np.repeat([2, 1], 40), axis=0)
ADJUSTED = RAW.mul(FACTOR, axis=0)


@pytest.fixture
def prices(tmp_path):
    """`read_prices` of a text or a frame, whose close must give `read_returns`."""

    def prices(content, *column, **options):
        path = tmp_path / "bars.csv"
        path.write_text(content if isinstance(content, str) else content.to_csv(), "utf-8")
        found, y = (read(path, *column, **options) for read in (read_prices, read_returns))
        assert (100 * np.log(found["close"]).diff().iloc[1:]).equals(y)
        return found

    return prices


def test_the_options_are_those_of_read_returns():
    assert inspect.signature(read_prices).parameters == inspect.signature(read_returns).parameters


@pytest.mark.parametrize(
    "header",
    [
        "Open,High,Low,Close",
        "<OPEN>,<HIGH>,<LOW>,<CLOSE>",
        "1. open,2. high,3. low,4. close",
        "PX_OPEN,PX_HIGH,PX_LOW,PX_LAST",
        "LOW.Open,LOW.High,LOW.Low,LOW.Close",
        "Open Price,High Price,Low Price,Close Price",
        "Open,High,Low,Close/Last",
        "Open,High,Low,Price",
        "Open,Day's high,Day's low,Close (USD)",
        "Eröffnung,Tageshoch,Tagestief,Schlusskurs",
        "开盘价,最高价,最低价,收盘价",
    ],
)
@pytest.mark.parametrize("count", [5, 80])
def test_vendors_headings(prices, header, count):
    assert_bars(prices(BARS[:count].set_axis(header.split(","), axis=1)), BARS[:count])


@pytest.mark.parametrize("header", [False, list("abcde")])
def test_headings_that_say_nothing(prices, header):
    shuffled = BARS[["low", "close", "open", "high"]].assign(volume=np.arange(80) % 7 + 9000)
    assert_bars(prices(shuffled.to_csv(header=header)), BARS)


@pytest.mark.parametrize("fields", ["close", "open close", "high low close", "low close"])
def test_only_what_the_file_has(prices, fields):
    decoys = {"52 Week High": 150, "52 Week Low": 50, "Open Interest": 4000}
    assert_bars(prices(BARS[fields.split()].assign(**decoys)), BARS[fields.split()])


def test_decimal_commas_newest_first(prices):
    assert_bars(prices(TITLED[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")), BARS)


def test_workbooks_and_parquet(tmp_path):
    TITLED.to_excel(tmp_path / "bars.xlsx")
    TITLED.to_parquet(tmp_path / "bars.parquet")
    for name in ("bars.xlsx", "bars.parquet"):
        assert_bars(read_prices(tmp_path / name), BARS)


@pytest.mark.parametrize("heading", ["Adj Close", "adjusted_close", "bereinigt"])
def test_an_adjusted_close_scales_the_rest(prices, heading):
    assert_bars(prices(RAW.assign(**{heading: ADJUSTED["close"]})), ADJUSTED)


def test_a_file_with_both_versions(prices):
    both = BARS.join(BARS.mul(np.repeat([0.99, 1], 40), axis=0).add_prefix("adj_"))
    assert_bars(prices(both, "close"), BARS)
    assert_bars(prices(both), both.iloc[:, 4:].set_axis(list(BARS), axis=1))


def test_a_bad_high_or_low_keeps_its_row(prices):
    written, expected = TITLED.astype(object), BARS.copy()
    written.iloc[2:6, 1], expected.iloc[2:6, 1] = ["", "#VALUE!", 0, 1], [np.nan, np.nan, 0, 1]
    assert_bars(prices(written), expected)


@pytest.mark.parametrize(
    ("table", "close"),
    [
        (
            pd.concat({"A": OTHER, "B": BARS}, axis=1).swaplevel(axis=1).sort_index(axis=1),
            "close B",
        ),
        (OTHER.add_prefix("A.").join(BARS.add_prefix("B.")), "B.close"),
        (pd.concat([OTHER, BARS], axis=1), 9),
        (pd.concat([BARS, OTHER], axis=1), 5),
        (BARS.add_prefix("bid ").join(BARS.add(0.01).add_prefix("ask ")), "bid close"),
    ],
)
def test_series_side_by_side(prices, table, close):
    assert_bars(prices(table, close), BARS)


@pytest.mark.parametrize("heading", ["B", "B close", "Close", "Price"])
def test_the_high_of_another_series_is_left_out(prices, heading):
    table = pd.concat([OTHER.rename(columns=str.title), BARS["close"].rename(heading)], axis=1)
    assert_bars(prices(table, 6), BARS[["close"]])


def test_series_with_their_own_dates(prices):
    later = BARS.shift(30, freq="B")
    table = pd.concat([OTHER.reset_index(), later.reset_index()], axis=1)
    assert_bars(prices(table.to_csv(index=False), 10), later)


@pytest.mark.parametrize("dated", [True, False])
def test_a_row_without_a_close(prices, dated):
    holed = BARS.copy()
    holed.iloc[7, 3] = np.nan
    text = holed[::-1].to_csv(index=dated)
    holed.iloc[7] = np.nan
    for missing, expected in (("gap", holed), ("drop", holed.dropna())):
        found = prices(text, missing=missing, newest_first=True)
        assert_bars(found, expected if dated else expected.reset_index(drop=True))
    with pytest.raises(ValueError, match="row 74 has no value"):
        prices(text, missing="raise")


def test_the_warnings_are_those_of_read_returns(prices):
    with pytest.warns(DataWarning, match="split") as caught:
        prices(RAW)
    assert [str(caught[0].message)] == [str(warning.message) for warning in caught[1:]]


def test_a_comma_that_may_mark_thousands(prices):
    text = 'Date,Close\n2024-01-15,"1,234"\n2024-01-16,"1,240"\n'
    with pytest.warns(DataWarning, match="may mark thousands"):
        prices(text)
    assert prices(text, decimal=".")["close"].tolist() == [1234, 1240]


def test_returns_are_refused(prices):
    with pytest.raises(ValueError, match=r"holds returns.*read_returns"):
        prices(BARS["close"].diff().rename("ret"))
    with pytest.raises(ValueError, match="Use read_returns"):
        prices(BARS, kind="returns")
