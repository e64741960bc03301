"""This module is the bootstrap particle filter, with a fixed-lag smoother.

The last 2 · LAG generations stay in a ring, with each particle's parent. Every LAG steps the
current weights are carried back along the lines of descent, which smooths the older half. So each
w_t is conditioned on at least LAG later returns, and memory does not grow with T.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warmasv.filtering.observation import (
    ObservationModel,
    has_measure,
    has_return,
    link,
    log_density,
    log_measure_density,
)
from warmasv.filtering.paths import FILTERED, PREDICTED, SMOOTHED, Paths
from warmasv.model.jumps import NO_JUMPS, Jumps, add_jumps
from warmasv.model.laws.base import LARGEST_SCORE
from warmasv.model.parameters import Parameters
from warmasv.model.transition import Dynamics, advance_draws, advance_normal
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.lanes import LANES, at_least, at_most, load, padded, store
from warmasv.numerics.linalg import dot
from warmasv.numerics.particles import Indices, gather, normalize, resample, weighted_moments
from warmasv.numerics.random import fill_normal, normal_draws, subkey, uniform
from warmasv.numerics.tables import NO_TABLE, look_up, tabulate
from warmasv.numerics.threads import stop_if_abandoned

LAG = 40
_WORK_BETWEEN_INTERRUPTS = 20_000_000  # particle steps: about a tenth of a second


class Particles(NamedTuple):
    state: Floats  # p × M
    weights: Floats
    initial: Floats  # the state at the first step
    history: Floats  # w of recent generations; step t is in row t modulo the number of rows
    offspring: Indices  # for the same steps, the parent of each particle of the next generation
    ess: Floats
    log_measure_densities: Floats  # of each date's measure, given its return


@kernel
def _weigh(
    obs: ObservationModel, t: int, w: Floats, leverage: bool, work: Floats, weights: Floats
) -> tuple[float, float, float]:
    """Weigh the particles. Return the log densities of the return and the measure, and the ESS.

    With leverage, work[0] gets each particle's link.
    """
    links, logs, of_all, measured = work[0], work[1], work[2], has_measure(obs, t)
    for i in range(len(w)):
        logs[i] = w[i]
    for i in range(0, len(w) * measured, LANES):
        lanes = load(logs, i)
        of_measure = log_measure_density(obs, t, lanes, link(obs, t, lanes))
        store(of_all, i, log_density(obs, t, lanes) + of_measure)
    for i in range(0, len(w), LANES):
        lanes = load(logs, i)
        densities = log_density(obs, t, lanes)
        if leverage:  # before any store, so that the two share their place in the table
            links_here = link(obs, t, lanes)
            store(links, i, at_most(at_least(links_here, -LARGEST_SCORE), LARGEST_SCORE))
        store(logs, i, densities)
    of_return = normalize(logs[: len(w)])[0] if measured else 0.0
    source = of_all if measured else logs
    for i in range(len(w)):
        weights[i] = source[i]
    whole, ess = normalize(weights)
    return (of_return, whole - of_return, ess) if measured else (whole, 0.0, ess)


@kernel
def _propagate(
    dynamics: Dynamics,
    factors: Floats,
    seen: bool,
    key: int,
    parents: Indices,
    state: Floats,
    work: Floats,
) -> None:
    """Replace the state by the next generation. `factors` tabulates the law's `factor_at`."""
    count = len(parents)
    links, zeta, eta = work[0, :count], work[2, :count], work[3, :count]
    if dynamics.rho != 0 and (len(factors) or not seen):
        fill_normal(subkey(key, 2), zeta)
        for i in range(count if seen else 0):
            zeta[i] = links[parents[i]] * look_up(factors, zeta[i])
    elif dynamics.rho != 0:
        gather(links, parents, zeta)
    fill_normal(subkey(key, 1), eta)
    advance_draws(dynamics, parents, zeta, eta, state, work[1, :count])


@kernel
def _smooth_back(swarm: Particles, now: int, newest: int, oldest: int, paths: Paths) -> None:
    """Smooth steps `oldest` to `newest` with the weights of step `now`.

    Parents are in rising order, so lines of descent that meet are neighbours. They are merged, and
    since few survive for long, the walk costs much less than a pass over every particle.
    """
    alive = len(swarm.weights)
    lines, weights, values = np.empty(alive, np.uint32), swarm.weights.copy(), np.empty(alive)
    for i in range(alive):
        lines[i] = i
    for t in range(now, oldest - 1, -1):
        row = t % len(swarm.history)
        if t < now:
            parents, merged = swarm.offspring[row], np.uint32(0)
            previous, carried = parents[lines[0]], 0.0
            for i in range(alive):
                parent = parents[lines[i]]
                fresh = parent != previous
                merged += np.uint32(fresh)
                carried = weights[i] + carried * (not fresh)
                lines[merged], weights[merged], previous = parent, carried, parent
            alive = int(merged) + 1
        if t <= newest:
            gather(swarm.history[row], lines[:alive], values)
            paths.w[SMOOTHED, t], paths.P[SMOOTHED, t] = weighted_moments(values, weights[:alive])
    if oldest == 0:
        for lag in range(len(swarm.initial)):
            gather(swarm.initial[lag], lines[:alive], values)
            paths.presample[lag] = dot(weights[:alive], values)


