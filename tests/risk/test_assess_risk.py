"""`assess_risk` from Python: with pandas, with files, and with a forecaster from outside."""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.evaluation.rolling_t import RollingT
from tests.risk.markets import made_up
from warmasv import DataWarning, assess_risk, backtest, load
from warmasv.forecasting.models import garch, sv

pytestmark = [
    pytest.mark.filterwarnings("ignore::warmasv.SVWarning"),
    pytest.mark.usefixtures("risk"),
]
ALP, BRV = made_up(1, 330), made_up(2, 330)
CLOSES = pd.DataFrame({"ALP": ALP["Close"], "BRV": BRV["Close"]})


def risks(result):
    return {each["series"]: each["risk"] for each in result.to_dict()["results"]}


def test_a_file_and_a_frame_give_the_commands_json(risk):
    ALP.to_csv("prices.csv")
    (expected,) = risk("prices.csv", "--position", -500, "--days", "1,5", "--alpha", 0.05)
    for prices in ("prices.csv", Path("prices.csv"), ALP):
        result = assess_risk(prices, position=-500, days=[5, 1], alpha=0.05)
        assert result.to_dict() == {"results": [expected]}
    table = result.to_frame()
    assert table.loc[("prices", 5, 0.05), "value_at_risk"] == expected["risk"][1]["value_at_risk"]
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert str(result).startswith("Risk of prices on")


def test_a_file_needs_no_temporary_folder(risk, monkeypatch):
    ALP.to_csv("prices.csv")
    expected = risk("prices.csv", "--days", 1)
    monkeypatch.setattr(tempfile, "tempdir", "no such folder")
    assert risk("prices.csv", "--days", 1) == expected


def test_several_series_and_their_book_in_any_form(risk):
    CLOSES.to_csv("closes.csv"), Path("book.csv").write_text("ALP,300\nBRV,-100")
    expected = {
        r["series"]: r["risk"] for r in risk("closes.csv", "--holdings", "book.csv", "--days", 1)
    }
    amounts = {"ALP": 300, "BRV": -100}
    for prices, holdings in (
        (CLOSES, amounts),
        ([CLOSES["ALP"], CLOSES["BRV"]], pd.Series(amounts)),
        ({"ALP": ALP[["Close"]], "BRV": BRV["Close"].rename(None)}, "book.csv"),
    ):
        assert risks(assess_risk(prices, holdings=holdings, days=1)) == expected


def test_doubts_are_warnings_and_a_failed_series_stops_no_other():
    with pytest.warns(DataWarning) as caught:
        result = assess_risk({"long": ALP, "short": BRV[:30]}, days=1)
    assert any(str(w.message).startswith("short failed: It has 29") for w in caught)
    assert list(result.errors) == ["short"]
    assert set(result.to_frame().index.get_level_values("series")) == {"long"}


def test_a_forecaster_from_outside_runs_in_a_backtest_and_with_a_state():
    y = 100 * np.log(ALP["Close"]).diff().dropna()
    options = {"model": RollingT(), "refit": 20, "state": "state.json", "alpha": 0.01}
    results = [
        assess_risk(ALP[:rows][-3 if rows > 300 else 0 :], **options).to_dict()["results"][0]
        for rows in range(300, 330)
    ]
    assert [k for k, result in enumerate(results) if result["refitted"]] == [0, 20]
    for row, horizon in enumerate([1, 10]):
        run = backtest(y, [RollingT(), "EWMA"], holdout=70, refit=20, horizon=horizon)
        expected = run.to_frame()["rolling t"][40:]
        for name in ("value_at_risk", "expected_shortfall"):
            ours = [result["risk"][row][name] for result in results]
            np.testing.assert_allclose(ours[: len(expected)], expected[name], rtol=1e-12)
    law = stats.t(5, scale=np.sqrt(0.6 * expected["variance"].iloc[0]))
    tail_mean = law.expect(ub=law.ppf(0.01), conditional=True)
    assert expected["expected_shortfall"].iloc[0] == pytest.approx(-tail_mean, rel=1e-5)
    short = assess_risk(ALP, **options, position=-100, report="risk.html")
    assert short.to_dict()["results"][0]["record"]["days"] == 70
    assert "rolling t, on" in Path("risk.html").read_text()
    with pytest.raises(ValueError, match="no SV model"):
        load("state.json")


def test_nothing_is_fitted_twice_for_a_state_and_a_report(monkeypatch):
    windows = []
    for model in (sv.StochasticVolatility, garch.Garch):

        def counted(self, y, fit=model.fit):
            windows.append((self.name, len(y.values)))
            return fit(self, y)

        monkeypatch.setattr(model, "fit", counted)
    first = assess_risk(ALP[:-2], state="state.json", days=1)
    first.report("first.html")
    assert sorted(windows) == [
        ("GJR-skewt", 264),
        ("SV-t-jumps-measure", 264),
        ("SV-t-jumps-measure", 327),
    ]
    del windows[:]
    assess_risk(ALP[:-2], state="state.json", days=1, report="again.html")
    assert windows == [("GJR-skewt", 264)]
    text = Path("again.html").read_text()
    assert text == Path("first.html").read_text()
    assert "of the 54 overlapping periods" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": None}, "either prices or dataset="),
        ({"prices": [1.0, 2.0]}, "holds a float"),
        ({"prices": []}, "prices is empty"),
        ({"position": 1, "holdings": {"a": 500}}, "Give one of them"),
        ({"holdings": {"a": "much"}}, r"holdings\['a'\]"),
        ({"days": []}, "days is empty"),
        ({"units": "log"}, "units= is for a file of returns"),
        ({"measure": "range", "prices": CLOSES["ALP"]}, 'measure="none"'),
        ({"report": "risk.pdf"}, r'report="risk.pdf": end the name in \.html'),
        ({"prices": None, "dataset": "dow"}, "sp500"),
    ],
)
def test_errors_name_keywords_and_not_flags(arguments, message):
    with pytest.raises(ValueError, match=message):
        assess_risk(**{"prices": ALP} | arguments)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="no option 'positon'"):
        assess_risk(ALP, positon=1)


def test_an_undated_frame_with_a_number_for_a_label_keeps_its_rows_and_gaps():
    closes = ALP["Close"].to_numpy(copy=True)
    closes[50] = np.nan
    result = assess_risk(pd.DataFrame(closes), model="EWMA", missing="gap", days=1)
    assert "327 observations and 2 gaps" in result.to_dict()["results"][0]["reading"]


def test_simple_returns_compound_under_any_model():
    y, options = (
        3 * ALP["Close"].pct_change().dropna(),
        {"model": "GARCH", "position": 1, "days": 60},
    )
    simple = assess_risk(y.rename("return"), units="simple", **options).to_frame()
    log = assess_risk(np.log1p(y).rename("return"), units="log", **options).to_frame()
    np.testing.assert_allclose(simple["value_at_risk"], log["value_at_risk"], rtol=0.1)
    with pytest.raises(ValueError, match="cannot resolve a tail below"):
        assess_risk(ALP, model="GARCH", alpha=1e-5)


def test_days_without_a_forecast_get_a_warning():
    class Late(RollingT):
        def fit(self, y):
            (fitted := super().fit(y)).ratio *= np.nan if len(y.values) < 300 else 1
            return fitted

    assert any(
        "no forecast of 63 past days" in str(w) for w in assess_risk(ALP, model=Late()).warnings
    )
