"""The proposal is a mixture of multivariate t laws fitted to weighted draws (Cappé et al. 2008)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from warmasv.numerics.jit import Floats
from warmasv.numerics.pareto import effective_size

_DEGREES = 12.0
# One wide component with heavy tails bounds the weights, wherever the others fall short.
_GUARD_SHARE, _GUARD_DEGREES, _GUARD_WIDTH = 0.06, 3.0, 1.3
_MOST_COMPONENTS = 6
_DRAWS_FOR_A_NUMBER = 10  # effective ones, for each number that is fitted
_EM_STEPS = 20


class Component(NamedTuple):
    share: float
    centre: Floats
    root: Floats  # lower triangular, of the scale matrix
    degrees: float = _DEGREES

    def standardized(self, points: Floats) -> Floats:
        return np.asarray(np.einsum("ij,nj->ni", np.linalg.inv(self.root), points - self.centre))

    def distances(self, points: Floats) -> Floats:
        """Return the squared Mahalanobis distances of the points."""
        return np.asarray(np.sum(self.standardized(points) ** 2, axis=1))

    def log_density(self, distances: Floats) -> Floats:
        """Return the log of the component's density times its share."""
        d, nu = len(self.centre), self.degrees
        constant = math.lgamma((nu + d) / 2) - math.lgamma(nu / 2) - d * math.log(nu * math.pi) / 2
        constant += math.log(self.share) - float(np.log(np.diag(self.root)).sum())
        return np.asarray(constant - (nu + d) / 2 * np.log1p(distances / nu))


class Proposal(NamedTuple):
    components: tuple[Component, ...]

    @classmethod
    def guarded(cls, components: Sequence[Component]) -> "Proposal":
        shares = np.array([each.share for each in components])
        shares /= shares.sum()
        centres = np.array([each.centre for each in components])
        centre, covariance = _moments(centres, shares)
        covariance += sum(s * c.root @ c.root.T for s, c in zip(shares, components, strict=True))
        root = _GUARD_WIDTH * np.linalg.cholesky(covariance)
        own = zip(components, (1 - _GUARD_SHARE) * shares, strict=True)
        guard = Component(_GUARD_SHARE, centre, root, _GUARD_DEGREES)
        return cls((*(each._replace(share=share) for each, share in own), guard))

    @classmethod
    def fitted(cls, points: Floats, weights: Floats) -> "Proposal":
        """Fit a mixture by EM, with as many components as the effective draws can carry."""
        points, weights = points[weights > 0], weights[weights > 0] / weights.sum()
        d, size = points.shape[1], effective_size(weights)
        count = min(
            max(int(size / (_DRAWS_FOR_A_NUMBER * (d + 1) * (d + 2) / 2)), 1), _MOST_COMPONENTS
        )
        overall = _moments(points, weights)[1]
        memberships, pulls = _slices(points, weights, count), np.ones((count, len(points)))
        for _ in range(_EM_STEPS):
            components = [
                _component(points, weights * own, pull, overall, size)
                for own, pull in zip(memberships, pulls, strict=True)
            ]
            distances = np.array([each.distances(points) for each in components])
            logs = [c.log_density(own) for c, own in zip(components, distances, strict=True)]
            memberships = special.softmax(logs, axis=0) + 1e-12
            pulls = (_DEGREES + d) / (_DEGREES + distances)
        return cls.guarded(components)

    def draws(self, count: int, generator: np.random.Generator) -> Floats:
        shares = [each.share for each in self.components]
        chosen = generator.choice(len(shares), count, p=shares)
        points = generator.standard_normal((count, len(self.components[0].centre)))
        for number, (_, centre, root, degrees) in enumerate(self.components):
            own = np.einsum("ij,nj->ni", root, points[chosen == number])
            widths = np.sqrt(degrees / generator.chisquare(degrees, (len(own), 1)))
            points[chosen == number] = centre + widths * own
        return points

    def log_density(self, points: Floats) -> Floats:
        logs = [each.log_density(each.distances(points)) for each in self.components]
        return np.asarray(special.logsumexp(logs, axis=0))


def _moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean and covariance without BLAS, whose rounding depends on threads."""
    centre = np.einsum("n,ni->i", weights, points) / weights.sum()
    centred = points - centre
    return centre, np.einsum("ni,nj->ij", weights[:, None] * centred, centred) / weights.sum()


def _component(
    points: Floats, weights: Floats, pulls: Floats, overall: Floats, size: float
) -> Component:
    """Fit a component. A few draws' worth of the overall covariance keeps it from collapsing."""
    share, (centre, spread) = float(weights.sum()), _moments(points, weights * pulls)
    borrowed = 2 / (2 + share * size)
    scale = (1 - borrowed) * spread * float(np.sum(weights * pulls)) / share + borrowed * overall
    return Component(share, centre, np.asarray(np.linalg.cholesky(scale), np.float64))


def _slices(points: Floats, weights: Floats, count: int) -> Floats:
    """Cut the draws into equal parts along their most skewed direction, to start EM from."""
    centre, covariance = _moments(points, weights)
    z = np.einsum("ij,nj->ni", np.linalg.inv(np.linalg.cholesky(covariance)), points - centre)
    direction = np.einsum("n,ni->i", weights * np.minimum(np.sum(z**2, axis=1), 50), z)
    order = np.argsort(np.einsum("ni,i->n", z, direction))
    parts = np.empty(len(points), int)
    parts[order] = np.minimum(count * np.cumsum(weights[order]), count - 1)
    return np.asarray((parts == np.arange(count)[:, None]) + 0.01 / count)
