"""Equally spaced values of w, and the probabilities of moving between them.

On such a lattice the filter's integrals become sums. This is the trapezoidal rule on smooth
densities, whose error is about exp(−2π² s²/h²) for a spacing h and a transition of spread s.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from warmasv.data.arguments import MAX_CELLS, integer, real
from warmasv.model.autoregression import advance_state
from warmasv.model.law_kernels import GAUSSIAN, GED, CompiledLaw, link_all
from warmasv.model.laws import StudentT
from warmasv.model.parameters import Parameters
from warmasv.numerics.elementary import clip, exp, sine
from warmasv.numerics.jit import Floats, inline, inline_loop, kernel

_UNBOUNDED = 2.0**40


class Precision(NamedTuple):
    nodes_per_sd: float
    cutoff: float  # probabilities below this are dropped; a crash needs the far tails
    spreads: int  # quadrature nodes for λ, under Student-t errors with leverage


PRECISIONS = (
    Precision(0.8, 1e-8, 3),
    Precision(0.95, 1e-12, 4),
    Precision(1.1, 1e-18, 6),
    Precision(1.4, 1e-32, 9),
    Precision(1.8, 1e-64, 13),
    Precision(2.5, 1e-140, 18),
)


class Lattice(NamedTuple):
    """Node i lies at origin + i · spacing, for whole i from `lowest` to `highest`."""

    origin: float
    spacing: float
    lowest: float
    highest: float
    cutoff: float
    spreads: Floats  # the values of s in ζ = link(u) · s
    spread_weights: Floats

    @classmethod
    def automatic(cls, parameters: Parameters, precision: Precision) -> "Lattice":
        phi, _, sigv, rho = parameters.dynamics
        law, variance = parameters.law, sigv**2 * (1 - rho**2)
        if len(phi) > 1:
            variance = _narrowest_move(phi, parameters.stationary_covariance(), variance)
        # Leverage steepens the map from one w to the next. The density of y has a scale too.
        move = math.sqrt(variance) / math.hypot(1, 2 * sigv * rho)
        emission = 0.45 * min(1, 2 / law.nu) if law.kind == GED else 0.45
        width = 2 * math.sqrt(-2 * math.log(precision.cutoff) * parameters.log_variance_spread)
        spacing = max(min(move, emission) / precision.nodes_per_sd, width / MAX_CELLS)
        quadrature = _spread_quadrature(parameters, precision.spreads)
        return cls(0.0, spacing, -_UNBOUNDED, _UNBOUNDED, precision.cutoff, *quadrature)

    @classmethod
    def given(cls, parameters: Parameters, grid: tuple[int, float]) -> "Lattice":
        """The midpoints of equal cells on [−bound, bound]."""
        (cells, bound), precision = grid, PRECISIONS[-2]
        spacing, quadrature = 2 * bound / cells, _spread_quadrature(parameters, precision.spreads)
        return cls(spacing / 2 - bound, spacing, 0.0, cells - 1.0, precision.cutoff, *quadrature)


@kernel
def _narrowest_move(phi: Floats, covariance: Floats, noise: float) -> float:
    """Var(w_{t+1} | w_t, the past) in a settled Kalman filter, with more telling data than returns.

    Doubt about the lags widens each move, by far the most near a unit root.
    """
    p = len(phi)
    mean, gain, variance = np.zeros(p), np.empty(p), math.inf
    for _ in range(5000):
        for i in range(p):
            gain[i] = covariance[0, i]
        for i in range(p):
            for j in range(p):
                covariance[i, j] -= gain[i] * gain[j] / (gain[0] + 1)
        advance_state(phi, mean, covariance, noise)
        earlier, variance = variance, covariance[0, 0] - covariance[0, 1] ** 2 / covariance[1, 1]
        if abs(earlier - variance) < 1e-12 * variance:
            break
    return variance if variance > noise else noise


def checked_grid(grid: Any) -> tuple[int, float] | None:
    if grid is None:
        return None
    if isinstance(grid, str) or not np.iterable(grid) or len(grid := tuple(grid)) != 2:
        raise ValueError(f"grid={grid!r} is not a pair. Give (cells, bound), such as (100, 5).")
    return integer("grid's cells", grid[0], 2, 2000), real("grid's bound", grid[1], 0, 200)


def _spread_quadrature(parameters: Parameters, count: int) -> tuple[Floats, Floats]:
    if not (isinstance(parameters.law, StudentT) and parameters.rho):
        return np.ones(1), np.ones(1)
    scores, weights = special.roots_hermitenorm(count)
    return parameters.law.spread_at(scores), weights / weights.sum()


@inline_loop
def standardize(size: float, first: int, lattice: Lattice, w: Floats, u: Floats) -> None:
    """The nodes from `first` on, and the error u that the scaled return `size` implies at each."""
    for i in range(len(w)):
        w[i] = lattice.origin + (first + i) * lattice.spacing
        u[i] = size * exp(-w[i] / 2)


@inline_loop
def add_leverage(
    leverage: float, law: CompiledLaw, spreads: Floats, u: Floats, means: Floats, scratch: Floats
) -> None:
    """From the drift of each node in means[:len(u)] to its next mean, for one s after another."""
    n = len(u)
    if (
        law.kind != GAUSSIAN
    ):  # its link only clips, and the lattice drops the nodes where u is absurd
        link_all(law, u, scratch[:n])
    links = u if law.kind == GAUSSIAN else scratch[:n]
    for q in range(1, len(spreads)):
        part = means[q * n :]
        for i in range(n):
            part[i] = means[i] + leverage * spreads[q] * links[i]
    for i in range(n):
        means[i] += leverage * spreads[0] * links[i]


class Moves(NamedTuple):
    """Normal laws on the lattice, one from each source.

    At d nodes above the nearest, the height is upᵈ · decay^(d(d−1)/2), and likewise below. So a law
    costs two exponentials, however many nodes it reaches.
    """

    nearest: Floats
    up: Floats
    down: Floats
    sums: Floats  # of the heights


@inline_loop
def transition(means: Floats, sd: float, lattice: Lattice, moves: Moves) -> tuple[int, float]:
    """Fill in the moves. Returns how many nodes they reach on each side, and `decay`."""
    origin, spacing, lowest, highest, cutoff, _, _ = lattice
    nearest, up, down, sums = moves
    sharpness = (spacing / sd) ** 2
    reach = math.ceil(min(math.sqrt(-2 * math.log(cutoff) / sharpness) - 0.5, highest - lowest))
    decay = math.exp(-sharpness)
    # Poisson's summation formula gives the sum over all whole numbers in two terms.
    area, ripple = math.sqrt(2 * math.pi / sharpness), 2 * math.exp(-2 * math.pi**2 / sharpness)
    for i in range(len(means)):
        position = (means[i] - origin) / spacing if means[i] == means[i] else lowest
        nearest[i] = node = clip(np.floor(position + 0.5), lowest, highest)
        offset = position - node
        up[i] = exp(sharpness * clip(offset - 0.5, -math.inf, 0.0))
        down[i] = exp(sharpness * clip(-offset - 0.5, -math.inf, 0.0))
        cosine = 1 - 2 * sine(math.pi * offset) ** 2
        sums[i] = area * exp(sharpness * offset**2 / 2) * (1 + ripple * cosine)
    if highest < _UNBOUNDED or sharpness > 4:
        for i in range(len(means)):
            above = _side_sum(up[i], decay, min(reach, int(highest - nearest[i])))
            sums[i] = 1 + above + _side_sum(down[i], decay, min(reach, int(nearest[i] - lowest)))
    return reach, decay


@inline
def _side_sum(ratio: float, decay: float, nodes: int) -> float:
    height, total = 1.0, 0.0
    for _ in range(nodes):
        height *= ratio
        ratio *= decay
        total += height
    return total


@inline
def scatter(
    amount: float, up: float, down: float, reach: int, decay: float, out: Floats, slot: int
) -> None:
    """Add `amount` times the heights of one move to `out`, where its nearest node is at `slot`."""
    above = below = amount
    out[np.uint64(slot)] += amount
    for d in range(1, reach + 1):
        above, below, up, down = above * up, below * down, up * decay, down * decay
        out[np.uint64(slot + d)] += above
        out[np.uint64(slot - d)] += below
