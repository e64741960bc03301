"""`msv` on awkward panels, and what its result offers."""

import _thread
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

from tests.cluster import on_a_cluster
from tests.multivariate.panels import QUICK, fitted, leveraged_fit, one_factor, panel, ragged
from tests.support import ROOT, quietly, sampled
from warmasv import (
    ConvergenceWarning,
    DataWarning,
    assess_risk,
    datasets,
    forecast_msv,
    forecast_svp,
    load,
    msv,
    range_variance,
    svp_mle,
)
from warmasv.estimation.surface import Surface
from warmasv.filtering.lattice.nodes import PRECISIONS
from warmasv.forecasting.models.sv import StochasticVolatility

pytestmark = pytest.mark.filterwarnings("ignore::warmasv.SVWarning")


def figures(fit):
    forecast, book = forecast_msv(fit, 5), dict.fromkeys(fit.margins, 1)
    tables = [forecast.covariance(), forecast.covariance(5), forecast.contributions(weights=book)]
    return pd.concat(tables, axis=1, keys=range(3))


def assert_sound(fit):
    forecast, count = forecast_msv(fit, 10), len(fit.margins)
    past = fit.correlations().to_numpy().reshape(-1, count, count)
    for correlation in (forecast.correlation(), forecast.correlation(10), past):
        np.linalg.cholesky(correlation)
    for days in (1, 10):
        parts = forecast.contributions(
            positions=dict.fromkeys(fit.margins, 1), days=days, units="log-percent"
        )
        assert 0 < parts["value_at_risk"].sum() < parts["expected_shortfall"].sum() < count
    assert np.isfinite(fit.loglik)
    assert "Multivariate SV" in str(fit)


@pytest.fixture(scope="module")
def ragged_fit():
    y, ranges = ragged()
    return fitted(y[:-40], None, measure=ranges)


def test_a_ragged_panel_keeps_all_its_dates():
    y, ranges = ragged()
    with pytest.warns(DataWarning, match="A: Its price last moved on 2012-07-27"):
        fit = msv(y, measure=ranges.drop(columns="D"))
    assert fit.to_frame().index.equals(y.index)
    assert {name: len(own.y) for name, own in fit.margins.items()} == y.count().to_dict()
    assert ["measure_sd" in own.params for own in fit.margins.values()] == [1, 0, 1, 1, 1]
    assert_sound(fit)


@pytest.mark.parametrize("count", sampled([1, 20, 59], 1, 59))
def test_a_short_history_stays_in_with_a_warning(count):
    y = panel(600)
    size = y["D"][-60:].std()
    y.loc[y.index[:-count], "D"] = np.nan
    with pytest.warns(DataWarning, match=f"D: It has only {count} returns"):
        fit = msv(y, model=QUICK)
    assert forecast_msv(fit).covariance().loc["D", "D"] ** 0.5 == pytest.approx(size, rel=0.7)
    assert_sound(fit)


@pytest.mark.parametrize("noise", sampled([0, 0.02], 0))
def test_a_twin_hedges_its_asset_and_changes_little_else(noise):
    y = panel(1200, correlation=one_factor(np.full(12, 0.6)))
    twin = y["E"] * (1 + noise * np.random.default_rng(0).normal(size=len(y)))
    fit = fitted(y.assign(twin=twin))
    forecast = forecast_msv(fit, 10)
    for days in (1, 10):
        hedged, alone = (
            forecast.value_at_risk(weights={"E": 1, "twin": -k}, days=days) for k in (1, 0)
        )
        assert hedged < 0.15 * alone
    without = forecast_msv(fitted(y)).correlation()
    np.testing.assert_allclose(forecast.correlation().iloc[:-1, :-1], without, atol=0.05)
    assert_sound(fit)


def test_a_panel_of_nothing_but_twins():
    y = panel(500)["E"]
    fit = fitted({"a": y, "b": y, "inverse": -y})
    np.testing.assert_allclose(forecast_msv(fit).correlation().loc["a"], [1, 1, -1], atol=0.01)
    assert_sound(fit)


