"""This module reads a file of regressors for the command: every numeric column, by date."""

import pandas as pd

from warmasv.data.storage import FilePath
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.choices import Choices
from warmasv.reader.columns.values import index_by_date, parse_cells
from warmasv.reader.dates.detection import DateKey, date_key_of, find_date_keys, key_columns
from warmasv.reader.opening import open_table
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table

_LOGICAL = {"true": "1", "false": "0"}  # as R, pandas and spreadsheets write a dummy


def read_regressors(path: FilePath, choices: Choices) -> pd.DataFrame:
    """Read the regressors by date, with any warnings in ``attrs["warnings"]``."""
    remarks = Remarks()
    with open_table(path, choices, remarks) as table:
        if not (date_keys := find_date_keys(table, None)):
            raise ValueError("it has no dates. Give each row of the regressors its date.")
        dated = {
            c: date_key_of(table, date_keys, c, remarks)
            for c in _regressor_columns(table, date_keys)
        }
        columns = [
            _read_regressor(table, column, date_key, remarks) for column, date_key in dated.items()
        ]
        if not columns:
            raise ValueError("it has nothing but dates. Add a column for each regressor.")
    frame = pd.concat(columns, axis=1, sort=True)
    frame.attrs["warnings"] = [f"{path}: {text}" for text in dict.fromkeys(remarks.warnings)]
    return frame


def _regressor_columns(table: Table, date_keys: list[DateKey]) -> list[Column]:
    """List the columns other than dates, times and row names."""
    with_times = [date_key_of(table, date_keys, c, Remarks()) for c in table.where(is_number)]
    columns = table.without(key_columns(date_keys + with_times)).columns
    headed = any(column.labels for column in columns)
    return [c for c in columns if c.labels or not (headed and c.position == 0)]


def _read_regressor(table: Table, column: Column, date_key: DateKey, remarks: Remarks) -> pd.Series:
    filled = [(p, row, _LOGICAL.get(t.lower(), t)) for p, row, t in table.filled_cells(column)]
    parsed = pd.DataFrame(filled, columns=["place", "row", "text"])
    if len(parsed) < 2 or parsed["text"].map(is_number).mean() < 0.5:
        raise ValueError(f"{column.name!r} is not a column of numbers. Remove it.")
    parsed["value"] = parse_cells(table, parsed["text"].tolist(), parsed["row"].tolist())
    parsed = index_by_date(table, date_key, parsed, table._replace(columns=[]), remarks)
    return parsed["value"].rename(column.name)
