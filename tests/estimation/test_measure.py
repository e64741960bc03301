"""A measure of the day's variance, in the estimate and in all that takes a fit."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks import likelihood
from tests import twins
from tests.support import LAWS, outside_data, quietly
from warmasv import (
    DataWarning,
    datasets,
    filter_svp,
    forecast_svp,
    load,
    range_variance,
    read_prices,
    sim_svp,
    svp_fixed,
    svp_many,
    svp_mle,
    svpSE,
)
from warmasv.cli import main
from warmasv.data.regressors import with_regressors
from warmasv.estimation.maximum import best_maximum
from warmasv.estimation.mle import surface_of
from warmasv.estimation.options import LikelihoodOptions

EQUATION = {f"measure_{name}": value for name, value in likelihood.MEASURE.items()}
RETURNS, RANGES = datasets.sp500()["2015":], range_variance(datasets.sp500(ohlc=True))
GRID = np.linspace(-6, 6, 500)


def measured(law="t", nu=6.0, phi=0.9, T=80):
    drawn = sim_svp(T, phi, 1.2, 0.4, law, True, -0.6, nu, seed=3, skew=-0.2, params=EQUATION)
    y, measure = drawn.y.copy(), drawn.measure.copy()
    y[[10, 30, 31]] = measure[[5, 30, 60, 61]] = np.nan
    options = {"skew": -0.2, "missing": "gap", "measure": measure, "params": EQUATION}
    return svp_fixed(y, phi, 1.2, 0.4, law, nu, -0.6, **options), measure


@pytest.fixture(scope="module")
def fit():
    return svp_mle(RETURNS[:"2017"], leverage=True, mean="constant", measure=RANGES)


@pytest.mark.parametrize(("law", "nu"), LAWS)
def test_filters_and_risk_against_a_dense_grid(law, nu):
    fit, measure = measured(law, nu)
    of_returns, of_measure, means, following = twins.measured_filter(fit, measure, GRID)
    assert (fit.loglik, fit.loglik_measure) == pytest.approx((of_returns, of_measure), abs=2e-3)
    np.testing.assert_allclose(filter_svp(fit, "exact").w_filtered, means, atol=1e-3)
    swarm = filter_svp(fit, "particle", M=100_000)
    assert swarm.loglik_returns == pytest.approx(of_returns, abs=0.15)
    np.testing.assert_allclose(swarm.w_filtered, means, atol=0.03)
    forecast = forecast_svp(fit, 5, filter_method="exact")
    expected = twins.value_at_risk(fit, GRID, following, 0.01)
    assert forecast.value_at_risk()[0] == pytest.approx(expected, rel=1e-3)
    # No later measure is taken as seen: the doubt grows by the whole of each day's innovation.
    P = forecast.P_forecast
    np.testing.assert_allclose(P[1:], 0.9**2 * P[:-1] + 0.4**2)


def test_order_two_against_particles():
    fit, _ = measured(phi=[0.6, 0.3])
    exact, swarm = filter_svp(fit, "exact"), filter_svp(fit, "particle", M=200_000)
    assert exact.loglik_returns == pytest.approx(swarm.loglik_returns, abs=0.15)
    np.testing.assert_allclose(exact.w_filtered, swarm.w_filtered, atol=0.04)


def test_a_simulated_measure_follows_its_equation():
    drawn = sim_svp(100_000, 0.9, 1, 0.4, seed=1, params=EQUATION)
    design = np.column_stack([np.ones(100_000), drawn.h, drawn.z, drawn.z**2 - 1])
    coefficients, squares, *_ = np.linalg.lstsq(design, np.log(drawn.measure))
    found = [*coefficients, np.sqrt(squares[0] / 100_000)]
    np.testing.assert_allclose(found, [*EQUATION.values()], atol=0.01)


@pytest.mark.parametrize("phi", [[0.95], [0.5, 0.4]])
def test_a_model_with_every_part_is_recovered(phi):
    drawn = sim_svp(4000, phi, 1, 0.35, "t", True, -0.6, 8, seed=1, skew=-0.2, params=EQUATION)
    fit = svp_mle(drawn.y, len(phi), True, "t", skew=True, measure=drawn.measure)
    truth = [*phi, 1, 0.35, 8, -0.6, -0.2, *EQUATION.values()]
    assert np.all(np.abs(fit.params - truth) < 3.5 * fit.std_errors)
    assert np.all(fit.std_errors < 0.35 * np.abs(truth))


@pytest.mark.study
def test_sandwich_intervals_cover():
    with quietly():
        assert likelihood.measure_coverage(200).between(0.9, 0.98).all()


def test_the_measures_units_move_only_its_level(fit):
    other = svp_mle(RETURNS[:"2017"], leverage=True, mean="constant", measure=RANGES / 1e4)
    shift = np.log(1e4) * (fit.params.index == "measure_level")
    np.testing.assert_allclose(other.params + shift, fit.params, atol=1e-4)


def test_appending_and_saving(fit, tmp_path):
    fit.append(RETURNS["2018":], measure=RANGES).save(tmp_path / "fit.json")
    longer, named = load(tmp_path / "fit.json"), fit.params.filter(like="measure").to_dict()
    whole = svp_fixed(
        RETURNS, fit.phi, fit.sigy, fit.sigv, rho=fit.rho, mean="constant", measure=RANGES,
        params=named | fit.mean_params.to_dict(),
    )  # fmt: skip
    assert (longer.loglik, longer.loglik_measure) == (whole.loglik, whole.loglik_measure)
    pd.testing.assert_frame_equal(longer.conf_int(), fit.conf_int())
    assert "weight 0.1" in str(longer)
    assert len(longer.diagnostics().residuals) == len(RETURNS)


def test_the_bootstrap_draws_measures_too(fit):
    errors = svpSE(fit, 39, seed=1)
    assert np.all(np.abs(np.log(errors.SEsim / fit.std_errors)) < 1)


def test_many_series_and_the_command(fit, capsys):
    frame = RETURNS[:"2017"].to_frame("a")
    table = svp_many(frame, "mle", leverage=True, mean="constant", measure=RANGES.to_frame("a"))
    assert table.loc["a", "measure_sd"] == pytest.approx(fit.params["measure_sd"])
    assert main(["fit", "--dataset", "sp500", "--measure", "range", "--json"]) == 0
    expected = svp_mle(datasets.sp500(), mean="constant", measure=RANGES)
    assert json.loads(capsys.readouterr().out)["params"] == pytest.approx(expected.params.to_dict())
    assert main(["fit", "--dataset", "sp500", "--measure", "range", "--method", "warma"]) == 1
    assert "--method mle" in capsys.readouterr().err


def test_days_that_are_no_variance_are_counted():
    with pytest.warns(DataWarning, match="on 3 of 1,006 days"):
        svp_mle(RETURNS, measure=RANGES.mask(RANGES.index.isin(RETURNS.index[5:8]), 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.append(RETURNS["2018":]), "Pass measure="),
        (lambda fit: svp_mle(RETURNS[:"2017"]).append(0.1, measure=1), "has no measure"),
        (lambda fit: forecast_svp(fit), r'cannot serve.*measure.*"exact"'),
        (lambda fit: filter_svp(fit, "mixture"), r'cannot serve.*measure.*"exact"'),
        (lambda fit: svp_mle(RETURNS, measure_weight=0.5), "Give a measure"),
        (lambda fit: svp_mle(RETURNS, measure=RANGES, measure_weight=0), "measure_weight=0"),
        (lambda fit: svp_mle(RETURNS, measure=RANGES.to_numpy()), "measure has"),
        (lambda fit: svp_mle(RETURNS, measure=RANGES[:"2010"]), "measure"),
        (lambda fit: svp_mle(RETURNS, measure=0 * RANGES + 1), "measure"),
    ],
)
def test_refusals(fit, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit)


@pytest.mark.parametrize("vol_jumps", [False, True])
def test_a_short_memory_does_not_hide_the_higher_peak_of_heavy_tails(vol_jumps):
    """The likelihood has a lower peak at φ = 0.43, where the closed form's start leads."""
    prices = read_prices(outside_data("ether.csv"), quiet=True)
    y = 100 * np.log(prices["close"]).diff().dropna()
    options = {"skew": True, "joint": True, "mean": "constant", "vol_jumps": vol_jumps}
    fit = svp_mle(y, leverage=True, error_type="t", measure=range_variance(prices), **options)
    assert fit.params[["phi_1", "nu"]].tolist() == pytest.approx([0.93, 3.2], abs=0.03)
    assert fit.loglik + 0.1 * fit.loglik_measure > -3081.7


def test_a_search_with_jumps_ends_where_one_with_the_hessian_does():
    y, measure = datasets.sp500()["2012":], RANGES
    with quietly():
        fit = svp_mle(y, leverage=True, error_type="t", measure=measure, vol_jumps=True)
    options = LikelihoodOptions.checked(1, True, "t", vol_jumps=True)
    surface = surface_of(with_regressors(y, None, None, "raise", measure), "zero", options)
    exact = best_maximum(surface).optimum
    estimates = pd.Series(surface.values(exact.x))
    assert ((fit.params - estimates) / fit.std_errors).abs().max(skipna=False) < 0.06
    covariance = surface.covariance(exact.covariance)
    np.testing.assert_allclose(np.diag(fit._covariance), np.diag(covariance), rtol=0.05)
