"""Engle's (2002) dynamic conditional correlation, on any margins and with multivariate t errors.

    Q_t = (1 − a − b) S + a z z′ + b Q_{t−1},      C_t = Q_t scaled to a unit diagonal

The z are the margins' normal scores. As in Engle, Ledoit and Wolf (2019), the target S has
nonlinear shrinkage. But a and b maximize the full likelihood, which forecasts better than that of
pairs of assets.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Assets, Observations
from warmasv.forecasting.models.ewma import beyond_a_constant
from warmasv.forecasting.protocol import Forecaster
from warmasv.multivariate.book_fit import BookFit, book_of
from warmasv.multivariate.doubts import margin_warnings
from warmasv.multivariate.dynamics import Dynamics, Lags, fit_volatilities
from warmasv.multivariate.joint import JointLaw, symmetric_shocks
from warmasv.multivariate.margins import Margin, fit_margins, run_margins
from warmasv.multivariate.matrices import (
    Completed,
    cholesky,
    log_determinant,
    t_log_density,
    unit_diagonal,
    whitened,
)
from warmasv.multivariate.shrinkage import shrunk_correlation
from warmasv.numerics.jit import Floats
from warmasv.numerics.threads import stop_if_abandoned

_NU_OF_SCORES = 15.0  # scores that are normal one by one still have joint tails
_NU_RANGE = (3.0, 100.0)
_SAMPLED_SCORES = 100_000  # a larger panel's likelihood is taken on an even sample of its days


class Recursion(NamedTuple):
    target: Floats
    a: float
    b: float

    def correlations(self, scores: Floats) -> Iterator[Floats]:
        """Yield each day's correlation, from the days before it."""
        Q, constant = self.target, (1 - self.a - self.b) * self.target
        for today, missing in zip(scores, np.isnan(scores), strict=True):
            stop_if_abandoned()
            yield (correlation := unit_diagonal(Q))
            products = Completed.of(correlation, today, missing).products()
            Q = constant + self.a * products + self.b * Q


class Dcc(NamedTuple):
    name: str
    mean: Any
    margin: Forecaster

    @property
    def uses_measure(self) -> bool:
        return self.margin.uses_measure

    def cannot_serve(self, y: Observations) -> list[str]:
        return beyond_a_constant(y, self.mean)

    def fit(self, y: Observations) -> BookFit:
        margins, residuals = fit_margins(assets := book_of(y)[0], self.margin, self.mean)
        recursion = fit_recursion(residuals.scores)
        fitted = FittedDcc(margins, recursion, _fit_nu(residuals.errors))
        # The paths have a place for a market, in which nothing happens here.
        sd, scores = (
            np.pad(residuals.sd, ((0, 0), (0, 1)), constant_values=1),
            np.pad(residuals.scores, ((0, 0), (0, 1)), constant_values=np.nan),
        )
        dynamics = Dynamics(fit_volatilities(sd, scores), Lags.none(len(margins)))
        return BookFit(fitted.laws, dynamics, margin_warnings(margins, assets), len(assets.axis))


class FittedDcc(NamedTuple):
    margins: list[Margin]
    recursion: Recursion
    nu: float

    def laws(self, assets: Assets, start: int) -> Iterator[JointLaw]:
        residuals = run_margins([margin.restarted() for margin in self.margins], assets, 0)[1]
        shocks, days = (
            symmetric_shocks(self.nu),
            enumerate(self.recursion.correlations(residuals.scores)),
        )
        for row, correlation in islice(days, start, None):
            yield JointLaw.elliptical(
                residuals.mean[row], residuals.sd[row], correlation, shocks, self.nu
            )


def fit_recursion(scores: Floats) -> Recursion:
    """Shrink the target, and then maximize the likelihood of the scores."""
    from scipy.optimize import minimize

    target = shrunk_correlation(scores)

    def recursion(logs: Floats) -> Recursion:
        persistence, share = 1 - np.exp(logs[1]), np.exp(logs[0])
        return Recursion(target, persistence * share, persistence * (1 - share))

    def loss(logs: Floats) -> float:
        distances, counts, log_determinants = _sampled_terms(recursion(logs), scores)
        terms = log_determinants / 2 - t_log_density(distances, counts, _NU_OF_SCORES)
        return 1000 * float(terms.sum() / counts.sum())

    bounds, options = [(-9, -1), (-7, -0.5)], {"gtol": 0.02, "eps": 1e-6}
    return recursion(minimize(loss, np.log([0.01, 0.02]), bounds=bounds, options=options).x)


def _fit_nu(errors: Floats) -> float:
    """Fit ν to the assets' errors one by one. The joint estimate leaves a book's tails too thin."""
    from scipy.optimize import minimize_scalar

    squares = errors[~np.isnan(errors)] ** 2
    best = minimize_scalar(lambda nu: -t_log_density(squares, 1, nu).sum(), bounds=_NU_RANGE)
    return float(best.x)


def _sampled_terms(recursion: Recursion, scores: Floats) -> Floats:
    """Return the squared distance, the count and the log determinant, by day."""
    days, found = zip(recursion.correlations(scores), scores, strict=True), []
    for correlation, today in islice(days, 0, None, scores.size // _SAMPLED_SCORES + 1):
        if (seen := ~np.isnan(today)).any():
            white = whitened(root := cholesky(correlation, seen), today[seen])
            found.append(np.array([white @ white, len(white), log_determinant(root)]))
    return np.transpose(found)
