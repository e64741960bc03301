"""This module runs one pass of a particle filter, with or without IF2's perturbations."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_PARTICLES, check_table_size, integer
from warmasv.numerics import lockstep
from warmasv.numerics.jit import Floats, Ints, Mask, kernel
from warmasv.numerics.lockstep import finish_share, phase_reached, share_count, take_share
from warmasv.numerics.noise import fill_noise
from warmasv.numerics.particles import exponentiate
from warmasv.numerics.random import subkey, uniform
from warmasv.numerics.threads import stop_if_abandoned
from warmasv.pomp.model import Model
from warmasv.pomp.parameter import constrain
from warmasv.pomp.pieces import Piece
from warmasv.pomp.swarm import Swarm, allocate_offspring, fill_vacancies, select, table_of

_STEPS_BETWEEN_INTERRUPTS = 6_000_000
_MOST_THREADS = 8  # each meets every other twice a date


class Perturbations(NamedTuple):
    """These are the parameters that IF2 perturbs. Each particle carries its own, unconstrained."""

    free: Floats  # one row for each
    rows: Ints  # their places among all the parameters
    transforms: Ints
    first_sd: Floats  # at t = 0
    later_sd: Floats  # after that; 0 for an initial value
    cooling: float  # the factor on `later_sd` for each step


_UNPERTURBED = Perturbations(
    np.empty((0, 0)), np.arange(0), np.arange(0), np.empty(0), np.empty(0), 1.0
)


class FilterOutput(NamedTuple):
    log_density: Floats  # of each observation given those before it; −inf if all particles failed
    ess: Floats


class _FilterInput(NamedTuple):
    """This is the input of a pass. A particle's column has its state, free and all parameters."""

    y: Floats  # after a row of NaN, which comes before the first
    seen: Mask  # whether a date has any observation
    covariates: Floats
    states: int
    shocks: int
    key: int
    walk: Perturbations


@kernel
def _perturb(
    walk: Perturbations,
    sds: Floats,
    scale: float,
    key: int,
    free: Floats,
    params: Floats,
    work: Floats,
) -> None:
    noise = work[0, : free.shape[1]]
    for j in range(len(walk.rows)):
        row, sd = free[j], sds[j] * scale
        if sd > 0:
            fill_noise(subkey(key, j), noise, work[1])
            for i in range(len(row)):
                row[i] += sd * noise[i]
        constrain(walk.transforms[j], row, params[walk.rows[j]])


@kernel
def _shocks(count: int, particles: int, key: int, work: Floats) -> Floats:
    draws = work[0, : count * particles]
    fill_noise(key, draws, work[1])
    return draws.reshape(count, particles)


@kernel
def _move(
    start: Piece,
    step: Piece,
    log_density: Piece,
    job: _FilterInput,
    t: int,
    key: int,
    table: Floats,
    weights: Floats,
    work: Floats,
) -> None:
    """Take one block to date t, and write its log weights."""
    walk, carried = job.walk, job.states + len(job.walk.rows)
    state, free, params = table[: job.states], table[job.states : carried], table[carried:]
    for k in range(job.covariates.shape[1]):
        params[k - job.covariates.shape[1], 0] = job.covariates[t, k]
    if t == 0:
        _perturb(walk, walk.first_sd, 1.0, subkey(key, 0), free, params, work)
        start(state, params, _shocks(job.shocks, len(weights), subkey(key, 1), work))
    _perturb(walk, walk.later_sd, walk.cooling ** (t + 1.0), subkey(key, 2), free, params, work)
    step(state, params, _shocks(job.shocks, len(weights), subkey(key, 3), work), job.y[t])
    if job.seen[t]:
        log_density(state, params, job.y[t + 1], weights)
    else:
        weights[:] = 0


