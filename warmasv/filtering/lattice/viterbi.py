"""This module finds the most probable path of w through the lattice, at p = 1."""

import numpy as np

from warmasv.filtering.lattice import jumps, moves
from warmasv.filtering.lattice.step import Chain, Tape, Workspace, fill_sources, jumped_law
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.lanes import LANES, load, padded, store


@kernel
def most_probable_path(chain: Chain, tape: Tape, work: Workspace) -> Floats:
    """Run Viterbi's algorithm backwards. `best` is the chance of the best path on from a node."""
    firsts, starts, predicted, filtered = tape.firsts, tape.starts, tape.predicted, tape.filtered
    T, lattice = len(firsts) - 1, chain.lattice
    best, successor = np.zeros(starts[-1]), np.zeros(starts[-1], np.int64)
    row = np.empty((1, work.states.shape[1]))
    sources = padded(len(chain.factors))
    positions, masses = np.empty(sources), np.empty((1, sources))
    for t in range(T - 1, -1, -1):
        skipped, nodes, factors, variance = outgoing = fill_sources(chain, tape, t, work)
        normal, peak = moves.normal_kernel(variance, lattice), 0.0
        # A jump leads from every node to the same best one. Its odds are against an ordinary move.
        after_jump, jump_target = 0.0, 0
        if chain.jumps.rate:
            law, count = jumped_law(chain, t, work, outgoing), starts[t + 2] - starts[t + 1]
            for j in range(0, count, LANES):
                probabilities = jumps.jump_probabilities(law, firsts[t + 1] + j)
                store(row[0], j, probabilities * load(best, starts[t + 1] + j))
            j = int(np.argmax(row[0, :count]))
            after_jump, jump_target = row[0, j] / (1 - chain.jumps.rate), starts[t + 1] + j
        for i in range(nodes):
            node = starts[t] + skipped + i
            if filtered[node] == 0:
                continue
            best[node], successor[node] = filtered[node] * after_jump, jump_target
            # The node's joint probability with each next one, over all its sources.
            for q in range(sources):
                source = min(q, factors - 1) * nodes + i
                positions[q] = work.positions[source]
                masses[0, q] = work.masses[0, source] if q < factors else 0.0
            first, count = window = moves.targets(positions, sources, normal)
            moves.propagate(positions, masses, sources, normal, window, work.bands, row, 0)
            nearest = starts[t + 1] + first - firsts[t + 1]
            for target in range(max(nearest, starts[t + 1]), min(nearest + count, starts[t + 2])):
                chance = row[0, target - nearest] * best[target]
                if chance > best[node]:
                    best[node], successor[node] = chance, target
            # Filtered over predicted probability is the date's density, but for a constant.
            best[node] = best[node] if t < T - 1 else filtered[node]
            best[node] /= predicted[0, node] if t else 1.0
            peak = max(peak, best[node])
        for node in range(starts[t], starts[t + 1]):
            best[node] /= peak
    path, node = np.empty(T), int(np.argmax(best[: starts[1]]))
    for t in range(T):
        path[t] = lattice.origin + lattice.spacing * (firsts[t] + node - starts[t])
        node = successor[node]
    return path
