"""Bars that are not whole days, or not right: the command mends them, and the readers warn."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.risk.markets import at_risk, bar, made_up, said, with_sundays
from tests.support import quietly
from warmasv import DataWarning, load, range_variance, read_prices, read_returns
from warmasv.cli import main

STATE = "--state", "state.json"


@pytest.mark.parametrize(
    ("seed", "row", "field", "factor"),
    [(3, -1, "High", 100), (4, -1, "Low", 0.1), (5, -3, "High", 1.5)],
)
def test_a_wrong_high_or_low_is_named_and_counts_for_little(answer, seed, row, field, factor):
    table = made_up(seed, 260, 6.0, 0.007)
    table.loc[table.index[row], field] *= factor
    result = answer(table.round(3))
    table.loc[table.index[row], field] = np.nan
    right = at_risk(answer(table))
    assert said(result, f"{table.index[row]:%Y-%m-%d} does not fit")
    assert at_risk(result) == pytest.approx(right, rel=0.2)


def traded(seed=21, days=240):
    return made_up(seed, days, 40.0).assign(
        Volume=np.random.default_rng(seed).integers(5e4, 9e4, days)
    )


def with_live_bar(table, clock="0h", volume=640, path=(1, 1.0006, 0.9997, 1.0002)):
    row = bar(table["Close"].iloc[-1] * np.array(path)) | {"Volume": volume}
    stamp = table.index[-1] + pd.offsets.BDay() + pd.Timedelta(clock)
    return pd.concat([table, pd.DataFrame([row], [stamp]).round(3)]).rename_axis("Date")


LIVE = {
    "a time and a volume": (with_live_bar(traded(), "9h33min"), "stamped 09:33"),
    "a volume": (with_live_bar(traded(), "0h", 4000, (1, 1.002, 0.998, 1)), "6% of the usual vol"),
    "a range": (with_live_bar(traded()).drop(columns="Volume"), "of the usual range"),
    "no trade yet": (with_live_bar(traded(), path=[1]).drop(columns="Volume"), "0% of the usual"),
    "a close": (with_live_bar(traded(), "10h")[["Close"]], "stamped 10:00"),
}


@pytest.mark.parametrize("sign", LIVE)
def test_a_forming_bar_is_left_out(answer, sign):
    (table, words), day = LIVE[sign], f"{LIVE[sign][0].index[-1]:%Y-%m-%d}"
    right, result = answer(table[:-1]), answer(table)
    assert (result["risk"], result["date"]) == (right["risk"], day)
    assert said(result, f"{day}, .*{words}.*left out")
    assert not said(right, "forming")
    with pytest.warns(DataWarning, match=f"{day}, .*forming"):
        assert len(read_prices("prices.csv", quiet=True)) == len(table)


def test_a_crash_in_a_forming_bar_counts_and_gives_way_to_the_final_bar(answer):
    table = traded(days=241)
    calm = answer(table[:-1], *STATE)
    result = answer(with_live_bar(table[:-1], "10h", 9000, (0.97, 0.9, 0.91))[-3:], *STATE)
    assert at_risk(result) > 1.5 * at_risk(calm)
    assert said(result, "so it counts")
    assert at_risk(answer(table[-3:], *STATE)) == pytest.approx(at_risk(answer(table)))
    assert len(load("state.json").y) == 240


def test_a_state_lends_a_short_file_its_usual_range(answer):
    table = traded().drop(columns="Volume")
    right = answer(table, *STATE)
    result = answer(with_live_bar(table).drop(columns="Volume")[-3:], *STATE)
    assert (result["risk"], result["refitted"]) == (right["risk"], False)


@pytest.mark.parametrize(
    ("seed", "columns", "end"),
    [(31, slice(None), None), (32, ["Close"], None), (33, slice(None), -5)],
    ids=["bars", "closes", "ending on a Sunday"],
)
def test_short_sundays_are_joined_to_mondays(answer, seed, columns, end):
    whole, cut = with_sundays(seed, 220, 1900.0, 2)
    right, result = answer(whole[columns][:end]), answer(cut[columns][:end])
    assert at_risk(result) == pytest.approx(at_risk(right), rel=0.03)
    assert result["date"] == right["date"]
    assert said(result, "short sessions on Sundays")
    with pytest.warns(DataWarning, match="short sessions on Sundays"):
        assert len(read_returns("prices.csv", quiet=True)) == len(cut[:end]) - 1


def test_a_state_joins_the_sunday_of_a_short_file(answer):
    _, cut = with_sundays(31, 220, 1900.0, 2)
    answer(cut[:-6], *STATE)
    result = answer(cut[-7:-4], *STATE)
    assert not result["refitted"]
    assert len(load("state.json").y) == 215


@pytest.mark.parametrize("week", ["1111111", "1111001"], ids=["a coin", "Sunday to Thursday"])
def test_whole_days_at_weekends_stay(answer, week):
    dates = pd.bdate_range("2023", periods=220, freq="C", weekmask=week)
    result = answer(made_up(34, 220).set_axis(dates), *STATE)
    assert not said(result, "short sessions")
    assert len(load("state.json").y) == 219


def with_stale_closes(seed, rows=slice(None), noise=0.0):
    table = made_up(seed, 250, 1.2, 0.005, 5)
    copies = table["Open"] * (1 + noise * np.random.default_rng(seed).normal(size=250))
    table.loc[table.index[rows], "Close"] = copies.clip(table["Low"], table["High"])[rows].round(5)
    return table


STALE = {
    "every row": with_stale_closes(41),
    "the later rows": with_stale_closes(42, slice(90, None)),
    "nearly": with_stale_closes(43, noise=2e-4),
}


@pytest.mark.parametrize("where", STALE)
def test_a_close_that_copies_the_open_has_the_range_of_the_row_before(answer, where):
    table = STALE[where]
    assert said(answer(table, *STATE), "only copies the open.*moved")
    with pytest.warns(DataWarning, match="only copies the open"):
        prices = read_prices("prices.csv", quiet=True)
    with pytest.warns(DataWarning, match="only copies the open"):
        ranges = range_variance(prices[::-1])[::-1]
    np.testing.assert_array_equal(prices["high"], table["High"])
    np.testing.assert_allclose(load("state.json")._observed.measure[-150:], ranges[-151:-1])


def test_a_backtest_gets_no_credit_for_such_ranges(tmp_path, capsys):
    table = made_up(44, 700, 1.2, 0.005, 5)
    table.assign(Close=table["Open"]).to_csv(path := tmp_path / "prices.csv")
    options = "--models", "SV-t,SV-t-measure", "--holdout", "400", "--refit", "400", "--json"
    assert main(["backtest", str(path), *options]) == 0
    plain, ranged = json.loads(capsys.readouterr().out)["scores"]
    assert 0 < ranged["log_score"] - plain["log_score"] < 0.08


def test_an_open_that_copies_the_close_moves_no_range(answer):
    table = made_up(45, 250)
    assert not said(answer(table.assign(Open=table["Close"])), "copies")


@pytest.mark.parametrize(("seed", "factor"), [(2, 1.1), (3, 1.15)])
def test_a_high_that_is_a_tenth_too_high_is_left_out(answer, seed, factor):
    table = made_up(seed, 300, size=0.008)
    table.loc[table.index[-1], "High"] *= factor
    assert said(answer(table), f"{table.index[-1]:%Y-%m-%d} does not fit the returns, and was left")


def test_a_gap_on_the_last_sunday_counts_at_once(answer):
    table = with_sundays(7, 301, 1900.0, 2)[1][:-1].copy()
    calm = answer(table)
    table.iloc[-1] *= 0.92
    result = answer(table)
    assert result["date"] == calm["date"]
    assert at_risk(result) > 2 * at_risk(calm)


def test_a_forming_bar_in_a_file_of_two_rows_stays_out_of_the_state(answer):
    table = traded(days=241)
    right = answer(table[:-1], *STATE)
    assert answer(with_live_bar(table[:-1], "9h33min")[-2:], *STATE)["risk"] == right["risk"]
    assert not answer(table[-2:], *STATE)["refitted"]


def test_a_holiday_without_volume_does_not_hide_a_forming_bar(answer):
    table = traded()
    table.loc[table.index[-30], "Volume"] = 0
    assert said(answer(with_live_bar(table, path=(1, 1.0015, 0.999, 1))), "usual volume.*left out")


def test_a_forming_bar_that_counts_gives_the_same_answer_twice(answer):
    table = with_live_bar(traded(), path=(0.97, 0.9702, 0.97))
    first = answer(table, *STATE)
    assert answer(table, *STATE) == first | {"refitted": False}


def test_a_few_rows_at_a_coarse_tick_are_read_by_their_close(tmp_path):
    table = made_up(4, 330, 0.4, 0.02, 2)
    for end in range(310, 330):
        table[end - 5 : end].to_csv(path := tmp_path / "prices.csv")
        with quietly():
            assert read_prices(path, quiet=True)["close"].tolist() == [
                *table["Close"][end - 5 : end]
            ]
