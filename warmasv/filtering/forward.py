"""The forward recursion on a lattice, which gives the likelihood.

Only a window of nodes with any probability is carried, so the work follows the filter's own spread
and not that of the stationary law.

At p = 1 the recursion is exact. At higher orders w_t is still on the lattice, and its lags are
taken as normal given w_t: each node has a mean for them, and all share one covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.data.arguments import MAX_CELLS, MAX_TABLE
from warmasv.filtering.lattice import (
    PRECISIONS,
    Lattice,
    Moves,
    add_leverage,
    scatter,
    standardize,
    transition,
)
from warmasv.model.law_kernels import CompiledLaw, log_density
from warmasv.model.parameters import Dynamics, Parameters
from warmasv.numerics.elementary import exp
from warmasv.numerics.jit import Floats, Ints, inline_loop
from warmasv.numerics.linalg import dot
from warmasv.numerics.particles import largest
from warmasv.numerics.threads import stop_if_abandoned

_NODES_BETWEEN_INTERRUPTS = 5_000_000
_LANES = 8  # windows are padded to whole vector registers
_AGREEMENT = 1e-3  # in the log-likelihood, between one precision and the next


class _Workspace(NamedTuple):
    """The belief about the state, and room to advance it. Steps are too short to allocate."""

    belief: Floats  # row 0 has each node's predicted probability, and row k its mean of lag k
    lag_covariance: Floats
    state: Floats  # p rows: w and the lags' means, at the nodes that go on
    by_node: Floats
    by_source: Floats  # a source is a node together with one value of the spread s
    next_covariance: Floats

    @classmethod
    def holding(cls, belief: Floats, lag_covariance: Floats, spreads: int) -> "_Workspace":
        """With room for twice the nodes of `belief`."""
        p, room = len(belief), 2 * belief.shape[1] + 64
        roomy = np.zeros((p, room))
        roomy[:, : belief.shape[1]] = belief
        rows = np.empty((p, room)), np.zeros((4, room)), np.zeros((6, spreads * room))
        return cls(roomy, lag_covariance, *rows, np.empty_like(lag_covariance))


class Pass(NamedTuple):
    """One run through the data. Step t has `counts[t]` nodes, from node `firsts[t]` on."""

    log_density: Floats  # of each y_t given those before it; −inf from where the lattice failed
    firsts: Ints
    counts: Ints
    predicted: Floats  # the probabilities of all those nodes, end to end, if they were kept
    filtered: Floats


@inline_loop
def _update(law: CompiledLaw, w: Floats, u: Floats, prior: Floats, posterior: Floats) -> float:
    """Bayes' rule. Returns the log density of the scaled return."""
    log_density(law.kind, law.nu, u, posterior)
    for i in range(len(w)):
        posterior[i] = posterior[i] - w[i] / 2 if prior[i] > 0 else -math.inf
    peak, total = largest(posterior), 0.0
    for i in range(len(w)):
        posterior[i] = prior[i] * exp(posterior[i] - peak)
        total += posterior[i]
    for i in range(len(w)):
        posterior[i] /= total
    return peak + math.log(total)


@inline_loop
def significant(probabilities: Floats, cutoff: float) -> tuple[int, int]:
    """The start and stop of the nodes that are worth carrying on."""
    start, stop = 0, len(probabilities)
    while start + 1 < stop and probabilities[start] < cutoff:
        start += 1
    while start + 1 < stop and probabilities[stop - 1] < cutoff:
        stop -= 1
    return start, stop


@inline_loop
def _add_covariance(rows: Floats, weights: Floats, sign: float, out: Floats) -> None:
    for a in range(len(out)):
        for b in range(a + 1):
            centre_a, centre_b, total = dot(weights, rows[a]), dot(weights, rows[b]), 0.0
            for i in range(len(weights)):
                total += weights[i] * (rows[a, i] - centre_a) * (rows[b, i] - centre_b)
            out[b, a] = out[a, b] = out[a, b] + sign * total


