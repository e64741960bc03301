"""The scores of risk forecasts, and their calibration."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.bootstrap import MCS
from scipy import stats

from warmasv import AccuracyWarning, backtest, datasets
from warmasv.evaluation.risk_scores import shortfall_test, traffic_light
from warmasv.evaluation.scores import confidence_set
from warmasv.forecasting.calibration import calibrated_levels

Y = datasets.sp500()["2005":"2008"]


def test_losses_follow_their_definitions():
    result = backtest(Y, ["GARCH", "GJR-skewt"], holdout=300, refit=300)
    table, row = result.to_frame()["GARCH"], result.scores.loc["GARCH"]
    y, v, e = table["y"], -table["value_at_risk"], -table["expected_shortfall"]
    assert row["quantile_loss"] == pytest.approx(np.maximum(0.01 * (y - v), 0.99 * (v - y)).mean())
    fz0 = -(y <= v).astype(float) * (v - y) / (0.01 * e) + v / e + np.log(-e) - 1
    assert row["FZ0"] == pytest.approx(fz0.mean())
    pits = stats.norm.cdf(y, table["mean"], np.sqrt(table["variance"]))
    assert row["es_pval"] == shortfall_test(pits, 0.01, 0.01)
    assert row["traffic_light"] == traffic_light((y < v).to_numpy(), 0.01)
    assert max(map(len, result.summary().splitlines())) <= 88


@pytest.mark.parametrize("depths", [[], [0.5, 0.9], [0.9, 0.8, 0.7, 0.6, 0.5]])
def test_the_shortfall_test_against_its_law_in_closed_form(depths):
    pits = np.append(0.01 * (1 - np.array(depths)), np.full(300 - len(depths), 0.5))
    distance, counts = abs(sum(depths) - 1.5), np.arange(1, 25)
    tails = [
        stats.irwinhall(k).sf(1.5 + distance) + stats.irwinhall(k).cdf(1.5 - distance)
        for k in counts
    ]
    exact = 0.99**300 * (distance <= 1.5) + stats.binom.pmf(counts, 300, 0.01) @ tails
    assert shortfall_test(pits, 0.01, 0.01) == pytest.approx(exact, abs=4 * np.sqrt(exact / 1e5))


def test_the_traffic_light_has_the_zones_of_the_binomial_law():
    for count in range(13):
        probability = stats.binom.cdf(count, 250, 0.01)
        zone = "green" if probability < 0.95 else "yellow" if probability < 0.9999 else "red"
        assert traffic_light(np.arange(300) < 50 + count, 0.01) == zone
    assert traffic_light(np.ones(249, bool), 0.01) is None
    assert traffic_light(np.ones(250, bool), 0.05) is None


def test_the_confidence_set_with_copies_and_failures():
    losses = np.random.default_rng(0).normal([0.1, 0, 0.3], size=(400, 3))
    (theirs := MCS(losses, 0.05, seed=0)).compute()
    expected = theirs.pvalues["Pvalue"][[0, 1, 2, 0]].tolist()
    ours = confidence_set(np.column_stack([losses, losses[:, 0], np.full(400, np.nan)]))
    np.testing.assert_allclose(ours, [*expected, np.nan])
    assert confidence_set(losses[:, [0, 0]]).tolist() == [1, 1]


def test_levels_come_from_the_last_2500_pits_before_each_day():
    pits = np.random.default_rng(0).uniform(size=2700) ** 2
    pits[2650] = np.nan
    recent = [np.sort(pd.Series(pits[:day]).dropna()[-2500:]) for day in range(2600, 2700)]
    expected = [0.99 * ordered[24] + 0.01 * ordered[25] for ordered in recent]
    np.testing.assert_allclose(calibrated_levels(pits[:2600], pits[2600:], 0.01), expected)


def test_calibration_moves_the_risk_and_nothing_else():
    plain, table = (
        backtest(Y, ["GARCH"], holdout=300, refit=100, calibrate=on).to_frame()["GARCH"]
        for on in (False, True)
    )
    kept = ["mean", "variance", "log_score"]
    pd.testing.assert_frame_equal(table[kept], plain[kept], check_exact=True)
    mean, deviation = plain["mean"], np.sqrt(plain["variance"])
    in_window = arch_model(Y[:-300]).fit(disp="off").std_resid
    pits = stats.norm.cdf(np.append(in_window, (plain["y"] - mean) / deviation))
    levels = np.array([np.quantile(pits[:day], 0.01, method="weibull") for day in range(-300, 0)])
    z = stats.norm.ppf(levels)
    np.testing.assert_allclose(table["value_at_risk"], -mean - deviation * z, rtol=1e-3)
    shortfall = deviation * stats.norm.pdf(z) / levels - mean
    np.testing.assert_allclose(table["expected_shortfall"], shortfall, rtol=1e-3)


def test_calibration_needs_enough_forecasts():
    with pytest.warns(AccuracyWarning, match="needs 1,000 past forecasts"):
        backtest(Y, ["GARCH"], holdout=200, refit=200, alpha=0.001, calibrate=True)
    with pytest.raises(ValueError, match="cannot serve alpha"):
        backtest(Y, ["GARCH"], alpha=1e-4, calibrate=True)
