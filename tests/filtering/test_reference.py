"""Filters and forecasts against wARMASVp."""

import numpy as np
import pytest

from tests.support import assert_close, each_row, quietly, rows, series
from warmasv import filter_svp, forecast_svp, svp
from warmasv.filtering import filters
from warmasv.filtering.mixture import Mixture


def fitted(row):
    with quietly():
        return svp(series(row["series"]), **row["args"])


def needs_own_mixture(row):
    return row["method"] == "mixture" and row["args"].get("errorType", "Gaussian") != "Gaussian"


@each_row("filters")
def test_kalman_filters_and_forecasts(row, monkeypatch):
    fit = fitted(row)
    tolerance = {"Gaussian": 1e-8, "Student-t": 1e-4, "GED": 2e-2 if fit.leverage else 1e-4}
    tolerance = tolerance[fit.error_type]
    if needs_own_mixture(row):
        weights, means, variances = (
            np.array(row["mixture"][k]) for k in ("weights", "means", "vars")
        )
        monkeypatch.setattr(
            filters,
            "mixture_for",
            lambda law, _: Mixture(weights, means + law.log_square_mean, variances),
        )
    filtered = filter_svp(fit, row["method"], row["proxy"])
    assert_close(filtered.loglik, row["loglik"], tolerance, "loglik")
    for name, expected in row["filter"].items():
        assert_close(getattr(filtered, name)[row["at"]], expected, tolerance, name)
    forecast = forecast_svp(fit, 5, filter_method=row["method"], proxy=row["proxy"])
    for name, expected in row["forecast"].items():
        assert_close(getattr(forecast, name), expected, tolerance, name)


@pytest.mark.parametrize("row", [row for row in rows("filters") if needs_own_mixture(row)])
def test_our_own_mixture_is_near_rs(row):
    filtered = filter_svp(fitted(row), "mixture", row["proxy"])
    assert filtered.loglik == pytest.approx(row["loglik"], abs=1.5)
    np.testing.assert_allclose(
        filtered.w_filtered[row["at"]], row["filter"]["w_filtered"], atol=0.06
    )


@each_row("particle")
def test_particle_filter(row):
    filtered = filter_svp(fitted(row), "particle", M=row["M"])
    assert filtered.loglik == pytest.approx(row["loglik_mean"], abs=1.5)
    np.testing.assert_allclose(filtered.w_filtered[row["at"]], row["w_filtered"], atol=0.15)
