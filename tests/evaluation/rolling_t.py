"""A forecaster from outside the package, which imports nothing of it."""

import numpy as np
import pandas as pd
from scipy import stats


class RollingT:
    """Student's t, scaled by the mean size of the last 30 returns."""

    name = "rolling t"

    def fit(self, y):
        return FittedRollingT(np.nanstd(y.values) / np.nanmean(np.abs(y.values)))


class FittedRollingT:
    def __init__(self, ratio):
        self.ratio = ratio

    def predict(self, y, start, horizon):
        sizes = pd.Series(np.abs(y.values)).rolling(30).mean().shift().to_numpy()[start:]
        return stats.t(5, scale=self.ratio * sizes * np.sqrt(0.6 * horizon))
