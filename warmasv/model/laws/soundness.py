"""This module checks that a user's density and CDF describe one law, symmetric about zero."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from warmasv.model.declaration import Parameter
from warmasv.numerics.jit import Floats

Function = Callable[[Floats], Floats]

_REACH, _STEP = 36.0, 1 / 512  # of the grid over log|u|
_STRIDE = 64  # nodes between two looks at the CDF, which may be slow
_TOLERANCE = 1e-4  # in probability


def shapes_to_check(declared: Sequence[Parameter]) -> Iterator[dict[str, float]]:
    """Yield the start, and values on either side, since a constant may be right only there."""
    yield (start := {each.name: float(each.start) for each in declared})
    for each in declared:
        reach = max(abs(each.start), 1)
        for end in each.searched:
            step = math.copysign(min(abs(end - each.start), reach), end - each.start)
            yield start | {each.name: each.start + step / 2}


def find_fault(density: Function, cdf: Function) -> str | None:
    """Say what is wrong with the pair of functions, or return None if they are sound."""
    sizes = np.exp(np.arange(-_REACH, _REACH, _STEP))
    (below, error_below), (above, error_above) = _tail(density, -sizes), _tail(density, sizes)
    tolerance, mass = _TOLERANCE + error_below + error_above, below[0] + above[0]
    if not (math.isfinite(mass) and abs(mass - 1) <= tolerance):
        return (
            f"its density integrates to {mass:.5g}, not to 1. Correct the constant in log_density."
        )
    if np.abs(below - above).max() > tolerance:
        return "its density is not symmetric about zero. Make it so, and fit with skew=True."
    looked = np.flatnonzero(above > 1e-9)[::_STRIDE]  # further out, a formula may overflow
    points = np.concatenate([-sizes[looked], sizes[looked]])
    implied, given = np.concatenate([below[looked], 1 - above[looked]]), cdf(points)
    worst = np.argmax(gaps := np.abs(given - implied))
    if not gaps[worst] <= tolerance:
        return (
            f"its cdf is {given[worst]:.5g} at {points[worst]:.4g}, where its density gives "
            f"{implied[worst]:.5g}. Make cdf the integral of exp(log_density)."
        )
    return None


def _tail(density: Function, points: Floats) -> tuple[Floats, float]:
    """Return the probability beyond each point, and a bound on its error that allows for jumps."""
    cells = _STEP * np.abs(points) * density(points)
    cells[np.isnan(cells)] = 0  # far out, a formula may overflow
    return np.cumsum(cells[::-1])[::-1] - cells / 2, float(np.abs(np.diff(cells, 2)).sum()) / 2
