"""This module interpolates the smooth log-likelihood in the bulk of many draws from a few."""

import math
from itertools import combinations_with_replacement

import numpy as np

from warmasv.numerics.jit import Floats

_DEGREES = range(3, 8)
_POINTS_FOR_A_TERM = 2.5
_MOST_TERMS = 500
_AT_ONCE = 2000  # points
# Of each known value when it is predicted from the others. The lattice's own error is as large.
_TYPICAL_ERROR, _LARGEST_ERROR = 0.007, 0.04


def interpolated(known: Floats, values: Floats, wanted: Floats) -> Floats | None:
    """Return a polynomial's values at `wanted`, in coordinates of about unit size.

    NaN where that would reach beyond the known points, and throughout if it does not predict them.
    None if more of them would not help, since the highest degree is far off.
    """
    d, most = known.shape[1], min(len(known) / _POINTS_FOR_A_TERM, _MOST_TERMS)
    degrees = [k for k in _DEGREES if math.comb(d + k, k) <= most]
    if not degrees or not np.isfinite(values).all():
        return np.full(len(wanted), np.nan)
    basis, level, done = _monomials(known, degrees[-1]), values.mean(), 0
    triangle = np.zeros((len(basis), len(basis)))
    for degree in degrees:
        _orthonormalize(basis, triangle, range(done, done := math.comb(d + degree, degree)))
        coefficients = np.einsum("kn,n->k", basis[:done], values - level)
        fitted, leverages = _predicted(basis[:done], coefficients)
        inner = leverages < 0.5  # which is 1 once left out, where predictions end
        errors = np.abs(values - level - fitted)[inner] / (1 - leverages[inner])
        if np.mean(errors**2) <= _TYPICAL_ERROR**2 and errors.max() <= _LARGEST_ERROR:
            parts = np.array_split(wanted, len(wanted) // _AT_ONCE + 1)
            own = (_in_basis(_monomials(points, degree), triangle) for points in parts)
            fitted, leverages = np.hstack([_predicted(rows, coefficients) for rows in own])
            return np.where(leverages < 1, level + fitted, np.nan)
    last = degree == _DEGREES[-1] or math.comb(d + degree + 1, d) > _MOST_TERMS
    if last and np.mean((values - level - fitted) ** 2) > (2 * _TYPICAL_ERROR) ** 2:
        return None
    return np.full(len(wanted), np.nan)


def _orthonormalize(rows: Floats, triangle: Floats, which: range) -> None:
    """Apply Gram–Schmidt twice. LAPACK's threads take seconds for this on a busy machine."""
    for j in which:
        for _ in range(2):
            shared = np.einsum("kn,n->k", rows[:j], rows[j])
            rows[j] -= np.einsum("k,kn->n", shared, rows[:j])
            triangle[j, :j] += shared
        triangle[j, j] = math.sqrt(np.sum(rows[j] ** 2))
        rows[j] /= triangle[j, j]


def _in_basis(rows: Floats, triangle: Floats) -> Floats:
    for j in range(len(rows)):
        rows[j] = (rows[j] - np.einsum("k,kn->n", triangle[j, :j], rows[:j])) / triangle[j, j]
    return rows


def _predicted(rows: Floats, coefficients: Floats) -> Floats:
    """Return the fitted values and the leverages."""
    return np.array([np.einsum("k,kn->n", coefficients, rows), np.einsum("kn,kn->n", rows, rows)])


def _monomials(points: Floats, degree: int) -> Floats:
    columns: dict[tuple[int, ...], Floats] = {(): np.ones(len(points))}
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(range(points.shape[1]), order):
            columns[factors] = columns[factors[:-1]] * points[:, factors[-1]]
    return np.array(list(columns.values()))
