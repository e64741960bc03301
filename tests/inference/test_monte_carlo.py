import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import warmasv
from benchmarks import size_and_power
from tests import twins
from tests.support import quietly, run_python, series, sp500, vignette
from warmasv import BoundaryWarning, lmc_ar, lmc_ged, lmc_lev, lmc_t, mmc_lev, sim_svp, svp, svpSE
from warmasv.inference.nuisance import Box
from warmasv.inference.search import Evaluation, Search, maximize
from warmasv.model import replicates

ignore_warnings = pytest.mark.filterwarnings("ignore::warmasv.SVWarning")


def humped():
    return sim_svp(3000, [1.3, -0.5], 1, 0.9, seed=1).y


CASES = {
    "order": ("ar", lambda: vignette("lev"), {"p_null": 1, "p_alt": 2}),
    "order, phi above 1": ("ar", humped, {"p_null": 2, "p_alt": 3}),
    "order, GED": ("ar", lambda: vignette("ged"), {"p_null": 1, "p_alt": 3, "error_type": "GED"}),
    "leverage": ("lev", lambda: vignette("sv1"), {}),
    "leverage, phi above 1": ("lev", humped, {"p": 2}),
    "leverage, fractions": ("lev", lambda: series("decimal") / 3, {"rho_null": -0.5}),
    "leverage, t": ("lev", lambda: vignette("t"), {"error_type": "t"}),
    "leverage, GED": ("lev", lambda: series("ged2_lev"), {"error_type": "GED"}),
    "t": ("t", lambda: vignette("t"), {"nu_null": 6, "direction": "greater"}),
    "GED": ("ged", lambda: vignette("ged"), {"nu_null": 1.6}),
}
each_case = pytest.mark.parametrize("case", CASES)
each_weighting = pytest.mark.parametrize("bartlett", [False, True])


def run(kind, case, scale=1, **options):
    name, make, arguments = CASES[case]
    return getattr(warmasv, f"{kind}_{name}")(scale * make(), **arguments, seed=3, **options)


@ignore_warnings
@each_case
@each_weighting
@pytest.mark.parametrize("method", ["pso", "GenSA"])
def test_mmc_is_lmc_at_zero_width_and_never_below_it(case, bartlett, method):
    local = run("lmc", case, bartlett=bartlett)
    point = run("mmc", case, bartlett=bartlett, method=method, eps=0)
    np.testing.assert_array_equal(point.sN, local.sN)
    assert (point.pval, point.evaluations) == (local.pval, 1)
    best = run("mmc", case, bartlett=bartlett, method=method, maxit=30)
    assert best.value == best.pval >= local.pval
    assert best.s0 == local.s0
    assert best.evaluations == 30 or best.pval == 1
    half_widths = [*[0.3] * local.fit.p, 0, 0.3, 0.3 * (local.fit.nu or 0)][: len(best.par)]
    assert np.all(np.abs(best.par - point.par) <= np.add(half_widths, 1e-12))


def test_the_design_with_phi_above_one_has_it():
    assert svp(humped(), 2).phi[0] > 1


@pytest.mark.parametrize("method", ["pso", "GenSA"])
def test_the_search_climbs_and_stops_at_its_threshold(method):
    y = vignette("lev")
    local, full = lmc_lev(y, seed=1), mmc_lev(y, method=method, seed=1)
    assert full.pval > local.pval + 0.1
    early = mmc_lev(y, method=method, threshold=local.pval + 0.05, seed=1)
    assert early.pval >= local.pval + 0.05
    assert 1 < early.evaluations < full.evaluations == 100


@ignore_warnings
@each_case
@each_weighting
def test_only_delta_ties_a_p_value_to_the_units(case, bartlett):
    pvals = [run("lmc", case, s, bartlett=bartlett, delta=1e-10 * s**2).pval for s in (1, 0.01)]
    assert pvals[0] == pvals[1]


@ignore_warnings
@each_weighting
@pytest.mark.parametrize("design", size_and_power.DESIGNS, ids=lambda design: design.label)
@pytest.mark.study
def test_percent_and_fractions_give_the_same_decisions(design, bartlett):
    """The default δ trims the smallest fractions, which jitters a p-value but does not shift it."""
    percent, fractions = size_and_power.p_values_by_units(design, 100, bartlett)
    assert abs(np.mean(percent - fractions)) < 0.05
    assert np.mean((percent <= 0.05) == (fractions <= 0.05)) >= 0.9


