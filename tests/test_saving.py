import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.pomp import linear
from tests.support import quietly, run_python, sp500, vignette
from warmasv import SVWarning, datasets, forecast_svp, load, pomp, svp, svp_em, svp_fixed, svp_mle
from warmasv.cli import main
from warmasv.data import storage
from warmasv.risk.state import read_state

SAVED = Path(__file__).parent / "saved"
SMALL = {"particles": 100, "iterations": 8, "reps": 2}
FITS = {
    "closed form": lambda: svp(
        sp500(), 2, 50, True, "GED", "both", w_decay=True, sigv_method="direct", mean=1
    ),
    "collapsed": lambda: svp(sp500(), leverage=True),
    "on a bound": lambda: svp_mle(vignette("sv1")[:600], error_type="t", grid=(60, 4)),
    "em": lambda: svp_em(vignette("lev")[:300], seed=1, mean="constant").append([0.3, -1]),
}


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_comes_back_whole(tmp_path, kind):
    with quietly():
        fit = FITS[kind]()
        fit.save(tmp_path / "fit.json")
        loaded = load(tmp_path / "fit.json")
        assert repr(loaded) == repr(fit)
        for view in (
            lambda f: f.to_frame(),
            lambda f: f.conf_int(),
            lambda f: forecast_svp(f, 3).to_frame(),
        ):
            pd.testing.assert_frame_equal(view(loaded), view(fit), check_exact=True)
    assert (loaded.rho_kendall, loaded.converged, str(loaded.trace)) == (
        fit.rho_kendall,
        fit.converged,
        str(fit.trace),
    )
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-09", periods=40, freq="h", tz="America/New_York", name="when"),
        pd.date_range("2024-01-01", periods=40, freq="W-FRI", unit="s"),
        pd.date_range("2024-01-01 00:00+05:30", periods=40),
        pd.period_range("2020Q1", periods=40, freq="Q"),
        pd.Index(np.arange(40) / 4 + 1990),
        pd.Index([f"day {i}" for i in range(40)]),
        pd.RangeIndex(5, 45),
    ],
    ids=lambda index: str(index.dtype),
)
def test_every_kind_of_index_comes_back(tmp_path, index):
    fit = svp_fixed(pd.Series(vignette("lev")[:40], index, name="=α<b>"), 0.9, 1, 0.3)
    fit.save(tmp_path / "fit.json")
    loaded = load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.append(1.0).to_frame(), fit.append(1.0).to_frame())


def test_a_new_process_gives_the_same_forecast(tmp_path):
    fit = svp_mle(sp500(), leverage=True, mean="constant")
    fit.save(tmp_path / "fit.json")
    code = "from warmasv import *; print(forecast_svp(load('fit.json'), 5).to_frame().to_csv())"
    assert (
        run_python(code, cwd=tmp_path).split() == forecast_svp(fit, 5).to_frame().to_csv().split()
    )


def test_a_search_comes_back_with_a_built_in_model_and_without_a_users(tmp_path):
    path, pair = (
        tmp_path / "search.json",
        pd.DataFrame({"a": vignette("lev"), "b": vignette("t")})[:99],
    )
    for model in (
        pomp.stochastic_leverage(sp500()[:99]),
        pomp.bivariate_sv(pair, stationary=True),
        linear.model(),
    ):
        with quietly():
            found = pomp.search(model, 2, 1, **SMALL)
        found.save(path)
        loaded = load(path)
        assert repr(loaded) == repr(found)
        pd.testing.assert_frame_equal(loaded.traces[1], found.traces[1])
        if model.name == "user's model":
            with pytest.raises(ValueError, match="not its code"):
                pomp.pfilter(loaded.model, loaded.params)
        else:
            first, second = (
                pomp.pfilter(r.model, r.params, seed=1).to_frame() for r in (loaded, found)
            )
            pd.testing.assert_frame_equal(first, second)


def saved_search(model, path):
    with quietly():
        found = pomp.search(model, 2, 1, **SMALL)
    found.save(path)
    return found


