"""Multivariate SV as a forecaster of a book."""

from functools import partial
from typing import Any, NamedTuple

from warmasv.data.series import Observations
from warmasv.forecasting.models.ewma import beyond_a_constant
from warmasv.forecasting.protocol import Forecaster
from warmasv.multivariate.book_fit import BookFit, book_of
from warmasv.multivariate.doubts import margin_warnings
from warmasv.multivariate.estimation import estimate
from warmasv.multivariate.filtering import laws_from


class MultivariateSV(NamedTuple):
    name: str
    mean: Any
    margin: Forecaster | None  # None lets each asset's history choose

    @property
    def uses_measure(self) -> bool:
        return self.margin is None or self.margin.uses_measure

    def cannot_serve(self, y: Observations) -> list[str]:
        return beyond_a_constant(y, self.mean)

    def fit(self, y: Observations) -> BookFit:
        state = estimate(assets := book_of(y)[0], self.margin, self.mean).state
        warnings = margin_warnings(state.margins, assets)
        return BookFit(partial(laws_from, state), state.estimates.dynamics, warnings, state.rows)
