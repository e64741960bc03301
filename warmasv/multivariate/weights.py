"""Estimate the weights of the correlation's parts, by the likelihood of the normal scores.

No average has seen the day that it is scored on, so the diagonal's weight is the right shrinkage
for any number of assets.
"""

from collections.abc import Iterable

import numpy as np

from warmasv.multivariate.correlation import DECAYS, USUAL_WEIGHTS, Parts
from warmasv.multivariate.matrices import pairwise_correlation
from warmasv.numerics.jit import Floats, Ints
from warmasv.numerics.threads import stop_if_abandoned

_NU = 15.0
_TWINS = 0.995  # their correlation
_UNSCORED = 250  # days, in which the averages leave their start behind
# A day of many assets says as much as many days of few, so the sample's size is set in numbers.
_NUMBERS, _FEWEST_DAYS, _MOST_DAYS = 3_000_000, 6, 1250
_LOG_WEIGHTS = (-7.0, 0.0)


def first_scored(days: int) -> int:
    return min(_UNSCORED, days // 2)


def best_weights(days: Iterable[Parts], scores: Floats) -> Floats:
    """Return the weights, which add up to 1, from an even sample of the days' parts."""
    from scipy.optimize import minimize

    # Twins agree best under the quickest average, and that would outweigh all the other assets.
    is_twin = np.tril(np.abs(pairwise_correlation(scores)) > _TWINS, -1).any(axis=1)
    scores = np.where(is_twin, np.nan, scores)
    if not len(chosen := _sampled_days(scores)):
        return USUAL_WEIGHTS
    shape, places = (len(chosen), scores.shape[1]), {day: k for k, day in enumerate(chosen)}
    sample = Parts(np.empty((len(DECAYS), *shape, shape[1])), np.ones(shape))
    for day, parts in enumerate(days):
        if day in places:  # an asset without a score becomes a constant of the likelihood
            seen = ~np.isnan(scores[day])
            sample.averages[:, places[day]] = parts.averages * np.outer(seen, seen)
            sample.diagonal[places[day], seen] = parts.diagonal[seen]
    found = minimize(
        negative_log_likelihood,
        np.log(USUAL_WEIGHTS) - 1,
        (sample, scores[chosen]),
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


def negative_log_likelihood(logs: Floats, sample: Parts, scores: Floats) -> tuple[float, Floats]:
    """Return that of a multivariate t, in hundredths for each score, and its gradient."""
    stop_if_abandoned()
    weights, counts = np.exp(logs), (~np.isnan(scores)).sum(axis=1)
    mix = sample.mixed(weights)
    variances, log_determinants = np.einsum("tii->ti", mix), np.linalg.slogdet(mix)[1]
    slopes, scaled = np.linalg.inv(mix), np.nan_to_num(scores) * np.sqrt(variances)
    solved = np.einsum("tij,tj->ti", slopes, scaled)
    distances = (solved * scaled).sum(axis=1)
    twice = log_determinants - np.log(variances).sum(axis=1)
    twice += (_NU + counts) * np.log1p(distances / (_NU - 2))

    pulls = ((_NU + counts) / (_NU - 2 + distances))[:, None] * solved
    slopes -= pulls[:, :, None] * solved[:, None, :]
    on_diagonal = np.einsum("tii->ti", slopes)
    on_diagonal += (pulls * scaled - 1) / variances
    gradient = np.append(
        np.tensordot(sample.averages, slopes, 3), np.vdot(sample.diagonal, on_diagonal)
    )
    unit = 50 / counts.sum()
    return unit * float(twice.sum()), unit * weights * gradient
