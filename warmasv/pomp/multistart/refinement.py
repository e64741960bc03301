"""This module refines IF2's estimate by an evolution strategy on plain filters.

IF2 wanders along the ridges of the likelihood, and may stop anywhere on them. But its wander shows
their shape, so an evolution strategy that draws from it can follow them. That uses only the ranks
of the noisy likelihoods. A fitted quadratic does worse, since the ridges bend.
"""

import math
from collections.abc import Callable

import numpy as np

from warmasv.numerics.jit import Floats

_PAIRS = 8  # of opposite points, in each round
_SPREADS = (1.0, 0.6)  # in the first and the last round, as shares of the iterates' spread


def refine_estimate(
    start: Floats,
    iterates: Floats,
    logliks: Callable[[Floats, int], Floats],
    rounds: int,
    generator: np.random.Generator,
) -> Floats:
    """Improve `start`. `iterates` are IF2's, in columns; `logliks` takes points and the round."""
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(iterates)))
    axes, centres = directions * np.sqrt(np.maximum(variances, 0)), [start]
    weights = math.log(_PAIRS + 0.5) - np.log(np.arange(1, _PAIRS + 1))
    for number, spread in enumerate(np.geomspace(*_SPREADS, rounds)):
        moves = spread * generator.standard_normal((_PAIRS, len(start))) @ axes.T
        points = centres[-1] + np.vstack([moves, -moves])
        better_half = np.argsort(-logliks(points, number))[:_PAIRS]
        centres.append(np.average(points[better_half], axis=0, weights=weights))
    return np.asarray(np.mean(centres[-math.ceil(rounds / 2) :], axis=0))