def everything(n_jobs=2):
    with quietly():
        y = series("gauss2_lev")
        tests = [mmc_lev(y, 2, method=m, maxit=30, seed=1, n_jobs=n_jobs) for m in ("pso", "GenSA")]
        tests.append(lmc_ar(y, 2, 4, N=499, seed=1, n_jobs=n_jobs))
        errors = svpSE(svp(y, 3), seed=1, n_jobs=n_jobs)
    assert tests[-1].redraws > 0
    return np.hstack([errors.thetamat.ravel(), *([*test.sN, test.redraws] for test in tests)])


@ignore_warnings
def test_results_do_not_depend_on_threads():
    expected = everything(n_jobs=1)
    np.testing.assert_array_equal(everything(n_jobs=2), expected)
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(everything, [1, 2, 3, 7]):
            np.testing.assert_array_equal(found, expected)


@pytest.mark.skipif(sys.platform != "linux", reason="fork is only safe on Linux")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_the_same():
    expected = everything()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(everything).get(60), expected)


def test_searches_leave_no_trace(tmp_path):
    code = """
import logging, os, pickle, numpy as np, warmasv
logging.basicConfig()
y = warmasv.sim_svp(1000, 0.9, 1, 0.6, seed=1).y
root = logging.getLogger()
def state():
    return root.handlers[:], root.level, dict(os.environ), pickle.dumps(np.random.get_state())
before = state()
for method in ("pso", "GenSA"):
    print(warmasv.mmc_lev(y, N=19, method=method, seed=1, maxit=40, eps=0.02).evaluations)
print(state() == before, os.listdir())
"""
    assert run_python(code, cwd=tmp_path).split() == ["40", "40", "True", "[]"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    ("call", "label"),
    [
        ("lmc_lev(y, N=1_000_000)", "replicates"),
        ("svp_mle(y, 2, True, 't')", "likelihood"),
        ("svp_bayes(y)", "likelihoods"),
    ],
)
def test_a_long_run_shows_progress_and_stops_on_ctrl_c(call, label):
    code = f"""
import io, os, signal, sys, warmasv
class Terminal(io.StringIO):
    def isatty(self):
        return True
    def write(self, text):
        if {label!r} in text and not self.getvalue():
            os.kill(os.getpid(), signal.SIGINT)
        return super().write(text.strip())
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.stderr = Terminal()
y = warmasv.sim_svp(200_000, 0.9, 1, 0.5, seed=1).y
try:
    warmasv.{call}
except KeyboardInterrupt:
    print("stopped")
"""
    assert run_python(code, timeout=300).strip() == "stopped"


def test_memory_does_not_grow_with_the_replicates(monkeypatch):
    y = sim_svp(50_000, 0.9, 1, 0.5, seed=1).y
    expected = mmc_lev(y, N=199, maxit=2, seed=1).sN
    monkeypatch.setattr(replicates, "_BANK_SIZE", 500_000)
    tracemalloc.start()
    found = mmc_lev(y, N=199, maxit=2, seed=1, n_jobs=2).sN
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes * 199 / 4
    np.testing.assert_array_equal(found, expected)


def test_statistics_match_their_twin_with_any_weights():
    y = series("boundary")
    root = np.random.default_rng(1).normal(size=(4, 4))
    with quietly():
        fit = svp(y, leverage=True)
        for amat, weights in [("Weighted", None), (root @ root.T,) * 2, (None, np.eye(4))]:
            null, free = (
                twins.gaussian_leverage_criterion(fit, r, weights) for r in (0.2, fit.rho)
            )
            test = lmc_lev(y, N=1, rho_null=0.2, amat=amat, seed=1)
            assert test.s0 == pytest.approx(max(len(y) * (null - free), 1e-10), rel=1e-7)


def test_the_two_one_sided_tests_are_complements():
    less, greater = (
        lmc_ged(vignette("ged"), nu_null=1.1, direction=d, seed=1) for d in ("less", "greater")
    )
    assert less.S_T == greater.S_T == pytest.approx(np.sqrt(less.s0))
    assert less.pval + greater.pval == pytest.approx(1.01)
    assert greater.pval < 0.5


def test_nu_at_its_lower_end():
    y = sim_svp(3000, 0.9, 1, 0.5, "GED", nu=0.4, seed=1).y
    with pytest.warns(BoundaryWarning, match="unreliable.*nu = 2.01"):
        test = lmc_t(y, nu_null=10, direction="less", bartlett=True, seed=1)
    assert test.S_T < 0
    assert test.pval <= 0.05


