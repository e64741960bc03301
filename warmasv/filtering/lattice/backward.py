"""The derivatives of the log-likelihood, from one sweep through the tapes in reverse.

`in_x` is the derivative of the log-likelihood in x. That in the log density at a node is the node's
probability given all the data, so the same sweep is the smoother.
"""

from typing import NamedTuple

import numpy as np

from warmasv.filtering.evidence import has_rest, is_seen
from warmasv.filtering.lattice import jumps, lags, moves
from warmasv.filtering.lattice.moves import MARGIN
from warmasv.filtering.lattice.nodes import nodes_from
from warmasv.filtering.lattice.step import Chain, Departure, Tape, Workspace, depart, jumped_law
from warmasv.filtering.law_table import LINK, LOG_DENSITY
from warmasv.filtering.score import EvidenceScore, add_score, add_score_of_rest
from warmasv.model.transition import shock_effect
from warmasv.numerics.jit import Floats, inline_loop, kernel
from warmasv.numerics.lanes import LANES, add_to, filled, if_less, load, store, sum_of


class Derivatives(NamedTuple):
    # In the belief of the date that the sweep has reached. Its rows have a margin of zeros.
    belief: Floats
    lag_covariance: Floats
    # In the parts of one step.
    posterior: Floats
    states: Floats
    positions: Floats
    cargo: Floats
    gains: Floats
    # Sums over the dates.
    phi: Floats
    shocks: Floats  # in the effect of the link under each factor, σ_v ρ s
    variances: Floats  # in `unseen_variance`, where the shock is not seen and where it is
    evidence: EvidenceScore
    jumps: Floats  # in the log probability of a jump to each date, and to the one after the last

    @classmethod
    def zero(cls, work: Workspace, evidence: EvidenceScore) -> "Derivatives":
        (p, room), sources = work.states.shape, len(work.positions)
        belief = np.zeros((p, room + 2 * MARGIN)), np.zeros((p - 1, p - 1))
        step = np.zeros(room), np.zeros((p, room)), np.zeros(sources), np.zeros((p, sources))
        sums = np.zeros(p), np.zeros(sources // room), np.zeros(2)
        return cls(
            *belief, *step, np.zeros(p + 1), *sums, evidence, np.zeros(len(evidence.counts) + 1)
        )


@inline_loop
def _pull_back_lags(
    chain: Chain, tape: Tape, step: int, leaving: Departure, work: Workspace, in_: Derivatives
) -> None:
    """From the next date's means and covariance of the lags to what `moves.carry` gathered."""
    belief, at, centres = tape.predicted, tape.starts[step + 1], work.centres
    count, posterior = tape.starts[step + 2] - at, tape.filtered[tape.starts[step] :]
    lags.pull_back_covariance(
        -1.0, belief[0, at:], belief[1:], at, count, centres,
        in_.lag_covariance, in_.belief[0], in_.belief[1:], MARGIN,
    )  # fmt: skip
    lags.pull_back_covariance(
        1.0, posterior[leaving.skipped :], work.states, 0, leaving.nodes, centres,
        in_.lag_covariance, in_.posterior, in_.states, leaving.skipped,
    )  # fmt: skip
    lags.shift(in_.lag_covariance, -1, in_.lag_covariance)
    in_.gains[:] = 0
    for j in range(0, count, LANES):
        w = nodes_from(chain.lattice, tape.firsts[step + 1] + j)
        lags.pull_back_means(belief, at + j, w, work.gains, in_.belief, MARGIN + j, in_.gains)


@inline_loop
def _pull_back_departure(
    chain: Chain, t: int, leaving: Departure, work: Workspace, in_: Derivatives
) -> None:
    """From the sources' positions and cargo to the posterior, the states and the parameters."""
    evidence, dynamics, lattice, factors, leverage, _ = chain
    phi, has_shock = dynamics.phi, leverage and is_seen(evidence, t)
    for i in range(0, leaving.nodes, LANES):
        node, in_drift, in_link = leaving.skipped + i, filled(0.0), filled(0.0)
        for q in range(leaving.factors):
            source = q * leaving.nodes + i
            in_mean = load(in_.positions, source) * (1 / lattice.spacing)
            in_probability = load(in_.cargo[0], source)
            for k in range(1, len(phi)):
                mean = lattice.origin + lattice.spacing * load(work.positions, source)
                in_cargo = load(in_.cargo[k], source)
                in_probability += in_cargo * (load(work.states[k - 1], i) - work.gains[k] * mean)
                in_unexplained = in_cargo * load(work.cargo[0], source)
                add_to(in_.states[k - 1], node, in_unexplained)
                in_.gains[k] -= sum_of(in_unexplained * mean)
                in_mean -= in_unexplained * work.gains[k]
            weight = lattice.factor_weights[q] if has_shock else 1.0
            add_to(in_.posterior, node, weight * in_probability)
            in_drift += in_mean
            if has_shock:
                in_link += shock_effect(dynamics) * factors[q] * in_mean
                in_.shocks[q] += sum_of(in_mean * load(work.links, i))
        for k in range(len(phi)):
            in_.phi[k] += sum_of(in_drift * load(work.states[k], i))
            add_to(in_.states[k], node, phi[k] * in_drift)
        if has_shock:
            add_score(evidence, t, load(work.states[0], i), LINK, in_link, in_.evidence)


@inline_loop
def _pull_back_prediction(
    chain: Chain, tape: Tape, step: int, work: Workspace, in_: Derivatives, smoothing: bool
) -> Departure:
    leaving, t = depart(chain, tape, step, work), tape.date + step
    for i in range(0, tape.starts[step + 1] - tape.starts[step], LANES):
        store(in_.posterior, i, 0.0)
        for k in range(len(in_.states)):
            store(in_.states[k], i, 0.0)
    if len(in_.states) > 1:
        _pull_back_lags(chain, tape, step, leaving, work, in_)
    first, count = tape.firsts[step + 1], tape.starts[step + 2] - tape.starts[step + 1]
    if chain.jumps.rate:
        jumped, in_predicted = jumped_law(chain, t, work, leaving), in_.belief[0, MARGIN:]
        in_law = jumps.pull_back_mix(chain.jumps, jumped, first, count, in_predicted)
    normal = moves.normal_kernel(leaving.variance, chain.lattice)
    sources = leaving.nodes * leaving.factors
    in_sharpness = moves.pull_back(
        work.positions, work.cargo, sources, normal,
        first, work.buffers.band, in_.belief, in_.cargo, in_.positions,
    )  # fmt: skip
    in_variance = -in_sharpness * normal.sharpness / leaving.variance
    if chain.jumps.rate:
        pull_back = jumped, in_law, work.positions, work.cargo[0], sources, in_.positions
        if smoothing:
            jumps.smooth_sources(*pull_back, in_.cargo[0])
        else:
            jumps.pull_back_moments(*pull_back, in_.cargo[0])
        in_.jumps[t + 1] = in_law[0]
        in_variance += in_law[2] / chain.lattice.spacing**2
    _pull_back_departure(chain, t, leaving, work, in_)
    in_.variances[int(is_seen(chain.evidence, t))] += lags.pull_back_regress(
        chain.dynamics.phi, tape.lag_covariances[step], leaving.variance, work.gains,
        in_variance, in_.gains, in_.phi, in_.lag_covariance,
    )  # fmt: skip
    return leaving


@inline_loop
def _pull_back_update(
    chain: Chain, tape: Tape, step: int, leaving: Departure, in_: Derivatives
) -> None:
    """Leaves the smoothed probabilities in `in_.posterior`, if all the evidence counts in full."""
    evidence, start, t = chain.evidence, tape.starts[step], tape.date + step
    count, expected, rest = tape.starts[step + 1] - start, filled(0.0), has_rest(evidence, t)
    for i in range(0, count, LANES):
        expected += load(tape.filtered, start + i) * load(in_.posterior, i)
    # The date's term is `weight` times the log density of all, and what is left times the return's.
    counts, weight = in_.evidence.counts[t], evidence.weight_of_rest if rest else 1.0
    own_term = counts * weight - sum_of(expected)
    for i in range(0, count, LANES):
        w, prior = (
            nodes_from(chain.lattice, tape.firsts[step] + i),
            load(tape.predicted[0], start + i),
        )
        in_logs = load(tape.filtered, start + i) * (own_term + load(in_.posterior, i))
        store(in_.posterior, i, in_logs)
        goes_on = leaving.skipped - LANES < i < leaving.skipped + leaving.nodes
        if rest:
            if goes_on:
                add_score_of_rest(evidence, t, w, in_logs, in_.evidence)
            in_logs += counts * (1 - weight) * load(tape.after_return, start + i)
        if rest or (goes_on and is_seen(evidence, t)):
            add_score(evidence, t, w, LOG_DENSITY, in_logs, in_.evidence)
        store(in_.belief[0], MARGIN + i, if_less(lags.NO_PROBABILITY, prior, in_logs / prior, 0.0))
        for k in range(1, len(in_.belief)):
            store(in_.belief[k], MARGIN + i, load(in_.states[k], i))
    for k in range(len(in_.belief)):
        for i in range(count, count + MARGIN, LANES):
            store(in_.belief[k], MARGIN + i, 0.0)


@kernel
def retreat(chain: Chain, tape: Tape, work: Workspace, in_: Derivatives, smoothed: Floats) -> None:
    """Take the derivatives from the end of a tape to its start. `smoothed` may be empty."""
    for step in range(len(tape.firsts) - 2, -1, -1):
        leaving = _pull_back_prediction(chain, tape, step, work, in_, len(smoothed) > 0)
        _pull_back_update(chain, tape, step, leaving, in_)
        if len(smoothed):
            for i in range(tape.starts[step], tape.starts[step + 1], LANES):
                store(smoothed, i, load(in_.posterior, i - tape.starts[step]))
