"""Every series of a file, be it one, or side by side, or stacked."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from warmasv.data.history import History
from warmasv.data.reader.bars import read_bar
from warmasv.data.reader.choices import Choices, Remarks
from warmasv.data.reader.date_columns import find_datings
from warmasv.data.reader.headings import BAR, CLOSE, owner, without_adjusted
from warmasv.data.reader.measures import measure_beside
from warmasv.data.reader.numbers import MISSING
from warmasv.data.reader.reading import choose_series, opened
from warmasv.data.reader.returns import returns_of
from warmasv.data.reader.rows import Row
from warmasv.data.reader.stacked import StackedError
from warmasv.data.reader.table import Column, Table
from warmasv.data.reader.value_column import SeveralColumnsError
from warmasv.data.storage import FilePath
from warmasv.data.units import known_units

_HEAD = 20_000  # rows


class Wanted(NamedTuple):
    """The reading options, as the command gives them."""

    column: str | None
    kind: str | None
    missing: str
    measure: str | None  # "range", "none" or a column; by default the range, if there is one
    choices: Choices


def read_history(path: FilePath, wanted: Wanted) -> History:
    """Of a file that holds one series."""
    with opened(path, wanted.choices, remarks := Remarks()) as table:
        return _read(str(path), table, None, wanted, remarks)


def read_histories(path: FilePath, name: str, wanted: Wanted) -> dict[str, Callable[[], History]]:
    """By name, what reads each series. A lone one is called `name` unless its heading has one."""
    parts: list[tuple[str, Table, Column | None]]
    with opened(path, wanted.choices, remarks := Remarks()) as table:
        try:
            _check_head(table, wanted)
            lone = _read(name, table, None, wanted, remarks)
        except SeveralColumnsError as wide:
            columns = sorted([*wide.columns, *_empty_beside(wide.columns, table)])
            own_tables = zip(columns, _narrowed(table, columns, wanted.choices), strict=True)
            parts = [(_own_name(column) or column.name, own, column) for column, own in own_tables]
            # Among many closes, some would pass for another's high and low.
            if wanted.measure is None and not _has_highs(table):
                wanted = wanted._replace(measure="none")
        except StackedError as long:
            parts = [(key, part, None) for key, part in _unstacked(table, long.key).items()]
        else:
            return {lone.name: lambda: lone}
        if len({own for own, _, _ in parts}) < len(parts):
            raise ValueError("several of its series have the same heading. Give each its own.")

    def read(own: str, part: Table, column: Column | None) -> History:
        return _read(own, part, column, wanted, remarks)

    return {own: partial(read, own, part, column) for own, part, column in parts}


def _read(
    name: str, table: Table, column: Column | None, wanted: Wanted, of_file: Remarks
) -> History:
    remarks, choices = Remarks([*of_file.notes], [*of_file.warnings]), wanted.choices
    chosen = choose_series(table, column or wanted.column, wanted.missing, choices, remarks)
    returns = returns_of(chosen, wanted.kind, wanted.missing, remarks)
    prices = chosen.spaced["value"] if known_units(returns) else None
    bars = pd.DataFrame()
    if prices is not None and wanted.measure in (None, "range"):
        bars = read_bar(table, chosen, choices, remarks)
    reading, warnings = returns.attrs["reading"], tuple(remarks.warnings)
    history = History(_own_name(chosen.column) or name, returns, prices, None, reading, warnings)
    if wanted.measure in (None, "range"):
        return history.with_range(bars, required=wanted.measure == "range")
    if wanted.measure == "none":
        return history
    measure, doubts = measure_beside(table, chosen, str(wanted.measure), returns.index, choices)
    return history.with_measure(measure, doubts, required=True)


def _own_name(column: Column) -> str:
    """What a heading says besides a word such as "Close"."""
    return " ".join(label for label in column.labels if label != column.price_label)


def _check_head(table: Table, wanted: Wanted) -> None:
    """The first rows of a long file show that it is stacked, and spare a reading of all of it."""
    if len(table.body) > 3 * _HEAD:
        head = table._replace(body=table.body[:_HEAD])
        try:
            choose_series(head, wanted.column, "drop", wanted.choices, Remarks())
        except StackedError:
            raise
        except ValueError:  # the whole file will say
            return


def _narrowed(table: Table, series: list[Column], choices: Choices) -> list[Table]:
    """For each series, the table without the others, or every reading would look at them all."""
    if len(find_datings(table, choices, None)) > 1:  # then its neighbours say which dates are whose
        return [table] * len(series)
    fields = [CLOSE, *BAR.values()]
    found = {c: [owner(c.name, field) for field in fields] for c in table.columns}
    owners = {
        c: {without_adjusted(name) for name in own if name is not None} for c, own in found.items()
    }
    closes = set(series)
    named = {name for column in series for name in owners[column]}
    shared = {c for c in table.columns if c not in closes and not owners[c] & named}

    def belongs(column: Column, close: Column) -> bool:
        its_field = column not in closes and owners[column] & owners[close]
        return bool(column == close or column in shared or its_field)

    return [table._replace(columns=[c for c in table.columns if belongs(c, s)]) for s in series]


def _empty_beside(series: list[Column], table: Table) -> list[Column]:
    """A download that failed leaves its column empty, and must fail here too, and not vanish."""
    kinds = {column.price_label for column in series}
    return [
        column
        for column in table.without(series).columns
        if column.labels
        and column.price_label in kinds
        and all(row.cell(column.position).lower() in MISSING for row in table.body)
    ]


def _has_highs(table: Table) -> bool:
    fields = [BAR["high"], BAR["low"]]
    owners = [{owner(column.name, field) for column in table.columns} for field in fields]
    return bool(owners[0] & owners[1] - {None})


def _unstacked(table: Table, key: Column) -> dict[str, Table]:
    rows: dict[str, list[Row]] = {}
    for row in table.body:
        rows.setdefault(row.cell(key.position), []).append(row)
    return {name: table.without([key])._replace(body=own) for name, own in rows.items()}
