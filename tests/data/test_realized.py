import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

from warmasv import DataWarning, assess_risk, realized_measures
from warmasv.cli import main
from warmasv.reader import histories, intraday

NEW_YORK = "America/New_York"


def stock(days=40, step="1min", seed=0):
    """A diffusion from 9:30 to 16:00 with overnight gaps, and each day's true variance."""
    generator, dates = np.random.default_rng(seed), pd.bdate_range("2024-02-20", periods=days)
    clock = pd.timedelta_range("9.5h", "16h", freq=step)
    variances = pd.Series(generator.lognormal(0, 0.5, days), dates)
    moves = (
        generator.normal(size=(days, len(clock)))
        * np.sqrt(variances.to_numpy() / (len(clock) - 1))[:, None]
    )
    moves[:, 0] = generator.normal(0, 1, days)
    times = pd.DatetimeIndex((dates.to_numpy()[:, None] + clock.to_numpy()).ravel(), name="time")
    return pd.Series(100 * np.exp(moves.cumsum() / 100), times, name="close"), variances


def twin(prices, interval):
    rows = {}
    for day, own in prices.groupby(prices.index.normalize()):
        sampled = own.resample(interval, label="right", closed="right").last().ffill()
        sizes = 100 * np.log([own.iloc[0], *sampled]).astype(float)
        sizes = np.abs(np.diff(sizes))
        rows[day] = own.iloc[-1], sizes @ sizes, np.pi / 2 * sizes[1:] @ sizes[:-1], len(own)
    return pd.DataFrame(rows).T


@pytest.mark.parametrize("interval", ["1min", "5min", "30min"])
def test_it_agrees_with_plain_pandas_on_irregular_ticks(interval):
    prices = stock(10, "7s")[0].sample(frac=0.1, random_state=1).sort_index()
    found = realized_measures(prices, interval)
    assert [*found] == ["close", "realized_variance", "bipower_variation", "bars"]
    np.testing.assert_allclose(found, twin(prices, interval), 1e-9)


def test_it_recovers_a_diffusions_variance_and_bipower_ignores_a_jump():
    prices, truth = stock(400)
    ratios = realized_measures(prices).iloc[:, 1:3].div(truth, axis=0)
    assert ratios.mean().tolist() == pytest.approx([1, 77 / 78], abs=0.025)  # 78 returns a day
    assert ratios.std().iloc[0] == pytest.approx((2 / 78) ** 0.5, 0.1)
    prices = stock(20, "5s")[0]
    jumped = prices * np.exp(0.02 * (prices.index.hour >= 12))
    change = (realized_measures(jumped, "5s") - realized_measures(prices, "5s")).mean()
    assert change["realized_variance"] == pytest.approx(4, 0.02)
    # The jump still meets its two neighbours, which are about 0.012 in size.
    assert 0 < change["bipower_variation"] < 0.1


def around_the_clock(start):
    """A market that is open from Sunday at 17:00 to Friday at 17:00 in New York."""
    times = pd.date_range(start, periods=21 * 288, freq="5min", tz="UTC").tz_convert(NEW_YORK)
    day = (times.tz_localize(None) + pd.Timedelta("6h59min")).normalize()
    times = times[(day.day_of_week < 5) & (day > day[0]) & (day < day[-1])]
    return pd.Series(np.exp(np.random.default_rng(0).normal(0, 3e-4, len(times)).cumsum()), times)


@pytest.mark.parametrize("start", ["2024-03-02", "2024-10-26"])
def test_a_change_of_the_clock_makes_no_false_day(start):
    prices = around_the_clock(start)
    found = realized_measures(prices, day_ends=17)
    assert (found["bars"].tolist(), found.index.day_of_week.max()) == ([288] * 15, 4)
    assert found["close"].tolist() == prices.at_time("17:00").tolist()
    for same in (prices.tz_convert("UTC"), prices.tz_convert(None), prices.tz_convert(None)[::-1]):
        assert realized_measures(same, tz=NEW_YORK, day_ends="17:00").equals(found)
    with pytest.warns(DataWarning, match="give day_ends"):
        realized_measures(prices)


def test_a_local_clock_that_repeats_an_hour_is_not_shuffled():
    times = pd.date_range("2024-11-02", "2024-11-04 23:59", freq="1min", tz=NEW_YORK)
    prices = pd.Series(np.exp(1e-5 * np.arange(len(times))), times)
    aware, naive = (realized_measures(each) for each in (prices, prices.tz_localize(None)))
    assert aware["bars"].tolist() == naive["bars"].tolist() == [1440, 1500, 1440]
    assert naive["realized_variance"].iloc[1] < 1.6 * aware["realized_variance"].iloc[1]


def test_a_day_with_few_bars_is_marked_and_a_half_day_is_not():
    prices = stock(6)[0]
    day, hour = prices.index.day, prices.index.hour
    with pytest.warns(DataWarning, match="few bars on 1 of the days, last on 2024-02-22"):
        found = realized_measures(
            prices[~((day == 21) & (hour >= 13) | (day == 22) & (hour >= 10))]
        )
    assert found["realized_variance"].isna().tolist() == [False, False, True, False, False, False]
    assert found["bars"].tolist()[:3] == [391, 210, 30]


