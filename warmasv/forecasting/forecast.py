"""Forecasts of the log-variance, the variance and the mean."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data.arguments import (
    MAX_LENGTH,
    check_table_size,
    flag,
    integer,
)
from warmasv.data.dates import following
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.data.units import LOG_PERCENT
from warmasv.exceptions import AccuracyWarning, SVWarning, warn
from warmasv.filtering.mixtures import NormalMixture
from warmasv.filtering.result import FilterResult, normal_interval, volatility
from warmasv.forecasting.future_returns import (
    FutureReturns,
    PooledFutureReturns,
    checked_alpha,
    risk_by_day,
)
from warmasv.forecasting.moments import Projection
from warmasv.forecasting.position import Position
from warmasv.model.fitted import FittedModel
from warmasv.model.jumps import Jumps
from warmasv.model.transition import Dynamics, advance_normal
from warmasv.numerics.jit import Floats, kernel
from warmasv.numerics.random import Seed, key_from
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CRUDE_START = (
    "The corrected Kalman filter is slow to see a crash, so its risk figures can be a third off. "
    'Forecast with filter_method="exact".'
)
OUTPUTS = ("log-variance", "variance", "volatility")


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """Forecasts for 1 to H steps ahead.

    Attributes
    ----------
    log_var_forecast, P_forecast : numpy.ndarray
        The mean and variance of w. It leaves out σ_y, and the shift s that regressors add.
    var_forecast, vol_forecast : numpy.ndarray
        The variance of y, σ_y² E[u²] E[exp(w + s)], and its square root. Without jumps, w is
        taken as normal for this.
    mean_forecast, mean_se : numpy.ndarray
        The expected observation, and the standard deviation of its forecast error. The
        coefficients of the mean are taken as known.
    H : int
        The horizon.
    output : str
        The scale of `w_forecasted`.
    filter_output : FilterResult
        The filter that the forecast starts from.
    """

    log_var_forecast: Floats
    P_forecast: Floats
    var_forecast: Floats
    vol_forecast: Floats
    mean_forecast: Floats
    mean_se: Floats
    H: int
    output: str
    filter_output: FilterResult
    _rows: Observations | None  # the regressors of the days ahead, if there are any
    _future: FutureReturns | PooledFutureReturns

    @property
    def w_forecasted(self) -> Floats:
        """The forecast on the scale that `output` names."""
        scales = self.log_var_forecast, self.var_forecast, self.vol_forecast
        return scales[OUTPUTS.index(self.output)]

    @property
    def measure_forecast(self) -> Floats | None:
        """The expected measure on each day ahead, in its own units; None for a fit without one.

        It comes from the measure's own equation, with the day's shock counted up to 4 standard
        deviations and without outliers. So it need not be in proportion to `var_forecast`.
        """
        if not self.mdl._parameters.measure:
            return None
        future = self._future
        expected = [
            Projection.of(member.parameters, self.H).measures(member.start, member.shifts)
            for member in ((future,) if isinstance(future, FutureReturns) else future.members)
        ]
        return np.asarray(np.mean(expected, axis=0))

    @property
    def mdl(self) -> FittedModel:
        """The fit."""
        return self.filter_output.model

    @property
    def ys(self) -> Floats:
        """log(y² + δ) − μ over the sample."""
        return np.log(self.mdl._residuals.values**2 + self.mdl.delta) - self.mdl.mu

    @property
    def w_estimated(self) -> Floats:
        """The filtered log-variance over the sample."""
        return self.filter_output.w_filtered

    @property
    def w_smoothed(self) -> Floats:
        """The smoothed log-variance over the sample."""
        return self.filter_output.w_smoothed

    @property
    def zt(self) -> Floats:
        """The returns standardized by the filtered volatility."""
        return self.filter_output.zt

    @property
    def zt_smoothed(self) -> Floats:
        """The returns standardized by the smoothed volatility."""
        return self.filter_output.zt_smoothed

    def value_at_risk(
        self,
        alpha: float = 0.01,
        *,
        cumulative: bool = False,
        seed: Seed = 42,
        position: float | None = None,
        units: str | None = None,
    ) -> Floats:
        """The loss that is exceeded with probability α, for each day ahead.

        It is a quantile of the whole predictive law: the doubt about w, the error law and the mean.
        A single day's is computed by quadrature. Sums over days, and later days under an AR mean or
        with jumps, come from simulated paths, with an error of about 0.5%.

        Parameters
        ----------
        alpha : float
            The tail probability, such as 0.01.
        cumulative : bool
            Take the sum of the returns up to each day, and not that day's alone.
        seed : int, numpy.random.Generator or None
            For the simulated paths.
        position : float, optional
            The money held, negative for a short. The loss is then in money, and not in the units
            of y. With `cumulative` the position is left alone, and its returns compound.
        units : {"log-percent", "log", "percent", "simple"}, optional
            Those of y, for a position. They are known where `read_returns` or `datasets` made y
            from prices, unless it was rescaled or shifted since.

        Warns
        -----
        AccuracyWarning
            If the forecast starts from the "corrected" filter, which is R's default.

        Examples
        --------
        >>> from warmasv import datasets, forecast_svp, svp_mle
        >>> fit = svp_mle(datasets.sp500(), leverage=True, mean="constant")
        >>> forecast = forecast_svp(fit, H=10, filter_method="exact")
        >>> round(forecast.value_at_risk(0.01)[0])  # tomorrow, in percent
        4
        >>> round(forecast.value_at_risk(0.01, cumulative=True)[-1])  # over ten days
        16
        >>> round(forecast.value_at_risk(0.01, position=1_000_000)[0], -3).item()
        42000.0
        """
        return np.asarray(self._risk(alpha, cumulative, seed, position, units)[0])

    def expected_shortfall(
        self,
        alpha: float = 0.01,
        *,
        cumulative: bool = False,
        seed: Seed = 42,
        position: float | None = None,
        units: str | None = None,
    ) -> Floats:
        """The mean loss when `value_at_risk` is exceeded. It takes the same arguments.

        For a position it is the mean of the losses in money. That of a short would be infinite with
        log returns, so it counts the price up to ten times that at the value at risk.

        Examples
        --------
        >>> from warmasv import datasets, forecast_svp, svp_mle
        >>> forecast = forecast_svp(svp_mle(datasets.sp500()), filter_method="exact")
        >>> bool(forecast.expected_shortfall(0.01) > forecast.value_at_risk(0.01))
        True
        """
        return np.asarray(self._risk(alpha, cumulative, seed, position, units)[1])

    def simulate(self, n: int, seed: Seed = None) -> pd.DataFrame:
        """Draw paths of the returns from today's state, with their mean, in the units of y.

        Parameters
        ----------
        n : int
            The number of paths.
        seed : int, numpy.random.Generator or None
            The source of randomness.

        Returns
        -------
        pandas.DataFrame
            A row for each day ahead, and a column for each path.

        Examples
        --------
        >>> import numpy as np
        >>> from warmasv import datasets, forecast_svp, svp_mle
        >>> fit = svp_mle(datasets.sp500(), leverage=True, mean="constant")
        >>> paths = forecast_svp(fit, H=10, filter_method="exact").simulate(100_000, seed=1)
        >>> prices = 100 * np.exp(paths.sum() / 100)
        >>> round(float(np.maximum(95 - prices, 0).mean()), 1)  # the mean payoff of a put
        0.6
        """
        count, key = integer("n", n, 1, MAX_LENGTH), key_from(seed)
        check_table_size("The simulated paths", self.H, count, "Give fewer paths, or a smaller H.")
        warn(self._risk_warnings)
        # The draws come in the order of their first volatility, and a user may take only some.
        order = np.random.default_rng(key).permutation(count)
        paths = np.array([returns[order] for returns in self._future.paths(count, key)])
        return Table(paths, self._dates).rename_axis(columns="path")

    @property
    def _dates(self) -> pd.Index:
        return self._rows.axis if self._rows else following(self.mdl._residuals.axis, self.H)

    @property
    def _shifts(self) -> Floats:
        return np.zeros(self.H) + self.mdl._parameters.shifts(self._rows)

    @property
    def _risk_warnings(self) -> tuple[SVWarning, ...]:
        return (AccuracyWarning(_CRUDE_START),) if self.filter_output.method == "corrected" else ()

    def _risk(
        self,
        alpha: Any,
        cumulative: Any,
        seed: Seed,
        position: Any = None,
        units: Any = None,
        steps: int | None = None,
    ) -> Floats:
        """Value at risk and expected shortfall, 2 × steps, which are H by default."""
        alphas, summed = [checked_alpha(alpha)], flag("cumulative", cumulative)
        held = Position.checked(position, units, self.mdl._observed.units)
        warn(self._risk_warnings)
        days = range(1, (steps or self.H) + 1)
        return np.asarray(risk_by_day(self._future, held, alphas, days, summed, key_from(seed))[0])

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """The forecast on every scale, by future date.

        Each of `volatility`, `variance` and `log_variance` has `_lower` and `_upper` columns. They
        bound that day's true value with probability `level`. A fit's parameters are taken as known.
        """
        parameters = self.mdl._parameters
        columns: dict[str, object] = {"horizon": np.arange(1, self.H + 1)}
        bounds = np.array(normal_interval(self.log_var_forecast, self.P_forecast, level))
        for name, centre, (lower, upper) in (
            ("volatility", self.vol_forecast, volatility(parameters, bounds + self._shifts)),
            ("variance", self.var_forecast, parameters.variance_given(bounds + self._shifts)),
            ("log_variance", self.log_var_forecast, bounds),
        ):
            columns |= {name: centre, f"{name}_lower": lower, f"{name}_upper": upper}
        columns |= {"mean": self.mean_forecast, "mean_se": self.mean_se}
        return Table(columns, index=self._dates)

    def summary(self) -> Summary:
        shown = ["horizon", "volatility", "volatility_lower", "volatility_upper"]
        if self.mdl._mean.declared:
            shown += ["mean", "mean_se"]
        rows = np.unique(np.linspace(0, self.H - 1, min(self.H, 12)).round().astype(int))
        title = f"Forecast from the {self.filter_output.method} filter, with 95% intervals"
        title += " over the posterior" * isinstance(self._future, PooledFutureReturns)
        table = self.to_frame()[shown].iloc[rows].rename_axis(None)
        return compose(title, table, warnings=self.filter_output.warnings)

    def plot(self, ax: "Axes | None" = None, history: int = 100) -> "Axes":
        """Draw the last `history` filtered volatilities, and the fan of the forecast."""
        ax = plotting.axes_or_new(ax)
        past = self.filter_output._moments_frame().iloc[-integer("history", history, 1, 2**62) :]
        ahead = self.to_frame()
        x = plotting.time_axis(ax, past.index.append(ahead.index))
        then, later = x[: len(past)], x[len(past) :]
        plotting.draw_absolute_returns(ax, then, past["y"].to_numpy())
        filtered = past["volatility_filtered"].to_numpy()
        ax.plot(then, filtered, color=plotting.MODEL_COLOR, label="filtered volatility")
        ax.plot(later, self.vol_forecast, ".-", ms=3, color=plotting.ACCENT_COLOR, label="forecast")
        for level, label in ((0.95, "50%, 80% and 95% bands"), (0.8, ""), (0.5, "")):
            fan = self.to_frame(level)
            plotting.draw_band(
                ax, later, fan["volatility_lower"], fan["volatility_upper"], label, 0.18
            )
        in_percent = self.mdl._observed.units == LOG_PERCENT
        plotting.finish_volatility(ax, "Volatility forecast", in_percent)
        return ax


@kernel
def _project(dynamics: Dynamics, mean: Floats, covariance: Floats, steps: int) -> Floats:
    """The mean and variance of w at each step, from the state's at the first."""
    path = np.empty((2, steps))
    for h in range(steps):
        path[0, h], path[1, h] = mean[0], covariance[0, 0]
        advance_normal(dynamics, math.nan, mean, covariance)
    return path


