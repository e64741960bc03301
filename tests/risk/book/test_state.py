"""A book from day to day."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest

from tests.risk.book.books import QUICK, assessed, book_of, closes, figure
from tests.risk.markets import at_risk, said
from tests.support import quietly, sampled
from warmasv import assess_risk, backtest, load
from warmasv.multivariate import margins
from warmasv.risk.state import read_state

PRICES = closes(320)
HELD = {"ALP": 600_000, "BRV": -250_000, "CHR": 200_000}
DAY = 300


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "state.json"
    return path, book_of(PRICES[:DAY], HELD, state=path)


@pytest.fixture
def state(first_run, tmp_path):
    return shutil.copy(first_run[0], tmp_path)


@pytest.fixture
def fitted(monkeypatch):
    """Collects the names of the series whose margins are estimated."""
    names, fit = [], margins.fit_margin
    monkeypatch.setattr(
        margins, "fit_margin", lambda y, *more: names.append(y.name) or fit(y, *more)
    )
    return names


@pytest.mark.parametrize(
    ("runs", "every", "model"), sampled([(12, 7, "SV-t"), (250, 63, None)], (12, 7, "SV-t"))
)
def test_daily_runs_with_changing_holdings_equal_a_backtest(tmp_path, runs, every, model):
    first, path = 260 if model else 600, tmp_path / "state.json"
    prices, generator = closes(first + runs, 2), np.random.default_rng(0)
    prices.iloc[5::9, 1] = np.nan  # its own holidays
    amounts = pd.DataFrame(
        1e6 * generator.uniform(0.3, 1, prices.shape), prices.index, prices.columns
    )
    amounts = amounts.mul([1, -1, 1]).round()
    amounts.iloc[first + 3 : first + 6, 2] = 0
    told = {}
    for rows in range(first, first + runs + 1):
        book = book_of(prices[:rows], amounts.iloc[rows - 1], state=path, refit=every, model=model)
        told[pd.Timestamp(book["date"])] = book["volatility_in_money"]
    y = prices.apply(lambda own: 100 * np.log(own.dropna()).diff())[1:]
    name, weights = "MSV" + f"-{model}" * bool(model), amounts.shift()[1:] / 100
    with quietly():
        expected = backtest(y, [name], weights=weights, holdout=runs, refit=every).to_frame()[name]
    days = read_state(path).book.past.record[-runs:]
    np.testing.assert_allclose(
        days[["profit", "value_at_risk"]], expected[["y", "value_at_risk"]], 1e-7
    )
    assert (days["pit"] < 0.01).tolist() == expected["breach"].tolist()
    is_open = prices[-runs:].notna().all(axis=1)  # a holiday is not known on the evening before
    np.testing.assert_allclose(pd.Series(told)[:-1][is_open], days["volatility"][is_open], 1e-7)
    np.testing.assert_allclose(days["volatility"] ** 2, expected["variance"], 1e-7)
    assert book["record"]["days"] - book["replayed"] == runs


def test_skipped_days_and_short_files_change_nothing(state, tmp_path, fitted):
    other = shutil.copy(state, tmp_path / "other.json")
    for rows in range(DAY + 1, DAY + 9, 2):
        daily = book_of(PRICES[rows - 6 : rows], HELD, state=state)
    at_once = book_of(PRICES[:rows], HELD, state=other)
    assert (at_risk(daily), daily["record"]) == (pytest.approx(at_risk(at_once)), at_once["record"])
    assert (fitted, daily["refitted"]) == ([], False)


def test_late_rows_and_corrections_are_as_if_they_had_come_at_once(state, tmp_path, fitted):
    other, early = shutil.copy(state, tmp_path / "other.json"), PRICES[: DAY + 8].copy()
    early.iloc[-1, 0] *= 1.004
    early.iloc[-2:, 1] = early.iloc[DAY + 1, 2] = np.nan
    book_of(early, HELD, state=state)
    late, at_once = (book_of(PRICES[: DAY + 10], HELD, state=path) for path in (state, other))
    assert (at_risk(late), fitted) == (pytest.approx(at_risk(at_once)), [])


def test_a_dividend_costs_no_refit_and_a_mended_split_only_its_own(tmp_path, fitted):
    path, raw = tmp_path / "state.json", PRICES.copy()
    raw.iloc[:100, 1] *= 4
    book_of(raw[:DAY], HELD, state=path)
    fitted.clear()
    raw.iloc[: DAY + 1, 0] = (0.98 * raw.iloc[: DAY + 1, 0]).round(3)
    book_of(raw[: DAY + 2], HELD, state=path)
    assert fitted == []
    book = book_of(raw.assign(BRV=PRICES["BRV"])[: DAY + 3], HELD, state=path)
    assert (fitted, book["record"]["days"] - book["replayed"]) == (["BRV"], 3)


def test_the_change_is_split_between_markets_and_trades(state, first_run, tmp_path):
    other, today = shutil.copy(state, tmp_path / "other.json"), PRICES[: DAY + 2]
    assert first_run[1]["change"] is None
    for _ in range(2):  # a repeated run gives the same answer
        still = book_of(today, HELD, state=state)
        row = figure(still["change"])
        assert (row["before"], row["trades"]) == (pytest.approx(at_risk(first_run[1])), 0)
        assert row["markets"] == pytest.approx(at_risk(still) - row["before"])
    drifted = pd.Series(HELD) * today.iloc[-1] / today.iloc[DAY - 1]
    row = figure(book_of(today, drifted * 1.5, state=other)["change"])
    assert row["trades"] == pytest.approx(row["now"] / 3)
    row = figure(book_of(today, drifted, state=other)["change"])
    assert row["markets"] == pytest.approx(0, abs=1e-6)


def test_a_new_holding_and_a_sold_one_keep_the_record(state, first_run, fitted):
    prices = PRICES.assign(NEW=closes(320, 5)["ALP"])
    book = book_of(prices[: DAY + 1], HELD | {"NEW": 1e5}, state=state)
    assert (fitted, figure(book["change"])["trades"] != 0) == (["NEW"], True)
    left = {"ALP": 600_000, "NEW": 1e5}
    for rows in range(DAY + 2, DAY + 6):
        result = assessed(prices[[*left]][:rows], left, state=state).to_dict()["results"]
        assert [each["series"] for each in result] == [*left, "whole book"]
        assert not said(result[-1], "BRV|CHR")
    assert (fitted, result[-1]["record"]["days"]) == (["NEW"], first_run[1]["record"]["days"] + 5)
    assert read_state(state).book.checkpoint.model.assets.names == ("ALP", "NEW")
    bought_back = book_of(prices[rows - 7 : rows + 1], HELD, state=state)
    assert not said(bought_back, "It has only")  # the state has kept its history


def test_a_young_series_gets_its_own_model_once_it_has_doubled(tmp_path):
    prices, path = PRICES.assign(CHR=PRICES["CHR"][225:]), tmp_path / "state.json"
    runs = [book_of(prices[:rows], HELD, state=path, refit=500) for rows in (260, 280, 300)]
    assert [said(book, "It has only") for book in runs] == [True, True, False]


def test_a_run_that_is_killed_while_it_writes_leaves_the_old_state(state, monkeypatch):
    def killed(descriptor):
        raise KeyboardInterrupt

    with open(state, "rb") as file, monkeypatch.context() as patch:
        before = file.read()
        patch.setattr(os, "fsync", killed)
        with pytest.raises(KeyboardInterrupt):
            book_of(PRICES[: DAY + 1], HELD, state=state)
    with open(state, "rb") as file:
        assert file.read() == before
    assert not book_of(PRICES[: DAY + 1], HELD, state=state)["refitted"]


@pytest.mark.parametrize("model", ["SV", "EWMA"])
def test_another_model_keeps_the_record(state, first_run, model):
    for days in (1, 2):
        book = book_of(PRICES[: DAY + days], HELD, state=state, model=model)
    assert (book["model"], book["record"]["days"]) == (
        f"MSV-{model}",
        first_run[1]["record"]["days"] + 2,
    )


def test_runs_with_and_without_holdings_share_a_state(state, first_run):
    with quietly():
        alone = assess_risk(PRICES[DAY - 5 : DAY + 1], state=state, **QUICK)
    assert alone.errors == {}
    book = book_of(PRICES[DAY : DAY + 3], HELD, state=state)
    assert book["record"]["days"] == first_run[1]["record"]["days"] + 3


def test_a_failed_book_and_another_book_leave_the_record_alone(state, first_run):
    assert assessed(PRICES[:DAY].drop(columns="BRV"), HELD, state=state).errors
    with pytest.raises(ValueError, match="book of other series"):
        book_of(PRICES.add_prefix("X"), {"XALP": 1}, state=state)
    assert book_of(PRICES[:DAY], HELD, state=state)["risk"] == [
        *map(pytest.approx, first_run[1]["risk"])
    ]


def test_the_state_of_one_holding_still_gives_its_fit(tmp_path):
    book_of(PRICES["ALP"], {"ALP": 1e6}, state=tmp_path / "state.json")
    assert len(load(tmp_path / "state.json").y) == len(PRICES) - 1


def test_money_abroad_that_is_written_as_before_is_no_trade_and_a_new_base_converts(tmp_path):
    prices, path = PRICES.assign(USDJPY=3 * PRICES["CHR"]).drop(columns="CHR"), tmp_path / "s.json"
    held = pd.DataFrame({"Symbol": ["ALP", "BRV"], "Value": [1e3, 1e5], "Currency": ["USD", "JPY"]})
    for rows in (DAY, DAY + 9):
        book = book_of(prices[:rows], held, base="USD", state=path)
    assert figure(book["change"])["trades"] == 0
    dollars = read_state(path).book.past.days
    assert book_of(prices[:rows], held, base="JPY", state=path)["change"] is None
    yen = read_state(path).book.past.days
    np.testing.assert_allclose(yen["profit"], dollars["profit"] * prices["USDJPY"].iloc[rows - 1])
