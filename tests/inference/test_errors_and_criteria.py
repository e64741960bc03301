import numpy as np
import pandas as pd
import pytest

from tests.support import quietly, vignette
from warmasv import BoundaryWarning, sim_svp, svp, svp_AR_order, svp_fixed, svp_IC, svpSE


def test_standard_errors_follow_their_definitions():
    fit = svp(vignette("lev"), leverage=True)
    errors = svpSE(fit, 200, alpha=0.1, seed=1)
    ordered = np.sort(errors.thetamat, axis=0)
    np.testing.assert_array_equal(errors.CI, ordered[[9, 189]])
    distances = np.abs(errors.CI - fit.theta) / 1.6448536
    np.testing.assert_allclose(errors.ISEconservative, distances.min(axis=0), rtol=1e-6)
    np.testing.assert_allclose(errors.ISEliberal, distances.max(axis=0), rtol=1e-6)
    assert list(errors.to_frame().index) == list(fit.params.index)
    assert errors.plot(parameter="rho").get_xlabel() == "rho"


def test_replicates_are_fitted_with_the_fits_own_settings():
    options = {
        "J": 30,
        "w_decay": True,
        "leverage": True,
        "rho_type": "kendall",
        "error_type": "GED",
    }
    with quietly():
        fit = svp(vignette("ged"), **options)
        by_hand = [svp(fit.simulate(seed=seed).y, **options).theta for seed in range(400)]
    ours = svpSE(fit, 400, seed=1)
    spread = np.std(by_hand, axis=0)
    assert np.all(np.abs(ours.thetamat.mean(axis=0) - np.mean(by_hand, axis=0)) < 0.3 * spread)


def test_bad_requests_for_standard_errors():
    with pytest.raises(ValueError, match=r"n_sim=3 is too small. Give at least 4"):
        svpSE(svp(vignette("lev")), 3)
    with pytest.raises(ValueError, match="alpha"):
        svpSE(svp(vignette("lev")), alpha=5)
    with pytest.raises(ValueError, match="given, not estimated"):
        svpSE(svp_fixed(vignette("lev"), 0.9, 1, 0.3))


def test_order_selection_is_the_criteria_of_each_fit():
    y = sim_svp(3000, [0.2, 0.63], 1, 1, "t", nu=5, seed=1).y
    with quietly():
        selection = svp_AR_order(y, 3, errorType="t", w_decay=True)
        for p in (1, 2, 3):
            expected = svp_IC(svp(y, p, error_type="t", w_decay=True))
            pd.testing.assert_series_equal(selection.IC[p], expected, check_names=False)
    assert selection.argmin["BIC_Kalman"] == 2
    assert [fit.p for fit in selection.fits] == [1, 2, 3]
    assert len(selection.plot().get_lines()) == 4


def test_order_selection_warns_once():
    with pytest.warns(BoundaryWarning, match=r"p = \d: .*Also in doubt: p = ") as caught:
        svp_AR_order(vignette("sv1"), 12, J=2)
    assert len(caught) == 1


def test_a_criterion_that_cannot_be_computed_is_nan():
    with quietly():
        selection = svp_AR_order(vignette("lev")[:25], 2)
    assert selection.IC.loc["BIC_HR"].isna().all()
    assert selection.argmin.isna().tolist() == [False, False, True, True]
    with pytest.raises(ValueError, match="Choose from"):
        svp_IC(selection.fits[0], "HQ")
