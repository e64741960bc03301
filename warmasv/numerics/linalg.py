"""This module computes sums of products, and solves small linear systems."""

import numpy as np

from warmasv.numerics.jit import Floats, kernel

_BLOCK = 2048  # values that stay in the first-level cache while every lag passes over them


@kernel
def total(a: Floats) -> float:
    result = 0.0
    for i in range(len(a)):
        result += a[i]
    return result


@kernel
def dot(a: Floats, b: Floats) -> float:
    """Return Σ aᵢbᵢ over the length of `a`. Unlike BLAS, this never starts threads of its own."""
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@kernel
def matrix_vector(matrix: Floats, vector: Floats) -> Floats:
    product = np.empty(len(matrix))
    for i in range(len(matrix)):
        product[i] = dot(matrix[i], vector)
    return product


@kernel
def _add_four_lags(x: Floats, later: Floats, sums: Floats) -> int:
    """Add Σₜ xₜ laterₜ₊ₖ to sums[k] for k < 4, loading each xₜ once. Return the count of terms."""
    terms = max(0, min(len(x), len(later) - 3))
    first = second = third = fourth = 0.0
    for t in range(terms):
        first += x[t] * later[t]
        second += x[t] * later[t + 1]
        third += x[t] * later[t + 2]
        fourth += x[t] * later[t + 3]
    for k, found in enumerate((first, second, third, fourth)):
        sums[k] += found
    return terms


@kernel
def lagged_products(x: Floats, lags: int) -> Floats:
    """Return Σₜ xₜ xₜ₊ₖ for k = 0..lags, in one sweep through memory."""
    sums = np.zeros(lags + 1)
    for start in range(0, len(x), _BLOCK):
        block, done = x[start : start + _BLOCK], 0
        for k in range(lags + 1):
            if k % 4 == 0:
                done = _add_four_lags(block, x[start + k :], sums[k:]) if k + 3 <= lags else 0
            sums[k] += dot(x[start + k + done : start + k + _BLOCK], block[done:])
    return sums


@kernel
def solve_semidefinite(matrix: Floats, right: Floats, absolute: float, relative: float) -> Floats:
    """Return pinv(matrix) @ right, without eigenvalues up to `absolute` or `relative` × the top."""
    n = len(right)
    solution = np.zeros(n)
    if not np.isfinite(total(matrix.reshape(n * n))):
        solution[:] = np.nan
        return solution
    if n == 1:  # the usual case, and LAPACK's overhead would be most of a replicate's fit
        solution[0] = right[0] / matrix[0, 0] if matrix[0, 0] > absolute else 0.0
        return solution
    if n == 2:  # Cramer's rule, where no eigenvalue is small: the least is above det / trace
        a, b, d = matrix[0, 0], matrix[1, 0], matrix[1, 1]
        determinant, trace = a * d - b * b, a + d
        if trace > 0 and determinant > trace * max(absolute, max(relative, 1e-6) * trace):
            solution[0] = (d * right[0] - b * right[1]) / determinant
            solution[1] = (a * right[1] - b * right[0]) / determinant
            return solution
    values, vectors = np.linalg.eigh(matrix)
    for k in range(n):
        if values[k] > max(absolute, relative * values[-1]):
            along = 0.0
            for i in range(n):
                along += vectors[i, k] * right[i]
            for i in range(n):
                solution[i] += vectors[i, k] * along / values[k]
    return solution
