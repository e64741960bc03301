import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import quietly, sp500
from warmasv import (
    AccuracyWarning,
    ConvergenceWarning,
    datasets,
    filter_svp,
    forecast_svp,
    load,
    range_variance,
    svp_bayes,
    svp_fixed,
    svp_mle,
)
from warmasv.bayes import sampler
from warmasv.bayes.interpolation import interpolated
from warmasv.cli import main
from warmasv.data import storage
from warmasv.numerics.pareto import largest_sound_k, smoothed_weights

Y = datasets.sp500()["2013"]
RANGES = range_variance(datasets.sp500(ohlc=True))


@pytest.fixture(scope="module")
def post():
    return svp_bayes(Y, True, mean="constant", joint=True, seed=1)


def test_one_seed_gives_one_answer_on_any_threads(post):
    again = svp_bayes(Y, True, mean="constant", joint=True, seed=1, n_jobs=1)
    pd.testing.assert_frame_equal(again.draws, post.draws, check_exact=True)
    assert again.log_marginal == post.log_marginal
    assert list(post.draws) == ["level", "phi_1", "sigma_y", "sigma_v", "rho", "const"]
    repeats = post.draws["phi_1"].value_counts()
    assert post.ess == pytest.approx(4000**2 / np.sum(repeats**2))


def test_interpolation_changes_nothing_that_matters(monkeypatch):
    ours = svp_bayes(y := sp500()[:800], True, seed=1)
    monkeypatch.setattr(sampler, "_STEPS", ())
    computed = svp_bayes(y, True, seed=1)
    assert ours.log_marginal == pytest.approx(computed.log_marginal, abs=0.005)
    assert np.all(np.abs(ours.draws.mean() - computed.draws.mean()) < 0.03 * computed.draws.std())


def test_interpolation_declines_what_it_cannot_predict():
    known, wanted = np.random.default_rng(1).uniform(-1, 1, (2, 400, 2))
    wanted[0] = 3

    def smooth(x):
        return np.exp(x[:, 0]) * np.cos(x[:, 1])

    values = interpolated(known, smooth(known), wanted)
    assert np.isnan(values[0])
    np.testing.assert_allclose(values[1:], smooth(wanted)[1:], atol=0.03)
    kinked = np.abs(known[:, 0]) * 5
    assert np.isnan(interpolated(known[:60], kinked[:60], wanted)).all()
    assert interpolated(known, kinked, wanted) is None


@pytest.mark.parametrize("tail", [0.2, 0.9])
def test_pareto_smoothing_against_arviz(tail):
    import arviz

    old = arviz.__version__.startswith("0.")
    # ArviZ 1 rounds the 3√n draws of the tail down, not up, so it can check only a square n.
    log_weights = np.log(stats.genpareto(tail).rvs(3000 if old else 55**2, random_state=1))
    if old:
        theirs, k = arviz.psislw(log_weights.copy())
    else:
        from arviz_stats.base import array_stats

        theirs, k = array_stats.psislw(-log_weights)  # it takes log-likelihoods
    weights, ours = smoothed_weights(log_weights)
    assert ours == pytest.approx(float(k), abs=1e-6)
    np.testing.assert_allclose(weights, np.exp(theirs), rtol=1e-6)


def test_the_limit_of_k_is_lower_for_few_draws(monkeypatch):
    limits = [largest_sound_k(draws) for draws in (100, 1000, 4000)]
    assert limits == pytest.approx([1 / 2, 2 / 3, 0.7])
    monkeypatch.setattr(sampler, "smoothed_weights", lambda logs: (smoothed_weights(logs)[0], 0.6))
    with pytest.warns(ConvergenceWarning, match=r"k is 0.60 \(the limit is 0.50\)"):
        svp_bayes(Y, mean="constant", draws=100, seed=1)


@pytest.mark.study
def test_unsound_weights_are_never_silent(monkeypatch):
    def narrow(self):
        return sampler.Proposal((self.modes[0]._replace(root=self.modes[0].root / 8, degrees=99),))

    monkeypatch.setattr(sampler.ImportanceSampler, "_adapted", narrow)
    monkeypatch.setattr(sampler.ImportanceSampler, "_at_the_modes", narrow)
    with pytest.warns(ConvergenceWarning, match="Pareto's k"):
        assert "unsound" in str(svp_bayes(Y, mean="constant", draws=1000, seed=1))


