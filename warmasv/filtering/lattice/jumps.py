"""This module adds volatility jumps to the lattice's prediction, and differentiates that.

A jump is several times as wide as the filter's own law. So the jumped part is very nearly one
normal law, with the mean and the variance of the ordinary prediction plus those of the jump. All
positions and variances here are in nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.filtering.lattice.nodes import Lattice
from warmasv.model.jumps import Jumps
from warmasv.numerics.elementary import exp_of_lanes
from warmasv.numerics.jit import Floats, inline_loop
from warmasv.numerics.lanes import (
    LANES,
    Lanes,
    add_to,
    filled,
    if_less,
    lane_numbers,
    load,
    padded,
    store,
    sum_of,
)

_FARTHEST = 36.0  # standard deviations; beyond them the normal density underflows


class JumpedLaw(NamedTuple):
    """This is the normal law of the next w, given that it jumps."""

    mean: float
    variance: float
    height: float  # the probability of a jump to a node at the mean
    source_mean: float  # of the sources' positions
    source_variance: float
    highest: float  # the last node to which it is followed


@inline_loop
def jumped_law(
    jumps: Jumps, lattice: Lattice, positions: Floats, masses: Floats, move: float, ceiling: float
) -> JumpedLaw:
    """Match the moments of the sources, whose ordinary move has the variance `move` in w."""
    origin = positions[0]  # so that no digits are lost in the variance
    totals = firsts = seconds = filled(0.0)
    for i in range(0, len(positions), LANES):
        mass, distance = load(masses, i), load(positions, i) - origin
        totals += mass
        firsts += mass * distance
        seconds += mass * distance * distance
    offset = sum_of(firsts) / sum_of(totals)
    spread = max(sum_of(seconds) / sum_of(totals) - offset**2, 0.0)
    variance = spread + (move + jumps.sd**2) / lattice.spacing**2
    mean = origin + offset + jumps.mean / lattice.spacing
    height = jumps.rate / math.sqrt(2 * math.pi * variance)
    highest = min(max((ceiling - lattice.origin) / lattice.spacing, mean), lattice.highest)
    return JumpedLaw(mean, variance, height, origin + offset, spread, highest)


@inline_loop
def jump_probabilities(law: JumpedLaw, first: int) -> Lanes:
    """Return the probability of a jump to node `first`, and to each of those after it."""
    node = first + lane_numbers()
    distance = node - law.mean
    probability = law.height * exp_of_lanes(distance * distance * (-0.5 / law.variance))
    return if_less(law.highest, node, 0.0, probability)


@inline_loop
def widened(
    window: tuple[int, int], law: JumpedLaw, lattice: Lattice, highest_plausible: float
) -> tuple[int, int]:
    """Widen a window to hold the likely jumps, and any up to the node `highest_plausible`."""
    sd = math.sqrt(law.variance)
    reach = sd * math.sqrt(2 * max(math.log(law.height / lattice.cutoff), 0.0))
    high = law.mean + reach
    if highest_plausible > high:
        high = min(highest_plausible, law.mean + _FARTHEST * sd)
    first = min(window[0], int(max(np.ceil(law.mean - reach), lattice.lowest)))
    last = max(min(window[0] + window[1] - 1.0, lattice.highest), min(high, law.highest))
    return first, padded(int(np.floor(last)) - first + 1)


@inline_loop
def mix_in(jumps: Jumps, law: JumpedLaw, first: int, count: int, predicted: Floats) -> None:
    """Turn a window's probabilities without a jump into those with or without one."""
    for j in range(0, count, LANES):
        jumped = jump_probabilities(law, first + j)
        store(predicted, j, (1 - jumps.rate) * load(predicted, j) + jumped)


@inline_loop
def pull_back_mix(
    jumps: Jumps, law: JumpedLaw, first: int, count: int, grad_predicted: Floats
) -> tuple[float, float, float]:
    """Reverse `mix_in`, in place.

    It returns the derivatives in the jumped law's log height, in its mean and in its variance. The
    first is the probability of a jump given all the data.
    """
    totals = firsts = seconds = filled(0.0)
    for j in range(0, count, LANES):
        share = load(grad_predicted, j) * jump_probabilities(law, first + j)
        distance = first + j + lane_numbers() - law.mean
        totals += share
        firsts += share * distance
        seconds += share * distance * distance
        store(grad_predicted, j, (1 - jumps.rate) * load(grad_predicted, j))
    total = sum_of(totals)
    grad_variance = (sum_of(seconds) / law.variance - total) / (2 * law.variance)
    return total, sum_of(firsts) / law.variance, grad_variance


@inline_loop
def pull_back_moments(
    law: JumpedLaw,
    grad_law: tuple[float, float, float],
    positions: Floats,
    masses: Floats,
    sources: int,
    grad_positions: Floats,
    grad_masses: Floats,
) -> None:
    """Reverse `jumped_law`, and add to the derivatives in the sources."""
    _, grad_mean, grad_variance = grad_law
    for i in range(0, sources, LANES):
        distance = load(positions, i) - law.source_mean
        excess = distance * distance - law.source_variance
        add_to(grad_masses, i, grad_mean * distance + grad_variance * excess)
        add_to(grad_positions, i, load(masses, i) * (grad_mean + 2 * grad_variance * distance))


@inline_loop
def smooth_sources(
    law: JumpedLaw,
    grad_law: tuple[float, float, float],
    positions: Floats,
    masses: Floats,
    sources: int,
    spare: Floats,
    grad_masses: Floats,
) -> None:
    """Share the probability of a jump among the sources, by Bayes' rule from where it landed.

    The smoother needs this in place of `pull_back_moments`, whose terms can be negative.
    """
    probability, grad_mean, _ = grad_law
    if not probability > 0:
        return
    slope, own_variance = grad_mean / probability, law.variance - law.source_variance
    totals = filled(0.0)
    for i in range(0, sources, LANES):
        distance = load(positions, i) - law.source_mean
        log_ratio = distance * (slope * law.variance - 0.5 * distance) * (1 / own_variance)
        store(spare, i, exp_of_lanes(if_less(log_ratio, 600.0, log_ratio, 600.0)))
        totals += load(masses, i) * load(spare, i)
    for i in range(0, sources, LANES):
        add_to(grad_masses, i, load(spare, i) * (probability / sum_of(totals)))
