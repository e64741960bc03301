"""The scores and tests of a walk-forward's record."""

import math

import numpy as np
import pandas as pd
from scipy import special

from warmasv.evaluation import overlap
from warmasv.evaluation.risk_scores import coverage_tests, fz0_loss, quantile_loss, shortfall_test
from warmasv.numerics.jit import Floats

LOSSES = ("log_score", "QLIKE", "measure_QLIKE")
SCORES = (
    *("log_score", "QLIKE", "MSPE", "MAPE", "RMAPE"),
    *("breaches", "breach_rate", "kupiec_pval", "christoffersen_pval"),
    *("quantile_loss", "FZ0", "es_pval"),
)


def daily_loss(forecasts: pd.DataFrame, loss: str) -> Floats:
    """Return each forecast's loss. QLIKE is log h + e²/h, which stays finite at a zero error e."""
    if loss == "measure_QLIKE":
        ratios = forecasts["measure"] / forecasts["measure_forecast"]
        return np.asarray((ratios - np.log(ratios) - 1)[forecasts["measure"].notna()])
    if loss == "log_score":
        return np.asarray(-forecasts["log_score"])
    errors = forecasts["y"] - forecasts["mean"]
    return np.asarray(np.log(forecasts["variance"]) + errors**2 / forecasts["variance"])


def diebold_mariano(advantage: Floats, horizon: int = 1) -> tuple[float, float]:
    """Return the t statistic of the mean advantage, and its two-sided p-value.

    Its standard error is Newey and West's for one day, and allows for overlap over several.
    """
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    if not (len(advantage) and np.ptp(advantage) > 0):
        return math.nan, math.nan
    if horizon > 1:
        return overlap.mean_test(advantage, horizon)
    statistic = advantage.sum() / math.sqrt(S_hac_simple(advantage - advantage.mean()).item())
    return float(statistic), float(2 * special.ndtr(-abs(statistic)))


def confidence_set(losses: Floats, horizon: int = 1) -> Floats:
    """Return the p-value of the model confidence set for each column of daily losses.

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
    if horizon > 1:
        pvalues[usable] = overlap.confidence_set(distinct, horizon)[which.ravel()]
        return pvalues
    test = MCS(distinct, size=0.1, seed=0)  # the p-values do not depend on the size
    test.compute()
    pvalues[usable] = test.pvalues["Pvalue"].sort_index().to_numpy()[which.ravel()]
    return pvalues


def is_complete(forecasts: pd.DataFrame) -> bool:
    """Say whether every day has a forecast. Scores over fewer would not compare with others."""
    return bool(len(forecasts) and forecasts["mean"].notna().all())


def scores_of(forecasts: pd.DataFrame, alpha: float, horizon: int) -> dict[str, float]:
    """Return all the scores that need no other model. They are NaN if a forecast is missing."""
    if not is_complete(forecasts):
        return dict.fromkeys(SCORES, math.nan)
    columns = ["y", "mean", "value_at_risk", "expected_shortfall", "pit", "level"]
    y, mean, at_risk, shortfall, pits, levels = forecasts[columns].to_numpy().T
    misses, breaches = np.abs(y - mean), forecasts["breach"].to_numpy()
    if horizon == 1:
        tests = *coverage_tests(breaches, alpha).values(), shortfall_test(pits, levels, alpha)
    else:
        tests = overlap.tail_pvalues(breaches, np.maximum(1 - pits / alpha, 0), alpha, horizon)
    relative = pd.Series(misses[y != 0] / np.abs(y[y != 0]))
    scores = [
        *(forecasts["log_score"].mean(), daily_loss(forecasts, "QLIKE").mean()),
        *((misses**2).mean(), misses.mean(), 100 * relative.mean()),
        *(int(breaches.sum()), breaches.mean(), *tests[:2]),
        *(quantile_loss(-y, at_risk, alpha), fz0_loss(-y, at_risk, shortfall, alpha), tests[2]),
    ]
    return dict(zip(SCORES, scores, strict=True))
