"""The backward pass differentiates the log-likelihood, by reading the tapes in reverse.

`grad_x` is the derivative of the log-likelihood in x. The derivative in a node's log density is the
node's probability given all the data, so the same pass is the smoother.
"""

from typing import NamedTuple

import numpy as np

from warmasv.filtering.lattice import jumps, lags, moves
from warmasv.filtering.lattice.moves import MARGIN
from warmasv.filtering.lattice.nodes import nodes_from
from warmasv.filtering.lattice.step import (
    Chain,
    Tape,
    TransitionSources,
    Workspace,
    fill_sources,
    jumped_law,
    needs_link,
)
from warmasv.filtering.law_table import LINK, LOG_DENSITY
from warmasv.filtering.observation import has_measure, has_return, in_table
from warmasv.filtering.score import ObservationScore, add_measure_score, add_score
from warmasv.model.transition import shock_effect
from warmasv.numerics.jit import Floats, inline_loop, kernel
from warmasv.numerics.lanes import LANES, add_to, filled, if_less, load, prefetch, store, sum_of


class Derivatives(NamedTuple):
    # In the prediction of the date that the pass has reached. Its rows have a margin of zeros.
    prior: Floats
    lag_covariance: Floats
    # In the parts of one step.
    posterior: Floats
    logs: Floats  # the return's log densities
    links: Floats
    states: Floats
    positions: Floats
    masses: Floats
    gains: Floats
    # Sums over the dates.
    phi: Floats
    shocks: Floats  # in the effect of the link under each factor, σ_v ρ s
    variances: Floats  # in `unseen_variance`, where the shock is not seen and where it is
    score: ObservationScore
    jumps: Floats  # in the log probability of a jump to each date, and to the one after the last

    @classmethod
    def zero(cls, work: Workspace, score: ObservationScore) -> "Derivatives":
        (p, room), sources = work.states.shape, len(work.positions)
        prior = np.zeros((p, room + 2 * MARGIN)), np.zeros((p - 1, p - 1))
        by_node = np.zeros(room), np.zeros(room), np.zeros(room), np.zeros((p, room))
        step = *by_node, np.zeros(sources), np.zeros((p, sources))
        sums = np.zeros(p), np.zeros(sources // room), np.zeros(2)
        return cls(*prior, *step, np.zeros(p + 1), *sums, score, np.zeros(len(score.counts) + 1))

    def add(self, other: "Derivatives", start: int) -> None:
        """Add the derivatives in the parameters from a section that begins on the date `start`."""
        self.phi[:] += other.phi
        self.shocks[:] += other.shocks
        self.variances[:] += other.variances
        self.score.add(other.score, start)


@inline_loop
def _pull_back_lags(
    chain: Chain,
    tape: Tape,
    step: int,
    outgoing: TransitionSources,
    work: Workspace,
    grad: Derivatives,
) -> None:
    """Take the gradient from the next date's moments of the lags to `moves.propagate`'s output."""
    prior, at, centres = tape.predicted, tape.starts[step + 1], work.centres
    count, posterior = tape.starts[step + 2] - at, tape.filtered[tape.starts[step] :]
    lags.pull_back_covariance(
        -1.0, prior[0, at:], prior[1:], at, count, centres,
        grad.lag_covariance, grad.prior[0], grad.prior[1:], MARGIN,
    )  # fmt: skip
    lags.pull_back_covariance(
        1.0, posterior[outgoing.skipped :], work.states, 0, outgoing.nodes, centres,
        grad.lag_covariance, grad.posterior, grad.states, outgoing.skipped,
    )  # fmt: skip
    lags.shift(grad.lag_covariance, -1, grad.lag_covariance)
    grad.gains[:] = 0
    for j in range(0, count, LANES):
        w = nodes_from(chain.lattice, tape.firsts[step + 1] + j)
        lags.pull_back_means(prior, at + j, w, work.gains, grad.prior, MARGIN + j, grad.gains)


@inline_loop
def _pull_back_sources(
    chain: Chain, t: int, outgoing: TransitionSources, work: Workspace, grad: Derivatives
) -> None:
    """Take the gradient from the sources to the posterior, links, states and parameters."""
    obs, dynamics, lattice, factors, leverage, _ = chain
    phi, has_shock = dynamics.phi, leverage and has_return(obs, t)
    for i in range(0, outgoing.nodes, LANES):
        node, grad_drift, grad_link = outgoing.skipped + i, filled(0.0), filled(0.0)
        for q in range(outgoing.factors):
            source = q * outgoing.nodes + i
            grad_mean = load(grad.positions, source) * (1 / lattice.spacing)
            grad_probability = load(grad.masses[0], source)
            for k in range(1, len(phi)):
                mean = lattice.origin + lattice.spacing * load(work.positions, source)
                grad_mass = load(grad.masses[k], source)
                grad_probability += grad_mass * (load(work.states[k - 1], i) - work.gains[k] * mean)
                grad_unexplained = grad_mass * load(work.masses[0], source)
                add_to(grad.states[k - 1], node, grad_unexplained)
                grad.gains[k] -= sum_of(grad_unexplained * mean)
                grad_mean -= grad_unexplained * work.gains[k]
            weight = lattice.factor_weights[q] if has_shock else 1.0
            add_to(grad.posterior, node, weight * grad_probability)
            grad_drift += grad_mean
            if has_shock:
                grad_link += shock_effect(dynamics) * factors[q] * grad_mean
                grad.shocks[q] += sum_of(grad_mean * load(work.links, i))
        for k in range(len(phi)):
            grad.phi[k] += sum_of(grad_drift * load(work.states[k], i))
            add_to(grad.states[k], node, phi[k] * grad_drift)
        store(grad.links, node, grad_link)


@inline_loop
def _pull_back_prediction(
    chain: Chain, tape: Tape, step: int, work: Workspace, grad: Derivatives, smoothing: bool
) -> TransitionSources:
    outgoing, t = fill_sources(chain, tape, step, work), tape.date + step
    for i in range(0, tape.starts[step + 1] - tape.starts[step], LANES):
        store(grad.posterior, i, 0.0)
        store(grad.links, i, 0.0)
        for k in range(len(grad.states)):
            store(grad.states[k], i, 0.0)
    if len(grad.states) > 1:
        _pull_back_lags(chain, tape, step, outgoing, work, grad)
    first, count = tape.firsts[step + 1], tape.starts[step + 2] - tape.starts[step + 1]
    if chain.jumps.rate:
        jumped, grad_predicted = jumped_law(chain, t, work, outgoing), grad.prior[0, MARGIN:]
        grad_law = jumps.pull_back_mix(chain.jumps, jumped, first, count, grad_predicted)
    normal = moves.normal_kernel(outgoing.variance, chain.lattice)
    sources = outgoing.nodes * outgoing.factors
    grad_sharpness = moves.pull_back(
        work.positions, work.masses, sources, normal,
        first, work.bands, grad.prior, grad.masses, grad.positions,
    )  # fmt: skip
    grad_variance = -grad_sharpness * normal.sharpness / outgoing.variance
    if chain.jumps.rate:
        pull_back = jumped, grad_law, work.positions, work.masses[0], sources, grad.positions
        if smoothing:
            jumps.smooth_sources(*pull_back, grad.masses[0])
        else:
            jumps.pull_back_moments(*pull_back, grad.masses[0])
        grad.jumps[t + 1] = grad_law[0]
        grad_variance += grad_law[2] / chain.lattice.spacing**2
    _pull_back_sources(chain, t, outgoing, work, grad)
    grad.variances[int(has_return(chain.obs, t))] += lags.pull_back_regress(
        chain.dynamics.phi, tape.lag_covariances[step], outgoing.variance, work.gains,
        grad_variance, grad.gains, grad.phi, grad.lag_covariance,
    )  # fmt: skip
    return outgoing


@inline_loop
def _pull_back_update(chain: Chain, tape: Tape, step: int, grad: Derivatives) -> None:
    """Reverse `update`. If all data count in full, `grad.posterior` becomes the smoothed law."""
    obs, start, t = chain.obs, tape.starts[step], tape.date + step
    count, expected, measured = (tape.starts[step + 1] - start, filled(0.0), has_measure(obs, t))
    for i in range(0, count, LANES):
        expected += load(tape.filtered, start + i) * load(grad.posterior, i)
    # The date's term is `weight` times the log density of all, and what is left times the return's.
    counts, weight = grad.score.counts[t], obs.measure_weight if measured else 1.0
    own_term = counts * weight - sum_of(expected)
    for i in range(0, count, LANES):
        prior = load(tape.predicted[0], start + i)
        grad_logs = load(tape.filtered, start + i) * (own_term + load(grad.posterior, i))
        store(grad.posterior, i, grad_logs)
        if measured:
            grad_logs += counts * (1 - weight) * load(tape.after_return, start + i)
        store(grad.logs, i, grad_logs)
        grad_prior = if_less(lags.NO_PROBABILITY, prior, grad_logs / prior, 0.0)
        store(grad.prior[0], MARGIN + i, grad_prior)
        for k in range(1, len(grad.prior)):
            store(grad.prior[k], MARGIN + i, load(grad.states[k], i))
    for k in range(len(grad.prior)):
        for i in range(count, count + MARGIN, LANES):
            store(grad.prior[k], MARGIN + i, 0.0)


@inline_loop
def _pull_back_densities(
    chain: Chain, tape: Tape, step: int, outgoing: TransitionSources, grad: Derivatives
) -> None:
    """Take the gradient from the log densities and links of a date with a return to its score."""
    obs, start, t, score = chain.obs, tape.starts[step], tape.date + step, grad.score
    low, high = outgoing.skipped, outgoing.skipped + outgoing.nodes
    first, stop, linked = low, high, needs_link(chain, t)
    if has_measure(obs, t):  # the return's own term then reaches the nodes that do not go on
        first, stop = 0, tape.starts[step + 1] - start
        for i in range(low, high, LANES):
            w, links = nodes_from(chain.lattice, tape.firsts[step] + i), load(tape.links, start + i)
            weights = load(grad.posterior, i)
            add_to(grad.links, i, add_measure_score(obs, t, w, links, weights, score))
    grad_sizes = filled(0.0)
    for i in range(first, stop, LANES):
        place = in_table(obs, t, nodes_from(chain.lattice, tape.firsts[step] + i))
        grad_sizes += add_score(obs, LOG_DENSITY, place, load(grad.logs, i), score)
    for i in range(low, high if linked else low, LANES):
        place = in_table(obs, t, nodes_from(chain.lattice, tape.firsts[step] + i))
        grad_sizes += add_score(obs, LINK, place, load(grad.links, i), score)
    score.log_sizes[t] += sum_of(grad_sizes)


@kernel
def backward_pass(
    chain: Chain, tape: Tape, work: Workspace, grad: Derivatives, smoothed: Floats
) -> None:
    """Take the derivatives from the end of a tape to its start. `smoothed` may be empty."""
    for step in range(len(tape.firsts) - 2, -1, -1):
        for i in range(tape.starts[max(step - 1, 0)], tape.starts[step], LANES):
            for row in (tape.predicted[0], tape.filtered, tape.after_return, tape.links):
                prefetch(row, i)  # the processor does not foresee windows that come in reverse
        outgoing = _pull_back_prediction(chain, tape, step, work, grad, len(smoothed) > 0)
        _pull_back_update(chain, tape, step, grad)
        if has_return(chain.obs, tape.date + step):
            _pull_back_densities(chain, tape, step, outgoing, grad)
        if len(smoothed):
            for i in range(tape.starts[step], tape.starts[step + 1], LANES):
                store(smoothed, i, load(grad.posterior, i - tape.starts[step]))
