"""This module reads a Parquet file as rows of text."""

import io
import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from warmasv.reader.container.rows import (
    Rows,
    check_bytes,
    check_cells,
    grid_rows,
    optional_module,
    reporting_damage,
)

# Older releases of pandas wrote these frequencies.
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def parquet_rows(content: bytes) -> Rows:
    parquet = optional_module("pyarrow.parquet", "a Parquet file")
    with reporting_damage("Parquet file"):
        metadata = parquet.read_metadata(io.BytesIO(content))
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        check_cells(sum(group.num_rows for group in groups) * metadata.num_columns)
        check_bytes(sum(group.total_byte_size for group in groups), " when unpacked")
        schema = metadata.schema.to_arrow_schema()
        names = [field.name for field in schema if not field.type.num_fields]
        # As a dictionary, a long text that many rows repeat is held once.
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=names, pre_buffer=False)
        return grid_rows(enumerate(_records(file, names, _frequencies(file.schema_arrow))))


def _frequencies(schema: Any) -> dict[str, str]:
    """Return the frequency of each column of periods, which pandas stores as counts."""
    described = (schema.pandas_metadata or {}).get("columns", [])
    types = {column.get("field_name"): str(column.get("numpy_type")) for column in described}
    found = {name: kind[7:-1] for name, kind in types.items() if kind.startswith("period[")}
    for field in schema:  # other programs keep the column's type, and drop pandas' description
        notes = field.metadata or {}
        if notes.get(b"ARROW:extension:name") == b"pandas.period":
            found[field.name] = json.loads(notes[b"ARROW:extension:metadata"])["freq"]
        elif getattr(field.type, "extension_name", None) == "pandas.period":
            found[field.name] = field.type.freq
    return found


def _records(file: Any, names: list[str], frequencies: dict[str, str]) -> Iterator[dict[int, Any]]:
    """Yield the headings, as row 0, and then the rows."""
    yield dict(enumerate(names))
    for batch in file.iter_batches(columns=names, use_threads=False):
        batch.validate(full=True)
        columns = [
            _period_starts(column, frequencies[name]) if name in frequencies else _values(column)
            for name, column in zip(batch.schema.names, batch.columns, strict=True)
        ]
        for values in zip(*columns, strict=True):
            yield dict(enumerate(values))


def _period_starts(column: Any, frequency: str) -> list[Any]:
    """Return the date on which each period begins."""
    counts = _values(getattr(column, "storage", column))
    frequency = re.sub(r"(?<![^\d])[A-Z]\b", lambda old: _RENAMED.get(old[0], old[0]), frequency)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # for business days
        periods = pd.PeriodIndex.from_ordinals([count or 0 for count in counts], freq=frequency)
        starts = periods.start_time
    return [None if count is None else start for count, start in zip(counts, starts, strict=True)]


def _values(column: Any) -> list[Any]:
    if not hasattr(column, "dictionary"):
        return list(column.to_pylist())
    distinct = column.dictionary.to_pylist()
    return [None if i is None else distinct[i] for i in column.indices.to_pylist()]
