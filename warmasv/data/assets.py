"""Check what the user passes as the returns of many assets, and as their measures."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_ASSETS, check_table_size, integer
from warmasv.data.columns import columns_of, joined_columns
from warmasv.data.dates import by_local_day, is_dated, label_text
from warmasv.data.series import LARGEST, Assets, Observations, continuation, convert, like
from warmasv.data.units import units_of_table
from warmasv.exceptions import DataWarning, warn
from warmasv.numerics.jit import Floats


def assets_of(y: Any, measure: Any) -> tuple[Assets, tuple[int, ...], str | None]:
    """Return the assets sorted by name, the place of each of y's columns among them, and the units.

    A row on which no asset has a return is left out.
    """
    table = frame_of(y, "y")
    names = tuple(sorted(table.columns, key=lambda name: (str(name), type(name).__name__)))
    places = {name: place for place, name in enumerate(names)}
    order = tuple(places[name] for name in table.columns)
    return _checked(table, names, measure, "y"), order, units_of_table(y, table)


def extended(assets: Assets, columns: pd.Index, new_y: Any, measure: Any) -> Assets:
    """Append rows. `columns` are the names in the order of an array's columns."""
    if measure is not None and assets.measure is None:
        raise ValueError("This fit has no measure, so it would be ignored. Leave it out.")
    if measure is None and assets.measure is not None:
        raise ValueError(
            "This fit has a measure. Pass measure= for the new days, NaN for any without."
        )
    table = frame_of(_as_rows(new_y, columns, "new_y"), "new_y")
    if len(new := table.columns.difference(columns, sort=False)):
        raise ValueError(f"new_y has {new[0]!r}, which the fit has not. To add assets, fit again.")
    if np.isscalar(measure):
        measure = pd.DataFrame(measure, table.index, columns)
    measure = None if measure is None else _as_rows(measure, columns, "measure")
    more = _checked(table, assets.names, measure, "new_y")
    known, new = (Observations(np.zeros(len(each.axis)), each.axis) for each in (assets, more))
    axis = assets.axis.append(continuation(known, new).axis)
    if assets.measure is None or more.measure is None:
        return Assets(assets.names, axis, np.vstack([assets.returns, more.returns]))
    tables = np.vstack([assets.returns, more.returns]), np.vstack([assets.measure, more.measure])
    return Assets(assets.names, axis, *tables)


def _as_rows(given: Any, columns: pd.Index, argument: str) -> Any:
    """Turn one day's values by name, or an array, into a frame."""
    if isinstance(given, Mapping) and all(map(np.isscalar, given.values())):
        return pd.DataFrame([given])
    if isinstance(given, pd.Series) and not is_dated(given.index):
        return pd.DataFrame([given]).set_axis([0 if given.name is None else given.name])
    if (
        isinstance(given, list)
        and given
        and all(isinstance(day, dict | pd.Series) for day in given)
    ):
        return given if is_dated(getattr(given[0], "index", None)) else pd.DataFrame(given)
    if isinstance(given, np.ndarray | list) and np.size(given):
        if (rows := np.atleast_2d(given)).shape[1] != len(columns):
            raise ValueError(
                f"{argument} has {rows.shape[1]:,} columns. Give the fit's {len(columns):,}."
            )
        return pd.DataFrame(rows, columns=columns)
    return given


def frame_of(given: Any, argument: str) -> pd.DataFrame:
    """Convert a table of any kind to floats, on the union of its columns' dates."""
    if hasattr(given, "ranges") and hasattr(given, "returns") and not hasattr(given, "shape"):
        raise ValueError(f"{argument} is a whole panel. Give one of its frames, such as .returns.")
    if isinstance(getattr(given, "index", None), pd.MultiIndex):
        raise ValueError(
            f"{argument} has rows by date and asset. Give each asset a column, as .unstack() does."
        )
    if isinstance(given, pd.DataFrame):  # or each column would parse the whole mark of the units
        given = given.copy(deep=False)
        given.attrs = {}
    labelled = columns_of(given, argument)
    _check_count(len(labelled), argument)
    dated = [np.asarray(cells).dtype.kind == "M" for _, cells in labelled]
    if sum(dated) == 1:  # as in a frame of polars, which has no index
        dates = pd.DatetimeIndex(np.asarray(labelled.pop(dated.index(True))[1]), name="date")
        labelled = [(label, pd.Series(np.asarray(cells), dates)) for label, cells in labelled]
    labels = pd.Index([label for label, _ in labelled], tupleize_cols=False)
    if labels.empty:
        raise ValueError(f"{argument} has no columns. Give one for each asset.")
    if labels.has_duplicates:
        raise ValueError(
            f"{argument} has two columns called {labels[labels.duplicated()][0]!r}. Give each "
            "asset its own name."
        )
    columns = [convert(cells, f"{argument}[{label!r}]") for label, cells in labelled]
    if all(is_dated(column.labels) for column in columns):
        columns = _on_shared_days(columns, argument)
    else:
        if len({len(column.values) for column in columns}) > 1:
            raise ValueError(
                f"The columns of {argument} differ in length, and have no dates to align. Give "
                "dated ones."
            )
        columns = [column._replace(labels=columns[0].labels) for column in columns]
    check_table_size(
        argument, max(len(column.values) for column in columns), len(columns), "Give fewer days."
    )
    return joined_columns(columns, labels, "outer")


