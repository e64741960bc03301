"""This module checks regressors and measures, and aligns them with the rows of a series."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_REGRESSORS, check_table_size
from warmasv.data.columns import columns_of
from warmasv.data.dates import following, is_dated
from warmasv.data.series import (
    LARGEST,
    Observations,
    Regressors,
    as_observations,
    continuation,
    convert,
    joined,
    like,
)
from warmasv.exceptions import DataWarning, warn
from warmasv.numerics.jit import Floats

ARGUMENTS = ("exog", "vol_exog")
_COLLINEAR = 1e-7  # of a column's size, left over by the columns before it


def with_regressors(
    y: Any, exog: Any, vol_exog: Any, missing: Any, measure: Any = None
) -> Observations:
    """Copy and check a series, together with the rows of each regressor that belong to it."""
    series = _beside(convert(y, "y"), exog, vol_exog, "y")
    if measure is not None:
        series = series._replace(measure=_measure(measure, series))
    return _complete(as_observations(series, missing=missing))


def extend(
    series: Observations, new_y: Any, exog: Any, vol_exog: Any, measure: Any
) -> Observations:
    """Append new values to `series`, with the new rows of its regressors and its measure."""
    more = convert([new_y] if np.isscalar(new_y) else new_y, "new_y")
    dated = is_dated(more.labels)
    more = continuation(series, more)
    rows = more if dated else more._replace(labels=None)
    if measure is not None and series.measure is None:
        raise ValueError("This fit has no measure, so it would be ignored. Leave it out.")
    if measure is None and series.measure is not None:
        raise ValueError(
            "This fit has a measure. Pass measure= for the new days, NaN for any without."
        )
    if measure is not None:
        more = more._replace(measure=_measure(measure, rows, "new_y"))
    for argument, given in zip(ARGUMENTS, (exog, vol_exog), strict=True):
        if columns := _like_the_fits(series, given, argument, len(more.values)):
            more = more.having(argument, _aligned(columns, rows, argument, "new_y"))
    return _complete(joined(series, more))


def future(series: Observations, count: int, exog: Any, vol_exog: Any) -> Observations | None:
    """Return the next dates' regressors, with zeros for values; None if the series has none.

    Dated regressors say what those dates are.
    """
    given = {
        argument: columns
        for argument, table in zip(ARGUMENTS, (exog, vol_exog), strict=True)
        if (columns := _like_the_fits(series, table, argument, count))
    }
    if not given:
        return None
    dates = None
    for argument, columns in given.items():
        if dates is None and is_dated(series.labels) and is_dated(columns[0].labels):
            dates = like(columns[0].axis, series.axis, argument)
            if len(dates := dates[dates > series.axis[-1]][:count]) < count:
                raise ValueError(
                    f"{argument} has {len(dates):,} rows after the fit's last date, and the "
                    f"forecast needs {count:,}. Give a row for each day ahead, or lower H."
                )
    ahead = Observations(np.zeros(count), dates)
    for argument, columns in given.items():
        ahead = ahead.having(argument, _aligned(columns, ahead, argument, "the forecast"))
    return _complete(
        ahead._replace(labels=following(series.axis, count) if dates is None else dates)
    )


def for_simulation(count: int, exog: Any, vol_exog: Any) -> Observations:
    """Return the regressors for `count` draws, with zeros for values."""
    return _complete(_beside(Observations(np.zeros(count)), exog, vol_exog, "the simulation"))


def on_rows_of(
    index: pd.Index, table: Any, argument: str, is_wanted: Callable[[str], bool]
) -> pd.DataFrame:
    """Align the wanted columns of a table to `index`, with NaN for dates that they lack."""
    if not (columns := _columns(table, argument, is_wanted)):
        return pd.DataFrame(index=index)
    names, values = _aligned(columns, Observations(np.zeros(len(index)), index), argument)
    return pd.DataFrame(values, index, names)


def check_independent(regressors: Regressors, others: Floats, argument: str, beside: str) -> None:
    """Refuse a column that is constant, or that `others` and the columns before it explain."""
    values = np.column_stack([others, regressors.values])
    sizes = np.abs(values).max(axis=0)
    scaled = values / np.where(sizes > 0, sizes, 1)
    left_over = np.abs(np.diag(np.linalg.qr(scaled, "r"))) / np.sqrt(len(values))
    columns = zip(regressors.names, regressors.values.T, left_over[others.shape[1] :], strict=True)
    for name, column, size in columns:
        if np.ptp(column) == 0:
            has_one = 'mean="constant" is that' if argument == "exog" else "sigma_y is that"
            raise ValueError(
                f"{argument}'s column {name!r} is constant. Leave it out: {has_one} term."
            )
        if size < _COLLINEAR:
            raise ValueError(
                f"{argument}'s column {name!r} is collinear with the columns before it{beside}, so "
                "its coefficient cannot be told from theirs. Leave it out."
            )


def _beside(series: Observations, exog: Any, vol_exog: Any, target: str) -> Observations:
    """Attach the given regressors to `series`, which errors call `target`."""
    for argument, given in zip(ARGUMENTS, (exog, vol_exog), strict=True):
        if given is not None:
            columns = _columns(given, argument)
            series = series.having(argument, _aligned(columns, series, argument, target))
    return series


def _measure(given: Any, series: Observations, target: str = "y") -> Floats:
    column = convert([given] if np.isscalar(given) else given, "measure")
    values = _aligned([column], series, "measure", target).values[:, 0]
    usable = (values > 0) & (values < np.inf)
    if len(bad := np.flatnonzero(~usable & ~np.isnan(values))):
        message = (
            f"measure is zero, negative or infinite on {len(bad):,} of {len(values):,} days, first "
            f"at {series.place(bad[0])}. They count as missing. Give a variance, not its logarithm."
        )
        warn([DataWarning(message)])
    return np.where(usable, values, np.nan)


def _columns(
    table: Any, argument: str, is_wanted: Callable[[str], bool] = lambda name: True
) -> list[Observations]:
    """Convert a table's columns. Unnamed ones are called exog, or exog_1, exog_2 and so on."""
    labelled = columns_of(table, "exog")
    if not 0 < len(labelled) <= MAX_REGRESSORS:
        raise ValueError(f"{argument} has {len(labelled):,} columns. Give 1 to {MAX_REGRESSORS}.")
    columns = []
    for position, (label, values) in enumerate(labelled, start=1):
        unnamed = "exog" if len(labelled) == 1 else f"exog_{position}"
        if not is_wanted(name := unnamed if isinstance(label, int | np.integer) else str(label)):
            continue
        values = [values] if np.isscalar(values) else values
        if pd.api.types.infer_dtype(np.asarray(values).ravel()) == "boolean":
            values = (
                values.astype(float) if isinstance(values, pd.Series) else np.array(values, float)
            )
        columns.append(convert(values, argument)._replace(name=name))
    if len({column.name for column in columns}) < len(columns):
        raise ValueError(f"{argument} has two columns of the same name. Rename one.")
    return columns


