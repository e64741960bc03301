"""`svp_mle(fixed=...)`."""

import numpy as np
import pytest
from scipy import optimize

from tests.support import quietly
from warmasv import load, sim_svp, svp, svp_fixed, svp_IC, svp_mle, svpSE

Y = sim_svp(1500, 0.95, 1, 0.3, "t", True, -0.5, 8, seed=1).y
TWO_LAGS = sim_svp(1500, [0.5, 0.4], 1, 0.5, seed=2).y


@pytest.mark.parametrize(
    ("y", "held", "smaller"),
    [
        (Y, {"fixed": {"rho": 0}}, {}),
        (Y, {"fixed": {"rho": 0, "skew": 0}, "error_type": "t"}, {"error_type": "t"}),
        (Y, {"fixed": {"nu": 2}, "error_type": "GED", "leverage": True}, {"leverage": True}),
        (Y, {"fixed": {"const": 0}, "mean": "constant", "joint": True}, {}),
        (TWO_LAGS, {"fixed": {"phi_2": 0}, "p": 2}, {}),
        (Y, {"fixed": {"vol_x": 0}, "vol_exog": {"x": np.sin(np.arange(1500)) + 3}}, {}),
    ],
    ids=["rho", "rho and skew", "nu", "const", "phi_2", "vol_exog"],
)
def test_a_part_that_is_held_at_nothing_gives_the_fit_without_it(y, held, smaller):
    fit, expected = svp_mle(y, **held), svp_mle(y, **smaller)
    names = expected.params.index
    assert (abs(fit.params[names] - expected.params) < 0.05 * expected.std_errors).all()
    np.testing.assert_allclose(fit.std_errors[names], expected.std_errors, 0.03)
    assert fit.n_params == expected.n_params
    assert fit.bic == pytest.approx(expected.bic, abs=0.01 + 6 * fit.loglik_se)
    assert fit.std_errors[[*held["fixed"]]].isna().all()


def test_the_other_parameters_are_those_of_a_plain_search():
    def loss(x):
        return -svp_fixed(Y, 0.9, *np.exp(x)).loglik

    fit, best = svp_mle(Y, fixed={"phi_1": 0.9}), optimize.minimize(loss, [0, -1], tol=1e-2)
    assert fit.params.tolist() == pytest.approx([0.9, *np.exp(best.x)], 2e-3)


@pytest.mark.parametrize("name", ["phi_1", "phi_2"])
def test_holding_one_lag_at_its_estimate_leaves_the_others(name):
    free = svp_mle(TWO_LAGS, 2)
    fit = svp_mle(TWO_LAGS, 2, fixed=free.params[[name]])
    assert (abs(fit.params - free.params) < 0.1 * free.std_errors).all()


def test_a_profile_agrees_with_the_standard_errors_on_a_long_sample():
    y = sim_svp(20_000, 0.95, 1, 0.3, leverage=True, rho=-0.5, seed=3).y
    full = svp_mle(y, leverage=True)
    for name, value in full.params.items():
        ends = value + 2 * full.std_errors[name] * np.array([-1, 1])
        logliks = [svp_mle(y, leverage=True, fixed={name: end}).loglik for end in ends]
        assert full.loglik - np.mean(logliks) == pytest.approx(2, 0.05), name


def test_it_shows_in_the_summary_and_stays_in_a_file_and_a_bootstrap(tmp_path):
    fit = svp_mle(Y, fixed={"rho": -0.5})
    (line,) = [line for line in str(fit).splitlines() if line.startswith("rho")]
    assert line.split() == ["rho", "-0.5000", "-", "-", "-", "fixed"]
    fit.save(tmp_path / "fit.json")
    assert str(load(tmp_path / "fit.json")) == str(fit)
    assert svpSE(fit, 9, seed=1).to_frame().index.tolist() == ["phi_1", "sigma_y", "sigma_v"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"nu": 5}}, "has not. Its parameters are phi_1, sigma_y, sigma_v"),
        ({"fixed": {"const": 0}, "mean": "constant"}, "joint=True"),
        ({"fixed": {"rho": 1}}, r"fixed\['rho'\]=1.0 is out of range"),
        ({"fixed": {"phi_1": 1.2}}, "out of range"),
        ({"fixed": {"phi_1": 2.5}, "p": 2}, "stationary"),
        ({"fixed": {"phi_1": 0.9, "sigma_y": 1, "sigma_v": 0.3}}, "svp_fixed"),
        ({"fixed": ["rho"]}, "Give a dict"),
    ],
)
def test_bad_restrictions(options, cause):
    with pytest.raises(ValueError, match=cause), quietly():
        svp_mle(Y, **options)


def test_the_closed_form_names_the_estimator_that_can():
    with pytest.raises(ValueError, match=r"cannot serve fixed\. Use svp_mle"):
        svp(Y, fixed={"rho": 0})


def test_a_held_lag_beside_a_root_near_one():
    y = sim_svp(4000, 0.9998, 1, 0.15, seed=3, burnin=20_000).y
    held, plain = svp_mle(y, p=2, fixed={"phi_2": 0}), svp_mle(y)
    gaps = (held.params - plain.params).dropna() / plain.std_errors
    assert gaps.abs().max() < 0.05
    assert held.std_errors.count() == 3


def test_the_closed_forms_criteria_and_plots_leave_out_what_is_held():
    y = sim_svp(400, 0.95, 1, 0.3, seed=1).y
    held, plain = (svp_IC(svp_mle(y, fixed=fixed), "AIC_Kalman") for fixed in ({"rho": 0}, None))
    np.testing.assert_allclose(held, plain, atol=0.05)
    errors = svpSE(svp_mle(y, fixed={"phi_1": 0.9}), 9, seed=1)
    assert errors.plot().get_xlabel() == "sigma_y"
