"""Stochastic volatility: estimators, filters, forecasts and tests.

The names exported here are the public interface. The subpackages behind them are not.
"""

from warmasv import datasets, pomp
from warmasv.bayes.estimator import svp_bayes
from warmasv.bayes.posterior import Posterior
from warmasv.data.ranges import range_variance
from warmasv.data.realized import realized_measures
from warmasv.estimation.bootstrap import StandardErrors
from warmasv.estimation.closed_form import svp
from warmasv.estimation.diagnostics import Diagnostics
from warmasv.estimation.em import svp_em
from warmasv.estimation.fit import SVFit
from warmasv.estimation.fixed import svp_fixed
from warmasv.estimation.mle import svp_mle
from warmasv.evaluation.backtesting import Backtest, backtest
from warmasv.evaluation.comparison import compare
from warmasv.evaluation.fit_table import FitTable, fit_table
from warmasv.evaluation.many import svp_many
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
from warmasv.inference.criteria import svp_IC
from warmasv.inference.likelihood_ratio import LikelihoodRatioTest, lr_test
from warmasv.inference.lmc import lmc_ar, lmc_ged, lmc_lev, lmc_t
from warmasv.inference.mmc import mmc_ar, mmc_ged, mmc_lev, mmc_t
from warmasv.inference.order import OrderSelection, svp_AR_order
from warmasv.inference.result import MonteCarloTest
from warmasv.inference.standard_errors import svpSE
from warmasv.loading import load
from warmasv.model.simulation import Simulation, sim_svp
from warmasv.multivariate.fit import MSVFit
from warmasv.multivariate.forecast import MSVForecast, forecast_msv
from warmasv.multivariate.msv import msv
from warmasv.reader.panel import Panel, read_panel
from warmasv.reader.prices import read_prices
from warmasv.reader.returns import read_returns
from warmasv.risk.assess_risk import assess_risk
from warmasv.risk.result import RiskAssessment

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
