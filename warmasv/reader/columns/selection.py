"""This module selects the column that holds a file's series, and reads it with its gaps."""

from typing import NamedTuple

import pandas as pd

from warmasv.reader.columns.default_column import read_default_column
from warmasv.reader.columns.gaps import insert_gaps
from warmasv.reader.columns.values import read_column
from warmasv.reader.dates.detection import DateKey, find_date_keys
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table


class ChosenSeries(NamedTuple):
    """This is the column that holds a file's series, with its parsed values."""

    column: Column
    name: str
    date_keys: list[DateKey]
    parsed: pd.DataFrame  # as `read_column` gives it
    with_gaps: pd.DataFrame  # the same, with a row of NaN for each gap that is kept
    known_as_price: bool


def choose_series(
    table: Table, wanted: Column | str | int | None, missing: str, remarks: Remarks
) -> ChosenSeries:
    """Read the column that the user names, or else the likeliest one."""
    column = wanted if isinstance(wanted, Column | None) else table.pick(wanted, "column")
    date_keys = find_date_keys(table, column)
    if column is None:
        column, parsed, known_as_price = read_default_column(table, date_keys, remarks)
    else:
        parsed = read_column(table, date_keys, column, remarks)
        known_as_price = column.named_as_price
    name = column.price_label if wanted is None and column.price_label else column.name
    with_gaps = insert_gaps(table, date_keys, column, parsed, missing, remarks)
    return ChosenSeries(column, name, date_keys, parsed, with_gaps, known_as_price)
