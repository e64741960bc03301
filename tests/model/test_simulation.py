import numpy as np
import pytest
from scipy import stats

from tests import twins
from tests.support import LAWS
from warmasv import sim_svp


@pytest.mark.parametrize(("law", "nu"), [*LAWS, ("Student-t", 2.1), ("GED", 0.2), ("GED", 15)])
def test_series_obeys_the_model(law, nu):
    sim = sim_svp(200_000, [0.5, 0.3], 2, 0.4, law, True, -0.6, nu, seed=1)
    np.testing.assert_allclose(sim.y, 2 * np.exp(sim.h / 2) * sim.z)
    innovations = sim.h[2:] - 0.5 * sim.h[1:-1] - 0.3 * sim.h[:-2]
    np.testing.assert_allclose(innovations, 0.4 * sim.v[2:], atol=1e-12)
    assert stats.kstest(sim.z, twins.law(law, nu).cdf).pvalue > 1e-3
    assert stats.kstest(sim.v, "norm").pvalue > 1e-3
    shock = twins.shock_proxy(sim.z, law, nu)
    assert np.polyfit(shock[:-1], sim.v[1:], 1)[0] == pytest.approx(-0.6, abs=0.01)
    assert abs(np.corrcoef(shock, sim.v)[0, 1]) < 0.01


def test_a_seed_fixes_the_series_and_spares_the_global_state():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (sim_svp(50, 0.9, 1, 0.3, seed=seed).y for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.any(first == other)
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 0}, "n=0 is too small"),
        ({"n": 10**12}, "over the limit"),
        ({"n": 2.5}, "whole number"),
        ({"phi": 1}, "not stationary"),
        ({"phi": [0.6, 0.6]}, "not stationary"),
        ({"phi": "high"}, "not usable"),
        ({"phi": []}, "not usable"),
        ({"sigy": 0}, "sigy=0.0 is out of range"),
        ({"sigv": np.nan}, "sigv=nan is out of range"),
        ({"rho": -0.5}, "Add leverage=True"),
        ({"rho": 1, "leverage": True}, "rho=1.0 is out of range"),
        ({"error_type": "t"}, "Give nu"),
        ({"error_type": "t", "nu": 2}, "above 2"),
        ({"nu": 5}, "no meaning for Gaussian"),
        ({"error_type": "cauchy"}, "Choose from"),
        ({"phi": 0.9999, "sigv": 99, "n": 5000}, "overflow"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        sim_svp(**{"n": 100, "phi": 0.9, "sigy": 1, "sigv": 0.3, "seed": 1} | change)
