"""The forecast of many assets: its figures against finite differences, paths and brute force."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import signal, stats
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk
from skfolio.prior import BasePrior, ReturnDistribution

from tests.multivariate.panels import (
    QUICK,
    TRUTH,
    fitted,
    lagged_fit,
    leveraged_fit,
    normal_scores,
    panel,
)
from warmasv import backtest, datasets, forecast_msv, svp
from warmasv.multivariate.dynamics import Dynamics, Lags, Volatilities
from warmasv.multivariate.joint import JointLaw, symmetric_shocks
from warmasv.multivariate.paths import DaysAhead, Noise

pytestmark = pytest.mark.filterwarnings("ignore::warmasv.SVWarning")

BOOKS = {
    "long": {"E": 3e6, "D": 1e6, "C": 2e6},
    "short": {"E": -1e6, "C": -2e6, "B": 5e5},
    "hedged": {"E": 1e6, "D": -9e5},
    "one": {"B": 1e6},
}
UNITS = {"units": "log-percent"}
FIGURES = ["volatility", "value_at_risk", "expected_shortfall"]


@cache
def forecast_of(fit=leveraged_fit):
    return forecast_msv(fit(), 10)


@cache
def sums(fit, days):
    paths = forecast_msv(fit(), days).simulate(1_000_000 if days == 1 else 300_000, seed=1)
    return pd.DataFrame(
        paths.to_numpy().reshape(-1, days, paths.shape[1]).sum(axis=1), columns=paths.columns
    )


def tail(gains, alpha):
    quantile = np.quantile(gains, alpha)
    return -quantile, -gains[gains < quantile].mean()


@pytest.mark.parametrize("book", BOOKS)
@pytest.mark.parametrize("kind", ["weights", "log-percent", "percent"])
@pytest.mark.parametrize("days", [1, 10])
def test_contributions_add_up_and_equal_finite_differences(book, kind, days):
    forecast, held = forecast_of(), pd.Series(BOOKS[book])

    def given(amounts):
        own = {"weights": amounts} if kind == "weights" else {"positions": amounts, "units": kind}
        return own | {"days": days}

    def totals(amounts):
        variance = amounts @ forecast.covariance(days).loc[amounts.index, amounts.index] @ amounts
        risk = forecast.value_at_risk, forecast.expected_shortfall
        volatility = np.sqrt(variance) / (1 if kind == "weights" else 100)
        return np.array([volatility, *(figure(0.025, **given(amounts)) for figure in risk)])

    parts, whole = forecast.contributions(0.025, **given(held)), totals(held)
    assert list(parts) == FIGURES
    np.testing.assert_allclose(parts.sum(), whole, rtol=1e-12)
    assert (parts.drop(held.index) == 0).all(axis=None)
    # A quantile of paths is a step function, which only a wide difference can see through.
    step, tolerances = (1e-4, 1e-6) if days == 1 else (0.1, np.array([0.01, 0.04, 0.01]))
    for name in held.index:
        up, down = (totals(held * (1 + sign * step * (held.index == name))) for sign in (1, -1))
        assert np.all(np.abs((up - down) / (2 * step) - parts.loc[name]) < tolerances * whole)


@pytest.mark.parametrize("fit", [leveraged_fit, lagged_fit])
@pytest.mark.parametrize("days", [1, 10])
def test_the_paths_have_the_forecasts_moments_and_quantiles(fit, days):
    forecast, drawn = forecast_of(fit), sums(fit, days)
    sd = np.sqrt(np.diag(covariance := forecast.covariance(days)))
    np.testing.assert_allclose((drawn.cov() - covariance) / np.outer(sd, sd), 0, atol=0.02)
    np.testing.assert_allclose(
        (drawn.mean() - days * forecast.to_frame()["mean"]) / sd, 0, atol=0.01
    )
    for book in map(pd.Series, BOOKS.values()):
        returns = drawn[book.index]
        for gains, given in (
            (returns @ book, {"weights": book}),
            (np.expm1(returns / 100) @ book, {"positions": book, **UNITS}),
        ):
            ours = forecast.contributions(0.01, days=days, **given).sum()[1:]
            np.testing.assert_allclose(ours, tail(gains, 0.01), rtol=0.01 if days == 1 else 0.025)


@pytest.mark.parametrize("book", BOOKS)
def test_money_values_each_holding_by_its_own_price(book):
    """In units three times as large, a day is so wild that a linear figure is far off."""
    forecast, held = forecast_msv(wild_fit()), pd.Series(BOOKS[book])
    returns = forecast.simulate(1_000_000, seed=2)[held.index]
    ours = forecast.contributions(positions=held, **UNITS).sum()[1:]
    np.testing.assert_allclose(ours, tail(np.expm1(returns / 100) @ held, 0.01), rtol=0.015)
    if book != "hedged":
        assert abs(forecast.value_at_risk(weights=held) / 100 / ours.iloc[0] - 1) > 0.03


@cache
def wild_fit():
    return fitted(3 * pd.DataFrame({name: own.y for name, own in leveraged_fit().margins.items()}))


def test_one_day_has_no_simulation_noise_and_several_follow_the_seed():
    first, again, other = (forecast_msv(leveraged_fit(), 3, seed=seed) for seed in (1, 1, 2))
    book = {"weights": BOOKS["long"]}
    assert first.value_at_risk(**book) == other.value_at_risk(**book)
    over_days = [each.value_at_risk(**book, days=3) for each in (first, again, other)]
    assert over_days[0] == over_days[1] != over_days[2]
    pd.testing.assert_frame_equal(first.simulate(3, seed=0), other.simulate(3, seed=0))


def test_the_paths_of_a_known_model_equal_a_plain_simulation():
    scores = normal_scores(TRUTH, 3_000_000, 9).reshape(-1, 10, 5)
    news = -0.15 * scores + 0.2 * np.random.default_rng(1).normal(size=(len(scores), 10, 1))
    w = signal.lfilter([0, 1], [1, -0.9], news, axis=1)
    truth = (np.exp(w / 2) * scores)[..., :3].sum(axis=(1, 2))

    ones = np.ones(6)
    volatilities = Volatilities(0 * ones, 0.9 * ones, -0.15 * ones, 0.2 * ones, ones / 32 / 0.19, 1)
    law = JointLaw.elliptical(np.zeros(5), np.ones(5), TRUTH, symmetric_shocks(1e4), 1e4)
    ahead = DaysAhead(law, Dynamics(volatilities, Lags.none(5)), np.ones((10, 5), bool))
    ours = sum(ahead.paths(partial(Noise.drawn, 300_000, 5, 1e4, 0)))[:, :3].sum(axis=1)
    assert stats.skew(truth) < -0.4
    np.testing.assert_allclose(
        *(np.quantile(each, [0.01, 0.99]) for each in (ours, truth)), rtol=0.02
    )
    assert ahead.covariance()[:3, :3].sum() == pytest.approx(truth.var(), rel=0.01)


def test_beside_a_coin_a_stock_moves_only_on_weekdays():
    y = panel(705).set_axis(pd.date_range("2021-01-04", periods=705))  # it ends on a Friday
    y.loc[y.index.day_of_week > 4, ["E", "D"]] = np.nan
    forecast, alone = forecast_msv(fitted(y), 14), forecast_msv(fitted(y[["E", "D"]]), 10)
    for ours, theirs in ((1, 1), (14, 10)):
        risk = forecast.value_at_risk(weights={"E": 1}, days=ours)
        assert risk == pytest.approx(alone.value_at_risk(weights={"E": 1}, days=theirs), rel=0.1)
    moves = forecast.simulate(1, seed=0).loc[0] != 0
    assert moves["C"].all()
    assert moves["E"].tolist() == (moves.index.day_of_week < 5).tolist()
    first = backtest(y, f"MSV-{QUICK}", weights={"E": 1}, holdout=20, horizon=14).to_frame().iloc[0]
    before = forecast_msv(fitted(y[:-20]), 14).covariance(14).loc["E", "E"]
    assert first.iloc[2] == pytest.approx(before)


@pytest.mark.parametrize("shocks", [{"E": -2.5}, {"E": -1.5, "B": 1.0}])
def test_a_shock_gives_the_law_of_the_paths_that_come_near_it(shocks):
    sd = np.sqrt(np.diag(forecast_of().covariance()))
    scales = pd.Series(sd, forecast_of().covariance().index)
    given, drawn = pd.Series(shocks) * scales[list(shocks)], sums(leveraged_fit, 1)
    near = drawn[((drawn[given.index] - given).abs() < 0.15 * scales[given.index]).all(axis=1)]
    ours = forecast_of().stress(given, positions=BOOKS["long"], **UNITS)
    others = scales.index.difference(given.index)
    assert len(near) > 1000
    np.testing.assert_allclose(((ours["return"] - near.mean()) / scales)[others], 0, atol=0.08)
    np.testing.assert_allclose(ours["volatility"][others], near.std()[others], rtol=0.08)
    assert ours.loc["E"].tolist() == pytest.approx(
        [given["E"], 0, 3e6 * np.expm1(given["E"] / 100)]
    )


def test_a_vast_shock_widens_the_others_and_a_shock_to_all_leaves_no_doubt():
    mild, vast = (forecast_of().stress({"A": size})["volatility"]["D"] for size in (-1, -30))
    assert vast > 2 * mild
    shocks = dict.fromkeys("EDCBA", -5.0)
    assert forecast_of().stress(shocks).to_numpy().tolist() == [[-5, 0]] * 5


def test_units_are_known_only_for_returns_that_were_made_from_prices():
    y = {"a": datasets.sp500()["2018":], "b": datasets.nasdaq()["2018":]}
    known, book = forecast_msv(fitted(y)), {"a": 1e6}
    assert known.value_at_risk(positions=book) == known.value_at_risk(positions=book, **UNITS)
    with pytest.raises(ValueError, match="needs the units"):
        forecast_msv(fitted(y | {"b": y["b"] / 100})).value_at_risk(positions=book)


def test_an_empty_book_has_no_risk_and_a_name_given_twice_adds_up():
    forecast = forecast_of()
    assert (forecast.contributions(weights={"E": 0}, days=10) == 0).all(axis=None)
    twice = forecast.value_at_risk(weights=pd.Series([1, 2], ["E", "E"]))
    assert twice == pytest.approx(3 * forecast.value_at_risk(weights={"E": 1}))


def test_paths_summary_and_plot_are_labelled():
    forecast = forecast_of()
    paths = forecast.simulate(2, seed=0)
    assert paths.index.names == ["path", "date"]
    assert paths.loc[1].index.equals(pd.bdate_range("2015-10-05", periods=10))
    assert list(paths) == list(forecast.to_frame().index) == list("EDCBA")
    assert "2015-10-05 to 2015-10-16" in str(forecast)
    np.testing.assert_allclose(
        forecast.plot(Figure().subplots()).images[0].get_array(), forecast.correlation()
    )


def test_a_long_horizon_reverts_to_the_usual_volatility():
    fit = leveraged_fit()
    ours = np.sqrt(np.diag(forecast_msv(fit, 1000).covariance(1000)) / 1000)
    np.testing.assert_allclose(ours, [own.y.std() for own in fit.margins.values()], rtol=0.15)


class GivenMoments(BasePrior):
    def __init__(self, covariance):
        self.covariance = covariance

    def fit(self, X, y=None):
        self.return_distribution_ = ReturnDistribution(
            np.zeros(X.shape[1]), np.asarray(self.covariance), np.asarray(X)
        )
        return self


def test_skfolio_takes_the_covariance_and_the_paths_as_they_are():
    forecast = forecast_msv(leveraged_fit())
    covariance, paths = forecast.covariance(), forecast.simulate(5000, seed=0)
    least = MeanRisk(prior_estimator=GivenMoments(covariance), min_weights=None).fit(paths)
    expected = np.linalg.solve(covariance, np.ones(5))
    np.testing.assert_allclose(least.weights_, expected / expected.sum(), atol=1e-4)

    safest = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.95).fit(paths)
    weights = pd.Series(safest.weights_, safest.feature_names_in_)
    ours = forecast.expected_shortfall(0.05, weights=weights)
    assert ours == pytest.approx(safest.predict(paths).cvar, rel=0.08)
    assert ours < forecast.expected_shortfall(0.05, weights=dict.fromkeys(paths, 0.2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda f: f.value_at_risk(weights={"e": 1}),
            "'e', which is not one .* nearest name is 'E'",
        ),
        (lambda f: f.stress({"Z": 1}), "shocks has 'Z'"),
        (lambda f: f.stress({}), "shocks is empty"),
        (lambda f: f.value_at_risk(weights=[1, 0, 0, 0, 0]), "by name"),
        (lambda f: f.value_at_risk(weights={"E": np.nan}), r"weights\['E'\]"),
        (lambda f: f.value_at_risk(), "Give the book once"),
        (lambda f: f.value_at_risk(weights={"E": 1}, positions={"E": 1}), "Give the book once"),
        (lambda f: f.value_at_risk(weights={"E": 1}, **UNITS), "would be ignored"),
        (lambda f: f.value_at_risk(positions={"E": 1}), "needs the units"),
        (lambda f: f.value_at_risk(0.99, weights={"E": 1}), "confidence level"),
        (lambda f: f.value_at_risk(1e-6, weights={"E": 1}, days=2), "too rare"),
        (lambda f: f.covariance(11), "H=11"),
        (lambda f: forecast_msv(leveraged_fit(), 1000).simulate(10**6), "over the limit"),
        (lambda f: forecast_msv(svp(datasets.sp500(), J=100, mean="constant")), "from msv"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call(forecast_of())
