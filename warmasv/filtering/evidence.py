"""What each date says about its log-variance. This is all that a filter knows of the data."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.data.series import Observations, off_zero
from warmasv.filtering.law_table import LINK, LOG_DENSITY, LawTable, locate, slope_at, value_at
from warmasv.model.parameters import Parameters
from warmasv.numerics.elementary import log
from warmasv.numerics.jit import Floats, inline_loop, kernel
from warmasv.numerics.lanes import LANES, Lanes, add_to, filled, sum_of

_SMALLEST_LOG_SIZE = -700.0


class Evidence(NamedTuple):
    residuals: Floats  # NaN where there is none
    log_scales: Floats  # of each residual, at w = 0
    log_sizes: Floats  # log|u| at w = 0
    law: LawTable

    @classmethod
    def of(
        cls, parameters: Parameters, residuals: Observations, with_derivatives: bool = False
    ) -> "Evidence":
        y, log_scales = off_zero(residuals.values), parameters.log_scales(residuals)
        law = LawTable.of(parameters.law, parameters.rho is not None, with_derivatives)
        return cls(y, log_scales, _log_sizes(y, log_scales), law)

    def section(self, start: int, stop: int) -> "Evidence":
        residuals, log_scales, log_sizes = (by_date[start:stop] for by_date in self[:3])
        return Evidence(residuals, log_scales, log_sizes, self.law)


@kernel
def _log_sizes(y: Floats, log_scales: Floats) -> Floats:
    out = np.empty(len(y))
    for t in range(len(y)):
        log_size = log(abs(y[t])) - log_scales[t]
        out[t] = _SMALLEST_LOG_SIZE if log_size < _SMALLEST_LOG_SIZE else log_size
    return out


@inline_loop
def is_seen(evidence: Evidence, t: int) -> bool:
    """Whether the date has a return, and so tells of the shock ζ."""
    return not math.isnan(evidence.residuals[t])


@inline_loop
def _locate(evidence: Evidence, t: int, w: Lanes) -> tuple[Lanes, Lanes]:
    return locate(evidence.law, evidence.log_sizes[t] - 0.5 * w, evidence.residuals[t] < 0)


@inline_loop
def log_density(evidence: Evidence, t: int, w: Lanes) -> Lanes:
    """Of what is seen on date t, given each w."""
    if not is_seen(evidence, t):
        return filled(0.0)
    row, d = _locate(evidence, t, w)
    log_scale: Lanes = 0.5 * w + evidence.log_scales[t]
    return value_at(evidence.law, LOG_DENSITY, row, d) - log_scale


@inline_loop
def link(evidence: Evidence, t: int, w: Lanes) -> Lanes:
    """ζ but for its independent factor, given each w, on a date that is seen."""
    row, d = _locate(evidence, t, w)
    return value_at(evidence.law, LINK, row, d)


class EvidenceScore(NamedTuple):
    """Derivatives of the log-likelihood in what the evidence is made of."""

    counts: Floats  # in each date's log density: 1 if it counts, and else 0
    log_sizes: Floats
    shapes: Floats  # one set of lanes for each, to be summed

    @classmethod
    def zero(cls, evidence: Evidence, uncounted: int = 0) -> "EvidenceScore":
        counts = np.ones(len(evidence.residuals))
        counts[:uncounted] = 0
        return cls(counts, np.zeros(len(counts)), np.zeros(evidence.law.shapes * LANES))

    def in_shapes(self, parameters: Parameters) -> dict[str, float]:
        totals = self.shapes.reshape(-1, LANES).sum(axis=1).tolist()
        return dict(zip(parameters.law.shape, totals, strict=True))

    def in_log_scales(self, evidence: Evidence) -> Floats:
        return -self.log_sizes - self.counts * ~np.isnan(evidence.residuals)

    def in_residuals(self, evidence: Evidence) -> Floats:
        usable = np.abs(evidence.residuals) > 0
        return np.divide(self.log_sizes, evidence.residuals, np.zeros(len(usable)), where=usable)


@inline_loop
def add_score(
    evidence: Evidence, t: int, w: Lanes, function: int, weights: Lanes, score: EvidenceScore
) -> None:
    """Pass on `weights`, the derivatives in `log_density` or in `link` at these w."""
    row, d = _locate(evidence, t, w)
    score.log_sizes[t] += sum_of(weights * slope_at(evidence.law, function, row, d))
    for k in range(len(score.shapes) // LANES):
        in_shape = value_at(evidence.law, 2 * (k + 1) + function, row, d)
        add_to(score.shapes, k * LANES, weights * in_shape)
