"""The particle filter of a long series, which runs in pieces, against the exact filter."""

import numpy as np
import pytest

from warmasv import filter_svp, sim_svp, svp_fixed
from warmasv.filtering.observation import ObservationModel
from warmasv.filtering.particle_pieces import _pieces

MODEL = 0.96, 1, 0.3


@pytest.mark.parametrize("gap", [slice(0), slice(1500, 1750)], ids=["whole", "a gap at a joint"])
def test_the_joints_do_not_show(gap):
    y = sim_svp(3400, *MODEL, leverage=True, rho=-0.5, seed=1).y.copy()
    y[gap] = np.nan
    fit = svp_fixed(y, *MODEL, rho=-0.5, missing="gap")
    pieces = _pieces(fit._parameters, ObservationModel.of(fit._parameters, fit._residuals))
    assert len(pieces) == 4
    joints = np.concatenate([np.arange(each.start - 5, each.start + 5) for each in pieces[1:]])
    found, exact = filter_svp(fit, "particle", M=10_000), filter_svp(fit, "exact")
    for path in ("w_filtered", "w_smoothed"):
        errors = getattr(found, path) - getattr(exact, path)
        # A start from the stationary law, or an end with no later returns, is off by about 0.3.
        assert np.abs(errors[joints]).max() < 0.1
        assert errors.std() < 0.03


def test_the_threads_change_nothing():
    fit = svp_fixed(sim_svp(3200, [0.6, 0.3], 1, 0.5, seed=2).y, [0.6, 0.3], 1, 0.5)
    alone, shared = (filter_svp(fit, "particle", M=200, n_jobs=n) for n in (1, 3))
    assert alone.loglik == shared.loglik
    np.testing.assert_array_equal(alone.xi_smoothed, shared.xi_smoothed)