def _with_jumps(jumps: Jumps, response: Floats, w: Floats, P: Floats) -> tuple[Floats, Floats]:
    """Add the jumps to come to each day's mean and variance of w. `response` is w's to a shock."""
    mean, variance = jumps.moments()
    sums = np.cumsum([np.append(0, response[:-1]), np.append(0, response[:-1] ** 2)], axis=1)
    return w + mean * sums[0], P + variance * sums[1]


def future_returns(filtered: FilterResult, days: int) -> FutureReturns:
    """Return the joint law of the days after those of a filter, for a fit without regressors."""
    future = forecast_from(filtered, days, None)._future
    assert isinstance(future, FutureReturns)
    return future


def forecast_from(
    filtered: FilterResult, steps: int, rows: Observations | None, output: str = "log-variance"
) -> Forecast:
    """`rows` has the regressors of at least that many days."""
    fit, paths = filtered.model, filtered._paths
    parameters, mean, rows = fit._parameters, fit._mean, rows and rows.section(0, steps)
    if mean.ar and np.isnan(fit._observed.values[-len(mean.ar) :]).any():
        raise ValueError(
            f"An AR({len(mean.ar)}) mean forecasts from the last {len(mean.ar)} values, and a gap "
            'is among them. Append later values first, or fit with mean="constant".'
        )
    w, P = _project(
        parameters.dynamics, paths.next_mean.copy(), paths.next_covariance.copy(), steps
    )
    start = filtered._origin or NormalMixture(
        np.ones(1), paths.next_mean[:, None], paths.next_covariance
    )
    log_mean, shifts = w + P / 2, np.zeros(steps) + parameters.shifts(rows)
    if parameters.jumps:
        projection = Projection.of(parameters, steps)
        w, P = _with_jumps(parameters.jumps, projection.loadings[:, 0], w, P)
        log_mean = projection.log_mean_exp(start)
    with np.errstate(over="ignore", invalid="ignore"):
        variance = error_variance = parameters.variance_given(log_mean + shifts)
        if mean.ar:
            error_variance = np.convolve(mean.impulse_response(steps) ** 2, variance)[:steps]
        expected = mean.continued(fit._observed.values, np.zeros(steps), rows)
    if not np.isfinite(error_variance).all():
        raise ValueError(
            f"The forecast variance overflows within H={steps} steps: the mean is explosive, or "
            "sigv is too large for this phi. Shorten H, or check the fit."
        )
    deviations = np.sqrt(variance), expected, np.sqrt(error_variance)
    future = FutureReturns(parameters, start, mean.ar, expected, shifts, w, P)
    return Forecast(w, P, variance, *deviations, steps, output, filtered, rows, future)
