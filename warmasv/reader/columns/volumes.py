"""This module reads the traded volume beside a close."""

import pandas as pd

from warmasv.reader.cells.numbers import is_number
from warmasv.reader.columns.default_column import is_volume
from warmasv.reader.columns.selection import ChosenSeries
from warmasv.reader.columns.values import numbers_beside
from warmasv.reader.dates.detection import date_key_of
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Table


def read_volume(table: Table, chosen: ChosenSeries) -> pd.Series | None:
    """Return the volume of the chosen ticker on the rows that were read, if the table has one."""
    close, date_keys, rows = chosen.column, chosen.date_keys, chosen.with_gaps
    date_key = date_key_of(table, date_keys, close, Remarks())[:1]
    own = [c for c in table.columns if c != close and c.ticker == close.ticker and is_volume(c)]
    for column in table._replace(columns=own).where(is_number):
        if date_key_of(table, date_keys, column, Remarks())[:1] == date_key:
            try:
                return pd.Series(numbers_beside(table, column, rows), rows.index)
            except ValueError:  # a volume that cannot be read is no reason to refuse the prices
                continue
    return None
