"""This module parses amounts, which may have a currency before or after them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from warmasv.data.currencies import currencies_named
from warmasv.numerics.jit import Floats
from warmasv.reader.cells.numbers import is_number, needed_marks, parse_numbers
from warmasv.reader.choices import OptionError, option

_MARK = re.compile(r"[A-Z]{0,2}[$€£¥₹₩₽₺₪]|[^\W\d_]+")


@lru_cache(4096)
def split_amount(cell: str) -> tuple[str, tuple[str, ...]]:
    """Return a cell without its currency, and the currencies that it may be in."""
    text = unicodedata.normalize("NFKC", cell)
    mark = _MARK.search(text)
    if not mark or not (currencies := currencies_named(mark[0])):
        return text, ()
    return (text[: mark.start()].rstrip() + text[mark.end() :].lstrip()), currencies


def has_number(cell: str) -> bool:
    return is_number(split_amount(cell)[0])


def decimal_mark(cells: Sequence[str], given: str | None, point_expected: bool) -> str | None:
    """Return the mark of a whole table, or None if its cells disagree or cannot tell."""
    marks = needed_marks(split_amount(cell)[0] for cell in cells)
    return given or (marks.pop() if len(marks) == 1 else "." if point_expected else None)


def parse_amounts(cells: Sequence[str], rows: Sequence[int], decimal: str | None) -> Floats:
    """Parse one column, with NaN for whatever is not a number."""
    found = {k: split_amount(cell)[0] for k, cell in enumerate(cells) if has_number(cell)}
    texts, values = list(found.values()), np.full(len(cells), np.nan)
    own = needed_marks(texts)  # a spreadsheet may have converted only some of the columns
    marked = [text for text in texts if "," in text or "." in text]
    if marked and not (decimal or own):
        raise OptionError(
            f"the mark in {marked[0]} may be for decimals or for thousands. Leave it out, or give "
            f"{option('decimal')}.",
            "decimal",
        )
    mark = None if own else decimal or "."
    values[list(found)] = parse_numbers(texts, [rows[k] for k in found], mark, (), True)
    return values
