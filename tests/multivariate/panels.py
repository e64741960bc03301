"""Simulated panels with a known correlation, and fits that several tests share."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import signal

from tests.support import quietly
from warmasv import msv

QUICK = "SV-t"  # a margin that is quick to fit


def one_factor(loadings):
    correlation = np.outer(loadings, loadings)
    np.fill_diagonal(correlation, 1)
    return correlation


TRUTH = one_factor([0.9, 0.8, 0.6, -0.5, 0.1])


def normal_scores(correlation, days, seed):
    draws = np.random.default_rng(seed).standard_normal((days, len(correlation)))
    return draws @ np.linalg.cholesky(correlation).T


def returns_of(scores, seed=0, leverage=0.0):
    """Give each column of scores an SV of its own. The volatilities share some of their news."""
    generator, (days, count) = np.random.default_rng([seed, 1]), scores.shape
    news = 0.1 * generator.standard_normal((days, count)) + 0.1 * generator.normal(size=(days, 1))
    w = signal.lfilter([0, 1], [1, -0.97], news + leverage * scores, axis=0)
    values = np.linspace(1, 2, count) * np.exp(w / 2) * scores
    return pd.DataFrame(values, pd.bdate_range("2010-01-04", periods=days), names(count))


def names(count):
    return [f"{'EDCBA'[i % 5]}{i // 5 or ''}" for i in range(count)]  # not in alphabetical order


def panel(days=1500, seed=0, correlation=TRUTH, **options):
    return returns_of(normal_scores(correlation, days, seed), seed, **options)


def ragged(days=700):
    """Return a panel with holidays, a late listing, a suspension and a delisting, and ranges."""
    y = panel(days, seed=3, leverage=-0.08)
    y.iloc[::17, :2] = y.iloc[:200, 2] = y.iloc[300:340, 3] = y.iloc[-30:, 4] = np.nan
    noise = np.random.default_rng(4).lognormal(0, 0.4, y.shape)
    return y, (y**2).rolling(5, min_periods=1).mean() * noise


def fitted(y, model=QUICK, **options):
    with quietly():
        return msv(y, model=model, **options)


@cache
def leveraged_fit():
    return fitted(panel(leverage=-0.1), "SV-t-leverage")


@cache
def lagged_fit():
    """Fit a panel in which the last asset follows the first by a day, with a correlation of 0.6."""
    scores = normal_scores(one_factor([0.8, 0.7, 0.6, 0]), 1501, 5)
    scores[1:, -1] = 0.8 * scores[1:, -1] + 0.6 * scores[:-1, 0]
    return fitted(returns_of(scores[1:], 5))