def _like_the_fits(
    series: Observations, table: Any, argument: str, rows: int
) -> list[Observations]:
    """Match a table of later rows to the fit's regressors, by name or else by position."""
    if (own := getattr(series, argument)) is None:
        if table is not None:
            raise ValueError(f"This fit has no {argument}, so it would be ignored. Leave it out.")
        return []
    wanted = ", ".join(own.names)
    if table is None:
        raise ValueError(
            f"This fit has {argument} ({wanted}), so each new day needs a row of it. Pass "
            f"{argument}= with the {rows:,} future row{'s' * (rows != 1)}."
        )
    if rows == 1 < len(own.names) and not isinstance(table, Mapping) and np.ndim(table) == 1:
        table = table.to_dict() if isinstance(table, pd.Series) else [list(table)]
    columns = {str(column.name): column for column in _columns(table, argument)}
    if set(own.names) <= set(columns):
        return [columns[name] for name in own.names]
    has_names = len(columns) > 1 and "exog_1" not in columns
    if has_names or len(columns) != len(own.names):
        raise ValueError(
            f"{argument} has {', '.join(columns)}, and the fit has {wanted}. Give those."
        )
    return [c._replace(name=name) for c, name in zip(columns.values(), own.names, strict=True)]


def _aligned(
    columns: list[Observations], series: Observations, argument: str, target: str = "y"
) -> Regressors:
    """Align columns to a series, by date if both have dates, with NaN where one is lacking."""
    count, arrays = len(series.values), []
    check_table_size(argument, count, len(columns), "Give fewer columns, or a shorter series.")
    for column in columns:
        if is_dated(series.labels) and is_dated(column.labels):
            dated = pd.Series(column.values, like(column.axis, series.axis, argument))
            arrays.append(dated.reindex(series.axis).to_numpy())
        elif len(column.values) == count:
            arrays.append(column.values)
        else:
            raise ValueError(
                f"{argument} has {len(column.values):,} rows, and {target} has {count:,}. Give "
                "one row for each, or dates on both."
            )
    return Regressors(tuple(str(column.name) for column in columns), np.column_stack(arrays))


def _complete(series: Observations) -> Observations:
    """Check that every value has its regressors. Over a gap, the last ones carry on."""
    for argument in ARGUMENTS:
        if (regressors := getattr(series, argument)) is None:
            continue
        usable = np.abs(regressors.values) < LARGEST
        if len(bad := np.argwhere(~usable & ~np.isnan(series.values)[:, None])):
            row, column = bad[0]
            raise ValueError(
                f"{argument}'s column {regressors.names[column]!r} is missing or not finite at "
                f"{series.place(row)} (first of {len(bad):,} such). Fill those rows, or leave "
                "their dates out of y."
            )
        if not usable.all():
            carried = pd.DataFrame(regressors.values).where(usable).ffill().to_numpy(copy=True)
            series = series.having(argument, regressors._replace(values=carried))
    return series
