import numpy as np
import pandas as pd
import pytest

from tests.data.files import DATES, PRICES, assert_read, table
from warmasv import DataWarning


@pytest.mark.parametrize("line", ["Second part,", "2019-01-02,", "2023-12-04,"])
def test_an_empty_row_that_is_no_new_day_leaves_no_gap(read, line):
    lines = table().splitlines()
    y = read("\n".join([*lines[:20], line, *lines[20:]]), missing="gap")
    assert_read(y)
    assert "left a gap" not in y.attrs["reading"]


def test_a_gap_takes_the_dates_of_its_own_series(read):
    later, closes = DATES + pd.Timedelta(days=7), np.where(np.arange(45) == 9, np.nan, PRICES)
    header = "Date,Volume,Date,Close\nDay,A,Day,B"
    text = table("{d:%F},{o},{e:%F},{c}", header, e=later, c=closes)
    assert_read(read(text, missing="gap"), later, closes)


def test_an_empty_line_in_a_lone_column_is_reported(read):
    with pytest.warns(DataWarning, match="Row 4 holds nothing"):
        y = read("ret\n0.5\n-0.2\n\n0.1\n-0.7\n", missing="gap")
    assert y.tolist() == [0.5, -0.2, 0.1, -0.7]
