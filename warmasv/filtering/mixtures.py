"""The mixtures that filters give: of normal laws for the state, and of scales for a return."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, Ints, Mask
from warmasv.numerics.particles import resample
from warmasv.numerics.random import normal_draws, uniform

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(64)
_WEIGHTS /= _WEIGHTS.sum()
_NEGLIGIBLE = 1e-20
_AT_ONCE = 1000  # rows of a table with a column for each component


class NormalMixture(NamedTuple):
    """A law of the state: normals about the columns of `means`, with one covariance."""

    weights: Floats
    means: Floats
    covariance: Floats

    def moments(self) -> tuple[Floats, Floats]:
        mean = self.means @ self.weights
        centred = self.means - mean[:, None]
        return mean, self.covariance + (centred * self.weights) @ centred.T

    def log_mgf(self, weights: Floats) -> Floats:
        """Return log E exp(a′ state) for each row a of `weights`."""
        centre = self.means @ self.weights
        spreads = [
            np.exp(weights[row : row + _AT_ONCE] @ (self.means - centre[:, None])) @ self.weights
            for row in range(0, len(weights), _AT_ONCE)
        ]
        of_normal = np.einsum("dp,pq,dq->d", weights, self.covariance, weights) / 2
        return np.asarray(weights @ centre + np.log(np.concatenate(spreads)) + of_normal)

    def draws(self, count: int, key: int) -> Floats:
        resample(self.weights, uniform(key, -1), components := np.empty(count, np.uint32))
        return self.means.take(components, axis=1) + normal_draws(self.covariance, count, key)


class ReturnLaw(Protocol):
    """The part of an `ErrorLaw` that risk figures need, which a GARCH rival's law has too."""

    @property
    def variance(self) -> float: ...

    @property
    def mirrored(self) -> "ReturnLaw": ...

    def log_density(self, u: Floats) -> Floats: ...

    def density(self, u: Floats) -> Floats: ...

    def cdf(self, u: Floats) -> Floats: ...

    def lower_mean(self, c: Floats) -> Floats: ...


class ScaleMixtures(NamedTuple):
    """For each date, the law of scale · u with the scale drawn from a finite set. All are flat."""

    law: ReturnLaw
    scales: Floats
    weights: Floats
    counts: Ints

    @classmethod
    def lognormal(cls, parameters: Parameters, w: Floats, P: Floats) -> "ScaleMixtures":
        """`w` includes what the regressors add to it."""
        nodes = w[:, None] + np.sqrt(np.maximum(P, 0))[:, None] * _SCORES
        scales = parameters.sigy * np.exp(nodes.ravel() / 2)
        return cls(parameters.law, scales, np.tile(_WEIGHTS, len(w)), np.full(len(w), len(_SCORES)))

    def dates(self, chosen: Mask) -> "ScaleMixtures":
        nodes = np.repeat(chosen, self.counts)
        return ScaleMixtures(self.law, self.scales[nodes], self.weights[nodes], self.counts[chosen])

    def mirrored(self) -> "ScaleMixtures":
        return self._replace(law=self.law.mirrored)

    def variance(self) -> Floats:
        return self.law.variance * self._expect(self.scales**2)

    def log_density(self, errors: Floats) -> Floats:
        logs = self.law.log_density(self._standardized(errors)) - np.log(self.scales)
        logs[self.weights == 0] = -np.inf
        peaks = np.maximum.reduceat(logs, np.cumsum(self.counts) - self.counts)
        return np.asarray(
            peaks + np.log(self._expect(np.exp(logs - np.repeat(peaks, self.counts))))
        )

    def tail(self, losses: Floats) -> Floats:
        """The probability of a loss beyond each of these."""
        return self._expect(self.law.cdf(-self._standardized(losses)))

    def risk(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        """The loss that is exceeded with probability α, and the mean loss beyond it.

        α is one level, or one for each date.
        """
        if (faint := self.weights < _NEGLIGIBLE).any():  # the far nodes are many, and slow
            counts = np.add.reduceat(~faint, np.cumsum(self.counts) - self.counts, dtype=np.int64)
            return ScaleMixtures(self.law, self.scales[~faint], self.weights[~faint], counts).risk(
                alpha
            )
        levels, losses = np.broadcast_to(alpha, len(self.counts)), np.empty(len(self.counts))
        gains = levels >= self.law.cdf(np.zeros(1))[0]  # at a high level, that outcome is a gain
        if not gains.all():
            losses[~gains] = self.dates(~gains)._loss_at(levels[~gains])
        if gains.any():
            mirrored = self.dates(gains).mirrored()
            losses[gains] = -mirrored._loss_at(1 - levels[gains])
        beyond = self.scales * self.law.lower_mean(-self._standardized(losses))
        return losses, -self._expect(beyond) / alpha

    def _loss_at(self, alpha: Floats) -> Floats:
        losses = np.exp(self._expect(np.log(self.scales))) * np.maximum(
            -special.ndtri(alpha), 1e-12
        )
        for _ in range(200):  # Newton's method on log–log scales, where a tail is nearly straight
            u, tail = self._standardized(losses), np.maximum(self.tail(losses), 1e-300)
            slope = np.maximum(self._expect(u * self.law.density(-u)) / tail, 1e-300)
            step = np.log(tail / alpha) / slope
            # Each date stops by itself, so that its figure does not depend on the others.
            if not (moving := np.abs(step) > 1e-11).any():
                break
            losses = np.where(moving, losses * np.exp(np.clip(step, -0.5, 0.5)), losses)
        return np.asarray(losses)

    def _standardized(self, losses: Floats) -> Floats:
        return np.asarray(np.repeat(losses, self.counts) / self.scales)

    def _expect(self, values: Floats) -> Floats:
        return np.add.reduceat(values * self.weights, np.cumsum(self.counts) - self.counts)