def test_load_takes_a_users_model_and_refuses_another(tmp_path):
    path, covariates = tmp_path / "search.json", linear.driven_data()[1]
    found = saved_search(linear.driven(), path)
    load(path).save(path)  # without its code, it still knows its model
    loaded = load(path, model=linear.driven())
    first, second = (pomp.pfilter(r.model, r, seed=1).loglik for r in (loaded, found))
    assert first == second
    for other, cause in ((linear.driven(covariates * 2), "covariates"), (linear.model(), "data")):
        with pytest.raises(ValueError, match=f"not the one that was searched: its {cause} differ"):
            load(path, other)
    with pytest.raises(ValueError, match="holds no POMP search"):
        load(SAVED / "version-1-mle.json", linear.model())


def test_load_tells_a_changed_model_from_reworded_code(tmp_path):
    def doubled(state, params, noise, previous):
        state[0] = params[0] * state[0] + 2 * params[1] * noise[0]

    def reworded(state, params, noise, previous):
        state[0] = params[0] * state[0] + params[1] * noise[0]

    def differs_rarely(state, params, noise, previous):
        state[0] = params[0] * state[0] + params[1] * noise[0] + 20 * (abs(previous[0]) > 2.5)

    path = tmp_path / "search.json"
    saved_search(linear.model(), path)
    with pytest.raises(ValueError, match="densities on trial particles differ"):
        load(path, linear.model(step=doubled))
    with pytest.raises(ValueError, match="log-likelihood at the estimate"):
        load(path, linear.model(step=differs_rarely))
    with pytest.warns(SVWarning, match="has changed since the search"):
        load(path, linear.model(step=reworded))
    old = SAVED / "version-1-own-search.json"
    assert load(old, linear.model()).model._pieces["step"] is linear.step
    with pytest.raises(ValueError, match="log-likelihood at the estimate"):
        load(old, linear.model(step=doubled))


def test_a_half_done_checkpoint_of_version_1_resumes(tmp_path):
    kind, content = storage.read(SAVED / "version-1-checkpoint.json")
    del content["finished"]["0"]
    storage.write(tmp_path / "half.json", kind, content)
    whole = load(SAVED / "version-1-search.json")
    with quietly():
        resumed = pomp.search(whole.model, 2, 1, **SMALL, checkpoint=tmp_path / "half.json")
    pd.testing.assert_frame_equal(resumed.traces[1], whole.traces[1])
    assert len(resumed.traces[0]) == SMALL["iterations"] + 1


def test_files_of_format_version_3_open_for_good(tmp_path):
    expected = json.loads((SAVED / "version-3-figures.json").read_text())
    found = load(SAVED / "version-3-search.json", linear.driven())
    assert [found.loglik, *found.params] == expected["search"]
    assert "1 dropped early" in repr(found)
    gaps = load(SAVED / "version-3-search-with-gaps.json")
    assert gaps.model.data.isna().sum().tolist() == expected["gaps"]
    checkpoint = shutil.copy(SAVED / "version-3-checkpoint.json", tmp_path)
    with quietly():
        resumed = pomp.search(gaps.model, 3, 1, **SMALL, checkpoint=checkpoint)
    pd.testing.assert_frame_equal(resumed.to_frame(), gaps.to_frame())


def test_files_of_format_version_1_open_for_good(tmp_path):
    """These files are never to be written again. The figures are those of their release."""
    expected = json.loads((SAVED / "version-1-figures.json").read_text())
    for name in ("closed-form", "mle", "em"):
        fit = load(SAVED / f"version-1-{name}.json")
        assert fit.params.to_dict() == expected[name]["params"]
        forecast = forecast_svp(fit, 2, filter_method="mixture").to_frame()
        np.testing.assert_allclose(forecast["volatility"], expected[name]["volatility"], rtol=1e-7)
        assert str(forecast.index[0]) == expected[name]["next date"]
    np.testing.assert_allclose(
        load(SAVED / "version-1-mle.json").std_errors, expected["std_errors"], rtol=1e-6
    )
    found = load(SAVED / "version-1-search.json")
    assert [found.loglik, *found.params] == expected["search"]
    checkpoint = shutil.copy(SAVED / "version-1-checkpoint.json", tmp_path)
    with quietly():
        resumed = pomp.search(
            pomp.stochastic_leverage(found.model.data), 2, 1, **SMALL, checkpoint=checkpoint
        )
    assert resumed.loglik == found.loglik


