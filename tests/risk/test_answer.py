import numpy as np
import pandas as pd
import pytest

from tests.support import OUTSIDE, outside_data, quietly, sampled
from warmasv import backtest, datasets, forecast_svp, range_variance, read_returns, svp_mle
from warmasv.cli import main

BEST = {"leverage": True, "error_type": "t", "skew": True, "mean": "constant", "joint": True}
BEST |= {"vol_jumps": True}
FILES = [
    f"{folder}/{path.name}"
    for folder in ("league", "price_files")
    for path in sorted((OUTSIDE / folder).glob("*.csv"))
]


@pytest.mark.parametrize("position", sampled([1e6, -1e6, None], -1e6))
def test_the_command_gives_the_librarys_figures(risk, bars, position):
    bars.to_csv("index.csv")
    (result,) = risk("index.csv", *["--position", position] * bool(position))
    with quietly():
        fit = svp_mle(read_returns("index.csv", quiet=True), **BEST, measure=range_variance(bars))
    forecast = forecast_svp(fit, 10, filter_method="exact")
    assert (result["series"], result["model"]) == ("index", "SV-skewt-leverage-jumps-measure")
    assert (result["as_of"], result["date"], result["refitted"]) == (
        "2010-03-03",
        "2010-03-04",
        True,
    )
    assert result["volatility"] == pytest.approx(forecast.vol_forecast[0])
    rows = [(row["days"], row["alpha"], len(row)) for row in result["risk"]]
    assert rows == [(1, 0.01, 5), (1, 0.025, 5), (10, 0.01, 4), (10, 0.025, 4)]
    for row in result["risk"]:
        for name in ("value_at_risk", "expected_shortfall"):
            expected = getattr(forecast, name)(row["alpha"], cumulative=True, position=position)
            assert row[name] == pytest.approx(expected[row["days"] - 1])


def test_a_short_is_a_long_in_the_mirrored_returns(risk):
    y = datasets.sp500()["2007":"2010"]
    y.to_csv("up.csv"), (-y).to_csv("down.csv")
    options = "--units", "percent", "--days", 1, "--alpha", 0.05
    (short,), (long,) = (
        risk("up.csv", "--position", -9, *options),
        risk("down.csv", "--position", 9, *options),
    )
    assert short["risk"][0] == pytest.approx(long["risk"][0], rel=2e-3)
    assert short["record"] == long["record"]


def test_the_record_is_a_backtests(risk, bars):
    bars.to_csv("index.csv")
    (result,), y = risk("index.csv", "--measure", "none"), read_returns("index.csv", quiet=True)
    with quietly():
        scores = backtest(y, ["SV-skewt-leverage-jumps"], holdout=500, refit=125).scores.iloc[0]
    expected = {
        "days": 500,
        "breaches": scores["breaches"],
        "traffic_light": scores["traffic_light"],
    }
    assert result["record"] == expected
    assert "500 real forecasts and 799 days" in result["calibration"]


def test_a_short_history_gets_a_simpler_model_and_says_so(risk, bars):
    bars[-150:].to_csv("short.csv")
    (result,) = risk("short.csv")
    assert "skew" not in result["model"]
    assert any("the simpler" in warning["message"] for warning in result["warnings"])
    (chosen,) = risk("short.csv", "--model", "SV-leverage")
    assert chosen["model"] == "SV-leverage"
    assert not any("the simpler" in warning["message"] for warning in chosen["warnings"])


def test_a_red_light_is_a_warning(risk):
    y = np.random.default_rng(1).normal(size=750)
    y[510::15] = -6
    pd.Series(y, name="jumpy").to_csv("jumpy.csv", index=False)
    (result,) = risk("jumpy.csv", "--model", "SV", "--refit", 250, "--days", 1)
    assert result["record"]["traffic_light"] == "red"
    assert any("understated" in warning["message"] for warning in result["warnings"])


