"""`read_prices` reads the open, high, low and close from a file."""

from collections.abc import Collection
from itertools import chain

import pandas as pd

from warmasv.data.arguments import choice
from warmasv.data.history import History
from warmasv.data.partial_days import partial_day_warnings
from warmasv.data.ranges import stale_close_warnings
from warmasv.data.series import MISSING, Observations
from warmasv.data.storage import FilePath
from warmasv.reader.cells.numbers import needed_marks
from warmasv.reader.checks.anomalies import price_warnings
from warmasv.reader.checks.kinds import check_positive, guess_kind
from warmasv.reader.choices import Choices, option
from warmasv.reader.columns.ohlc import read_ohlc
from warmasv.reader.columns.selection import choose_series
from warmasv.reader.columns.volumes import read_volume
from warmasv.reader.opening import open_table
from warmasv.reader.remarks import Remarks, attach_remarks, report_remarks
from warmasv.reader.table.table import Table, sample


def read_prices(
    path: FilePath,
    column: str | int | None = None,
    *,
    kind: str | None = None,
    date_column: str | int | bool | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    newest_first: bool = False,
    sort_dates: bool = False,
    duplicates: str | None = None,
    decimal: str | None = None,
    na_values: Collection[str] = (),
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    skip_rows: int = 0,
    quiet: bool = False,
    missing: str = "drop",
) -> pd.DataFrame:
    """Read the open, high, low and close from any file of prices that `read_returns` reads.

    The close is the column that `read_returns` takes, with the same notes and warnings. If it is
    adjusted for dividends and splits, the other three are scaled by the same factor. Prices that
    belong to another series of the file are left out.

    Parameters
    ----------
    path : path
        A text file, a workbook or a Parquet file.
    column : str or int, optional
        The close: a heading, or a number from 1.
    kind : {"prices"}, optional
        Take the column for prices even if it does not move like them.
    date_column, dayfirst, date_format, newest_first, sort_dates, duplicates : optional
        How the rows are dated and ordered, as in `read_returns`.
    decimal, na_values, sep, encoding, sheet, skip_rows : optional
        How the file is written, as in `read_returns`.
    quiet : bool
        Do not print what was chosen and dropped, which ``attrs["reading"]`` holds too.
    missing : {"drop", "gap", "raise"}
        What to do with a row that has no close. "gap" leaves a row of NaN. A row that has a close
        is always kept, with NaN for any other price that is not a number.

    Returns
    -------
    pandas.DataFrame
        Those of the columns open, high, low and close that the file has. Oldest first, by date if
        the file has dates.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from warmasv import read_prices
    >>> text = "Date,High,Low,Close,Adj Close\\n2024-01-12,104,98,100,50\\n2024-01-15,53,50,51,51"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := pathlib.Path(folder, "split.csv")).write_text(text)
    ...     read_prices(file, quiet=True).to_dict("list")
    {'high': [52.0, 53.0], 'low': [49.0, 50.0], 'close': [50.0, 51.0]}
    """
    if kind and choice("kind", kind, ("prices", "returns")) == "returns":
        raise ValueError("kind is 'returns', and returns have no high or low. Use read_returns.")
    missing = choice("missing", missing, MISSING)
    choices, remarks = Choices.among(locals()), Remarks()
    with open_table(path, choices, remarks) as table:
        close = choose_series(table, column, missing, remarks)
        if not kind and guess_kind(table, close, remarks) == "returns":
            raise ValueError(
                f"{close.name!r} holds returns, and not prices. Read them with read_returns, or "
                f"choose a column of prices with {option('column')}."
            )
        check_positive(close.parsed)
        remarks.warnings += price_warnings(close.parsed) + _scale_warnings(table, close.parsed)
        prices = read_ohlc(table, close, remarks)
        history = History.of_prices(close.name, prices["close"]).with_range(prices, required=False)
        history = history._replace(volume=read_volume(table, close))
        remarks.warnings += partial_day_warnings(history) + stale_close_warnings(prices)
    span = Observations(prices["close"].to_numpy(), prices.index, missing=missing).describe()
    attach_remarks(prices, f"Read {close.name!r} as the close: {span}", remarks)
    report_remarks(prices, quiet)
    return prices


def _scale_warnings(table: Table, parsed: pd.DataFrame) -> list[str]:
    """Warn if a price such as 1,234 may have decimals or thousands."""
    text, value = parsed.iloc[0][["text", "value"]]
    cells = chain(parsed["text"], (cell for row in sample(table.body) for cell in row.cells))
    if table.choices.decimal or "," not in text or needed_marks(cells):
        return []
    return [
        f"The price {text} was read as {value:g}, but its comma may mark thousands. That would "
        f"change no return or range. Give the decimal mark as {option('decimal')}."
    ]
