"""Operations on correlation matrices that several models share. LAPACK does the large ones."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from warmasv.numerics.jit import Floats, Ints, Mask, kernel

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
    part = matrix if among is None or among.all() else _submatrix(matrix, np.flatnonzero(among))
    root, failed_row = scipy.linalg.lapack.dpotrf(part.T, True, overwrite_a=part is not matrix)
    if failed_row:
        raise ValueError("A covariance is not positive definite. Look for wrong values in y.")
    return np.asarray(root)


@kernel
def _submatrix(matrix: Floats, places: Ints) -> Floats:
    """Return these rows and columns. NumPy takes longer for that than LAPACK for the root."""
    part = np.empty((len(places), len(places)))
    for i in range(len(places)):
        row = matrix[places[i]]
        for j in range(len(places)):
            part[i, j] = row[np.uint64(places[j])]
    return part


def whitened(root: Floats, values: Floats) -> Floats:
    """Return L⁻¹ `values` for the root L."""
    # OpenBLAS would start its threads for LAPACK's dtrtrs, however small the matrix.
    solved = scipy.linalg.blas.dtrsm(1.0, root, values.reshape(len(values), -1), lower=True)
    return np.asarray(solved).reshape(values.shape)


def log_determinant(root: Floats) -> float:
    return 2 * float(np.log(root.diagonal()).sum())


class Completed(NamedTuple):
    """A normal vector z, of which some values are known only by their law given the others."""

    mean: Floats
    missing: Ints
    covariance: Floats  # of the missing

    @classmethod
    def of(cls, covariance: Floats, values: Floats, missing: Mask) -> "Completed":
        """Of the values that are NaN, the `missing` get their law, and the others count as zero."""
        mean, places = np.where(seen := ~np.isnan(values), values, 0), missing.nonzero()[0]
        if not len(places):
            return cls(mean, places, np.empty((0, 0)))
        rest = (rows := covariance[places])[:, places]
        if seen.any():
            given = np.vstack([values, rows]).compress(seen, 1).T
            solved = whitened(cholesky(covariance, seen), given)
            mean[places] = solved[:, 0] @ solved[:, 1:]
            rest = rest - solved[:, 1:].T @ solved[:, 1:]
        return cls(mean, places, rest)

    def products(self) -> Floats:
        """Return E[z z′]."""
        products = self.mean[:, None] * self.mean
        if len(self.missing):
            products[self.missing[:, None], self.missing] += self.covariance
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
