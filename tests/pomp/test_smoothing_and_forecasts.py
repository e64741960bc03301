import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

from tests.pomp import linear
from warmasv import AccuracyWarning, filter_svp, forecast_svp, pomp, sim_svp, svp_fixed

H = 6
FUTURE = {"shift": np.arange(H) - 2.0, "push": np.cos(np.arange(H))}


@pytest.fixture(scope="module")
def kalman():
    """statsmodels' smoother of the driven model. On H more dates without data, it forecasts."""
    (y, covariates), (phi, sigma, tau) = linear.driven_data(), linear.TRUTH.values()
    shift, push = (np.append(covariates[name][y.index], FUTURE[name]) for name in FUTURE)
    exact = MLEModel(np.vstack([y, np.full((H, 2), np.nan)]), k_states=1)
    exact["design"], exact["obs_cov"] = [[1], [2]], tau**2 * np.eye(2)
    exact["obs_intercept"], exact["state_intercept"] = [shift, 0 * shift], [np.roll(push, -1)]
    exact["transition"], exact["selection"], exact["state_cov"] = [[phi]], [[1]], [[sigma**2]]
    exact.ssm.initialize_known(np.array([phi * shift[0] + push[0]]), np.array([[sigma**2]]))
    return exact.ssm.smooth()


def assert_normal(table, name, mean, sd, tolerance):
    """The errors of the mean, the sd and two quantiles are within so many of the true sd."""
    z = stats.norm.ppf(0.95)
    for suffix, expected in {
        "": mean,
        "_sd": sd,
        "_q05": mean - z * sd,
        "_q95": mean + z * sd,
    }.items():
        errors = (table[name + suffix] - expected) / sd
        assert np.sqrt(np.mean(errors**2)) < tolerance * (2 if "q" in suffix else 1), suffix


def test_smoothing_matches_kalmans_with_covariates_and_gaps(kalman):
    table = pomp.smooth(linear.driven(), linear.TRUTH, 4000, seed=1, lag=20).to_frame()
    mean, sd = kalman.smoothed_state[0, :-H], np.sqrt(kalman.smoothed_state_cov[0, 0, :-H])
    assert table.index.equals(linear.driven_data()[0].index)
    assert_normal(table, "x", mean, sd, 0.05)
    assert np.std((kalman.filtered_state[0, :-H] - mean) / sd) > 0.2  # which a filter would fail
    # The count of paths says how large the errors are.
    assert 0.5 < np.std((table["x"] - mean) / sd * np.sqrt(table["paths"])) < 2


def test_forecasts_match_kalmans(kalman):
    table = pomp.forecast(linear.driven(), linear.TRUTH, H, 40_000, 1, covariates=FUTURE).to_frame()
    assert table.index[0] == linear.driven_data()[0].index[-1] + pd.offsets.BDay()
    sd = np.sqrt(kalman.predicted_state_cov[0, 0, -H - 1 : -1])
    assert_normal(table, "x", kalman.predicted_state[0, -H - 1 : -1], sd, 0.015)
    for k, name in enumerate("ab"):
        sd = np.sqrt(kalman.forecasts_error_cov[k, k, -H:])
        assert_normal(table, name, kalman.forecasts[k, -H:], sd, 0.015)


def test_sv_with_leverage_matches_the_lattice():
    phi, sigv, rho = 0.95, 0.3, -0.6
    y = sim_svp(500, phi, 1, sigv, leverage=True, rho=rho, seed=1).y
    sd = sigv / math.sqrt(1 - phi**2)
    params = {
        "sigma_nu": 0,
        "mu_h": 0,
        "phi": phi,
        "sigma_eta": sd,
        "G_0": math.atanh(rho),
        "H_0": 0,
    }
    model, fit = pomp.stochastic_leverage(y), svp_fixed(y, phi, 1, sigv, rho=rho)
    table, exact = (
        pomp.smooth(model, params, seed=1, lag=50).to_frame()[50:],
        filter_svp(fit, "exact"),
    )
    sd = np.sqrt(exact.P_smoothed[50:])  # the two models differ only in their start
    assert np.sqrt(np.mean(((table["H"] - exact.w_smoothed[50:]) / sd) ** 2)) < 0.05
    assert np.mean(table["H_sd"] / sd) == pytest.approx(1, abs=0.02)
    ahead = pomp.forecast(model, params, 20, 40_000, seed=1).to_frame()
    expected = forecast_svp(fit, 20, filter_method="exact")
    np.testing.assert_allclose(ahead["y_sd"], expected.vol_forecast, 0.03)


def test_collapsed_paths_get_a_warning():
    with pytest.warns(AccuracyWarning, match="fewer than 30 distinct paths"):
        result = pomp.smooth(linear.model(), linear.TRUTH, 200, 1, seed=1, lag=None)
    assert result.to_frame()["paths"].iloc[0] < 5
    assert "distinct paths" in str(result)


def test_a_seed_gives_one_answer_and_the_result_pickles_and_plots():
    model = linear.model()
    for call, options in ((pomp.smooth, {"lag": 5, "reps": 3}), (pomp.forecast, {"H": 3})):
        first, second = (call(model, linear.TRUTH, seed=2, n_jobs=n, **options) for n in (1, 2))
        assert first.to_frame().equals(pickle.loads(pickle.dumps(second)).to_frame())
        assert first.plot().get_ylabel() == "x"
    assert [*first.to_frame()] == ["x", "x_sd", "x_q05", "x_q95"]  # it has no `observe`


def test_future_covariates_must_be_given_in_full():
    with pytest.raises(ValueError, match="Give its next 2 values"):
        pomp.forecast(linear.driven(), linear.TRUTH, 2)
    with pytest.raises(ValueError, match=r"rows|length"):
        pomp.forecast(linear.driven(), linear.TRUTH, 2, covariates=FUTURE)
