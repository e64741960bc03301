"""This module reads each series of a file as a `History`: one, side by side, or stacked."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from warmasv.data.history import History
from warmasv.data.partial_days import partial_day_warnings
from warmasv.data.realized import Sampling
from warmasv.data.storage import FilePath
from warmasv.reader.cells.fields import field_of
from warmasv.reader.cells.headings import OHL, normalize
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.checks.kinds import check_positive, guess_kind
from warmasv.reader.choices import Choices, option
from warmasv.reader.columns.default_column import SeveralColumnsError, may_be_series
from warmasv.reader.columns.measures import read_measure
from warmasv.reader.columns.ohlc import read_ohlc
from warmasv.reader.columns.selection import ChosenSeries, choose_series
from warmasv.reader.columns.stacked import StackedError
from warmasv.reader.columns.volumes import read_volume
from warmasv.reader.container.rows import Row
from warmasv.reader.dates.detection import find_date_keys, key_columns
from warmasv.reader.intraday import daily_history, read_plain
from warmasv.reader.opening import open_table
from warmasv.reader.remarks import Remarks
from warmasv.reader.returns import returns_of
from warmasv.reader.table.table import Column, Table, likeliest_closes, quoted_names

_HEAD = 20_000  # rows
_MIN_CONSTANT = 20  # equal prices; fewer may be a quiet week that is added to a state


class Wanted(NamedTuple):
    """These are the reading options, as the command gives them."""

    column: str | int | None
    kind: str | None
    missing: str
    measure: str | None  # "range", "none" or a column; by default the range, if there is one
    choices: Choices
    takes_pegs: bool = False  # whether a price may stay the same throughout
    daily: Sampling | None = None  # how to turn intraday prices into days


def read_history(path: FilePath, wanted: Wanted) -> History:
    """Read a file that holds one series."""
    if history := _plain_intraday(path, str(path), wanted):
        return history
    with open_table(path, wanted.choices, remarks := Remarks()) as table:
        history = _read_series(str(path), table, None, wanted, remarks)
    return history.warning(*partial_day_warnings(history))


def read_histories(path: FilePath, name: str, wanted: Wanted) -> dict[str, Callable[[], History]]:
    """Map each series' name to a function that reads it. A lone, unnamed one gets `name`."""
    if history := _plain_intraday(path, name, wanted):
        return {history.name: lambda: history}
    parts: list[tuple[str, Table, Column | None]]
    with open_table(path, wanted.choices, remarks := Remarks()) as table:
        try:
            _detect_stacked_early(table, wanted)
            lone = _read_series(name, table, None, wanted, remarks)
        except SeveralColumnsError as wide:
            columns = sorted([*wide.columns, *_failed_downloads(wide.columns, table)])
            own_tables = zip(columns, _table_per_series(table, columns), strict=True)
            parts = [(_series_name(c) or c.name, own, c) for c, own in own_tables]
            # Among many closes, some would pass for another's high and low.
            if wanted.measure is None and not (wanted.daily or _has_highs(table)):
                wanted = wanted._replace(measure="none")
        except StackedError as long:
            parts = [(key, part, None) for key, part in _unstack(table, long.key).items()]
        else:
            return {lone.name: lambda: lone}
        if len({own for own, _, _ in parts}) < len(parts):
            raise ValueError("several of its series have the same heading. Give each its own.")

    def read(own: str, part: Table, column: Column | None) -> History:
        history = _read_series(own, part, column, wanted, remarks)
        return history if column else history._replace(aliases=_other_names(part))

    return {own: partial(read, own, part, column) for own, part, column in parts}


def _read_series(
    name: str, table: Table, column: Column | None, wanted: Wanted, of_file: Remarks
) -> History:
    remarks = Remarks([*of_file.notes], [*of_file.warnings])
    chosen = choose_series(table, column or wanted.column, wanted.missing, remarks)
    kind = wanted.kind or guess_kind(table, chosen, remarks)
    if column is None and wanted.column is None:
        remarks.warnings += _unread_series_warnings(table, chosen)
    if wanted.daily:
        if kind != "prices":
            raise ValueError(f"{option('daily', 'True')} needs prices, and this has returns.")
        check_positive(chosen.parsed)
        prices = chosen.parsed["value"].rename(chosen.name)
        own = _series_name(chosen.column) or name
        return daily_history(own, prices, wanted.daily, wanted.measure, remarks)
    returns = returns_of(chosen, kind, wanted.missing, remarks)
    prices = chosen.with_gaps["value"] if kind == "prices" else None
    is_constant = prices is not None and prices.count() >= _MIN_CONSTANT and prices.nunique() == 1
    if is_constant and not wanted.takes_pegs:
        raise ValueError(
            f"the price never moves: {chosen.name!r} is {chosen.parsed['text'].iloc[0]} on every "
            f"row, so it has no volatility. Check the file, or give another {option('column')}."
        )
    bars = pd.DataFrame()
    if prices is not None and wanted.measure in (None, "range"):
        bars = read_ohlc(table, chosen, remarks)
    reading, warnings = returns.attrs["reading"], tuple(remarks.warnings)
    history = History(_series_name(chosen.column) or name, returns, prices, None, reading, warnings)
    history = history._replace(volume=read_volume(table, chosen), bars=bars)
    if wanted.measure in (None, "range"):
        return history.with_range(bars, required=wanted.measure == "range")
    if wanted.measure == "none":
        return history
    measure, doubts = read_measure(table, chosen, str(wanted.measure), returns.index)
    return history.with_measure(measure, doubts, required=True)


