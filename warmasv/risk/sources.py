"""The series that an assessment is given, by name: files, pandas objects, or a bundled dataset."""

import os
import tempfile
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from warmasv.data.storage import FilePath
from warmasv.datasets import bundled_history
from warmasv.reader.cells.numbers import is_number
from warmasv.reader.histories import Wanted, read_histories
from warmasv.reader.names import by_name
from warmasv.risk.batch import Source


def file_paths(given: Any) -> list[FilePath]:
    """Return the paths among one input or several."""
    return [each for each in by_name(given).values() if isinstance(each, str | os.PathLike)]


def dataset_sources(names: str | Sequence[str], measure: str | None) -> dict[str, Source]:
    """Return bundled series as one file of them, which ends when the first of them does."""
    listed = [names] if isinstance(names, str) else names
    histories = [bundled_history(name, measure) for name in listed]
    end = min(history.levels.index[-1] for history in histories)
    readers = {each.name: partial(each.on, each.levels[:end].index) for each in histories}
    return {"dataset": lambda: readers}


def folder_for_tables(prices: Any) -> AbstractContextManager[str]:
    """Make a temporary folder only for pandas objects, since a machine may be read-only."""
    if any(isinstance(each, pd.Series | pd.DataFrame) for each in by_name(prices).values()):
        return tempfile.TemporaryDirectory()
    return nullcontext("")


def sources_of(prices: Any, wanted: Wanted, folder: Path) -> dict[str, Source]:
    """Return what reads each input. A pandas object goes through a file in `folder`.

    So it gets every check and every layout that a file gets, and its numbers stay exact.
    """
    sources: dict[str, Source] = {}
    for name, given in by_name(prices).items():
        if isinstance(given, pd.Series | pd.DataFrame):
            path: FilePath = folder / f"table {len(sources) + 1}"
            _write(given, path)
        elif isinstance(given, str | os.PathLike):
            path = given
        else:
            raise ValueError(
                f"prices holds a {type(given).__name__}. Give paths, or pandas objects by date."
            )
        sources[name] = partial(read_histories, path, name, wanted)
    if not sources:
        raise ValueError("prices is empty. Give at least one series.")
    return sources


def _write(table: pd.Series | pd.DataFrame, path: FilePath) -> None:
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    is_numbered = table.index.name is None and isinstance(table.index, pd.RangeIndex)
    if is_numbered:  # with no heading of dates beside it, a number would pass for the first row
        table = table.rename(
            columns=lambda label: f"series {label}" if is_number(str(label)) else label
        )
    pd.DataFrame(table).to_csv(path, index=not is_numbered, na_rep="NA")
