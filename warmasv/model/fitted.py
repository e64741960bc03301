"""`FittedModel` joins a model to its data, which is all that a filter or a forecast needs."""

from abc import abstractmethod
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
        """Return what the regressors add to w on each date."""
        return self._parameters.shifts(self._residuals)

    @property
    def _beyond_kalman(self) -> list[str]:
        """List the model's options that a filter of log y² cannot serve."""
        model = self._parameters.specification
        used = {"skew": model.skew, "measure": model.measure, "vol_jumps": model.jumps}
        return [option for option, is_used in used.items() if is_used]

    @property
    def _open_options(self) -> list[str]:
        """List the model's options that wARMASVp's criteria do not know."""
        return self._beyond_kalman + [name for name in self._residuals.options if name != "exog"]


class ModelDraws(Result):
    """This holds many values of a model's parameters on the same data, for a forecast to mix."""

    _centre: FittedModel

    @abstractmethod
    def _members(self, most: int) -> list[FittedModel]:
        """Return a fair sample of the models."""


def check_fit(fit: Any) -> None:
    if isinstance(fit, ModelDraws):
        raise ValueError(
            "fit is a posterior, which only forecast_svp takes. Its paths() give the volatility. "
            "For anything else, fit with svp_mle."
        )
    if not isinstance(fit, FittedModel):
        raise ValueError(
            f"fit is a {type(fit).__name__}, not a fitted model. Fit one first: fit = svp(y)."
        )
