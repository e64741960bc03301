"""The result of every estimator."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.arguments import MAX_REPLICATES, integer, real
from warmasv.data.series import extend
from warmasv.estimation.bootstrap import StandardErrors, closed_form_replicates
from warmasv.estimation.moments import Settings, correction_factor
from warmasv.exceptions import SVWarning
from warmasv.filtering.filters import filter_svp
from warmasv.model.autoregression import autocorrelations
from warmasv.model.fitted import FittedModel
from warmasv.model.replicates import Source, first_valid
from warmasv.model.simulation import Sampler, Simulation, simulate
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import progress_bar
from warmasv.numerics.random import Seed, key_from
from warmasv.numerics.threads import thread_count
from warmasv.results import Summary, compose, read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ESTIMATORS = {"warma": "closed form (W-ARMA)", "fixed": "none: the parameters were given"}


class ClosedForm(NamedTuple):
    """How a closed-form estimate was made, and what came with it."""

    settings: Settings
    nonstationary: bool
    rho_pearson: float | None
    rho_kendall: float | None


@dataclass(frozen=True, repr=False, eq=False)
class SVFit(FittedModel):
    """An SV(p) model with its data. A field that does not apply is None.

    Attributes
    ----------
    mu : float
        The level of log(y² + δ), which the corrected Kalman filter subtracts.
    delta : float
        The offset δ.
    method : {"warma", "fixed"}
        Where the parameters came from.
    warnings : tuple of SVWarning
        The doubts that were raised about this fit.
    """

    method: str
    warnings: tuple[SVWarning, ...]
    _closed_form: ClosedForm | None = None

    @property
    def phi(self) -> Floats:
        """The AR coefficients of the log-variance."""
        return np.asarray(read_only(self._parameters.phi))

    @property
    def sigy(self) -> float:
        """σ_y, the scale of the returns."""
        return self._parameters.sigy

    @property
    def sigv(self) -> float:
        """σ_v, the standard deviation of the log-variance's innovations."""
        return self._parameters.sigv

    @property
    def nu(self) -> float | None:
        """The degrees of freedom of the Student-t, or the shape of the GED."""
        return self._parameters.nu

    @property
    def rho(self) -> float | None:
        """The leverage: the correlation of a return's shock with the next volatility shock."""
        return self._parameters.rho

    @property
    def params(self) -> pd.Series:
        """The parameters by name: ``phi_1 … sigma_y sigma_v nu rho``."""
        return pd.Series(self._parameters.by_name(), name="estimate")

    @property
    def theta(self) -> Floats:
        """The values of `params`."""
        return np.array(list(self._parameters.by_name().values()))

    @property
    def mean_params(self) -> pd.Series:
        """The coefficients of the mean equation: ``const ar_1 …``. Empty for the zero mean."""
        return pd.Series(self._mean.by_name(), name="estimate", dtype=float)

    @property
    def y(self) -> Floats:
        """The series that the SV model describes: the input, less its fitted mean."""
        return np.asarray(read_only(self._residuals.values))

    @property
    def p(self) -> int:
        """The AR order of the log-variance."""
        return len(self._parameters.phi)

    @property
    def error_type(self) -> str:
        """The name of the error law."""
        return self._parameters.law.name

    @property
    def leverage(self) -> bool:
        """Whether the model has ρ."""
        return self.rho is not None

    @property
    def J(self) -> int | None:
        """The number of blocks of equations behind a closed-form φ."""
        return self._closed_form.settings.J if self._closed_form else None

    @property
    def nonstationary_ind(self) -> bool:
        """Whether the closed-form φ had to be pulled back into the stationary region."""
        return self._closed_form.nonstationary if self._closed_form else False

    @property
    def rho_pearson(self) -> float | None:
        """The closed-form ρ from the sample covariance."""
        return self._closed_form.rho_pearson if self._closed_form else None

    @property
    def rho_kendall(self) -> float | None:
        """The closed-form ρ from Kendall's τ."""
        return self._closed_form.rho_kendall if self._closed_form else None

    @property
    def gammatilde(self) -> float | None:
        """Var w + Cov(w_t, w_{t−1}), which enters the closed-form ρ."""
        if not self.leverage:
            return None
        r, kappa = autocorrelations(self._parameters.phi, 1)
        return float(self.sigv**2 / kappa * (1 + r[1]))

    @property
    def CF(self) -> float | None:
        """The factor by which heavy tails change the moment that identifies ρ."""
        law = self._parameters.law
        return correction_factor(law.kind, law.nu) if self.leverage else None

    def append(self, new_y: Any) -> "SVFit":
        """The same parameters on a longer series, with no refit.

        Parameters
        ----------
        new_y : float or series
            The observations that follow, on the scale of the original input. Without dates of
            their own, they take those that a forecast would have.

        Examples
        --------
        >>> from warmasv import datasets, svp
        >>> y = datasets.sp500()
        >>> fit = svp(y[:"2017"], J=100, mean="constant")
        >>> len(fit.append(y["2018":]).y) - len(fit.y)
        251
        """
        observed = extend(self._observed, new_y)
        return replace(self, _observed=observed, _residuals=self._mean.residuals(observed))

    def simulate(self, n: int | None = None, *, burnin: int = 500, seed: Seed = None) -> Simulation:
        """Draw a new series from the fitted model, its mean included.

        Parameters
        ----------
        n : int, optional
            The length; by default that of the data. An AR mean starts from the first observations.
        burnin, seed
            As in `sim_svp`.

        Examples
        --------
        >>> from warmasv import datasets, svp
        >>> svp(datasets.sp500(), J=100, mean="constant").simulate(250, seed=1).y.shape
        (250,)
        """
        drawn = simulate(self._parameters, len(self.y) if n is None else n, burnin, seed)
        start = self._observed.values[: len(self._mean.ar)]
        return replace(drawn, y=self._mean.continued(start, drawn.y))

    def _bootstrap(
        self, n_sim: Any, alpha: Any, burnin: Any, seed: Seed, n_jobs: Any, progress: bool
    ) -> StandardErrors:
        if self._closed_form is None:
            raise ValueError(
                "These parameters were given, not estimated, so they have no standard errors. "
                "Estimate them with svp."
            )
        k, alpha = len(self.theta), real("alpha", alpha, 0, 1)
        needed = integer("n_sim", n_sim, k + 1, MAX_REPLICATES)
        source = Source(Sampler.of(self._parameters, burnin), len(self.y), key_from(seed))
        score = partial(closed_form_replicates, self._closed_form.settings)
        with progress_bar(needed, "replicates", progress) as advance:
            replicates = first_valid(source, score, needed, k, thread_count(n_jobs), advance)
        return StandardErrors.of(self._parameters, replicates, alpha)

    def to_frame(self) -> pd.DataFrame:
        """The table of the mixture filter: returns and volatility, by date."""
        return filter_svp(self, "mixture").to_frame()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the returns with the mixture filter's smoothed volatility and its band."""
        return filter_svp(self, "mixture").plot(ax)

    def summary(self) -> Summary:
        estimator = _ESTIMATORS[self.method] + (f", J = {self.J}" if self.J else "")
        name = f"{self._observed.name}: " if self._observed.name else ""
        facts = {"estimator": estimator, "data": name + self._residuals.describe()}
        table = pd.Series(self._parameters.by_name() | self._mean.by_name()).to_frame("estimate")
        return compose(self._parameters.describe(), facts, table, doubts=self.warnings)
