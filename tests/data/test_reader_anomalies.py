"""Codes for missing values, jumps and gaps get a warning, and sound files get none."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.data.files import assert_read, log_returns, table, walk
from tests.support import outside_data
from warmasv import DataWarning, datasets, read_returns
from warmasv.cli import main

DATES = pd.bdate_range("2020-01-01", periods=300)
PRICES = walk(300, 3, start=80)
RETURNS = np.random.default_rng(4).standard_t(5, 300).round(2)
DAYS = np.arange(300)
ON_DAY_100 = r"on 2020-05-20 \(row 102\)"


def file(values, heading="Close", dates=DATES, step=1):
    return table("{d},{p}", f"Date,{heading}", step, d=dates, p=values)


@pytest.mark.parametrize(
    ("scale", "code", "days"),
    [
        (1, -99.99, [100, 101, 250]),  # Kenneth French
        (1, -999.0, [100]),
        (0.01, -66.0, [100]),  # CRSP
        (1, 1234.5, [100, 200]),
        (1, -9999.0, range(100, 200)),
    ],
)
def test_codes_among_returns(read, scale, code, days):
    text = file(np.where(np.isin(DAYS, days), code, scale * RETURNS), "return")
    with pytest.warns(DataWarning, match=rf"{ON_DAY_100} is {code}.*na_values=\['{code}'\]"):
        assert len(read(text)) == 300
    mended = text if len(days) < 10 else file(np.where(DAYS < 100, code, RETURNS), "return")
    assert code not in read(mended, na_values=[code]).to_numpy()


def test_a_code_among_prices(read):
    with pytest.warns(DataWarning, match=rf"{ON_DAY_100} is 9999.99.*--na-values"):
        read(file(np.where(DAYS == 100, 9999.99, PRICES)))


@pytest.mark.parametrize("heading", ["PRC", "Close"])
def test_minus_signs_do_not_turn_prices_into_returns(read, heading):
    marked = np.random.default_rng(1).random(300) < 0.3
    with pytest.raises(ValueError, match=rf"the price -{PRICES[marked][0]}.*marks a quote"):
        read(file(np.where(marked, -PRICES, PRICES), heading))
    with pytest.raises(ValueError, match=r"the price -1\.0.*--na-values"):
        read(file(np.where(marked, -1.0, PRICES), heading))


@pytest.mark.parametrize("factor", [1 / 4, 1 / 2, 2 / 3, 10, 100], ids="{:.3g}".format)
def test_a_split_or_a_change_of_units_is_named_and_kept(read, factor):
    prices = np.where(DAYS < 100, PRICES, factor * PRICES).round(2)
    with pytest.warns(DataWarning, match=f"{ON_DAY_100}.*split") as caught:
        assert_read(read(file(prices), quiet=True), DATES, prices)
    assert [warning.filename.endswith("conftest.py") for warning in caught] == [True]


@pytest.mark.parametrize(("scale", "jump"), [(1, -75.0), (0.01, -0.5)])
def test_a_split_among_returns(read, scale, jump):
    with pytest.warns(DataWarning, match=f"{ON_DAY_100} is {jump}.*split"):
        read(file(np.where(DAYS == 100, jump, scale * RETURNS), "return"))


@pytest.mark.parametrize("factor", [3, 0.1, 1.25])
def test_a_stray_row_is_named_and_kept(read, factor):
    dates = DATES.insert(8, pd.Timestamp("2020-01-11"))
    prices = np.insert(PRICES, 8, round(factor * PRICES[7], 2))
    with pytest.warns(DataWarning, match=r"on 2020-01-11 \(row 294\).*stray row") as caught:
        assert_read(read(file(prices, dates=dates, step=-1)), dates, prices)
    assert len(caught) == 1


def test_a_jump_without_dates_names_its_row(read):
    with pytest.warns(DataWarning, match="in row 102"):
        read(table("{p}", "Close", d=DATES, p=np.where(DAYS < 100, PRICES, PRICES / 2)))


@pytest.mark.parametrize(("freq", "missing"), [("B", 15), ("W-FRI", 8), ("ME", 6), ("h", 500)])
def test_a_long_gap_is_named(read, freq, missing):
    dates = pd.date_range("1995-01-02", periods=300 + missing, freq=freq)
    dates = dates.delete(range(100, 100 + missing))
    with pytest.warns(
        DataWarning, match=f"gap .* between {dates[99].date()}.* and {dates[100].date()}"
    ):
        assert_read(read(file(PRICES, dates=dates)), dates, PRICES)


def test_empty_rows_make_a_gap_too(read):
    cells = np.where((DAYS >= 100) & (DAYS < 140), "null", PRICES.astype(str))
    with pytest.warns(DataWarning, match="between 2020-05-19 and 2020-07-15"):
        read(table("{d:%Y-%m-%d},{c}", d=DATES, p=PRICES, c=cells))


def test_a_crash_and_a_long_holiday_stay_quiet(read):
    dates = pd.bdate_range("2020-01-01", periods=307).delete(range(18, 25))
    prices = np.where(DAYS < 100, PRICES, 0.79 * PRICES).round(2)
    assert_read(read(file(prices, dates=dates)), dates, prices)


@pytest.mark.parametrize("prices", [True, False])
@pytest.mark.parametrize("name", datasets.__all__)
def test_the_bundled_series_stay_quiet(read, name, prices):
    y = read(getattr(datasets, name)(prices=prices).to_csv())
    np.testing.assert_allclose(y, getattr(datasets, name)(), atol=1e-9)


@pytest.mark.parametrize(
    "name", ["bitcoin", "dax", "eurusd", "gold", "hang_seng", "sp500_realized"]
)
def test_real_markets_stay_quiet(name):
    path = outside_data(f"league/{name}.csv")
    np.testing.assert_allclose(read_returns(path), log_returns(pd.read_csv(path)["close"]))


@pytest.mark.parametrize(
    "command",
    [["fit"], ["test", "-N", "19"], ["backtest", "--models", "SV-warma", "--holdout", "20"]],
    ids=lambda command: command[0],
)
def test_the_command_reports_them(tmp_path, capsys, command):
    (tmp_path / "prices.csv").write_text(file(np.where(DAYS < 100, PRICES, PRICES / 4)))
    assert main([*command, str(tmp_path / "prices.csv")]) == 0
    assert "DataWarning: The price goes from" in capsys.readouterr().out
    assert main([*command, str(tmp_path / "prices.csv"), "--json"]) == 0
    first = json.loads(capsys.readouterr().out)["warnings"][0]
    assert first["class"] == "DataWarning"
    assert "2020-05-20" in first["message"]
