"""This module finds the columns that hold dates, and those that date a given column of values."""

import re

import numpy as np

from warmasv.numerics.jit import Floats
from warmasv.reader.cells.dates import is_compact_date, is_date, is_month
from warmasv.reader.cells.headings import DATE, heading_key, normalize
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.cells.times import is_time
from warmasv.reader.choices import option
from warmasv.reader.dates.numeric import look_like_dates
from warmasv.reader.dates.parts import DatePart, time_of_day, year_month_day
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table

DateKey = list[DatePart]  # the columns that together give a row's date

_YEAR_OR_DAY = re.compile(r"(19|20)\d\d|\b\d\d?\W+\w{3}|\w{3}\W+\d\d\b")  # a day beside a word
_AMOUNT = re.compile(r"[-+]?[\d.,]+ ?[KMBT]", re.I)  # such as a volume of 1.2M


def find_date_keys(table: Table, values: Column | None) -> list[DateKey]:
    """List each way in which the table dates its rows, the likeliest first, ignoring `values`."""
    if table.choices.date_column is False:
        return []
    if table.choices.date_column is not None:
        return [[DatePart(table.pick(table.choices.date_column, "date_column"))]]
    if len(table.columns) < 2:
        return []
    table = table.without([values])
    # A month that only groups the rows gives way to any other date.
    groups = [c for c in table.where(is_month) if table.count_distinct(c) < len(table.body) / 2]
    written = [column for column in table.where(is_date) if column not in groups]
    compact = table.where(is_compact_date)
    named = [c for c in table.where(lambda text: not is_time(text)) if c.label_matching(DATE)]
    if not written and not compact and (parts := year_month_day(table)):
        return [parts]
    found = sorted(written, key=lambda column: not column.label_matching(DATE)) or compact
    if not found:
        counted = [c for c in table.where(is_number) if _holds_numeric_dates(table, c)]
        found = [c for c in dict.fromkeys(named + counted) if c not in groups]
        # DAY and TS are tickers too, and their prices go up and down.
        fractional = table._replace(columns=found).where(lambda t: is_number(t) and not t.isdigit())
        prices = [column for column in fractional if _monotonic_numbers(table, column) is None]
        found = [c for c in found if c not in prices] or found
    found = found or [column for column in groups if table.count_distinct(column) > 1]
    if not found and table.choices.date_format:
        found = _might_be_dates(table)
    # A second series may write its dates in another way, under the same heading.
    headings = {_heading_stem(column) for column in found if column.labels}
    found = list(dict.fromkeys(found + [c for c in named if _heading_stem(c) in headings]))
    return [[DatePart(column)] for column in _without_coarse(table, found)]


def key_columns(date_keys: list[DateKey]) -> set[Column]:
    return {part.column for date_key in date_keys for part in date_key}


def _without_coarse(table: Table, found: list[Column]) -> list[Column]:
    """Drop columns such as a day of export or expiry, which is the same in many rows."""
    variety = {column: table.count_distinct(column) for column in found}
    # The number of a week or of a day is only part of a date, however much it varies.
    partial = set(table.where(lambda text: len(text) < 4))
    least = min(max((variety[c] for c in found if c not in partial), default=0) / 2, 10)

    def has_time(column: Column) -> bool:
        return bool(time_of_day(table, [DatePart(column)], table.without([column]).columns))

    return [c for c in found if variety[c] >= least or (c == found[0] and has_time(c))]


def date_key_of(
    table: Table, date_keys: list[DateKey], values: Column, remarks: Remarks
) -> DateKey:
    """Return the date and time columns of `values`. Series side by side may have their own."""
    if not date_keys:
        return []
    date_key, others = date_keys[0], table.columns
    blocks = _blocks(table, date_keys)
    if len(blocks) > 1:
        nearer, beside = next((b for b in blocks if values in b[1]), (date_key, others))
        if nearer == date_key or _nearer_dates_apply(
            table, nearer[0].column, date_key[0].column, values, remarks
        ):
            date_key, others = nearer, beside
    taken = {part.column for part in date_key} | {values}
    return date_key + time_of_day(table, date_key, [c for c in others if c not in taken])


