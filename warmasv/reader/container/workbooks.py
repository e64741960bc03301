"""This module reads one sheet of an .xlsx or .xls workbook as rows of text."""

import datetime
import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from warmasv.reader.choices import OptionError, option
from warmasv.reader.container.rows import Rows, grid_rows, optional_module, reporting_damage
from warmasv.reader.remarks import Remarks

Filled = Iterator[tuple[int, dict[int, Any]]]

_LAST_ROW = 10_000_000  # Excel ends at 1,048,576, but some programs write on
_CHUNK = 256


def xlsx_rows(content: bytes, sheet: str | int | None, remarks: Remarks) -> Rows:
    import openpyxl

    with reporting_damage("workbook"):
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        names = [page.title for page in book.worksheets]
    return _one_sheet(names, lambda name: _xlsx_cells(book[name]), sheet, remarks)


def xls_rows(content: bytes, sheet: str | int | None, remarks: Remarks) -> Rows:
    xlrd = optional_module("xlrd", "an old .xls workbook")
    with reporting_damage("or encrypted workbook"):
        _check_chains(xlrd.compdoc.CompDoc(content, logfile=io.StringIO()))
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
    return _one_sheet(book.sheet_names(), lambda name: _xls_cells(xlrd, book, name), sheet, remarks)


def _check_chains(document: Any) -> None:
    """Refuse a circular chain of short sectors, which xlrd would follow without end."""
    following = document.SSAT
    for entry in document.dirlist:
        if (
            entry.name.lower() in ("workbook", "book")
            and entry.tot_size < document.min_size_std_stream
        ):
            sector, seen = entry.first_SID, set()
            while 0 <= sector < len(following):
                if sector in seen:
                    raise ValueError("its sectors run in a circle")
                seen.add(sector)
                sector = following[sector]


def named_or_numbered(names: Sequence[str], wanted: str | int) -> str | None:
    if wanted in names:
        return str(wanted)
    return {str(number): name for number, name in enumerate(names, start=1)}.get(str(wanted))


def _one_sheet(
    names: list[str], cells: Callable[[str], Filled], sheet: str | int | None, remarks: Remarks
) -> Rows:
    wanted = names
    if sheet is not None:
        if (name := named_or_numbered(names, sheet)) is None:
            raise OptionError(
                f"it has no sheet {sheet!r}. Give one of {names} as {option('sheet')}.", "sheet"
            )
        wanted = [name]
    with reporting_damage("workbook"):
        pages = {name: grid_rows(cells(name)) for name in wanted}
    longest = max((len(page.rows) for page in pages.values()), default=0)
    tables = [name for name, page in pages.items() if len(page.rows) > longest / 4]
    if len(tables) > 1:
        raise OptionError(
            f"it has data on the sheets {tables}. Choose one with {option('sheet')}.", "sheet"
        )
    if tables and len(names) > 1:
        remarks.notes.append(f"sheet {tables[0]!r}")
    return pages[tables[0]] if tables else Rows([], True)


def _xlsx_cells(page: Any) -> Filled:
    page.reset_dimensions()  # or every row is padded to the widest
    for number, values in enumerate(page.iter_rows(values_only=True), start=1):
        if number > _LAST_ROW:
            raise ValueError(f"a row's number is over {_LAST_ROW:,}")
        filled: dict[int, Any] = {}
        for start in range(0, len(values), _CHUNK):  # pass quickly over what is empty
            if (stretch := values[start : start + _CHUNK]).count(None) < len(stretch):
                filled |= {i: value for i, value in enumerate(stretch, start) if value is not None}
        if filled:
            yield number, filled


def _xls_cells(xlrd: Any, book: Any, name: str) -> Filled:
    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        moment: datetime.datetime = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment

    for number, cells in enumerate(book.sheet_by_name(name).get_rows(), start=1):
        yield number, {i: value(cell) for i, cell in enumerate(cells) if cell.ctype}
    book.unload_sheet(name)