@kernel
def _advance(
    start: Piece,
    step: Piece,
    log_density: Piece,
    job: _FilterInput,
    swarm: Swarm,
    first: int,
    stop: int,
    output: FilterOutput,
    record: Floats,
    tickets: Ints,
    own: int,
) -> bool:
    """Filter some dates, each in two phases: move and weigh, then resample. A last one tidies."""
    edges, count, shares = swarm.edges, len(swarm.sums), share_count(tickets)
    work = np.empty((2, max(job.shocks, 1) * (edges[-1] // count + 32)))
    positions, copied = np.empty(count + 1, np.int64), np.empty(edges[-1] + 1, np.uint32)
    phase = phase_reached(tickets, own)
    while phase <= 2 * (stop - first):
        share, t = take_share(tickets, own, phase), first + phase // 2
        if share == lockstep.STALLED:
            return False
        if share == lockstep.PHASE_OVER:
            phase += 1
            continue
        blocks = range(share * count // shares, (share + 1) * count // shares)
        if phase % 2 == 0:
            for block in blocks:
                table, sums = table_of(swarm.cells, edges, block), swarm.sums[block]
                fill_vacancies(swarm, block, table)
                for s in range(len(record) if t > first else 0):
                    for i in range(table.shape[1]):
                        record[s, t - first - 1, edges[block] + i] = table[s, i]
                if t < stop:
                    weights = swarm.weights[edges[block] : edges[block + 1]]
                    key = subkey(subkey(job.key, t), block)
                    _move(start, step, log_density, job, t, key, table, weights, work)
                    sums[0], sums[1], sums[2] = exponentiate(weights)
        else:
            log_mean, ess = allocate_offspring(swarm, uniform(job.key, -1 - t), positions)
            if share == 0:
                output.log_density[t], output.ess[t] = log_mean if job.seen[t] else 0.0, ess
            for block in blocks if job.seen[t] and ess > 0 else range(0):
                select(swarm, block, table_of(swarm.cells, edges, block), positions, copied)
        finish_share(tickets, share, phase)
    return True


def checked_particles(model: Model, particles: Any) -> int:
    count = integer("particles", particles, 2, MAX_PARTICLES)
    rows = 2 * len(model.parameters) + len(model.states) + model._shocks
    check_table_size("The swarm", rows, count, "Use fewer particles.")
    return count


def filter_chunks(
    model: Model,
    values: Floats,
    particles: int,
    key: int,
    output: FilterOutput,
    walk: Perturbations = _UNPERTURBED,
    record: bool = False,
    threads: int = 1,
) -> Iterator[Floats]:
    """Filter a chunk of dates at a time. With `record`, yield its states × dates × particles."""
    pieces = [model._compiled(role) for role in ("start", "step", "log_density")]
    y, states = model._values, len(model.states)
    seen, covariates = ~np.isnan(y).all(axis=1), model._covariate_values
    padded = np.vstack([y[:1] * np.nan, y])
    job = _FilterInput(padded, seen, covariates, states, model._shocks, key, walk)
    free, params = walk.free.reshape(-1, particles), model._params_table(values, particles)
    swarm = Swarm.of(
        np.vstack([np.zeros((states, particles)), free, params]),
        states + len(free),
        model._divisible,
    )
    stride = max(1, _STEPS_BETWEEN_INTERRUPTS // (particles * states))
    advance: Any = _advance
    for first in range(0, len(y), stride):
        stop_if_abandoned()
        stop = min(first + stride, len(y))
        kept = np.empty((states * record, stop - first, particles))
        work = partial(advance, *pieces, job, swarm, first, stop, output, kept)
        lockstep.in_lockstep(work, min(threads, len(swarm.sums), _MOST_THREADS))
        yield kept
    free[:] = swarm.table()[states : states + len(free)]


def empty_output(model: Model) -> FilterOutput:
    return FilterOutput(*np.empty((2, len(model._values))))


def filter_once(
    model: Model,
    values: Floats,
    particles: int,
    key: int,
    walk: Perturbations = _UNPERTURBED,
    threads: int = 1,
) -> FilterOutput:
    output = empty_output(model)
    for _ in filter_chunks(model, values, particles, key, output, walk, threads=threads):
        pass
    return output
