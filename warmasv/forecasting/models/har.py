"""Corsi's (2009) HAR: a regression on the logs of the measure's means over 1, 5 and 22 days.

Each horizon has a regression of its own for the squared errors, and one for the measure. They have
a log link and minimize QLIKE, so they give means and not medians. The errors are Student's t.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.mean import mean_order
from warmasv.forecasting.models.ewma import beyond_a_constant
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.forecasting.protocol import ModelName, too_few_measures
from warmasv.model.laws import StudentT
from warmasv.numerics.jit import Floats

_SPANS = (1, 5, 22)
_FEWEST_ROWS = 10
_DEGREES = np.geomspace(2.5, 100, 40)  # of freedom, among which the likeliest is taken


class Har(NamedTuple):
    name: str
    mean: Any
    uses_measure: bool = True

    def cannot_serve(self, y: Observations) -> list[str]:
        return beyond_a_constant(y, self.mean)

    def fit(self, y: Observations) -> "HarFit":
        mean = 0.0 if mean_order(self.mean) is None else float(np.nanmean(y.values))
        return HarFit(len(y.values), mean)


class HarFit(NamedTuple):
    """The regressions depend on the horizon, so `predict` runs them, on the rows of the window."""

    known: int
    mean: float

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        assert y.measure is not None
        errors, warnings = y.values - self.mean, too_few_measures(y.measure[: self.known])
        squares = off_zero(errors, self.known) ** 2
        design = _regressors(squares if warnings else y.measure, self.known)
        variance = self._regression(design, squares, horizon)
        standardized = self._sums(errors, horizon) / np.sqrt(variance[: self.known])
        law = _likeliest_t(standardized[~np.isnan(standardized)])
        means = np.full(len(errors) - start, horizon * self.mean)
        found = PredictiveDistribution.of_scaled(means, variance[start:], law, warnings)
        if warnings:
            return found
        return found._replace(measure=self._regression(design, y.measure, horizon)[start:])

    def _sums(self, values: Floats, horizon: int) -> Floats:
        """Sum the days from each row of the window on, with NaN where they run past its end.

        The mean of the others stands in for a missing day.
        """
        means = pd.Series(values[: self.known]).rolling(horizon, min_periods=1).mean()
        sums = horizon * means.shift(1 - horizon)
        return np.asarray(sums.to_numpy())

    def _regression(self, design: Floats, values: Floats, horizon: int) -> Floats:
        """Return the expected sum of the values from each row on."""
        from scipy.optimize import minimize

        sums = self._sums(values, horizon)
        if len(rows := np.flatnonzero(sums > 0)) < _FEWEST_ROWS:
            raise ValueError(f"It has only {len(rows)} periods to fit to. Give a longer window.")
        x, ratios = design[rows], sums[rows] / sums[rows].mean()

        def qlike(beta: Floats) -> tuple[float, Floats]:
            logs = np.clip((x * beta).sum(axis=1), -100, 100)
            return np.mean(logs + ratios * np.exp(-logs)), (1 - ratios * np.exp(-logs)) @ x / len(x)

        beta = minimize(qlike, np.zeros(x.shape[1]), jac=True, options={"gtol": 1e-8}).x
        return np.asarray(sums[rows].mean() * np.exp((design * beta).sum(axis=1)))


def _regressors(measure: Floats, known: int) -> Floats:
    """Return a constant and the log means before each row. A missing day repeats the last one."""
    before = pd.Series(measure / np.nanmean(measure[:known])).ffill().shift().fillna(1.0)
    means = [before.rolling(span, min_periods=1).mean() for span in _SPANS]
    return np.column_stack([np.ones(len(measure)), *np.log(means)])


def _likeliest_t(standardized: Floats) -> StudentT:
    def loglik(law: StudentT) -> float:
        stretch = np.sqrt(law.variance)
        return float(law.log_density(stretch * standardized).mean() + np.log(stretch))

    return max(map(StudentT, _DEGREES), key=loglik)


def from_name(name: ModelName) -> Har | None:
    if not name.order and not name.words:
        raise ValueError(f"The model {name.text!r} runs on a measure. Name it 'HAR-measure'.")
    return None if name.order or name.words != ("measure",) else Har(name.text, name.mean)
