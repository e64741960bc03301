"""Every file format becomes the rows of text defined here, within limits on their size."""

import datetime
import importlib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from warmasv.data.arguments import MAX_FILE_BYTES, MAX_FILE_CELLS

# Not comments: a spreadsheet's #N/A, #DIV/0! or ######## in the first cell, and a heading like
# #Date.
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#*[A-Za-z]*[,;|\t]\S)|```|//|sep=.?\s*$)")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class Rows(NamedTuple):
    rows: list[Row]  # those that hold anything
    point_expected: bool  # files that are separated by commas rarely have decimal commas
    # Where cells have addresses, empty columns are left out, and these are the others' numbers.
    column_numbers: Sequence[int] | None = None


class LimitError(ValueError):
    """The file is too large, which is not to be reported as damage."""


def check_bytes(size: int, state: str = "") -> None:
    if size > MAX_FILE_BYTES:
        raise LimitError(
            f"it holds more than the limit of {MAX_FILE_BYTES // 10**6} MB{state}. Read it with "
            "pandas, and pass the series."
        )


def check_cells(count: int) -> None:
    if count > MAX_FILE_CELLS:
        raise LimitError(
            f"it has more than the limit of {MAX_FILE_CELLS:,} cells or lines. Read it with "
            "pandas, and pass the series."
        )


def grid_rows(filled: Iterable[tuple[int, dict[int, Any]]]) -> Rows:
    """Build rows of text from each row's number and its values by column, counted from 0."""
    kept, size = [], 0
    for number, values in filled:
        texts = {column: text for column, value in values.items() if (text := _as_text(value))}
        check_bytes(size := size + sum(map(len, texts.values())), " when unpacked")
        if texts and not COMMENT.match(texts.get(0, "")):
            kept.append((number, texts))
    used = sorted({column for _, texts in kept for column in texts})
    # A date without its value still has two cells, as in a text file.
    widths = {column: max(position + 1, 2) for position, column in enumerate(used)}
    check_cells(sum(widths[max(texts)] for _, texts in kept))
    rows = [
        Row(number, [texts.get(column, "") for column in used[: widths[max(texts)]]])
        for number, texts in kept
    ]
    return Rows(rows, True, [column + 1 for column in used])


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float):  # a whole number may be a year or a date
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


@contextmanager
def reporting_damage(what: str) -> Iterator[None]:
    """Report whatever a library's decompressor or parser raises as a damaged file."""
    try:
        yield
    except LimitError:
        raise
    except Exception as error:
        raise ValueError(
            f"it is a damaged {what} ({str(error)[:200] or type(error).__name__}). Download it "
            "again, or save it as CSV."
        ) from None


def optional_module(module: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ValueError(
            f"it is {what}, which takes {package} to read. Run pip install {package}, or save it "
            "as CSV."
        ) from None
