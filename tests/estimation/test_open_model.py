"""Skew, regressors, a joint mean and gaps, in the estimate and in all that takes a fit."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import likelihood
from tests import twins
from tests.support import LAWS, each_row, quietly, sampled, vignette
from warmasv import (
    datasets,
    filter_svp,
    forecast_svp,
    load,
    range_variance,
    sim_svp,
    svp,
    svp_em,
    svp_fixed,
    svp_IC,
    svp_mle,
    svpSE,
)

RETURNS = datasets.sp500()
MODEL = (0.9, 1.2, 0.4)


def reference_data(case):
    y = RETURNS["2002":"2012"].copy()
    if case == "regressors":
        return y, {"exog": RETURNS.shift(1).rename(None), "vol_exog": y.index.day_of_week == 0}
    if case == "gaps":
        y.iloc[100::97] = y.iloc[700:730] = np.nan
        return y, {"missing": "gap"}
    if "measure" not in case:
        return y, {}
    measure = range_variance(datasets.sp500(ohlc=True))[y.index]
    if "holes" in case:
        measure.iloc[50::13] = np.nan
    return y, {"measure": measure}


@each_row("open_model")
def test_reference_rows(row):
    (y, data), expected = reference_data(row["case"]), dict(row["params"])
    law = "t" if "nu" in expected else "Gaussian"
    model = {"leverage": "rho" in expected, "skew": "skew" in expected, "error_type": law}
    if "weight 1" in row["case"]:
        model["measure_weight"] = 1
    fit = svp_mle(y, mean="constant", joint=True, **model, **data)
    assert fit.loglik == pytest.approx(row["loglik"], abs=0.3 if "measure" in data else 0.03)
    ours = pd.concat([fit.params, fit.mean_params])
    assert set(ours.index) == set(expected) == set(fit.std_errors.index)
    for name, value in expected.items():
        assert ours[name] == pytest.approx(value, abs=0.1 * value if name == "nu" else 0.01)

    first = [expected.pop(name) for name in ("phi_1", "sigma_y", "sigma_v")]
    named = {name: expected.pop(name) for name in ("nu", "rho", "skew") if name in expected}
    given = svp_fixed(y, *first, law, mean="constant", params=expected, **named, **data)
    assert given.loglik == pytest.approx(row["loglik"], abs=0.02)
    assert (given.loglik_measure or 0) == pytest.approx(row["loglik_measure"] or 0, abs=0.02)


def with_everything(law="t", nu=6.0, T=80, phi=0.9, skew=-0.3):
    """A fit with every option, and one of its rescaled residuals that the twins understand."""
    rng = np.random.default_rng(1)
    y, x, z = vignette("lev")[:T], rng.normal(size=T), rng.normal(size=T)
    y[[10, 30, 31, 32]] = np.nan
    model = (phi, *MODEL[1:], law, nu, -0.6)
    shared = {"skew": skew, "missing": "gap"}
    params = {"const": 0.1, "exog": 0.2, "vol_exog": 0.5}
    fit = svp_fixed(y, *model, mean="constant", exog=x, vol_exog=z, params=params, **shared)
    plain = svp_fixed((y - 0.1 - 0.2 * x) * np.exp(-z / 4), *model, **shared)
    return fit, plain, z / 4


@pytest.mark.parametrize(("law", "nu"), LAWS)
def test_the_exact_and_the_particle_filter_against_a_dense_grid(law, nu):
    fit, plain, log_stretch = with_everything(law, nu)
    loglik, filtered, smoothed = twins.dense_grid(plain, grid := np.linspace(-7, 7, 400))
    loglik -= log_stretch[~np.isnan(fit.y)].sum()
    exact, swarm = filter_svp(fit, "exact"), filter_svp(fit, "particle", M=100_000)
    assert fit.loglik == exact.loglik_returns == pytest.approx(loglik, abs=2e-3)
    np.testing.assert_allclose(exact.w_smoothed, smoothed @ grid, atol=2e-3)
    assert swarm.loglik_returns == pytest.approx(loglik, abs=0.15)
    np.testing.assert_allclose(swarm.w_filtered, filtered @ grid, atol=0.03)
    np.testing.assert_allclose(
        exact.to_frame()["volatility_smoothed"],
        filter_svp(plain, "exact").to_frame()["volatility_smoothed"] * np.exp(log_stretch),
    )
    assert fit.bic == pytest.approx(-2 * fit.loglik + fit.n_params * np.log(76))
    np.testing.assert_allclose(fit.diagnostics().residuals, plain.diagnostics().residuals)
    assert len(fit.diagnostics().residuals) == 76
    assert fit.plot().get_lines()


def test_order_two_with_everything_against_a_grid_over_two_lags():
    _, plain, _ = with_everything("Gaussian", None, 40, [0.6, 0.3])
    loglik, smoothed, _ = twins.dense_grid_sv2(plain, np.linspace(-5.5, 5.5, 45))
    assert plain.loglik == pytest.approx(loglik, abs=5 * plain.loglik_se)
    assert filter_svp(plain, "exact").loglik_returns == pytest.approx(loglik, abs=0.05)
    np.testing.assert_allclose(filter_svp(plain, "exact").w_smoothed, smoothed[1:], atol=0.03)


@pytest.mark.parametrize("method", ["corrected", "mixture"])
def test_the_kalman_filters_serve_regressors_and_gaps_and_refuse_skew(method):
    fit, plain, log_stretch = with_everything(skew=0)
    ours, rescaled = filter_svp(fit, method), filter_svp(plain, method)
    np.testing.assert_allclose(ours.w_smoothed, rescaled.w_smoothed)
    stretch = log_stretch[~np.isnan(fit.y)].sum()
    assert ours.loglik_returns == pytest.approx(rescaled.loglik_returns - stretch)
    assert ours.w_predicted[31] == pytest.approx(0.9 * ours.w_predicted[30])
    assert ours.P_predicted[31] == pytest.approx(0.81 * ours.P_predicted[30] + 0.16)
    with pytest.raises(ValueError, match=r'cannot serve skew.*"exact"'):
        forecast_svp(with_everything()[1], filter_method=method)


@pytest.mark.parametrize("cumulative", [False, True])
def test_forecasts_match_a_plain_simulation(cumulative):
    fit, plain, _ = with_everything("Gaussian", None)
    x, z, rng, n = [1, -2, 0.5], [2, -1, 0], np.random.default_rng(2), 1_000_000
    forecast = forecast_svp(fit, 3, filter_method="exact", exog=x, vol_exog=z)
    chances = twins.next_probabilities(plain, grid := np.linspace(-7, 7, 400))
    w, days, errors = rng.choice(grid, n, p=chances / chances.sum()), [], twins.law_of(plain)
    for day in range(3):
        zeta = rng.normal(size=n)
        u = np.sinh(np.arcsinh(zeta) - 0.3) - errors.shift
        days.append(0.1 + 0.2 * x[day] + 1.2 * np.exp((w + 0.5 * z[day]) / 2) * u)
        w = 0.9 * w + 0.4 * (-0.6 * zeta + 0.8 * rng.normal(size=n))
    np.testing.assert_allclose(forecast.mean_forecast, np.mean(days, axis=1), atol=0.01)
    np.testing.assert_allclose(forecast.vol_forecast, np.std(days, axis=1), rtol=0.01)
    losses = -np.sort(np.cumsum(days, axis=0) if cumulative else days)[:, : n // 100]
    ours = forecast.value_at_risk(cumulative=cumulative)
    np.testing.assert_allclose(ours, losses[:, -1], rtol=0.02)
    ours = forecast.expected_shortfall(cumulative=cumulative)
    np.testing.assert_allclose(ours, losses.mean(axis=1), rtol=0.02)
    table = forecast.to_frame()
    assert table["volatility"].between(table["volatility_lower"], table["volatility_upper"]).all()


def test_sv2_with_skew_regressors_and_gaps_is_recovered():
    rng, T = np.random.default_rng(1), 6000
    data = {"exog": {"x": rng.normal(size=T)}, "vol_exog": {"z": np.arange(T) % 5 == 0}}
    params = {"const": 0.05, "ar_1": -0.1, "x": 0.2, "vol_z": 0.4}
    y = sim_svp(
        T, [0.35, 0.55], 1, 0.5, "t", True, -0.6, 8, seed=rng, skew=-0.25, params=params, **data
    ).y
    y = np.where(rng.random(T) < 0.03, np.nan, y)
    fit = svp_mle(y, 2, True, "t", mean=1, skew=True, joint=True, missing="gap", **data)
    truth = pd.Series(
        [0.35, 0.55, 1, 0.5, 8, -0.6, -0.25, 0.4, 0.05, -0.1, 0.2], fit.std_errors.index
    )
    assert np.all(np.abs(pd.concat([fit.params, fit.mean_params]) - truth) < 3.5 * fit.std_errors)
    assert np.all(fit.std_errors < 0.35 * truth.abs())


@pytest.mark.study
def test_intervals_cover():
    with quietly():
        coverage = likelihood.open_coverage(200)
    assert coverage[["skew", "carry", "vol_monday"]].between(0.9, 0.98).all()


@pytest.mark.parametrize("seed", sampled(range(30), *range(5)))
def test_random_designs_end_well_or_say_why(seed):
    with quietly():
        ending, below_the_truth, _ = likelihood.outcome(seed, open_model=True)
    assert "SILENT" not in ending
    assert not (below_the_truth and ending == "converged")


def test_the_units_and_levels_of_regressors_do_not_matter():
    y, rng = vignette("lev"), np.random.default_rng(1)
    x, z = rng.normal(size=(2, len(y)))
    options = {"mean": "constant", "joint": True, "leverage": True}
    fit = svp_mle(y, exog=x, vol_exog=z, **options)
    other = svp_mle(1e-4 * y, exog=1e9 * (x + 500), vol_exog=1e-6 * (z + 100), **options)
    factors = pd.Series({"rho": 1, "exog": 1e-13, "vol_exog": 1e6})
    ours, theirs = (pd.Series(f._estimates)[factors.index] for f in (other, fit))
    np.testing.assert_allclose(ours, theirs * factors, rtol=1e-4)
    np.testing.assert_allclose(
        other.std_errors[factors.index], fit.std_errors[factors.index] * factors, rtol=1e-3
    )


def test_least_squares_first_is_statsmodels():
    from statsmodels.tsa.ar_model import AutoReg

    y, x = vignette("lev"), np.random.default_rng(1).normal(size=(2000, 2))
    fit = svp_mle(y, mean=2, exog=x)
    np.testing.assert_allclose(fit.mean_params, AutoReg(y, 2, exog=x).fit().params)
    assert fit.mean_params.index.tolist() == ["const", "ar_1", "ar_2", "exog_1", "exog_2"]
    assert fit.std_errors.index.equals(fit.params.index)


def dated_fit(stop="2004"):
    y = RETURNS["2002":stop].copy()
    y.iloc[50] = np.nan
    dates = RETURNS.index
    calendar = pd.DataFrame(
        {"monday": dates.day_of_week == 0, "friday": dates.day_of_week == 4}, dates
    )
    data = {"exog": RETURNS.shift(1).rename("before"), "vol_exog": calendar}
    return y, data, {"mean": "constant", "missing": "gap"}


def test_appending_saving_and_dates(tmp_path):
    y, data, options = dated_fit()
    fit = svp_mle(y, skew=True, joint=True, **options, **data)
    assert fit.params.index[-3:].tolist() == ["skew", "vol_monday", "vol_friday"]
    assert "755 observations and 1 gap" in fit.summary()
    fit.save(tmp_path / "fit.json")
    loaded = load(tmp_path / "fit.json")
    assert repr(loaded) == repr(fit)

    longer, _, _ = dated_fit("2005")
    longer.iloc[-1] = np.nan
    swapped = data | {"vol_exog": data["vol_exog"][["friday", "monday"]]}
    appended = loaded.append(longer["2005":], **swapped)
    params = pd.concat([fit.params.iloc[-2:], fit.mean_params])
    whole = svp_fixed(
        longer, *fit.theta[:3], skew=fit.params["skew"], params=params, **options, **data
    )
    ours, theirs = (
        forecast_svp(f, 3, filter_method="exact", **data).to_frame() for f in (appended, whole)
    )
    pd.testing.assert_frame_equal(ours, theirs)
    assert ours.index[0] == pd.Timestamp("2006-01-03")  # the regressors know of the holiday
    one_more = fit.append(0.5, exog=0.1, vol_exog=[1, 0])
    assert one_more.y[-1] == pytest.approx(0.5 - fit.mean_params @ [1, 0.1])


@pytest.mark.study
def test_simulation_and_the_bootstrap_use_the_fits_own_regressors():
    y, data, options = dated_fit()
    fit = svp_mle(y, skew=True, joint=True, **options, **data)
    sim, x = fit.simulate(seed=1), data["exog"][y.index].to_numpy()
    shifts = data["vol_exog"].loc[y.index].to_numpy() @ fit.theta[-2:]
    expected = fit.mean_params.iloc[0] + fit.mean_params.iloc[1] * x
    np.testing.assert_allclose(sim.y, expected + fit.sigy * np.exp((sim.h + shifts) / 2) * sim.z)
    simulated = svpSE(fit, 100, seed=1).to_frame()["SEsim"]
    np.testing.assert_allclose(simulated["skew":], fit.std_errors["skew":], rtol=0.3)
    with pytest.raises(ValueError, match="rows of the fit's regressors"):
        fit.simulate(10_000)


@pytest.mark.parametrize("estimator", [svp, svp_mle])
def test_drop_closes_the_gaps(estimator):
    y = vignette("lev")
    y[[5, 700]] = np.nan
    np.testing.assert_array_equal(
        estimator(y, missing="drop").theta, estimator(y[~np.isnan(y)]).theta
    )
    with pytest.raises(ValueError, match=r'NaN at position 5.*missing="gap"'):
        estimator(y)


X = np.random.default_rng(1).normal(size=len(RETURNS))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exog": np.ones(len(X))}, "'exog' is constant"),
        ({"vol_exog": {"a": X, "b": 0 * X + 3}}, "'b' is constant.*sigma_y"),
        ({"vol_exog": {"a": X > 0, "b": X <= 0}}, "'b' is collinear.*a constant"),
        ({"exog": np.column_stack([X, 2 * X])}, "'exog_2' is collinear"),
        ({"exog": RETURNS.shift(1).fillna(0), "mean": 1}, "collinear.*terms of the mean"),
        ({"exog": RETURNS.shift(1)}, "missing or not finite at 1999-01-05"),
        ({"vol_exog": RETURNS["2000":]}, r"missing or not finite at 1999-01-05 \(first of 251"),
        ({"exog": X[1:]}, "5,029 rows, and y has 5,030"),
        ({"exog": RETURNS}, "fits y exactly"),
        ({"exog": {"sigma_y": X}}, "second parameter 'sigma_y'"),
        ({"exog": ["a"] * len(X)}, "exog is not numeric"),
        ({"exog": RETURNS.tz_localize("UTC")}, "dates of exog"),
        ({"missing": "skip"}, "missing='skip' is not known"),
        ({"skew": -0.2}, "not a switch"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        svp_mle(RETURNS, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: forecast_svp(fit, 2, exog=[1, 2]), "has vol_exog.*2 future rows"),
        (
            lambda fit: forecast_svp(fit, 2, exog=[1], vol_exog=[1, 2]),
            "1 rows, and the forecast has 2",
        ),
        (lambda fit: forecast_svp(fit, exog=[1], vol_exog=[np.nan]), "missing or not finite"),
        (lambda fit: fit.append(1.0), "has exog"),
        (lambda fit: svp_IC(fit), 'cannot serve skew or vol_exog or missing="gap"'),
        (
            lambda fit: forecast_svp(svp(vignette("lev")), exog=[1]),
            "no exog, so it would be ignored",
        ),
        (lambda fit: svp(X, skew=True), "svp cannot serve skew. Use svp_mle"),
        (lambda fit: svp_em(X, missing="gap", exog=X), 'svp_em cannot serve exog or missing="gap"'),
        (lambda fit: svp_fixed(X, *MODEL, vol_exog=X), "needs a value for vol_exog"),
        (lambda fit: svp_fixed(X, *MODEL, params={"const": 1}), "'const', which would be ignored"),
        (lambda fit: sim_svp(len(X), *MODEL, exog=X), "exog needs its coefficients"),
        (lambda fit: sim_svp(9, *MODEL, skew=3), "skew=3.0 is out of range"),
        (
            lambda fit: forecast_svp(svp_fixed([*X, np.nan], *MODEL, mean=1, missing="gap")),
            "a gap is among them",
        ),
    ],
)
def test_no_option_is_ignored(call, message):
    with pytest.raises(ValueError, match=message):
        call(with_everything()[0])