@inline_loop
def _share_covariance(posterior: Floats, count: int, work: _Workspace) -> None:
    """What the new nodes' means leave unexplained of the lags' covariance is their shared one."""
    belief, covariance, state, _, _, whole = work
    for a in range(len(whole)):
        for b in range(len(whole)):
            whole[a, b] = covariance[a - 1, b - 1] if a and b else 0.0
    _add_covariance(state, posterior, 1.0, whole)
    _add_covariance(belief[1:], belief[0, :count], -1.0, whole)
    for a in range(len(whole)):
        for b in range(len(whole)):
            covariance[a, b] = whole[a, b]


@inline_loop
def _predict(
    dynamics: Dynamics,
    law: CompiledLaw,
    lattice: Lattice,
    u: Floats,
    posterior: Floats,
    work: _Workspace,
) -> tuple[int, int]:
    """Replace the belief by the next one, if there is room. Returns its first node and count."""
    phi, _, sigv, rho = dynamics
    belief, covariance, state, by_node, by_source, _ = work
    p, n, spreads = len(phi), len(u), len(lattice.spreads)
    means, gains = by_source[0], by_source[5]
    for i in range(n):
        means[i] = phi[0] * state[0, i]
    lag_variance = 0.0
    for k in range(1, p):
        gains[k] = dot(covariance[k - 1], phi[1:])
        lag_variance += phi[k] * gains[k]
        for i in range(n):
            means[i] += phi[k] * state[k, i]
    if rho != 0:
        add_leverage(sigv * rho, law, lattice.spreads, u, means, by_node[3])
    variance = sigv**2 * (1 - rho**2) + max(lag_variance, 0.0)
    nearest, up, down, sums = moves = Moves(by_source[1], by_source[2], by_source[3], by_source[4])
    reach, decay = transition(means[: _padded(spreads * n)], math.sqrt(variance), lattice, moves)

    low, high = 2**62, -(2**62)
    for source in range(spreads * n):
        low, high = min(low, int(nearest[source])), max(high, int(nearest[source]))
    first, count = low - reach, _padded(high - low + 2 * reach + 1)
    if not 0 < count <= belief.shape[1]:
        return first, count
    # Row 0 gathers probability. Row k gathers lag k, which is regressed on the next w.
    for k in range(p):
        row, gain = belief[k, :count], gains[k - 1] / variance if k > 1 else 0.0
        row[:] = 0
        for q in range(spreads):
            for i in range(n):
                s = np.uint64(q * n + i)
                amount = posterior[i] * lattice.spread_weights[q] / sums[s]
                if k:
                    amount *= state[k - 1, i] - gain * means[s]
                scatter(amount, up[s], down[s], reach, decay, row, int(nearest[s]) - first)
        row[: max(0, int(lattice.lowest) - first)] = 0
        row[int(lattice.highest) + 1 - first :] = 0
        if k:
            for j in range(count):
                node = lattice.origin + (first + j) * lattice.spacing
                row[j] = row[j] / belief[0, j] + gain * node if belief[0, j] > 1e-300 else node
    _share_covariance(posterior, count, work)
    return first, count


@inline_loop
def _padded(count: int) -> int:
    return count + -count % _LANES


@inline_loop
def _advance(
    sizes: Floats,
    t: int,
    dynamics: Dynamics,
    law: CompiledLaw,
    lattice: Lattice,
    work: _Workspace,
    out: Pass,
    stored: int,
    pause: int,
) -> tuple[int, int, bool]:
    """Filter from step t until `pause` nodes are done, or until the workspace is too small.

    Returns the next step, the nodes so far, and whether there was room.
    """
    log_densities, firsts, counts, all_predicted, all_filtered = out
    belief, _, state, by_node, _, _ = work
    while t < len(sizes) and stored < pause:
        n = counts[t]
        w, u, posterior, prior = by_node[0, :n], by_node[1, :n], by_node[2, :n], belief[0]
        standardize(sizes[t], firsts[t], lattice, w, u)
        density = _update(law, w, u, prior, posterior)
        if not math.isfinite(density):
            return len(sizes), stored, True
        log_densities[t] = density
        if stored + n <= len(all_predicted):
            for i in range(n):
                all_predicted[stored + i], all_filtered[stored + i] = prior[i], posterior[i]
        if t + 1 < len(sizes):
            start, stop = significant(posterior, lattice.cutoff)
            for k in range(len(state)):
                source = belief[k, start:stop] if k else w[start:stop]
                for i in range(len(source)):
                    state[k, i] = source[i]
            first, count = _predict(
                dynamics, law, lattice, u[start:stop], posterior[start:stop], work
            )
            if not 0 < count <= belief.shape[1]:
                return t, stored, False
            firsts[t + 1], counts[t + 1] = first, count
        t, stored = t + 1, stored + n
    return t, stored, True


