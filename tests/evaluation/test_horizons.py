"""Backtests of several days, and the rivals EWMA, HS and HAR."""

import arch
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks import overlap
from tests.evaluation.rolling_t import RollingT
from warmasv import (
    backtest,
    compare,
    datasets,
    forecast_svp,
    range_variance,
    sim_svp,
    svp_fixed,
    svp_mle,
)
from warmasv.evaluation.scores import confidence_set

pytestmark = pytest.mark.filterwarnings("ignore::warmasv.SVWarning")

Y = datasets.sp500()["2005":"2008-09"]
RANGES = range_variance(datasets.sp500(ohlc=True))[Y.index]


def first_forecast(model, horizon, holdout=12, y=Y, **options):
    run = backtest(y, model, holdout=holdout, horizon=horizon, **options)
    return run.to_frame().droplevel(0, axis=1).iloc[0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("SV-t-leverage", {"error_type": "t", "leverage": True, "mean": "constant"}),
        ("SV-jumps", {"vol_jumps": True, "joint": True, "mean": "constant"}),
        ("SV(2)", {"p": 2, "mean": 2}),
    ],
)
def test_an_sv_sum_is_that_of_the_forecast(name, options):
    ours = first_forecast(name, 10, alpha=0.05, mean=options["mean"])
    forecast = forecast_svp(svp_mle(Y[:-12], **options), 10, filter_method="exact")
    sums = forecast.simulate(400_000, seed=1).sum()
    assert ours["y"] == pytest.approx(Y[-12:-2].sum())
    assert ours["mean"] == pytest.approx(forecast.mean_forecast.sum(), abs=1e-4)
    assert ours["variance"] == pytest.approx(sums.var(), rel=0.02)
    # Ten thousand paths leave an error of about 1.7% in this quantile.
    assert ours["value_at_risk"] == pytest.approx(-sums.quantile(0.05), rel=0.05)
    assert ours["expected_shortfall"] == pytest.approx(-sums.nsmallest(20_000).mean(), rel=0.05)
    nearby = (sums - ours["y"]).abs().lt(0.25).mean() / 0.5
    assert ours["log_score"] == pytest.approx(np.log(nearby), abs=0.1)


@pytest.mark.parametrize(("name", "vol"), [("GJR-t", "GARCH"), ("EGARCH-t", "EGARCH")])
def test_a_garch_sum_is_that_of_arch(name, vol):
    ours, rng = first_forecast(name, 10, alpha=0.05), np.random.default_rng(0)
    fit = arch.arch_model(Y[:-12], vol=vol, o=1, dist="t").fit(disp="off")
    nu = fit.params["nu"]
    draws = lambda size: rng.standard_t(nu, size) * np.sqrt(1 - 2 / nu)  # noqa: E731
    paths = fit.forecast(horizon=10, method="simulation", simulations=100_000, rng=draws)
    sums = paths.simulations.values[-1].sum(axis=1)
    assert ours["variance"] == pytest.approx(paths.variance.iloc[-1].sum(), rel=0.02)
    assert ours["value_at_risk"] == pytest.approx(-np.quantile(sums, 0.05), rel=0.05)


def test_log_garch_reverts_as_the_other_models_do():
    ours = first_forecast("LogGARCH-t-measure", 10, measure=RANGES)
    sv = first_forecast("SV-t-leverage-measure", 10, measure=RANGES)
    assert ours["variance"] == pytest.approx(sv["variance"], rel=0.35)


@pytest.mark.parametrize("horizon", [1, 10])
def test_ewma_and_historical_simulation_are_the_textbooks(horizon):
    variance = Y.iloc[0] ** 2
    for value in Y[:-12]:
        variance = 0.94 * variance + 0.06 * value**2
    ewma, law = first_forecast("EWMA", horizon), stats.norm(0, np.sqrt(horizon * variance))
    assert ewma["value_at_risk"] == pytest.approx(-law.ppf(0.01))
    assert ewma["log_score"] == pytest.approx(law.logpdf(ewma["y"]))
    past, historical = Y[-512:-12], first_forecast("HS", horizon)
    sums = horizon * past.mean() + np.sqrt(horizon) * (past - past.mean())
    assert historical["value_at_risk"] == pytest.approx(-sums.quantile(0.01))
    assert historical["expected_shortfall"] == pytest.approx(-sums.nsmallest(5).mean(), rel=0.05)


