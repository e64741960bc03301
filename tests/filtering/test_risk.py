import numpy as np
import pytest
from scipy import stats

from tests import twins
from tests.support import LAWS, vignette
from warmasv import AccuracyWarning, filter_svp, forecast_svp, sim_svp, svp_fixed


@pytest.mark.parametrize(("law", "nu"), [*LAWS, ("Student-t", 2.2), ("GED", 0.4), ("GED", 12)])
@pytest.mark.parametrize("alpha", [0.3, 0.01, 1e-5])
def test_constant_volatility_gives_the_laws_own_figures(law, nu, alpha):
    fit = svp_fixed(vignette("lev") + 1, 0.5, 2, 1e-7, law, nu, mean="constant")
    forecast, exact, mean = (
        forecast_svp(fit, 2, filter_method="mixture"),
        twins.law(law, nu),
        fit.mean_params["const"],
    )
    np.testing.assert_allclose(
        forecast.value_at_risk(alpha), 2 * exact.isf(alpha) - mean, rtol=1e-6
    )
    beyond = exact.expect(lb=exact.isf(alpha), epsabs=0) / alpha
    np.testing.assert_allclose(forecast.expected_shortfall(alpha), 2 * beyond - mean, rtol=1e-5)


def test_under_the_true_model_breaches_come_at_their_rate_and_size():
    y, model = (
        sim_svp(20_000, 0.97, 1, 0.25, "t", True, -0.6, 5, seed=1).y.copy(),
        (0.97, 1, 0.25, "t", 5, -0.6),
    )
    value_at_risk, shortfall = (
        filter_svp(svp_fixed(y, *model), "exact")._states.returns().risk(0.01)
    )
    breached = y < -value_at_risk
    assert stats.binomtest(int(breached.sum()), len(y), 0.01).pvalue > 0.01
    assert stats.ttest_1samp(-y[breached] / shortfall[breached], 1).pvalue > 0.01
    for day in (50, 700):  # those are the figures that a forecast gives
        forecast = forecast_svp(svp_fixed(y[:day], *model), filter_method="grid")
        assert forecast.value_at_risk()[0] == pytest.approx(value_at_risk[day], rel=1e-5)
        assert forecast.expected_shortfall()[0] == pytest.approx(shortfall[day], rel=1e-5)


@pytest.mark.parametrize("mean", ["constant", 2])
@pytest.mark.parametrize("cumulative", [False, True])
def test_days_ahead_match_a_plain_simulation(mean, cumulative):
    y = np.convolve(vignette("t_lev"), 0.6 ** np.arange(20))[:2000] + 1
    fit = svp_fixed(y, 0.9, 1.2, 0.4, "t", 5, -0.7, mean=mean)
    forecast, rng, n = (
        forecast_svp(fit, 5, filter_method="mixture"),
        np.random.default_rng(1),
        1_000_000,
    )
    w = rng.normal(forecast.log_var_forecast[0], np.sqrt(forecast.P_forecast[0]), n)
    (const, *ar), path = fit.mean_params, [y[-2], y[-1]]
    for _ in range(5):
        zeta = rng.normal(size=n)
        shock = 1.2 * np.exp(w / 2) * zeta / np.sqrt(rng.chisquare(5, n) / 5)
        path.append(const + sum(a * path[-1 - lag] for lag, a in enumerate(ar)) + shock)
        w = 0.9 * w + 0.4 * (-0.7 * zeta + np.sqrt(0.51) * rng.normal(size=n))
    losses = -np.sort(np.cumsum(path[2:], axis=0) if cumulative else path[2:], axis=1)[
        :, : n // 100
    ]
    np.testing.assert_allclose(
        forecast.value_at_risk(cumulative=cumulative), losses[:, -1], rtol=0.025
    )
    np.testing.assert_allclose(
        forecast.expected_shortfall(cumulative=cumulative), losses.mean(axis=1), rtol=0.04
    )


@pytest.mark.parametrize(
    ("alpha", "message"),
    [(0.99, "Give the tail: 0.01"), (0, "out of range"), (1e-8, "larger alpha")],
)
def test_bad_alpha(alpha, message):
    forecast = forecast_svp(svp_fixed(vignette("lev"), 0.9, 1, 0.3), 2, filter_method="grid")
    with pytest.raises(ValueError, match=message):
        forecast.value_at_risk(alpha, cumulative=True)


def test_risk_from_the_crude_filter_warns():
    with pytest.warns(AccuracyWarning, match='filter_method="exact"'):
        forecast_svp(svp_fixed(vignette("lev"), 0.9, 1, 0.3)).expected_shortfall()
