"""This module splits delimited text, such as CSV, into rows."""

import csv
import re

from warmasv.reader.choices import OptionError, option
from warmasv.reader.container.rows import COMMENT, Row, Rows, check_cells

_DATED = re.compile(r"q|\d+[-/.]\d+[-/.]\d\d(\d\d)?\b")  # or quoted: then a comma is a separator
_QUOTED = re.compile(r'"[^"]*"')


def text_rows(text: str, sep: str | None, decimal: str | None) -> Rows:
    check_cells(max(text.count("\n"), text.count("\r")))
    lines = ["" if COMMENT.match(line) else line for line in re.split(r"\r\n|\r|\n", text)]
    sep = {"\\t": "\t", "tab": "\t"}.get(sep, sep) if sep else _guess_separator(lines, decimal)
    if len(sep) != 1:
        raise ValueError(f"sep={sep!r} is not one character. Give one, such as ';' or 'tab'.")
    reader = csv.reader((line.strip(" ") for line in lines), delimiter=sep, skipinitialspace=True)
    rows, number = [], 1
    try:
        for cells in reader:
            if reader.line_num > number and any(cell.count(sep) > 1 for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            if any(cells := [*map(str.strip, cells)]):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise OptionError(
            f"row {number} cannot be split ({error}). Mend it, or give {option('sep')}.", "sep"
        ) from None
    return Rows(rows, sep == ",")


def _guess_separator(lines: list[str], decimal: str | None) -> str:
    """Choose the first that most lines have. Commas and spaces, which values hold, are last."""
    sample = [_QUOTED.sub("q", line).strip(" ") for line in lines[-400:] if line.strip()]
    for sep in "\t;|, ":
        if sum(sep in line for line in sample) > len(sample) / 2:
            inside_numbers = sep == decimal and all(
                s.count(sep) < 2 and not _DATED.match(s) for s in sample[1:]
            )
            # One column of "$ 1 234" or "1.5 %" has spaces too, but no second value.
            lone_value = sep == " " and all(
                re.fullmatch(r"\D*\d{1,3}( \d{3})*([.,]\d+)?\D*", s) for s in sample[1:]
            )
            if not inside_numbers and not lone_value:
                return sep
    return "\t"
