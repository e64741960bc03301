"""Made-up prices, and what to ask of the command's answer."""

import re

import numpy as np
import pandas as pd

STEPS = 48  # prices within a day


def weekdays(count, start="2023-01-02"):
    return pd.bdate_range(start, periods=count, name="Date")


def paths(seed, days, price=80.0, size=0.012):
    """A row of prices for each day, with a volatility that wanders."""
    rng, level = np.random.default_rng(seed), np.zeros(days)
    for day in range(1, days):
        level[day] = 0.96 * level[day - 1] + 0.28 * rng.normal()
    moves = rng.normal(size=(days, STEPS)) * (size * np.exp(level / 2) / STEPS**0.5)[:, None]
    return price * np.exp(moves.cumsum().reshape(days, STEPS))


def bar(prices):
    return {"Open": prices[0], "High": max(prices), "Low": min(prices), "Close": prices[-1]}


def made_up(seed, days, price=80.0, size=0.012, digits=3):
    return pd.DataFrame(map(bar, paths(seed, days, price, size)), weekdays(days)).round(digits)


def with_sundays(seed, days, price, digits, steps=3):
    """Five bars a week, and the same prices with Monday's first hours cut off as Sunday."""
    prices, cut = paths(seed, days, price, 0.007), {}
    for date, day in zip(weekdays(days), prices, strict=True):
        if date.weekday() == 0:
            cut[date - pd.Timedelta(days=1)], day = bar(day[:steps]), day[steps - 1 :]
        cut[date] = bar(day)
    whole = pd.DataFrame(map(bar, prices), weekdays(days))
    return whole.round(digits), pd.DataFrame(cut).T.rename_axis("Date").round(digits)


def at_risk(result, days=1):
    rows = result["risk"]
    return next(row["value_at_risk"] for row in rows if (row["days"], row["alpha"]) == (days, 0.01))


def said(result, pattern):
    return any(re.search(pattern, warning["message"]) for warning in result["warnings"])
