"""From a Parquet file to rows."""

import io
from collections.abc import Iterator
from typing import Any

from warmasv.data.reader.rows import (
    Rows,
    check_bytes,
    check_cells,
    damage,
    grid_rows,
    optional_module,
)


def parquet_rows(content: bytes) -> Rows:
    parquet = optional_module("pyarrow.parquet", "a Parquet file")
    with damage("Parquet file"):
        metadata = parquet.read_metadata(io.BytesIO(content))
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        check_cells(sum(group.num_rows for group in groups) * metadata.num_columns)
        check_bytes(sum(group.total_byte_size for group in groups), " when unpacked")
        names = [
            field.name for field in metadata.schema.to_arrow_schema() if not field.type.num_fields
        ]
        # As a dictionary, a long text that many rows repeat is held once.
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=names, pre_buffer=False)
        return grid_rows(enumerate(_records(file, names)))


def _records(file: Any, names: list[str]) -> Iterator[dict[int, Any]]:
    """The headings, as row 0, and then the rows."""
    yield dict(enumerate(names))
    for batch in file.iter_batches(columns=names, use_threads=False):
        batch.validate(full=True)
        for values in zip(*map(_values, batch.columns), strict=True):
            yield dict(enumerate(values))


def _values(column: Any) -> list[Any]:
    if not hasattr(column, "dictionary"):
        return list(column.to_pylist())
    distinct = column.dictionary.to_pylist()
    return [None if i is None else distinct[i] for i in column.indices.to_pylist()]
