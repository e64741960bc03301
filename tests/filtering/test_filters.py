import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

from tests import twins
from tests.support import LAWS, law_of, quietly, vignette
from warmasv import AccuracyWarning, filter_svp, sim_svp, svp, svp_fixed
from warmasv.filtering.mixture import mixture_for

METHODS = ["corrected", "mixture", "particle"]
PHIS = [[0.95], [0.6, 0.3], [1.1, -0.5, 0.3]]


@pytest.mark.parametrize("phi", PHIS)
def test_corrected_filter_and_smoother_are_statsmodels(phi):
    fit, p = svp_fixed(vignette("sv2"), phi, 1.1, 0.4), len(phi)
    oracle = MLEModel(np.log(fit.y**2 + fit.delta) - fit.mu, k_states=p, k_posdef=1)
    oracle["design"], oracle["selection"] = np.eye(p)[:1], np.eye(p)[:, :1]
    oracle["transition"] = twins.companion(phi)
    oracle["state_cov"], oracle["obs_cov"] = [[0.4**2]], [[np.pi**2 / 2]]
    oracle.ssm.initialize_stationary()
    oracle.ssm.tolerance = 0
    theirs, ours = oracle.ssm.smooth(), filter_svp(fit)
    assert ours.loglik == pytest.approx(theirs.llf, rel=1e-12)
    for name, expected in {
        "xi_filtered": theirs.filtered_state,
        "xi_smoothed": theirs.smoothed_state,
        "w_predicted": theirs.predicted_state[0, :-1],
        "P_predicted": theirs.predicted_state_cov[0, 0, :-1],
        "P_filtered": theirs.filtered_state_cov[0, 0],
        "P_smoothed": theirs.smoothed_state_cov[0, 0],
    }.items():
        np.testing.assert_allclose(getattr(ours, name), expected, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("phi", PHIS)
@pytest.mark.parametrize(("law", "nu"), LAWS)
def test_mixture_filter_and_smoother_match_their_twin(phi, law, nu):
    fit = svp_fixed(vignette("lev")[:200], phi, 1.1, 0.4, law, nu, -0.5)
    mixture = mixture_for(law_of(law, nu), 7)
    *stages, loglik = twins.mixture_filter(fit, *mixture)
    ours = filter_svp(fit, "mixture")
    assert ours.loglik - 100 * np.log(2 * np.pi) == pytest.approx(loglik, abs=1e-5)
    for name, stage in zip(("predicted", "filtered", "smoothed"), stages, strict=True):
        np.testing.assert_allclose(
            getattr(ours, f"w_{name}"), [xi[0] for xi, _ in stage], atol=1e-6
        )
        np.testing.assert_allclose(
            getattr(ours, f"P_{name}"), [P[0, 0] for _, P in stage], atol=1e-6
        )
    np.testing.assert_allclose(ours.xi_smoothed.T, [xi for xi, _ in stages[2]], atol=1e-6)


@pytest.mark.parametrize(
    ("law", "nu"), [*LAWS, ("Student-t", 2.01), ("Student-t", 500), ("GED", 0.1), ("GED", 5)]
)
@pytest.mark.parametrize(("K", "limit"), [(1, 0.35), (3, 0.03), (7, 3e-3), (15, 3e-4)])
def test_mixture_is_close_to_the_exact_density(law, nu, K, limit):
    weights, means, variances = mixture_for(law_of(law, nu), K)
    x = np.arange(-150, 40, 0.01)
    log_exact = twins.law(law, nu).logpdf(np.exp(x / 2)) + x / 2
    ours = weights @ stats.norm.pdf(x, means[:, None], np.sqrt(variances)[:, None])
    divergence = 0.01 * np.exp(log_exact) @ (log_exact - np.log(ours + 1e-300))
    assert -1e-6 < divergence < limit


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("phi", PHIS[:2])
@pytest.mark.parametrize(("law", "nu"), LAWS)
@pytest.mark.parametrize("rho", [0, -0.6])
def test_each_smoother_beats_its_filter(method, phi, law, nu, rho):
    sim = sim_svp(3000, phi, 1, 0.35, law, True, rho, nu, seed=1)
    result = filter_svp(svp_fixed(sim.y, phi, 1, 0.35, law, nu, rho), method)
    errors = [
        np.mean((w - sim.h) ** 2)
        for w in (result.w_predicted, result.w_filtered, result.w_smoothed)
    ]
    assert errors[2] < errors[1] < errors[0]
    if method == "particle":
        assert errors[2] == pytest.approx(result.P_smoothed.mean(), rel=0.25)


@pytest.mark.parametrize("T", [3, 39, 40, 41, 79, 80, 81, 120, 161])
def test_particle_smoother_is_exact_at_every_date(T):
    fit, grid = svp_fixed(vignette("sv2")[:T], 0.9, 1, 0.3, rho=-0.4), np.linspace(-5, 5, 101)
    loglik, _, smoothed = twins.dense_grid(fit, grid)
    particle = filter_svp(fit, "particle", M=40_000)
    assert particle.loglik_returns == pytest.approx(loglik, abs=0.1)
    np.testing.assert_allclose(particle.w_smoothed, smoothed @ grid, atol=0.05)
    variances = smoothed @ grid**2 - (smoothed @ grid) ** 2
    np.testing.assert_allclose(particle.P_smoothed, variances, atol=0.04)


@pytest.mark.parametrize(("law", "nu"), LAWS)
def test_particle_likelihood_is_exact_at_order_two(law, nu):
    fit = svp_fixed(vignette("sv2")[:60], [0.6, 0.3], 1, 0.4, law, nu, -0.5)
    exact = twins.dense_grid_sv2(fit, np.linspace(-4.5, 4.5, 41))[0]
    assert filter_svp(fit, "particle", M=100_000).loglik_returns == pytest.approx(exact, abs=0.06)


def test_likelihoods_of_the_returns_are_comparable():
    y = vignette("lev")
    calm = svp_fixed(y, 0.5, 1.3, 1e-6)
    exact = stats.norm.logpdf(y, scale=1.3).sum()
    assert filter_svp(calm, "particle").loglik_returns == pytest.approx(exact, abs=1e-3)
    particle, mixture = (filter_svp(svp(y), m, M=10_000).loglik_returns for m in METHODS[:0:-1])
    assert mixture == pytest.approx(particle, abs=4)


@pytest.mark.parametrize("method", [*METHODS, "grid"])
@pytest.mark.parametrize(("law", "nu"), LAWS)
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_fifty_sigma_return_leaves_everything_finite(method, law, nu, sign):
    y = vignette("lev")
    y[1000] = sign * 50 * y.std()
    with quietly():
        result = filter_svp(svp_fixed(y, 0.98, 1, 0.17, law, nu, -0.7), method)
    assert np.isfinite(result.to_frame().to_numpy()).all()
    assert np.isfinite(result.loglik_returns)


def test_depleted_particles_warn():
    y = vignette("lev")
    y[1000] = 80
    with pytest.warns(AccuracyWarning, match="weight at 1000"):
        filter_svp(svp_fixed(y, 0.9, 1, 0.4), "particle")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "kalman"}, "Choose from"),
        ({"proxy": "v"}, "Choose from"),
        ({"K": 0}, "too small"),
        ({"M": 10**10}, "over the limit"),
        ({"fit": [1, 2]}, "not a fitted model"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        filter_svp(**{"fit": svp(vignette("lev"))} | options)
