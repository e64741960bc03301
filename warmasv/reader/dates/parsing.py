"""This module parses a column of dates, and works out their format if none is given."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from warmasv.reader.cells.dates import normalize_date, split_timestamp
from warmasv.reader.cells.numbers import PLAIN_NUMBER
from warmasv.reader.cells.times import add_times
from warmasv.reader.choices import Choices, OptionError, option
from warmasv.reader.dates.numeric import parse_numeric_dates
from warmasv.reader.remarks import Remarks

_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%b %Y", "%Y %b", "%b %y"),
)
_ISO_DAY = re.compile("(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}")
_SAMPLE = 300


def parse_dates(
    cells: Sequence[str], rows: Sequence[int], choices: Choices, remarks: Remarks
) -> pd.Index:
    if choices.date_format:
        return _require_parsed(_by_format(cells, choices.date_format), cells, rows)
    if all(map(_ISO_DAY.fullmatch, cells)):  # most files, ten times faster
        return _require_parsed(
            pd.to_datetime(cells, format="%Y-%m-%d", errors="coerce"), cells, rows
        )
    if sum(bool(PLAIN_NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2:
        short = pd.Index([cell if len(cell) < 30 else "" for cell in cells])
        numbers = _require_parsed(pd.to_numeric(short, errors="coerce"), cells, rows)
        return _require_parsed(parse_numeric_dates(numbers, remarks), cells, rows)
    days, *clocks = zip(*map(split_timestamp, cells), strict=True)
    words = [normalize_date(day) for day in days]
    dates = _by_best_format(words, cells, rows, choices.dayfirst)
    return _require_parsed(add_times(dates, clocks) if any(clocks[0]) else dates, cells, rows)


def _by_format(cells: Sequence[str], form: str) -> pd.Index:
    """Parse dates by the user's format, which need not cover a time of day after the date."""
    try:
        dates = pd.to_datetime(cells, format=form, errors="coerce")
    except re.error as error:
        raise OptionError(
            f"{option('date_format', repr(form))} is not usable: {error}.", "date_format"
        ) from None
    if not dates.isna().all():
        return dates
    days, *clocks = zip(*map(split_timestamp, cells), strict=True)
    return add_times(pd.to_datetime(list(days), format=form, errors="coerce"), clocks)


def _require_parsed(dates: pd.Index, cells: Sequence[str], rows: Sequence[int]) -> pd.Index:
    if dates.hasnans:
        i = int(np.argmax(dates.isna()))
        raise OptionError(
            f"row {rows[i]} has {cells[i][:40]!r} among the dates. Mend it, or give "
            f"{option('date_format')} if they are all written that way.",
            "date_format",
        )
    return dates


def _by_best_format(
    words: list[str], cells: Sequence[str], rows: Sequence[int], dayfirst: bool | None
) -> pd.Index:
    """Use the format that parses the most dates; among equals, one that keeps their order."""
    ruled_out = () if dayfirst is None else ("%y %m", "%m %d" if dayfirst else "%d %m")
    formats = [form for form in _FORMATS if not form.startswith(ruled_out)]
    sample = words[:: len(words) // _SAMPLE + 1]
    for part in (sample, words):
        readings = {form: _try_format(part, form) for form in formats}
        most = max(dates.notna().sum() for dates in readings.values())
        formats = [form for form in formats if readings[form].notna().sum() == most]
    found = [readings[form] for form in formats]
    found = [d for d in found if d.is_monotonic_increasing or d.is_monotonic_decreasing] or found
    for other in found[1:] if most == len(words) else ():
        if not other.equals(found[0]):
            i = int(np.argmax(other != found[0]))
            raise OptionError(
                f"row {rows[i]} has the date {cells[i]!r}, which may be {found[0][i]:%d %B %Y} or "
                f"{other[i]:%d %B %Y}. Give dayfirst=True or False (--dayfirst or --no-dayfirst), "
                f"or {option('date_format')}.",
                "date_format",
            )
    return found[0]


def _try_format(words: list[str], form: str) -> pd.Index:
    dates = pd.to_datetime(words, format=form, errors="coerce")
    if "%Y" in form:
        return dates.where(dates.year > 1000)
    # Two-digit years up to 68 are read as 20xx, but prices do not come from the future.
    ahead = dates > pd.Timestamp.now() + pd.DateOffset(years=1)
    return dates.where(~ahead, dates - pd.DateOffset(years=100))
