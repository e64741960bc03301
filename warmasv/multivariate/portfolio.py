"""A book's risk, and Euler's split of it among the holdings.

A figure that doubles with the book is the sum of the holdings times its derivatives in them. Each
function here returns those derivatives.
"""

import math

import numpy as np

from warmasv.multivariate.book_errors import BookErrors
from warmasv.multivariate.joint import JointLaw
from warmasv.numerics.jit import Floats

_STEP = 1e-4  # of the angle between α and β
_NEIGHBOURS = 0.25  # of the number of paths in the tail, on each side of the quantile


class OneDay:
    """The books of one day. Their risk comes by quadrature."""

    def __init__(self, law: JointLaw) -> None:
        self.law, (self.moves, self.rest) = law, law.factors()
        self.covariance = law.covariance()

    def slopes(self, book: Floats, alpha: float, log_unit: float) -> Floats:
        """Return the derivatives of the value at risk and of the shortfall: 2 × assets.

        A holding gains expm1(`log_unit` y) / `log_unit` of its amount, or at 0 just y.
        """
        of_market, of_rest = book @ self.moves, math.sqrt(book @ self.rest @ book)
        along = self.rest @ book / of_rest  # each asset's move for one unit of τ
        angles = math.atan2(of_market, of_rest) + _STEP * np.array([0, -1, 1] if log_unit else [0])
        errors = BookErrors(self.law.shocks, np.sin(angles), np.abs(np.cos(angles)))
        quantiles = errors.quantile(alpha)
        moments = np.array([errors.moments(quantiles, below) for below in (False, True)])
        moments[:, [1, 3]] *= np.sign(np.cos(angles))  # a step may take β past zero
        if not log_unit:
            return np.asarray(-(self.law.mean + moments[:, :2, 0] @ [self.moves, along]))

        # To first order in the curvature of exp, the book is at its quantile when the linear book
        # is. Each holding is valued on that event, and the event itself moves with the book.
        x, tau, xx, x_tau, tau_tau = np.moveaxis(moments, 1, 0)[..., None]
        own = (self.rest.diagonal() - along**2) * (
            scale := (self.law.nu - 2 + tau_tau) / (self.law.nu - 1)
        )
        covariance, variance = x_tau - x * tau, tau_tau - tau**2
        spread = (
            self.moves**2 * (xx - x**2) + 2 * self.moves * along * covariance + along**2 * variance
        )
        returns = self.law.mean + self.moves * x + along * tau + log_unit * (spread + own) / 2
        values = book * np.exp(log_unit * returns[:, 0])
        in_angle = (values * (returns[:, 2] - returns[:, 1])).sum(axis=1, keepdims=True) / (
            2 * _STEP
        )
        in_along = (
            values * (tau + log_unit * (self.moves * covariance + along * (variance - scale)))[:, 0]
        )
        turning = (of_rest * self.moves - of_market * along) / (of_market**2 + of_rest**2)
        tilting = (in_along @ self.rest - np.outer(in_along @ along, along)) / of_rest
        return np.asarray(
            -(np.expm1(log_unit * returns[:, 0]) / log_unit + in_angle * turning + tilting)
        )


def slopes_on_paths(gains: np.ndarray, book: Floats, alpha: float) -> Floats:
    """Return the same derivatives from each asset's gain on each path.

    The value at risk's are the mean losses on the paths beside it, scaled to add up to it.
    """
    totals = gains @ book.astype(gains.dtype)
    rank = max(round(alpha * len(totals)), 1)
    width = math.ceil(_NEIGHBOURS * rank)
    order = np.argpartition(totals, [rank - width, rank, rank + width])
    near, worst = (
        gains[paths].astype(float)
        for paths in (order[rank - width : rank + width + 1], order[:rank])
    )
    beside, quantile = near.mean(axis=0), gains[order[rank]].astype(float) @ book
    return -np.array([beside * quantile / (beside @ book), worst.mean(axis=0)])
