"""These checks warn of values and dates that may be errors in the data. They change nothing."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.numerics.jit import Floats
from warmasv.reader.choices import option

# Moves are log returns in percent. Markets have fallen by 49 in a day (bitcoin in 2020) and by 41
# (oil in 1991), so a move below that of a 2-for-1 split, 69, must stand out all the more.
_JUMPS = ((60, 8), (25, 50))  # the least move, and the least multiple of the usual one
_THREE_FOR_TWO = 100 * math.log(1.5)
_SPIKE = (3, 15)  # as above, for a move that the next row takes back
_WINDOW = 61  # rows that give the usual move
_LONG_GAP = pd.Timedelta(days=14)  # longer than any market's holidays
_NINES = re.compile(r"-?(9{2,}(\.9*0*)?|(66|77|88)(\.0*)?)")  # the usual codes for "missing"


def price_warnings(parsed: pd.DataFrame) -> list[str]:
    """Warn of outliers, splits and long gaps in positive prices from `read_column`."""
    moves = 100 * np.diff(np.log(parsed["value"].to_numpy()))
    sizes, multiples = np.abs(moves), _relative_sizes(moves)
    jumps = (np.abs(sizes - _THREE_FOR_TWO) < 4) & (multiples > 20)
    for size, multiple in _JUMPS:
        jumps |= (sizes > size) & (multiples > multiple)
    sharp = jumps | ((sizes > _SPIKE[0]) & (multiples > _SPIKE[1]))
    undone = np.abs(moves[1:] + moves[:-1]) < 0.25 * np.minimum(sizes[1:], sizes[:-1])
    outliers = np.flatnonzero(sharp[:-1] & sharp[1:] & undone)
    jumps[outliers] = jumps[outliers + 1] = False
    warnings = []
    if len(outliers):
        text = parsed["text"].iloc[outliers[0] + 1]
        warnings.append(
            f"The price {_place(parsed, outliers[0] + 1)} is {text}, far from those before and "
            f"after it{_others(parsed, outliers + 1)}. If it is a stray row or a code for a "
            f"missing value, delete it, or drop it with {option('na_values', repr([text]))}."
        )
    if len(at := np.flatnonzero(jumps) + 1):
        before, after = parsed["text"].iloc[at[0] - 1 : at[0] + 1]
        warnings.append(
            f"The price goes from {before} to {after} {_place(parsed, at[0])}"
            f"{_others(parsed, at)}. If that is a split, a change of units or a wrong row, and no "
            "move of the market, it distorts the fit: use adjusted prices, or mend the file."
        )
    return warnings + _gap_warnings(parsed, "so one return spans the gap")


def return_warnings(parsed: pd.DataFrame) -> list[str]:
    """Warn of missing-value codes, outliers and long gaps in returns of unknown units."""
    values, texts = parsed["value"].to_numpy(), parsed["text"]
    sizes, distinct = np.abs(values), np.abs(np.unique(values))
    # Among distinct values, so that a frequent code does not set the scale.
    far = sizes > 5 * np.quantile(distinct, 0.95, method="lower")
    suspects = np.flatnonzero(far & (sizes >= 1) & (len(distinct) > 10))
    repeated = pd.Series(values[suspects]).duplicated(keep=False).to_numpy()
    nines = np.array([bool(_NINES.fullmatch(f"{values[i]:f}")) for i in suspects], bool)
    codes = suspects[nines | (repeated & (sizes[suspects] > 20 * np.median(distinct)))]
    in_percent = np.median(sizes) > 0.05 or _is_intraday(parsed.index)
    jumps = (_relative_sizes(values) > 40) & (sizes > (45 if in_percent else 0.45))
    jumps[codes] = False
    warnings = []
    if len(codes):
        listed = texts.iloc[codes].unique().tolist()[:5]
        warnings.append(
            f"The return {_place(parsed, codes[0])} is {listed[0]}{_others(parsed, codes)}. If "
            f"that is a code for a missing value, drop it with {option('na_values', repr(listed))}."
        )
    if len(at := np.flatnonzero(jumps)):
        warnings.append(
            f"The return {_place(parsed, at[0])} is {texts.iloc[at[0]]}, far beyond those around "
            f"it{_others(parsed, at)}. If that is a split or a wrong value, and no move of the "
            "market, it distorts the fit: mend the file."
        )
    return warnings + _gap_warnings(parsed, "but the model takes those two as neighbours")


def _relative_sizes(moves: Floats) -> Floats:
    """Divide each move's size by the median of those around it. Zeros do not count."""
    sizes = pd.Series(np.minimum(np.abs(moves), 1e100))
    usual = sizes[sizes > 1e-100].rolling(_WINDOW, center=True, min_periods=1).median()
    return np.asarray((sizes / usual).fillna(0).to_numpy())


def _is_intraday(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex) and not index.normalize().is_unique


def _gap_warnings(parsed: pd.DataFrame, consequence: str) -> list[str]:
    if not isinstance(parsed.index, pd.DatetimeIndex):
        return []
    steps = np.diff(parsed.index.tz_localize(None).to_numpy().astype("datetime64[s]")).astype(float)
    longest = max(_LONG_GAP.total_seconds(), 3.5 * np.quantile(steps, 0.9, method="lower"))
    if not len(at := np.flatnonzero(steps > longest) + 1):
        return []
    start, end = map(label_text, parsed.index[at[0] - 1 : at[0] + 1])
    return [
        f"There is a gap of {steps[at[0] - 1] / 86_400:,.0f} days with no value between {start} "
        f"and {end}{_others(parsed, at)}, {consequence}. Check the two dates, fill in the missing "
        "rows, or use the data on one side."
    ]


def _place(parsed: pd.DataFrame, i: int) -> str:
    if "row" not in parsed:  # as of the closes of intraday prices
        return f"on {label_text(parsed.index[i])}"
    row = f"row {parsed['row'].iloc[i]}"
    dated = isinstance(parsed.index, pd.DatetimeIndex)
    return f"on {label_text(parsed.index[i])} ({row})" if dated else f"in {row}"


def _others(parsed: pd.DataFrame, at: Any) -> str:
    """Name the places after the first, as a clause of a warning."""
    if len(at) < 2:
        return ""
    more = f" and {len(at) - 4:,} more" if len(at) > 4 else ""
    return f", and likewise {', '.join(_place(parsed, i) for i in at[1:4])}{more}"
