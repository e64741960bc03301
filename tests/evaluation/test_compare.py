import numpy as np
import pytest
from arch import arch_model

from tests.support import rows, sp500
from warmasv import compare, pomp, svp, svp_mle


def test_published_likelihoods_side_by_side():
    table = compare(sp500(), mean="zero")
    assert table.loc["GARCH", "loglik"] == pytest.approx(-4020.26, abs=0.01)
    assert table.loc["SV-GED-leverage", "loglik"] == pytest.approx(-3931.745, abs=0.02)
    assert table.loc[["GARCH", "GJR-t", "SV-t-leverage"], "n_params"].tolist() == [3, 5, 5]
    assert table["bic"].is_monotonic_increasing


def test_rows_are_those_of_arch_and_of_our_fits_in_any_units():
    y, names = sp500(), ["EGARCH-t", "SV-leverage"]
    table = compare(y, models=names, mean=2)
    theirs = arch_model(y, mean="AR", lags=2, vol="EGARCH", o=1, dist="t").fit(disp="off")
    ours = svp_mle(y, leverage=True, mean=2)
    expected = [[theirs.loglikelihood, theirs.aic, theirs.bic], [ours.loglik, ours.aic, ours.bic]]
    np.testing.assert_allclose(table.loc[names, ["loglik", "aic", "bic"]], expected, atol=0.01)
    fractions = compare(y / 100, models=names, mean=2)
    np.testing.assert_allclose(
        fractions["loglik"] - table["loglik"], (len(y) - 2) * np.log(100), atol=0.01
    )


def test_own_fits_and_pomp_results():
    y, params = sp500(), rows("pomp")[1]["params"]
    fit, model = svp(y + 1, J=100, mean="constant"), pomp.stochastic_leverage(y)
    filtered = pomp.pfilter(model, params, reps=4, seed=1)
    table = compare(y + 1, {"mine": fit, "Bretó": filtered}, models=["GARCH"])
    assert table.loc["mine", "aic"] == fit.aic
    assert table.loc["Bretó", ["loglik", "loglik_se", "n_params"]].tolist() == [
        filtered.loglik,
        filtered.loglik_se,
        7,
    ]
    climbed = pomp.mif(model, params, 500, 1, rw_sd=1e-4, fixed=["sigma_nu"], seed=1)
    row = compare(y, climbed, models=[]).iloc[0]
    assert (row["loglik"], row["n_params"]) == (pytest.approx(-3939, abs=3), 5)


def test_likelihoods_of_other_observations_are_refused():
    y = sp500()
    for fits, message in [
        (svp(y[1:], J=100), "other data"),
        (svp(y / 100, J=100), "other data"),
        (svp(y, J=100, mean=1), "same mean"),
        (["GARCH"], "names as models="),
    ]:
        with pytest.raises(ValueError, match=message):
            compare(y, fits)


@pytest.mark.parametrize("name", ["ARCH", "GARCH-leverage", "SV-t-ged", "GARCH(2)", "SV-t-em", 3])
def test_unknown_models(name):
    with pytest.raises(ValueError, match="The model"):
        compare(sp500(), models=[name])
