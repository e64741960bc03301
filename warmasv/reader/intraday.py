"""This module reads intraday prices as a daily series, with its realized variance.

Years of one-minute bars would take the general reader minutes. So it reads only the first rows of a
long plain file, and pandas reads them all if it finds the same in those rows.
"""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_INTRADAY_BYTES, choice
from warmasv.data.history import History
from warmasv.data.realized import MEASURES, Sampling, by_day
from warmasv.data.series import Observations
from warmasv.data.storage import FilePath, located, read_past
from warmasv.reader.checks.anomalies import price_warnings
from warmasv.reader.checks.kinds import guess_kind
from warmasv.reader.choices import Choices
from warmasv.reader.columns.selection import ChosenSeries, choose_series
from warmasv.reader.columns.tickers import with_tickers
from warmasv.reader.container.encodings import decode
from warmasv.reader.container.text import text_rows
from warmasv.reader.dates.detection import date_key_of
from warmasv.reader.remarks import Remarks, attach_remarks
from warmasv.reader.table.layout import find_table
from warmasv.reader.table.table import Column, Table

_HEAD = 1_000_000  # bytes
_REPEATED = 0.001  # of the times; a clock that goes back repeats fewer, and stacked series more


def daily_history(
    name: str, prices: pd.Series, sampling: Sampling, measure: str | None, remarks: Remarks
) -> History:
    days, doubts = by_day(prices, sampling)
    column = choice("measure", measure or MEASURES[0], (*MEASURES, "none"))
    closes = days["close"].rename(prices.name)
    parsed = pd.DataFrame({"value": closes, "text": closes.astype(str)})
    remarks.warnings += doubts + price_warnings(parsed)
    history = History.of_prices(name, closes)
    span = Observations(history.returns.to_numpy(), history.returns.index).describe()
    told = f"Read {len(prices):,} prices of {prices.name!r}, and took daily log returns in percent"
    attach_remarks(history.returns, f"{told}: {span}", remarks)
    history = history._replace(reading=history.returns.attrs["reading"]).warning(*remarks.warnings)
    if column == "none":
        return history
    measures = days[column].where(days[column] > 0)[1:]
    doubts = ["The price never moves within a day."] if measures.isna().all() else []
    return history.with_measure(measures, doubts, required=True)


def read_plain(
    path: FilePath, wanted: str | int | None, choices: Choices, remarks: Remarks
) -> tuple[Column, pd.Series] | None:
    """Return the column and the prices of a long text file, or None if the general reader must."""
    try:
        if not (file := located(path)).is_file() or file.stat().st_size > MAX_INTRADAY_BYTES:
            return None
        with (gzip.open if file.suffix == ".gz" else open)(file, "rb") as stream:
            content = read_past(stream, MAX_INTRADAY_BYTES)
        if not _HEAD < len(content) <= MAX_INTRADAY_BYTES:
            return None
        text = decode(content[: content.rindex(b"\n", 0, _HEAD)], choices.encoding)
        rows = text_rows(text, choices.sep, choices.decimal)
        table = with_tickers(find_table(rows, choices, remarks))
        chosen = choose_series(table, wanted, "drop", remarks)
        if guess_kind(table, chosen, remarks) != "prices":
            return None
        return _all_rows(content, text, table, chosen)
    except (ValueError, OSError, EOFError, zlib.error):  # the general reader will say what is wrong
        return None


def _all_rows(
    content: bytes, head: str, table: Table, chosen: ChosenSeries
) -> tuple[Column, pd.Series] | None:
    parts = date_key_of(table, chosen.date_keys, chosen.column, Remarks())
    places, first = [part.column.position for part in parts], table.body[0]
    line = head.splitlines()[first.number - 1]
    sep = next((mark for mark in "\t;|," if line.count(mark) >= len(first.cells) - 1), None)
    if not (places and sep):
        return None
    frame = pd.read_csv(
        io.BytesIO(content),
        low_memory=False,  # or a column of mixed kinds would give a warning
        sep=sep,
        header=None,
        skiprows=first.number - 1,
        dtype=dict.fromkeys(places, str),
        na_values=list(table.choices.na_values),
        decimal="," if "," in first.cell(chosen.column.position) else ".",
        encoding_errors="replace",
    )
    if (frame[: len(table.body)].isna().all() & frame.notna().any()).any():  # a later series
        return None
    frame = frame.dropna(subset=chosen.column.position)
    stamps = reduce(lambda day, time: day + " " + time, (frame[place] for place in places))
    values, expected = (
        frame[chosen.column.position].to_numpy(float),
        chosen.parsed.sort_values("row"),
    )
    count = len(expected)
    if not np.allclose(values[:count], expected["value"], 1e-12, 0):
        return None
    for parse in _parsers(stamps.iloc[0]):
        try:
            if np.array_equal(parse(stamps[:count]), expected.index):
                prices = pd.Series(values, parse(stamps), name=chosen.name)
                is_one_series = prices.index.duplicated().mean() < _REPEATED
                return (chosen.column, prices) if is_one_series else None
        except (ValueError, OverflowError):
            continue
    return None


def _parsers(stamp: str) -> Iterator[Callable[[pd.Series], pd.Index]]:
    """Yield the ways in which pandas might read such times. Those with an offset become UTC."""

    def parsed(stamps: pd.Series, **how: Any) -> pd.Index:
        cells = pd.to_numeric(stamps) if "unit" in how else stamps
        return pd.DatetimeIndex(pd.to_datetime(cells, utc=True, **how)).tz_localize(None)

    yield partial(parsed, format="ISO8601")
    yield from (partial(parsed, unit=unit) for unit in ("s", "ms", "us", "ns"))
    day = next((mark for mark in "./-" if mark in stamp), "")
    for fields in (("%Y", "%m", "%d"), ("%d", "%m", "%Y"), ("%m", "%d", "%Y")):
        for clock in ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%H%M%S"):
            yield partial(parsed, format=f"{day.join(fields)} {clock}")
