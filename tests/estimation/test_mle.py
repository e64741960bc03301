from functools import partial

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats
from statsmodels.tools.numdiff import approx_hess

from benchmarks import likelihood
from tests import twins
from tests.support import LAWS, each_row, outside_data, quietly, sampled, series, sp500, vignette
from warmasv import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    NoSignalWarning,
    datasets,
    filter_svp,
    sim_svp,
    svp,
    svp_em,
    svp_fixed,
    svp_mle,
    svpSE,
)
from warmasv.estimation.maximum import local_maximum
from warmasv.estimation.mle import likelihood_sample
from warmasv.estimation.surface import Surface
from warmasv.numerics import optimize


def lama():
    return series("y", "lama_series")


@each_row("sp500_mle")
def test_reaches_the_reference_maxima(row):
    fit = svp_mle(sp500(), leverage=row["leverage"], errorType=row["errorType"])
    assert fit.converged
    assert fit.loglik == pytest.approx(row["loglik"], abs=0.02)
    expected = [row[k] for k in ("phi", "sigy", "sigv", "nu", "rho") if row[k] is not None]
    assert np.all(np.abs(fit.theta - expected) < 0.1 * fit.std_errors)


def test_lamas_published_estimates():
    fit = svp_mle(lama(), grid=(100, 5))
    np.testing.assert_allclose(fit.theta, [0.9305141, 2.50383, 0.4805211], atol=1e-3)
    on_its_grid = filter_svp(fit, "grid", grid=(100, 5))
    assert on_its_grid.loglik_returns == pytest.approx(-2482.750, abs=0.002)


def test_the_pound_dollar_series():
    y = pd.read_csv(outside_data("gbpusd-1981-1985.csv"))["pdx"]
    fit = svp_mle(y, mean="constant")
    np.testing.assert_allclose(fit.theta, [0.9741, 0.6315, 0.1715], atol=3e-4)
    assert fit.loglik == pytest.approx(-918.653, abs=0.002)


def test_standard_errors_are_those_of_the_hessian_in_the_parameters():
    y = vignette("t_lev")
    fit = svp_mle(y, leverage=True, error_type="GED")
    hessian = approx_hess(fit.theta, lambda x: svp_fixed(y, *x[:3], "GED", *x[3:]).loglik, 1e-3)
    np.testing.assert_allclose(fit.std_errors, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=0.02)


def test_intervals_respect_the_ranges():
    with quietly():
        y = sim_svp(400, 0.995, 1, 0.1, "t", True, -0.9, 4, seed=2).y
        fit = svp_mle(y, leverage=True, error_type="t")
    ends = fit.conf_int(0.001).dropna()
    lowest = pd.Series({"phi_1": -1, "sigma_y": 0, "sigma_v": 0, "nu": 2, "rho": -1})[ends.index]
    assert fit.phi[0] + 3.29 * fit.std_errors["phi_1"] > 1 > ends.loc["phi_1", "upper"]
    assert (lowest < ends["lower"]).all()
    assert fit.params[ends.index].between(ends["lower"], ends["upper"]).all()


def test_units_threads_and_a_few_zeros_need_no_care():
    y = vignette("lev")
    y[[3, 500, 501]] = 0
    fit = svp_mle(y, leverage=True, n_jobs=1)
    np.testing.assert_array_equal(svp_mle(y, leverage=True, n_jobs=2).theta, fit.theta)
    tiny = svp_mle(y * 1e-6, leverage=True)
    np.testing.assert_allclose(tiny.theta, fit.theta * [1, 1e-6, 1, 1], rtol=1e-6)
    assert tiny.loglik == pytest.approx(fit.loglik - len(y) * np.log(1e-6))
    np.testing.assert_allclose(
        *(filter_svp(f, "mixture").w_smoothed for f in (tiny, fit)), atol=1e-4
    )
    assert np.all(
        np.abs(svp_mle(vignette("lev"), leverage=True).theta - fit.theta) < fit.std_errors / 2
    )


@pytest.mark.parametrize("estimator", [svp_mle, partial(svp_em, M=200, maxit=20, seed=1)])
def test_a_trading_halt_ends_in_a_finite_fit_and_a_warning(estimator):
    y = vignette("lev")[:600]
    y[200:230] = 0
    with quietly():
        fit = estimator(y)
        assert -2000 < fit.loglik < 0
    assert "30 exact zeros" in str(fit.warnings[0])


def test_a_lone_zero_keeps_its_exact_density_and_a_short_run_warns():
    y = vignette("lev")
    y[5] = 0
    with quietly():
        fit = svp_fixed(y[:50], 0.9, 1, 0.4)
    assert fit.loglik == pytest.approx(twins.dense_grid(fit, np.linspace(-7, 7, 101))[0], abs=1e-5)
    y[900:906] = 0
    with pytest.warns(DataWarning, match="7 exact zeros"):
        svp_mle(y)


def test_a_start_on_the_bounds_does_not_trap_it():
    with quietly():
        collapsed = svp(sp500(), leverage=True)
    surface = Surface(likelihood_sample(sp500(), "zero", 1), collapsed._parameters.specification)
    reached = local_maximum(surface, surface.point(collapsed.params.to_dict()))
    assert reached.optimum.value == pytest.approx(-3939.718, abs=0.02)