def _on_shared_days(columns: list[Observations], argument: str) -> list[Observations]:
    """Label daily series by their local dates, if their hours would keep them on different rows."""
    axes = [column.axis for column in columns]
    if not all(isinstance(axis, pd.DatetimeIndex) for axis in axes):
        return columns
    is_joined = all(axis.equals(axes[0]) and axis.tz == axes[0].tz for axis in axes)
    if is_joined and axes[0].tz_localize(None).normalize().is_unique:
        return columns
    own = [pd.Series(column.values, column.axis).dropna() for column in columns]
    days = [by_local_day(series) for series in own]
    clocks = {(str(s.index.tz), time) for s in own for time in s.index[:1].time}
    if len(clocks) < 2 or not all(series.index.is_normalized for series in days):
        return columns
    if is_joined and axes[0].tz is not None:
        raise ValueError(
            f"The columns of {argument} have their days on different rows, and their time zones "
            "are lost. Give a dict of the series, or take .tz_localize(None).normalize() of each "
            "index before you join them."
        )
    return [convert(series, argument) for series in days]


def _check_count(count: int, argument: str) -> None:
    if count > MAX_ASSETS:
        raise ValueError(
            f"{argument} has {count:,} assets, over the limit of {MAX_ASSETS:,}. Give fewer, with "
            "a column for each asset and a row for each day."
        )


def _checked(table: pd.DataFrame, names: Sequence[Hashable], measure: Any, argument: str) -> Assets:
    returns = _in_order(table, names)
    if len(unusable := np.argwhere(np.abs(returns) >= LARGEST)):
        row, column = unusable[0]
        raise ValueError(
            f"{argument}[{names[column]!r}] is {returns[row, column]:g} at "
            f"{label_text(table.index[row])}. Look for a zero or wrong price there, and drop it."
        )
    measures = None if measure is None else _measures(measure, table.index, names, argument)
    assets = Assets(tuple(names), table.index, returns, measures)
    return assets.rows(~np.isnan(returns).all(axis=1))


def _in_order(table: pd.DataFrame, names: Sequence[Hashable]) -> Floats:
    return np.array(table.reindex(columns=pd.Index(names, tupleize_cols=False)), float, order="C")


def _measures(measure: Any, axis: pd.Index, names: Sequence[Hashable], target: str) -> Floats:
    table = frame_of(measure, "measure")
    if len(names) == table.shape[1] == 1:
        table = table.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    if set(names).isdisjoint(table.columns):
        raise ValueError(
            f"measure has none of the columns of {target}, such as {names[0]!r}. Name them alike."
        )
    strays, lacking = set(table.columns) - set(names), set(names) - set(table.columns)
    if strays and lacking:
        message = (
            f"measure has no column {min(lacking, key=str)!r}, so that asset goes without, but it "
            f"has {min(strays, key=str)!r}, which is no asset. Check the names."
        )
        warn([DataWarning(message)])
    if is_dated(axis) and is_dated(table.index):
        table = table.set_axis(like(table.index, axis, "measure"))
        if len(axis) and axis.intersection(table.index).empty:
            raise ValueError(f"measure has none of the dates of {target}. Check its index.")
        table = table.reindex(axis)
    elif len(table) != len(axis):
        raise ValueError(
            f"measure has {len(table):,} rows, and {target} has {len(axis):,}. Give one row for "
            "each, or dates on both."
        )
    values = _in_order(table, names)
    if len(bad := np.argwhere((values <= 0) | np.isinf(values))):
        message = (
            f"measure is zero, negative or infinite {len(bad):,} times, first for "
            f"{names[bad[0, 1]]!r} at {label_text(axis[bad[0, 0]])}. Those count as missing. Give "
            "a variance, not its logarithm."
        )
        warn([DataWarning(message)])
        values[*bad.T] = np.nan
    return values


def first_row(axis: pd.Index, start: Any) -> int:
    """Return the row of a date or of a number, which counts from the end if it is negative."""
    if start is None:
        return 0
    if isinstance(start, int | np.integer) or not is_dated(axis):
        return integer("start", start, -len(axis), len(axis) - 1) % len(axis)
    try:
        row = int(axis.slice_indexer(start).start)
    except (KeyError, TypeError, ValueError):
        raise ValueError(f"start={start!r} is not a date. Give one like '2015-01-31'.") from None
    if row == len(axis):
        raise ValueError(
            f"start={start!r} is after the last date, {label_text(axis[-1])}. Give an earlier one."
        )
    return row
