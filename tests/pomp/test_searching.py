import json
import subprocess
import sys
import time
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from statsmodels.regression.linear_model import WLS
from statsmodels.tools.numdiff import approx_hess

from tests.pomp import linear
from tests.support import ROOT, quietly, sampled, sp500
from warmasv import BoundaryWarning, ConvergenceWarning, pomp
from warmasv.pomp.profiles import adjusted_profile

QUICK = {"particles": 200, "iterations": 20, "reps": 2}
START = {"sigma_nu": 0, "mu_h": 0, "phi": 0.95, "sigma_eta": 0.5, "G_0": 0, "H_0": 0}


def exact(values):
    return linear.kalman(dict(zip(linear.TRUTH, values, strict=True))).llf


@cache
def maximum(phi=None):
    bounds = [(phi or 0.01, phi or 0.99), (0.05, 3), (0.05, 3)]
    found = optimize.minimize(lambda x: -exact(x), [phi or 0.8, 0.7, 0.9], bounds=bounds)
    return dict(zip(linear.TRUTH, found.x, strict=True)), -found.fun


def test_if2_finds_the_maximum_of_the_kalman_likelihood():
    climbed = pomp.mif(linear.model(), {"phi": 0.3, "sigma": 1.5, "tau": 0.3}, seed=1)
    assert exact(climbed.params) > maximum()[1] - 0.5
    found = pomp.search(linear.model(), 4, seed=1, particles=1000)
    assert exact(found.params) > maximum()[1] - 0.2
    assert found.loglik == pytest.approx(maximum()[1], abs=0.5)
    assert len(found.plot()) == 4
    assert len(found.plot_pairs()) == 6


def test_perturbations_follow_the_published_schedule():
    """With a flat density nothing is selected, so the swarm's variance is the sum of the steps'."""

    def flat(state, params, y, out):
        out[:] = 0

    parameters = [pomp.Parameter("a", (0, 1)), pomp.Parameter("b", (0, 1), rw_sd=0.1, initial=True)]
    model = pomp.Model(np.arange(10), parameters, ["x"], linear.start, linear.step, flat)
    swarm = pomp.mif(model, {"a": 0, "b": 0}, 50_000, 3, cooling_fraction_50=1e-9, seed=1)._swarm
    cooled = 1e-9 ** ((np.arange(3)[:, None] + np.arange(11) / 10) / 50)
    expected = [np.sum((0.02 * cooled) ** 2), np.sum((0.1 * cooled[:, 0]) ** 2)]
    np.testing.assert_allclose(swarm.var(axis=1), expected, rtol=0.03)


def test_a_continued_run_is_the_longer_run_and_fixed_values_stay():
    model, options = (
        pomp.stochastic_leverage(sp500()[:200]),
        {"fixed": ["sigma_nu", "phi"], "seed": 1},
    )
    whole = pomp.mif(model, START, 300, 10, cooling_fraction_50=0.3, **options)
    first = pomp.mif(model, START, 300, 4, cooling_fraction_50=0.3, **options)
    pd.testing.assert_frame_equal(pomp.mif(model, first, iterations=6, seed=1).trace, whole.trace)
    assert whole.params[["sigma_nu", "phi"]].tolist() == [0, 0.95]
    changed = pomp.mif(model, first, 500, 2, rw_sd={"phi": 0.02}, fixed={"mu_h": 1}, seed=1)
    assert changed.params["mu_h"] == 1
    assert changed.params["phi"] != 0.95
    with pytest.raises(ValueError, match="fix sigma_nu"):
        pomp.mif(model, START)
    with pytest.raises(ValueError, match="fixed names 'rho'"):
        pomp.mif(model, START, fixed=["rho"])
    for job in (pomp.mif, pomp.search):
        with pytest.raises(TypeError, match="fixed=3 names no parameter"):
            job(model, [START] if job is pomp.search else START, fixed=3)


def quick_search(model=None, starts=4, seed=1, **options):
    with quietly():
        return pomp.search(model or linear.model(), starts, seed, **QUICK | options).to_frame()


