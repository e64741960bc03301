"""Split the change in a book's risk since an earlier run into the markets' part and the trades'."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Assets
from warmasv.numerics.jit import Floats
from warmasv.risk.book.losses import BookLosses
from warmasv.risk.book.positions import Holding


class Run(NamedTuple):
    """This is what one run held and found."""

    as_of: pd.Timestamp
    currency: str | None
    holdings: Mapping[str, Holding]
    figures: pd.Series  # as from `BookLosses.totals`


def earlier_run(
    runs: Sequence[Run], as_of: pd.Timestamp, holdings: Mapping[str, Holding]
) -> Run | None:
    """Return the last run, or the one before it if this run only repeats the last."""

    def amounts(book: Mapping[str, Holding]) -> dict[str, float]:
        return {name: holding.amount for name, holding in book.items() if holding.amount}

    if runs and runs[-1].as_of == as_of and amounts(runs[-1].holdings) == amounts(holdings):
        runs = runs[:-1]
    return runs[-1] if runs else None


def change_since(earlier: Run, losses: BookLosses, assets: Assets) -> pd.DataFrame:
    """Tabulate the figures that both runs have. The markets' part is the change without trades."""
    untraded = losses.totals(_without_trades(earlier, losses, assets))
    now = losses.totals(losses.amounts)
    before = earlier.figures.reindex(now.index)
    parts = {"before": before, "markets": untraded - before, "trades": now - untraded, "now": now}
    return pd.DataFrame(parts).dropna()


def _without_trades(earlier: Run, losses: BookLosses, assets: Assets) -> Floats:
    """Value the earlier holdings at today's prices.

    An amount or a count that is written as it was has not been traded, though its price has moved.
    """
    units, returns = losses.ahead.units, assets.returns[assets.axis > earlier.as_of]
    growth = (1 + units.simple(np.nan_to_num(returns) @ losses.ahead.matrix.T)).prod(axis=0)
    amounts = np.zeros(len(losses.holdings))
    for place, (name, now) in enumerate(losses.holdings.items()):
        if old := earlier.holdings.get(name):
            amounts[place] = now.amount if now.size == old.size else old.amount * growth[place]
    return amounts
