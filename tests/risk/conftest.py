import json

import pytest

from warmasv import datasets
from warmasv.cli import main


@pytest.fixture(scope="session")
def bars():
    return datasets.sp500(ohlc=True)["2005":].iloc[:1300]


@pytest.fixture
def risk(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, and returns its results."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capsys.readouterr()
        assert main(["risk", *map(str, arguments), "--json"]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out)["results"] if printed.out else printed.err

    return run


@pytest.fixture
def answer(risk):
    """Runs the command on a table of one series, and returns its result."""

    def run(table, *options):
        table.to_csv("prices.csv")
        return risk("prices.csv", *options)[0]

    return run
