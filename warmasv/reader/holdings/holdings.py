"""This module reads holdings from a file, a frame or a mapping, as lots that name their series."""

import os
import re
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
from warmasv.reader.holdings.headings import Heading
from warmasv.reader.holdings.lots import Lot, LotReader
from warmasv.reader.holdings.matching import Names
from warmasv.reader.holdings.sections import sections_of
from warmasv.reader.remarks import Remarks

_LARGEST_FRACTIONS = 5.0  # gross weights beyond this are in percent
_USUAL_GROSS = (0.2, 2.5)
_WHOLE = (
    0.1  # how far from 100% the weights may add up to, where nothing says that they are weights
)


class Holdings(NamedTuple):
    lots: list[Lot]  # weights are fractions
    notes: list[str]  # on what was chosen and skipped
    doubts: list[str]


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
    found = Holdings([], [], [])
    for section in sections_of(table.rows, names):
        cells = [cell for row in section.rows for cell in row.cells]
        decimal = decimal_mark(cells, choices.decimal, table.point_expected)
        reader = LotReader(section, names, wanted, decimal)
        found.lots.extend(reader.lots())
        column, kind = reader.amounts[0]
        found.notes.extend([f"took {column.text!r} as {kind}"] * bool(column.text) + reader.notes)
        found.doubts.extend(reader.doubts)
    if not any(lot.amount for lot in found.lots if not lot.is_cash or lot.quoted_in):
        raise ValueError("it holds nothing. Give a name and an amount on each row.")
    if any(row.cells[:2] == ["Forex Balances", "Data"] for row in table.rows):
        found.doubts.append(
            "The statement's balances of foreign cash are left out. Add them as cash."
        )
    if kind == "weights":
        return _as_fractions(found, column, section.cells(column), wanted)
    if wanted.has_book_value:
        raise ValueError("it says what is held, and so does position=. Give one of them.")
    return found


def _as_fractions(found: Holdings, column: Heading, cells: list[str], wanted: Wanted) -> Holdings:
    if not wanted.has_book_value:
        raise ValueError("it has weights. Give the value of the book as position=.")
    net, gross = (sum(own(lot.amount) for lot in found.lots) for own in (float, abs))
    is_marked = any("%" in cell for cell in cells)
    # A spreadsheet shows fractions as percent, under a heading that says so.
    is_headed = "%" in column.text and not (
        abs(gross - 1) < _WHOLE or abs(net - 1) < _WHOLE < 2 - gross
    )
    whole = 100 if is_marked or is_headed or gross > _LARGEST_FRACTIONS else 1
    whole = 10_000 if re.search(r"\bbps?\b|basis", column.text.lower()) else whole
    is_whole = min(abs(net / whole - 1), abs(gross / whole - 1)) <= _WHOLE
    if not (wanted.kind or column.role == "weights" or is_marked or is_whole):
        raise ValueError(
            "its amounts are no shares of a whole, so they say what is held, as position= does. "
            'Give one of them, or amounts="weights".'
        )
    if not (is_marked or _USUAL_GROSS[0] <= gross / whole <= _USUAL_GROSS[1]):
        found.doubts.append(
            f"The weights were taken to add up to {gross / whole:.1%} of the book, gross. If that "
            "is a hundred times off, write them with a % sign."
        )
    return found._replace(lots=[lot._replace(amount=lot.amount / whole) for lot in found.lots])
