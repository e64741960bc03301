"""Tests, criteria and standard errors against wARMASVp."""

import numpy as np
import pytest

import warmasv
from tests.support import assert_close, each_row, quietly, series
from warmasv import svp, svp_IC, svpSE


@each_row("tests")
def test_lmc(row):
    with quietly():
        test = getattr(warmasv, row["test"])(series(row["series"]), N=3999, seed=1, **row["args"])
    law = test.fit.error_type
    tolerance = 2e-2 if law == "GED" and test.fit.leverage else 1e-8 if law == "Gaussian" else 5e-4
    assert_close(test.s0, row["s0"], tolerance, "s0")

    def assert_share(ours, theirs):
        pooled = (4 * ours + theirs) / 5
        assert abs(ours - theirs) <= 4 * np.sqrt(pooled * (1 - pooled) * (1 / 1000 + 1 / 4000))

    if row["ties"]:  # R counts ties against the null
        assert test.pval == 1
        assert_share(np.mean(test.sN > test.s0), row["pval"])
    else:
        assert_share(test.pval, row["pval"])
    for share, quantile in zip(
        (0.25, 0.5, 0.75, 0.9), row["null_quantiles_25_50_75_90"], strict=True
    ):
        # Where the quantile is an atom, the share may lie anywhere in its jump.
        below, up_to = np.mean(test.sN < quantile - 1e-12), np.mean(test.sN <= quantile + 1e-12)
        assert_share(np.clip(share, below, up_to), share)


@each_row("criteria")
def test_criteria(row):
    with quietly():
        fit = svp(series(row["series"]), **row["args"])
    ours = svp_IC(fit, list(row["values"]), row["filter_method"])
    for name, expected in row["values"].items():
        if fit.error_type == "Gaussian":
            assert_close(ours[name], expected, 1e-8, name)
        elif "Kalman" in name and row["filter_method"] == "mixture":
            assert ours[name] == pytest.approx(expected, abs=3)
        else:
            assert_close(ours[name], expected, 1e-5, name)


@each_row("standard_errors")
def test_standard_errors(row):
    with quietly():
        errors = svpSE(svp(series(row["series"]), **row["args"]), 9999, seed=1)
    np.testing.assert_allclose(errors.SEsim0, row["SEsim0"], rtol=0.1)
    np.testing.assert_allclose(errors.SEsim, row["SEsim"], rtol=0.1)
    assert np.all(np.abs(errors.CI - row["CI"]) < 0.6 * np.array(row["SEsim"]))
