"""Jumps in the volatility, against reference figures, an exact convolution and known truths."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests import twins
from tests.support import each_row, quietly
from warmasv import (
    SVWarning,
    backtest,
    compare,
    datasets,
    filter_svp,
    forecast_svp,
    load,
    range_variance,
    sim_svp,
    svp,
    svp_bayes,
    svp_fixed,
    svp_mle,
)

TRUTH = {"phi": 0.95, "sigy": 1.0, "sigv": 0.2}
MEASURE = {
    "measure_level": -0.5,
    "measure_slope": 1.0,
    "measure_sign": -0.1,
    "measure_size": 0.3,
    "measure_sd": 0.5,
}
GRID = np.linspace(-9, 13, 221)


def forecast(fit, days):
    return forecast_svp(fit, days, filter_method="exact")


@each_row("jumps")
def test_the_reference_figures(row):
    y, values = datasets.sp500()["2009":].copy(), dict(row["params"])
    measure = range_variance(datasets.sp500(ohlc=True))[y.index]
    y.iloc[-1] = row["last_return"] or y.iloc[-1]
    measure.iloc[-1] = row["last_measure"] or measure.iloc[-1]
    fit = svp_fixed(
        *(y, values.pop("phi_1"), values.pop("sigma_y"), values.pop("sigma_v")),
        error_type="t",
        **{name: values.pop(name) for name in ("nu", "rho", "skew")},
        mean="constant",
        measure=measure if row["measure"] else None,
        params=values,
        vol_jumps=True,
    )
    assert fit.loglik == pytest.approx(row["loglik"], abs=0.01)
    assert forecast(fit, 1).value_at_risk(0.01)[0] == pytest.approx(row["value_at_risk"], 0.005)


@cache
def broken(measured=False):
    """The volatility jumps fivefold on day 80, and the measure of day 30 is far too high."""
    drawn = sim_svp(120, **TRUTH, leverage=True, rho=-0.5, params=MEASURE, seed=3)
    factor = np.exp(1.6 * 0.95 ** (np.arange(120) - 80.0) * (np.arange(120) >= 80))
    measure = drawn.measure * factor**2 * np.where(np.arange(120) == 30, 500, 1)
    options = {"measure": measure, "params": MEASURE} if measured else {}
    return svp_fixed(drawn.y * factor, **TRUTH, rho=-0.5, vol_jumps=True, **options), measure


def convolved(fit, measure=None):
    """Forward and backward on a dense grid, where a jump is convolved with the ordinary move."""
    step, column = GRID[1] - GRID[0], GRID[:, None]
    jump = 0.003 * step * stats.norm.pdf(GRID - column, 1, 1.5)
    belief = step * stats.norm.pdf(GRID, scale=fit.sigv / np.sqrt(1 - fit.phi[0] ** 2))
    loglik, filtered, moves, outlying = 0, [], [], []
    for t, y in enumerate(fit.y):
        belief = belief * twins.emission_density(fit, y, GRID)
        loglik, belief = loglik + np.log(belief.sum()), belief / belief.sum()
        if measure is not None:
            a, b, sign, size, sd = MEASURE.values()
            z = y / fit.sigy * np.exp(-GRID / 2)
            e = (np.log(measure[t]) - a - b * GRID - sign * z - size * (z**2 - 1)) / sd
            parts = np.array([0.998 * stats.norm.pdf(e), 0.002 * stats.norm.pdf(e, scale=5)])
            outlying.append(parts[1] / np.maximum(parts.sum(axis=0), 1e-300))
            belief = belief * parts.sum(axis=0) / (belief @ parts.sum(axis=0))
        move = step * twins.transition_density(fit, y, column, fit.phi[0] * column, GRID)
        filtered.append(belief)
        moves.append((0.997 * move, move @ jump))
        belief = belief @ sum(moves[-1])
    smoothed, jumps = [filtered[-1]], []
    for now, (ordinary, jumped) in zip(filtered[-2::-1], moves[-2::-1], strict=True):
        ratio = smoothed[-1] / np.maximum(now @ (ordinary + jumped), 1e-300)
        smoothed.append(now * ((ordinary + jumped) @ ratio))
        jumps.append(now @ jumped @ ratio)
    smoothed = np.array(smoothed[::-1])
    outliers = (smoothed * outlying).sum(axis=1) if outlying else None
    return loglik, np.array(filtered) @ GRID, smoothed @ GRID, np.array([0, *jumps[::-1]]), outliers


@pytest.mark.parametrize("measured", [False, True])
def test_the_exact_filter_is_the_convolution(measured):
    fit, measure = broken(measured)
    loglik, filtered, smoothed, jumps, outliers = convolved(fit, measure if measured else None)
    result = filter_svp(fit, "exact")
    assert fit.loglik == pytest.approx(loglik, abs=0.01)
    np.testing.assert_allclose(result.w_filtered, filtered, atol=0.01)
    np.testing.assert_allclose(result.w_smoothed, smoothed, atol=0.03)
    np.testing.assert_allclose(result.jump_probability, jumps, atol=0.01)
    assert result.jump_probability[77:84].sum() > 0.9
    if measured:
        np.testing.assert_allclose(result.outlier_probability, outliers, atol=0.01)
        assert np.flatnonzero(result.to_frame()["outlier_probability"] > 0.5).tolist() == [30]
    else:
        assert result.outlier_probability is None


@pytest.mark.parametrize("measured", [False, True])
def test_particles_agree_with_the_exact_filter(measured):
    fit, _ = broken(measured)
    exact = filter_svp(fit, "exact")
    runs = [filter_svp(fit, "particle", M=50_000, seed=seed) for seed in range(12)]
    ratios = np.exp([run.loglik - exact.loglik for run in runs])  # each has the mean 1
    assert abs(ratios.mean() - 1) < 3 * stats.sem(ratios) < 0.4
    assert np.abs(np.mean([run.w_filtered for run in runs], 0) - exact.w_filtered).mean() < 0.02


def test_the_most_probable_path_jumps_on_the_day():
    path = filter_svp(broken(measured=True)[0], "grid").viterbi
    assert np.flatnonzero(np.abs(np.diff(path)) > 1).tolist() == [79]


def test_simulated_jumps_and_outliers_have_their_constants():
    constants = {"rate": 0.02, "mean": 2, "sd": 0.5, "outlier_rate": 0.05, "outlier_scale": 4}
    plain = dict(MEASURE, measure_sign=0, measure_size=0)
    drawn = sim_svp(100_000, **TRUTH, params=plain, vol_jumps=constants, seed=1)
    jumps = drawn.h[1:] - 0.95 * drawn.h[:-1] - 0.2 * drawn.v[1:]
    sizes = jumps[np.abs(jumps) > 1e-9]
    assert len(sizes) == pytest.approx(2000, abs=4 * np.sqrt(2000))
    assert stats.kstest(sizes, stats.norm(2, 0.5).cdf).pvalue > 0.01
    errors = (np.log(drawn.measure) + 0.5 - drawn.h) / 0.5
    mixture = lambda e: 0.95 * stats.norm.cdf(e) + 0.05 * stats.norm.cdf(e / 4)  # noqa: E731
    assert stats.kstest(errors, mixture).pvalue > 0.01
    np.testing.assert_allclose(drawn.y, np.exp(drawn.h / 2) * drawn.z)


def test_forecasts_of_several_days_are_those_of_plain_paths():
    constants, rng, count = {"rate": 0.05, "sd": 0.8}, np.random.default_rng(0), 400_000
    fit = svp_fixed(broken()[0].y[:60], **TRUTH, vol_jumps=constants)
    states, ahead = filter_svp(fit, "grid"), forecast(fit, 10)
    last = states.filtered_probabilities[-1]
    w, paths = rng.choice(states.grid, count, p=last / last.sum()), []
    for _ in range(10):
        jump = (rng.random(count) < 0.05) * rng.normal(1, 0.8, count)
        paths.append(w := 0.95 * w + 0.2 * rng.normal(size=count) + jump)
    y = np.exp(np.array(paths) / 2) * rng.normal(size=(10, count))
    np.testing.assert_allclose(ahead.log_var_forecast, np.mean(paths, axis=1), atol=0.005)
    np.testing.assert_allclose(ahead.P_forecast, np.var(paths, axis=1), rtol=0.02)
    np.testing.assert_allclose(ahead.var_forecast, np.exp(paths).mean(axis=1), rtol=0.02)
    for cumulative, returns in ((False, y), (True, y.cumsum(axis=0))):
        ours = ahead.value_at_risk(0.01, cumulative=cumulative)
        np.testing.assert_allclose(ours, -np.quantile(returns, 0.01, axis=1), rtol=0.025)


def test_the_estimate_finds_the_truth_where_one_without_jumps_cannot():
    y = sim_svp(20_000, **TRUTH, vol_jumps={"rate": 0.01}, seed=1).y
    fit, plain = svp_mle(y, vol_jumps={"rate": 0.01}), svp_mle(y)
    assert (np.abs(fit.params - [0.95, 1.0, 0.2]) < 3 * fit.std_errors).all()
    assert plain.sigv - 0.2 > 3 * plain.std_errors["sigma_v"]
    assert fit.loglik > plain.loglik + 10


def test_the_posterior_lies_around_the_estimate_and_its_paths_jump():
    y = np.append(sim_svp(700, **TRUTH, seed=2).y, 30 * broken()[0].y[:15])
    fit, posterior = svp_mle(y, vol_jumps=True), svp_bayes(y, draws=400, seed=1, vol_jumps=True)
    draws = posterior.draws[fit.params.index]
    assert (np.abs(draws.mean() - fit.params) < draws.std()).all()
    paths = np.asarray(posterior.paths(50, seed=1))
    assert (np.diff(np.log(paths[690:705]), axis=0).max(axis=0) > 1.5).mean() > 0.9


def test_a_fit_keeps_its_constants_when_saved_and_appended(tmp_path):
    y, options = broken()[0].y, TRUTH | {"vol_jumps": {"rate": 0.02}}
    svp_fixed(y[:100], **options).save(tmp_path / "fit.json")
    fit, whole = load(tmp_path / "fit.json").append(y[100:]), svp_fixed(y, **options)
    assert forecast(fit, 3).to_frame().equals(forecast(whole, 3).to_frame())
    assert "rate 0.02" in str(fit.summary())


def test_compare_and_backtest_know_the_name():
    y = np.append(sim_svp(400, **TRUTH, seed=2).y, 20 * broken()[0].y[:15])
    with quietly():
        table = compare(y, models=["SV", "SV-jumps"], mean="zero")
        scores = backtest(y, ["SV", "SV-jumps"], holdout=30, mean="zero").scores
    assert table.loc["SV-jumps", "loglik"] == pytest.approx(svp_mle(y, vol_jumps=True).loglik)
    assert scores.loc["SV-jumps", "log_score"] > scores.loc["SV", "log_score"] + 0.2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: svp_mle(y, p=2, vol_jumps=True), "vol_jumps cannot serve p=2"),
        (lambda y: svp_mle(y, vol_jumps={"size": 1}), "'size'.*rate, mean, sd"),
        (lambda y: svp_mle(y, vol_jumps={"rate": 2}), r"vol_jumps\['rate'\]"),
        (lambda y: svp_mle(y, vol_jumps="yes"), "vol_jumps"),
        (lambda y: svp(y, vol_jumps=True), "vol_jumps.*svp_mle"),
        (lambda y: filter_svp(broken()[0], "mixture"), "vol_jumps"),
        (lambda y: compare(y, models=["SV-jumps-warma"]), "closed form"),
    ],
)
def test_what_cannot_be_served_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call(broken()[0].y)


def test_a_backtest_does_without_measures_that_are_mostly_tied():
    drawn = sim_svp(330, **TRUTH, params=MEASURE, seed=5)
    floored = np.maximum(drawn.measure, np.median(drawn.measure))
    with pytest.warns(SVWarning) as caught:
        run = backtest(drawn.y, ["SV-jumps", "SV-jumps-measure"], holdout=30, measure=floored)
    assert any("too narrow to measure" in str(warning.message) for warning in caught)
    assert run.to_frame()["SV-jumps"].equals(run.to_frame()["SV-jumps-measure"])
