"""Stochastic volatility: estimators, filters, forecasts and tests.

The names exported here are the public interface. The subpackages behind them are not.
"""

import importlib
from typing import TYPE_CHECKING

from warmasv import datasets
from warmasv.data.ranges import range_variance
from warmasv.data.realized import realized_measures
from warmasv.estimation.bootstrap import StandardErrors
from warmasv.estimation.closed_form import svp
from warmasv.estimation.diagnostics import Diagnostics
from warmasv.estimation.em import svp_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.fixed import svp_fixed
from warmasv.estimation.mle import svp_mle
from warmasv.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    NoSignalWarning,
    PowerWarning,
    SVWarning,
)
from warmasv.filtering.filters import filter_svp
from warmasv.filtering.result import FilterResult
from warmasv.forecasting.forecast import Forecast
from warmasv.forecasting.forecast_svp import forecast_svp
from warmasv.model.simulation import Simulation, sim_svp

if TYPE_CHECKING:
    from warmasv import pomp
    from warmasv.on_demand import *
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'warmasv' has no attribute {name!r}")
        if name == "pomp":
            return importlib.import_module("warmasv.pomp")
        value = globals()[name] = getattr(importlib.import_module("warmasv.on_demand"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.3.0"

__all__ = [
    "AccuracyWarning",
    "Backtest",
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataWarning",
    "Diagnostics",
    "FilterResult",
    "FitTable",
    "Forecast",
    "LikelihoodRatioTest",
    "MSVFit",
    "MSVForecast",
    "MonteCarloTest",
    "NoSignalWarning",
    "OrderSelection",
    "Panel",
    "Posterior",
    "PowerWarning",
    "RiskAssessment",
    "SVFit",
    "SVWarning",
    "Simulation",
    "StandardErrors",
    "assess_risk",
    "backtest",
    "compare",
    "datasets",
    "filter_svp",
    "fit_table",
    "forecast_msv",
    "forecast_svp",
    "lmc_ar",
    "lmc_ged",
    "lmc_lev",
    "lmc_t",
    "load",
    "lr_test",
    "mmc_ar",
    "mmc_ged",
    "mmc_lev",
    "mmc_t",
    "msv",
    "pomp",
    "range_variance",
    "read_panel",
    "read_prices",
    "read_returns",
    "realized_measures",
    "sim_svp",
    "svp",
    "svpSE",
    "svp_AR_order",
    "svp_IC",
    "svp_bayes",
    "svp_em",
    "svp_fixed",
    "svp_many",
    "svp_mle",
]
