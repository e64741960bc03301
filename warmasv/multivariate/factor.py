"""Split each day's standardized errors ε into the market's shock x and the rest: ε = b x + η.

With v the first eigenvector of the correlation, x = v′ε / √(v′C v) and b = C v / √(v′C v). The rest
is a multivariate t with the covariance s (C − b b′), whose level s follows its own past.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from warmasv.multivariate.matrices import (
    cholesky,
    log_determinant,
    t_log_density,
    whitened,
    window_correlation,
)
from warmasv.numerics.elementary import clip
from warmasv.numerics.jit import Floats, Mask, kernel
from warmasv.numerics.linalg import dot

_LARGEST_SHOCK = 12.0  # a peg that breaks says no more than this of the other assets
_LEAST_SHARE = 0.5  # of the market's variance, that the assets which traded must carry
_LEAST_SIZE = 1e-3
_DECAYS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)
_NU_RANGE, _USUAL_NU = (3.0, 50.0), 6.0
_MOST_SHOCKS = 200_000  # that the estimate of ν looks at


class Split(NamedTuple):
    """A day's figures, or arrays of those of some days. NaN is what a day cannot say."""

    # These are means over the listed assets, and over their pairs.
    mean_squared_loading: Any
    mean_loading_product: Any
    mean_correlation: Any
    market: Any  # x, of the clipped errors; NaN if too few assets traded
    log_size: Any  # of the rest's normal scores, for each dimension
    # These four give the density of the errors.
    assets: Any  # the number that have a return
    exact_market: Any
    distance: Any  # η′ (C − b b′)⁻ η
    log_determinant: Any

    @classmethod
    def of_days(cls, days: Sequence["Split"]) -> "Split":
        return cls(*np.array(days, float).reshape(-1, len(cls._fields)).T)


def market_direction(scores: Floats) -> Floats:
    """Return v, with the sign that most assets share."""
    last = scores.shape[1] - 1
    direction = scipy.linalg.eigh(window_correlation(scores), subset_by_index=[last, last])[1][:, 0]
    return np.asarray(-direction if direction.sum() < 0 else direction)


@kernel
def unit_market(correlation: Floats, direction: Floats, among: Mask) -> tuple[Floats, Floats]:
    """Return v on some of the assets, scaled so that its variance is 1, and the loadings on it."""
    count = len(direction)
    market, loadings = np.empty(count), np.empty(count)
    for i in range(count):
        market[i] = direction[i] * among[i]
    for i in range(count):
        loadings[i] = dot(correlation[i], market)
    variance = dot(market, loadings)
    scale = 1 / math.sqrt(variance) if variance > 0 else 1.0
    for i in range(count):
        market[i], loadings[i] = scale * market[i], scale * loadings[i]
    return market, loadings


def split_day(
    correlation: Floats, direction: Floats, is_listed: Mask, today: Floats
) -> tuple[Split, Floats]:
    """Split a day's errors and scores, 2 × assets. Also return each η over its deviation."""
    distances, of_determinant = np.zeros(2), math.nan
    if (seen := ~np.isnan(today[1])).any():
        white = whitened(root := cholesky(correlation, seen), today.compress(seen, 1).T)
        distances, of_determinant = (white * white).sum(axis=0), log_determinant(root)
    return _split(correlation, direction, is_listed, seen, today, distances, of_determinant)


