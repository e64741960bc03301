"""The volume that was traded, beside a close."""

import re

import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.date_columns import Dating, dating_of
from warmasv.data.reader.headings import letters
from warmasv.data.reader.numbers import is_number
from warmasv.data.reader.series import numbers_beside
from warmasv.data.reader.table import Column, Table
from warmasv.data.reader.vocabulary import field_of

_WORD = re.compile(r"(?<![a-z])volume(?![a-z])", re.I)


def is_volume(column: Column) -> bool:
    """Whether its heading says so. V by itself is a ticker."""
    if column.field:
        return column.field == "volume"
    words = [letters(label) for label in column.labels if label[1:]]
    return "volume" in map(field_of, words) or bool(_WORD.search(column.name))


def volume_beside(
    table: Table, datings: list[Dating], close: Column, rows: pd.DataFrame, choices: Choices
) -> pd.Series | None:
    """The volume of the close's ticker on the rows that were read, if the table has one."""
    dating = dating_of(table, datings, close, Remarks())[:1]
    own = [c for c in table.columns if c != close and c.ticker == close.ticker and is_volume(c)]
    for column in table._replace(columns=own).where(is_number):
        if dating_of(table, datings, column, Remarks())[:1] == dating:
            try:
                return pd.Series(numbers_beside(table, column, rows, choices), rows.index)
            except ValueError:  # a volume that cannot be read is no reason to refuse the prices
                continue
    return None
