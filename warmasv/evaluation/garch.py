"""The benchmarks from the arch package."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from warnings import catch_warnings, filterwarnings

import numpy as np

from warmasv.data.series import Observations
from warmasv.estimation.mean import mean_order, prepare
from warmasv.evaluation.outcomes import InSample, Predictions
from warmasv.evaluation.retries import fit_with_retries
from warmasv.evaluation.skew_t import HansenSkewT
from warmasv.exceptions import AccuracyWarning, ConvergenceWarning, SVWarning
from warmasv.filtering.risk import ReturnLaw, ScaleMixtures
from warmasv.model.laws import Gaussian, GeneralizedError, StudentT
from warmasv.model.mean import MeanEquation
from warmasv.numerics.jit import Floats

FAMILIES: dict[str, dict[str, Any]] = {
    "GARCH": {"vol": "GARCH", "o": 0},
    "GJR": {"vol": "GARCH", "o": 1},
    "EGARCH": {"vol": "EGARCH", "o": 1},
}
_RUNAWAY = (
    "Its variance ran away by a factor of over 1,000, as an unstable recursion does, so its scores "
    "mean little. Use a longer window."
)
DISTRIBUTIONS = {"Gaussian": "normal", "Student-t": "t", "GED": "ged"}
LAWS: dict[str, Callable[..., ReturnLaw]] = {
    "normal": Gaussian,
    "t": StudentT,
    "ged": GeneralizedError,
    "skewt": HansenSkewT,
}


@contextmanager
def arch_warnings_contained() -> Iterator[None]:
    """arch changes the warning filters as it fits. They are global, so wrap all threads once."""
    with catch_warnings():
        filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        yield


def failure_warning(failure: str) -> ConvergenceWarning:
    return ConvergenceWarning(
        f"The fit failed from every start: {failure}. Its likelihood is no maximum, and a "
        "backtest gives it no scores. Try a longer sample, or another family."
    )


def predictions_from(
    y: Observations,
    known: int,
    equation: MeanEquation,
    variance: Floats,
    law: ReturnLaw,
    warnings: tuple[SVWarning, ...],
) -> Predictions:
    """Those of a model that knows each day's variance on the day before."""
    errors, ahead = equation.residuals(y).values, len(y.values) - known
    if not np.all(np.abs(np.log10(variance[-ahead:] / errors[:-ahead].var())) < 3):
        warnings += (AccuracyWarning(_RUNAWAY),)
    scales = np.sqrt(variance / law.variance)
    log_score = law.log_density(errors / scales) - np.log(scales)
    laws = ScaleMixtures(law, scales, np.ones(len(scales)), np.ones(len(scales), np.int64))
    return Predictions(equation.predictions(y), errors, log_score, laws, warnings)


def _column_sizes(y: Observations) -> Any:
    return np.abs(y.exog.values).max(axis=0) if y.exog else np.empty(0)


def _mean_model(y: Observations, order: int | None, scale: float) -> Any:
    """arch's, for y over its scale and each regressor over its size."""
    from arch.univariate import ARX, ConstantMean, ZeroMean

    if order or y.exog:
        x = y.exog.values / _column_sizes(y) if y.exog else None
        return ARX(y.values / scale, x, order or None, order is not None, rescale=False)
    return (ZeroMean if order is None else ConstantMean)(y.values / scale, rescale=False)


class _Fit(NamedTuple):
    result: Any  # arch's, for y over the scale
    scale: float
    warnings: tuple[SVWarning, ...]
    failed: bool


class Garch(NamedTuple):
    """Of order (1, 1). arch estimates the mean together with the variance."""

    family: str
    distribution: str  # by arch's name

    @property
    def uses_measure(self) -> bool:
        return False

    def cannot_serve(self, y: Observations) -> list[str]:
        return [option for option in y.options if option != "exog"]

    def _fit(self, y: Observations, mean: Any) -> _Fit:
        from arch import arch_model

        sample, order = prepare(y, mean, 12, self.family, takes_logs=False), mean_order(mean)
        options = {"dist": self.distribution, **FAMILIES[self.family]}
        # arch's optimizer wants a variance near 1. Powers of ten leave percent returns as they are.
        scale = 10.0 ** math.floor(math.log10(sample.residuals.values.std()) + 0.3)
        model = _mean_model(y, order, scale)
        model.volatility = (plain := arch_model(None, **options)).volatility
        model.distribution = plain.distribution
        result, failure = fit_with_retries(model)
        if failure:
            return _Fit(result, scale, (*sample.warnings, failure_warning(failure)), failed=True)
        return _Fit(result, scale, sample.warnings, failed=False)

    def in_sample(self, y: Observations, mean: Any) -> InSample:
        result, scale, warnings, _ = self._fit(y, mean)
        loglik = result.loglikelihood - result.nobs * math.log(scale)
        return InSample(loglik, 0.0, result.num_params, result.nobs, warnings)

    def predict(self, y: Observations, known: int, mean: Any) -> Predictions:
        result, scale, warnings, failed = self._fit(window := y.section(0, known), mean)
        if failed:
            return Predictions.missing(len(y.values), warnings)
        process, in_mean = result.model.volatility, result.model.num_params
        of_mean, of_variance, of_law = np.split(
            result.params.to_numpy(copy=True), [in_mean, in_mean + process.num_params]
        )
        terms, ahead = MeanEquation.of(mean_order(mean), y), len(y.values) - known
        of_mean[: int(terms.constant is not None)] *= scale
        of_mean[in_mean - len(terms.exog) :] *= scale / _column_sizes(window)
        equation = terms.at(dict(zip(terms.by_name(), of_mean, strict=True)))
        residuals = equation.residuals(y).values / scale
        # arch's own `fix` would take the start and the bounds of the recursion from all the data.
        past = residuals[:-ahead]
        bounds = np.tile(past.var() * np.array([1e-8, 1e8]), (len(residuals), 1))
        variance = np.empty(len(residuals))
        process.compute_variance(of_variance, residuals, variance, process.backcast(past), bounds)
        law = LAWS[self.distribution](*of_law)
        return predictions_from(y, known, equation, variance * scale**2, law, warnings)
