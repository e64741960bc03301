"""Losses and tests of a value at risk and an expected shortfall. Both are positive for a loss."""

import functools
import math

import numpy as np
from scipy import special

from warmasv.numerics.jit import Floats, Mask

_NULL_DRAWS = 99_999
_BINARY_DIGITS = 16
BASEL_ALPHA, _BASEL_DAYS = 0.01, 250


def _bernoulli(hits: Mask, rate: float | None = None) -> float:
    """The log-likelihood, by default at the best rate."""
    count = int(hits.sum())
    rate = count / max(len(hits), 1) if rate is None else rate
    return float(special.xlogy(count, rate) + special.xlog1py(len(hits) - count, -rate))


def coverage_statistics(breaches: Mask, alpha: float, lag: int = 1) -> tuple[float, float]:
    """Return the statistics of Kupiec, for the rate, and Christoffersen, for clusters too."""
    rate = 2 * (_bernoulli(breaches) - _bernoulli(breaches, alpha))
    before, after = breaches[:-lag], breaches[lag:]
    runs = 2 * (_bernoulli(after[before]) + _bernoulli(after[~before]) - _bernoulli(after))
    return max(rate, 0), max(rate + runs, 0)


def coverage_tests(breaches: Mask, alpha: float) -> dict[str, float]:
    """Return the p-values of those statistics, for forecasts of one day."""
    pvalues = special.chdtrc([1, 2], coverage_statistics(breaches, alpha)).tolist()
    return dict(zip(("kupiec_pval", "christoffersen_pval"), pvalues, strict=True))


def quantile_loss(losses: Floats, value_at_risk: Floats, alpha: float) -> float:
    excess = losses - value_at_risk
    return float(np.mean(((excess > 0) - alpha) * excess))


def fz0_loss(losses: Floats, value_at_risk: Floats, shortfall: Floats, alpha: float) -> float:
    """Patton, Ziegel and Chen's. It is defined only where every shortfall is a loss."""
    if not np.all(shortfall > 0):
        return math.nan
    excess = np.maximum(losses - value_at_risk, 0)
    return float(np.mean((excess / alpha + value_at_risk) / shortfall + np.log(shortfall) - 1))


def shortfall_test(pits: Floats, levels: Floats, alpha: float) -> float:
    """Du and Escanciano's two-sided p-value, that breaches are as many and as deep as forecast.

    `levels` are those at which the model's quantile was taken: α, unless it is calibrated.
    """
    total, expected = np.maximum(1 - pits / levels, 0).sum(), len(pits) * alpha / 2
    as_far = np.abs(_null_totals(len(pits), alpha) - expected) >= abs(total - expected)
    return float((1 + as_far.sum()) / (1 + _NULL_DRAWS))


@functools.lru_cache(maxsize=4)
def _null_totals(days: int, alpha: float) -> Floats:
    """Under a right model the breaches are binomial in number, and each has a uniform depth."""
    generator = np.random.default_rng(0)
    breaches = generator.binomial(days, alpha, _NULL_DRAWS)
    # Summing the uniforms one binary digit at a time costs the same for any number of them.
    totals = breaches * 0.5 ** (_BINARY_DIGITS + 1)
    for digit in range(1, _BINARY_DIGITS + 1):
        totals += generator.binomial(breaches, 0.5) * 0.5**digit
    return np.asarray(totals)


def traffic_light(breaches: Mask, alpha: float) -> str | None:
    """Basel's zone. There is one only for the 1% value at risk over the last 250 days."""
    if not math.isclose(alpha, BASEL_ALPHA) or len(breaches) < _BASEL_DAYS:
        return None
    count = breaches[-_BASEL_DAYS:].sum()
    return "green" if count <= 4 else "yellow" if count <= 9 else "red"
