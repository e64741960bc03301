"""Which model a history can carry, and how often to refit it."""

from typing import NamedTuple

import pandas as pd

from warmasv.data.history import History
from warmasv.evaluation.candidates import StochasticVolatility, candidate_named
from warmasv.evaluation.outcomes import tied_measures
from warmasv.exceptions import DataWarning, SVWarning
from warmasv.model.jumps import Jumps
from warmasv.risk.drift import STEADY

FEWEST_RETURNS = 60
BEST, _SIMPLER = "SV-skewt-leverage-jumps", "SV-t-jumps"
_FOR_THE_BEST = 500  # returns; on 300, leverage and skew make forecasts worse
_FOR_A_REPLAY = 250
_MOSTLY_THIN = 0.2  # of the days. Their signs are unknown, which leverage, skew and a measure need.
_REFITS = ((2000, 250), (1000, 125), (250, 63), (0, 21))  # from so many returns, every so many days
# A move of this many times the usual one, as when a peg breaks, is beyond the usual jump. The model
# would take it for one stray return.
_BREAK = 150
_WIDE_JUMPS = Jumps(rate=0.001, sd=3.0)


class Rule(NamedTuple):
    """A model, and how it is refitted."""

    model: str
    refit: int  # the days between fits
    wide_jumps: bool = False

    @property
    def candidate(self) -> StochasticVolatility:
        candidate = stochastic_volatility(self.model)
        if not self.wide_jumps:
            return candidate
        model = candidate.options.model._replace(jumps=_WIDE_JUMPS)
        return candidate._replace(options=candidate.options._replace(model=model))


def has_a_break(returns: pd.Series) -> bool:
    """Say whether any move dwarfs the usual one of the days before it, or of those after it."""
    sizes = returns.abs()[returns.abs() > 0]
    usual = sizes.rolling(60, min_periods=20).median()
    return bool((sizes > _BREAK * usual.shift()).any() or (sizes > _BREAK * usual.shift(-60)).any())


def model_for(history: History, thin_share: float) -> tuple[str, tuple[SVWarning, ...]]:
    """Choose the best model that the data can carry, and say why if it is not the best of all."""
    if thin_share > _MOSTLY_THIN:
        message = f"So many returns are zero that the simpler {_SIMPLER} was fitted, to them alone."
        return _SIMPLER, (DataWarning(message),)
    warnings = () if history.measure is None else _flaws_of(history.measure, history.returns)
    has_measure, count = history.measure is not None and not warnings, history.returns.count()
    best, simpler = (name + "-measure" * has_measure for name in (BEST, _SIMPLER))
    if count >= _FOR_THE_BEST:
        return best, warnings
    message = (
        f"There are only {count:,} returns, and {best} needs {_FOR_THE_BEST:,}. So the simpler "
        f"{simpler} was fitted, and its figures are less sure. Give a longer history."
    )
    return simpler, (*warnings, DataWarning(message))


def _flaws_of(measure: pd.Series, returns: pd.Series) -> tuple[SVWarning, ...]:
    """Say why a measure tells nothing of the volatility, if it does not."""
    if abs(returns.mean()) > STEADY * returns.std():
        message = "The price moves so steadily that a range shows only its drift, so none was used."
        return (DataWarning(message),)
    return tied_measures(measure.to_numpy())


def refit_for(returns: int) -> int:
    """An estimate from few days goes stale sooner."""
    return next(days for least, days in _REFITS if returns >= least)


def shortest_window(model: str) -> int:
    """That of a fit whose forecasts are to stand for the model's."""
    parts = stochastic_volatility(model).options.model
    return _FOR_THE_BEST if parts.leverage or parts.skew else _FOR_A_REPLAY


def stochastic_volatility(name: str) -> StochasticVolatility:
    if not isinstance(candidate := candidate_named(name), StochasticVolatility):
        raise ValueError(
            f"--model {name} is no SV model. Name one such as {BEST}, or score {name} "
            "with warmasv backtest."
        )
    return candidate
