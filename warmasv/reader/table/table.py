"""This module defines a table of text and its columns, and samples their cells."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeVar

from warmasv.reader.cells.headings import PRICES, matches, qualifier, split_levels
from warmasv.reader.cells.numbers import MISSING
from warmasv.reader.choices import Choices, option
from warmasv.reader.container.rows import Row

_SAMPLE = 200
_FEW = 20  # cells of a sample, which are too few to judge a column by
_FIRST_ROWS = 500
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall into no cycle

Item = TypeVar("Item")


class Column(NamedTuple):
    position: int  # among a row's cells
    number: int  # as the user counts it
    labels: tuple[str, ...]  # one from each header row that names it
    ticker: str = ""
    field: str = ""  # in plain words, where the heading also has a ticker or is a vendor's code

    @property
    def name(self) -> str:
        return " ".join(self.labels) or f"column {self.number}"

    def label_matching(self, pattern: str) -> str | None:
        """Return the label that matches the pattern, if one does."""
        return next((label for label in self.labels if matches(label, pattern)), None)

    @property
    def price_label(self) -> str | None:
        return next(filter(None, map(self.label_matching, PRICES)), None)

    @property
    def price_rank(self) -> int | None:
        """Return the heading's position in `PRICES`, where the likeliest close is first."""
        labels = [self.field] if self.field else self.labels
        ranks = (i for i, words in enumerate(PRICES) for label in labels if matches(label, words))
        return next(ranks, None)

    @property
    def named_as_price(self) -> bool:
        return self.price_rank is not None

    def qualifier(self, field: str) -> str | None:
        """Return what the heading says besides the field; None if it lacks the field."""
        rest = qualifier(self.field or self.name, field)
        return None if rest is None else rest + self.ticker


class Sample(NamedTuple):
    """This is a sample of a column's cells, without its missing values."""

    texts: list[str]
    filled: float  # the share of the rows that have a value

    def passes(self, test: Callable[[str], bool]) -> bool:
        """Say whether at least half pass. Most columns are all of one kind, and show it early."""
        half = len(self.texts) // 2 + 1
        if (passed := sum(map(test, self.texts[:half]))) in (0, half):
            return passed > 0
        return 2 * (passed + sum(map(test, self.texts[half:]))) >= len(self.texts)


class Table(NamedTuple):
    body: list[Row]
    columns: list[Column]
    choices: Choices  # with which the file is read
    point_expected: bool
    samples: list[Sample]  # by position

    def with_body(self, body: list[Row]) -> "Table":
        return self._replace(body=body, samples=samples_of(body))

    def sample_at(self, position: int) -> Sample:
        return self.samples[position] if position < len(self.samples) else Sample([], 0)

    def where(self, test: Callable[[str], bool]) -> list[Column]:
        """List the columns in which at least half of the filled cells pass the test."""
        return [c for c in self.columns if self.sample_at(c.position).passes(test)]

    def without(self, columns: Collection[Column | None]) -> "Table":
        return self._replace(columns=[column for column in self.columns if column not in columns])

    def first_cells(self, column: Column) -> list[str]:
        """Return a column's first filled cells. Unlike a sample, they show its steps."""
        texts = (row.cell(column.position) for row in self.body[:_FIRST_ROWS])
        return [text for text in texts if text.lower() not in MISSING]

    def filled_cells(self, column: Column) -> list[tuple[int, int, str]]:
        """List the place in the body, the row number and the text of each cell with a value."""
        blanks = MISSING | self.choices.na_values
        cells = ((i, row.number, row.cell(column.position)) for i, row in enumerate(self.body))
        return [cell for cell in cells if cell[2].lower() not in blanks]

    def count_distinct(self, column: Column) -> int:
        """Count the different cells of a column."""
        return len({row.cell(column.position) for row in self.body})

    def is_row_number(self, column: Column) -> bool:
        texts = [row.cell(column.position) for row in self.body]
        if not all(text.isdecimal() and len(text) < 10 for text in texts):
            return False
        return all(int(text) == count for count, text in enumerate(texts, int(texts[0])))

    def pick(self, wanted: str | int, argument: str) -> Column:
        columns, folded = self.columns, str(wanted).casefold()
        found = [c for c in columns if c.name == wanted or wanted in c.labels]
        found = found or [c for c in columns if c.labels == split_levels(str(wanted))]
        found = found or [c for c in columns if folded in map(str.casefold, [c.name, *c.labels])]
        if len(found) != 1 and argument == "column":  # a ticker stands for its close
            own = [c for c in self.where(bool) if c.ticker and c.ticker.casefold() == folded]
            found = likeliest_closes(own) or found
        found = found or [c for c in columns if str(c.number) == str(wanted)]
        if len(found) != 1:
            raise ValueError(
                f"{len(found) or 'no'} columns are called {wanted!r}. Give {option(argument)} one "
                f"of {quoted_names(found or columns)}, or its number from 1."
            )
        return found[0]


def quoted_names(columns: Sequence[Column]) -> str:
    return ", ".join(repr(c.name[:40]) for c in columns[:12]) + ", …" * (len(columns) > 12)


def likeliest_closes(columns: Sequence[Column]) -> list[Column]:
    """List each ticker's columns that are headed as its adjusted close, or else its close."""
    ranks = {column: rank for column in columns if (rank := column.price_rank) is not None}
    best = {c.ticker: ranks[c] for c in sorted(ranks, key=ranks.__getitem__, reverse=True)}
    return [column for column, rank in ranks.items() if rank == best[column.ticker]]


def sample(items: list[Item]) -> list[Item]:
    """Take items from all along the list, at uneven steps since series may alternate."""
    step = len(items) // _SAMPLE + 1
    return [items[int(step * (i + i * _GOLDEN % 1))] for i in range(len(items) // step)]


def samples_of(rows: list[Row]) -> list[Sample]:
    """Sample each column. One that few rows fill is looked for in every row."""
    some = sample(rows)
    width = max((len(row.cells) for row in rows), default=0)
    found = {
        p: Sample(t, len(t) / len(some)) for p, t in _filled_by_position(some, range(width)).items()
    }
    if sparse := [position for position in found if len(found[position].texts) < _FEW]:
        found |= {
            p: Sample(sample(t), len(t) / len(rows))
            for p, t in _filled_by_position(rows, sparse).items()
        }
    return list(found.values())


def _filled_by_position(rows: list[Row], places: Sequence[int]) -> dict[int, list[str]]:
    texts: dict[int, list[str]] = {position: [] for position in places}
    for _, cells in rows:
        for position in places:
            if position >= len(cells):
                break
            if (text := cells[position]) and text.lower() not in MISSING:
                texts[position].append(text)
    return texts


def positions(samples: list[Sample], test: Callable[[str], bool], share: float = 0) -> list[int]:
    """Locate the columns that fill `share` of the rows and mostly pass the test."""
    return [i for i, own in enumerate(samples) if own.filled >= share and own.passes(test)]
