"""Regressors from a file, for the command: every column of numbers, by date."""

from pathlib import Path

import numpy as np
import pandas as pd

from warmasv.data.reader.calendar import parse_dates
from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.containers import read_rows
from warmasv.data.reader.date_columns import dating_of, find_datings
from warmasv.data.reader.layout import find_table
from warmasv.data.reader.numbers import MISSING, is_number
from warmasv.data.reader.series import numbers_of, stamp_of
from warmasv.data.storage import FilePath


def read_regressors(path: FilePath, choices: Choices) -> pd.DataFrame:
    remarks = Remarks()
    try:
        table = find_table(read_rows(Path(path).expanduser(), choices, remarks), 0, remarks)
        datings = find_datings(table, choices, None)
        if not (dating := dating_of(table, datings, table.columns[-1], remarks)):
            raise ValueError("it has no dates. Give each row of the regressors its date.")
        columns = table.without([part.column for part in dating]).columns
        if text := [column for column in columns if column not in table.where(is_number)]:
            raise ValueError(f"{text[0].name!r} is not a column of numbers. Remove it.")
        rows = np.array([row.number for row in table.body])
        stamps = [stamp_of(row, dating) for row in table.body]
        frame = pd.DataFrame(index=parse_dates(stamps, rows.tolist(), choices, remarks))
        for column in columns:
            cells = np.array([row.cell(column.position) for row in table.body], object)
            filled, values = (
                np.array([c.lower() not in MISSING for c in cells]),
                np.full(len(rows), np.nan),
            )
            values[filled] = numbers_of(
                table, cells[filled].tolist(), rows[filled].tolist(), choices
            )
            frame.insert(frame.shape[1], column.name, values, allow_duplicates=True)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
    return frame.sort_index()
