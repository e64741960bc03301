"""Losses and tests of one-step forecasts."""

import math

import numpy as np
import pandas as pd
from scipy import special

from warmasv.evaluation.risk_scores import coverage_tests, fz0_loss, quantile_loss, shortfall_test
from warmasv.numerics.jit import Floats

LOSSES = ("log_score", "QLIKE")


def daily_loss(forecasts: pd.DataFrame, loss: str) -> Floats:
    """Lower is better. QLIKE is log h + e²/h, which stays finite at a zero error e."""
    if loss == "log_score":
        return np.asarray(-forecasts["log_score"])
    errors = forecasts["y"] - forecasts["mean"]
    return np.asarray(np.log(forecasts["variance"]) + errors**2 / forecasts["variance"])


def diebold_mariano(advantage: Floats) -> tuple[float, float]:
    """The t statistic of the mean advantage, with a Newey–West error, and its two-sided p-value."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    if not np.ptp(advantage) > 0:
        return math.nan, math.nan
    statistic = advantage.sum() / math.sqrt(S_hac_simple(advantage - advantage.mean()).item())
    return float(statistic), float(2 * special.ndtr(-abs(statistic)))


def confidence_set(losses: Floats) -> Floats:
    """The p-value of the model confidence set for each column of daily losses.

    A column that is not finite has NaN, and identical columns count as one model.
    """
    from arch.bootstrap import MCS

    pvalues, usable = np.full(losses.shape[1], np.nan), np.isfinite(losses).all(axis=0)
    if len(losses) < 2 or not usable.any():
        return pvalues
    distinct, which = np.unique(losses[:, usable], axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        pvalues[usable] = 1
        return pvalues
    test = MCS(distinct, size=0.1, seed=0)  # the p-values do not depend on the size
    test.compute()
    pvalues[usable] = test.pvalues["Pvalue"].sort_index().to_numpy()[which.ravel()]
    return pvalues


def is_complete(forecasts: pd.DataFrame) -> bool:
    """Scores over fewer days than the other models' would not compare with theirs."""
    return bool(len(forecasts) and forecasts["mean"].notna().all())


def score_row(forecasts: pd.DataFrame, alpha: float) -> dict[str, float]:
    y, misses = forecasts["y"], (forecasts["y"] - forecasts["mean"]).abs()
    scores = {
        "log_score": forecasts["log_score"].mean(),
        "QLIKE": float(daily_loss(forecasts, "QLIKE").mean()),
        "MSPE": (misses**2).mean(),
        "MAPE": misses.mean(),
        "RMAPE": 100 * (misses / y.abs())[y != 0].mean(),
        "breaches": int(forecasts["breach"].sum()),
        "breach_rate": forecasts["breach"].mean(),
        **coverage_tests(forecasts["breach"].to_numpy(), alpha),
    }
    return scores if is_complete(forecasts) else dict.fromkeys(scores, math.nan)


def tail_row(forecasts: pd.DataFrame, alpha: float) -> dict[str, float]:
    if not is_complete(forecasts):
        return dict.fromkeys(("quantile_loss", "FZ0", "es_pval"), math.nan)
    quantities = ["y", "value_at_risk", "expected_shortfall", "pit", "level"]
    y, value_at_risk, shortfall, pits, levels = forecasts[quantities].to_numpy().T
    return {
        "quantile_loss": quantile_loss(-y, value_at_risk, alpha),
        "FZ0": fz0_loss(-y, value_at_risk, shortfall, alpha),
        "es_pval": shortfall_test(pits, levels, alpha),
    }
