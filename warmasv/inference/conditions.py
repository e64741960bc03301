"""This module computes the GMM criterion of a parameter vector.

Every condition is linear in the moments z = (1, mean of x, γ(0), …, γ(2p), EH). So the conditions
are g = Cz, the scores are C z_t, and their long-run covariance is C Ω C′ with one Ω for all the
parameter vectors of an order.
"""

import math

import numpy as np

from warmasv.estimation.moments import (
    Estimate,
    Moments,
    autocovariance,
    cross_moment_scale,
    ged_quadrature,
    ged_shifted_mean,
    level_constant,
)
from warmasv.model.autoregression import autocorrelations
from warmasv.model.laws.classic import GAUSSIAN, GED, log_square_variance
from warmasv.numerics.jit import Floats, inline, kernel
from warmasv.numerics.linalg import dot, matrix_vector, solve_semidefinite

_ONE, _MEAN, _GAMMA = range(3)  # places in z; EH comes last, under leverage
_SMALLEST_EIGENVALUE = 1.49e-8


@inline
def condition_count(p: int, kind: int, leverage: bool) -> int:
    return p + 2 + (kind != GAUSSIAN) + leverage


@kernel
def moment_vector(moments: Moments, p: int, leverage: bool) -> Floats:
    z = np.zeros(_GAMMA + 2 * p + 1 + leverage)
    z[_ONE] = 1
    for lag in range(2 * p + 1):
        z[_GAMMA + lag] = autocovariance(moments, lag)
    if leverage:
        z[-1] = moments.cross
    return z


@kernel
def condition_matrix(theta: Estimate, mu: float, kind: int, leverage: bool) -> Floats:
    """Build C, whose rows are the conditions on the level, variance, φ, tails and leverage."""
    phi, sigy, sigv, nu, rho, gammatilde, _, _ = theta
    p = len(phi)
    C = np.zeros((condition_count(p, kind, leverage), _GAMMA + 2 * p + 1 + leverage))
    level, variance = C[0], C[1]
    level[_ONE], level[_MEAN] = mu - level_constant(kind, nu) - 2 * math.log(sigy), 1
    for n in range(p + 1, 2 * p + 1):
        C[1 + n - p, _GAMMA + n] = 1
        for i in range(1, p + 1):
            C[1 + n - p, _GAMMA + n - i] = -phi[i - 1]
    if kind == GAUSSIAN:
        variance[_ONE] = -(math.pi**2) / 2 - sigv**2 / (1 - phi[0])
        variance[_GAMMA] = variance[_GAMMA + 1] = 1
        for j in range(2, p + 1):
            variance[_GAMMA + j - 1] -= phi[j - 1] / (1 - phi[0])
            variance[_GAMMA + j] -= phi[j - 1] / (1 - phi[0])
    else:
        tail, r = C[p + 2], autocorrelations(phi, len(phi))[0]
        variance[_ONE], variance[_GAMMA + 1] = -(sigv**2), 1 / r[1]
        for j in range(1, p + 1):
            variance[_GAMMA + j] -= phi[j - 1]
        tail[_ONE], tail[_GAMMA], tail[_GAMMA + 1] = log_square_variance(kind, nu), -1, 1 / r[1]
    if leverage:
        last, scale = C[-1], cross_moment_scale(kind, nu, sigy, sigv, gammatilde)
        if kind != GED:
            last[_ONE], last[-1] = rho, -1 / scale
        else:
            shifted = ged_shifted_mean(ged_quadrature(nu), rho * sigv / 2) if rho else 0.0
            last[_ONE], last[-1] = scale * shifted, -1
    return C


@kernel
def moment_terms(y: Floats, x: Floats, p: int, leverage: bool, tau: float) -> Floats:
    """Return z_t for t > 2p, a moment to a row. Unless τ is NaN, leverage's moment is Kendall's."""
    n = len(x) - 2 * p
    z = np.empty((_GAMMA + 2 * p + 1 + leverage, n))
    now = x[2 * p :]
    for t in range(n):
        z[_ONE, t], z[_MEAN, t] = 1, now[t]
    for lag in range(2 * p + 1):
        row, earlier = z[_GAMMA + lag], x[2 * p - lag :]
        for t in range(n):
            row[t] = now[t] * earlier[t]
    if leverage:
        row, now, earlier = z[-1], y[2 * p :], y[2 * p - 1 :]
        for t in range(n):
            row[t] = abs(now[t]) * (earlier[t] if math.isnan(tau) else tau * abs(earlier[t]))
    return z


@kernel
def long_run_covariance(z: Floats, bandwidth: int) -> Floats:
    """Return Ω with Bartlett weights, in O(n) as the outer product of moving sums."""
    size, n = z.shape
    window = bandwidth + 1
    sums = np.zeros((size, n + bandwidth))
    for i in range(size):
        row, moving, running = z[i], sums[i], 0.0
        for t in range(n + bandwidth):
            running += (row[t] if t < n else 0.0) - (row[t - window] if t >= window else 0.0)
            moving[t] = running
    omega = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            at_zero = dot(z[i], z[j])
            lagged = dot(sums[i], sums[j]) / window - at_zero
            omega[i, j] = omega[j, i] = at_zero / n + lagged / (n - 1)
    return omega


@kernel
def hac_criterion(C: Floats, z: Floats, omega: Floats) -> float:
    """Return g′W⁺g, with W scaled to a unit diagonal so that the cut-off has no units."""
    count = len(C)
    g, W, scale = matrix_vector(C, z), np.empty((count, count)), np.empty(count)
    for i in range(count):
        weighted = matrix_vector(omega, C[i])
        for j in range(count):
            W[i, j] = dot(C[j], weighted)
        scale[i] = 1 / math.sqrt(W[i, i])
    for i in range(count):
        g[i] *= scale[i]
        for j in range(count):
            W[i, j] *= scale[i] * scale[j]
    return dot(g, solve_semidefinite(W, g, _SMALLEST_EIGENVALUE, 0.0))


@kernel
def criterion_difference(first: Floats, second: Floats, weights: Floats) -> float:
    """Return a′Aa − b′Ab as (a − b)′A(a + b), so that shared conditions cancel exactly."""
    total = 0.0
    for i in range(len(first)):
        for j in range(len(first)):
            total += (first[i] - second[i]) * weights[i, j] * (first[j] + second[j])
    return total
