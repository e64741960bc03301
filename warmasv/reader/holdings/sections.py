"""This module finds the tables of holdings in a file, among its titles, footers and trades."""

from typing import NamedTuple

from warmasv.reader.cells.headings import normalize
from warmasv.reader.cells.numbers import MISSING
from warmasv.reader.container.rows import Row
from warmasv.reader.holdings.amounts import has_number
from warmasv.reader.holdings.headings import KINDS, Heading
from warmasv.reader.holdings.matching import Names

_OF_AMOUNTS = (*KINDS, "amount", "unclear")


class Section(NamedTuple):
    """This is a table of holdings. Its headings are blank if the file has none."""

    headings: list[Heading]
    rows: list[Row]

    def having(self, *roles: str) -> list[Heading]:
        """List the columns that have one of these roles, the preferred first."""
        return sorted((h for h in self.headings if h.role in roles), key=lambda h: h.rank)

    def cells(self, column: Heading) -> list[str]:
        return [row.cell(column.position) for row in self.rows]

    @property
    def numeric(self) -> list[Heading]:
        return [h for h in self.headings if any(map(has_number, self.cells(h)))]


def sections_of(rows: list[Row], names: Names) -> list[Section]:
    """Cut the rows at each row of headings that is understood, or else take them as one table."""
    rows, sections = _open_positions(rows), list[Section]()
    for row in rows:
        if _has_only_words(row) and _is_understood(headings := _headings(row, len(row.cells))):
            sections.append(Section(headings, []))
        elif sections:
            sections[-1].rows.append(row)
    # A list of holdings may give the date of each purchase, but then it has values too.
    of_trades = [each for each in sections if each.having("trade") and not each.having("money")]
    held = [each for each in sections if each not in of_trades and each.numeric]
    if of_trades and not held:
        raise ValueError("it lists trades, and not what is held. Export the positions.")
    return [_without_single_lots(each) for each in held] or [_plain_section(rows, names)]


def _open_positions(rows: list[Row]) -> list[Row]:
    """Keep one part of a statement whose every row begins with its part, as IBKR's do."""
    own = [row for row in rows if normalize(row.cell(0)) == "openpositions"]
    if not any(row.cell(1) == "Header" for row in own):
        return rows
    return [Row(row.number, row.cells[2:]) for row in own if row.cell(1) in ("Header", "Data")]


def _without_single_lots(section: Section) -> Section:
    """Drop the rows that only break a holding's own row down into its purchases."""
    for column in section.having("detail"):
        levels = [normalize(cell) for cell in section.cells(column)]
        if "summary" in levels:
            pairs = zip(section.rows, levels, strict=True)
            return section._replace(rows=[row for row, level in pairs if level != "lot"])
    return section


def _headings(row: Row, width: int) -> list[Heading]:
    return [Heading.of(position, row.cell(position)) for position in range(width)]


def _has_only_words(row: Row) -> bool:
    filled = [cell for cell in row.cells[1:] if cell.lower() not in MISSING]
    # A mistyped amount such as 1O00 must not pass for a heading, and drop its holding.
    return bool(filled) and not any(has_number(cell) or cell[0].isdigit() for cell in filled[:1])


def _is_understood(headings: list[Heading]) -> bool:
    roles = {heading.role for heading in headings}
    is_named = "name" in roles or not headings[0].text  # as pandas writes an index
    return (
        is_named
        and not roles.isdisjoint(_OF_AMOUNTS)
        and not any(has_number(heading.text) for heading in headings)
    )


def _plain_section(rows: list[Row], names: Names) -> Section:
    """Start at the first row that has a number or a series. The row above it may be headings."""
    if rows and rows[0].cells == ["", "0"]:  # pandas' heading of a series without a name
        rows = rows[1:]

    def is_held(row: Row) -> bool:
        if any(map(has_number, row.cells[1:])) or names.find(row.cell(0)):
            return True
        return len(row.cells) == 2 and row.cell(1)[:1].isdigit() and not row.cell(0).endswith(":")

    first = next((k for k, row in enumerate(rows) if is_held(row)), len(rows))
    width = max((len(row.cells) for row in rows[first:]), default=2)
    above = rows[first - 1] if first and _has_only_words(rows[first - 1]) else Row(0, [])
    return Section(_headings(above, max(width, 2)), rows[first:])
