"""This module finds where another table begins below the first, as in Ken French's files."""

import re
from itertools import groupby

from warmasv.reader.cells.dates import is_date, is_month
from warmasv.reader.cells.numbers import MISSING, is_number
from warmasv.reader.container.rows import Row

_PERIOD = re.compile(r"(1[89]|20)\d\d(\d\d){0,2}")  # a year, a month or a day in digits


def end_of_first_table(above: list[Row], body: list[Row]) -> int:
    """Count the first table's rows. A new page whose dates carry on does not end it."""
    key = next((i for i, text in enumerate(body[0].cells) if _period_type(text)), None)
    if key is None:
        return len(body)
    texts = [place for place, row in enumerate(body) if _is_text(row)]
    headings, dates, known = [row.cells for row in above], set[str](), 0
    for _, run in groupby(enumerate(texts), lambda pair: pair[1] - pair[0]):
        places = [place for _, place in run]
        start, end = places[0], places[-1] + 1
        if start == 0 or end == len(body):
            continue
        dates.update(row.cell(key) for row in body[known:start])
        known, date, heading = start, body[end].cell(key), body[end - 1].cells
        is_headed = sum(map(bool, heading)) > 1 or not heading[0]
        signs = [len(places) > 1, date in dates, heading not in headings]
        other_periods = _period_type(date) not in (None, _period_type(body[0].cell(key)))
        # Under another ticker, the dates of a long table start again too.
        starts_again = date == body[0].cell(key) and _words(body[end]) == _words(body[0])
        if other_periods or starts_again or (is_headed and sum(signs) > 1):
            return start
    return len(body)


def _is_text(row: Row) -> bool:
    for text in row.cells:
        if text[:1].isdigit() and text[-1].isdigit():  # settles most rows quickly
            return False
    return not any(is_number(text) or is_date(text) for text in row.cells)


def _words(row: Row) -> list[str]:
    return [text for text in row.cells if text.lower() not in MISSING and not is_number(text)]


def _period_type(text: str) -> str | None:
    """Return "year", "month" or "day" for a date, and None for other text."""
    if _PERIOD.fullmatch(text):
        return {4: "year", 6: "month", 8: "day"}[len(text)]
    return ("month" if is_month(text) else "day") if is_date(text) else None
