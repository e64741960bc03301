"""The joint law of one day's returns: y = μ + σ ∘ (b x + η), with the market's shock x."""

from typing import NamedTuple

import numpy as np

from warmasv.model.laws import Gaussian, StudentT
from warmasv.multivariate.book_errors import Shocks
from warmasv.multivariate.shocks import Shock
from warmasv.numerics.jit import Floats

OWN_VARIANCE = 1e-12  # of each asset's, so that no book is wholly the market's


class JointLaw(NamedTuple):
    """A model without a market factor has zeros for `market`, and 1 for both variances."""

    mean: Floats
    sd: Floats  # σ, before the market and the level have their say
    correlation: Floats  # C
    market: Floats  # the weights that make x of the errors
    market_variance: float  # κ
    level: float  # s
    shocks: Shocks
    nu: float  # of the rest

    @classmethod
    def elliptical(
        cls, mean: Floats, sd: Floats, correlation: Floats, shocks: Shocks, nu: float
    ) -> "JointLaw":
        return cls(mean, sd, correlation, np.zeros(len(mean)), 1.0, 1.0, shocks, nu)

    @property
    def loadings(self) -> Floats:
        return self.correlation @ self.market

    def factors(self) -> tuple[Floats, Floats]:
        """Return each asset's move for one standard deviation of x, and the rest's covariance."""
        loadings = self.loadings
        rest = self.correlation - np.outer(loadings, loadings)
        np.einsum("ii->i", rest)[...] += OWN_VARIANCE
        rest *= np.outer(self.level * self.sd, self.sd)
        return np.sqrt(self.market_variance) * self.sd * loadings, rest

    def covariance(self) -> Floats:
        moves, rest = self.factors()
        return np.asarray(np.outer(moves, moves) + (rest + rest.T) / 2)

    def exposures(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the α and β of a book, or of each row of books."""
        moves, rest = self.factors()
        variances = ((weights @ rest) * weights).sum(axis=-1)
        return weights @ moves, np.sqrt(np.maximum(variances, 0))


def symmetric_shocks(nu: float) -> Shocks:
    """Return the shocks of a multivariate t, or at an infinite ν of a normal law."""
    return Shocks(*[Shock.of_law(StudentT(nu) if nu < np.inf else Gaussian())] * 3)
