"""GARCH, GJR and EGARCH of order (1, 1), as the arch package fits them."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from warnings import catch_warnings, filterwarnings

import numpy as np

from warmasv.data.series import Observations
from warmasv.estimation.mean import mean_order, prepare
from warmasv.exceptions import AccuracyWarning, ConvergenceWarning, SVWarning
from warmasv.filtering.mixtures import ReturnLaw
from warmasv.forecasting.models.arch_retries import fit_with_retries
from warmasv.forecasting.models.skew_t import HansenSkewT
from warmasv.forecasting.predictive import PATHS, Draws, PredictiveDistribution
from warmasv.forecasting.protocol import InSample, ModelName
from warmasv.model.laws import Gaussian, GeneralizedError, StudentT, is_law, law_named
from warmasv.model.mean import MeanEquation
from warmasv.numerics.jit import Floats

FAMILIES: dict[str, dict[str, Any]] = {
    "garch": {"vol": "GARCH", "o": 0},
    "gjr": {"vol": "GARCH", "o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
}
_RUNAWAY = (
    "Its variance ran away by a factor of over 1,000, as an unstable recursion does, so its scores "
    "mean little. Use a longer window."
)
_DISTRIBUTIONS = {"Gaussian": "normal", "Student-t": "t", "GED": "ged"}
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


def runaway_warnings(variance: Floats, errors: Floats, known: int) -> tuple[SVWarning, ...]:
    """Warn if the variance after the first `known` errors is absurdly far from theirs."""
    is_sane = np.all(np.abs(np.log10(variance[known:] / errors[:known].var())) < 3)
    return () if is_sane else (AccuracyWarning(_RUNAWAY),)


def simulated_sums(
    first: Floats, z: Floats, weights: Floats, following: Callable[[Floats, int], Floats]
) -> Draws:
    """Simulate the error of a sum of days, from each date's `first` variance.

    `z` has a row of standardized errors for each day, and `following` takes a day's variances to
    those of the next.
    """
    sums, variances = np.zeros((len(first), z.shape[1])), np.zeros(len(first))
    for date, start in enumerate(first):
        h = np.full(z.shape[1], start)
        for day, weight in enumerate(weights):
            sums[date] += weight * np.sqrt(h) * z[day]
            variances[date] += weight**2 * h.mean()
            h = np.minimum(following(h, day), 1e8 * start)
    return Draws.of(sums, variances)


def _standardized_draws(law: ReturnLaw, days: int, seed: int) -> Floats:
    """Return a row for each day: the law's evenly spaced quantiles, in an order of its own."""
    u = np.sinh(np.linspace(-7, 7, 4001))
    quantiles = np.interp((np.arange(PATHS) + 0.5) / PATHS, law.cdf(u), u) / math.sqrt(law.variance)
    return np.random.default_rng(seed).permuted(np.tile(quantiles, (days, 1)), axis=1)


def _column_sizes(y: Observations) -> Any:
    return np.abs(y.exog.values).max(axis=0) if y.exog else np.empty(0)


def _mean_model(y: Observations, order: int | None, scale: float) -> Any:
    """arch's, for y over its scale and each regressor over its size."""
    from arch.univariate import ARX, ConstantMean, ZeroMean

    if order or y.exog:
        x = y.exog.values / _column_sizes(y) if y.exog else None
        return ARX(y.values / scale, x, order or None, order is not None, rescale=False)
    return (ZeroMean if order is None else ConstantMean)(y.values / scale, rescale=False)


