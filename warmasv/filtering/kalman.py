"""This module has the corrected and the mixture Kalman filter, and their smoother.

Both observe log y² as w plus noise from a normal mixture; for the corrected filter it has one
component. After collapsing the components, the update depends on the observation through only two
numbers, the slope a and the curvature b of its log predictive density in the predicted w:

    ξ ← ξ + a Pe        P ← P − b Pe (Pe)′

From those the Rauch–Tung–Striebel smoother follows by the backward recursion of de Jong (1989),
which inverts no matrix and stores O(p) numbers for each step.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.mixture import Mixture, mixture_for
from warmasv.filtering.paths import FILTERED, PREDICTED, SMOOTHED, Paths, log_squares
from warmasv.model.laws import Gaussian
from warmasv.model.laws.base import LARGEST_SCORE
from warmasv.model.parameters import Parameters
from warmasv.model.transition import Dynamics, advance_normal
from warmasv.numerics.elementary import LOG_2PI, clip, exp, log
from warmasv.numerics.jit import Floats, inline, inline_loop, kernel
from warmasv.numerics.tables import NO_TABLE, look_up


class _Updates(NamedTuple):
    """This holds what the smoother needs of each step."""

    slope: Floats
    curvature: Floats
    gain: Floats  # T × p: the first column Pe of the predicted covariance


@inline_loop
def _mixture_sums(
    error: float, P: float, noise: Mixture, peak: float
) -> tuple[float, float, float]:
    """Return the predictive density × √(2π) / exp(peak), its slope, and minus its curvature."""
    weights, means, variances = noise
    height = first = second = 0.0
    for k in range(len(weights)):
        precision = 1 / (P + variances[k])
        slope = precision * (error - means[k])
        share = weights[k] * math.sqrt(precision) * exp(-slope * (error - means[k]) / 2 - peak)
        height += share
        first += share * slope
        second += share * (precision - slope * slope)
    return height, first, second


@inline
def _largest_exponent(error: float, P: float, noise: Mixture) -> float:
    peak = -math.inf
    for k in range(len(noise.weights)):
        peak = max(peak, -((error - noise.means[k]) ** 2) / (P + noise.variances[k]) / 2)
    return peak


@inline
def _link(table: Floats, u: float) -> float:
    if len(table) and not math.isnan(u):
        u = math.copysign(exp(look_up(table, log(abs(u)))), u)
    return clip(u, -LARGEST_SCORE, LARGEST_SCORE)


@kernel
def _filter(
    y: Floats,
    observed: Floats,
    dynamics: Dynamics,
    noise: Mixture,
    link_table: Floats,
    mean_factor: float,
    paths: Paths,
    updates: _Updates,
) -> None:
    phi, sigy, _, rho = dynamics
    w, P, xi_filtered, _, log_density, mean, covariance = paths
    slopes, curvatures, gain = updates
    p = len(phi)
    heights = np.empty(len(y))
    for t in range(len(y)):
        w[PREDICTED, t], P[PREDICTED, t] = mean[0], covariance[0, 0]
        error = observed[t] - mean[0]
        if math.isnan(error):  # a gap
            a = b = log_density[t] = 0.0
            heights[t] = 1.0
        elif len(noise.weights) == 1:
            b = 1 / (covariance[0, 0] + noise.variances[0])
            a = b * (error - noise.means[0])
            log_density[t], heights[t] = -a * (error - noise.means[0]) / 2, math.sqrt(b)
        else:
            peak = 0.0
            height, first, second = _mixture_sums(error, covariance[0, 0], noise, peak)
            if height < 1e-200:  # so far out that the components may underflow
                peak = _largest_exponent(error, covariance[0, 0], noise)
                height, first, second = _mixture_sums(error, covariance[0, 0], noise, peak)
            a = first / height
            b, log_density[t], heights[t] = second / height + a * a, peak, height
        slopes[t], curvatures[t] = a, b
        for i in range(p):
            gain[t, i] = covariance[0, i]
        for i in range(p):
            xi_filtered[i, t] = mean[i] = mean[i] + a * gain[t, i]
            for j in range(p):
                covariance[i, j] -= b * gain[t, i] * gain[t, j]
        w[FILTERED, t], P[FILTERED, t] = mean[0], covariance[0, 0]
        zeta = mean_factor * _link(link_table, y[t] / sigy * exp(-mean[0] / 2)) if rho else 0.0
        advance_normal(dynamics, zeta, mean, covariance)
    for t in range(len(y)):
        constants = 0.0 if math.isnan(observed[t]) else (LOG_2PI + observed[t]) / 2
        log_density[t] += log(heights[t]) - constants


@kernel
def _smooth(phi: Floats, updates: _Updates, paths: Paths) -> None:
    """Smooth. r and N are the slope and curvature, in the predicted state, of all that follows."""
    slopes, curvatures, gain = updates
    w, P = paths.w, paths.P
    p = len(phi)
    # A last row and column of zeros stand for the element that F shifts out.
    r, N, Ng = np.zeros(p + 1), np.zeros((p + 1, p + 1)), np.empty(p + 1)
    for t in range(len(slopes) - 1, -1, -1):
        # r ← F′r and N ← F′NF
        r_first, N_first = r[0], N[0, 0]
        for i in range(p + 1):
            Ng[i] = N[0, i]
        for i in range(p):
            r[i] = phi[i] * r_first + r[i + 1]
            for j in range(p):
                crossed = phi[i] * Ng[j + 1] + phi[j] * Ng[i + 1]
                N[i, j] = phi[i] * phi[j] * N_first + crossed + N[i + 1, j + 1]
        # Back through the update, whose Jacobian is I − b g e′ with g = Pe.
        gr = gNg = 0.0
        for i in range(p):
            row = 0.0
            for j in range(p):
                row += N[i, j] * gain[t, j]
            Ng[i] = row
            gr += gain[t, i] * r[i]
            gNg += gain[t, i] * row
        b = curvatures[t]
        kept = 1 - b * gain[t, 0]
        w[SMOOTHED, t] = w[FILTERED, t] + kept * gr
        P[SMOOTHED, t] = P[FILTERED, t] - kept**2 * gNg
        r[0] += slopes[t] - b * gr
        for i in range(p):
            N[0, i] -= b * Ng[i]
            N[i, 0] -= b * Ng[i]
        N[0, 0] += b + b * b * gNg
    for i in range(p):
        paths.presample[i] = 0
        for j in range(p):
            paths.presample[i] += gain[0, abs(i - j)] * r[j]  # the stationary covariance


def _padded(noise: Mixture, level: float) -> Mixture:
    """Move the mixture to `level`, and add weightless copies to fill whole vector registers."""
    count = len(noise.weights)
    padded = np.array(noise)[:, np.arange(count + (-count % 8 if count > 1 else 0)) % count].copy()
    padded[0, count:] = 0
    return Mixture(padded[0], padded[1] + level, padded[2])


def kalman_filter(
    parameters: Parameters,
    y: Floats,
    observed: Floats,
    level: float,
    noise: Mixture,
    proxy: str = "bayes_optimal",
    smooth: bool = True,
) -> Paths:
    """Filter `observed`, which is log(y² + δ) = level + w + noise."""
    p, T = len(parameters.phi), len(y)
    law = parameters.law.symmetric
    if proxy == "u" and law.is_mixture:
        law = Gaussian()
    paths = Paths.empty(p, T)
    paths.next_covariance[:] = parameters.stationary_covariance()
    updates = _Updates(np.empty(T), np.empty(T), np.empty((T, p)))
    _filter(
        y,
        observed,
        parameters.dynamics,
        _padded(noise, level),
        law.link_table() if parameters.rho else NO_TABLE,
        law.mean_factor,
        paths,
        updates,
    )
    if smooth:
        _smooth(parameters.phi, updates, paths)
    return paths


def mixture_loglik(parameters: Parameters, y: Floats, delta: float) -> float:
    """Return the mixture filter's log-likelihood of the returns, at its default settings."""
    level, noise = 2 * math.log(parameters.sigy), mixture_for(parameters.law.symmetric, 7)
    paths = kalman_filter(parameters, y, log_squares(y, delta), level, noise, smooth=False)
    return float(paths.log_density.sum())
