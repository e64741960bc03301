"""This module chooses the lattice, which is a set of equally spaced values of w.

Sums over them are the trapezoidal rule on smooth densities, whose error is about exp(−2π² s²/h²)
for a spacing h and a transition with standard deviation s.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from warmasv.data.arguments import MAX_CELLS, integer, real
from warmasv.filtering.law_table import ROWS_PER_UNIT
from warmasv.model.autoregression import advance_state
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, inline, kernel
from warmasv.numerics.lanes import Lanes, lane_numbers

UNBOUNDED = 2.0**40


class Precision(NamedTuple):
    nodes_per_sd: float
    cutoff: float  # probabilities below this are dropped; a crash needs the far tails
    factors: int  # quadrature nodes for the factor s, where a mixture law has leverage
    table_rows: int = ROWS_PER_UNIT  # of the law's table, in a search that makes many


# Good to about 0.01 in the log-likelihood, which is enough to get near a maximum.
ROUGH = Precision(0.65, 1e-6, 2, 16)
PRECISIONS = (
    Precision(0.8, 1e-8, 3, 16),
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
    factor_scores: Floats  # a quadrature for the factor s in ζ = link(u) · s, at normal scores
    factor_weights: Floats

    @classmethod
    def automatic(cls, parameters: Parameters, precision: Precision) -> "Lattice":
        phi, _, sigv, rho = parameters.dynamics
        law, variance = parameters.law, sigv**2 * (1 - rho**2)
        if len(phi) > 1:
            variance = _narrowest_move(phi, parameters.stationary_covariance(), variance)
        # Leverage steepens the map from one w to the next. The density of y has a scale too.
        move = math.sqrt(variance) / math.hypot(1, 2 * sigv * rho)
        emission = 0.45 / law.symmetric.sharpness
        if parameters.measure:
            emission = min(emission, parameters.measure.resolution)
        width = 2 * math.sqrt(-2 * math.log(precision.cutoff) * parameters.stationary_variance)
        spacing = max(min(move, emission) / precision.nodes_per_sd, width / MAX_CELLS)
        quadrature = _quadrature(parameters, precision.factors)
        return cls(0.0, spacing, -UNBOUNDED, UNBOUNDED, precision.cutoff, *quadrature)

    @classmethod
    def given(cls, parameters: Parameters, grid: tuple[int, float]) -> "Lattice":
        """Put nodes at the midpoints of equal cells on [−bound, bound]."""
        (cells, bound), precision = grid, PRECISIONS[-2]
        spacing, quadrature = 2 * bound / cells, _quadrature(parameters, precision.factors)
        return cls(spacing / 2 - bound, spacing, 0.0, cells - 1.0, precision.cutoff, *quadrature)

    @property
    def is_given(self) -> bool:
        """Tell whether this is a user's grid. An automatic lattice has no ends."""
        return self.lowest == 0

    def nodes(self, first: int, count: int) -> Floats:
        return self.origin + self.spacing * np.arange(first, first + count, dtype=np.float64)


@kernel
def _narrowest_move(phi: Floats, covariance: Floats, noise: float) -> float:
    """Return Var(w_{t+1} | w_t, past) in a settled Kalman filter on sharper data than returns.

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


def _quadrature(parameters: Parameters, count: int) -> tuple[Floats, Floats]:
    needed = parameters.law.symmetric.is_mixture and parameters.rho is not None
    return _gauss_hermite(count if needed else 1)


@functools.cache
def _gauss_hermite(count: int) -> tuple[Floats, Floats]:
    scores, weights = special.roots_hermitenorm(count)
    return scores, weights / weights.sum()


@inline
def nodes_from(lattice: Lattice, first: int) -> Lanes:
    """Return the values of w at node `first` and those after it."""
    return lattice.origin + (first + lane_numbers()) * lattice.spacing
