"""This module draws series from the SV(p) model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from warmasv import plotting
from warmasv.data.arguments import MAX_LENGTH, accepts_r_names, flag, integer
from warmasv.data.regressors import for_simulation
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.model.autoregression import accumulate
from warmasv.model.given import checked_params, given_model
from warmasv.model.jumps import Jumps, add_jumps
from warmasv.model.mean import ZERO_MEAN, MeanEquation
from warmasv.model.measure import expected_log_measure
from warmasv.model.parameters import Parameters
from warmasv.model.transition import Dynamics, innovation
from warmasv.numerics.elementary import exp
from warmasv.numerics.jit import Floats, interpreted, kernel
from warmasv.numerics.random import Seed, fill_normal, key_from, subkey
from warmasv.numerics.tables import look_up, through_log_table
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Sampler(NamedTuple):
    """This is a model as the kernels take it: its dynamics, and the tables of its symmetric law."""

    dynamics: Dynamics
    quantiles: Floats
    log_scales: Floats
    burnin: int

    @classmethod
    def of(cls, parameters: Parameters, burnin: Any) -> "Sampler":
        law = parameters.law.symmetric
        steps = integer("burnin", burnin, 0, MAX_LENGTH)
        return cls(parameters.dynamics, law.quantile_table(), law.log_scale_table(), steps)


@kernel
def draw_shocks(sampler: Sampler, key: int, shocks: Floats) -> None:
    """Draw the standard normals, 3 × (burnin + n): ζ, η, and for a mixture its scale's score."""
    fill_normal(subkey(key, 0), shocks[0])
    fill_normal(subkey(key, 1), shocks[1])
    if len(sampler.log_scales):
        fill_normal(subkey(key, 2), shocks[2, sampler.burnin :])


@kernel
def errors_from(sampler: Sampler, zeta: Floats, mixing: Floats, u: Floats) -> Floats:
    """Return the errors that go with the normal shocks ζ: those themselves, or `u` filled in."""
    _, quantiles, log_scales, _ = sampler
    if len(quantiles):
        through_log_table(quantiles, zeta, u)
    elif len(log_scales):
        for t in range(len(u)):
            u[t] = look_up(log_scales, mixing[t])
        for t in range(len(u)):
            u[t] = zeta[t] * exp(u[t])
    else:
        return zeta
    return u


@kernel
def hidden_series(sampler: Sampler, shocks: Floats, work: Floats) -> tuple[Floats, Floats]:
    """Return w and u after the burn-in, in the first two rows of `work`. `shocks` stay intact."""
    dynamics, burnin = sampler.dynamics, sampler.burnin
    zeta, eta, w = shocks[0], shocks[1], work[0]
    w[0] = dynamics.sigv * eta[0]
    later, own = w[1:], eta[1:]
    for t in range(len(later)):
        later[t] = innovation(dynamics, zeta[t], own[t])
    accumulate(dynamics.phi, w)
    return w[burnin:], errors_from(sampler, zeta[burnin:], shocks[2, burnin:], work[1, burnin:])


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """This is a simulated series and its hidden parts.

    Attributes
    ----------
    y : numpy.ndarray
        The returns.
    h : numpy.ndarray
        The log-variance w.
    z, v : numpy.ndarray
        The errors u of the returns, and the standardized innovations of the log-variance.
    measure : numpy.ndarray or None
        The measure of each day's variance, if the model has one.
    """

    y: Floats
    h: Floats
    z: Floats
    v: Floats
    measure: Floats | None
    _parameters: Parameters
    _shifts: Floats | float

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the series, and the true `volatility`: the standard deviation of y given h."""
        volatility = np.sqrt(self._parameters.variance_given(self.h + self._shifts))
        columns = {"y": self.y, "h": self.h, "z": self.z, "v": self.v, "volatility": volatility}
        return Table(columns | ({} if self.measure is None else {"measure": self.measure}))

    def summary(self) -> Summary:
        title = f"{len(self.y):,} draws from {self._parameters.describe()}"
        return compose(title, self.to_frame().agg(["mean", "std", "min", "max"]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the absolute returns and their true volatility."""
        ax, frame = plotting.axes_or_new(ax), self.to_frame()
        plotting.draw_absolute_returns(ax, frame.index, self.y)
        ax.plot(frame["volatility"], color=plotting.MODEL_COLOR, lw=1, label="true volatility")
        ax.set_title(self._parameters.describe())
        ax.legend(loc="upper left")
        return ax


