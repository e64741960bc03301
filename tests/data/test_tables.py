import csv
import io

import openpyxl
import pandas as pd
import pytest

from tests.pomp import linear
from tests.support import quietly, sp500
from warmasv import (
    backtest,
    compare,
    filter_svp,
    forecast_svp,
    pomp,
    svp,
    svp_bayes,
    svp_many,
    svp_mle,
)

FORMULA = "=1+1"
SMALL = {"particles": 100, "iterations": 4, "reps": 2}


@pytest.fixture(scope="module")
def tables():
    y = sp500()[:300].rename(FORMULA).rename_axis(FORMULA)
    parameters = [pomp.Parameter(FORMULA, (0.3, 0.9)), *linear.PARAMETERS[1:]]
    model = pomp.Model(y, parameters, ["x"], linear.start, linear.step, linear.log_density)
    params, values = {FORMULA: 0.5, "sigma": 1, "tau": 1}, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    with quietly():
        found = pomp.search(model, 2, 1, **SMALL)
        fit = svp_mle(y, exog=y.shift(fill_value=0).to_frame(), joint=True)
        return {
            "fit": fit.to_frame(),
            "conf_int": fit.conf_int(),
            "diagnostics": fit.diagnostics().to_frame(),
            "filter": filter_svp(fit).to_frame(),
            "forecast": forecast_svp(svp(y), 2).to_frame(),
            "simulate": forecast_svp(svp(y), 2).simulate(3, seed=1),
            "paths": svp_bayes(y, draws=200, seed=1).paths(2, seed=1),
            "svp_many": svp_many(y.to_frame()),
            "compare": compare(y, {FORMULA: svp(y)}, models=[]),
            "backtest": backtest(y, ["GARCH"]).to_frame(),
            "data": model.data,
            "pfilter": pomp.pfilter(model, params, 100, seed=1).to_frame(),
            "search": found.to_frame(),
            "trace": found.traces[0],
            "slice": pomp.likelihood_slice(model, params, {FORMULA: values}, 100).to_frame(),
            "profile": pomp.profile(model, params, FORMULA, values, 1, **SMALL).to_frame(),
        }


def csv_cells(table):
    return [cell for row in csv.reader(io.StringIO(table.to_csv())) for cell in row]


def workbook_cells(table):
    table.to_excel(file := io.BytesIO())
    return [cell for row in openpyxl.load_workbook(file).active.values for cell in row]


@pytest.mark.parametrize("cells_of", [csv_cells, workbook_cells])
def test_no_table_writes_a_name_as_a_formula(tables, cells_of):
    for name, table in tables.items():
        before, cells = table.copy(), cells_of(table)
        assert (FORMULA in cells, f"'{FORMULA}" in cells) == (False, True), name
        pd.testing.assert_frame_equal(table, before)


def test_a_turned_table_is_guarded_and_negative_numbers_stay_numbers(tables):
    cells = workbook_cells(tables["data"].T)
    assert FORMULA not in cells
    assert min(cell for cell in cells if isinstance(cell, float)) < -1
