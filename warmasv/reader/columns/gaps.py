"""This module keeps the rows without a value as gaps, or refuses them, as `missing` says."""

from itertools import pairwise

import pandas as pd

from warmasv.reader.choices import option
from warmasv.reader.columns.values import date_text
from warmasv.reader.dates.detection import DateKey, date_key_of
from warmasv.reader.dates.parsing import parse_dates
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table


def insert_gaps(
    table: Table,
    date_keys: list[DateKey],
    column: Column,
    parsed: pd.DataFrame,
    missing: str,
    remarks: Remarks,
) -> pd.DataFrame:
    """Add a row of NaN for each row without a value between the first value and the last."""
    if missing == "drop":
        return parsed
    if not date_keys:
        _warn_of_empty_lines(table, parsed, remarks)
    filled = {place for place, _, _ in table.filled_cells(column)}
    places = [i for i in range(parsed["place"].min(), parsed["place"].max()) if i not in filled]
    if not places:
        return parsed
    if missing == "raise":
        raise ValueError(
            f"row {table.body[places[0]].number} has no value (first of {len(places):,} such). "
            f"Fill it in, or give {option('missing')} drop or gap."
        )
    if date_key := date_key_of(table, date_keys, column, Remarks()):
        with_gaps = parsed.reindex(_dates_with_gaps(table, date_key, parsed, places))
    else:
        order = sorted([*parsed["place"], *places], reverse=table.choices.newest_first)
        with_gaps = parsed.set_index("place", drop=False).reindex(order).reset_index(drop=True)
    if len(with_gaps) > len(parsed):
        remarks.notes.append("left a gap for each such row between the first value and the last")
    return with_gaps


def _warn_of_empty_lines(table: Table, parsed: pd.DataFrame, remarks: Remarks) -> None:
    """Warn of empty lines in a lone column, where they may be missing values."""
    numbers = [row.number for row in table.body[parsed["place"].min() : parsed["place"].max() + 1]]
    skipped = [before + 1 for before, after in pairwise(numbers) if after > before + 1]
    if len(table.columns) == 1 and 0 < len(skipped) < len(numbers) - 1:
        remarks.warnings.append(
            f"Row {skipped[0]} holds nothing (first of {len(skipped):,} such places), and was "
            "skipped without leaving a gap. If it is a day without a value, write NA there."
        )


def _dates_with_gaps(
    table: Table, date_key: DateKey, parsed: pd.DataFrame, places: list[int]
) -> pd.Index:
    """Return the dates of the values, and those of the empty rows that fall among them."""
    # A row without a date, such as a subheading, is no day.
    stamps = {i: date_text(table.body[i], date_key) for i in [*parsed["place"], *places]}
    dated = sorted(place for place, stamp in stamps.items() if any(map(str.isdigit, stamp)))
    rows = [table.body[place].number for place in dated]
    # Among the others, so that the empty rows' dates are read by the same format.
    dates = parse_dates([stamps[place] for place in dated], rows, table.choices, Remarks())
    if not parsed.index.isin(dates).all():
        raise ValueError(
            f"the rows without a value, from row {table.body[places[0]].number} on, write their "
            f"dates unlike the others. Write them alike, or give {option('missing', 'drop')}."
        )
    among = (dates >= parsed.index[0]) & (dates <= parsed.index[-1])
    return dates[among].unique().sort_values().rename("date")
