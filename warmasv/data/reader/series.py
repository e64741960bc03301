"""One column of a table as numbers, oldest first."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.data.reader.calendar import parse_dates
from warmasv.data.reader.choices import Choices, Remarks, option
from warmasv.data.reader.date_columns import Dating, dating_of, warn_of_unread_dates
from warmasv.data.reader.numbers import MISSING, is_number, parse_numbers
from warmasv.data.reader.rows import Row
from warmasv.data.reader.stacked import refuse_interleaved, refuse_shared_dates
from warmasv.data.reader.table import Column, Table
from warmasv.numerics.jit import Floats

_MOST_SLIPS = 3


def read_column(
    table: Table,
    datings: list[Dating],
    column: Column,
    choices: Choices,
    remarks: Remarks,
) -> pd.DataFrame:
    """For each value: its `place` in the table's body, its `row`, its `text` and its `value`."""
    read = _present(table, column, choices, remarks)
    read["value"] = numbers_of(table, read["text"].tolist(), read["row"].tolist(), choices)
    dating = dating_of(table, datings, column, remarks)
    rest = table.without([column, *(part.column for part in dating)])
    if dating:
        read = by_date(table, dating, read, rest, choices, remarks)
    else:
        read = (read[::-1] if choices.newest_first else read).reset_index(drop=True)
        first = "newest" if choices.newest_first else "oldest"
        remarks.notes.append(f"no dates, so the {first} row is taken to be first")
        if choices.date_column is None:
            warn_of_unread_dates(table, column, remarks)
    refuse_interleaved(read, rest, remarks)
    return read


def by_date(
    table: Table,
    dating: Dating,
    read: pd.DataFrame,
    rest: Table,
    choices: Choices,
    remarks: Remarks,
) -> pd.DataFrame:
    """One row for each date, oldest first. `rest` may say why rows share a date."""
    stamps = [stamp_of(table.body[place], dating) for place in read["place"]]
    read = read.set_axis(parse_dates(stamps, read["row"].tolist(), choices, remarks))
    read = _without_repeats(read, rest, choices.duplicates, remarks)
    return _in_order(read, choices.sort_dates, remarks).rename_axis("date")


def stamp_of(row: Row, dating: Dating) -> str:
    return " ".join(spelled(row.cell(column.position)) for column, spelled in dating)


def numbers_beside(table: Table, column: Column, read: pd.DataFrame, choices: Choices) -> Floats:
    """Another column on the rows that were read, with NaN for whatever is not a number."""
    rows = {i: table.body[int(place)] for i, place in enumerate(read["place"]) if place >= 0}
    cells = {i: row.cell(column.position) for i, row in rows.items()}
    cells = {i: c for i, c in cells.items() if is_number(c) and c.lower() not in choices.na_values}
    values, numbers = np.full(len(read), np.nan), [rows[i].number for i in cells]
    values[list(cells)] = numbers_of(table, list(cells.values()), numbers, choices)
    return values


def numbers_of(table: Table, texts: list[str], rows: list[int], choices: Choices) -> Floats:
    neighbours = (text for row in table.body[:500] for text in row.cells)
    return parse_numbers(texts, rows, choices.decimal, neighbours, table.point_expected)


def _count(rows: Sequence[int]) -> str:
    return f"row {rows[0]}" if len(rows) == 1 else f"{len(rows):,} rows, from row {min(rows)} on,"


def _present(table: Table, column: Column, choices: Choices, remarks: Remarks) -> pd.DataFrame:
    kept, dropped, missing = [], [], MISSING | choices.na_values
    for place, row in enumerate(table.body):
        if (text := row.cell(column.position)).lower() in missing:
            dropped.append(row.number)
        else:
            kept.append((place, row.number, text))
    if len(kept) < 2:
        raise ValueError(
            f"{column.name!r} has fewer than two values. Give another {option('column')}."
        )
    if dropped:
        remarks.notes.append(f"dropped {_count(dropped)} for having no value")
    return pd.DataFrame(kept, columns=["place", "row", "text"])


def _without_repeats(
    read: pd.DataFrame, rest: Table, duplicates: str | None, remarks: Remarks
) -> pd.DataFrame:
    repeated = read.index.duplicated(duplicates or "first")
    if not repeated.any():
        return read
    date = read.index[repeated][0]
    if not duplicates:
        refuse_shared_dates(read, rest)
        first, second = read["row"][read.index == date].iloc[:2]
        finer = f"If another column dates the rows more finely, give {option('date_column')}. "
        raise ValueError(
            f"rows {first} and {second} have the same date, {label_text(date)}. "
            f"{finer if repeated.mean() > 0.25 else ''}If the file holds one series, keep the "
            f"first or the last of each with {option('duplicates')}."
        )
    if np.sum(~repeated) < 2:
        raise ValueError(
            f"all its rows have the same date, {label_text(date)}, so one is left. Give another "
            f"{option('date_column')}, or False to read them without dates."
        )
    remarks.notes.append(f"dropped {_count(read['row'][repeated].tolist())} for a repeated date")
    return read[~repeated]


def _in_order(read: pd.DataFrame, any_order: bool, remarks: Remarks) -> pd.DataFrame:
    falls = read.index[1:] < read.index[:-1]
    if backwards := falls.mean() > 0.5:
        remarks.notes.append("reversed from newest first")
    if slips := read["row"].iloc[1:][falls != backwards].tolist():
        if len(slips) > _MOST_SLIPS and not any_order:
            raise ValueError(
                f"its dates are out of order in {len(slips):,} places, first at row {slips[0]}. If "
                "a spreadsheet swapped days and months, export it again; if the dates are right, "
                f"give {option('sort_dates', 'True')}."
            )
        remarks.notes.append(
            f"sorted the dates, which are out of order at row{'s' * (len(slips) > 1)} "
            f"{', '.join(map(str, slips[:_MOST_SLIPS]))}"
        )
    return read.sort_index()
