"""Operations on correlation matrices that several models share. LAPACK does the large ones."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import special

from warmasv.numerics.jit import Floats

Mask = NDArray[np.bool_]

_FEWEST_SHARED = 10  # days


def unit_diagonal(covariance: Floats) -> Floats:
    scales = covariance.diagonal() ** -0.5
    return np.asarray(covariance * scales * scales[:, None])


def invertible(covariance: Floats) -> Floats:
    """Add a little to the diagonal, since a sample covariance of many assets is singular."""
    variances = covariance.diagonal()
    return covariance + np.diag(1e-6 * variances + 1e-12 * (variances.mean() or 1))


def cholesky(matrix: Floats, among: Mask | None = None) -> Floats:
    """Return the lower triangular root of a matrix, or of some of its rows and columns."""
    part = matrix if among is None or among.all() else matrix[among][:, among]
    root, failed_row = scipy.linalg.lapack.dpotrf(part.T, lower=True)
    if failed_row:
        raise ValueError("A covariance is not positive definite. Look for wrong values in y.")
    return np.asarray(root)


def whitened(root: Floats, values: Floats) -> Floats:
    """Return L⁻¹ `values` for the root L."""
    # OpenBLAS would start its threads for LAPACK's dtrtrs, however small the matrix.
    solved = scipy.linalg.blas.dtrsm(1.0, root, values.reshape(len(values), -1), lower=True)
    return np.asarray(solved).reshape(values.shape)


def log_determinant(root: Floats) -> float:
    return 2 * float(np.log(root.diagonal()).sum())


def expected_products(covariance: Floats, values: Floats, missing: Mask) -> Floats:
    """Return E[z z′] given the values that are not NaN, for normal z with this covariance.

    Of those that are NaN, the `missing` take their conditional law, and the others count as zero.
    """
    seen, filled = ~np.isnan(values), np.nan_to_num(values)
    if not missing.any():
        return np.outer(filled, filled)
    rest = covariance[missing][:, missing]
    if seen.any():
        given = np.column_stack([values[seen], covariance[seen][:, missing]])
        solved = whitened(cholesky(covariance, seen), given)
        filled[missing] = solved[:, 0] @ solved[:, 1:]
        rest = rest - solved[:, 1:].T @ solved[:, 1:]
    products = np.outer(filled, filled)
    products[np.ix_(missing, missing)] += rest
    return products


def window_correlation(scores: Floats) -> Floats:
    """Return a positive definite correlation of whole columns, in which a gap counts as zero."""
    filled = np.nan_to_num(scores)
    return unit_diagonal(filled.T @ filled + np.eye(scores.shape[1]))


def pairwise_correlation(scores: Floats) -> Floats:
    """Return each pair's correlation on the days that it shares. It may be indefinite."""
    seen, filled = (~np.isnan(scores)).astype(float), np.nan_to_num(scores)
    squares = filled.T**2 @ seen
    correlation = filled.T @ filled / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    np.fill_diagonal(correlation, 1)
    return np.where(seen.T @ seen >= _FEWEST_SHARED, correlation, np.eye(len(correlation)))


def t_log_density(distances: Floats, dimensions: Floats | int, nu: float) -> Floats:
    """Return the log density of a t with the identity for its covariance, at squared distances."""
    constant = special.gammaln((nu + dimensions) / 2) - math.lgamma(nu / 2)
    constant -= dimensions / 2 * math.log((nu - 2) * math.pi)
    return np.asarray(constant - (nu + dimensions) / 2 * np.log1p(distances / (nu - 2)))
