"""Patterns in the names of files, and options about a file where there is none."""

import json
from argparse import Namespace
from pathlib import Path

import pandas as pd
import pytest

from warmasv import datasets
from warmasv.cli import main, options


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old [1]", "folder.csv").mkdir(parents=True)
    for name in ("b.csv", "a.csv", "[a].csv", "old [1]/c.csv"):
        datasets.sp500(prices=True)[-300:].to_csv(name)


@pytest.mark.parametrize(
    ("given", "expanded"),
    [
        (["?.csv", "absent.csv"], ["a.csv", "b.csv", "absent.csv"]),
        (["[a].csv"], ["[a].csv"]),
        (["[ba].csv"], ["a.csv", "b.csv"]),
        (["old [1]/*.csv"], [str(Path("old [1]/c.csv"))]),
        ("b*", "b.csv"),
    ],
)
def test_a_pattern_is_expanded_unless_it_is_a_files_name(given, expanded):
    options.expand_patterns(arguments := Namespace(file=given))
    assert arguments.file == expanded


def test_risk_answers_for_each_match(capsys):
    assert main(["risk", "?.csv", "--days", "1", "--json"]) == 0
    assert [each["series"] for each in json.loads(capsys.readouterr().out)["results"]] == ["a", "b"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("risk a.csv *.txt", "No file matches *.txt"),
        ("risk ?.csv --state b.csv", "--state b.csv is the input file"),
        ("fit a.csv --exog b* --output b.csv", "--output b.csv is the input file"),
        ("fit ?.csv", "?.csv matches 2 files"),
        ("risk --dataset sp500 --no-dayfirst", "--no-dayfirst is about a file"),
    ],
)
def test_refusals(line, message, capsys):
    assert main(line.split()) == 1
    assert message in capsys.readouterr().err


def ignored(capsys, line):
    assert main(["fit", "--dataset", "sp500", "--json", *line.split()]) == 0
    messages = [each["message"] for each in json.loads(capsys.readouterr().out)["warnings"]]
    return {message.split()[0] for message in messages if "was ignored" in message}


def test_an_option_with_a_false_value_is_not_dropped_in_silence(capsys):
    line = "--no-dayfirst --skip-rows 0 --date-column none"
    assert ignored(capsys, line) == {"--no-dayfirst", "--skip-rows", "--date-column"}


def test_beside_regressors_only_the_options_that_they_use_count(capsys):
    sizes = datasets.nasdaq().abs().shift(fill_value=1).rename("size")
    sizes[pd.Timestamp("2019-01-02")] = 1
    Path("exog.csv").write_text(f"{sizes.to_csv()}2019-01-03,unknown\n")
    line = "--exog exog.csv --na-values unknown --no-dayfirst --column open --sort-dates"
    assert ignored(capsys, f"{line} --horizon 1") == {"--column", "--sort-dates"}
