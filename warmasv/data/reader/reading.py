"""The steps that every reading of a file shares: its table, its series, and what is said of it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.containers import read_rows
from warmasv.data.reader.date_columns import Dating, find_datings
from warmasv.data.reader.gaps import with_gaps
from warmasv.data.reader.layout import find_table
from warmasv.data.reader.series import read_column
from warmasv.data.reader.table import Column, Table
from warmasv.data.reader.tickers import with_tickers
from warmasv.data.reader.value_column import read_likeliest
from warmasv.data.storage import FilePath
from warmasv.exceptions import DataWarning, warn


class Chosen(NamedTuple):
    """The column that holds a file's series."""

    column: Column
    name: str
    datings: list[Dating]
    read: pd.DataFrame  # as `read_column` gives it
    spaced: pd.DataFrame  # the same, with a row of NaN for each gap that is kept
    known_as_price: bool


@contextmanager
def opened(path: FilePath, choices: Choices, remarks: Remarks) -> Iterator[Table]:
    """The file's table. An error in the block names the file."""
    try:
        rows = read_rows(path, choices, remarks)
        yield with_tickers(find_table(rows, choices.skip_rows, remarks), choices)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def choose_series(
    table: Table,
    wanted: Column | str | int | None,
    missing: str,
    choices: Choices,
    remarks: Remarks,
) -> Chosen:
    column = wanted if isinstance(wanted, Column | None) else table.pick(wanted, "column")
    datings = find_datings(table, choices, column)
    if column is None:
        column, read, known_as_price = read_likeliest(table, datings, choices, remarks)
    else:
        read = read_column(table, datings, column, choices, remarks)
        known_as_price = column.named_as_price
    name = column.price_label if wanted is None and column.price_label else column.name
    spaced = with_gaps(table, datings, column, read, missing, choices, remarks)
    return Chosen(column, name, datings, read, spaced, known_as_price)


def record(result: pd.Series | pd.DataFrame, summary: str, remarks: Remarks) -> None:
    reading = "; ".join([summary, *remarks.notes]) + "."
    result.attrs.update(reading=reading, warnings=list(remarks.warnings))


def announce(result: pd.Series | pd.DataFrame, quiet: bool) -> None:
    if not quiet:
        print(result.attrs["reading"], file=sys.stderr)
    warn(map(DataWarning, result.attrs["warnings"]))
