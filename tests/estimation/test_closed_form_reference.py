"""`svp` against wARMASVp and against published figures."""

import numpy as np
import pandas as pd
import pytest

from tests.support import assert_close, each_row, outside_data, quietly, series, vignette
from warmasv import svp


def tolerances(row):
    args = row["args"]
    law = args.get("errorType", "Gaussian")
    limits = dict.fromkeys(["phi", "mu", "sigy", "sigv", "rho", "gammatilde", "CF"], 1e-8)
    if law != "Gaussian":
        limits |= {"nu": 1e-5, "sigv": 1e-5, "sigy": 1e-4, "gammatilde": 2e-5}
        limits["rho"] = limits["CF"] = 2e-3 if law == "GED" else 1e-4
        if args.get("p", 1) == 1 and (args.get("del") == 1e-6 or row["series"] == "decimal"):
            limits |= {"sigy": 6e-3, "rho": 6e-3}  # R leaves δ out of μ here
    return limits | {"rho_kendall": limits["rho"]}


@each_row("estimates")
def test_estimates(row):
    with quietly():
        fit = svp(series(row["series"]), **row["args"])
    assert fit.nonstationary_ind == row["nonstationary_ind"]
    for name, tolerance in tolerances(row).items():
        if row[name] is not None:
            assert_close(getattr(fit, name), row[name], tolerance, name)
    assert (fit.nu is None, fit.rho is None) == (row["nu"] is None, row["rho"] is None)


@pytest.mark.parametrize(
    ("column", "options", "published", "tolerance"),
    [
        ("sv1", {}, [0.884123, 1.023106, 0.284464], 2e-6),
        ("sv2", {"p": 2}, [0.674179, 0.164600, 1.027829, 0.394262], 4e-6),
        ("lev", {"leverage": True}, [0.876343, 1.036191, 0.465269, -0.456356], 2e-6),
        ("t", {"error_type": "t"}, [0.776966, 1.092502, 0.533378, 9.808555], 1e-4),
        ("ged", {"error_type": "GED"}, [0.817401, 0.981633, 0.289408, 1.324258], 1e-4),
        (
            "t_lev",
            {"error_type": "t", "leverage": True},
            [0.733567, 1.028261, 0.608399, 10.79208, -0.372807],
            1e-4,
        ),
    ],
)
def test_vignette_examples(column, options, published, tolerance):
    assert_close(svp(vignette(column), **options).theta, published, tolerance)


def test_table_9_of_ahsan_dufour_and_rodriguez_rondon():
    closes = pd.read_csv(outside_data("sp500-2000-2023.csv"))["Close"]
    y = 100 * np.log(closes).diff()
    fits = [svp(y, p, J=100, leverage=p == 1, mean="constant") for p in (1, 2, 3)]
    np.testing.assert_allclose(fits[0].theta, [0.984, 0.848, 0.233, -0.922], atol=1e-3)
    np.testing.assert_allclose(fits[1].phi, [0.513, 0.465], atol=1e-3)
    np.testing.assert_allclose(fits[2].phi, [0.287, 0.292, 0.394], atol=1e-3)