@pytest.mark.study
def test_every_option_at_once_in_odd_units_is_near_the_maximum():
    y = datasets.sp500()["2002":"2007"] / 100
    y.iloc[100::97] = np.nan
    data = {
        "exog": 1e4 * datasets.nasdaq().shift(1) + 1e5,
        "vol_exog": 1e-3 * (y.index.day_of_week == 0),
    }
    options = {"skew": True, "mean": "constant", "joint": True, "missing": "gap", **data}
    options |= {"leverage": True, "error_type": "GED", "measure": RANGES, "measure_weight": 1}
    fit, post = svp_mle(y, **options), svp_bayes(y, draws=1000, seed=1, **options)
    draws, estimates = post.draws.drop(columns="level"), pd.concat([fit.params, fit.mean_params])
    assert list(draws) == list(estimates.index)
    assert np.all(np.abs(draws.median() - estimates) < 1.5 * fit.std_errors)
    assert (draws.std() / fit.std_errors).between(0.7, 1.6).all()
    assert "of y and the log measure" in str(post)
    ahead = {"exog": [1e5], "vol_exog": [0]}
    expected = forecast_svp(fit, filter_method="exact", **ahead).value_at_risk()
    assert forecast_svp(post, **ahead).value_at_risk() == pytest.approx(expected, rel=0.05)


@pytest.mark.study
def test_a_weighted_measure_has_no_marginal_likelihood():
    post = svp_bayes(Y, mean="constant", measure=RANGES, draws=1000, seed=1)
    assert post.log_marginal is post.log_marginal_se is None
    assert "generalized posterior" in str(post)


@pytest.mark.study
def test_order_two_says_how_large_its_error_is():
    post = svp_bayes(Y, mean="constant", p=2, draws=1000, seed=1)
    assert "Against particle filters" in str(post)
    assert abs(post._approximation.bias) < 0.2
    assert {"phi_1", "phi_2"} < set(post.draws)


@pytest.mark.parametrize(
    "priors",
    [
        {"phi_1": stats.uniform(0.9, 0.05)},
        {"rho": stats.uniform(0, 1)},
        {"sigma_y": stats.uniform(2, 1)},
        {"const": stats.halfnorm(0.2, 0.1)},
        {"sigma_v": stats.halfcauchy()},
        {"level": stats.norm(3, 0.01)},
    ],
    ids=lambda priors: next(iter(priors)),
)
def test_priors_that_are_bounded_or_at_odds_with_the_data(priors):
    ((name, prior),) = priors.items()
    post = svp_bayes(Y, True, mean="constant", joint=True, priors=priors, draws=1000, seed=1)
    assert post.draws[name].between(*prior.ppf([1e-9, 1 - 1e-9])).all()
    assert post.ess > 200


