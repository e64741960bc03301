import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.risk.markets import made_up, said
from tests.support import ROOT, quietly, sampled
from warmasv import backtest, datasets, load, range_variance, read_returns, svp

DAILY = "prices.csv", "--state", "state.json", "--days", "1", "--alpha", "0.01"


def figures(result):
    return {"volatility": result["volatility"], **result["risk"][0], **result["record"]}


@pytest.fixture
def update(risk):
    def run(prices, *more, status=0):
        prices.to_csv("prices.csv")
        results = risk(*DAILY, *more, status=status)
        return results if status else results[0]

    return run


@pytest.mark.parametrize(
    ("days", "refit", "options"),
    [
        (4, 250, ()),
        (12, 5, ("--model", "SV-t")),
        (12, 5, ("--model", "GJR-t")),
        pytest.param(251, 125, (), marks=pytest.mark.study),
    ],
)
def test_daily_runs_are_a_backtest(update, bars, days, refit, options):
    """The first run replays some periods, so the backtest begins that much before it."""
    first = 1001 if refit > 5 else 261
    results = [
        update(bars[:rows], "--refit", refit, *options) for rows in range(first, first + days)
    ]
    refitted = [result["refitted"] for result in results]
    assert np.flatnonzero(refitted).tolist() == list(range(0, days, refit))
    bars[: first + days].to_csv("all.csv")
    y, model = read_returns("all.csv", quiet=True), results[0]["model"]
    plan = {"holdout": results[0]["record"]["days"] + days, "refit": refit, "calibrate": True}
    with quietly():
        run = backtest(y, [model], measure=None if options else range_variance(bars), **plan)
    own, calibrated = (each.to_frame()[model][-days:] for each in (run._uncalibrated(), run))
    expected = own[["value_at_risk", "expected_shortfall"]].assign(
        calibrated_value_at_risk=calibrated["value_at_risk"], volatility=np.sqrt(own["variance"])
    )
    ours = pd.DataFrame(map(figures, results))
    np.testing.assert_allclose(ours[expected.columns], expected, rtol=1e-9)
    assert ours["breaches"].diff()[1:].tolist() == own["breach"][:-1].tolist()


def test_a_second_run_and_a_late_one(update, bars):
    first, again = update(bars[:600], "--refit", 100), update(bars[:600], "--refit", 100)
    assert again == first | {"refitted": False}
    saved = Path("state.json").read_bytes()
    steps = [update(bars[:rows], "--refit", 100) for rows in (650, 720, 830)]
    Path("state.json").write_bytes(saved)
    assert figures(update(bars[:830], "--refit", 100)) == pytest.approx(figures(steps[-1]))
    assert len(load("state.json").y) == 829


@pytest.mark.parametrize("first", [40, 595, 599])
def test_a_file_that_has_dropped_its_oldest_rows(update, bars, first):
    update(bars[:600])
    saved, whole = Path("state.json").read_bytes(), update(bars[:605])
    Path("state.json").write_bytes(saved)
    recent = update(bars[first:605])
    assert figures(recent) == pytest.approx(figures(whole))
    assert not recent["refitted"]


REVISIONS = {
    "dividend": lambda bars: bars.mul(np.where(np.arange(605) < 602, 0.99, 1), axis=0).round(2),
    "split": lambda bars: bars / 4,
    "one close": lambda bars: bars.assign(close=bars["close"] + 0.5 * (np.arange(605) == 300)),
    "one high": lambda bars: bars.assign(high=bars["high"] + 3 * (np.arange(605) == 300)),
}


@pytest.mark.parametrize("revision", sampled(REVISIONS, "dividend", "one high"))
def test_revised_prices_are_noticed(update, risk, bars, revision):
    update(bars[:600])
    result = update(REVISIONS[revision](bars[:605]))
    assert result["refitted"]
    assert said(result, "were revised")
    assert figures(result) == pytest.approx(figures(risk("prices.csv", *DAILY[3:])[0]))
    assert not said(risk(*DAILY)[0], "were revised")


def test_another_model_starts_anew_and_says_so(update, bars):
    update(bars[:600])
    result = update(bars[:601][["close"]])
    assert (result["model"], result["refitted"]) == ("SV-skewt-leverage-jumps", True)
    assert said(result, "The state held SV-skewt-leverage-jumps-measure")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda bars: datasets.nasdaq(ohlc=True).loc[bars.index[:605]], "not those of the series"),
        (lambda bars: bars[700:], "no dates in common"),
        (lambda bars: bars[:605].reset_index(drop=True), "no dates in common"),
        (lambda bars: bars[:590], "Give a newer file"),
    ],
)
def test_another_series_or_an_older_file_leaves_the_state_alone(update, bars, other, message):
    update(bars[:600])
    saved = Path("state.json").read_bytes()
    assert message in update(other(bars), status=1)
    assert Path("state.json").read_bytes() == saved