def test_a_hard_peg_adds_no_risk_until_it_breaks():
    y = panel(600).assign(peg=0.0)
    with pytest.warns(DataWarning, match="peg: Its price has never moved"):
        fit = msv(y[:-1], model=QUICK)
    assert forecast_msv(fit).value_at_risk(weights={"peg": 1}) < 0.01
    assert_sound(fit)
    y.iloc[-1, -1] = -15
    with pytest.warns(DataWarning, match="peg: Its return of 2012-04-20 .* fit again"):
        broken = fit.append(y[-1:])
    before, after = (forecast_msv(each).covariance().loc["E", "E"] for each in (fit, broken))
    assert after < 4 * before
    assert_sound(broken)
    assert 3 < forecast_msv(fitted(y)).value_at_risk(weights={"peg": 1}) < 60


def test_one_asset_has_about_its_margins_risk():
    fit = fitted(datasets.sp500()["2010":].to_frame(), "SV-skewt-leverage")
    own = forecast_svp(fit.margins["sp500"], 10, filter_method="exact")
    forecast, book = forecast_msv(fit, 10), {"sp500": 1}
    assert forecast.value_at_risk(weights=book) == pytest.approx(own.value_at_risk()[0], rel=0.1)
    over_days = own.value_at_risk(cumulative=True)[-1]
    assert forecast.value_at_risk(weights=book, days=10) == pytest.approx(over_days, rel=0.15)
    assert_sound(fit)


def test_more_assets_than_days():
    misses = []
    for seed in range(6):  # on 40 days, the market's volatility moves one sample's mean by 0.1
        fit = fitted(y := panel(40, seed, one_factor(np.full(80, 0.7))))
        ours, sample = forecast_msv(fit).correlation().to_numpy(), y.corr().to_numpy()
        assert ours[np.triu_indices(80, 1)].std() < sample[np.triu_indices(80, 1)].std()
        misses.append(ours.mean() - sample.mean())
    assert abs(np.mean(misses)) < 0.1
    assert_sound(fit)


def test_assets_that_never_trade_on_the_same_day():
    y = panel(400)[["E", "D"]]
    y.iloc[:200, 0] = y.iloc[200:, 1] = np.nan
    with pytest.warns(DataWarning, match="shares only 0 rows"):
        assert_sound(msv(y, model=QUICK))


def test_an_asset_with_weekly_prices_is_doubted_and_moves_once_a_week():
    y = panel(900)[["E", "D"]]
    weekly = y.assign(D=y["D"].rolling(5).sum().where(y.index.day_of_week == 4))
    with pytest.warns(DataWarning, match="D: It has a return only every 5 rows"):
        ours = forecast_msv(msv(weekly, model=QUICK), 250).covariance(250).loc["D", "D"]
    assert ours == pytest.approx(250 * y["D"].var(), rel=0.35)


def test_markets_that_close_at_different_hours_are_matched_by_their_dates():
    y = panel(300)[["E", "D"]]
    expected = figures(fitted(y))
    zones = {"E": y["E"].tz_localize("Asia/Tokyo"), "D": y["D"].tz_localize("America/New_York")}
    hours = {"E": y["E"].shift(16, "h"), "D": y["D"].shift(17, "h")}
    for given in (zones, hours, pd.concat(hours, axis=1, sort=True)):
        pd.testing.assert_frame_equal(figures(fitted(given)), expected)
    with pytest.raises(ValueError, match="time zones are lost"):
        msv(pd.concat(zones, axis=1, sort=True))


@pytest.mark.parametrize("days", [250, 800])
def test_a_hedge_between_near_twins_has_about_its_true_risk(days):
    y = panel(days)
    y["twin"] = y["E"] * (1 + 0.03 * np.random.default_rng(0).normal(size=days))
    hedged, alone = (
        forecast_msv(fitted(y)).contributions(weights={"E": 1, "twin": -k}) for k in (1, 0)
    )
    assert 0.015 < hedged["volatility"].sum() / alone["volatility"].sum() < 0.06


