"""Tables of several series: which columns are series, and which close each field belongs to."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.data.bars import assert_bars, bars
from warmasv import DataWarning, range_variance, read_prices, read_returns
from warmasv.data.units import LOG_PERCENT, known_units
from warmasv.reader.choices import Choices
from warmasv.reader.columns.selection import choose_series
from warmasv.reader.columns.volumes import read_volume
from warmasv.reader.histories import Wanted, read_histories
from warmasv.reader.opening import open_table
from warmasv.reader.remarks import Remarks

FIELDS = ["Open", "High", "Low", "Close", "Volume"]
BLOOMBERG = ["PX_OPEN", "PX_HIGH", "PX_LOW", "PX_LAST", "PX_VOLUME"]
REFINITIV = ["OPEN_PRC", "HIGH_1", "LOW_1", "TRDPRC_1", "ACVOL_UNS"]


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "prices.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


def market(tickers=("ALP", "BRV"), count=40):
    volumes = np.random.default_rng(0).integers(5e4, 9e4, (len(tickers), count))
    return {
        ticker: bars(k, 40.0 + 70 * k, count).assign(volume=volumes[k])
        for k, ticker in enumerate(tickers)
    }


def wide(tables, fields=FIELDS):
    return pd.concat({t: table.set_axis(fields, axis=1) for t, table in tables.items()}, axis=1)


def flat(tables, heading, fields=FIELDS):
    table = wide(tables, fields)
    return table.set_axis([heading.format(t=t, f=f) for t, f in table], axis=1)


def closes(tables):
    return pd.DataFrame({ticker: table["close"] for ticker, table in tables.items()})


def readers(path):
    return read_histories(path, "file", Wanted(None, None, "drop", None, Choices()))


def assert_series(path, tables, ranged=True):
    """Each ticker is one series, with its own dates, closes and ranges, and with no warning."""
    found = {name: read() for name, read in readers(path).items()}
    assert sorted(found) == sorted(tables)
    for ticker, table in tables.items():
        history = found[ticker]
        assert history.prices.to_dict() == table["close"].to_dict()
        assert history.warnings == ()
        if ranged:
            np.testing.assert_allclose(history.measure, range_variance(table)[1:])
        else:
            assert history.measure is None


# Series on alternate rows


def taking_turns(count, days):
    tables = market([f"S{k:02}X" for k in range(count)], days)
    return {t: own.shift(k, freq="30min") for k, (t, own) in enumerate(tables.items())}


@pytest.mark.parametrize(("count", "days"), [(2, 140), (3, 170), (12, 80)])
def test_series_that_take_turns_on_the_rows_are_all_read(saved, count, days):
    tables = taking_turns(count, days)
    assert_series(saved(closes(tables).to_csv()), tables, ranged=False)


def test_bars_that_take_turns_keep_their_ranges(saved):
    tables = taking_turns(2, 140)
    table = pd.concat(tables, axis=1, sort=True)
    assert_series(saved(table.to_parquet()), tables)


def test_a_short_series_beside_a_long_one_is_read(saved):
    tables = market(count=1500)
    tables["BRV"] = tables["BRV"][700:705]
    assert_series(saved(closes(tables).to_csv()), tables, ranged=False)


def test_a_column_of_errors_fails_and_does_not_vanish(saved):
    found = readers(saved(closes(market()).assign(CHR="#N/A Invalid Security").to_csv()))
    assert list(found) == ["ALP", "BRV", "CHR"]
    with pytest.raises(ValueError, match="Invalid Security"):
        found["CHR"]()


def test_a_second_close_that_is_left_out_is_named(saved):
    table = wide(market())
    joined = table["ALP"].join(table["BRV"].add_suffix("_BRV"))
    history = readers(saved(joined.to_csv()))["file"]()
    assert "Only 'Close' was read, and 'Close_BRV' left out" in history.warnings[0]


# Highs, lows and volumes


@pytest.mark.parametrize("heading", ["{f}_{t}", "{t} {f}", "{t}.{f}", "{f} ({t})", "{f}{t}"])
@pytest.mark.parametrize("tickers", [("ALP", "BRV"), ("LOW", "C"), ("7203.T", "BTC-USD")])
def test_a_field_that_is_joined_to_its_ticker_is_no_series(saved, heading, tickers):
    tables = market(tickers)
    assert_series(saved(flat(tables, heading).to_csv()), tables)


@pytest.mark.parametrize(
    "codes",
    [
        BLOOMBERG,
        REFINITIV,
        ["MID_OPEN", "MID_HIGH", "MID_LOW", "MID_PRICE", "NUM_MOVES"],
        ["PO", "PH", "PL", "P", "VO"],
        ["o", "h", "l", "c", "v"],
    ],
)
def test_a_field_under_a_vendors_code_is_no_series(saved, codes):
    tables = market()
    assert_series(saved(flat(tables, "{t}({f})", codes).to_csv()), tables)
    assert_series(saved(wide(tables, codes).to_csv()), tables)
    lone = saved(wide(tables, codes)["ALP"].to_csv())
    assert_bars(read_prices(lone, quiet=True), tables["ALP"].drop(columns="volume"))


def test_a_mid_price_gives_way_to_the_last_price(saved):
    tables = market()
    more = {t: table.assign(mid=table["close"] + 0.01) for t, table in tables.items()}
    assert_series(saved(wide(more, [*BLOOMBERG, "PX_MID"]).to_csv()), tables)


@pytest.mark.parametrize("tickers", [("ALP", "BRV"), ("DAY", "PRC"), ("McDonald's", "LOW")])
@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_multiindex_in_parquet_gives_one_series_for_each_ticker(saved, tickers, order):
    tables = market(tickers)
    assert_series(saved(wide(tables).reorder_levels(order, axis=1).to_parquet()), tables)


@pytest.mark.parametrize("column", ["BRV", "BRV Close", "('BRV', 'Close')"])
def test_a_ticker_chooses_its_close(saved, column):
    tables = market()
    found = read_prices(saved(wide(tables).to_parquet()), column, quiet=True)
    assert_bars(found, tables["BRV"].drop(columns="volume"))


@pytest.mark.parametrize("tickers", [("H", "L", "C"), ("LOW", "OPEN", "V"), ("Low Vol", "Min Vol")])
def test_tickers_that_look_like_fields_stay_series(saved, tickers):
    tables = market(tickers)
    assert_series(saved(closes(tables).to_csv()), tables, ranged=False)


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (flat(market(), "{f}_{t}"), "BRV"),
        (wide(market(), REFINITIV).swaplevel(axis=1), "BRV"),
        (wide(market())["BRV"], None),
        (wide(market(), BLOOMBERG)["BRV"], None),
        (flat(market(), "{t}.{f}").iloc[:, 5:], None),
    ],
)
def test_each_close_has_its_own_volume(saved, table, column):
    with open_table(saved(table[::-1].to_csv()), Choices(), Remarks()) as read:
        close = choose_series(read, column, "drop", Remarks())
        volume = read_volume(read, close)
    assert volume.to_dict() == market()["BRV"]["volume"].to_dict()


# A heading over a block of columns


def test_each_ticker_stands_over_its_own_dates(saved):
    book, tables = openpyxl.Workbook(), market(["ALP US Equity", "BRV LN Equity"])
    tables = {t: own.drop(own.index[[12 + 9 * k, 30]]) for k, (t, own) in enumerate(tables.items())}
    for k, (ticker, table) in enumerate(tables.items()):
        for row, cells in enumerate([(ticker,), ("Date", "PX_LAST"), *table["close"].items()], 1):
            for column, cell in enumerate(cells, 1 + 3 * k):
                book.active.cell(row, column, cell)
    book.save(content := io.BytesIO())
    assert_series(saved(content.getvalue()), tables, ranged=False)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_merged_cells_head_all_their_columns(saved, order):
    tables = market()
    table = wide(tables).reorder_levels(order, axis=1).sort_index(axis=1)
    table.to_excel(content := io.BytesIO())
    assert_series(saved(content.getvalue()), tables)


@pytest.mark.parametrize("above", [",ALP,,,,,BRV,,,,", "Our shares\n\n,,,ALP,,,,,BRV,,"])
def test_a_ticker_stands_anywhere_over_its_block(saved, above):
    tables = market()
    assert_series(saved(f"{above}\n{wide(tables).droplevel(0, axis=1).to_csv()}"), tables)


def test_a_row_below_the_headings_heads_no_block(saved):
    tables = market()
    _, fields, _, body = wide(tables).to_csv().split("\n", 3)
    text = f",ALP,,,,,BRV,,,,\n{fields},Remarks\nDate,,,,,,,,,,,checked\n{body}"
    assert_series(saved(text), tables)


# Riskless rates


def factors(dates):
    values = np.random.default_rng(3).normal(0.03, 0.9, (len(dates), 3)).round(2)
    return pd.DataFrame(values, dates, ["Mkt-RF", "SMB", "HML"])


DAILY = factors(pd.bdate_range("2023-01-02", periods=84).strftime("%Y%m%d"))
RATE = np.repeat([0.016, 0.018, 0.017, 0.019], 21)


@pytest.mark.parametrize(
    ("heading", "rate", "unit"),
    [
        ("RF", RATE, 1),
        ("T-bill", RATE, 0.01),
        ("Zins", RATE, 1),
        ("RF", RATE - 0.016, 1),
        ("Risk-free", np.linspace(0.2, 0.4, 84), 1),
    ],
)
def test_a_riskless_rate_among_returns_keeps_its_values(saved, heading, rate, unit):
    table = (unit * DAILY.assign(**{heading: rate})).round(6)
    path = saved(table.to_csv())
    np.testing.assert_allclose(read_returns(path, heading, quiet=True), table[heading])
    assert readers(path)[heading]().prices is None


@pytest.mark.parametrize(("beside", "heading"), [(DAILY, "Zins"), (DAILY[[]], "DGS3MO")])
def test_what_may_be_a_yearly_rate_gets_a_warning(saved, beside, heading):
    path = saved(beside.assign(**{heading: 250 * RATE}).to_csv())
    with pytest.warns(DataWarning, match="may be a rate of interest.*kind="):
        read_returns(path, heading, quiet=True)


def test_a_share_called_rf_and_a_price_beside_its_returns_are_prices(saved):
    prices = closes(market(["RF", "ALP"])) / 4
    assert_series(saved(prices.to_csv()), {t: prices[t].to_frame("close") for t in prices}, False)
    table = (prices[["RF"]] / 100).assign(change=100 * prices["RF"].pct_change())
    assert len(read_prices(saved(table.to_csv()), "RF", quiet=True)) == len(table)


# Adjusted bars


def adjusted_and_raw(factor):
    adjusted = bars(4, count=120)
    return adjusted, adjusted.div(np.where(np.arange(120) < 70, factor, 1), axis=0).round(4)


@pytest.mark.parametrize("factor", [0.95, 0.997, 0.5, 4])
@pytest.mark.parametrize("raw_fields", [["close"], ["open", "high", "low", "close"]])
def test_bars_are_adjusted_once(saved, factor, raw_fields):
    adjusted, raw = adjusted_and_raw(factor)
    table = adjusted.assign(**raw[raw_fields], adjclose=adjusted["close"])
    np.testing.assert_allclose(read_prices(saved(table.to_csv()), quiet=True), adjusted, rtol=1e-5)


def test_a_raw_open_beside_an_adjusted_high_is_adjusted(saved):
    adjusted, raw = adjusted_and_raw(0.998)
    table = raw[["open", "close"]].join(adjusted[["high", "low", "close"]].add_prefix("adj "))
    np.testing.assert_allclose(read_prices(saved(table.to_csv()), quiet=True), adjusted, rtol=1e-5)


def test_the_raw_close_gets_raw_bars(saved):
    adjusted, raw = adjusted_and_raw(0.95)
    path = saved(adjusted.assign(close=raw["close"], adjclose=adjusted["close"]).to_csv())
    np.testing.assert_allclose(read_prices(path, "close", quiet=True), raw, rtol=1e-5)


# Periods in Parquet


@pytest.mark.parametrize("frequency", ["M", "Q-MAR", "Y", "W", "h"])
@pytest.mark.parametrize("as_index", [True, False])
def test_periods_in_parquet_are_dated_by_their_start(saved, frequency, as_index):
    periods = pd.period_range("1965-01", periods=40, freq=frequency)
    table = bars(count=40).set_axis(periods)
    path = saved((table if as_index else table.reset_index()).to_parquet())
    assert_bars(read_prices(path, quiet=True), table.set_axis(periods.start_time))


# A second table

MONTHS = pd.period_range("2015-01", periods=48, freq="M")
MONTHLY = factors(MONTHS.strftime("%Y%m"))
ANNUAL = factors([f"  {year}" for year in range(2015, 2019)])
PREFACE = "This file was made up.\nIts returns are from nowhere and from nobody, Inc.\n\n"


@pytest.mark.parametrize(
    ("columns", "between", "second"),
    [
        (["Mkt-RF", "SMB", "HML"], "\n Annual Factors: January-December \n", ANNUAL),
        (["SMB"], "\nAnnual Factors:\nJanuary-December\n", ANNUAL),
        (["Mkt-RF", "SMB"], "\n  Average Equal Weighted Returns -- Monthly\n", 2 * MONTHLY),
        (["Mkt-RF", "SMB"], "\n", 2 * MONTHLY),
    ],
)
def test_the_first_of_two_tables_is_read(saved, columns, between, second):
    text = PREFACE + MONTHLY[columns].to_csv() + between + second[columns].to_csv()
    path = saved(text + "\nCopyright 2019\n")
    with pytest.warns(DataWarning, match=r"Another table begins at row 54.*skip_rows=53"):
        first = read_returns(path, "SMB", quiet=True)
    assert first.to_dict() == dict(zip(MONTHS.start_time, MONTHLY["SMB"], strict=True))
    assert list(read_returns(path, "SMB", skip_rows=53, quiet=True)) == list(second["SMB"])


def test_dividends_below_the_prices_are_another_table(saved):
    path = saved(bars().to_csv() + "\nDate,Dividend\n2024-01-05,0.5\n2024-03-05,0.5\n")
    with pytest.warns(DataWarning, match="Another table begins at row 83"):
        assert_bars(read_prices(path, quiet=True), bars())


def test_headings_that_recur_begin_no_other_table(saved):
    joined = read_prices(saved(bars()[:30].to_csv() + bars()[30:].to_csv()), quiet=True)
    assert_bars(joined, bars())
    assert "skipped the headings where they recur, from row 32 on" in joined.attrs["reading"]
    tables = market()
    assert_series(
        saved("".join(own.assign(ticker=t).to_csv() for t, own in tables.items())), tables
    )


# A constant price


@pytest.mark.parametrize("headings", [["Close"], ["USDT"], FIELDS])
def test_a_constant_price_is_said_to_have_no_volatility(saved, headings):
    with pytest.raises(ValueError, match=r"the price never moves.* is 1\.0 on every row"):
        readers(saved(pd.DataFrame(1.0, bars().index, headings).to_csv()))


def test_a_constant_price_fails_alone_among_others(saved):
    found = readers(saved(closes(market()).assign(PEG=7.8).to_csv()))
    assert len(found["ALP"]().returns) == 39
    with pytest.raises(ValueError, match="the price never moves"):
        found["PEG"]()


def test_a_few_equal_prices_keep_their_units(saved):
    history = readers(saved(pd.DataFrame({"Close": 7.8}, bars().index[:5]).to_csv()))["file"]()
    assert known_units(history.returns) == LOG_PERCENT
