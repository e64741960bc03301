"""Which column to read when the user names none."""

import re

import numpy as np
import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks, option
from warmasv.data.reader.date_columns import Dating, dating_of
from warmasv.data.reader.date_parts import year_month_day
from warmasv.data.reader.headings import letters
from warmasv.data.reader.numbers import is_number
from warmasv.data.reader.prices import find_bar, in_step, is_adjusted, meet_at_an_end
from warmasv.data.reader.series import numbers_of, read_column
from warmasv.data.reader.table import Column, Table, likeliest_closes, names
from warmasv.data.reader.vocabulary import field_of
from warmasv.numerics.jit import Floats

_VOLUME = re.compile(r"(?<![a-z])volume(?![a-z])", re.I)
_MOST_COLUMNS = 30  # to compare with the close
_GLANCE = 300  # rows


class SeveralColumnsError(ValueError):
    def __init__(self, columns: list[Column]) -> None:
        super().__init__(
            f"the columns {names(columns)} could each be meant. Choose one with {option('column')}."
        )
        self.columns = columns


def read_likeliest(
    table: Table, datings: list[Dating], choices: Choices, remarks: Remarks
) -> tuple[Column, pd.DataFrame, bool]:
    """The column, its values, and whether they are known to be prices."""
    numeric = _numeric_columns(table, datings)
    named = _named_prices(table, datings)
    if not named and not numeric:
        raise ValueError(
            f"it has no column of numbers among {names(table.columns)}. Give {option('column')} "
            f"or {option('sep')}."
        )
    found = sorted([*named, *_beside_tickers(table, named, numeric)]) if named else numeric
    # Headings such as "Top price" and "End price" may only seem to have tickers.
    by_heading = any(c.price_label for c in named) or any(c.field == "high" for c in numeric)
    if len(found) > 1 and not by_heading:
        found = _close_by_content(table, datings, numeric, choices) or found
    if len(found) > 1:
        raise SeveralColumnsError(found)
    column, own = found[0], Remarks()
    read = read_column(table, datings, column, choices, own)
    is_price = bool(named) or len(numeric) > 1
    if is_price and column.price_rank != 0:
        others = [other for other in numeric if other != column][:_MOST_COLUMNS]
        if adjusted := _adjusted(table, column, read, others, choices, own):
            own = Remarks([f"{adjusted.name!r} moves as {column.name!r} adjusted"])
            column, read = adjusted, read_column(table, datings, adjusted, choices, own)
    remarks.notes += own.notes
    remarks.warnings += own.warnings
    return column, read, is_price


def _dated(datings: list[Dating]) -> set[Column]:
    return {part.column for dating in datings for part in dating}


def _named_prices(table: Table, datings: list[Dating]) -> list[Column]:
    dates = _dated(datings)
    return likeliest_closes([column for column in table.where(bool) if column not in dates])


def _beside_tickers(table: Table, closes: list[Column], numeric: list[Column]) -> list[Column]:
    """The series that have a plain heading, where others have a ticker and a field."""
    tickers = {close.ticker for close in closes} - {""}
    has_bar = any(column.field == "high" for column in table.columns)
    if not tickers or (len(closes) == 1 and (closes[0].price_label or has_bar)):
        return []
    return [column for column in numeric if column not in closes and may_be_series(column)]


def is_volume(column: Column) -> bool:
    """Whether its heading says so. V by itself is a ticker."""
    if column.field:
        return column.field == "volume"
    words = [letters(label) for label in column.labels if label[1:]]
    return "volume" in map(field_of, words) or bool(_VOLUME.search(column.name))


def may_be_series(column: Column) -> bool:
    """Whether its heading makes it neither a field of some ticker nor a volume."""
    return not column.field and not is_volume(column)


def _numeric_columns(table: Table, datings: list[Dating]) -> list[Column]:
    """Without dates, times and row names."""
    dates = _dated(datings)
    found = [column for column in table.where(is_number) if column not in dates]
    if len(found) > 1:
        dates = _dated([dating_of(table, datings, found[-1], Remarks()), year_month_day(table)])
        found = [column for column in found if column not in dates]
    # In Parquet, pandas gives this heading to row names that have none.
    found = [c for c in found if not c.name.startswith("__index_level_")] or found
    if len(found) > 1 and found[0].position == 0:
        headless = any(c.labels for c in table.columns) and not found[0].labels
        return found[1:] if headless or table.counts_rows(found[0]) else found
    return found


def _prices_at(table: Table, column: Column, read: pd.DataFrame, choices: Choices) -> Floats | None:
    """Another column's cells on the rows that were read, if they are all positive numbers."""
    texts = [table.body[place].cell(column.position) for place in read["place"]]
    try:
        values = numbers_of(table, texts, read["row"].tolist(), choices)
    except ValueError:
        return None
    return values if _are_prices(values) else None


def _are_prices(values: Floats) -> bool:
    return bool(len(values) > 3 and np.all((values > 1e-100) & (values < 1e100)))


def _close_by_content(
    table: Table, datings: list[Dating], numeric: list[Column], choices: Choices
) -> list[Column]:
    """The close of an open, high, low and close. Without dates it could be the open, reversed."""
    if len(datings) == 0 or not 4 <= len(numeric) <= 10:
        return []
    read = read_column(table, datings, numeric[0], choices, Remarks())[-_GLANCE:]
    columns = {column: _prices_at(table, column, read, choices) for column in numeric}
    prices = {column: values for column, values in columns.items() if values is not None}
    bar = find_bar(prices)
    if bar is None or find_bar({c: v for c, v in prices.items() if c not in bar}):
        return []
    return [bar.close]


def _adjusted(
    table: Table,
    close: Column,
    read: pd.DataFrame,
    others: list[Column],
    choices: Choices,
    remarks: Remarks,
) -> Column | None:
    """The column that is the close adjusted for dividends and splits, whatever it is called."""
    if not _are_prices(read["value"].to_numpy()):
        return None
    for other in others:
        shared = _shared(table, other, read[-_GLANCE:])
        glance = _prices_at(table, other, shared, choices)
        if glance is None or not in_step(shared["value"].to_numpy(), glance):
            continue
        shared = _shared(table, other, read)
        prices, values = shared["value"].to_numpy(), _prices_at(table, other, shared, choices)
        if values is None or not is_adjusted(prices, values):
            continue
        related = letters(close.name) in letters(other.name) or meet_at_an_end(prices, values)
        if related and len(shared) > 0.9 * len(read):
            return other
        if related or np.all(values < prices):
            remarks.warnings.append(
                f"{close.name!r} was read, but {other.name!r} may be the same prices adjusted for "
                f"dividends and splits. Choose with {option('column')}."
            )
    return None


def _shared(table: Table, column: Column, read: pd.DataFrame) -> pd.DataFrame:
    """The rows on which another column has a number too."""
    return read[[is_number(table.body[place].cell(column.position)) for place in read["place"]]]