def test_a_measure_in_other_units_or_under_other_names_is_doubted(ragged_fit):
    y, ranges = ragged()
    for factor in (1e-4, 1e4):
        with pytest.warns(DataWarning, match="appended measures are far"):
            ragged_fit.append(y[-40:-37], measure=factor * ranges)
    with pytest.warns(DataWarning, match="no column 'C'.* it has 'c'"):
        ragged_fit.append(y[-40:-37], measure=ranges.rename(columns={"C": "c"}))
    assert len(ragged_fit.append(y[-40:-37].to_dict("records"), measure=np.nan).to_frame()) == 663


def test_fractions_that_come_one_at_a_time_are_doubted():
    y = panel(203)[["E", "D"]]
    fit = fitted(y[:200]).append(y[200:202] / 100)
    with pytest.warns(DataWarning, match="other units"):
        fit.append(y.iloc[202] / 100)


def test_the_order_of_the_assets_does_not_matter(ragged_fit):
    y, ranges = ragged()
    other = figures(fitted(y.iloc[:-40, ::-1], None, measure=ranges[list("BDACE")]))
    assert list(other.index) == list("ABCDE")
    pd.testing.assert_frame_equal(other.reindex_like(own := figures(ragged_fit)), own, rtol=1e-12)


def test_units_and_containers_do_not_matter():
    y = panel(400)
    expected = forecast_msv(fitted(y)).covariance().to_numpy()
    for given, factor in ((y / 100, 1e4), (y.to_numpy(), 1), (pl.from_pandas(y.reset_index()), 1)):
        ours = forecast_msv(fitted(given)).covariance()
        np.testing.assert_allclose(factor * ours, expected, rtol=0.01, atol=0.002)


def test_each_margin_is_the_model_of_the_risk_command():
    bars = datasets.sp500(ohlc=True)["2016":]
    y = pd.DataFrame(
        {"long": 100 * np.log(bars["close"]).diff(), "short": datasets.nasdaq()["2018":]}
    )
    text = str(fitted(y, None, measure={"long": range_variance(bars)}))
    for name, prices in (("long", bars), ("short", datasets.nasdaq(prices=True)["2018":])):
        model = assess_risk(prices, days=1).to_dict()["results"][0]["model"]
        assert next(line for line in text.splitlines() if line.startswith(name)).endswith(model)


@pytest.mark.parametrize(("failing", "stand_in"), [(1, "SV-t-jumps"), (2, "typical values")])
def test_a_margin_that_fails_falls_back_and_says_so(monkeypatch, failing, stand_in):
    fit, failed = StochasticVolatility.fit, []

    def fragile(self, y):
        if y.name == "C" and len(failed) < failing:
            failed.append(self.name)
            raise ValueError("No maximum.")
        return fit(self, y)

    monkeypatch.setattr(StochasticVolatility, "fit", fragile)
    with pytest.warns(ConvergenceWarning, match="C: SV-t failed, so a simpler model .* No maximum"):
        result = msv(panel(400), model=QUICK)
    assert next(line for line in str(result).splitlines() if line[:2] == "C ").endswith(stand_in)
    assert_sound(result)


def test_days_appended_one_at_a_time_equal_those_appended_at_once(ragged_fit):
    y, ranges = ragged()
    y.iloc[-20:-14, 1] = y.iloc[-3, 0] = 0  # a halt, and a lone zero
    ranges.iloc[-20:-14, 1] = np.nan
    before, stepped = figures(ragged_fit), ragged_fit
    for date, day in y[-40:].iterrows():
        stepped = stepped.append(day.dropna(), measure=ranges.loc[date])
    at_once = ragged_fit.append(y[-40:], measure=ranges)
    pd.testing.assert_frame_equal(figures(stepped), figures(at_once), rtol=1e-9)
    pd.testing.assert_frame_equal(
        stepped.to_frame(), at_once.to_frame(), rtol=1e-9, check_freq=False
    )
    pd.testing.assert_series_equal(at_once.params, ragged_fit.params)
    pd.testing.assert_frame_equal(figures(ragged_fit), before, check_exact=True)
    on_the_day = at_once.covariances(y.index[-40]).loc[y.index[-40]]
    np.testing.assert_allclose(on_the_day, forecast_msv(ragged_fit).covariance(), rtol=1e-9)


