"""This module spreads masses from sources to nodes by a normal kernel, and differentiates that.

Positions are in nodes. A source at x sends node j a share in proportion to exp(−c (j − x)² / 2),
where c is the `sharpness`. From one node to the next that changes by a ratio, which itself changes
by exp(−c). So a source costs one exponential, however many nodes it reaches.

Neighbouring sources have neighbouring targets. Eight of them share a band of diagonals, in which
lane l of diagonal d is node `low` + d + l.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.lattice.nodes import Lattice
from warmasv.numerics.elementary import exp_of_lanes
from warmasv.numerics.jit import Floats, inline_loop
from warmasv.numerics.lanes import (
    LANES,
    Lanes,
    add_to,
    at_least,
    at_most,
    filled,
    greatest_of,
    if_less,
    lane_numbers,
    least_of,
    load,
    padded,
    store,
    sum_of,
)

_SHARPEST = 4000.0  # a narrower law puts all on the nearest node anyway
_WIDEST_SKEW = 16  # nodes by which the lanes of one band may be out of step
MARGIN = _WIDEST_SKEW + 2 * LANES  # how far a band can run past the targets that matter
# Heights start this low, and may grow by this much, so that no sum or share overflows.
_FIRST_HEIGHT, _LARGEST_LOG_GROWTH = 1e-130, 640.0


class Kernel(NamedTuple):
    sharpness: float
    decay: float  # exp(−sharpness)
    reach: float  # shares farther away than this are dropped
    lowest: float
    highest: float


class Buffers(NamedTuple):
    band: Floats
    # For each row of masses, eight partial sums. Each takes every eighth diagonal, so that a load
    # never straddles two recent stores, which would stall the processor.
    partial_sums: Floats

    @classmethod
    def of(cls, rows: int, room: int) -> "Buffers":
        width = room + 2 * MARGIN
        return cls(np.empty(LANES * width), np.zeros((rows * LANES, width)))


@inline_loop
def normal_kernel(variance: float, lattice: Lattice) -> Kernel:
    sharpness = min(lattice.spacing**2 / variance, _SHARPEST)
    reach = max(math.sqrt(-2 * math.log(lattice.cutoff) / sharpness), 0.51)
    return Kernel(sharpness, math.exp(-sharpness), reach, lattice.lowest, lattice.highest)


@inline_loop
def _within_reach(positions: Floats, i: int, kernel: Kernel) -> Lanes:
    """Clip positions, so that a source far outside a bounded lattice lands on its edge."""
    slack = kernel.reach - 0.01
    return at_most(at_least(load(positions, i), kernel.lowest - slack), kernel.highest + slack)


@inline_loop
def _span(lowest: float, highest: float, kernel: Kernel) -> tuple[float, float]:
    """Return the first and the last node within reach of a range of positions."""
    return np.ceil(lowest - kernel.reach), np.floor(highest + kernel.reach)


@inline_loop
def targets(positions: Floats, sources: int, kernel: Kernel) -> tuple[int, int]:
    """Return the first node that is reached, and the padded count."""
    lowest, highest = filled(math.inf), filled(-math.inf)
    for i in range(0, sources, LANES):
        position = _within_reach(positions, i, kernel)
        lowest, highest = at_most(position, lowest), at_least(position, highest)
    low, high = _span(least_of(lowest), greatest_of(highest), kernel)
    first = int(max(low, kernel.lowest))
    return first, padded(int(min(high, kernel.highest)) - first + 1)


@inline_loop
def band_count(positions: Floats, i: int, kernel: Kernel) -> int:
    """Return 1 if the sources from i on can share a band, and else one for each of them."""
    starts = _within_reach(positions, i, kernel) - lane_numbers()
    lowest, highest = least_of(starts), greatest_of(starts)
    low, high = _span(lowest, highest, kernel)
    growth = kernel.sharpness * (highest - low) ** 2 / 2
    together = highest - lowest <= _WIDEST_SKEW and growth <= _LARGEST_LOG_GROWTH
    return 1 if together and low >= kernel.lowest and high + LANES <= kernel.highest else LANES


@inline_loop
def fill_band(
    positions: Floats, i: int, number: int, bands: int, kernel: Kernel, band: Floats
) -> tuple[int, int, Lanes, Lanes]:
    """Put the heights of one of the `bands` of the sources from i on into `band`.

    Returns `low`, the number of diagonals, each source's place among them, and what turns its
    heights into shares, which is zero for the sources that this band does not serve.
    """
    starts, served = _within_reach(positions, i, kernel) - lane_numbers(), filled(1.0)
    if bands == 1:
        low, high = _span(least_of(starts), greatest_of(starts), kernel)
    else:
        distance = lane_numbers() - number
        served = if_less(distance * distance, 0.5, 1.0, 0.0)
        start = sum_of(served * starts)
        starts = filled(start)
        low, high = _span(start, start, kernel)
        low, high = max(low, kernel.lowest - number), min(high, kernel.highest - number)
    places, diagonals = starts - low, int(high - low) + 1
    height, total = filled(_FIRST_HEIGHT), filled(0.0)
    ratio = exp_of_lanes(kernel.sharpness * (places - 0.5) if diagonals > 1 else total)
    for d in range(diagonals):
        store(band, LANES * d, height)
        total += height
        height *= ratio
        ratio *= kernel.decay
    return int(low), diagonals, places, served / total


@inline_loop
def propagate(
    positions: Floats,
    masses: Floats,
    sources: int,
    kernel: Kernel,
    window: tuple[int, int],
    buffers: Buffers,
    out: Floats,
    at: int,
) -> None:
    """Set the columns of `out` from `at` on to what each node of the window gets of the masses."""
    (first, count), (band, partial_sums) = window, buffers
    width, touched = partial_sums.shape[1], count
    for i in range(0, sources, LANES):
        bands = band_count(positions, i, kernel)
        for number in range(bands):
            low, diagonals, _, to_shares = fill_band(positions, i, number, bands, kernel, band)
            slot = low - first + MARGIN
            touched = max(touched, low - first + diagonals + LANES - 1)
            for k in range(len(masses)):
                amount = load(masses[k], i) * to_shares
                for d in range(diagonals):
                    row = k * LANES + ((slot + d) & (LANES - 1))
                    add_to(partial_sums, row * width + slot + d, amount * load(band, LANES * d))
    for k in range(len(masses)):
        for j in range(0, touched, LANES):
            total = filled(0.0)
            for row in range(k * LANES, (k + 1) * LANES):
                total += load(partial_sums, row * width + MARGIN + j)
                store(partial_sums, row * width + MARGIN + j, 0.0)
            if j < count:
                store(out[k], at + j, total)


@inline_loop
def _moments(
    band: Floats, to_shares: Lanes, values: Floats, slot: int, diagonals: int
) -> tuple[tuple[Lanes, Lanes, Lanes], tuple[Lanes, Lanes, Lanes]]:
    """Sum 1, d and d² over the diagonals d, weighted by the shares, and by those × values.

    Running sums of running sums give them with no multiplications.
    """
    s0 = s1 = s2 = v0 = v1 = v2 = filled(0.0)
    for d in range(diagonals - 1, -1, -1):
        s2, v2 = s2 + s1, v2 + v1
        s1, v1 = s1 + s0, v1 + v0
        share = load(band, LANES * d) * to_shares
        s0, v0 = s0 + share, v0 + share * load(values, MARGIN + slot + d)
    return (s0, s1, 2 * s2 + s1), (v0, v1, 2 * v2 + v1)


@inline_loop
def pull_back(
    positions: Floats,
    masses: Floats,
    sources: int,
    kernel: Kernel,
    first: int,
    band: Floats,
    grad_nodes: Floats,
    grad_masses: Floats,
    grad_positions: Floats,
) -> float:
    """Take the gradient from the output of `propagate` to its masses and its positions.

    `grad_nodes` has `MARGIN` zeros on each side. Return the derivative in the sharpness. Those of a
    share's logarithm are the first two moments of the target, about their means over the band.
    """
    grad_sharpness = filled(0.0)
    for i in range(0, sources, LANES):
        bands, grad_position = band_count(positions, i, kernel), filled(0.0)
        for k in range(len(masses)):
            store(grad_masses[k], i, 0.0)
        for number in range(bands):
            low, diagonals, places, to_shares = fill_band(positions, i, number, bands, kernel, band)
            for k in range(len(masses)):
                share, value = _moments(band, to_shares, grad_nodes[k], low - first, diagonals)
                add_to(grad_masses[k], i, value[0])
                with_d1 = load(masses[k], i) * (value[1] - value[0] * share[1])
                with_d2 = load(masses[k], i) * (value[2] - value[0] * share[2])
                grad_position += kernel.sharpness * with_d1
                grad_sharpness += places * with_d1 - 0.5 * with_d2
        store(grad_positions, i, grad_position)
    return sum_of(grad_sharpness) if kernel.sharpness < _SHARPEST else 0.0
