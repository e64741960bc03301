"""A standardized law in tables, so that its sum with another can be integrated quickly."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from warmasv.filtering.mixtures import ReturnLaw, ScaleMixtures
from warmasv.numerics.jit import Floats

# Tables are even in s = asinh(v), which is fine near zero and reaches far into heavy tails.
_REACH = 9.0
_S = np.linspace(-_REACH, _REACH, 1801)
_NODES = slice(200, -200, 7)  # of the trapezoidal rule, whose error falls exponentially


class Shock(NamedTuple):
    """A law of mean 0 and variance 1."""

    log_densities: Any  # this and `integrals` are splines in s
    integrals: Any
    nodes: Floats
    weights: Floats
    scores: Floats  # the rising normal scores of the values of s below
    at: Floats

    @classmethod
    def of_mixture(cls, errors: ScaleMixtures) -> "Shock":
        """Standardize the law of one date."""
        scales = errors.scales / np.sqrt(errors.variance()[0])

        def density(v: Floats) -> Floats:
            each = errors.law.density(np.outer(v, 1 / scales).ravel()).reshape(len(v), -1)
            return np.asarray(each @ (errors.weights / scales))

        return cls.of_density(density)

    @classmethod
    def of_law(cls, law: ReturnLaw) -> "Shock":
        return cls.of_mixture(ScaleMixtures(law, np.ones(1), np.ones(1), np.ones(1, np.int64)))

    @classmethod
    def of_density(cls, density: Callable[[Floats], Floats]) -> "Shock":
        from scipy.interpolate import CubicSpline

        v = np.sinh(_S)
        masses = (densities := np.maximum(density(v), 1e-300)) * np.cosh(_S)
        integrals = CubicSpline(_S, masses[:, None] * v[:, None] ** np.arange(3)).antiderivative()
        weights = masses[_NODES] / masses[_NODES].sum()
        below = integrals(_S)[:, 0] / integrals(_REACH)[0]
        inside = (below > 1e-10) & (below < 1 - 1e-10)
        scores = special.ndtri(below[inside]), _S[inside]
        return cls(CubicSpline(_S, np.log(densities)), integrals, v[_NODES], weights, *scores)

    @property
    def score_covariance(self) -> float:
        """Return the covariance of the shock with its own normal score."""
        return float(self.weights @ (self.nodes * np.interp(_S[_NODES], self.at, self.scores)))

    def mirrored(self) -> "Shock":
        return Shock.of_density(lambda v: self.density(-v))

    def density(self, v: Floats) -> Floats:
        return np.asarray(np.exp(self.log_densities(np.arcsinh(v).clip(-_REACH, _REACH))))

    def partial_moments(self, v: Floats) -> Floats:
        """Return E[V^k; V < v] for k = 0, 1 and 2, along a new last axis."""
        return np.asarray(self.integrals(np.arcsinh(v).clip(-_REACH, _REACH)))

    def at_scores(self, scores: Floats) -> Floats:
        """Return the quantiles at these normal scores."""
        return np.sinh(np.interp(scores, self.scores, self.at))
