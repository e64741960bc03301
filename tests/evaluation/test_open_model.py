"""Skew, regressors and gaps in `compare`, `backtest`, `svp_many` and the command."""

import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

from warmasv import backtest, compare, datasets, forecast_svp, read_returns, svp_many, svp_mle
from warmasv.cli import main

ALL = datasets.sp500()
Y = ALL["2006":"2010"]
DATA = {
    "exog": ALL.shift(1).rename("before"),
    "vol_exog": pd.Series(ALL.index.day_of_week == 0, ALL.index, name="monday").astype(int),
}
GAPPED = Y.mask(np.arange(len(Y)) % 100 == 50)


def fitted(y, **options):
    return svp_mle(y, leverage=True, mean="constant", **options)


def test_compare():
    names = ["SV-skewGED-leverage", "SV-leverage-joint"]
    own = fitted(GAPPED, missing="gap", **DATA)
    table = compare(GAPPED, {"own": own}, models=names, missing="gap", **DATA)
    expected = fitted(GAPPED, error_type="GED", skew=True, joint=True, missing="gap", **DATA)
    assert table.loc[names[0], ["loglik", "bic"]].tolist() == [expected.loglik, expected.bic]
    assert 0 < table["loglik"][names[1]] - table["loglik"]["own"] < 10


def test_garch_takes_exog_and_refuses_the_rest():
    expected = arch_model(Y, DATA["exog"][Y.index], "LS").fit(disp="off")
    table = compare(Y, models=["GARCH"], exog=1e6 * DATA["exog"])
    assert table["loglik"].item() == pytest.approx(expected.loglikelihood, abs=1e-3)
    result = backtest(ALL["2006":"2011-01"], ["GARCH"], holdout="2011", exog=DATA["exog"])
    const, slope = expected.params.iloc[:2]
    means = result.to_frame()["GARCH"]["mean"]
    np.testing.assert_allclose(means, const + slope * DATA["exog"][means.index], atol=1e-3)
    for name in ("GJR", "SV-warma"):
        with pytest.raises(ValueError, match=f"'{name}' cannot serve vol_exog.*SV-leverage"):
            compare(Y, models=[name], vol_exog=DATA["vol_exog"])
    by_default = backtest(GAPPED, holdout=20, missing="gap")
    assert by_default.scores.index.tolist() == ["SV-leverage", "SV-t-leverage"]
    with pytest.raises(ValueError, match="cannot be fitted by the closed form"):
        compare(Y, models=["SV-skew-warma"])


def test_a_backtest_gives_the_forecasts_of_a_fit_that_is_appended_to():
    name, options = "SV-skew-leverage", {"missing": "gap", **DATA}
    table = backtest(GAPPED, [name], holdout=30, **options).to_frame()[name]
    assert table.index.equals(GAPPED[-30:].dropna().index)
    fit = fitted(GAPPED[:-30], skew=True, joint=True, **options).append(GAPPED[-30:-1], **DATA)
    forecast = forecast_svp(fit, filter_method="exact", **DATA)
    expected = [forecast.mean_forecast, forecast.var_forecast, forecast.expected_shortfall()]
    ours = table.iloc[-1][["mean", "variance", "expected_shortfall"]].astype(float)
    np.testing.assert_allclose(ours, np.ravel(expected), rtol=2e-3)

    changed = {key: column.mask(column.index >= table.index[11], 3) for key, column in DATA.items()}
    other = backtest(GAPPED, [name], holdout=30, **options | changed).to_frame()[name]
    pd.testing.assert_frame_equal(other[:11], table[:11], check_exact=True)
    assert other["variance"].iloc[11] != table["variance"].iloc[11]


def test_svp_many():
    options = {"skew": True, "joint": True, "missing": "gap", **DATA}
    frame = pd.concat([GAPPED, datasets.nasdaq()["2007":"2010"]], axis=1, sort=True)
    table = svp_many(frame, "mle", mean="constant", leverage=True, **options)
    fit = fitted(GAPPED, **options)
    row = table.loc["sp500", ["skew", "before_se", "observations"]].tolist()
    assert row == [fit.params["skew"], fit.std_errors["before"], GAPPED.count()]
    assert table["observations"]["nasdaq"] == 1008
    for option in ({"skew": True}, {"missing": "gap"}, {"exog": DATA["exog"]}):
        with pytest.raises(ValueError, match=r'method="warma" cannot serve.*method="mle"'):
            svp_many(frame, **option)


@pytest.fixture
def files(tmp_path):
    GAPPED.to_csv(tmp_path / "y.csv")
    for name, column in DATA.items():
        column.to_csv(tmp_path / f"{name}.csv")
    regressors = ["--exog", tmp_path / "exog.csv", "--vol-exog", tmp_path / "vol_exog.csv"]
    return [str(part) for part in (tmp_path / "y.csv", "--missing", "gap", *regressors)]


def test_the_command(files, capsys):
    assert main(["fit", *files, "--leverage", "--skew", "--joint", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    fit = fitted(GAPPED, skew=True, joint=True, missing="gap", **DATA)
    assert report["params"] == pytest.approx(fit.params.to_dict())
    expected = forecast_svp(fit, filter_method="exact", **DATA).value_at_risk()[0]
    assert report["risk"]["cumulative"][0]["value_at_risk"] == pytest.approx(expected)
    assert main(["backtest", *files, "--holdout", "20"]) == 0
    assert "SV-t-leverage" in capsys.readouterr().out
    assert main(["fit", *files, "--method", "warma"]) == 1
    assert "cannot serve exog or vol_exog" in capsys.readouterr().err
    assert main(["fit", *files, "--horizon", "5000"]) == 1
    assert "rows after the fit's last date" in capsys.readouterr().err


@pytest.mark.parametrize("dated", [True, False])
def test_a_missing_price_leaves_two_gaps(tmp_path, dated):
    prices = ["100", "101", "NA", "103", "102", "104"]
    lines = [f"2024-03-{11 + day}," * dated + price for day, price in enumerate(prices)]
    (path := tmp_path / "prices.csv").write_text("\n".join(["Date," * dated + "Close", *lines]))
    expected = 100 * np.diff(np.log([100, 101, np.nan, 103, 102, 104]))
    np.testing.assert_allclose(read_returns(path, missing="gap", quiet=True), expected)
    assert len(read_returns(path, quiet=True)) == 4
    with pytest.raises(ValueError, match="row 4 has no value"):
        read_returns(path, missing="raise")
