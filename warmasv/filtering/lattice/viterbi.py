"""This module finds the most probable path of w through the lattice, at p = 1."""

import numpy as np

from warmasv.filtering.lattice import jumps, moves
from warmasv.filtering.lattice.step import Chain, Tape, Workspace, fill_sources, jumped_law
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.lanes import LANES, load, store


@kernel
def most_probable_path(chain: Chain, tape: Tape, work: Workspace) -> Floats:
    """Run Viterbi's algorithm backwards. `best` is the chance of the best path on from a node."""
    firsts, starts, predicted, filtered = tape.firsts, tape.starts, tape.predicted, tape.filtered
    T, lattice, band = len(firsts) - 1, chain.lattice, work.buffers.band
    best, successor = np.zeros(starts[-1]), np.zeros(starts[-1], np.int64)
    row, to_shares = np.zeros(work.states.shape[1]), np.empty(LANES)
    for t in range(T - 1, -1, -1):
        skipped, nodes, factors, variance = outgoing = fill_sources(chain, tape, t, work)
        normal, peak = moves.normal_kernel(variance, lattice), 0.0
        # A jump leads from every node to the same best one. Its odds are against an ordinary move.
        after_jump, jump_target = 0.0, 0
        if chain.jumps.rate:
            law, count = jumped_law(chain, t, work, outgoing), starts[t + 2] - starts[t + 1]
            for j in range(0, count, LANES):
                probabilities = jumps.jump_probabilities(law, firsts[t + 1] + j)
                store(row, j, probabilities * load(best, starts[t + 1] + j))
            j = int(np.argmax(row[:count]))
            after_jump, jump_target = row[j] / (1 - chain.jumps.rate), starts[t + 1] + j
            row[:count] = 0
        for i in range(nodes):
            node, lane = starts[t] + skipped + i, i % LANES
            if filtered[node] == 0:
                continue
            best[node], successor[node] = filtered[node] * after_jump, jump_target
            # The node's joint probability with each next one, over all its sources.
            lowest, highest = len(row), 0
            for source in range(i, nodes * factors, nodes):
                low, diagonals, _, scale = moves.fill_band(
                    work.positions, source - lane, lane, LANES, normal, band
                )
                store(to_shares, 0, scale)
                for d in range(diagonals):
                    j = low + d + lane - firsts[t + 1]
                    if 0 <= j < starts[t + 2] - starts[t + 1]:
                        row[j] += work.masses[0, source] * to_shares[lane] * band[LANES * d + lane]
                        lowest, highest = min(lowest, j), max(highest, j)
            for j in range(lowest, highest + 1):
                if row[j] * best[starts[t + 1] + j] > best[node]:
                    best[node], successor[node] = (
                        row[j] * best[starts[t + 1] + j],
                        starts[t + 1] + j,
                    )
                row[j] = 0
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
