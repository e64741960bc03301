"""The volume that was traded, beside a close."""

import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.date_columns import dating_of
from warmasv.data.reader.numbers import is_number
from warmasv.data.reader.reading import Chosen
from warmasv.data.reader.series import numbers_beside
from warmasv.data.reader.table import Table
from warmasv.data.reader.value_column import is_volume


def volume_of(table: Table, chosen: Chosen, choices: Choices) -> pd.Series | None:
    """Return the volume of the chosen ticker on the rows that were read, if the table has one."""
    close, datings, rows = chosen.column, chosen.datings, chosen.spaced
    dating = dating_of(table, datings, close, Remarks())[:1]
    own = [c for c in table.columns if c != close and c.ticker == close.ticker and is_volume(c)]
    for column in table._replace(columns=own).where(is_number):
        if dating_of(table, datings, column, Remarks())[:1] == dating:
            try:
                return pd.Series(numbers_beside(table, column, rows, choices), rows.index)
            except ValueError:  # a volume that cannot be read is no reason to refuse the prices
                continue
    return None