def test_a_fit_on_a_bound_warns_and_automatic_J_mends_it():
    with pytest.warns(BoundaryWarning, match='test is unreliable.*J="auto"'):
        lmc_lev(sp500(), seed=1)
    test = lmc_lev(sp500(), J="auto", bartlett=True, seed=1)
    J = svp(sp500(), J="auto", leverage=True).J
    np.testing.assert_array_equal(test.sN, lmc_lev(sp500(), J=J, bartlett=True, seed=1).sN)


@ignore_warnings
@pytest.mark.parametrize(("name", "options"), [("lmc_ar", {}), ("mmc_ar", {"maxit": 10})])
def test_a_hopeless_null_ends_in_an_error(name, options):
    with pytest.raises(ValueError, match=r"valid.*lower order"):
        getattr(warmasv, name)(vignette("sv1")[:200], 1, 40, J=1, N=3, seed=1, **options)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("lmc_ar", {"p_null": 2, "p_alt": 2}, "not above"),
        ("lmc_ar", {"p_null": 0, "p_alt": 2}, "p_null=0"),
        ("lmc_ar", {"p_null": 1, "p_alt": 2, "amat": np.eye(4)}, "cannot be a matrix"),
        ("lmc_lev", {"rho_null": 1}, "rho_null=1"),
        ("lmc_lev", {"amat": np.eye(3)}, "4 × 4"),
        ("lmc_lev", {"amat": -np.eye(4)}, "negative eigenvalue"),
        ("lmc_lev", {"amat": "HAC"}, "Choose from 'Weighted'"),
        ("lmc_lev", {"N": 0}, "N=0"),
        ("lmc_lev", {"N": 10**9}, "over the limit"),
        ("lmc_lev", {"n_jobs": 0}, "n_jobs=0"),
        ("lmc_t", {}, "nu_null is required"),
        ("lmc_t", {"nu_null": 2}, "nu_null=2"),
        ("lmc_ged", {"nu_null": 2, "direction": "up"}, "Choose from"),
        ("mmc_lev", {"eps": [0.1, 0.1]}, "phi_1, sigma_y and sigma_v"),
        ("mmc_lev", {"eps": -1}, "non-negative"),
        ("mmc_lev", {"eps": "wide"}, "not usable"),
        ("mmc_lev", {"method": "BFGS"}, "Choose from"),
        ("mmc_lev", {"threshold": 5}, "at most 1"),
        ("mmc_lev", {"maxit": 0}, "maxit=0"),
    ],
)
def test_bad_arguments(name, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(warmasv, name)(vignette("lev"), **options)


def test_an_option_that_does_not_apply_is_refused():
    with pytest.raises(TypeError, match="rho_type is not an option"):
        lmc_t(vignette("t"), nu_null=5, rho_type="kendall")


def test_results_print_and_plot():
    test = mmc_lev(vignette("lev"), maxit=3, Bartlett=True, seed=1)
    for expected in ("MMC Leverage", "rho = 0 against rho != 0", "HAC", f"{test.pval:.4f}"):
        assert expected in repr(test)
    assert test.plot().get_lines()[0].get_xdata()[0] == pytest.approx(np.sqrt(test.s0))


@pytest.mark.parametrize("design", size_and_power.DESIGNS, ids=lambda design: design.label)
@pytest.mark.study
def test_size_and_power_in_brief(design):
    samples = 100
    size = size_and_power.rejection_rates(design, design.null, samples, maxit=14)
    assert size["MMC, HAC"] <= size["LMC, HAC"] <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / samples)
    power = size_and_power.rejection_rates(design, design.alternative, samples, maxit=1)
    assert power["LMC, HAC"] > 0.15


def test_a_swarm_that_settles_on_an_estimate_in_the_corner_of_its_box_stops():
    def evaluate(model, threads):
        return Evaluation(0.5 - model.sigv, model, None, 1.0)

    null = svp(humped())._parameters._replace(sigv=0.005)
    box, search = Box.around(null, [0, 0, 0.3]), Search.checked(None, 1, "pso", None, None)
    found = maximize(evaluate, box, search, 1, 1, lambda count: None)
    assert found.best.model is null
    assert found.evaluations < search.maxit
