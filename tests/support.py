"""Data and comparisons that many tests share."""

import json
import subprocess
import sys
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from warmasv import SVWarning, datasets
from warmasv.model.laws import law_named

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
OUTSIDE = ROOT.parent / "shared" / "data"
LAWS = [("Gaussian", None), ("Student-t", 6.0), ("GED", 1.3)]


def law_of(name, nu):
    return law_named(name)(*[nu] * (nu is not None))


def rows(name):
    return [json.loads(line) for line in (REFERENCE / f"{name}.jsonl").read_text().splitlines()]


def each_row(name):
    def label(row):
        parts = [
            row.get(key)
            for key in ("case", "test", "model", "data", "series", "errorType", "method")
        ]
        return "-".join(str(part) for part in [*parts, *row.get("args", {}).values()] if part)

    return pytest.mark.parametrize("row", rows(name), ids=label)


def sampled(cases, *quick):
    """`make test` runs the quick ones of these cases, and `make studies` the others."""
    assert all(case in cases for case in quick)
    return [
        case
        if case in quick
        else pytest.param(*(case if type(case) is tuple else [case]), marks=pytest.mark.study)
        for case in cases
    ]


@cache
def _table(file):
    return pd.read_csv(REFERENCE / f"{file}.csv")


def series(column, file="series"):
    return _table(file)[column].dropna().to_numpy(copy=True)


def vignette(column):
    return series(column, "vignette_series")


@cache
def _sp500():
    y = datasets.sp500()["2002":"2012"]
    return y - y.mean()


def sp500():
    """The demeaned returns of 2002–2012, on which the reference likelihoods were computed."""
    return _sp500().copy()


def outside_data(name):
    path = OUTSIDE / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}, which the repository does not carry")
    return path


def assert_close(ours, theirs, tolerance, label=""):
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    error = np.max(np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1e-3))
    assert error <= tolerance, f"{label}: {ours} against {theirs}, off by {error:.2g}"


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SVWarning)
        yield


def run_python(code, **options):
    """What a fresh interpreter prints."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def pair(name):
    """Demeaned returns of the S&P 500 and of oil or gold, on their common dates."""
    if name == "sp500_gold":
        prices = pd.read_csv(
            outside_data("sp500-gold-2014-2022.csv"), index_col=0, parse_dates=True
        )
        returns = 100 * np.log(prices).diff().iloc[1:]
    else:
        both = [datasets.sp500(prices=True), datasets.wti(prices=True)]
        returns = (100 * np.log(pd.concat(both, axis=1, join="inner")).diff())["2007":"2012"]
    return returns - returns.mean()