def test_one_seed_gives_one_search_for_any_n_jobs():
    pd.testing.assert_frame_equal(quick_search(n_jobs=1), quick_search(n_jobs=2))


def test_starts_can_be_given_and_a_lone_peak_warns():
    assert len(quick_search(starts=quick_search().head(2), fixed=["tau"])) == 2
    starts = [linear.TRUTH, {"phi": 0.1, "sigma": 9, "tau": 9}]
    with pytest.warns(ConvergenceWarning, match="two best starts"):
        pomp.search(linear.model(), starts, 1, particles=200, iterations=2, rw_sd=1e-3)


def test_hopeless_starts_are_dropped_unless_all_are_to_finish():
    hopeless = {"phi": 0.1, "sigma": 90, "tau": 90}
    starts = [hopeless, linear.TRUTH, hopeless, hopeless, linear.TRUTH, hopeless]
    found = pomp.search(linear.model(), starts, 1, particles=500, iterations=20, rw_sd=0.005)
    assert sorted(len(trace) - 1 for trace in found.traces) == [5, 5, 8, 8, 20, 20]
    assert set(found.to_frame().index[:2]) == {1, 4}
    assert "4 dropped early" in repr(found)
    with quietly():
        every = pomp.search(linear.model(), starts, 1, **QUICK, finish=6)
    assert {len(trace) for trace in every.traces} == {21}


@pytest.mark.parametrize("copies", sampled([1, 3], 3))
@pytest.mark.parametrize(
    "start", [{"phi": 0.5}, {"tau": 1.4}, {"phi": 0.93, "sigma": 0.3, "tau": 1.2}]
)
def test_starts_that_agree_below_the_maximum_do_not_look_converged(start, copies):
    with pytest.warns(ConvergenceWarning, match="is not the maximum"):
        found = pomp.search(
            linear.model(), [linear.TRUTH | start] * copies, 1, iterations=4, rw_sd=1e-4
        )
    assert exact(found.params) < maximum()[1] - 1.5


def test_results_and_pandas_objects_feed_back_in():
    ends = quick_search(fixed=pd.Series({"tau": 0.9}))
    climbed = pomp.mif(linear.model(), ends.iloc[0], 100, 2, fixed=ends.columns[-2:], seed=1)
    assert climbed.params[["sigma", "tau"]].tolist() == [ends["sigma"].iloc[0], 0.9]
    assert len(quick_search(starts=climbed)) == 1


def test_a_killed_search_resumes_to_the_same_result(tmp_path):
    path, options = tmp_path / "search.json", QUICK | {"iterations": 150}
    code = (
        "from tests.pomp import linear; from warmasv import pomp\n"
        f"pomp.search(linear.model(), 12, 1, **{options}, n_jobs=1, checkpoint={str(path)!r})"
    )

    def stages():
        if not path.exists():
            return [0, 0, 0]
        content = json.loads(path.read_text())["content"]
        return [len(stage) for stage in (*content["earlier_legs"], content["finished"])]

    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as process:
        while stages()[1] < 2 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert stages()[1] >= 2
    assert stages()[2] < 3
    resumed = quick_search(starts=12, checkpoint=path, **options)
    pd.testing.assert_frame_equal(resumed, quick_search(starts=12, **options))
    assert stages() == [12, 6, 3]


def test_a_checkpoint_from_another_search_is_refused_and_kept(tmp_path):
    def drifting(state, params, noise, previous):
        state[0] += params[1] * noise[0]

    path = tmp_path / "search.json"
    first, saved = quick_search(seed=None, checkpoint=path), path.read_bytes()
    pd.testing.assert_frame_equal(quick_search(seed=None, checkpoint=path), first)
    for cause, change in {
        "data": {"model": linear.model(linear.data() + 1)},
        "model": {"model": linear.model(step=drifting)},
        "seed": {"seed": 2},
        "starts": {"starts": 5},
        "particles": {"particles": 300},
        "finish": {"finish": 3},
        "rw_sd": {"fixed": {"tau": 1}},
    }.items():
        with pytest.raises(ValueError, match=f"its {cause} differed"):
            quick_search(**{"seed": None, "checkpoint": path} | change)
    assert path.read_bytes() == saved


