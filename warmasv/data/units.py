"""This module defines the units of returns, and recognizes returns that warmasv computed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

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
    returns.attrs[_MARK] = _sample(returns.to_numpy())
    return returns


def marked_table(returns: pd.DataFrame) -> pd.DataFrame:
    """Mark a frame of such returns, with a sample of each column."""
    returns.attrs[_MARK] = " ".join(map(_sample, returns.to_numpy().T)).strip()
    return returns


def _sample(returns: Floats) -> str:
    moves = returns[np.abs(returns) > 0]
    return " ".join(map(repr, moves[:: len(moves) // _SAMPLED + 1].tolist()))


def units_of_table(given: Any, table: pd.DataFrame) -> str | None:
    """Return the units of a table, if each of its columns that moves was marked as it was given."""
    parts = list(given.values()) if isinstance(given, Mapping) else given
    parts = parts if isinstance(parts, list | tuple) else [parts]
    marks = {str(getattr(part, "attrs", {}).get(_MARK, "")) for part in parts}
    is_marked = np.isin(values := table.to_numpy(), np.array(" ".join(marks).split(), float))
    is_unknown = (np.abs(values) > 0).any(axis=0) & ~is_marked.any(axis=0)
    return None if is_unknown.any() else LOG_PERCENT


def known_units(y: pd.Series) -> str | None:
    """Return the units of marked returns, or a part of them; None if rescaled or shifted."""
    if not isinstance(mark := y.attrs.get(_MARK), str) or y.dtype != np.float64:
        return None
    if not mark:  # the price never moved
        return None if y.any() else LOG_PERCENT
    return LOG_PERCENT if np.isin(np.array(mark.split(), float), y.to_numpy()).any() else None