def test_appended_days_in_other_units_or_without_an_asset_are_doubted():
    fit, later = leveraged_fit(), panel(1520, leverage=-0.1)[1500:]
    with pytest.warns(DataWarning, match="other units"):
        assert "other units" in str(fit.append(later / 100)).replace("\n ", "")
    with pytest.warns(DataWarning, match="C: Its price last moved"):
        fit.append(later.drop(columns="C"))
    with pytest.warns(DataWarning, match="C: Its price last moved"):
        fit.append(later.assign(C=0.0))
    undated = fit.append(later.to_numpy())
    pd.testing.assert_frame_equal(
        undated.to_frame(), fit.append(later).to_frame(), check_freq=False
    )


def test_a_fit_saves_loads_and_pickles(ragged_fit, tmp_path):
    y, ranges = ragged()
    fit = ragged_fit.append(y[-40:-20], measure=ranges)
    fit.save(tmp_path / "fit.json")
    for copy in (load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert str(copy) == str(fit)
        ours, theirs = (figures(each.append(y[-20:], measure=ranges)) for each in (copy, fit))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)
        pd.testing.assert_series_equal(copy.margins["C"].std_errors, fit.margins["C"].std_errors)


def test_a_fits_size_grows_with_days_times_assets(tmp_path):
    sizes = []
    for count in (20, 80):
        fit = fitted(panel(50, correlation=np.eye(count)).assign(peg=0.0))
        fit.save(path := tmp_path / f"{count}.json")
        sizes.append(path.stat().st_size)
    assert sizes[1] < 4 * sizes[0]
    pd.testing.assert_frame_equal(figures(load(path)), figures(fit))


def test_past_matrices_are_laid_out_as_pandas_does():
    fit, y = leveraged_fit(), panel(leverage=-0.1)
    ours, theirs = fit.covariances("2015-09"), y.rolling(5).cov().loc["2015-09":]
    assert ours.index.equals(theirs.index)
    assert ours.columns.equals(theirs.columns)
    pd.testing.assert_frame_equal(fit.covariances(-2), ours[-10:])
    mean = (fit.correlations(-100).groupby(level=0).sum().sum(axis=1) - 5) / 20
    np.testing.assert_allclose(fit.to_frame()["mean_correlation"][-100:], mean, atol=0.01)


def test_a_days_likelihood_is_a_density_with_the_forecasts_covariance():
    fit = fitted(panel(100)[["E", "D"]])
    forecast, grid = forecast_msv(fit), np.sinh(np.linspace(-3, 3, 25))
    root, mean = np.linalg.cholesky(forecast.covariance()), forecast.to_frame()["mean"].to_numpy()
    masses = np.array(
        [[np.exp(fit.append(mean + root @ [u, v]).loglik - fit.loglik) for u in grid] for v in grid]
    )
    masses *= np.linalg.det(root) * np.outer(*[np.hypot(1, grid) / 4] * 2)
    moments = [masses.sum(), (masses * grid**2).sum(), (masses.T * grid**2).sum()]
    np.testing.assert_allclose(moments, 1, rtol=0.02)


def test_the_summary_and_the_plot_show_the_model():
    fit = leveraged_fit()
    for word in ("weight_diagonal", "loading", "market_volatility", "mean_correlation"):
        assert word in str(fit)
    volatility, correlation, loadings, weights = fit.plot(Figure().subplots(2, 2))
    np.testing.assert_allclose(correlation.lines[0].get_ydata(), fit.to_frame()["mean_correlation"])
    assert len(volatility.lines[0].get_ydata()) == 1500
    assert [label.get_text() for label in loadings.get_xticklabels()] == list("EDCAB")
    assert sum(bar.get_height() for bar in weights.patches) == pytest.approx(1)


