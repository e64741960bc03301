"""Estimate the multivariate SV model in stages, each of which takes the earlier ones as known."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np

from warmasv.data.series import Assets
from warmasv.forecasting.protocol import Forecaster
from warmasv.multivariate.correlation import MovingAverages
from warmasv.multivariate.dynamics import fit_lags, fit_volatilities
from warmasv.multivariate.factor import Split, fit_level, market_direction
from warmasv.multivariate.filtering import Filtered, market_series, on_all_days, settled, split_days
from warmasv.multivariate.listings import listings_of
from warmasv.multivariate.margins import Margin, fit_margin, fit_margins
from warmasv.multivariate.matrices import Completed
from warmasv.multivariate.pooling import UsualVolatility, best_share, pooled
from warmasv.multivariate.state import Estimates, State, shocks_of
from warmasv.multivariate.weights import best_weights, first_scored
from warmasv.numerics.progress import with_progress
from warmasv.numerics.threads import distribute, thread_count


def estimate(
    assets: Assets,
    model: Forecaster | None,
    mean: Any,
    n_jobs: Any = 1,
    progress: bool = False,
    kept: Mapping[Hashable, Margin] | None = None,
) -> Filtered:
    """Fit the margins, the correlation, the rest's level, the market and the dynamics."""
    margins, residuals = fit_margins(assets, model, mean, n_jobs, progress, kept)
    usual, gaps = UsualVolatility.start(len(margins)).after(residuals)
    residuals = pooled(residuals, gaps, pooling := best_share(residuals, gaps))

    scores, (rows, count) = residuals.scores, residuals.scores.shape
    listings = listings_of(scores, direction := market_direction(scores))
    parts = MovingAverages(count, listings).through(scores, completed := dict[int, Completed]())
    parts = with_progress(parts, rows, "weights", progress)
    weights = best_weights(parts, scores, thread_count(n_jobs))

    averages = MovingAverages(count, listings)
    days = split_days(averages, weights, direction, residuals, completed)
    days = with_progress(days, rows, "correlations", progress)
    splits, rest = zip(*((day.split, day.rest) for day in days), strict=True)
    split, scored = Split.of_days(splits), slice(first_scored(rows), None)
    level = fit_level(split.log_size[scored], np.array(rest[scored]))
    levels = level.averages(split.log_size)

    split = settled(split, 0, rows)
    # The market of a few assets has almost no SV of its own, and chasing that would take minutes.
    fit_market = partial(fit_margin, model=None, mean="zero", typical_sd=1.0, coarse=True)
    [(_, (market, own_days))] = distribute(fit_market, [market_series(split, assets.axis)], n_jobs)
    of_market = on_all_days(split, own_days)

    all_sd, all_scores = (
        np.hstack([residuals.sd, of_market.sd]),
        np.hstack([scores, of_market.scores]),
    )
    volatilities, lags = fit_volatilities(all_sd, all_scores), fit_lags(scores)
    estimates = Estimates(rows, pooling, direction, listings, weights, level, volatilities, lags)
    shocks = shocks_of(market, level)
    state = State(estimates, shocks, rows, margins, market, usual, averages, levels[-1])
    return Filtered.of(
        state, residuals, split, np.column_stack([of_market.sd**2, level.at(levels)])
    )