def test_frames():
    prices = stock(3)[0]
    frame = prices.to_frame("Close").assign(Volume=1)
    for given in (frame, frame.reset_index(), pl.from_pandas(frame.reset_index())):
        assert realized_measures(given).equals(realized_measures(prices))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"interval": 5}, '"5min"'),
        ({"tz": "Mars/Base"}, "is no zone"),
        ({"tz": "America"}, "is no zone"),
        ({"day_ends": 25}, "out of range"),
        ({"day_ends": "5pm"}, "no time of day"),
        ({"prices": stock(3)[0].rename(lambda time: time.normalize())}, "Give intraday prices"),
        ({"prices": [1.0, 2.0]}, "no times"),
        ({"prices": -stock(2)[0]}, "Drop it"),
        ({"prices": stock(9)[1]}, "Give intraday prices"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ValueError, match=cause):
        realized_measures(**{"prices": stock(2)[0]} | options)


PRICES = stock(130, "10min")[0].round(4)
LAYOUTS = {
    "ISO": lambda p: p.to_frame().assign(volume=5).to_csv(),
    "offsets, newest first": lambda p: p.tz_localize(NEW_YORK)[::-1].to_csv(),
    "Unix": lambda p: p.set_axis(p.index.as_unit("ms").asi8).rename_axis("timestamp").to_csv(),
    "two columns": lambda p: pd.DataFrame(
        {"Date": p.index.strftime("%d.%m.%Y"), "Time": p.index.strftime("%H:%M"), "Close": p}
    ).to_csv(index=False, sep=";", decimal=","),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_long_file_gives_the_same_days_the_quick_way(tmp_path, monkeypatch, layout):
    (path := tmp_path / "prices.csv").write_text(LAYOUTS[layout](PRICES))
    wanted = histories.Wanted(None, None, "drop", None, histories.Choices())
    wanted = wanted._replace(daily=histories.Sampling.checked())
    general = histories.read_history(path, wanted)
    monkeypatch.setattr(intraday, "_HEAD", 40_000)
    monkeypatch.setattr(histories, "open_table", None)
    for history in (general, histories.read_history(path, wanted)):
        expected = realized_measures(PRICES)
        np.testing.assert_allclose(history.prices, expected["close"])
        np.testing.assert_allclose(history.measure, expected["realized_variance"][1:])


@pytest.mark.parametrize(
    "table",
    [
        pd.concat({"ALP": PRICES, "BRV": 2 * PRICES}, names=["ticker"]),
        pd.concat({"alp": PRICES, "brv": 2 * PRICES}, names=["ticker"]),
        pd.DataFrame({"ALP": PRICES, "BRV": 2 * PRICES[1900:]}),
    ],
    ids=["stacked", "in small letters", "a later listing"],
)
def test_the_quick_way_takes_no_two_series_for_one(tmp_path, monkeypatch, table):
    table.to_csv(tmp_path / "prices.csv")
    monkeypatch.setattr(intraday, "_HEAD", 40_000)
    result = assess_risk(tmp_path / "prices.csv", daily=True, model="EWMA", days=1, alpha=0.05)
    assert [each["series"].upper() for each in result.to_dict()["results"]] == ["ALP", "BRV"]


def test_a_broken_row_far_down_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "prices.csv").write_text(PRICES.to_csv() + "2030-01-02 10:00:00,1,000.25\n")
    monkeypatch.setattr(intraday, "_HEAD", 40_000)
    assert intraday.read_plain(path, None, histories.Choices(), histories.Remarks()) is None


def test_the_times_are_found_beside_dates_and_under_two_headings():
    dated = PRICES.to_frame("close").assign(date=PRICES.index.normalize())
    two_headings = pd.DataFrame({("Close", "ALP"): PRICES, ("Open", "ALP"): PRICES + 1})
    for given in (dated, dated.reset_index().iloc[:, ::-1], two_headings):
        assert realized_measures(given).equals(realized_measures(PRICES))


def test_a_wrong_price_within_a_day_gets_a_warning():
    prices = PRICES.copy()
    prices.iloc[len(prices) // 2 + 7] *= 10
    with pytest.warns(DataWarning, match="1 of the days.*wrong price"):
        realized_measures(prices)


def test_the_commands(tmp_path, capsys):
    def run(command, path, *options):
        assert main([command, str(path), *options, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    PRICES.to_csv(bars := tmp_path / "bars.csv")
    realized_measures(PRICES, "30min").iloc[:, :2].to_csv(days := tmp_path / "days.csv")
    daily, named = ("--daily", "--interval", "30min"), ("--measure", "realized_variance")
    (ours,), (expected,) = (
        run("risk", *given, "--days", "1")["results"] for given in ((bars, *daily), (days, *named))
    )
    assert (ours["model"], ours["risk"][0]) == (
        "SV-t-jumps-measure",
        pytest.approx(expected["risk"][0]),
    )
    assert run("fit", bars, *daily)["params"] == pytest.approx(run("fit", days, *named)["params"])
    assert "daily log returns" in run("backtest", bars, *daily, "--models", "EWMA")["reading"]
    assert "daily log returns" in run("test", bars, *daily, "-N", "19")["reading"]
    (raw,) = run("risk", bars, "--model", "EWMA", "--days", "1")["results"]
    assert any("(--daily)" in warning["message"] for warning in raw["warnings"])
    assert main(["risk", str(bars), "--tz", "UTC"]) == 1
