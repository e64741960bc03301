"""A position, which turns the tail of a return into a loss of money."""

import math
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import choice, real
from warmasv.data.units import UNITS, Units
from warmasv.filtering.risk import ScaleMixtures
from warmasv.numerics.jit import Floats

# The mean of e^r is infinite under these models, though only through absurd rises. So a short's
# shortfall counts a price of at most ten times that at its value at risk.
_FARTHEST_RISE = math.log(10)
_FARTHEST_FALL = 30.0  # in the log price; nothing is left to lose
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_NEAREST = 1e-5  # of the mean excess, where the integral over the tail begins


class Exposure(NamedTuple):
    """A move is the return for a short, and minus the return for a long. The loss rises with it."""

    position: float = 1.0
    units: Units | None = None  # None keeps losses in the units of the returns

    @classmethod
    def checked(cls, position: Any, units: Any, known: str | None) -> "Exposure":
        if position is None:
            if units is not None:
                raise ValueError(f"units={units!r} would be ignored. Add position, or drop it.")
            return cls()
        amount = real("position", position)
        if units is None and known is None:
            raise ValueError(
                "position needs the units of the returns, which are known only where warmasv made "
                f"them from prices. Give units: {', '.join(map(repr, UNITS))}."
            )
        return cls(amount, UNITS[choice("units", known if units is None else units, UNITS)])

    @property
    def sign(self) -> int:
        return -1 if self.position < 0 else 1

    def total(self, earlier: Floats, later: Floats) -> Floats:
        return self.units.compounded(earlier, later) if self.units else earlier + later

    def loss(self, moves: Floats) -> Floats:
        return -self.position * self.units.simple(-self.sign * moves) if self.units else moves

    def risk(self, errors: ScaleMixtures, means: Floats, alpha: float) -> Floats:
        """The value at risk and the expected shortfall of each date's mean + error: 2 × dates."""
        if self.sign < 0:
            errors = errors._replace(law=errors.law.mirrored)
        edges, beyond = errors.risk(alpha)
        drift = self.sign * means
        if not (self.units and self.units.is_log):
            return self.loss(np.array([edges, beyond]) - drift)
        # E[loss; move > edge] = α loss(edge) + ∫ loss′(x) P(move > x) dx, over log(x − edge).
        size, lowest = self.units.size, np.log(_NEAREST * (beyond - edges))
        half = (math.log(self._farthest_excess) - lowest) / 2
        excess_loss = np.zeros(len(edges))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            excess = np.exp(lowest + half * (1 + node))
            slope = abs(self.position) * size * np.exp(-self.sign * size * (edges + excess - drift))
            excess_loss += weight * half * excess * slope * errors.tail(edges + excess)
        at_edge = self.loss(edges - drift)
        return np.array([at_edge, at_edge + excess_loss / alpha])

    def sample_risk(self, returns: Floats, alpha: float) -> tuple[float, float]:
        """The loss that a share α of the draws exceed, and their mean loss."""
        worst = round(alpha * len(returns))
        moves = -np.partition(self.sign * returns, worst)[: worst + 1]
        losses = self.loss(np.minimum(moves, moves[-1] + self._farthest_excess))
        return float(losses[-1]), float(losses[:-1].mean())

    @property
    def _farthest_excess(self) -> float:
        if not (self.units and self.units.is_log):
            return math.inf
        return (_FARTHEST_RISE if self.sign < 0 else _FARTHEST_FALL) / self.units.size
