"""`SVFit` is the fitted model that every estimator returns."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warmasv.data import storage
from warmasv.data.arguments import MAX_LENGTH, integer, real
from warmasv.data.regressors import extend
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.estimation import records
from warmasv.estimation.appending import continuation_warnings
from warmasv.estimation.bootstrap import (
    StandardErrors,
    bootstrap,
    quantile_interval,
    surface_like,
)
from warmasv.estimation.coordinates import Coordinates
from warmasv.estimation.diagnostics import Diagnostics
from warmasv.estimation.maximum import Maximum, covariance_at
from warmasv.estimation.mean import Sample
from warmasv.estimation.moments import ClosedForm, correction_factor
from warmasv.exceptions import SVWarning, warn
from warmasv.filtering.filters import filter_svp
from warmasv.filtering.lattice.distributions import StateDistributions
from warmasv.filtering.likelihood import Likelihood, log_likelihood
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.result import FilterResult
from warmasv.model.autoregression import autocorrelations
from warmasv.model.fitted import FittedModel
from warmasv.model.laws import ClassicLaw
from warmasv.model.mean import ZERO_MEAN
from warmasv.model.parameters import Parameters
from warmasv.model.replicates import Source
from warmasv.model.simulation import Sampler, Simulation, simulate
from warmasv.numerics.jit import Floats
from warmasv.numerics.random import Seed, key_from
from warmasv.results import Summary, compose, read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RELATIVE_DELTA = 1e-10  # of σ_y², so that the filters of a likelihood fit ignore the units too


@dataclass(frozen=True, repr=False, eq=False)
class SVFit(FittedModel):
    """This is an SV(p) model with its data. A field that does not apply is None.

    Attributes
    ----------
    mu : float
        The level of log(y² + δ), which the corrected Kalman filter subtracts.
    delta : float
        The offset δ.
    method : {"warma", "mle", "em", "fixed"}
        Where the parameters came from.
    warnings : tuple of SVWarning
        The warnings that were raised about this fit.
    """

    method: str
    warnings: tuple[SVWarning, ...]
    _closed_form: ClosedForm | None = None
    _maximum: Maximum | None = None
    _trace: Floats | None = None
    _appended: int = 0  # observations that came after the estimate

    @classmethod
    def _by_likelihood(
        cls,
        parameters: Parameters,
        sample: Sample,
        method: str,
        warnings: tuple[SVWarning, ...],
        maximum: Maximum | None,
    ) -> "SVFit":
        level, delta = parameters.log_square_level, _RELATIVE_DELTA * parameters.sigy**2
        return cls(
            parameters, *sample[:3], level, delta, method, sample.warnings + warnings, None, maximum
        )

    @property
    def phi(self) -> Floats:
        """Return the AR coefficients of the log-variance."""
        return np.asarray(read_only(self._parameters.phi))

    @property
    def sigy(self) -> float:
        """Return σ_y, the scale of the returns."""
        return self._parameters.sigy

    @property
    def sigv(self) -> float:
        """Return σ_v, the standard deviation of the log-variance's innovations."""
        return self._parameters.sigv

    @property
    def nu(self) -> float | None:
        """Return the degrees of freedom of the Student-t, or the shape of the GED."""
        return self._parameters.nu

    @property
    def rho(self) -> float | None:
        """Return the leverage: the correlation of a return's shock with the next one to w."""
        return self._parameters.rho

    @property
    def params(self) -> pd.Series:
        """Return ``phi_1 … sigma_y sigma_v nu rho skew vol_<column> measure_*``, by name."""
        return pd.Series(self._parameters.by_name(), name="estimate")

    @property
    def theta(self) -> Floats:
        """Return the values of `params`."""
        return self._parameters.theta

    @property
    def mean_params(self) -> pd.Series:
        """Return the mean's coefficients, ``const ar_1 … <column>``; none for the zero mean."""
        return pd.Series(self._mean.by_name(), name="estimate", dtype=float)

    @property
    def y(self) -> Floats:
        """Return the series that the SV model describes: the input less its mean. NaN is a gap."""
        return np.asarray(read_only(self._residuals.values))

    @property
    def p(self) -> int:
        """Return the AR order of the log-variance."""
        return len(self._parameters.phi)

    @property
    def error_type(self) -> str:
        """Return the name of the error law."""
        return self._parameters.law.symmetric.name

    errorType = error_type

    @property
    def leverage(self) -> bool:
        """Tell whether the model has ρ."""
        return self.rho is not None

    @property
    def J(self) -> int | None:
        """Return the number of blocks of equations behind a closed-form φ."""
        return self._closed_form.settings.J if self._closed_form else None

    @property
    def nonstationary_ind(self) -> bool:
        """Tell whether the closed-form φ had to be pulled back into the stationary region."""
        return self._closed_form.nonstationary if self._closed_form else False

    @property
    def rho_pearson(self) -> float | None:
        """Return the closed-form ρ from the sample covariance."""
        return self._closed_form.rho_pearson if self._closed_form else None

    @property
    def rho_kendall(self) -> float | None:
        """Return the closed-form ρ from Kendall's τ."""
        return self._closed_form.rho_kendall if self._closed_form else None

    @property
    def gammatilde(self) -> float | None:
        """Return Var w + Cov(w_t, w_{t−1}), which enters the closed-form ρ."""
        if not self.leverage:
            return None
        r, kappa = autocorrelations(self._parameters.phi, 1)
        return float(self.sigv**2 / kappa * (1 + r[1]))

    @property
    def CF(self) -> float | None:
        """Return the factor by which heavy tails change the moment that identifies ρ."""
        law = self._parameters.law
        if not (self.leverage and isinstance(law, ClassicLaw)):
            return None
        return correction_factor(law.kind, law.nu)

    @property
    def converged(self) -> bool | None:
        """Tell whether `svp_mle` or `svp_em` reached a maximum."""
        return self._maximum.converged if self._maximum else None

    @property
    def trace(self) -> pd.DataFrame | None:
        """Return the parameters and exact log-likelihood at each iteration of `svp_em`."""
        if self._trace is None:
            return None
        table = Table(self._trace, columns=[*self.params.index, "loglik"], copy=True)
        return table.rename_axis("iteration")

    @property
    def loglik(self) -> float:
        """Return the log-likelihood of `y` with all constants, computed on first use.

        With a measure, each return's density is that given the earlier returns and measures.
        """
        return self._likelihood.value

    @property
    def loglik_measure(self) -> float | None:
        """Return the log-likelihood of the log measures, given each day's return and the past."""
        return self._likelihood.of_measure if self._parameters.measure else None

    @property
    def loglik_se(self) -> float:
        """Return the Monte Carlo error of `loglik`: 0 at p = 1, where it is exact."""
        return self._likelihood.error

    @property
    def n_params(self) -> int:
        """Return the number of parameters, with those of the mean and without fixed ones."""
        return len(self._estimates) - len(self._fixed)

    @property
    def aic(self) -> float:
        """Return −2 `loglik` + 2 `n_params`, which compares with a GARCH's on the same data."""
        return -2 * self.loglik + 2 * self.n_params

    @property
    def bic(self) -> float:
        """Return −2 `loglik` + `n_params` log T."""
        return -2 * self.loglik + self.n_params * math.log(self._residuals.seen)

    @property
    def std_errors(self) -> pd.Series:
        """Return the standard errors of `params`, and of `mean_params` if estimated jointly.

        They come from the Hessian, or for the closed form they are `SEsim0` of a seeded `svpSE`.
        A fixed parameter has NaN.
        """
        if self._maximum:
            scale = self._coordinates
            errors = scale.standard_errors(scale.point(self._estimates), self._covariance)
        else:
            errors = self._simulated_errors.SEsim0
        return self._with_fixed(pd.Series(errors, self._coordinates.names, name="std_error"))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals of level 1 − α, in the columns `lower` and `upper`.

        They have the rows and the source of `std_errors`, and stay within each parameter's range.

        Examples
        --------
        >>> from warmasv import datasets, svp_mle
        >>> svp_mle(datasets.sp500(), mean="constant").conf_int().loc["phi_1"].round(2).tolist()
        [0.98, 0.99]
        """
        alpha = real("alpha", alpha, 0, 1)
        if self._maximum:
            scale = self._coordinates
            ends = scale.intervals(scale.point(self._estimates), self._covariance, alpha)
        else:
            ends = quantile_interval(self._simulated_errors.thetamat, alpha)
        return self._with_fixed(Table(ends.T, self._coordinates.names, ["lower", "upper"]))

    def diagnostics(self, lags: int | None = None) -> Diagnostics:
        """Test the one-step predictive residuals for dependence and normality.

        Parameters
        ----------
        lags : int, optional
            For the Ljung–Box and ARCH-LM tests: 10, or a fifth of a short sample.

        Examples
        --------
        >>> from warmasv import sim_svp, svp_mle
        >>> checks = svp_mle(sim_svp(2000, 0.95, 1, 0.3, seed=1).y).diagnostics()
        >>> bool((checks.tests["pval"] > 0.01).all())
        True
        """
        T, seen = self._residuals.seen, ~np.isnan(self.y)
        count = integer("lags", max(1, min(10, T // 5)) if lags is None else lags, 1, (T - 2) // 3)
        obs = ObservationModel.of(self._parameters, self._residuals)
        states = StateDistributions.of(self._parameters, obs)
        warn(states.warnings)
        scores, dates = states.normal_scores()[seen], self._residuals.axis[seen]
        return Diagnostics(scores, count, states.warnings, dates)

    def append(
        self, new_y: Any, *, exog: Any = None, vol_exog: Any = None, measure: Any = None
    ) -> "SVFit":
        """Return a fit with the same parameters on a longer series, with no refit.

        Parameters
        ----------
        new_y : float or series
            The observations that follow, on the scale of the original input. Without dates of
            their own, they take those that a forecast would have. NaN is dealt with as in the fit.
        exog, vol_exog, measure : series or table, optional
            The new rows of the fit's regressors and measure. Dated ones may hold other dates too.

        Examples
        --------
        >>> from warmasv import datasets, svp
        >>> y = datasets.sp500()
        >>> fit = svp(y[:"2017"], J=100, mean="constant")
        >>> len(fit.append(y["2018":]).y) - len(fit.y)
        251
        """
        longer = self._on(extend(self._observed, new_y, exog, vol_exog, measure))
        values = longer._observed.values, longer._residuals.values
        warn(warnings := continuation_warnings(*values, len(self.y), longer._appended))
        return replace(longer, warnings=self.warnings + warnings)

    def _on(self, observed: Observations) -> "SVFit":
        """Return the same parameters, on data that begin with those of the estimate."""
        appended = self._appended + len(observed.values) - len(self._observed.values)
        residuals = self._mean.residuals(observed)
        return replace(self, _observed=observed, _residuals=residuals, _appended=appended)

    def simulate(self, n: int | None = None, *, burnin: int = 500, seed: Seed = None) -> Simulation:
        """Draw a new series from the fitted model, its mean included.

        Parameters
        ----------
        n : int, optional
            The length; by default that of the data. An AR mean starts from the first observations,
            and regressors from their first rows. There are no gaps.
        burnin, seed
            As in `sim_svp`.

        Examples
        --------
        >>> from warmasv import datasets, svp
        >>> svp(datasets.sp500(), J=100, mean="constant").simulate(250, seed=1).y.shape
        (250,)
        """
        length = len(self.y) if n is None else integer("n", n, 1, MAX_LENGTH)
        rows = self._residuals.section(0, length)
        if length > len(self.y) and (rows.exog or rows.vol_exog):
            raise ValueError(
                f"n={length:,} is more than the {len(self.y):,} rows of the fit's regressors. Give "
                "longer ones to sim_svp, with the coefficients as params."
            )
        drawn = simulate(self._parameters, length, burnin, key_from(seed), rows)
        start = np.nan_to_num(self._observed.values[: len(self._mean.ar)])
        return replace(drawn, y=self._mean.continued(start, drawn.y, rows))

    def save(self, path: storage.FilePath) -> None:
        """Write the fit with its data to a JSON file, atomically. `warmasv.load` opens it."""
        storage.write(path, records.KIND, records.plain_fit(vars(self)))

    @property
    def _estimates(self) -> dict[str, float]:
        return self._parameters.by_name() | self._mean.by_name()

    @property
    def _coordinates(self) -> Coordinates:
        """Return the coordinates of all that was estimated together."""
        of_mean = self._mean.declared if self._maximum and self._maximum.joint else ()
        declared = self._parameters.specification.declared + of_mean
        return Coordinates.holding(declared, self.p, self._fixed)

    @property
    def _fixed(self) -> dict[str, float]:
        names = self._maximum.fixed if self._maximum else ()
        return {name: self._estimates[name] for name in names}

    def _with_fixed(self, table: Any) -> Any:
        """Add a row of NaN for each fixed parameter, in its place."""
        return table.reindex([k for k in self._estimates if k in table.index or k in self._fixed])

    @cached_property
    def _covariance(self) -> Floats:
        assert self._maximum
        if self._maximum.covariance is not None:
            return self._maximum.covariance
        seen = self._observed.section(0, len(self._observed.values) - self._appended)
        sample = Sample(self._mean, seen, self._mean.residuals(seen), ())
        surface = surface_like(self, self._maximum, sample)
        return covariance_at(surface, surface.point(self._estimates), self._maximum.on_bound)

    @cached_property
    def _likelihood(self) -> Likelihood:
        likelihood = log_likelihood(self._parameters, self._residuals)
        warn(likelihood.warnings)
        return likelihood

    @cached_property
    def _simulated_errors(self) -> StandardErrors:
        return self._bootstrap(
            n_sim=999, alpha=0.05, burnin=500, seed=0, n_jobs=None, progress=True
        )

    def _bootstrap(
        self, n_sim: Any, alpha: Any, burnin: Any, seed: Seed, n_jobs: Any, progress: bool
    ) -> StandardErrors:
        estimator = self._closed_form.settings if self._closed_form else self._maximum
        if estimator is None:
            raise ValueError(
                "These parameters were given, not estimated, so they have no standard errors. "
                "Estimate them with svp or svp_mle."
            )
        source = Source(
            Sampler.of(self._parameters, burnin), len(self.y) - self._appended, key_from(seed)
        )
        known = self._estimates
        estimates = {name: known[name] for name in self._coordinates.names}
        return bootstrap(self, estimates, estimator, source, n_sim, alpha, n_jobs, progress)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate returns and volatility by date, by the mixture filter or else the exact one."""
        return self._filtered().to_frame()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the returns with the smoothed volatility of `to_frame`, and its band."""
        return self._filtered().plot(ax)

    def _filtered(self) -> FilterResult:
        return filter_svp(self, "exact" if self._beyond_kalman else "mixture")

    def summary(self) -> Summary:
        return self._summary()

    def _summary(self, beside: "SVFit | None" = None) -> Summary:
        """Tabulate the fit, with the estimates of the closed-form fit `beside` in a last column."""
        title = self._parameters.describe()
        estimator = records.ESTIMATORS[self.method] + (f", J = {self.J}" if self.J else "")
        name = f"{self._observed.name}: " if self._observed.name else ""
        facts = {"estimator": estimator, "data": name + self._residuals.describe()}
        if jumps := self._parameters.jumps:
            facts["jumps"] = ", ".join(
                f"{name} {value:g}" for name, value in jumps._asdict().items()
            )
        table = pd.Series(self._estimates).to_frame("estimate")
        if not self._maximum:
            return compose(title, facts, table, warnings=self.warnings)
        facts["estimator"] += " with the mean" * (self._maximum.joint and self._mean != ZERO_MEAN)
        facts["estimator"] += ", converged" if self.converged else ", NOT converged"
        error = f" (Monte Carlo error {self.loglik_se:.2f})" if self.loglik_se else ""
        facts["log-likelihood"] = (
            f"{self.loglik:.2f}{error}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        )
        if (measure := self._residuals.measure) is not None:
            facts["measure"] = (
                f"on {np.isfinite(measure + self.y).sum():,} days, with log-likelihood "
                f"{self.loglik_measure:.2f} and weight {self._maximum.measure_weight:g}"
            )
        table = table.join([self.std_errors, self.conf_int().add_suffix(" 95%")])
        if self._fixed:
            table[""] = ["fixed" * (name in self._fixed) for name in table.index]
        if beside:
            table[f"closed form{' (doubtful)' * bool(beside.warnings)}"] = beside.params
        return compose(title, facts, table, warnings=self.warnings + self._likelihood.warnings)
