"""A user's own object as a forecaster, with defaults filled in and its output checked."""

import copy
from typing import Any, NamedTuple

import numpy as np

from warmasv.data.series import Observations
from warmasv.forecasting.predictive import PredictiveDistribution, SciPyErrors
from warmasv.results import read_only


class OwnForecaster(NamedTuple):
    name: str
    model: Any

    @classmethod
    def checked(cls, model: Any) -> "OwnForecaster":
        if isinstance(model, type) or not isinstance(name := getattr(model, "name", None), str):
            raise ValueError(
                f"The model {model!r:.80} is a class, or has no name. Give an instance, whose "
                "attribute name is a text."
            )
        return cls(name, model)

    @property
    def uses_measure(self) -> bool:
        return bool(getattr(self.model, "uses_measure", False))

    def cannot_serve(self, y: Observations) -> list[str]:
        """Refuse regressors and gaps, unless the object says which options it cannot serve."""
        return self.model.cannot_serve(y) if hasattr(self.model, "cannot_serve") else y.options

    def fit(self, y: Observations) -> "OwnFit":
        # A `fit` may keep its estimates on the object and return it, and refits run at once.
        if not hasattr(fit := copy.copy(self.model).fit(_protected(y)), "predict"):
            raise ValueError(
                f"Its fit returned {fit!r:.80}. Return an object with a method predict(y, start, "
                "horizon)."
            )
        return OwnFit(fit)


class OwnFit(NamedTuple):
    fit: Any

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        found, rows = self.fit.predict(_protected(y), start, horizon), len(y.values) - start
        if not isinstance(found, PredictiveDistribution) and hasattr(found, "dist"):
            found = PredictiveDistribution(np.asarray(found.mean()), SciPyErrors(found))
        if not isinstance(found, PredictiveDistribution) or found.mean.shape != (rows,):
            raise ValueError(
                "Its predict must return a frozen SciPy distribution, such as stats.norm(0, "
                f"scales), with a scale for each of the {rows:,} rows from start on."
            )
        return found


def _protected(y: Observations) -> Observations:
    """Make the data read-only, since all the models and refits share them."""
    measure = None if y.measure is None else read_only(y.measure)
    arrays = {} if y.assets is None else y.assets._asdict()
    tables = {name: read_only(own) for name, own in arrays.items() if type(own) is np.ndarray}
    assets = y.assets and y.assets._replace(**tables)
    return y._replace(values=read_only(y.values), measure=measure, assets=assets)
