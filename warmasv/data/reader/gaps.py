"""Rows without a value, where they are to be kept as gaps or refused."""

from itertools import pairwise

import pandas as pd

from warmasv.data.reader.calendar import parse_dates
from warmasv.data.reader.choices import Choices, Remarks, option
from warmasv.data.reader.date_columns import Dating, dating_of
from warmasv.data.reader.numbers import MISSING
from warmasv.data.reader.series import stamp_of
from warmasv.data.reader.table import Column, Table


def with_gaps(
    table: Table,
    datings: list[Dating],
    column: Column,
    read: pd.DataFrame,
    missing: str,
    choices: Choices,
    remarks: Remarks,
) -> pd.DataFrame:
    """`read`, with a row of NaN for each row between its first and its last that has no value."""
    if missing == "drop":
        return read
    if not datings:
        _warn_of_empty_lines(table, read, remarks)
    blanks, inner = MISSING | choices.na_values, range(read["place"].min(), read["place"].max())
    places = [i for i in inner if table.body[i].cell(column.position).lower() in blanks]
    if not places:
        return read
    if missing == "raise":
        raise ValueError(
            f"row {table.body[places[0]].number} has no value (first of {len(places):,} such). "
            f"Fill it in, or give {option('missing')} drop or gap."
        )
    if dating := dating_of(table, datings, column, Remarks()):
        spaced = read.reindex(_dates(table, dating, read, places, choices))
    else:
        order = sorted([*read["place"], *places], reverse=choices.newest_first)
        spaced = read.set_index("place", drop=False).reindex(order).reset_index(drop=True)
    if len(spaced) > len(read):
        remarks.notes.append("left a gap for each such row between the first value and the last")
    return spaced


def _warn_of_empty_lines(table: Table, read: pd.DataFrame, remarks: Remarks) -> None:
    """In a lone column, an empty cell cannot be told from a line that only divides the rows."""
    numbers = [row.number for row in table.body[read["place"].min() : read["place"].max() + 1]]
    skipped = [before + 1 for before, after in pairwise(numbers) if after > before + 1]
    if len(table.columns) == 1 and 0 < len(skipped) < len(numbers) - 1:
        remarks.warnings.append(
            f"Row {skipped[0]} holds nothing (first of {len(skipped):,} such places), and was "
            "skipped without leaving a gap. If it is a day without a value, write NA there."
        )


def _dates(
    table: Table, dating: Dating, read: pd.DataFrame, places: list[int], choices: Choices
) -> pd.Index:
    """Those of the values, and those of the empty rows that fall among them."""
    # A row without a date, such as a subheading, is no day.
    stamps = {place: stamp_of(table.body[place], dating) for place in [*read["place"], *places]}
    dated = sorted(place for place, stamp in stamps.items() if any(map(str.isdigit, stamp)))
    rows = [table.body[place].number for place in dated]
    # Among the others, so that the empty rows' dates are read by the same format.
    dates = parse_dates([stamps[place] for place in dated], rows, choices, Remarks())
    if not read.index.isin(dates).all():
        raise ValueError(
            f"the rows without a value, from row {table.body[places[0]].number} on, write their "
            f"dates unlike the others. Write them alike, or give {option('missing', 'drop')}."
        )
    among = (dates >= read.index[0]) & (dates <= read.index[-1])
    return dates[among].unique().sort_values().rename("date")
