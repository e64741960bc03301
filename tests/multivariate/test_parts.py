"""The parts of the multivariate model, each against something independent."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.multivariate.panels import TRUTH, normal_scores
from warmasv import datasets, range_variance
from warmasv.data.regressors import with_regressors
from warmasv.forecasting.models.skew_t import HansenSkewT
from warmasv.forecasting.registry import data_for, forecaster_of
from warmasv.model.laws import StudentT
from warmasv.multivariate.book_errors import BookErrors, Shocks
from warmasv.multivariate.correlation import DECAYS, MovingAverages, Parts
from warmasv.multivariate.margin_filters import ForecasterFilter, LatticeFilter
from warmasv.multivariate.matrices import Completed
from warmasv.multivariate.models.dcc import fit_recursion
from warmasv.multivariate.shocks import Shock
from warmasv.multivariate.shrinkage import shrunk_eigenvalues
from warmasv.multivariate.weights import negative_log_likelihood


def scaled(matrix):
    sd = np.sqrt(np.diag(matrix))
    return matrix / np.outer(sd, sd)


@pytest.mark.parametrize("model", ["SV", "SV(2)-t", "SV-skewt-leverage-jumps-measure"])
def test_a_margins_filter_equals_its_forecaster(model):
    y = datasets.sp500()["2006":"2008"]
    y.iloc[600], y.iloc[650] = -20, np.nan
    forecaster = forecaster_of(model)
    data = data_for(
        forecaster, with_regressors(y, None, None, "gap", range_variance(datasets.sp500(ohlc=True)))
    )
    fit = forecaster.fit(data.section(0, 500))
    ours, theirs = (
        own.after(data)[1] for own in (LatticeFilter.of(fit), ForecasterFilter(fit, None))
    )
    np.testing.assert_allclose(ours.mean, theirs.mean)
    np.testing.assert_allclose(ours.sd, theirs.sd, rtol=2e-3)
    np.testing.assert_allclose(ours.scores, theirs.scores, atol=2e-3)


@pytest.mark.parametrize(
    ("alpha", "beta"), [(1, 1e-6), (2, 0.5), (1, 1), (0.2, 3), (-2, 1), (0, 1)]
)
def test_a_books_law_equals_adaptive_quadrature(alpha, beta):
    law, rest = HansenSkewT(5.0, -0.3), stats.t(4, scale=np.sqrt(0.5))
    market = Shock.of_law(law)
    shocks = Shocks(market, market.mirrored(), Shock.of_law(StudentT(4.0)))
    errors = BookErrors(shocks, np.array([alpha], float), np.array([beta], float))
    (at_risk,), (shortfall,) = errors.risk(0.01)

    def expected(function):
        def integrand(x):
            return law.density(np.array([x]))[0] * function(x, (-at_risk - alpha * x) / beta)

        step = -at_risk / (alpha or 1)
        edges = sorted([-np.inf, step - 1e-4, step, step + 1e-4, 0, np.inf])
        return sum(integrate.quad(integrand, *ends, limit=200)[0] for ends in pairwise(edges))

    def below(x, bound):
        return alpha * x * rest.cdf(bound) - beta * (2 + bound**2) / 3 * rest.pdf(bound)

    assert expected(lambda x, bound: rest.cdf(bound)) == pytest.approx(0.01, rel=1e-4)
    assert -expected(below) / 0.01 == pytest.approx(shortfall, rel=1e-4)
    density = expected(lambda x, bound: rest.pdf(bound) / beta)
    assert errors.log_density(np.array([-at_risk]))[0] == pytest.approx(np.log(density), abs=1e-3)
    assert errors.mirrored().tail(np.array([-at_risk]))[0] == pytest.approx(0.99, abs=1e-6)


def test_the_averages_equal_their_sums():
    z, averages = normal_scores(TRUTH, 60, 0), MovingAverages(5, ())
    for _ in averages.through(z):
        pass
    for decay, ours in zip(DECAYS, averages.averages, strict=True):
        weights = decay ** np.arange(60)[::-1]
        total = (z.T * weights) @ z + 5 * decay**60 * np.eye(5)
        np.testing.assert_allclose(ours, total / (weights.sum() + 5 * decay**60))


def test_expected_products_are_unbiased():
    z = normal_scores(TRUTH, 20_000, 1)
    holed = np.where(np.random.default_rng(0).random(z.shape) < 0.4, np.nan, z)
    mean = np.mean([Completed.of(TRUTH, day, np.isnan(day)).products() for day in holed], axis=0)
    np.testing.assert_allclose(mean, z.T @ z / len(z), atol=0.025)


def test_the_weights_likelihood_is_a_multivariate_t_with_its_gradient():
    z, averages = normal_scores(TRUTH, 30, 2), MovingAverages(5, ())
    days = [Parts(parts.averages.copy(), parts.diagonal) for parts in averages.through(z)]
    sample = Parts(*map(np.array, zip(*days, strict=True)))

    def twin(logs):
        shapes = (13 / 15 * day.correlation(np.exp(logs)) for day in days)
        return (
            -sum(
                stats.multivariate_t(shape=shape, df=15).logpdf(own)
                for shape, own in zip(shapes, z, strict=True)
            )
            / 1.5
        )

    here, there = np.log([0.1, 0.2, 0.5, 0.1]), np.log([0.4, 0.1, 0.1, 0.3])
    (value, gradient), (other, _) = (negative_log_likelihood(at, sample, z) for at in (here, there))
    assert value - other == pytest.approx(twin(here) - twin(there))
    np.testing.assert_allclose(gradient, optimize.approx_fprime(here, twin, 1e-6), atol=1e-4)


def plain_dcc(z, target, a, b):
    Q = target
    for today in z:
        yield scaled(Q)
        Q = (1 - a - b) * target + a * np.outer(today, today) + b * Q


def test_dcc_equals_a_plain_twin_and_finds_its_parameters():
    z = np.random.default_rng(0).standard_normal((3000, 5))
    for today, correlation in zip(z, plain_dcc(z, TRUTH, 0.03, 0.95), strict=True):
        today[:] = np.linalg.cholesky(correlation) @ today
    target, a, b = ours = fit_recursion(z)
    assert (a, b) == pytest.approx((0.03, 0.95), abs=0.012)
    np.testing.assert_allclose(target, np.corrcoef(z.T), atol=0.01)
    np.testing.assert_allclose([*ours.correlations(z)], [*plain_dcc(z, *ours)], atol=1e-12)


@pytest.mark.parametrize(("assets", "days"), [(100, 300), (150, 100)])
def test_nonlinear_shrinkage_comes_near_the_oracle(assets, days):
    truth = np.diag(np.repeat([1.0, 3.0, 10.0], [assets // 5, 2 * assets // 5, 2 * assets // 5]))
    z = normal_scores(truth, days, 0)
    values, vectors = np.linalg.eigh(z.T @ z / days)
    oracle, ours = np.diag(vectors.T @ truth @ vectors), shrunk_eigenvalues(values, days)
    assert np.sum((ours - oracle) ** 2) < 0.1 * np.sum((values - oracle) ** 2)
