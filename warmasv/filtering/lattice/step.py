"""This module filters one date on the lattice: it updates by Bayes' rule, and then predicts.

Only a window of nodes with any probability is carried, so the work follows the filter's own spread
and not that of the stationary law. At p = 1 the step is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.lattice import jumps, lags, moves
from warmasv.filtering.lattice.nodes import Lattice, nodes_from
from warmasv.filtering.observation import (
    ObservationModel,
    has_measure,
    has_return,
    link,
    log_density,
    log_measure_density,
)
from warmasv.model.jumps import NO_JUMPS, Jumps
from warmasv.model.parameters import Parameters
from warmasv.model.transition import Dynamics, shock_effect, unseen_variance
from warmasv.numerics.elementary import exp_of_lanes
from warmasv.numerics.jit import Floats, Ints, inline_loop
from warmasv.numerics.lanes import (
    LANES,
    at_least,
    filled,
    greatest_of,
    if_less,
    load,
    padded,
    store,
    sum_of,
)


class Chain(NamedTuple):
    """This holds a model and its data, as a hidden Markov chain."""

    obs: ObservationModel
    dynamics: Dynamics
    lattice: Lattice
    factors: Floats  # the values of s in ζ = link(u) · s, at the lattice's `factor_scores`
    leverage: bool
    jumps: Jumps

    @classmethod
    def of(cls, parameters: Parameters, obs: ObservationModel, lattice: Lattice) -> "Chain":
        factors = parameters.law.symmetric.factor_at(lattice.factor_scores)
        options = parameters.rho is not None, parameters.jumps or NO_JUMPS
        return cls(obs, parameters.dynamics, lattice, factors, *options)


class Tape(NamedTuple):
    """This records the windows of consecutive dates, end to end, and the next one's prediction."""

    date: int  # of the first
    firsts: Ints  # each window's first node
    starts: Ints  # its first column, and last of all the end
    predicted: Floats  # row 0 has each node's probability, and row k its mean of lag k
    filtered: Floats
    after_return: Floats  # the same before the measure is used; empty if there is never one
    links: Floats  # at each node; zero on the dates that need none
    lag_covariances: Floats


class Workspace(NamedTuple):
    """This holds a step's scratch arrays. A source is a node together with one value of s."""

    states: Floats  # p rows: w and the lags' means, at the nodes that go on
    links: Floats
    positions: Floats  # the mean of the next w from each source, in nodes
    masses: Floats  # row 0 has each source's probability, and row k what it adds to lag k
    gains: Floats
    centres: Floats
    bands: moves.Bands

    @classmethod
    def of(cls, chain: Chain, room: int) -> "Workspace":
        """Allocate for windows of up to `room` nodes."""
        p, sources = len(chain.dynamics.phi), room * len(chain.factors)
        by_node, by_source = np.zeros((p + 1, room)), np.empty((p + 1, sources))
        small = np.empty(p + 1), np.empty(p - 1)
        arrays = by_node[1:], by_node[0], by_source[0], by_source[1:]
        return cls(*arrays, *small, moves.Bands.of(sources, room))


class TransitionSources(NamedTuple):
    """These are the nodes of a window that go on to the next date."""

    skipped: int  # nodes before them
    nodes: int
    factors: int  # sources for each node
    variance: float  # of the next w from a source


@inline_loop
def needs_link(chain: Chain, t: int) -> bool:
    return has_measure(chain.obs, t) or (chain.leverage and has_return(chain.obs, t))


@inline_loop
def update(chain: Chain, tape: Tape, step: int) -> tuple[float, float]:
    """Fill in the filtered probabilities. Return the log densities of the return and measure."""
    start, stop, t = tape.starts[step], tape.starts[step + 1], tape.date + step
    obs, measured, linked = chain.obs, has_measure(chain.obs, t), needs_link(chain, t)
    after_return = tape.after_return if measured else tape.filtered
    prior, peaks, joint_peaks = tape.predicted[0], filled(-math.inf), filled(-math.inf)
    for i in range(start, stop, LANES):
        w = nodes_from(chain.lattice, tape.firsts[step] + i - start)
        logs, links = log_density(obs, t, w), link(obs, t, w) if linked else filled(0.0)
        logs = if_less(lags.NO_PROBABILITY, load(prior, i), logs, -math.inf)
        peaks = at_least(logs, peaks)
        store(after_return, i, logs)
        store(tape.links, i, links)
    if not measured:
        return _bayes(prior, after_return, greatest_of(peaks), start, stop), 0.0
    for i in range(start, stop, LANES):
        w = nodes_from(chain.lattice, tape.firsts[step] + i - start)
        logs = load(after_return, i) + log_measure_density(obs, t, w, load(tape.links, i))
        joint_peaks = at_least(logs, joint_peaks)
        store(tape.filtered, i, logs)
    of_both = _bayes(prior, tape.filtered, greatest_of(joint_peaks), start, stop)
    of_return = _bayes(prior, after_return, greatest_of(peaks), start, stop)
    return of_return, of_both - of_return


@inline_loop
def _bayes(prior: Floats, out: Floats, peak: float, start: int, stop: int) -> float:
    """Turn the log densities in `out` into the posterior, and return the log of its divisor."""
    totals = filled(0.0)
    for i in range(start, stop, LANES):
        joint = load(prior, i) * exp_of_lanes(load(out, i) - peak)
        totals += joint
        store(out, i, joint)
    total = sum_of(totals)
    for i in range(start, stop, LANES):
        store(out, i, load(out, i) * (1 / total))
    return peak + math.log(total)


