import math

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.data.bars import bars
from tests.support import outside_data
from warmasv import DataWarning, datasets, range_variance, read_prices

pytestmark = pytest.mark.filterwarnings("error")


def test_the_formula_and_its_floor():
    prices = pd.DataFrame({"HIGH": [102, 100.01], "Low": [100, 100]}, ["a", "b"])
    expected = {"a": 1.980262729618**2 / math.log(16), "b": 0.05**2 / math.log(16)}
    assert range_variance(prices).to_dict() == pytest.approx(expected)


def test_its_mean_is_the_variance_of_a_random_walk():
    logs = np.cumsum(np.random.default_rng(0).normal(0, 0.02 / 50, (2000, 2500)), axis=1)
    prices = pd.DataFrame({"high": np.exp(logs.max(1)), "low": np.exp(logs.min(1))})
    assert range_variance(prices).mean() == pytest.approx(4, rel=0.07)


def test_faulty_days_are_missing_and_counted_once():
    prices = bars()
    prices.iloc[3:8, 1:3] = [[99, 101], [100, 100], [100, 0], [np.nan, 99], [np.inf, 99]]
    with pytest.warns(DataWarning, match="5 of 80 days, first on 2023-12-06") as caught:
        measure = range_variance(prices)
    assert len(caught) == 1
    assert list(np.flatnonzero(measure.isna())) == [3, 4, 5, 6, 7]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("start", ["close", "open", "last close"])
def test_a_stretch_of_copies_is_missing(start, step):
    prices = bars()
    other = prices["close"].shift() if start == "last close" else prices[start]
    ends = np.sort(np.column_stack([other, prices["close"]]))
    prices.iloc[10:40, [2, 1]] = ends[10:40]
    with pytest.warns(DataWarning, match="30 of 80 days, first on 2023-12-15"):
        measure = range_variance(prices[::step])[::step]
    assert list(np.flatnonzero(measure.isna())) == list(range(10, 40))


def test_a_few_days_may_run_from_one_extreme_to_the_other():
    prices = bars()
    prices.iloc[10:13, [0, 3]] = prices.iloc[10:13, [2, 1]].to_numpy()
    assert range_variance(prices).notna().all()


def test_polars_and_two_rows_of_headings():
    prices = bars()
    expected = range_variance(prices)
    columns = {name: cells.to_numpy() for name, cells in prices.reset_index().items()}
    assert range_variance(pl.DataFrame(columns)).to_dict() == expected.to_dict()
    prices.columns = pd.MultiIndex.from_product([["Open", "High", "Low", "Close"], ["LOW"]])
    assert range_variance(prices).equals(expected)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (bars()["close"], "is a Series"),
        (bars()[["close"]], "needs the columns high and low"),
        (pd.concat([bars(), bars(2)], axis=1), "2 columns called high"),
        (bars().assign(low="1,5"), "text such as '1,5'"),
    ],
)
def test_refusals(prices, message):
    with pytest.raises(ValueError, match=message):
        range_variance(prices)


@pytest.mark.parametrize("load", [datasets.sp500, datasets.nasdaq])
def test_the_bundled_indices_are_sound(load):
    prices = load(ohlc=True)
    assert prices["close"].equals(load(prices=True))
    assert range_variance(prices).count() == 5031


@pytest.mark.parametrize("name", ["sp500", "dax", "eurusd", "gold"])
def test_sound_files_stay_quiet(name):
    prices = read_prices(outside_data(f"league/{name}.csv"), quiet=True)
    assert range_variance(prices).notna().all()