@pytest.mark.parametrize("horizon", [1, 5])
def test_har_is_a_gamma_regression(horizon):
    run = backtest(Y, "HAR-measure", holdout=12, horizon=horizon, measure=RANGES, mean="zero")
    means = [RANGES.shift().fillna(RANGES[:-12].mean()).rolling(k, 1).mean() for k in (1, 5, 22)]
    x, expected = sm.add_constant(np.log(np.column_stack(means))), []
    for values in (Y**2, RANGES):
        sums = values[:-12].rolling(horizon).sum().dropna().to_numpy()
        family = sm.families.Gamma(sm.families.links.Log())
        fit = sm.GLM(np.maximum(sums, 1e-6), x[: len(sums)], family).fit()
        expected.append(fit.predict(x[-12 : len(x) - horizon + 1]))
    np.testing.assert_allclose(run.to_frame()["HAR-measure", "variance"], expected[0], rtol=1e-3)
    ratios = RANGES[-12:].rolling(horizon).sum().dropna() / expected[1]
    loss = np.mean(ratios - np.log(ratios) - 1)
    assert run.scores.loc["HAR-measure", "measure_QLIKE"] == pytest.approx(loss, rel=1e-3)


@pytest.mark.parametrize("phi", [[0.9], [0.5, 0.4]])
def test_the_expected_measure_is_the_mean_of_simulated_ones(phi):
    equation = dict(level=-0.4, slope=0.8, sign=-0.15, size=0.2, sd=0.5)  # noqa: C408
    params = {f"measure_{name}": value for name, value in equation.items()}
    drawn = sim_svp(1_000_000, phi, 1, 0.3, "t", True, -0.5, 8, params=params, seed=1)
    given = {"measure": drawn.measure[:300], "params": params}
    fit = svp_fixed(drawn.y[:300], phi, 1, 0.3, "t", 8, -0.5, **given)
    forecast = forecast_svp(fit, 200, filter_method="exact")
    assert forecast.measure_forecast[-1] == pytest.approx(drawn.measure.mean(), rel=0.01)
    at_zero = np.mean(drawn.measure * np.exp(-0.8 * drawn.h))
    of_w = np.exp(0.8 * forecast.log_var_forecast + 0.32 * forecast.P_forecast)
    np.testing.assert_allclose(forecast.measure_forecast, at_zero * of_w, rtol=0.01)
    assert forecast_svp(svp_fixed(drawn.y[:300], phi, 1, 0.3)).measure_forecast is None


def test_a_backtest_scores_that_forecast_of_the_measure():
    run = backtest(Y, ["SV-measure", "EWMA"], holdout=6, refit=6, horizon=5, measure=RANGES)
    fit = svp_mle(Y[:-6], mean="constant", joint=True, measure=RANGES)
    ratios = [
        RANGES[start:][:5].sum()
        / forecast_svp(own, 5, filter_method="exact").measure_forecast.sum()
        for start, own in ((-6, fit), (-5, fit.append(Y[-6:-5], measure=RANGES)))
    ]
    expected = [np.mean(ratios - np.log(ratios) - 1), np.nan]
    np.testing.assert_allclose(run.scores["measure_QLIKE"], expected, rtol=1e-4)


def test_the_tests_of_ten_days_hold_their_size():
    rates = overlap.rejection_rates(500, 1000, 10)
    assert np.all((rates > 0.02) & (rates < 0.09)), rates


