"""Markets that misbehave: the figure stays sane, or the answer says that it is not."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import hard_markets
from tests.risk.markets import at_risk, bar, made_up, said, weekdays
from warmasv import datasets, load
from warmasv.data.thin_trading import traded

BARS = ["Open", "High", "Low", "Close"]


def broken(seed, days, size, jump):
    table = made_up(seed, days, 1.2, size, 8)
    table.iloc[-1] = pd.Series(bar(table["Close"].iloc[-2] * np.exp([0, 1.2 * jump, jump])))
    return table


@pytest.mark.parametrize(
    ("seed", "days", "size", "jump", "columns"),
    [
        (171, 560, 0.0005, -0.19, ["Close"]),
        (172, 560, 0.002, 0.25, BARS),
        (173, 200, 0.00003, -0.3, ["Close"]),
    ],
)
def test_a_peg_breaks(answer, seed, days, size, jump, columns):
    result = answer(table := broken(seed, days, size, jump)[columns])
    assert 0.15 < at_risk(result) / abs(100 * jump) < 3
    assert said(result, f"jumped on {table.index[-1]:%Y-%m-%d}")


def test_a_peg_breaks_between_refits(answer):
    table = broken(171, 560, 0.0005, -0.19)[["Close"]]
    answer(table[:-1], "--state", "state.json")
    assert at_risk(answer(table[-3:], "--state", "state.json")) == at_risk(answer(table))


def seldom_traded(seed, share):
    trades = np.append(True, np.random.default_rng(1).random(239) > share)
    return made_up(seed, 240, 50.0, 0.02, 2)["Close"].where(trades).ffill()


THIN = {
    "half the days without a trade": seldom_traded(181, 0.5),
    "four in five": seldom_traded(182, 0.8),
    "rounding noise": seldom_traded(3, 0.5)
    * (1 + 1e-7 * np.random.default_rng(3).normal(size=240)),
    "a few ticks": made_up(183, 600, 0.06, 0.02, 2),
    "one tick": pd.Series(
        0.01 + 0.01 * (np.random.default_rng(2).random(300) < 0.1),
        made_up(0, 300).index,
        name="Close",
    ),
}


@pytest.mark.parametrize("market", THIN)
def test_thin_trading_has_about_the_historical_risk(answer, market):
    result, prices = answer(THIN[market]), pd.DataFrame(THIN[market])["Close"]
    assert 0.4 < at_risk(result) / (100 * np.log(prices).diff().abs().quantile(0.98)) < 2.5
    assert result["volatility"] < at_risk(result) / 1.5
    assert said(result, "too small to show")


def test_the_break_of_a_hard_peg_is_not_taken_for_its_tick(answer):
    moves = np.r_[np.zeros(200), -0.2, np.zeros(200)]
    assert at_risk(answer(pd.Series(np.exp(moves.cumsum()), weekdays(401), name="Close"))) < 2


def test_a_halt_does_not_pass_for_calm(answer):
    prices = made_up(184, 400)["Close"]
    result = answer(prices.mask(np.arange(400) >= 340).ffill())
    assert said(result, "halted")
    assert 0.5 < at_risk(result) / (-100 * np.log(prices).diff()[:340].quantile(0.01)) < 2


@pytest.mark.parametrize("kind", ["halt", "coarse_tick", "no_trades"])
def test_a_new_day_changes_the_reading_of_no_earlier_zero(kind):
    y = np.log(hard_markets.market(kind, 2)["close"]).diff()[1:]
    whole = traded(y, None, len(y)).returns
    assert not whole.equals(y)
    for days in range(100, len(y), 37):
        pd.testing.assert_series_equal(traded(y[:days], None, len(y)).returns, whole[:days])


def test_a_stray_price_is_left_out(answer):
    prices = made_up(185, 300)["Close"]
    result = answer(prices.mask(np.arange(300) == 296, 100 * prices))
    assert said(result, f"{prices.index[296]:%Y-%m-%d} was left out")
    assert at_risk(result) == pytest.approx(at_risk(answer(prices.drop(prices.index[296]))))


@pytest.mark.parametrize(
    ("seed", "size", "drift", "days", "position"),
    [(191, 0.05, 0.015, 250, []), (192, 0.04, -0.01, 120, []), (193, 0.01, 0.003, 60, [-100])],
)
def test_a_boom_or_a_slump_is_not_carried_forward(answer, seed, size, drift, days, position):
    prices = made_up(seed, 300, 20.0, size, 6)["Close"]
    options = "--days", days, *(f"--position={amount}" for amount in position)

    def tilted(drift):
        return prices * np.exp((drift - np.log(prices).diff().mean()) * np.arange(300))

    result, level = answer(tilted(drift), *options), answer(tilted(0), *options)
    assert at_risk(result, days) == pytest.approx(at_risk(level, days), rel=0.25)
    assert any("cannot support" in note for note in result["notes"])


def test_a_crawling_peg_keeps_its_sure_loss(answer):
    prices = made_up(194, 300, 20.0, 0.0001, 8)["Close"] * np.exp(-0.001 * np.arange(300))
    assert at_risk(answer(prices), 10) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("kind", [kind for kind in hard_markets.KINDS if kind != "sound"])
@pytest.mark.parametrize("seed", [1, 4, 5, 8])
def test_no_figure_is_absurd_in_silence(tmp_path, kind, seed):
    trial = hard_markets.trial(hard_markets.market(kind, seed), tmp_path)
    assert trial.figure > 0, trial.error
    assert trial.says_so or not trial.is_far


def test_a_figure_far_from_the_plain_ones_comes_with_them(tmp_path):
    """The volatility of a float fell to that of a peg a few weeks ago."""
    moves = hard_markets.sound(np.random.default_rng(0), 300)
    moves[-20:] /= 50
    trial = hard_markets.trial(hard_markets.bars_of(moves), tmp_path)
    assert trial.is_far
    figures = f"EWMA gives {trial.ewma:.3g}, and the historical quantile {trial.historical:.3g}"
    assert any(figures in message for message in trial.warnings)


@pytest.mark.parametrize("end", ["2008-10-10", "2011-08-10", "2017-11-03"])
def test_a_sound_series_stays_quiet_in_crash_and_calm(answer, end):
    result = answer(datasets.nasdaq(ohlc=True)[:end][-700:], "--days", "1,10,60")
    assert not said(result, "plain figures|forming|does not fit|is zero on|sessions|copies")


def test_a_quiet_day_at_christmas_counts_with_a_warning(answer):
    result = answer(datasets.sp500(ohlc=True)["2008":"2008-12-26"])
    assert result["as_of"] == "2008-12-26"
    assert said(result, "2008-12-26.*short session")


def test_an_old_file_gets_a_note_and_a_recent_one_none(answer):
    prices = made_up(195, 100)["Close"]
    result = answer(prices)
    assert "ago, on 2023-05-19" in result["notes"][0]
    assert not said(result, "ago")
    recent = pd.bdate_range(end=pd.Timestamp.now().normalize(), periods=100)
    assert not any("ago" in note for note in answer(prices.set_axis(recent))["notes"])


def test_the_bundled_index_is_not_forecast_for_new_years_day(risk):
    (result,) = risk("--dataset", "sp500", "--model", "SV-warma", "--days", 1)
    assert (result["as_of"], result["date"]) == ("2018-12-31", "2019-01-02")


def test_the_report_marks_jumps_and_bad_ranges(answer, tmp_path):
    table = broken(172, 200, 0.01, 0.25)
    table.loc[table.index[100], ["High", "Low"]] = table["Close"].iloc[100] * np.array([1.0001, 1])
    answer(table, "--report", "risk.html", "--state", "state.json")
    text = (tmp_path / "risk.html").read_text()
    assert f"probably jumped on {table.index[-1]:%Y-%m-%d}." in text
    assert f"was probably wrong on {table.index[100]:%Y-%m-%d}." in text
    assert "jumps" in str(load("state.json"))
