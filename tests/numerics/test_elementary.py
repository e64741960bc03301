import numba
import numpy as np
import pytest

from warmasv.numerics import elementary


@numba.njit(fastmath={"contract", "reassoc", "nsz", "arcp"}, error_model="numpy")
def _apply_all(x):
    """Inside a vectorized loop with a kernel's flags, which is how the package calls them."""
    out = np.empty((4, len(x)))
    for i in range(len(x)):
        out[0, i] = elementary.exp(x[i])
        out[1, i] = elementary.log(x[i])
        out[2, i] = elementary.tanh(x[i])
        out[3, i] = elementary.rough_exp(x[i])
    return out


def apply(name, x):
    return _apply_all(np.asarray(x, float))[["exp", "log", "tanh", "rough_exp"].index(name)]


def test_exp_over_its_whole_range():
    x = np.concatenate([np.linspace(-708, 709.78, 400_001), np.linspace(-1, 1, 100_001)])
    np.testing.assert_array_max_ulp(apply("exp", x), np.exp(x), 4)


def test_log_over_its_whole_range():
    x = np.concatenate([np.geomspace(5e-324, 1e308, 400_001), np.linspace(0.5, 2, 100_001)])
    np.testing.assert_array_max_ulp(apply("log", x), np.log(x), 4)


def test_tanh():
    x = np.linspace(-30, 30, 200_001)
    np.testing.assert_allclose(apply("tanh", x), np.tanh(x), rtol=0, atol=5e-16)


@pytest.mark.parametrize("name", ["exp", "log", "tanh"])
def test_special_values_follow_libm(name):
    x = np.tile([0.0, -0.0, np.inf, -np.inf, np.nan, 1e300, -1e300, 710, -800, -1], 16)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(apply(name, x), getattr(np, name)(x), rtol=1e-15)


def test_rough_exp_over_its_whole_range_and_at_special_values():
    special = [0.0, np.inf, -np.inf, np.nan, 1e300, -1e300, 710, -800]
    x = np.append(np.linspace(-708, 709.78, 400_001), special)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(apply("rough_exp", x), np.exp(x), rtol=1e-10)
