import csv
import io

import numpy as np
import pandas as pd
import pytest

from tests.cluster import on_a_cluster
from tests.pomp import linear
from tests.support import quietly, sp500, vignette
from warmasv import DataWarning, backtest, pomp, svp, svp_many, svp_mle


def frame():
    table = pd.DataFrame(
        {name: vignette(name) for name in ("sv2", "lev", "t_lev")}, sp500().index[:2000]
    )
    table.iloc[:500, 1] = np.nan
    return table


@pytest.mark.parametrize(("method", "estimator"), [("warma", svp), ("mle", svp_mle)])
def test_rows_are_the_single_fits_and_a_failure_stops_nothing(method, estimator):
    table = frame().assign(flat=1.0, text="a")
    table.insert(0, "gap", table["sv2"].mask(table.index == "2003-03-03"))
    with pytest.warns(DataWarning, match="gap: It has no fit.*Also in doubt: flat, text") as caught:
        found = svp_many(table, method, errorType="GED", mean="constant")
    assert len(caught) == 1
    for name in frame():
        fit = estimator(table[name], error_type="GED", mean="constant")
        np.testing.assert_array_equal(found.loc[name, fit.params.index].astype(float), fit.theta)
    assert found.loc["lev", ["observations", "start", "error"]].tolist() == [
        1500,
        table.index[500],
        "",
    ]
    for name, reason in {
        "gap": "NaN at 2003-03-03",
        "flat": "constant",
        "text": "not numeric",
    }.items():
        assert reason in found.loc[name, "error"]
        assert np.isnan(found.loc[name, "phi_1"])


def test_arrays_keep_their_order_and_bad_options_fail_at_once():
    draws = np.outer(vignette("lev"), np.arange(1, 121))
    assert svp_many(draws)["sigma_y"].is_monotonic_increasing
    listed = svp_many([frame()["sv2"], frame()["t_lev"][100:]])
    assert listed["observations"].to_dict() == {"sv2": 2000, "t_lev": 1900}
    with pytest.raises(ValueError, match="p=0"):
        svp_many(draws, p=0)


def test_names_stay_text_in_html_and_in_spreadsheets():
    names = ["=HYPERLINK(1)", "<script>alert(1)</script>", "@SUM(A1)"]
    table = frame().set_axis(names, axis=1)
    found = svp_many(table, leverage=True)
    assert list(found.index) == names
    assert "<script>" not in found._repr_html_() + svp(table[names[1]])._repr_html_()
    written = list(
        csv.reader(io.StringIO(found[["rho"]].round(2).reset_index().to_csv(index=False)))
    )
    assert [row[0] for row in written[1:]] == ["'=HYPERLINK(1)", names[1], "'@SUM(A1)"]
    assert float(written[2][1]) < 0
    assert "'=HYPERLINK" in found.T.to_csv()


@pytest.mark.study
def test_a_dask_cluster_gives_the_same_numbers():
    def run():
        with quietly():
            small = {"particles": 100, "iterations": 8, "reps": 2}
            return [
                svp_many(frame(), J="auto"),
                pomp.search(pomp.stochastic_leverage(sp500()[:200]), 3, 1, **small).to_frame(),
                pomp.search(linear.model(), 2, 1, **small).to_frame(),
                svp_many(frame(), "mle"),
                backtest(sp500()[:700], ["SV-warma", "SV-t", "GARCH"], holdout=100).to_frame(),
            ]

    local = run()
    remote, tasks = on_a_cluster(run, workers=2, threads=1)
    assert tasks >= len(local)
    for ours, theirs in zip(local[:3], remote[:3], strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    # Dask's workers give BLAS one thread, which changes the rounding inside SciPy's optimizer.
    for ours, theirs in zip(local[3:], remote[3:], strict=True):
        pd.testing.assert_frame_equal(ours, theirs, atol=1e-5)
