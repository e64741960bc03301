import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from tests import twins
from tests.pomp import linear
from tests.support import each_row, pair, rows, run_python, sp500
from warmasv import AccuracyWarning, datasets, filter_svp, pomp, svp_fixed
from warmasv.numerics.particles import log_mean_exp

LEVERAGE, FIXED_LEVERAGE, _, BIVARIATE = (row["params"] for row in rows("pomp"))


@each_row("pomp")
def test_reference_likelihoods(row):
    data = sp500() if row["data"] == "sp500" else pair(row["data"])
    ours = pomp.pfilter(getattr(pomp, row["model"])(data), row["params"], 10_000, 12, seed=1)
    # R's figure is from 6 such filters, too few to trust their own spread.
    error = max(row["se"], ours.logliks.std(ddof=1) / np.sqrt(6))
    assert ours.loglik == pytest.approx(row["loglik"], abs=3.5 * np.hypot(error, ours.loglik_se))


def test_a_users_linear_model_matches_the_kalman_filter():
    exact, ours = (
        linear.kalman(linear.TRUTH),
        pomp.pfilter(linear.model(), linear.TRUTH, 20_000, 8, seed=1),
    )
    assert ours.loglik == pytest.approx(exact.llf, abs=4 * ours.loglik_se)
    assert ours.cond_loglik.sum() == pytest.approx(ours.loglik)
    np.testing.assert_allclose(ours.cond_loglik, exact.llf_obs, atol=0.05)
    table, mean = ours.to_frame(quantiles=[0.1]), exact.filtered_state[0]
    assert np.abs(table["x"] - mean).mean() < 0.01
    lower = stats.norm.ppf(0.1, mean, np.sqrt(exact.filtered_state_cov[0, 0]))
    assert np.abs(table["x_q10"] - lower).mean() < 0.02


def test_fixed_leverage_is_the_sv_model_of_the_grid_filter():
    phi, spread, rho = (
        FIXED_LEVERAGE["phi"],
        FIXED_LEVERAGE["sigma_eta"],
        np.tanh(FIXED_LEVERAGE["G_0"]),
    )
    sigv = spread * np.sqrt(1 - phi**2)
    fit = svp_fixed(sp500(), phi, 1, sigv, rho=rho)
    ours = pomp.pfilter(pomp.stochastic_leverage(sp500()), FIXED_LEVERAGE, 10_000, 12, seed=1)
    # The start is forgotten within a year, so a dense grid over that year prices the difference.
    year, grid = svp_fixed(sp500()[:250], phi, 1, sigv, rho=rho), np.linspace(-6, 6, 161)
    start = stats.norm(phi * FIXED_LEVERAGE["H_0"], sigv)
    difference = twins.dense_grid(year, grid, start)[0] - twins.dense_grid(year, grid)[0]
    assert ours.loglik == pytest.approx(fit.loglik + difference, abs=4 * ours.loglik_se)
    assert np.abs(ours.to_frame()["H"] - filter_svp(fit, "grid").w_filtered)[250:].mean() < 0.01


def test_log_mean_exp_and_its_jackknife():
    logliks = np.array([-1001.0, -1000.2, -1003.0, -1000.9])
    left_out = [special.logsumexp(np.delete(logliks, i)) - np.log(3) for i in range(4)]
    expected = special.logsumexp(logliks) - np.log(4), 3 * np.std(left_out, ddof=1) / 2
    assert log_mean_exp(logliks) == pytest.approx(expected)


def test_simulated_leverage_obeys_its_equations():
    sim = pomp.simulate(pomp.stochastic_leverage(sp500()), LEVERAGE, 50_000, seed=1)
    errors, (sigma_nu, mu, phi, spread, _, _) = sim["sp500"] / sim["volatility"], LEVERAGE.values()
    shocks = (sim["H"] - mu - phi * (sim["H"].shift() - mu)) / (spread * np.sqrt(1 - phi**2))
    own = (shocks - sim["R"] * errors.shift()) / np.sqrt(1 - sim["R"] ** 2)
    for noise in (errors, own, sim["G"].diff() / sigma_nu):
        assert stats.kstest(noise.dropna(), "norm").pvalue > 1e-3
    assert abs(own.corr(errors.shift())) < 0.02


