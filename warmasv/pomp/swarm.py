"""This module stores and resamples particles in blocks that threads can work on side by side.

The blocks depend on the number of particles alone, so the number of threads changes no result.
Resampling is systematic over the whole swarm. Most particles have exactly one child and stay where
they are. The rest are copied within their block, and a block's surplus moves through the outbox.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.numerics.jit import Floats, Ints, inline, inline_loop, kernel
from warmasv.numerics.particles import SLOT, Indices, replacements

_SMALLEST_BLOCK = 400  # in less time than this takes, threads cannot usefully meet
_MOST_BLOCKS = 64
_ROW = 16  # of the blocks' notes, which keeps each in a cache line of its own


class Swarm(NamedTuple):
    cells: Floats  # each block's table in turn: a row for each quantity, a column for each particle
    edges: Ints  # block b has the particles from edges[b] up to edges[b + 1]
    outbox: Floats  # the first rows of a table, which resampling carries along
    weights: Floats
    sums: Floats  # of each block: its largest log weight, and Σw and Σw² relative to that
    dead: Indices  # the columns that have no offspring
    vacancies: Ints  # of each block: from and to where in `dead`, and the first in the outbox

    @classmethod
    def of(cls, table: Floats, carried: int, divisible: bool) -> "Swarm":
        count = table.shape[1]
        blocks = 2 ** int(math.log2(max(count / _SMALLEST_BLOCK, 1))) if divisible else 1
        blocks = min(blocks, _MOST_BLOCKS)
        # In whole vectors, so that only the last block's loops have a remainder.
        edges = np.append(np.round(np.arange(blocks) * count / blocks / 16).astype(int) * 16, count)
        return cls(
            np.concatenate([part.ravel() for part in np.split(table, edges[1:-1], axis=1)]),
            edges,
            np.empty((carried, count)),
            np.empty(count),
            np.empty((blocks, _ROW)),
            np.empty(count, np.uint32),
            np.zeros((blocks, _ROW), np.int64),
        )

    def table(self) -> Floats:
        return np.hstack([table_of(self.cells, self.edges, b) for b in range(len(self.sums))])


@kernel
def table_of(cells: Floats, edges: Ints, block: int) -> Floats:
    rows, first, stop = len(cells) // edges[-1], edges[block], edges[block + 1]
    return cells[rows * first : rows * stop].reshape(rows, stop - first)


@inline_loop
def allocate_offspring(swarm: Swarm, offset: float, positions: Ints) -> tuple[float, float]:
    """Find where each block's offspring begin, to a fraction of a `SLOT`, once all are weighed.

    Returns the log of the mean weight and the effective sample size, or (−inf, 0) if there is none.
    """
    sums, count, peak = swarm.sums, swarm.edges[-1], -math.inf
    for block in range(len(sums)):
        peak = max(peak, sums[block, 0])
    if not math.isfinite(peak):
        return -math.inf, 0.0
    total = squares = before = 0.0
    for block in range(len(sums)):
        scale = math.exp(sums[block, 0] - peak)
        total, squares = total + scale * sums[block, 1], squares + scale**2 * sums[block, 2]
    for block in range(len(sums)):
        positions[block] = int(offset * SLOT) + int(min(before / total, 1.0) * count * SLOT)
        before += math.exp(sums[block, 0] - peak) * sums[block, 1]
    positions[len(sums)] = int(offset * SLOT) + count * SLOT
    return peak + math.log(total / count), total * total / squares


@inline
def _surplus(swarm: Swarm, block: int, positions: Ints) -> int:
    children = positions[block + 1] // SLOT - positions[block] // SLOT
    return int(children - (swarm.edges[block + 1] - swarm.edges[block]))


@inline_loop
def select(swarm: Swarm, block: int, table: Floats, positions: Ints, copied: Indices) -> None:
    """Copy the particles with several children over those with none, and then to the outbox."""
    dead, sent, taken = swarm.dead[swarm.edges[block] :], 0, 0
    for earlier in range(block):
        surplus = _surplus(swarm, earlier, positions)
        sent, taken = sent + max(surplus, 0), taken + max(-surplus, 0)
    weights, total = swarm.weights[swarm.edges[block] :][: table.shape[1]], swarm.sums[block, 1]
    deaths, copies = replacements(
        weights, total, positions[block], positions[block + 1], dead, copied
    )
    at_home = min(deaths, copies)
    for row in range(len(swarm.outbox)):
        values, outbox = table[row], swarm.outbox[row, sent:]
        for i in range(at_home):
            values[dead[i]] = values[copied[i]]
        for i in range(copies - at_home):
            outbox[i] = values[copied[at_home + i]]
    vacancies = swarm.vacancies[block]
    vacancies[0], vacancies[1], vacancies[2] = at_home, deaths, taken


@inline_loop
def fill_vacancies(swarm: Swarm, block: int, table: Floats) -> None:
    """Fill a block's remaining places from the outbox, once every block has selected."""
    vacancies = swarm.vacancies[block]
    dead = swarm.dead[swarm.edges[block] :][vacancies[0] : vacancies[1]]
    for row in range(len(swarm.outbox)):
        values, outbox = table[row], swarm.outbox[row, vacancies[2] :]
        for i in range(len(dead)):
            values[dead[i]] = outbox[i]
    vacancies[1] = 0
