import numpy as np
import pytest
from scipy import integrate, stats

from tests import twins
from tests.support import law_of
from warmasv.model.laws.classic import mean_absolute

each_law = pytest.mark.parametrize(
    ("name", "nu"),
    [("Gaussian", None), *(("Student-t", nu) for nu in (2.5, 6, 500))]
    + [("GED", nu) for nu in (0.5, 1.3, 2, 8)],
)


@each_law
def test_density_and_cdf_are_scipys(name, nu):
    law, u = law_of(name, nu), np.linspace(-6, 6, 121)
    np.testing.assert_allclose(law.log_density(u), twins.law(name, nu).logpdf(u), rtol=1e-11)
    np.testing.assert_allclose(law.cdf(u), twins.law(name, nu).cdf(u), atol=1e-13)
    assert law.variance == pytest.approx(twins.law(name, nu).var())


@each_law
def test_moments_by_quadrature(name, nu):
    law, x = law_of(name, nu), np.linspace(-80, 60, 28001)
    density = twins.law(name, nu).pdf(np.exp(x / 2)) * np.exp(x / 2)
    mean = integrate.trapezoid(x * density, x)
    assert law.log_square_mean == pytest.approx(mean)
    assert law.log_square_variance == pytest.approx(
        integrate.trapezoid((x - mean) ** 2 * density, x)
    )
    size = integrate.trapezoid(np.exp(x / 2) * density, x)
    assert mean_absolute(law.kind, law.nu) == pytest.approx(size)


@each_law
def test_link_gives_the_expected_shock(name, nu):
    law = law_of(name, nu)
    u = twins.law(name, nu).ppf(stats.norm.cdf(np.linspace(-5, 5, 201)))
    if nu == 500:
        expected = u * np.sqrt((nu + 0.5) / (nu + u**2))  # the gamma functions overflow
    else:
        expected = twins.shock_proxy(u, name, nu)
    np.testing.assert_allclose(law.link(u) * law.mean_factor, expected, rtol=1e-5, atol=1e-8)
