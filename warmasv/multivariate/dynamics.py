"""How the forecasts themselves move from day to day, which the law of a sum of days needs.

Each log variance, the market's too, is an AR(1) that its own normal score drives in part. That is
exact in the steady state of an SV model, and close for any other margin.
"""

from typing import NamedTuple

import numpy as np
import scipy

from warmasv.multivariate.matrices import window_correlation
from warmasv.numerics.jit import Floats

# A short history leans on these. The ridges are on the scale of the regressors' sums of squares.
_USUAL, _RIDGES = np.array([0.96, 0.0]), np.array([2.0, 5.0])
_PERSISTENCE = (0.0, 0.998)
_DAYS_FOR_A_COMPONENT = 50
_BEYOND_NOISE = 1.3  # times the largest singular value that noise alone would give
_LARGEST_LAG_CORRELATION = 0.95


class Volatilities(NamedTuple):
    """For each series, l′ = centre + persistence (l − centre) + leverage z + noise ξ."""

    centre: Floats
    persistence: Floats
    leverage: Floats
    noise: Floats
    log_mean: Floats  # of the variance, to which forecasts revert
    common: float  # the share of ξ's variance that all the series have in common

    @property
    def coefficients(self) -> tuple[Floats, Floats, Floats]:
        return self.persistence, self.leverage, self.noise

    def expected(self, variances: Floats, days: int) -> Floats:
        """Return the mean of each variance on each day ahead: days × series."""
        left = self.persistence ** np.arange(days)[:, None]
        logs = self.centre + left * (np.log(variances) - self.centre)
        return np.asarray(np.exp(logs + (1 - left**2) * (self.log_mean - self.centre)))

    def noise_correlation(self, correlation: Floats) -> Floats:
        """Return that of ξ. Assets that move together, or against each other, share their news."""
        return self.common + (1 - self.common) * correlation**2


class Lags(NamedTuple):
    """Pairs of portfolios in which one follows the other by a day, as Tokyo follows New York."""

    followers: Floats  # assets × pairs, as `leaders` is
    leaders: Floats
    correlations: Floats

    @classmethod
    def none(cls, assets: int) -> "Lags":
        return cls(np.empty((assets, 0)), np.empty((assets, 0)), np.empty(0))


class Dynamics(NamedTuple):
    volatilities: Volatilities  # of the assets, and last of the market
    lags: Lags
    level: float = 1.0  # to which the rest's level reverts, at the rate below
    level_persistence: float = 0.0


def fit_volatilities(sd: Floats, scores: Floats) -> Volatilities:
    """Regress each series' log variance on its last one and its last score, on its own days."""
    logs, shocks = 2 * np.log(sd), np.full(scores.shape, np.nan)
    rows = []
    for i, seen in enumerate(~np.isnan(scores.T)):
        before = logs[:-1][seen, i] if seen.any() else logs[-1:, i]
        centre, log_mean = before.mean(), np.log(np.exp(before).mean())
        design = np.column_stack([logs[:-1][seen, i] - centre, scores[seen, i]])
        after = logs[1:][seen, i] - centre
        slopes = np.linalg.solve(
            design.T @ design + np.diag(_RIDGES), design.T @ after + _RIDGES * _USUAL
        )
        slopes[0] = np.clip(slopes[0], *_PERSISTENCE)
        shocks[seen, i] = rest = after - design @ slopes
        rows.append([centre, *slopes, np.sqrt(rest @ rest / (len(rest) + 1)), log_mean])
    correlation = window_correlation(scores)
    pairs = ~np.eye(len(correlation), dtype=bool)
    sizes = np.maximum(np.array(rows)[:, 3], 1e-9)
    shared, squared = (
        window_correlation(shocks / sizes)[pairs].mean(),
        np.mean(correlation[pairs] ** 2),
    )
    common = np.clip((shared - squared) / max(1 - squared, 1e-9), 0, 0.95)
    centres, persistences, leverages, noises, log_means = np.array(rows).T
    return Volatilities(centres, persistences, leverages, noises, log_means, float(common))


def fit_lags(scores: Floats) -> Lags:
    """Keep the canonical correlations between one day and the next that stand out from noise."""
    (days, assets), filled = scores.shape, np.nan_to_num(scores)
    count = min(assets, max(days // _DAYS_FOR_A_COMPONENT, 2))
    sizes, axes = scipy.linalg.eigh(
        filled.T @ filled / days, subset_by_index=[assets - count, assets - 1]
    )
    # What sets near twins apart is rounding and stale prices, which would pass for a lag.
    axes = axes[:, sizes > 0.02] / np.sqrt(sizes[sizes > 0.02])
    components = filled @ axes
    left, values, right = np.linalg.svd(components[1:].T @ components[:-1] / days)
    noise = (2 * np.sqrt(len(values)) + 1) / np.sqrt(days)
    kept = values > _BEYOND_NOISE * noise
    shrunk = np.sqrt(values[kept] ** 2 - len(values) / days)
    return Lags(
        axes @ left[:, kept], axes @ right[kept].T, shrunk.clip(0, _LARGEST_LAG_CORRELATION)
    )
