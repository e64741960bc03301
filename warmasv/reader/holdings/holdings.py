"""This module reads holdings from a file, a frame or a mapping, as lots that name their series."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from warmasv.data.arguments import real
from warmasv.data.storage import FilePath
from warmasv.reader.choices import Choices, OptionError, with_needed_choices
from warmasv.reader.container.formats import read_rows
from warmasv.reader.container.rows import Rows, grid_rows
from warmasv.reader.holdings.amounts import decimal_mark
from warmasv.reader.holdings.columns import Wanted
from warmasv.reader.holdings.lots import Lot, LotReader
from warmasv.reader.holdings.matching import Names
from warmasv.reader.holdings.sections import Section, sections_of
from warmasv.reader.remarks import Remarks

_LARGEST_FRACTIONS = 5.0  # gross weights beyond this are in percent
_WHOLE = (
    0.1  # how far from 100% the weights may add up to, where nothing says that they are weights
)


class Holdings(NamedTuple):
    lots: list[Lot]  # weights are fractions
    notes: list[str]  # on what was chosen and skipped


def read_holdings(given: Any, names: Names, wanted: Wanted, options: Mapping[str, Any]) -> Holdings:
    """Read what is held. `names` are those of the series, and `options` those of their files."""
    is_a_file = isinstance(given, str | os.PathLike)
    table = None if is_a_file else _rows_of(given)

    def read(choices: Choices) -> Holdings:
        return _holdings(table or _file_rows(given, choices, names), names, wanted, choices)

    try:
        return with_needed_choices(read, options)[0]
    except ValueError as error:
        raise ValueError(f"Cannot read {given if is_a_file else 'holdings='}: {error}") from None


def _rows_of(given: Any) -> Rows:
    if isinstance(given, Mapping | pd.Series):
        rows: Any = [(name, real(f"holdings[{name!r}]", amount)) for name, amount in given.items()]
    elif isinstance(given, pd.DataFrame):
        frame = given.reset_index(drop=given.index.dtype.kind == "i").rename(columns={"index": ""})
        rows = [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]
    else:
        raise ValueError(f"holdings is a {type(given).__name__}. Give amounts by name, or a path.")
    return grid_rows(enumerate((dict(enumerate(row)) for row in rows), 1))


def _file_rows(path: FilePath, choices: Choices, names: Names) -> Rows:
    """Read the rows. Titles and footers may outnumber the holdings, and mislead as to `sep`."""
    tables = [read_rows(path, choices, Remarks())]
    if tables[0].column_numbers is None and choices.sep is None:
        for sep in ",;\t":
            try:
                tables.append(read_rows(path, replace(choices, sep=sep), Remarks()))
            except OptionError:  # a quotation mark that only the right separator explains
                continue

    def series_found(table: Rows) -> int:
        return sum(any(map(names.find, row.cells)) for row in table.rows[:200] if row.cells[1:])

    return max(tables, key=series_found)


def _holdings(table: Rows, names: Names, wanted: Wanted, choices: Choices) -> Holdings:
    lots, notes = list[Lot](), list[str]()
    for section in sections_of(table.rows, names):
        cells = [cell for row in section.rows for cell in row.cells]
        decimal = decimal_mark(cells, choices.decimal, table.point_expected)
        reader = LotReader(section, names, wanted, decimal)
        lots += reader.lots()
        column, kind = reader.amounts[0]
        notes += [f"took {column.text!r} as {kind}"] * bool(column.text)
        notes += [f"skipped the total {label!r}" for label in reader.skipped]
    if not any(lot.amount for lot in lots if not lot.is_cash or lot.quoted_in):
        raise ValueError("it holds nothing. Give a name and an amount on each row.")
    if kind == "weights":
        lots = _as_fractions(lots, section, reader, wanted)
    elif wanted.has_book_value:
        raise ValueError("it says what is held, and so does position=. Give one of them.")
    return Holdings(lots, list(dict.fromkeys(notes)))


def _as_fractions(
    lots: list[Lot], section: Section, reader: LotReader, wanted: Wanted
) -> list[Lot]:
    if not wanted.has_book_value:
        raise ValueError("it has weights. Give the value of the book as position=.")
    column = reader.amounts[0].column
    net, gross = sum(lot.amount for lot in lots), sum(abs(lot.amount) for lot in lots)
    is_marked = any("%" in cell for cell in section.cells(column))
    # A spreadsheet shows fractions as percent, under a heading that says so.
    is_headed = "%" in column.text and abs(net - 1) > _WHOLE
    whole = 100 if is_marked or is_headed or gross > _LARGEST_FRACTIONS else 1
    is_whole = min(abs(net / whole - 1), abs(gross / whole - 1)) <= _WHOLE
    if not (wanted.kind or column.role == "weights" or is_marked or is_whole):
        raise ValueError(
            "its amounts are no shares of a whole, so they say what is held, as position= does. "
            'Give one of them, or amounts="weights".'
        )
    return [lot._replace(amount=lot.amount / whole) for lot in lots]