@pytest.mark.parametrize("stationary", [False, True])
def test_the_bivariate_filter_tracks_a_simulated_correlation(stationary):
    template = pomp.bivariate_sv(pair("sp500_wti"), stationary=stationary)
    sim = pomp.simulate(template, BIVARIATE, 6000, seed=1)
    result = pomp.pfilter(
        pomp.bivariate_sv(sim.iloc[:, :2], stationary=stationary), BIVARIATE, seed=1
    )
    table = result.to_frame()
    for name in ("correlation", "volatility1", "volatility2"):
        covered = sim[name].between(table[f"{name}_q05"], table[f"{name}_q95"])
        assert covered.mean() == pytest.approx(0.9, abs=0.05)
    assert (table["q_q95"] - table["q_q05"]).iloc[0] == pytest.approx(
        2.09 if stationary else 0.47, rel=0.15
    )
    assert result.plot().get_ylabel() == "correlation"


def test_two_series_are_aligned_on_their_common_dates():
    stocks, oil = datasets.sp500(), datasets.wti()
    common = stocks.index.intersection(oil.index)
    for given in ((stocks, oil), ([stocks, oil],), (pd.concat([stocks, oil], axis=1, sort=True),)):
        data = pomp.bivariate_sv(*given).data
        np.testing.assert_array_equal(data, np.column_stack([stocks[common], oil[common]]))
    for given, message in [
        ((stocks["2010":], oil[:"2005"]), "no dates in common"),
        ((stocks.to_numpy(), oil.to_numpy()), "no dates to align"),
        ((stocks,), "has 1 series"),
    ]:
        with pytest.raises(ValueError, match=message):
            pomp.bivariate_sv(*given)


def test_one_seed_gives_one_result_and_results_pickle():
    model = pomp.stochastic_leverage(sp500()[:300])
    first, second = (pomp.pfilter(model, LEVERAGE, 500, 5, seed=1, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(first.to_frame(), pickle.loads(pickle.dumps(second)).to_frame())
    assert f"{first.loglik:.2f}" in repr(first)


def test_total_failure_names_its_date():
    y = sp500()[:50]
    y["2002-01-15"] = 1e99

    def within_reach(state, params, y, out):
        out[:] = np.where(np.abs(y[0] - state[0]) < 20, -3.7, np.nan)

    with pytest.warns(AccuracyWarning, match="Every particle failed at 2002-01-15"):
        result = pomp.pfilter(
            linear.model(y, log_density=within_reach), linear.TRUTH, reps=2, seed=1
        )
    assert result.loglik == -np.inf
    assert list(result.failures) == [pd.Timestamp("2002-01-15")]
    assert not result.to_frame().isna().any(axis=None)


def test_an_extreme_return_stays_finite_on_the_log_scale():
    y = sp500()[:50]
    y.iloc[20] = 500
    assert -1e6 < pomp.pfilter(pomp.stochastic_leverage(y), LEVERAGE, seed=1).loglik < -1000


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"phi": 0.5, "sigma": 1}, "lacks tau"),
        (linear.TRUTH | {"rho": 0}, "names 'rho'"),
        (linear.TRUTH | {"phi": 1}, "phi=1.0 is out of range"),
        (linear.TRUTH | {"sigma": -1}, "sigma=-1.0 is out of range"),
        (linear.TRUTH | {"tau": np.nan}, "tau=nan"),
        ([0.8, 0.7, 0.9], "not a mapping"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        pomp.pfilter(linear.model(), params)


def test_faults_in_a_users_model_are_explained():
    def wrong_row(state, params, noise, previous):
        state[0] += noise[3]

    def uses_scipy(state, params, y, out):
        out[:] = stats.norm.logpdf(y[0], state[0])

    with pytest.raises(ValueError, match="step failed on a trial swarm"):
        linear.model(step=wrong_row)
    with pytest.raises(ValueError, match="log_density returns a value"):
        linear.model(log_density=lambda state, params, y, out: -state[0])
    with pytest.raises(ValueError, match="left out as it was"):
        linear.model(log_density=lambda state, params, y, out: None)
    with pytest.raises(ValueError, match="numba cannot compile log_density"):
        pomp.pfilter(linear.model(log_density=uses_scipy), linear.TRUTH)
    with pytest.raises(ValueError, match="observe piece"):
        pomp.simulate(linear.model(), linear.TRUTH)
    with pytest.raises(ValueError, match="NaN at position 1"):
        linear.model([1, np.nan, 2])
    with pytest.raises(ValueError, match="box of sigma"):
        pomp.Parameter("sigma", (-1, 1), "log")


def test_the_built_in_models_are_compiled_once():
    code = f"""
from numba.core import event
from warmasv import datasets, pomp
with event.install_recorder("numba:compile") as compiled:
    y = datasets.sp500()[:100]
    pomp.mif(pomp.stochastic_leverage(y), {LEVERAGE}, iterations=1)
    pomp.pfilter(pomp.bivariate_sv(y, datasets.wti()), {BIVARIATE})
print(len(compiled.buffer))
"""
    run_python(code)
    assert run_python(code).strip() == "0"
