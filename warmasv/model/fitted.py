"""A model together with its data: all that a filter or a forecast needs of a fit."""

from dataclasses import dataclass
from typing import Any

from warmasv.data.series import Observations
from warmasv.model.mean import MeanEquation
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.results import Result


@dataclass(frozen=True, repr=False, eq=False)
class FittedModel(Result):
    _parameters: Parameters
    _mean: MeanEquation
    _observed: Observations
    _residuals: Observations
    mu: float
    delta: float

    @property
    def _shifts(self) -> Floats | float:
        """What the regressors add to w on each date."""
        return self._parameters.shifts(self._residuals)

    @property
    def _open_options(self) -> list[str]:
        """Those of its options that wARMASVp's methods do not know."""
        law = self._parameters.law
        of_data = [option for option in self._residuals.options if option != "exog"]
        return ["skew"] * (law is not law.symmetric) + of_data


def check_fit(fit: Any) -> None:
    if not isinstance(fit, FittedModel):
        raise ValueError(
            f"fit is a {type(fit).__name__}, not a fitted model. Fit one first: fit = svp(y)."
        )
