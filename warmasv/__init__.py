"""Stochastic volatility: estimators, filters, forecasts and tests.

The names exported here are the public interface. The subpackages behind them are not.
"""

from warmasv import datasets
from warmasv.estimation.closed_form import svp, svp_fixed
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    DataWarning,
    NoSignalWarning,
    SVWarning,
)
from warmasv.filtering.filters import filter_svp
from warmasv.filtering.forecast import Forecast, forecast_svp
from warmasv.filtering.result import FilterResult
from warmasv.model.simulation import Simulation, sim_svp

__version__ = "0.1.0.dev0"

__all__ = [
    "AccuracyWarning",
    "BoundaryWarning",
    "DataWarning",
    "FilterResult",
    "Forecast",
    "NoSignalWarning",
    "SVFit",
    "SVWarning",
    "Simulation",
    "datasets",
    "filter_svp",
    "forecast_svp",
    "sim_svp",
    "svp",
    "svp_fixed",
]