@inline_loop
def significant(probabilities: Floats, cutoff: float) -> tuple[int, int]:
    """Return the start and the padded count of the nodes that are worth carrying on."""
    start, stop = 0, len(probabilities)
    while start + 1 < stop and probabilities[np.uint64(start)] < cutoff:
        start += 1
    while start + 1 < stop and probabilities[np.uint64(stop - 1)] < cutoff:
        stop -= 1
    # The padding goes to the side of high w, where errors are small and so moves are tame.
    count = padded(stop - start)
    return min(start, len(probabilities) - count), count


@inline_loop
def fill_sources(chain: Chain, tape: Tape, step: int, work: Workspace) -> TransitionSources:
    """Fill in each source's position, which is its mean of the next w, and its masses."""
    obs, dynamics, lattice, factors, _, _ = chain
    phi, t, start = dynamics.phi, tape.date + step, tape.starts[step]
    skipped, nodes = significant(tape.filtered[start : tape.starts[step + 1]], lattice.cutoff)
    seen, at = has_return(obs, t), start + skipped
    own_variance = unseen_variance(dynamics, seen)
    variance = lags.regress(phi, tape.lag_covariances[step], own_variance, work.gains)
    has_shock = seen and chain.leverage
    count = len(factors) if has_shock else 1
    for i in range(0, nodes, LANES):
        w = nodes_from(lattice, tape.firsts[step] + skipped + i)
        links, drift = load(tape.links, at + i) if has_shock else filled(0.0), phi[0] * w
        store(work.states[0], i, w)
        store(work.links, i, links)
        for k in range(1, len(phi)):
            store(work.states[k], i, load(tape.predicted[k], at + i))
            drift += phi[k] * load(work.states[k], i)
        for q in range(count):
            source, mean = q * nodes + i, drift + shock_effect(dynamics) * factors[q] * links
            weight = lattice.factor_weights[q] if has_shock else 1.0
            probability = load(tape.filtered, at + i) * weight
            store(work.positions, source, (mean - lattice.origin) * (1 / lattice.spacing))
            store(work.masses[0], source, probability)
            for k in range(1, len(phi)):
                unexplained = load(work.states[k - 1], i) - work.gains[k] * mean
                store(work.masses[k], source, probability * unexplained)
    return TransitionSources(skipped, nodes, count, variance)


@inline_loop
def jumped_law(
    chain: Chain, t: int, work: Workspace, outgoing: TransitionSources
) -> jumps.JumpedLaw:
    """Return the law of the next w given a jump, once `fill_sources` has run."""
    sources, ceilings = outgoing.nodes * outgoing.factors, chain.obs.jump_ceilings
    ceiling = ceilings[t] if len(ceilings) else math.inf
    positions, masses = work.positions[:sources], work.masses[0, :sources]
    return jumps.jumped_law(
        chain.jumps, chain.lattice, positions, masses, outgoing.variance, ceiling
    )


@inline_loop
def _highest_plausible_node(chain: Chain, t: int) -> float:
    """Return a node above any w that could explain the return of date t; NaN if it has none."""
    if t == len(chain.obs.log_sizes):
        return math.nan
    w: float = 2 * chain.obs.log_sizes[t] + 3
    return (w - chain.lattice.origin) / chain.lattice.spacing


@inline_loop
def predict(chain: Chain, tape: Tape, step: int, work: Workspace) -> tuple[bool, int]:
    """Write the next window to the tape. Return whether there was room, and its count."""
    skipped, nodes, factors, variance = outgoing = fill_sources(chain, tape, step, work)
    kernel, at = moves.normal_kernel(variance, chain.lattice), tape.starts[step + 1]
    window = moves.targets(work.positions, nodes * factors, kernel)
    if chain.jumps.rate:
        jumped = jumped_law(chain, tape.date + step, work, outgoing)
        highest_plausible = _highest_plausible_node(chain, tape.date + step + 1)
        window = jumps.widened(window, jumped, chain.lattice, highest_plausible)
    first, count = window
    if count > work.states.shape[1] or at + count > len(tape.filtered):
        return False, count
    tape.firsts[step + 1], tape.starts[step + 2], prior = first, at + count, tape.predicted
    moves.propagate(
        work.positions, work.masses, nodes * factors, kernel, window, work.bands, prior, at
    )
    if chain.jumps.rate:
        jumps.mix_in(chain.jumps, jumped, first, count, prior[0, at:])
    if len(prior) > 1:
        for j in range(0, count, LANES):
            lags.to_means(prior, at + j, nodes_from(chain.lattice, first + j), work.gains)
        # What the new nodes' means leave unexplained of the lags' covariance is their shared one.
        shared, posterior = tape.lag_covariances[step + 1], tape.filtered[tape.starts[step] :]
        lags.shift(tape.lag_covariances[step], 1, shared)
        lags.add_covariance(1.0, posterior[skipped:], work.states, 0, nodes, work.centres, shared)
        lags.add_covariance(-1.0, prior[0, at:], prior[1:], at, count, work.centres, shared)
    return True, count
