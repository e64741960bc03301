"""Measures and regressors, as the command reads them."""

import json
import os
from argparse import ArgumentParser, Namespace

import numpy as np
import pandas as pd
import pytest

from tests.data.bars import bars
from warmasv import datasets
from warmasv.cli import options, output
from warmasv.reader.holdings.columns import Wanted
from warmasv.reader.holdings.holdings import read_holdings
from warmasv.reader.holdings.matching import Names

BARS = bars()
RANGES = (100 * np.log(BARS["high"] / BARS["low"])) ** 2 / np.log(16)


def parsed(*words):
    parser = ArgumentParser()
    for add in (options.add_input, options.add_measure, options.add_regressors):
        add(parser)
    return parser.parse_args(map(str, words))


@pytest.fixture
def load(tmp_path):
    def load(table, *words, automatic=False, dated=True):
        table.to_csv(path := tmp_path / "bars.csv", index=dated)
        return options.load_with_measure(parsed(path, *words), automatic)

    return load


@pytest.fixture
def regressors(tmp_path):
    def regressors(text, *words):
        (path := tmp_path / "exog.csv").write_text(text)
        arguments = parsed("--dataset", "wti", "--exog", path, *words)
        return options.data_options(arguments, pd.Series())["exog"]

    return regressors


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("missing", ["drop", "gap"])
@pytest.mark.parametrize("wanted", ["range", "rv"])
def test_each_return_gets_the_measure_of_its_day(load, wanted, missing, dated):
    table = BARS.assign(rv=RANGES, close=BARS["close"].where(np.arange(80) != 5))
    y, measure = load(table, "--measure", wanted, "--missing", missing, dated=dated)
    expected = RANGES.where(table["close"].notna())[1:]
    found = measure[y.index] if dated else measure
    np.testing.assert_allclose(found, expected if missing == "gap" else expected.dropna())
    assert y.attrs["warnings"] == []


def test_variances_beside_returns(load):
    table = pd.DataFrame({"ret": BARS["close"] - BARS["open"], "rv": RANGES})
    _, measure = load(table, "--column", "ret", "--measure", "rv", dated=False)
    np.testing.assert_allclose(measure, RANGES)


def test_the_automatic_range(load):
    np.testing.assert_allclose(load(BARS, automatic=True)[1], RANGES[1:])
    assert load(BARS)[1] is None
    assert load(BARS, "--measure", "none", automatic=True)[1] is None
    for table in (BARS[["close"]], BARS.assign(high=0), BARS["close"].diff().rename("ret")):
        assert load(table, automatic=True)[1] is None
    assert options.load_with_measure(parsed("--dataset", "wti"), True)[1] is None
    assert options.load_with_measure(parsed("--dataset", "nasdaq"), True)[1].count() == 5030


@pytest.mark.parametrize("name", datasets.__all__)
def test_a_dataset_has_the_same_returns_with_its_measure(name):
    y, _ = options.load_with_measure(parsed("--dataset", name), True)
    pd.testing.assert_series_equal(y, getattr(datasets, name)(), check_exact=True)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="a pipe has no path here")
def test_a_pipe_gives_the_returns_and_the_measure():
    source, sink = os.pipe()
    with open(source), open(sink, "w") as file:
        file.write(BARS.to_csv())
        file.close()
        y, measure = options.load_with_measure(parsed(f"/dev/fd/{source}"), True)
    assert len(y) == len(BARS) - 1
    np.testing.assert_allclose(measure, RANGES[1:])


@pytest.mark.parametrize("wanted", ["range", "rv"])
def test_warnings_reach_both_reports(load, capsys, wanted):
    table = BARS.assign(rv=RANGES)
    table.loc["2023-12-06", ["low", "rv"]] = 0
    y, measure = load(table, "--measure", wanted)
    assert list(measure.index[measure.isna()]) == [pd.Timestamp("2023-12-06")]
    output.print_json(y, {}, [])
    assert "2023-12-06" in json.loads(capsys.readouterr().out)["warnings"][0]["message"]
    output.print_report(y)
    assert "DataWarning: There is no usable" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("range", "needs the high and the low"),
        ("bv", "no columns are called 'bv'"),
        ("close", "the series itself"),
        ("log_rv", "often negative"),
    ],
)
def test_refused_measures(load, wanted, message):
    with pytest.raises(ValueError, match=message):
        load(BARS[["close"]].assign(log_rv=np.log(RANGES)), "--measure", wanted)


def test_row_names_are_no_regressor_and_logicals_are(regressors):
    found = regressors('"","date","x","news"\n"1",2024-01-16,1.5,TRUE\n"2",2024-01-15,2.5,FALSE\n')
    assert found.to_dict("list") == {"x": [2.5, 1.5], "news": [0, 1]}


def test_regressors_with_their_own_dates(regressors):
    found = regressors("date,a,date,b\n2024-01-15,1,2024-01-16,3\n2024-01-16,2,2024-01-17,4\n")
    assert found.loc["2024-01-16"].to_dict() == {"a": 2, "b": 3}


def test_the_remedy_for_a_file_of_regressors_works(regressors):
    text = "date,x\n2024-01-15,1\n2024-01-16,2\n2024-01-16,3\n2024-01-17,?\n"
    with pytest.raises(ValueError, match=r"rows 3 and 4 have the same date.*--duplicates"):
        regressors(text, "--na-values", "?")
    found = regressors(text, "--na-values", "?", "--duplicates", "last", "--sep", ";")
    assert found["x"].tolist() == [1, 3]


def test_a_cell_does_not_ask_for_an_option(regressors):
    text = "date,x\n2024-01-15,1\n2024-01-16,sep=\n2024-01-17,3\n2024-01-18,4\n"
    with pytest.raises(ValueError, match="row 3 has 'sep=' among the numbers"):
        regressors(text, "--sep", ";")


def test_a_tilde_means_the_same_to_every_reader_and_to_the_guard(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (path := tmp_path / "book.csv").write_text("S&P,1")
    assert read_holdings("~/book.csv", Names(["S&P"]), Wanted(), {}).lots[0].amount == 1
    with pytest.raises(ValueError, match="is the input file"):
        output.check_destinations(Namespace(exog="~/book.csv", output=str(path)))


@pytest.mark.skipif(os.name == "nt", reason="any name may be a user's there")
def test_a_name_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    BARS.to_csv(tmp_path / "~bars.csv")
    assert len(options.load_input(parsed("~bars.csv"))) == len(BARS) - 1
