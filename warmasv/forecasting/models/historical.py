"""Historical simulation: tomorrow's return is one of the last 500."""

from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.forecasting.models.ewma import FEWEST_DAYS, beyond_a_constant
from warmasv.forecasting.predictive import Draws, PredictiveDistribution
from warmasv.forecasting.protocol import ModelName

DAYS = 500
_LEVELS = np.linspace(0, 1, 2001)  # the quantiles that stand for the returns, however many they are


class HistoricalSimulation(NamedTuple):
    """It has nothing to estimate. Over several days, errors grow with the root of their number."""

    name: str
    mean: Any
    uses_measure: bool = False

    def cannot_serve(self, y: Observations) -> list[str]:
        return beyond_a_constant(y, self.mean)

    def fit(self, y: Observations) -> "HistoricalSimulation":
        return self

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        is_seen = ~np.isnan(y.values)
        seen, counts = y.values[is_seen], (np.cumsum(is_seen) - is_seen)[start:]
        quantiles = np.full((len(counts), len(_LEVELS)), np.nan)
        means, variances = np.full((2, len(counts)), np.nan)
        for row in np.flatnonzero(counts >= FEWEST_DAYS):
            past = np.sort(seen[max(counts[row] - DAYS, 0) : counts[row]])
            quantiles[row] = np.interp(_LEVELS, np.linspace(0, 1, len(past)), past)
            means[row], variances[row] = past.mean(), past.var()
        errors = Draws(np.sqrt(horizon) * (quantiles - means[:, None]), horizon * variances)
        return PredictiveDistribution(horizon * means, errors)


def from_name(name: ModelName) -> HistoricalSimulation | None:
    return None if name.order or name.words else HistoricalSimulation(name.text, name.mean)
