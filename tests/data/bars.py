"""Made-up opens, highs, lows and closes."""

import numpy as np
import pandas as pd


def bars(seed=1, start=100.0, count=80):
    """Each day is a walk of 30 steps."""
    steps = np.random.default_rng(seed).normal(0, 0.002, count * 30)
    paths = (start * np.exp(np.cumsum(steps))).reshape(count, 30).round(2)
    fields = {"open": paths[:, 0], "high": paths.max(1), "low": paths.min(1), "close": paths[:, -1]}
    return pd.DataFrame(fields, pd.bdate_range("2023-12-01", periods=count, name="date"))


def assert_bars(found, expected):
    assert list(found) == list(expected)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12)
