import pickle

import numpy as np
import pytest
from scipy import stats

from tests.support import quietly
from warmasv import datasets, lr_test, range_variance, sim_svp, svp, svp_mle

Y = sim_svp(800, 0.95, 1, 0.3, seed=2).y


def fit(y=Y, **options):
    with quietly():
        return svp_mle(y, **options)


@pytest.mark.parametrize(
    ("restricted", "full", "null"),
    [
        ({}, {"leverage": True}, "rho = 0"),
        ({"fixed": {"rho": -0.3}}, {"leverage": True}, "rho = -0.3"),
        ({"fixed": {"rho": 0}}, {"leverage": True, "skew": True}, "rho = 0, skew = 0"),
        ({}, {"error_type": "GED"}, "nu = 2"),
        ({}, {"mean": "constant", "joint": True}, "const = 0"),
        ({"mean": 1}, {"mean": 1, "vol_exog": {"x": np.cos(np.arange(800))}}, "vol_x = 0"),
    ],
)
def test_the_statistic_and_its_chi_square(restricted, full, null):
    small, large = fit(**restricted), fit(**full)
    test = lr_test(small, large, N=3, seed=1)
    assert test.statistic == pytest.approx(2 * (large.loglik - small.loglik), abs=2e-3)
    assert (test.df, *test.to_frame().index) == (null.count("="), null)
    assert test.pval_asymptotic == pytest.approx(stats.chi2.sf(test.statistic, test.df))
    assert test.pval == (1 + sum(test.replicates >= test.statistic)) / 4


def test_the_replicates_follow_the_limit_law_whatever_the_threads():
    test = lr_test(fit(), fit(leverage=True), N=99, seed=1)
    assert stats.kstest(test.replicates, stats.chi2(1).cdf).pvalue > 0.01
    again = lr_test(fit(), fit(leverage=True), N=5, seed=1, n_jobs=1)
    np.testing.assert_array_equal(again.replicates, test.replicates[:5])
    assert str(pickle.loads(pickle.dumps(test))) == str(test)
    assert "rho = 0" in test.plot().get_title()


def test_the_normal_law_is_on_the_boundary_of_t():
    y = sim_svp(800, 0.95, 1, 0.3, "t", nu=8, seed=1).y
    heavy = lr_test(fit(y), fit(y, error_type="t"), N=39, seed=1)
    assert heavy.pval_asymptotic == pytest.approx(stats.chi2.sf(heavy.statistic, 1) / 2)
    assert 0.3 < np.mean(heavy.replicates == 0) < 0.8
    both = lr_test(fit(y), fit(y, error_type="t", leverage=True), N=0)
    assert both.pval is None
    assert both.pval_asymptotic == pytest.approx(stats.chi2.sf(both.statistic, [1, 2]).mean())


def test_where_no_standard_law_holds_it_gives_none_and_says_why():
    y, measure = datasets.sp500()["2017":], range_variance(datasets.sp500(ohlc=True))
    test = lr_test(fit(y, measure=measure), fit(y, measure=measure, leverage=True), N=2, seed=1)
    assert (test.pval_asymptotic, test.pval) == (None, 1 / 3)
    assert "the measure has the weight 0.1" in " ".join(str(test).split())
    whole = {"measure": measure, "measure_weight": 1}
    assert lr_test(fit(y, **whole), fit(y, **whole, leverage=True), N=0).pval_asymptotic < 0.01
    test = lr_test(fit(mean="constant"), fit(mean="constant", skew=True), N=0)
    assert test.pval_asymptotic is None
    assert "joint=True" in str(test)


def test_a_second_lag():
    y = sim_svp(1000, [0.2, 0.63], 1, 1, seed=1).y
    with quietly():
        test = lr_test(fit(y), fit(y, p=2), N=0)
    assert (test.df, test.pval_asymptotic < 1e-3) == (1, True)


@pytest.mark.parametrize(
    ("restricted", "full", "cause"),
    [
        ({}, {"y": Y[1:], "leverage": True}, "different data"),
        ({}, {"y": 2 * Y, "leverage": True}, "different data"),
        (
            {},
            {"measure": np.random.default_rng(0).lognormal(size=len(Y)) * np.abs(Y)},
            "different data",
        ),
        ({"leverage": True}, {}, "only the restricted fit estimates rho"),
        ({"leverage": True}, {"skew": True}, "not nested"),
        ({}, {}, "no further parameter"),
        ({"error_type": "GED"}, {"error_type": "t"}, "do not include"),
        ({}, {"fixed": {"rho": 0.2}, "skew": True}, "rho at different values"),
        ({"fixed": {"rho": 0.2}}, {"skew": True}, "rho at different values"),
        ({}, {"vol_jumps": True}, "jumps differ"),
        ({}, {"mean": "constant"}, "joint=True"),
        ({"mean": "constant"}, {"mean": 1}, "different days"),
    ],
)
def test_fits_that_do_not_compare_are_refused(restricted, full, cause):
    with pytest.raises(ValueError, match=cause):
        lr_test(fit(**restricted), fit(**full), N=0)


def test_other_results_are_refused():
    with pytest.raises(ValueError, match="restricted is not a maximum"):
        lr_test(svp(Y), fit())
    with pytest.raises(ValueError, match="did not see"):
        lr_test(fit().append([0.1]), fit(leverage=True).append([0.1]))
