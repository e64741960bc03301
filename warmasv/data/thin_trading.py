"""Returns of exactly zero, which the likelihood would take for days of no volatility at all.

A zero among many says only that the move was too small to show. A long run of them is a halt, and
says nothing. Each day is judged by the days before it, so a new day changes no earlier one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import label_text
from warmasv.numerics.jit import Floats, Ints, Mask

_WINDOW = 100  # days that give the share of zeros
_FEWEST_ZEROS = 4  # in that window; fewer do no harm
_SHORTEST_HALT = 3  # days
_CHANCE_OF_A_RUN = 1e-4  # a run of zeros that is less likely than this is a halt
_LEAST_SHARE = 0.03
_RECENT = 250  # days; what was done to earlier ones hardly moves the forecast
_ROUNDING = 5e-5  # of the largest recent move; an adjusted price carries such noise
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill (0, 1) evenly, with no random numbers


class Traded(NamedTuple):
    """Returns that the model can take, and the sentences on how they differ from the file's."""

    returns: pd.Series
    thin_share: float  # of the last years' days that were read as small moves
    warnings: list[str]
    notes: list[str]  # where the days are few, or long past


def traded(returns: pd.Series, measure: pd.Series | None, most_gaps: int) -> Traded:
    """Turn halts into gaps, if they make at most `most_gaps`, and many zeros into small moves."""
    sizes = returns.abs()
    zero = sizes.to_numpy() <= _ROUNDING * sizes.rolling(_RECENT, min_periods=1).max().to_numpy()
    if not zero.any() or np.isnan(returns.to_numpy()[~zero]).all():
        return Traded(returns, 0.0, [], [])
    in_runs = _in_unlikely_runs(zero if measure is None else zero & measure.isna().to_numpy())
    halted = in_runs & (in_runs.sum() <= most_gaps)
    small = zero & ~halted & (in_runs | (_in_window(zero & ~halted) >= _FEWEST_ZEROS))
    if small.any():
        returns = returns.mask(small, _small_moves(returns, zero, small))
    share = float(small[-4 * _RECENT :].mean())
    result = Traded(returns.mask(halted) if halted.any() else returns, share, [], [])
    for days, fewest, cause, reading in (
        (small, 0.1, "trades are few or the tick is coarse", "moves too small to show"),
        (halted, 0, "trading seems to have been halted", "days without a price"),
    ):
        if days.any():
            first, last = map(label_text, returns.index[days][[0, -1]])
            (result.warnings if days[-_RECENT:].mean() > fewest else result.notes).append(
                f"The return is zero on {days.sum():,} of the days from {first} to {last}, where "
                f"{cause}. They were read as {reading}. A sale in such a market may cost more "
                "than its prices show."
            )
    return result


def may_be_zero(returns: Floats, start: int) -> bool:
    """Say quickly whether `traded` could change any return from `start` on."""
    sizes = np.abs(returns)
    return bool((sizes[start:] <= _ROUNDING * sizes.max(initial=0)).any())


def _in_window(marked: Mask) -> Ints:
    """Count the marked days in the window that ends on each day."""
    totals = np.cumsum(marked)
    return np.asarray(totals - np.append(np.zeros(_WINDOW, np.int64), totals)[: len(totals)])


def _in_unlikely_runs(zero: Mask) -> Mask:
    """Mark the zeros that prolong a run beyond what the share of zeros before it can explain."""
    days = np.arange(len(zero))
    last_move = np.maximum.accumulate(np.where(zero, -1, days))
    shares = _in_window(zero) / np.minimum(days + 1, _WINDOW)
    length, share = days - last_move, np.where(last_move < 0, 0, shares[last_move])
    chance = length * np.log(np.maximum(share, _LEAST_SHARE))
    return np.asarray((length >= _SHORTEST_HALT) & (chance < np.log(_CHANCE_OF_A_RUN)))


def _small_moves(returns: pd.Series, zero: Mask, small: Mask) -> pd.Series:
    """Spread moves evenly within 0.7 ticks of zero, like the moves that round to zero."""
    sizes = returns[~zero].abs().dropna()
    tick = sizes.rolling(60, min_periods=1).median().reindex(returns.index).ffill().bfill()
    if len(sizes) == 1:  # the only move of a hard peg is its break, and not its tick
        tick /= 400
    return 0.7 * tick * (2 * (small.cumsum() * _GOLDEN % 1) - 1)
