from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.risk.markets import said
from warmasv import datasets
from warmasv.cli import main
from warmasv.reader import histories
from warmasv.risk import batch

BARS = {"S&P": datasets.sp500(ohlc=True)[-300:], "NDQ": datasets.nasdaq(ohlc=True)[-280:]}
CLOSES = pd.DataFrame({name: bars["close"] for name, bars in BARS.items()})
QUICK = "--days", "1"


def by_name(results):
    return {result["series"]: result["risk"] for result in results}


@pytest.fixture
def files(risk):
    for name, bars in BARS.items():
        bars.to_csv(f"{name}.csv")
    return [f"{name}.csv" for name in BARS]


def test_files_a_wide_file_and_a_long_one_give_the_same_rows(risk, files):
    expected = by_name(risk(file, *QUICK)[0] for file in files)
    assert by_name(risk(*files, *QUICK)) == expected
    pd.concat(BARS, names=["ticker"]).sort_index(level=1).to_csv("long.csv")
    pd.concat(BARS, axis=1, sort=True).swaplevel(axis=1).to_csv("wide.csv")
    CLOSES.to_csv("closes.csv")
    assert by_name(risk("long.csv", *QUICK)) == by_name(risk("wide.csv", *QUICK)) == expected
    plain = by_name(risk(*files, *QUICK, "--measure", "none"))
    assert by_name(risk("closes.csv", *QUICK)) == plain != expected
    assert by_name(risk("closes.csv", "--column", "NDQ", *QUICK)) == {"NDQ": plain["NDQ"]}


def test_a_wide_files_adjusted_closes_keep_their_own_ranges(risk, files):
    adjusted = {
        name: bars.assign(**{"adj close": bars["close"] / 2}) for name, bars in BARS.items()
    }
    pd.concat(adjusted, axis=1, sort=True).swaplevel(axis=1).to_csv("wide.csv")
    for ours, expected in zip(risk("wide.csv", *QUICK), risk(*files, *QUICK), strict=True):
        assert ours["risk"][0] == pytest.approx(expected["risk"][0], rel=1e-4)


def test_a_long_file_is_known_by_its_first_rows(risk, files, monkeypatch):
    pd.concat(BARS, names=["ticker"]).sort_index(level=1).to_csv("long.csv")
    expected = risk("long.csv", *QUICK), risk(files[0], *QUICK)
    monkeypatch.setattr(histories, "_HEAD", 60)
    assert (risk("long.csv", *QUICK), risk(files[0], *QUICK)) == expected


def test_processes_give_the_same_rows(risk, files, monkeypatch):
    expected = risk(*files, *QUICK)
    monkeypatch.setattr(batch, "_FITS_FOR_PROCESSES", 2)
    for refitted in (True, False):
        results = risk(*files, *QUICK, "--state", "state.json")
        for ours, theirs in zip(results, expected, strict=True):
            assert ours["risk"][0] == pytest.approx(theirs["risk"][0], rel=1e-5)
            assert (ours["refitted"], ours["warnings"]) == (refitted, theirs["warnings"])


def test_a_bad_series_stops_no_other_and_keeps_its_state(risk, files, capsys):
    options = *QUICK, "--state", "state.json"
    risk(*files, *options)
    Path(files[0]).write_text("date,close\n2024-01-02,1\n2024-01-03,oops\n2024-01-04,2")
    bad, absent, good = risk(files[0], "absent.csv", files[1], *options, status=1)
    assert ("oops" in bad["error"], "absent.csv" in absent["error"]) == (True, True)
    assert (good["error"], good["refitted"], len(good["risk"])) == (None, False, 2)
    assert main(["risk", *files, *QUICK]) == 1
    assert "failed" in capsys.readouterr().out
    BARS["S&P"].to_csv(files[0])
    assert not risk(files[0], *options)[0]["refitted"]


def test_a_book_says_what_it_leaves_out_and_takes_a_model_in_any_letter_case(risk, files):
    Path("book.csv").write_text("NDQ,1")
    results = risk(*files, "--holdings", "book.csv", "--model", "SV-Measure", *QUICK)
    assert [result["model"] for result in results] == ["SV-Measure", "SV-Measure", "MSV-SV-Measure"]
    assert said(results[-1], "leaves out 1 of the series, such as 'S&P'")


def test_an_empty_column_is_a_series_that_failed(risk):
    CLOSES.assign(gone=np.nan).to_csv("closes.csv")
    bars = BARS | {"gone": BARS["NDQ"] * np.nan}
    pd.concat(bars, axis=1, sort=True).swaplevel(axis=1).to_csv("wide.csv")
    for file in ("closes.csv", "wide.csv"):
        failed = {each["series"]: bool(each["error"]) for each in risk(file, *QUICK, status=1)}
        assert failed == {"S&P": False, "NDQ": False, "gone": True}
