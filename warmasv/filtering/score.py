"""This module differentiates the observation model in its parameters, by the chain rule."""

from typing import NamedTuple

import numpy as np

from warmasv.filtering.law_table import Place, shape_neighbours, slope_at, value_at
from warmasv.filtering.observation import ObservationModel, measure_error, outlier_share
from warmasv.model.measure import DECLARED
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, inline_loop
from warmasv.numerics.lanes import LANES, Lanes, add_to, sum_of


class ObservationScore(NamedTuple):
    """These are the objective's derivatives. One that is not by date is held as partial sums."""

    counts: Floats  # in each date's term: 1 if it counts, and else 0
    log_sizes: Floats
    shifts: Floats
    outliers: Floats  # in the log height of each date's outlying term
    shapes: Floats
    measure: Floats  # in its parameters, and last in the logarithm of `mean_factor`

    @classmethod
    def zero(cls, obs: ObservationModel, uncounted: int = 0) -> "ObservationScore":
        counts = np.ones(len(obs.residuals))
        counts[:uncounted] = 0
        by_date = [np.zeros(len(counts)) for _ in range(3)]
        sums = np.zeros(obs.law.shapes * LANES), np.zeros((len(DECLARED) + 1) * LANES)
        return cls._make([counts, *by_date, *sums])

    def add(self, other: "ObservationScore", start: int) -> None:
        """Add the score of a section of the dates, which begins on `start`."""
        dates = slice(start, start + len(other.counts))
        self.log_sizes[dates] += other.log_sizes
        self.shifts[dates] += other.shifts
        self.outliers[dates] += other.outliers
        self.shapes[:] += other.shapes
        self.measure[:] += other.measure

    def by_name(self, obs: ObservationModel, parameters: Parameters) -> dict[str, float]:
        """Return the derivatives in the parameters of the law and of the measure."""
        totals = self.shapes.reshape(-1, LANES).sum(axis=1).tolist()
        named = dict(zip(parameters.law.shape, totals, strict=True))
        if parameters.measure:
            *totals, grad_log_factor = self.measure.reshape(-1, LANES).sum(axis=1).tolist()
            for name in parameters.law.symmetric.shape:
                above, below, distance = shape_neighbours(parameters.law, name)
                change = (above.symmetric.mean_factor - below.symmetric.mean_factor) / distance
                named[name] += grad_log_factor * change / obs.mean_factor
            named |= dict(zip(parameters.measure.by_name(), totals, strict=True))
        return named

    def by_date(self, obs: ObservationModel) -> Floats:
        """Return the derivatives in log σ_y, in s and in the residual on each date alone: 3 × T."""
        grad_log_scales = -self.log_sizes - self.counts * ~np.isnan(obs.residuals)
        usable = np.abs(obs.residuals) > 0
        grad_residuals = np.divide(self.log_sizes, obs.residuals, 0.0 * usable, where=usable)
        return np.array([grad_log_scales, grad_log_scales / 2 + self.shifts, grad_residuals])


@inline_loop
def add_score(
    obs: ObservationModel, function: int, place: Place, weights: Lanes, score: ObservationScore
) -> Lanes:
    """Add to `score` from the derivatives in a function of the law. Return those in log|u|."""
    row, d = place
    for k in range(len(score.shapes) // LANES):
        grad_shape = value_at(obs.law, 2 * (k + 1) + function, row, d)
        add_to(score.shapes, k * LANES, weights * grad_shape)
    return weights * slope_at(obs.law, function, row, d)


@inline_loop
def add_measure_score(
    obs: ObservationModel, t: int, w: Lanes, links: Lanes, weights: Lanes, score: ObservationScore
) -> Lanes:
    """Add to `score` from the derivatives in `log_measure_density`. Return those in the link."""
    (e, z), (_, slope, sign, size, sd) = measure_error(obs, t, w, links), obs.measure
    outlying = outlier_share(obs.noise, e)
    precision = 1 - outlying * (1 - obs.noise.outlier_precision)
    grad_expected = weights * precision * e * (1 / sd)
    grad_z = grad_expected * (sign + 2 * size * z)
    add_to(score.measure, 0, grad_expected)
    add_to(score.measure, LANES, grad_expected * (w + obs.shifts[t]))
    add_to(score.measure, 2 * LANES, grad_expected * z)
    add_to(score.measure, 3 * LANES, grad_expected * (z * z - 1))
    add_to(score.measure, 4 * LANES, grad_expected * e - weights * (1 / sd))
    add_to(score.measure, 5 * LANES, grad_z * z)
    score.outliers[t] += sum_of(weights * outlying)
    score.shifts[t] += slope * sum_of(grad_expected)
    return obs.mean_factor * grad_z