def _stationary_belief(parameters: Parameters, lattice: Lattice) -> tuple[int, Floats, Floats]:
    """The first node, the belief and the lags' covariance."""
    covariance = parameters.stationary_covariance()
    variance, slopes = covariance[0, 0], covariance[0] / covariance[0, 0]
    reach = math.sqrt(-2 * math.log(lattice.cutoff) * variance) + lattice.spacing
    first = int(max((-reach - lattice.origin) / lattice.spacing, lattice.lowest))
    last = int(min((reach - lattice.origin) / lattice.spacing, lattice.highest))
    w = lattice.origin + lattice.spacing * np.arange(first, last + 1)
    by_node = np.outer(slopes, w)
    by_node[0] = (
        lattice.spacing * np.exp(-(w**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    )
    return first, by_node, covariance[1:, 1:] - variance * np.outer(slopes[1:], slopes[1:])


def forward(parameters: Parameters, y: Floats, lattice: Lattice, keep: int = 0) -> Pass:
    """Run the recursion. To keep the probabilities, give their number from an earlier pass."""
    if keep > MAX_TABLE:
        raise ValueError(
            f"The state probabilities would be {keep:,} numbers, over the limit of {MAX_TABLE:,}. "
            "Shorten y, or use the mixture filter."
        )
    T, law = len(y), parameters.law.compiled(bool(parameters.rho), spread_table=False)
    windows = np.zeros(T, np.int64), np.zeros(T, np.int64)
    out = Pass(np.full(T, -np.inf), *windows, np.empty(keep), np.empty(keep))
    out.firsts[0], belief, covariance = _stationary_belief(parameters, lattice)
    out.counts[0], spreads = belief.shape[1], len(lattice.spreads)
    work, sizes = _Workspace.holding(belief, covariance, spreads), y / parameters.sigy
    t = stored = 0
    while t < T:
        stop_if_abandoned()
        pause = stored + _NODES_BETWEEN_INTERRUPTS
        t, stored, had_room = _advance(
            sizes, t, parameters.dynamics, law, lattice, work, out, stored, pause
        )
        if not had_room:
            if work.belief.shape[1] > 4 * MAX_CELLS:
                break
            work = _Workspace.holding(work.belief, work.lag_covariance, spreads)
    out.log_density[:] -= math.log(parameters.sigy)
    return out


class Refined(NamedTuple):
    sufficient: int  # the first of PRECISIONS that the next one confirmed
    lattice: Lattice  # that next one
    run: Pass
    error: float  # the distance between their log-likelihoods

    @property
    def accurate(self) -> bool:
        return self.error <= _AGREEMENT * max(1, len(self.run.counts) / 5000)


def refine(parameters: Parameters, y: Floats, level: int = 0) -> Refined:
    """Raise the precision from `level` until the likelihood stops changing."""
    lattice = Lattice.automatic(parameters, PRECISIONS[level])
    coarse = float(forward(parameters, y, lattice).log_density.sum())
    while True:
        lattice = Lattice.automatic(parameters, PRECISIONS[level + 1])
        run = forward(parameters, y, lattice)
        fine = float(run.log_density.sum())
        refined = Refined(level, lattice, run, abs(fine - coarse) if fine > -math.inf else math.inf)
        if refined.accurate or level + 2 == len(PRECISIONS):
            return refined
        level, coarse = level + 1, fine
