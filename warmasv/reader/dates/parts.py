"""This module finds dates that are spread over several columns: year, month, day and time."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from warmasv.reader.cells.dates import MONTH
from warmasv.reader.cells.headings import TIME
from warmasv.reader.cells.times import is_time, with_colons
from warmasv.reader.table.table import Column, Table


class DatePart(NamedTuple):
    """This is a column that holds a row's date, or a part of it."""

    column: Column
    to_text: Callable[[str], str] = str  # as the parser of dates takes it


def year_month_day(table: Table) -> list[DatePart]:
    """Find a column of years, with the months or quarters and the days beside it."""
    headed = {
        word: column
        for word in ("year", "month", "day")
        for column in table.columns[::-1]
        if column.label_matching(word)
    }
    if len(headed) < 3:
        for year in table.where(lambda text: bool(re.fullmatch(r"(1[89]|20)\d\d", text)))[:5]:
            is_year = year.label_matching("year") or _has_runs(table.first_cells(year))
            if is_year and not year.named_as_price and (parts := _parts_beside(table, year)):
                return parts
    return (
        [DatePart(column) for column in headed.values()] if {"year", "month"} <= set(headed) else []
    )


def _parts_beside(table: Table, year: Column) -> list[DatePart]:
    near = [c for c in table.columns if 0 < abs(c.position - year.position) <= 2]
    near = [column for column in near if not column.named_as_price]
    months = [part for column in near if (part := _as_month(table, year, column))]
    days = [DatePart(column) for column in near if _are_within(table.first_cells(column), 1, 31)]
    for month in months:
        for day in days:
            if _change_rate(table, day) > _change_rate(table, month):
                return [DatePart(year), month, day]
    return next(
        ([DatePart(year), month] for month in months if _change_rate(table, month) > 0.9), []
    )


def _change_rate(table: Table, part: DatePart) -> float:
    """Return the share of cells that differ from the one above."""
    texts = table.first_cells(part.column)
    return sum(above != text for above, text in pairwise(texts)) / max(len(texts) - 1, 1)


def _has_runs(texts: list[str]) -> bool:
    return len(set(texts)) <= len(texts) / 3


def _are_within(texts: list[str], lowest: int, highest: int) -> bool:
    return bool(texts) and all(
        re.fullmatch("[0-9]{1,2}", text) and lowest <= int(text) <= highest for text in texts
    )


def _as_month(table: Table, year: Column, column: Column) -> DatePart | None:
    texts = table.first_cells(column)
    if 2 * sum(bool(re.fullmatch(rf"{MONTH}\.?|[mq]\d\d?", t, re.I)) for t in texts) > len(texts):
        return DatePart(column)
    if not _are_within(texts, 1, 12):
        return None
    if max(map(int, texts)) > 4 or len(set(table.first_cells(year))) == 1:
        return DatePart(column)
    return DatePart(column, "Q{}".format) if max(map(int, texts)) == 4 else None


def time_of_day(table: Table, day: list[DatePart], others: list[Column]) -> list[DatePart]:
    """Find the column among `others` that gives the time of day, if there is one."""
    last = max(part.column.position for part in day)
    clocks = [column for column in table.where(is_time) if column in others]
    if clocks:
        return [DatePart(min(clocks, key=lambda c: (c.position < last, abs(c.position - last))))]
    days = [tuple(row.cell(part.column.position) for part in day) for row in table.body[:500]]
    if len(set(days)) > 0.75 * len(days):
        return []
    for column in others:
        named = bool(column.label_matching(TIME))
        if (named or column.position == last + 1) and (width := _time_digits(table, column, named)):
            return [DatePart(column, partial(with_colons, width=width))]
    return []


def _time_digits(table: Table, column: Column, named: bool) -> int | None:
    """Return 6, 4 or 2 if the column holds times as HHMMSS, HHMM or HH."""
    texts = [row.cell(column.position) for row in table.body]
    if not all(re.fullmatch("[0-9]{1,6}", text) for text in texts):
        return None
    longest = max(map(len, texts))
    width, distinct = longest + longest % 2, sorted(set(map(int, texts)))
    if not all(is_time(with_colons(str(number), width)) for number in distinct):
        return None
    # Unnamed, they could be the codes of securities. Those do not come at even steps.
    steps = np.diff(distinct)
    even = len(steps) > 4 and width > 2 and np.mean(steps == np.median(steps)) >= 0.5
    return width if named or even else None
