"""Losses and tests of one-step forecasts."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from warmasv.numerics.jit import Floats

LOSSES = ("log_score", "QLIKE")


def daily_loss(forecasts: pd.DataFrame, loss: str) -> Floats:
    """Lower is better. QLIKE is log h + e²/h, which stays finite at a zero error e."""
    if loss == "log_score":
        return np.asarray(-forecasts["log_score"])
    errors = forecasts["y"] - forecasts["mean"]
    return np.asarray(np.log(forecasts["variance"]) + errors**2 / forecasts["variance"])


def _bernoulli(hits: NDArray[np.bool_], rate: float | None = None) -> float:
    """The log-likelihood, by default at the best rate."""
    count = int(hits.sum())
    rate = count / max(len(hits), 1) if rate is None else rate
    return float(special.xlogy(count, rate) + special.xlog1py(len(hits) - count, -rate))


def coverage_tests(breaches: NDArray[np.bool_], alpha: float) -> dict[str, float]:
    """P-values that breaches come at the rate α (Kupiec), and unclustered (Christoffersen)."""
    rate = 2 * (_bernoulli(breaches) - _bernoulli(breaches, alpha))
    before, after = breaches[:-1], breaches[1:]
    runs = 2 * (_bernoulli(after[before]) + _bernoulli(after[~before]) - _bernoulli(after))
    return {
        "kupiec_pval": float(special.chdtrc(1, max(rate, 0))),
        "christoffersen_pval": float(special.chdtrc(2, max(rate + runs, 0))),
    }


def diebold_mariano(advantage: Floats) -> tuple[float, float]:
    """The t statistic of the mean advantage, with a Newey–West error, and its two-sided p-value."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    if not np.ptp(advantage) > 0:
        return math.nan, math.nan
    statistic = advantage.sum() / math.sqrt(S_hac_simple(advantage - advantage.mean()).item())
    return float(statistic), float(2 * special.ndtr(-abs(statistic)))


def score_row(forecasts: pd.DataFrame, alpha: float) -> dict[str, float]:
    """All NaN if a forecast is missing: a score over fewer days would not compare with the rest."""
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
    return dict.fromkeys(scores, math.nan) if forecasts["mean"].isna().any() else scores
