"""Dates as people write them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks, option
from warmasv.data.reader.clock import CLOCK, at_times
from warmasv.data.reader.day_numbers import from_numbers
from warmasv.data.reader.numbers import PLAIN_NUMBER

# How each month begins in English, then in German, French, Spanish, Italian, Portuguese and Dutch.
_BEGINNINGS = (
    *("jan jän ene gen", "feb fév fev", "mar mär mrz mrt maa", "apr avr abr", "may mai mag mei"),
    *("jun juin giu", "jul juil lug", "aug aoû ago", "sep set", "oct okt ott out", "nov"),
    "dec dez déc dic",
)
_MONTHS = {word: words[:3] for words in _BEGINNINGS for word in words.split()}
MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zç]*"
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_PLAIN = re.compile(r"\d{4}-\d\d-\d\d")
_NEEDLESS = re.compile(
    r"(?i:\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b| de\b)"
    r"| ?[(（][^\d()]+[)）]"  # a weekday or a zone in brackets
    rf"| (?!(?i:{MONTH})$)(?:[A-Z]{{1,3}}T|UTC|MSK|[A-Z][A-Za-z]+/[A-Za-z_/]+)$"  # a zone's name
)
_NO_COLONS = re.compile(
    r"^(\d{8}(?=[ T_-])|\d{4}-\d\d-\d\d(?=[ T_]))[ T_-]+(\d\d):?(\d\d)(?::?(\d\d)(?:\.?(\d+))?)?"
)
_STAMP = re.compile(rf"(.*?)(?:[ T,]+{CLOCK}|(?<=-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d))?", re.I)
_SIGN = r" ?[^\W\d_a-z] ?"  # for "year", "month" or "day", in another script
_PERIOD = re.compile(r"(\d{4})[-/: ]*([mq])(\d\d?)|(q)([1-4])[-/ ]*(\d{4})", re.I)
_DAY = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}\.?(?:{_SIGN}\.?)?"
    rf"|\d{{4}}[-/]\d\d?|\d\d?/\d{{4}}|\d{{4}}{_SIGN}\d\d?{_SIGN}(?:\d\d?{_SIGN})?"
    rf"|(?:\d{{1,4}}[-/. ]*)?{MONTH}[-/., ]*\d{{1,4}}(?:[-/., ]+\d{{2,4}})?"
    rf"|\d{{4}}[-/. ]*{MONTH}|{_PERIOD.pattern}",
    re.I,
)
_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%b %Y", "%Y %b", "%b %y"),
)
_SAMPLE = 300


def _split(cell: str) -> tuple[str, ...]:
    """The day, then hours, minutes, seconds, am or pm, and the zone; empty where absent."""
    if not _PLAIN.fullmatch(cell):
        text = _NO_COLONS.sub(_put_colons, _NEEDLESS.sub("", cell[:80]).strip(", "))
        if match := _STAMP.fullmatch(text):
            return match.groups("")
    return cell[:80], "", "", "", "", ""


def _put_colons(match: re.Match[str]) -> str:
    day, hours, minutes, seconds, fraction = match.groups("0")
    return f"{day} {hours}:{minutes}:{seconds:0>2}.{fraction}"


def is_date(cell: str) -> bool:
    """Whether it can only be a date. 20240131 alone may be a number."""
    if PLAIN_NUMBER.fullmatch(cell) or re.fullmatch(r"\d{1,3}(\.\d{3})+", cell):  # thousands
        return False
    day, hours, *_ = _split(cell)
    return bool(_DAY.fullmatch(day) or (hours and is_compact_date(day)))


def is_month(cell: str) -> bool:
    """Or a quarter: a date without a day."""
    return is_date(cell) and len(_as_words(_split(cell)[0]).split()) == 2


def is_compact_date(cell: str) -> bool:
    return bool(_COMPACT.fullmatch(cell))


def parse_dates(
    cells: Sequence[str], rows: Sequence[int], choices: Choices, remarks: Remarks
) -> pd.Index:
    if choices.date_format:
        return _all_read(_by_format(cells, choices.date_format), cells, rows)
    if sum(bool(PLAIN_NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2:
        short = pd.Index([cell if len(cell) < 30 else "" for cell in cells])
        numbers = _all_read(pd.to_numeric(short, errors="coerce"), cells, rows)
        return _all_read(from_numbers(numbers, remarks), cells, rows)
    days, *clocks = zip(*map(_split, cells), strict=True)
    words = [_as_words(day) for day in days]
    dates = _from_words(words, cells, rows, choices.dayfirst)
    return _all_read(at_times(dates, clocks) if any(clocks[0]) else dates, cells, rows)


def _by_format(cells: Sequence[str], form: str) -> pd.Index:
    """A format need not cover a time of day that follows the date."""
    try:
        dates = pd.to_datetime(cells, format=form, errors="coerce")
    except re.error as error:
        raise ValueError(f"{option('date_format', repr(form))} is not usable: {error}.") from None
    if not dates.isna().all():
        return dates
    days, *clocks = zip(*map(_split, cells), strict=True)
    return at_times(pd.to_datetime(list(days), format=form, errors="coerce"), clocks)


def _as_words(day: str) -> str:
    """The numbers and the month's first three letters in English, with single spaces between."""
    if compact := _COMPACT.fullmatch(day):
        return " ".join(compact.groups())
    if period := _PERIOD.fullmatch(day):
        year, kind, count = period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)
        return f"{year} {count if kind in 'mM' else 3 * int(count) - 2}"
    parts = re.findall(r"\d+|[a-zäéûç]+", day.lower())
    return " ".join(_MONTHS.get(p[:4], _MONTHS.get(p[:3], p)) for p in parts)


def _all_read(dates: pd.Index, cells: Sequence[str], rows: Sequence[int]) -> pd.Index:
    if dates.hasnans:
        i = int(np.argmax(dates.isna()))
        raise ValueError(
            f"row {rows[i]} has {cells[i][:40]!r} among the dates. Mend it, or give "
            f"{option('date_format')} if they are all written that way."
        )
    return dates


def _from_words(
    words: list[str], cells: Sequence[str], rows: Sequence[int], dayfirst: bool | None
) -> pd.Index:
    """By the format that reads the most dates; among equals, by one that keeps their order."""
    ruled_out = () if dayfirst is None else ("%y %m", "%m %d" if dayfirst else "%d %m")
    formats = [form for form in _FORMATS if not form.startswith(ruled_out)]
    sample = words[:: len(words) // _SAMPLE + 1]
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
