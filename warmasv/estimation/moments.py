"""This module is the closed-form W-ARMA estimator, compiled from a series to parameters."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.model.autoregression import LARGEST_ROOT, autocorrelations, is_stationary, pull_inside
from warmasv.model.laws.base import LARGEST_SCORE
from warmasv.model.laws.classic import (
    GAUSSIAN,
    GED,
    GED_RANGE,
    STUDENT_T,
    STUDENT_T_RANGE,
    ged_from_normal,
    log_square_mean,
    log_square_variance,
    mean_absolute,
)
from warmasv.model.parameters import LARGEST_RHO
from warmasv.numerics.elementary import SMALLEST_NORMAL, clip, exp, log_of_ordinary
from warmasv.numerics.jit import Floats, inline, kernel
from warmasv.numerics.kendall import kendall_tau
from warmasv.numerics.linalg import dot, lagged_products, solve_semidefinite

SIGV_METHODS = ("factored", "direct", "hybrid")
_FACTORED, _DIRECT, _HYBRID = range(3)
_BISECTIONS = 44

# Gauss–Legendre nodes on the positive half-line, with weights for an even function of a normal.
_nodes, _weights = np.polynomial.legendre.leggauss(32)
_SCORES = 5.5 * (_nodes + 1)
_SCORE_WEIGHTS = 11 * _weights * np.exp(-(_SCORES**2) / 2) / math.sqrt(2 * math.pi)
_CLIPPED_SCORES = np.minimum(_SCORES, LARGEST_SCORE)


class Settings(NamedTuple):
    p: int
    J: int
    kind: int
    leverage: bool
    kendall: bool = False
    delta: float = 1e-10
    trunc_lev: bool = True
    w_decay: bool = False
    sigv_method: int = _FACTORED
    winsorize: int = 1  # lags in the estimate of Var w behind ν; 1 is no winsorizing


class ClosedForm(NamedTuple):
    """This records how a closed-form estimate was made, and what came with it."""

    settings: Settings
    nonstationary: bool
    rho_pearson: float | None
    rho_kendall: float | None


class Moments(NamedTuple):
    """This holds all that the estimator reads from a series."""

    T: int
    mu: float
    products: Floats  # Σ x_t x_{t−k} for k = 0, 1, …
    cross: float  # EH, the covariance of |y_t| and y_{t−1}
    tau: float  # their Kendall correlation, where it was asked for


class Estimate(NamedTuple):
    """This is a closed-form estimate. ν and ρ are NaN where the model has none."""

    phi: Floats
    sigy: float
    sigv: float
    nu: float
    rho: float
    gammatilde: float
    nonstationary: bool
    no_signal: bool  # S, the estimate of σ_v², was negative


@kernel
def centred_log_squares(y: Floats, delta: float, x: Floats) -> float:
    """Fill x with log(y² + δ) − μ, and return their mean μ."""
    total = squares = 0.0
    for t in range(len(y)):
        square = y[t] * y[t] + delta
        x[t] = log_of_ordinary(square, 0.0)
        total, squares = total + x[t], squares + square
    if not (delta >= SMALLEST_NORMAL and squares < math.inf):  # some may not have been ordinary
        total = 0.0
        for t in range(len(y)):
            x[t] = math.log(y[t] * y[t] + delta)
            total += x[t]
    mu = total / len(y)
    for t in range(len(y)):
        x[t] -= mu
    return mu


@kernel
def _cross_moment(y: Floats) -> tuple[float, float]:
    """Return the covariance of |y_t| and y_{t−1}, and the product of their standard deviations."""
    now, before = y[1:], y[:-1]
    n = len(now)
    mean_size = mean_before = 0.0
    for t in range(n):
        mean_size += abs(now[t]) / n
        mean_before += before[t] / n
    product = size_squares = before_squares = 0.0
    for t in range(n):
        a, b = abs(now[t]) - mean_size, before[t] - mean_before
        product += a * b
        size_squares += a * a
        before_squares += b * b
    return product / (n - 1), math.sqrt(size_squares) * math.sqrt(before_squares) / (n - 1)


@kernel
def _cross_tau(y: Floats) -> float:
    sizes = np.empty(len(y) - 1)
    for t in range(len(sizes)):
        sizes[t] = abs(y[t + 1])
    return kendall_tau(sizes, y[:-1])


@kernel
def sample_moments(y: Floats, settings: Settings, x: Floats) -> Moments:
    """Return the moments of y, and leave the centred log squares in x."""
    mu = centred_log_squares(y, settings.delta, x)
    products = lagged_products(x, max(2 * settings.p + settings.J - 1, settings.winsorize))
    cross = tau = math.nan
    if settings.leverage:
        cross, deviations = _cross_moment(y)
        if settings.kendall:
            tau = _cross_tau(y)
            cross = tau * deviations
    return Moments(len(y), mu, products, cross, tau)


@inline
def autocovariance(moments: Moments, lag: int) -> float:
    """Return γ(lag)."""
    return float(moments.products[lag] / (moments.T - lag))


@inline
def level_constant(kind: int, nu: float) -> float:
    """Return m(ν), rounded for the Gaussian law as in the papers and in wARMASVp."""
    return -1.2704 if kind == GAUSSIAN else log_square_mean(kind, nu)


@kernel
def _solve_phi(moments: Moments, p: int, J: int, w_decay: bool) -> Floats:
    """Solve J blocks of the equations γ(n) = Σ φᵢ γ(n − i) by least squares."""
    gamma = np.empty(2 * p + J)
    for lag in range(len(gamma)):
        gamma[lag] = autocovariance(moments, lag)
    normal, right = np.zeros((p, p)), np.zeros(p)
    for n in range(p + 1, 2 * p + J):
        weight = 0.0
        for block in range(max(1, n - 2 * p + 1), min(J, n - p) + 1):
            weight += 1 - block / (J + 1) if w_decay else 1.0
        for i in range(p):
            right[i] += weight * gamma[n - 1 - i] * gamma[n]
            for j in range(p):
                normal[i, j] += weight * gamma[n - 1 - i] * gamma[n - 1 - j]
    return solve_semidefinite(normal, right, 0.0, 1e-15)


@kernel
def _solve_nu(kind: int, noise_variance: float) -> float:
    """Return the root of s²(ν) = noise_variance, or the nearer end of the range."""
    low, high = STUDENT_T_RANGE if kind == STUDENT_T else GED_RANGE
    if noise_variance >= log_square_variance(kind, low):
        return low
    if not noise_variance > log_square_variance(kind, high):
        return high
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if log_square_variance(kind, middle) > noise_variance:
            low = middle
        else:
            high = middle
    return low


@kernel
def ged_quadrature(nu: float) -> Floats:
    """Return weights that make Σ weightᵢ f(zᵢ) equal to E[Q_ν(Φ(Z)) f(Z)] for an odd f."""
    weights = np.empty(len(_SCORES))
    ged_from_normal(nu, _CLIPPED_SCORES.copy(), weights)
    for i in range(len(weights)):
        weights[i] *= _SCORE_WEIGHTS[i]
    return weights


@kernel
def ged_shifted_mean(quadrature: Floats, shift: float) -> float:
    """Return E Q_ν(Φ(Z + c)) as E[Q_ν(Φ(Z)) sinh(cZ)] exp(−c²/2), to reuse the quantiles."""
    total = 0.0
    for i in range(len(quadrature)):
        growth = exp(shift * _SCORES[i])
        total += quadrature[i] * (growth - 1 / growth) / 2
    return total * math.exp(-(shift**2) / 2)


@kernel
def correction_factor(kind: int, nu: float) -> float:
    """Return CF: how much more |y_t| and y_{t−1} covary than under Gaussian errors."""
    ratio = mean_absolute(kind, nu) / math.sqrt(2 / math.pi)
    return ratio * (dot(ged_quadrature(nu), _SCORES.copy()) if kind == GED else ratio)


@kernel
def cross_moment_scale(kind: int, nu: float, sigy: float, sigv: float, gammatilde: float) -> float:
    """Return the model's EH over ρ; for the GED, over `ged_shifted_mean` at ρσ_v/2."""
    scale = sigy**2 * math.exp(gammatilde / 4)
    if kind == GED:
        return scale * mean_absolute(kind, nu)
    return scale * sigv * mean_absolute(kind, nu) ** 2 * math.sqrt(math.pi / 8)


