"""From the derivatives in a date's log densities and link to those in what they are made of."""

from typing import NamedTuple

import numpy as np

from warmasv.filtering.evidence import Evidence, in_table, measure_error, outlier_share
from warmasv.filtering.law_table import LINK, nudged, slope_at, value_at
from warmasv.model.measure import DECLARED
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, inline_loop
from warmasv.numerics.lanes import LANES, Lanes, add_to, sum_of


class EvidenceScore(NamedTuple):
    """Derivatives of the objective. Those that are not by date have lanes, to be summed."""

    counts: Floats  # in each date's term: 1 if it counts, and else 0
    log_sizes: Floats
    shifts: Floats
    outliers: Floats  # in the log height of each date's outlying term
    shapes: Floats
    measure: Floats  # in its parameters, and last in the logarithm of `mean_factor`

    @classmethod
    def zero(cls, evidence: Evidence, uncounted: int = 0) -> "EvidenceScore":
        counts = np.ones(len(evidence.residuals))
        counts[:uncounted] = 0
        by_date = [np.zeros(len(counts)) for _ in range(3)]
        sums = np.zeros(evidence.law.shapes * LANES), np.zeros((len(DECLARED) + 1) * LANES)
        return cls._make([counts, *by_date, *sums])

    def by_name(self, evidence: Evidence, parameters: Parameters) -> dict[str, float]:
        """In the parameters of the law and of the measure."""
        totals = self.shapes.reshape(-1, LANES).sum(axis=1).tolist()
        named = dict(zip(parameters.law.shape, totals, strict=True))
        if parameters.measure:
            *totals, in_log_factor = self.measure.reshape(-1, LANES).sum(axis=1).tolist()
            for name in parameters.law.symmetric.shape:
                above, below, distance = nudged(parameters.law, name)
                change = (above.symmetric.mean_factor - below.symmetric.mean_factor) / distance
                named[name] += in_log_factor * change / evidence.mean_factor
            named |= dict(zip(parameters.measure.by_name(), totals, strict=True))
        return named

    def by_date(self, evidence: Evidence) -> Floats:
        """In log σ_y, in s and in the residual, each on one date alone: 3 × T."""
        in_log_scales = -self.log_sizes - self.counts * ~np.isnan(evidence.residuals)
        usable = np.abs(evidence.residuals) > 0
        in_residuals = np.divide(self.log_sizes, evidence.residuals, 0.0 * usable, where=usable)
        return np.array([in_log_scales, in_log_scales / 2 + self.shifts, in_residuals])


@inline_loop
def add_score(
    evidence: Evidence, t: int, w: Lanes, function: int, weights: Lanes, score: EvidenceScore
) -> None:
    """Pass on `weights`, the derivatives in `log_density` or in `link` at these w."""
    row, d = in_table(evidence, t, w)
    score.log_sizes[t] += sum_of(weights * slope_at(evidence.law, function, row, d))
    for k in range(len(score.shapes) // LANES):
        in_shape = value_at(evidence.law, 2 * (k + 1) + function, row, d)
        add_to(score.shapes, k * LANES, weights * in_shape)


@inline_loop
def add_score_of_rest(
    evidence: Evidence, t: int, w: Lanes, weights: Lanes, score: EvidenceScore
) -> None:
    """The same for `log_density_of_rest`."""
    (e, z), (_, slope, sign, size, sd) = measure_error(evidence, t, w), evidence.measure
    outlying = outlier_share(evidence.noise, e)
    precision = 1 - outlying * (1 - evidence.noise.outlier_precision)
    in_expected = weights * precision * e * (1 / sd)
    in_z = in_expected * (sign + 2 * size * z)
    add_to(score.measure, 0, in_expected)
    add_to(score.measure, LANES, in_expected * (w + evidence.shifts[t]))
    add_to(score.measure, 2 * LANES, in_expected * z)
    add_to(score.measure, 3 * LANES, in_expected * (z * z - 1))
    add_to(score.measure, 4 * LANES, in_expected * e - weights * (1 / sd))
    add_to(score.measure, 5 * LANES, in_z * z)
    score.outliers[t] += sum_of(weights * outlying)
    score.shifts[t] += slope * sum_of(in_expected)
    add_score(evidence, t, w, LINK, evidence.mean_factor * in_z, score)
