"""`read_returns`: a series of returns from a file of prices or returns."""

import sys
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from warmasv.data.arguments import choice, flag, integer
from warmasv.data.dates import label_text
from warmasv.data.reader.calendar import parse_dates
from warmasv.data.reader.layout import Table, cell, find_table
from warmasv.data.reader.numbers import MISSING, parse_numbers
from warmasv.data.reader.rows import option, read_rows
from warmasv.data.series import Observations
from warmasv.data.storage import FilePath
from warmasv.numerics.jit import Floats

_MOST_SLIPS = 3


def read_returns(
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
) -> pd.Series:
    """Read returns from a CSV, TSV or xlsx file, as a data vendor or a spreadsheet wrote it.

    Whatever is left at None is worked out from the file. Where the file could be read in two ways,
    the error names the row and the option that settles it.

    Parameters
    ----------
    path : path
        A file of at most 100 MB.
    column : str or int, optional
        A heading, or a number from 1. By default the adjusted close, or else the close, or else
        the only column of numbers.
    kind : {"prices", "returns"}, optional
        Prices become log returns in percent. Returns keep their units.
    date_column : str, int or False, optional
        As `column`. False ignores any dates.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    date_format : str, optional
        As in `datetime.strptime`.
    newest_first : bool
        For a file without dates: its rows run backwards. With dates, they give the order.
    sort_dates : bool
        Sort the rows however badly they are out of order. By default only a few slips are mended,
        since many suggest swapped days and months.
    duplicates : {"first", "last"}, optional
        Which of the rows that share a date to keep. By default they are refused.
    decimal : {".", ","}, optional
        The decimal mark.
    na_values : collection of str
        Further cells that mean "no value". Such rows are dropped, so a return may span them.
    sep, encoding : str, optional
        Of a text file.
    sheet : str or int, optional
        Of a workbook: a name, or a number from 1.
    skip_rows : int
        Rows at the top to ignore.
    quiet : bool
        Do not print what was chosen and dropped. It is in the result's ``attrs["reading"]`` too.

    Returns
    -------
    pandas.Series
        Oldest first, by date if the file has dates.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from warmasv import read_returns
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "kurse.csv")
    ...     _ = path.write_text("Datum;Schlusskurs\\n15.01.2024;1.020,00\\n12.01.2024;1.000,00")
    ...     read_returns(path, quiet=True).round(3).to_dict()
    {Timestamp('2024-01-15 00:00:00'): 1.98}
    """
    kind = kind and choice("kind", kind, ("prices", "returns"))
    duplicates = duplicates and choice("duplicates", duplicates, ("first", "last"))
    decimal, skip = (
        decimal and choice("decimal", decimal, (".", ",")),
        integer("skip_rows", skip_rows, 0, 10**9),
    )
    dayfirst, backwards = (
        None if dayfirst is None else flag("dayfirst", dayfirst),
        flag("newest_first", newest_first),
    )
    missing = MISSING | {
        str(text).lower()
        for text in np.atleast_1d(
            np.array(na_values if np.isscalar(na_values) else list(na_values), dtype=object)
        )
    }
    try:
        rows, point_expected, notes = read_rows(
            Path(path).expanduser(), sep, encoding, sheet, decimal
        )
        table = find_table([row for row in rows if row.number > skip], column, date_column)
        notes += table.notes
        read = _present(table, missing, notes)
        neighbours = (text for row in table.body[:500] for text in row.cells)
        read["value"] = parse_numbers(
            read["text"].tolist(), read["row"].tolist(), decimal, neighbours, point_expected
        )
        if table.dates:
            read.index = parse_dates(
                read["date"].tolist(), read["row"].tolist(), dayfirst, date_format
            )
            read = _in_order(read, duplicates, flag("sort_dates", sort_dates), notes)
        else:
            read = (read[::-1] if backwards else read).reset_index(drop=True)
            notes.append(
                f"no dates, so the {'newest' if backwards else 'oldest'} row is taken to be first"
            )
        returns, meaning = _as_returns(read, kind, table.named_as_price)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None
    returns = returns.rename(table.values.name).rename_axis("date" if table.dates else None)
    span = Observations(returns.to_numpy(), returns.index).describe()
    returns.attrs["reading"] = (
        "; ".join([f"Read {table.values.name!r} {meaning}: {span}", *notes]) + "."
    )
    if not quiet:
        print(returns.attrs["reading"], file=sys.stderr)
    return returns


