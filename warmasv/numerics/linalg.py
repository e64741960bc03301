"""Sums of products and small linear systems."""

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
    """Σ aᵢbᵢ over the length of `a`. Unlike BLAS, it never starts threads of its own."""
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
def lagged_products(x: Floats, lags: int) -> Floats:
    """Σₜ xₜ xₜ₊ₖ for k = 0..lags, in one sweep through memory."""
    sums = np.zeros(lags + 1)
    for start in range(0, len(x), _BLOCK):
        for k in range(lags + 1):
            sums[k] += dot(x[start + k : start + k + _BLOCK], x[start:])
    return sums


@kernel
def solve_semidefinite(matrix: Floats, right: Floats, absolute: float, relative: float) -> Floats:
    """pinv(matrix) @ right, without eigenvalues up to `absolute` or `relative` × the largest."""
    n = len(right)
    solution = np.zeros(n)
    if not np.isfinite(total(matrix.reshape(n * n))):
        solution[:] = np.nan
        return solution
    if n == 1:  # the usual case, and LAPACK's overhead would be most of a replicate's fit
        solution[0] = right[0] / matrix[0, 0] if matrix[0, 0] > absolute else 0.0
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
