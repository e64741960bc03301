"""Every series of a file, be it one, or side by side, or stacked."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from warmasv.data.history import History
from warmasv.data.partial_days import partial_day_warnings
from warmasv.data.reader.bars import read_bar
from warmasv.data.reader.choices import Choices, Remarks, option
from warmasv.data.reader.date_columns import find_datings
from warmasv.data.reader.headings import BAR, plain
from warmasv.data.reader.kinds import guess_kind
from warmasv.data.reader.measures import measure_beside
from warmasv.data.reader.numbers import is_number
from warmasv.data.reader.reading import Chosen, choose_series, opened
from warmasv.data.reader.returns import returns_of
from warmasv.data.reader.rows import Row
from warmasv.data.reader.stacked import StackedError
from warmasv.data.reader.table import Column, Table, likeliest_closes, names
from warmasv.data.reader.value_column import SeveralColumnsError, may_be_series
from warmasv.data.reader.vocabulary import field_of
from warmasv.data.reader.volumes import volume_of
from warmasv.data.storage import FilePath

_HEAD = 20_000  # rows
_STILL = 20  # equal prices; fewer may be a quiet week that is added to a state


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
        history = _read(str(path), table, None, wanted, remarks)
    return history.warning(*partial_day_warnings(history))


def read_histories(path: FilePath, name: str, wanted: Wanted) -> dict[str, Callable[[], History]]:
    """By name, what reads each series. A lone one is called `name` unless its heading has one."""
    parts: list[tuple[str, Table, Column | None]]
    with opened(path, wanted.choices, remarks := Remarks()) as table:
        try:
            _check_head(table, wanted)
            lone = _read(name, table, None, wanted, remarks)
        except SeveralColumnsError as wide:
            columns = sorted([*wide.columns, *_unread_beside(wide.columns, table)])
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
    kind = wanted.kind or guess_kind(table, chosen, choices, remarks)
    returns = returns_of(chosen, kind, wanted.missing, remarks)
    prices = chosen.spaced["value"] if kind == "prices" else None
    if prices is not None and prices.count() >= _STILL and prices.nunique() == 1:
        raise ValueError(
            f"the price never moves: {chosen.name!r} is {chosen.read['text'].iloc[0]} on every "
            f"row, so it has no volatility. Check the file, or give another {option('column')}."
        )
    if column is None and wanted.column is None:
        remarks.warnings += _left_out(table, chosen)
    bars = pd.DataFrame()
    if prices is not None and wanted.measure in (None, "range"):
        bars = read_bar(table, chosen, choices, remarks)
    reading, warnings = returns.attrs["reading"], tuple(remarks.warnings)
    history = History(_own_name(chosen.column) or name, returns, prices, None, reading, warnings)
    history = history._replace(volume=volume_of(table, chosen, choices))
    if wanted.measure in (None, "range"):
        return history.with_range(bars, required=wanted.measure == "range")
    if wanted.measure == "none":
        return history
    measure, doubts = measure_beside(table, chosen, str(wanted.measure), returns.index, choices)
    return history.with_measure(measure, doubts, required=True)


def _own_name(column: Column) -> str:
    """What a heading says besides a word such as "Close"."""
    if column.field:
        return column.ticker
    return " ".join(label for label in column.labels if label != column.price_label)


def _check_head(table: Table, wanted: Wanted) -> None:
    """The first rows of a long file show that it is stacked, and spare a reading of all of it."""
    if len(table.body) > 3 * _HEAD:
        head = table.with_body(table.body[:_HEAD])
        try:
            choose_series(head, wanted.column, "drop", wanted.choices, Remarks())
        except StackedError:
            raise
        except ValueError:  # the whole file will say
            return


def _narrowed(table: Table, series: list[Column], choices: Choices) -> list[Table]:
    """For each series, the table without the others, or every reading would look at them all."""
    datings = find_datings(table, choices, None)
    if len(datings) > 1:  # then its neighbours say which dates are whose
        return [table] * len(series)
    dates, closes = {part.column for dating in datings for part in dating}, set(series)
    others = [column for column in table.columns if column not in closes]

    def columns_of(close: Column) -> list[Column]:
        return sorted([close, *(c for c in others if c.ticker in ("", close.ticker) or c in dates)])

    return [table._replace(columns=columns_of(close)) for close in series]


def _unread_beside(series: list[Column], table: Table) -> list[Column]:
    """A download that failed leaves a column empty or full of errors, and it must not vanish."""
    numeric, tickers = set(table.where(is_number)), {column.ticker for column in series}

    def has_failed(column: Column) -> bool:
        texts = table.sample_at(column.position).texts
        errors = all(text.startswith(("#", "$$ER")) for text in texts)
        return errors or sum(map(is_number, texts)) > 2

    rest = [c for c in table.without(series).columns if c.labels and c not in numeric]
    failed = [column for column in rest if has_failed(column)]
    closes = likeliest_closes([c for c in failed if c.ticker and c.ticker not in tickers])
    labels = {column.price_label for column in series}
    return closes + [c for c in failed if may_be_series(c) and c.price_label in labels]


def _left_out(table: Table, lone: Chosen) -> list[str]:
    """A warning of the columns that may be series too."""
    close = lone.column
    rest = table.without([part.column for dating in lone.datings for part in dating])
    if close.named_as_price and not close.ticker:
        others = [c for c in rest.where(is_number) if _is_namesake(c, close)]
    else:
        others = _unread_beside([close], rest)
    if close.ticker and not close.price_label:
        others += [c for c in rest.where(is_number) if c.labels and may_be_series(c)]
    if not others:
        return []
    return [
        f"Only {close.name!r} was read, and {names(sorted(others))} left out. To read another "
        f"series, give {option('column')}."
    ]


def _is_namesake(column: Column, close: Column) -> bool:
    """Whether it is headed as Close_BRV or Close.1 is beside Close, in two joined tables."""
    mark = column.name.replace(close.name, "")
    is_ticker = mark != column.name and (mark.isupper() or plain(mark).isdigit())
    return is_ticker and not (field_of(plain(column.name)) or field_of(plain(mark)))


def _has_highs(table: Table) -> bool:
    fields = [BAR["high"], BAR["low"]]
    owners = [{column.owner(field) for column in table.columns} for field in fields]
    return bool(owners[0] & owners[1] - {None})


def _unstacked(table: Table, key: Column) -> dict[str, Table]:
    rows: dict[str, list[Row]] = {}
    for row in table.body:
        rows.setdefault(row.cell(key.position), []).append(row)
    return {name: table.without([key]).with_body(own) for name, own in rows.items()}
