"""Finding the table among the rows: its header, its dates, and the column to read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from warmasv.data.reader.calendar import is_clock, is_compact_date, is_date
from warmasv.data.reader.numbers import MISSING, is_number
from warmasv.data.reader.rows import Row, option

_SAMPLE = 200
_DATE_NAMES = (
    ".*date.*|datum|data|fecha|(trading)?day|.*time(stamp)?|ts|unix|epoch|month|year|period"
    "|日期|дата"
)
_PRICE_NAMES = (  # in order of preference
    "(split)?adj(usted)?(clos|price).*|adjusted|closeadj.*",
    "close|closing|clos(e|ing)price|closelast|schluss(kurs)?|cloture|cierre|chiusura|fechamento"
    "|slotkoers|zamkniecie|收盘价?|終値|закрытие",
    "last|lastprice|pxlast|settle|price|kurs|zuletzt|dernier|ultimo|цена",
)
_SPOILED = re.compile(r"^#|^[-+]?inf(inity)?$|^\w+ [-+]?\d+[.,]\d+$", re.I)  # meant as a number
_TOTALS = re.compile(
    r"((grand )?totals?|sum(me)?|gesamt|mean|average|avg|median|count|(max|min)(imum)?"
    r"|st(andar)?d?\.? ?dev(iation)?|std|sd|variance)[.:]?",
    re.I,
)


class Column(NamedTuple):
    position: int
    labels: list[str]  # one from each header row that names it

    @property
    def name(self) -> str:
        return " ".join(self.labels) or f"column {self.position + 1}"

    def called(self, pattern: str) -> str | None:
        """The label that matches, whatever its case, accents, unit or "TICKER." in front."""
        for label in self.labels:
            plain = re.sub(
                r"(?i)[(\[](?!adj|prev|prior).*[)\]]|^\S+\.(?=Close$|Adjusted$)", "", label
            )
            letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", plain).lower()))
            if re.fullmatch(pattern, letters):
                return label
        return None


class Table(NamedTuple):
    body: list[Row]
    values: Column
    named_as_price: bool
    dates: list[Column]  # the columns that together give the date, if any
    notes: list[str]


def cell(row: Row, position: int) -> str:
    return row.cells[position] if position < len(row.cells) else ""


def _filled_width(row: Row) -> int:
    return max(i for i, text in enumerate(row.cells) if text) + 1


def _sample(rows: list[Row]) -> list[Row]:
    return rows[:: len(rows) // _SAMPLE + 1]


def _positions(rows: list[Row], test: Callable[[str], bool]) -> list[int]:
    """The columns in which at least half of what is there passes the test."""
    passed, present = Counter[int](), Counter[int]()
    for row in _sample(rows):
        for position, text in enumerate(row.cells):
            if text.lower() not in MISSING:
                present[position] += 1
                passed[position] += test(text)
    return sorted(position for position in present if 2 * passed[position] >= present[position])


def find_table(
    rows: list[Row], column: str | int | None, date_column: str | int | bool | None
) -> Table:
    above, body, below = _split(rows)
    columns = _columns(above, body)
    dates = _date_columns(columns, body, date_column)
    values, named_as_price = _value_column(
        [c for c in columns if c not in dates], columns, body, column
    )
    headers = max(len(c.labels) for c in columns)
    skipped = ((len(above) - headers, "above"), (len(below), "below"))
    notes = [f"skipped {n} row{'s' * (n > 1)} {where} the table" for n, where in skipped if n]
    return Table(body, values, named_as_price, dates, notes)


def _split(rows: list[Row]) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows above the data, the data, and those below."""
    with_numbers = [row for row in _sample(rows) if any(map(is_number, row.cells))]
    if not with_numbers:
        raise ValueError(f"it has no rows of numbers. Check the file, or give {option('sep')}.")
    numeric, dated = _positions(with_numbers, is_number), _positions(with_numbers, is_date)[:1]

    def is_data(row: Row) -> bool:
        texts = [cell(row, position) for position in numeric]
        numbers = sum(map(is_number, texts))
        if dated:  # a garbled date beside numbers is data too, and gets its error later
            day = cell(row, dated[0])
            blank = len(row.cells) > 1 and all(text.lower() in MISSING for text in texts)
            return (is_date(day) and (numbers > 0 or blank)) or (
                numbers == len(texts) and bool(re.search(r"\d", day))
            )
        # pandas heads an unnamed series with ",0".
        if any(map(_TOTALS.fullmatch, row.cells)) or row.cells == ["", "0"]:
            return False
        numbers += sum(bool(_SPOILED.search(text)) and not is_number(text) for text in texts)
        return 2 * numbers > len(texts) or (numbers > 0 and is_number(row.cells[0]))

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise ValueError(f"it has no rows of data. Check the file, or give {option('sep')}.")
    last = next(i for i in reversed(range(len(rows))) if is_data(rows[i]))
    while dated and last + 1 < len(rows) and is_date(cell(rows[last + 1], dated[0])):
        last += 1
    while (
        dated
        and first > 0
        and len(rows[first - 1].cells) > 1
        and is_date(cell(rows[first - 1], dated[0]))
    ):
        first -= 1
    return rows[:first], rows[first : last + 1], rows[last + 1 :]


