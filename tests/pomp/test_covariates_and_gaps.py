import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from tests.pomp import linear
from tests.support import pair, quietly, rows, sp500
from warmasv import datasets, load, pomp, svp_fixed
from warmasv.pomp import records

_, FIXED_LEVERAGE, BIVARIATE, _ = (row["params"] for row in rows("pomp"))
DATES = pd.bdate_range("2020-01-01", periods=200)


def test_a_linear_model_with_covariates_and_gaps_matches_the_kalman_filter():
    y, covariates = linear.driven_data()
    phi, sigma, tau = linear.TRUTH.values()
    push, shift = covariates["push"][y.index].to_numpy(), covariates["shift"][y.index].to_numpy()
    kalman = KalmanFilter(
        2, 1, design=[[1], [2]], obs_cov=tau**2 * np.eye(2), transition=[[phi]], selection=[[1]]
    )
    kalman.bind(np.ascontiguousarray(y))
    kalman["state_cov"], kalman["obs_intercept"] = [[sigma**2]], np.array([shift, 0 * shift])
    kalman["state_intercept"] = np.roll(push, -1)[None]  # there, it leads to the next date
    kalman.initialize_known([phi * shift[0] + push[0]], [[sigma**2]])
    exact, ours = kalman.filter(), pomp.pfilter(linear.driven(), linear.TRUTH, 20_000, 8, seed=1)
    assert ours.loglik == pytest.approx(exact.llf, abs=4 * ours.loglik_se)
    np.testing.assert_allclose(ours.cond_loglik, exact.llf_obs, atol=0.05)
    assert np.abs(ours.to_frame()["x"] - exact.filtered_state[0]).mean() < 0.01
    np.testing.assert_allclose(ours.ess[y.isna().all(axis=1)], 20_000, rtol=1e-6)
    assert "push, shift" in repr(ours.model)
    assert "190 observations and 10 gaps" in repr(ours)


def test_simulation_and_if2_see_the_covariates_too():
    model = pickle.loads(pickle.dumps(linear.driven()))
    sim, given = pomp.simulate(model, linear.TRUTH, seed=1), linear.driven_data()[1]
    shocks = (sim["x"] - 0.8 * sim["x"].shift() - given["push"]) / 0.7
    for noise in (shocks, (sim["a"] - sim["x"] - given["shift"]) / 0.9):
        assert stats.kstest(noise.dropna(), "norm").pvalue > 1e-3
    climbed = pomp.mif(model, {"phi": 0.4, "sigma": 1.4, "tau": 0.4}, 1000, 60, seed=1)
    np.testing.assert_allclose(climbed.params, list(linear.TRUTH.values()), atol=0.15)
    with pytest.raises(ValueError, match="beyond the model's covariates"):
        pomp.simulate(model, linear.TRUTH, 201)


def shows_rate(state, params, y, out, rate):
    out[:] = rate + len(params)


@pytest.mark.parametrize(
    ("missing", "kept"), [("drop", [1, 3, 4]), ("gap", [1, 2, 3, 4, 5]), ("raise", None)]
)
@pytest.mark.parametrize("dated", [False, True])
def test_a_covariate_keeps_to_its_date_when_rows_go(missing, kept, dated):
    y, rate = np.array([np.nan, 1, np.nan, 2, 3, np.nan]), np.arange(6.0)
    if dated:
        y, rate = pd.Series(y, DATES[2:8]), pd.Series(np.arange(-2.0, 18), DATES[:20])
    options = {"log_density": shows_rate, "covariates": {"rate": rate}, "missing": missing}
    if kept is None:
        with pytest.raises(ValueError, match='missing="gap"'):
            linear.model(y, **options)
        return
    densities = pomp.pfilter(linear.model(y, **options), linear.TRUTH, 10).cond_loglik
    np.testing.assert_allclose(densities, [0 if row in (2, 5) else row + 3 for row in kept])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": {"price": np.ones(200)}}, "log_density takes rate, but covariates has no"),
        ({"covariates": {"rate": np.ones(199)}}, "covariates has 199 rows, and y has 200"),
        ({"covariates": {"rate": pd.Series(1.0, DATES[1:])}}, "rate is missing .* 2020-01-01"),
        ({"covariates": {"rate": np.ones(200)}, "log_density": linear.log_density}, "ignored"),
        ({}, "log_density takes rate, but covariates has no"),
        ({"log_density": lambda state, params, y, out, dt=1: out.fill(dt)}, "takes dt, but"),
        ({"missing": "skip"}, "missing='skip'"),
        ({"step": None}, "step is None, not a function"),
    ],
)
def test_bad_covariates_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        linear.model(pd.Series(linear.data(200), DATES), **{"log_density": shows_rate} | options)