def test_a_damaged_state_or_another_file_is_not_overwritten(update, bars):
    update(bars[:300])
    whole = (state := Path("state.json")).read_text()
    svp(datasets.sp500(), J=100, mean="constant").save("fit.json")
    cases = [(whole[:5000], "damaged"), ("", "damaged"), (whole.replace("0.1", "0.2"), "checksum")]
    for text, message in [*cases, (Path("fit.json").read_text(), "holds a fit")]:
        state.write_text(text)
        assert message in update(bars[:301], status=1)
        assert state.read_text() == text


def start(patch=""):
    code = f"import os, signal, sys, warmasv.cli\n{patch}\n"
    code += f"sys.exit(warmasv.cli.main({['risk', *DAILY]}))"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, env=environment)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_kill_while_writing_and_two_runs_at_once(update, risk, bars):
    update(bars[:300])
    saved = Path("state.json").read_bytes()
    bars[:310].to_csv("prices.csv")
    with start("os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)") as killed:
        assert killed.wait() == -signal.SIGKILL
    assert Path("state.json").read_bytes() == saved
    with start() as one, start() as other:
        assert one.communicate() == other.communicate()
        assert one.returncode == other.returncode == 0
    assert len(load("state.json").y) == 309


@pytest.mark.parametrize(("before", "after"), [("drop", "gap"), ("gap", "drop")])
def test_another_way_with_gaps_starts_anew_and_says_so(update, risk, bars, before, after):
    holed = bars[700:900].copy()
    holed.iloc[[50, 120]] = np.nan
    update(holed, "--missing", before)
    result = update(holed, "--missing", after)
    assert said(result, "another --missing")
    assert figures(result) == figures(risk("prices.csv", *DAILY[3:], "--missing", after)[0])
    assert not update(holed, "--missing", after)["refitted"]


def test_a_few_rows_without_a_range_leave_the_state_its_ranges(update, bars):
    update(bars[:600])
    result = update(bars[599:601][["close"]])
    assert (result["model"], result["refitted"]) == ("SV-skewt-leverage-jumps-measure", False)
    assert said(result, "by their returns alone")
    assert update(bars[599:602], "--measure", "none")["model"] == "SV-skewt-leverage-jumps"


@pytest.mark.parametrize("first", [595, 500])
def test_a_few_rows_with_a_range_do_not_change_the_model(update, bars, first):
    update(bars[:600][["close"]])
    result = update(bars[first:601])
    assert (result["model"], result["refitted"]) == ("SV-skewt-leverage-jumps", False)


def test_a_file_without_dates_must_keep_its_oldest_rows(risk, bars):
    for rows, refitted in ((200, True), (202, False)):
        bars[:rows].to_csv("prices.csv", index=False)
        assert risk(*DAILY)[0]["refitted"] == refitted
    bars[1:203].to_csv("prices.csv", index=False)
    assert "keep its oldest rows" in risk(*DAILY, status=1)


@pytest.mark.parametrize(
    ("rows", "factor"),
    [(np.r_[0:100, 520:560], 1), (np.r_[0:300, 301:560], 1), (np.r_[400:420, 545:560], 0.25)],
    ids=["a hole", "one row", "a hole and a split"],
)
def test_a_download_with_a_hole_erases_nothing(update, rows, factor):
    table = made_up(201, 560)
    update(table[:550])
    result, fit = update(factor * table.iloc[rows]), load("state.json")
    assert said(result, "The file lacks")
    assert result["refitted"] == (factor != 1)
    np.testing.assert_allclose(
        fit._observed.values, 100 * np.diff(np.log(table["Close"])), atol=1e-9
    )
    np.testing.assert_allclose(fit._observed.measure, range_variance(table)[1:])


@pytest.mark.parametrize(
    "options", [("--model", "SV-t"), ("--measure", "none"), ("--measure", "Variance")]
)
def test_one_run_with_other_options_erases_no_range(update, options):
    table = made_up(202, 300)
    table["Variance"] = 3 * range_variance(table)
    update(table[:290]), update(table[200:295], *options)
    assert update(table[285:296])["model"].endswith("-measure")
    np.testing.assert_allclose(load("state.json")._observed.measure, range_variance(table)[1:296])


@pytest.mark.parametrize(
    ("first", "factor"), [(238, 1.004), (239, 0.99), (237, 1.2)], ids=["three rows", "two", "four"]
)
def test_a_short_file_may_correct_the_last_close(update, first, factor):
    table = made_up(203, 245)
    update(table[:240])
    table.iloc[239] *= factor
    assert said(update(table[first:241].round(3)), "were revised on 1 of the days")
    assert len(y := load("state.json")._observed.values) == 240
    assert y[-1] == pytest.approx(100 * np.diff(np.log(table["Close"]))[239], abs=0.01)


@pytest.mark.parametrize("level", [0.4, 1.005])
def test_a_short_file_of_another_series_is_still_refused(update, level):
    update(table := made_up(203, 245)[:240])
    other = made_up(204, 245)[237:241]
    other *= level * table["Close"].iloc[-1] / other["Close"].iloc[2]
    assert "not those of the series" in update(other, status=1)
