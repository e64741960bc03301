"""A model of many assets as a forecaster of a book, so that the one walk-forward serves it."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from warmasv.data.series import Assets, Observations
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
        means, figures, parts = [], [], []
        for row, law in enumerate(self.laws(assets, start), start):
            book = books[row] if books[row].any() else np.full(len(assets.names), np.nan)
            means.append(horizon * book @ law.mean)
            figures.append(joint_figures(law.covariance(), assets.returns[row]))
            if simulated:
                ahead = DaysAhead(law, simulated, horizon)
                paths = ahead.paths(partial(noise, law.nu, self.key))
                sums = sum(day @ book.astype(day.dtype) for day in paths) - means[-1]
                parts.append(np.append(book @ ahead.covariance() @ book, sums))
            else:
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