def _count(rows: Sequence[int]) -> str:
    return f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows, from row {min(rows)} on,"


def _present(table: Table, missing: Collection[str], notes: list[str]) -> pd.DataFrame:
    """The row number, value and date of each row that has a value, as text."""
    kept, dropped = [], []
    for row in table.body:
        if (text := cell(row, table.values.position)).lower() in missing:
            dropped.append(row.number)
        else:
            kept.append((row.number, text, " ".join(cell(row, c.position) for c in table.dates)))
    if len(kept) < 2:
        raise ValueError(
            f"{table.values.name!r} has fewer than two values. Give another {option('column')}."
        )
    if dropped:
        notes.append(f"dropped {_count(dropped)} for having no value")
    return pd.DataFrame(kept, columns=["row", "text", "date"])


def _in_order(
    read: pd.DataFrame, duplicates: str | None, any_order: bool, notes: list[str]
) -> pd.DataFrame:
    repeated = read.index.duplicated(duplicates or "first")
    if repeated.any():
        date = read.index[repeated][0]
        if not duplicates:
            first, second = read["row"][read.index == date].iloc[:2]
            raise ValueError(
                f"rows {first} and {second} have the same date, {label_text(date)}. If the file "
                f"holds one series, keep the first or the last of each with {option('duplicates')}."
            )
        notes.append(f"dropped {_count(read['row'][repeated].tolist())} for a repeated date")
        read = read[~repeated]
    falls = read.index[1:] < read.index[:-1]
    if backwards := falls.mean() > 0.5:
        notes.append("reversed from newest first")
    if slips := read["row"].iloc[1:][falls != backwards].tolist():
        if len(slips) > _MOST_SLIPS and not any_order:
            raise ValueError(
                f"its dates are out of order in {len(slips):,} places, first at row {slips[0]}. If "
                "a spreadsheet swapped days and months, export it again; if the dates are right, "
                f"give {option('sort_dates', 'True')}."
            )
        notes.append(
            f"sorted the dates, which are out of order at row{'s' * (len(slips) > 1)} "
            f"{', '.join(map(str, slips[:_MOST_SLIPS]))}"
        )
    return read.sort_index()


def _as_returns(
    read: pd.DataFrame, kind: str | None, named_as_price: bool
) -> tuple[pd.Series, str]:
    values = read["value"]
    if not kind:
        kind = _guess_kind(
            values.to_numpy(), named_as_price, bool(read["text"].str.endswith("%").all())
        )
    if kind == "returns":
        return values, "as returns, in their own units"
    if (values <= 0).any():
        row, text = read[values <= 0].iloc[0][["row", "text"]]
        raise ValueError(
            f"row {row} has the price {text}, which has no logarithm. Drop it with "
            f"{option('na_values', repr([text]))}, or give {option('kind', repr('returns'))}."
        )
    return 100 * np.log(values).diff().iloc[1:], "as prices, and took log returns in percent"


def _guess_kind(values: Floats, named_as_price: bool, in_percent: bool) -> str:
    """Prices are positive and move little from one row to the next. Returns do neither."""
    ranks = pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2
    persistence = ranks[1:] @ ranks[:-1] / max(ranks @ ranks, 1) if len(values) >= 30 else None
    negative = np.mean(values < 0)
    restless = not named_as_price if persistence is None else persistence < 0.8
    if 0.1 < negative < 0.9 and restless:
        return "returns"
    if named_as_price or (
        negative <= 0.1 and not in_percent and (persistence is None or persistence > 0.4)
    ):
        return "prices"
    raise ValueError(
        "its values look like neither prices nor returns: they may be gross returns, rates or "
        f"spreads. Say which with {option('kind')}, 'prices' or 'returns'."
    )
