"""Pull each asset's recent change of volatility towards the typical asset's.

A margin sees one asset, and so takes some noise for news. Its log volatility's distance from its
own moving average is compared with the median over the assets, and a share of the gap is removed.
"""

from typing import NamedTuple

import numpy as np

from warmasv.multivariate.margins import Residuals
from warmasv.numerics.jit import Floats

_DECAY = 0.985
_WIDEST = 0.7  # in the log volatility; a far wider gap is real news, and is left nearly whole
_LARGEST_SHARE = 0.8
_NU = 8.0


class UsualVolatility(NamedTuple):
    """The moving average of each asset's log volatility, over the days on which it had a return."""

    sums: Floats
    counts: Floats

    @classmethod
    def start(cls, assets: int) -> "UsualVolatility":
        return cls(np.zeros(assets), np.zeros(assets))

    def after(self, residuals: Residuals) -> tuple["UsualVolatility", Floats]:
        """Take in some days. Return the gaps of those days, and of the day after them."""
        logs, seen = np.log(residuals.sd), ~np.isnan(residuals.errors)
        totals = np.empty((len(logs), 2, logs.shape[1]))  # the sums and counts before each day
        totals[0], totals[1:, 0], totals[1:, 1] = self, logs[:-1] * seen, seen
        for day, decays in enumerate(np.where(seen, _DECAY, 1)):
            totals[day + 1] += decays * totals[day]
        sums, counts = totals[:, 0], totals[:, 1]
        distances = logs - sums / np.where(counts > 0, counts, np.nan)
        gaps = np.nan_to_num(distances - _medians(distances)[:, None])
        return UsualVolatility(*totals[-1].copy()), gaps / (1 + (gaps / _WIDEST) ** 2)


def _medians(rows: Floats) -> Floats:
    """Return the median of each row without its NaN, as `np.nanmedian` does more slowly."""
    ordered, counts = np.sort(rows, axis=1), (~np.isnan(rows)).sum(axis=1)
    middles = np.column_stack([(counts - 1) // 2, counts // 2])
    return np.asarray(np.take_along_axis(ordered, middles, axis=1).mean(axis=1))


def pooled(residuals: Residuals, gaps: Floats, share: float) -> Residuals:
    factors = np.exp(-share * gaps)
    return residuals._replace(sd=residuals.sd * factors, errors=residuals.errors / factors[:-1])


def best_share(residuals: Residuals, gaps: Floats) -> float:
    """Return the share of the gaps whose removal makes the errors likeliest, under a t law."""
    from scipy.optimize import minimize_scalar

    seen = ~np.isnan(residuals.errors)
    squares, gaps = residuals.errors[seen] ** 2 / (_NU - 2), gaps[:-1][seen]
    if not gaps.any():
        return 0.0

    def loss(share: float) -> float:
        kernel = (_NU + 1) / 2 * np.log1p(squares * np.exp(2 * share * gaps))
        return float(np.mean(kernel - share * gaps))

    return float(minimize_scalar(loss, bounds=(0, _LARGEST_SHARE), options={"xatol": 1e-3}).x)
