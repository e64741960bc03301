"""All the tests share one statistic: how much worse a restricted fit meets the conditions."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.estimation.moments import Estimate, Moments, Settings, estimate, sample_moments
from warmasv.inference.conditions import (
    condition_matrix,
    criterion_difference,
    hac_criterion,
    long_run_covariance,
    moment_terms,
    moment_vector,
)
from warmasv.model.laws.classic import GAUSSIAN
from warmasv.model.replicates import Source, draw, workspace
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.linalg import dot, matrix_vector


class Restriction(NamedTuple):
    """This is the null's order, and the values it gives ν and ρ: NaN for one it leaves free."""

    p: int
    nu: float = math.nan
    rho: float = math.nan


class Statistic(NamedTuple):
    settings: Settings  # of the unrestricted fit
    restriction: Restriction
    bandwidth: int  # of the HAC weights, or 0 for `weights`
    weights: Floats
    floor: float
    signed: bool  # take the root, with the sign of ν̂ − ν₀
    stationary_only: bool  # a replicate whose φ had to be pulled back is invalid


@kernel
def _covariance(y: Floats, x: Floats, moments: Moments, statistic: Statistic, p: int) -> Floats:
    settings = statistic.settings
    tau = moments.tau if settings.kind == GAUSSIAN else math.nan
    return long_run_covariance(moment_terms(y, x, p, settings.leverage, tau), statistic.bandwidth)


@kernel
def _restricted(free: Estimate, moments: Moments, statistic: Statistic) -> Estimate:
    p, nu, rho = statistic.restriction
    if p < statistic.settings.p:
        return estimate(moments, statistic.settings, p)
    nu, rho = free.nu if math.isnan(nu) else nu, free.rho if math.isnan(rho) else rho
    return Estimate(free.phi, free.sigy, free.sigv, nu, rho, free.gammatilde, False, False)


@kernel
def distance(y: Floats, statistic: Statistic, x: Floats) -> tuple[float, float, bool]:
    """Return S before its floor, ν̂ − ν₀, and whether the fits are valid for a replicate."""
    settings, restriction = statistic.settings, statistic.restriction
    p, kind, leverage = settings.p, settings.kind, settings.leverage
    moments = sample_moments(y, settings, x)
    free = estimate(moments, settings, p)
    pulled_back = free.nonstationary
    if restriction.p < p and not statistic.bandwidth:
        extra = free.phi[restriction.p :]
        gap = dot(extra, extra)
    else:
        null = _restricted(free, moments, statistic)
        pulled_back |= null.nonstationary
        z_free = moment_vector(moments, p, leverage)
        z_null = moment_vector(moments, restriction.p, leverage)
        C_free = condition_matrix(free, moments.mu, kind, leverage)
        C_null = condition_matrix(null, moments.mu, kind, leverage)
        if statistic.bandwidth:
            omega = _covariance(y, x, moments, statistic, p)
            gap = -hac_criterion(C_free, z_free, omega)
            if restriction.p < p:
                omega = _covariance(y, x, moments, statistic, restriction.p)
            gap += hac_criterion(C_null, z_null, omega)
        else:
            g_null, g_free = matrix_vector(C_null, z_null), matrix_vector(C_free, z_free)
            gap = criterion_difference(g_null, g_free, statistic.weights)
    valid = not (statistic.stationary_only and pulled_back) and not abs(free.rho) > 1
    return len(y) * gap, free.nu - restriction.nu, valid


@kernel
def finish(statistic: Statistic, S: float, excess_nu: float) -> float:
    """Return the value that is ranked among the replicates."""
    S = statistic.floor if statistic.floor > S else S
    return float(np.sign(excess_nu)) * math.sqrt(S) if statistic.signed else S


@kernel
def statistic_replicates(statistic: Statistic, source: Source, first: int, out: Floats) -> None:
    work, x = workspace(source), np.empty(source.T)
    for row in range(len(out)):
        S, excess_nu, valid = distance(draw(source, first + row, work), statistic, x)
        out[row, 0] = finish(statistic, S, excess_nu) if valid and math.isfinite(S) else math.nan
