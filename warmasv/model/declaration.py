"""Each part of the model declares the name, range, scale and prior of its parameters this way.

The parts' declarations, joined in `Specification.declared`, give the names in a summary and in a
saved file, the scale and bounds of the search, the standard errors and intervals, and the priors.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from warmasv.data.arguments import real

Interval = tuple[float, float]
EVERYWHERE: Interval = (-math.inf, math.inf)
POSITIVE: Interval = (0, math.inf)


class Transform(NamedTuple):
    """This is a scale on which the likelihood is near a parabola, and every value is valid."""

    forward: Callable[[float], float]
    inverse: Callable[[float], float]
    slope: Callable[[float], float]  # of `inverse`, in terms of its value


IDENTITY = Transform(float, float, lambda value: 1.0)
LOG = Transform(math.log, math.exp, float)
ATANH = Transform(math.atanh, math.tanh, lambda value: 1 - value**2)


class Parameter(NamedTuple):
    name: str
    transform: Transform = IDENTITY
    valid: Interval = EVERYWHERE  # what a user may give
    searched: Interval = EVERYWHERE  # where an estimate is sought
    start: float = 0.0
    safe_starts: Interval | None = None  # a start from another estimator is pulled within these
    at_upper_bound: str = ""  # advice for a user whose estimate ends there
    prior: tuple[str | float, ...] = ()  # the default: a family of SciPy's, and its arguments
    meaningful: Interval | None = None  # where that is wider than the kernels' `valid`

    @property
    def range(self) -> Interval:
        """Return the interval in which a prior may have mass."""
        return self.meaningful or self.valid

    def checked(self, value: Any, argument: str | None = None) -> float:
        """Check a value. The ends of `valid` count only where the search can reach them."""
        return real(argument or self.name, value, *self.valid, closed=self.valid == self.searched)
