"""Risk on the day after a crash, when it matters most."""

import json

import numpy as np
import pytest

from tests import twins
from tests.support import quietly, sampled
from warmasv import AccuracyWarning, datasets, filter_svp, forecast_svp, load, svp_fixed
from warmasv.cli import main


def calm_years_with(crash, days_ago=1):
    y = datasets.sp500()["2003":"2006"].copy()
    y.iloc[-days_ago] = crash
    return y


def independent_value_at_risk(fit):
    """On a dense grid. Under Student-t errors ρ ends near −1, which only particles can follow."""
    heavy = fit.error_type == "Student-t"
    model = fit.phi, fit.sigy, fit.sigv, fit.error_type, fit.nu, fit.rho
    recent = svp_fixed(fit.y[-400 if heavy else -70 :], *model)
    if heavy:
        w = twins.next_particles(recent, 20_000, np.random.default_rng(1))
        probabilities = np.full(len(w), 1 / len(w))
    else:
        w = np.arange(-5, 11, 0.9 * fit.sigv * np.sqrt(1 - fit.rho**2) if fit.p == 2 else 0.08)
        probabilities = twins.next_probabilities(recent, w)
    return twins.value_at_risk(recent, w, probabilities, 0.01) - fit.mean_params["const"]


@pytest.mark.parametrize("crash", sampled([-20, 20, -50], -20))
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("law", sampled(["Gaussian", "Student-t", "GED"], "Student-t"))
def test_the_command_is_exact_and_other_filters_are_near_or_warn(law, p, crash, tmp_path, capsys):
    calm_years_with(crash).to_csv(returns := tmp_path / "returns.csv")
    model = ["--leverage", "--error-type", law, "-p", str(p), "--horizon", "1"]
    assert main(["fit", str(returns), *model, "--json", "--save", str(tmp_path / "fit")]) == 0
    printed = json.loads(capsys.readouterr().out)["risk"]["cumulative"][0]["value_at_risk"]
    fit = load(tmp_path / "fit")
    exact = independent_value_at_risk(fit)
    assert printed == pytest.approx(exact, rel=0.03)
    for method in ("corrected", "mixture", "particle"):
        with quietly():
            forecast = forecast_svp(fit, filter_method=method)
            near = forecast.value_at_risk()[0] == pytest.approx(exact, rel=0.15)
        assert near or '"exact"' in str(forecast.filter_output.warnings)


@pytest.mark.parametrize("method", ["corrected", "mixture", "particle"])
@pytest.mark.parametrize("days_ago", [1, 5])
def test_a_lost_filter_names_the_date(method, days_ago):
    y = calm_years_with(-20, days_ago)
    fit = svp_fixed(y, 0.952, 0.765, 0.261, rho=-0.478, mean="constant")
    with quietly():
        messages = str(filter_svp(fit, method).warnings)
        ours, exact = (
            forecast_svp(fit, filter_method=m).value_at_risk() for m in (method, "exact")
        )
    named = f"lost track of the volatility at the return of {y.index[-days_ago]:%Y-%m-%d}"
    assert (named in messages) == (abs(ours / exact - 1) > 0.1)


def test_above_order_two_even_the_exact_filter_says_that_it_is_not():
    fit = svp_fixed(calm_years_with(-20), [0.1, 0.1, 0.7], 0.7, 0.45, rho=-0.4, mean="constant")
    with pytest.warns(AccuracyWarning, match="lags of w as normal.*2006-12-29"):
        forecast_svp(fit, filter_method="exact")


def test_the_warning_is_raised_and_a_crash_long_ago_is_forgotten():
    model = {"phi": 0.952, "sigy": 0.765, "sigv": 0.261, "rho": -0.478, "mean": "constant"}
    with pytest.warns(AccuracyWarning, match='6.% too low. Use the method "exact"'):
        forecast_svp(svp_fixed(calm_years_with(-20), **model), filter_method="mixture")
    assert not filter_svp(svp_fixed(calm_years_with(-20, 200), **model), "mixture").warnings
