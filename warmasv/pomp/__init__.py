"""This package filters and fits partially observed Markov processes (POMP), and has two models.

The names exported here are public. The modules behind them are not.
"""

from warmasv.numerics.elementary import exp, log, tanh
from warmasv.pomp.bivariate import bivariate_sv
from warmasv.pomp.filtering import PfilterResult, pfilter
from warmasv.pomp.forecasting import forecast
from warmasv.pomp.iterated import MifResult, mif
from warmasv.pomp.leverage import stochastic_leverage
from warmasv.pomp.model import Model
from warmasv.pomp.parameter import Parameter
from warmasv.pomp.profiles import Profile, profile
from warmasv.pomp.searching import SearchResult, search
from warmasv.pomp.simulation import simulate
from warmasv.pomp.smoothing import smooth
from warmasv.pomp.summaries import Distributions
from warmasv.pomp.surface import Slices, likelihood_slice, standard_errors

__all__ = [
    "Distributions",
    "MifResult",
    "Model",
    "Parameter",
    "PfilterResult",
    "Profile",
    "SearchResult",
    "Slices",
    "bivariate_sv",
    "exp",
    "forecast",
    "likelihood_slice",
    "log",
    "mif",
    "pfilter",
    "profile",
    "search",
    "simulate",
    "smooth",
    "standard_errors",
    "stochastic_leverage",
    "tanh",
]
