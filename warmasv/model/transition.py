"""This module steps from one log-variance to the next: w′ = φ′ξ + σ_v (ρ ζ + √(1 − ρ²) η).

ξ holds w and its lags, ζ is the shock behind the return, and η is w's own. Here are its parts, and
the step for a normal law of ξ and for draws of it. `filtering.lattice` has it for a lattice.
"""

import math
from typing import NamedTuple

from warmasv.model.autoregression import advance_state
from warmasv.numerics.jit import Floats, inline, inline_loop, kernel
from warmasv.numerics.particles import Indices, gather


class Dynamics(NamedTuple):
    """These are the parameters as kernels take them, the law apart. Without leverage, ρ is 0."""

    phi: Floats
    sigy: float
    sigv: float
    rho: float


@inline
def shock_effect(dynamics: Dynamics) -> float:
    """Return what one unit of ζ adds to the next w."""
    return dynamics.sigv * dynamics.rho


@inline
def unseen_variance(dynamics: Dynamics, shock_is_seen: bool) -> float:
    """Return Var w′ given ξ, and given ζ if that is seen."""
    return dynamics.sigv**2 * (1 - dynamics.rho**2 if shock_is_seen else 1.0)


@inline
def innovation(dynamics: Dynamics, zeta: float, eta: float) -> float:
    """Return w′ − φ′ξ."""
    return shock_effect(dynamics) * zeta + math.sqrt(unseen_variance(dynamics, True)) * eta


@inline_loop
def advance_normal(dynamics: Dynamics, zeta: float, mean: Floats, covariance: Floats) -> None:
    """Step a normal law of ξ, in place. A ζ of NaN is one that is not seen."""
    seen = zeta == zeta
    advance_state(dynamics.phi, mean, covariance, unseen_variance(dynamics, seen))
    if seen and dynamics.rho != 0:
        mean[0] += shock_effect(dynamics) * zeta


@kernel
def advance_draws(
    dynamics: Dynamics, parents: Indices, zeta: Floats, eta: Floats, state: Floats, spare: Floats
) -> None:
    """Replace the draws of ξ, p × M, by children of `parents` with these shocks. η is used up."""
    phi, following = dynamics.phi, eta
    for i in range(len(parents)):
        following[i] = innovation(dynamics, zeta[i], eta[i])
    for lag in range(len(phi) - 1, -1, -1):
        row = state[lag + 1] if lag + 1 < len(phi) else spare
        gather(state[lag], parents, row)
        for i in range(len(parents)):
            following[i] += phi[lag] * row[i]
    w = state[0]
    for i in range(len(parents)):
        w[i] = following[i]