def test_the_profile_interval_is_near_the_exact_one():
    params, peak = maximum()
    ends = [
        optimize.brentq(lambda phi: maximum(phi)[1] - peak + 1.92, *side, xtol=1e-3)
        for side in ((0.3, params["phi"]), (params["phi"], 0.98))
    ]
    values = np.linspace(ends[0] - 0.1, ends[1] + 0.03, 12)
    found = pomp.profile(linear.model(), params, "phi", values, 1, particles=1000, iterations=50)
    np.testing.assert_allclose(found.interval, ends, atol=0.025)
    assert found.touches_end == (False, False)
    assert found.plot().get_xlabel() == "phi"
    with pytest.warns(BoundaryWarning, match="reaches the highest"):
        cut = pomp.profile(
            linear.model(), params, "phi", np.linspace(0.2, params["phi"], 6), 1, **QUICK
        )
    assert "or beyond" in repr(cut)


def test_noise_widens_the_cut_off():
    x = np.linspace(-2, 2, 15)
    clean = adjusted_profile(x, -(x**2), 0.95)
    assert clean.drop == pytest.approx(1.92073)
    np.testing.assert_allclose(clean.loglik, -(clean.x**2), atol=1e-9)
    logliks = np.random.default_rng(1).normal(size=15) - x**2
    noisy = adjusted_profile(x, logliks, 0.95)
    # The published recipe: a weighted fit of c − a x² + b x, whose peak is at b / 2a.
    distances = np.abs(x - noisy.x[noisy.loglik.argmax()])
    weights = (1 - (distances / (1.05 * np.sort(distances)[10])) ** 3) ** 3
    near = weights > 0
    fit = WLS(logliks[near], np.column_stack([x**0, -(x**2), x])[near], weights[near]).fit()
    (_, a, b), V = fit.params, fit.cov_params()
    variance = (V[2, 2] - 2 * b / a * V[1, 2] + b**2 / a**2 * V[1, 1]) / (4 * a**2)
    assert noisy.drop == pytest.approx(3.841459 * (0.5 + a * variance))
    assert noisy.drop > clean.drop


def test_slices_and_standard_errors_match_the_exact_likelihood():
    params = maximum()[0]
    slices = pomp.likelihood_slice(
        linear.model(), params, {"phi": [0.6, 0.9], "tau": [1.2]}, 10_000, seed=1
    )
    for _, point in slices.to_frame().iterrows():
        expected = linear.kalman(params | {point["parameter"]: point["value"]}).llf
        assert point["loglik"] == pytest.approx(expected, abs=0.5)
    assert len(slices.plot()) == 2
    assert "centre" in repr(slices)
    hessian = approx_hess(np.array(list(params.values())), exact)
    errors = pomp.standard_errors(linear.model(), params, seed=1)
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=0.2)


def test_a_parameter_that_does_nothing_gets_no_standard_error():
    parameters = [*linear.PARAMETERS, pomp.Parameter("idle", (0, 1))]
    model = pomp.Model(
        linear.data(), parameters, ["x"], linear.start, linear.step, linear.log_density
    )
    with pytest.warns(ConvergenceWarning, match="flat in idle"):
        errors = pomp.standard_errors(model, maximum()[0] | {"idle": 0}, seed=1)
    assert errors.isna().tolist() == [False, False, False, True]


def test_slices_and_standard_errors_need_something_to_move():
    with pytest.raises(ValueError, match="values has none for phi"):
        pomp.likelihood_slice(linear.model(), linear.TRUTH, {"phi": []})
    with pytest.raises(ValueError, match="Every parameter is fixed"):
        pomp.standard_errors(linear.model(), linear.TRUTH | {"sigma": 0}, fixed=["phi", "tau"])
