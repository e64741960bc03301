"""RiskMetrics' EWMA of many assets: normal returns with a zero mean, and one decay for all."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Assets, Observations
from warmasv.forecasting.models.ewma import beyond_a_constant
from warmasv.multivariate.book_fit import BookFit, book_of, complete_returns
from warmasv.multivariate.joint import JointLaw, symmetric_shocks
from warmasv.multivariate.matrices import invertible, unit_diagonal
from warmasv.numerics.jit import Floats

DECAY = 0.97


class MatrixEwma(NamedTuple):
    """It has nothing to estimate, but starts from the variances of its window."""

    name: str
    mean: Any
    uses_measure: bool = False

    def cannot_serve(self, y: Observations) -> list[str]:
        return beyond_a_constant(y, self.mean)

    def fit(self, y: Observations) -> BookFit:
        return BookFit(partial(_laws, np.mean(complete_returns(book_of(y)[0]) ** 2, axis=0)), None)


def _laws(variances: Floats, assets: Assets, start: int) -> Iterator[JointLaw]:
    average, shocks = np.diag(variances), symmetric_shocks(math.inf)
    for row, today in enumerate(complete_returns(assets)):
        if row >= start:
            sd = np.sqrt((covariance := invertible(average)).diagonal())
            yield JointLaw.elliptical(
                np.zeros(len(sd)), sd, unit_diagonal(covariance), shocks, math.inf
            )
        average = DECAY * average + (1 - DECAY) * np.outer(today, today)
