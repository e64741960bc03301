"""A position, which turns the tail of a return into a loss of money."""

import math
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.arguments import choice, real
from warmasv.data.units import UNITS, Units
from warmasv.forecasting.predictive import Draws, PredictiveDistribution
from warmasv.numerics.jit import Floats

# The mean of e^r is infinite under these models, though only through absurd rises. So a short's
# shortfall counts a price of at most ten times that at its value at risk.
_FARTHEST_RISE = math.log(10)
_FARTHEST_FALL = 30.0  # in the log price; nothing is left to lose
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_NEAREST = 1e-5  # of the mean excess, where the integral over the tail begins


class Position(NamedTuple):
    """An amount held. A move is the return for a short, and minus the return for a long."""

    amount: float = 1.0
    units: Units | None = None  # None keeps losses in the units of the returns

    @classmethod
    def checked(cls, position: Any, units: Any, known: str | None) -> "Position":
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
        return -1 if self.amount < 0 else 1

    def total(self, earlier: Floats, later: Floats) -> Floats:
        return self.units.compounded(earlier, later) if self.units else earlier + later

    def loss(self, moves: Floats) -> Floats:
        return -self.amount * self.units.simple(-self.sign * moves) if self.units else moves

    def risk(self, returns: PredictiveDistribution, alpha: float) -> Floats:
        """Return the value at risk and the expected shortfall of each date: 2 × dates."""
        own = returns if self.sign > 0 else returns.mirrored()
        if not (self.units and self.units.is_log):
            return self.loss(np.array(own.risk(alpha)))
        if isinstance(own.errors, Draws):
            tails = zip(own.errors.worst(alpha), own.mean, strict=True)
            return np.transpose([self._of_worst(-draws - mean) for draws, mean in tails])
        # E[loss; move > edge] = α loss(edge) + ∫ loss′(x) P(move > x) dx, over log(x − edge).
        edges, beyond = own.risk(alpha)
        size, lowest = self.units.size, np.log(_NEAREST * (beyond - edges))
        half = (math.log(self._farthest_excess) - lowest) / 2
        excess_loss = np.zeros(len(edges))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            excess = np.exp(lowest + half * (1 + node))
            slope = abs(self.amount) * size * np.exp(-self.sign * size * (edges + excess))
            excess_loss += weight * half * excess * slope * own.pit(-edges - excess)
        return np.array([self.loss(edges), self.loss(edges) + excess_loss / alpha])

    def _of_worst(self, moves: Floats) -> tuple[float, float]:
        """Return the loss at the last of these falling moves, and the mean loss of the others."""
        losses = self.loss(np.minimum(moves, moves[-1] + self._farthest_excess))
        return float(losses[-1]), float(losses[:-1].mean())

    @property
    def _farthest_excess(self) -> float:
        if not (self.units and self.units.is_log):
            return math.inf
        return (_FARTHEST_RISE if self.sign < 0 else _FARTHEST_FALL) / self.units.size
