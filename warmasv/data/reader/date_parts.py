"""Dates that are spread over several columns: a year, a month, a day, a time."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from warmasv.data.reader.calendar import MONTH
from warmasv.data.reader.clock import is_clock, with_colons
from warmasv.data.reader.headings import TIME
from warmasv.data.reader.table import Column, Table


class Part(NamedTuple):
    column: Column
    spelled: Callable[[str], str] = str  # as the parser of dates takes it


def year_month_day(table: Table) -> list[Part]:
    """A column of years, with the months or quarters and the days that stand beside it."""
    headed = {
        word: column
        for word in ("year", "month", "day")
        for column in table.columns[::-1]
        if column.called(word)
    }
    if len(headed) < 3:
        for year in table.where(lambda text: bool(re.fullmatch(r"(1[89]|20)\d\d", text)))[:5]:
            is_year = year.called("year") or _has_runs(table.run(year))
            if is_year and not year.named_as_price and (parts := _around(table, year)):
                return parts
    return [Part(column) for column in headed.values()] if {"year", "month"} <= set(headed) else []


def _around(table: Table, year: Column) -> list[Part]:
    near = [c for c in table.columns if 0 < abs(c.position - year.position) <= 2]
    near = [column for column in near if not column.named_as_price]
    months = [part for column in near if (part := _month(table, year, column))]
    days = [Part(column) for column in near if _are_within(table.run(column), 1, 31)]
    for month in months:
        for day in days:
            if _changes(table, day) > _changes(table, month):
                return [Part(year), month, day]
    return next(([Part(year), month] for month in months if _changes(table, month) > 0.9), [])


def _changes(table: Table, part: Part) -> float:
    """How often a cell differs from the one above."""
    texts = table.run(part.column)
    return sum(above != text for above, text in pairwise(texts)) / max(len(texts) - 1, 1)


def _has_runs(texts: list[str]) -> bool:
    return len(set(texts)) <= len(texts) / 3


def _are_within(texts: list[str], lowest: int, highest: int) -> bool:
    return bool(texts) and all(
        re.fullmatch("[0-9]{1,2}", text) and lowest <= int(text) <= highest for text in texts
    )


def _month(table: Table, year: Column, column: Column) -> Part | None:
    texts = table.run(column)
    if 2 * sum(bool(re.fullmatch(rf"{MONTH}\.?|[mq]\d\d?", t, re.I)) for t in texts) > len(texts):
        return Part(column)
    if not _are_within(texts, 1, 12):
        return None
    if max(map(int, texts)) > 4 or len(set(table.run(year))) == 1:
        return Part(column)
    return Part(column, "Q{}".format) if max(map(int, texts)) == 4 else None


def time_of_day(table: Table, day: list[Part], others: list[Column]) -> list[Part]:
    """The column among `others` that gives the time, if any."""
    last = max(part.column.position for part in day)
    clocks = [column for column in table.where(is_clock) if column in others]
    if clocks:
        return [Part(min(clocks, key=lambda c: (c.position < last, abs(c.position - last))))]
    days = [tuple(row.cell(part.column.position) for part in day) for row in table.body[:500]]
    if len(set(days)) > 0.75 * len(days):
        return []
    for column in others:
        named = bool(column.called(TIME))
        if (named or column.position == last + 1) and (width := _clock_width(table, column, named)):
            return [Part(column, partial(with_colons, width=width))]
    return []


def _clock_width(table: Table, column: Column, named: bool) -> int | None:
    """The digits of HHMMSS, HHMM or HH, if the column holds such times."""
    texts = [row.cell(column.position) for row in table.body]
    if not all(re.fullmatch("[0-9]{1,6}", text) for text in texts):
        return None
    longest = max(map(len, texts))
    width, distinct = longest + longest % 2, sorted(set(map(int, texts)))
    if not all(is_clock(with_colons(str(number), width)) for number in distinct):
        return None
    # Unnamed, they could be the codes of securities. Those do not come at even steps.
    steps = np.diff(distinct)
    even = len(steps) > 4 and width > 2 and np.mean(steps == np.median(steps)) >= 0.5
    return width if named or even else None
