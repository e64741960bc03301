"""This module measures each day's variance from its high and low."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.columns import columns_of
from warmasv.data.dates import is_dated, label_text
from warmasv.exceptions import DataWarning, warn
from warmasv.numerics.jit import Floats

_FLOOR = 0.05  # percent
_STALE_ROWS = 20
_STRETCH = 5  # days; a real market may open at one extreme and close at the other on a few


def range_variance(prices: Any) -> pd.Series:
    """Compute Parkinson's estimate of each day's variance from its high and low.

    It is max(100 log(high / low), 0.05)² / (4 log 2), in the squared units of percent returns.

    A day has no estimate if its high or low is missing or not positive, or if its high is not
    above its low. Nor has a stretch of five or more days on which they only copy the open and the
    close, or the last two closes. One `DataWarning` counts such days and names the first.
    Another says if the close only copies the open, which puts each range a day ahead of its return.

    Parameters
    ----------
    prices : pandas.DataFrame or polars.DataFrame
        With the columns high and low, in any letter case, as from `read_prices`. An open and a
        close serve to find the copies.

    Returns
    -------
    pandas.Series
        On the index of `prices`, or on the column of dates of a polars frame. It is NaN on a day
        without an estimate.

    Examples
    --------
    >>> from warmasv import datasets, range_variance
    >>> measure = range_variance(datasets.sp500(ohlc=True))
    >>> round(float(measure["2008-10-10"]), 1)
    42.7
    """
    variances, doubts = parkinson(prices)
    warn(map(DataWarning, doubts + stale_close_warnings(prices)))
    return variances


def parkinson(prices: Any) -> tuple[pd.Series, list[str]]:
    """Compute `range_variance`, and return the text of its warning in place of raising it."""
    if not isinstance(prices, pd.DataFrame | Mapping) and not hasattr(prices, "get_columns"):
        raise ValueError(
            f"prices is a {type(prices).__name__}. Give a DataFrame with the columns high and "
            "low, as from read_prices."
        )
    high, low = _column(prices, "high"), _column(prices, "low")
    if high is None or low is None:
        present = ", ".join(str(label) for label, _ in columns_of(prices)[:12]) or "no columns"
        raise ValueError(
            f"prices has {present}, and a range needs the columns high and low. Rename them, or "
            "use a file that has them."
        )
    index = _index(prices, len(high))
    absent = ~((high > 0) & (low > 0) & np.isfinite(high) & np.isfinite(low))
    faults = {
        "a high or low that is missing or not positive": absent,
        "the high below the low": ~absent & (high < low),
        "the high equal to the low": ~absent & (high == low),
    }
    ranged = ~absent & (high > low)
    copied = np.zeros(len(high), bool)
    for ends in _ends(prices, index):
        copied |= _copies(high, low, ends, ranged)
    faults["a high and low that only copy the open or the closes"] = copied
    usable = ranged & ~copied
    widths = np.full(len(high), np.nan)
    widths[usable] = 100 * np.log(high[usable] / low[usable])
    variances = np.maximum(widths, _FLOOR) ** 2 / (4 * np.log(2))
    return pd.Series(variances, index, name="range_variance"), left_out("range", faults, index)


def stale_closes(prices: Any) -> tuple[Any, list[str]]:
    """Mark the stretches whose close is a copy of the open, as in Yahoo's currencies.

    It returns a sentence about them too, if there are any.
    """
    columns = {name: _column(prices, name) for name in ("open", "high", "low", "close")}
    count = max((len(values) for values in columns.values() if values is not None), default=0)
    if count < 2 or any(values is None for values in columns.values()):
        return np.zeros(count, bool), []
    bars = pd.DataFrame(columns, _index(prices, count))
    if backwards := is_dated(bars.index) and bars.index.is_monotonic_decreasing:
        bars = bars[::-1]
    bars, rows = np.log(bars.where((bars > 0) & np.isfinite(bars))), min(count, _STALE_ROWS)
    body, width, overnight = (
        values.abs().rolling(rows, min_periods=rows // 2).mean()
        for values in (
            bars["close"] - bars["open"],
            bars["high"] - bars["low"],
            bars["open"].shift(-1) - bars["close"],
        )
    )
    ends = (body < 0.1 * width) & (body < 0.2 * overnight) & (np.arange(count) >= rows - 1)
    stale = ends[::-1].rolling(rows, min_periods=1).max()[::-1].to_numpy(bool)
    # Where it is the open that copies the close, the range holds the close before and not the next.
    before, after = (
        bars["close"].shift(days).between(bars["low"], bars["high"])[stale].sum()
        for days in (1, -1)
    )
    if not stale.any() or after < before:
        return np.zeros(count, bool), []
    finding = (
        f"On {stale.sum():,} of {count:,} rows, first {label_text(bars.index[stale][0])}, the "
        "close only copies the open, so the range holds the move to the next row."
    )
    return stale[::-1] if backwards else stale, [finding]


def stale_close_warnings(prices: Any) -> list[str]:
    """Describe such stretches to those who keep the ranges where they are."""
    advice = "As a measure it would foretell that move. Shift those ranges forward by one row."
    return [f"{finding} {advice}" for finding in stale_closes(prices)[1]]


def left_out(measure: str, faults: Mapping[str, Any], index: pd.Index) -> list[str]:
    """Warn of the days without a measure, if there are any. Each has one fault at most."""
    days = index[np.any(list(faults.values()), axis=0)]
    if days.empty:
        return []
    first = f"on {label_text(days.min())}" if is_dated(index) else f"at index {days[0]}"
    causes = "; ".join(f"{at.sum():,} with {fault}" for fault, at in faults.items() if at.any())
    return [
        f"There is no usable {measure} on {len(days):,} of {len(index):,} days, first {first}: "
        f"{causes}. The measure is missing on those days. If they are many, use a later part of "
        "the data, or another source."
    ]


def _column(prices: Any, name: str) -> Floats | None:
    def is_called(label: Any) -> bool:
        # yfinance heads a column with a field and a ticker, and LOW and OPEN are tickers.
        parts = [str(part).strip() for part in (label if isinstance(label, tuple) else [label])]
        fields = [part for part in parts if not part.isupper()] or parts
        return name in map(str.lower, fields)

    found = [values for label, values in columns_of(prices) if is_called(label)]
    if len(found) > 1:
        raise ValueError(f"prices has {len(found)} columns called {name}. Give one series' prices.")
    if not found:
        return None
    cells = pd.Series(np.asarray(found[0]))
    numbers = pd.to_numeric(cells, errors="coerce")
    if name in ("high", "low") and numbers.count() < cells.count() / 2:
        raise ValueError(
            f"prices has text such as {cells[numbers.isna()].dropna().iloc[0]!r} in its column "
            f"{name}. Convert it to numbers, or read the file with read_prices."
        )
    return np.asarray(numbers.to_numpy(float, na_value=np.nan))


def _index(prices: Any, count: int) -> pd.Index:
    columns = [values for _, values in columns_of(prices)]
    if isinstance(columns[0], pd.Series):
        return columns[0].index
    dates = [cells for cells in map(np.asarray, columns) if cells.dtype.kind == "M"]
    return pd.DatetimeIndex(dates[0], name="date") if len(dates) == 1 else pd.RangeIndex(count)


def _ends(prices: Any, index: pd.Index) -> list[tuple[Floats, Floats]]:
    """List the pairs of prices from which a vendor may have made up a high and a low."""
    opens, closes = _column(prices, "open"), _column(prices, "close")
    if closes is None:
        return []
    backwards = is_dated(index) and index.is_monotonic_decreasing
    before = pd.Series(closes).shift(-1 if backwards else 1).to_numpy()
    return [(start, closes) for start in (opens, before) if start is not None]


def _copies(high: Floats, low: Floats, ends: tuple[Floats, Floats], ranged: Any) -> Any:
    """Mark the runs of days that copy `ends`. Days without a range are passed over."""
    same = np.isclose(high, np.maximum(*ends), 1e-9, 0) & np.isclose(
        low, np.minimum(*ends), 1e-9, 0
    )
    same &= ranged
    stretch = np.cumsum(ranged & ~same)
    return same & (np.bincount(stretch, same)[stretch] >= _STRETCH)
