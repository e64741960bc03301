"""LogGARCH, the rival that sees the same measure M as an SV model does.

log h_t = ω + β log h_{t−1} + γ log M_{t−1} + τ z_{t−1}, fitted by the likelihood of the returns.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.series import Observations, off_zero
from warmasv.estimation.mean import Sample, prepare
from warmasv.exceptions import SVWarning
from warmasv.filtering.mixtures import ReturnLaw
from warmasv.forecasting.models.garch import (
    LAWS,
    distribution_in,
    failure_warning,
    runaway_warnings,
    simulated_sums,
)
from warmasv.forecasting.predictive import PATHS, PredictiveDistribution
from warmasv.forecasting.protocol import InSample, ModelName, too_few_measures
from warmasv.model.mean import MeanEquation
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.threads import stop_if_abandoned

# ω, β, γ and τ, for returns of unit variance and a centred log M. The first is constant variance.
_STARTS = ((0, 0, 0, 0), (0, 0.8, 0.15, -0.05), (0, 0.95, 0.04, 0), (0, 0.5, 0.35, -0.1))
_BOUNDS = ((-10, 10), (0, 0.9999), (-1, 2), (-1, 1))
# A start and arch's bounds for each shape. The search is over 1/ν, where it does not flatten out.
_INVERSE_NU = (1 / 8, 1 / 500, 1 / 2.05)
_SHAPES: dict[str, tuple[tuple[float, float, float], ...]] = {
    "normal": (),
    "t": (_INVERSE_NU,),
    "ged": ((1 / 1.5, 1 / 500, 1 / 1.01),),
    "skewt": (_INVERSE_NU, (0.0, -0.99, 0.99)),
}
_LOG_VARIANCE_LIMIT = math.log(1e8)
_DECAY = 0.94  # RiskMetrics', and that of arch's first variance
_WORST_LOSS = 1e10


@kernel
def log_variances(of_variance: Floats, errors: Floats, log_measure: Floats, first: float) -> Floats:
    omega, beta, gamma, tau = of_variance[0], of_variance[1], of_variance[2], of_variance[3]
    out, log_h = np.empty(len(errors)), first
    for t in range(len(errors)):
        out[t] = log_h
        z = errors[t] * math.exp(-log_h / 2)
        log_h = omega + beta * log_h + gamma * log_measure[t] + tau * z
        log_h = min(max(log_h, -_LOG_VARIANCE_LIMIT), _LOG_VARIANCE_LIMIT)
    return out


class _Data(NamedTuple):
    """Scaled by the days that are fitted, so that one set of starts suits any units."""

    errors: Floats  # from the least-squares mean
    design: Floats  # of the mean, whose coefficients the search corrects
    log_measure: Floats
    first_log_variance: float
    scale: float
    column_sizes: Floats
    warnings: tuple[SVWarning, ...]

    @classmethod
    def of(cls, y: Observations, sample: Sample) -> "_Data":
        """`sample` is the start of y."""
        residuals, known = sample.mean.residuals(y), len(sample.residuals.values)
        scale, design = float(sample.residuals.values.std()), sample.mean.design(y)
        errors, sizes = residuals.values / scale, np.sqrt(np.mean(design[:known] ** 2, axis=0))
        squares = off_zero(errors, known) ** 2
        first = float(np.average(squares[:known], weights=_DECAY ** np.arange(known)))
        assert residuals.measure is not None
        log_measure, warnings = _filled(np.log(residuals.measure), squares, first, known)
        log_measure -= log_measure[:known].mean()
        return cls(errors, design / sizes, log_measure, math.log(first), scale, sizes, warnings)

    def filtered(self, x: Floats) -> tuple[Floats, Floats]:
        """The errors and their log-variances."""
        terms, errors = self.design.shape[1], self.errors.copy()
        for correction, column in zip(x, self.design.T, strict=False):
            errors -= correction * column
        return errors, log_variances(x[terms:], errors, self.log_measure, self.first_log_variance)


def _filled(
    log_measure: Floats, squares: Floats, first: float, known: int
) -> tuple[Floats, tuple[SVWarning, ...]]:
    """A missing measure is guessed from the returns, so that the variance goes on following them.

    The guess is halfway between the day's square and the moving average before it, in M's units.
    """
    averages = pd.Series(np.append(first, squares[:-1])).ewm(alpha=1 - _DECAY, adjust=False).mean()
    guesses = np.log((squares + averages.to_numpy()) / 2)
    offsets = (log_measure - guesses)[:known]
    if warnings := too_few_measures(log_measure[:known]):
        return guesses, warnings
    return np.where(np.isnan(log_measure), guesses + np.nanmean(offsets), log_measure), ()


class LogGarchFit(NamedTuple):
    sample: Sample
    x: Floats  # the corrections to the mean, then ω, β, γ and τ, then the shapes
    law: ReturnLaw
    loglik: float
    warnings: tuple[SVWarning, ...]
    failed: bool

    def in_sample(self) -> InSample:
        return InSample(self.loglik, 0.0, len(self.x), self.sample.residuals.seen, self.warnings)

    def predict(self, y: Observations, start: int, horizon: int) -> PredictiveDistribution:
        if self.failed:
            return PredictiveDistribution.missing(len(y.values) - start, self.warnings)
        data, known = _Data.of(y, self.sample), len(self.sample.residuals.values)
        equation, (errors, log_h) = (
            _corrected(self.sample.mean, data, self.x),
            data.filtered(self.x),
        )
        warnings = self.warnings + runaway_warnings(np.exp(log_h), errors, known)
        means, unit = equation.sums(y, start, horizon), data.scale**2
        variance = unit * np.exp(log_h[start - len(equation.ar) :])
        if horizon == 1:
            return PredictiveDistribution.of_scaled(means, variance, self.law, warnings)
        # The model has no equation for M. So its line on log h is taken from the window, whose
        # days lend each path its error and M's residual together.
        slope = np.linalg.lstsq(np.vander(log_h[:known], 2), data.log_measure[:known])[0][0]
        days = np.random.default_rng(known).integers(known, size=(horizon, PATHS))
        z = (errors * np.exp(-log_h / 2))[days]
        omega, beta, gamma, tau = self.x[data.design.shape[1] :][:4]
        news = np.exp(omega + gamma * (data.log_measure - slope * log_h)[days] + tau * z)

        def following(h: Floats, day: int) -> Floats:
            return np.asarray(unit * news[day] * (h / unit) ** (beta + gamma * slope))

        sums = simulated_sums(variance, z - z.mean(), equation.weights_in_sum(horizon), following)
        return PredictiveDistribution(means, sums, warnings)


class LogGarch(NamedTuple):
    name: str
    mean: Any
    distribution: str  # by arch's name
    uses_measure: bool = True

    def cannot_serve(self, y: Observations) -> list[str]:
        return [option for option in y.options if option != "exog"]

    def _law(self, x: Floats) -> ReturnLaw:
        shapes = x[len(x) - len(_SHAPES[self.distribution]) :]
        return LAWS[self.distribution](*1 / shapes[:1], *shapes[1:])

    def _loss(self, x: Floats, data: _Data) -> float:
        """Minus the mean log density."""
        (errors, log_h), law = data.filtered(x), self._law(x)
        log_scales = (log_h - math.log(law.variance)) / 2
        loss = float(np.mean(log_scales - law.log_density(errors * np.exp(-log_scales))))
        return loss if loss < _WORST_LOSS else _WORST_LOSS

    def fit(self, y: Observations) -> LogGarchFit:
        sample = prepare(y._replace(measure=None), self.mean, 12, "LogGARCH", takes_logs=False)
        data, shapes = _Data.of(y, sample), _SHAPES[self.distribution]
        days, terms = data.design.shape
        starts = [np.array([*[0.0] * terms, *s, *(shape[0] for shape in shapes)]) for s in _STARTS]
        bounds = [*[(None, None)] * terms, *_BOUNDS, *(shape[1:] for shape in shapes)]
        with np.errstate(all="ignore"):
            ceiling = min(self._loss(start, data) for start in starts) + 1 / days
            results = [self._minimized(start, bounds, data) for start in starts]
        best = min(results, key=lambda result: (bool(_failure(result, ceiling)), result.fun))
        warnings = sample.warnings + data.warnings
        if failure := _failure(best, ceiling):
            warnings += (failure_warning(failure),)
        loglik = -days * (best.fun + math.log(data.scale))
        return LogGarchFit(sample, best.x, self._law(best.x), loglik, warnings, bool(failure))

    def _minimized(self, start: Floats, bounds: list[Any], data: _Data) -> Any:
        from scipy.optimize import minimize

        stop_if_abandoned()
        options = {"maxiter": 500, "ftol": 1e-9}
        return minimize(self._loss, start, (data,), "SLSQP", bounds=bounds, options=options)


def _failure(result: Any, ceiling: float) -> str | None:
    if result.status:
        return f"the optimizer stopped with '{result.message}'"
    if not result.fun < ceiling:
        return "the optimizer ended below the likelihood of a plain guess"
    return None


def _corrected(equation: MeanEquation, data: _Data, x: Floats) -> MeanEquation:
    """Add the changes that the search found to the least-squares coefficients of the mean."""
    terms = equation.by_name()
    corrections = x[: len(terms)] * data.scale / data.column_sizes
    return equation.at({name: terms[name] + c for name, c in zip(terms, corrections, strict=True)})


def from_name(name: ModelName) -> LogGarch | None:
    if not (distribution := distribution_in(name)):
        return None
    if "measure" not in name.words:
        raise ValueError(
            f"The model {name.text!r} runs on a measure. Name it '{name.text}-measure'."
        )
    return LogGarch(name.text, name.mean, distribution)
