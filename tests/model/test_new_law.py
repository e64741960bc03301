"""Laws from one file outside the package reach everything."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from tests import twins
from tests.model import logistic
from tests.support import quietly, vignette
from warmasv import (
    compare,
    filter_svp,
    forecast_svp,
    load,
    sim_svp,
    svp,
    svp_bayes,
    svp_fixed,
    svp_mle,
)
from warmasv.cli import main
from warmasv.model.declaration import LOG, Parameter
from warmasv.model.laws import StudentT, SymmetricLaw, base, law_named


@dataclass(frozen=True)
class Twin(SymmetricLaw):
    """Student's t with none of its closed forms, and a shape of another name."""

    df: float

    name = "twin"
    declared = (Parameter("df", LOG, valid=(2, 1000), searched=(2.1, 200), start=8),)

    def log_density(self, u):
        return np.log(stats.t.pdf(u, self.df))

    def cdf(self, u):
        return stats.t.cdf(u, self.df)


def test_what_follows_by_quadrature_agrees_with_closed_forms():
    ours, exact, u = Twin(5.0), StudentT(5.0), np.linspace(-40, 40, 81)
    for moment in ("variance", "log_square_mean", "log_square_variance"):
        assert getattr(ours, moment) == pytest.approx(getattr(exact, moment), rel=1e-9)
    np.testing.assert_allclose(ours.lower_mean(u), exact.lower_mean(u), rtol=1e-9)
    assert logistic.Logistic().variance == pytest.approx(np.pi**2 / 3)


@pytest.mark.parametrize("skew", [0, -0.4])
def test_the_logistic_simulates_fits_filters_and_forecasts(skew, tmp_path):
    exact = twins.Skewed(stats.logistic(), skew)
    sim = sim_svp(6000, 0.97, 0.5, 0.25, "logistic", True, -0.6, seed=1, skew=skew)
    assert stats.kstest(sim.z, exact.cdf).pvalue > 1e-3
    shocks = stats.norm.ppf(exact.cdf(sim.z))
    assert np.corrcoef(shocks[:-1], sim.v[1:])[0, 1] == pytest.approx(-0.6, abs=0.03)

    fit = svp_mle(sim.y, leverage=True, error_type="logistic", skew=bool(skew))
    truth = [0.97, 0.5, 0.25, -0.6, skew][: len(fit.theta)]
    assert np.all(np.abs(fit.theta - truth) < 3.5 * fit.std_errors)
    assert (fit.diagnostics().tests["pval"] > 1e-3).all()
    filtered = filter_svp(fit, "exact")
    for method in ["particle"] if skew else ["particle", "mixture"]:
        assert np.abs(filter_svp(fit, method).w_filtered - filtered.w_filtered).mean() < 0.05

    calm = svp_fixed(sim.y[:50], 0.5, 2, 1e-7, "logistic", skew=skew)
    forecast = forecast_svp(calm, filter_method="exact")
    assert forecast.value_at_risk(0.01)[0] == pytest.approx(-2 * exact.ppf(0.01))
    fit.save(tmp_path / "fit.json")
    assert repr(load(tmp_path / "fit.json")) == repr(fit)


def test_a_declared_shape_is_estimated_and_can_be_given():
    y = vignette("t")
    with quietly():
        ours, exact = svp_mle(y, error_type="twin"), svp_mle(y, error_type="t")
    assert ours.params.index[-1] == "df"
    np.testing.assert_allclose(ours.theta, exact.theta, rtol=2e-3)
    np.testing.assert_allclose(ours.std_errors, exact.std_errors, rtol=0.03)
    given = svp_fixed(y, *exact.theta[:3], "twin", params={"df": exact.nu})
    assert given.loglik == pytest.approx(exact.loglik, abs=1e-6)
    assert compare(y, models=["SV-twin"], mean="zero")["loglik"].item() == ours.loglik


