"""This module recognizes a date in a cell, and splits it into its day and its time."""

import re
from functools import lru_cache

from warmasv.reader.cells.numbers import PLAIN_NUMBER
from warmasv.reader.cells.times import TIME_OF_DAY

# How each month begins in English, then in German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_PREFIXES = (
    *("jan jän ene gen", "feb fév fev", "mar mär mrz mrt maa", "apr avr abr", "may mai mag mei"),
    *("jun juin giu", "jul juil lug", "aug aoû ago", "sep set", "oct okt ott out", "nov"),
    "dec dez déc dic",
)
_MONTHS = {word: words[:3] for words in _MONTH_PREFIXES for word in words.split()}
MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zç]*"
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_IGNORED = re.compile(
    r"(?i:\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b| de\b)"
    r"| ?[(（][^\d()]+[)）]"  # a weekday or a zone in brackets
    rf"| (?!(?i:{MONTH})$)(?:[A-Z]{{1,3}}T|UTC|MSK|[A-Z][A-Za-z]+/[A-Za-z_/]+)$"  # a zone's name
)
_NO_COLONS = re.compile(
    r"^(\d{8}(?=[ T_-])|\d{4}-\d\d-\d\d(?=[ T_]))[ T_-]+(\d\d):?(\d\d)(?::?(\d\d)(?:\.?(\d+))?)?"
)
_STAMP = re.compile(rf"(.*?)(?:[ T,]+{TIME_OF_DAY}|(?<=-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d))?", re.I)
_SIGN = r" ?[^\W\d_a-z] ?"  # for "year", "month" or "day", in another script
_PERIOD = re.compile(r"(\d{4})[-/: ]*([mq])(\d\d?)|(q)([1-4])[-/ ]*(\d{4})", re.I)
_DAY = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}\.?(?:{_SIGN}\.?)?"
    rf"|\d{{4}}[-/]\d\d?|\d\d?/\d{{4}}|\d{{4}}{_SIGN}\d\d?{_SIGN}(?:\d\d?{_SIGN})?"
    rf"|(?:\d{{1,4}}[-/. ]*)?{MONTH}[-/., ]*\d{{1,4}}(?:[-/., ]+\d{{2,4}})?"
    rf"|\d{{4}}[-/. ]*{MONTH}|{_PERIOD.pattern}",
    re.I,
)


def split_timestamp(cell: str) -> tuple[str, ...]:
    """Return the day, hours, minutes, seconds, am or pm, and zone; each is empty if absent."""
    if not _ISO_DATE.fullmatch(cell):
        text = _NO_COLONS.sub(_put_colons, _IGNORED.sub("", cell[:80]).strip(", "))
        if match := _STAMP.fullmatch(text):
            return match.groups("")
    return cell[:80], "", "", "", "", ""


def _put_colons(match: re.Match[str]) -> str:
    day, hours, minutes, seconds, fraction = match.groups("0")
    return f"{day} {hours}:{minutes}:{seconds:0>2}.{fraction}"


@lru_cache(8192)  # the files of a book have the same dates
def is_date(cell: str) -> bool:
    """Say whether the cell can only be a date. 20240131 alone may be a number."""
    if PLAIN_NUMBER.fullmatch(cell) or re.fullmatch(r"\d{1,3}(\.\d{3})+", cell):  # thousands
        return False
    day, hours, *_ = split_timestamp(cell)
    return bool(_DAY.fullmatch(day) or (hours and is_compact_date(day)))


def is_month(cell: str) -> bool:
    """Say whether the cell is a month or a quarter, that is, a date without a day."""
    return is_date(cell) and len(normalize_date(split_timestamp(cell)[0]).split()) == 2


def is_compact_date(cell: str) -> bool:
    return bool(_COMPACT.fullmatch(cell))


def normalize_date(day: str) -> str:
    """Return a date's numbers and its month's English abbreviation, separated by spaces."""
    if compact := _COMPACT.fullmatch(day):
        return " ".join(compact.groups())
    if period := _PERIOD.fullmatch(day):
        year, kind, count = period.group(1, 2, 3) if period[1] else period.group(6, 4, 5)
        return f"{year} {count if kind in 'mM' else 3 * int(count) - 2}"
    parts = re.findall(r"\d+|[a-zäéûç]+", day.lower())
    return " ".join(_MONTHS.get(p[:4], _MONTHS.get(p[:3], p)) for p in parts)
