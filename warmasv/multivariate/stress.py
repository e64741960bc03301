"""The law of one day's returns, given those of some assets."""

import numpy as np

from warmasv.multivariate.joint import JointLaw
from warmasv.multivariate.matrices import cholesky, whitened
from warmasv.numerics.jit import Floats, Mask

_GRID = np.sinh(np.linspace(-8, 8, 801))


def conditional_moments(law: JointLaw, returns: Floats, given: Mask) -> tuple[Floats, Floats]:
    """Return each asset's mean and variance, where those that are `given` have these returns.

    A large move of one asset may be the market's or its own. The two heavy tails decide, and the
    doubt between them widens the law of the others.
    """
    (moves, rest), count = law.factors(), int(given.sum())
    root = cholesky(rest, given)
    errors, own_moves = whitened(root, np.column_stack([returns - law.mean, moves])[given]).T
    slopes = whitened(root, rest[given])

    # The nodes are dense where x is likely beforehand, and where the given returns put it.
    precision = own_moves @ own_moves + 1
    x = np.unique([_GRID, own_moves @ errors / precision + _GRID / np.sqrt(precision)])
    distances = ((errors - x[:, None] * own_moves) ** 2).sum(axis=1)
    logs = np.log(law.shocks.market.density(x)) - (law.nu + count) / 2 * np.log(
        law.nu - 2 + distances
    )
    weights = np.exp(logs - logs.max()) * np.gradient(x)
    weights /= weights.sum()

    left, mean = moves - own_moves @ slopes, weights @ x
    means = law.mean + errors @ slopes + left * mean
    scale = (law.nu - 2 + weights @ distances) / (law.nu - 2 + count)
    variances = scale * (rest.diagonal() - (slopes**2).sum(axis=0)) + left**2 * (
        weights @ (x - mean) ** 2
    )
    return np.where(given, returns, means), np.where(given, 0, np.maximum(variances, 0))
