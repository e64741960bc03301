"""Write named tables as the sheets of a workbook, or one below another in a CSV file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from warmasv.data import storage
from warmasv.data.tables import Table

_NARROWEST, _WIDEST = 12, 60  # characters


def write_tables(path: storage.FilePath, tables: Mapping[str, pd.DataFrame]) -> None:
    if Path(path).suffix.lower() == ".xlsx":
        _write_workbook(path, tables)
        return
    # As objects, whole numbers stay whole in the columns that other tables leave empty.
    stacked = pd.concat({name: own.astype(object) for name, own in tables.items()}, names=["table"])
    with storage.replacing(path) as file:
        Table(stacked.droplevel(1)).to_csv(file, lineterminator="\n")


def _write_workbook(path: storage.FilePath, tables: Mapping[str, pd.DataFrame]) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, (title, own) in enumerate(table.items(), 1):
            texts = [title, *(value for value in own[:1000] if isinstance(value, str))]
            width = min(max(_NARROWEST, *map(len, texts)) + 2, _WIDEST)
            sheet.column_dimensions[get_column_letter(number)].width = width
        for row in (table.columns, *table.itertuples(index=False)):
            sheet.append([_cell(sheet, value) for value in row])
    with storage.replacing(path, binary=True) as file:
        workbook.save(file)


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if pd.isna(value):
        return None
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
        cell.data_type = "s"  # or a name that begins with = would be a formula
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))  # and it stays text if edited
        return cell
    cell = WriteOnlyCell(sheet, value)
    if isinstance(value, float):
        cell.number_format = "#,##0" if abs(value) >= 100 else "0.000"
    return cell
