"""GARCH-type fits whose optimizer goes astray."""

import numpy as np
import pandas as pd
import pytest
from arch.univariate import base
from scipy import optimize

from tests.support import sp500
from warmasv import ConvergenceWarning, backtest, compare, datasets


@pytest.fixture
def astray(monkeypatch):
    """Send arch's optimizer to a huge variance, on those fits that the test chooses."""

    def install(chosen, status=0):
        minimize, calls = optimize.minimize, []

        def failing(loss, start, args=(), *more, **options):
            found = minimize(loss, start, args, *more, **options)
            if not loss.__module__.startswith("arch."):
                return found
            calls.append(start)
            if chosen(call=len(calls), days=len(args[0])):
                found.x[1] *= 100
                found.fun, found.status = loss(found.x, *args), status
            return found

        # arch 7 imports it in each fit, and later versions once.
        monkeypatch.setattr(base if hasattr(base, "minimize") else optimize, "minimize", failing)

    return install


def test_egarch_is_near_garch_on_a_calm_year():
    y = datasets.sp500()["2004-12-22":"2005-12-16"]
    table = compare(y, models=["GARCH", "EGARCH", "EGARCH-t"])
    assert table.loc["GARCH", "loglik"] == pytest.approx(-241.49, abs=0.01)
    assert table["loglik"].idxmin() == "GARCH"


@pytest.mark.parametrize("status", [0, 4])
@pytest.mark.parametrize("name", ["GARCH", "GJR-t", "GARCH-GED"])
def test_a_failed_fit_is_tried_again(astray, name, status):
    sound = compare(sp500(), models=[name]).loc[name, "loglik"]
    astray(lambda call, days: call == 1, status)
    assert compare(sp500(), models=[name]).loc[name, "loglik"] == pytest.approx(sound, abs=0.01)


def test_a_fit_that_always_fails_is_marked_though_it_claims_success(astray):
    astray(lambda call, days: True)
    with pytest.warns(ConvergenceWarning, match="GARCH: The fit failed from every start"):
        table = compare(sp500(), models=["GARCH", "SV"])
    assert table["warnings"].to_dict() == {"SV": "", "GARCH": "ConvergenceWarning"}


def test_a_backtest_does_not_score_a_failed_refit(astray):
    def run():
        return backtest(sp500()[:1300], ["GARCH", "SV"], holdout=300, refit=100, benchmark="SV")

    sound = run()
    astray(lambda call, days: days == 1100)
    with pytest.warns(ConvergenceWarning, match="GARCH at 2006-05-16"):
        result = run()
    assert result.scores.loc["GARCH"].isna().all()
    ours, theirs = (r.scores.loc["SV"].drop("mcs_pval") for r in (result, sound))
    pd.testing.assert_series_equal(ours, theirs, check_exact=True)
    assert result.scores.loc["SV", "mcs_pval"] == 1
    missing = result.to_frame()["GARCH", "value_at_risk"].isna()
    assert np.flatnonzero(missing).tolist() == list(range(100, 200))
    assert "no forecasts of GARCH (100 days)" in result.summary()
    assert len(result.plot()) == 2
