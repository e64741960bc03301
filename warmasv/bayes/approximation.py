"""This module measures the lattice's error above p = 1, where it takes the lags as normal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from warmasv.exceptions import AccuracyWarning, SVWarning
from warmasv.filtering.lattice.accuracy import refine
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.particle import particle_filter
from warmasv.model.fitted import FittedModel
from warmasv.numerics.random import subkey
from warmasv.numerics.threads import parallel_map

CHECKED_DRAWS = 8
_PARTICLES = 10_000
_TOLERATED = 0.5


class Approximation(NamedTuple):
    """This is the lattice's log-likelihood less that of particle filters, over some draws."""

    bias: float  # which moves the marginal likelihood
    bias_error: float
    spread: float  # beyond the filters' own noise, which moves the draws

    @classmethod
    def at(
        cls, draws: Sequence[FittedModel], weight: float, key: int, threads: int
    ) -> "Approximation":
        def difference(number: int) -> float:
            parameters, residuals = (draw := draws[number // 2])._parameters, draw._residuals
            obs = ObservationModel.of(parameters, residuals, measure_weight=weight)
            paths, swarm = particle_filter(
                parameters, obs, _PARTICLES, subkey(key, number), smooth=False
            )
            particles = paths.log_density.sum() + weight * swarm.log_measure_densities.sum()
            return float(refine(parameters, obs).objective - particles)

        pairs = np.reshape(parallel_map(difference, range(2 * len(draws)), threads), (-1, 2))
        noise, means = float(pairs.var(axis=1, ddof=1).mean()), pairs.mean(axis=1)
        # A filter's log-likelihood is too low by half its variance.
        bias, variance = float(means.mean()) - noise / 2, float(means.var(ddof=1))
        return cls(bias, math.sqrt(variance / len(means)), math.sqrt(max(variance - noise / 2, 0)))

    def describe(self) -> str:
        return (
            f"Above p = 1 the lattice is approximate. Against particle filters at {CHECKED_DRAWS} "
            f"draws, its log-likelihood is off by {self.bias:+.2f} ± {self.bias_error:.2f}, as is "
            f"the log marginal likelihood. That error varies by {self.spread:.2f} between draws, "
            "which bounds the error of a posterior mean, in standard deviations."
        )

    @property
    def warnings(self) -> tuple[SVWarning, ...]:
        if max(abs(self.bias) - 2 * self.bias_error, self.spread) <= _TOLERATED:
            return ()
        return (AccuracyWarning(f"{self.describe()} Check your conclusions at p = 1."),)