@kernel
def _solve_ged_rho(nu: float, sigv: float, target: float) -> float:
    quadrature = ged_quadrature(nu)
    low, high = 0.0, LARGEST_RHO
    if not ged_shifted_mean(quadrature, high * sigv / 2) > abs(target):
        return math.copysign(high, target)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if ged_shifted_mean(quadrature, middle * sigv / 2) < abs(target):
            low = middle
        else:
            high = middle
    return math.copysign(low, target)


@kernel
def estimate(moments: Moments, settings: Settings, p: int) -> Estimate:
    """Estimate order p, which may be below the order that the moments were taken for."""
    kind, products, divisor = settings.kind, moments.products, moments.T - 1
    phi = _solve_phi(moments, p, settings.J, settings.w_decay)
    nonstationary = not is_stationary(phi)
    if nonstationary and math.isfinite(dot(phi, phi)):
        if p == 1:  # φ is the root, so the first run of `svp_mle` need not compile a root finder
            phi[0] = math.copysign(LARGEST_ROOT, phi[0])
        else:
            phi = pull_inside(phi)
    r, kappa = autocorrelations(phi, settings.winsorize)
    variance = products[0] / divisor

    nu = math.nan
    if kind != GAUSSIAN:
        used = r[1 : settings.winsorize + 1]
        # If w has no correlation at these lags, they say nothing of Var w, and ν is at its top.
        weight = dot(used, used)
        variance_of_w = dot(used, products[1:]) / divisor / weight if weight > 0 else math.inf
        nu = _solve_nu(kind, variance - variance_of_w)
    sigy = math.exp((moments.mu - level_constant(kind, nu)) / 2)

    signal = variance - log_square_variance(kind, nu)
    if settings.sigv_method == _FACTORED or (settings.sigv_method == _HYBRID and p == 1):
        S = signal * kappa
    else:
        S = signal
        unbiased = settings.sigv_method == _HYBRID and kind == GAUSSIAN
        for j in range(1, p + 1):
            S -= phi[j - 1] * (autocovariance(moments, j) if unbiased else products[j] / divisor)
    sigv = math.sqrt(abs(S))

    gammatilde = sigv**2 / kappa * (1 + r[1])
    rho = math.nan
    if settings.leverage:
        rho = moments.cross / cross_moment_scale(kind, nu, sigy, sigv, gammatilde)
        if kind == GED:
            rho = _solve_ged_rho(nu, sigv, rho)
        if settings.trunc_lev:
            rho = clip(rho, -LARGEST_RHO, LARGEST_RHO)
    return Estimate(phi, sigy, sigv, nu, rho, gammatilde, nonstationary, S < 0)


@kernel
def estimate_from(y: Floats, settings: Settings) -> tuple[Estimate, float, float]:
    """Return the estimate, the mean of the log squares, and their sum of squares about it."""
    moments = sample_moments(y, settings, np.empty(len(y)))
    return estimate(moments, settings, settings.p), moments.mu, moments.products[0]