@pytest.mark.parametrize(("law", "nu"), LAWS)
def test_sv2_is_recovered(law, nu):
    y = sim_svp(4000, [0.35, 0.55], 1, 0.5, law, True, -0.6, nu, seed=1).y
    fit = svp_mle(y, 2, True, law)
    truth = [value for value in (0.35, 0.55, 1, 0.5, nu, -0.6) if value]
    assert np.all(np.abs(fit.theta - truth) < 3.5 * fit.std_errors)
    assert np.all(fit.std_errors < 0.35 * np.abs(truth))


def test_a_second_lag_cannot_lower_the_likelihood():
    first, second = (svp_mle(sp500(), p, leverage=True) for p in (1, 2))
    assert second.loglik > first.loglik - 2 * second.loglik_se
    assert "Monte Carlo error" in second.summary()


@pytest.mark.study
def test_it_beats_the_closed_form_and_its_intervals_cover():
    with quietly():
        closed, mle, coverage = likelihood.recovery(200).drop(columns="sigma_y").to_numpy()
    assert np.all(mle <= closed / 3)
    assert np.all((coverage >= 0.9) & (coverage <= 0.98))


# In 453 and 954 a short memory with light tails is a lower peak than a slow drift with heavy ones.
@pytest.mark.parametrize("seed", sampled([*range(30), 453, 954], *range(5), 453, 954))
def test_random_designs_end_well_or_say_why(seed):
    with quietly():
        ending, below_the_truth, _ = likelihood.outcome(seed)
    assert "SILENT" not in ending
    assert not below_the_truth


def test_doubts_are_named(monkeypatch):
    with quietly():
        calm = svp_mle(np.random.default_rng(1).normal(size=1000))
    assert NoSignalWarning in map(type, calm.warnings)
    light = sim_svp(1000, 0.95, 1, 0.3, "GED", nu=3, seed=1).y
    with pytest.warns(BoundaryWarning, match="nu = 500.*Gaussian"):
        fit = svp_mle(light, error_type="t")
    assert fit.std_errors.isna().tolist() == [False, False, False, True]
    with pytest.warns(AccuracyWarning, match="too coarse"):
        svp_mle(lama(), grid=(6, 3))
    monkeypatch.setattr(optimize, "_ITERATIONS", 1)
    monkeypatch.setattr(optimize, "_GAIN", 0)
    with pytest.warns(ConvergenceWarning, match="still rising"):
        assert "NOT converged" in svp_mle(sp500()[-500:], leverage=True).summary()


def test_criteria_are_on_the_scale_of_arch():
    y = datasets.sp500()
    constant = arch_model(y, vol="Constant").fit(disp="off")
    fit = svp_fixed(y, 0.5, y.std(ddof=0), 1e-5, mean="constant")
    assert fit.loglik == pytest.approx(constant.loglikelihood, abs=1e-3)
    assert fit.aic == pytest.approx(constant.aic + 4, abs=1e-2)
    assert fit.bic == pytest.approx(constant.bic + 2 * np.log(len(y)), abs=1e-2)


def test_every_estimate_has_standard_errors():
    fit = svp(vignette("lev"))
    simulated = svpSE(fit, 999, seed=0)
    np.testing.assert_array_equal(fit.append(vignette("sv1")).std_errors, simulated.SEsim0)
    np.testing.assert_array_equal(fit.conf_int().T, simulated.CI)
    efficient = svp_mle(vignette("lev"))
    np.testing.assert_allclose(svpSE(efficient, 60, seed=1).SEsim, efficient.std_errors, rtol=0.35)


@pytest.mark.parametrize("make", sampled([sp500, lama], lama))
def test_em_ends_at_the_maximum(make):
    fit, best = svp_em(make(), seed=1, progress=False), svp_mle(make())
    assert fit.converged
    assert best.loglik - 1 < fit.loglik < best.loglik + 0.01
    np.testing.assert_allclose(fit.trace.iloc[-1], [*fit.theta, fit.loglik], rtol=1e-6)
    assert fit.trace["loglik"].iloc[0] < fit.loglik


def test_em_on_a_hundred_monthly_levels():
    levels = datasets.wti(prices=True).resample("ME").mean()["2001":"2009-06"]
    fit = svp_em(levels, mean=1, seed=1)
    assert fit.loglik > svp_mle(levels, mean=1).loglik - 1
    np.testing.assert_array_equal(fit.theta, svp_em(levels, mean=1, seed=1).theta)
    with pytest.warns(ConvergenceWarning, match="After 2 iterations"):
        assert len(svp_em(sp500(), maxit=2, seed=1).trace) == 3


@pytest.mark.parametrize(("law", "nu"), LAWS)
@pytest.mark.parametrize("phi", [0.95, [0.4, 0.5]])
def test_predictive_residuals_of_the_true_model_are_normal_noise(law, nu, phi):
    y = sim_svp(10_000, phi, 1, 0.4, law, True, -0.6, nu, seed=1).y
    checks = svp_fixed(y, phi, 1, 0.4, law, nu, -0.6).diagnostics()
    assert stats.kstest(checks.pit, "uniform").pvalue > 1e-3
    assert (checks.tests["pval"] > 1e-3).all()


def test_diagnostics_catch_a_wrong_model():
    checks = svp_fixed(sp500(), 0.5, 1.3, 0.1).diagnostics(lags=5)
    assert (checks.tests["pval"].iloc[1:] < 1e-6).all()
    assert checks.to_frame().index.equals(sp500().index)
    assert len(checks.plot()) == 4
    assert "ARCH-LM" in repr(checks)
