"""This module tells a file's format by its first bytes, and unpacks it within a size limit."""

import gzip
import io
import re
import zipfile
from dataclasses import replace

from warmasv.data.arguments import MAX_FILE_BYTES
from warmasv.data.storage import FilePath, located, read_past
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.choices import Choices, OptionError, option
from warmasv.reader.container.encodings import decode
from warmasv.reader.container.parquet import parquet_rows
from warmasv.reader.container.rows import LimitError, Rows, check_bytes, reporting_damage
from warmasv.reader.container.text import text_rows
from warmasv.reader.container.workbooks import named_or_numbered, xls_rows, xlsx_rows
from warmasv.reader.remarks import Remarks

_UNSUPPORTED = {
    "a PDF document": rb"%PDF",
    "a bzip2 archive": rb"BZh\d1AY",
    "an xz archive": rb"\xfd7zXZ",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7z or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a tar archive": rb"(?s:.{257})ustar[ \0]",
    "an OpenDocument file": rb"PK(?s:.{28})mimetypeapplication/vnd\.oasis",
    "a Feather file": rb"ARROW1",
    "a Stata file": rb"<stata_dta>",
}
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.[^./])|/$|\.(pdf|docx?|html?|png|jpe?g)$", re.I)
_MAX_DEPTH = 3  # a workbook, in a zip, in a gzip
_MOST_MEMBERS = 20  # to look through unasked


def read_rows(path: FilePath, choices: Choices, remarks: Remarks) -> Rows:
    """Read a file of any supported format as rows of text."""
    path = located(path)
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        content = read_past(file, MAX_FILE_BYTES)  # a pipe has no size to check beforehand
    check_bytes(len(content))
    return _Unpacker().rows(content, choices, remarks, depth=0)


class _Unpacker:
    """This unpacks one file. All that comes out, at any depth, counts towards one limit."""

    def __init__(self) -> None:
        self.unpacked = 0

    def rows(self, content: bytes, choices: Choices, remarks: Remarks, depth: int) -> Rows:
        if depth > _MAX_DEPTH:
            raise ValueError("it is an archive within archives. Unpack it.")
        for what, opening in _UNSUPPORTED.items():
            if re.match(opening, content):
                raise ValueError(f"it is {what}. Unpack it, or save it as CSV or xlsx.")
        if content.startswith(b"\x1f\x8b"):
            with reporting_damage("gzip file"):
                content = read_past(gzip.GzipFile(fileobj=io.BytesIO(content)), MAX_FILE_BYTES)
            self._count(len(content))
            return self.rows(content, choices, remarks, depth + 1)
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._zip_rows(content, choices, remarks, depth)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return xls_rows(content, choices.sheet, remarks)
        if content.startswith(b"PAR1"):
            return parquet_rows(content)
        return text_rows(decode(content, choices.encoding), choices.sep, choices.decimal)

    def _count(self, size: int) -> None:
        self.unpacked += size
        check_bytes(self.unpacked, " when unpacked")

    def _zip_rows(self, content: bytes, choices: Choices, remarks: Remarks, depth: int) -> Rows:
        with reporting_damage("workbook or archive"):
            archive = zipfile.ZipFile(io.BytesIO(content))
        for part in archive.infolist():
            # zipfile stops at a member's declared size only for these two methods.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is a zip archive with a rare kind of compression. Unpack it.")
            if part.flag_bits & 1:
                raise ValueError("it is a zip archive with a password. Unpack it.")
        if "[Content_Types].xml" in archive.namelist():
            self._count(sum(part.file_size for part in archive.infolist()))
            for name in archive.namelist():  # openpyxl would unpack some at one go, unchecked
                _read_member(archive, name)
            return xlsx_rows(content, choices.sheet, remarks)
        names = [name for name in archive.namelist() if not _NOT_DATA.search(name)]
        wanted = None if choices.sheet is None else named_or_numbered(names, choices.sheet)
        if wanted and not (wanted != choices.sheet and _has_workbook(names)):
            names, choices = [wanted], replace(choices, sheet=None)
        elif len(names) > _MOST_MEMBERS or not (choices.sheet is None or _has_workbook(names)):
            raise _several_files_error(names)
        self._count(sum(archive.getinfo(name).file_size for name in names))
        return self._only_table(archive, names, choices, remarks, depth)

    def _only_table(
        self,
        archive: zipfile.ZipFile,
        names: list[str],
        choices: Choices,
        remarks: Remarks,
        depth: int,
    ) -> Rows:
        """Read the one member that holds a table, and ignore any notes and licences."""
        found, largest = {}, max((archive.getinfo(name).file_size for name in names), default=0)
        for name in names:
            content, own = _read_member(archive, name), Remarks([f"file {name!r} of the archive"])
            try:
                found[name] = self.rows(content, choices, own, depth + 1), own
            except ValueError as error:
                if isinstance(error, LimitError) or len(content) >= largest / 4:
                    error.args = (f"in {name!r}, {error}",)
                    raise
        lengths = {
            name: sum(any(map(is_number, row.cells)) for row in rows.rows[:100])
            for name, (rows, _) in found.items()
        }
        tables = [name for name in found if lengths[name] > max(lengths.values()) / 4]
        if not tables:
            raise ValueError("it is an archive with no table of numbers. Check the download.")
        if len(tables) > 1:
            raise _several_files_error(tables)
        rows, own = found[tables[0]]
        remarks.notes += own.notes
        return rows


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    with reporting_damage("workbook or archive"), archive.open(name) as member:
        return read_past(member, MAX_FILE_BYTES)


def _has_workbook(names: list[str]) -> bool:
    """Say whether a member is a workbook, one of whose sheets `sheet` may then mean."""
    return any(name.lower().endswith((".xlsx", ".xlsm", ".xls")) for name in names)


def _several_files_error(names: list[str]) -> ValueError:
    more = f" and {len(names) - 12:,} more" if names[12:] else ""
    return OptionError(
        f"it holds the files {names[:12]}{more}. Choose one with {option('sheet')}.", "sheet"
    )
