"""This module spreads masses from sources to nodes by a normal kernel, and differentiates that.

Positions are in nodes. A source at x sends node j a share in proportion to exp(−c (j − x)² / 2),
where c is the `sharpness`. From one node to the next that changes by a ratio, which itself changes
by exp(−c). So a source costs one exponential, however many nodes it reaches.

Neighbouring sources have neighbouring targets. Eight of them share a band of diagonals, in which
lane l of diagonal d is node `low` + d + l. Each stage has its own loop over the bands, so that the
processor can overlap their long chains of arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.lattice.nodes import Lattice
from warmasv.numerics.elementary import exp_of_lanes, power_of_two_near_exp
from warmasv.numerics.jit import Floats, Ints, inline_loop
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
MARGIN = LANES  # how far a band can run past the window
_LARGEST_LOG_GROWTH = 640.0  # from a band's first height to its peak, so that none underflows


class Kernel(NamedTuple):
    sharpness: float
    decay: float  # exp(−sharpness)
    reach: float  # shares farther away than this are dropped
    lowest: float
    highest: float


class Bands(NamedTuple):
    """This holds the bands of one step. Each has a row of `spans`, and eight of every number."""

    spans: Ints  # its first source, `low`, and how many diagonals it has
    places: Floats  # each source's position among the diagonals
    heights: Floats  # on the first diagonal; zero for the sources that the band does not serve
    ratios: Floats  # of the second height to the first
    # What the nodes receive, in eight parts. Each takes every eighth diagonal, so that a load never
    # straddles two recent stores, which would stall the processor.
    partial_sums: Floats

    @classmethod
    def of(cls, sources: int, nodes: int) -> "Bands":
        by_band = (np.empty(LANES * sources) for _ in range(3))
        partial_sums = np.zeros((LANES, nodes + 2 * MARGIN))
        return cls._make([np.empty((sources, 3), np.int64), *by_band, partial_sums])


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
def _lay_out(positions: Floats, sources: int, kernel: Kernel, bands: Bands) -> int:
    """Fill in the bands, and return their count. Sources that cannot share one get one each."""
    count = 0
    for i in range(0, sources, LANES):
        starts = _within_reach(positions, i, kernel) - lane_numbers()
        lowest, highest = least_of(starts), greatest_of(starts)
        low, high = _span(lowest, highest, kernel)
        growth = kernel.sharpness * (highest - low) ** 2 / 2
        together = highest - lowest <= _WIDEST_SKEW and growth <= _LARGEST_LOG_GROWTH
        if together and low >= kernel.lowest and high + LANES <= kernel.highest:
            _add_band(bands, count, i, low, high, starts, filled(1.0))
            count += 1
            continue
        for lane in range(LANES):
            distance = lane_numbers() - lane
            served = if_less(distance * distance, 0.5, 1.0, 0.0)
            start = sum_of(served * starts)
            low, high = _span(start, start, kernel)
            low, high = max(low, kernel.lowest - lane), min(high, kernel.highest - lane)
            _add_band(bands, count, i, low, high, filled(start), served)
            count += 1
    for at in range(0, LANES * count, LANES):
        places = load(bands.places, at)
        height = power_of_two_near_exp(-0.5 * kernel.sharpness * places * places)
        store(bands.heights, at, load(bands.heights, at) * height)
        store(bands.ratios, at, exp_of_lanes(kernel.sharpness * (places - 0.5)))
    return count


@inline_loop
def _add_band(
    bands: Bands, number: int, source: int, low: float, high: float, starts: Lanes, served: Lanes
) -> None:
    span = bands.spans[np.uint64(number)]
    span[0], span[1], span[2] = source, int(low), int(high - low) + 1
    store(bands.places, LANES * number, starts - low)
    store(bands.heights, LANES * number, served)


@inline_loop
def _band(bands: Bands, number: int) -> tuple[int, int, int, Lanes, Lanes]:
    """Return a band's first source, `low`, count of diagonals, first heights and first ratios."""
    span, at = bands.spans[np.uint64(number)], LANES * number
    return span[0], span[1], span[2], load(bands.heights, at), load(bands.ratios, at)