def _plain_intraday(path: FilePath, name: str, wanted: Wanted) -> History | None:
    """Read a long file of intraday prices the quick way, if it is to be made daily and is plain."""
    checks_rows = wanted.missing == "raise" or wanted.choices.duplicates
    if not wanted.daily or wanted.kind == "returns" or checks_rows:
        return None
    if not (found := read_plain(path, wanted.column, wanted.choices, remarks := Remarks())):
        return None
    column, prices = found
    return daily_history(
        _series_name(column) or name, prices, wanted.daily, wanted.measure, remarks
    )


def _series_name(column: Column) -> str:
    """Return what a heading says besides a word such as "Close"."""
    if column.field:
        return column.ticker
    return " ".join(label for label in column.labels if label != column.price_label)


def _detect_stacked_early(table: Table, wanted: Wanted) -> None:
    """Raise StackedError if the first rows of a long file show it, to spare reading all."""
    if len(table.body) > 3 * _HEAD:
        head = table.with_body(table.body[:_HEAD])
        try:
            choose_series(head, wanted.column, "drop", Remarks())
        except StackedError:
            raise
        except ValueError:  # the whole file will say
            return


def _table_per_series(table: Table, series: list[Column]) -> list[Table]:
    """Give each series a table without the others, so that no reading looks at them all."""
    date_keys = find_date_keys(table, None)
    if len(date_keys) > 1:  # then its neighbours say which dates are whose
        return [table] * len(series)
    dates, closes = key_columns(date_keys), set(series)
    others = [column for column in table.columns if column not in closes]

    def columns_of(close: Column) -> list[Column]:
        return sorted([close, *(c for c in others if c.ticker in ("", close.ticker) or c in dates)])

    return [table._replace(columns=columns_of(close)) for close in series]


def _failed_downloads(series: list[Column], table: Table) -> list[Column]:
    """List the series that a failed download left empty or full of errors."""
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


def _unread_series_warnings(table: Table, lone: ChosenSeries) -> list[str]:
    """Warn of the columns that were not read but may be series too."""
    close = lone.column
    rest = table.without(key_columns(lone.date_keys))
    if close.named_as_price and not close.ticker:
        others = [c for c in rest.where(is_number) if _has_same_heading(c, close)]
    else:
        others = _failed_downloads([close], rest)
    if close.ticker and not close.price_label:
        others += [c for c in rest.where(is_number) if c.labels and may_be_series(c)]
    if not others:
        return []
    return [
        f"Only {close.name!r} was read, and {quoted_names(sorted(others))} left out. To read "
        f"another series, give {option('column')}."
    ]


def _has_same_heading(column: Column, close: Column) -> bool:
    """Say whether it is headed as Close_BRV or Close.1 is beside Close, in joined tables."""
    mark = column.name.replace(close.name, "")
    is_ticker = mark != column.name and (mark.isupper() or normalize(mark).isdigit())
    return is_ticker and not (field_of(normalize(column.name)) or field_of(normalize(mark)))


def _has_highs(table: Table) -> bool:
    fields = [OHL["high"], OHL["low"]]
    owners = [{column.qualifier(field) for column in table.columns} for field in fields]
    return bool(owners[0] & owners[1] - {None})


def _other_names(part: Table) -> tuple[str, ...]:
    """Return the words that stand on every row of one series of a long table."""
    texts = (set(part.sample_at(column.position).texts) for column in part.columns)
    return tuple(text for own in texts if len(own) == 1 for text in own if not is_number(text))


def _unstack(table: Table, key: Column) -> dict[str, Table]:
    rows: dict[str, list[Row]] = {}
    for row in table.body:
        rows.setdefault(row.cell(key.position), []).append(row)
    return {name: table.without([key]).with_body(own) for name, own in rows.items()}
