"""Estimate the weights of the correlation's parts, by the likelihood of the normal scores.

No average has seen the day that it is scored on, so the diagonal's weight is the right shrinkage
for any number of assets.
"""

from collections.abc import Iterable

import numpy as np

from warmasv.multivariate.correlation import DECAYS, USUAL_WEIGHTS, Parts
from warmasv.multivariate.matrices import pairwise_correlation
from warmasv.numerics.jit import Floats, Ints
from warmasv.numerics.threads import parallel_map, stop_if_abandoned

_NU = 15.0
_TWINS = 0.995  # their correlation
_UNSCORED = 250  # days, in which the averages leave their start behind
# A day of many assets says as much as many days of few, so the sample's size is set in numbers.
_NUMBERS, _FEWEST_DAYS, _MOST_DAYS = 3_000_000, 6, 1250
_NUMBERS_IN_A_TASK = 20_000  # of each matrix, so that they stay in the cache
_LOG_WEIGHTS = (-7.0, 0.0)


def first_scored(days: int) -> int:
    return min(_UNSCORED, days // 2)


def best_weights(days: Iterable[Parts], scores: Floats, threads: int = 1) -> Floats:
    """Return the weights, which add up to 1, from an even sample of the days' parts."""
    from scipy.optimize import minimize

    # Twins agree best under the quickest average, and that would outweigh all the other assets.
    is_twin = np.tril(np.abs(pairwise_correlation(scores)) > _TWINS, -1).any(axis=1)
    scores = np.where(is_twin, np.nan, scores)
    if not len(chosen := _sampled_days(scores)):
        return USUAL_WEIGHTS
    shape, places = (
        (len(chosen), scores.shape[1]),
        {day: k for k, day in enumerate(chosen.tolist())},
    )
    sample = Parts(np.empty((shape[0], len(DECAYS), shape[1], shape[1])), np.empty(shape))
    for day, parts in enumerate(days):
        if day in places:
            sample.averages[places[day]], sample.diagonal[places[day]] = parts
    # An asset without a score becomes a constant of the likelihood.
    rows, assets = np.nonzero(np.isnan(scores[chosen]))
    sample.averages[rows, :, assets] = sample.averages[rows, :, :, assets] = 0
    sample.diagonal[rows, assets] = 1
    found = minimize(
        negative_log_likelihood,
        np.log(USUAL_WEIGHTS) - 1,
        (sample, scores[chosen], threads),
        jac=True,
        bounds=[_LOG_WEIGHTS] * len(USUAL_WEIGHTS),
        options={"ftol": 1e-7, "gtol": 1e-3},
    )
    return np.asarray(np.exp(found.x) / np.exp(found.x).sum())


def _sampled_days(scores: Floats) -> Ints:
    days = np.flatnonzero((~np.isnan(scores)).sum(axis=1) > 1)
    days = days[first_scored(len(days)) :]
    count = min(max(_NUMBERS // scores.shape[1] ** 2, _FEWEST_DAYS), _MOST_DAYS, len(days))
    return np.take(days, np.linspace(len(days) - 1, 0, count).astype(np.int64))


def negative_log_likelihood(
    logs: Floats, sample: Parts, scores: Floats, threads: int = 1
) -> tuple[float, Floats]:
    """Return that of a multivariate t, in hundredths for each score, and its gradient."""
    weights, size = np.exp(logs), max(_NUMBERS_IN_A_TASK // scores.shape[1] ** 2, 1)

    def task(first: int) -> Floats:
        stop_if_abandoned()
        days = slice(first, first + size)
        return _deviance(weights, Parts(sample.averages[days], sample.diagonal[days]), scores[days])

    threads = threads if size > 1 else 1  # LAPACK spreads a large matrix over the cores itself
    totals = np.sum(parallel_map(task, range(0, len(scores), size), threads), axis=0)
    totals *= 50 / np.count_nonzero(~np.isnan(scores))
    return float(totals[0]), weights * totals[1:]


def _deviance(weights: Floats, sample: Parts, scores: Floats) -> Floats:
    """Return −2 times the log-likelihood of some days, and then its derivatives in the weights."""
    mix, counts = (
        np.einsum("k,tkij->tij", weights[:-1], sample.averages),
        (~np.isnan(scores)).sum(1),
    )
    variances = np.einsum("tii->ti", mix)
    variances += weights[-1] * sample.diagonal
    slopes, scaled = np.linalg.inv(mix), np.nan_to_num(scores) * np.sqrt(variances)
    solved = np.einsum("tij,tj->ti", slopes, scaled)
    distances = (solved * scaled).sum(axis=1)
    deviances = np.linalg.slogdet(mix)[1] - np.log(variances).sum(axis=1)
    deviances += (_NU + counts) * np.log1p(distances / (_NU - 2))

    pulls = ((_NU + counts) / (_NU - 2 + distances))[:, None] * solved
    slopes -= pulls[:, :, None] * solved[:, None, :]
    on_diagonal = np.einsum("tii->ti", slopes)
    on_diagonal += (pulls * scaled - 1) / variances
    of_averages = np.einsum("tkij,tij->k", sample.averages, slopes)
    return np.array([deviances.sum(), *of_averages, (sample.diagonal * on_diagonal).sum()])
