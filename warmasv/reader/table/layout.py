"""This module finds the table among a file's rows: its body, and the headings of its columns."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from warmasv.reader.cells.dates import is_date
from warmasv.reader.cells.headings import DATE, TIME, matches, split_levels
from warmasv.reader.cells.numbers import MISSING, is_number
from warmasv.reader.cells.times import is_time
from warmasv.reader.choices import Choices, OptionError, option
from warmasv.reader.container.rows import Row, Rows
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.merged_headings import add_merged_headings
from warmasv.reader.table.second_table import end_of_first_table
from warmasv.reader.table.table import Column, Sample, Table, positions, sample, samples_of

_BROKEN_NUMBER = re.compile(
    r"^#|^[-+]?inf(inity)?$|^\w+ [-+]?\d+[.,]\d+$", re.I
)  # meant as a number
_TOTALS = re.compile(
    r"((grand )?totals?|sum(me)?|gesamt|mean|average|avg|median|count|(max|min)(imum)?"
    r"|st(andar)?d?\.? ?dev(iation)?|std|sd|variance)[.:]?",
    re.I,
)
_FILLED = 0.1  # of the rows; a column with less may be notes beside the table
_HEADINGS = 4  # rows
_SENTENCE = re.compile(r"( \S+){5}\.$")


def find_table(found: Rows, choices: Choices, remarks: Remarks) -> Table:
    # The headings of a Parquet file are its row 0.
    rows = [row for row in found.rows if row.number > choices.skip_rows or row.number == 0]
    above, body, below = _split_around_data(rows)
    if (end := end_of_first_table(above, body)) < len(body):
        body, below = body[:end], body[end:] + below
        remarks.warnings.append(
            f"Another table begins at row {below[0].number}. The first was read, and the rest was "
            f"skipped. To read the next, give {option('skip_rows', str(below[0].number - 1))}."
        )
    if repeated := {row.number for row in body if _repeats_a_heading(row, above)}:
        body = [row for row in body if row.number not in repeated]
        remarks.notes.append(f"skipped the headings where they recur, from row {min(repeated)} on")
    table = Table(body, [], choices, found.point_expected, samples_of(body))
    headers = _align_headers(_headers(above, _numeric_positions(table.samples)), above, table)
    headers = add_merged_headings(headers, above, positions(table.samples, is_number))
    if found.column_numbers is None:
        numbers = list(range(1, _checked_width(headers, body) + 1))
    else:  # no cell can have slipped into another column
        numbers = list(found.column_numbers)
    filled = set(positions(table.samples, bool, _FILLED))
    columns = [Column(i, number, _labels(headers, i)) for i, number in enumerate(numbers)]
    columns = [c for c in columns if c.labels or c.position in filled or not headers]
    header_rows = max((len(c.labels) for c in columns), default=0)
    for count, where in ((len(above) - header_rows, "above"), (len(below), "below")):
        if count:
            remarks.notes.append(f"skipped {count} row{'s' * (count > 1)} {where} the table")
    has_own_row = len(headers) > 1 and above[-1].number != headers[-1].number
    if has_own_row and matches(name := above[-1].cell(0), DATE):
        # Under several rows of headings, pandas gives the index its name in a row of its own.
        columns = [c._replace(labels=(*c.labels, name)) if c.position == 0 else c for c in columns]
    return table._replace(columns=columns)


def _repeats_a_heading(row: Row, above: list[Row]) -> bool:
    """Say whether the row repeats a header, as on a new page or in joined downloads."""
    return any(row.cells == heading.cells for heading in above[-_HEADINGS:])


def _numeric_positions(samples: list[Sample]) -> list[int]:
    """Locate the numeric columns. Sparse ones count if together they are more than notes."""
    found = positions(samples, is_number)
    filled = [position for position in found if samples[position].filled >= _FILLED]
    sparse = sum(samples[position].filled for position in set(found) - set(filled))
    return filled if filled and sparse < 3 * _FILLED else found


def _split_around_data(rows: list[Row]) -> tuple[list[Row], list[Row], list[Row]]:
    """Return the rows above the data, the data, and the rows below."""
    with_numbers = [row for row in sample(rows) if any(map(is_number, row.cells))]
    if not with_numbers:
        raise OptionError(
            f"it has no rows of numbers. Check the file, or give {option('sep')}.", "sep"
        )
    samples = samples_of(with_numbers)
    numeric, dated = _numeric_positions(samples), positions(samples, is_date, _FILLED)

    def has_date(row: Row) -> bool:
        return any(is_date(row.cell(position)) for position in dated)

    def is_data(row: Row) -> bool:
        texts = [row.cell(position) for position in numeric]
        numbers, blanks = sum(map(is_number, texts)), sum(t.lower() in MISSING for t in texts)
        if dated:  # a garbled date beside numbers is data too, and gets its error later
            if has_date(row):
                return numbers > 0
            return numbers == len(texts) and bool(re.search(r"\d", row.cell(dated[0])))
        # pandas heads an unnamed series with ",0".
        if any(map(_TOTALS.fullmatch, row.cells)) or row.cells == ["", "0"]:
            return False
        if numbers > 1 and numbers + blanks == len(texts):  # one series outlasts its neighbour
            return True
        numbers += sum(bool(_BROKEN_NUMBER.search(text)) and not is_number(text) for text in texts)
        return 2 * numbers > len(texts) or (numbers > 0 and is_number(row.cells[0]))

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise OptionError(
            f"it has no rows of data. Check the file, or give {option('sep')}.", "sep"
        )
    last = next(i for i in reversed(range(len(rows))) if is_data(rows[i]))
    # Dated rows without numbers belong only where they adjoin. Elsewhere they may be titles.
    while last + 1 < len(rows) and has_date(rows[last + 1]):
        last += 1
    while dated and first > 0 and len(rows[first - 1].cells) > 1:
        if not is_date(rows[first - 1].cell(dated[0])):
            break
        first -= 1
    return rows[:first], rows[first : last + 1], rows[last + 1 :]


def _filled_width(row: Row) -> int:
    if row.cells[-1]:
        return len(row.cells)
    return max(i for i, text in enumerate(row.cells) if text) + 1


def _commonest(counts: Iterable[int]) -> int:
    return Counter(counts).most_common(1)[0][0]


def _header_candidates(above: list[Row]) -> list[Row]:
    """List the rows that may be headers. A paragraph that an empty line sets off has none."""
    rows = above[-_HEADINGS:]
    for row, following in pairwise(above[-_HEADINGS:]):
        if following.number > row.number + 1 and _SENTENCE.search(" ".join(row.cells).strip()):
            rows = rows[rows.index(following) :]
    return [row for row in rows if any(text.lower() not in MISSING for text in row.cells)]


def _headers(above: list[Row], numeric: list[int]) -> list[Row]:
    """Choose the rows that name the most numeric columns."""
    candidates = _header_candidates(above)
    named = [sum(bool(row.cell(position)) for position in numeric) for row in candidates]
    return [row for row, count in zip(candidates, named, strict=True) if count == max(named) > 0]


def _align_headers(headers: list[Row], above: list[Row], table: Table) -> list[Row]:
    """Insert an empty heading for a column that has none: a time of day, or R's row names."""
    usual = _commonest(map(_filled_width, sample(table.body)))
    if not (candidates := _header_candidates(above)) or _filled_width(candidates[-1]) != usual - 1:
        return headers
    number, cells = candidates[-1]
    for clock in positions(table.samples, is_time, _FILLED)[:1]:
        if clock and not matches(candidates[-1].cell(clock), TIME):
            return [Row(number, [*cells[:clock], "", *cells[clock:]])]
    if is_date(table.body[0].cells[0]):  # as row names, or in a table that lacks its last heading?
        unheaded = not matches(cells[0], DATE) and (
            len(cells) == 1 or matches(cells[0], ".*(open|close)")
        )
    else:
        unheaded = table.is_row_number(Column(0, 1, ()))
    return [Row(number, ["", *cells])] if unheaded else headers


def _checked_width(headers: list[Row], body: list[Row]) -> int:
    """Count the columns, and refuse a row that has gained or lost a separator."""
    some = sample(body)
    usual, fields = _commonest(map(_filled_width, some)), _commonest(len(r.cells) for r in some)
    width = max(map(_filled_width, headers), default=usual)
    # A spreadsheet that exports a note beside the table pads every row out to it.
    padded = usual <= width and all(len(row.cells) == fields for row in headers)
    for row in body:
        too_few = len(row.cells) < min(width, usual) and any(map(is_number, row.cells))
        too_many = _filled_width(row) > width and not (padded and len(row.cells) == fields)
        if too_few or too_many:
            raise OptionError(
                f"row {row.number} has {_filled_width(row)} fields, and the table has {width}. "
                f"Mend the row; or, if a number was split in two, give {option('sep')} or "
                f"{option('decimal')}.",
                "sep",
                "decimal",
            )
    return width


def _labels(headers: list[Row], position: int) -> tuple[str, ...]:
    labels = ("".join(filter(str.isprintable, row.cell(position))) for row in headers)
    return tuple(level for label in labels if label for level in split_levels(label))
