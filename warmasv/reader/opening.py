"""This module opens a file as a table, which is the first step of every entry point."""

from collections.abc import Iterator
from contextlib import contextmanager

from warmasv.data.storage import FilePath
from warmasv.reader.choices import Choices, OptionError
from warmasv.reader.columns.tickers import with_tickers
from warmasv.reader.container.formats import read_rows
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.layout import find_table
from warmasv.reader.table.table import Table


@contextmanager
def open_table(path: FilePath, choices: Choices, remarks: Remarks) -> Iterator[Table]:
    """Yield the file's table, and put the file's name into any error in the block."""
    try:
        rows = read_rows(path, choices, remarks)
        yield with_tickers(find_table(rows, choices, remarks))
    except OptionError as error:
        raise OptionError(f"Cannot read {path}: {error}", *error.options) from None
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
