"""The bootstrap particle filter, with a fixed-lag smoother.

The last 2 · LAG generations stay in a ring, with each particle's parent. Every LAG steps the
current weights are carried back along the lines of descent, which smooths the older half. So each
w_t is conditioned on at least LAG later returns, and memory does not grow with T.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.paths import FILTERED, PREDICTED, SMOOTHED, Paths
from warmasv.model.autoregression import advance_state
from warmasv.model.law_kernels import STUDENT_T, CompiledLaw, link_all, log_density
from warmasv.model.parameters import Dynamics, Parameters
from warmasv.numerics.elementary import exp
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.linalg import dot
from warmasv.numerics.particles import Indices, gather, normalize, resample, weighted_moments
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import fill_normal, normal_draws, subkey, uniform
from warmasv.numerics.tables import look_up
from warmasv.numerics.threads import stop_if_abandoned

LAG = 40
_WORK_BETWEEN_INTERRUPTS = 20_000_000  # particle steps: about a tenth of a second


class Swarm(NamedTuple):
    state: Floats  # p × M
    weights: Floats
    initial: Floats  # the state at the first step
    history: Floats  # w of recent generations; step t is in row t modulo the number of rows
    offspring: Indices  # for the same steps, the parent of each particle of the next generation
    ess: Floats


@kernel
def _weigh(size: float, law: CompiledLaw, w: Floats, u: Floats, log_weights: Floats) -> None:
    """The log density of the scaled return `size` given each w, which leaves each error in u."""
    for i in range(len(w)):
        u[i] = size * exp(-w[i] / 2)
    log_density(law.kind, law.nu, u, log_weights)
    for i in range(len(w)):
        log_weights[i] -= w[i] / 2


@kernel
def _propagate(
    dynamics: Dynamics, law: CompiledLaw, key: int, parents: Indices, state: Floats, work: Floats
) -> None:
    """Replace the state by the next generation. On entry work[0] holds each particle's error."""
    phi, _, sigv, rho = dynamics
    u, drift, inherited, noise = work[0], work[1], work[2], work[3]
    count = len(parents)
    drift[:] = 0
    if rho != 0:
        link_all(law, u, drift)
        if law.kind == STUDENT_T:  # each child draws a λ of its own
            fill_normal(subkey(key, 2), noise)
            table = law.spread_table
            for i in range(count):
                u[i] = drift[parents[i]] * look_up(table, noise[i])
        else:
            gather(drift, parents, u)
        for i in range(count):
            drift[i] = sigv * rho * u[i]
    for lag in range(len(phi) - 1, -1, -1):
        row = state[lag + 1] if lag + 1 < len(phi) else inherited
        gather(state[lag], parents, row)
        for i in range(count):
            drift[i] += phi[lag] * row[i]
    fill_normal(subkey(key, 1), noise)
    w, own_sd = state[0], sigv * math.sqrt(1 - rho**2)
    for i in range(count):
        w[i] = drift[i] + own_sd * noise[i]


@kernel
def _smooth_back(swarm: Swarm, now: int, newest: int, oldest: int, paths: Paths) -> None:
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
    sizes: Floats,
    start: int,
    stop: int,
    dynamics: Dynamics,
    law: CompiledLaw,
    key: int,
    smooth: bool,
    swarm: Swarm,
    paths: Paths,
) -> None:
    """Filter steps `start` to `stop` − 1. After the last of all, the swarm keeps its weights."""
    state, weights, _, history, offspring, ess = swarm
    w = state[0]
    work, equal = np.empty((4, len(w))), np.full(len(w), 1 / len(w))
    for t in range(start, stop):
        _weigh(sizes[t], law, w, work[0], weights)
        paths.log_density[t], ess[t] = normalize(weights)
        row, last = t % len(history), t == len(sizes) - 1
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
            _propagate(dynamics, law, step_key, offspring[row], state, work)


def particle_filter(
    parameters: Parameters,
    y: Floats,
    delta: float,
    particles: int,
    key: int,
    *,
    smooth: bool = True,
    generations: int = 1,
    progress: bool = False,
) -> tuple[Paths, Swarm]:
    """Without `smooth`, only the log densities and the swarm's last `generations` are kept."""
    p, T = len(parameters.phi), len(y)
    dynamics, law = parameters.dynamics, parameters.law.compiled(bool(parameters.rho))
    sizes = np.copysign(np.sqrt(y * y + delta), y) / parameters.sigy
    state = normal_draws(parameters.stationary_covariance(), particles, subkey(key, -1))
    kept = (2 * LAG if smooth else generations, particles)
    swarm = Swarm(
        state,
        np.empty(particles),
        state.copy(),
        np.empty(kept),
        np.empty(kept, np.uint32),
        np.empty(T),
    )
    paths = Paths.empty(p, T)
    stride = max(1, _WORK_BETWEEN_INTERRUPTS // (particles * p))
    with progress_bar(T, "particle filter", progress and stride < T) as advance_bar:
        for start in range(0, T, stride):
            stop_if_abandoned()
            stop = min(start + stride, T)
            _advance(sizes, start, stop, dynamics, law, key, smooth, swarm, paths)
            advance_bar(stop - start)
    paths.log_density[:] -= math.log(parameters.sigy)
    if smooth:
        _predict_next(parameters, law, y[-1], swarm, paths)
    return paths, swarm


def _predict_next(
    parameters: Parameters, law: CompiledLaw, last_y: float, swarm: Swarm, paths: Paths
) -> None:
    """One Kalman prediction from the last weighted mean and covariance."""
    phi, sigy, sigv, rho = parameters.dynamics
    mean, covariance = paths.next_mean, paths.next_covariance
    mean[:] = paths.xi_filtered[:, -1]
    centred = swarm.state - mean[:, None]
    covariance[:] = np.einsum("im,jm->ij", centred * swarm.weights, centred)
    shock = np.zeros(1)
    if rho:
        link_all(law, last_y / sigy * np.exp(-mean[:1] / 2), shock)
    advance_state(phi, mean, covariance, sigv**2 * (1 - rho**2))
    mean[0] += sigv * rho * parameters.law.mean_spread * shock[0]
