"""Give an asset that is listed late a past, from a regression on the assets before it.

Without one, the slow averages of its correlations would stay near zero for years.
"""

import math
from typing import NamedTuple

import numpy as np

from warmasv.multivariate.matrices import pairwise_correlation
from warmasv.numerics.jit import Floats

_FIRST_DAYS = 10  # an asset that starts within these has missed too little to matter
_PRIOR_DAYS = 10  # the worth of the typical loading, against the asset's own days
_MOST_PARTNERS = 3
_LEAST_OVERLAP = 0.5  # of the late asset's days
_LEAST_VARIANCE = 1e-4
_NEAR_TWINS = 0.98  # their correlation


class Listing(NamedTuple):
    """An asset's score as a weighted sum of older assets' scores, plus a shock of its own."""

    asset: int
    slopes: Floats
    variance: float


def listings_of(scores: Floats, direction: Floats) -> tuple[Listing, ...]:
    """Regress each late asset on the older ones' market and on its nearest assets, oldest first."""
    seen, filled = ~np.isnan(scores), np.nan_to_num(scores)
    first = np.where(seen.any(axis=0), seen.argmax(axis=0), len(scores))
    older = first <= first.min() + _FIRST_DAYS
    found = _twins(np.where(older, scores, np.nan))
    for asset in np.lexsort((-np.abs(direction), first))[older.sum() :]:
        slopes, days = np.zeros(len(first)), seen[:, asset]
        # An asset that had stopped by then would get a slope that no day supports.
        usable = older & (seen[days].sum(axis=0) >= _LEAST_OVERLAP * days.sum())
        usable = usable if usable.any() else older
        market = direction[usable] if direction[usable].any() else np.ones(usable.sum())
        slopes[usable], variance = _regression(scores[days, asset], filled[:, usable], days, market)
        found.append(Listing(int(asset), slopes, variance))
        older[asset] = days.any()
    return tuple(found)


def _twins(scores: Floats) -> list[Listing]:
    """Start each near twin from its first partner, or the identity would part them for years."""
    correlation, found = np.tril(pairwise_correlation(scores), -1), []
    for asset in np.flatnonzero((np.abs(correlation) > _NEAR_TWINS).any(axis=1)):
        partner = np.argmax(np.abs(correlation[asset]) > _NEAR_TWINS)
        slopes = correlation[asset] * (np.arange(len(correlation)) == partner)
        found.append(Listing(int(asset), slopes, max(1 - slopes @ slopes, _LEAST_VARIANCE)))
    return found


def _regression(
    own: Floats, others: Floats, days: np.ndarray, market: Floats
) -> tuple[Floats, float]:
    """Return the slopes of an asset's scores on the others', and the variance that is left."""
    span = days if days.sum() > 1 else slice(None)
    market = market / max(math.sqrt(np.mean((others[span] @ market) ** 2)), 1e-6)
    typical, others = _typical_loading(others[span], market), others[days]
    portfolios, sizes = market[:, None], (others**2).sum(axis=0) + 1e-9
    while True:
        # The prior is a ridge on the market's slope alone. Partners must earn their place.
        design, ridge = others @ portfolios, np.full(portfolios.shape[1], 1e-9)
        ridge[0] = _PRIOR_DAYS * (portfolios.shape[1] == 1) + 1e-3
        centre = typical * (np.arange(len(ridge)) == 0)
        inverse = np.linalg.inv(design.T @ design + np.diag(ridge))
        slopes = inverse @ (design.T @ own + ridge * centre)
        rest = own - design @ slopes
        variance = (rest @ rest + ridge[0] * (1 - typical**2)) / (len(own) + ridge[0])
        if portfolios.shape[1] > min(_MOST_PARTNERS, len(own) / 10 - 1, len(market) - 1):
            break
        spanned = ((inverse @ (shared := design.T @ others)) * shared).sum(axis=0)
        gains = (rest @ others) ** 2 / np.maximum(sizes - spanned, 1e-6 * sizes)
        left = max(rest @ rest - gains.max(), 1e-12) / len(own)
        if gains.max() / left < 2 * math.log(len(market)) + 6:  # the best of many, by chance
            break
        portfolios = np.column_stack([portfolios, np.arange(len(market)) == gains.argmax()])
    return portfolios @ slopes, max(float(variance), _LEAST_VARIANCE)


def _typical_loading(scores: Floats, market: Floats) -> float:
    """Return the median correlation of an asset with the market that the other assets make."""
    rest = (scores @ market)[:, None] - scores * market
    sizes = np.sqrt((scores**2).sum(axis=0) * (rest**2).sum(axis=0))
    return float(np.median((scores * rest).sum(axis=0) / np.maximum(sizes, 1e-6)))
