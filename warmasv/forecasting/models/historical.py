"""Historical simulation: tomorrow's return is one of the last 500."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.forecasting.models.ewma import FEWEST_DAYS, beyond_a_constant
from warmasv.forecasting.predictive import Draws, PredictiveDistribution
from warmasv.forecasting.protocol import ModelName
from warmasv.numerics.jit import Floats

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
        return empirical([seen[max(count - DAYS, 0) : count] for count in counts], horizon)


def empirical(samples: Sequence[Floats], horizon: int) -> PredictiveDistribution:
    """Return the law of each date's sample of past days. Too small a sample gives no forecast."""
    quantiles = np.full((len(samples), len(_LEVELS)), np.nan)
    means, variances = np.full((2, len(samples)), np.nan)
    for row, past in enumerate(map(np.sort, samples)):
        if len(past) >= FEWEST_DAYS:
            quantiles[row] = np.interp(_LEVELS, np.linspace(0, 1, len(past)), past)
            means[row], variances[row] = past.mean(), past.var()
    errors = Draws(np.sqrt(horizon) * (quantiles - means[:, None]), horizon * variances)
    return PredictiveDistribution(horizon * means, errors)


def from_name(name: ModelName) -> HistoricalSimulation | None:
    return None if name.order or name.words else HistoricalSimulation(name.text, name.mean)
