"""The grid filter: SV(1) as a hidden Markov model, with its smoother and most probable path."""

import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.forward import Pass, significant
from warmasv.filtering.lattice import Lattice, Moves, add_leverage, scatter, standardize, transition
from warmasv.filtering.paths import FILTERED, PREDICTED, SMOOTHED, Paths
from warmasv.filtering.predictive import LatticeLaws
from warmasv.filtering.risk import ScaleMixtures
from warmasv.model.law_kernels import CompiledLaw
from warmasv.model.parameters import Dynamics, Parameters
from warmasv.numerics.jit import Floats, Ints, kernel


class GridStates(NamedTuple):
    laws: LatticeLaws
    smoothed: Floats
    viterbi: Floats
    next_return: ScaleMixtures  # the exact law of y at T + 1


@kernel
def _next_means(
    size: float, first: int, n: int, dynamics: Dynamics, law: CompiledLaw, lattice: Lattice
) -> Floats:
    """The mean of the next w from each of n nodes, for one value of the spread s after another."""
    phi, _, sigv, rho = dynamics
    means, u = np.empty(len(lattice.spreads) * n), np.empty(n)
    standardize(size, first, lattice, means[:n], u)
    for i in range(n):
        means[i] *= phi[0]
    if rho != 0:
        add_leverage(sigv * rho, law, lattice.spreads, u, means, np.empty(n))
    return means


@kernel
def _rows(means: Floats, sd: float, lattice: Lattice) -> tuple[Ints, Floats]:
    """The transition probabilities from each node: the first node it can reach, and its row."""
    n, block = len(means) // len(lattice.spreads), np.empty((4, len(means)))
    nearest, up, down, sums = moves = Moves(block[0], block[1], block[2], block[3])
    reach, decay = transition(means, sd, lattice, moves)
    lows, extra, last = np.empty(n, np.int64), 0, len(means) - n
    for i in range(n):  # the means are monotone in the spread, so its ends bound them
        lows[i] = int(min(nearest[i], nearest[last + i])) - reach
        extra = max(extra, int(abs(nearest[i] - nearest[last + i])))
    rows = np.zeros((n, 2 * reach + 1 + extra))
    for s in range(len(means)):
        q, i = divmod(s, n)
        amount = lattice.spread_weights[q] / sums[s]
        scatter(amount, up[s], down[s], reach, decay, rows[i], int(nearest[s]) - lows[i])
    return lows, rows


@kernel
def _backward(
    sizes: Floats, dynamics: Dynamics, law: CompiledLaw, lattice: Lattice, run: Pass, starts: Ints
) -> tuple[Floats, Floats]:
    """The smoothed probabilities and the Viterbi path, in one sweep from the end.

    Filtered over predicted probability is the density of y_t but for a constant. `best` is the
    probability of the best path onwards from each node, and `successor` its next node.
    """
    _, firsts, counts, predicted, filtered = run
    T = len(sizes)
    smoothed, best = np.zeros(len(filtered)), np.zeros(len(filtered))
    successor = np.zeros(len(filtered), np.int64)
    for t in range(T - 1, -1, -1):
        start, stop = significant(filtered[starts[t] : starts[t] + counts[t]], lattice.cutoff)
        means = _next_means(sizes[t], firsts[t] + start, stop - start, dynamics, law, lattice)
        lows, rows = _rows(means, dynamics.sigv * math.sqrt(1 - dynamics.rho**2), lattice)
        peak = 0.0
        for i in range(stop - start):
            node, expected, highest = starts[t] + start + i, 1.0, 1.0
            if t < T - 1:
                expected = highest = 0.0
                reached = starts[t + 1] + lows[i] - firsts[t + 1]
                for d in range(rows.shape[1]):
                    if rows[i, d] > 0 and smoothed[reached + d] > 0:
                        expected += rows[i, d] * smoothed[reached + d] / predicted[reached + d]
                        if rows[i, d] * best[reached + d] > highest:
                            highest, successor[node] = rows[i, d] * best[reached + d], reached + d
            if filtered[node] > 0:
                smoothed[node] = filtered[node] * expected
                best[node] = highest * filtered[node] / (predicted[node] if t else 1.0)
                peak = max(peak, best[node])
        for node in range(starts[t] + start, starts[t] + stop):
            best[node] /= peak
    path, node = np.empty(T), 0
    for candidate in range(counts[0]):
        node = candidate if best[candidate] > best[node] else node
    for t in range(T):
        path[t] = lattice.origin + lattice.spacing * (firsts[t] + node - starts[t])
        node = successor[node]
    return smoothed, path


def grid_filter(
    parameters: Parameters, y: Floats, grid: tuple[int, float] | None
) -> tuple[Paths, GridStates]:
    if len(parameters.phi) > 1:
        raise ValueError(
            f"The grid filter is for p = 1, and this fit has p = {len(parameters.phi)}. "
            'Use "particle" or "mixture".'
        )
    laws = LatticeLaws.of(parameters, y, grid)
    dynamics, lattice, run = parameters.dynamics, laws.lattice, laws.run
    law, sizes = (
        parameters.law.compiled(bool(parameters.rho), spread_table=False),
        laws.y / parameters.sigy,
    )
    smoothed, viterbi = _backward(sizes, dynamics, law, lattice, run, laws.starts)
    paths = Paths.empty(1, len(y))
    for stage, probabilities in (
        (PREDICTED, run.predicted),
        (FILTERED, run.filtered),
        (SMOOTHED, smoothed),
    ):
        paths.w[stage], paths.P[stage] = laws.moments(probabilities)
    paths.xi_filtered[0], paths.log_density[:] = paths.w[FILTERED], run.log_density
    paths.presample[0] = paths.w[SMOOTHED, 0]

    last, (_, _, sigv, rho) = run.filtered[laws.starts[-1] :], dynamics
    means = _next_means(sizes[-1], run.firsts[-1], len(last), dynamics, law, lattice)
    weights = np.outer(lattice.spread_weights, last).ravel()
    paths.next_mean[0] = mean = weights @ means
    paths.next_covariance[0, 0] = weights @ (means - mean) ** 2 + sigv**2 * (1 - rho**2)
    likely = weights > 0
    own_variance = np.full(likely.sum(), sigv**2 * (1 - rho**2))
    next_return = ScaleMixtures.lognormal(parameters, means[likely], own_variance).pooled(
        weights[likely]
    )
    return paths, GridStates(laws, smoothed, viterbi, next_return)
