"""EWMA: normal returns with a zero mean, whose variance is a moving average of their squares."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.mean import mean_order
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.forecasting.protocol import ModelName
from warmasv.model.laws import Gaussian

DECAY = 0.94
FEWEST_DAYS = 20  # before the first forecast


class Ewma(NamedTuple):
    """It has nothing to estimate, so its fit only notes the length of the window."""

    name: str
    mean: Any
    known: int = 0
    uses_measure: bool = False

    def cannot_serve(self, y: Observations) -> list[str]:
        return beyond_a_constant(y, self.mean)

    def fit(self, y: Observations) -> "Ewma":
        return self._replace(known=len(y.values))

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        squares = pd.Series(off_zero(y.values, self.known) ** 2)
        averages = squares.ewm(alpha=1 - DECAY, min_periods=FEWEST_DAYS, ignore_na=True).mean()
        variance = horizon * averages.shift().to_numpy()[start:]
        return PredictiveDistribution.of_scaled(np.zeros(len(variance)), variance, Gaussian())


def beyond_a_constant(y: Observations, mean: Any) -> list[str]:
    """Name the options that a model cannot serve if it skips gaps, and has no mean equation."""
    regressors = [option for option in y.options if option.endswith("exog")]
    return regressors + ["an AR mean"] * bool(mean_order(mean))


def from_name(name: ModelName) -> Ewma | None:
    return None if name.order or name.words else Ewma(name.text, name.mean)
