import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import twins
from tests.support import LAWS, quietly, series, sp500, vignette
from warmasv import (
    BoundaryWarning,
    DataWarning,
    NoSignalWarning,
    filter_svp,
    sim_svp,
    svp,
    svp_fixed,
)

seeds = st.integers(0, 10**6)
laws = st.sampled_from(["Gaussian", "Student-t", "GED"])


@pytest.mark.parametrize(("p", "J"), [(1, 1), (1, 30), (2, 10), (4, 50)])
def test_numpy_twin(p, J):
    y = sim_svp(20_000, 0.9, 1, 0.7, leverage=True, rho=-0.4, seed=1).y
    expected = np.hstack(twins.closed_form(y, p, J))
    np.testing.assert_allclose(svp(y, p, J, leverage=True).theta, expected, rtol=1e-8)


@pytest.mark.parametrize(("law", "nu"), LAWS)
def test_a_long_series_gives_the_truth(law, nu):
    y = sim_svp(2_000_000, 0.9, 1.5, 0.5, law, True, -0.5, nu, seed=2).y
    truth = [value for value in (0.9, 1.5, 0.5, nu, -0.5) if value]
    np.testing.assert_allclose(svp(y, leverage=True, error_type=law).theta, truth, rtol=0.08)


@pytest.mark.study
def test_ten_million_observations_with_kendall():
    y = sim_svp(10_000_000, 0.95, 1, 0.3, leverage=True, rho=-0.5, seed=3).y
    fit = svp(y, leverage=True, rho_type="both")
    np.testing.assert_allclose(fit.theta, [0.95, 1, 0.3, -0.5], rtol=0.03)
    assert fit.rho_kendall < 0


@given(seeds, st.integers(1, 3), laws, st.floats(1e-4, 1e4))
def test_scale_changes_only_sigy(seed, p, law, scale):
    y = sim_svp(800, 0.9, 1, 0.6, leverage=True, rho=-0.4, seed=seed).y
    with quietly():
        fit = svp(y, p, leverage=True, error_type=law)
        scaled = svp(scale * y, p, leverage=True, error_type=law, delta=1e-10 * scale**2)
    expected = fit.params
    expected["sigma_y"] *= scale
    np.testing.assert_allclose(scaled.params, expected, rtol=1e-5)


@given(seeds, st.integers(1, 6), laws, st.integers(25, 300), st.floats(-0.9, 0.999))
def test_the_result_is_stationary_and_finite(seed, p, law, T, phi):
    with quietly():
        fit = svp(sim_svp(T, phi, 1, 0.3, seed=seed).y, p, leverage=True, error_type=law)
        filtered = filter_svp(fit, "mixture")  # it may well doubt a fit to 25 returns
    assert np.abs(np.roots(np.r_[1, -fit.phi])).max() < 1
    assert np.isfinite(fit.theta).all()
    assert np.isfinite(filtered.w_smoothed).all()


def test_the_collapse_on_the_sp500_is_not_silent():
    with pytest.warns(BoundaryWarning, match='phi was not stationary.*rho.*J="auto"') as caught:
        fit = svp(sp500(), leverage=True)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose([fit.phi[0], fit.sigv, fit.rho], [0.9999, 0.02, -0.999], atol=3e-3)
    assert "BoundaryWarning" in fit.summary()


@pytest.mark.parametrize("leverage", [False, True])
def test_automatic_J_beats_garch_on_the_sp500(leverage):
    fit = svp(sp500(), J="auto", leverage=leverage)
    assert fit.warnings == ()
    assert filter_svp(fit, "particle", M=5000).loglik_returns > -4020


def test_automatic_J_keeps_the_best_rung_that_the_length_allows():
    y = series("gauss1")[:420]
    with quietly():
        logliks = {J: filter_svp(svp(y, J=J), "mixture").loglik for J in (10, 25, 50, 100)}
        assert max(logliks, key=logliks.get) == svp(y, J="auto").J
        assert svp(y[:30], J="auto").J == 10


def test_nu_on_a_bound_warns():
    y = sim_svp(5000, 0.9, 1, 0.5, "GED", nu=4, seed=1).y
    with pytest.warns(BoundaryWarning, match="nu = 500"):
        svp(y, error_type="t")
    y = sim_svp(5000, 0.9, 1, 0.5, "GED", nu=0.3, seed=1).y
    with pytest.warns(BoundaryWarning, match="nu = 2.01"):
        assert svp(y, error_type="t", delta=1e-30).nu == 2.01


def test_no_volatility_warns():
    with pytest.warns(NoSignalWarning, match="negative"):
        svp(np.random.default_rng(1).uniform(-1, 1, 2000))


def test_zeros_warn_and_stay_finite():
    y = vignette("lev")
    y[[5, 700, 1200]] = 0
    for law, _ in LAWS:
        with pytest.warns(DataWarning, match="3 exact zeros"):
            fit = svp(y, error_type=law)
        assert np.isfinite(fit.theta).all()
        assert fit.sigy > 0.5
    with pytest.raises(ValueError, match="positive delta"):
        svp(y, delta=0)


def test_fractions_fit_like_percent_until_delta_matters():
    y = vignette("lev")
    np.testing.assert_allclose(svp(y / 100).theta, svp(y, delta=1e-6).theta / [1, 100, 1])
    with pytest.warns(DataWarning, match="delta=1e-10 is not small"):
        svp(y / 1000)


def test_r_spellings_and_letter_case():
    y = vignette("t")
    ours = svp(y, error_type="Student-t", w_decay=True, sigv_method="direct", delta=1e-8)
    theirs = svp(y, errorType="T", wDecay=True, sigvMethod="Direct", logNu=True, del_=1e-8)
    np.testing.assert_array_equal(ours.theta, theirs.theta)
    with pytest.raises(ValueError, match="same argument"):
        svp(y, errorType="t", error_type="t")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 0}, "p=0 is too small"),
        ({"p": 10**6}, "over the limit"),
        ({"J": 10**9}, "over the limit"),
        ({"J": 5000}, "too short"),
        ({"J": "best"}, "Choose from 'auto'"),
        ({"leverage": "yes"}, "True or False"),
        ({"rho_type": "spearman"}, "Choose from"),
        ({"delta": -1}, "at least 0"),
        ({"mean": "median"}, "Choose from"),
        ({"mean": -1}, "too small"),
        ({"winsorize_eps": 3000}, "too short"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        svp(vignette("lev"), **options)


def test_fixed_parameters_are_kept_and_checked():
    fit = svp_fixed(vignette("lev"), [0.5, 0.3], 1.1, 0.4, "GED", 1.5, -0.2)
    assert fit.params.to_dict() == {
        "phi_1": 0.5,
        "phi_2": 0.3,
        "sigma_y": 1.1,
        "sigma_v": 0.4,
        "nu": 1.5,
        "rho": -0.2,
    }
    assert fit.J is None
    with pytest.raises(ValueError, match="not stationary"):
        svp_fixed(vignette("lev"), 1.01, 1, 0.3)


@pytest.mark.parametrize(("law", "top"), [("t", 500), ("GED", 20)])
def test_rounding_does_not_choose_nu_where_both_roots_are_pulled_in(law, top):
    y = sim_svp(1000, [0.5, 0.4], 1, 0.3, seed=6).y
    for nudge in range(20):
        with quietly():
            fit = svp(y * (1 + nudge * 1e-13), p=2, error_type=law, J=1)
        assert (fit.phi[0], fit.phi[1], fit.nu) == (0, pytest.approx(0.9999**2), top)
    assert any(isinstance(w, BoundaryWarning) and "nu" in str(w) for w in fit.warnings)
