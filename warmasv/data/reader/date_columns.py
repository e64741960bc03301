"""Which columns hold dates, and which of them date a given column of values."""

import re

import numpy as np

from warmasv.data.reader.calendar import is_compact_date, is_date, is_month
from warmasv.data.reader.choices import Choices, Remarks, option
from warmasv.data.reader.clock import is_clock
from warmasv.data.reader.date_parts import Part, time_of_day, year_month_day
from warmasv.data.reader.day_numbers import look_like_dates
from warmasv.data.reader.headings import DATE, letters, plain
from warmasv.data.reader.numbers import is_number
from warmasv.data.reader.table import Column, Table
from warmasv.numerics.jit import Floats

Dating = list[Part]  # the columns that together give a row's date

_YEAR_OR_DAY = re.compile(r"(19|20)\d\d|\b\d\d?\W+\w{3}|\w{3}\W+\d\d\b")  # a day beside a word
_AMOUNT = re.compile(r"[-+]?[\d.,]+ ?[KMBT]", re.I)  # such as a volume of 1.2M


def find_datings(table: Table, choices: Choices, values: Column | None) -> list[Dating]:
    """Each way in which the table dates its rows, the likeliest first. `values` is none of them."""
    if choices.date_column is False:
        return []
    if choices.date_column is not None:
        return [[Part(table.pick(choices.date_column, "date_column"))]]
    if len(table.columns) < 2:
        return []
    table = table.without([values])
    # A month that only groups the rows gives way to any other date.
    groups = [c for c in table.where(is_month) if table.variety(c) < len(table.body) / 2]
    written = [column for column in table.where(is_date) if column not in groups]
    compact = table.where(is_compact_date)
    named = [c for c in table.where(lambda text: not is_clock(text)) if c.called(DATE)]
    if not written and not compact and (parts := year_month_day(table)):
        return [parts]
    found = sorted(written, key=lambda column: not column.called(DATE)) or compact
    if not found:
        counted = [c for c in table.where(is_number) if _counts_time(table, c)]
        found = [c for c in dict.fromkeys(named + counted) if c not in groups]
        # DAY and TS are tickers too, and their prices go up and down.
        fractional = table._replace(columns=found).where(lambda t: is_number(t) and not t.isdigit())
        prices = [column for column in fractional if _one_way(table, column) is None]
        found = [c for c in found if c not in prices] or found
    found = found or [column for column in groups if table.variety(column) > 1]
    if not found and choices.date_format:
        found = _might_be_dates(table)
    # A second series may write its dates in another way, under the same heading.
    headings = {_stem(column) for column in found if column.labels}
    found = list(dict.fromkeys(found + [c for c in named if _stem(c) in headings]))
    return [[Part(column)] for column in _without_coarse(table, found)]


def _without_coarse(table: Table, found: list[Column]) -> list[Column]:
    """A day of export or of expiry is the same in many rows, with no time of day to divide them."""
    variety = {column: table.variety(column) for column in found}
    # The number of a week or of a day is only part of a date, however much it varies.
    partial = set(table.where(lambda text: len(text) < 4))
    least = min(max((variety[c] for c in found if c not in partial), default=0) / 2, 10)

    def has_time(column: Column) -> bool:
        return bool(time_of_day(table, [Part(column)], table.without([column]).columns))

    return [c for c in found if variety[c] >= least or (c == found[0] and has_time(c))]


def dating_of(table: Table, datings: list[Dating], values: Column, remarks: Remarks) -> Dating:
    """The dates of one column, with their time of day. Series side by side each have their own."""
    if not datings:
        return []
    dating, others = datings[0], table.columns
    blocks = _blocks(table, datings)
    if len(blocks) > 1:
        nearer, beside = next((b for b in blocks if values in b[1]), (dating, others))
        if nearer == dating or _is_own(table, nearer[0].column, dating[0].column, values, remarks):
            dating, others = nearer, beside
    taken = {part.column for part in dating} | {values}
    return dating + time_of_day(table, dating, [c for c in others if c not in taken])


def _blocks(table: Table, datings: list[Dating]) -> list[tuple[Dating, list[Column]]]:
    """Each run of date columns, by its likeliest, with the numbers that follow it."""
    if len(datings) < 2:
        return []
    rank = {dating[0].column: i for i, dating in enumerate(datings)}
    numeric = {c for c in table.where(is_number) if c not in rank}
    ordered = [c for c in table.columns if c in rank or c in numeric]
    pattern = "".join("d" if column in rank else "n" for column in ordered)
    dates_last = re.fullmatch(r"(n+d)\1+", pattern) and not table.counts_rows(ordered[0])
    blocks: list[tuple[list[Column], list[Column]]] = []
    after_numbers = True
    for column in table.columns[::-1] if dates_last else table.columns:
        if column in rank and after_numbers:
            blocks.append(([], []))
        if blocks:
            blocks[-1][column not in rank].append(column)
        after_numbers = column in numeric or (after_numbers and column not in rank)
    return [(datings[min(map(rank.__getitem__, dates))], rest) for dates, rest in blocks]


def _stem(column: Column) -> str:
    """Its heading, less the number that tells it from a namesake."""
    return re.sub(r"\d", "", letters(column.name))


def _is_own(table: Table, nearer: Column, first: Column, values: Column, remarks: Remarks) -> bool:
    """Dates under another heading may be of another kind, such as the day of settlement."""
    whose = plain(values.ticker) or letters(values.name)
    under_one_heading = not set(nearer.labels).isdisjoint(values.labels)
    if _stem(nearer) == _stem(first) or under_one_heading or whose in plain(nearer.name):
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
    """For a table that is read without dates."""
    for column in _might_be_dates(table.without([values]))[:1]:
        remarks.warnings.append(
            f"{column.name!r} may hold dates or times, such as {table.run(column)[0][:40]!r}, but "
            "they could not be read, so the order of time is a guess. Give "
            f"{option('date_column')} and {option('date_format')}; or check "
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
        and len(set(table.run(column))) > 1
        and (column in stamps or _one_way(table, column) is not None)
        and not table.counts_rows(column)
    ]


def _one_way(table: Table, column: Column) -> Floats | None:
    """The column's first numbers, if they rise or fall all along but for a few slips."""
    texts = table.run(column)
    if len(texts) < 3 or not all(re.fullmatch(r"[0-9]{1,19}(\.[0-9]+)?", text) for text in texts):
        return None
    numbers = np.array(texts, float)
    steps = np.diff(numbers)
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    enough = rises + falls >= (2 if numbers.min() > 1e8 else 8)  # or a price might do as much
    return numbers if enough and min(rises, falls) <= 0.02 * (rises + falls) else None


def _counts_time(table: Table, column: Column) -> bool:
    numbers = None if column.named_as_price else _one_way(table, column)
    return numbers is not None and look_like_dates(numbers)
