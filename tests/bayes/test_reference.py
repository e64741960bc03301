"""The posterior against outside figures, a quadrature, and the laws that any posterior obeys."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from benchmarks import bayes
from tests import twins
from tests.support import each_row, outside_data, quietly, sampled, sp500, vignette
from warmasv import datasets, filter_svp, sim_svp, svp_bayes, svp_fixed


def demeaned(name):
    if name == "gbpusd":
        y = pd.read_csv(outside_data("gbpusd-1981-1985.csv")).iloc[:, -1]
    else:
        y = datasets.sp500()["2013"] if name == "sp500 2013" else sp500()
    return y - y.mean()


@each_row("posteriors")
def test_reference_rows(row):
    post = svp_bayes(demeaned(row["data"]), row["leverage"], row["error_type"], seed=1)
    assert post.log_marginal == pytest.approx(row["log_marginal"], abs=0.1)
    for name, sd in row["sd"].items():
        heavy_tailed = name == "level" and not row["leverage"]
        assert post.draws[name].mean() == pytest.approx(row["mean"][name], abs=0.1 * sd)
        assert post.draws[name].std() == pytest.approx(sd, rel=0.25 if heavy_tailed else 0.1)


def test_kim_shephard_and_chib():
    priors = {
        "phi_1": stats.beta(20, 1.5, loc=-1, scale=2),
        "sigma_v^2": stats.invgamma(2.5, scale=0.025),
    }
    draws = svp_bayes(demeaned("gbpusd"), priors=priors, seed=1).draws
    for name, published in {"phi_1": 0.97779, "sigma_v": 0.1585, "sigma_y": 0.64733}.items():
        assert draws[name].mean() == pytest.approx(published, abs=0.2 * draws[name].std())


HARD = {
    "short": lambda: sim_svp(100, 0.95, 1, 0.3, seed=1).y,
    "no volatility": lambda: np.random.default_rng(1).normal(size=100),
    "near a unit root": lambda: sim_svp(200, 0.999, 1, 0.25, burnin=5000, seed=1).y,
}


@pytest.mark.parametrize("case", sampled(HARD, "short"))
def test_posteriors_far_from_normal_against_draws_from_the_prior(case):
    """The oracle has no proposal and no adaptation: Sobol points of the prior, by likelihood."""
    y = HARD[case]()
    priors = {
        "phi_1": stats.beta(20, 1.5, -1, 2) if "root" in case else stats.beta(5, 1.5, -1, 2),
        "level": stats.norm(np.log(y.var()), 1),
        "sigma_v": stats.halfnorm(0, 0.5),
    }
    chances = stats.qmc.Sobol(3, rng=1).random(2**13).T
    phi, level, sigv = points = np.array(
        [p.ppf(c) for p, c in zip(priors.values(), chances, strict=True)]
    )
    with quietly():
        logliks = [
            svp_fixed(y, *own).loglik for own in zip(phi, np.exp(level / 2), sigv, strict=True)
        ]
    weights, post = special.softmax(logliks), svp_bayes(y, priors=priors, seed=1)
    means = points @ weights
    sds = np.sqrt((points - means[:, None]) ** 2 @ weights)
    assert np.all(np.abs(post.draws[list(priors)].mean() - means) < 0.1 * sds)
    np.testing.assert_allclose(post.draws[list(priors)].std(), sds, rtol=0.1)
    assert post.log_marginal == pytest.approx(special.logsumexp(logliks) - np.log(2**13), abs=0.05)


@pytest.mark.parametrize("case", sampled(HARD, "short", "near a unit root"))
@pytest.mark.parametrize(
    ("leverage", "law"), sampled([(False, "Gaussian"), (True, "t")], (False, "Gaussian"))
)
def test_the_weights_are_sound_there_under_the_default_priors(case, leverage, law):
    first, second = (svp_bayes(HARD[case](), leverage, law, seed=seed) for seed in (1, 2))
    assert min(first.ess, second.ess) > 1500
    error = np.hypot(first.log_marginal_se, second.log_marginal_se)
    assert first.log_marginal == pytest.approx(second.log_marginal, abs=4 * error)


@pytest.mark.study
def test_ranks_are_uniform():
    with quietly():
        pvalues, _ = bayes.calibration(50)
    assert pvalues.min() > 0.001


@pytest.mark.parametrize("rho", [0.0, -0.6])
@pytest.mark.study
def test_the_marginal_likelihood_prefers_the_truth_and_knows_its_error(rho):
    for_leverage, spread, reported = bayes.marginal_likelihoods(rho)
    assert (for_leverage > 0) == bool(rho)
    assert 0.6 < spread / reported < 1.45  # 99% of the ratios for 20 seeds


def pinned(y, phi, law, nu):
    """A posterior that priors hold at one point, and the fit at that point."""
    names = {"sigma_y": 1.2, "sigma_v": 0.5, "rho": -0.6, "skew": -0.2} | ({"nu": nu} if nu else {})
    names |= (
        {"phi_1": phi[0]}
        if len(phi) == 1
        else {"partial_1": phi[0] / (1 - phi[1]), "partial_2": phi[1]}
    )
    priors = {name: stats.norm(value, 1e-4) for name, value in names.items()}
    with quietly():
        post = svp_bayes(
            y, True, law, p=len(phi), skew=True, missing="gap", priors=priors, draws=100, seed=1
        )
    return post, svp_fixed(y, phi, 1.2, 0.5, law, nu, -0.6, skew=-0.2, missing="gap")


PATHS = [
    ([0.9], "Gaussian", None),
    ([0.9], "t", 6),
    ([0.5, 0.4], "t", 6),
    ([1.2, -0.4], "GED", 1.3),
]


@pytest.mark.parametrize(("phi", "law", "nu"), sampled(PATHS, PATHS[0]))
def test_paths_have_the_smoothers_moments_and_the_models_steps(phi, law, nu):
    y = vignette("lev")[:40]
    y[[10, 11]] = np.nan
    post, fit = pinned(y, phi, law, nu)
    assert post.log_marginal == pytest.approx(fit.loglik, abs=0.1)
    w = (2 * np.log(post.paths(4000, seed=1)) - post.draws["level"].mean()).to_numpy()
    if len(phi) == 1:
        smoothed = twins.dense_grid(fit, grid := np.linspace(-7, 7, 300))[2]
        means, variances = smoothed @ grid, smoothed @ grid**2 - (smoothed @ grid) ** 2
    else:
        swarm = filter_svp(fit, "particle", M=200_000)
        means, variances = swarm.w_smoothed, swarm.P_smoothed
    np.testing.assert_allclose(w.mean(axis=1), means, atol=0.06)
    np.testing.assert_allclose(w.var(axis=1), variances, rtol=0.15)
    assert len(np.unique(w[20].round(6))) > 3900
    # After a gap nothing is known of the innovation, but for what later days say.
    steps = w[12] - sum(a * w[11 - lag] for lag, a in enumerate(phi))
    assert 0.4 < steps.std() < 0.52
