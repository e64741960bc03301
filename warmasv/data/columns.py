"""Turn a table of several series, such as the returns of some assets, into one pandas frame.

The user may pass a pandas or polars frame, a mapping, a two-dimensional array or a list of series.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warmasv.data.arguments import choice
from warmasv.data.dates import is_dated
from warmasv.data.series import MISSING, Observations, convert, like, trim


def columns_of(table: Any, name: str = "y") -> list[tuple[Any, Any]]:
    """List the label and the unchecked values of each series in a table, or of a lone one."""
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


def checked_table(y: Any, missing: Any = "raise") -> tuple[pd.DataFrame, NDArray[np.bool_]]:
    """Refuse unusable values, and return the series on one index with a mask of the rows to fit.

    With missing="gap", the mask has every row from the first value on; otherwise the complete rows.
    """
    missing, (labels, columns) = choice("missing", missing, MISSING), _converted(y)
    names = [f"y{label + 1}" if isinstance(label, int) else str(label) for label in labels]
    for column, name in zip(columns, names, strict=True):
        trim(column._replace(missing=missing), name)
    table = joined_columns(columns, names, "outer" if missing == "gap" else "inner")
    seen = table.notna().to_numpy()
    return table, seen.any(axis=1).cumsum() > 0 if missing == "gap" else seen.all(axis=1)


def aligned_table(y: Any, missing: Any = "drop") -> pd.DataFrame:
    """Align series of different spans by date, without checking their values.

    With missing="drop" it keeps the dates that all share, and otherwise those that any has.
    """
    if isinstance(y, list | tuple) and len(y) == 2 and np.ndim(y[0]) == 1:
        y = [part if hasattr(part, "shape") else np.asarray(part) for part in y]
    labels, columns = _converted(y)
    if len({len(c.values) for c in columns}) > 1 and not all(is_dated(c.labels) for c in columns):
        raise ValueError(
            "The series differ in length, and have no dates to align. Give dated ones."
        )
    if (table := joined_columns(columns, labels, "inner").dropna()).empty:
        raise ValueError("The series have no dates in common. Check their indexes and time zones.")
    return table if missing == "drop" else joined_columns(columns, labels, "outer")


def _converted(y: Any) -> tuple[list[Any], list[Observations]]:
    if not (labelled := columns_of(y)):
        raise ValueError("y has no columns. Give at least one series.")
    return [label for label, _ in labelled], [convert(values, "y") for _, values in labelled]


def joined_columns(columns: list[Observations], labels: Sequence[Any], how: str) -> pd.DataFrame:
    """Set series side by side, on the labels that all have ("inner") or any has ("outer")."""
    axes = [column.axis for column in columns]
    if by_date := how == "outer" and all(map(is_dated, axes)):
        axes = [like(axis, axes[0], str(label)) for axis, label in zip(axes, labels, strict=True)]
    series = [pd.Series(column.values, axis) for column, axis in zip(columns, axes, strict=True)]
    return pd.concat(series, axis=1, join=how, sort=by_date).set_axis(labels, axis=1)
