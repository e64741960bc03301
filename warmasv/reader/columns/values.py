"""This module reads one column of a table as numbers, oldest first."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.numerics.jit import Floats
from warmasv.reader.cells.numbers import are_plain, is_number, parse_numbers
from warmasv.reader.choices import OptionError, option
from warmasv.reader.columns.stacked import refuse_interleaved, refuse_shared_dates
from warmasv.reader.container.rows import Row
from warmasv.reader.dates.detection import DateKey, date_key_of, warn_of_unread_dates
from warmasv.reader.dates.parsing import parse_dates
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table

_MAX_UNSORTED = 3


def read_column(
    table: Table, date_keys: list[DateKey], column: Column, remarks: Remarks
) -> pd.DataFrame:
    """Return a frame of each value's `place` in the table's body, `row`, `text` and `value`."""
    parsed = _cells_with_values(table, column, remarks)
    parsed["value"] = parse_cells(table, parsed["text"].tolist(), parsed["row"].tolist())
    date_key = date_key_of(table, date_keys, column, remarks)
    rest = table.without([column, *(part.column for part in date_key)])
    if date_key:
        parsed = index_by_date(table, date_key, parsed, rest, remarks)
    else:
        parsed = (parsed[::-1] if table.choices.newest_first else parsed).reset_index(drop=True)
        first = "newest" if table.choices.newest_first else "oldest"
        remarks.notes.append(f"no dates, so the {first} row is taken to be first")
        if table.choices.date_column is None:
            warn_of_unread_dates(table, column, remarks)
    refuse_interleaved(parsed, rest, remarks)
    return parsed


def index_by_date(
    table: Table, date_key: DateKey, parsed: pd.DataFrame, rest: Table, remarks: Remarks
) -> pd.DataFrame:
    """Keep one row for each date, oldest first. `rest` may say why rows share a date."""
    stamps = [date_text(table.body[place], date_key) for place in parsed["place"].tolist()]
    parsed = parsed.set_axis(parse_dates(stamps, parsed["row"].tolist(), table.choices, remarks))
    parsed = _drop_duplicates(parsed, rest, table.choices.duplicates, remarks)
    return _sort_by_date(parsed, table.choices.sort_dates, remarks).rename_axis("date")


def date_text(row: Row, date_key: DateKey) -> str:
    return " ".join([to_text(row.cell(column.position)) for column, to_text in date_key])


def numbers_beside(table: Table, column: Column, parsed: pd.DataFrame) -> Floats:
    """Read another column on the same rows, with NaN for whatever is not a number."""
    places = parsed["place"].fillna(-1).astype(int).tolist()  # a gap has none
    rows = [table.body[place] if place >= 0 else Row(0, []) for place in places]
    cells, blanks = [row.cell(column.position) for row in rows], table.choices.na_values
    kept: Sequence[int] = range(len(cells))
    if blanks or not are_plain(cells):
        kept = [i for i in kept if is_number(cells[i]) and cells[i].lower() not in blanks]
    values = np.full(len(parsed), np.nan)
    values[kept] = parse_cells(table, [cells[i] for i in kept], [rows[i].number for i in kept])
    return values


def parse_cells(table: Table, texts: list[str], rows: list[int]) -> Floats:
    neighbours = (text for row in table.body[:500] for text in row.cells)
    return parse_numbers(texts, rows, table.choices.decimal, neighbours, table.point_expected)


def _describe_rows(rows: Sequence[int]) -> str:
    return f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows, from row {min(rows)} on,"


def _cells_with_values(table: Table, column: Column, remarks: Remarks) -> pd.DataFrame:
    kept = table.filled_cells(column)
    if len(kept) < 2:
        raise ValueError(
            f"{column.name!r} has fewer than two values. Give another {option('column')}."
        )
    places = {place for place, _, _ in kept}
    if dropped := [row.number for place, row in enumerate(table.body) if place not in places]:
        remarks.notes.append(f"dropped {_describe_rows(dropped)} for having no value")
    return pd.DataFrame(kept, columns=["place", "row", "text"])


def _drop_duplicates(
    parsed: pd.DataFrame, rest: Table, duplicates: str | None, remarks: Remarks
) -> pd.DataFrame:
    repeated = parsed.index.duplicated(duplicates or "first")
    if not repeated.any():
        return parsed
    date = parsed.index[repeated][0]
    if not duplicates:
        refuse_shared_dates(parsed, rest)
        first, second = parsed["row"][parsed.index == date].iloc[:2]
        finer = f"If another column dates the rows more finely, give {option('date_column')}. "
        finer = finer if repeated.mean() > 0.25 else ""
        raise OptionError(
            f"rows {first} and {second} have the same date, {label_text(date)}. "
            f"{finer}If the file holds one series, keep the first or the last of each with "
            f"{option('duplicates')}.",
            "duplicates",
            *(["date_column"] if finer else []),
        )
    if np.sum(~repeated) < 2:
        raise OptionError(
            f"all its rows have the same date, {label_text(date)}, so one is left. Give another "
            f"{option('date_column')}, or False to read them without dates.",
            "date_column",
        )
    remarks.notes.append(
        f"dropped {_describe_rows(parsed['row'][repeated].tolist())} for a repeated date"
    )
    return parsed[~repeated]


def _sort_by_date(parsed: pd.DataFrame, any_order: bool, remarks: Remarks) -> pd.DataFrame:
    falls = parsed.index[1:] < parsed.index[:-1]
    if backwards := falls.mean() > 0.5:
        remarks.notes.append("reversed from newest first")
    if unsorted := parsed["row"].iloc[1:][falls != backwards].tolist():
        if len(unsorted) > _MAX_UNSORTED and not any_order:
            raise OptionError(
                f"its dates are out of order in {len(unsorted):,} places, first at row "
                f"{unsorted[0]}. If a spreadsheet swapped days and months, export it again; if the "
                f"dates are right, give {option('sort_dates', 'True')}.",
                "sort_dates",
            )
        remarks.notes.append(
            f"sorted the dates, which are out of order at row{'s' * (len(unsorted) > 1)} "
            f"{', '.join(map(str, unsorted[:_MAX_UNSORTED]))}"
        )
    return parsed.sort_index()