@inline_loop
def _inverse(total: Lanes) -> Lanes:
    return 1 / at_least(total, 1e-300)  # a source that the band does not serve has a total of zero


@inline_loop
def propagate(
    positions: Floats,
    masses: Floats,
    sources: int,
    kernel: Kernel,
    window: tuple[int, int],
    bands: Bands,
    out: Floats,
    at: int,
) -> None:
    """Set the columns of `out` from `at` on to what each node of the window gets of the masses."""
    (first, nodes), count = window, _lay_out(positions, sources, kernel, bands)
    for number in range(count):
        (_, _, diagonals, height, ratio), total = _band(bands, number), filled(0.0)
        for _ in range(diagonals):
            total += height
            height, ratio = height * ratio, ratio * kernel.decay
        store(bands.heights, LANES * number, load(bands.heights, LANES * number) * _inverse(total))
    partial_sums, width = bands.partial_sums, bands.partial_sums.shape[1]
    for k in range(len(masses)):
        for number in range(count):
            source, low, diagonals, share, ratio = _band(bands, number)
            mass, slot = load(masses[k], source), MARGIN + low - first
            for d in range(diagonals):
                row = (slot + d) & (LANES - 1)
                add_to(partial_sums, row * width + slot + d, mass * share)
                share, ratio = share * ratio, ratio * kernel.decay
        for j in range(0, nodes + MARGIN, LANES):
            total = filled(0.0)
            for row in range(LANES):
                total += load(partial_sums, row * width + MARGIN + j)
                store(partial_sums, row * width + MARGIN + j, 0.0)
            if j < nodes:
                store(out[k], at + j, total)


@inline_loop
def _moments(
    bands: Bands, number: int, decay: float, values: Floats, first: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the mean of `values` under a band's shares, and its covariances with n and n².

    Here n counts the diagonals from the last one back. Running sums of running sums give its
    moments with no multiplications.
    """
    _, low, diagonals, height, ratio = _band(bands, number)
    s0 = s1 = s2 = v0 = v1 = v2 = filled(0.0)
    for d in range(diagonals):
        s2, v2 = s2 + s1, v2 + v1
        s1, v1 = s1 + s0, v1 + v0
        s0, v0 = s0 + height, v0 + height * load(values, MARGIN + low - first + d)
        height, ratio = height * ratio, ratio * decay
    inverse = _inverse(s0)
    mean = v0 * inverse
    with_n = (v1 - mean * s1) * inverse
    return mean, with_n, 2 * (v2 - mean * s2) * inverse + with_n


@inline_loop
def pull_back(
    positions: Floats,
    masses: Floats,
    sources: int,
    kernel: Kernel,
    first: int,
    bands: Bands,
    grad_nodes: Floats,
    grad_masses: Floats,
    grad_positions: Floats,
) -> float:
    """Take the gradient from the output of `propagate` to its masses and its positions.

    `grad_nodes` has `MARGIN` zeros on each side. Return the derivative in the sharpness. Those of a
    share's logarithm are the first two moments of the target, about their means over the band.
    """
    grad_sharpness, count = filled(0.0), _lay_out(positions, sources, kernel, bands)
    for i in range(0, sources, LANES):
        store(grad_positions, i, 0.0)
    for k in range(len(masses)):
        for i in range(0, sources, LANES):
            store(grad_masses[k], i, 0.0)
        for number in range(count):
            source, _, diagonals, _, _ = _band(bands, number)
            mean, with_n, with_square = _moments(bands, number, kernel.decay, grad_nodes[k], first)
            mass, place = (
                load(masses[k], source),
                diagonals - 1 - load(bands.places, LANES * number),
            )
            add_to(grad_masses[k], source, mean)
            add_to(grad_positions, source, -kernel.sharpness * mass * with_n)
            grad_sharpness += mass * (place * with_n - 0.5 * with_square)
    return sum_of(grad_sharpness) if kernel.sharpness < _SHARPEST else 0.0