def test_an_exchange_skips_its_holidays(risk, bars):
    bars[:"2007-12-24"][-200:].to_csv("index.csv")
    assert risk("index.csv", "--days", 1)[0]["date"] == "2007-12-25"
    assert risk("index.csv", "--days", 1, "--exchange", "nyse")[0]["date"] == "2007-12-26"
    assert risk("index.csv", "--days", 1, "--exchange", "XLON")[0]["date"] == "2007-12-27"


def test_rows_that_are_not_days(risk):
    datasets.sp500(prices=True).resample("W-FRI").last()[-200:].to_csv("weeks.csv")
    assert any("7 days apart" in w["message"] for w in risk("weeks.csv")[0]["warnings"])
    datasets.sp500(prices=True)[-200:].to_csv("undated.csv", index=False)
    assert risk("undated.csv")[0]["date"] is None


def test_the_printed_answer(capsys):
    assert (
        main(["risk", "--dataset", "wti", "--position", "1e6", "--days", "1,5", "--alpha", "0.05"])
        == 0
    )
    printed = capsys.readouterr().out
    for expected in ("Risk of wti on 2019-01-04", "1,000,000 long", "5 days", "5%", "calibrated"):
        assert expected in printed
    assert max(map(len, printed.splitlines())) <= 88


@pytest.mark.parametrize("name", sampled(FILES, *FILES[-5:]) or ["league"])
def test_real_files_need_no_option(risk, name):
    (result,) = risk(outside_data(name))
    figures = pd.DataFrame(result["risk"]).set_index(["days", "alpha"])
    assert np.all(figures["expected_shortfall"] > figures["value_at_risk"])
    assert 2 < figures.loc[(1, 0.01), "value_at_risk"] / result["volatility"] < 3.3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv", "absent.csv"),
        ("--dataset wti --column x", "--column is about a file"),
        ("tiny.csv", "at least 60"),
        ("returns.csv --position 5", "Give --units"),
        ("index.csv --units log", "--units is for"),
        ("index.csv --model GJR-x", "is not known"),
        ("returns.csv --model SV-measure", "needs a high and a low"),
        ("index.csv --model SV --measure range", "would be ignored"),
        ("index.csv --alpha 0.99", "Give the tail: 0.01"),
        ("index.csv --days 0", "days=0"),
        ("index.csv --position nan", "position=nan"),
        ("index.csv --exchange Atlantis", "XNYS"),
        ("index.csv --state index.csv", "is the input file"),
        ("index.csv --report index.pdf", "end the name in .html"),
    ],
)
def test_errors_are_one_line(risk, bars, arguments, cause):
    bars.to_csv("index.csv"), bars[:30].to_csv("tiny.csv"), datasets.sp500().to_csv("returns.csv")
    lines = risk(*arguments.split(), status=1).splitlines()
    assert [cause in line for line in lines if "compiling" not in line] == [True]


def test_a_short_may_have_an_exponent(risk, bars):
    bars[:100].to_csv("index.csv")
    assert risk("index.csv", "--position", "-1e6", "--days", 1)[0]["position"] == -1e6


def test_the_closed_form_refuses_gaps_by_name(risk, bars):
    bars[:200].drop(bars.index[50]).reindex(bars.index[:200]).to_csv("holed.csv")
    assert "across gaps" in risk("holed.csv", "--missing", "gap", "--model", "SV-warma", status=1)


@pytest.mark.parametrize(
    ("scale", "wrong", "right"), [(1, "log", "log-percent"), (0.01, "percent", "simple")]
)
def test_units_that_are_a_hundred_times_off_get_a_warning(risk, scale, wrong, right):
    (scale * datasets.sp500()[-200:]).rename("return").to_csv("returns.csv")
    for units in (wrong, right):
        (result,) = risk("returns.csv", "--units", units, "--position", 1e6, "--days", 1)
        doubted = any(f"give --units {right}." in w["message"] for w in result["warnings"])
        assert doubted == (units == wrong)
