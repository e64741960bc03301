import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support import run_python
from warmasv import datasets, forecast_svp, svp, svp_mle
from warmasv.cli import main


@pytest.fixture
def prices(tmp_path):
    path = tmp_path / "prices.csv"
    datasets.sp500(prices=True).to_csv(path)
    return path


def test_report_as_a_module():
    command = [sys.executable, "-m", "warmasv", "fit", "--dataset", "sp500", "--leverage"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for expected in (
        "maximum likelihood, converged",
        "closed form",
        "rho",
        "latest volatility",
        "2019-01-14",
    ):
        assert expected in printed
    assert "Warning" not in printed


@pytest.mark.parametrize("command", ["fit", "fit --measure range", "test -N 19 --pmax 1"])
def test_an_option_about_a_file_is_not_dropped_in_silence(command, capsys):
    line = [*command.split(), "--dataset", "sp500"]
    assert main([*line, "--column", "open"]) == 0
    assert "--column was ignored" in capsys.readouterr().out
    assert main(line) == 0
    assert "ignored" not in capsys.readouterr().out


def test_json_holds_the_librarys_numbers(prices, capsys):
    assert main(["fit", str(prices), "--json", "--horizon", "3", "--error-type", "ged"]) == 0
    report = json.loads(capsys.readouterr().out)
    closed_form = svp(datasets.sp500(), J="auto", error_type="GED", mean="constant")
    assert report["closed_form"]["params"] == pytest.approx(closed_form.params.to_dict())
    fit = svp_mle(datasets.sp500(), error_type="GED", mean="constant")
    assert report["params"] == pytest.approx(fit.params.to_dict())
    expected = forecast_svp(fit, 3, filter_method="exact").vol_forecast
    np.testing.assert_allclose([row["volatility"] for row in report["forecast"]], expected)
    assert report["latest"]["date"] == "2018-12-31"


def test_table_and_figure(prices, tmp_path):
    table, figure = tmp_path / "table.csv", tmp_path / "figure.png"
    assert main(["fit", str(prices), "--output", str(table), "--plot", str(figure)]) == 0
    written = pd.read_csv(table, index_col="date")
    assert written[["volatility_smoothed", "volatility_forecast"]].count().tolist() == [5030, 10]
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_em_from_the_command(tmp_path, capsys):
    datasets.sp500().loc["2018"].to_csv(tmp_path / "returns.csv")
    assert main(["fit", str(tmp_path / "returns.csv"), "--method", "em", "--filter", "grid"]) == 0
    assert "particle EM, converged" in capsys.readouterr().out


def test_risk_from_the_crude_filter_says_so(prices, capsys):
    assert main(["fit", str(prices), "--filter", "corrected", "--horizon", "1"]) == 0
    assert "AccuracyWarning: The corrected" in capsys.readouterr().out


def test_a_doubtful_fit_says_so(tmp_path, capsys):
    datasets.sp500()["2002":"2012"].to_csv(tmp_path / "returns.csv")
    options = "--method", "warma", "-J", "10", "--leverage", "--filter", "mixture", "--json"
    main(["fit", str(tmp_path / "returns.csv"), *options])
    assert json.loads(capsys.readouterr().out)["warnings"][0]["class"] == "BoundaryWarning"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.csv", "missing.csv"),
        ("prices.csv --column Volume", "--column"),
        ("prices.csv --method em --leverage", "Use --method mle"),
        ("prices.csv -p 0", "p=0"),
        ("prices.csv --mean median", "median"),
        ("prices.csv --output prices.csv", "is the input file"),
        ("prices.csv --plot nowhere/figure.png", "no folder"),
        ("prices.csv --output t.xlsx", "end the name in .csv"),
        ("prices.csv --output t.csv --save t.csv", "another output"),
        ("prices.csv --frobnicate", "--frobnicate"),
        ("", "required"),
    ],
)
def test_errors_are_one_line(prices, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(prices.parent)
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(["fit", *arguments.split()]))
    printed = capsys.readouterr()
    assert stopped.value.code
    assert printed.out == ""
    assert [cause in line for line in printed.err.splitlines() if "compiling" not in line] == [True]


def test_import_leaves_the_slow_libraries_for_later():
    loaded = run_python("import sys, warmasv; print(*sys.modules)").split()
    assert not {"statsmodels", "arch", "matplotlib", "pyswarms", "scipy.stats"} & set(loaded)
