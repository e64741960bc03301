"""`msv` fits stochastic volatility to many assets at once."""

from typing import Any

import numpy as np

from warmasv.data.assets import assets_of
from warmasv.exceptions import warn
from warmasv.forecasting.models.sv import StochasticVolatility
from warmasv.multivariate.estimation import estimate
from warmasv.multivariate.fit import MSVFit
from warmasv.multivariate.registry import check_measure, margin_of
from warmasv.numerics.threads import thread_count

_FEWEST_DAYS = 20


def msv(
    y: Any,
    *,
    measure: Any = None,
    model: str | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> MSVFit:
    """Fit a multivariate SV model to the returns of up to 2,000 assets.

    Each asset has an SV model of its own, its margin. Their correlation is a mix of moving averages
    that shrinks itself, and a market factor whose variance is SV too raises it in a crisis.

    Parameters
    ----------
    y : DataFrame, mapping or two-dimensional array
        Returns, with a column for each asset, as from `read_panel`. NaN is a day without a return:
        a holiday, a suspension, or a day before its listing. No date is cut.
    measure : table, optional
        A measure of each day's variance, such as the ranges of `read_panel`, under the same names.
        An asset that has none uses its returns alone.
    model : str, optional
        The name of an SV model for every margin, such as "SV-t-leverage". By default each asset
        gets the model that `assess_risk` would choose for it.
    n_jobs : int, optional
        The number of threads; all cores by default. The margins are spread through joblib, and so
        over the backend of ``joblib.parallel_config``.
    progress : bool
        Show a bar if the work takes long.

    Returns
    -------
    MSVFit

    Warns
    -----
    DataWarning
        If an asset has a short history, never moves, or has stopped.
    ConvergenceWarning
        If a margin failed, and a simpler one stands in. The margins' own warnings are passed on.

    Examples
    --------
    >>> from warmasv import datasets, msv
    >>> y = {"S&P 500": datasets.sp500()["2014":], "NASDAQ": datasets.nasdaq()["2016":]}
    >>> fit = msv(y, model="SV-t")
    >>> round(float(fit.correlations("2018-12-31").iloc[0, 1]), 1)
    1.0
    """
    thread_count(n_jobs)
    assets, order, units = assets_of(y, measure)
    margin = None if model is None else margin_of(model, "constant")
    if margin and not isinstance(margin, StochasticVolatility):
        raise ValueError(
            f"model={model!r} is not an SV model. Name one, such as 'SV-t-leverage'. For other "
            f"margins, give backtest the model 'MSV-{margin.name}'."
        )
    check_measure(assets, [margin.name] if margin and margin.uses_measure else [], margin is None)
    if len(assets.axis) < _FEWEST_DAYS:
        raise ValueError(f"y has {len(assets.axis)} days. Give at least {_FEWEST_DAYS}.")
    if len(empty := np.flatnonzero(np.isnan(assets.returns).all(axis=0))):
        raise ValueError(
            f"y has no return of {assets.names[empty[0]]!r} (the first of {len(empty):,} such). "
            'Leave those out, as with y.dropna(axis=1, how="all").'
        )
    fit = MSVFit(estimate(assets, margin, "constant", n_jobs, progress), assets, order, units)
    warn(fit.warnings)
    return fit
