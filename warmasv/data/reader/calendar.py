"""Dates as people write them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from warmasv.data.reader.rows import option

_GERMAN_MONTHS = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_MONTH = rf"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|{'|'.join(_GERMAN_MONTHS)})[a-z]*"
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b", re.I)
_CLOCK = (
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?"
    r"(?:z|utc|[a-z]{1,3}t)?([-+]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(.*?)(?:[ T,]+{_CLOCK})?", re.I)
_DAY = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}\.?"
    rf"|\d{{4}}[-/]\d\d?|\d\d?/\d{{4}}|\d{{4}}年\d\d?月\d\d?日"
    rf"|(?:\d{{1,4}}[-/. ]*)?{_MONTH}[-/., ]*\d{{1,4}}(?:[-/., ]+\d{{2,4}})?",
    re.I,
)
_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%b %Y", "%Y %b", "%b %y"),
)
_SAMPLE = 300


def _split(cell: str) -> tuple[str, ...]:
    """The day, then hours, minutes, seconds, am or pm, and the zone; empty where absent."""
    match = _STAMP.fullmatch(_WEEKDAY.sub("", cell[:80]).strip(", "))
    return match.groups("") if match else (cell, "", "", "", "", "")


def is_date(cell: str) -> bool:
    """Whether it can only be a date. 20240131 alone may be a number."""
    day, hours, *_ = _split(cell)
    if re.fullmatch(r"\d{1,3}(\.\d{3})+", cell):  # thousands
        return False
    return bool(_DAY.fullmatch(day) or (hours and is_compact_date(day)))


def is_compact_date(cell: str) -> bool:
    return bool(_COMPACT.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(re.fullmatch(_CLOCK, cell, re.I))


def parse_dates(
    cells: Sequence[str], rows: Sequence[int], dayfirst: bool | None, date_format: str | None
) -> pd.Index:
    if date_format:
        return _all_read(pd.to_datetime(cells, format=date_format, errors="coerce"), cells, rows)
    if sum(bool(re.fullmatch(r"\d+(\.\d+)?", cell)) for cell in cells) > len(cells) / 2:
        return _all_read(
            _from_numbers(pd.to_numeric(pd.Index(cells), errors="coerce")), cells, rows
        )
    days, *clock = zip(*map(_split, cells), strict=True)
    words = [_as_words(day) for day in days]
    dates = _all_read(_from_words(words, cells, rows, dayfirst), cells, rows)
    return dates + _times(*clock) if any(clock[0]) else dates


def _as_words(day: str) -> str:
    """The numbers and the month's first three letters, with single spaces between them."""
    compact = _COMPACT.fullmatch(day)
    parts = compact.groups() if compact else re.findall(r"\d+|[a-zä]+", day.lower())
    return " ".join(_GERMAN_MONTHS.get(p[:3], p[:3]) if p.isalpha() else p for p in parts)


def _all_read(dates: pd.Index, cells: Sequence[str], rows: Sequence[int]) -> pd.Index:
    if dates.hasnans:
        i = int(np.argmax(dates.isna()))
        raise ValueError(
            f"row {rows[i]} has {cells[i][:40]!r} among the dates. Mend it, or give "
            f"{option('date_format')} if they are all written that way."
        )
    return dates


def _from_numbers(numbers: pd.Index) -> pd.Index:
    """20240131, 202401, a spreadsheet's serial day or Unix time. Others only give the order."""
    typical = float(np.nanmedian(numbers))
    for form in ("%Y%m", "%Y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S"):
        if 1.8 < typical / 10 ** (len(form) + 1) < 2.2:
            return pd.to_datetime([f"{n:.0f}" for n in numbers], format=form, errors="coerce")
    if 2e4 < typical < 7e4 and numbers.min() > 3000:
        return pd.to_datetime(numbers, unit="D", origin="1899-12-30", errors="coerce").round("s")
    for lowest, unit in ((1e8, "s"), (1e11, "ms")):
        if lowest < typical < 50 * lowest:
            return pd.to_datetime(numbers, unit=unit, errors="coerce")
    # Small numbers count periods. Large ones, such as 31012024, are dates that need their format.
    return numbers if typical < 1e4 or np.all(np.abs(np.diff(numbers)) == 1) else numbers * np.nan


def _from_words(
    words: list[str], cells: Sequence[str], rows: Sequence[int], dayfirst: bool | None
) -> pd.Index:
    """By the format that reads the most dates; among equals, by one that keeps their order."""
    ruled_out = () if dayfirst is None else ("%y %m", "%m %d" if dayfirst else "%d %m")
    formats, sample = (
        [f for f in _FORMATS if not f.startswith(ruled_out)],
        words[:: len(words) // _SAMPLE + 1],
    )
    for part in (sample, words):
        readings = {form: _read(part, form) for form in formats}
        most = max(dates.notna().sum() for dates in readings.values())
        formats = [form for form in formats if readings[form].notna().sum() == most]
    found = [readings[form] for form in formats]
    found = [d for d in found if d.is_monotonic_increasing or d.is_monotonic_decreasing] or found
    for other in found[1:] if most == len(words) else ():
        if not other.equals(found[0]):
            i = int(np.argmax(other != found[0]))
            raise ValueError(
                f"row {rows[i]} has the date {cells[i]!r}, which may be {found[0][i]:%d %B %Y} or "
                f"{other[i]:%d %B %Y}. Give dayfirst=True or False (--dayfirst or --no-dayfirst), "
                f"or {option('date_format')}."
            )
    return found[0]


def _read(words: list[str], form: str) -> pd.Index:
    dates = pd.to_datetime(words, format=form, errors="coerce")
    if "%Y" in form:
        return dates.where(dates.year > 1000)
    # Two-digit years up to 68 are read as 20xx, but prices do not come from the future.
    ahead = dates > pd.Timestamp.now() + pd.DateOffset(years=1)
    return dates.where(~ahead, dates - pd.DateOffset(years=100))


def _times(
    hours: Sequence[str],
    minutes: Sequence[str],
    seconds: Sequence[str],
    halves: Sequence[str],
    zones: Sequence[str],
) -> pd.Index:
    """The time of day. Where it varies it is taken to UTC, since local clocks can go back."""
    h, m, s = (
        np.array([part or 0 for part in parts], dtype=float) for parts in (hours, minutes, seconds)
    )
    half = np.char.lower(halves)
    local = 3600 * np.where(half == "", h, h % 12 + 12 * (half == "pm")) + 60 * m + s
    if np.ptp(local):
        offsets = np.array(
            [(zone or "+00").replace(":", "").ljust(5, "0") for zone in zones], float
        )
        local -= 3600 * np.trunc(offsets / 100) + 60 * np.fmod(offsets, 100)
    return pd.to_timedelta(local, unit="s")
