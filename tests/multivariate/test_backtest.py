"""The backtest of a book, in the library and in the command."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from skfolio.datasets import load_sp500_dataset

from tests.multivariate.panels import QUICK, fitted, panel, ragged
from tests.support import sampled
from warmasv import backtest, datasets, forecast_msv
from warmasv.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::warmasv.SVWarning")

Y, RANGES = ragged(420)
WEIGHTS = {"E": 0.5, "D": -0.2, "C": 0.3, "A": 0.4}
FORECASTS = ["mean", "variance", "value_at_risk", "expected_shortfall"]
EVERY_MODEL = ["MSV", "MSV-GJR-t", "DCC", "DCC-SV-t", "DCC-LogGARCH-t-measure", "EWMA", "HS"]


def table(model, y=Y, weights=WEIGHTS, measure=RANGES, **options):
    measure = measure if model == "MSV" or "measure" in model else None
    return backtest(y, model, weights=weights, measure=measure, **options).to_frame()[model]


@pytest.mark.parametrize(
    ("model", "horizon"),
    sampled(
        list(product(EVERY_MODEL, [1, 2, 10])), ("DCC", 1), *product(["MSV", "EWMA", "HS"], [1, 10])
    ),
)
def test_no_model_looks_ahead(model, horizon):
    options = {"holdout": 11 + horizon, "refit": 6, "horizon": horizon}
    weights = pd.DataFrame(WEIGHTS, Y.index)
    first = table(model, weights=weights, **options)[FORECASTS]
    assert first.notna().all(axis=None)
    for day in (412 - horizon, 415 - horizon):  # between refits, and on one
        later = np.arange(len(Y))[:, None] >= np.full(Y.shape, day)
        moved = weights.mul(np.where(Y.index > Y.index[day], 1.5, 1), axis=0)
        changed = Y.mask(later, -3 - 5 * Y.abs()), moved, RANGES.mask(later, 9 * RANGES)
        second = table(model, *changed, **options)[FORECASTS]
        before, after = slice(None, Y.index[day]), Y.index[day + 1]
        pd.testing.assert_frame_equal(first.loc[before], second.loc[before], check_exact=True)
        assert second.loc[after, "variance"] != pytest.approx(2.25 * first.loc[after, "variance"])


def test_a_backtest_of_msv_equals_its_forecasts():
    y, model = panel(400), f"MSV-{QUICK}"
    fit = fitted(y[:380]).append(y[380:385])
    forecast = forecast_msv(fit, 10)
    for days, tolerance in ((1, 1e-8), (10, 0.06)):
        row = table(model, y, holdout=20, horizon=days).loc[y.index[385]]
        volatility, *risk = forecast.contributions(weights=WEIGHTS, days=days).sum()
        assert row["variance"] == pytest.approx(volatility**2, rel=1e-8)
        assert [row["value_at_risk"], row["expected_shortfall"]] == pytest.approx(
            risk, rel=tolerance
        )
        assert row["y"] == pytest.approx(
            y[385 : 385 + days][list(WEIGHTS)].sum() @ pd.Series(WEIGHTS)
        )


def test_the_joint_scores_equal_a_plain_twin():
    y = panel(400)
    scores = backtest(y, [f"MSV-{QUICK}", "GARCH"], weights=WEIGHTS, holdout=20).scores
    matrices = fitted(y[:380]).append(y[380:]).covariances(380).to_numpy().reshape(20, 5, 5)
    days = list(zip(matrices, y[380:].to_numpy(), strict=True))
    densities = [stats.multivariate_t(shape=0.75 * H, df=8).logpdf(day) / 5 for H, day in days]
    least = [np.linalg.inv(H).sum(axis=0) @ day / np.linalg.inv(H).sum() for H, day in days]
    ours = scores[["joint_log_score", "least_variance"]]
    assert ours.iloc[0].tolist() == pytest.approx([np.mean(densities), np.std(least, ddof=1)])
    assert ours.loc["GARCH"].isna().all()


def test_ewma_and_hs_equal_those_of_the_books_own_returns():
    y = panel(900)
    book = y[list(WEIGHTS)] @ pd.Series(WEIGHTS)
    variance = (book**2).ewm(alpha=0.03).mean().shift()[-50:]
    ewma = table("EWMA", y, holdout=50, horizon=5)
    np.testing.assert_allclose(ewma["variance"], 5 * variance[:-4], rtol=1e-5)
    np.testing.assert_allclose(
        ewma["value_at_risk"], stats.norm.isf(0.01) * ewma["variance"] ** 0.5, rtol=1e-6
    )
    alone = backtest(book, "HS", holdout=50).to_frame()["HS"]
    pd.testing.assert_frame_equal(table("HS", y, holdout=50), alone)


def test_weights_by_date_hold_until_the_next_row_and_a_closed_market_is_not_held():
    weights = pd.DataFrame([{"E": 1}, {"B": 2}], [Y.index[0], Y.index[-20]])
    found = table("EWMA", weights=weights, holdout=60)
    expected = pd.concat([Y["E"][-60:-20], 2 * Y["B"][-20:]]).dropna()
    pd.testing.assert_series_equal(found["y"], expected, check_names=False, check_series_type=False)
    assert len(found) < 60
    holiday = Y.index[-12]
    assert Y.loc[holiday, ["E", "D", "A"]].isna().all()
    alone = table("EWMA", weights={"C": 0.3}, holdout=60).loc[holiday]
    pd.testing.assert_series_equal(table("EWMA", holdout=60).loc[holiday], alone)


@pytest.mark.parametrize("model", [f"MSV-{QUICK}", "DCC", "EWMA", "HS"])
@pytest.mark.parametrize("options", [{"calibrate": True}, {"horizon": 3, "window": 250}])
def test_a_listing_in_the_hold_out_a_twin_and_a_peg_stop_no_model(model, options):
    y = Y.assign(twin=Y["E"], peg=0.0, new=Y["B"].shift()[-25:])
    run = backtest(
        y, model, weights=WEIGHTS | {"new": 1, "peg": 1}, holdout=40, refit=30, **options
    )
    assert run.to_frame().notna().all(axis=None)
    assert np.isfinite(run.scores[["log_score", "joint_log_score", "least_variance"]]).all(
        axis=None
    )


@pytest.mark.parametrize("model", ["EWMA", "HS"])
def test_a_simple_rival_does_not_take_a_late_listing_for_riskless(model):
    y = panel(400)
    late = y.assign(D=y["D"][-60:])
    ours, whole = (
        table(model, each, {"D": 1}, holdout=100, calibrate=False)["variance"][-60:]
        for each in (late, y)
    )
    assert np.abs(np.log(ours / whole)).max() < np.log(5)
    assert table(model, late, {"D": 1}, holdout=100, calibrate=True).notna().all(axis=None)


def test_a_halt_does_not_rule_the_joint_scores():
    halted, without = panel(400), panel(400)
    halted.iloc[-50:, 0], without.iloc[-49:, 0] = 0, np.nan
    without.iloc[-50, 0] = 0
    scores = (backtest(y, "EWMA", weights=WEIGHTS, holdout=60).scores for y in (halted, without))
    np.testing.assert_allclose(*(each[["joint_log_score", "least_variance"]] for each in scores))


def test_msv_beats_dcc_on_real_stocks():
    y = 100 * np.log(load_sp500_dataset().iloc[-3001:, ::2]).diff()
    run = backtest(y, weights=dict.fromkeys(y, 0.1), holdout=1500, refit=1500)
    ours, rival = run.scores.loc["MSV"], run.scores.loc[run.benchmark]
    assert (run.benchmark, list(run.scores.index)) == ("DCC", ["MSV", "DCC", "EWMA", "HS"])
    assert ours["joint_log_score"] > rival["joint_log_score"] + 0.005
    assert ours["quantile_loss"] < rival["quantile_loss"]
    assert ours["kupiec_pval"] > 0.01
    assert "least_variance" in str(run)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": None}, "give weights"),
        ({"weights": {"Z": 1}}, "'Z', which is not one"),
        ({"weights": pd.DataFrame({"Z": 1}, Y.index)}, "'Z', which is not one"),
        ({"weights": {"E": 0}}, "holds nothing"),
        ({"weights": pd.DataFrame(WEIGHTS, Y.index[-5:])}, "no row up to"),
        ({"weights": pd.DataFrame(WEIGHTS, range(420))}, "not labelled as"),
        ({"exog": Y["E"]}, "cannot have regressors"),
        ({"missing": "drop"}, "keeps every date"),
        ({"weights": {"E": 1}, "models": "GJR"}, "sees the book as one series"),
        ({"mean": 1}, "an AR mean"),
        ({"models": "DCC", "measure": RANGES}, "would be ignored"),
        ({"models": "DCC-SV-measure"}, "needs a measure"),
        ({"models": "SV-measure", "measure": RANGES}, "DCC-SV-measure"),
        ({"models": "DCC-nothing"}, "not known"),
        ({"y": Y["B"].dropna(), "weights": None, "models": "DCC"}, "with weights"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        backtest(**{"y": Y, "weights": WEIGHTS} | options)


def test_the_command_tests_a_book(tmp_path, capsys):
    prices = {
        "big": datasets.sp500(ohlc=True)["2017":],
        "tech": datasets.nasdaq(ohlc=True)["2017":],
    }
    for name, bars in prices.items():
        bars.to_csv(tmp_path / f"{name}.csv")
    (holdings := tmp_path / "book.txt").write_text("big,3000\ntech,-1000\n")
    files = ["backtest", str(tmp_path / "*.csv"), "--holdout", "50"]
    assert main([*files, "--holdings", str(holdings), "--models", "DCC,EWMA", "--json"]) == 0
    found = pd.DataFrame(json.loads(capsys.readouterr().out)["scores"]).set_index("model")
    y = {name: 100 * np.log(bars["close"]).diff() for name, bars in prices.items()}
    own = backtest(y, ["DCC", "EWMA"], weights={"big": 0.75, "tech": -0.25}, holdout=50).scores
    columns = ["log_score", "quantile_loss", "joint_log_score"]
    np.testing.assert_allclose(found[columns], own[columns], rtol=1e-4)

    assert main([*files, "--holdings", str(holdings)]) == 0
    assert "MSV" in capsys.readouterr().out
    assert main(files) == 1
    assert "Give --holdings" in capsys.readouterr().err
    holdings.write_text("big,3000\nsmall,5\n")
    assert main([*files, "--holdings", str(holdings)]) == 1
    assert "no prices of 'small'" in capsys.readouterr().err