def test_threads_and_a_dask_cluster_give_the_same_fit():
    y = panel(300)
    local = figures(fitted(y, n_jobs=1))
    pd.testing.assert_frame_equal(figures(fitted(y, n_jobs=2)), local, check_exact=True)
    remote, tasks = on_a_cluster(lambda: figures(fitted(y)), workers=1, threads=2)
    assert tasks > 0
    pd.testing.assert_frame_equal(remote, local, rtol=1e-3, atol=1e-4)


def test_ctrl_c_stops_the_margins_that_have_not_begun(monkeypatch):
    fit, begun = StochasticVolatility.fit, []

    def interrupted(self, y):
        begun.append(y.name)
        if len(begun) == 2:
            _thread.interrupt_main()
        return fit(self, y)

    monkeypatch.setattr(StochasticVolatility, "fit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        msv(panel(1500, correlation=np.eye(60)), model=QUICK, n_jobs=2)
    assert len(begun) < 10


def test_a_file_of_format_version_4_opens_for_good():
    """The file is never to be written again. The figures are those of its release."""
    fit = load(ROOT / "tests" / "saved" / "version-4-multivariate.json")
    expected = json.loads((ROOT / "tests" / "saved" / "version-4-figures.json").read_text())
    np.testing.assert_allclose(figures(fit), expected["multivariate"], rtol=1e-5)
    assert list(fit.margins) == list("EDCBA")
    assert "B: It has only 28 returns" in str(fit.warnings)


Y = panel(100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: msv(np.ones((30, 2001))), "2,001 assets, over the limit of 2,000"),
        (lambda: msv(Y[:19]), "19 days"),
        (lambda: msv(Y.assign(empty=np.nan)), "no return of 'empty'"),
        (lambda: msv(Y.assign(E=np.inf)), r"y\['E'\] is inf at 2010-01-04"),
        (lambda: msv(Y.assign(sector="banks")), r"y\['sector'\] is not numeric"),
        (lambda: msv(Y[["E", "E"]]), "two columns called 'E'"),
        (lambda: msv(Y[::-1]), "newest to oldest"),
        (lambda: msv(0 * Y), "No price moves"),
        (lambda: msv(Y.stack()), "unstack"),
        (lambda: msv({}), "no columns"),
        (lambda: msv({"a": np.ones(50), "b": np.ones(60)}), "differ in length"),
        (lambda: msv(Y, model="GJR"), "MSV-GJR"),
        (lambda: msv(Y, model="SV-measure"), "needs a measure"),
        (lambda: msv(Y, model="SV", measure=Y**2), "would be ignored"),
        (lambda: msv(Y, measure=(Y**2).add_suffix(" range")), "none of the columns"),
        (lambda: msv(Y, measure=(Y**2).shift(500, "D")), "none of the dates"),
        (lambda: leveraged_fit().append(Y), "already runs to"),
        (lambda: leveraged_fit().append({"new": 1.0}), "fit again"),
        (lambda: leveraged_fit().append([1.0, 2.0]), "2 columns"),
        (lambda: leveraged_fit().append({"E": 1.0}, measure={"E": 1.0}), "has no measure"),
        (lambda: leveraged_fit().covariances("2030"), "after the last date"),
        (lambda: leveraged_fit().covariances("soon"), "not a date"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_margin_has_the_standard_errors_of_its_window_when_asked(tmp_path):
    y = panel(1000)[["E", "D"]]
    fitted(y[:900], "SV-leverage").append(y[900:]).save(tmp_path / "fit.json")
    expected = svp_mle(y["E"][:900], leverage=True, mean="constant").std_errors
    np.testing.assert_allclose(load(tmp_path / "fit.json").margins["E"].std_errors, expected, 0.03)


def test_a_margins_search_takes_no_finer_lattice_than_the_data_need(monkeypatch):
    used, problem = [], Surface.problem
    monkeypatch.setattr(Surface, "problem", lambda self, at: used.append(at) or problem(self, at))
    y = {"sp500": datasets.sp500()[2000:4500]}
    with quietly():
        msv(y, measure={"sp500": range_variance(datasets.sp500(ohlc=True))}, n_jobs=1)
    assert max(used) == PRECISIONS[1]