@pytest.mark.parametrize("name", ["fixed", "mle-on-a-grid", "mle-order-2"])
def test_more_fits_of_format_version_1(name):
    expected = json.loads((SAVED / "version-1-more-figures.json").read_text())[name]
    fit = load(SAVED / f"version-1-{name}.json")
    assert fit.params.to_dict() == expected["params"]
    assert fit.mean_params.to_dict() == expected["mean_params"]
    assert [str(warning) for warning in fit.warnings] == expected["warnings"]
    assert fit.loglik == pytest.approx(expected["loglik"], abs=max(1e-5, 3 * fit.loglik_se))
    forecast = forecast_svp(fit, 2, filter_method="mixture")
    np.testing.assert_allclose(forecast.vol_forecast, expected["volatility"], rtol=1e-7)
    if expected["conf_int"]:
        np.testing.assert_allclose(fit.conf_int().fillna(0), expected["conf_int"], rtol=1e-6)


@pytest.mark.parametrize("name", ["open-model", "risk-state"])
def test_files_of_format_version_2_open_for_good(name):
    expected = json.loads((SAVED / "version-2-figures.json").read_text())[name]
    fit = load(SAVED / f"version-2-{name}.json")
    assert {**fit.params, **fit.mean_params} == expected["params"]
    assert [fit.loglik, fit.loglik_measure] == pytest.approx(expected["logliks"], abs=1e-3)
    np.testing.assert_allclose(fit.std_errors.fillna(0), expected["std_errors"], rtol=1e-6)


def test_a_posterior_of_format_version_2_opens_for_good():
    expected = json.loads((SAVED / "version-2-figures.json").read_text())["posterior"]
    post = load(SAVED / "version-2-posterior.json")
    assert post.draws.mean().to_dict() == pytest.approx(expected["means"], rel=1e-12)
    assert [post.ess, post.pareto_k, post.log_marginal] == expected["figures"]
    assert forecast_svp(post, 2).vol_forecast == pytest.approx(expected["volatility"], rel=1e-4)
    assert "Against particle filters" in str(post)
    assert len(post.plot()) == 5


def test_a_risk_state_of_format_version_2_goes_on(tmp_path, capsys):
    state = shutil.copy(SAVED / "version-2-risk-state.json", tmp_path)
    datasets.sp500(ohlc=True)["2017":"2018-07-02"].to_csv(prices := tmp_path / "prices.csv")
    assert main(["risk", str(prices), "--state", state, "--model", "SV-t-measure", "--json"]) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    assert (result["refitted"], result["record"]["days"]) == (False, 64)


def last_days(folder, name, end):
    prices = datasets.wti(prices=True) if name == "wti" else getattr(datasets, name)(ohlc=True)
    prices["2018-06-27":end].to_csv(path := folder / f"{name}.csv")
    return str(path)


@pytest.mark.parametrize("name", ["sp500", "wti"])
def test_a_risk_state_of_format_version_3_goes_on_with_its_model(tmp_path, capsys, name):
    expected = json.loads((SAVED / "version-3-risk-figures.json").read_text())[name]
    state = shutil.copy(SAVED / "version-3-risk-state.json", tmp_path)
    options = "--state", state, "--model", expected["model"], "--json"
    assert main(["risk", last_days(tmp_path, name, "2018-06-29"), *options]) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    assert (result["refitted"], result["record"]) == (False, expected["record"])
    # That release took w as normal for this figure, and now it has the exact law.
    assert result["volatility"] == pytest.approx(expected["volatility"], rel=2e-3)
    assert result["risk"][0]["value_at_risk"] == pytest.approx(expected["value_at_risk"])


