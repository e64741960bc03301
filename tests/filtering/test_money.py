"""Risk in money, and paths for the user's own payoffs."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from tests import twins
from tests.support import vignette
from warmasv import datasets, forecast_svp, load, read_returns, svp_fixed

MODEL = (0.95, 3.0, 0.3, "t", 7.0, -0.6)
SIZES = {"log-percent": 0.01, "log": 1, "percent": 0.01, "simple": 1}


def forecast_in(units, H=10, model=MODEL, skew=-0.25):
    phi, sigy, *rest = model
    scale = 0.01 / SIZES[units]
    y, mean = scale * 3 * vignette("t_lev")[:60], {"const": 0.2 * scale}
    fit = svp_fixed(y, phi, scale * sigy, *rest, skew=skew, mean="constant", params=mean)
    return forecast_svp(fit, H, filter_method="exact")


@pytest.fixture(scope="module")
def brute_force():
    """Ten days of returns in percent, from NumPy and SciPy alone."""
    fit, rng, n = forecast_in("percent").mdl, np.random.default_rng(5), 1_000_000
    chances = twins.next_probabilities(fit, grid := np.linspace(-7, 7, 500))
    w, shift, days = rng.choice(grid, n, p=chances / chances.sum()), twins.law_of(fit).shift, []
    for _ in range(10):
        zeta = rng.normal(size=n)
        u = np.sinh(np.arcsinh(zeta / np.sqrt(rng.chisquare(7, n) / 7)) - 0.25) - shift
        days.append(0.2 + 3 * np.exp(w / 2) * u)
        w = 0.95 * w + 0.3 * (-0.6 * zeta + 0.8 * rng.normal(size=n))
    return np.array(days)


@pytest.mark.parametrize("position", [1e6, -250.0])
@pytest.mark.parametrize("units", SIZES)
def test_money_agrees_with_a_brute_force_simulation(brute_force, units, position):
    growth = np.exp(brute_force / 100) if "log" in units else np.maximum(1 + brute_force / 100, 0)
    forecast, options = forecast_in(units), {"position": position, "units": units}
    for cumulative, held in ((True, growth.cumprod(axis=0)), (False, growth)):
        worst = np.sort(position * (1 - held[[0, 9]]))[:, -25_000:]
        ours = forecast.value_at_risk(0.025, cumulative=cumulative, **options)[[0, 9]]
        np.testing.assert_allclose(ours, worst[:, 0], rtol=0.015)
        ours = forecast.expected_shortfall(0.025, cumulative=cumulative, **options)[[0, 9]]
        np.testing.assert_allclose(ours, worst.mean(axis=1), rtol=0.015)


@pytest.mark.parametrize("position", [1e6, -1e6])
@pytest.mark.parametrize(("law", "nu"), [("Gaussian", None), ("Student-t", 3), ("GED", 0.8)])
def test_the_shortfall_is_the_mean_of_the_losses_in_money(position, law, nu):
    forecast = forecast_in("log-percent", 1, (0.5, 10.0, 1e-7, law, nu), skew=0)
    options, errors = {"position": position, "units": "log-percent"}, twins.law(law, nu)
    edge = errors.isf(0.01)

    def loss(u):  # of a long position after the error −u, and of a short one after u
        return position * (1 - np.exp((0.2 - np.sign(position) * 10 * u) / 100))

    cap = edge + 10 * np.log(10) if position < 0 else np.inf
    mean = integrate.quad(lambda u: loss(u) * errors.pdf(u), edge, cap)[0] / 0.01
    mean += loss(cap) * errors.sf(cap) / 0.01
    assert forecast.value_at_risk(**options)[0] == pytest.approx(loss(edge), rel=1e-6)
    assert forecast.expected_shortfall(**options)[0] == pytest.approx(mean, rel=2e-5)


def test_simulated_paths_have_the_forecasts_quantiles(brute_force):
    forecast = forecast_in("percent")
    paths = forecast.simulate(400_000, seed=1)
    assert paths.shape == (10, 400_000)
    assert paths.index.equals(forecast.to_frame().index)
    quantiles = np.quantile(paths.to_numpy().cumsum(axis=0), 0.025, axis=1)
    np.testing.assert_allclose(-quantiles, forecast.value_at_risk(0.025, cumulative=True), 0.015)
    # The first few columns are a fair sample too.
    assert stats.ks_2samp(paths.iloc[0, :20_000], brute_force[0]).pvalue > 0.001
    pd.testing.assert_frame_equal(forecast.simulate(5, seed=2), forecast.simulate(5, seed=2))


def test_units_are_known_until_the_returns_are_changed(tmp_path):
    def value_at_risk(y, **options):
        fit = svp_fixed(y, 0.95, float(y.std()), 0.3, mean="constant").append(0.1 * y.std())
        fit.save(tmp_path / "fit.json")
        return forecast_svp(load(tmp_path / "fit.json"), filter_method="exact").value_at_risk(
            **options
        )

    datasets.sp500(prices=True).to_csv(tmp_path / "prices.csv")
    datasets.sp500().to_csv(tmp_path / "returns.csv")
    y = read_returns(tmp_path / "prices.csv", quiet=True)
    for known in (y, y[-100:], datasets.wti()["2010":"2011"]):
        expected = 1e6 * (1 - np.exp(-value_at_risk(known) / 100))
        assert value_at_risk(known, position=1e6) == pytest.approx(expected)
    others = y / 100, y - y.mean(), y.to_numpy(), read_returns(tmp_path / "returns.csv", quiet=True)
    for unknown in others:
        with pytest.raises(ValueError, match="Give units"):
            value_at_risk(unknown, position=1e6)
    y.to_frame().to_parquet(tmp_path / "returns.parquet")  # which stores attrs as JSON


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": "log"}, "would be ignored"),
        ({"position": 1, "units": "bp"}, "log-percent"),
        ({"position": np.nan, "units": "log"}, "position=nan"),
        ({"position": "1e6", "units": "log"}, "not a number"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        forecast_in("log", 1).value_at_risk(**options)
