"""Samples that are too short, and appended values that do not continue the series."""

import numpy as np
import pytest

from tests.support import sp500
from warmasv import DataWarning, compare, datasets, svp, svp_em, svp_fixed, svp_many, svp_mle


@pytest.mark.filterwarnings("ignore::warmasv.SVWarning")
@pytest.mark.parametrize("estimate", [svp, svp_mle, lambda y: svp_em(y, seed=1)])
def test_a_very_short_sample_is_doubted_once(estimate):
    with pytest.warns(DataWarning, match="only 30 observations") as raised:
        fit = estimate(sp500()[:30])
    assert sum("only 30" in str(warning.message) for warning in raised) == 1
    assert "only 30 observations" in fit.summary()


@pytest.mark.filterwarnings("ignore::warmasv.SVWarning")
def test_tables_mark_a_short_sample():
    y = sp500()
    assert "DataWarning" in compare(y[:30], models=["GARCH"]).loc["GARCH", "warnings"]
    marks = svp_many({"short": y[:99], "long": y[:100]})["warnings"]
    assert marks.str.contains("DataWarning").tolist() == [True, False]


def test_given_parameters_need_no_long_sample():
    assert svp_fixed(sp500()[:30], 0.9, 1, 0.3).warnings == ()


@pytest.mark.parametrize("mean", ["zero", "constant", 1])
@pytest.mark.parametrize("days", [5, 250])
@pytest.mark.parametrize("factor", [0.01, 100])
def test_appended_returns_in_other_units(mean, days, factor):
    y = sp500() + 0.05
    fit, new = svp(y[:"2010"], J=100, mean=mean), y["2011":][:days]
    assert fit.append(new).warnings == ()
    with pytest.warns(DataWarning, match="other units") as raised:
        longer = fit.append(factor * new)
    assert len(raised) == 1
    assert longer.warnings == (raised[0].message,)


def test_other_units_are_noticed_when_they_come_a_day_at_a_time():
    fit, new = svp(sp500()[:"2010"], J=100), sp500()["2011":].to_numpy() / 100
    for value in new[:4]:
        fit = fit.append(value)
    with pytest.warns(DataWarning, match="other units"):
        fit.append(new[4])


def test_appended_gross_returns():
    with pytest.warns(DataWarning, match="gross returns"):
        svp(sp500()[:"2010"], J=100).append(np.exp(sp500()["2011":] / 100))


def test_crashes_calm_weeks_and_levels_are_appended_quietly():
    y = datasets.sp500()
    calm = svp_fixed(y["2003":"2006"], 0.98, 1, 0.2, mean="constant")
    for new in ([-20], [20], [-50], [-20, 5, 9, -4, -8], [0.001]):
        assert calm.append(new).warnings == ()
    for day in range(250, len(y) - 5, 25):
        fit = svp_fixed(y[day - 250 : day], 0.98, 1, 0.2, mean="constant")
        assert fit.append(y[day : day + 5]).warnings == ()
    prices = datasets.sp500(prices=True)
    assert svp_fixed(prices[:"2008"], 0.98, 10, 0.2, mean=1).append(prices["2009":]).warnings == ()
