"""This module converts whatever the user passes as a series to finite numbers with labels."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_LENGTH, choice
from warmasv.data.dates import as_dates, check_order, following, is_dated, label_text
from warmasv.data.units import known_units
from warmasv.numerics.jit import Floats, kernel

LARGEST = 1e100  # squares and their sums stay finite below this
MISSING = ("raise", "drop", "gap")
_NUMERIC = ("floating", "integer", "mixed-integer-float", "decimal", "empty")


class Regressors(NamedTuple):
    names: tuple[str, ...]
    values: Floats  # a row for each observation

    def weighted(self, coefficients: tuple[tuple[str, float], ...]) -> Floats:
        """Sum the weighted columns one by one, so that later rows change no row's rounding."""
        pairs = zip(coefficients, self.values.T, strict=True)
        return sum((weight * column for (_, weight), column in pairs), np.zeros(len(self.values)))


class Assets(NamedTuple):
    """These are the returns of several assets on one index. NaN is a day without a return."""

    names: tuple[Hashable, ...]
    axis: pd.Index
    returns: Floats  # days × assets, as the other two are
    measure: Floats | None = None
    weights: Floats | None = None  # of a book, which holds them from the evening before each day

    def rows(self, which: Any) -> "Assets":
        tables = (None if table is None else table[which] for table in self[3:])
        return Assets(self.names, self.axis[which], self.returns[which], *tables)

    def among(self, names: Sequence[Hashable]) -> "Assets":
        """Return some of the assets, on the rows where any of them has a return."""
        places = {name: place for place, name in enumerate(self.names)}
        columns = [places[name] for name in names]
        tables: Any = (None if table is None else table[:, columns] for table in self[2:])
        some = Assets(tuple(names), self.axis, *tables)
        return some.rows(~np.isnan(some.returns).all(axis=1))

    def series(self, column: int) -> "Observations":
        """Return one asset on its own trading days."""
        days = np.flatnonzero(~np.isnan(self.returns[:, column]))
        measure = None if self.measure is None else self.measure[days, column]
        name = str(self.names[column])
        return Observations(self.returns[days, column], self.axis[days], name, measure=measure)


class Observations(NamedTuple):
    """This is a checked series. `labels` is None if the input had no index. NaN is a gap."""

    values: Floats
    labels: pd.Index | None = None
    name: str | None = None
    exog: Regressors | None = None
    vol_exog: Regressors | None = None
    missing: str = "raise"  # what to do with NaN, in later values too
    measure: Floats | None = None  # of each day's variance: positive, or NaN where there is none
    units: str | None = None
    assets: Assets | None = None  # if the values are the returns of a book

    @property
    def axis(self) -> pd.Index:
        """Return the labels, or else the positions."""
        return pd.RangeIndex(len(self.values)) if self.labels is None else self.labels

    @property
    def gaps(self) -> int:
        return int(np.isnan(self.values).sum()) if self.missing == "gap" else 0

    @property
    def seen(self) -> int:
        """Count the observations, without the gaps."""
        return len(self.values) - self.gaps

    @property
    def options(self) -> list[str]:
        """List the options that came with the series, which a model must support."""
        used = {"exog": self.exog, "vol_exog": self.vol_exog, 'missing="gap"': self.gaps}
        return [option for option, is_used in used.items() if is_used]

    def having(self, field: str, value: Any) -> "Observations":
        return self._replace(**{field: value})

    def section(self, start: int, stop: int | None = None) -> "Observations":
        return self.rows(slice(start, stop))

    def rows(self, which: Any) -> "Observations":
        exog, vol_exog = (
            own and own._replace(values=own.values[which]) for own in (self.exog, self.vol_exog)
        )
        values, labels = self.values[which], self.axis[which]
        measure = None if self.measure is None else self.measure[which]
        tables: dict[str, Any] = {"exog": exog, "vol_exog": vol_exog, "measure": measure}
        assets = self.assets and self.assets.rows(which)
        return self._replace(values=values, labels=labels, assets=assets, **tables)

    def place(self, row: int) -> str:
        return ("position " if self.labels is None else "") + label_text(self.axis[row])

    def describe(self) -> str:
        """Describe the length, and the first and last dates if there are any."""
        count = f"{self.seen:,} observations"
        if gaps := self.gaps:
            count += f" and {gaps:,} gap{'s' * (gaps > 1)}"
        if not is_dated(self.labels):
            return count
        return f"{count}, {label_text(self.axis[0])} to {label_text(self.axis[-1])}"


@kernel
def census(y: Floats) -> tuple[int, int, int, int]:
    """Count the values that are unusable, zero, positive, and unlike the first in size."""
    unusable = zeros = positive = unlike = 0
    for t in range(len(y)):
        unusable += not abs(y[t]) < LARGEST
        zeros += y[t] == 0
        positive += y[t] > 0
        unlike += abs(y[t]) != abs(y[0])
    return unusable, zeros, positive, unlike


def as_observations(y: Any, missing: Any = None) -> Observations:
    """Copy and check a series. By default, NaN is dropped at either end and refused between."""
    series = convert(y, "y")
    if missing is not None and missing != series.missing:
        series = series._replace(missing=choice("missing", missing, MISSING))
    unusable, _, _, unlike = census(series.values)
    if unusable:
        series = trim(series, "y")
        unlike = census(series.values[~np.isnan(series.values)])[3]
    if len(series.values) == 0:
        raise ValueError("y is empty. Give a series of returns.")
    if not unlike and len(series.values) > 1:
        raise ValueError(
            f"y is constant in size ({abs(series.values[0]):g} throughout), so it has no "
            "volatility to model. Check that the right column was passed."
        )
    return series


