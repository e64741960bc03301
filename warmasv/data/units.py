"""This module defines the units of returns, and recognizes returns that warmasv computed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.numerics.jit import Floats

LOG_PERCENT = "log-percent"
_MARK = "log_percent_sample"
_SAMPLED = 128


class Units(NamedTuple):
    size: float  # of one unit
    is_log: bool

    def simple(self, returns: Floats) -> Floats:
        """Convert returns to the change in price, as a fraction."""
        return np.expm1(self.size * returns) if self.is_log else self.size * returns

    def compounded(self, earlier: Floats, later: Floats) -> Floats:
        """Compound the returns of two periods. A price that has reached zero stays there."""
        if self.is_log:
            return earlier + later
        growth = np.maximum(1 + self.size * earlier, 0) * np.maximum(1 + self.size * later, 0)
        return np.asarray((growth - 1) / self.size)


UNITS = {
    LOG_PERCENT: Units(0.01, is_log=True),
    "log": Units(1.0, is_log=True),
    "percent": Units(0.01, is_log=False),
    "simple": Units(1.0, is_log=False),
}


def log_percent_returns(prices: pd.Series) -> pd.Series:
    """Compute log returns in percent, and mark them so that `known_units` recognizes them.

    pandas keeps `attrs` through arithmetic, so the mark is a sample of the values themselves.
    """
    returns = 100 * np.log(prices).diff().iloc[1:]
    moves = returns.to_numpy()[np.abs(returns.to_numpy()) > 0]
    returns.attrs[_MARK] = " ".join(map(repr, moves[:: len(moves) // _SAMPLED + 1].tolist()))
    return returns


def known_units(y: pd.Series) -> str | None:
    """Return the units of marked returns, or a part of them; None if rescaled or shifted."""
    if not isinstance(mark := y.attrs.get(_MARK), str) or y.dtype != np.float64:
        return None
    if not mark:  # the price never moved
        return None if y.any() else LOG_PERCENT
    return LOG_PERCENT if np.isin(np.array(mark.split(), float), y.to_numpy()).any() else None
