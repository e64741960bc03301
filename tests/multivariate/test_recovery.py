"""`msv` finds a known correlation, on whole and on ragged panels."""

import numpy as np
import pytest

from tests.multivariate.panels import (
    TRUTH,
    fitted,
    lagged_fit,
    leveraged_fit,
    normal_scores,
    one_factor,
    panel,
    returns_of,
)
from warmasv import forecast_msv


def error(y, truth=TRUTH):
    """Return the largest error over the ten pairs, in the forecast of the next day."""
    return np.abs(forecast_msv(fitted(y)).correlation().to_numpy() - truth).max()


def full_data(seed):
    return error(panel(seed=seed))


def a_quarter_of_one_assets_days_missing(seed):
    y = panel(seed=seed)
    y.loc[np.random.default_rng(seed).random(len(y)) < 0.25, "E"] = np.nan
    return error(y)


def a_change_of_regime(seed):
    before, after = one_factor([0.45] * 5), one_factor([0.9] * 5)
    scores = np.vstack([normal_scores(before, 1200, seed), normal_scores(after, 300, seed + 100)])
    # An average quick enough to follow has an error of 0.05 on any one day, even on true scores.
    days = fitted(returns_of(scores, seed)).correlations(-100).to_numpy().reshape(-1, 5, 5)
    return np.abs(days.mean(axis=0) - after).max()


def only_120_days(seed, asset="D"):
    y = panel(seed=seed)
    y.loc[y.index[:-120], asset] = np.nan
    return error(y)


def only_120_days_of_a_hedge(seed):
    return only_120_days(seed, "B")


CASES = pytest.mark.parametrize(
    ("case", "bound"),
    [
        (full_data, 0.1),
        (a_quarter_of_one_assets_days_missing, 0.1),
        (a_change_of_regime, 0.1),
        (only_120_days, 0.17),
        (only_120_days_of_a_hedge, 0.17),
    ],
)


@CASES
@pytest.mark.parametrize("seed", [0, 1])
def test_the_correlation_is_recovered(case, bound, seed):
    assert case(seed) < bound


@pytest.mark.study
@CASES
def test_it_is_recovered_in_most_samples(case, bound):
    """The worst of ten pairs passes the bound now and then, as it does on the true scores."""
    errors = np.array([case(seed) for seed in range(10)])
    assert np.mean(errors < bound) >= 0.8, errors
    assert errors.max() < 1.25 * bound, errors


def test_assets_that_were_delisted_do_not_inflate_a_later_listings_correlations():
    y = panel(900, correlation=one_factor(np.full(10, 0.6)))
    y.iloc[500:, :6] = y.iloc[:-250, -1] = np.nan
    ours, without = (forecast_msv(fitted(each)).correlation() for each in (y, y.iloc[:, 6:]))
    assert ours.iloc[-1, 6:].mean() == pytest.approx(without.iloc[-1].mean(), abs=0.025)


def test_a_sum_of_days_shows_that_one_asset_follows_another():
    forecast = forecast_msv(lagged_fit(), 10)
    assert abs(forecast.correlation().loc["E", "B"]) < 0.1
    assert forecast.correlation(10).loc["E", "B"] == pytest.approx(0.6 * 9 / 10, abs=0.1)
    assert forecast.correlation(10).loc["E", "D"] == pytest.approx(0.56, abs=0.1)


def test_noise_is_not_taken_for_a_lag():
    forecast = forecast_msv(leveraged_fit(), 10)
    np.testing.assert_allclose(forecast.correlation(10), forecast.correlation(), atol=0.05)


def test_correlations_rise_when_the_market_is_volatile():
    scores = normal_scores(np.eye(7), 1500, 2)
    market = returns_of(scores[:, :1], 2).to_numpy() ** 3 / 20
    y = returns_of(scores[:, 1:], 3) + market.clip(-12, 12)
    table = fitted(y).to_frame()[250:]
    assert table["mean_correlation"].corr(table["market_volatility"]) > 0.3
