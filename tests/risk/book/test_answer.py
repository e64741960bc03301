"""The figures of a book, what drives them, and what-ifs."""

import json
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.risk.book.books import QUICK, assessed, book_of, closes, figure, holdings_table
from tests.risk.markets import at_risk, said
from tests.support import quietly
from warmasv import assess_risk, forecast_msv, msv
from warmasv.cli import main

PRICES = closes(330)
HELD = {"ALP": 600_000, "BRV": -250_000, "CHR": 200_000}
LOTS = pd.DataFrame(
    {
        "Ticker": ["ALP", "BRV", "CHR", "ALP"],
        "Strategy": ["core", "hedge", "core", "hedge"],
        "Value": [700_000, -250_000, 200_000, -100_000],
    }
)


@pytest.fixture(scope="module")
def result():
    return assessed(PRICES, LOTS, days=[1, 10], trade={"BRV": -100_000}, shock={"ALP": "-10%"})


@pytest.fixture(scope="module")
def book(result):
    return result.to_dict()["results"][-1]


def test_the_book_is_last_and_has_every_key_of_a_series(result, book):
    *series, _ = json.loads(json.dumps(result.to_dict(), allow_nan=False))["results"]
    assert [(each["series"], each["position"]) for each in series] == [*HELD.items()]
    assert series[0].keys() < book.keys()
    assert (book["series"], book["position"], book["net"]) == ("whole book", 1_050_000, 550_000)
    assert book["volatility_in_money"] == pytest.approx(book["volatility"] * 10_500)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_contributions_add_up_and_a_hedge_is_negative(book):
    table, (first, *_) = holdings_table(book), book["risk"]
    assert table["volatility"].sum() == pytest.approx(book["volatility"])
    for name in ("value_at_risk", "expected_shortfall"):
        assert table[name].sum() == pytest.approx(first[name])
        assert np.sign(table[name]).tolist() == [1, -1, 1]
    assert book["diversification"] == pytest.approx(table["alone"].sum() - at_risk(book))


def test_it_is_the_model_of_msv(book):
    with quietly():
        fit = msv(100 * np.log(PRICES).diff()[1:], model="SV-t")
    forecast, table = forecast_msv(fit), holdings_table(book)
    expected = forecast.contributions(positions=HELD, units="log-percent")
    np.testing.assert_allclose(table["value_at_risk"], expected["value_at_risk"], 1e-6)
    stress = forecast.stress({"ALP": 100 * np.log(0.9)}, positions=HELD, units="log-percent")
    assert book["shock"]["holdings"][0]["profit"] == pytest.approx(-60_000)
    assert book["shock"]["profit"] == pytest.approx(stress["profit"].sum())


def test_each_series_keeps_its_own_figures(result, book):
    with quietly():
        alone = assess_risk(PRICES["BRV"], position=-250_000, **QUICK | {"days": [1, 10]})
    row, (expected,) = result.to_dict()["results"][1], alone.to_dict()["results"]
    assert at_risk(row) == holdings_table(book).loc["BRV", "alone"]
    assert at_risk(row) == pytest.approx(at_risk(expected), 5e-3)
    assert at_risk(row, 10) == pytest.approx(at_risk(expected, 10), 0.02)


def test_a_group_has_its_own_lots_of_a_ticker(book):
    slopes = holdings_table(book)["value_at_risk"] / pd.Series(HELD)
    expected = (LOTS["Value"] * slopes[LOTS["Ticker"]].to_numpy()).groupby(LOTS["Strategy"]).sum()
    found = {row["group"]: row["contribution"]["value_at_risk"] for row in book["groups"]}
    assert found == pytest.approx(expected.to_dict())


def test_a_trade_gives_the_risk_of_the_traded_book(book):
    traded, row = book_of(PRICES, HELD | {"BRV": -350_000}), figure(book["trade"])
    assert (row["before"], row["after"]) == pytest.approx((at_risk(book), at_risk(traded)))


def test_the_least_risky_position_is_a_minimum(book):
    step = holdings_table(book).loc["BRV", "least_risk_position"] - HELD["BRV"]
    trades = [book_of(PRICES, HELD, trade={"BRV": step + by})["trade"] for by in (-1e4, 0, 1e4)]
    below, least, above = (figure(each, "volatility")["after"] for each in trades)
    assert least < below == pytest.approx(above)


def test_the_worst_periods_are_those_of_the_prices(book):
    for days in (1, 10):
        losses = -(PRICES.pct_change(days) @ pd.Series(HELD)).dropna()
        first, second, *_ = (row for row in book["worst"] if row["days"] == days)
        assert (first["to"], first["loss"]) == (
            str(losses.idxmax().date()),
            pytest.approx(losses.max()),
        )
        assert second["from"] > first["to"] or second["to"] < first["from"]


@pytest.mark.parametrize("amount", [1e6, -1e6])
def test_a_book_of_one_holding_has_that_holdings_figures(amount):
    options = QUICK | {"days": [1, 10]}
    with quietly():
        (alone,) = assess_risk(PRICES["BRV"], position=amount, **options).to_dict()["results"]
    book = book_of(PRICES, {"BRV": amount}, trade={"ALP": 100}, **options)
    assert book["risk"] == [*map(pytest.approx, alone["risk"])]
    assert book["record"] == alone["record"]
    assert book["volatility"] == pytest.approx(alone["volatility"])
    assert holdings_table(book)["value_at_risk"].sum() == pytest.approx(at_risk(alone))
    assert 0 < abs(figure(book["trade"])["change"]) < 10  # and so no step to the joint model's


