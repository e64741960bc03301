"""This module builds a confidence set of nuisance parameters, for MMC to use in place of a box.

log y² is the AR(p) state plus white noise, whatever the law and the leverage. The set holds the
models whose Whittle likelihood for it is within a χ² quantile of the best. The noise's variance is
profiled out, which spares the ratio from the noise's kurtosis. Where ν is a nuisance too, the
variance that it implies must lie near the profiled one.

A point is the atanh of each partial autocorrelation, the log of the state's standard deviation,
and perhaps log ν.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.inference.nuisance import nuisance_nu_range, nuisance_values
from warmasv.model.autoregression import LARGEST_ROOT, from_partials, partial_autocorrelations
from warmasv.model.laws.classic import GAUSSIAN, classic_law_named, log_square_variance
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, kernel

_WIDEST_PARTIAL = math.atanh(LARGEST_ROOT)
_LOG_DEVIATIONS = (math.log(0.01), math.log(20))
_BAND_GROWTH = 1.05  # a band is this much wider than the last, so low frequencies stay apart
_WIDEST_BAND = 0.02  # as a share of all frequencies
_PROBES = 256
_NOISE_KURTOSIS = 6.0  # no law's log square has a larger excess


class _Periodogram(NamedTuple):
    """This is a periodogram, averaged within bands."""

    frequencies: Floats
    counts: Floats
    power: Floats

    @classmethod
    def of(cls, x: Floats) -> "_Periodogram":
        T = len(x)
        power = np.abs(np.fft.rfft(x)[1 : (T + 1) // 2]) ** 2 / T
        edges = [0]
        while edges[-1] < len(power):
            width = min((_BAND_GROWTH - 1) * edges[-1], _WIDEST_BAND * len(power))
            edges.append(min(edges[-1] + max(1, int(width)), len(power)))
        counts = np.diff(edges).astype(float)
        middles = np.array(edges[:-1]) + (counts + 1) / 2
        return cls(2 * np.pi * middles / T, counts, np.add.reduceat(power, edges[:-1]) / counts)


class _WhittleData(NamedTuple):
    periodogram: _Periodogram
    order: int
    kind: int  # of the law whose ν is a nuisance; GAUSSIAN if none is


class ConfidenceSet(NamedTuple):
    null: Parameters
    centre: Floats
    lower: Floats
    upper: Floats
    data: _WhittleData
    best: Floats
    cutoff: float

    @classmethod
    def of(cls, null: Parameters, log_squares: Floats, confidence: float) -> "ConfidenceSet":
        p, estimate, nu_range = len(null.phi), _point(null), nuisance_nu_range(null)
        kind = classic_law_named(null.law.symmetric.name).kind if nu_range else GAUSSIAN
        data = _WhittleData(_Periodogram.of(log_squares), p, kind)
        sides = [(-_WIDEST_PARTIAL, _WIDEST_PARTIAL)] * p + [_LOG_DEVIATIONS]
        limits = np.array([*sides, np.log(nu_range)] if nu_range else sides).T
        best = _best_point(data, estimate, limits)
        cutoff = _deviance(best, data) + special.chdtri(len(best), 1 - confidence)
        # Rays from the best point find the set's extent.
        ends = np.random.default_rng(0).uniform(limits[0], limits[1], (_PROBES, len(best)))
        reached = np.array([_last_inside(best, end, data, cutoff) for end in ends])
        lower, upper = reached.min(axis=0), reached.max(axis=0)
        margin = (upper - lower) / 10
        lower, upper = np.maximum(lower - margin, limits[0]), np.minimum(upper + margin, limits[1])
        return cls(null, np.clip(estimate, lower, upper), lower, upper, data, best, cutoff)

    def model_at(self, point: Floats) -> Parameters:
        """Return the model at a point. A point outside the set stands for one on its edge."""
        inside = _last_inside(self.best, point, self.data, self.cutoff)
        state, log_nu = np.split(inside, [self.data.order + 1])
        phi, variance = _autoregression(state)
        law = self.null.law.with_shape(nu=math.exp(log_nu[0])) if len(log_nu) else self.null.law
        return self.null._replace(phi=phi, sigv=math.sqrt(variance), law=law)

    def holds(self, model: Parameters) -> bool:
        return _deviance(_point(model), self.data) <= self.cutoff


def _point(model: Parameters) -> Floats:
    partials = np.clip(partial_autocorrelations(model.phi), -LARGEST_ROOT, LARGEST_ROOT)
    deviation = max(model.sigv, 1e-10) / math.sqrt(np.prod(1 - partials**2))
    nu = nuisance_values(model)[len(partials) + 2 :]
    return np.append(np.arctanh(partials), np.log([deviation, *nu]))


def _best_point(data: _WhittleData, estimate: Floats, limits: Floats) -> Floats:
    from scipy.optimize import minimize

    # A weak signal leaves several valleys, so start at other persistences too.
    rest = np.r_[np.zeros(data.order - 1), -0.5, estimate[data.order + 1 :]]
    ends = [
        minimize(_deviance, np.clip(start, *limits), (data,), "L-BFGS-B", bounds=limits.T)
        for start in (estimate, np.r_[2.3, rest], np.r_[0.5, rest])
    ]
    return np.array(min(ends, key=lambda end: end.fun).x)


@kernel
def _autoregression(point: Floats) -> tuple[Floats, float]:
    """Return φ and σ_v² at a point."""
    partials, variance = np.empty(len(point) - 1), math.exp(2 * point[-1])
    for j in range(len(partials)):
        partials[j] = math.tanh(point[j])
        variance *= 1 - partials[j] ** 2
    return from_partials(partials), variance


@kernel
def _deviance(point: Floats, data: _WhittleData) -> float:
    """Return −2 × Whittle's log-likelihood, at the best variance of the noise."""
    frequencies, counts, power = data.periodogram
    phi, variance = _autoregression(point[: data.order + 1])
    signal = np.empty(len(power))
    for k in range(len(power)):
        turn, lagged = complex(math.cos(frequencies[k]), math.sin(frequencies[k])), 0j
        for j in range(len(phi) - 1, -1, -1):
            lagged = (lagged + phi[j]) * turn
        signal[k] = variance / ((1 - lagged.real) ** 2 + lagged.imag**2)
    noise = math.pi**2 / 2
    for _ in range(8):  # Fisher scoring
        excess = weights = 0.0
        for k in range(len(power)):
            weight = counts[k] / (signal[k] + noise) ** 2
            excess, weights = excess + weight * (power[k] - signal[k]), weights + weight
        noise = max(excess / weights, 1e-6)
    total = 0.0
    for k in range(len(power)):
        total += counts[k] * (math.log(signal[k] + noise) + power[k] / (signal[k] + noise))
    if data.kind == GAUSSIAN:
        return 2 * total
    implied = log_square_variance(data.kind, math.exp(point[-1]))
    spread = 1 / (weights * noise**2) + _NOISE_KURTOSIS / (2 * float(counts.sum()))
    return 2 * total + math.log(implied / noise) ** 2 / spread


@kernel
def _last_inside(start: Floats, end: Floats, data: _WhittleData, cutoff: float) -> Floats:
    """Return `end` if it is in the set, or where the line from `start` to it leaves the set."""
    if _deviance(end, data) <= cutoff:
        return end
    inside, outside, middle = start.copy(), end.copy(), end.copy()
    for _ in range(16):
        for j in range(len(middle)):
            middle[j] = (inside[j] + outside[j]) / 2
        if _deviance(middle, data) <= cutoff:
            inside, middle = middle, inside
        else:
            outside, middle = middle, outside
    return inside
