"""The observation model gives the density of each date's data given its log-variance w.

It is all that a filter knows of the data. A date has a return, a return and a measure, or neither.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.filtering.law_table import LINK, LOG_DENSITY, ROWS_PER_UNIT, LawTable, locate, value_at
from warmasv.model.jumps import NO_JUMPS, Jumps
from warmasv.model.measure import MeasureEquation, expected_log_measure
from warmasv.model.parameters import Parameters
from warmasv.numerics.elementary import LOG_2PI, exp_of_lanes, log, log_add_exp
from warmasv.numerics.jit import Floats, inline_loop, kernel
from warmasv.numerics.lanes import Lanes, filled

_SMALLEST_LOG_SIZE = -700.0
_DAYS_TO_REFUTE = 12
_NO_MEASURE = MeasureEquation(0.0, 0.0, 0.0, 0.0, 1.0)


class MeasureNoise(NamedTuple):
    """The density of log M is a sum of two terms, each exp(log_height − precision · e² / 2)."""

    log_height: float  # of the ordinary term, whose precision is 1
    outlier_log_height: float  # −inf without outliers
    outlier_precision: float

    @classmethod
    def of(cls, sd: float, jumps: Jumps) -> "MeasureNoise":
        log_height, rate = -math.log(sd) - LOG_2PI / 2, jumps.outlier_rate
        of_outliers = math.log(rate / jumps.outlier_scale) if rate else -math.inf
        return cls(
            log_height + math.log1p(-rate), log_height + of_outliers, jumps.outlier_scale**-2
        )


class ObservationModel(NamedTuple):
    residuals: Floats  # NaN where there is none
    log_scales: Floats  # of each residual, at w = 0
    log_sizes: Floats  # log|u| at w = 0
    log_measures: Floats  # NaN where there is none, and empty if there are none at all
    shifts: Floats  # s, where there are measures
    jump_ceilings: Floats  # the highest next w to which a jump is followed; empty for no limit
    law: LawTable
    measure: MeasureEquation
    noise: MeasureNoise
    mean_factor: float  # z over the link
    measure_weight: float  # in the objective, beside the returns' 1

    @classmethod
    def of(
        cls,
        parameters: Parameters,
        residuals: Observations,
        with_derivatives: bool = False,
        measure_weight: float = 1.0,
        table_rows: int = ROWS_PER_UNIT,
    ) -> "ObservationModel":
        y, log_scales = off_zero(residuals.values), parameters.log_scales(residuals)
        log_measures = shifts = np.empty(0)
        if parameters.measure and residuals.measure is not None:
            # Without the return there is no z, so a measure on a gap is left out.
            log_measures = np.where(np.isnan(y), np.nan, np.log(residuals.measure))
            shifts = np.full(len(y), parameters.shifts(residuals))
        with_link = parameters.rho is not None or parameters.measure is not None
        measure = parameters.measure or _NO_MEASURE
        return cls(
            *(y, log_scales, _log_sizes(y, log_scales), log_measures, shifts, np.empty(0)),
            LawTable.of(parameters.law, with_link, with_derivatives, table_rows),
            measure,
            MeasureNoise.of(measure.sd, parameters.jumps or NO_JUMPS),
            parameters.law.symmetric.mean_factor,
            measure_weight,
        )

    def with_jump_ceilings(self, cutoff: float) -> "ObservationModel":
        """Leave out the jumps that the coming returns will refute, to a lattice's `cutoff`.

        They are those to a variance far above the largest squared return of the coming days. The
        terms keep their sum, but each is no longer a forecast from the past alone.
        """
        if len(self.log_measures):  # a measure refutes them at once, or calls for them by itself
            return self
        T, sizes = len(self.log_sizes), np.append(self.log_sizes, [np.nan] * _DAYS_TO_REFUTE)
        largest = np.max([sizes[k : k + T] for k in range(1, _DAYS_TO_REFUTE + 1)], axis=0)
        ceilings = 2 * largest - math.log(cutoff) / 10
        return self._replace(jump_ceilings=np.nan_to_num(ceilings, nan=np.inf))

    def objective(self, terms: Floats) -> float:
        """Sum the log densities of the returns, in row 0, and the measures' times their weight."""
        return float(terms[0].sum() + self.measure_weight * terms[1].sum())

    def section(self, start: int, stop: int) -> "ObservationModel":
        by_date = self._fields[: self._fields.index("law")]
        return self._replace(**{name: getattr(self, name)[start:stop] for name in by_date})


@kernel
def _log_sizes(y: Floats, log_scales: Floats) -> Floats:
    out = np.empty(len(y))
    for t in range(len(y)):
        log_size = log(abs(y[t])) - log_scales[t]
        out[t] = _SMALLEST_LOG_SIZE if log_size < _SMALLEST_LOG_SIZE else log_size
    return out


@inline_loop
def has_return(obs: ObservationModel, t: int) -> bool:
    """Tell whether the date has a return, and so says something of the shock ζ."""
    return not math.isnan(obs.residuals[t])


@inline_loop
def has_measure(obs: ObservationModel, t: int) -> bool:
    return len(obs.log_measures) > 0 and not math.isnan(obs.log_measures[t])


@inline_loop
def in_table(obs: ObservationModel, t: int, w: Lanes) -> tuple[Lanes, Lanes]:
    return locate(obs.law, obs.log_sizes[t] - 0.5 * w, obs.residuals[t] < 0)


@inline_loop
def log_density(obs: ObservationModel, t: int, w: Lanes) -> Lanes:
    """Return the log density of the return on date t, given each w."""
    if not has_return(obs, t):
        return filled(0.0)
    row, d = in_table(obs, t, w)
    log_scale: Lanes = 0.5 * w + obs.log_scales[t]
    return value_at(obs.law, LOG_DENSITY, row, d) - log_scale


@inline_loop
def link(obs: ObservationModel, t: int, w: Lanes) -> Lanes:
    """Return ζ but for its independent factor, given each w, on a date that has a return."""
    row, d = in_table(obs, t, w)
    return value_at(obs.law, LINK, row, d)


@inline_loop
def measure_error(obs: ObservationModel, t: int, w: Lanes, links: Lanes) -> tuple[Lanes, Lanes]:
    """Return the measure's standardized error e and the return's shock z, at each w and link."""
    z = obs.mean_factor * links
    expected = expected_log_measure(obs.measure, w + obs.shifts[t], z)
    return (obs.log_measures[t] - expected) * (1 / obs.measure.sd), z


@inline_loop
def log_measure_density(obs: ObservationModel, t: int, w: Lanes, links: Lanes) -> Lanes:
    """Return the log density of the date's log measure, given each w and its link."""
    ordinary, outlying = _log_terms(obs.noise, measure_error(obs, t, w, links)[0])
    return log_add_exp(ordinary, outlying) if _has_outliers(obs.noise) else ordinary


@inline_loop
def outlier_share(noise: MeasureNoise, e: Lanes) -> Lanes:
    """Return the probability that a measure with the error e is an outlier."""
    if not _has_outliers(noise):
        return filled(0.0)
    ordinary, outlying = _log_terms(noise, e)
    return 1 / (1 + exp_of_lanes(ordinary - outlying))


@inline_loop
def _has_outliers(noise: MeasureNoise) -> bool:
    return noise.outlier_log_height > -math.inf


@inline_loop
def _log_terms(noise: MeasureNoise, e: Lanes) -> tuple[Lanes, Lanes]:
    half_square = 0.5 * e * e
    outlying = noise.outlier_log_height - noise.outlier_precision * half_square
    return noise.log_height - half_square, outlying