def continuation(series: Observations, more: Observations) -> Observations:
    """Give `more` the labels that follow those of `series`, unless it has later ones."""
    # A fresh index that counts from 0 says nothing about where the values belong.
    numbered = all(s.labels is not None and s.axis.dtype.kind == "i" for s in (series, more))
    dated = is_dated(series.labels) and is_dated(more.labels)
    if len(more.values) and (dated or (numbered and more.axis[0] != 0)):
        if not series.axis[:0].append(more.axis[:0]).dtype == series.axis.dtype == more.axis.dtype:
            more = more._replace(labels=like(more.axis, series.axis, "new_y"))
        if more.axis[0] <= series.axis[-1]:
            raise ValueError(
                f"new_y starts on {label_text(more.axis[0])}, but the fit already runs to "
                f"{label_text(series.axis[-1])}. Pass only the later observations."
            )
        return more
    labels = None if series.labels is None else following(series.axis, len(more.values))
    return more._replace(labels=labels)


def joined(series: Observations, more: Observations) -> Observations:
    exog, vol_exog = (
        own and new and own._replace(values=np.concatenate([own.values, new.values]))
        for own, new in ((series.exog, more.exog), (series.vol_exog, more.vol_exog))
    )
    labels = None if series.labels is None else series.axis.append(more.axis)
    values = np.concatenate([series.values, more.values])
    measures = [part.measure for part in (series, more) if part.measure is not None]
    measure = np.concatenate(measures) if measures else None
    whole = series._replace(
        values=values, labels=labels, exog=exog, vol_exog=vol_exog, measure=measure
    )
    return trim(whole, "new_y") if census(more.values)[0] else whole


def off_zero(y: Floats, known: int | None = None) -> Floats:
    """Replace each exact zero by a return too small to record: 0.001 of the median size.

    The density of zero grows without limit as the variance falls, so a run of zeros would leave the
    likelihood with no maximum. A lone zero moves it by about 1e-6, or 1e-4 with leverage. `known`
    is how much of y the median may see.
    """
    if y.all():
        return y
    sizes = np.abs(y[:known])
    return np.where(y == 0, 1e-3 * np.median(sizes[sizes > 0]), y)


def convert(y: Any, name: str) -> Observations:
    """Convert one series to floats with their labels, without checking its values."""
    labels = title = units = None
    if type(y) is not np.ndarray:
        if isinstance(y, Observations):
            return y
        if hasattr(y, "__len__") and getattr(y, "ndim", None) != 0:
            _check_length(len(y), name)
        if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
            y = y.iloc[:, 0]
        if isinstance(y, pd.Series):
            labels, title = as_dates(y.index), None if y.name is None else str(y.name)
            check_order(labels, name)
            units = known_units(y)
        elif isinstance(y, np.ma.MaskedArray):
            y = np.ma.filled(y.astype(float), np.nan)
        try:
            y = np.asarray(y)
        except ValueError:
            raise ValueError(f"{name} has rows of unequal length. Give a flat series.") from None
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if y.ndim != 1:
        shape = f"has shape {y.shape}" if y.ndim else f"is a single {type(y.item()).__name__}"
        raise ValueError(f"{name} {shape}, but one series is needed. Pass one column of returns.")
    _check_length(len(y), name)
    if y.dtype.kind not in "fiu":
        kind = pd.api.types.infer_dtype(y, skipna=True)
        if kind not in _NUMERIC:
            raise ValueError(
                f"{name} is not numeric: it holds {kind} values. Pass a column of returns, "
                "converted with pandas.to_numeric if it is text."
            )
        y = np.where(pd.isna(y), np.nan, y)
    return Observations(np.array(y, dtype=np.float64), labels, title, units=units)


def _check_length(length: int, name: str) -> None:
    if length > MAX_LENGTH:
        raise ValueError(f"{name} has {length:,} values. Give at most {MAX_LENGTH:,}.")


def like(dates: pd.Index, model: pd.Index, name: str) -> pd.Index:
    """Convert `dates` to the time zone and resolution of `model`."""
    try:
        return dates.astype(model.dtype)
    except TypeError:
        raise ValueError(
            f"The dates of {name} are {dates.dtype}, and those of y are {model.dtype}. "
            "Convert them to match."
        ) from None


def trim(series: Observations, name: str) -> Observations:
    """Drop NaN at the start, deal with the rest as `series.missing` says, and refuse infinity."""
    present = np.flatnonzero(~np.isnan(series.values))
    if len(present) == 0:
        raise ValueError(f"{name} is empty but for NaN. Give a series of returns.")
    if series.missing == "drop":
        trimmed = series.rows(present)
    else:  # over gaps at the end too, time goes on
        trimmed = series.section(present[0], None if series.missing == "gap" else present[-1] + 1)
    sizes = np.abs(trimmed.values)
    bad = np.flatnonzero(sizes >= LARGEST if series.missing == "gap" else ~(sizes < LARGEST))
    if len(bad) == 0:
        return trimmed
    value = trimmed.values[bad[0]]
    place = ("position " if series.labels is None else "") + label_text(trimmed.axis[bad[0]])
    if math.isnan(value):
        fault = "NaN"
        remedy = (
            "Drop missing prices with .dropna() before taking differences, or fit with "
            'missing="drop" or, where time goes on, missing="gap".'
        )
    else:
        fault, remedy = f"{value:g}", "Look for a zero or wrong price there, and drop it."
    raise ValueError(f"{name} is {fault} at {place} (first of {len(bad):,} such). {remedy}")
