"""Historical simulation of a book: today's weights, on each of the last 500 days' returns."""

from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.forecasting.models.ewma import FEWEST_DAYS, beyond_a_constant
from warmasv.forecasting.models.historical import DAYS, empirical
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.multivariate.book_fit import (
    JOINT_FIGURES,
    book_of,
    complete_returns,
    joint_figures,
    scored_returns,
)
from warmasv.multivariate.matrices import invertible


class BookHistory(NamedTuple):
    """It has nothing to estimate. Its covariance is the mean of those days' products."""

    name: str
    mean: Any
    uses_measure: bool = False

    def cannot_serve(self, y: Observations) -> list[str]:
        return beyond_a_constant(y, self.mean)

    def fit(self, y: Observations) -> "BookHistory":
        return self

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        assets, books = book_of(y)
        returns, scored, samples = complete_returns(assets), scored_returns(assets), []
        figures = np.full((len(returns) - start, len(JOINT_FIGURES)), np.nan)
        for row in range(start, len(returns)):
            past = returns[max(row - DAYS, 0) : row]
            samples.append(past @ books[row] if books[row].any() else np.empty(0))
            if row >= FEWEST_DAYS:
                covariance = invertible(past.T @ past / len(past))
                figures[row - start] = joint_figures(covariance, scored[row])
        joint = dict(zip(JOINT_FIGURES, figures.T, strict=True))
        return empirical(samples, horizon)._replace(joint=joint)
