"""This module chooses the columns of a table of holdings: its names, amounts and groups."""

from typing import NamedTuple

from warmasv.reader.cells.dates import is_date
from warmasv.reader.cells.numbers import MISSING
from warmasv.reader.holdings.amounts import has_number, split_amount
from warmasv.reader.holdings.headings import KINDS, Heading
from warmasv.reader.holdings.matching import Names
from warmasv.reader.holdings.sections import Section


class Wanted(NamedTuple):
    """This is what the user has said of the amounts."""

    kind: str | None = None
    has_book_value: bool = False


class Amounts(NamedTuple):
    column: Heading
    kind: str


def name_columns(section: Section, names: Names) -> list[Heading]:
    """List the columns that name a holding. The one that finds the most series is first."""
    free = [h for h in section.headings if h.role is None and h not in section.numeric]
    named = section.having("name") or [h for h in section.headings[:1] if h.role != "money"]
    found = {h: sum(bool(names.find(c)) for c in section.cells(h)) for h in [*named, *free]}
    best = max(found.values(), default=0)
    # A sector or a country may happen to be spelt as a ticker is.
    others = [h for h in free if found[h] == best > max((found[n] for n in named), default=0)]
    return sorted([*named, *others[:1]], key=lambda column: -found[column])


def amount_columns(section: Section, names: list[Heading], wanted: Wanted) -> list[Amounts]:
    """List the columns that may give a row's amount, in the order in which to try them."""
    numeric = [column for column in section.numeric if column not in names]
    kinds = {column: _kind(section, column) for column in numeric}
    if wanted.kind:
        allowed = [wanted.kind]
    else:
        allowed = ["weights"] if wanted.has_book_value else list(KINDS[:2])
    known = [
        Amounts(column, kind) for kind in allowed for column in numeric if kinds[column] == kind
    ]
    if known:
        # A value in one currency for all the rows needs no exchange rate to be right.
        return sorted(known, key=lambda each: (KINDS.index(each.kind), *_preference(each.column)))
    vague = [column for column in numeric if column.role in ("amount", "unclear")] or numeric
    if wanted.kind and len(vague) == 1:
        return [Amounts(vague[0], wanted.kind)]
    if "weights" in kinds.values() and not (wanted.kind or wanted.has_book_value):
        raise ValueError("it has weights. Give the value of the book as position=.")
    if len(vague) > 1:
        shown = ", ".join(repr(column.text or column.position + 1) for column in vague[:6])
        raise ValueError(
            f"it is not clear which of the columns {shown} has the amounts. Head that one "
            '"Market Value", "Quantity" or "Weight".'
        )
    return [_only_column(section, vague[0] if vague else section.headings[-1], wanted)]


def _kind(section: Section, column: Heading) -> str | None:
    amounts = [split_amount(cell) for cell in section.cells(column) if has_number(cell)]
    if column.role in KINDS or column.role not in ("amount", "unclear", None):
        return column.role
    if column.role is None and column.text and len(section.numeric) > 1:
        return None  # such as a gain, which is money too
    if all(text.endswith("%") for text, _ in amounts):
        return "weights"
    return "money" if column.currencies or any(marks for _, marks in amounts) else None


def _preference(column: Heading) -> tuple[int, int]:
    """The list's base may not be the book's, so a value that only says "base" comes last."""
    return column.rank, 0 if column.currencies else 1 + column.is_in_base


def _only_column(section: Section, column: Heading, wanted: Wanted) -> Amounts:
    """Take amounts whose heading does not give their kind, where custom does."""
    is_plain = not column.text or (column.role == "amount" and not section.having("price"))
    if wanted.has_book_value and not (is_plain or column.role in ("unclear", None)):
        raise ValueError(
            f"{column.text!r} says what is held, and so does position=. Give one of them."
        )
    if not is_plain and column in section.numeric:
        raise ValueError(
            f"it is not clear whether {column.text!r} is money or a count of shares. Give "
            'amounts="money" or amounts="counts", or amounts="weights" with position=.'
        )
    return Amounts(column, "weights" if wanted.has_book_value else "money")


def group_columns(section: Section, names: list[Heading]) -> list[Heading]:
    """List the columns of words, such as a sector, by which holdings can be added up."""

    def is_group(column: Heading) -> bool:
        cells = [cell for cell in section.cells(column) if cell.lower() not in MISSING]
        is_data = [has_number(cell) or is_date(cell) for cell in cells]
        return len(set(cells)) > 1 and sum(is_data) <= len(cells) / 2

    return [h for h in section.headings if h.text and not h.role and h not in names and is_group(h)]
