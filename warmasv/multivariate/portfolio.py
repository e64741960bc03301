"""A book's risk, and Euler's split of it among the holdings.

A figure that doubles with the book is the sum of the holdings times its derivatives in them. Each
function here returns those derivatives.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.data.units import Units
from warmasv.multivariate.book_errors import BookErrors, Shocks
from warmasv.multivariate.joint import OWN_VARIANCE, JointLaw
from warmasv.numerics.jit import Floats

_STEP = 1e-4  # of the angle between α and β
_NEIGHBOURS = 0.25  # of the number of paths in the tail, on each side of the quantile
_LARGEST_RISE = math.log(100)  # the mean of e^y is infinite, though only through absurd rises


class OneDay(NamedTuple):
    """The books of one day. Their risk comes by quadrature."""

    mean: Floats
    moves: Floats  # this and `rest` are as from `JointLaw.factors`
    rest: Floats
    covariance: Floats
    shocks: Shocks
    nu: float

    @classmethod
    def of(cls, law: JointLaw) -> "OneDay":
        return cls(law.mean, *law.factors(), law.covariance(), law.shocks, law.nu)

    def of_sums(self, matrix: Floats) -> "OneDay":
        """Return the law of `matrix` times the returns, such as a stock's plus its currency's."""
        rest, covariance = (matrix @ each @ matrix.T for each in (self.rest, self.covariance))
        own = np.diag(OWN_VARIANCE * covariance.diagonal())  # since two sums may be the same
        rest, covariance = rest + own, covariance + own
        return OneDay(matrix @ self.mean, matrix @ self.moves, rest, covariance, *self[-2:])

    def slopes(self, book: Floats, alpha: float, units: Units | None) -> Floats:
        """Return the derivatives of the value at risk and of the shortfall: 2 × assets.

        With the units of the returns, the book and its risk are money.
        """
        size = units.size if units else 1
        log_unit = size if units and units.is_log else 0
        return size * self._slopes(book / np.abs(book).max(), alpha, log_unit)

    def _slopes(self, book: Floats, alpha: float, log_unit: float) -> Floats:
        """Differentiate where a holding a gains a y, or with a `log_unit` u gains a expm1(u y) / u.

        The book's error is α x + β τ, and y = μ + m x + c τ + a part that the book does not feel.
        The linear book's derivatives are −E[y], at its quantile and below it. Those means depend on
        the book only through c, and through the angle θ whose tangent is α / β.
        """
        of_market, of_rest = book @ self.moves, math.sqrt(book @ self.rest @ book)
        m, c = self.moves, self.rest @ book / of_rest
        angles = math.atan2(of_market, of_rest) + _STEP * np.array([0, -1, 1] if log_unit else [0])
        x, tau, xx, x_tau, tau_tau = self._moments(angles, alpha)
        means = self.mean + m * x + c * tau
        if not log_unit:
            return np.asarray(-means[:, 0])

        # To first order in the curvature of exp, the book is at its quantile when the linear book
        # is. There a holding is worth a exp(u Y), with Y = E[y] + u Var[y] / 2.
        var_x, covariance, var_tau = xx - x**2, x_tau - x * tau, tau_tau - tau**2
        unfelt_scale = (self.nu - 2 + tau_tau) / (self.nu - 1)  # of a t, given τ
        variances = m**2 * var_x + 2 * m * c * covariance + c**2 * var_tau
        variances += (self.rest.diagonal() - c**2) * unfelt_scale
        Y, before, after = np.moveaxis(means + log_unit * variances / 2, 1, 0)
        values = book * np.exp(log_unit * Y)

        # The chain rule, through θ and through c.
        dY_dangle = (after - before) / (2 * _STEP)
        dangle = (of_rest * m - of_market * c) / (of_market**2 + of_rest**2)
        dY_dc = (tau + log_unit * (m * covariance + c * (var_tau - unfelt_scale)))[:, 0]
        through_angle = np.outer((values * dY_dangle).sum(axis=1), dangle)
        through_c = ((values * dY_dc) @ self.rest - np.outer((values * dY_dc) @ c, c)) / of_rest
        return np.asarray(-(np.expm1(log_unit * Y) / log_unit + through_angle + through_c))

    def _moments(self, angles: Floats, alpha: float) -> Floats:
        """Return the means of x, τ, x², xτ and τ²: 5 × (at the quantile, below it) × angles × 1."""
        errors = BookErrors(self.shocks, np.sin(angles), np.abs(np.cos(angles)))
        quantiles = errors.quantile(alpha)
        moments = np.stack([errors.moments(quantiles, below) for below in (False, True)], axis=1)
        moments[[1, 3]] *= np.sign(np.cos(angles))  # a step may take β past zero
        return moments[..., None]


def gains_of(totals: np.ndarray, units: Units | None) -> np.ndarray:
    """Return what one unit of money gains from the total returns of some days."""
    if units is None:
        return totals
    return units.simple(np.minimum(totals, _LARGEST_RISE / units.size) if units.is_log else totals)


def slopes_on_paths(gains: np.ndarray, book: Floats, alpha: float) -> Floats:
    """Return the same derivatives from each asset's gain on each path.

    The value at risk's are the mean losses on the paths beside it, scaled to add up to it.
    """
    book = book / np.abs(book).max()
    totals = gains @ book.astype(gains.dtype)
    rank = max(round(alpha * len(totals)), 1)
    width = math.ceil(_NEIGHBOURS * rank)
    order = np.argpartition(totals, [rank - width, rank, rank + width])
    near, worst = (
        gains[paths].astype(float)
        for paths in (order[rank - width : rank + width + 1], order[:rank])
    )
    beside, quantile = near.mean(axis=0), gains[order[rank]].astype(float) @ book
    return -np.array([beside * quantile / (beside @ book or 1), worst.mean(axis=0)])
