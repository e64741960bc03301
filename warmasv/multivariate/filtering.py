"""The filter of the multivariate SV model.

Each stage forecasts from the past alone, so a new day costs one update of each.
"""

import copy
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Assets, Observations
from warmasv.multivariate.correlation import MovingAverages
from warmasv.multivariate.factor import Split, split_day, unit_market
from warmasv.multivariate.joint import JointLaw
from warmasv.multivariate.margins import Residuals, run_margins
from warmasv.multivariate.matrices import Completed, t_log_density
from warmasv.multivariate.pooling import pooled
from warmasv.multivariate.state import State
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import with_progress

_AT_ONCE = 2_000_000  # numbers in the matrices of the days that are held together
SETTLING = 50  # rows, in which the correlations leave their start behind


class Day(NamedTuple):
    correlation: Floats
    split: Split
    rest: Floats  # each asset's η, over its standard deviation


class Filtered(NamedTuple):
    """The model after more rows, with the law of the next day and a table of those rows."""

    state: State
    tomorrow: JointLaw
    history: pd.DataFrame

    @classmethod
    def of(cls, state: State, residuals: Residuals, split: Split, variances: Floats) -> "Filtered":
        """`variances` has the market's κ and the level s of each day, and of the day after."""
        correlation = state.averages.parts().correlation(state.estimates.weights)
        tomorrow = _law(state, residuals, -1, correlation, variances[-1])
        (kappa, s), dimensions = variances[:-1].T, np.maximum(split.assets - 1, 0)
        covariance = (kappa - s) * split.mean_loading_product + s * split.mean_correlation
        loglik = np.log(state.shocks.market.density(split.exact_market / np.sqrt(kappa)))
        loglik += t_log_density(split.distance / s, dimensions, state.estimates.level.nu)
        loglik -= (np.log(kappa) + dimensions * np.log(s) + split.log_determinant) / 2
        loglik -= (np.log(residuals.sd[:-1]) * ~np.isnan(residuals.errors)).sum(axis=1)
        history = {
            "market_volatility": np.sqrt(kappa),
            "level": s,
            "mean_correlation": covariance / ((kappa - s) * split.mean_squared_loading + s),
            "loglik": loglik,
        }
        return cls(state, tomorrow, pd.DataFrame(history))


class Filter:
    """This takes a model through the rows of a panel that it has not seen. It runs once."""

    def __init__(self, state: State, assets: Assets) -> None:
        estimates, averages = state.estimates, copy.deepcopy(state.averages)
        margins, residuals = run_margins(state.margins, assets, state.rows)
        usual, gaps = state.usual.after(residuals)
        self.axis = assets.axis[state.rows :]
        self.residuals = pooled(residuals, gaps, estimates.pooling)
        self.days = split_days(averages, estimates.weights, estimates.direction, self.residuals)
        self.state = state._replace(
            rows=len(assets.axis), margins=margins, usual=usual, averages=averages
        )

    def laws(self) -> Iterator[JointLaw]:
        """Yield each row's law, given the rows before it."""
        # A day's market needs its correlation, and the market's filter is quick only on many days.
        size = max(_AT_ONCE // len(self.state.margins) ** 2, 1)
        for first in range(0, len(self.axis), size):
            days = list(islice(self.days, size))
            variances = self._variances(Split.of_days([day.split for day in days]), first)
            for k, day in enumerate(days):
                yield _law(self.state, self.residuals, first + k, day.correlation, variances[k])

    def finished(self, progress: bool = False) -> Filtered:
        """Take in all the rows."""
        days = with_progress(self.days, len(self.axis), "correlations", progress)
        variances = self._variances(split := Split.of_days([day.split for day in days]), 0)
        return Filtered.of(self.state, self.residuals, split, variances)

    def _variances(self, split: Split, first: int) -> Floats:
        """Take the market and the level through these days, and return their κ and s."""
        level, window = self.state.estimates.level, self.state.estimates.window
        split = settled(split, self.state.rows - len(self.axis) + first, window)
        market, own_days = self.state.market.after(market_series(split, self.axis[first:]), 0)
        averages = level.averages(split.log_size, self.state.level_average)
        self.state = self.state._replace(market=market, level_average=averages[-1])
        return np.column_stack([on_all_days(split, own_days).sd ** 2, level.at(averages)])


def laws_from(state: State, assets: Assets, start: int) -> Iterator[JointLaw]:
    """Yield the law of each row from `start` on, given the rows before it."""
    if start < state.rows:
        state = state.restarted()
    return islice(Filter(state, assets).laws(), start - state.rows, None)


def split_days(
    averages: MovingAverages,
    weights: Floats,
    direction: Floats,
    residuals: Residuals,
    kept: dict[int, Completed] | None = None,
) -> Iterator[Day]:
    """Take the averages through the days, and split each day at its own correlation."""
    days = np.stack([residuals.errors, residuals.scores], axis=1)
    for parts, today in zip(averages.through(residuals.scores, kept), days, strict=True):
        correlation = parts.correlation(weights)
        yield Day(correlation, *split_day(correlation, direction, averages.is_listed, today))


def settled(split: Split, first_row: int, window: int) -> Split:
    """Drop the market's first shocks, which correlations that start from zero make look wild."""
    is_early = first_row + np.arange(len(split.market)) < min(SETTLING, window // 2)
    return split._replace(market=np.where(is_early, np.nan, split.market))


def market_series(split: Split, axis: pd.Index) -> Observations:
    """Return the market's shocks, on the days that have one."""
    days = np.flatnonzero(~np.isnan(split.market))
    return Observations(split.market[days], axis[days], "market")


def on_all_days(split: Split, of_market: Residuals) -> Residuals:
    return Residuals.side_by_side(~np.isnan(split.market[:, None]), [of_market])


def _law(
    state: State, residuals: Residuals, row: int, correlation: Floats, variances: Floats
) -> JointLaw:
    (kappa, s), everyone = variances, np.ones(len(correlation), bool)
    market, _ = unit_market(correlation, state.estimates.direction, everyone)
    mean, sd, nu = residuals.mean[row].copy(), residuals.sd[row].copy(), state.estimates.level.nu
    return JointLaw(mean, sd, correlation, market, kappa, s, state.shocks, nu)
