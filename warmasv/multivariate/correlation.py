"""The correlation of the normal scores z: a mix of three moving averages of z z′ and a diagonal.

The diagonal shrinks the noise out of the averages. An asset's entry is the share of its variance
that its nearest asset leaves, so two assets that are nearly the same are not forced apart.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from warmasv.multivariate.listings import Listing
from warmasv.multivariate.matrices import Completed
from warmasv.numerics.jit import Floats, Mask, kernel
from warmasv.numerics.threads import stop_if_abandoned

DECAYS = np.array([0.88, 0.975, 0.998])
USUAL_WEIGHTS = np.array([0.05, 0.15, 0.7, 0.1])  # these fill in the missing scores
_STARTING_DAYS = 5.0  # the worth of the identity, from which each average starts
_LEAST_DIAGONAL = 1e-4
_MOST_KEPT = 50  # missing scores on a day; their covariance takes memory


class Parts(NamedTuple):
    """The matrices that are mixed on one day, or on each of some days."""

    averages: Floats
    diagonal: Floats

    def correlation(self, weights: Floats) -> Floats:
        """Return one day's weighted sum, scaled to a unit diagonal."""
        return _correlation(self.averages, self.diagonal, weights)


class MovingAverages:
    """The averages of the days so far. They change in place, so copy them to keep a day's."""

    def __init__(self, assets: int, listings: tuple[Listing, ...]) -> None:
        self.averages = np.tile(np.eye(assets), (len(DECAYS), 1, 1))
        self.counts = np.full(len(DECAYS), _STARTING_DAYS)
        self.waiting = listings  # the assets that have had no score yet
        self.is_listed = ~np.isin(np.arange(assets), [listing.asset for listing in listings])

    def parts(self) -> Parts:
        return Parts(self.averages, _left_by_nearest(self.averages[-1]))

    def through(self, scores: Floats, kept: dict[int, Completed] | None = None) -> Iterator[Parts]:
        """Yield each day's parts, which have seen only the days before it, and then take it in.

        `kept` carries the days with a few missing scores to another pass over the same days.
        """
        for row, seen in enumerate(~np.isnan(scores)):
            stop_if_abandoned()
            if self.waiting and (seen & ~self.is_listed).any():
                self._admit(seen)
            yield (parts := self.parts())
            day = kept[row] if kept and row in kept else self._completed(parts, scores[row])
            if kept is not None and 0 < len(day.missing) <= _MOST_KEPT:
                kept[row] = day
            _take_in(day.products(), self.is_listed, self.averages, self.counts)

    def _completed(self, parts: Parts, today: Floats) -> Completed:
        missing = self.is_listed & np.isnan(today)  # zeros in their place would lower correlations
        usual = parts.correlation(USUAL_WEIGHTS) if missing.any() else self.averages[-1]
        return Completed.of(usual, today, missing)

    def _admit(self, seen: Mask) -> None:
        """Write the rows of the assets that have their first score, as their regressions imply."""
        for asset, slopes, variance in (each for each in self.waiting if seen[each.asset]):
            rows = self.averages @ slopes
            rows[:, asset] = rows @ slopes + variance
            self.averages[:, asset] = self.averages[:, :, asset] = rows
        self.waiting = tuple(each for each in self.waiting if not seen[each.asset])
        self.is_listed = self.is_listed | seen


@kernel
def _take_in(products: Floats, is_listed: Mask, averages: Floats, counts: Floats) -> None:
    """Move each average towards a day's z z′. An asset that is not yet listed keeps its 1."""
    for i in range(len(products)):
        products[i, i] = products[i, i] if is_listed[i] else 1.0
    for k in range(len(counts)):
        counts[k] = DECAYS[k] * counts[k] + 1
        average, share = averages[k], 1 / counts[k]
        for i in range(len(products)):
            for j in range(len(products)):
                average[i, j] += share * (products[i, j] - average[i, j])


@kernel
def _left_by_nearest(covariance: Floats) -> Floats:
    """Return 1 less each asset's largest squared correlation with another."""
    count = len(covariance)
    explained, left = np.zeros(count), np.empty(count)
    for i in range(count):
        own, precision = explained[i], 1 / covariance[i, i]
        for j in range(count):
            explained[j] = max(explained[j], covariance[i, j] ** 2 * precision)
        explained[i] = own
    for i in range(count):
        left[i] = max(1 - explained[i] / covariance[i, i], _LEAST_DIAGONAL)
    return left


@kernel
def _correlation(averages: Floats, diagonal: Floats, weights: Floats) -> Floats:
    quick, middle, slow = averages[0], averages[1], averages[2]
    a, b, c, d = weights[0], weights[1], weights[2], weights[3]
    count = len(diagonal)
    scales, correlation = np.empty(count), np.empty((count, count))
    for i in range(count):
        variance = a * quick[i, i] + b * middle[i, i] + c * slow[i, i] + d * diagonal[i]
        scales[i] = 1 / math.sqrt(variance)
    for i in range(count):
        for j in range(count):
            mix = a * quick[i, j] + b * middle[i, j] + c * slow[i, j]
            correlation[i, j] = mix * (scales[i] * scales[j])
        correlation[i, i] = 1
    return correlation
