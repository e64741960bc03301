"""One pass of a particle filter through the data, with or without IF2's perturbations."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_PARTICLES, check_table_size, integer
from warmasv.numerics.jit import Floats, Ints, kernel
from warmasv.numerics.particles import Indices, normalize, replacements
from warmasv.numerics.random import fill_normal, subkey, uniform
from warmasv.numerics.threads import stop_if_abandoned
from warmasv.pomp.model import Model
from warmasv.pomp.parameter import constrain

_STEPS_BETWEEN_INTERRUPTS = 2_000_000


class Walk(NamedTuple):
    """The parameters that are perturbed. Each particle carries its own, unconstrained."""

    free: Floats  # one row for each
    rows: Ints  # their places among all the parameters
    transforms: Ints
    first_sd: Floats  # at t = 0
    later_sd: Floats  # after that; 0 for an initial value
    cooling: float  # the factor on `later_sd` for each step


_NO_WALK = Walk(np.empty((0, 0)), np.arange(0), np.arange(0), np.empty(0), np.empty(0), 1.0)


class Run(NamedTuple):
    log_density: Floats  # of each observation given those before it; −inf if all particles failed
    ess: Floats


@kernel
def _perturb(
    walk: Walk, sds: Floats, scale: float, key: int, params: Floats, noise: Floats
) -> None:
    for j in range(len(walk.rows)):
        free, sd = walk.free[j], sds[j] * scale
        if sd > 0:
            fill_normal(subkey(key, j), noise)
            for i in range(len(free)):
                free[i] += sd * noise[i]
        constrain(walk.transforms[j], free, params[walk.rows[j]])


@kernel
def _replace(rows: Floats, dead: Indices, copied: Indices) -> None:
    for row in range(len(rows)):
        for i in range(len(dead)):
            rows[row, dead[i]] = rows[row, copied[i]]


@kernel
def _advance(
    start: Callable[..., None],
    step: Callable[..., None],
    log_density: Callable[..., None],
    y: Floats,
    first: int,
    stop: int,
    key: int,
    state: Floats,
    params: Floats,
    shocks: int,
    walk: Walk,
    run: Run,
    record: Floats,
) -> None:
    count = state.shape[1]
    draws, weights = np.empty(shocks * count), np.empty(count)
    dead, copied = np.empty(count, np.uint32), np.empty(count, np.uint32)
    noise, unobserved = draws.reshape(shocks, count), np.full(y.shape[1], np.nan)
    if first == 0:
        _perturb(walk, walk.first_sd, 1.0, subkey(key, -1), params, weights)
        fill_normal(subkey(key, -2), draws)
        start(state, params, noise)
    for t in range(first, stop):
        step_key = subkey(key, t)
        _perturb(
            walk, walk.later_sd, walk.cooling ** (t + 1.0), subkey(step_key, 0), params, weights
        )
        fill_normal(subkey(step_key, 1), draws)
        step(state, params, noise, y[t - 1] if t else unobserved)
        log_density(state, params, y[t], weights)
        run.log_density[t], run.ess[t] = normalize(weights)
        replaced = replacements(weights, uniform(step_key, 2), dead, copied)
        _replace(state, dead[:replaced], copied)
        _replace(walk.free, dead[:replaced], copied)
        for s in range(len(record)):
            for i in range(count):
                record[s, t - first, i] = state[s, i]


def checked_particles(model: Model, particles: Any) -> int:
    count = integer("particles", particles, 2, MAX_PARTICLES)
    rows = 2 * len(model.parameters) + len(model.states) + model._shocks
    check_table_size("The swarm", rows, count, "Use fewer particles.")
    return count


def stretches(
    model: Model,
    values: Floats,
    particles: int,
    key: int,
    run: Run,
    walk: Walk = _NO_WALK,
    record: bool = False,
) -> Iterator[Floats]:
    """Filter a stretch of dates at a time. With `record`, yield its states × dates × particles."""
    pieces = [model._compiled(role) for role in ("start", "step", "log_density")]
    y, rows = model._values, len(model.states)
    state, params = np.zeros((rows, particles)), np.repeat(values[:, None], particles, axis=1)
    stride = max(1, _STEPS_BETWEEN_INTERRUPTS // (particles * rows))
    advance: Any = _advance
    for first in range(0, len(y), stride):
        stop_if_abandoned()
        stop = min(first + stride, len(y))
        states = np.empty((rows * record, stop - first, particles))
        advance(*pieces, y, first, stop, key, state, params, model._shocks, walk, run, states)
        yield states


def empty_run(model: Model) -> Run:
    return Run(*np.empty((2, len(model._values))))


def filter_once(
    model: Model, values: Floats, particles: int, key: int, walk: Walk = _NO_WALK
) -> Run:
    run = empty_run(model)
    for _ in stretches(model, values, particles, key, run, walk):
        pass
    return run
