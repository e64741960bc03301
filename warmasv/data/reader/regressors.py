"""Regressors from a file, for the command: every column of numbers, by date."""

import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.date_columns import Dating, dating_of, find_datings
from warmasv.data.reader.numbers import MISSING, is_number
from warmasv.data.reader.reading import opened
from warmasv.data.reader.series import by_date, numbers_of
from warmasv.data.reader.table import Column, Table
from warmasv.data.storage import FilePath

_LOGICAL = {"true": "1", "false": "0"}  # as R, pandas and spreadsheets write a dummy


def read_regressors(path: FilePath, choices: Choices) -> pd.DataFrame:
    """The texts of any warnings are in the result's ``attrs["warnings"]``."""
    remarks = Remarks()
    with opened(path, choices, remarks) as table:
        if not (datings := find_datings(table, choices, None)):
            raise ValueError("it has no dates. Give each row of the regressors its date.")
        dated = {c: dating_of(table, datings, c, remarks) for c in _regressors(table, datings)}
        columns = [
            _read(table, column, dating, choices, remarks) for column, dating in dated.items()
        ]
        if not columns:
            raise ValueError("it has nothing but dates. Add a column for each regressor.")
    frame = pd.concat(columns, axis=1, sort=True)
    frame.attrs["warnings"] = [f"{path}: {text}" for text in dict.fromkeys(remarks.warnings)]
    return frame


def _regressors(table: Table, datings: list[Dating]) -> list[Column]:
    """Without dates, times and row names."""
    parts = [*datings, *(dating_of(table, datings, c, Remarks()) for c in table.where(is_number))]
    columns = table.without([part.column for dating in parts for part in dating]).columns
    headed = any(column.labels for column in columns)
    return [c for c in columns if c.labels or not (headed and c.position == 0)]


def _read(
    table: Table, column: Column, dating: Dating, choices: Choices, remarks: Remarks
) -> pd.Series:
    blanks = MISSING | choices.na_values
    cells = [(place, row.number, row.cell(column.position)) for place, row in enumerate(table.body)]
    filled = [
        (p, row, _LOGICAL.get(t.lower(), t)) for p, row, t in cells if t.lower() not in blanks
    ]
    read = pd.DataFrame(filled, columns=["place", "row", "text"])
    if len(read) < 2 or read["text"].map(is_number).mean() < 0.5:
        raise ValueError(f"{column.name!r} is not a column of numbers. Remove it.")
    read["value"] = numbers_of(table, read["text"].tolist(), read["row"].tolist(), choices)
    read = by_date(table, dating, read, table._replace(columns=[]), choices, remarks)
    return read["value"].rename(column.name)
