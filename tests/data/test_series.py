import importlib

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.support import quietly, sp500, vignette
from warmasv import DataWarning, datasets, forecast_svp, svp, svp_fixed


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        tuple,
        pd.Series,
        pd.DataFrame,
        pl.Series,
        lambda y: pl.DataFrame({"r": y}),
        lambda y: y[:, None],
        lambda y: np.repeat(y, 2)[::2],
        lambda y: pd.Series(y, dtype="Float64"),
        lambda y: [None, *y, np.nan, np.nan],
    ],
)
def test_every_container_gives_the_same_fit(wrap):
    y = vignette("lev")
    np.testing.assert_array_equal(svp(wrap(y)).theta, svp(y).theta)


def test_the_first_row_of_a_diff_is_dropped_with_its_date():
    returns = 100 * np.log(datasets.sp500(prices=True)).diff()
    frame = svp(returns, J=100, mean="constant").to_frame()
    assert frame.index.equals(returns.index[1:])


def spoiled(value):
    y = sp500()
    y[["2005-03-01", "2008-01-02"]] = value
    return y


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: spoiled(np.nan), r"NaN at 2005-03-01 \(first of 2"),
        (lambda: spoiled(-np.inf), "-inf at 2005-03-01"),
        (lambda: [1, 2, np.inf, 3], "inf at position 2"),
        (lambda: np.ones(100), "constant"),
        (lambda: np.zeros(100), "constant"),
        (list, "empty"),
        (lambda: [np.nan] * 50, "empty but for NaN"),
        (lambda: [1, -2, 3], "has 3 observations.*needs 12"),
        (lambda: np.ones((100, 2)), r"shape \(100, 2\)"),
        (lambda: pd.DataFrame({"a": [1, 2], "b": [3, 4]}), "one column"),
        (lambda: ["1.5", "x"] * 20, "not numeric"),
        (lambda: np.arange(40) * 1j, "not numeric"),
        (lambda: pd.Series(pd.date_range("2020", periods=30)), "not numeric"),
        (lambda: [[1, 2], [3]], "unequal length"),
        (lambda: None, "one series is needed"),
        (lambda: "prices.csv", "one series is needed"),
        (lambda: sp500()[::-1], "newest to oldest.*sort_index"),
        (lambda: sp500()[::-1].rename(lambda day: str(day.date())), "newest to oldest"),
        (lambda: pd.concat([sp500()["2005":], sp500()[:"2004"]]), "backwards at 2002-01-02"),
        (lambda: pd.concat([sp500(), sp500()[-1:]]), "more than one value for 2012-12-31"),
        (lambda: range(10**10), "Give at most"),
    ],
)
def test_bad_series(make, message):
    with pytest.raises(ValueError, match=message):
        svp(make())


def test_prices_warn():
    with quietly():
        warnings = svp(datasets.sp500(prices=True)).warnings
    assert any(
        isinstance(warning, DataWarning) and "prices" in str(warning) for warning in warnings
    )


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.bdate_range(end="2024-03-01", periods=40).delete(30), pd.Timestamp("2024-03-04")),
        (pd.date_range(end="2024-03-01", periods=39), pd.Timestamp("2024-03-02")),
        (pd.date_range(end="2024-01-31", periods=39, freq="ME"), pd.Timestamp("2024-02-29")),
        (pd.date_range(end="2024-01-01", periods=39, freq="5min"), pd.Timestamp("2024-01-01 0:05")),
        (pd.period_range(end="2024Q1", periods=39, freq="Q"), pd.Period("2024Q2")),
        (pd.RangeIndex(100, 139), 139),
    ],
)
def test_forecasts_continue_the_index(index, expected):
    fit = svp_fixed(pd.Series(vignette("lev")[:39], index), 0.9, 1, 0.3)
    assert forecast_svp(fit, 3).to_frame().index[0] == expected


@pytest.mark.parametrize(("name", "column"), [("sp500", "Close"), ("nasdaq", "Close"), ("wti", 0)])
def test_datasets_are_those_of_arch(name, column):
    table = importlib.import_module(f"arch.data.{name}").load()
    closes = (table[column] if column else table.iloc[:, 0]).dropna()
    ours = getattr(datasets, name)()
    np.testing.assert_allclose(ours, 100 * np.diff(np.log(closes)))
    assert list(ours.index) == list(closes.index[1:])