def test_the_same_prior_under_two_names():
    on_variance = {"sigma_v^2": stats.invgamma(2.5, scale=0.025), "level": stats.norm(0, 2)}
    on_scales = {"sigma_v": stats.gengamma(2.5, -2, scale=0.025**0.5), "sigma_y": stats.lognorm(1)}
    one, other = (svp_bayes(Y, mean="constant", priors=p, seed=1) for p in (on_variance, on_scales))
    assert one.log_marginal == pytest.approx(other.log_marginal, abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"phi": stats.uniform()}}, "Did you mean 'phi_1'"),
        ({"priors": {"rho": stats.uniform()}}, "which this model lacks"),
        ({"priors": {"const": stats.norm()}}, "joint=True"),
        ({"priors": {"phi_2": stats.uniform()}, "p": 2}, "partial autocorrelations"),
        ({"priors": {"phi_1": stats.norm(0.9, 0.1)}}, "16% of its mass outside"),
        ({"priors": {"nu": stats.expon(0, 10)}, "error_type": "t"}, "gamma\\(a, loc=2"),
        ({"priors": {"sigma_v": stats.gamma(1), "sigma_v^2": stats.gamma(1)}}, "only one"),
        ({"priors": {"sigma_v": stats.gamma}}, "no frozen continuous"),
        ({"priors": {"sigma_v": stats.poisson(1)}}, "no frozen continuous"),
        ({"priors": {"sigma_v": stats.gamma(-1)}}, "not one valid"),
        ({"priors": [stats.norm()]}, "Give a dict"),
        ({"draws": 10}, "at least 100"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        svp_bayes(Y, mean="constant", **options)


def test_a_forecast_is_the_mixture_of_those_of_the_draws(post):
    def at(row):
        given = {"rho": row.rho, "mean": "constant", "params": {"const": row.const}}
        return forecast_svp(
            svp_fixed(Y, row.phi_1, row.sigma_y, row.sigma_v, **given), 5, filter_method="exact"
        )

    forecast, members = forecast_svp(post, H=5), [at(row) for row in post.draws[-600:].itertuples()]
    variances = np.mean([member.var_forecast for member in members], axis=0)
    np.testing.assert_allclose(forecast.var_forecast, variances, rtol=0.03)
    paths = np.hstack([member.simulate(1000, seed=i).cumsum() for i, member in enumerate(members)])
    losses = np.sort(1e6 * -np.expm1(paths / 100))[:, -6000:]
    options = {"cumulative": True, "position": 1e6}
    np.testing.assert_allclose(forecast.value_at_risk(**options), losses[:, 0], rtol=0.025)
    np.testing.assert_allclose(
        forecast.expected_shortfall(**options), losses.mean(axis=1), rtol=0.03
    )
    assert np.all(forecast.P_forecast > np.mean([member.P_forecast for member in members], axis=0))
    assert forecast.simulate(3, seed=1).shape == (5, 3)
    assert forecast.plot().get_lines()
    with pytest.raises(ValueError, match="cannot serve a posterior"):
        forecast_svp(post, filter_method="mixture")
    with pytest.raises(ValueError, match="paths"):
        filter_svp(post)


def test_saving_pickling_plots_and_arviz(post, tmp_path):
    post.save(tmp_path / "post.json")
    for copy in (load(tmp_path / "post.json"), pickle.loads(pickle.dumps(post))):
        assert repr(copy) == repr(post)
        pd.testing.assert_frame_equal(copy.draws, post.draws, check_exact=True)
        pd.testing.assert_frame_equal(copy.paths(2, seed=1), post.paths(2, seed=1))
        assert [ax.get_xlabel() for ax in copy.plot()] == [
            "phi_1",
            "level",
            "sigma_v",
            "rho",
            "const",
        ]
    np.testing.assert_array_equal(post.to_arviz().posterior["rho"], [post.draws["rho"]])


def test_the_command(tmp_path, capsys):
    Y.to_csv(file := tmp_path / "y.csv")
    files = [
        f"--{o}={tmp_path / n}"
        for o, n in (("save", "p.json"), ("plot", "p.png"), ("output", "t.csv"))
    ]
    assert main(["fit", str(file), "--method", "bayes", "--leverage", "--json", *files]) == 0
    report, expected = (
        json.loads(capsys.readouterr().out),
        svp_bayes(Y, True, mean="constant", seed=0),
    )
    assert report["params"] == pytest.approx(expected.draws.mean().to_dict())
    assert report["log_marginal"] == load(tmp_path / "p.json").log_marginal
    with quietly():
        assert main(["fit", str(file), "--method", "bayes", "--horizon", "2"]) == 0
    assert "log marginal likelihood" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "vague", "firm"),
    [
        ("sigma_v^2", stats.invgamma(0.001, scale=0.001), stats.loguniform(1e-3, 10)),
        ("sigma_v^2", stats.gamma(0.01, scale=100), stats.loguniform(1e-3, 10)),
        ("sigma_y", stats.gamma(0.001, scale=1000), stats.loguniform(1e-3, 0.1)),
        ("sigma_y", stats.uniform(0, 1e4), stats.uniform(0, 0.1)),
    ],
)
def test_a_vague_prior_whose_bulk_is_far_from_the_data(name, vague, firm):
    """Where the likelihood is, the two priors differ by a constant factor."""
    one, other = (
        svp_bayes(Y / 100, True, mean="constant", priors={name: prior}, draws=1000, seed=1)
        for prior in (vague, firm)
    )
    at = 0.006 if name == "sigma_y" else 0.22
    expected = other.log_marginal + vague.logpdf(at) - firm.logpdf(at)
    assert one.log_marginal == pytest.approx(expected, abs=0.08)


