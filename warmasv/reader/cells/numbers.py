"""This module recognizes and parses numbers, with their decimal marks, signs and currencies."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from warmasv.numerics.jit import Floats
from warmasv.reader.choices import OptionError, option

MISSING = frozenset(
    {"", ".", "..", "-", "--", "–", "—"}
    | {"na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nan", "null", "none", "nd"}
)
PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_PLAIN_LINES = re.compile(r"(?:-?[0-9]{1,99}+(?:\.[0-9]++)?+\n)++")
_NO_NUMBER = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*|[A-Za-z]*")
_UNIT = r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪¢%]|USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|kr|zł)"
_DECORATION = re.compile(rf"^([-+(]?) ?{_UNIT} ?| ?{_UNIT}(\)?)$")
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_TEMPLATE = (
    r"[-+]?(?:(?:[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d+)(?:{mark}\d*)?|{mark}\d+)"
    r"(?:[eE][-+]?\d+)?"
)
_WRITTEN_WITH = {
    ".": re.compile(_TEMPLATE.format(mark=r"\.", group=","), re.ASCII),
    ",": re.compile(_TEMPLATE.format(mark=",", group=r"\."), re.ASCII),
}


def _strip_formatting(cell: str) -> str:
    """Remove a currency or percent sign, spaces between thousands, and typographic forms."""
    if _WRITTEN_WITH["."].fullmatch(cell):
        return cell
    text = _GROUPING.sub("", _DECORATION.sub(r"\1\2", unicodedata.normalize("NFKC", cell)))
    text = text.replace("−", "-")
    # Accountants write a negative number in brackets, or with the sign behind it.
    return re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)


def _possible_marks(bare: str) -> set[str]:
    """Return the decimal marks under which this is a number."""
    return {mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(bare)}


def needed_marks(cells: Iterable[str]) -> set[str]:
    """Return each decimal mark without which one of the cells would be no number."""
    return {
        marks.pop() for cell in cells if len(marks := _possible_marks(_strip_formatting(cell))) == 1
    }


def is_number(cell: str) -> bool:
    if PLAIN_NUMBER.fullmatch(cell):
        return True
    # Dates and names are most of the other cells, and need no closer look.
    return not _NO_NUMBER.fullmatch(cell) and bool(_possible_marks(_strip_formatting(cell)))


def are_plain(cells: Sequence[str]) -> bool:
    """Say whether all are bare numbers, of which some show that a point is for decimals."""
    lines = "\n".join(cells)
    is_bare = lines.count("\n") == len(cells) - 1 and _PLAIN_LINES.fullmatch(lines + "\n")
    return bool(is_bare) and any(_possible_marks(cell) == {"."} for cell in cells)


def parse_numbers(
    cells: Sequence[str],
    rows: Sequence[int],
    decimal: str | None,
    neighbours: Iterable[str],
    point_expected: bool,
) -> Floats:
    """Parse one column. If either decimal mark would do, the neighbouring cells decide."""
    if decimal != "," and are_plain(cells):  # most files, many times faster
        return np.array(cells, dtype=float)
    bare = [_strip_formatting(cell) for cell in cells]
    needs: dict[str, int] = {}  # the first cell that only this mark can read
    for i, text in enumerate(bare):
        if not (marks := _possible_marks(text)):
            raise OptionError(
                f"row {rows[i]} has {cells[i][:40]!r} among the numbers. Mend it, or drop it with "
                f"{option('na_values', repr([cells[i][:40]]))}.",
                "na_values",
            )
        if (
            ("%" in cells[i]) != ("%" in cells[0])
            and re.search("[1-9]", text)
            and re.search("[1-9]", cells[0])
        ):
            raise ValueError(
                f"rows {rows[0]} and {rows[i]} have {cells[0]!r} and {cells[i]!r}, only one of "
                "them in percent. Write them all alike."
            )
        if len(marks) == 1:
            needs.setdefault(marks.pop(), i)
    mark = decimal or min(needs, key=needs.__getitem__, default=None)
    mark = mark or _infer_decimal_mark(bare, rows, neighbours, point_expected)
    group = "," if mark == "." else "."
    if group in needs:
        raise OptionError(
            f"row {rows[needs[group]]} has {cells[needs[group]]!r}, but the decimal mark is "
            f"{mark!r}. Write them all alike, or correct {option('decimal')}.",
            "decimal",
        )
    values = np.array([text.replace(group, "").replace(mark, ".") for text in bare], dtype=float)
    if not np.isfinite(values).all():
        i = int(np.argmin(np.isfinite(values)))
        raise ValueError(f"row {rows[i]} has {cells[i][:40]!r}, which is too large. Mend it.")
    return values


def _infer_decimal_mark(
    bare: list[str], rows: Sequence[int], neighbours: Iterable[str], point_expected: bool
) -> str:
    marked = [i for i, text in enumerate(bare) if "," in text or "." in text]
    if not marked:
        return "."
    if len(evidence := needed_marks(neighbours)) == 1:
        return evidence.pop()
    used = {mark for mark in ".," if any(mark in bare[i] for i in marked)}
    # If every value has the mark, the two readings differ by a factor of 1,000, which returns
    # ignore.
    if len(used) == 1 and len(marked) == len(bare):
        return used.pop()
    if used == {"."} and point_expected:  # unless 998 stands beside 1.002
        sizes = np.abs(np.array(bare, dtype=float))
        if np.delete(sizes, marked).max() < 30 * sizes[marked].max():
            return "."
    raise OptionError(
        f"row {rows[marked[0]]} has {bare[marked[0]]!r}, which may have decimals or thousands. "
        f"Give the decimal mark as {option('decimal')}.",
        "decimal",
    )
