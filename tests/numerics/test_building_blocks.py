import numpy as np
import pytest
from scipy import special, stats

from warmasv.numerics.kendall import kendall_tau
from warmasv.numerics.linalg import lagged_products, solve_semidefinite
from warmasv.numerics.particles import normalize, resample
from warmasv.numerics.special import digamma, trigamma
from warmasv.numerics.tables import look_up, tabulate


@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_kendall_is_scipys_tau_b(decimals):
    a, b = np.random.default_rng(1).normal(size=(2, 1237))
    a, b = a.round(decimals), (a + b).round(decimals)
    assert kendall_tau(a, b) == pytest.approx(stats.kendalltau(a, b).statistic, rel=1e-12)


def test_lagged_products_across_blocks():
    x = np.random.default_rng(2).normal(size=5000)
    expected = [x[k:] @ x[: 5000 - k] for k in range(2500)]
    np.testing.assert_allclose(lagged_products(x, 2499), expected, atol=1e-9)


@pytest.mark.parametrize("length", [1, 3, 4, 9, 2047, 2048, 2050, 2053])
def test_lagged_products_at_every_edge_of_a_group_of_lags(length):
    x = np.random.default_rng(2).normal(size=length)
    expected = [x[k:] @ x[: max(length - k, 0)] for k in range(12)]
    for lags in range(12):
        np.testing.assert_allclose(lagged_products(x, lags), expected[: lags + 1], atol=1e-10)


@pytest.mark.parametrize(("absolute", "relative"), [(0.02, 0.0), (0.0, 0.02)])
def test_two_equations_lose_an_eigenvalue_below_either_limit(absolute, relative):
    solution = solve_semidefinite(np.diag([1, 0.01]), np.ones(2), absolute, relative)
    np.testing.assert_allclose(solution, [1, 0])


@pytest.mark.parametrize(("size", "rank"), [(1, 1), (2, 2), (2, 1), (4, 4), (4, 2), (7, 6)])
def test_semidefinite_solve_is_the_pseudo_inverse(size, rank):
    rng = np.random.default_rng(3)
    root, right = rng.normal(size=(size, rank)), rng.normal(size=size)
    expected = np.linalg.pinv(root @ root.T, 1e-12) @ right
    np.testing.assert_allclose(solve_semidefinite(root @ root.T, right, 0.0, 1e-12), expected)


@pytest.mark.parametrize("x", np.geomspace(0.01, 1e5, 15))
def test_polygamma(x):
    assert digamma(x) == pytest.approx(special.psi(x), rel=1e-14)
    assert trigamma(x) == pytest.approx(special.polygamma(1, x), rel=1e-13)


def test_table_is_close_inside_and_straight_below():
    table = tabulate(np.sin, 0, 3, 100)
    for x in np.linspace(0, 3, 57):
        assert look_up(table, x) == pytest.approx(np.sin(x), abs=1e-7)
    assert look_up(table, -2.0) == pytest.approx(-2, abs=1e-3)
    assert look_up(table, 9.0) == pytest.approx(np.sin(3))


def test_normalize_on_the_log_scale():
    logs = np.array([-1e4, -1e4 + 1, np.nan, -np.inf])
    weights = logs.copy()
    log_mean, ess = normalize(weights)
    np.testing.assert_allclose(weights, [*special.softmax(logs[:2]), 0, 0])
    assert log_mean == pytest.approx(special.logsumexp(logs[:2]) - np.log(4))
    assert ess == pytest.approx(1 / np.sum(weights**2))
    assert normalize(np.array([np.nan, -np.inf])) == (-np.inf, 0)


@pytest.mark.parametrize("concentration", [0.001, 0.1, 10])
@pytest.mark.parametrize("offset", [1e-9, 0.3, 1 - 1e-9])
def test_resampling_is_systematic(concentration, offset):
    weights = np.random.default_rng(4).dirichlet(np.full(500, concentration))
    ancestors = np.empty(500, np.uint32)
    resample(weights, offset, ancestors)
    expected = np.searchsorted(np.cumsum(weights), (np.arange(500) + 1 - offset) / 500)
    np.testing.assert_array_equal(ancestors, expected)
