"""These tests tell from their values how columns of prices are related.

One may enclose another, or be its adjusted version. Each array is oldest first.
"""

from collections.abc import Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np

from warmasv.numerics.jit import Floats
from warmasv.reader.table.table import Column

_MOST_COLUMNS = 8
_SPLIT = 0.2  # a larger step in the log of the factor is no dividend


class OHLC(NamedTuple):
    open: Column
    high: Column
    low: Column
    close: Column


def find_ohlc(columns: Mapping[Column, Floats], share: float = 0.98) -> OHLC | None:
    """Find a high and a low that enclose an open and a close on `share` of the rows."""
    candidates = list(columns)[:_MOST_COLUMNS]
    if len(candidates) < 4 or len(columns[candidates[0]]) < 20:
        return None
    above = {
        (a, b) for a, b in permutations(candidates, 2) if np.mean(columns[a] >= columns[b]) > share
    }
    bars = []
    for bar in map(OHLC._make, permutations(candidates, 4)):
        inner = (bar.open, bar.close)
        if all((bar.high, c) in above and (c, bar.low) in above for c in inner):
            opens, highs, lows, closes = (np.log(columns[column]) for column in bar)
            overnight, backwards = np.abs(opens[1:] - closes[:-1]), np.abs(closes[1:] - opens[:-1])
            # The range of a row is of the order of its moves, unlike a volume above a price.
            near = np.median(highs - lows) < 10 * np.median(backwards)
            if near and np.mean(overnight) < 0.6 * np.mean(backwards):
                bars.append((np.mean(overnight), bar))
    return min(bars)[1] if bars else None


def share_enclosed(high: Floats, low: Floats, inner: Floats) -> float:
    """Return the share of rows with `inner` in the range; zero if the range is too wide."""
    rows = ~np.isnan(high + low + inner)
    high, low, inner = np.log(high[rows]), np.log(low[rows]), np.log(inner[rows])
    if len(inner) < 2 or (
        len(inner) > 9 and np.median(high - low) > 8 * np.abs(np.diff(inner)).mean()
    ):
        return 0.0
    return float(np.mean((low <= inner) & (inner <= high)))


def fits_better(high: Floats, low: Floats, close: Floats, rival: Floats) -> bool:
    """Say whether a high and a low clearly go with `close`, and not with `rival`."""
    bars = np.array([high, low, close, rival])
    bars = bars[:, ~np.isnan(bars).any(axis=0)]
    slack = max(map(_rounding_unit, bars)) / 2 + 1e-6 * bars[0]
    differs = np.abs(bars[2] - bars[3]) > slack
    bars, slack = bars[:, differs], slack[differs]
    outside, rival_outside = np.sum((bars[2:] > bars[0] + slack) | (bars[2:] < bars[1] - slack), 1)
    if outside or rival_outside or len(slack) < 10:
        return bool(2 * outside < rival_outside)
    # A small dividend may leave both within every range, but the wrong one is off its middle.
    logs = np.log(bars)
    own, other = (logs[2:] - logs[:2].mean(axis=0)) * np.sign(logs[3] - logs[2])
    return bool(other.mean() > max(abs(own.mean()), 3 * other.std() / len(other) ** 0.5))


def move_together(prices: Floats, other: Floats) -> bool:
    """Say whether on most rows the two move by one factor, as far as their rounding shows."""
    return bool(np.mean(_factor_steps(prices, other) != 0) < 0.4)


def is_adjusted(prices: Floats, other: Floats) -> bool:
    """Say whether `other` is `prices` times a factor that only dividends and splits move."""
    steps = _factor_steps(prices, other)
    at = np.flatnonzero(steps)
    if not move_together(prices, other) or not np.any(np.abs(steps[1:-1]) > 5e-4):
        return False
    own_moves, other_moves = (np.abs(np.diff(np.log(values)))[at] for values in (prices, other))
    # A dividend raises the factor. A split of either direction leaves the adjusted price calm.
    explained = np.where(np.abs(steps[at]) > _SPLIT, other_moves < own_moves, steps[at] > 0)
    undone = np.abs(steps[at[1:]] + steps[at[:-1]]) < 0.1 * np.abs(steps[at[1:]])
    return bool(explained.mean() > 0.9 and not np.any(undone & (np.diff(at) == 1)))


def meet_at_an_end(prices: Floats, other: Floats) -> bool:
    """Say whether they agree on the first or last row, as adjusted prices usually do."""
    gaps = np.abs(other - prices)[[0, -1]]
    return bool(gaps.min() <= _rounding_unit(prices) + _rounding_unit(other))


def _factor_steps(prices: Floats, other: Floats) -> Floats:
    """Return the changes in log(other / prices), with zero where rounding explains them."""
    slack = _rounding_unit(prices) / prices + _rounding_unit(other) / other + 1e-5
    steps = np.diff(np.log(other) - np.log(prices))
    return np.where(np.abs(steps) > (slack[1:] + slack[:-1]) / 2, steps, 0)


def _rounding_unit(values: Floats) -> float:
    units = (10.0**-digits for digits in range(7))
    return next((u for u in units if np.allclose(values / u, np.round(values / u), 0, 1e-4)), 0.0)
