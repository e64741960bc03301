"""A model of many assets as a forecaster of a book, so that the one walk-forward serves it."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.dates import following
from warmasv.data.series import Assets, Observations
from warmasv.data.weekdays import open_days, trading_weekdays
from warmasv.exceptions import SVWarning
from warmasv.forecasting.predictive import PATHS, Draws, PredictiveDistribution
from warmasv.multivariate.book_errors import BookErrors
from warmasv.multivariate.dynamics import Dynamics
from warmasv.multivariate.joint import JointLaw
from warmasv.multivariate.matrices import cholesky, log_determinant, t_log_density, whitened
from warmasv.multivariate.paths import DaysAhead, Noise
from warmasv.numerics.jit import Floats

JOINT_FIGURES = ("joint_log_score", "least_variance_return")
_NU = 8.0  # every model's covariance is scored under the same law
_KEPT_DRAWS = 60_000_000  # paths × days × assets, up to which all the dates reuse one set


class BookFit(NamedTuple):
    """A model at the parameters of one window. Without dynamics, its days are independent."""

    laws: Callable[[Assets, int], Iterator[JointLaw]]  # of each row from one on, given its past
    dynamics: Dynamics | None
    warnings: tuple[SVWarning, ...] = ()
    key: int = 0

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        assets, books = book_of(y)
        simulated = self.dynamics if horizon > 1 else None
        noise: Callable[..., Noise] = partial(Noise.drawn, PATHS, len(assets.names))
        noise = cache(noise) if PATHS * horizon * len(assets.names) <= _KEPT_DRAWS else noise
        weekdays, scored = trading_weekdays(assets.rows(slice(start))), scored_returns(assets)
        means, figures, parts = [], [], []
        for row, law in enumerate(self.laws(assets, start), start):
            book = books[row] if books[row].any() else np.full(len(assets.names), np.nan)
            figures.append(joint_figures(law.covariance(), scored[row]))
            if simulated:
                dates = assets.axis[row : row + 1].append(
                    following(assets.axis[: row + 1], horizon - 1)
                )
                is_open = open_days(weekdays, dates)
                ahead = DaysAhead(law, simulated, is_open)
                means.append(book @ (is_open.sum(axis=0) * law.mean))
                paths = ahead.paths(partial(noise, law.nu, self.key))
                sums = sum(day @ book.astype(day.dtype) for day in paths) - means[-1]
                parts.append(np.append(book @ ahead.covariance() @ book, sums))
            else:
                means.append(horizon * book @ law.mean)
                parts.append(np.sqrt(horizon) * np.array(law.exposures(book)))
        table = np.array(parts)
        errors = (
            Draws.of(table[:, 1:], table[:, 0]) if simulated else BookErrors(law.shocks, *table.T)
        )
        joint = dict(zip(JOINT_FIGURES, np.transpose(figures), strict=True))
        return PredictiveDistribution(np.array(means), errors, self.warnings, joint=joint)


def book_of(y: Observations) -> tuple[Assets, Floats]:
    """Return the assets behind a book's returns, and each row's weights."""
    assert y.assets
    assert y.assets.weights is not None
    return y.assets, y.assets.weights


def scored_returns(assets: Assets) -> Floats:
    """Leave out each zero that follows a zero, since a halt or a peg would rule the scores."""
    before = pd.DataFrame(assets.returns).ffill().shift().to_numpy()
    is_stale = (assets.returns == 0) & (before == 0)
    has_others = (~np.isnan(assets.returns) & ~is_stale).any(axis=1, keepdims=True)
    return np.where(is_stale & has_others, np.nan, assets.returns)


def complete_returns(assets: Assets) -> Floats:
    """Fill the gaps, for a model that cannot take any.

    On a day without a return the price did not move. Before its listing, an asset takes the mean
    return of the others plus noise of their size, since zeros would make it look riskless.
    """
    seen, returns = ~np.isnan(assets.returns), np.nan_to_num(assets.returns)
    mean, square = ((returns**k).sum(axis=1) / seen.sum(axis=1) for k in (1, 2))
    noise = np.random.default_rng(0).standard_normal(returns.shape)
    proxies = mean[:, None] + np.sqrt(square / 2)[:, None] * noise
    return np.where(np.maximum.accumulate(seen), returns, proxies)


def joint_figures(covariance: Floats, returns: Floats) -> tuple[float, float]:
    """Score one day's covariance on the assets that have a return.

    The first figure is the log density for each asset, under a t of mean zero. The second is the
    return of the portfolio of least forecast variance, whose weights add up to 1.
    """
    seen = ~np.isnan(returns)
    root, count = cholesky(covariance, seen), int(seen.sum())
    white, ones = whitened(root, np.column_stack([returns[seen], np.ones(count)])).T
    density = t_log_density(white @ white, count, _NU) - log_determinant(root) / 2
    return float(density / count), float(ones @ white / (ones @ ones))
