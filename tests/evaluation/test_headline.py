"""The README's claim: out of sample, the command's model beats a strong GARCH model."""

import numpy as np
import pytest

from warmasv import backtest, datasets, range_variance
from warmasv.forecasting.automatic import BEST


@pytest.mark.filterwarnings("ignore::warmasv.SVWarning")
@pytest.mark.parametrize("index", [datasets.sp500, datasets.nasdaq])
def test_the_commands_model_beats_gjr_on_the_bundled_indices(index):
    bars, model = index(ohlc=True), f"{BEST}-measure"
    y = 100 * np.log(bars["close"]).diff().dropna()
    plan = {"holdout": 2000, "window": 1500, "refit": 1000}
    scores = backtest(y, ["GJR-skewt", model], measure=range_variance(bars), **plan).scores
    # The margin is that of the league's mean, which these indices should clear with ease.
    assert scores.loc[model, "log_score"] - scores.loc["GJR-skewt", "log_score"] > 0.018
    assert scores.loc[model, "DM_pval"] < 0.01
    assert scores.loc[model, "kupiec_pval"] > 0.01
