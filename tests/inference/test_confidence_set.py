import warnings

import numpy as np
import pytest

from benchmarks import size_and_power
from tests.support import quietly
from warmasv import PowerWarning, lmc_ged, mmc_ged, mmc_lev, mmc_t, sim_svp, svp
from warmasv.inference.confidence_set import ConfidenceSet

MODEL = {"phi": 0.9, "sigy": 1, "sigv": 0.5}


def laplace(T=5000):
    return sim_svp(T, **MODEL, error_type="GED", nu=1, seed=1).y


@pytest.mark.parametrize(
    ("truth", "leverage"),
    [
        (MODEL | {"error_type": "Student-t", "nu": 2.5}, False),
        (MODEL | {"error_type": "GED", "nu": 1.3}, True),
        ({"phi": [0.2, 0.63], "sigy": 1, "sigv": 1}, False),
    ],
)
@pytest.mark.study
def test_the_set_holds_the_truth_as_often_as_it_says(truth, leverage):
    # At 99%, more than 5 misses in 150 have a chance of 0.4%.
    assert size_and_power.coverage(truth, 150, leverage) >= 145 / 150


def test_the_set_rules_out_a_weak_signal_and_a_far_shape():
    y = laplace()
    null = svp(y, error_type="GED", leverage=True)._parameters
    found = ConfidenceSet.of(null, np.log(y**2), 0.99)
    truth = null._replace(phi=np.array([0.9]), sigv=0.5, law=null.law.with_shape(nu=1))
    assert found.holds(truth)
    assert not found.holds(truth._replace(phi=np.array([0.6]), sigv=0.2))
    assert not found.holds(truth._replace(law=null.law.with_shape(nu=0.5)))
    corners = (found.lower, found.upper)
    assert all(found._replace(cutoff=found.cutoff + 1e-6).holds(found.model_at(c)) for c in corners)


def test_the_p_value_is_the_maximum_plus_the_chance_of_a_miss():
    y, options = laplace(1000), {"nu_null": 1.2, "bartlett": True, "seed": 2}
    test = mmc_ged(y, confidence=0.98, maxit=20, **options)
    assert test.pval == pytest.approx(test.value + 0.02)
    assert test.value >= lmc_ged(y, **options).pval
    assert "98% confidence set" in str(test)


def test_the_set_rejects_where_the_default_box_cannot_and_says_so():
    y, options = sim_svp(5000, **MODEL, seed=1).y, {"nu_null": 1, "bartlett": True, "seed": 1}
    with pytest.warns(PowerWarning, match="confidence=0.99"):
        boxed = mmc_ged(y, maxit=30, **options)
    assert "little power" in str(boxed)
    assert mmc_ged(y, confidence=0.99, maxit=30, **options).pval <= 0.05 < boxed.pval


def test_the_student_t_test_warns_too():
    y = sim_svp(1000, **MODEL, error_type="Student-t", nu=4, seed=1).y
    with quietly():
        test = mmc_t(y, nu_null=10, direction="less", bartlett=True, seed=1)
    assert PowerWarning in map(type, test.warnings)


def test_a_rejection_a_chosen_box_and_the_other_tests_do_not_warn():
    y, options = laplace(), {"bartlett": True, "seed": 1, "maxit": 20}
    with quietly():
        warnings.simplefilter("error", PowerWarning)
        assert mmc_ged(y, nu_null=2, direction="less", **options).pval <= 0.05
        assert mmc_ged(y, nu_null=0.95, eps=0.3, **options).pval > 0.05
        assert mmc_lev(y, **options).pval > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [({"confidence": 0.99, "eps": 0.1}, "only one"), ({"confidence": 99}, "confidence=99")],
)
def test_bad_levels_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        mmc_lev(laplace(300), **options)


def test_too_few_replicates_for_the_level_are_named():
    with pytest.warns(PowerWarning, match="cannot fall below 0.06"):
        mmc_ged(laplace(), nu_null=2, N=19, maxit=2, confidence=0.99, bartlett=True, seed=1)
