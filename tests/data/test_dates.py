"""The dates of a forecast go on as the data's do."""

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.offsets import CustomBusinessDay

from warmasv import forecast_svp, svp_fixed

pytestmark = pytest.mark.filterwarnings("error")


def forecast_dates(dates, count=10):
    y = pd.Series(np.random.default_rng(0).normal(size=len(dates)), pd.DatetimeIndex(list(dates)))
    return list(forecast_svp(svp_fixed(y, 0.9, 1, 0.3), count).to_frame().index)


@pytest.mark.parametrize(
    "week",
    [
        "Sun Mon Tue Wed Thu",  # Riyadh
        "Sat Sun Mon Tue Wed",  # Tehran
        "Mon Tue Wed Thu Fri Sat",
        "Sun Mon Tue Wed Thu Fri",  # currencies, in New York's time
        "Mon Wed Fri",
    ],
)
def test_a_markets_week_is_kept_despite_holidays(week):
    dates = pd.date_range("2022-01-01", periods=110, freq=CustomBusinessDay(weekmask=week))
    assert forecast_dates(dates[:100].delete([70, 71, 90])) == list(dates[100:])


def test_one_saturday_does_not_open_the_weekends():
    dates = pd.bdate_range("2022-01-03", periods=110)
    stray = dates[:100].union([pd.Timestamp("2022-04-30")])
    assert forecast_dates(stray) == list(dates[100:])


def test_a_missing_day_closes_no_day_of_the_week():
    dates = pd.date_range("2022-01-03", periods=110)
    assert forecast_dates(dates[:100].delete(90)) == list(dates[100:])


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize(
    "freq",
    ["D", "3D", "W-FRI", "2W-WED", "h", "5min", "bh", "MS", "BME", "QE", "BQS", "YE", "WOM-3FRI"],
)
def test_regular_dates_go_on_without_a_warning_from_pandas(freq, zone):
    dates = pd.date_range("1980-03-01", periods=70, freq=freq, tz=zone)
    assert forecast_dates(dates[:60]) == list(dates[60:])


def test_last_trading_days_of_quarters_go_on_by_quarters():
    dates = pd.date_range("2010-01-01", periods=44, freq="QE")
    early = dates[:40] - pd.to_timedelta(np.arange(40) % 3, unit="D")
    assert forecast_dates(early, 4) == list(dates[40:])
