"""The backward sweep against central differences of the forward one."""

import numpy as np
import pytest

from tests.support import quietly, sp500
from warmasv import sim_svp
from warmasv.data.regressors import with_regressors
from warmasv.estimation.mle import likelihood_sample
from warmasv.estimation.options import LikelihoodOptions
from warmasv.estimation.surface import Surface
from warmasv.filtering.lattice import forward, gradient
from warmasv.filtering.lattice.nodes import PRECISIONS
from warmasv.model.autoregression import from_partials


def random_surface(seed, jumps):
    """Each seed has another law, order and set of options, and a point that is no maximum."""
    rng, T = np.random.default_rng(seed), 120
    law, p = ("Gaussian", "t", "GED")[seed % 3], 1 if jumps else (1, 2, 1, 4)[seed // 3 % 4]
    leverage, skew, joint, exog, vol_exog, gaps, grid = rng.random(7) < [0.7, *[0.5] * 5, 0.15]
    y = sim_svp(T, 0.9, 3, 0.4, leverage=True, rho=-0.5, seed=rng).y + 1
    y[(rng.random(T) < 0.1) & gaps] = np.nan
    tables = [rng.normal(2, 5, (T, 2)) if used else None for used in (exog, vol_exog)]
    measure = np.where(rng.random(T) < 0.1, np.nan, (y * y + 3) * rng.lognormal(0, 0.5, T))
    observed = with_regressors(y, *tables, "gap", measure if seed % 5 < 2 else None)
    sample = likelihood_sample(observed, ("zero", "constant", 2)[rng.integers(3)], p)
    options = LikelihoodOptions.checked(p, leverage, law, skew, vol_jumps=jumps)
    model = options.model.for_data(observed)
    surface = Surface(sample, model, joint, (70, 6) if grid else None, rng.choice([0.1, 1]))
    phi = from_partials(np.append(rng.uniform(-0.5, 0.97), rng.uniform(-0.4, 0.4, p - 1)))
    values = {f"phi_{j + 1}": value for j, value in enumerate(phi)}
    values |= {"sigma_y": 3, "sigma_v": rng.uniform(0.25, 0.6), "rho": rng.uniform(-0.8, 0.5)}
    x = surface.point(values | {"skew": rng.uniform(-0.5, 0.5)})
    return surface, x + 0.03 * rng.normal(size=len(x))


FREQUENT = {"rate": 0.1, "mean": -0.5, "sd": 1, "outlier_rate": 0.2, "outlier_scale": 3}


@pytest.mark.parametrize(
    ("seed", "jumps"),
    [(seed, False) for seed in range(120)]
    + [(seed, FREQUENT if seed % 2 else True) for seed in range(40)],
    ids=lambda value: "frequent" if value is FREQUENT else None,
)
def test_every_derivative(seed, jumps):
    with quietly():
        surface, x = random_surface(seed, jumps)
    problem, steps = surface.problem(PRECISIONS[3]), 1e-6 * np.eye(len(x))
    _, value, slopes, _ = problem.at(x)
    # The lattice is held still, since its own movement is no part of the model.
    *_, lattice = surface._on_lattice(x, PRECISIONS[3])

    def loglik(x):
        parameters, obs, _ = surface._on_lattice(x, PRECISIONS[3])
        return obs.objective(forward.likelihood_terms(parameters, obs, lattice))

    assert value == pytest.approx(loglik(x), abs=1e-9)
    differences = [(loglik(x + step) - loglik(x - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(slopes, differences, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("p", [1, 3])
def test_pieces_and_tapes_that_are_run_again_change_nothing(monkeypatch, p):
    y = sp500()
    y.iloc[1400:1403] = np.nan
    observed = with_regressors(y, None, np.arange(len(y)) % 5, "gap")
    model = LikelihoodOptions.checked(p, True, "t", True).model.for_data(observed)
    surface = Surface(likelihood_sample(observed, 1, p), model, joint=True, threads=2)
    x = surface.point({"phi_1": 0.97, "sigma_v": 0.2, "rho": -0.7, "skew": -0.1})
    pieces, whole = [], gradient._sweeps
    monkeypatch.setattr(gradient, "_sweeps", lambda *a: pieces.append(a) or whole(*a))
    _, value, slopes, _ = surface.problem(PRECISIONS[1]).at(x)
    assert len(pieces) == 2

    monkeypatch.setattr(gradient, "dates_to_forget", lambda *_, **__: 10)  # which is too few
    monkeypatch.setattr(gradient, "_NUMBERS_KEPT", 20_000)
    monkeypatch.setattr(forward, "_NODES_ON_A_TAPE", 3000)
    _, other_value, other_slopes, _ = surface.problem(PRECISIONS[1]).at(x)
    assert len(pieces) == 5
    assert other_value == pytest.approx(value, abs=1e-5)
    np.testing.assert_allclose(other_slopes, slopes, atol=1e-4)
