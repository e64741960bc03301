import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import LAWS, sp500, vignette
from warmasv import DataWarning, filter_svp, forecast_svp, sim_svp, svp, svp_fixed


@given(
    st.integers(5, 299),
    st.sampled_from(LAWS),
    st.sampled_from(["corrected", "mixture", "particle"]),
    st.sampled_from([[0.9], [0.5, 0.3]]),
)
def test_append_equals_filtering_the_whole_series(cut, law, method, phi):
    y, model = vignette("lev")[:300], (phi, 1, 0.4, *law, -0.4)
    appended = filter_svp(svp_fixed(y[:cut], *model).append(y[cut:]), method, M=100)
    whole = filter_svp(svp_fixed(y, *model), method, M=100)
    pd.testing.assert_frame_equal(appended.to_frame(), whole.to_frame())


@pytest.mark.parametrize("mean", ["constant", 2])
def test_append_keeps_the_parameters_the_mean_and_the_past(mean):
    y = sp500()
    fit = svp(y[:"2010"], J=100, mean=mean)
    longer = fit.append(y["2011":])
    np.testing.assert_array_equal(longer.theta, fit.theta)
    const, *ar = fit.mean_params
    residuals = y - const - sum(a * y.shift(lag + 1) for lag, a in enumerate(ar))
    pd.testing.assert_series_equal(longer.to_frame()["y"], residuals.dropna(), check_names=False)
    np.testing.assert_allclose(
        filter_svp(longer).w_filtered[: len(fit.y)], filter_svp(fit).w_filtered
    )


def test_append_checks_and_continues_dates():
    y = sp500()
    fit = svp(y, J=100)
    assert fit.append(0.5).to_frame().index[-1] == pd.Timestamp("2013-01-01")
    assert len(fit.append([]).y) == len(y)
    with pytest.raises(ValueError, match="already runs to 2012-12-31"):
        fit.append(y.iloc[-3:])
    with pytest.raises(ValueError, match="NaN at 2013-01-01"):
        fit.append([np.nan, 1])
    with pytest.raises(ValueError, match="Convert them to match"):
        fit.append(pd.Series([1.0], pd.DatetimeIndex(["2013-01-02"], tz="UTC")))


def test_append_warns_of_prices_and_refuses_overlapping_numbers():
    y = pd.Series(vignette("lev"))
    fit = svp(y[:1500])
    with pytest.warns(DataWarning, match="look like prices"):
        assert fit.append([2506.0, 2510.0]).warnings
    with pytest.raises(ValueError, match="already runs to 1499"):
        fit.append(y[1490:])
    assert fit.append(y[1500:]).to_frame().index.equals(y.index)


def test_the_ar_mean_is_least_squares_and_simulations_follow_it():
    shocks = sim_svp(20_000, 0.9, 1, 0.4, seed=1).y
    levels = np.full(len(shocks), 50.0)
    for t in range(1, len(levels)):
        levels[t] = 10 + 0.8 * levels[t - 1] + shocks[t]
    fit = svp(levels, mean=1)
    np.testing.assert_allclose(fit.mean_params, np.polyfit(levels[:-1], levels[1:], 1)[::-1])
    again = svp(fit.simulate(seed=2).y, mean=1)
    np.testing.assert_allclose(again.mean_params, fit.mean_params, rtol=0.06)


def test_results_print_pickle_plot_and_cannot_be_changed():
    fit = svp(sp500(), J=100, leverage=True, mean="constant")
    for result in (
        fit,
        filter_svp(fit, "particle"),
        forecast_svp(fit, 5),
        fit.simulate(50, seed=1),
    ):
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == str(result.summary())
        assert result._repr_html_().startswith("<pre>")
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
        assert result.plot().get_lines()
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.anything = 1
    with pytest.raises(ValueError, match="read-only"):
        fit.phi[0] = 0


def test_a_fit_does_not_follow_later_changes_to_its_input():
    y = vignette("lev")
    fit = svp(y)
    y[:] = 0
    np.testing.assert_array_equal(fit.y, vignette("lev"))