@kernel
def _split(
    correlation: Floats,
    direction: Floats,
    is_listed: Mask,
    seen: Mask,
    today: Floats,
    distances: Floats,
    of_determinant: float,
) -> tuple[Split, Floats]:
    """`distances` are those of the errors and of the scores, under the whole correlation."""
    loadings = unit_market(correlation, direction, is_listed)[1]
    market, own = unit_market(correlation, direction, seen)
    listed = count = total = of_pairs = exact = of_scores = x = 0.0
    rest = np.empty(len(seen))
    for i in range(len(seen)):
        listed, total = listed + is_listed[i], total + loadings[i]
        for j in range(len(seen)):
            of_pairs += correlation[i, j]
        rest[i] = clip(today[0, i], -_LARGEST_SHOCK, _LARGEST_SHOCK)
        if seen[i]:
            count, x = count + 1, x + market[i] * rest[i]
            exact, of_scores = exact + market[i] * today[0, i], of_scores + market[i] * today[1, i]
    for i in range(len(seen)):
        left = 1 - own[i] ** 2
        rest[i] = (rest[i] - own[i] * x) / math.sqrt(left) if left > 1e-9 else math.nan
    squares, pairs = dot(loadings, loadings), listed * (listed - 1) if listed > 1 else math.nan
    size = (distances[1] - of_scores**2) / (count - 1)
    split = Split(
        mean_squared_loading=squares / max(listed, 1.0),
        mean_loading_product=(total**2 - squares) / pairs,
        mean_correlation=(of_pairs - len(seen)) / pairs,
        market=x if dot(market, loadings) ** 2 >= _LEAST_SHARE else math.nan,
        log_size=math.log(max(size, _LEAST_SIZE)) if count > 1 else math.nan,
        assets=count,
        exact_market=exact if count else math.nan,
        distance=max(distances[0] - exact**2, 0.0) if count else math.nan,
        log_determinant=of_determinant,
    )
    return split, rest


class Level(NamedTuple):
    """The model of s: a constant times exp(slope × a moving average of the centred log sizes)."""

    constant: float
    slope: float
    decay: float
    centre: float
    nu: float  # the degrees of freedom of the rest

    @property
    def persistence(self) -> float:
        return self.decay + (1 - self.decay) * self.slope

    def averages(self, log_sizes: Floats, start: float = 0.0) -> Floats:
        """Return the moving average before each day, and after the last."""
        centred = pd.Series(np.append(start, log_sizes - self.centre))
        return np.asarray(centred.ewm(alpha=1 - self.decay, adjust=False, ignore_na=True).mean())

    def at(self, averages: Floats) -> Floats:
        return self.constant * np.exp(self.slope * averages)


def fit_level(log_sizes: Floats, rest: Floats) -> Level:
    """Fit the slope and decay by least squares, and then the law of the assets' own shocks."""
    if (seen := ~np.isnan(log_sizes)).sum() < 2 or np.isnan(rest).all():
        return Level(1.0, 0.0, _DECAYS[0], 0.0, _USUAL_NU)
    centred, fits = log_sizes[seen] - (centre := float(log_sizes[seen].mean())), []
    for decay in _DECAYS:
        level = Level(1.0, 0.0, decay, centre, _USUAL_NU)
        past = level.averages(log_sizes)[:-1][seen]
        slope = float(np.clip(past @ centred / (past @ past + 1), 0, 0.95))
        fits.append((((centred - slope * past) ** 2).sum(), level._replace(slope=slope)))
    level = min(fits)[1]
    squares = rest**2 / level.at(level.averages(log_sizes))[:-1, None]
    constant, nu = _fit_t(squares[~np.isnan(squares)])
    return level._replace(constant=constant, nu=nu)


def _fit_t(squares: Floats) -> tuple[float, float]:
    """Return the variance and ν of a t. One asset's ν suits a book better than the joint one."""
    from scipy.optimize import minimize

    step = len(squares) // _MOST_SHOCKS + 1
    squares = np.sort(squares)[step // 2 :: step]

    def loss(logs: Floats) -> float:
        variance, nu = np.exp(logs)
        return float(logs[0] / 2 - t_log_density(squares / variance, 1, nu).mean())

    bounds = np.log([(1e-3, 1e3), _NU_RANGE])
    variance, nu = np.exp(minimize(loss, np.log([1, _USUAL_NU]), bounds=bounds).x)
    return float(variance), float(nu)
