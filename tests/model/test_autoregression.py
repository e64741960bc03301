import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from statsmodels.tsa.arima_process import arma_acovf

from warmasv.model.autoregression import accumulate, autocorrelations, is_stationary, pull_inside

PHIS = [[0.9], [-0.5], [1.2, -0.3], [0.2, 0.3, 0.4], [0.5, 0, -0.2, 0.1, 0.3]]


@pytest.mark.parametrize("phi", PHIS)
def test_autocorrelations_are_statsmodels(phi):
    expected = arma_acovf(np.r_[1, -np.array(phi)], [1], 13)
    r, kappa = autocorrelations(np.array(phi), 12)
    np.testing.assert_allclose(r / kappa, expected)


@pytest.mark.parametrize("phi", PHIS)
def test_accumulate_is_a_linear_filter(phi):
    x = np.random.default_rng(0).normal(size=50)
    expected = signal.lfilter([1], np.r_[1, -np.array(phi)], x)
    accumulate(np.array(phi), x)
    np.testing.assert_allclose(x, expected)


@given(st.integers(1, 6), st.integers(0, 10**6))
def test_stationarity_follows_the_roots(p, seed):
    phi = np.random.default_rng(seed).normal(0, 0.7, p)
    moduli = np.sort(np.abs(np.roots(np.r_[1, -phi])))
    assert is_stationary(phi) == (moduli[-1] < 1)
    pulled = np.sort(np.abs(np.roots(np.r_[1, -pull_inside(phi)])))
    np.testing.assert_allclose(pulled, np.sort(np.where(moduli >= 1, 0.9999, moduli)), atol=1e-6)