def test_a_split_reaches_the_book_with_its_money_and_comes_first():
    prices = PRICES.assign(BRV=PRICES["BRV"] * np.where(np.arange(330) < 200, 4, 1))
    first, *others = book_of(prices.assign(CHR=PRICES["CHR"][-40:]), HELD)["warnings"]
    assert (first["level"], first["money"]) == ("serious", 250_000)
    assert first["message"].startswith("BRV (250,000): The price goes from")
    assert any(each["message"].startswith("CHR (200,000): It has only 39") for each in others)


def test_a_proxy_lends_a_past_or_stands_in(book):
    young = PRICES.assign(CHR=PRICES["CHR"][-40:])
    lent = book_of(young, HELD, proxy={"CHR": "BRV"})
    assert said(lent, "Its 290 returns before .* are those of 'BRV'")
    assert not said(lent, "It has only")
    assert {row["covered"] for row in lent["worst"]} == {1}
    split = book_of(PRICES, HELD | {"ALP": 100_000, "NEW": 500_000}, proxy={"NEW": "ALP"})
    assert at_risk(split) == pytest.approx(at_risk(book))
    assert said(split, r"NEW \(500,000\): It has no prices")


def test_a_holding_without_prices_fails_the_book_and_no_series():
    result = assessed(PRICES, HELD | {"NEW": 1})
    assert [*result.errors] == ["whole book"]
    assert "no prices of 'NEW'" in result.errors["whole book"]
    assert [each["position"] for each in result.to_dict()["results"][:3]] == [*HELD.values()]


@pytest.mark.parametrize("model", ["GARCH", "EWMA", "SV(2)"])
def test_other_margins(book, model):
    other = book_of(PRICES, HELD, model=model, days=[1, 5])
    assert other["model"] == f"MSV-{model}"
    assert at_risk(other) == pytest.approx(at_risk(book), 0.35)


@pytest.mark.parametrize("units", ["log", "simple"])
def test_files_of_returns(book, units):
    returns = np.log(PRICES).diff() if units == "log" else PRICES.pct_change()
    found = book_of(returns[1:], HELD, units=units, kind="returns", days=[1, 10])
    assert [at_risk(found, d) for d in (1, 10)] == pytest.approx(
        [at_risk(book, d) for d in (1, 10)], 0.03
    )


def test_the_output_has_numbers_as_numbers_and_names_as_text(tmp_path):
    names = {"ALP": "=1+1", "BRV": "0700", "CHR": "CHR"}
    prices = {names[name]: own.rename("Close") for name, own in PRICES.items()}
    result = assessed(prices, pd.Series(HELD).rename(names), output=tmp_path / "risk.xlsx")
    expected = holdings_table(result.to_dict()["results"][-1])["value_at_risk"].tolist()
    workbook = openpyxl.load_workbook(tmp_path / "risk.xlsx")
    assert {"book", "risk", "holdings", "worst", "record", "correlations"} < {*workbook.sheetnames}
    columns = {heading.value: cells for heading, *cells in workbook["holdings"].columns}
    assert [(c.value, c.data_type) for c in columns["name"]] == [(n, "s") for n in names.values()]
    assert [cell.value for cell in columns["value_at_risk"]] == pytest.approx(expected)
    result.output(tmp_path / "risk.csv")
    table = pd.read_csv(tmp_path / "risk.csv")
    assert table["table"].unique().tolist() == workbook.sheetnames
    rows = table[table["table"] == "holdings"]
    assert rows["name"].tolist() == ["'=1+1", "0700", "CHR"]
    assert rows["value_at_risk"].tolist() == pytest.approx(expected)


def test_the_commands_options(risk, book, capsys):
    PRICES.rename(columns={"ALP": "GC=F"}).to_csv("prices.csv")
    Path("book.csv").write_text("Ticker,Position\nGC=F,600000\nBRV,-250000\nCHR,200000")
    options = "prices.csv", "--holdings", "book.csv", "--model", "SV-t", "--days", "1"
    assert "--amounts money or --amounts counts" in risk(*options, status=1)
    options += ("--amounts", "money", "--shock", "GC=F=-10%")
    found = risk(*options, "--trade", "BRV=-60,000", "--trade", "BRV=-4e4")[-1]
    assert figure(found["trade"]) == pytest.approx(figure(book["trade"]))
    assert found["shock"]["profit"] == pytest.approx(book["shock"]["profit"])
    assert main(["risk", *options]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "alone, each under its own model" in printed
    assert "replay today's positions" in printed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"trade": {"ALQ": 1}}, "trade= has 'ALQ', which has no prices.*'ALP'"),
        ({"shock": {"ALP": "-0.1"}}, "in percent, such as -10%"),
        ({"shock": {"ALP": -100}}, "above -100"),
        ({"proxy": {"ALP": "XYZ"}}, "proxy= has 'XYZ'"),
        ({"proxy": {"ALP": "ALP"}}, "both sides"),
        ({"base": "dollars"}, "is no currency"),
        ({"output": "risk.txt"}, r"end the name in \.xlsx, \.csv"),
        ({"holdings": None, "base": "USD"}, "base= is about a book"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        assess_risk(PRICES, **{"holdings": HELD} | options)


@pytest.mark.parametrize("held", [{"ALP": 1e6, "PEG": 1e6}, {"ALP": 1e6, "NEW": -1e6}])
def test_a_peg_and_a_perfect_hedge(tmp_path, held):
    options = {"proxy": {"NEW": "ALP"}, "shock": {"NEW": -5}} if "NEW" in held else {}
    prices = PRICES[["ALP"]].assign(PEG=1.0)
    book = book_of(prices, held, **options, days=[1, 10], output=tmp_path / "risk.csv")
    assert at_risk(book, 10) < 1 or holdings_table(book).loc["PEG", "alone"] < 50
    assert not said(book, "far from two plain")
