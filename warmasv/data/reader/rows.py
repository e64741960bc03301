"""From the bytes of a text file or a workbook to rows of text."""

import codecs
import csv
import datetime
import io
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from warmasv.data.arguments import MAX_FILE_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Not comments: a spreadsheet's #N/A, #DIV/0! or ######## in the first cell, and a heading like
# #Date.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#*[A-Za-z]*[,;|\t]\S)|```|//|sep=.?\s*$)")
_DATED = re.compile(r"q|\d+[-/.]\d+[-/.]\d\d(\d\d)?\b")  # or quoted: then a comma is a separator
_QUOTED = re.compile(r'"[^"]*"')


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]


class Rows(NamedTuple):
    rows: list[Row]
    point_expected: bool  # files that are separated by commas rarely have decimal commas
    notes: list[str]


def option(name: str, value: str = "") -> str:
    """An option as both Python and the command spell it."""
    return f"{name}={value} (--{name.replace('_', '-')})"


def read_rows(
    path: Path, sep: str | None, encoding: str | None, sheet: str | int | None, decimal: str | None
) -> Rows:
    """The rows that hold anything."""
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to check beforehand
    _check_size(len(content))
    if content.startswith(b"PK\x03\x04"):
        found = _workbook_rows(content, sheet)
    elif content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"PAR1")):
        raise ValueError(
            "it is an old .xls, a compressed or another binary file. Save it as CSV or xlsx."
        )
    else:
        found = _text_rows(_decode(content, encoding), sep, decimal)
    return found._replace(rows=[row for row in found.rows if any(row.cells)])


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"it holds more than the limit of {MAX_FILE_BYTES // 10**6} MB. Read it with pandas, "
            "and pass the series."
        )


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _guess_encoding(content)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"it is not {encoding} text ({error}). Give {option('encoding')}."
        ) from None
    if "\0" in text:
        raise ValueError(
            f"it is not {encoding} text: it has zero bytes. Give {option('encoding')}."
        )
    return text.replace("\ufeff", "").rstrip("\x1a")


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if content[:200].count(0) > len(content[:200]) / 4:
        return "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeError:
        # A lone accent or currency sign is too little for a detector, and nearly always Western.
        if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
            return "cp1252"
        import charset_normalizer

        return getattr(charset_normalizer.from_bytes(content).best(), "encoding", "latin-1")
    return "utf-8"


def _text_rows(text: str, sep: str | None, decimal: str | None) -> Rows:
    lines = ["" if _COMMENT.match(line) else line for line in re.split(r"\r\n|\r|\n", text)]
    sep = {"\\t": "\t", "tab": "\t"}.get(sep, sep) if sep else _guess_separator(lines, decimal)
    if len(sep) != 1:
        raise ValueError(f"sep={sep!r} is not one character. Give one, such as ';' or 'tab'.")
    reader, rows, number = (
        csv.reader((line.strip(" ") for line in lines), delimiter=sep, skipinitialspace=True),
        [],
        1,
    )
    try:
        for cells in reader:
            if reader.line_num > number and any(cell.count(sep) > 1 for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            rows.append(Row(number, [cell.strip() for cell in cells]))
            number = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"row {number} cannot be split ({error}). Mend it, or give {option('sep')}."
        ) from None
    return Rows(rows, sep == ",", [])


def _guess_separator(lines: list[str], decimal: str | None) -> str:
    """The first that most lines have. Commas and spaces come last, since values hold them too."""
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


def _workbook_rows(content: bytes, sheet: str | int | None) -> Rows:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except zipfile.BadZipFile:
        raise ValueError("it is a damaged workbook or archive. Download it again.") from None
    _check_size(unpacked)
    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ValueError(
            f"it is not a readable xlsx workbook ({error}). Unpack it, or save it as CSV."
        ) from None
    names = [page.title for page in book.worksheets]
    if sheet not in names and str(sheet).isdecimal() and 1 <= int(str(sheet)) <= len(names):
        sheet = names[int(str(sheet)) - 1]
    if sheet is not None and sheet not in names:
        raise ValueError(f"it has no sheet {sheet!r}. Give one of {names} as {option('sheet')}.")
    pages = {name: _sheet_rows(book[name]) for name in (names if sheet is None else [sheet])}
    longest = max(map(len, pages.values()), default=0)
    tables = [name for name, rows in pages.items() if len(rows) > longest / 4]
    if len(tables) > 1:
        raise ValueError(f"it has data on the sheets {tables}. Choose one with {option('sheet')}.")
    notes = [f"sheet {tables[0]!r}"] if tables and len(names) > 1 else []
    return Rows(pages[tables[0]] if tables else [], True, notes)


def _sheet_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs write wrong ones
    rows, size = [], 0
    try:
        for number, values in enumerate(page.iter_rows(values_only=True), start=1):
            if (size := size + len(values)) > MAX_FILE_BYTES // 4:
                raise ValueError("too many cells")
            if any(cells := [_cell_text(value) for value in values]) and not _COMMENT.match(
                cells[0]
            ):
                rows.append(Row(number, cells))
    except Exception as error:  # as above
        raise ValueError(
            f"its sheet {page.title!r} cannot be read ({error}). Save it as CSV."
        ) from None
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value).strip()
