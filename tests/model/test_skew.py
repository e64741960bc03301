import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from tests import twins
from tests.support import LAWS, law_of, vignette
from warmasv import forecast_svp, sim_svp, svp_fixed
from warmasv.model.laws import Skewed

each_law = pytest.mark.parametrize(("name", "nu"), [*LAWS, ("Student-t", 2.5), ("GED", 8)])
each_skew = pytest.mark.parametrize("skew", [-0.7, 0.2])


def integral(function, lower, upper, kink):
    ends = sorted({lower, np.clip(kink, lower, upper), upper})
    pieces = itertools.pairwise(ends)
    return sum(integrate.quad(function, a, b, epsabs=0, limit=200)[0] for a, b in pieces)


@each_law
@each_skew
def test_density_moments_and_tails(name, nu, skew):
    ours, exact = Skewed(law_of(name, nu), skew), twins.skewed(name, nu, skew)
    u, middle = exact.ppf(np.array([1e-6, 0.01, 0.4, 0.6, 0.99])), exact.ppf(0.5)
    np.testing.assert_allclose(ours.density(u), exact.pdf(u), rtol=1e-6)
    np.testing.assert_allclose(ours.cdf(u), exact.cdf(u), rtol=1e-6)
    np.testing.assert_allclose(1 - ours.mirrored.cdf(-u), exact.cdf(u), rtol=1e-6)
    below = [integral(lambda x: x * exact.pdf(x), -np.inf, c, middle) for c in u]
    np.testing.assert_allclose(ours.lower_mean(u), below, rtol=1e-6)
    square = integral(lambda x: x * x * exact.pdf(x), -np.inf, np.inf, middle)
    assert ours.variance == pytest.approx(square, rel=1e-6)


@each_law
@each_skew
def test_draws_have_the_law(name, nu, skew):
    sim = sim_svp(20_000, 0.9, 2, 0.3, name, True, -0.5, nu, seed=1, skew=skew)
    assert stats.kstest(sim.z, twins.skewed(name, nu, skew).cdf).pvalue > 1e-3
    np.testing.assert_allclose(sim.y, 2 * np.exp(sim.h / 2) * sim.z)


@pytest.mark.parametrize(("name", "nu"), LAWS)
@each_skew
@pytest.mark.parametrize("alpha", [0.49, 0.01, 1e-5])
def test_risk_is_that_of_the_lower_tail(name, nu, skew, alpha):
    exact = twins.skewed(name, nu, skew)
    y = np.clip(vignette("lev")[:50], -1, 1)
    forecast = forecast_svp(svp_fixed(y, 0.5, 2, 1e-7, name, nu, skew=skew), 2, "variance", "exact")
    np.testing.assert_allclose(forecast.value_at_risk(alpha), -2 * exact.ppf(alpha), rtol=1e-6)
    beyond = integral(lambda x: x * exact.pdf(x), -np.inf, exact.ppf(alpha), exact.ppf(0.5))
    np.testing.assert_allclose(forecast.expected_shortfall(alpha), -2 * beyond / alpha, rtol=1e-6)
