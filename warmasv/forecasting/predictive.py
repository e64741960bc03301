"""The predictive distribution, which answers every question about returns to come."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from warmasv.exceptions import SVWarning
from warmasv.filtering.mixtures import ReturnLaw, ScaleMixtures
from warmasv.model.laws import Gaussian, StudentT
from warmasv.numerics.jit import Floats, Mask

PATHS = 10_000  # for each date of a backtest of several days
RAREST = 10 / PATHS  # the least tail probability that they resolve
_KERNEL, _BANDWIDTH = StudentT(5.0), 0.2  # the latter in standard deviations of the draws
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class ErrorDistribution(Protocol):
    """The distribution of a return less its mean, on each of some dates."""

    def variance(self) -> Floats: ...

    def log_density(self, errors: Floats) -> Floats: ...

    def tail(self, losses: Floats) -> Floats:
        """Return the probability of an error below minus each loss."""

    def risk(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        """Return the loss that is exceeded with probability α, and the mean loss beyond it."""

    def mirrored(self) -> "ErrorDistribution": ...

    def dates(self, chosen: Mask) -> "ErrorDistribution": ...


class PredictiveDistribution(NamedTuple):
    """The distribution of a return, or of a sum of returns, on each of some dates.

    Losses are those of a long position. A short's are those of the `mirrored` distribution.
    """

    mean: Floats
    errors: ErrorDistribution
    warnings: tuple[SVWarning, ...] = ()
    measure: Floats | None = None  # the expected measure, summed over the same days
    joint: Mapping[str, Floats] | None = None  # for a book, the scores of its assets' covariance

    @classmethod
    def of_scaled(
        cls, mean: Floats, variance: Floats, law: ReturnLaw, warnings: tuple[SVWarning, ...] = ()
    ) -> "PredictiveDistribution":
        """Build that of a model that knows each date's variance on the day before."""
        ones = np.ones(len(variance))
        errors = ScaleMixtures(law, np.sqrt(variance / law.variance), ones, ones.astype(np.int64))
        return cls(mean, errors, warnings)

    @classmethod
    def missing(cls, dates: int, warnings: tuple[SVWarning, ...]) -> "PredictiveDistribution":
        """Build that of a failed fit, whose every figure is NaN."""
        return cls.of_scaled(np.full(dates, np.nan), np.full(dates, np.nan), Gaussian(), warnings)

    def log_score(self, returns: Floats) -> Floats:
        return self.errors.log_density(returns - self.mean)

    def pit(self, returns: Floats) -> Floats:
        """Return the probability of a return as low as each of these."""
        return self.errors.tail(self.mean - returns)

    def risk(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        """Return the value at risk and the expected shortfall, at one level or one a date."""
        value_at_risk, shortfall = self.errors.risk(alpha)
        return value_at_risk - self.mean, shortfall - self.mean

    def mirrored(self) -> "PredictiveDistribution":
        return self._replace(mean=-self.mean, errors=self.errors.mirrored())

    def dates(self, which: slice) -> "PredictiveDistribution":
        """Copy some of the dates, which lets the others be freed."""
        chosen = np.zeros(len(self.mean), bool)
        chosen[which] = True
        measure = None if self.measure is None else self.measure[chosen]
        joint = self.joint and {name: values[chosen] for name, values in self.joint.items()}
        return PredictiveDistribution(
            self.mean[chosen], self.errors.dates(chosen), self.warnings, measure, joint
        )


class Draws(NamedTuple):
    """Errors that are known by draws: a row of them for each date, in rising order."""

    values: Floats
    variances: Floats

    @classmethod
    def of(cls, values: Floats, variances: Floats | None = None) -> "Draws":
        """Sort the draws in place. A model can often give the variances more exactly than they."""
        values.sort(axis=1)
        return cls(values, values.var(axis=1) if variances is None else variances)

    def variance(self) -> Floats:
        return self.variances

    def log_density(self, errors: Floats) -> Floats:
        """Smooth the draws with a kernel that keeps their variance, and has heavy tails."""
        densities = np.empty(len(errors))
        for date, (error, draws) in enumerate(zip(errors, self.values, strict=True)):
            scale = _BANDWIDTH * np.sqrt(self.variances[date] / _KERNEL.variance)
            distances = (error - np.sqrt(1 - _BANDWIDTH**2) * draws) / scale
            densities[date] = _KERNEL.density(distances).mean() / scale
        return np.log(densities)

    def tail(self, losses: Floats) -> Floats:
        below = (self.values < -losses[:, None]).sum(axis=1) + 0.5
        return np.where(
            np.isnan(losses + self.variances), np.nan, below / (self.values.shape[1] + 1)
        )

    def risk(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        tails = self.worst(alpha)
        return -np.array([own[-1] for own in tails]), -np.array([own[:-1].mean() for own in tails])

    def worst(self, alpha: float | Floats) -> list[Floats]:
        """Return each date's share α of lowest draws, and after them its α-quantile."""
        dates, count = self.values.shape
        ranks = np.clip(np.round(np.broadcast_to(alpha, dates) * count), 1, count - 1).astype(int)
        return [draws[: rank + 1] for draws, rank in zip(self.values, ranks, strict=True)]

    def mirrored(self) -> "Draws":
        return Draws(-self.values[:, ::-1], self.variances)

    def dates(self, chosen: Mask) -> "Draws":
        return Draws(self.values[chosen], self.variances[chosen])


class SciPyErrors(NamedTuple):
    """The errors of a frozen SciPy distribution whose parameters have a value for each date."""

    frozen: Any
    sign: int = 1

    def variance(self) -> Floats:
        return np.asarray(self.frozen.var())

    def log_density(self, errors: Floats) -> Floats:
        return np.asarray(self.frozen.logpdf(self.frozen.mean() + self.sign * errors))

    def tail(self, losses: Floats) -> Floats:
        beyond = self.frozen.cdf if self.sign > 0 else self.frozen.sf
        return np.asarray(beyond(self.frozen.mean() - self.sign * losses))

    def risk(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        quantile = self.frozen.ppf if self.sign > 0 else self.frozen.isf
        # The tail's mean is that of the quantiles at α x⁴, which tames their rise near 0.
        x = (1 + _NODES[:, None]) / 2
        beyond = _WEIGHTS @ (2 * x**3 * quantile(alpha * x**4))
        at_risk, shortfall = self.sign * (self.frozen.mean() - np.array([quantile(alpha), beyond]))
        return at_risk, shortfall

    def mirrored(self) -> "SciPyErrors":
        return SciPyErrors(self.frozen, -self.sign)

    def dates(self, chosen: Mask) -> "SciPyErrors":
        def on_dates(parameter: Any) -> Any:
            return np.broadcast_to(parameter, len(chosen))[chosen]

        named = {name: on_dates(value) for name, value in self.frozen.kwds.items()}
        return SciPyErrors(self.frozen.dist(*map(on_dates, self.frozen.args), **named), self.sign)
