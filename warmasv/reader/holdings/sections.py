"""This module finds the tables of holdings in a file, among its titles, footers and trades."""

import re
from typing import NamedTuple

from warmasv.reader.cells.headings import normalize
from warmasv.reader.cells.numbers import MISSING
from warmasv.reader.container.rows import Row
from warmasv.reader.holdings.amounts import has_number
from warmasv.reader.holdings.headings import KINDS, Heading, scale_in
from warmasv.reader.holdings.matching import Names

_OF_AMOUNTS = (*KINDS, "amount", "unclear")
_UNITS = re.compile(r"\bin (thousands|millions|billions)\b", re.I)
_SHORTS = re.compile(
    r"(shorts?( (positions?|stocks?|equities|book|sales|holdings))?|.* sold short):?"
)
_NO_SHORTS = re.compile(r"\b(longs?|account|portfolio|cash)\b")


class Section(NamedTuple):
    """This is a table of holdings. Its headings are blank if the file has none."""

    headings: list[Heading]
    rows: list[Row]
    shorts: frozenset[int] = frozenset()  # the numbers of the rows under a title such as "Shorts"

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
    rows, sections, scale = _open_positions(rows), list[Section](), 1.0
    for row in _with_units_joined(rows):
        if _has_only_words(row) and _is_understood(headings := _headings(row, len(row.cells))):
            scaled = [
                h._replace(scale=scale) if h.role == "money" and h.scale == 1 else h
                for h in headings
            ]
            sections.append(Section(scaled, []))
        elif sections:
            sections[-1].rows.append(row)
        elif units := _UNITS.search(" ".join(row.cells)):
            scale = scale_in(units[0])
    tables = _of_holdings([each for each in sections if each.numeric])
    found = [*map(_without_single_lots, tables)] or [_plain_section(rows, names)]
    return [section._replace(shorts=_under_a_title_of_shorts(rows)) for section in found]


def _with_units_joined(rows: list[Row]) -> list[Row]:
    """Move a row of units into the headings above it, where it would else pass for new ones."""
    joined = rows[:1]
    for row in rows[1:]:
        above, is_units = joined[-1], not row.cell(0) and not re.search("[1-9]", "".join(row.cells))
        if is_units and above.cell(0) and _is_understood(_headings(above, len(above.cells))):
            units = (row.cell(position).strip("()[]-") for position in range(len(above.cells)))
            pairs = zip(above.cells, units, strict=True)
            joined[-1] = above._replace(cells=[f"{h} ({unit})" if unit else h for h, unit in pairs])
        else:
            joined.append(row)
    return joined


def _of_holdings(sections: list[Section]) -> list[Section]:
    """Leave out the lists of trades and of payments."""
    held = [
        s
        for s in sections
        if not (s.having("trade") or (s.having("date") and not s.having(*KINDS)))
    ]
    # A list of holdings may give the date of each purchase, but then it has market values too.
    held = held or [s for s in sections if not s.having("trade") or s.having("money")]
    if sections and not held:
        raise ValueError("it lists trades, and not what is held. Export the positions.")
    return held


def _under_a_title_of_shorts(rows: list[Row]) -> frozenset[int]:
    numbers, is_short = set(), False
    for row in rows:
        title = "" if any(row.cells[1:]) else row.cell(0).lower()
        is_short = bool(_SHORTS.fullmatch(title)) or (is_short and not _NO_SHORTS.search(title))
        numbers |= {row.number} if is_short else set()
    return frozenset(numbers)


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