def test_a_prior_with_only_an_upper_end_mirrors_one_with_a_lower():
    mondays = pd.DataFrame({"x": 1.0 * (Y.index.day_of_week == 0)}, Y.index)
    one, other = (
        svp_bayes(Y, mean="constant", vol_exog=x, priors={"vol_x": prior}, draws=1000, seed=1)
        for x, prior in [
            (mondays, stats.truncnorm(-np.inf, -1)),
            (-mondays, stats.truncnorm(1, np.inf)),
        ]
    )
    assert one.log_marginal == pytest.approx(other.log_marginal, abs=0.08)


def test_a_bounded_level_allows_for_the_variance_of_the_errors():
    priors = {"level": stats.uniform(-1, 0.2)}
    post = svp_bayes(Y, error_type="t", mean="constant", priors=priors, draws=500, seed=1)
    assert post.draws["level"].between(-1, -0.8).all()


def test_a_prior_in_sharp_conflict_with_the_data_cuts_off_no_tail(monkeypatch):
    monkeypatch.setattr(sampler, "_MOST_PILOTS", 1)
    priors = {
        "const": stats.norm(10, 0.1),
        "level": stats.norm(-1, 0.001),
        "sigma_v": stats.uniform(0.01, 0.001),
        "phi_1": stats.uniform(0.4, 0.1),
    }
    post = svp_bayes(Y, mean="constant", joint=True, priors=priors, draws=1000, seed=1)
    assert stats.zscore(post.draws["const"]).min() < -2.4  # of a posterior that is normal


def _constant_log_marginal(y):
    """Laplace's, for a constant variance under the default prior of the level."""
    at_peak = stats.norm(0, np.mean(y**2) ** 0.5).logpdf(y).sum() + stats.norm(0, 100).logpdf(0)
    return at_peak + np.log(4 * np.pi / len(y)) / 2


def test_a_prior_that_piles_up_at_no_volatility_counts_beside_the_peak():
    y, vague, firm = (
        (Y - Y.mean())[:110],
        stats.gamma(0.01, scale=100),
        stats.loguniform(1e-5, 10),
    )
    post, peak = (
        svp_bayes(y, priors={"sigma_v^2": prior}, draws=2000, seed=1) for prior in (vague, firm)
    )
    without = _constant_log_marginal(y) + vague.logcdf(1e-5)
    odds = np.exp(without - peak.log_marginal - vague.logpdf(0.1) + firm.logpdf(0.1))
    assert np.mean(post.draws["sigma_v"] ** 2 < 1e-5) == pytest.approx(odds / (1 + odds), abs=0.1)


def test_all_of_a_prior_near_zero_counts_or_there_is_a_warning():
    y, options = np.random.default_rng(0).standard_normal(300), {"draws": 1000, "seed": 1}
    post = svp_bayes(y, priors={"sigma_v^2": (prior := stats.gamma(0.01, scale=100))}, **options)
    expected = _constant_log_marginal(y) + prior.logcdf(0.01)
    assert post.log_marginal == pytest.approx(expected, abs=0.1)
    with pytest.warns(AccuracyWarning, match="too near 0"):
        svp_bayes(y, priors={"sigma_v^2": stats.gamma(0.001, scale=100)}, **options)


@pytest.mark.parametrize("damage", [lambda d: d.pop("rho"), lambda d: d.update(sigma_v=d["rho"])])
def test_saved_draws_that_are_no_model_are_refused(post, tmp_path, damage):
    post.save(file := tmp_path / "post.json")
    kind, content = storage.read(file)
    damage(content["draws"])
    storage.write(file, kind, content)
    with pytest.raises(ValueError, match="damaged"):
        load(file)
