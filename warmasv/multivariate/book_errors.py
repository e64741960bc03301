"""The law of a book's error α x + β τ, where x is the market's shock and τ is that of the rest.

Each figure is an integral over the shock with the smaller weight, of the other's tabulated law.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.multivariate.shocks import Shock
from warmasv.numerics.jit import Floats, Mask


class Shocks(NamedTuple):
    """The laws of x, of −x and of τ. The two shocks are independent."""

    market: Shock
    mirrored_market: Shock
    rest: Shock


class _Case(NamedTuple):
    """Some dates on which the same shock has the larger weight."""

    dates: Mask
    outer: Shock  # the one with the smaller weight
    inner: Shock
    inner_weight: Floats
    bounds: Floats  # dates × nodes: the inner shock at which the error is the given one
    powers: tuple[list[int], list[int]]  # of the outer and inner shock, in each of the moments
    sign: int  # −1 if the inner shock is −x


_OF_X, _OF_TAU = [0, 1, 0, 2, 1, 0], [0, 0, 1, 0, 1, 2]  # the powers in 1, x, τ, x², xτ and τ²


class BookErrors(NamedTuple):
    """An `ErrorDistribution` with the weights α and β of each date. β is positive."""

    shocks: Shocks
    of_market: Floats  # α
    of_rest: Floats  # β

    def variance(self) -> Floats:
        return self.of_market**2 + self.of_rest**2

    def log_density(self, errors: Floats) -> Floats:
        return np.log(self._density(errors))

    def tail(self, losses: Floats) -> Floats:
        found = np.full(len(losses), np.nan)
        for case in self._cases(-losses):
            found[case.dates] = case.inner.partial_moments(case.bounds)[..., 0] @ case.outer.weights
        return found.clip(1e-300, 1 - 1e-16)

    def risk(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        quantiles = self.quantile(alpha)
        x, tau = self.moments(quantiles, below=True)[:2]
        return -quantiles, -(self.of_market * x + self.of_rest * tau)

    def quantile(self, level: float | Floats) -> Floats:
        """Solve by Newton's method, on scales that make the distribution function straight."""
        sd, target = np.sqrt(self.variance()), special.ndtri(level)
        s = np.arcsinh(target) + np.zeros(len(sd))
        for _ in range(50):
            scores = special.ndtri(self.tail(-sd * np.sinh(s)))
            slope = self._density(sd * np.sinh(s)) * sd * np.cosh(s)
            step = (target - scores) * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) / slope
            # Each date stops by itself, so that its figure does not depend on the others.
            if not (moving := np.abs(step) > 1e-10).any():
                break
            s = np.where(moving, s + step.clip(-0.5, 0.5), s)
        return np.asarray(sd * np.sinh(s))

    def moments(self, errors: Floats, below: bool) -> Floats:
        """Return the means of x, τ, x², xτ and τ², given an error at or below these: 5 × dates."""
        sums = np.full((6, len(errors)), np.nan)
        for case in self._cases(errors):
            if below:
                inner = case.inner.partial_moments(case.bounds)
            else:
                inner = case.inner.density(case.bounds)[..., None] * _powers(case.bounds)
            outer = case.outer.weights[:, None] * _powers(case.outer.nodes)
            table = outer.T @ (inner * case.sign ** np.arange(3))
            sums[:, case.dates] = table[:, *case.powers].T
        return np.asarray(sums[1:] / sums[0])

    def mirrored(self) -> "BookErrors":
        return self._replace(of_market=-self.of_market)

    def dates(self, chosen: Mask) -> "BookErrors":
        return BookErrors(self.shocks, self.of_market[chosen], self.of_rest[chosen])

    def _density(self, errors: Floats) -> Floats:
        found = np.full(len(errors), np.nan)
        for case in self._cases(errors):
            densities = case.inner.density(case.bounds) @ case.outer.weights
            found[case.dates] = densities / case.inner_weight
        return found

    def _cases(self, errors: Floats) -> Iterator[_Case]:
        (market, mirrored, rest), alpha, beta = self
        for dates, outer, inner, small, large, powers, sign in (
            (np.abs(alpha) < beta, market, rest, alpha, beta, (_OF_X, _OF_TAU), 1),
            (alpha >= beta, rest, market, beta, alpha, (_OF_TAU, _OF_X), 1),
            (-alpha >= beta, rest, mirrored, beta, -alpha, (_OF_TAU, _OF_X), -1),
        ):
            if dates.any():
                bounds = (errors[dates, None] - small[dates, None] * outer.nodes) / large[
                    dates, None
                ]
                yield _Case(dates, outer, inner, large[dates], bounds, powers, sign)


def _powers(values: Floats) -> Floats:
    return np.stack([np.ones_like(values), values, values * values], axis=-1)