def _blocks(table: Table, date_keys: list[DateKey]) -> list[tuple[DateKey, list[Column]]]:
    """Pair each run of date columns, by its likeliest, with the numbers that follow it."""
    if len(date_keys) < 2:
        return []
    rank = {date_key[0].column: i for i, date_key in enumerate(date_keys)}
    numeric = {c for c in table.where(is_number) if c not in rank}
    ordered = [c for c in table.columns if c in rank or c in numeric]
    pattern = "".join("d" if column in rank else "n" for column in ordered)
    dates_last = re.fullmatch(r"(n+d)\1+", pattern) and not table.is_row_number(ordered[0])
    blocks: list[tuple[list[Column], list[Column]]] = []
    after_numbers = True
    for column in table.columns[::-1] if dates_last else table.columns:
        if column in rank and after_numbers:
            blocks.append(([], []))
        if blocks:
            blocks[-1][column not in rank].append(column)
        after_numbers = column in numeric or (after_numbers and column not in rank)
    return [(date_keys[min(map(rank.__getitem__, dates))], rest) for dates, rest in blocks]


def _heading_stem(column: Column) -> str:
    """Return a column's heading without the number that tells it from a duplicate."""
    return re.sub(r"\d", "", heading_key(column.name))


def _nearer_dates_apply(
    table: Table, nearer: Column, first: Column, values: Column, remarks: Remarks
) -> bool:
    """Say whether the nearer dates are those of `values`, and not, say, days of settlement."""
    whose = normalize(values.ticker) or heading_key(values.name)
    under_one_heading = not set(nearer.labels).isdisjoint(values.labels)
    if (
        _heading_stem(nearer) == _heading_stem(first)
        or under_one_heading
        or whose in normalize(nearer.name)
    ):
        remarks.notes.append(f"dated by column {nearer.number}")
        return True
    if any(row.cell(nearer.position) != row.cell(first.position) for row in table.body):
        remarks.warnings.append(
            f"The columns {first.name!r} and {nearer.name!r} hold different dates. {values.name!r} "
            f"was given those of {first.name!r}, though the others are nearer. Choose with "
            f"{option('date_column')}."
        )
    return False


def warn_of_unread_dates(table: Table, values: Column, remarks: Remarks) -> None:
    """Warn if a table that is read without dates has a column that may hold them."""
    for column in _might_be_dates(table.without([values]))[:1]:
        remarks.warnings.append(
            f"{column.name!r} may hold dates or times, such as "
            f"{table.first_cells(column)[0][:40]!r}, but they could not be read, so the order of "
            f"time is a guess. Give {option('date_column')} and {option('date_format')}; or check "
            f"{option('newest_first')} and give date_column=False (--date-column none)."
        )


def _might_be_dates(table: Table) -> list[Column]:
    def stamp_like(text: str) -> bool:
        if is_number(text):  # with its day or month first, or a year of two digits
            return bool(re.fullmatch(r"[0-3]?\d[0-3]\d(19|20)\d\d|\d\d[01]\d[0-3]\d", text))
        groups = re.findall(r"\d+", text[:80])
        spelled = _YEAR_OR_DAY.search(text[:80])
        return bool(spelled or len(groups) > 1) and not _AMOUNT.fullmatch(text)

    stamps = set(table.where(stamp_like))
    return [
        column
        for column in table.columns
        if not column.named_as_price
        and len(set(table.first_cells(column))) > 1
        and (column in stamps or _monotonic_numbers(table, column) is not None)
        and not table.is_row_number(column)
    ]


def _monotonic_numbers(table: Table, column: Column) -> Floats | None:
    """Return the column's first numbers, if they rise or fall with few exceptions."""
    texts = table.first_cells(column)
    if len(texts) < 3 or not all(re.fullmatch(r"[0-9]{1,19}(\.[0-9]+)?", text) for text in texts):
        return None
    numbers = np.array(texts, float)
    steps = np.diff(numbers)
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    enough = rises + falls >= (2 if numbers.min() > 1e8 else 8)  # or a price might do as much
    return numbers if enough and min(rises, falls) <= 0.02 * (rises + falls) else None


def _holds_numeric_dates(table: Table, column: Column) -> bool:
    numbers = None if column.named_as_price else _monotonic_numbers(table, column)
    return numbers is not None and look_like_dates(numbers)
