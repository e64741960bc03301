import numpy as np
import pytest

from tests import twins
from tests.support import sp500, vignette
from warmasv import datasets, filter_svp, forecast_svp, svp, svp_fixed


@pytest.mark.parametrize("method", ["corrected", "mixture", "particle"])
def test_the_first_step_is_the_filters_next_prediction(method):
    y, model = vignette("lev")[:301], ([0.6, 0.3], 1, 0.3, "t", 8, -0.5)
    forecast = forecast_svp(svp_fixed(y[:-1], *model), filter_method=method, M=50_000)
    whole = filter_svp(svp_fixed(y, *model), method, M=50_000)
    tolerance = 0.03 if method == "particle" else 1e-12
    assert forecast.log_var_forecast[0] == pytest.approx(whole.w_predicted[-1], abs=tolerance)
    assert forecast.P_forecast[0] == pytest.approx(whole.P_predicted[-1], abs=tolerance)


def test_far_ahead_is_the_stationary_law():
    forecast = forecast_svp(
        svp_fixed(vignette("lev"), [0.6, 0.3], 2, 0.3, "t", 5), 1000, "variance"
    )
    spread = twins.stationary_covariance([0.6, 0.3], 0.3)[0, 0]
    assert forecast.P_forecast[-1] == pytest.approx(spread)
    assert forecast.w_forecasted[-1] == pytest.approx(4 * 5 / 3 * np.exp(spread / 2))


def test_the_mean_and_its_error_follow_the_autoregression():
    levels = datasets.wti(prices=True).resample("ME").last()
    fit = svp_fixed(levels, 0.9, 3, 0.4, mean=1)
    const, ar = fit.mean_params
    forecast = forecast_svp(fit, 2)
    first = const + ar * levels.iloc[-1]
    np.testing.assert_allclose(forecast.mean_forecast, [first, const + ar * first])
    one, two = forecast.var_forecast
    np.testing.assert_allclose(forecast.mean_se**2, [one, two + ar**2 * one])


def test_intervals_are_on_the_scale_of_their_column():
    fit = svp(sp500(), J=100)
    forecast = forecast_svp(fit, 10, "volatility")
    table = forecast.to_frame(level=0.9)
    upper = forecast.log_var_forecast + 1.644854 * np.sqrt(forecast.P_forecast)
    np.testing.assert_allclose(table["log_variance_upper"], upper, rtol=1e-5)
    np.testing.assert_allclose(table["volatility_upper"], fit.sigy * np.exp(upper / 2), rtol=1e-5)
    np.testing.assert_allclose(table["variance_lower"], table["volatility_lower"] ** 2)
    np.testing.assert_array_equal(table["volatility"], forecast.w_forecasted)


@pytest.mark.parametrize(("H", "message"), [(0, "too small"), (10**9, "over the limit")])
def test_bad_horizon(H, message):
    with pytest.raises(ValueError, match=message):
        forecast_svp(svp(vignette("lev")), H)
