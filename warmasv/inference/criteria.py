"""`svp_IC` computes information criteria of the log squares."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from warmasv.data.arguments import accepts_r_names, choice, real
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import SVWarning, warn
from warmasv.filtering.filters import METHODS, run_filter
from warmasv.filtering.paths import check_no_zeros, log_squares
from warmasv.model.fitted import FittedModel, check_fit
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats
from warmasv.numerics.linalg import dot, lagged_products
from warmasv.numerics.random import Seed

DEFAULT_CRITERIA = ("BIC_Kalman", "AIC_Kalman", "BIC_HR", "AIC_HR")
_CRITERIA = (*DEFAULT_CRITERIA, "AICc_Kalman", "BIC_Whittle", "BIC_YW", "AIC_YW")
_ROWS_AT_ONCE = 20_000


class LogSquares:
    """This holds a series' centred log squares x, with the work that all orders share."""

    def __init__(self, fit: FittedModel, delta: Any) -> None:
        if options := fit._open_options:
            raise ValueError(
                f"These criteria describe log y**2, and cannot serve {' or '.join(options)}. Use "
                "fit.aic and fit.bic, or compare."
            )
        offset = fit.delta if delta is None else real("delta", delta, 0, 1e200, closed=True)
        logs = log_squares(fit._residuals.values, offset)
        check_no_zeros(mean := float(logs.mean()), offset)
        self.x = logs - mean

    def hannan_rissanen(self, p: int) -> tuple[float, int]:
        """Regress x on p lags of itself and of its innovations, and return n log σ̂² and n."""
        innovations = self._innovations
        n = len(innovations) - p
        if len(innovations) < 30 or n < 2 * p + 5:
            return math.nan, 1
        x = self.x[-len(innovations) :]
        residuals = _residuals(x[p:], _lags(x, p), _lags(innovations, p))
        return n * _log(dot(residuals, residuals) / (n - 2 * p - 1)), n

    def whittle(self, parameters: Parameters) -> float:
        phi, T = parameters.phi, len(self.x)
        transfer = np.fft.rfft(np.append(1, -phi), T)[1 : (T + 1) // 2]
        noise = parameters.law.symmetric.log_square_variance
        spectrum = parameters.sigv**2 / np.abs(transfer) ** 2 + noise
        return float(np.sum(np.log(spectrum) + self._periodogram / spectrum))

    def yule_walker(self, phi: Floats) -> float:
        covariances = lagged_products(self.x, len(phi)) / len(self.x)
        return len(self.x) * _log(covariances[0] - phi @ covariances[1:])

    @cached_property
    def _innovations(self) -> Floats:
        T = len(self.x)
        L = min(max(5, int(1.5 * T ** (1 / 3))), T // 4)
        return _residuals(self.x[L:], _lags(self.x, L)) if T - L >= 30 else np.empty(0)

    @cached_property
    def _periodogram(self) -> Floats:
        T = len(self.x)
        return np.asarray(np.abs(np.fft.rfft(self.x)[1 : (T + 1) // 2]) ** 2 / T)


def _log(value: float) -> float:
    return math.log(value) if value > 0 else math.nan


def _lags(x: Floats, count: int) -> Floats:
    return sliding_window_view(x[:-1], count)


def _residuals(target: Floats, *regressors: Floats) -> Floats:
    """Return least-squares residuals, with a constant. The T × T^⅓ design is built in blocks."""

    def blocks() -> Iterator[Floats]:
        for start in range(0, len(target), _ROWS_AT_ONCE):
            parts = [part[start : start + _ROWS_AT_ONCE] for part in (*regressors, target)]
            yield np.column_stack([np.ones(len(parts[0])), *parts])

    products: Any = sum(block.T @ block for block in blocks())
    coefficients = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
    return np.concatenate([block @ np.append(-coefficients, 1) for block in blocks()])


def checked_criteria(criteria: Any) -> list[str]:
    listed = (
        list(criteria) if np.iterable(criteria) and not isinstance(criteria, str) else [criteria]
    )
    return list(dict.fromkeys(choice("criteria", name, _CRITERIA) for name in listed or [criteria]))


def evaluate(
    fit: FittedModel, names: list[str], logs: LogSquares, filter_arguments: tuple[Any, ...]
) -> tuple[list[float], tuple[SVWarning, ...]]:
    """Return the named criteria, and the filter's warnings."""
    parameters, T = fit._parameters, len(logs.x)
    fixed = fit._fixed if isinstance(fit, SVFit) else {}
    p, k = len(parameters.phi), len(parameters.by_name().keys() - fixed.keys())
    warnings: tuple[SVWarning, ...] = ()
    # For each family: its measure of misfit, its parameters and its observations.
    families: dict[str, tuple[float, int, int]] = {}
    for family in {name.partition("_")[2] for name in names}:
        if family == "HR":
            misfit, n = logs.hannan_rissanen(p)
            families[family] = misfit, 2 * p + 1, n
        elif family == "Whittle":
            families[family] = logs.whittle(parameters), k, T
        elif family == "YW":
            families[family] = logs.yule_walker(parameters.phi), k, T
        elif abs(parameters.rho or 0) < 1:
            filtered = run_filter(fit, *filter_arguments, for_forecasts=False, n_jobs=1)
            families[family], warnings = (-2 * filtered.loglik, k, T), filtered.warnings
        else:
            families[family] = math.nan, k, T
    return [
        _penalized(name.partition("_")[0], *families[name.partition("_")[2]]) for name in names
    ], warnings


def _penalized(penalty: str, misfit: float, k: int, n: int) -> float:
    if penalty == "AICc":
        return misfit + 2 * k + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.nan
    return misfit + k * (math.log(n) if penalty == "BIC" else 2)


@accepts_r_names
def svp_IC(
    fit: FittedModel,
    criteria: str | Sequence[str] = DEFAULT_CRITERIA,
    filter_method: str = "mixture",
    proxy: str = "bayes_optimal",
    K: int = 7,
    M: int = 1000,
    seed: Seed = 42,
    delta: float | None = None,
) -> pd.Series:
    """Compute wARMASVp's information criteria, for choosing the order. Lower is better.

    They describe log y², so they do not compare with those of a GARCH model.

    Parameters
    ----------
    fit : SVFit
        From any estimator.
    criteria : str or sequence of str
        Any of "BIC_Kalman", "AIC_Kalman" and "AICc_Kalman" (a filter's likelihood), "BIC_HR" and
        "AIC_HR" (Hannan–Rissanen), "BIC_Whittle", and "BIC_YW" and "AIC_YW" (Yule–Walker).
    filter_method : str
        The filter behind the Kalman criteria: a `method` of `filter_svp`.
    proxy, K, M, seed, delta
        As in `filter_svp`.

    Returns
    -------
    pandas.Series
        By name. One that cannot be computed is NaN.

    Examples
    --------
    >>> from warmasv import sim_svp, svp, svp_IC
    >>> y = sim_svp(3000, [0.2, 0.63], 1, 1, seed=1).y
    >>> bool((svp_IC(svp(y, p=2)) < svp_IC(svp(y, p=1))).all())
    True
    """
    check_fit(fit)
    names, method = checked_criteria(criteria), choice("filter_method", filter_method, METHODS)
    values, warnings = evaluate(
        fit, names, LogSquares(fit, delta), (method, proxy, K, M, seed, delta)
    )
    warn(warnings)
    return pd.Series(values, names)