def test_a_piece_that_overlooks_a_missing_series_is_refused():
    def needs_both(state, params, y, out):
        out[:] = -((y[0] + y[1] - state[0]) ** 2)

    def looks_at_one(state, params, noise, previous):
        state[0] += noise[0] + (0 if math.isnan(previous[0]) else previous[1])

    y = [[1, 2], [3, np.nan], [1, 0]]
    with pytest.raises(ValueError, match="log_density gives NaN on a date that lacks y2"):
        linear.model(y, log_density=needs_both, missing="gap")
    with pytest.raises(ValueError, match=r"step gives NaN .* Test previous"):
        linear.model(y, step=looks_at_one, missing="gap")


def test_two_uncorrelated_series_with_gaps_have_the_sum_of_their_exact_likelihoods():
    data = pair("sp500_wti")[-300:].copy()
    data.iloc[60:140, 1] = data.iloc[130:150, 0] = data.iloc[180::7, 0] = np.nan
    data.iloc[:20, 0] = data.iloc[-30:, 1] = np.nan
    params = BIVARIATE | {"psi0": 0, "sigma_rho": 0}
    model = pomp.bivariate_sv(data, stationary=True, missing="gap")
    ours, exact = pomp.pfilter(model, params, 50_000, 8, seed=1), 0
    for i, name in enumerate(data, start=1):
        phi, level, sigma = (params[f"{symbol}{i}"] for symbol in ("phi", "mu", "sigma"))
        exact += svp_fixed(data[name], phi, np.exp(level / 2), sigma, missing="gap").loglik
    assert ours.loglik_se < 0.1
    assert ours.loglik == pytest.approx(exact, abs=4 * ours.loglik_se)


def test_two_markets_keep_each_others_holidays_as_gaps():
    stocks, oil = datasets.sp500()["2012"], datasets.wti()["2012"]
    model = pomp.bivariate_sv(stocks, oil, missing="gap")
    np.testing.assert_array_equal(model.data, pd.concat([stocks, oil], axis=1, sort=True))
    assert f"{len(stocks.index.symmetric_difference(oil.index))} lack a series" in repr(model)
    with pytest.raises(ValueError, match="is NaN at 2012"):
        pomp.bivariate_sv(stocks, oil, missing="raise")


def test_the_leverage_model_draws_the_shock_of_a_missing_return():
    y, phi = sp500()[:400].copy(), FIXED_LEVERAGE["phi"]
    y.iloc[250::3] = y.iloc[300:320] = np.nan
    sigv, rho = FIXED_LEVERAGE["sigma_eta"] * np.sqrt(1 - phi**2), np.tanh(FIXED_LEVERAGE["G_0"])
    whole, year = (svp_fixed(part, phi, 1, sigv, rho=rho, missing="gap") for part in (y, y[:250]))
    model = pomp.stochastic_leverage(y, missing="gap")
    ours = pomp.pfilter(model, FIXED_LEVERAGE, 20_000, 8, seed=1)
    # The two models start differently, which a year forgets.
    assert ours.cond_loglik[250:].sum() == pytest.approx(whole.loglik - year.loglik, abs=0.05)
    assert len(pomp.stochastic_leverage(y, missing="drop").data) == y.count()


def test_two_markets_may_share_a_single_date():
    y = sp500()[:300]
    model = pomp.bivariate_sv(y[:151], y[150:], missing="gap")
    assert model.parameters[6].box == (-0.5, 0.5)


def test_a_built_in_model_is_loaded_with_its_covariates_and_shocks(tmp_path, monkeypatch):
    y, covariates = linear.driven_data()
    pieces = linear.driven()._pieces | {"states": ("x",), "shocks": 2}
    monkeypatch.setitem(records._BUILT_IN, "driven", pieces)
    model = pomp.Model(y, linear.PARAMETERS, **pieces, covariates=covariates, missing="gap")
    with quietly():
        found = pomp.search(model, 1, 1, particles=20, iterations=2, reps=2)
    found.save(tmp_path / "search.json")
    first, second = (
        pomp.pfilter(r.model, r, 20, seed=1).loglik for r in (found, load(tmp_path / "search.json"))
    )
    assert first == second
