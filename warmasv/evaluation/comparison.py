"""`compare`: SV, GARCH and POMP models on the same observations."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from warmasv.data.regressors import with_regressors
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.estimation.fit import SVFit
from warmasv.estimation.mean import mean_order
from warmasv.exceptions import class_names, grouped, warn
from warmasv.forecasting.models.garch import arch_warnings_contained
from warmasv.forecasting.models.sv import FittedSV
from warmasv.forecasting.protocol import Forecaster, InSample, LikelihoodFit
from warmasv.forecasting.registry import Defaults, data_for, forecasters_for
from warmasv.model.mean import MeanEquation
from warmasv.numerics.jit import Floats
from warmasv.numerics.progress import map_with_progress
from warmasv.pomp.filtering import PfilterResult, pfilter
from warmasv.pomp.iterated import MifResult
from warmasv.pomp.searching import SearchResult

DEFAULT_MODELS = Defaults(
    (
        *("SV", "SV-t", "SV-GED", "SV-leverage", "SV-t-leverage", "SV-GED-leverage"),
        *("GARCH", "GARCH-t", "GJR", "GJR-t", "EGARCH", "EGARCH-t"),
    )
)


def compare(
    y: ArrayLike,
    fits: Any = (),
    *,
    models: Sequence[str] = DEFAULT_MODELS,
    mean: str | int = "constant",
    n_jobs: int | None = None,
    progress: bool = True,
    exog: Any = None,
    vol_exog: Any = None,
    missing: str = "raise",
    measure: Any = None,
) -> pd.DataFrame:
    """Log-likelihood, AIC and BIC of many models, on the same observations. The best BIC is first.

    Parameters
    ----------
    y : series
        Returns, as in `svp`.
    fits : result, or sequence or mapping of results
        Your own to add, on these observations: fits, and results of `pomp.search`, `pomp.mif` or
        `pomp.pfilter`. A mapping gives their labels. A POMP model may have y less a constant.
    models : sequence of str
        To fit here. A name is GARCH, GJR, EGARCH, LogGARCH, SV or SV(p); then "-t", "-GED" or
        "-skewt"; for SV "-skew" or "-skewGED", "-leverage", "-joint", "-jumps", and "-warma" or
        "-em" for another estimator than maximum likelihood; and "-measure", which SV may have and
        LogGARCH must. An SV model with a skew, jumps or a measure fits its mean jointly. With
        jumps, φ is kept between 0.8 and 0.999.
    mean : {"zero", "constant"} or int
        As in `svp`. arch estimates it jointly, which slightly favours the GARCH models.
    n_jobs : int, optional
        The number of threads; all cores by default.
    progress : bool
        Show a bar if the work takes long.
    exog, vol_exog, missing
        As in `svp_mle`, for every model. The GARCH families cannot serve `vol_exog` or gaps, and
        with those they are left out of the default models.
    measure : series, optional
        A range or a realized variance, for the models that end in "-measure". Their `loglik` is
        still that of the returns. It adds "SV-skewt-leverage-measure", "LogGARCH-skewt-measure"
        and "GJR-skewt" to the default models.

    Returns
    -------
    pandas.DataFrame
        `loglik`, its Monte Carlo error `loglik_se`, `n_params`, `aic`, `bic`, and the classes of
        any `warnings`.

    Examples
    --------
    >>> from warmasv import compare, datasets
    >>> compare(datasets.sp500(), models=["GARCH", "GJR-t", "SV-leverage"]).index.tolist()
    ['SV-leverage', 'GJR-t', 'GARCH']
    """
    series = with_regressors(y, exog, vol_exog, missing, measure)
    forecasters = {each.name: each for each in forecasters_for(series, models, mean)}
    count = MeanEquation.of(mean_order(mean), series).residuals(series).seen
    rows: dict[str, InSample] = {}
    for label, result in _labelled(fits):
        name, row = _likelihood_row(result, series.values)
        label = str(label or name)
        if row.observations != count:
            raise ValueError(
                f"{label} covers {row.observations:,} observations, and the table {count:,}: an AR "
                "mean uses up its lags. Pass compare the same mean as the fit."
            )
        while label in rows or label in forecasters:
            label += "'"
        rows[label] = row
    with arch_warnings_contained():
        fitted = map_with_progress(
            partial(_in_sample, series), list(forecasters.values()), n_jobs, "models", progress
        )
    rows.update(zip(forecasters, fitted, strict=True))
    if not rows:
        raise ValueError("There is nothing to compare. Give models or fits.")
    rows = dict(sorted(rows.items()))
    table = Table(
        [row[:3] for row in rows.values()],
        pd.Index(rows, name="model"),
        ["loglik", "loglik_se", "n_params"],
    )
    table["aic"] = -2 * table["loglik"] + 2 * table["n_params"]
    table["bic"] = -2 * table["loglik"] + np.log(count) * table["n_params"]
    table["warnings"] = [class_names(row.warnings) for row in rows.values()]
    warn(grouped({label: row.warnings for label, row in rows.items()}))
    return table.sort_values("bic", kind="stable")


def _labelled(fits: Any) -> list[tuple[Any, Any]]:
    if isinstance(fits, Mapping):
        return list(fits.items())
    return [(None, fit) for fit in (fits if isinstance(fits, list | tuple) else [fits])]


def _in_sample(y: Observations, forecaster: Forecaster) -> InSample:
    if not isinstance(fit := forecaster.fit(data_for(forecaster, y)), LikelihoodFit):
        raise ValueError(f"{forecaster.name} has no likelihood to compare. Score it with backtest.")
    return fit.in_sample()


def _likelihood_row(result: Any, y: Floats) -> tuple[str, InSample]:
    if isinstance(result, SVFit):
        name = f"{result._parameters.describe()} ({result.method})"
        _constant_removed(name, result._observed.values[:, None], y, allowed=False)
        return name, FittedSV(result).in_sample()
    if not isinstance(result, SearchResult | MifResult | PfilterResult):
        raise ValueError(
            f"fits holds a {type(result).__name__}. Give fits or POMP results here, and names as "
            "models=."
        )
    model = result.model
    demeaned = _constant_removed(model.name, model._values, y, allowed=True)
    judged = (
        pfilter(model, result.params, 10_000, 8, seed=0)
        if isinstance(result, MifResult)
        else result
    )
    free = len(model.parameters) if isinstance(result, PfilterResult) else result.n_params
    return model.name, InSample(
        judged.loglik, judged.loglik_se, free + demeaned, len(y), result.warnings
    )


def _constant_removed(name: str, data: Floats, y: Floats, allowed: bool) -> bool:
    """Say whether `data` is y less a constant, and refuse data that differ in any other way."""
    if data.shape == (len(y), 1) and np.array_equal(np.isnan(data[:, 0]), np.isnan(y)):
        differences, tolerance = (y - data[:, 0])[~np.isnan(y)], 1e-9 * np.nanstd(y)
        shifted = bool(np.abs(differences).max() > tolerance)
        if np.ptp(differences) <= tolerance and (allowed or not shifted):
            return shifted
    raise ValueError(
        f"{name} was fitted to other data than y, so its likelihood does not compare. Fit it to y."
    )
