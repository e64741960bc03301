"""This module detects a table in long form: series in one column, and their names in another."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from warmasv.reader.cells.headings import TICKER
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.choices import option
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table

_MOST_KEYS = 30  # columns to try
_SPREAD = 0.01  # prices this close may be the bid and the ask of one thing
_REMEDY = "the rows of one of them in a file of its own."


class StackedError(ValueError):
    def __init__(self, key: Column, message: str) -> None:
        super().__init__(message)
        self.key = key


def refuse_shared_dates(parsed: pd.DataFrame, rest: Table) -> None:
    """Raise StackedError if a column tells apart the rows that share their dates."""
    repeats = parsed.index.duplicated().sum()
    for column, keys in _label_columns(parsed, rest):
        left = pd.MultiIndex.from_arrays([parsed.index, keys]).duplicated().sum()
        if repeats > 2 and left <= repeats / 20:
            raise StackedError(
                column,
                f"{_describe_split(column, keys)}, with the same dates. Keep {_REMEDY} If they are "
                f"versions of one series, keep the first or the last with {option('duplicates')}.",
            )


def refuse_interleaved(parsed: pd.DataFrame, rest: Table, remarks: Remarks) -> None:
    """Refuse, or warn of, rows in the order of time that alternate between several series."""
    values = parsed["value"].to_numpy()
    logs = pd.Series(np.log(values)) if np.all(values > 0) else None
    for column, keys in _label_columns(parsed, rest):
        switches = np.flatnonzero(keys.to_numpy()[1:] != keys.to_numpy()[:-1]) + 1
        interleaved = len(switches) >= 2 * keys.nunique()
        sign = None
        if logs is None:
            if interleaved and _each_once_a_day(parsed.index, keys):
                sign = "Each day has several rows"
        else:
            across, within = logs.diff().abs()[switches], logs.groupby(keys).diff().abs()
            # In one series, the row before is nearer in price than an earlier one.
            if interleaved and across.median() > 3 * within[switches].median():
                if across.median() > _SPREAD:
                    raise StackedError(column, f"{_describe_split(column, keys)}. Keep {_REMEDY}")
                sign = "The price swings to and fro"
            elif not is_number(keys[0]) and across.min() > max(20 * within.median(), within.max()):
                sign = f"The price jumps at row {parsed['row'].iloc[switches[0]]}"
        if sign:
            remarks.warnings.append(
                f"{sign}, and it seems that {_describe_split(column, keys)}. If so, keep {_REMEDY}"
            )
            return


def _label_columns(parsed: pd.DataFrame, rest: Table) -> Iterator[tuple[Column, pd.Series]]:
    """Yield the columns that hold a few names or codes, each many times.

    Tickers come first, and then other names.
    """
    labelled = rest.where(lambda text: not is_number(text)) + rest.where(str.isdecimal)
    labelled.sort(key=lambda column: not column.label_matching(TICKER))
    rows = [rest.body[place] for place in parsed["place"]]
    for column in labelled[:_MOST_KEYS]:
        keys = [row.cell(column.position) for row in rows]
        if 1 < len(set(keys)) <= len(keys) / 3:
            yield column, pd.Series(keys, dtype=object)


def _each_once_a_day(index: pd.Index, keys: pd.Series) -> bool:
    if not isinstance(index, pd.DatetimeIndex) or is_number(keys[0]):
        return False
    days = index.normalize()
    return bool(
        np.mean(days.duplicated()) > 0.3 and pd.MultiIndex.from_arrays([days, keys]).is_unique
    )


def _describe_split(column: Column, keys: pd.Series) -> str:
    distinct = keys.unique()
    shown = ", ".join(repr(key[:20]) for key in distinct[:5]) + ", …" * (len(distinct) > 5)
    return f"the column {column.name!r} divides the rows into {len(distinct):,} series ({shown})"