def test_they_reject_a_forecast_that_is_too_narrow():
    class Narrow(RollingT):
        name = "narrow"

        def fit(self, y):
            (fitted := super().fit(y)).ratio /= 2
            return fitted

    run = backtest(datasets.sp500(), [Narrow(), "EWMA"], holdout=3000, refit=3000, horizon=10)
    assert (
        run.scores.loc["narrow", ["kupiec_pval", "es_pval", "DM_pval", "mcs_pval"]] < 0.02
    ).all()
    assert run.scores["traffic_light"].isna().all()
    assert len(run.to_frame()) == 2991
    assert "overlapping 10-day sums" in str(run)


def test_a_period_with_a_gap_is_not_scored():
    run = backtest(
        Y.mask(Y.index == Y.index[-10]), ["SV", "HS"], holdout=20, horizon=3, missing="gap"
    )
    assert Y.index[-20:-2].difference(run.to_frame().index).equals(Y.index[-12:-9])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: backtest(Y, "SV", horizon=0), "horizon=0"),
        (lambda: backtest(Y, "SV", horizon=10, calibrate=True), "cannot serve calibrate"),
        (lambda: backtest(Y, "SV", horizon=10, vol_exog=Y.shift()), "regressors|missing"),
        (lambda: backtest(Y, "SV", horizon=10, alpha=1e-4), "alpha below"),
        (lambda: backtest(Y, "SV", horizon=10, holdout=10), "hold-out"),
        (lambda: backtest(Y, "EWMA", mean=1), "cannot serve an AR mean"),
        (lambda: backtest(Y, "HAR"), "HAR-measure"),
        (lambda: backtest(Y, "HS-t"), "not known"),
        (lambda: backtest(Y, [RollingT]), "instance"),
        (lambda: backtest(Y, [RollingT(), RollingT()]), "Two models"),
        (lambda: compare(Y, models=["EWMA"]), "no likelihood"),
    ],
)
def test_what_cannot_be_served_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_forecaster_that_returns_the_wrong_thing_is_told_what_to_return():
    class Lazy(RollingT):
        def fit(self, y):
            return self

        def predict(self, y, start, horizon):
            return pd.Series(1.0, y.axis[start:])

    with pytest.raises(ValueError, match=r"rolling t failed.*frozen SciPy distribution"):
        backtest(Y, Lazy())


def test_a_fit_that_returns_its_own_object_sees_no_other_window():
    class InPlace:
        name = "in place"

        def fit(self, y):
            self.sd = np.std(y.values[-60:])
            return self

        def predict(self, y, start, horizon):
            return stats.norm(0, np.full(len(y.values) - start, self.sd))

    variances = backtest(Y, model := InPlace(), holdout=60, refit=30).to_frame()[
        "in place", "variance"
    ]
    np.testing.assert_allclose(variances[::30], [np.var(Y[-120:-60]), np.var(Y[-90:-30])])
    assert not hasattr(model, "sd")


def test_the_confidence_set_holds_its_size_on_few_periods():
    totals = np.random.default_rng(0).normal(size=(500, 272, 3)).cumsum(axis=1)
    pvalues = np.array([confidence_set(own[22:] - own[:-22], 22) for own in totals])
    assert 0.02 < np.mean(pvalues.min(axis=1) < 0.1) < 0.14


def test_har_does_without_scattered_measures_and_gaps_are_counted():
    holed = RANGES.mask(np.arange(len(Y)) % 9 == 0)
    ours, whole = (first_forecast("HAR-measure", 10, measure=each) for each in (holed, RANGES))
    assert ours["variance"] == pytest.approx(whole["variance"], rel=0.25)
    with_holidays = {"y": Y.asfreq("B"), "models": "EWMA", "missing": "gap", "holdout": 125}
    assert "periods hold one, and are not scored" in str(backtest(**with_holidays, horizon=10))
    with pytest.raises(ValueError, match="Gaps leave only 0"):
        backtest(**with_holidays, horizon=66)