def simulate(
    parameters: Parameters, n: int, burnin: Any, key: int, rows: Observations | None = None
) -> Simulation:
    """Simulate the residuals. `rows` has the regressors of the n dates, if the model has any."""
    sampler, shifts = Sampler.of(parameters, burnin), parameters.shifts(rows)
    shocks = np.empty((3, sampler.burnin + n))
    draw_shocks(sampler, key, shocks)
    w, u = hidden_series(sampler, shocks, np.empty_like(shocks[:2]))
    if jumps := parameters.jumps:
        add_jumps(jumps, subkey(key, 4), from_jumps := np.zeros(sampler.burnin + n))
        accumulate(parameters.phi, from_jumps)
        w = w + from_jumps[sampler.burnin :]
    u = parameters.law.from_symmetric(u)
    with np.errstate(over="ignore"):
        y = parameters.sigy * np.exp((w + shifts) / 2) * u
    zeta, v, rho = shocks[0], shocks[1], sampler.dynamics.rho
    v[1:] = rho * zeta[:-1] + math.sqrt(1 - rho**2) * v[1:]
    if not np.isfinite(y).all():
        raise ValueError(
            f"The log-variance reached {np.max(w + shifts):.0f}, where the returns overflow. "
            "Lower sigv, or move phi away from a unit root."
        )
    measure = None
    if parameters.measure:
        e = _measure_errors(jumps, n, key)
        z = parameters.law.symmetric.mean_factor * parameters.law.link(u)
        on_arrays: Any = interpreted(expected_log_measure)
        expected = on_arrays(parameters.measure, w + shifts, z)
        measure = np.exp(expected + parameters.measure.sd * e)
    return Simulation(y, w, u, v[sampler.burnin :], measure, parameters, shifts)


def _measure_errors(jumps: Jumps | None, n: int, key: int) -> Floats:
    """Draw the errors of the measure's equation, with their outliers."""
    fill_normal(subkey(key, 3), errors := np.empty(n))
    if jumps:
        fill_normal(subkey(key, 5), scores := np.empty(n))
        errors[scores < special.ndtri(jumps.outlier_rate)] *= jumps.outlier_scale
    return errors


@accepts_r_names
def sim_svp(
    n: int,
    phi: ArrayLike,
    sigy: float,
    sigv: float,
    error_type: str = "Gaussian",
    leverage: bool = False,
    rho: float = 0,
    nu: float | None = None,
    burnin: int = 500,
    *,
    seed: Seed = None,
    skew: float = 0.0,
    exog: Any = None,
    vol_exog: Any = None,
    params: Mapping[str, float] | None = None,
    vol_jumps: bool | Mapping[str, float] = False,
) -> Simulation:
    """Simulate y_t = σ_y exp(w_t/2) u_t, where w is an AR(p) with innovations σ_v v_t.

    Parameters
    ----------
    n : int
        The length of the series.
    phi : float or sequence of float
        The AR coefficients of w. They must be stationary.
    sigy, sigv : float
        The scale of the returns, and the standard deviation of the innovations of w.
    error_type : {"Gaussian", "Student-t", "GED"}
        The law of u. The Student-t is not scaled to unit variance; the GED is.
    leverage : bool
        Whether v_t is correlated with the previous return's shock.
    rho : float
        That correlation. It needs ``leverage=True``.
    nu : float, optional
        The degrees of freedom of the Student-t (above 2), or the shape of the GED (0.1 to 20).
    burnin : int
        Steps to drop after the start at w = 0. Take several times 1 / (1 − Σφ).
    seed : int, numpy.random.Generator or None
        The source of randomness.
    skew : float
        The skew ε of u, from −2 to 2. A negative one lengthens the left tail.
    exog, vol_exog : table, optional
        Regressors in the mean and in the log-variance, with n rows.
    params : mapping, optional
        Their coefficients, named as in a fit: ``<column>`` and ``vol_<column>``. It may also have
        ``const``, and with that ``ar_1``, ``ar_2`` …, whose lags start from zero. With the
        five ``measure_*`` of a fit, a measure is drawn too.
    vol_jumps : bool or mapping
        As in `svp_mle`. The jumps are in `h`, and not in `v`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> from warmasv import sim_svp
    >>> sim = sim_svp(1000, phi=0.95, sigy=1, sigv=0.3, leverage=True, rho=-0.5, seed=1)
    >>> sim.y.shape
    (1000,)
    """
    if not flag("leverage", leverage) and rho:
        raise ValueError(f"rho={rho!r} would be ignored. Add leverage=True, or leave rho out.")
    length, names = integer("n", n, 1, MAX_LENGTH), checked_params(params)
    rows = for_simulation(length, exog, vol_exog)
    if any(str(name).startswith("measure_") for name in names):
        rows = rows._replace(measure=np.ones(length))
    order = sum(str(name).startswith("ar_") and name[3:].isdigit() for name in names)
    terms = MeanEquation.of(order if order or "const" in names else None, rows)
    arguments = {"sigma_y": sigy, "sigma_v": sigv, "nu": nu, "skew": skew}
    arguments["rho"] = rho if leverage else None
    parameters, mean = given_model(phi, error_type, arguments, names, rows, terms, vol_jumps)
    if mean is None and terms != ZERO_MEAN:
        raise ValueError(f"exog needs its coefficients. Give params with {[*terms.by_name()]}.")
    drawn = simulate(parameters, length, burnin, key_from(seed), rows)
    return replace(drawn, y=mean.continued(np.zeros(order), drawn.y, rows)) if mean else drawn
