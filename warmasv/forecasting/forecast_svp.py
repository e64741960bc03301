"""`forecast_svp`: from a fit, or from draws of its parameters."""

from dataclasses import replace
from typing import Any

import numpy as np

from warmasv.data.arguments import MAX_HORIZON, accepts_r_names, check_table_size, choice, integer
from warmasv.data.regressors import future
from warmasv.data.series import Observations
from warmasv.exceptions import warn
from warmasv.filtering.filters import METHODS, run_filter
from warmasv.filtering.lattice.gradient import dates_to_forget
from warmasv.forecasting.forecast import OUTPUTS, Forecast, forecast_from
from warmasv.forecasting.future_returns import FutureReturns, PooledFutureReturns
from warmasv.model.fitted import FittedModel, ModelDraws, check_fit
from warmasv.numerics.random import Seed
from warmasv.numerics.threads import parallel_map, thread_count

_MEMBERS = 400  # over some days, their sampling error is a twentieth of the parameters' doubt


@accepts_r_names
def forecast_svp(
    fit: FittedModel | ModelDraws,
    H: int = 1,
    output: str = "log-variance",
    filter_method: str = "corrected",
    proxy: str = "bayes_optimal",
    K: int = 7,
    M: int = 1000,
    seed: Seed = 42,
    delta: float | None = None,
    *,
    progress: bool = True,
    exog: Any = None,
    vol_exog: Any = None,
) -> Forecast:
    """Forecast the volatility and the mean, 1 to H steps past the end of the data.

    Parameters
    ----------
    fit : SVFit or Posterior
        From any estimator. A posterior carries the doubt about the parameters into the forecast,
        its intervals and its risk. It always starts from the exact filter, and `filter_output` is
        that at the posterior's centre.
    H : int
        The horizon.
    output : {"log-variance", "variance", "volatility"}
        The scale of `w_forecasted`. All three are computed anyway.
    filter_method : str
        The filter to start from: a `method` of `filter_svp`.
    proxy, K, M, seed, delta, progress
        As in `filter_svp`.
    exog, vol_exog : series or table, optional
        The fit's regressors on the H days ahead. Of dated ones, the first H rows after the fit's
        last date are taken, and they date the forecast.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> from warmasv import datasets, forecast_svp, svp
    >>> fit = svp(datasets.sp500(), J="auto", mean="constant")
    >>> table = forecast_svp(fit, H=10, filter_method="mixture").to_frame()
    >>> f"{table.index[0]:%Y-%m-%d}", round(float(table["volatility"].iloc[0]), 1)
    ('2019-01-01', 1.9)
    """
    steps, output = integer("H", H, 1, MAX_HORIZON), choice("output", output, OUTPUTS)
    method = choice("filter_method", filter_method, METHODS)
    if isinstance(fit, ModelDraws):
        if method in ("mixture", "particle"):
            raise ValueError(
                f'filter_method="{method}" cannot serve a posterior. Use "exact", or leave it out.'
            )
        rows = future(fit._centre._observed, steps, exog, vol_exog)
        forecast = _forecast_of_draws(fit, steps, rows, output)
        warn(forecast.filter_output.warnings)
        return forecast
    check_fit(fit)
    rows = future(fit._observed, steps, exog, vol_exog)
    filtered = run_filter(fit, method, proxy, K, M, seed, delta, progress)
    warn(filtered.warnings)
    return forecast_from(filtered, steps, rows, output)


def _forecast_of_draws(
    draws: ModelDraws, steps: int, rows: Observations | None, output: str
) -> Forecast:
    centre = forecast_from(run_filter(draws._centre, "exact"), steps, rows, output)
    check_table_size("The draws' forecasts", 6 * _MEMBERS, steps, "Give a smaller H.")

    def of_member(member: FittedModel) -> tuple[FutureReturns, list[Any]]:
        recent = member._residuals.section(-2 * dates_to_forget(member._parameters))
        own = forecast_from(run_filter(replace(member, _residuals=recent), "exact"), steps, rows)
        # On the centre's scale, w carries the doubt about the level and the regressors too.
        w = own.log_var_forecast + own._shifts + member._parameters.level
        w -= centre._shifts + draws._centre._parameters.level
        assert isinstance(own._future, FutureReturns)
        return own._future, [w, own.P_forecast, own.var_forecast, own.mean_forecast, own.mean_se]

    members = parallel_map(of_member, draws._members(_MEMBERS), thread_count(None))
    w, P, variances, means, errors = np.stack([figures for _, figures in members], axis=1)
    return replace(
        centre,
        log_var_forecast=w.mean(axis=0),
        P_forecast=P.mean(axis=0) + w.var(axis=0),
        var_forecast=variances.mean(axis=0),
        vol_forecast=np.sqrt(variances.mean(axis=0)),
        mean_forecast=means.mean(axis=0),
        mean_se=np.sqrt(np.mean(errors**2, axis=0) + means.var(axis=0)),
        _future=PooledFutureReturns(tuple(future for future, _ in members)),
    )
