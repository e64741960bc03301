import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats
from statsmodels.regression.linear_model import OLS

from tests.support import sp500
from warmasv import backtest, datasets, forecast_svp, svp_mle
from warmasv.cli import main
from warmasv.evaluation.risk_scores import coverage_tests

pytestmark = pytest.mark.filterwarnings("ignore::warmasv.SVWarning")


def test_forecasts_are_those_of_the_models_themselves():
    y, day = sp500()[:1100], 1090
    table = backtest(
        y, ["SV-leverage", "GJR-t"], holdout=100, refit=60, window=900, mean=1, alpha=0.05
    ).to_frame()
    fit = svp_mle(y[160:1060], leverage=True, mean=1).append(y[1060:day])
    forecast, ours = forecast_svp(fit, filter_method="grid"), table["SV-leverage"].loc[y.index[day]]
    expected = [
        forecast.mean_forecast[0],
        forecast.value_at_risk(0.05)[0],
        forecast.expected_shortfall(0.05)[0],
    ]
    np.testing.assert_allclose(
        ours[["mean", "value_at_risk", "expected_shortfall"]].astype(float), expected, rtol=1e-5
    )
    assert ours["log_score"] == pytest.approx(fit.append(y.iloc[day]).loglik - fit.loglik, abs=1e-4)

    theirs = arch_model(y[160:], mean="AR", lags=1, o=1, dist="t").fit(last_obs=900, disp="off")
    ahead, ours = theirs.forecast(start=899, align="target"), table["GJR-t"].loc[y.index[day]]
    mean, variance, nu = (
        ahead.mean.loc[ours.name].item(),
        ahead.variance.loc[ours.name].item(),
        theirs.params["nu"],
    )
    law = stats.t(nu, mean, np.sqrt(variance * (nu - 2) / nu))
    expected = [mean, variance, law.logpdf(y.iloc[day]), -law.ppf(0.05)]
    np.testing.assert_allclose(
        ours[["mean", "variance", "log_score", "value_at_risk"]].astype(float), expected, rtol=1e-4
    )


def test_a_benchmark_that_runs_away_is_flagged():
    result = backtest(datasets.sp500(), ["EGARCH"], window=250)
    assert result.scores.loc["EGARCH", "log_score"] < -10
    assert "variance ran away" in result.summary()


def test_scores_follow_their_definitions():
    result = backtest(sp500(), ["SV", "GARCH"], holdout="2011", refit=300)
    table, row = result.to_frame(), result.scores.loc["SV"]
    ours, errors = table["SV"], table["SV", "y"] - table["SV", "mean"]
    assert ours.index[0] == pd.Timestamp("2011-01-03")
    assert row["QLIKE"] == pytest.approx(
        np.mean(np.log(ours["variance"]) + errors**2 / ours["variance"])
    )
    expected = np.mean(errors**2), errors.abs().mean(), 100 * (errors / ours["y"]).abs().mean()
    assert row[["MSPE", "MAPE", "RMAPE"]].tolist() == pytest.approx(expected)
    assert row["breaches"] == np.sum(ours["y"] < -ours["value_at_risk"])
    lead = (ours["log_score"] - table["GARCH", "log_score"]).to_numpy()
    regression = OLS(lead, np.ones(len(lead))).fit(
        cov_type="HAC", cov_kwds={"maxlags": 5, "use_correction": False}
    )
    assert row[["DM_statistic", "DM_pval"]].tolist() == pytest.approx(
        [regression.tvalues[0], regression.pvalues[0]]
    )
    assert result.diebold_mariano("QLIKE", "SV").loc["SV"].isna().all()
    assert "christoffersen_pval" in repr(result)
    assert len(result.plot()) == 2


def test_coverage_tests_against_likelihood_ratios():
    breaches = np.zeros(500, bool)
    breaches[[10, 11, 12, 200, 300, 301, 400, 450]] = True
    rate = stats.power_divergence([8, 492], [5, 495], lambda_="log-likelihood")
    runs = stats.chi2_contingency([[486, 5], [5, 3]], correction=False, lambda_="log-likelihood")
    expected = rate.pvalue, stats.chi2.sf(rate.statistic + runs.statistic, 2)
    assert tuple(coverage_tests(breaches, 0.01).values()) == pytest.approx(expected)
    assert coverage_tests(np.zeros(100, bool), 0.01)["kupiec_pval"] == pytest.approx(
        0.1563, abs=1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holdout": 5000}, "leaves 0 of"),
        ({"holdout": "2030"}, "2 to forecast"),
        ({"holdout": "soon"}, "not a date"),
        ({"window": 2500}, "before the hold-out"),
        ({"refit": 0}, "refit=0"),
        ({"benchmark": "ARCH"}, "Choose from"),
        ({"models": []}, "empty"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        backtest(sp500(), **options)


def test_the_command(tmp_path, capsys):
    sp500().to_csv(data := tmp_path / "returns.csv")
    outputs = ["--output", str(tmp_path / "t.csv"), "--plot", str(tmp_path / "f.png"), "--json"]
    assert (
        main(["backtest", str(data), "--models", "SV-warma, GJR", "--holdout", "90", *outputs]) == 0
    )
    expected = backtest(sp500(), ["SV-warma", "GJR"], holdout=90).scores["log_score"]
    scores = json.loads(capsys.readouterr().out)["scores"]
    assert [row["log_score"] for row in scores] == pytest.approx(expected.tolist())
    assert pd.read_csv(tmp_path / "t.csv")["GJR value_at_risk"].count() == 90
