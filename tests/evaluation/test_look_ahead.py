import numpy as np
import pandas as pd
import pytest

from tests.evaluation.rolling_t import RollingT
from tests.support import sampled
from warmasv import backtest, datasets, range_variance
from warmasv.forecasting.registry import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore::warmasv.SVWarning")

Y = datasets.sp500()["2006":][:460]
MEASURE = range_variance(datasets.sp500(ohlc=True))[Y.index].mask(np.arange(460) % 40 == 7)
REGRESSOR = pd.Series(np.random.default_rng(0).normal(size=460), Y.index, name="x")
FORECASTS = ["mean", "variance", "value_at_risk", "expected_shortfall"]
WITH_MEASURE = ["SV-skewt-leverage-jumps-measure", "LogGARCH-skewt-measure"]
CASES = {
    "y": (["SV-t-leverage", "SV(2)-warma", "SV-em", "GARCH", "GJR-t", "EGARCH-GED"], {}),
    "measure": (WITH_MEASURE, {"measure": MEASURE}),
    "exog": ([*WITH_MEASURE, "GJR-skewt"], {"measure": MEASURE, "exog": REGRESSOR}),
    "vol_exog": (["SV-leverage"], {"vol_exog": REGRESSOR}),
}


def changed_from(day, argument, series):
    later = 9 * series.fillna(1) if argument == "measure" else 3 - 8 * series
    if argument == "y":
        later.iloc[day] = -9  # a fall, since GJR with α = 0 ignores any rise
    # A regressor is known on the eve of its day, whose forecast is conditional on it.
    return series.where(np.arange(len(series)) < day + argument.endswith("exog"), later)


@pytest.mark.parametrize("calibrate", sampled([False, True], True))
@pytest.mark.parametrize(("mean", "window"), sampled([("constant", None), (1, 350)], (1, 350)))
@pytest.mark.parametrize("case", CASES)
def test_no_forecast_sees_its_own_day_or_a_later_one(case, mean, window, calibrate):
    models, data = CASES[case]
    data = {"y": Y, **data}

    def forecasts(**given):
        options = {"holdout": 60, "refit": 30, "mean": mean, "window": window}
        table = backtest(models=models, calibrate=calibrate, **options, **given).to_frame()
        return table.loc[:, table.columns.get_level_values(1).isin(FORECASTS)]

    first = forecasts(**data)
    assert first.notna().all(axis=None)
    for day in (411, 430):  # between refits, and on one
        moved = [case] if case == "measure" else data
        second = forecasts(**data | {name: changed_from(day, name, data[name]) for name in moved})
        before, after = slice(None, Y.index[day]), Y.index[day + 1]
        pd.testing.assert_frame_equal(first.loc[before], second.loc[before], check_exact=True)
        assert (first.loc[after] != second.loc[after]).xs("variance", level=1).all()


EVERY_MODEL = [
    *("SV-t-leverage", "SV-jumps", "SV(2)-warma", "SV-em", "SV-skewt-leverage-measure"),
    *("GARCH", "GJR-skewt", "EGARCH-GED", "LogGARCH-t-measure", "HAR-measure", "EWMA", "HS"),
    RollingT(),
]


def test_that_list_has_every_family():
    assert {name.split("-")[0].lower() for name in EVERY_MODEL[:-1]} >= set(FAMILIES)


@pytest.mark.parametrize("horizon", sampled([1, 2, 10, 22], 1, 10))
@pytest.mark.parametrize("model", EVERY_MODEL, ids=lambda model: getattr(model, "name", model))
def test_no_model_looks_ahead_at_any_horizon(model, horizon):
    def forecasts(y, measure):
        options = {"holdout": 11 + horizon, "refit": 6, "horizon": horizon, "n_jobs": 1}
        run = backtest(y, model, measure=measure if "measure" in str(model) else None, **options)
        return run.to_frame().droplevel(0, axis=1)[FORECASTS]

    first = forecasts(Y, MEASURE)
    assert first.notna().all(axis=None)
    for day in (452 - horizon, 455 - horizon):  # between refits, and on one
        second = forecasts(changed_from(day, "y", Y), changed_from(day, "measure", MEASURE))
        before, after = slice(None, Y.index[day]), Y.index[day + 1]
        pd.testing.assert_frame_equal(first.loc[before], second.loc[before], check_exact=True)
        assert first.loc[after, "variance"] != second.loc[after, "variance"]
