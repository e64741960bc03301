"""Ledoit and Wolf's (2020) analytical nonlinear shrinkage of a correlation matrix.

The sample's eigenvectors stay. Each eigenvalue moves towards those near it, by a kernel estimate
of their density and of its Hilbert transform.
"""

import math

import numpy as np

from warmasv.multivariate.matrices import pairwise_correlation, unit_diagonal
from warmasv.numerics.jit import Floats

_LEAST_EIGENVALUE = 1e-6
_ROOT_5 = math.sqrt(5)  # the reach of Epanechnikov's kernel


def shrunk_correlation(scores: Floats) -> Floats:
    """Shrink the correlation of values of mean zero. Each pair uses the days that it shares."""
    values, vectors = np.linalg.eigh(pairwise_correlation(scores))
    days = max(int(np.median((~np.isnan(scores)).sum(axis=0))), 12)
    shrunk = shrunk_eigenvalues(np.maximum(values, _LEAST_EIGENVALUE), days)
    return unit_diagonal((vectors * shrunk) @ vectors.T)


def shrunk_eigenvalues(values: Floats, days: int) -> Floats:
    """Shrink rising eigenvalues. With more assets than days, the zeros share one value."""
    ratio, positive = len(values) / days, values[-days:]
    widths = days ** (-1 / 3) * positive
    x = (np.append(positive, 0)[:, None] - positive) / widths
    density = (0.75 / _ROOT_5 * np.maximum(1 - x**2 / 5, 0) / widths).mean(axis=1)[:-1]
    *hilbert, at_zero = (_hilbert_of_kernel(x) / widths).mean(axis=1)
    transform = math.pi * positive * (np.array(hilbert) + 1j * density)
    if ratio <= 1:
        return np.asarray(positive / np.abs(1 - ratio - ratio * transform) ** 2)
    of_zeros = np.full(len(values) - days, 1 / (math.pi * (ratio - 1) * at_zero))
    return np.append(of_zeros, positive / np.abs(transform) ** 2)


def _hilbert_of_kernel(x: Floats) -> Floats:
    far = np.abs(x) > 1e3  # there the two terms cancel to rounding
    near = np.where(far, 0, x)
    logs = np.log(
        np.maximum(np.abs(_ROOT_5 - near), 1e-300) / np.maximum(np.abs(_ROOT_5 + near), 1e-300)
    )
    exact = -0.3 * near + 0.75 / _ROOT_5 * (1 - near**2 / 5) * logs
    return np.asarray(np.where(far, -1 / np.where(far, x, 1), exact) / math.pi)
