"""What a book would lose on the worst days of its history, or under a shock."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from warmasv.data.series import Assets
from warmasv.data.units import Units
from warmasv.multivariate.stress import conditional_moments
from warmasv.numerics.jit import Floats
from warmasv.risk.book.losses import BookLosses

_SHOWN = 5
_FAR = 10  # daily volatilities
PERIODS = (1, 10)  # days


def profits_by_holding(losses: BookLosses, assets: Assets, days: int) -> Floats:
    """Return what today's amounts would have gained over each period, by its first row."""
    units, returns = losses.ahead.units, np.nan_to_num(assets.returns)
    logs = np.cumsum(np.pad(_logs(returns, units), ((1, 0), (0, 0))), axis=0)
    return np.asarray(
        np.expm1((logs[days:] - logs[:-days]) @ losses.ahead.matrix.T) * losses.amounts
    )


def _logs(returns: Floats, units: Units) -> Floats:
    sizes = units.size * returns
    return sizes if units.is_log else np.log1p(np.maximum(sizes, -1 + 1e-12))


def worst_periods(losses: BookLosses, assets: Assets) -> pd.DataFrame:
    """Tabulate the worst days, and the worst periods that do not overlap.

    A holding stands still before its first price, so `covered` is the share of the gross that had
    one by then.
    """
    listed = np.isnan(assets.returns).argmin(axis=0)
    since, sizes = (listed * (losses.ahead.matrix != 0)).max(axis=1), np.abs(losses.amounts)
    names, rows = list(losses.holdings), []
    for days in PERIODS:
        totals = (profits := profits_by_holding(losses, assets, days)).sum(axis=1)
        for _ in range(_SHOWN):
            if totals[first := int(totals.argmin())] >= 0:
                break
            span = assets.axis[first], assets.axis[first + days - 1]
            covered = sizes[since <= first].sum() / sizes.sum()
            rows.append((days, *span, -totals[first], names[profits[first].argmin()], covered))
            totals[max(first - days + 1, 0) : first + days] = 0
    return pd.DataFrame(rows, columns=["days", "from", "to", "loss", "worst_holding", "covered"])


def shocked(losses: BookLosses, assets: Assets, shocks: Mapping[str, float]) -> pd.DataFrame:
    """Tabulate each holding's expected move and profit, if some prices move by these fractions."""
    law, matrix, _, _, units = losses.ahead
    moves = np.array([shocks.get(str(name), np.nan) for name in assets.names])
    returns = (np.log1p(moves) if units.is_log else moves) / units.size
    expected = units.simple(matrix @ conditional_moments(law, returns, ~np.isnan(moves))[0])
    columns = {"position": losses.amounts, "move": expected, "profit": losses.amounts * expected}
    return pd.DataFrame(columns, list(losses.holdings))[losses.amounts != 0]


def is_far(losses: BookLosses, assets: Assets, shocks: Mapping[str, float]) -> bool:
    """Say whether any shock dwarfs the moves from which the correlations were learned."""
    usual = dict(zip(assets.names, losses.ahead.units.size * losses.ahead.law.sd, strict=True))
    return any(abs(move) > _FAR * usual[name] for name, move in shocks.items())
