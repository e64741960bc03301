"""Several series at once, from whatever kind of table the user passes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.dates import is_dated
from warmasv.data.series import Observations, convert, trim


def columns_of(table: Any, name: str = "y") -> list[tuple[Any, Any]]:
    """The label and the unchecked values of each series in a table, or of a lone series."""
    if isinstance(table, pd.DataFrame | Mapping):
        return list(table.items())
    if hasattr(table, "get_columns"):  # polars
        return [(column.name, column) for column in table.get_columns()]
    if (
        isinstance(table, list | tuple)
        and table
        and all(hasattr(part, "shape") and np.ndim(part) == 1 for part in table)
    ):
        return [(getattr(part, "name", None) or i, part) for i, part in enumerate(table)]
    if isinstance(table, np.ndarray | list | tuple) and len(table) and np.ndim(table[0]) == 1:
        return list(enumerate(np.asarray(table).T))
    return [(getattr(table, "name", None) or name, table)]


def as_table(y: Any) -> pd.DataFrame:
    """Checked series on one index. Rows with a NaN at either end are dropped."""
    labels, columns = _converted(y)
    names = [f"y{label + 1}" if isinstance(label, int) else str(label) for label in labels]
    return _shared_rows([trim(*pair) for pair in zip(columns, names, strict=True)], names)


def side_by_side(y: Any) -> pd.DataFrame:
    """A table, or a pair of series, on the rows where all of them have a value."""
    if isinstance(y, list | tuple) and len(y) == 2 and np.ndim(y[0]) == 1:
        y = [part if hasattr(part, "shape") else np.asarray(part) for part in y]
    labels, columns = _converted(y)
    if len({len(c.values) for c in columns}) > 1 and not all(is_dated(c.labels) for c in columns):
        raise ValueError(
            "The series differ in length, and have no dates to align. Give dated ones."
        )
    if (table := _shared_rows(columns, labels).dropna()).empty:
        raise ValueError("The series have no dates in common. Check their indexes and time zones.")
    return table


def _converted(y: Any) -> tuple[list[Any], list[Observations]]:
    if not (labelled := columns_of(y)):
        raise ValueError("y has no columns. Give at least one series.")
    return [label for label, _ in labelled], [convert(values, "y") for _, values in labelled]


def _shared_rows(columns: list[Observations], labels: list[Any]) -> pd.DataFrame:
    series = [pd.Series(column.values, column.axis) for column in columns]
    return pd.concat(series, axis=1, join="inner").set_axis(labels, axis=1)
