"""Made-up prices of several assets, and short ways to their book."""

import numpy as np
import pandas as pd

from tests.multivariate.panels import one_factor, panel
from tests.support import quietly
from warmasv import assess_risk

QUICK = {"model": "SV-t", "days": 1}


def closes(days=300, seed=0, names=("ALP", "BRV", "CHR"), loadings=(0.9, 0.8, 0.4)):
    y = panel(days, seed, one_factor(loadings)).set_axis(list(names), axis=1)
    return (50 * np.exp(y.cumsum() / 100)).round(5).rename_axis("Date")


def follower(seed, prices, lag=0):
    """Prices that repeat the moves of `prices` after `lag` days, with a little of their own."""
    moves = np.log(prices).diff().shift(lag).fillna(0)
    own = np.random.default_rng(seed).normal(0, 0.003, len(prices))
    return (55 * np.exp((moves + own).cumsum())).round(3)


def assessed(prices, holdings, **options):
    with quietly():
        return assess_risk(prices, holdings=holdings, **QUICK | options)


def book_of(prices, holdings, **options):
    return assessed(prices, holdings, **options).to_dict()["results"][-1]


def holdings_table(book):
    rows = [row | row["contribution"] for row in book["holdings"]]
    return pd.DataFrame(rows).set_index("name")


def figure(table, name="value_at_risk"):
    return next(row for row in table["figures"] if row["figure"] == name)