def test_a_risk_state_of_format_version_3_moves_to_jumps_with_its_history(tmp_path, capsys):
    expected = json.loads((SAVED / "version-3-risk-figures.json").read_text())
    state = shutil.copy(SAVED / "version-3-risk-state.json", tmp_path)
    files = [last_days(tmp_path, name, "2018-07-02") for name in expected]
    assert main(["risk", *files, "--state", state, "--json"]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    for result, then in zip(results, expected.values(), strict=True):
        assert result["model"].replace("-jumps", "") == then["model"] != result["model"]
        assert result["record"]["days"] >= then["record"]["days"]
    fit = read_state(state).series["sp500"].sv_fit
    np.testing.assert_allclose(fit._observed.values, datasets.sp500()["2016-01-05":"2018-07-02"])
    assert not np.isnan(fit._observed.measure).any()


def test_a_risk_state_of_format_version_4_goes_on(tmp_path, capsys):
    expected = json.loads((SAVED / "version-4-series-figures.json").read_text())["state"]
    state = shutil.copy(SAVED / "version-4-risk-state.json", tmp_path)
    prices = last_days(tmp_path, "sp500", "2018-06-29")
    assert main(["risk", prices, "--state", state, "--model", expected["model"], "--json"]) == 0
    (result,) = json.loads(capsys.readouterr().out)["results"]
    assert (result["refitted"], result["record"]) == (False, expected["record"])
    assert result["volatility"] == pytest.approx(expected["volatility"])
    assert result["risk"][0] == pytest.approx(expected["risk"])


def test_a_fit_of_format_version_4_keeps_its_jumps_and_what_was_fixed():
    expected = json.loads((SAVED / "version-4-series-figures.json").read_text())["fit"]
    fit = load(SAVED / "version-4-jumps-and-fixed.json")
    assert fit.params.to_dict() == expected["params"]
    assert fit.std_errors.dropna().to_dict() == pytest.approx(expected["std_errors"])
    assert (fit.loglik, fit.aic) == pytest.approx((expected["loglik"], expected["aic"]))


def book_from(state, folder, capsys, holdings, end):
    (folder / "book.csv").write_text("".join(f"{name},{a}\n" for name, a in holdings.items()))
    files = [last_days(folder, name, end) for name in holdings]
    options = "--state", shutil.copy(SAVED / state, folder), "--holdings", str(folder / "book.csv")
    assert main(["risk", *files, *options, "--days", "1", "--json"]) == 0
    return json.loads(capsys.readouterr().out)["results"][-1]


def test_a_books_state_of_format_version_4_goes_on(tmp_path, capsys):
    expected = json.loads((SAVED / "version-4-book-figures.json").read_text())
    holdings = {"sp500": 5e6, "nasdaq": -3e6}
    book = book_from("version-4-book-state.json", tmp_path, capsys, holdings, "2018-06-29")
    assert (book["refitted"], book["change"]["since"]) == (False, "2018-06-27")
    assert book["risk"][0] == pytest.approx(expected.pop("risk"), rel=1e-5)
    assert book["volatility"] == pytest.approx(expected.pop("volatility"), rel=1e-5)
    assert {key: book[key] for key in expected} == expected


def test_a_risk_state_of_format_version_3_gives_a_book_its_history(tmp_path, capsys):
    name = "version-3-risk-state.json"
    book = book_from(name, tmp_path, capsys, {"sp500": 5e6, "wti": 1e6}, "2018-07-02")
    assert "from 2016-01-05 to 2018-07-02" in book["reading"]
    for series, before in read_state(SAVED / name).series.items():
        np.testing.assert_array_equal(read_state(tmp_path / name).series[series].pits, before.pits)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1, 2]", "not written by warmasv"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: text.replace('"sigy": ', '"sigy": 1'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "version 99.*Upgrade"),
        (lambda text: text.replace('"version": 1', '"version": "one"'), "damaged"),
        (lambda text: text.replace('"kind": "fit"', '"kind": "pomp search"'), "damaged"),
    ],
)
def test_damaged_and_newer_files(tmp_path, damage, message):
    (tmp_path / "fit.json").write_text(damage((SAVED / "version-1-mle.json").read_text()))
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "fit.json")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    svp(vignette("lev")).save(tmp_path / "fit.json")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        svp(vignette("sv1")).save(tmp_path / "fit.json")
    assert os.listdir(tmp_path) == ["fit.json"]
    assert load(tmp_path / "fit.json").phi == svp(vignette("lev")).phi