class Garch(NamedTuple):
    """A model of the family. arch estimates its mean together with its variance."""

    name: str
    mean: Any
    family: str
    distribution: str  # by arch's name
    uses_measure: bool = False

    def cannot_serve(self, y: Observations) -> list[str]:
        return [option for option in y.options if option != "exog"]

    def fit(self, y: Observations) -> "GarchFit":
        from arch import arch_model

        sample = prepare(y, self.mean, 12, self.family.upper(), takes_logs=False)
        # arch's optimizer wants a variance near 1. Powers of ten leave percent returns as they are.
        scale = 10.0 ** math.floor(math.log10(sample.residuals.values.std()) + 0.3)
        model = _mean_model(y, mean_order(self.mean), scale)
        plain = arch_model(None, dist=self.distribution, **FAMILIES[self.family])
        model.volatility, model.distribution = plain.volatility, plain.distribution
        result, failure = fit_with_retries(model)
        ends = np.cumsum([model.num_params, model.volatility.num_params])
        of_mean, of_variance, of_law = np.split(result.params.to_numpy(copy=True), ends)
        terms = MeanEquation.of(mean_order(self.mean), y)
        of_mean[: int(terms.constant is not None)] *= scale
        of_mean[len(of_mean) - len(terms.exog) :] *= scale / _column_sizes(y)
        warnings = (*sample.warnings, failure_warning(failure)) if failure else sample.warnings
        loglik = result.loglikelihood - result.nobs * math.log(scale)
        return GarchFit(
            terms.at(dict(zip(terms.by_name(), of_mean, strict=True))),
            *(self.family, model.volatility, of_variance, scale, LAWS[self.distribution](*of_law)),
            InSample(loglik, 0.0, result.num_params, result.nobs, warnings),
            bool(failure),
        )


class GarchFit(NamedTuple):
    mean: MeanEquation
    family: str
    process: Any  # arch's
    of_variance: Floats  # ω, α, any γ, and β, for y over the scale
    scale: float
    law: ReturnLaw
    likelihood: InSample
    failed: bool

    def in_sample(self) -> InSample:
        return self.likelihood

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        known, warnings = self.likelihood.observations, self.likelihood.warnings
        if self.failed:
            return PredictiveDistribution.missing(len(y.values) - start, warnings)
        errors = self.mean.residuals(y).values / self.scale
        # arch's own `fix` would take the start and the bounds of the recursion from all the data.
        bounds = np.tile(errors[:known].var() * np.array([1e-8, 1e8]), (len(errors), 1))
        variance, first = np.empty(len(errors)), self.process.backcast(errors[:known])
        self.process.compute_variance(self.of_variance, errors, variance, first, bounds)
        warnings += runaway_warnings(variance, errors, known)
        means = self.mean.sums(y, start, horizon)
        variance = self.scale**2 * variance[start - len(self.mean.ar) :]
        if horizon == 1:
            return PredictiveDistribution.of_scaled(means, variance, self.law, warnings)
        z, weights = (
            _standardized_draws(self.law, horizon, known),
            self.mean.weights_in_sum(horizon),
        )
        sums = simulated_sums(variance, z, weights, self._recursion(z))
        return PredictiveDistribution(means, sums, warnings)

    def _recursion(self, z: Floats) -> Callable[[Floats, int], Floats]:
        """Return the map from a day's variances to the next day's, under these errors."""
        (omega, alpha, *asymmetry, beta), unit = self.of_variance, self.scale**2
        gamma = sum(asymmetry)
        if self.family == "egarch":
            news = np.exp(omega + alpha * (np.abs(z) - math.sqrt(2 / math.pi)) + gamma * z)
            return lambda h, day: unit * news[day] * (h / unit) ** beta
        growth = (alpha + gamma * (z < 0)) * z**2 + beta
        return lambda h, day: unit * omega + growth[day] * h


def distribution_in(name: ModelName) -> str | None:
    """Return arch's name for the errors that a model's name asks for, if it has such."""
    law, *more = [word for word in name.words if word not in ("skew", "measure")] or ["gaussian"]
    if more or name.order is not None or not is_law(law):
        return None
    distribution = _DISTRIBUTIONS.get(law_named(law).name)
    if distribution is None or "skew" not in name.words:
        return distribution
    if distribution != "t":
        raise ValueError(
            f"The model {name.text!r} is not offered: -skew and -skewGED are for SV only. Give "
            "-skewt."
        )
    return "skewt"


def from_name(name: ModelName) -> Garch | None:
    if not (distribution := distribution_in(name)):
        return None
    if "measure" in name.words:
        raise ValueError(
            f"The model {name.text!r} cannot use a measure. Leave out '-measure', or name "
            "'LogGARCH-skewt-measure'."
        )
    return Garch(name.text, name.mean, name.family, distribution)
