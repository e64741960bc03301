"""The joint law of the returns on the days ahead: its paths, and the covariance of their sums.

Normal scores ζ with today's correlation drive everything. The market's shock and the rest are
transforms of them, and each day's ζ moves the next day's variances by the leverage.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from warmasv.multivariate.dynamics import Dynamics
from warmasv.multivariate.joint import JointLaw
from warmasv.multivariate.matrices import cholesky
from warmasv.numerics.jit import Floats, Mask
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import stop_if_abandoned

_SINGLE = np.float32  # halves the time and the memory, and is far finer than the paths' own noise


class Noise(NamedTuple):
    """One day's independent draws, with a row for each path."""

    returns: np.ndarray
    volatilities: np.ndarray
    scales: np.ndarray  # these make a t of the rest

    @classmethod
    def drawn(cls, paths: int, assets: int, nu: float, key: int, day: int) -> "Noise":
        generator = np.random.default_rng(subkey(key, day) % 2**64)
        normals = (generator.standard_normal((paths, assets + k), _SINGLE) for k in (0, 1))
        scales = np.sqrt((nu - 2) / generator.chisquare(nu, (paths, 1))).astype(_SINGLE)
        return cls(next(normals), next(normals), scales)


class DaysAhead:
    """The days from that of `law` on. Arrays over series have the market in their last place.

    `is_open` has a row for each day, which marks the assets that have a return on it.
    """

    def __init__(self, law: JointLaw, dynamics: Dynamics, is_open: Mask) -> None:
        self.law, self.volatilities, self.is_open = law, dynamics.volatilities, is_open
        self.days = days = len(is_open)
        self.root, self.loadings = cholesky(law.correlation), law.loadings
        self.variances = self.volatilities.expected(np.append(law.sd**2, law.market_variance), days)
        left = dynamics.level_persistence ** np.arange(days)
        self.levels = dynamics.level * (law.level / dynamics.level) ** left
        # For e = L⁻¹ζ, E[e | the day before's] = followers · diag(lag_correlations) · leaders′ e.
        *sides, self.lag_correlations = dynamics.lags
        self.followers, self.leaders = (_orthonormal(self.root.T @ side) for side in sides)

    @cached_property
    def _correlation(self) -> Floats:
        """Return that of the assets' scores and the market's."""
        return np.block([[self.law.correlation, self.loadings[:, None]], [self.loadings, 1.0]])

    def paths(self, noise_on: Callable[[int], Noise]) -> Iterator[np.ndarray]:
        """Yield each day's returns, with a row for each path."""
        law, volatilities = self.law, self.volatilities
        persistence, leverage, noise = volatilities.coefficients
        own = volatilities.noise_correlation(self._correlation)
        noise_root = (noise[:, None] * cholesky(own + 1e-9 * np.eye(len(own)))).T.astype(_SINGLE)
        to_scores = np.column_stack([self.root.T, self.root.T @ law.market]).astype(_SINGLE)
        white, deviations, spreads = None, np.zeros((1, len(noise)), _SINGLE), np.zeros(len(noise))
        for day in range(self.days):
            stop_if_abandoned()
            draws = noise_on(day)
            white = self._following(white, draws.returns)
            scores = white @ to_scores
            centres = np.log(self.variances[day]) - spreads / 2
            sd = np.exp((deviations + centres.astype(_SINGLE)) / 2)
            x = sd[:, -1] * law.shocks.market.at_scores(scores[:, -1]).astype(_SINGLE)
            scales = math.sqrt(self.levels[day]) * draws.scales
            errors = scales * scores[:, :-1]
            errors += (x[:, None] - scales * scores[:, -1:]) * self.loadings.astype(_SINGLE)
            returns = sd[:, :-1] * errors + (law.mean - self._drift(day)).astype(_SINGLE)
            returns[:, ~self.is_open[day]] = 0
            yield returns
            if day + 1 < self.days:
                deviations = persistence.astype(_SINGLE) * deviations
                deviations = deviations + leverage.astype(_SINGLE) * scores
                deviations += draws.volatilities @ noise_root
                spreads = persistence**2 * spreads + leverage**2 + noise**2

    def covariance(self) -> Floats:
        """Return the covariance of the sum of the days."""
        persistence, leverage, noise = (volatilities := self.volatilities).coefficients
        news = np.outer(leverage, leverage) * self._correlation
        news += np.outer(noise, noise) * volatilities.noise_correlation(self._correlation)
        rest = self.law._replace(sd=np.ones(len(self.root)), level=1.0).factors()[1]
        spread, mean_spread, total = np.zeros_like(news), np.zeros_like(news), np.zeros_like(rest)
        lag = self.leaders.T @ self.followers * self.lag_correlations
        carried = np.zeros(self.leaders.shape)  # the earlier days' covariances with the leaders
        for day in range(self.days):
            sd = self._sd(day)
            moves = self._moves(day) * np.exp(spread[-1, :-1] / 2)  # κ is high when the σ are
            total += np.outer(moves, moves) + self.levels[day] * np.outer(sd, sd) * rest
            across = (self._response(day, self.followers) * self.lag_correlations) @ carried.T
            total += across + across.T
            carried = carried @ lag.T + self._response(day, self.leaders)
            mean_spread += spread / self.days
            spread = np.outer(persistence, persistence) * spread + news
        # Two assets covary the less, the more their volatilities drift apart.
        own = mean_spread.diagonal()
        total *= np.exp((2 * mean_spread - own - own[:, None]) / 8)[:-1, :-1]
        return np.asarray((total + total.T) / 2)

    def _following(self, white: np.ndarray | None, draws: np.ndarray) -> np.ndarray:
        """Return the next day's e. It is standard normal, and follows the last by the lags."""
        if white is None or not len(self.lag_correlations):
            return draws
        followers, leaders, pulls = (
            each.astype(_SINGLE) for each in (self.followers, self.leaders, self.lag_correlations)
        )
        change = (white @ leaders) * pulls + (draws @ followers) * (np.sqrt(1 - pulls**2) - 1)
        return np.asarray(draws + change @ followers.T)

    def _sd(self, day: int) -> Floats:
        return np.asarray(np.sqrt(self.variances[day, :-1]) * self.is_open[day])

    def _moves(self, day: int) -> Floats:
        """Return each asset's move for one standard deviation of the market's shock."""
        return math.sqrt(self.variances[day, -1]) * self._sd(day) * self.loadings

    def _response(self, day: int, directions: Floats) -> Floats:
        """Return the covariances of a day's returns with its e along some directions."""
        scores, nu = self.root @ directions, self.law.nu
        mean_scale = math.sqrt((nu - 2) / 2) / special.poch((nu - 1) / 2, 0.5)
        of_rest = math.sqrt(self.levels[day]) * mean_scale
        of_market = math.sqrt(self.variances[day, -1]) * self.law.shocks.market.score_covariance
        along = np.outer(self.loadings, self.law.market @ scores)
        errors = of_market * along + of_rest * (scores - along)
        return np.asarray(self._sd(day)[:, None] * errors)

    def _drift(self, day: int) -> Floats | float:
        """Return the mean that arises as one score moves both a volatility and the next return."""
        if not (day and len(self.lag_correlations)):
            return 0.0
        leverage, market = self.volatilities.leverage, self.law.market
        followers = self.root @ self.followers
        leaders = self.root @ self.leaders * self.lag_correlations
        own = leverage[:-1] * (self._response(day, self.followers) * leaders).sum(axis=1)
        of_market = leverage[-1] * self._moves(day) * (market @ followers @ (market @ leaders))
        return np.asarray((own + of_market) / 2)


def _orthonormal(columns: Floats) -> Floats:
    """Return the nearest orthonormal columns."""
    return np.asarray(scipy.linalg.polar(columns)[0]) if columns.size else columns
