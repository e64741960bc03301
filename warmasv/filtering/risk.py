"""Quantiles and tail means of returns to come."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.filtering.paths import Paths
from warmasv.model.laws import ErrorLaw
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Parameters
from warmasv.model.simulation import Sampler, errors_from
from warmasv.numerics.jit import Floats, Ints
from warmasv.numerics.random import fill_normal, normal_draws, subkey

_SCORES, _WEIGHTS = special.roots_hermitenorm(64)
_WEIGHTS /= _WEIGHTS.sum()


class ScaleMixtures(NamedTuple):
    """For each date, the law of scale · u with the scale drawn from a finite set. All are flat."""

    law: ErrorLaw
    scales: Floats
    weights: Floats
    counts: Ints

    @classmethod
    def lognormal(cls, parameters: Parameters, w: Floats, P: Floats) -> "ScaleMixtures":
        nodes = w[:, None] + np.sqrt(np.maximum(P, 0))[:, None] * _SCORES
        scales = parameters.sigy * np.exp(nodes.ravel() / 2)
        return cls(parameters.law, scales, np.tile(_WEIGHTS, len(w)), np.full(len(w), len(_SCORES)))

    def pooled(self, shares: Floats) -> "ScaleMixtures":
        """The dates as the parts of one mixture."""
        weights = self.weights * np.repeat(shares, self.counts)
        return self._replace(weights=weights, counts=np.array([len(weights)]))

    def variance(self) -> Floats:
        return self.law.variance * self._expect(self.scales**2)

    def tail(self, sizes: Floats) -> Floats:
        """The probability of exceeding each size, which by symmetry is that of so large a loss."""
        return self._expect(self.law.cdf(-self._standardized(sizes)))

    def risk(self, alpha: float) -> tuple[Floats, Floats]:
        """The size that is exceeded with probability α, and the mean size beyond it."""
        sizes = np.exp(self._expect(np.log(self.scales))) * -special.ndtri(alpha)
        for _ in range(200):  # Newton's method on log–log scales, where a tail is nearly straight
            u, tail = self._standardized(sizes), np.maximum(self.tail(sizes), 1e-300)
            slope = np.maximum(self._expect(u * np.exp(self.law.log_density(u))) / tail, 1e-300)
            step = np.log(tail / alpha) / slope
            # Each date stops by itself, so that its figure does not depend on the others.
            if not (moving := np.abs(step) > 1e-11).any():
                break
            sizes = np.where(moving, sizes * np.exp(np.clip(step, -0.5, 0.5)), sizes)
        return sizes, self._expect(
            self.scales * self.law.tail_mean(self._standardized(sizes))
        ) / alpha

    def _standardized(self, sizes: Floats) -> Floats:
        return np.asarray(np.repeat(sizes, self.counts) / self.scales)

    def _expect(self, values: Floats) -> Floats:
        return np.add.reduceat(values * self.weights, np.cumsum(self.counts) - self.counts)


def forecast_errors(
    parameters: Parameters, mean: MeanEquation, start: Paths, count: int, key: int
) -> Iterator[Floats]:
    """Draws of the observation less its forecast, on each day after the filtered sample in turn."""
    sampler, (phi, sigy, sigv, rho) = Sampler.of(parameters, 0), parameters.dynamics
    state = list(
        start.next_mean[:, None] + normal_draws(start.next_covariance, count, subkey(key, -1))
    )
    earlier, shocks = [np.zeros(count)] * len(mean.ar), np.empty((3, count))
    for day in range(2**62):
        fill_normal(subkey(key, day), shocks.reshape(-1))
        zeta, eta, mixing = shocks
        errors = sigy * np.exp(state[0] / 2) * errors_from(sampler, zeta, mixing, np.empty(count))
        errors += sum(a * lagged for a, lagged in zip(mean.ar, earlier, strict=True))
        yield errors
        drift = sum(a * lagged for a, lagged in zip(phi, state, strict=True))
        state = [drift + sigv * (rho * zeta + math.sqrt(1 - rho**2) * eta), *state[:-1]]
        earlier = [errors, *earlier][: len(mean.ar)]


def sample_risk(draws: Floats, alpha: float) -> tuple[float, float]:
    """The loss that a share α of the draws exceed, and their mean loss."""
    worst = round(alpha * len(draws))
    ordered = np.partition(draws, worst)
    return -float(ordered[worst]), -float(ordered[:worst].mean())