@pytest.mark.study
def test_a_new_law_has_a_posterior_under_a_flat_prior_for_its_shape():
    y = vignette("t")[:200]
    ours = svp_bayes(y, error_type="twin", draws=1000, seed=1)
    flat = {"nu": stats.uniform(2.1, 197.9)}
    exact = svp_bayes(y, error_type="t", priors=flat, draws=1000, seed=2)
    assert ours.log_marginal == pytest.approx(exact.log_marginal, abs=0.1)


def test_refusals():
    with pytest.raises(ValueError, match=r"no closed form.*svp_mle"):
        svp(vignette("t"), error_type="logistic")
    with pytest.raises(ValueError, match="'cauchy' is not known"):
        svp_mle(vignette("t"), error_type="cauchy")
    with pytest.raises(ValueError, match="needs a value for df"):
        sim_svp(10, 0.9, 1, 0.3, "twin")


def test_the_command_fits_it(capsys):
    assert main(["fit", "--dataset", "nasdaq", "--error-type", "logistic", "--horizon", "1"]) == 0
    assert "logistic errors" in capsys.readouterr().out


@pytest.fixture
def define(monkeypatch):
    """A function that defines a law for the length of one test."""
    monkeypatch.setattr(base, "_BY_NAME", dict(base._BY_NAME))
    return lambda parent=logistic.Logistic, name="mine", **members: type(
        "Mine", (parent,), {"name": name, **members}
    )


def methods(density, cdf):
    return {"log_density": lambda _, u: density.logpdf(u), "cdf": lambda _, u: cdf.cdf(u)}


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"log_density": lambda _, u: -np.abs(u)}, "integrates to 2, not to 1"),
        ({"log_density": lambda _, u: stats.logistic.logpdf(u) + 0.001}, "integrates to 1.001"),
        ({"log_density": lambda _, u: u * u}, "integrates to inf"),
        ({"cdf": lambda _, u: u * np.nan}, "its cdf is nan"),
        (methods(stats.logistic, stats.norm), "its cdf is"),
        (methods(stats.norm(0.1), stats.norm(0.1)), "not symmetric"),
        (
            {
                "parent": Twin,
                "log_density": lambda self, u: stats.t.logpdf(u, self.df) + np.log(self.df / 8),
            },
            "at df=5.05: its density integrates",
        ),
    ],
)
def test_a_law_that_would_give_a_false_likelihood_is_refused(define, members, message):
    define(**members)
    with pytest.raises(ValueError, match=f"'mine' is unsound.*{message}"):
        svp_mle(vignette("t"), error_type="mine")


@pytest.mark.parametrize(
    "law", [stats.laplace(), stats.uniform(-1.7, 3.4), stats.triang(0.5, -2, 4), stats.dgamma(0.5)]
)
def test_corners_jumps_and_poles_are_no_faults(define, law):
    assert define(**methods(law, law)) is law_named("mine")


@pytest.mark.parametrize("members", [{"name": "t"}, {"name": "ged"}, {"aliases": ("NORMAL",)}])
def test_the_built_in_names_are_refused(define, members):
    before = dict(base._BY_NAME)
    with pytest.raises(ValueError, match="another name or alias"):
        define(**members)
    assert before == base._BY_NAME


def test_a_subclass_leaves_its_parent_the_aliases(define):
    assert define(StudentT) is law_named("mine")
    assert law_named("t") is StudentT


def test_a_law_of_ones_own_can_be_defined_again(define):
    define(aliases=("old",))
    assert define(name="Mine") is law_named("mine")
    assert not base.is_law("old")


def test_a_saved_fit_asks_for_its_law(define, tmp_path):
    define()
    svp_fixed(vignette("t")[:50], 0.9, 1, 0.3, "mine").save(path := tmp_path / "fit.json")
    del base._BY_NAME["mine"]
    with pytest.raises(ValueError, match=r"must be imported first.*'mine'"):
        load(path)
    define(**methods(stats.logistic, stats.norm))
    with pytest.raises(ValueError, match=r"^The error law 'mine' is unsound"):
        load(path)
    define()
    assert "mine errors" in str(load(path))
