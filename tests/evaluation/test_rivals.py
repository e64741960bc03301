"""The skewed GARCH models, LogGARCH, and the names that take a measure."""

import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from scipy import optimize

from warmasv import ConvergenceWarning, DataWarning, backtest, compare, datasets, range_variance
from warmasv.cli import main
from warmasv.forecasting.models.skew_t import HansenSkewT

PRICES = datasets.sp500(ohlc=True)["2007":"2009"]
Y, MEASURE = datasets.sp500()[PRICES.index], range_variance(PRICES)
LOG_GARCH = "LogGARCH-skewt-measure"


@pytest.mark.parametrize("shape", [(5, -0.3), (30, 0.6)])
def test_the_skew_t_is_that_of_arch(shape):
    ours, theirs, u = HansenSkewT(*shape), SkewStudent(), np.linspace(-5, 5, 21)
    np.testing.assert_allclose(ours.log_density(u), theirs.loglikelihood(shape, u, u**0, True))
    np.testing.assert_allclose(ours.cdf(u), theirs.cdf(u, shape))
    np.testing.assert_allclose(
        ours.lower_mean(u), [theirs.partial_moment(1, c, shape) for c in u], atol=1e-12
    )


def test_gjr_skewt_forecasts_as_arch_does():
    ours = backtest(Y, ["GJR-skewt"], holdout=5).to_frame()["GJR-skewt"].iloc[0]
    fit, law = arch_model(Y[:-5], o=1, dist="skewt").fit(disp="off"), SkewStudent()
    mu, shape = fit.params["mu"], fit.params.to_numpy()[-2:]
    deviation, z = np.sqrt(fit.forecast().variance.iloc[-1, 0]), law.ppf(0.01, shape)
    expected = -mu - deviation * np.array([z, law.partial_moment(1, z, shape) / 0.01])
    assert ours[["value_at_risk", "expected_shortfall"]].tolist() == pytest.approx(
        expected, rel=1e-4
    )


def test_log_garch_reaches_the_maximum_of_a_plain_loop():
    y, logs = Y.to_numpy(), np.log(MEASURE.to_numpy())
    first = np.log(np.average((y - y.mean()) ** 2, weights=0.94 ** np.arange(len(y))))

    def loss(x):
        total, log_h = 0, first
        for error, log_m in zip(y - x[0], logs, strict=True):
            z = error / np.exp(log_h / 2)
            total += (np.log(2 * np.pi) + log_h + z**2) / 2
            log_h = x[1] + x[2] * log_h + x[3] * log_m + x[4] * z
        return total

    best = optimize.minimize(loss, [0, 0.1, 0.8, 0.15, -0.1], method="Nelder-Mead")
    row = compare(Y, models=["LogGARCH-measure"], measure=MEASURE).iloc[0]
    assert (row["loglik"], row["n_params"]) == (pytest.approx(-best.fun, abs=0.01), 5)


def test_log_garch_with_every_law_in_any_units_and_with_missing_measures():
    names = ["LogGARCH-t-measure", "LogGARCH-GED-measure", LOG_GARCH]
    patchy = MEASURE.mask(MEASURE.index.year == 2008)
    table = compare(Y, models=[*names, "GARCH-t"], measure=patchy)["loglik"]
    assert table.idxmin() == "GARCH-t"
    other = compare(Y / 100, models=names, measure=7 * patchy)["loglik"]
    np.testing.assert_allclose(other - table[other.index], len(Y) * np.log(100), atol=0.01)


def test_a_window_without_measures_is_fitted_to_the_returns_alone():
    with pytest.warns(DataWarning, match="Only 0 of"):
        result = backtest(
            Y, [LOG_GARCH, "SV-measure", "SV-joint"], holdout=20, measure=MEASURE[-10:]
        )
    log_scores = result.scores["log_score"]
    assert log_scores.notna().all()
    assert log_scores["SV-measure"] == log_scores["SV-joint"]


def test_a_failed_log_garch_is_not_scored(monkeypatch):
    def failing(loss, start, args, *_, **options):
        return optimize.OptimizeResult(x=start, fun=loss(start, *args), status=9, message="limit")

    monkeypatch.setattr(optimize, "minimize", failing)
    with pytest.warns(ConvergenceWarning, match="failed from every start"):
        result = backtest(Y, [LOG_GARCH], holdout=20, measure=MEASURE)
    assert result.scores.isna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "measure", "message"),
    [
        ("GJR-skew", None, "for SV only"),
        ("EGARCH-skewGED", None, "for SV only"),
        ("LogGARCH-t", MEASURE, "LogGARCH-t-measure"),
        ("GJR-measure", MEASURE, "cannot use a measure"),
        ("SV-warma-measure", MEASURE, "closed form"),
        ("SV-measure", None, "needs a measure"),
        ("SV", MEASURE, "No model uses"),
        (LOG_GARCH, np.nan * MEASURE, "no positive value"),
    ],
)
def test_refusals(name, measure, message):
    for call in (compare, backtest):
        with pytest.raises(ValueError, match=message):
            call(Y, models=[name], measure=measure)


def test_the_command_takes_the_strongest_rivals_that_the_file_allows(tmp_path, capsys):
    def scores(*options):
        assert main(["backtest", str(path), "--holdout", "20", "--json", *options]) == 0
        return pd.DataFrame(json.loads(capsys.readouterr().out)["scores"]).set_index("model")

    PRICES.to_csv(path := tmp_path / "prices.csv")
    table = scores("--calibrate")
    strongest = ["SV-skewt-leverage", "GJR-skewt", "SV-skewt-leverage-measure", LOG_GARCH]
    assert table.index[-4:].tolist() == strongest
    assert table[["quantile_loss", "FZ0", "es_pval", "mcs_pval"]].notna().all(axis=None)
    alone = scores("--models", "SV-skewt-leverage").iloc[0]
    assert alone["log_score"] == table.loc[alone.name, "log_score"]
    assert alone["FZ0"] != table.loc[alone.name, "FZ0"]
