import numpy as np
import pytest
from scipy import stats

from tests import twins
from tests.support import LAWS, each_row, sp500, vignette
from warmasv import AccuracyWarning, filter_svp, forecast_svp, sim_svp, svp_fixed
from warmasv.filtering.lattice import forward


@each_row("sp500_mle")
def test_reference_likelihoods(row):
    fit = svp_fixed(sp500(), *(row[k] for k in ("phi", "sigy", "sigv", "errorType", "nu", "rho")))
    filtered = filter_svp(fit, "grid")
    assert filtered.loglik_returns == fit.loglik == pytest.approx(row["loglik"], abs=0.01)
    np.testing.assert_allclose(filtered.w_filtered[row["at"]], row["w_filtered"], atol=2e-3)


@pytest.mark.parametrize(("law", "nu"), LAWS)
@pytest.mark.parametrize("rho", [None, -0.7])
def test_probabilities_and_viterbi_match_a_dense_hidden_markov_model(law, nu, rho):
    fit = svp_fixed(vignette("lev")[:80], 0.9, 1, 0.4, law, nu, rho)
    ours = filter_svp(fit, "grid", grid=(90, 8))
    grid, column = ours.grid, ours.grid[:, None]
    np.testing.assert_allclose(grid, np.linspace(-8, 8, 181)[1::2], atol=1e-12)
    loglik, filtered, smoothed = twins.dense_grid(fit, grid)
    assert ours.loglik_returns == pytest.approx(loglik, abs=1e-6)
    np.testing.assert_allclose(ours.filtered_probabilities, filtered, atol=1e-6)
    np.testing.assert_allclose(ours.state_probabilities, smoothed, atol=1e-6)

    best, pointers = stats.norm.pdf(grid, scale=0.4 / np.sqrt(1 - 0.81)), []
    for y in fit.y[:-1]:
        best = best * twins.emission_density(fit, y, grid)
        moves = best[:, None] * twins.transition_density(fit, y, column, 0.9 * column, grid)
        best = moves.max(axis=0)
        pointers.append(moves.argmax(axis=0))
    path = [np.argmax(best * twins.emission_density(fit, fit.y[-1], grid))]
    for pointer in reversed(pointers):
        path.append(pointer[path[-1]])
    np.testing.assert_allclose(ours.viterbi, grid[path[::-1]])

    automatic = filter_svp(fit, "grid")
    np.testing.assert_allclose(automatic.w_smoothed, smoothed @ grid, atol=1e-5)
    np.testing.assert_allclose(
        automatic.state_probabilities @ automatic.grid, smoothed @ grid, atol=1e-5
    )


@pytest.mark.parametrize(
    ("phi", "sigv", "rho", "crash", "bound", "cells"),
    [
        (0.9995, 0.03, 0, 1, 6, 600),
        (0.9, 0.002, 0, 1, 0.05, 100),
        (0.95, 0.3, -0.995, 1, 6, 900),
        (0.98, 0.17, -0.7, -25, 8, 400),
        (0.98, 0.17, -0.7, 50, 9, 400),
        (0.9, 0.03, 0, -30, 3, 400),
        (-0.8, 2, 0.6, 1, 26, 500),
    ],
)
def test_hard_parameters_and_crash_days(phi, sigv, rho, crash, bound, cells):
    y = sim_svp(40, phi, 1, sigv, leverage=True, rho=rho, seed=1).y.copy()
    y[30] = crash
    fit = svp_fixed(y, phi, 1, sigv, rho=rho)
    loglik, _, smoothed = twins.dense_grid(fit, grid := np.linspace(-bound, bound, cells))
    ours = filter_svp(fit, "grid")
    assert ours.loglik_returns == pytest.approx(loglik, abs=1e-3)
    np.testing.assert_allclose(ours.w_smoothed, smoothed @ grid, atol=1e-3)


def test_missing_accuracy_warns():
    y = vignette("lev")[:200]
    with pytest.warns(AccuracyWarning, match="too coarse or too narrow"):
        filter_svp(svp_fixed(y, 0.98, 1, 0.1), "grid", grid=(10, 5))
    y[100] = 300
    with pytest.warns(AccuracyWarning, match="still moved"):
        filter_svp(svp_fixed(y, 0.5, 1, 0.01), "grid")


def test_the_forecast_starts_from_the_exact_prediction():
    y, model = vignette("lev")[:300], (0.9, 1, 0.4, "t", 5, -0.6)
    forecast = forecast_svp(svp_fixed(y[:-1], *model), 3, filter_method="grid")
    whole = filter_svp(svp_fixed(y, *model), "grid")
    assert forecast.log_var_forecast[0] == pytest.approx(whole.w_predicted[-1], abs=1e-7)
    assert forecast.P_forecast[0] == pytest.approx(whole.P_predicted[-1], abs=1e-7)


def test_pauses_for_ctrl_c_change_nothing(monkeypatch):
    expected = svp_fixed(vignette("lev"), 0.9, 1, 0.4, rho=-0.5).loglik
    monkeypatch.setattr(forward, "_NODES_ON_A_TAPE", 1000)
    assert svp_fixed(vignette("lev"), 0.9, 1, 0.4, rho=-0.5).loglik == expected


@pytest.mark.parametrize(("law", "nu"), LAWS)
@pytest.mark.parametrize("phi", [[0.6, 0.3], [1.2, -0.4], [0.1, 0.7]])
def test_both_likelihoods_at_order_two_against_a_grid_over_two_lags(law, nu, phi):
    fit = svp_fixed(vignette("sv2")[:50], phi, 1, 0.4, law, nu, -0.5)
    exact, smoothed, _ = twins.dense_grid_sv2(fit, np.linspace(-5.5, 5.5, 45))
    assert 0 < fit.loglik_se < 0.05
    assert fit.loglik == pytest.approx(exact, abs=5 * fit.loglik_se)
    ours = filter_svp(fit, "exact")
    assert ours.loglik_returns == pytest.approx(exact, abs=0.05)
    np.testing.assert_allclose(ours.xi_smoothed, [smoothed[1:], smoothed[:-1]], atol=0.03)
    assert ours.viterbi is None


@pytest.mark.parametrize("phi", [[0.3, 0.3, 0.35], [1.1, -0.6, 0.1, 0.3]])
def test_the_lattice_stays_near_the_particle_filter_at_higher_orders(phi):
    y = sim_svp(1000, phi, 1, 0.4, leverage=True, rho=-0.5, seed=1).y.copy()
    fit = svp_fixed(y, phi, 1, 0.4, rho=-0.5)
    assert filter_svp(fit, "exact").loglik_returns == pytest.approx(fit.loglik, abs=0.5)


def test_refusals_and_the_plot():
    fit = svp_fixed(sp500()[:300], 0.98, 1, 0.17)
    assert len(filter_svp(fit, "grid").plot_states().get_lines()) == 1
    assert filter_svp(fit).viterbi is filter_svp(fit).grid is None
    with pytest.raises(ValueError, match="Only the grid filter"):
        filter_svp(fit).plot_states()
    with pytest.raises(ValueError, match="would be ignored"):
        filter_svp(fit, grid=(100, 5))
    with pytest.raises(ValueError, match="not a pair"):
        filter_svp(fit, "grid", grid=100)
    with pytest.raises(ValueError, match="for p = 1"):
        filter_svp(svp_fixed(sp500(), [0.5, 0.4], 1, 0.2), "grid")
