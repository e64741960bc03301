"""What a forecaster is: all that a backtest, a comparison or a risk assessment asks of a model."""

from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from warmasv.data.series import Observations
from warmasv.exceptions import DataWarning, SVWarning
from warmasv.forecasting.predictive import PredictiveDistribution
from warmasv.numerics.jit import Floats

# Above the count at which an estimator refuses a measure (data/warning_signs.py), so that a window
# falls back on its returns before its fit can fail.
_FEWEST_MEASURES = 20


class Forecaster(Protocol):
    """A model with its options, before it has seen any data."""

    @property
    def name(self) -> str: ...

    @property
    def uses_measure(self) -> bool: ...

    def cannot_serve(self, y: Observations) -> list[str]:
        """Name the options of the data, such as gaps, that the model cannot take."""

    def fit(self, y: Observations) -> "Fit":
        """Estimate the model on a window of days."""


class Fit(Protocol):
    """A model at the parameters that it has learned from one window."""

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        """Forecast the sum of `horizon` returns from each row of y, from row `start` on.

        y begins with the window. A row's forecast may depend only on the rows before it, and the
        last row's value is NaN if that day is still to come.
        """


class InSample(NamedTuple):
    """How well a fit explains its own window."""

    loglik: float
    loglik_se: float
    n_params: int
    observations: int
    warnings: tuple[SVWarning, ...]


@runtime_checkable
class LikelihoodFit(Protocol):
    """A fit that has a likelihood, as `compare` needs."""

    def in_sample(self) -> InSample: ...


class ModelName(NamedTuple):
    """A name such as SV(2)-t-leverage in its parts, with the options that hold for all models."""

    text: str
    family: str  # in lower case, as the words are
    order: int | None
    words: tuple[str, ...]
    mean: Any
    J: Any


def too_few_measures(measure: Floats) -> tuple[SVWarning, ...]:
    """Warn that a window must do without its measure. Old files often lack years of ranges."""
    if (count := len(np.unique(measure[~np.isnan(measure)]))) >= _FEWEST_MEASURES:
        return ()
    message = (
        f"Only {count} of the {len(measure):,} days of this fit have a measure of their own, so it "
        f"uses the returns alone. Give it at least {_FEWEST_MEASURES} such days."
    )
    return (DataWarning(message),)


def tied_measures(measure: Floats) -> tuple[SVWarning, ...]:
    """Warn that a third of the measures have one value, as at the floor of `range_variance`.

    Ties flatten the measure's slope, and a model with jumps then reads a wide day as a vast jump.
    """
    counts = np.unique(measure[~np.isnan(measure)], return_counts=True)[1]
    if not len(counts) or counts.max() <= counts.sum() / 3:
        return ()
    message = (
        "Many of the ranges, or other measures, are one tick or too narrow to measure, so the "
        "returns alone were used."
    )
    return (DataWarning(message),)
