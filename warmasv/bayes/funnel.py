"""This module widens a proposal as φ nears 1, where the data say ever less about the level."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.bayes.target import Target
from warmasv.numerics.jit import Floats

_NOISE_VARIANCE = 3.0  # of one return, as a reading of its log-variance


class Funnel(NamedTuple):
    """This maps a straight space, where the level has one width, to the target's points."""

    target: Target
    mode: Floats

    def widened(self, straight: Floats) -> Floats:
        return self._sheared(self._stretched(straight, np.exp(self.log_widths(straight))), 1)

    def straightened(self, points: Floats) -> Floats:
        return self._stretched(self._sheared(points, -1), np.exp(-self.log_widths(points)))

    def log_widths(self, points: Floats) -> Floats:
        """Return log widths relative to the mode's: the map's log Jacobian, alike in each space."""
        variances = self._level_variances(np.vstack([self.mode, points]))
        return np.asarray(np.log(variances[1:] / variances[0]) / 2)

    def _stretched(self, points: Floats, factors: Floats) -> Floats:
        names = self.target.coordinates.names
        direction, scale = np.zeros(len(names)), names.index("sigma_y")
        direction[scale] = 1
        if measure := self.target.parameters(self.mode).measure:  # whose level moves with it
            direction[names.index("measure_level")] = 2 * measure.slope
        moves = (factors - 1) * (points[:, scale] - self.mode[scale])
        return np.asarray(points + np.outer(moves, direction), np.float64)

    def _sheared(self, points: Floats, sign: int) -> Floats:
        """Bend the measure's level, since the data fix it less 2 × slope × log σ_y."""
        if not self.target.model.measure:
            return points
        level, slope, scale = map(
            self.target.coordinates.names.index, ("measure_level", "measure_slope", "sigma_y")
        )
        sheared, moves = points.copy(), points - self.mode
        sheared[:, level] += sign * 2 * moves[:, slope] * moves[:, scale]
        return sheared

    def _level_variances(self, points: Floats) -> Floats:
        """Return the variances of the mean of an AR seen with noise, capped by the prior's."""
        target, names = self.target, self.target.coordinates.names
        *partials, sigv = (
            np.array(
                [
                    target.coordinates.declared[i].transform.inverse(x)
                    for x in points[:, i].clip(-15, 15)
                ]
            )
            for i in (*range(target.model.p), names.index("sigma_v"))
        )
        T, prior = target.sample.residuals.seen, target.priors[names.index("sigma_y")]
        of_first = np.prod(1 - np.square(partials), axis=0)
        of_later = T * np.prod(np.subtract(1, partials), axis=0) ** 2
        low, high = (min(max(prior.value_at(chance), 1e-150), 1e150) for chance in (0.16, 0.84))
        prior_width = math.log(high / low) or math.inf
        return np.asarray(
            1 / (1 / (sigv**2 / (of_first + of_later) + _NOISE_VARIANCE / T) + prior_width**-2)
        )
