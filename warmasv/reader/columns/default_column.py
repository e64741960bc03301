"""This module chooses the column to read when the user names none."""

import re

import numpy as np
import pandas as pd

from warmasv.numerics.jit import Floats
from warmasv.reader.cells.fields import field_of
from warmasv.reader.cells.headings import heading_key
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.choices import OptionError, option
from warmasv.reader.columns.price_relations import (
    find_ohlc,
    is_adjusted,
    meet_at_an_end,
    move_together,
)
from warmasv.reader.columns.values import parse_cells, read_column
from warmasv.reader.dates.detection import DateKey, date_key_of, key_columns
from warmasv.reader.dates.parts import year_month_day
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table, likeliest_closes, quoted_names

_VOLUME = re.compile(r"(?<![a-z])volume(?![a-z])", re.I)
_MOST_COLUMNS = 30  # to compare with the close
_RECENT_ROWS = 300  # rows


class SeveralColumnsError(ValueError):
    def __init__(self, columns: list[Column]) -> None:
        super().__init__(
            f"the columns {quoted_names(columns)} could each be meant. Choose one with "
            f"{option('column')}."
        )
        self.columns = columns


def read_default_column(
    table: Table, date_keys: list[DateKey], remarks: Remarks
) -> tuple[Column, pd.DataFrame, bool]:
    """Return the likeliest column, its values, and whether they are known to be prices."""
    numeric = _numeric_columns(table, date_keys)
    named = _named_prices(table, date_keys)
    if not named and not numeric:
        raise OptionError(
            f"it has no column of numbers among {quoted_names(table.columns)}. Give "
            f"{option('column')} or {option('sep')}.",
            "sep",
        )
    found = sorted([*named, *_plain_series(table, named, numeric)]) if named else numeric
    # Headings such as "Top price" and "End price" may only seem to have tickers.
    by_heading = any(c.price_label for c in named) or any(c.field == "high" for c in numeric)
    if len(found) > 1 and not by_heading:
        found = _close_by_values(table, date_keys, numeric) or found
    if len(found) > 1:
        raise SeveralColumnsError(found)
    column, own = found[0], Remarks()
    parsed = read_column(table, date_keys, column, own)
    is_price = bool(named) or len(numeric) > 1
    if is_price and column.price_rank != 0:
        others = [other for other in numeric if other != column][:_MOST_COLUMNS]
        if adjusted := _adjusted_close(table, column, parsed, others, own):
            own = Remarks([f"{adjusted.name!r} moves as {column.name!r} adjusted"])
            column, parsed = adjusted, read_column(table, date_keys, adjusted, own)
    remarks.notes += own.notes
    remarks.warnings += own.warnings
    return column, parsed, is_price


def _named_prices(table: Table, date_keys: list[DateKey]) -> list[Column]:
    dates = key_columns(date_keys)
    return likeliest_closes([column for column in table.where(bool) if column not in dates])


def _plain_series(table: Table, closes: list[Column], numeric: list[Column]) -> list[Column]:
    """List the series that have a plain heading, where others have a ticker and a field."""
    tickers = {close.ticker for close in closes} - {""}
    has_bar = any(column.field == "high" for column in table.columns)
    if not tickers or (len(closes) == 1 and (closes[0].price_label or has_bar)):
        return []
    return [column for column in numeric if column not in closes and may_be_series(column)]


def is_volume(column: Column) -> bool:
    """Say whether the heading names a volume. V by itself is a ticker."""
    if column.field:
        return column.field == "volume"
    words = [heading_key(label) for label in column.labels if label[1:]]
    return "volume" in map(field_of, words) or bool(_VOLUME.search(column.name))


def may_be_series(column: Column) -> bool:
    """Say whether the heading names neither a field of some ticker nor a volume."""
    return not column.field and not is_volume(column)


def _numeric_columns(table: Table, date_keys: list[DateKey]) -> list[Column]:
    """List the numeric columns other than dates, times and row names."""
    dates = key_columns(date_keys)
    found = [column for column in table.where(is_number) if column not in dates]
    if len(found) > 1:
        dates = key_columns(
            [date_key_of(table, date_keys, found[-1], Remarks()), year_month_day(table)]
        )
        found = [column for column in found if column not in dates]
    # In Parquet, pandas gives this heading to row names that have none.
    found = [c for c in found if not c.name.startswith("__index_level_")] or found
    if len(found) > 1 and found[0].position == 0:
        headless = any(c.labels for c in table.columns) and not found[0].labels
        return found[1:] if headless or table.is_row_number(found[0]) else found
    return found


def _prices_at(table: Table, column: Column, parsed: pd.DataFrame) -> Floats | None:
    """Read another column on the same rows, if its cells are all positive numbers."""
    texts = [table.body[place].cell(column.position) for place in parsed["place"]]
    try:
        values = parse_cells(table, texts, parsed["row"].tolist())
    except ValueError:
        return None
    return values if _are_prices(values) else None


def _are_prices(values: Floats) -> bool:
    return bool(len(values) > 3 and np.all((values > 1e-100) & (values < 1e100)))


def _close_by_values(table: Table, date_keys: list[DateKey], numeric: list[Column]) -> list[Column]:
    """Find the close among four prices. It takes dates: reversed, the open looks the same."""
    if len(date_keys) == 0 or not 4 <= len(numeric) <= 10:
        return []
    parsed = read_column(table, date_keys, numeric[0], Remarks())[-_RECENT_ROWS:]
    columns = {column: _prices_at(table, column, parsed) for column in numeric}
    prices = {column: values for column, values in columns.items() if values is not None}
    bar = find_ohlc(prices)
    if bar is None or find_ohlc({c: v for c, v in prices.items() if c not in bar}):
        return []
    return [bar.close]


def _adjusted_close(
    table: Table, close: Column, parsed: pd.DataFrame, others: list[Column], remarks: Remarks
) -> Column | None:
    """Find the close adjusted for dividends and splits, whatever its heading."""
    if not _are_prices(parsed["value"].to_numpy()):
        return None
    for other in others:
        # In a few rows at a coarse tick, an open or a low may move as an adjusted close would.
        if (other.field or field_of(heading_key(other.name))) in ("open", "high", "low"):
            continue
        shared = _shared_rows(table, other, parsed[-_RECENT_ROWS:])
        recent = _prices_at(table, other, shared)
        if recent is None or not move_together(shared["value"].to_numpy(), recent):
            continue
        shared = _shared_rows(table, other, parsed)
        prices, values = shared["value"].to_numpy(), _prices_at(table, other, shared)
        if values is None or not is_adjusted(prices, values):
            continue
        related = heading_key(close.name) in heading_key(other.name) or meet_at_an_end(
            prices, values
        )
        if related and len(shared) > 0.9 * len(parsed):
            return other
        if related or np.all(values < prices):
            remarks.warnings.append(
                f"{close.name!r} was read, but {other.name!r} may be the same prices adjusted for "
                f"dividends and splits. Choose with {option('column')}."
            )
    return None


def _shared_rows(table: Table, column: Column, parsed: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows on which another column has a number too."""
    return parsed[[is_number(table.body[place].cell(column.position)) for place in parsed["place"]]]
