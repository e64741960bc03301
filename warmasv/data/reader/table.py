"""A table of text, and ways to look at its columns."""

from collections.abc import Callable, Collection, Sequence
from itertools import zip_longest
from typing import NamedTuple

from warmasv.data.reader.choices import option
from warmasv.data.reader.headings import PRICES, says
from warmasv.data.reader.numbers import MISSING
from warmasv.data.reader.rows import Row

_SAMPLE = 200
_RUN = 500


class Column(NamedTuple):
    position: int  # among a row's cells
    number: int  # as the user counts it
    labels: tuple[str, ...]  # one from each header row that names it

    @property
    def name(self) -> str:
        return " ".join(self.labels) or f"column {self.number}"

    def called(self, pattern: str) -> str | None:
        """The label that matches."""
        return next((label for label in self.labels if says(label, pattern)), None)

    @property
    def price_label(self) -> str | None:
        return next(filter(None, map(self.called, PRICES)), None)

    @property
    def named_as_price(self) -> bool:
        return self.price_label is not None


class Table(NamedTuple):
    body: list[Row]
    columns: list[Column]
    point_expected: bool

    def where(self, test: Callable[[str], bool]) -> list[Column]:
        """The columns in which at least half of what is there passes the test."""
        some = sample(self.body)
        return [c for c in self.columns if _passes([row.cell(c.position) for row in some], test, 0)]

    def without(self, columns: Collection[Column | None]) -> "Table":
        return self._replace(columns=[column for column in self.columns if column not in columns])

    def run(self, column: Column) -> list[str]:
        """What the column has in the first rows. Unlike a sample, they show its steps."""
        texts = (row.cell(column.position) for row in self.body[:_RUN])
        return [text for text in texts if text.lower() not in MISSING]

    def variety(self, column: Column) -> int:
        """How many different cells it has."""
        return len({row.cell(column.position) for row in self.body})

    def counts_rows(self, column: Column) -> bool:
        texts = [row.cell(column.position) for row in self.body]
        if not all(text.isdecimal() and len(text) < 10 for text in texts):
            return False
        return all(int(text) == count for count, text in enumerate(texts, int(texts[0])))

    def pick(self, wanted: str | int, argument: str) -> Column:
        columns, folded = self.columns, str(wanted).casefold()
        found = [c for c in columns if c.name == wanted or wanted in c.labels]
        found = found or [c for c in columns if folded in map(str.casefold, [c.name, *c.labels])]
        found = found or [c for c in columns if str(c.number) == str(wanted)]
        if len(found) != 1:
            raise ValueError(
                f"{len(found) or 'no'} columns are called {wanted!r}. Give {option(argument)} one "
                f"of {names(found or columns)}, or its number from 1."
            )
        return found[0]


def names(columns: Sequence[Column]) -> str:
    return ", ".join(repr(c.name[:40]) for c in columns[:12]) + ", …" * (len(columns) > 12)


def sample(rows: list[Row]) -> list[Row]:
    return rows[:: len(rows) // _SAMPLE + 1]


def positions(rows: list[Row], test: Callable[[str], bool], share: float = 0) -> list[int]:
    """Where at least half of what is there passes the test, and `share` of the rows have a cell."""
    columns = zip_longest(*(row.cells for row in sample(rows)), fillvalue="")
    return [position for position, cells in enumerate(columns) if _passes(cells, test, share)]


def _passes(cells: Sequence[str], test: Callable[[str], bool], share: float) -> bool:
    present = [text for text in cells if text.lower() not in MISSING]
    return bool(present) and 2 * sum(map(test, present)) >= len(present) >= share * len(cells)