@kernel
def _advance(
    obs: ObservationModel,
    start: int,
    stop: int,
    dynamics: Dynamics,
    jumps: Jumps,
    factors: Floats,
    key: int,
    smooth: bool,
    swarm: Particles,
    paths: Paths,
) -> None:
    """Filter steps `start` to `stop` − 1. After the last of all, the swarm keeps its weights."""
    state, weights, _, history, offspring, ess, of_measure = swarm
    w = state[0]
    work, equal = np.zeros((4, padded(len(w)))), np.full(len(w), 1 / len(w))
    for t in range(start, stop):
        leverage = dynamics.rho != 0 and has_return(obs, t)
        paths.log_density[t], of_measure[t], ess[t] = _weigh(obs, t, w, leverage, work, weights)
        row, last = t % len(history), t == len(ess) - 1
        if len(history) > 1:
            for i in range(len(w)):
                history[row, i] = w[i]
        if smooth:
            paths.w[PREDICTED, t], paths.P[PREDICTED, t] = weighted_moments(w, equal)
            paths.w[FILTERED, t], paths.P[FILTERED, t] = weighted_moments(w, weights)
            paths.xi_filtered[0, t] = paths.w[FILTERED, t]
            for lag in range(1, len(state)):
                paths.xi_filtered[lag, t] = dot(weights, state[lag])
            if last or (t % LAG == LAG - 1 and t >= LAG):
                _smooth_back(swarm, t, t if last else t - LAG, max(0, t // LAG - 1) * LAG, paths)
        if not last:
            step_key = subkey(key, t)
            resample(weights, uniform(step_key, 0), offspring[row])
            seen = has_return(obs, t)
            _propagate(dynamics, factors, seen, step_key, offspring[row], state, work)
            add_jumps(jumps, subkey(step_key, 3), w)


def particle_filter(
    parameters: Parameters,
    obs: ObservationModel,
    particles: int,
    key: int,
    *,
    smooth: bool = True,
    generations: int = 1,
    on_progress: Callable[[int], object] = lambda dates: None,
) -> tuple[Paths, Particles]:
    """Filter the data. Without `smooth`, keep only the log densities and the last `generations`."""
    p, T, law = len(parameters.phi), len(obs.residuals), parameters.law.symmetric
    dynamics, jumps = parameters.dynamics, parameters.jumps or NO_JUMPS
    factors = tabulate(law.factor_at, -8, 8, 96) if law.is_mixture and dynamics.rho else NO_TABLE
    state = normal_draws(parameters.stationary_covariance(), particles, subkey(key, -1))
    kept = (2 * LAG if smooth else generations, particles)
    swarm = Particles(
        state,
        np.empty(particles),
        state.copy(),
        np.empty(kept),
        np.empty(kept, np.uint32),
        np.empty(T),
        np.empty(T),
    )
    paths = Paths.empty(p, T)
    stride = max(1, _WORK_BETWEEN_INTERRUPTS // (particles * p))
    for start in range(0, T, stride):
        stop_if_abandoned()
        stop = min(start + stride, T)
        _advance(obs, start, stop, dynamics, jumps, factors, key, smooth, swarm, paths)
        on_progress(stop - start)
    if smooth:
        _predict_next(parameters, obs, swarm, paths)
    return paths, swarm


def _predict_next(
    parameters: Parameters, obs: ObservationModel, swarm: Particles, paths: Paths
) -> None:
    """Make one Kalman prediction from the last weighted mean and covariance."""
    mean, covariance = paths.next_mean, paths.next_covariance
    mean[:] = paths.xi_filtered[:, -1]
    centred = swarm.state - mean[:, None]
    covariance[:] = np.einsum("im,jm->ij", centred * swarm.weights, centred)
    u = obs.residuals[-1:] * np.exp(-obs.log_scales[-1] - mean[0] / 2)
    linked = np.clip(parameters.law.link(u)[0], -LARGEST_SCORE, LARGEST_SCORE)
    zeta = parameters.law.symmetric.mean_factor * linked
    advance_normal(parameters.dynamics, zeta, mean, covariance)
    jump_mean, jump_variance = (parameters.jumps or NO_JUMPS).moments()
    mean[0] += jump_mean
    covariance[0, 0] += jump_variance
