"""This module Pareto-smooths importance weights (Vehtari, Simpson, Gelman, Yao and Gabry 2024)."""

import math

import numpy as np
from scipy import special

from warmasv.numerics.jit import Floats


def smoothed_weights(log_weights: Floats) -> tuple[Floats, float]:
    """Return weights that sum to 1, and the shape k of their tail. See `largest_sound_k`."""
    weights, count = np.exp(log_weights - log_weights.max()), len(log_weights)
    size = math.ceil(min(count / 5, 3 * math.sqrt(count)))
    order = np.argsort(weights)
    tail, threshold = order[-size:], weights[order[-size - 1]]
    excesses = weights[tail] - threshold
    if excesses[int(size / 4 + 0.5) - 1] <= 1e-300:  # a few draws have all the weight
        return weights / weights.sum(), math.inf
    k, scale = _generalized_pareto(excesses)
    chances = (np.arange(size) + 0.5) / size
    weights[tail] = np.minimum(threshold + scale * special.boxcox(1 / (1 - chances), k), 1)
    return weights / weights.sum(), k


def largest_sound_k(draws: int) -> float:
    """Return the shape above which the smoothed weights of so many draws cannot be trusted."""
    return min(1 - 1 / math.log10(draws), 0.7)


def _generalized_pareto(rising: Floats) -> tuple[float, float]:
    """Return Zhang and Stephens' (2009) shape and scale. The shape is shrunk towards 0.5."""
    n = len(rising)
    points, quartile = 30 + math.isqrt(n), rising[int(n / 4 + 0.5) - 1]
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    thetas = 1 / rising[-1] + spread / (3 * quartile)
    shapes = np.log1p(-thetas[:, None] * rising).mean(axis=1)
    theta = float(special.softmax(n * (np.log(-thetas / shapes) - shapes - 1)) @ thetas)
    k = float(np.log1p(-theta * rising).mean())
    return (n * k + 5) / (n + 10), -k / theta


def effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.sum(weights**2))