def _columns(above: list[Row], body: list[Row]) -> list[Column]:
    usual = Counter(_filled_width(row) for row in _sample(body)).most_common(1)[0][0]
    candidates = [
        row for row in above[-4:] if any(text.lower() not in MISSING for text in row.cells)
    ]
    numeric = _positions(body, is_number)
    named = [sum(bool(cell(row, position)) for position in numeric) for row in candidates]
    headers = [row for row, count in zip(candidates, named, strict=True) if count == max(named) > 0]
    width = max(map(_filled_width, headers), default=0)
    # R's write.table gives its row names no heading.
    unheaded = candidates and _filled_width(candidates[-1]) == usual - 1
    if (
        unheaded
        and (_counts_rows(body, 0) or is_date(body[0].cells[0]))
        and _named_rows(candidates[-1], body)
    ):
        headers, width = [Row(candidates[-1].number, ["", *candidates[-1].cells])], usual
    width = width or usual
    for row in body:
        too_few = len(row.cells) < min(width, usual) and any(map(is_number, row.cells))
        if too_few or _filled_width(row) > width:
            raise ValueError(
                f"row {row.number} has {_filled_width(row)} fields, and the table has {width}. "
                f"Mend the row; or, if a number was split in two, give {option('sep')} or "
                f"{option('decimal')}."
            )
    printable = [
        ["".join(filter(str.isprintable, cell(row, i))) for row in headers] for i in range(width)
    ]
    return [Column(i, [label for label in labels if label]) for i, labels in enumerate(printable)]


def _named_rows(header: Row, body: list[Row]) -> bool:
    """Whether the first column is row names, and not dates whose table lacks its last heading."""
    first = Column(0, header.cells[:1])
    if not is_date(body[0].cells[0]):
        return True
    return not first.called(_DATE_NAMES) and (
        len(header.cells) == 1 or bool(first.called(".*(open|close)"))
    )


def _counts_rows(body: list[Row], position: int) -> bool:
    texts = [cell(row, position) for row in body]
    if not all(text.isdecimal() and len(text) < 10 for text in texts):
        return False
    return [int(text) for text in texts] == list(range(int(texts[0]), int(texts[0]) + len(texts)))


def _pick(columns: list[Column], wanted: str | int, argument: str) -> Column:
    found = [c for c in columns if c.name == wanted or wanted in c.labels]
    found = found or [
        c for c in columns if str(wanted).casefold() in map(str.casefold, [c.name, *c.labels])
    ]
    found = found or [c for c in columns if str(c.position + 1) == str(wanted)]
    if len(found) != 1:
        raise ValueError(
            f"{len(found) or 'no'} columns are called {wanted!r}. Give {option(argument)} one of "
            f"{_names(found or columns)}, or its number from 1."
        )
    return found[0]


def _names(columns: list[Column]) -> str:
    return ", ".join(repr(c.name[:40]) for c in columns[:12]) + ", …" * (len(columns) > 12)


def _date_columns(
    columns: list[Column], body: list[Row], wanted: str | int | bool | None
) -> list[Column]:
    if wanted is False:
        return []
    if wanted is not None:
        found = [_pick(columns, wanted, "date_column")]
    else:
        written = [columns[position] for position in _positions(body, is_date)]
        filled = _positions(body, lambda text: not is_clock(text))
        named = [
            c
            for c in columns
            if c.called(_DATE_NAMES) and c.position in filled and len(columns) > 1
        ]
        compact = [columns[p] for p in _positions(body, is_compact_date) if len(columns) > 1]
        parts = [c for part in ("year", "month", "day") for c in named if c.called(part)]
        if len(parts) > 1 and parts[0].called("year") and not written and not compact:
            return parts
        found = [c for c in written if c in named] or written or compact or named
    clocks = [columns[position] for position in _positions(body, is_clock)]
    return found[:1] + clocks[:1] if found else []


def _value_column(
    others: list[Column], columns: list[Column], body: list[Row], wanted: str | int | None
) -> tuple[Column, bool]:
    """The column, and whether its name says that it holds prices."""
    if wanted is not None:
        chosen = _pick(columns, wanted, "column")
        return chosen, any(map(chosen.called, _PRICE_NAMES))
    filled = _positions(body, bool)
    for pattern in _PRICE_NAMES:
        found = [c for c in others if c.called(pattern) and c.position in filled]
        if len(found) == 1:
            return found[0]._replace(labels=[found[0].called(pattern) or ""]), True
        if found:
            break
    else:
        numeric = _positions(body, is_number)
        found = [c for c in others if c.position in numeric]
        if len(found) > 1 and found[0].position == 0:
            headless = any(c.labels for c in columns) and not found[0].labels
            found = found[1:] if headless or _counts_rows(body, 0) else found
        if len(found) == 1:
            return found[0], False
    if not found:
        raise ValueError(
            f"it has no column of numbers among {_names(columns)}. Give {option('column')} or "
            f"{option('sep')}."
        )
    raise ValueError(
        f"the columns {_names(found)} could each be meant. Choose one with {option('column')}."
    )
