"""This module finds the maximum of the lattice likelihood, and warns when it is in doubt."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warmasv.estimation.starts import persistent, slow_drift, starts
from warmasv.estimation.surface import Surface
from warmasv.exceptions import BoundaryWarning, ConvergenceWarning, NoSignalWarning, SVWarning
from warmasv.filtering.lattice.accuracy import lattice_warnings, refine
from warmasv.filtering.lattice.nodes import PRECISIONS, ROUGH
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.numerics.optimize import (
    ROUNDS,
    Optimum,
    Problem,
    carried_over,
    examine,
    maximize,
    with_hessian,
)

# The gain in log-likelihood over constant volatility that chance can give each φ, σ_v and ρ.
_CHANCE_GAIN = 1.5
CLEAR_GAIN = 15.0
_FIRST_ROUNDS = 2
_SHORT_MEMORY = 0.8  # below this φ, the volatility may only be standing in for heavy tails


class Maximum(NamedTuple):
    """This holds what a likelihood estimator knows beyond its estimate."""

    converged: bool
    covariance: Floats | None  # of the estimate's `Coordinates`; None if it was left for later
    grid: tuple[int, float] | None = None
    joint: bool = False  # whether those include the mean's coefficients
    measure_weight: float = 1.0
    on_bound: tuple[bool, ...] = ()  # of each coordinate, where the covariance was left
    fixed: tuple[str, ...] = ()  # the parameters that were held, which `covariance` leaves out


class LocalMaximum(NamedTuple):
    optimum: Optimum
    gain: float  # over constant volatility
    warnings: tuple[SVWarning, ...]  # about the lattice
    problem: Problem  # on the lattice of the last climb


def local_maximum(surface: Surface, x: Floats) -> LocalMaximum:
    """Maximize from x, at a precision that holds where the search ends."""
    level, rough = 0, None if surface.grid else surface.problem(ROUGH)
    # A search that does not settle at once may be on too coarse a lattice, which is checked first.
    optimum = maximize(climbed := surface.problem(PRECISIONS[level]), x, rough, _FIRST_ROUNDS)
    cut_short = not optimum.converged
    while True:
        x = optimum.x
        refined = refine(surface.parameters(x), surface.obs_model(x), level, surface.threads)
        suffices = bool(surface.grid) or refined.sufficient == level
        if suffices and not cut_short:
            break
        problem = surface.problem(PRECISIONS[level := refined.sufficient])
        if not cut_short and (carried := carried_over(optimum, problem)):
            optimum = carried  # it has hardly moved, so the check above stands
            break
        rounds = ROUNDS - _FIRST_ROUNDS if suffices else ROUNDS
        optimum, cut_short = maximize(climbed := problem, x, rounds=rounds), False
    loglik = float(refined.log_densities.sum()) if surface.model.measure else optimum.value
    warnings = lattice_warnings(refined, surface.grid, optimum.value)
    return LocalMaximum(optimum, surface.gain_over_constant(optimum.x, loglik), warnings, climbed)


def best_maximum(surface: Surface) -> LocalMaximum:
    best, *others = starts(surface)
    maxima = [first := local_maximum(surface, best)]
    if not surface.coordinates.p:  # some of φ is fixed, which the starts below would move
        maxima += [local_maximum(surface, x) for x in others[:2] if first.gain < CLEAR_GAIN]
    elif (p := surface.model.p) > 1:
        # The order below is nested, so from its maximum the likelihood cannot fall.
        below = best_maximum(replace(surface, model=surface.model._replace(p=p - 1)))
        maxima.append(local_maximum(surface, np.insert(below.optimum.x, p - 1, 0)))
    else:
        maxima += [local_maximum(surface, x) for x in _further_starts(surface, first, others)]
    return max(maxima, key=lambda each: each.optimum.value + 0.01 * each.optimum.converged)


def _further_starts(surface: Surface, first: LocalMaximum, others: list[Floats]) -> list[Floats]:
    """Return the starts that may lead to a higher peak than the first one did, at p = 1."""
    x, model = first.optimum.x, surface.model
    is_weak = not first.optimum.converged or first.gain < CLEAR_GAIN  # so it can have several peaks
    is_short = surface.values(x)["phi_1"] < _SHORT_MEMORY + 1e-3
    if model.jumps:  # they make each climb slow, and only a persistent peak is worth one
        return [persistent(surface, x)] if is_short or not first.optimum.converged else []
    further = [*others, slow_drift(surface, x)] if is_weak else []
    return [*further, persistent(surface, x)] if is_short and model.law.declared else further


def peak_warnings(surface: Surface, optimum: Optimum, gain: float) -> list[SVWarning]:
    warnings: list[SVWarning] = []
    # Other fixed values may be poor ones, and then a low gain says nothing of the data.
    is_free = surface.fixed.keys() <= {"rho", "skew"}
    if is_free and gain < _CHANCE_GAIN * (surface.model.p + 1 + surface.model.leverage):
        warnings.append(
            NoSignalWarning(
                f"The log-likelihood is only {max(gain, 0):.2f} above that of constant "
                "volatility, so the data say little about its dynamics. Try a longer sample."
            )
        )
    if optimum.on_bound.any():
        warnings.append(_boundary_warning(surface, optimum))
    elif np.isnan(optimum.covariance).all() and not warnings:
        warnings.append(
            ConvergenceWarning(
                "The likelihood has no clear peak at the estimate, so there are no standard "
                "errors. Try a simpler model, or svpSE."
            )
        )
    return warnings


def _boundary_warning(surface: Surface, optimum: Optimum) -> SVWarning:
    values, declared = surface.values(optimum.x), surface.coordinates.declared
    stuck = [parameter for parameter, on in zip(declared, optimum.on_bound, strict=True) if on]
    advice = [each.at_upper_bound for each in stuck if values[each.name] > sum(each.searched) / 2]
    return BoundaryWarning(
        f"{', '.join(f'{each.name} = {values[each.name]:.4g}' for each in stuck)}: on a bound of "
        "the search, so without a standard error. "
        + next(filter(None, advice), "Try a simpler model, or a longer sample.")
    )


def find_maximum(
    surface: Surface,
) -> tuple[Parameters, MeanEquation, Maximum, tuple[SVWarning, ...]]:
    # Forecasts with jumps skip the Hessian. So that they match a fit, no such search may use it.
    afterwards = surface.takes_hessian and surface.model.jumps is not None
    searched = replace(surface, takes_hessian=False) if afterwards else surface
    optimum, gain, inaccuracies, problem = best_maximum(searched)
    if afterwards:
        optimum = with_hessian(optimum, problem)
    warnings = [*peak_warnings(surface, optimum, gain), *inaccuracies]
    if not optimum.converged:
        warnings.append(
            ConvergenceWarning(
                "The search stopped while the likelihood was still rising, as it does along a "
                "ridge where the data cannot tell parameters apart. Try a simpler model."
            )
        )
    options = surface.grid, surface.joint, surface.measure_weight, (), tuple(surface.fixed)
    maximum = Maximum(optimum.converged, surface.covariance(optimum.covariance), *options)
    if not surface.takes_hessian:
        maximum = maximum._replace(covariance=None, on_bound=tuple(optimum.on_bound.tolist()))
    return surface.parameters(optimum.x), surface.mean(optimum.x), maximum, tuple(warnings)


def covariance_at(surface: Surface, x: Floats, on_bound: tuple[bool, ...]) -> Floats:
    """Return the covariance of an estimate whose search did not take the Hessian."""
    problem = surface.problem(PRECISIONS[refine(surface.parameters(x), surface.obs_model(x))[0]])
    problem = problem._replace(lower=np.where(on_bound, x, problem.lower))
    return surface.covariance(examine(problem, problem.at(x), problem.information(x)).covariance)
