"""The correlation of the normal scores z: a mix of three moving averages of z z′ and a diagonal.

The diagonal shrinks the noise out of the averages. An asset's entry is the share of its variance
that its nearest asset leaves, so two assets that are nearly the same are not forced apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from warmasv.multivariate.listings import Listing
from warmasv.multivariate.matrices import expected_products, unit_diagonal
from warmasv.numerics.jit import Floats
from warmasv.numerics.threads import stop_if_abandoned

DECAYS = np.array([0.88, 0.975, 0.998])
USUAL_WEIGHTS = np.array([0.05, 0.15, 0.7, 0.1])  # these fill in the missing scores
_STARTING_DAYS = 5.0  # the worth of the identity, from which each average starts
_LEAST_DIAGONAL = 1e-4


class Parts(NamedTuple):
    """The matrices that are mixed on one day, or on each of some days."""

    averages: Floats
    diagonal: Floats

    def mixed(self, weights: Floats) -> Floats:
        """Return the weighted sum, whose diagonal is not yet 1."""
        mix = np.tensordot(weights[:-1], self.averages, 1)
        np.einsum("...ii->...i", mix)[...] += weights[-1] * self.diagonal
        return mix

    def correlation(self, weights: Floats) -> Floats:
        return unit_diagonal(self.mixed(weights))


class MovingAverages:
    """The averages of the days so far. They change in place, so copy them to keep a day's."""

    def __init__(self, assets: int, listings: tuple[Listing, ...]) -> None:
        self.averages = np.tile(np.eye(assets), (len(DECAYS), 1, 1))
        self.counts = np.full(len(DECAYS), _STARTING_DAYS)
        self.waiting = listings  # the assets that have had no score yet
        self.is_listed = ~np.isin(np.arange(assets), [listing.asset for listing in listings])

    def parts(self) -> Parts:
        squares = unit_diagonal(self.averages[-1]) ** 2
        np.fill_diagonal(squares, 0)
        return Parts(self.averages, np.maximum(1 - squares.max(axis=1), _LEAST_DIAGONAL))

    def through(self, scores: Floats) -> Iterator[Parts]:
        """Yield each day's parts, which have seen only the days before it, and then take it in."""
        for today in scores:
            stop_if_abandoned()
            seen = ~np.isnan(today)
            if (seen & ~self.is_listed).any():
                self._admit(seen)
            yield (parts := self.parts())
            missing = self.is_listed & ~seen  # zeros in their place would pull correlations down
            usual = parts.correlation(USUAL_WEIGHTS) if missing.any() else self.averages[-1]
            products = expected_products(usual, today, missing)
            np.einsum("ii->i", products)[~self.is_listed] = 1
            self.counts = DECAYS * self.counts + 1
            for average, count in zip(self.averages, self.counts, strict=True):
                average += (products - average) / count

    def _admit(self, seen: np.ndarray) -> None:
        """Write the rows of the assets that have their first score, as their regressions imply."""
        for asset, slopes, variance in (each for each in self.waiting if seen[each.asset]):
            rows = self.averages @ slopes
            rows[:, asset] = rows @ slopes + variance
            self.averages[:, asset] = self.averages[:, :, asset] = rows
        self.waiting = tuple(each for each in self.waiting if not seen[each.asset])
        self.is_listed = self.is_listed | seen
