"""Tests for forecasts of several days that are made every day, and so overlap."""

import functools
import itertools
import math

import numpy as np
import scipy
from scipy import special

from warmasv.evaluation.risk_scores import coverage_statistics
from warmasv.numerics.jit import Floats, Mask

_NULL_DRAWS = 1999


def mean_test(values: Floats, horizon: int) -> tuple[float, float]:
    """Return the t statistic of the mean and its two-sided p-value, by equally weighted cosines.

    This is the estimator of Lazarus, Lewis, Stock and Watson (2018). It takes only cosines that are
    slow beside the horizon, and their number is the degrees of freedom.
    """
    count = max(int(min(0.4 * len(values) ** (2 / 3), len(values) / (4 * horizon))), 1)
    variance = np.mean(scipy.fft.dct(values, norm="ortho")[1 : count + 1] ** 2)
    statistic = values.sum() / math.sqrt(len(values) * variance)
    return float(statistic), float(2 * special.stdtr(count, -abs(statistic)))


def confidence_set(losses: Floats, horizon: int) -> Floats:
    """Return the p-value of the model confidence set for each column of distinct losses.

    The model that loses most clearly to another goes first, with Bonferroni's p-value over the
    pairs. A block bootstrap would have too few blocks.
    """
    pvalues, left, so_far = np.ones(losses.shape[1]), list(range(losses.shape[1])), 0.0
    while len(left) > 1:
        pairs = list(itertools.permutations(left, 2))
        (_, pvalue), worst = max(
            (mean_test(losses[:, i] - losses[:, j], horizon), i) for i, j in pairs
        )
        pvalues[worst] = so_far = min(max(so_far, pvalue * len(pairs) / 2), 1)
        left.remove(worst)
    return pvalues


def tail_pvalues(
    breaches: Mask, depths: Floats, alpha: float, horizon: int
) -> tuple[float, float, float]:
    """Return the p-values of Kupiec's, Christoffersen's, and Du and Escanciano's statistics.

    Their null law is that of overlapping sums of independent normal returns. Christoffersen's
    compares each breach with the one a whole horizon before. A breach's depth is 1 − PIT/α.
    """
    as_far = _null_statistics(len(breaches), alpha, horizon) >= (
        _statistics(breaches, depths, alpha, horizon) - 1e-9
    )
    kupiec, christoffersen, shortfall = (1 + as_far.sum(axis=0)) / (1 + _NULL_DRAWS)
    return float(kupiec), float(christoffersen), float(shortfall)


def _statistics(breaches: Mask, depths: Floats, alpha: float, lag: int) -> Floats:
    # A root evens out the two sides, as it does for a Poisson count.
    shortfall = abs(math.sqrt(depths.sum()) - math.sqrt(len(depths) * alpha / 2))
    return np.array([*coverage_statistics(breaches, alpha, lag), shortfall])


@functools.lru_cache(maxsize=4)
def _null_statistics(count: int, alpha: float, horizon: int) -> Floats:
    generator, found = np.random.default_rng(0), []
    for _ in range(_NULL_DRAWS):
        totals = generator.standard_normal(count + horizon).cumsum()
        scores = (totals[horizon:] - totals[:-horizon]) / math.sqrt(horizon)
        breaches = scores < special.ndtri(alpha)
        depths = np.zeros(count)
        depths[breaches] = 1 - special.ndtr(scores[breaches]) / alpha
        found.append(_statistics(breaches, depths, alpha, horizon))
    return np.array(found)
